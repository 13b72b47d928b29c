//! Labelled and optional arguments, which become positions here.
//!
//! The rules are OCaml's (Garrigue, "Labeled and optional arguments for Objective Caml"). Labels are
//! part of an arrow in the graph, and are gone from the typed tree, where an optional parameter is
//! an `option`. Arguments are still evaluated in the order in which they are written.
//!
//! ```text
//! f : ?scale:real -> by:real -> real -> real
//! f x ~by:(g y)        let b = g y in f None b x
//! f ~by:2.0            fun ?scale -> f scale 2.0
//! ```

use super::apply::Callee;
use super::build::{block, construct};
use super::graph::{Class, Mismatch, Resolution};
use super::lookup::suggestion;
use super::{Checker, Checking};
use crate::ir::typed::{Arm, Expr, ExprKind, Type, TypeId};
use crate::support::diagnostic::{Diagnostic, Kind};
use crate::support::source::Span;
use crate::support::wording::counted;
use crate::syntax::ast::{self, Label, Name};
use std::ops::Range;

/// What a call has for one parameter.
pub enum Argument {
    /// With its position as written.
    Given(usize, Expr),
    /// `None`, of this type.
    Defaulted(TypeId),
    /// Nothing, so it is a parameter of the call's result.
    Omitted(Label, TypeId),
}

/// How a function whose first parameter has a label may stand for one whose first has none.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Adaptation {
    /// Optional parameters take their defaults.
    Defaults,
    /// And the others wait until later.
    Commute,
}

/// The arguments of a call that have yet to find their parameters.
pub struct Pending<'s> {
    syntax: &'s [ast::Expr],
    /// These include them all, and begin with one.
    positions: Range<usize>,
    /// Those among `positions` that have been taken.
    taken: Vec<usize>,
    /// Whether the call gives every argument that is not optional, and none of their labels.
    omits_labels: bool,
}

impl Pending<'_> {
    pub fn first(&self) -> Option<usize> {
        self.positions.clone().next()
    }

    fn find(&self, label: &Label) -> Option<usize> {
        let name = label.name().filter(|_| label.is_optional() || !self.omits_labels);
        self.positions
            .clone()
            .find(|&it| self.syntax[it].as_argument().0.name() == name && !self.taken.contains(&it))
    }

    pub fn has_positional(&self) -> bool {
        self.find(&Label::Positional).is_some()
    }

    /// Takes the first argument that suits a parameter with this label.
    pub fn take(&mut self, label: &Label) -> Option<usize> {
        let position = self.find(label)?;
        if position > self.positions.start {
            self.taken.push(position);
            return Some(position);
        }
        self.positions.start += 1;
        while let Some(index) = self.taken.iter().position(|&it| it == self.positions.start) {
            self.taken.swap_remove(index);
            self.positions.start += 1;
        }
        Some(position)
    }
}

impl Checker<'_> {
    pub(super) fn option_of(&mut self, ty: TypeId) -> TypeId {
        let option = self.basic.option.expect("the prelude declares options before it uses them");
        self.graph.known(Type::Data(option, vec![ty]))
    }

    /// The type of a parameter of which only the label is known.
    pub(super) fn parameter_type(&mut self, label: &Label) -> TypeId {
        let ty = self.graph.unknown();
        if label.is_optional() { self.option_of(ty) } else { ty }
    }

    /// `ty`, and what is left of it after each of its parameters.
    fn results(&self, ty: TypeId) -> impl Iterator<Item = TypeId> {
        std::iter::successors(Some(ty), |&ty| self.graph.arrow(ty).map(|(_, to)| to))
    }

    fn parameter_labels(&self, ty: TypeId) -> impl Iterator<Item = &Label> {
        self.results(ty).filter(|&ty| self.graph.arrow(ty).is_some()).map(|ty| self.graph.label(ty))
    }

    pub(super) fn has_labels(&self, ty: TypeId) -> bool {
        self.graph.has_labels() && self.parameter_labels(ty).any(|label| *label != Label::Positional)
    }

    /// The arguments of a call of a function of type `ty`.
    pub(super) fn pending<'s>(&mut self, ty: TypeId, syntax: &'s [ast::Expr]) -> Pending<'s> {
        let mut omits_labels = false;
        if !syntax.is_empty() && self.has_labels(ty) {
            self.graph.spend(self.results(ty).count() * syntax.len());
            let result = self.graph.shape(self.results(ty).last().unwrap_or(ty));
            // A result that is still unknown might be a function that takes those arguments.
            omits_labels = matches!(result, Resolution::Known(_) | Resolution::Unknown(Class::Number))
                && syntax.iter().all(|argument| *argument.as_argument().0 == Label::Positional)
                && self.parameter_labels(ty).filter(|label| !label.is_optional()).count() == syntax.len();
        }
        Pending { syntax, positions: 0..syntax.len(), taken: Vec::new(), omits_labels }
    }

    /// The argument for a parameter with this label and type.
    pub(super) fn argument(&mut self, syntax: &ast::Expr, label: &Label, ty: TypeId) -> Checking<Expr> {
        match syntax.as_argument() {
            (Label::Named(_), value) if label.is_optional() => {
                Ok(construct(1, vec![self.check(value, self.graph.parts(ty)[0])?], ty, syntax.span))
            }
            (_, value) => self.check(value, ty),
        }
    }

    /// The value in an `option`, or else `default`.
    pub(super) fn or_default(&mut self, option: Expr, default: Expr) -> Expr {
        let (ty, span, given) = (default.ty, default.span, self.variable("", default.ty));
        let arms = vec![
            Arm { case: 0, fields: Vec::new(), body: default },
            Arm { case: 1, fields: vec![given], body: self.mention(given, span) },
        ];
        Expr { kind: ExprKind::Match { scrutinee: option.into(), arms, default: None }, ty, span }
    }

    /// `Option.value` has a label on its default only in a call that writes one.
    pub(super) fn label_default(&mut self, callee: &mut Callee, syntax: &[ast::Expr]) {
        if let Callee::Value(Expr { kind: ExprKind::Var(var, _), ty, .. }) = callee
            && Some(*var) == self.basic.option_value
            && syntax.iter().any(|argument| *argument.as_argument().0 != Label::Positional)
            && let Some((option, rest)) = self.graph.arrow(*ty)
            && let Some((default, result)) = self.graph.arrow(rest)
        {
            let rest = self.graph.labelled_arrow(&Label::Named("default".into()), default, result);
            *ty = self.graph.known(Type::Arrow(option, rest));
        }
    }

    /// Gives a recursive function its labels before any body of its group calls it.
    pub(super) fn foresee_labels(&mut self, value: &ast::Expr, ty: TypeId) -> Checking<()> {
        let (mut labels, mut body) = (Vec::new(), value.bare());
        while let ast::ExprKind::Fun(parameters, inner) = &body.kind {
            labels.extend(parameters.iter().map(ast::Pattern::label));
            body = inner.bare();
        }
        labels.extend(matches!(body.kind, ast::ExprKind::Function(_)).then_some(&Label::Positional));
        if labels.iter().any(|label| **label != Label::Positional) {
            self.arrows(labels.into_iter(), ty, value.span)?;
        }
        Ok(())
    }

    /// The type of a call, given what is left after its last argument.
    pub(super) fn with_omitted(&mut self, arguments: &[Argument], result: TypeId) -> TypeId {
        arguments.iter().rfold(result, |to, argument| match argument {
            Argument::Omitted(label, from) => self.graph.labelled_arrow(label, *from, to),
            Argument::Given(..) | Argument::Defaulted(_) => to,
        })
    }

    /// The call, of type `ty`, with an argument for every position.
    pub(super) fn arrange(
        &mut self,
        mut callee: Callee,
        mut arguments: Vec<Argument>,
        ty: TypeId,
        span: Span,
    ) -> Expr {
        let is_omitted = |argument: &Argument| matches!(argument, Argument::Omitted(..));
        let position =
            |argument: &Argument| if let Argument::Given(at, _) = argument { Some(*at) } else { None };
        let (mut bindings, gap) = (Vec::new(), arguments.iter().position(is_omitted));
        if gap.is_some() || !arguments.iter().filter_map(position).is_sorted() {
            if let Callee::Value(function) = callee {
                callee = Callee::Value(self.evaluate_now(function, &mut bindings));
            }
            let mut written: Vec<_> = arguments.iter_mut().collect();
            written.sort_by_key(|argument| position(argument));
            for argument in written {
                if let Argument::Given(_, value) = argument {
                    *value = self.evaluate_now(std::mem::replace(value, self.unit(span)), &mut bindings);
                }
            }
        }
        let mut parameters = Vec::new();
        let value = |argument| match argument {
            Argument::Given(_, value) => value,
            Argument::Defaulted(ty) => construct(0, Vec::new(), ty, span),
            Argument::Omitted(_, ty) => {
                parameters.push(self.variable("", ty));
                self.mention(parameters[parameters.len() - 1], span)
            }
        };
        let mut values: Vec<_> = arguments.into_iter().map(value).collect();
        let Some(gap) = gap else { return block(bindings, self.invoke(callee, values, ty, span)) };
        let after =
            |this: &Self, ty, count| this.results(ty).nth(count).expect("the arguments have been checked");
        // The function may do some work once it has the arguments before the gap, and does that once.
        if let Callee::Value(function) = callee {
            let rest = after(self, function.ty, gap);
            let started = self.apply(function, values.drain(..gap).collect(), rest, span);
            callee = Callee::Value(self.evaluate_now(started, &mut bindings));
        }
        let body = self.invoke(callee, values, after(self, ty, parameters.len()), span);
        block(bindings, Expr { kind: ExprKind::Lambda(parameters, body.into()), ty, span })
    }

    /// Whether a function of type `ty` is `expected` only once [`Checker::adapt`] has wrapped it.
    pub(super) fn needs_adapting(&self, ty: TypeId, expected: TypeId, adaptation: Adaptation) -> bool {
        let is_passed = |label: &&Label| {
            label.is_optional() || (adaptation == Adaptation::Commute && **label != Label::Positional)
        };
        *self.graph.label(ty) != Label::Positional
            && self.graph.arrow(expected).is_some()
            && *self.graph.label(expected) == Label::Positional
            && match self.parameter_labels(ty).find(|label| !is_passed(label)) {
                Some(label) => *label == Label::Positional,
                None => self.parameter_labels(ty).filter(|label| !label.is_optional()).count() == 1,
            }
    }

    /// `fun x -> function x`
    pub(super) fn adapt(&mut self, function: Expr, expected: TypeId, span: Span) -> Checking<Expr> {
        let (mut bindings, mut arguments, mut ty) = (Vec::new(), Vec::new(), function.ty);
        let omits_labels = self.parameter_labels(ty).all(|label| *label != Label::Positional);
        let parameter = loop {
            let (from, to) = self.graph.arrow(ty).expect("some parameter takes the argument");
            match self.graph.label(std::mem::replace(&mut ty, to)) {
                Label::Optional(_) => arguments.push(Argument::Defaulted(from)),
                label @ Label::Named(_) if !omits_labels => {
                    arguments.push(Argument::Omitted(label.clone(), from))
                }
                Label::Named(_) | Label::Positional => break self.variable("", from),
            }
        };
        arguments.push(Argument::Given(0, self.mention(parameter, span)));
        let (ty, site) = (self.with_omitted(&arguments, ty), function.span);
        let callee = Callee::Value(self.evaluate_now(function, &mut bindings));
        let body = self.arrange(callee, arguments, ty, site);
        let adapted = self.lambda(vec![parameter], body, span);
        Ok(block(bindings, self.expecting(adapted, expected)?))
    }

    /// The error for the argument at `position`, which has no parameter, if labels are the reason.
    pub(super) fn mislabelled(
        &self,
        function: Span,
        ty: TypeId,
        arguments: &[ast::Expr],
        position: usize,
    ) -> Option<Diagnostic> {
        let (label, span) = (arguments[position].as_argument().0, arguments[position].span);
        let (subject, [text]) = (self.quote(function, "this function"), self.show([ty]));
        let names = || self.parameter_labels(ty).filter_map(Label::name);
        let (message, hint) = match label.name() {
            _ if self.graph.arrow(ty).is_none() => return None,
            None if !self.has_labels(ty) => return None,
            None => (format!("{subject} has no parameter without a label left for this argument"), None),
            Some(name) if names().any(|other| other == name) => {
                (format!("{subject} is given `{label}` twice"), None)
            }
            Some(name) => (
                format!("{subject} has no parameter `{label}`"),
                suggestion(&Name { text: name.clone(), span }, names().map(|name| &**name)),
            ),
        };
        Some(
            Diagnostic::new(Kind::Type, span, message)
                .with_hint(hint.unwrap_or(format!("its type is `{text}`"))),
        )
    }

    pub(super) fn is_clash_of_labels(&self, mismatch: Mismatch) -> bool {
        matches!(mismatch, Mismatch::Clash(left, right) if self.graph.arrow(left).and(self.graph.arrow(right)).is_some())
    }

    /// Both are functions, whose first labels differ.
    pub(super) fn advise_on_labels(&self, found: TypeId, expected: TypeId) -> String {
        let [found, expected] = [found, expected].map(|ty| match self.graph.label(ty) {
            Label::Positional => "no label".to_owned(),
            label => format!("the label `{label}`"),
        });
        format!(
            "a parameter has {found} where {expected} is expected; the labels of a function that is passed \
             must agree in order, so wrap it in a `fun` that has the ones expected"
        )
    }

    /// What a function of this type still needs.
    pub(super) fn missing_arguments(&self, ty: TypeId) -> String {
        let named = self.parameter_labels(ty).filter(|label| matches!(label, Label::Named(_)));
        let mut needs: Vec<_> = named.map(|label| format!("`{label}`")).collect();
        let positional = self.parameter_labels(ty).filter(|label| **label == Label::Positional).count();
        needs
            .extend((positional > 0).then(|| format!("{} without a label", counted(positional, "argument"))));
        if needs.is_empty() {
            return "an optional parameter takes its default only when a later argument has no label, so \
                    end the function's parameters with `()`"
                .to_owned();
        }
        format!("it is a function that still needs {}", needs.join(" and "))
    }
}
