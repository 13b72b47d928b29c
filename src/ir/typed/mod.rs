//! The typed tree: what inference makes and specialisation consumes.
//!
//! It is higher-order and explicitly polymorphic. Modules, nested patterns, formats and syntactic
//! sugar are gone. Every variable is bound once in the whole program. Operands are evaluated left
//! to right, and a function before its arguments.

mod builtin;
pub mod carried;
mod check;
mod exception;
mod notation;
mod print;
mod types;
mod walk;

pub use crate::syntax::ast::{Direction, Literal, Ordinal, OrdinalKind};
pub use builtin::Builtin;
pub use check::check;
pub use exception::{Exceptions, Failure, STAMP, Standard, split_requirement};
pub use notation::{Outline, letters, write_type};
pub use print::Listing;
pub use types::{Case, Data, DataId, Field, Form, Parameter, Type, TypeId, Types};

use crate::support::source::Span;
use cranelift_entity::{PrimaryMap, entity_impl};
use std::sync::Arc;

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Var(u32);
entity_impl!(Var, "v");

#[derive(Clone, Debug)]
pub struct Variable {
    /// The user's name for it; empty for a temporary.
    pub name: String,
    /// What a `let` generalised. Functions of one `let rec` all list the same parameters.
    pub generic: Vec<Parameter>,
    pub ty: TypeId,
}

/// The top level of a program, its modules and the prelude, flattened in evaluation order.
#[derive(Clone, Debug)]
pub struct Program {
    pub types: Types,
    pub variables: PrimaryMap<Var, Variable>,
    pub items: Vec<Binding>,
}

/// What a call evaluates after the top level, which may use its parameters. Its types have no
/// parameters.
#[derive(Clone, Debug)]
pub struct Entry {
    pub parameters: Vec<Var>,
    pub body: Expr,
    /// Without this it takes and gives only data. See Note [Carrying closures].
    pub incoming: Option<Arc<carried::Incoming>>,
}

#[derive(Clone, Debug)]
pub enum Binding {
    /// A generic variable's expression has no effect and cannot fail, so it may be evaluated once per
    /// instance, or never.
    Let(Var, Expr),
    /// Every expression is a [`ExprKind::Lambda`].
    Recursive(Vec<(Var, Expr)>),
    Discard(Expr),
}

#[derive(Clone, Debug)]
pub struct Expr {
    pub kind: ExprKind,
    pub ty: TypeId,
    /// Where a failure of this node is reported: an operator's token, or the call or `match`.
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum ExprKind {
    Literal(Literal),
    /// With one type for each of the variable's generic parameters, in recursive uses too.
    Var(Var, Vec<TypeId>),
    /// Curried: the body runs once all parameters, at least one, are given.
    Lambda(Vec<Var>, Box<Expr>),
    Apply(Box<Expr>, Vec<Expr>),
    /// Always given all of its arguments.
    Builtin(Builtin, Vec<Expr>),
    Block(Vec<Binding>, Box<Expr>),
    /// A tuple, a record or a variant, as the node's type says. Only variants have a case but 0.
    Construct {
        case: usize,
        fields: Vec<Expr>,
    },
    /// A component of a tuple or a field of a record.
    Field(Box<Expr>, usize),
    SetField(Box<Expr>, usize, Box<Expr>),
    Array(Vec<Expr>),
    List(Vec<Expr>),
    If(Box<Expr>, Box<Expr>, Box<Expr>),
    /// One level of a variant. There is a default exactly when some case has no arm.
    Match {
        scrutinee: Box<Expr>,
        arms: Vec<Arm>,
        default: Option<Box<Expr>>,
    },
    /// A choice among distinct ints.
    Switch {
        scrutinee: Box<Expr>,
        arms: Vec<(i64, Expr)>,
        default: Box<Expr>,
    },
    For {
        index: Var,
        first: Box<Expr>,
        last: Box<Expr>,
        direction: Direction,
        body: Box<Expr>,
    },
    While(Box<Expr>, Box<Expr>),
}

#[derive(Clone, Debug)]
pub struct Arm {
    pub case: usize,
    /// One variable for each field of the case.
    pub fields: Vec<Var>,
    pub body: Expr,
}
