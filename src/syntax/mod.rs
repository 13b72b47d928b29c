//! Reads source text, by OCaml's lexical rules and precedence.
//!
//! The tree is at most [`DEEPEST`] levels deep, so later passes may recurse over it. What a long
//! program repeats (`let`, `;`, `::` and the elements of a literal) is a sequence and adds no depth.

pub mod ast;
mod feature;
#[cfg(feature = "cli")]
mod layout;
mod lexer;
mod literal;
mod parser;
mod precedence;
mod print;

pub use feature::Feature;
pub use parser::{check_length, parse, parse_expression, parse_with_depth};
pub use print::print;
#[cfg(feature = "cli")]
pub use {layout::layout, lexer::words, parser::Progress, parser::progress, print::value_name};

/// The limit on the nesting of expressions, patterns, types and modules.
pub const DEEPEST: usize = 10_000;
