//! Eta-expansion at any type: code that copies a value, with a new lambda around each function in it.
//! See Note [Separation].

use crate::ir::typed::{
    Arm, Binding, Builtin, Direction, Expr, ExprKind, Form, Literal, Type, TypeId, Types, Var, Variable,
};
use crate::primitive::Primitive;
use crate::support::source::Span;
use cranelift_entity::{EntitySet, PrimaryMap};
use indexmap::IndexMap;

pub struct Copier<'a> {
    types: &'a mut Types,
    variables: &'a mut PrimaryMap<Var, Variable>,
    /// The array types whose values may be overwritten, and so must stay shared.
    written: EntitySet<TypeId>,
    /// The function that copies each type of data in the current value.
    functions: IndexMap<TypeId, Var>,
    span: Span,
}

impl<'a> Copier<'a> {
    pub fn new(
        types: &'a mut Types,
        variables: &'a mut PrimaryMap<Var, Variable>,
        written: EntitySet<TypeId>,
    ) -> Self {
        Self { types, variables, written, functions: IndexMap::new(), span: Span::nowhere() }
    }

    pub fn is_function(&self, ty: TypeId) -> bool {
        matches!(self.types[ty], Type::Arrow(..))
    }

    /// The expansion of `value`, which is a variable.
    pub fn copy(&mut self, value: Expr) -> Expr {
        self.span = value.span;
        self.functions.clear();
        let (copy, mut group) = (self.part(value), Vec::new());
        while let Some((&ty, &function)) = self.functions.get_index(group.len()) {
            let (parameter, whole) = self.variable(ty);
            let kind = ExprKind::Lambda(vec![parameter], self.data(whole).into());
            group.push((function, self.expr(kind, self.variables[function].ty)));
        }
        if group.is_empty() { copy } else { self.block(vec![Binding::Recursive(group)], copy) }
    }

    fn part(&mut self, value: Expr) -> Expr {
        let ty = value.ty;
        if let Type::Arrow(from, to) = self.types[ty] {
            let (parameter, argument) = self.variable(from);
            let call = self.expr(ExprKind::Apply(value.into(), vec![argument]), to);
            return self.expr(ExprKind::Lambda(vec![parameter], call.into()), ty);
        }
        let mut fields =
            self.types.declaration(ty).into_iter().flat_map(|data| &data.cases).flat_map(|case| &case.fields);
        let is_shared = self.written.contains(ty) || fields.any(|field| field.mutable);
        if is_shared || !self.types.holds(ty, |part| matches!(part, Type::Arrow(..))) {
            return value;
        }
        let arrow = self.types.intern(Type::Arrow(ty, ty));
        let function = self.functions.get(&ty).copied().unwrap_or_else(|| self.variable(arrow).0);
        self.functions.insert(ty, function);
        self.expr(
            ExprKind::Apply(self.expr(ExprKind::Var(function, Vec::new()), arrow).into(), vec![value]),
            ty,
        )
    }

    fn data(&mut self, whole: Expr) -> Expr {
        let ty = whole.ty;
        if let Type::Array(element) = self.types[ty] {
            return self.array(whole, element);
        }
        let variant = self.types.declaration(ty).filter(|data| data.form != Form::Record);
        if let Some(cases) = variant.map(|data| data.cases.len()) {
            let arms = (0..cases).map(|case| self.case(ty, case)).collect();
            return self.expr(ExprKind::Match { scrutinee: whole.into(), arms, default: None }, ty);
        }
        let Arm { fields, body, .. } = self.case(ty, 0);
        let field = |(index, var)| {
            Binding::Let(var, self.expr(ExprKind::Field(whole.clone().into(), index), self.variables[var].ty))
        };
        self.block(fields.into_iter().enumerate().map(field).collect(), body)
    }

    fn case(&mut self, ty: TypeId, case: usize) -> Arm {
        let (fields, values): (_, Vec<_>) =
            self.types.fields(ty, case).into_iter().map(|ty| self.variable(ty)).unzip();
        let copies = values.into_iter().map(|value| self.part(value)).collect();
        Arm { case, fields, body: self.expr(ExprKind::Construct { case, fields: copies }, ty) }
    }

    fn array(&mut self, whole: Expr, element: TypeId) -> Expr {
        let [int, unit] = [Type::Int, Type::Tuple(Vec::new())].map(|ty| self.types.intern(ty));
        let [(copy_var, copy), (index, at), (old_var, old)] =
            [whole.ty, int, element].map(|ty| self.variable(ty));
        let new = self.part(old);
        let builtin = |builtin, operands, ty| self.expr(ExprKind::Builtin(builtin, operands), ty);
        let number = |n| self.expr(ExprKind::Literal(Literal::Int(n)), int);
        let length = builtin(Builtin::Length, vec![whole.clone()], int);
        let last =
            builtin(Builtin::Primitive(Primitive::IntSubtract), vec![length.clone(), number(1)], int).into();
        let read = Binding::Let(old_var, builtin(Builtin::GetUnchecked, vec![whole, at.clone()], element));
        let body =
            self.block(vec![read], builtin(Builtin::Initialise, vec![copy.clone(), at, new], unit)).into();
        let fill = ExprKind::For { index, first: number(0).into(), last, direction: Direction::Up, body };
        let allocation = builtin(Builtin::Allocate, vec![length], copy.ty);
        self.block(vec![Binding::Let(copy_var, allocation), Binding::Discard(self.expr(fill, unit))], copy)
    }

    fn variable(&mut self, ty: TypeId) -> (Var, Expr) {
        let var = self.variables.push(Variable { name: String::new(), generic: Vec::new(), ty });
        (var, self.expr(ExprKind::Var(var, Vec::new()), ty))
    }

    fn block(&self, bindings: Vec<Binding>, result: Expr) -> Expr {
        Expr { ty: result.ty, kind: ExprKind::Block(bindings, result.into()), span: self.span }
    }

    fn expr(&self, kind: ExprKind, ty: TypeId) -> Expr {
        Expr { kind, ty, span: self.span }
    }
}
