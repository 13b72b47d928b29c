//! Automatic differentiation: from Core with derivative operators to Core without.
//!
//! [`guard`] first settles where a call is undefined. Then [`differentiate`] expands the operators,
//! innermost first: the macro in `linearise` gives every varying real a `vect`, and `forward`, `lanes`
//! or `transpose` gives `vect` its meaning. The result is ordinary Core, so the next level out needs
//! no special case and cannot confuse its perturbation with another's.

mod auto_checkpoint;
mod domains;
mod expand;
mod forward;
mod guard;
mod instances;
mod jacobian;
mod lanes;
mod linearise;
mod snapshots;
mod transpose;
mod walkers;

pub use domains::Domains;
pub use expand::differentiate;
pub use guard::guard;
pub use walkers::{Walk, Walkers};
