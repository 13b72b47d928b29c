//! A well-typed program, from which any number of entries can be compiled.

use super::host::{AnyHostFunc, Declaring};
use super::{Error, ErrorKind, Function, Warning};
use crate::entry::{self, Goal, Signature};
use crate::infer::{self, Checked, Loader};
use crate::ir::typed::{Entry, Type};
use crate::pipeline::{Job, Settings};
use crate::support::control::ENTRY;
use crate::support::diagnostic::Diagnostic;
use crate::support::internal::pass;
use crate::support::source::{File, Sources};
use crate::support::stack;
use crate::syntax::check_length;
use corosensei::stack::DefaultStack;
use std::sync::Arc;

const MAIN: &str = "main";

/// Does `work` on a stack of its own, so that the size of the caller's does not matter.
pub fn on_large_stack<T>(work: impl FnOnce() -> T) -> Result<T, Error> {
    let stack = (0..6).find_map(|halvings| DefaultStack::new(stack::bytes() >> halvings).ok());
    let stack =
        stack.ok_or_else(|| Error::new(ErrorKind::Memory, "there is no memory for the compiler's stack"))?;
    Ok(corosensei::on_stack(stack, work))
}

/// Does `work` [`on_large_stack`]. A panic that no inner pass has caught is laid to this one.
pub fn contained<T>(name: &str, work: impl FnOnce() -> Result<T, Error>) -> Result<T, Error> {
    on_large_stack(|| pass(name, work))?.map_err(|bug| Error::compile(&Arc::default(), vec![bug]))?
}

/// Its trees are walked by recursion, so it is made, used and dropped [`on_large_stack`].
pub struct Module {
    sources: Arc<Sources>,
    pub checked: Checked,
    name: String,
    settings: Settings,
    hosts: Arc<[AnyHostFunc]>,
}

impl Module {
    pub fn new(root: File, loader: &mut dyn Loader, settings: Settings) -> Result<Self, Error> {
        let name = root.name.clone();
        let (sources, checked) = settings.compiling.time(|| infer::infer(root, loader));
        let sources = Arc::new(sources);
        let checked = checked.map_err(|diagnostics| Error::compile(&sources, diagnostics))?;
        Ok(Self { sources, checked, name, settings, hosts: Arc::default() })
    }

    /// The same, for a program that may call these functions.
    pub fn with_hosts(
        root: File,
        loader: &mut dyn Loader,
        settings: Settings,
        hosts: &[AnyHostFunc],
    ) -> Result<Self, Error> {
        hosts.iter().try_for_each(AnyHostFunc::check_name)?;
        Ok(Self { hosts: hosts.into(), ..Self::new(root, &mut Declaring(hosts, loader), settings)? })
    }

    /// How a file is parsed, whether or not it is well typed.
    pub fn syntax(root: File) -> Result<String, Error> {
        let mut sources = Sources::new();
        let file = sources.push(root);
        let items = check_length(file, sources[file].text.len())
            .and_then(|()| crate::syntax::parse(file, &sources[file].text));
        items
            .map(|items| crate::syntax::print(&items))
            .map_err(|error| Error::compile(&Arc::new(sources), vec![*error]))
    }

    pub fn warnings(&self) -> Vec<Warning> {
        self.checked.warnings.iter().map(|warning| Warning::new(&self.sources, warning.clone())).collect()
    }

    /// Whether the top level calls a function called `main`.
    pub fn calls_main(&self) -> bool {
        let program = &self.checked.program;
        self.checked.lookup(MAIN).is_some_and(|main| {
            let ty = &program.types[program.variables[main.var].ty];
            main.is_used_at_top_level && matches!(ty, Type::Arrow(_, _))
        })
    }

    /// The definition with this name, which must exist, or else `main` if that does.
    pub fn entry(&mut self, name: Option<&str>) -> Result<Option<Signature>, Error> {
        if name.is_none() && self.checked.lookup(MAIN).is_none() {
            return Ok(None);
        }
        self.required_entry(name).map(Some)
    }

    /// The definition with this name, or else `main`.
    pub fn required_entry(&mut self, name: Option<&str>) -> Result<Signature, Error> {
        let name = name.unwrap_or(MAIN);
        let definition = self.checked.lookup(name).ok_or_else(|| self.not_defined(name))?.clone();
        Signature::of(&mut self.checked.program, &definition).map_err(|diagnostic| self.error(diagnostic))
    }

    fn not_defined(&self, name: &str) -> Error {
        let error = Error::new(ErrorKind::Usage, format!("{} does not define `{name}`", self.name));
        let names = self.checked.definitions.iter().map(|definition| &definition.name);
        let nearest = names.map(|known| (strsim::damerau_levenshtein(known, name), known)).min();
        match nearest.filter(|(distance, _)| *distance <= name.len().div_ceil(4)) {
            Some((_, known)) => error.with_hint(format!("did you mean `{known}`?")),
            None if name == MAIN => error.with_hint(format!("{ENTRY} chooses another definition")),
            None => error,
        }
    }

    pub fn compile(&mut self, goal: Goal) -> Result<Function, Error> {
        let entry = self.build_entry(goal);
        let variables = &self.checked.program.variables;
        let names = entry.parameters.iter().map(|&var| variables[var].name.clone()).collect();
        let compiled = self.job(&entry).compile().map_err(|diagnostic| self.error(diagnostic))?;
        let function = Function::new(compiled, names, self.sources.clone(), &self.settings);
        function.link(&self.hosts).map_err(|diagnostic| self.error(diagnostic))
    }

    /// Gives `work` the job of compiling an entry, so that it can look at what the passes do.
    pub fn examine<T>(
        &mut self,
        goal: Goal,
        work: impl FnOnce(&Job) -> Result<T, Diagnostic>,
    ) -> Result<T, Error> {
        let entry = self.build_entry(goal);
        work(&self.job(&entry)).map_err(|diagnostic| self.error(diagnostic))
    }

    fn build_entry(&mut self, goal: Goal) -> Entry {
        let entry = entry::build(&mut self.checked.program, goal);
        match self.checked.at_exit {
            Some(function) => entry::followed_by(&mut self.checked.program, entry, function),
            None => entry,
        }
    }

    /// Whether the program names this module of the prelude.
    pub fn uses_prelude(&self, module: &str) -> bool {
        crate::prelude::is_among(&self.sources, module)
    }

    pub fn sources(&self) -> &Sources {
        &self.sources
    }

    pub fn settings(&self) -> &Settings {
        &self.settings
    }

    /// Has what it compiles from now on trap overflows, in a repeat of an earlier call.
    pub fn trap_overflow(&mut self) {
        self.settings.surroundings.rewind();
        self.settings.traps_overflow = true;
    }

    pub fn error(&self, diagnostic: Diagnostic) -> Error {
        Error::compile(&self.sources, vec![diagnostic])
    }

    fn job<'a>(&'a self, entry: &'a Entry) -> Job<'a> {
        Job { program: &self.checked.program, entry, sources: &self.sources, settings: self.settings.clone() }
    }
}
