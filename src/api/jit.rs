//! Compiling a program and calling it.

use super::files::{self, Folder};
use super::host::AnyHostFunc;
use super::store::OnPrint;
use super::{
    Cancellation, Error, Func, Function, HostFunc, Module, Store, Value, Warning, complete, contained,
};
use crate::entry::Goal;
use crate::exec::Input;
use crate::infer::{Loader, NoFiles};
use crate::pipeline::Settings;
use crate::support::source::File;
use crate::support::undefined::Kinks;
use indexmap::IndexSet;
use std::fmt;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

/// What messages call a program that was given as a string.
const SOURCE_NAME: &str = "<source>";

/// A program compiled to native code.
///
/// Every call is a fresh run of the program, so any number of threads may call one `Jit` at once.
/// Its code is freed when it and the last of its [`Func`]s are dropped.
///
/// ```
/// use mljit::{Jit, Value};
///
/// let jit = Jit::compile("let main x = grad (fun v -> Array.dot v v) x")?;
/// assert_eq!(jit.call(&[Value::from([1.0, -2.0])])?, Value::from([2.0, -4.0]));
/// # Ok::<(), mljit::Error>(())
/// ```
pub struct Jit {
    store: Arc<Store>,
    entry: Option<Func>,
    /// The code of the entry, or of the top level if there is none.
    function: Arc<Function>,
    names: Vec<String>,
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
#[derive(Clone, Default)]
#[must_use]
pub struct Builder {
    entry: Option<String>,
    settings: Settings,
    hosts: Vec<AnyHostFunc>,
    on_print: Option<OnPrint>,
    on_eprint: Option<OnPrint>,
}

impl Jit {
    /// Compiles a program with the default options. It reads no files.
    ///
    /// The top level and `main` are compiled now, and other definitions when they are first needed.
    ///
    /// ```
    /// # use mljit::{ErrorKind, Jit};
    /// assert!(Jit::compile("let main x = x + 1.0").is_ok());
    /// assert_eq!(Jit::compile("let main x = sin x + 1").unwrap_err().kind(), ErrorKind::Type);
    /// ```
    pub fn compile(source: &str) -> Result<Self, Error> {
        Self::builder().compile(source)
    }

    /// Starts from the default options.
    ///
    /// ```
    /// let jit = mljit::Jit::builder().max_memory(64 << 20).compile("let main = 6 * 7")?;
    /// assert_eq!(jit.call(&[])?.as_int(), Some(42));
    /// # Ok::<(), mljit::Error>(())
    /// ```
    pub fn builder() -> Builder {
        Builder::default()
    }

    /// Runs the program's top level, then calls `main` with one argument for each parameter.
    ///
    /// An int is accepted for a real, and arguments of type `unit` may be left out. With no `main`,
    /// or a `main ()` that the top level calls itself, the result is `()`.
    ///
    /// ```
    /// let jit = mljit::Jit::compile("let main x n = powi x n")?;
    /// assert_eq!(jit.call(&[1.5.into(), 2.into()])?.as_real(), Some(2.25));
    /// # Ok::<(), mljit::Error>(())
    /// ```
    pub fn call(&self, arguments: &[Value]) -> Result<Value, Error> {
        let arguments = complete(self.entry.as_ref().map(Func::signature), arguments, Value::unit)?;
        self.function.call(&arguments, &mut &*self.store)
    }

    /// The last top-level definition with this name, such as `loss` or `Model.loss`. Its parameters
    /// and its result must hold no functions. It is compiled when it is first called or typed.
    ///
    /// ```
    /// let jit = mljit::Jit::compile("module Model = struct let half x = x / 2.0 end")?;
    /// assert_eq!(jit.func("Model.half")?.call(&[3.0.into()])?.as_real(), Some(1.5));
    /// # Ok::<(), mljit::Error>(())
    /// ```
    pub fn func(&self, name: &str) -> Result<Func, Error> {
        Func::new(&self.store, self.store.with_module(|module| module.required_entry(Some(name)))?)
    }

    /// The names of the program's top-level definitions, in order.
    ///
    /// ```
    /// let jit = mljit::Jit::compile("let rate = 0.1  let decay t = exp (-rate * t)")?;
    /// assert!(jit.names().eq(["rate", "decay"]));
    /// # Ok::<(), mljit::Error>(())
    /// ```
    pub fn names(&self) -> impl ExactSizeIterator<Item = &str> {
        self.names.iter().map(String::as_str)
    }

    /// What the compiler had to remark on.
    ///
    /// ```
    /// let jit = mljit::Jit::compile("let get = function Some x -> x")?;
    /// assert!(jit.warnings()[0].message().contains("None"));
    /// # Ok::<(), mljit::Error>(())
    /// ```
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }
}

impl fmt::Debug for Jit {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Jit").field("entry", &self.entry).finish_non_exhaustive()
    }
}

impl Builder {
    /// The top-level definition for [`Jit::call`] to call instead of `main`.
    ///
    /// ```
    /// let jit = mljit::Jit::builder().entry("double").compile("let double n = 2 * n")?;
    /// assert_eq!(jit.call(&[21.into()])?.as_int(), Some(42));
    /// # Ok::<(), mljit::Error>(())
    /// ```
    pub fn entry(mut self, name: impl Into<String>) -> Self {
        self.entry = Some(name.into());
        self
    }

    /// What happens at a point that has a value but no derivative.
    ///
    /// ```
    /// let jit = mljit::Jit::builder().kinks(mljit::Kinks::Strict).compile("let main x = abs x")?;
    /// assert!(jit.call(&[0.0.into()]).is_err());
    /// # Ok::<(), mljit::Error>(())
    /// ```
    pub fn kinks(mut self, kinks: Kinks) -> Self {
        self.settings.kinks = kinks;
        self
    }

    /// The most bytes that one call may use for its heap, its stack and its derivatives together.
    /// By default, all the calls that are running share half the memory of the machine, or of the container.
    ///
    /// ```
    /// let jit = mljit::Jit::builder().max_memory(1 << 20).compile("let main n = Array.make n 0.0")?;
    /// assert_eq!(jit.call(&[1_000_000.into()]).unwrap_err().kind(), mljit::ErrorKind::Memory);
    /// # Ok::<(), mljit::Error>(())
    /// ```
    pub fn max_memory(mut self, bytes: usize) -> Self {
        self.settings.limits.memory = Some(bytes);
        self
    }

    /// The longest that one call may run. The code then has a test in each loop, which it is
    /// otherwise spared.
    ///
    /// ```
    /// let builder = mljit::Jit::builder().timeout(std::time::Duration::from_millis(20));
    /// let error = builder.compile("let () = while true do () done")?.call(&[]).unwrap_err();
    /// assert_eq!(error.kind(), mljit::ErrorKind::Time);
    /// # Ok::<(), mljit::Error>(())
    /// ```
    pub fn timeout(mut self, limit: Duration) -> Self {
        self.settings.limits.time = Some(limit);
        self
    }

    /// Lets another thread stop calls, at the same cost as a [`timeout`](Self::timeout).
    ///
    /// ```
    /// let stop = mljit::Cancellation::new();
    /// let jit = mljit::Jit::builder().cancellation(&stop).compile("let main = 6 * 7")?;
    /// assert_eq!(jit.call(&[])?.as_int(), Some(42));
    /// # Ok::<(), mljit::Error>(())
    /// ```
    pub fn cancellation(mut self, cancellation: &Cancellation) -> Self {
        self.settings.limits.cancelled = Some(cancellation.0.clone());
        self
    }

    /// Hands what the program prints to `print` instead of standard output. It runs on the calling
    /// thread, when the program flushes or has printed a good deal, and before the call returns.
    ///
    /// ```
    /// let (sender, printed) = std::sync::mpsc::channel();
    /// let builder = mljit::Jit::builder().on_print(move |text| _ = sender.send(text.to_owned()));
    /// builder.compile("let () = print_int 42")?.call(&[])?;
    /// assert_eq!(printed.try_iter().collect::<String>(), "42");
    /// # Ok::<(), mljit::Error>(())
    /// ```
    pub fn on_print(mut self, print: impl Fn(&str) + Send + Sync + 'static) -> Self {
        self.on_print = Some(Arc::new(print));
        self
    }

    /// Hands what the program writes to standard error to `print`. Without this it goes where
    /// [`on_print`](Self::on_print) says, or else to the process's standard error.
    ///
    /// ```
    /// let (sender, printed) = std::sync::mpsc::channel();
    /// let builder = mljit::Jit::builder().on_eprint(move |text| _ = sender.send(text.to_owned()));
    /// builder.compile("let () = prerr_int 42")?.call(&[])?;
    /// assert_eq!(printed.try_iter().collect::<String>(), "42");
    /// # Ok::<(), mljit::Error>(())
    /// ```
    pub fn on_eprint(mut self, print: impl Fn(&str) + Send + Sync + 'static) -> Self {
        self.on_eprint = Some(Arc::new(print));
        self
    }

    /// The whole of `Sys.argv`, which by custom starts with the program's name. It is otherwise empty.
    ///
    /// ```
    /// let builder = mljit::Jit::builder().argv(["double", "21"]);
    /// let jit = builder.compile("let main () = 2 * int_of_string Sys.argv.(1)")?;
    /// assert_eq!(jit.call(&[])?.as_int(), Some(42));
    /// # Ok::<(), mljit::Error>(())
    /// ```
    pub fn argv(mut self, words: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.settings.surroundings.arguments = words.into_iter().map(Into::into).collect();
        self
    }

    /// The program's standard input, which each call reads from the start. It is otherwise empty.
    ///
    /// ```
    /// let jit = mljit::Jit::builder().stdin("40\n2\n").compile("let main () = read_int () + read_int ()")?;
    /// assert_eq!(jit.call(&[])?.as_int(), Some(42));
    /// # Ok::<(), mljit::Error>(())
    /// ```
    pub fn stdin(mut self, input: impl AsRef<[u8]>) -> Self {
        self.settings.surroundings.input = Input::Bytes(input.as_ref().into());
        self
    }

    /// Lets the program call a Rust function. Its name hides that of an earlier one, or of a
    /// function in the prelude.
    ///
    /// ```
    /// let exp2 = mljit::HostFunc::new("exp2", |[x]| x.exp2());
    /// let jit = mljit::Jit::builder().define(exp2).compile("let main = List.map exp2 [1.0; 3.0]")?;
    /// assert_eq!(jit.call(&[])?.reals(), [2.0, 8.0]);
    /// # Ok::<(), mljit::Error>(())
    /// ```
    pub fn define<const N: usize>(mut self, function: HostFunc<N>) -> Self {
        self.hosts.push(function.0);
        self
    }

    /// Compiles a program with these options. It reads no files.
    ///
    /// ```
    /// let builder = mljit::Jit::builder().entry("f");
    /// for (source, expected) in [("let f = 1", 1), ("let f = 2", 2)] {
    ///     assert_eq!(builder.compile(source)?.call(&[])?.as_int(), Some(expected));
    /// }
    /// # Ok::<(), mljit::Error>(())
    /// ```
    pub fn compile(&self, source: &str) -> Result<Jit, Error> {
        self.build(File::user(SOURCE_NAME.to_owned(), source), &mut NoFiles)
    }

    /// Compiles the program in a file. A module `Foo` that it does not define is read from `foo.ml`
    /// beside it.
    ///
    /// ```
    /// let jit = mljit::Jit::builder().compile_file("examples/newton.ml")?;
    /// assert_eq!(jit.func("main")?.signature().result(), "real");
    /// # Ok::<(), mljit::Error>(())
    /// ```
    pub fn compile_file(&self, path: impl AsRef<Path>) -> Result<Jit, Error> {
        let path = path.as_ref();
        self.build(files::source(path)?, &mut Folder(path.parent().unwrap_or(path)))
    }

    fn build(&self, root: File, loader: &mut dyn Loader) -> Result<Jit, Error> {
        contained("entry", || {
            let mut settings = self.settings.clone();
            if let Some(print) = self.on_eprint.clone().or_else(|| self.on_print.clone()) {
                settings.surroundings.on_error =
                    Some(Arc::new(move |text| print(&String::from_utf8_lossy(text))));
            }
            let mut module = Module::with_hosts(root, loader, settings, &self.hosts)?;
            let mut signature = module.entry(self.entry.as_deref())?;
            if self.entry.is_none() && module.calls_main() {
                signature.take_if(|main| main.parameters.iter().all(|parameter| parameter.is_unit));
            }
            let names: IndexSet<_> = module.checked.definitions.iter().map(|it| it.name.clone()).collect();
            let (names, warnings) = (names.into_iter().collect(), module.warnings());
            let store = Store::new(module, self.on_print.clone());
            let function = store.compile(Goal::of(signature.as_ref()))?;
            let entry = signature.map(|signature| Func::new(&store, signature)).transpose()?;
            Ok(Jit { store, entry, function, names, warnings })
        })
    }
}

impl fmt::Debug for Builder {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Self { entry, settings, hosts, .. } = self;
        let mut fields = f.debug_struct("Builder");
        fields.field("entry", entry).field("settings", settings).field("hosts", hosts).finish_non_exhaustive()
    }
}
