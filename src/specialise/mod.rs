//! From the typed tree to Core, in three passes.
//!
//! 1. [`monomorphise`] removes type parameters, and definitions that nothing uses.
//! 2. [`defunctionalise`] removes function values. It comes second because it tells closures apart
//!    by their lambdas, and one generic lambda is many.
//! 3. [`flatten`] spreads aggregates over words. It comes last because data and closures can be
//!    recursive through each other, so boxing is decided for both at once.

mod defunctionalise;
mod flatten;
mod literals;
mod monomorphise;

pub use defunctionalise::defunctionalise;
pub use flatten::{Detail, ExceptionTable, Raising, flatten};
pub use monomorphise::{Monomorphic, monomorphise};

use crate::ir::typed::{Expr, ExprKind};
use crate::support::source::{Author, Sources, Span};

/// How many nodes of the typed tree one pass may make by copying, beyond a first copy of each.
const MOST_COPIED: usize = 1_000_000;

/// A span, if it is one that may be reported.
fn site(sources: &Sources, span: Span) -> Option<Span> {
    (sources[span.file].author == Author::User).then_some(span)
}

/// Whether evaluating `expr` surely does nothing but yield its value.
fn is_inert(expr: &Expr) -> bool {
    match &expr.kind {
        ExprKind::Literal(_) | ExprKind::Var(..) | ExprKind::Lambda(..) => true,
        ExprKind::Construct { fields: parts, .. } | ExprKind::Array(parts) | ExprKind::List(parts) => {
            parts.iter().all(is_inert)
        }
        ExprKind::Field(record, _) => is_inert(record),
        ExprKind::Apply(..)
        | ExprKind::Builtin(..)
        | ExprKind::Block(..)
        | ExprKind::SetField(..)
        | ExprKind::If(..)
        | ExprKind::Match { .. }
        | ExprKind::Switch { .. }
        | ExprKind::For { .. }
        | ExprKind::While(..) => false,
    }
}
