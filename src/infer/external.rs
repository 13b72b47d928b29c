//! The prelude's `external` declarations, and what their uses expand to.
//!
//! A string names a row of the table of primitives, or with a `%`, one of the operations here. Two
//! rows are the `int` and `real` sides of an overloaded operation. In the type, a variable whose
//! name starts with `num` is a number, and one whose name starts with `data` holds no function.

use super::build::{block, builtin, conditional, construct, field};
use super::format::{Destination, Segment};
use super::graph::{Class, Demand, Purpose};
use super::scope::{Meaning, STDLIB, Space};
use super::{Checker, Checking, Referent, Role};
use crate::ir::typed::{Arm, Builtin, Expr, ExprKind, Failure, Literal, Parameter, Standard, TypeId};
use crate::primitive::{Comparison, Foreign, Primitive, Sort, Visibility};
use crate::support::source::Span;
use crate::support::undefined::UndefinedKind;
use crate::syntax::Feature;
use crate::syntax::ast::{self, Name};
use mljit_runtime::service::Service;
use rustc_hash::FxHashMap;

/// A name that stands for an operation, whose type is generic over these parameters.
pub struct External {
    pub operation: Operation,
    pub arity: usize,
    pub generic: Vec<Parameter>,
    pub ty: TypeId,
}

/// What the use of an [`External`] expands to.
#[derive(Clone)]
pub enum Operation {
    Builtin(Builtin),
    Power,
    /// `=` or `<>`, whose operand at `constant` is `[||]` or a constructor without fields.
    IsConstant {
        relation: Comparison,
        constant: usize,
    },
    And,
    Or,
    Not,
    /// `!=`
    NotSame,
    Identity,
    Ignore,
    /// `f @@ x`
    Apply,
    /// `x |> f`
    Pipe,
    /// Makes a record of one field: a ref, a char, bytes or a sized int.
    Wrap,
    Field(usize),
    Assign,
    /// Adds this to an `int ref`.
    Step(i64),
    /// Has no type until it is given its format.
    Printf(Destination),
    Formatted(Destination, Vec<Segment>),
}

impl Operation {
    fn named(names: &[String]) -> Option<Self> {
        let builtin = match names {
            [int, real] => Builtin::Overloaded { int: Primitive::named(int)?, real: Primitive::named(real)? },
            [name] => match name.strip_prefix('%') {
                None => Builtin::Primitive(Primitive::named(name)?),
                Some(name) => return Self::inline(name).or_else(|| named_builtin(name).map(Self::Builtin)),
            },
            _ => return None,
        };
        Some(Self::Builtin(builtin))
    }

    fn inline(name: &str) -> Option<Self> {
        Some(match name {
            "power" => Self::Power,
            "and" => Self::And,
            "or" => Self::Or,
            "not" => Self::Not,
            "not_same" => Self::NotSame,
            "identity" => Self::Identity,
            "ignore" => Self::Ignore,
            "apply" => Self::Apply,
            "pipe" => Self::Pipe,
            "ref" | "wrap" => Self::Wrap,
            "first" | "unwrap" => Self::Field(0),
            "second" => Self::Field(1),
            "assign" => Self::Assign,
            "increment" => Self::Step(1),
            "decrement" => Self::Step(-1),
            "printf" => Self::Printf(Destination::Output),
            "sprintf" => Self::Printf(Destination::String),
            _ => return None,
        })
    }

    /// A use of it at the type `ty`.
    pub fn referent(&self, ty: TypeId) -> Referent {
        match self {
            Self::Builtin(builtin) => Referent::Builtin(*builtin, ty),
            Self::Power => Referent::Power,
            Self::Identity => Referent::Identity(ty),
            Self::Printf(_) | Self::Formatted(_, _) => Referent::Formatted(ty),
            Self::IsConstant { .. }
            | Self::And
            | Self::Or
            | Self::Not
            | Self::NotSame
            | Self::Ignore
            | Self::Apply
            | Self::Pipe
            | Self::Wrap
            | Self::Field(_)
            | Self::Assign
            | Self::Step(_) => Referent::Structural,
        }
    }

    /// Why it needs data, if it does.
    fn purpose(&self) -> Purpose {
        match self {
            Self::Builtin(Builtin::Relation(_) | Builtin::Compare | Builtin::Hash) => Purpose::Compare,
            Self::Builtin(Builtin::Show) => Purpose::Print,
            _ => Purpose::Differentiate,
        }
    }
}

fn named_builtin(name: &str) -> Option<Builtin> {
    let invalid = |kind| Failure::raising(Standard::InvalidArgument, kind);
    Some(match name {
        "zero" => Builtin::Zero,
        "equal" => Builtin::Relation(Comparison::Equal),
        "not_equal" => Builtin::Relation(Comparison::NotEqual),
        "less" => Builtin::Relation(Comparison::Less),
        "less_equal" => Builtin::Relation(Comparison::LessEqual),
        "greater" => Builtin::Relation(Comparison::Greater),
        "greater_equal" => Builtin::Relation(Comparison::GreaterEqual),
        "compare" => Builtin::Compare,
        "same" => Builtin::Same,
        "identical" => Builtin::Identical,
        "swap_region" => Builtin::SwapRegion,
        "in_region" => Builtin::InRegion,
        "length" => Builtin::Length,
        "get" => Builtin::Get,
        "set" => Builtin::Set,
        "get_unchecked" => Builtin::GetUnchecked,
        "allocate" => Builtin::Allocate,
        "matrix_product" => Builtin::MatrixProduct,
        "initialise" => Builtin::Initialise,
        "fail" => Builtin::Fail(Failure::raising(Standard::Failure, UndefinedKind::Failure)),
        "fail_argument" => Builtin::Fail(invalid(UndefinedKind::Failure)),
        "fail_not_found" => Builtin::Fail(Failure::raising(Standard::NotFound, UndefinedKind::Failure)),
        "fail_index" => Builtin::Fail(invalid(UndefinedKind::Index)),
        "fail_kink" => Builtin::Fail(Failure { kind: UndefinedKind::Kink, exception: None }),
        "fail_overflow" => Builtin::Fail(Failure { kind: UndefinedKind::Overflow, exception: None }),
        "fail_shape" => Builtin::Fail(invalid(UndefinedKind::Shape)),
        "require" => Builtin::Require(Failure::raising(Standard::Failure, UndefinedKind::Failure)),
        "require_argument" => Builtin::Require(invalid(UndefinedKind::Failure)),
        "require_index" => Builtin::Require(invalid(UndefinedKind::Index)),
        "require_shape" => Builtin::Require(invalid(UndefinedKind::Shape)),
        "raise" => Builtin::Raise,
        "attempt" => Builtin::Attempt,
        "describe" => Builtin::Describe,
        "concat" => Builtin::Concat,
        "string_length" => Builtin::StringLength,
        "byte_at" => Builtin::ByteAt,
        "pack" => Builtin::Pack,
        "format" => Builtin::Format,
        "string_of_real" => Builtin::StringOfReal,
        "show" => Builtin::Show,
        "print" => Builtin::Print,
        "flush" => Builtin::Flush,
        "jvp" => Builtin::Jvp,
        "vjp" => Builtin::Vjp,
        "jacobian_columns" => Builtin::JacobianColumns,
        "jacobian_rows" => Builtin::JacobianRows,
        "nesting" => Builtin::Nesting,
        "mute" => Builtin::Mute,
        "stop_gradient" => Builtin::StopGradient,
        "checkpoint" => Builtin::Checkpoint,
        "detached" => Builtin::Detached,
        "with_gradient" => Builtin::WithGradient,
        "hash" => Builtin::Hash,
        _ => Builtin::Service(Service::ALL.iter().find(|(_, found)| *found == name)?.0),
    })
}

impl Checker<'_> {
    pub(super) fn declare_primitives(&mut self) {
        let (int, bool, real) = (self.basic.int, self.basic.bool, self.basic.real);
        let of_sort = |sort: &Sort| match sort {
            Sort::Int => int,
            Sort::Bool => bool,
            Sort::Real => real,
        };
        for &primitive in
            Primitive::ALL.iter().filter(|primitive| primitive.row().visibility == Visibility::Public)
        {
            let row = primitive.row();
            let ty = self.function_type(row.operands.iter().map(of_sort), of_sort(&row.result));
            let operation = Operation::Builtin(Builtin::Primitive(primitive));
            let external = self.externals.push(External {
                operation,
                arity: row.operands.len(),
                generic: Vec::new(),
                ty,
            });
            self.modules[STDLIB].bind(Space::Value, &row.name.into(), Meaning::External(external));
        }
    }

    /// They are in the scope of each of the user's files, so they hide no name from the prelude.
    pub(super) fn declare_host_functions(&mut self) {
        for (index, (name, arity)) in (0..).zip(self.loader.host_functions()) {
            let real = self.basic.real;
            let ty = self.function_type((0..arity).map(|_| real), real);
            let operation = Operation::Builtin(Builtin::Foreign(Foreign { index, arity, order: 0 }));
            let external =
                self.externals.push(External { operation, arity: arity.into(), generic: Vec::new(), ty });
            self.file.scope.bind(Space::Value, &name.into(), Meaning::External(external));
        }
    }

    pub(super) fn declare_external(
        &mut self,
        name: &Name,
        syntax: &ast::Type,
        names: &[String],
    ) -> Checking<()> {
        if self.file.role != Role::Prelude {
            return Err(Feature::Externals.refuse(name.span).into());
        }
        let operation = Operation::named(names)
            .unwrap_or_else(|| panic!("the prelude names no operation with {names:?}"));
        let (mut generic, mut variables) = (Vec::new(), FxHashMap::default());
        let ty = self.written_type(syntax, &mut |checker, variable, site| {
            let variable = variable.expect("the prelude names its type variables");
            Ok(*variables.entry(variable.text.clone()).or_insert_with(|| {
                let (parameter, ty) = checker.graph.parameter(match &variable.text {
                    text if text.starts_with("'num") => Class::Number,
                    text if text.starts_with("'data") => {
                        Class::Data(Demand { purpose: operation.purpose(), site })
                    }
                    _ => Class::Any,
                });
                generic.push(parameter);
                ty
            }))
        })?;
        let results = std::iter::successors(Some(ty), |&ty| self.graph.arrow(ty).map(|(_, to)| to));
        let external = self.externals.push(External { operation, arity: results.count() - 1, generic, ty });
        self.file.scope.bind(Space::Value, &name.text, Meaning::External(external));
        Ok(())
    }

    /// An operation with exactly its operands, and a result of type `ty`.
    pub(super) fn perform(
        &mut self,
        operation: &Operation,
        operands: Vec<Expr>,
        ty: TypeId,
        span: Span,
    ) -> Expr {
        let mut operands = operands.into_iter();
        let mut next = || operands.next().expect("an operation is given all of its operands");
        let truth = |value| self.literal(Literal::Bool(value), span);
        let assign = |target: Expr, value: Expr| Expr {
            kind: ExprKind::SetField(target.into(), 0, value.into()),
            ty,
            span,
        };
        match operation {
            Operation::Builtin(which) => builtin(*which, operands.collect(), ty, span),
            Operation::Formatted(destination, segments) => {
                self.formatted(*destination, segments, operands.collect(), span)
            }
            Operation::Printf(_) => unreachable!("a format is read before the arguments"),
            Operation::Power => {
                let (base, exponent) = (next(), next());
                let is_whole =
                    matches!(exponent.kind, ExprKind::Literal(Literal::Real(x)) if x.fract() == 0.0);
                let power = if is_whole { Primitive::LiteralPower } else { Primitive::Power };
                builtin(Builtin::Primitive(power), vec![base, exponent], ty, span)
            }
            Operation::IsConstant { relation, constant } => {
                let mut operands = [next(), next()];
                operands.swap(0, *constant);
                let [constant, tested] = operands;
                self.is_constant(*relation, tested, &constant, span)
            }
            Operation::And => conditional(next(), next(), truth(false), span),
            Operation::Or => conditional(next(), truth(true), next(), span),
            Operation::Not => conditional(next(), truth(false), truth(true), span),
            Operation::NotSame => conditional(
                builtin(Builtin::Same, operands.collect(), ty, span),
                truth(false),
                truth(true),
                span,
            ),
            Operation::Identity => next(),
            Operation::Ignore => self.discard(next()),
            Operation::Wrap => construct(0, vec![next()], ty, span),
            Operation::Field(position) => field(next(), *position, ty, span),
            Operation::Assign => assign(next(), next()),
            Operation::Apply => {
                let function = next();
                let site = function.span;
                self.apply(function, vec![next()], ty, site)
            }
            Operation::Pipe => {
                let mut bindings = Vec::new();
                let (argument, function) = (self.evaluate_now(next(), &mut bindings), next());
                let site = function.span;
                block(bindings, self.apply(function, vec![argument], ty, site))
            }
            Operation::Step(step) => {
                let (mut bindings, int) = (Vec::new(), self.basic.int);
                let target = self.evaluate_now(next(), &mut bindings);
                let terms =
                    vec![field(target.clone(), 0, int, span), self.literal(Literal::Int(*step), span)];
                block(
                    bindings,
                    assign(target, builtin(Builtin::Primitive(Primitive::IntAdd), terms, int, span)),
                )
            }
        }
    }

    fn is_constant(&self, relation: Comparison, tested: Expr, constant: &Expr, span: Span) -> Expr {
        let ty = self.basic.bool;
        let (&ExprKind::Construct { case, .. }, Some(data)) =
            (&constant.kind, self.graph.declared(constant.ty))
        else {
            let length = builtin(Builtin::Length, vec![tested], self.basic.int, span);
            return builtin(
                Builtin::Relation(relation),
                vec![length, self.literal(Literal::Int(0), span)],
                ty,
                span,
            );
        };
        let answer =
            |is_equal| self.literal(Literal::Bool(is_equal == (relation == Comparison::Equal)), span);
        let arms = vec![Arm { case, fields: Vec::new(), body: answer(true) }];
        let default = (self.graph.data[data].cases.len() > 1).then(|| answer(false).into());
        Expr { kind: ExprKind::Match { scrutinee: tested.into(), arms, default }, ty, span }
    }
}
