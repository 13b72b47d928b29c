//! The text of the prelude, which is written in mljit.

use crate::support::source::{Author, Sources};

/// The files whose names need no qualifier, in the order in which they are checked.
pub const UNQUALIFIED: [(&str, &str); 3] = [
    ("Stdlib", include_str!("stdlib.ml")),
    ("Numerics", include_str!("numerics.ml")),
    ("Derivatives", include_str!("derivatives.ml")),
];

/// Each is checked only if a program names it.
const MODULES: &[(&str, &str)] = &[
    ("Array", include_str!("array.ml")),
    ("ArrayLabels", include_str!("arraylabels.ml")),
    ("Atomic", include_str!("atomic.ml")),
    ("Bool", include_str!("bool.ml")),
    ("Buffer", include_str!("buffer.ml")),
    ("Bytes", include_str!("bytes.ml")),
    ("BytesLabels", include_str!("byteslabels.ml")),
    ("Char", include_str!("char.ml")),
    ("Complex", include_str!("complex.ml")),
    ("Digest", include_str!("digest.ml")),
    ("Either", include_str!("either.ml")),
    ("Float", include_str!("float.ml")),
    ("Format", include_str!("format.ml")),
    ("Fun", include_str!("fun.ml")),
    ("Gc", include_str!("gc.ml")),
    ("Hashtbl", include_str!("hashtbl.ml")),
    ("In_channel", include_str!("in_channel.ml")),
    ("Int", include_str!("int.ml")),
    ("Int32", include_str!("int32.ml")),
    ("Int64", include_str!("int64.ml")),
    ("Lazy", include_str!("lazy.ml")),
    ("List", include_str!("list.ml")),
    ("ListLabels", include_str!("listlabels.ml")),
    ("Map", include_str!("map.ml")),
    ("Matrix", include_str!("matrix.ml")),
    ("Ode", include_str!("ode.ml")),
    ("Option", include_str!("option.ml")),
    ("Out_channel", include_str!("out_channel.ml")),
    ("Printexc", include_str!("printexc.ml")),
    ("Printf", include_str!("printf.ml")),
    ("Queue", include_str!("queue.ml")),
    ("Random", include_str!("random.ml")),
    ("Result", include_str!("result.ml")),
    ("Rng", include_str!("rng.ml")),
    ("Scanf", include_str!("scanf.ml")),
    ("Seq", include_str!("seq.ml")),
    ("Set", include_str!("set.ml")),
    ("Solve", include_str!("solve.ml")),
    ("Stack", include_str!("stack.ml")),
    ("StdLabels", include_str!("stdlabels.ml")),
    ("String", include_str!("string.ml")),
    ("StringLabels", include_str!("stringlabels.ml")),
    ("Sys", include_str!("sys.ml")),
    ("Uchar", include_str!("uchar.ml")),
    ("Undefined", include_str!("undefined.ml")),
    ("Unit", include_str!("unit.ml")),
];

/// The rest of a module, which is checked only if a program opens it or wants more than its first part.
const SEQUELS: &[(&str, &str)] = &[
    ("Array", include_str!("array_rest.ml")),
    ("Bytes", include_str!("bytes_rest.ml")),
    ("Either", include_str!("either_rest.ml")),
    ("Float", include_str!("float_rest.ml")),
    ("List", include_str!("list_rest.ml")),
    ("Matrix", include_str!("matrix_solve.ml")),
    ("Option", include_str!("option_rest.ml")),
    ("Printf", include_str!("printf_rest.ml")),
    ("Stdlib", include_str!("stdlib_rest.ml")),
    ("String", include_str!("string_rest.ml")),
];

/// The modules that only the prelude may name.
const PRIVATE: &[(&str, &str)] = &[
    ("Balanced", include_str!("balanced.ml")),
    ("Binary", include_str!("binary.ml")),
    ("Ending", include_str!("ending.ml")),
    ("Fixed", include_str!("fixed.ml")),
    ("Formats", include_str!("formats.ml")),
    ("Hashing", include_str!("hashing.ml")),
    ("Input", include_str!("input.ml")),
    ("Internal", include_str!("internal.ml")),
    ("Lu", include_str!("lu.ml")),
    ("Numerals", include_str!("numerals.ml")),
    ("Packing", include_str!("packing.ml")),
    ("Pretty", include_str!("pretty.ml")),
    ("Scanner", include_str!("scanner.ml")),
    ("Sized", include_str!("sized.ml")),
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

/// The names that a module had in the first release, if it was there. Each line of the file starts
/// with a module. It must never grow, or an `open` would change the meaning of old programs.
pub fn original_names(module: &str) -> impl Iterator<Item = &'static str> {
    let lines = include_str!("original.txt").lines().filter_map(|line| line.split_once(' '));
    lines.filter(move |&(found, _)| found == module).flat_map(|(_, names)| names.split_whitespace())
}

/// Those of its original values that OCaml's module of the same name lacks.
pub fn extensions(module: &str) -> impl Iterator<Item = &'static str> + use<> {
    let names = match module {
        "Array" => "dot max min sum",
        "List" => "sum",
        "Stdlib" => {
            "cbrt checkpoint deriv digamma erf erfc grad hessian hvp iterate jacobian jacobian_fwd \
             jacobian_rev jvp lgamma log2 logsumexp pi polygamma powi print real_of_int relu sigmoid sign \
             softmax softplus stop_gradient sum value_and_grad vjp with_gradient"
        }
        _ => "",
    };
    names.split_whitespace()
}

/// Whether a program has named this module.
pub fn is_among(sources: &Sources, module: &str) -> bool {
    sources
        .values()
        .any(|file| file.author == Author::Prelude && file.name.trim_matches(['<', '>']) == module)
}

/// The modules that a program may name.
pub fn module_names() -> impl Iterator<Item = &'static str> {
    MODULES.iter().map(|(name, _)| *name)
}

#[cfg(test)]
pub mod tests;
