//! Names and applications.

use super::build::block;
use super::external::Operation;
use super::graph::Mismatch;
use super::labels::{Adaptation, Argument};
use super::scope::{Meaning, Space};
use super::{Checker, Checking, Referent};
use crate::ir::typed::{Binding, Builtin, Expr, ExprKind, TypeId};
use crate::primitive::Comparison;
use crate::support::diagnostic::{Diagnostic, Kind};
use crate::support::source::Span;
use crate::support::wording::counted;
use crate::syntax::Feature;
use crate::syntax::ast::{self, ExprKind as Syntax, Label};

/// What stands at the head of an application.
pub enum Callee {
    Value(Expr),
    /// Something that is expanded in place once it has `arity` arguments.
    Operation {
        operation: Operation,
        arity: usize,
        ty: TypeId,
    },
}

impl Callee {
    pub fn ty(&self) -> TypeId {
        let (Callee::Value(Expr { ty, .. }) | Callee::Operation { ty, .. }) = self;
        *ty
    }

    /// The position of the function that it applies, if it is `|>` or `@@`.
    fn applied_operand(&self) -> Option<usize> {
        match self {
            Callee::Operation { operation: Operation::Apply, .. } => Some(0),
            Callee::Operation { operation: Operation::Pipe, .. } => Some(1),
            _ => None,
        }
    }

    fn referent(&self) -> Option<Referent> {
        match self {
            Callee::Value(Expr { kind: ExprKind::Var(var, types), .. }) => {
                Some(Referent::Variable(*var, types.clone()))
            }
            Callee::Value(_) => None,
            Callee::Operation { operation, ty, .. } => Some(operation.referent(*ty)),
        }
    }
}

impl Checker<'_> {
    /// A name alone is an application to nothing.
    pub(super) fn application(
        &mut self,
        function: &ast::Expr,
        syntax: &[ast::Expr],
        expected: TypeId,
        span: Span,
    ) -> Checking<Expr> {
        self.call(function, syntax, span, (expected, Adaptation::Defaults))
    }

    fn call(
        &mut self,
        function: &ast::Expr,
        mut syntax: &[ast::Expr],
        span: Span,
        (expected, adaptation): (TypeId, Adaptation),
    ) -> Checking<Expr> {
        let written = syntax;
        let constant_test = self.constant_test(function, syntax);
        let mut callee = constant_test.map_or_else(|| self.callee(function, &mut syntax, expected), Ok)?;
        let head = Span {
            end: written[..written.len() - syntax.len()].last().unwrap_or(function).span.end,
            ..function.span
        };
        if let Syntax::Name(path) = &function.kind {
            self.meanings.uses.extend(callee.referent().map(|referent| (path.name.span, referent)));
        }
        self.label_default(&mut callee, syntax);
        if let Callee::Operation {
            operation: Operation::Builtin(Builtin::Same) | Operation::NotSame, ..
        } = callee
        {
            self.note_elaborated(function.span, "physical equality");
        }
        let (arguments, ty) = self.arguments(&callee, (function, head), syntax)?;
        let ty = self.with_omitted(&arguments, ty);
        let is_adapted = self.needs_adapting(ty, expected, adaptation);
        if !is_adapted {
            self.expect(ty, expected, span)?;
        }
        self.warn_of_negated_base(function, syntax, span);
        // An infix operator fails at its own token.
        let site = if function.span.start > span.start { function.span } else { span };
        let call = self.arrange(callee, arguments, ty, site);
        if is_adapted { self.adapt(call, expected, span) } else { Ok(call) }
    }

    /// Checks each argument against its parameter. Gives them in the parameters' order, and the type
    /// that is left after the last. `head` is the function with any format.
    fn arguments(
        &mut self,
        callee: &Callee,
        (function, head): (&ast::Expr, Span),
        syntax: &[ast::Expr],
    ) -> Checking<(Vec<Argument>, TypeId)> {
        let (mut ty, mut arguments) = (callee.ty(), Vec::with_capacity(syntax.len()));
        let mut pending = self.pending(ty, syntax);
        while let Some(first) = pending.first() {
            let (parameter, result) = self
                .as_function(ty, syntax[first].as_argument().0)
                .map_err(|_| self.surplus(head, callee.ty(), syntax, first))?;
            let label = self.graph.label(std::mem::replace(&mut ty, result)).clone();
            arguments.push(match pending.take(&label) {
                Some(position) => {
                    let value = match (callee.applied_operand(), &syntax[position]) {
                        (Some(operand), argument) if operand == position => self.applied(argument, parameter),
                        (_, argument) => self.argument(argument, &label, parameter),
                    };
                    Argument::Given(
                        position,
                        value.map_err(|error| self.blame_operator(error, function, syntax))?,
                    )
                }
                None if label.is_optional() && pending.has_positional() => Argument::Defaulted(parameter),
                None => Argument::Omitted(label, parameter),
            });
        }
        Ok((arguments, ty))
    }

    /// The function in `x |> f` or `f @@ x`, which takes `x` as it would in `f x`.
    fn applied(&mut self, function: &ast::Expr, expected: TypeId) -> Checking<Expr> {
        let goal = (expected, Adaptation::Commute);
        match &function.kind {
            Syntax::Name(_) => self.call(function, &[], function.span, goal),
            Syntax::Apply(head, arguments) => self.call(head, arguments, function.span, goal),
            _ => self.argument(function, &Label::Positional, expected),
        }
    }

    /// With arguments that are in order, and a result of type `ty`.
    pub(super) fn invoke(&mut self, callee: Callee, arguments: Vec<Expr>, ty: TypeId, site: Span) -> Expr {
        match callee {
            Callee::Value(function) => self.apply(function, arguments, ty, site),
            Callee::Operation { operation, arity, ty: whole } => {
                self.expand_operation(&operation, arity, whole, arguments, site)
            }
        }
    }

    /// `l <> []` and `o = None` only look at a constructor, so the type may hold functions.
    fn constant_test(&mut self, function: &ast::Expr, arguments: &[ast::Expr]) -> Option<Callee> {
        let is_constant = |operand: &ast::Expr| match &operand.bare().kind {
            Syntax::List(elements, None) | Syntax::Array(elements) => elements.is_empty(),
            kind => matches!(kind, Syntax::Construct(_, None)),
        };
        let (Syntax::Name(path), [_, _]) = (&function.kind, arguments) else { return None };
        let constant = arguments.iter().rposition(is_constant).filter(|_| path.modules.is_empty())?;
        let Meaning::External(external) = self.lookup(Space::Value, path).ok()? else { return None };
        let Operation::Builtin(Builtin::Relation(relation @ (Comparison::Equal | Comparison::NotEqual))) =
            self.externals[external].operation
        else {
            return None;
        };
        let operand = self.graph.unknown();
        let ty = self.function_type([operand; 2].into_iter(), self.basic.bool);
        Some(Callee::Operation { operation: Operation::IsConstant { relation, constant }, arity: 2, ty })
    }

    /// Takes the format of a `printf` from `arguments`.
    fn callee(
        &mut self,
        function: &ast::Expr,
        arguments: &mut &[ast::Expr],
        expected: TypeId,
    ) -> Checking<Callee> {
        let Syntax::Name(path) = &function.kind else { return self.infer(function).map(Callee::Value) };
        let meaning = self.lookup(Space::Value, path)?;
        let meaning = self.behind_extension(meaning, path, arguments, expected).unwrap_or(meaning);
        self.named_callee(meaning, path, arguments, function.span)
    }

    pub(super) fn named_callee(
        &mut self,
        meaning: Meaning,
        path: &ast::Path,
        arguments: &mut &[ast::Expr],
        span: Span,
    ) -> Checking<Callee> {
        Ok(match meaning {
            Meaning::Variable(var) => {
                let variable = &self.variables[var];
                let types = self.graph.arguments(&variable.generic, span);
                let ty = self.graph.instantiate(variable.ty, &variable.generic, &types);
                Callee::Value(Expr { kind: ExprKind::Var(var, types), ty, span })
            }
            Meaning::External(external) => {
                let external = &self.externals[external];
                if let Operation::Printf(destination) = external.operation {
                    return self.printf(destination, path, arguments.split_off_first());
                }
                let types = self.graph.arguments(&external.generic, span);
                let ty = self.graph.instantiate(external.ty, &external.generic, &types);
                Callee::Operation { operation: external.operation.clone(), arity: external.arity, ty }
            }
            // A program with an error is never run, so any expression will do.
            Meaning::Broken => Callee::Value(Expr { ty: self.graph.unknown(), ..self.unit(span) }),
            Meaning::Unfinished => return Err(Feature::RecursiveValues.refuse(span).into()),
            Meaning::Member(_, _) | Meaning::Type(_) | Meaning::Module(_) | Meaning::Signature(_) => {
                unreachable!("a value name means a value")
            }
        })
    }

    fn as_function(&mut self, ty: TypeId, label: &Label) -> Result<(TypeId, TypeId), Mismatch> {
        if let Some(arrow) = self.graph.arrow(ty) {
            return Ok(arrow);
        }
        let (from, to) = (self.parameter_type(label), self.graph.unknown());
        let arrow = self.graph.labelled_arrow(label, from, to);
        self.graph.unify(ty, arrow).map(|()| (from, to))
    }

    /// The error for a function of type `ty` that has no room for the argument after `taken`.
    fn surplus(&self, function: Span, ty: TypeId, arguments: &[ast::Expr], taken: usize) -> Box<Diagnostic> {
        if let Some(error) = self.mislabelled(function, ty, arguments, taken) {
            return error.into();
        }
        let (subject, [ty]) = (self.quote(function, "this expression"), self.show([ty]));
        let message = match taken {
            0 => format!("{subject} is given an argument, but it has type `{ty}` and is not a function"),
            _ => format!("{subject} takes {}, but is given {}", counted(taken, "argument"), arguments.len()),
        };
        let (previous, extra) =
            (arguments[..taken].last().map_or(function, |argument| argument.span), arguments[taken].span);
        let hint = if self.source(Span { start: previous.end, end: extra.start, ..extra }).contains('\n') {
            "is a `;` missing at the end of a line?"
        } else if taken == 0 {
            "is an operator missing?"
        } else {
            "an argument that is itself a call needs parentheses"
        };
        let error = Diagnostic::new(Kind::Type, function, message).with_hint(hint);
        if taken == 0 { error } else { error.with_related(extra, "this is one too many") }.into()
    }

    pub(super) fn apply(&mut self, function: Expr, arguments: Vec<Expr>, ty: TypeId, span: Span) -> Expr {
        let is_inert = |argument: &Expr| matches!(argument.kind, ExprKind::Var(_, _) | ExprKind::Literal(_));
        match function.kind {
            _ if arguments.is_empty() => function,
            ExprKind::Lambda(parameters, body) if parameters.len() == arguments.len() => block(
                parameters.into_iter().zip(arguments).map(|(var, value)| Binding::Let(var, value)).collect(),
                *body,
            ),
            ExprKind::Apply(inner, mut earlier) if arguments.iter().all(is_inert) => {
                earlier.extend(arguments);
                Expr { kind: ExprKind::Apply(inner, earlier), ty, span: function.span }
            }
            ExprKind::Block(bindings, result) => block(bindings, self.apply(*result, arguments, ty, span)),
            _ => Expr { kind: ExprKind::Apply(function.into(), arguments), ty, span },
        }
    }

    /// An operation of type `ty` with any number of arguments.
    fn expand_operation(
        &mut self,
        operation: &Operation,
        arity: usize,
        mut ty: TypeId,
        mut arguments: Vec<Expr>,
        span: Span,
    ) -> Expr {
        let rest = arguments.split_off(arity.min(arguments.len()));
        let (mut bindings, mut parameters) = (Vec::new(), Vec::new());
        if arguments.len() < arity {
            arguments =
                arguments.into_iter().map(|argument| self.evaluate_now(argument, &mut bindings)).collect();
        }
        for position in 0..arity {
            let parameter;
            (parameter, ty) = self.graph.arrow(ty).expect("an operation has an arrow for each operand");
            if position == arguments.len() {
                let var = self.variable("", parameter);
                parameters.push(var);
                arguments.push(self.mention(var, span));
            }
        }
        let expansion = self.perform(operation, arguments, ty, span);
        if !parameters.is_empty() {
            return block(bindings, self.lambda(parameters, expansion, span));
        }
        let result =
            rest.iter().fold(ty, |ty, _| self.graph.arrow(ty).expect("the arguments have been checked").1);
        self.apply(expansion, rest, result, span)
    }
}
