//! A module and the code compiled from it so far, shared by a `Jit` and all its handles.

use super::{Error, Function, Module, contained, on_large_stack};
use crate::entry::{Goal, Operator};
use rustc_hash::FxHashMap;
use std::io::{self, Write};
use std::sync::{Arc, Mutex, PoisonError};

/// Takes what a program prints, in place of standard output.
pub type OnPrint = Arc<dyn Fn(&str) + Send + Sync>;

/// The name of a definition, and which derivative of it, with respect to what.
type Key = (String, Option<(Operator, Vec<usize>)>);

type Compiled = FxHashMap<Key, Arc<Function>>;

/// One thread compiles at a time, and calls take no lock once they have their code.
pub struct Store {
    /// `None` only while it is being dropped.
    state: Mutex<Option<(Module, Compiled)>>,
    on_print: Option<OnPrint>,
}

/// Whatever a checked program holds, threads must be able to share it.
const _: fn(&Store) -> &(dyn Send + Sync) = |store| store;

impl Store {
    pub fn new(module: Module, on_print: Option<OnPrint>) -> Arc<Self> {
        Arc::new(Self { state: Mutex::new(Some((module, FxHashMap::default()))), on_print })
    }

    pub fn with_module<T>(&self, work: impl FnOnce(&mut Module) -> Result<T, Error>) -> Result<T, Error> {
        self.with_state(|module, _| work(module))
    }

    /// The code for a goal, which is compiled the first time that any thread asks for it.
    pub fn compile(&self, goal: Goal) -> Result<Arc<Function>, Error> {
        let key = match goal {
            Goal::TopLevel => (String::new(), None),
            Goal::Value(signature) => (signature.name.clone(), None),
            Goal::Derivative(signature, operator, inputs) => {
                (signature.name.clone(), Some((operator, inputs.to_vec())))
            }
        };
        self.with_state(|module, compiled| {
            if let Some(function) = compiled.get(&key) {
                return Ok(function.clone());
            }
            let function = Arc::new(module.compile(goal)?.without_singletons());
            compiled.insert(key, function.clone());
            Ok(function)
        })
    }

    /// Forgets its code, and has what it compiles from now on trap overflows.
    pub fn trap_overflow(&self) -> Result<(), Error> {
        self.with_state(|module, compiled| {
            module.trap_overflow();
            compiled.clear();
            Ok(())
        })
    }

    fn with_state<T>(
        &self,
        work: impl FnOnce(&mut Module, &mut Compiled) -> Result<T, Error>,
    ) -> Result<T, Error> {
        // Compiling only ever adds to a module, so one that was cut short has done it no harm.
        let mut state = self.state.lock().unwrap_or_else(PoisonError::into_inner);
        let (module, compiled) = state.as_mut().expect("a store that is in use has its module");
        contained("entry", || work(module, compiled))
    }
}

impl Drop for Store {
    fn drop(&mut self) {
        let state = self.state.get_mut().unwrap_or_else(PoisonError::into_inner);
        // With no memory for a stack, the module is left to be dropped on this one.
        _ = on_large_stack(|| *state = None);
    }
}

/// Writing to a store is how its programs print.
impl Write for &Store {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match &self.on_print {
            Some(print) => print(&String::from_utf8_lossy(bytes)),
            None => io::stdout().write_all(bytes)?,
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        if self.on_print.is_some() { Ok(()) } else { io::stdout().flush() }
    }
}

#[cfg(test)]
mod tests {
    use crate::{ErrorKind, Jit, Value};

    #[test]
    fn a_panic_is_an_error_that_names_its_pass_and_the_jit_goes_on() {
        let jit = Jit::compile("let cube x = x * x * x").unwrap();
        let cube = jit.func("cube").unwrap();
        let store = cube.store();

        let error = store.with_module::<()>(|_| panic!("out of {}", "order")).unwrap_err();
        assert_eq!(error.message(), "internal error in the pass `entry`: out of order");

        // With its definition gone, the entry names a variable that nothing binds.
        let items = store.with_module(|module| Ok(std::mem::take(&mut module.checked.program.items)));
        let error = cube.grad(&[]).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Internal);
        assert!(error.to_string().contains("the pass `infer`"), "{error}");

        store.with_module(|module| items.map(|items| module.checked.program.items = items)).unwrap();
        assert_eq!(cube.grad(&[]).unwrap().call(&[2.0.into()]).unwrap(), Value::from((8.0, 12.0)));
    }
}
