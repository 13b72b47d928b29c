//! Reads source text, by OCaml's lexical rules and precedence.
//!
//! The tree is at most [`DEEPEST`] levels deep, so later passes may recurse over it. What a long
//! program repeats (`let`, `;`, `::` and the elements of a literal) is a sequence and adds no depth.

pub mod ast;
mod feature;
mod lexer;
mod literal;
mod parser;
mod precedence;
mod print;

pub use feature::Feature;
pub use lexer::{Token, tokenise, words};
pub use parser::{Progress, check_length, parse, parse_expression, parse_with_depth, progress};
pub use precedence::Level;
pub use print::{module_item, print, value_name, value_path};

/// The limit on the nesting of expressions, patterns, types and modules.
pub const DEEPEST: usize = 10_000;
