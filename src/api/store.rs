//! A module and the code compiled from it so far, shared by a `Jit` and all its handles.

use super::{Error, Function, Module, on_large_stack};
use crate::entry::{Goal, Operator};
use rustc_hash::FxHashMap;
use std::io::{self, Write};
use std::sync::{Arc, Mutex, PoisonError};

pub type OnPrint = Arc<dyn Fn(&str) + Send + Sync>;

/// The name of a definition, and which derivative of it, with respect to what.
type Key = (String, Option<(Operator, Vec<usize>)>);

type Compiled = FxHashMap<Key, Arc<Function>>;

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

    fn with_state<T>(
        &self,
        work: impl FnOnce(&mut Module, &mut Compiled) -> Result<T, Error>,
    ) -> Result<T, Error> {
        // Compiling only ever adds to a module, so one that was cut short has done it no harm.
        let mut state = self.state.lock().unwrap_or_else(PoisonError::into_inner);
        let (module, compiled) = state.as_mut().expect("a store that is in use has its module");
        on_large_stack(|| work(module, compiled))?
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
