//! What inference is given and what it hands on.

use super::Meanings;
use crate::ir::typed::{Program, Var};
use crate::support::diagnostic::Diagnostic;
use crate::support::source::{File, Span};

/// Finds the files of the modules that a program names but does not define.
pub trait Loader {
    /// The file with this name, such as `foo.ml`, beside the root file; `None` if there is none.
    /// An error says why a file that is there cannot be read.
    fn load(&mut self, name: &str) -> Result<Option<File>, String>;

    /// The name and the number of parameters of each function that the host supplies.
    fn host_functions(&self) -> Vec<(String, u8)> {
        Vec::new()
    }
}

/// The loader of a program given as a string.
pub struct NoFiles;

impl Loader for NoFiles {
    fn load(&mut self, _: &str) -> Result<Option<File>, String> {
        Ok(None)
    }
}

/// A well-typed program.
#[derive(Clone, Debug)]
pub struct Checked {
    pub program: Program,
    pub warnings: Vec<Diagnostic>,
    /// The values that the root file defines, in its modules too, in order. Shadowed ones are kept.
    pub definitions: Vec<Definition>,
    pub meanings: Meanings,
    /// The function that runs what `at_exit` was given, if the program could have given it anything.
    pub at_exit: Option<Var>,
}

/// A top-level value of the root file.
#[derive(Clone, Debug)]
pub struct Definition {
    /// Qualified inside a module, as in `Model.loss`.
    pub name: String,
    /// It may be generic. A parameter that nothing decides should be taken to be `real`.
    pub var: Var,
    pub span: Span,
    /// Its type, as `mljit check` prints it.
    pub signature: String,
    /// The parameters written in its definition, with the names of those that are plain
    /// variables. Its type may have more arrows than this.
    pub parameters: Vec<Option<String>>,
    /// Whether evaluating the top level uses it, directly or through other definitions.
    pub is_used_at_top_level: bool,
}

impl Checked {
    /// The last definition with this name, which may be qualified.
    pub fn lookup(&self, name: &str) -> Option<&Definition> {
        self.definitions.iter().rfind(|definition| definition.name == name)
    }
}
