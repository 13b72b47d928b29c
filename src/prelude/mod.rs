//! The text of the prelude, which is written in mljit.

use crate::support::source::Author;

/// The files whose names need no qualifier, in the order in which they are checked.
pub const UNQUALIFIED: [(&str, &str); 3] = [
    ("Stdlib", include_str!("stdlib.ml")),
    ("Numerics", include_str!("numerics.ml")),
    ("Derivatives", include_str!("derivatives.ml")),
];

/// Each is checked only if a program names it.
const MODULES: [(&str, &str); 19] = [
    ("Array", include_str!("array.ml")),
    ("Bool", include_str!("bool.ml")),
    ("Bytes", include_str!("bytes.ml")),
    ("Char", include_str!("char.ml")),
    ("Either", include_str!("either.ml")),
    ("Float", include_str!("float.ml")),
    ("Fun", include_str!("fun.ml")),
    ("Int", include_str!("int.ml")),
    ("Lazy", include_str!("lazy.ml")),
    ("List", include_str!("list.ml")),
    ("Matrix", include_str!("matrix.ml")),
    ("Ode", include_str!("ode.ml")),
    ("Option", include_str!("option.ml")),
    ("Printexc", include_str!("printexc.ml")),
    ("Printf", include_str!("printf.ml")),
    ("Rng", include_str!("rng.ml")),
    ("Solve", include_str!("solve.ml")),
    ("String", include_str!("string.ml")),
    ("Undefined", include_str!("undefined.ml")),
];

/// The rest of a module, which is checked only if a program opens it or wants more than its first part.
const SEQUELS: [(&str, &str); 1] = [("Matrix", include_str!("matrix_solve.ml"))];

/// The modules that only the prelude may name.
const PRIVATE: [(&str, &str); 3] = [
    ("Fixed", include_str!("fixed.ml")),
    ("Internal", include_str!("internal.ml")),
    ("Lu", include_str!("lu.ml")),
];

/// The text of a module, if `reader` may see it.
pub fn module(name: &str, reader: Author) -> Option<&'static str> {
    let private = PRIVATE.iter().filter(|_| reader == Author::Prelude);
    MODULES.iter().chain(private).find(|(found, _)| *found == name).map(|(_, text)| *text)
}

/// The text of the rest of a module, if it has two parts.
pub fn sequel(name: &str) -> Option<&'static str> {
    SEQUELS.iter().find(|(found, _)| *found == name).map(|(_, text)| *text)
}

/// Whether a module is the prelude's even beside a file of its name. This list must never grow, or
/// a new module would change the meaning of old programs.
pub fn is_reserved(name: &str) -> bool {
    matches!(name, "Array" | "Float" | "List" | "Matrix" | "Option" | "Printf")
}

/// The values that a module has beyond OCaml's module of its name. Opening it does not let them hide
/// the program's own.
pub fn extensions(module: &str) -> impl Iterator<Item = &'static str> + use<> {
    let names = match module {
        "Array" => "dot max min sum",
        "List" => "sum",
        "Stdlib" => {
            "attempt cbrt checkpoint deriv digamma erf erfc grad hessian hvp iterate jacobian jacobian_fwd \
             jacobian_rev jvp lgamma log2 logsumexp pi polygamma powi print real_of_int relu sigmoid sign \
             softmax softplus stop_gradient sum value_and_grad vjp with_gradient"
        }
        _ => "",
    };
    names.split_whitespace()
}

/// The modules that a program may name.
pub fn module_names() -> impl Iterator<Item = &'static str> {
    MODULES.iter().map(|(name, _)| *name)
}

#[cfg(test)]
pub mod tests;
