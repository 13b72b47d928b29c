//! Type inference: from source text to the typed tree.

mod checked;

pub use checked::{Checked, Definition, Loader, NoFiles};

use crate::diagnostic::{Diagnostic, Kind};
use crate::source::{File, Sources};

/// Parses and checks `root`, the modules it names and the prelude.
pub fn infer(root: File, _loader: &mut dyn Loader) -> (Sources, Result<Checked, Vec<Diagnostic>>) {
    let mut sources = Sources::new();
    sources.push(root);
    (sources, Err(vec![Diagnostic::new(Kind::Unsupported, None, "this build has no type checker")]))
}
