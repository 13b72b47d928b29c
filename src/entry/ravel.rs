//! Typed code that takes the reals of any data to and from an array, from left to right.
//!
//! With it, a function between any data types is a function between real arrays, and so has a
//! Jacobian. It is ordinary code, which derivatives go through like any other.

use super::Builder;
use crate::ir::typed::{Arm, Binding, Builtin, Direction, Expr, ExprKind, Form, Literal, Type, TypeId, Var};
use crate::primitive::Primitive;
use rustc_hash::FxHashMap;

/// What stands for a real that keeps its value, among the places that [`Builder::unravel`] takes.
pub const HELD: i64 = -1;

/// The functions of one traversal: one for each type that holds reals.
#[derive(Default)]
struct Traversal {
    functions: FxHashMap<TypeId, Expr>,
    /// Those whose bodies are yet to be written.
    pending: Vec<(Var, TypeId)>,
}

impl Builder<'_> {
    /// The array of the reals in `data`.
    pub(super) fn ravel(&mut self, data: Expr) -> Expr {
        let vector = self.array_of(Type::Real);
        if data.ty == vector {
            return data;
        }
        let mut bindings = Vec::new();
        let data = self.bind(&mut bindings, data);
        let counted = self.map_reals(data.clone(), |_, real, _| real);
        let count = self.field(counted, 1);
        let reals = self.builtin(Builtin::Allocate, vec![count], vector);
        let reals = self.bind(&mut bindings, reals);
        bindings.push(Binding::Discard(self.map_reals(data, |this, real, index| {
            let store = this.effect(Builtin::Initialise, vec![reals.clone(), index, real.clone()]);
            this.block(vec![store], real)
        })));
        self.block(bindings, reals)
    }

    /// A copy of `data` whose nth real is `reals.(places.(n))`, unless that place is [`HELD`].
    pub(super) fn unravel(&mut self, data: Expr, places: &Expr, reals: &Expr) -> Expr {
        let copied = self.map_reals(data, |this, own, index| {
            let (mut bindings, ty) = (Vec::new(), own.ty);
            let place = this.builtin(Builtin::Get, vec![places.clone(), index.clone()], index.ty);
            let place = this.bind(&mut bindings, place);
            let default = Box::new(this.builtin(Builtin::Get, vec![reals.clone(), place.clone()], ty));
            let kind = ExprKind::Switch { scrutinee: Box::new(place), arms: vec![(HELD, own)], default };
            this.block(bindings, this.typed(kind, ty))
        });
        self.field(copied, 0)
    }

    /// The pair of a copy of `data`, and how many reals it has. `change` is given each real and its number.
    fn map_reals(&mut self, data: Expr, change: impl FnOnce(&mut Self, Expr, Expr) -> Expr) -> Expr {
        let (mut bindings, zero, one) = (Vec::new(), self.int(0), self.int(1));
        let counter = self.expr(ExprKind::Array(vec![zero.clone()]), Type::Array(zero.ty));
        let counter = self.bind(&mut bindings, counter);
        let count = self.builtin(Builtin::GetUnchecked, vec![counter.clone(), zero.clone()], zero.ty);
        let real = self.program.types.intern(Type::Real);
        let leaf = self.lambda(real, |this, real| {
            let mut bindings = Vec::new();
            let index = this.bind(&mut bindings, count.clone());
            let next =
                this.builtin(Builtin::Primitive(Primitive::IntAdd), vec![index.clone(), one], index.ty);
            bindings.push(this.effect(Builtin::Set, vec![counter, zero, next]));
            let changed = change(this, real, index);
            this.block(bindings, changed)
        });
        let mut traversal = Traversal::default();
        traversal.functions.insert(real, self.bind(&mut bindings, leaf));
        let (copy, mut group) = (self.visit(&mut traversal, data), Vec::new());
        while let Some((function, ty)) = traversal.pending.pop() {
            group.push((function, self.lambda(ty, |this, value| this.rebuild(&mut traversal, value))));
        }
        bindings.extend((!group.is_empty()).then_some(Binding::Recursive(group)));
        let pair = self.tuple(vec![copy, count]);
        self.block(bindings, pair)
    }

    /// A call of the traversal's function for the type of `value`.
    fn visit(&mut self, traversal: &mut Traversal, value: Expr) -> Expr {
        let ty = value.ty;
        if !self.program.types.holds(ty, |part| *part == Type::Real) {
            return value;
        }
        let function = traversal.functions.entry(ty).or_insert_with(|| {
            let arrow = self.program.types.intern(Type::Arrow(ty, ty));
            let (var, function) = self.variable("map_reals", arrow);
            traversal.pending.push((var, ty));
            function
        });
        self.typed(ExprKind::Apply(Box::new(function.clone()), vec![value]), ty)
    }

    /// One layer of `value`, a variable, with each of its parts visited.
    fn rebuild(&mut self, traversal: &mut Traversal, value: Expr) -> Expr {
        let (types, ty) = (&self.program.types, value.ty);
        if let Type::Array(element) = types[ty] {
            return self.rebuild_array(traversal, value, element);
        }
        let variant = types.declaration(ty).filter(|data| data.form != Form::Record);
        let cases = variant.map(|data| data.cases.len());
        let mut construct = |this: &mut Self, case, fields: Vec<Expr>| {
            let fields = fields.into_iter().map(|field| this.visit(traversal, field)).collect();
            this.typed(ExprKind::Construct { case, fields }, ty)
        };
        let Some(cases) = cases else {
            let count = self.program.types.fields(ty, 0).len();
            let fields = (0..count).map(|index| self.field(value.clone(), index)).collect();
            return construct(self, 0, fields);
        };
        let arm = |case| {
            let types = self.program.types.fields(ty, case);
            let (fields, parts) = types.into_iter().map(|ty| self.variable("", ty)).unzip();
            Arm { case, fields, body: construct(self, case, parts) }
        };
        let arms = (0..cases).map(arm).collect();
        self.typed(ExprKind::Match { scrutinee: Box::new(value), arms, default: None }, ty)
    }

    fn rebuild_array(&mut self, traversal: &mut Traversal, array: Expr, element: TypeId) -> Expr {
        let (mut bindings, zero, one) = (Vec::new(), self.int(0), self.int(1));
        let length = self.builtin(Builtin::Length, vec![array.clone()], zero.ty);
        let copy = self.builtin(Builtin::Allocate, vec![length.clone()], array.ty);
        let copy = self.bind(&mut bindings, copy);
        let (index, at) = self.variable("index", zero.ty);
        let item = self.builtin(Builtin::GetUnchecked, vec![array, at.clone()], element);
        let (item, unit) = (self.visit(traversal, item), self.tuple(Vec::new()).ty);
        let body = Box::new(self.builtin(Builtin::Initialise, vec![copy.clone(), at, item], unit));
        let last =
            Box::new(self.builtin(Builtin::Primitive(Primitive::IntSubtract), vec![length, one], zero.ty));
        let each = ExprKind::For { index, first: Box::new(zero), last, direction: Direction::Up, body };
        bindings.push(Binding::Discard(self.typed(each, unit)));
        self.block(bindings, copy)
    }

    fn int(&mut self, value: i64) -> Expr {
        self.expr(ExprKind::Literal(Literal::Int(value)), Type::Int)
    }

    fn effect(&mut self, builtin: Builtin, operands: Vec<Expr>) -> Binding {
        Binding::Discard(self.expr(ExprKind::Builtin(builtin, operands), Type::Tuple(Vec::new())))
    }

    /// A variable that stands for `value`.
    fn bind(&mut self, bindings: &mut Vec<Binding>, value: Expr) -> Expr {
        let (var, variable) = self.variable("", value.ty);
        bindings.push(Binding::Let(var, value));
        variable
    }

    fn block(&self, bindings: Vec<Binding>, result: Expr) -> Expr {
        let ty = result.ty;
        self.typed(ExprKind::Block(bindings, Box::new(result)), ty)
    }
}
