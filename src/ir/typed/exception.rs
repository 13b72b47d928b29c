//! The type `exn`, and what the built-in failures raise.
//!
//! Note [Exceptions]
//! The whole program is known, so `exn` is an ordinary variant with a case for each declaration.
//! A local declaration makes a new exception each time that it runs. So its case starts with a
//! *stamp*, a fresh array, and a pattern asks whether that is the one in scope.

use super::DataId;
use crate::support::undefined::UndefinedKind;
use cranelift_entity::EntityRef;

/// The name of the field that holds a stamp. See Note [Exceptions].
pub const STAMP: &str = "stamp";

impl DataId {
    /// `exn`, which is the first type to be declared.
    pub fn exception() -> Self {
        Self::new(0)
    }
}

/// The exceptions that the compiler itself raises, in the order in which the prelude declares them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Standard {
    NotFound,
    DivisionByZero,
    Failure,
    InvalidArgument,
    MatchFailure,
    AssertFailure,
}

impl Standard {
    /// Its case of `exn`.
    pub fn case(self) -> usize {
        self as usize
    }
}

/// How an operation fails.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Failure {
    /// What is reported if nothing catches it.
    pub kind: UndefinedKind,
    /// Without one, only `attempt` catches it.
    pub exception: Option<Standard>,
}

impl Failure {
    pub fn raising(exception: Standard, kind: UndefinedKind) -> Self {
        Self { kind, exception: Some(exception) }
    }
}

/// The message of a requirement, and the string that its exception holds. The second follows a `|`,
/// or else is the name before a colon, or else is the whole message.
pub fn split_requirement(text: &str) -> (&str, String) {
    let name = text.split_once(": ").map_or(text, |(name, _)| name);
    let (message, payload) = text.split_once('|').unwrap_or((text, name));
    (message, payload.replace("{}", "_"))
}

/// A set of cases of `exn` that may hold more than it was given: all the late cases share one bit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Exceptions(pub u64);

impl Exceptions {
    pub const NONE: Self = Self(0);
    pub const ALL: Self = Self(u64::MAX);

    pub fn only(case: usize) -> Self {
        Self(1 << case.min(u64::BITS as usize - 1))
    }

    pub fn union(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}
