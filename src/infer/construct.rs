//! Expressions that make data or reach into it.

use super::build::{block, builtin, construct, field};
use super::declare::distinct;
use super::explain::Subject;
use super::labels::Adaptation;
use super::scope::Space;
use super::{Checker, Checking};
use crate::ir::typed::{Builtin, DataId, Expr, ExprKind, Type, TypeId};
use crate::support::diagnostic::{Diagnostic, Kind};
use crate::support::source::Span;
use crate::support::wording::counted;
use crate::syntax::ast::{self, Path};

/// A longer run of `::` is built from its end, one binding a cell, so as not to nest.
const LONGEST_NESTED_LIST: usize = 16;

/// Whether a record expression or pattern must name every field.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Coverage {
    Whole,
    Part,
}

impl Checker<'_> {
    /// Requires `expected` to be an instance of `data`.
    pub(super) fn instance(
        &mut self,
        data: DataId,
        expected: TypeId,
        subject: Subject,
        span: Span,
    ) -> Checking<()> {
        if self.graph.declared(expected) == Some(data) {
            return Ok(());
        }
        let ty = self.graph.fresh_instance(data);
        self.agree(ty, expected, subject, span)
    }

    /// The case that `path` names in `expected`, and the types of its fields.
    pub(super) fn case(
        &mut self,
        path: &Path,
        expected: TypeId,
        subject: Subject,
        span: Span,
    ) -> Checking<(usize, Vec<TypeId>)> {
        let (data, case) = self.member(Space::Constructor, path, expected, &|_, _| true)?;
        self.instance(data, expected, subject, span)?;
        if data == DataId::exception() {
            return Ok(self.exception_at(case));
        }
        let count = self.graph.data[data].cases[case].fields.len();
        Ok((case, (0..count).map(|position| self.graph.field(expected, case, position)).collect()))
    }

    /// The element type of `expected`, which must be a list.
    pub(super) fn list_element(
        &mut self,
        expected: TypeId,
        subject: Subject,
        span: Span,
    ) -> Checking<TypeId> {
        self.instance(
            self.basic.list.expect("the prelude declares lists before it uses them"),
            expected,
            subject,
            span,
        )?;
        Ok(self.graph.parts(expected)[0])
    }

    /// The element type of `expected`, which must be an array.
    pub(super) fn array_element(
        &mut self,
        expected: TypeId,
        subject: Subject,
        span: Span,
    ) -> Checking<TypeId> {
        let element = self.graph.unknown();
        let ty = self.graph.known(Type::Array(element));
        self.agree(ty, expected, subject, span).map(|()| element)
    }

    /// The component types of `expected`, which must be a tuple of `count`.
    pub(super) fn components(
        &mut self,
        count: usize,
        expected: TypeId,
        subject: Subject,
        span: Span,
    ) -> Checking<Vec<TypeId>> {
        let parts: Vec<_> = (0..count).map(|_| self.graph.unknown()).collect();
        let ty = self.graph.known(Type::Tuple(parts.clone()));
        self.agree(ty, expected, subject, span).map(|()| parts)
    }

    /// The record type that has these fields, and the position of each. `hint` may know it already.
    pub(super) fn labels<T>(
        &mut self,
        fields: &[(Path, T)],
        hint: TypeId,
        coverage: Coverage,
    ) -> Checking<(DataId, Vec<usize>)> {
        let names = || fields.iter().map(|(path, _)| &path.name);
        distinct("field", names())?;
        let leader =
            fields.iter().map(|(path, _)| path).find(|path| !path.modules.is_empty()).unwrap_or(&fields[0].0);
        let suits = |checker: &Self, data: DataId| {
            let members = &checker.members[data];
            (coverage == Coverage::Part || members.len() == fields.len())
                && names().all(|name| members.contains_key(&name.text))
        };
        let (data, _) = self.member(Space::Field, leader, hint, &suits)?;
        let position = |name: &ast::Name| {
            self.members[data]
                .get(&name.text)
                .copied()
                .ok_or_else(|| self.no_such_member(Space::Field, data, name))
        };
        Ok((data, names().map(position).collect::<Checking<_>>()?))
    }

    fn check_all(
        &mut self,
        parts: &[ast::Expr],
        types: impl IntoIterator<Item = TypeId>,
    ) -> Checking<Vec<Expr>> {
        let mut checked = Vec::with_capacity(parts.len());
        for (part, ty) in parts.iter().zip(types) {
            checked.push(self.check(part, ty)?);
        }
        Ok(checked)
    }

    /// When a literal cannot have the type expected, its own makes the better message.
    fn restate(
        &mut self,
        error: Box<Diagnostic>,
        own: impl FnOnce(&mut Self, TypeId) -> Checking<Expr>,
        expected: TypeId,
    ) -> Box<Diagnostic> {
        let ty = self.graph.unknown();
        own(self, ty).ok().and_then(|expr| self.expecting(expr, expected).err()).unwrap_or(error)
    }

    pub(super) fn tuple_literal(
        &mut self,
        parts: &[ast::Expr],
        expected: TypeId,
        span: Span,
    ) -> Checking<Expr> {
        let types = self.components(parts.len(), expected, Subject::Expression, span);
        let types = types
            .map_err(|error| self.restate(error, |this, ty| this.tuple_literal(parts, ty, span), expected))?;
        Ok(construct(0, self.check_all(parts, types)?, expected, span))
    }

    pub(super) fn array(&mut self, elements: &[ast::Expr], expected: TypeId, span: Span) -> Checking<Expr> {
        let element = self.array_element(expected, Subject::Expression, span);
        let element = element
            .map_err(|error| self.restate(error, |this, ty| this.array(elements, ty, span), expected))?;
        Ok(Expr { kind: ExprKind::Array(self.elements(elements, element)?), ty: expected, span })
    }

    fn elements(&mut self, elements: &[ast::Expr], element: TypeId) -> Checking<Vec<Expr>> {
        let is_open = self.graph.head(element).is_none();
        let checked = self.check_all(elements, std::iter::repeat(element))?;
        if is_open {
            self.warn_of_commas(elements, element);
        }
        Ok(checked)
    }

    pub(super) fn list(
        &mut self,
        elements: &[ast::Expr],
        tail: Option<&ast::Expr>,
        expected: TypeId,
        span: Span,
    ) -> Checking<Expr> {
        let element = self.list_element(expected, Subject::Expression, span);
        let element = element
            .map_err(|error| self.restate(error, |this, ty| this.list(elements, tail, ty, span), expected))?;
        let elements = self.elements(elements, element)?;
        Ok(match tail.map(|tail| self.check(tail, expected)).transpose()? {
            Some(tail) => self.prepend(elements, tail, span),
            None if elements.is_empty() => construct(0, elements, expected, span),
            None => Expr { kind: ExprKind::List(elements), ty: expected, span },
        })
    }

    fn prepend(&mut self, elements: Vec<Expr>, tail: Expr, span: Span) -> Expr {
        let (ty, mut bindings) = (tail.ty, Vec::new());
        let cons = |tail, head| construct(1, vec![head, tail], ty, span);
        if elements.len() <= LONGEST_NESTED_LIST {
            return elements.into_iter().rfold(tail, cons);
        }
        if let ExprKind::Construct { case: 0, .. } = tail.kind {
            return Expr { kind: ExprKind::List(elements), ty, span };
        }
        let heads: Vec<_> =
            elements.into_iter().map(|element| self.evaluate_now(element, &mut bindings)).collect();
        let list =
            heads.into_iter().rfold(tail, |tail, head| cons(self.evaluate_now(tail, &mut bindings), head));
        block(bindings, list)
    }

    pub(super) fn constructor(
        &mut self,
        path: &Path,
        argument: Option<&ast::Expr>,
        expected: TypeId,
        span: Span,
    ) -> Checking<Expr> {
        let is_passed = argument.is_none() && self.graph.arrow(expected).is_some();
        let (case, types) = self.case(path, expected, Subject::Expression, span).map_err(|mut error| {
            if is_passed && error.hint.is_none() {
                error.hint = Some(format!("a constructor is not a function; write `(fun x -> {path} x)`"));
            }
            error
        })?;
        self.require_public(expected, "made", span)?;
        let given = match argument {
            Some(ast::Expr { kind: ast::ExprKind::Tuple(parts), .. })
                if types.len() > 1 && !parts.is_empty() =>
            {
                parts
            }
            Some(only) => std::slice::from_ref(only),
            None => &[],
        };
        check_arity(path, types.len(), given.len(), span)?;
        let stamp = self.stamp(expected, case).map(|stamp| self.mention(stamp, span));
        Ok(construct(case, stamp.into_iter().chain(self.check_all(given, types)?).collect(), expected, span))
    }

    pub(super) fn record(
        &mut self,
        base: Option<&ast::Expr>,
        fields: &[(Path, ast::Expr)],
        expected: TypeId,
        span: Span,
    ) -> Checking<Expr> {
        let mut bindings = Vec::new();
        let base = base.map(|base| self.infer(base)).transpose()?;
        let hint = base
            .as_ref()
            .map(|base| base.ty)
            .filter(|&ty| self.graph.declared(ty).is_some())
            .unwrap_or(expected);
        let (data, positions) =
            self.labels(fields, hint, if base.is_some() { Coverage::Part } else { Coverage::Whole })?;
        self.instance(data, expected, Subject::Expression, span)?;
        self.require_public(expected, "made", span)?;
        let mut values = vec![None; self.members[data].len()];
        if let Some(base) = base {
            self.owner(&base, data)?;
            let base = self.evaluate_now(base, &mut bindings);
            // The type may change, but not in the fields that are kept.
            let mut is_kept = vec![true; values.len()];
            positions.iter().for_each(|&position| is_kept[position] = false);
            for position in (0..values.len()).filter(|&position| is_kept[position]) {
                let (old, new) =
                    (self.graph.field(base.ty, 0, position), self.graph.field(expected, 0, position));
                let kept = self.graph.unify(old, new);
                kept.map_err(|mismatch| {
                    self.explain(mismatch, base.ty, expected, Subject::Expression, base.span)
                })?;
                values[position] = Some(field(base.clone(), position, old, span));
            }
        }
        let is_in_order = bindings.is_empty() && positions.len() == values.len() && positions.is_sorted();
        for ((_, value), position) in fields.iter().zip(positions) {
            let ty = self.graph.field(expected, 0, position);
            let value = self.check(value, ty)?;
            values[position] =
                Some(if is_in_order { value } else { self.evaluate_now(value, &mut bindings) });
        }
        Ok(block(bindings, construct(0, self.complete(data, values, span)?, expected, span)))
    }

    fn complete(&self, data: DataId, values: Vec<Option<Expr>>, span: Span) -> Checking<Vec<Expr>> {
        let data = &self.graph.data[data];
        let missing = data.cases[0].fields.iter().zip(&values).filter(|(_, value)| value.is_none());
        let missing: Vec<_> = missing.map(|(field, _)| format!("`{}`", field.name)).collect();
        values.into_iter().collect::<Option<_>>().ok_or_else(|| {
            let noun = if missing.len() == 1 { "field" } else { "fields" };
            let message =
                format!("this record of type `{}` lacks the {noun} {}", data.name, missing.join(", "));
            Diagnostic::new(Kind::Type, span, message).into()
        })
    }

    /// Requires `record` to be an instance of `data`.
    fn owner(&mut self, record: &Expr, data: DataId) -> Checking<()> {
        let ty = self.graph.fresh_instance(data);
        self.expect(record.ty, ty, record.span)
    }

    /// The record, and the position and type of the field.
    fn select(&mut self, record: &ast::Expr, path: &Path) -> Checking<(Expr, usize, TypeId)> {
        let record = self.infer(record)?;
        let (data, position) = self.member(Space::Field, path, record.ty, &|_, _| true)?;
        self.owner(&record, data)?;
        let ty = self.graph.field(record.ty, 0, position);
        Ok((record, position, ty))
    }

    pub(super) fn read_field(
        &mut self,
        record: &ast::Expr,
        path: &Path,
        expected: TypeId,
        span: Span,
    ) -> Checking<Expr> {
        let (record, position, ty) = self.select(record, path)?;
        let value = field(record, position, ty, span);
        if self.needs_adapting(ty, expected, Adaptation::Defaults) {
            return self.adapt(value, expected, span);
        }
        self.expecting(value, expected)
    }

    pub(super) fn write_field(
        &mut self,
        record: &ast::Expr,
        path: &Path,
        value: &ast::Expr,
        expected: TypeId,
        span: Span,
    ) -> Checking<Expr> {
        let (record, position, ty) = self.select(record, path)?;
        self.require_public(record.ty, "changed", span)?;
        let data =
            &self.graph.data[self.graph.declared(record.ty).expect("the record has just been checked")];
        if !data.cases[0].fields[position].mutable {
            let (name, owner) = (&path.name, &data.name);
            let error =
                Diagnostic::new(Kind::Type, span, format!("the field `{name}` of `{owner}` is not mutable"));
            return Err(error
                .with_hint(format!(
                    "declare it `mutable {name}`, or make a copy with `{{ r with {name} = ... }}`"
                ))
                .into());
        }
        let kind = ExprKind::SetField(record.into(), position, self.check(value, ty)?.into());
        self.expecting(Expr { kind, ty: self.basic.unit, span }, expected)
    }

    /// Reads an element, or writes `value` to it.
    pub(super) fn element(
        &mut self,
        array: &ast::Expr,
        index: &ast::Expr,
        value: Option<&ast::Expr>,
        expected: TypeId,
        span: Span,
    ) -> Checking<Expr> {
        let element = self.graph.unknown();
        let ty = self.graph.known(Type::Array(element));
        let mut operands = vec![self.check(array, ty)?, self.check(index, self.basic.int)?];
        let Some(value) = value else {
            return self.expecting(builtin(Builtin::Get, operands, element, span), expected);
        };
        operands.push(self.check(value, element)?);
        self.expecting(builtin(Builtin::Set, operands, self.basic.unit, span), expected)
    }
}

pub fn check_arity(constructor: &Path, takes: usize, given: usize, span: Span) -> Checking<()> {
    if takes == given {
        return Ok(());
    }
    let message =
        format!("the constructor `{constructor}` takes {}, but is given {given}", counted(takes, "argument"));
    Err(Diagnostic::new(Kind::Type, span, message).into())
}
