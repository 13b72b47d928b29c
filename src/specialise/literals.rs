//! Rewrites long array and list literals, whose elements would otherwise all be live at once.
//! Register allocation takes quadratic time in that.
//!
//! Literals of plain numbers are left for `flatten`, which makes tables of them.

use super::is_inert;
use crate::ir::typed::{
    Binding, Builtin, Direction, Expr, ExprKind, Literal, Type, TypeId, Types, Var, Variable,
};
use crate::primitive::Primitive;
use crate::support::source::Span;
use cranelift_entity::PrimaryMap;

/// A literal with at most this many elements that need code is left as it is.
const MOST_LIVE: usize = 32;

/// Writes the code for the literal at `span`.
pub struct Spreader<'a> {
    pub types: &'a mut Types,
    pub variables: &'a mut PrimaryMap<Var, Variable>,
    pub span: Span,
}

/// Whether it is spread over words that are there already.
fn is_plain(expr: &Expr) -> bool {
    matches!(
        expr.kind,
        ExprKind::Var(..) | ExprKind::Literal(Literal::Int(_) | Literal::Real(_) | Literal::Bool(_))
    ) || matches!(&expr.kind, ExprKind::Construct { fields, .. } if fields.iter().all(is_plain))
}

fn needs_spreading(elements: &[Expr]) -> bool {
    elements.iter().filter(|element| !is_plain(element)).count() > MOST_LIVE.max(elements.len() / 8)
}

/// The elements of an array literal, if they are all plain.
fn plain_row(row: &Expr) -> Option<&[Expr]> {
    if let ExprKind::Array(cells) = &row.kind { cells.iter().all(is_plain).then_some(cells) } else { None }
}

impl Spreader<'_> {
    /// Each element is stored as soon as it is made.
    pub fn array(&mut self, elements: Vec<Expr>, ty: TypeId) -> ExprKind {
        if !needs_spreading(&elements) {
            return ExprKind::Array(elements);
        }
        if let Some(rows) = elements.iter().map(plain_row).collect::<Option<Vec<_>>>() {
            return self.matrix(&rows, elements[0].ty, ty);
        }
        let (mut bindings, length) = (Vec::new(), self.int(elements.len()));
        let array = self.hold(self.builtin(Builtin::Allocate, [length], ty), &mut bindings);
        for (index, element) in elements.into_iter().enumerate() {
            let index = self.int(index);
            bindings.push(Binding::Discard(self.initialise(&array, index, element)));
        }
        ExprKind::Block(bindings, array.into())
    }

    /// The last cell is made first, which is the same if no element does anything.
    pub fn list(&mut self, elements: Vec<Expr>, ty: TypeId) -> ExprKind {
        if !needs_spreading(&elements) || !elements.iter().all(is_inert) {
            return ExprKind::List(elements);
        }
        let (mut bindings, span) = (Vec::new(), self.span);
        let cell = |case, fields| Expr { kind: ExprKind::Construct { case, fields }, ty, span };
        let prepend = |tail, head| self.hold(cell(1, vec![head, tail]), &mut bindings);
        let list = elements.into_iter().rfold(cell(0, Vec::new()), prepend);
        ExprKind::Block(bindings, list.into())
    }

    /// Rows are copied out of one table of all their cells, given another of where each starts.
    fn matrix(&mut self, rows: &[&[Expr]], row_ty: TypeId, ty: TypeId) -> ExprKind {
        let (mut cells, mut starts, mut bindings) = (Vec::new(), vec![self.int(0)], Vec::new());
        for row in rows {
            cells.extend_from_slice(row);
            starts.push(self.int(cells.len()));
        }
        let (one, height) = (self.int(1), self.int(rows.len()));
        let ints = self.types.intern(Type::Array(one.ty));
        let [cells, starts] = [(cells, row_ty), (starts, ints)]
            .map(|(elements, ty)| self.hold(self.expr(ExprKind::Array(elements), ty), &mut bindings));
        let matrix = self.tabulate(height, ty, |this, row| {
            let next = this.arithmetic(Primitive::IntAdd, row.clone(), one);
            let [start, end] = [row, next].map(|index| this.get(&starts, index));
            let length = this.arithmetic(Primitive::IntSubtract, end, start.clone());
            this.tabulate(length, row_ty, |this, at| {
                this.get(&cells, this.arithmetic(Primitive::IntAdd, start, at))
            })
        });
        ExprKind::Block(bindings, matrix.into())
    }

    /// As `Array.init`.
    fn tabulate(&mut self, length: Expr, ty: TypeId, element: impl FnOnce(&mut Self, Expr) -> Expr) -> Expr {
        let (mut bindings, first, one) = (Vec::new(), self.int(0).into(), self.int(1));
        let length = self.hold(length, &mut bindings);
        let array = self.hold(self.builtin(Builtin::Allocate, [length.clone()], ty), &mut bindings);
        let (index, mention) = self.variable(length.ty);
        let element = element(self, mention.clone());
        let body = self.initialise(&array, mention, element);
        let (unit, last) = (body.ty, self.arithmetic(Primitive::IntSubtract, length, one).into());
        let each = ExprKind::For { index, first, last, direction: Direction::Up, body: body.into() };
        bindings.push(Binding::Discard(self.expr(each, unit)));
        self.expr(ExprKind::Block(bindings, array.into()), ty)
    }

    fn expr(&self, kind: ExprKind, ty: TypeId) -> Expr {
        Expr { kind, ty, span: self.span }
    }

    fn builtin<const N: usize>(&self, builtin: Builtin, operands: [Expr; N], ty: TypeId) -> Expr {
        self.expr(ExprKind::Builtin(builtin, operands.into()), ty)
    }

    fn int(&mut self, n: usize) -> Expr {
        let int = self.types.intern(Type::Int);
        self.expr(ExprKind::Literal(Literal::Int(n as i64)), int)
    }

    fn arithmetic(&self, operation: Primitive, left: Expr, right: Expr) -> Expr {
        let int = left.ty;
        self.builtin(Builtin::Primitive(operation), [left, right], int)
    }

    fn get(&self, array: &Expr, index: Expr) -> Expr {
        let Type::Array(element) = self.types[array.ty] else { panic!("only an array has elements") };
        self.builtin(Builtin::GetUnchecked, [array.clone(), index], element)
    }

    fn initialise(&mut self, array: &Expr, index: Expr, element: Expr) -> Expr {
        let unit = self.types.intern(Type::Tuple(Vec::new()));
        self.builtin(Builtin::Initialise, [array.clone(), index, element], unit)
    }

    fn variable(&mut self, ty: TypeId) -> (Var, Expr) {
        let var = self.variables.push(Variable { name: String::new(), generic: Vec::new(), ty });
        (var, self.expr(ExprKind::Var(var, Vec::new()), ty))
    }

    fn hold(&mut self, value: Expr, bindings: &mut Vec<Binding>) -> Expr {
        let (var, mention) = self.variable(value.ty);
        bindings.push(Binding::Let(var, value));
        mention
    }
}
