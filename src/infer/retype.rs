//! Gives the name after `as` the most general type that its pattern allows, as OCaml does.
//!
//! In `function Ok x -> Ok (f x) | Error _ as e -> e`, the `e` has any type of result. OCaml gets
//! this for nothing, but here each instance has a layout of its own, so the value is rebuilt.

use super::Checker;
use super::build::{construct, field};
use super::matching::{Key, Pattern, PatternKind};
use crate::ir::typed::{Arm, Expr, ExprKind, Failure, Type, TypeId};
use crate::support::undefined::UndefinedKind;
use std::collections::BTreeMap;

/// Adds to `forms[slot]` the patterns, other than alternatives, that the value of each slot may match.
pub fn collect_forms<'p>(pattern: &'p Pattern, forms: &mut [Vec<&'p Pattern>]) {
    match &pattern.kind {
        PatternKind::Any => {}
        PatternKind::Bind(slot, inner) => {
            flatten(inner, &mut forms[*slot]);
            collect_forms(inner, forms);
        }
        PatternKind::Or(parts) | PatternKind::Test(_, parts) => {
            parts.iter().for_each(|part| collect_forms(part, forms))
        }
        PatternKind::Product(parts) => parts.iter().for_each(|(_, part)| collect_forms(part, forms)),
    }
}

fn flatten<'p>(pattern: &'p Pattern, forms: &mut Vec<&'p Pattern>) {
    match &pattern.kind {
        PatternKind::Bind(_, inner) => flatten(inner, forms),
        PatternKind::Or(alternatives) => {
            alternatives.iter().for_each(|alternative| flatten(alternative, forms))
        }
        PatternKind::Any | PatternKind::Product(_) | PatternKind::Test(_, _) => forms.push(pattern),
    }
}

/// For each case that some form has, the forms of each field. A tuple has one case.
type Cases<'p> = BTreeMap<usize, Vec<Vec<&'p Pattern>>>;

impl Checker<'_> {
    /// `None` unless every form is a constructor or a tuple.
    fn cases_of<'p>(&self, forms: &[&'p Pattern]) -> Option<Cases<'p>> {
        let mut cases = Cases::new();
        for form in forms {
            let (case, parts): (_, Vec<_>) = match &form.kind {
                PatternKind::Test(Key::Case(case), parts) => (*case, parts.iter().collect()),
                PatternKind::Product(parts) if self.graph.declared(form.ty).is_none() => {
                    (0, parts.iter().map(|(_, part)| part).collect())
                }
                _ => return None,
            };
            let fields = cases.entry(case).or_insert_with(|| vec![Vec::new(); parts.len()]);
            parts.into_iter().zip(fields).for_each(|(part, forms)| flatten(part, forms));
        }
        Some(cases)
    }

    /// The type of the forms, with an unknown for each argument that none of them involves.
    pub(super) fn loosest_type(&mut self, forms: &[&Pattern]) -> TypeId {
        let own = forms[0].ty;
        let Some(cases) = self.cases_of(forms) else { return own };
        let Some(data) = self.graph.declared(own) else {
            let parts = cases[&0].iter().map(|forms| self.loosest_type(forms)).collect();
            return self.graph.known(Type::Tuple(parts));
        };
        let ty = self.graph.fresh_instance(data);
        for (case, fields) in cases {
            for (position, forms) in fields.iter().enumerate() {
                let (found, declared) = (self.loosest_type(forms), self.graph.field(ty, case, position));
                let fits = self.graph.unify(found, declared).is_ok() || self.graph.is_exhausted();
                assert!(fits, "the pattern's own type is an instance of both");
            }
        }
        ty
    }

    /// Rebuilds `value`, which has one of these forms, at an instance of their loosest type.
    pub(super) fn retype(&mut self, value: Expr, forms: &[&Pattern], ty: TypeId) -> Expr {
        let Some(cases) = self.cases_of(forms).filter(|_| !self.graph.are_equal(value.ty, ty)) else {
            return value;
        };
        let span = value.span;
        let Some(data) = self.graph.declared(ty) else {
            let parts = cases[&0].iter().zip(self.graph.parts(ty)).enumerate();
            let parts = parts.map(|(position, (forms, ty))| {
                self.retype(field(value.clone(), position, forms[0].ty, span), forms, ty)
            });
            return construct(0, parts.collect(), ty, span);
        };
        let mut arms = Vec::new();
        for (case, forms) in cases {
            let (mut fields, mut parts) = (Vec::new(), Vec::new());
            for (position, forms) in forms.iter().enumerate() {
                let (old, new) = (self.variable("", forms[0].ty), self.graph.field(ty, case, position));
                fields.push(old);
                parts.push(self.retype(self.mention(old, span), forms, new));
            }
            arms.push(Arm { case, fields, body: construct(case, parts, ty, span) });
        }
        let is_partial = arms.len() < self.graph.data[data].cases.len();
        let default = is_partial.then(|| {
            self.fail(
                Failure { kind: UndefinedKind::Match, exception: None },
                "no pattern matches the value",
                ty,
                span,
            )
            .into()
        });
        Expr { kind: ExprKind::Match { scrutinee: value.into(), arms, default }, ty, span }
    }
}
