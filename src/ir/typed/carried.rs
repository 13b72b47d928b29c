//! Describes values that outlive their program, so that another can take them up.
//!
//! Note [Carrying closures]
//! A program's entry usually takes and gives only data, since how a closure is held depends on the
//! whole program. That of a session's phrase takes and gives anything, with a [`Holding`] for each
//! value to say which closures it has where. So a closure that was known stays known, and two
//! places that shared a lambda set share one again.
//!
//! A closure's lambda may be buried in a generic function, or in a phrase that must not run again.
//! So it leaves as [`Code`]: a copy at its own types, which takes its captures as parameters. The
//! next program defines that at its top level, and the closure is a partial application of it.
//!
//! ```text
//! let counter () = let n = ref 0 in fun () -> incr n; !n
//! let c = counter ()              c is  (fun n () -> incr n; !n)  given one ref
//! ```

use super::{Expr, TypeId, Types, Var, Variable};
use crate::support::source::Span;
use cranelift_entity::{PrimaryMap, entity_impl};
use rustc_hash::FxHashMap;
use std::sync::Arc;

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct HoldingId(u32);
entity_impl!(HoldingId, "holding");

pub type Holdings = PrimaryMap<HoldingId, Holding>;

/// One of the specialiser's shapes, apart from its program.
#[derive(Clone, Debug)]
pub struct Holding {
    pub ty: TypeId,
    /// Whether it is one known closure, or an immutable product whose parts may be.
    pub is_static: bool,
    /// An array has one, whose part is its element. One that no value has may be left out.
    pub cases: Vec<Option<HeldCase>>,
}

/// A case of data, or a closure.
#[derive(Clone, Debug)]
pub struct HeldCase {
    pub code: Option<Arc<Code>>,
    pub parts: Vec<HoldingId>,
}

/// A function with no type parameters, which uses nothing from outside but the top level.
#[derive(Debug)]
pub struct Code {
    pub name: String,
    pub span: Span,
    pub parameters: Vec<Var>,
    pub body: Expr,
    /// It has variables and types of its own.
    pub variables: PrimaryMap<Var, Variable>,
    pub types: Arc<Types>,
    /// The variables that stand for top-level ones, each at some type arguments.
    pub imports: FxHashMap<Var, (Var, Vec<TypeId>)>,
}

/// What an entry's parameters hold.
#[derive(Debug, Default)]
pub struct Incoming {
    pub holdings: Holdings,
    pub parameters: Vec<HoldingId>,
    /// The top-level function that each closure's code has become. The entry mentions them all.
    pub functions: Vec<(Arc<Code>, Var)>,
}

/// What the result of such an entry holds.
pub struct Outgoing {
    pub holdings: Holdings,
    pub types: Arc<Types>,
    pub result: HoldingId,
    /// For each closure that came in as a case of a lambda set, which case it is now.
    pub renumbered: FxHashMap<(HoldingId, usize), usize>,
}

impl Holding {
    /// Those of a case that some value has.
    pub fn parts(&self, case: usize) -> &[HoldingId] {
        &self.cases[case].as_ref().expect("only cases without values are left out").parts
    }
}
