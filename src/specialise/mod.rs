//! From the typed tree to Core, in three passes.
//!
//! 1. [`monomorphise`] removes type parameters, and definitions that nothing uses.
//! 2. [`defunctionalise`] removes function values. It comes second because it tells closures apart
//!    by their lambdas, and one generic lambda is many.
//! 3. [`flatten`] spreads aggregates over words. It comes last because data and closures can be
//!    recursive through each other, so boxing is decided for both at once.

mod defunctionalise;
pub mod first_order;
mod flatten;
mod literals;
mod monomorphise;

pub use defunctionalise::defunctionalise;
pub use flatten::flatten;
pub use monomorphise::{Monomorphic, monomorphise};

use crate::source::{Author, Sources, Span};

/// How many nodes of the typed tree one pass may make by copying, beyond a first copy of each.
const MOST_COPIED: usize = 1_000_000;

/// A span, if it is one that may be reported.
fn site(sources: &Sources, span: Span) -> Option<Span> {
    (sources[span.file].author == Author::User).then_some(span)
}
