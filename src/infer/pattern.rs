//! The types of patterns, and of the arms of a `match`.

use super::build::block;
use super::construct::{Coverage, check_arity};
use super::explain::Subject;
use super::matching::{Clause, Key, Pattern, PatternKind, Piece};
use super::retype::collect_forms;
use super::scope::{Meaning, Space};
use super::{Checker, Checking};
use crate::ir::typed::{Binding, Expr, TypeId, Var};
use crate::support::diagnostic::{Diagnostic, Kind};
use crate::support::source::Span;
use crate::syntax::ast::{self, Name, PatternKind as Syntax};
use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;
use std::rc::Rc;

/// The names that a pattern binds. A pattern refers to each by its position here, its slot.
#[derive(Default)]
pub struct Bound {
    slots: IndexMap<Rc<str>, Slot, FxBuildHasher>,
    /// The slots filled on the way to the current point, through one side of each or-pattern.
    filled: Vec<usize>,
}

struct Slot {
    ty: TypeId,
    span: Span,
    is_filled: bool,
}

impl Bound {
    pub fn types(&self) -> impl Iterator<Item = TypeId> {
        self.slots.values().map(|slot| slot.ty)
    }

    pub fn names(&self) -> impl Iterator<Item = Name> {
        self.slots.iter().map(|(text, slot)| Name { text: text.clone(), span: slot.span })
    }
}

impl Checker<'_> {
    /// A new variable for each slot.
    pub(super) fn variables_for(&mut self, bound: &Bound) -> Vec<Var> {
        bound.slots.iter().map(|(name, slot)| self.variable(name, slot.ty)).collect()
    }

    /// A new variable for each slot, put in scope.
    pub(super) fn bind(&mut self, bound: &Bound) -> Vec<Var> {
        let variables = self.variables_for(bound);
        for (name, &var) in bound.slots.keys().zip(&variables) {
            self.file.scope.bind(Space::Value, name, Meaning::Variable(var));
        }
        variables
    }

    pub(super) fn pattern(
        &mut self,
        syntax: &ast::Pattern,
        ty: TypeId,
        bound: &mut Bound,
    ) -> Checking<Pattern> {
        let span = syntax.span;
        let kind = match &syntax.kind {
            Syntax::Any => PatternKind::Any,
            Syntax::Variable(name) => PatternKind::Bind(self.fill(name, ty, bound)?, Pattern::any(ty).into()),
            Syntax::As(inner, name) => {
                let inner = self.pattern(inner, ty, bound)?;
                PatternKind::Bind(self.fill(name, ty, bound)?, inner.into())
            }
            Syntax::Annotated(inner, annotation) => {
                let annotation = self.annotation(annotation)?;
                self.agree(annotation, ty, Subject::Pattern, span)?;
                return self.pattern(inner, ty, bound);
            }
            Syntax::Literal(literal) => {
                self.agree(self.literal_type(literal), ty, Subject::Pattern, span)?;
                PatternKind::Test(Key::of(literal), Vec::new())
            }
            Syntax::Range(first, last) => {
                self.agree(self.basic.wrapped.ordinal(first.kind), ty, Subject::Pattern, span)?;
                PatternKind::range(*first, *last)
            }
            Syntax::Open(path, inner) => {
                let (mark, module) = (self.file.scope.mark(), self.module(path)?);
                self.open(module, path.span())?;
                return self.pattern(inner, ty, bound).inspect(|_| self.file.scope.restore(mark));
            }
            Syntax::Lazy(inner) => {
                let (force, forced) = self.lazy_pattern(ty, span)?;
                PatternKind::Test(Key::Forced(force), vec![self.pattern(inner, forced, bound)?])
            }
            Syntax::Labelled(..) => unreachable!("only a parameter has a label"),
            Syntax::Tuple(parts) => {
                let types = self.components(parts.len(), ty, Subject::Pattern, span)?;
                PatternKind::Product(self.patterns(parts, types, bound)?.into_iter().enumerate().collect())
            }
            Syntax::Array(parts) => {
                let element = self.array_element(ty, Subject::Pattern, span)?;
                PatternKind::Test(
                    Key::Length(parts.len()),
                    self.patterns(parts, std::iter::repeat(element), bound)?,
                )
            }
            Syntax::Construct(path, argument) => {
                self.constructor_pattern(path, argument.as_deref(), ty, span, bound)?
            }
            Syntax::List(parts, tail) => return self.list_pattern(parts, tail.as_deref(), ty, span, bound),
            Syntax::Record(fields) => self.record_pattern(fields, ty, span, bound)?,
            Syntax::Exception(_) => return Err(super::exception::misplaced(span)),
            Syntax::Or(alternatives) => self.alternatives(alternatives, ty, bound)?,
        };
        Ok(Pattern { kind, ty })
    }

    fn patterns(
        &mut self,
        parts: &[ast::Pattern],
        types: impl IntoIterator<Item = TypeId>,
        bound: &mut Bound,
    ) -> Checking<Vec<Pattern>> {
        parts.iter().zip(types).map(|(part, ty)| self.pattern(part, ty, bound)).collect()
    }

    fn fill(&mut self, name: &Name, ty: TypeId, bound: &mut Bound) -> Checking<usize> {
        let entry = bound.slots.entry(name.text.clone());
        let index = entry.index();
        let slot = entry.or_insert(Slot { ty, span: name.span, is_filled: false });
        if std::mem::replace(&mut slot.is_filled, true) {
            let error =
                Diagnostic::new(Kind::Type, name.span, format!("`{name}` is bound twice in this pattern"));
            return Err(error.with_hint("to require two parts to be equal, compare them with `when`").into());
        }
        self.agree(ty, slot.ty, Subject::Alternative, name.span)?;
        bound.filled.push(index);
        Ok(index)
    }

    fn alternatives(
        &mut self,
        alternatives: &[ast::Pattern],
        ty: TypeId,
        bound: &mut Bound,
    ) -> Checking<PatternKind> {
        let (start, mut first, mut patterns) = (bound.filled.len(), None, Vec::new());
        for alternative in alternatives {
            for slot in bound.filled.drain(start..) {
                bound.slots[slot].is_filled = false;
            }
            patterns.push(self.pattern(alternative, ty, bound)?);
            let mut filled = bound.filled[start..].to_vec();
            filled.sort_unstable();
            let first: &Vec<usize> = first.get_or_insert_with(|| filled.clone());
            let lacking = |of: &[usize], from: &[usize]| {
                of.iter().copied().find(|slot| from.binary_search(slot).is_err())
            };
            let odd = lacking(first, &filled).map(|slot| (slot, alternative));
            if let Some((slot, side)) =
                odd.or_else(|| lacking(&filled, first).map(|slot| (slot, &alternatives[0])))
            {
                let (name, Slot { span, .. }) = bound.slots.get_index(slot).expect("a filled slot exists");
                let error = Diagnostic::new(
                    Kind::Type,
                    side.span,
                    format!("`{name}` must be bound on every side of `|`"),
                );
                return Err(error.with_related(*span, "it is bound here").into());
            }
        }
        Ok(PatternKind::Or(patterns))
    }

    fn constructor_pattern(
        &mut self,
        path: &ast::Path,
        argument: Option<&ast::Pattern>,
        ty: TypeId,
        span: Span,
        bound: &mut Bound,
    ) -> Checking<PatternKind> {
        let (case, types) = self.case(path, ty, Subject::Pattern, span)?;
        let given = match argument {
            Some(ast::Pattern { kind: Syntax::Any, .. }) => {
                return Ok(self.case_pattern(ty, case, types.into_iter().map(Pattern::any).collect()));
            }
            Some(ast::Pattern { kind: Syntax::Tuple(parts), .. }) if types.len() > 1 && !parts.is_empty() => {
                parts
            }
            Some(only) => std::slice::from_ref(only),
            None => &[],
        };
        check_arity(path, types.len(), given.len(), span)?;
        self.patterns(given, types, bound).map(|fields| self.case_pattern(ty, case, fields))
    }

    fn list_pattern(
        &mut self,
        parts: &[ast::Pattern],
        tail: Option<&ast::Pattern>,
        ty: TypeId,
        span: Span,
        bound: &mut Bound,
    ) -> Checking<Pattern> {
        let element = self.list_element(ty, Subject::Pattern, span)?;
        let heads = self.patterns(parts, std::iter::repeat(element), bound)?;
        let case = |case, fields| Pattern { kind: PatternKind::Test(Key::Case(case), fields), ty };
        let tail = tail.map_or(Ok(case(0, Vec::new())), |tail| self.pattern(tail, ty, bound))?;
        Ok(heads.into_iter().rfold(tail, |tail, head| case(1, vec![head, tail])))
    }

    fn record_pattern(
        &mut self,
        fields: &[(ast::Path, ast::Pattern)],
        ty: TypeId,
        span: Span,
        bound: &mut Bound,
    ) -> Checking<PatternKind> {
        let (data, positions) = self.labels(fields, ty, Coverage::Part)?;
        self.instance(data, ty, Subject::Pattern, span)?;
        let mut patterns = Vec::new();
        for ((_, syntax), position) in fields.iter().zip(positions) {
            let field = self.graph.field(ty, 0, position);
            patterns.push((position, self.pattern(syntax, field, bound)?));
        }
        Ok(PatternKind::Product(patterns))
    }

    pub(super) fn arms(&mut self, scrutinee: Expr, syntax: &ast::Arms, expected: TypeId) -> Checking<Expr> {
        let clauses = self.clauses(scrutinee.ty, syntax, expected)?;
        self.compile_match(scrutinee, clauses, expected, syntax.keyword)
    }

    /// As in OCaml, all the patterns come before any body, which may rely on what they say.
    pub(super) fn clauses(
        &mut self,
        matched: TypeId,
        syntax: &ast::Arms,
        expected: TypeId,
    ) -> Checking<Vec<Clause>> {
        let mut patterns = Vec::new();
        for arm in &syntax.arms {
            let mut bound = Bound::default();
            patterns.push((self.pattern(&arm.pattern, matched, &mut bound)?, bound));
        }
        let mut clauses = Vec::new();
        for (arm, (pattern, bound)) in syntax.arms.iter().zip(patterns) {
            let guard = self.piece(arm.guard.as_ref(), &pattern, &bound, self.basic.bool)?;
            let body = self.piece(arm.body.as_ref(), &pattern, &bound, expected)?;
            clauses.push(Clause { pattern, span: arm.pattern.span, guard, body });
        }
        Ok(clauses)
    }

    fn piece(
        &mut self,
        syntax: Option<&ast::Expr>,
        pattern: &Pattern,
        bound: &Bound,
        expected: TypeId,
    ) -> Checking<Option<Piece>> {
        let Some(syntax) = syntax else { return Ok(None) };
        let mark = self.file.scope.mark();
        let (mut variables, mut forms) = (self.bind(bound), vec![Vec::new(); bound.slots.len()]);
        collect_forms(pattern, &mut forms);
        for (&var, forms) in variables.iter().zip(&forms) {
            self.variables[var].ty = self.loosest_type(forms);
        }
        let expr = self.check(syntax, expected)?;
        self.file.scope.restore(mark);
        let mut bindings = Vec::new();
        for (var, forms) in variables.iter_mut().zip(&forms) {
            let (matched, wanted) = (forms[0].ty, self.variables[*var].ty);
            if !self.graph.are_equal(matched, wanted) {
                let original = self.variable("", matched);
                let value = self.retype(self.mention(original, syntax.span), forms, wanted);
                bindings.push(Binding::Let(std::mem::replace(var, original), value));
            }
        }
        Ok(Some(Piece { variables, expr: block(bindings, expr) }))
    }
}
