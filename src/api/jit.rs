//! Compiling a program and calling it.

use super::{Error, Function, Module, Value, Warning, complete, on_large_stack};
use crate::entry::{Goal, Signature};
use crate::pipeline::Settings;
use crate::source::File;
use crate::types::NoFiles;
use crate::undefined::Kinks;
use std::{fmt, io};

/// What messages call a program that was given as a string.
const SOURCE_NAME: &str = "<source>";

/// A program compiled to native code.
///
/// Every call is a fresh run of the program, so any number of threads may call one `Jit` at once.
///
/// ```
/// use mljit::{Jit, Value};
///
/// let jit = Jit::compile("let main x = grad (fun v -> Array.dot v v) x")?;
/// assert_eq!(jit.call(&[Value::from([1.0, -2.0])])?, Value::from([2.0, -4.0]));
/// # Ok::<(), mljit::Error>(())
/// ```
pub struct Jit {
    signature: Option<Signature>,
    function: Function,
    warnings: Vec<Warning>,
}

/// The options for compiling a [`Jit`].
///
/// ```
/// use mljit::{Jit, Kinks, Value};
///
/// let jit = Jit::builder().entry("slope").kinks(Kinks::Allow).compile("let slope x = grad relu x")?;
/// assert_eq!(jit.call(&[Value::from(0.0)])?, Value::from(0.0));
/// # Ok::<(), mljit::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Builder {
    entry: Option<String>,
    settings: Settings,
}

impl Jit {
    /// Compiles a program with the default options. It reads no files.
    pub fn compile(source: &str) -> Result<Self, Error> {
        Self::builder().compile(source)
    }

    /// Starts from the default options.
    pub fn builder() -> Builder {
        Builder::default()
    }

    /// Runs the program's top level, then calls `main` with one argument for each parameter.
    ///
    /// An int is accepted for a real, and arguments of type `unit` may be left out. With no `main`,
    /// or a `main ()` that the top level calls itself, the result is `()`. What the program prints
    /// goes to standard output.
    pub fn call(&self, arguments: &[Value]) -> Result<Value, Error> {
        let arguments = complete(self.signature.as_ref(), arguments, Value::unit)?;
        self.function.call(&arguments, &mut io::stdout())
    }

    /// What the compiler had to remark on.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }
}

impl fmt::Debug for Jit {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Jit")
            .field("entry", &self.signature.as_ref().map(|it| &it.name))
            .finish_non_exhaustive()
    }
}

impl Builder {
    /// The top-level definition to call instead of `main`, such as `loss` or `Model.loss`.
    pub fn entry(mut self, name: impl Into<String>) -> Self {
        self.entry = Some(name.into());
        self
    }

    /// What happens at a point that has a value but no derivative.
    pub fn kinks(mut self, kinks: Kinks) -> Self {
        self.settings.kinks = kinks;
        self
    }

    /// The most bytes that one call may use for its heap, its stack and its derivatives together.
    /// The default is half the memory of the machine, or of the container.
    pub fn max_memory(mut self, bytes: usize) -> Self {
        self.settings.memory_limit = Some(bytes);
        self
    }

    /// Compiles a program with these options. It reads no files.
    pub fn compile(&self, source: &str) -> Result<Jit, Error> {
        on_large_stack(|| {
            let root = File::user(SOURCE_NAME.to_owned(), source);
            let mut module = Module::new(root, &mut NoFiles, self.settings)?;
            let mut signature = module.entry(self.entry.as_deref())?;
            if self.entry.is_none() && module.calls_main() {
                signature.take_if(|main| main.parameters.iter().all(|parameter| parameter.is_unit));
            }
            let function = module.compile(Goal::of(signature.as_ref()))?;
            Ok(Jit { signature, function, warnings: module.warnings() })
        })?
    }
}
