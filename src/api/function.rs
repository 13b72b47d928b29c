//! One compiled entry, called with values.

use super::host::{self, AnyHostFunc};
use super::limits;
use super::marshal::{self, Layouts};
use super::{Error, ErrorKind, Signature, Value};
use crate::exec::{Arguments, Counters, Environment, Executable, Failure, Scalars, Surroundings, Word};
use crate::ir::core::layout::{LayoutId, Shape, Storage};
use crate::pipeline::{Compiled, Settings};
use crate::support::control::ENTRY;
use crate::support::diagnostic::Diagnostic;
use crate::support::source::Sources;
use crate::support::wording::counted;
use mljit_runtime::{Limits, Shortage, default_memory_limit};
use std::borrow::Cow;
use std::io::Write;
use std::sync::Arc;

const UNIT: &str = "unit";

/// Native code, with all that it takes to call it and to explain a failure.
pub struct Function {
    executable: Executable,
    pub layouts: Arc<Layouts>,
    pub parameters: Vec<(String, LayoutId)>,
    pub result: LayoutId,
    sources: Arc<Sources>,
    limits: Limits,
    surroundings: Surroundings,
    hosts: Arc<[AnyHostFunc]>,
    is_counted: bool,
}

impl Function {
    pub fn new(compiled: Compiled, names: Vec<String>, sources: Arc<Sources>, settings: &Settings) -> Self {
        let (limits, surroundings) = (settings.limits.clone(), settings.surroundings.clone());
        let Compiled { executable, layouts, parameters, result, is_counted, .. } = compiled;
        let parameters = names.into_iter().zip(parameters).collect();
        let (layouts, hosts) = (Arc::new(layouts), Arc::default());
        Self { executable, layouts, parameters, result, sources, limits, surroundings, hosts, is_counted }
    }

    /// Gives the code the host's functions, which must have every derivative that it needs.
    pub fn link(self, hosts: &Arc<[AnyHostFunc]>) -> Result<Self, Diagnostic> {
        let mut imports: Vec<_> = self.executable.imports().collect();
        imports.sort_by_key(|(foreign, site)| (foreign.order, site.is_none()));
        for (foreign, site) in imports {
            hosts[foreign.index as usize].supplies(foreign.order, site)?;
        }
        Ok(Self { hosts: hosts.clone(), ..self })
    }

    /// Has each tuple of one component, which a derivative makes of a single input, be seen as that
    /// component. Their words are the same.
    pub fn without_singletons(mut self) -> Self {
        let layouts = Arc::make_mut(&mut self.layouts);
        for layout in layouts.keys() {
            if let Shape::Tuple(Storage::Inline, parts) = &layouts[layout].shape
                && let [only] = parts[..]
            {
                layouts[layout] = layouts[only].clone();
            }
        }
        self
    }

    /// Takes one argument for each parameter. What the program prints goes to `output`.
    pub fn call(&self, arguments: &[Value], output: &mut dyn Write) -> Result<Value, Error> {
        self.call_and_count(arguments, output).map(|(value, _)| value)
    }

    pub fn call_and_count(
        &self,
        arguments: &[Value],
        output: &mut dyn Write,
    ) -> Result<(Value, Counters), Error> {
        let layouts = &*self.layouts;
        for (argument, (name, layout)) in arguments.iter().zip(&self.parameters) {
            marshal::check(layouts, *layout, argument).map_err(|mismatch| mismatch.into_error(name, None))?;
        }
        let mut arguments = arguments.iter().zip(self.parameters.iter().map(|parameter| parameter.1));
        let (value, counters) = self.run(
            output,
            |heap, words| {
                arguments.try_for_each(|(value, layout)| marshal::write(heap, layouts, layout, value, words))
            },
            |words| marshal::read(layouts, self.result, words),
        )?;
        let audit = counters.audit.filter(|_| self.is_counted);
        Ok((value.map_err(limits::unreadable)?, Counters { audit, ..counters }))
    }

    /// Whether the program names this module of the prelude.
    pub fn uses_prelude(&self, module: &str) -> bool {
        crate::prelude::is_among(&self.sources, module)
    }

    /// Refuses a result that cannot be written out, since it repeats its shared parts too often.
    pub fn check_text(&self, result: &Value) -> Result<(), Error> {
        let room = default_memory_limit().max(self.limits.memory_limit());
        if result.outgrows(room) { Err(limits::out_of_memory(Shortage::Text, room)) } else { Ok(()) }
    }

    /// As [`Executable::run`].
    #[inline]
    pub fn run<T>(
        &self,
        output: &mut dyn Write,
        arguments: impl Arguments,
        results: impl FnOnce(&[Word<'_>]) -> T,
    ) -> Result<(T, Counters), Error> {
        let run = |environment: Environment| self.executable.run(environment, arguments, results);
        self.with_environment(output, run).map_err(|failure| self.explain(failure))
    }

    #[inline]
    pub fn has_only_scalars(&self) -> bool {
        self.executable.has_only_scalars()
    }

    /// As [`Executable::run_on_scalars`].
    pub fn run_on_scalars(&self, output: &mut dyn Write, words: &mut Scalars) -> Result<(), Error> {
        let run = |environment: Environment| self.executable.run_on_scalars(environment, words);
        self.with_environment(output, run).map_err(|failure| self.explain(*failure))
    }

    #[inline(always)]
    fn with_environment<T>(&self, output: &mut dyn Write, run: impl FnOnce(Environment) -> T) -> T {
        run(Environment {
            limits: &self.limits,
            output,
            process: &self.surroundings,
            show: &|layout, words, text| marshal::show(&self.layouts, layout, words, text),
            import: &|foreign, operands, results, site| {
                host::call(&self.hosts, foreign, operands, results, site)
            },
        })
    }

    #[cold]
    fn explain(&self, failure: Failure) -> Error {
        match failure {
            Failure::Undefined { kind, message, site, hint, calls } => {
                let error = Error::new(ErrorKind::Undefined(kind), message).at(&self.sources, site);
                hint.into_iter().fold(error.with_calls(calls), Error::with_hint)
            }
            Failure::Memory(shortage) => limits::out_of_memory(shortage, self.limits.memory_limit()),
            Failure::Interrupted(reason) => limits::interrupted(reason, &self.limits),
            Failure::Host { message, site } => Error::new(ErrorKind::Host, message).at(&self.sources, site),
            Failure::Input(error) => Error::new(ErrorKind::Io, format!("cannot read the input: {error}")),
            Failure::Exit(status) => {
                Error::new(ErrorKind::Exit(status as i32), format!("the program exited with status {status}"))
            }
            Failure::Output(error) => Error::new(ErrorKind::Io, format!("cannot print: {error}")),
        }
    }
}

/// One argument for each parameter, given either that many or one for each that is not of type
/// `unit`. With no signature there is nothing to call.
pub fn complete<'a, T: Clone>(
    signature: Option<&Signature>,
    given: &'a [T],
    unit: impl Fn() -> T,
) -> Result<Cow<'a, [T]>, Error> {
    let parameters = signature.map_or(&[][..], |signature| &signature.params);
    if given.len() == parameters.len() {
        return Ok(given.into());
    }
    let needed: Vec<_> = parameters.iter().filter(|(_, ty)| ty != UNIT).collect();
    if given.len() == needed.len() {
        let mut given = given.iter().cloned();
        return Ok(parameters
            .iter()
            .filter_map(|(_, ty)| if ty == UNIT { Some(unit()) } else { given.next() })
            .collect());
    }
    let Some(Signature { name, .. }) = signature else {
        let message = format!("there is no `main` to take {}", counted(given.len(), "argument"));
        return Err(
            Error::new(ErrorKind::Argument, message).with_hint(format!("{ENTRY} chooses another definition"))
        );
    };
    let list: Vec<_> = needed.iter().map(|(name, ty)| format!("{name} : {ty}")).collect();
    let list = if list.is_empty() { String::new() } else { format!(" ({})", list.join(", ")) };
    let count = if given.is_empty() { "none".to_owned() } else { given.len().to_string() };
    let message =
        format!("`{name}` takes {}{list}, but was given {count}", counted(needed.len(), "argument"));
    Err(Error::new(ErrorKind::Argument, message))
}
