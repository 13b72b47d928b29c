//! What the passes over Core may ask about a program. A pass keeps no analysis of its own.
//!
//! | module | answers |
//! |---|---|
//! | [`effects`] | what a statement, a block or a function may do, through its calls |
//! | [`flow`] | which pointers may be aliases, and which reals vary |
//! | [`uses`] | how often a variable is used, and whether a pointer escapes |
//! | [`affine`] | how ints are related, and how they move from one iteration to the next |
//! | [`reductions`] | which running totals are only added to |
//! | [`dependence`] | whether one iteration of a loop can see another |
//!
//! Each is computed when it is asked for and never updated, so none can go stale unnoticed.

pub mod affine;
pub mod dependence;
pub mod effects;
pub mod flow;
pub mod reductions;
pub mod uses;
