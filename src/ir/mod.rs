//! The intermediate representations, in the order that a program passes through them. Each has a
//! printer and a checker.

pub mod core;
pub mod first_order;
pub mod low;
pub mod typed;
