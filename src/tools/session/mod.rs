//! Evaluates phrases one after another, each with what the earlier ones defined.
//!
//! Each phrase is a whole program. Earlier functions and polymorphic values are compiled into it
//! again, from their typed trees. All other values were copied out of the heap when their phrase
//! ended, and those that this one can reach are its arguments. Its result is the same values as it
//! leaves them, and its own. So nothing runs twice, and a phrase that fails changes nothing.

mod graph;
mod link;
mod read;
mod show;
mod uses;
mod write;

use crate::api::files::Folder;
use crate::api::{Error, ErrorKind, Function, Warning, limits, marshal};
use crate::infer::{self, Declared, Definition, Loader, Phrases, UNNAMED};
use crate::ir::typed::{Program, Type, Var};
use crate::pipeline::{Job, Settings};
use crate::support::source::{File, Sources, Span};
use crate::syntax::value_name;
use graph::{Group, Snapshot};
use link::Linked;
use std::io::Write;
use std::path::Path;
use std::sync::Arc;
use uses::Uses;

pub use crate::infer::Phrase;

/// Its trees are walked by recursion, so it is used and dropped on a large stack.
#[derive(Default)]
pub struct Session {
    /// Those that have succeeded.
    phrases: Vec<Phrase>,
    /// What was found each time that they asked for a file.
    found: Vec<Option<File>>,
    /// How many top-level items they have, with the prelude and those files.
    items: usize,
    groups: Vec<Group>,
}

/// What a phrase is evaluated with.
pub struct Surroundings<'a> {
    pub settings: Settings,
    /// Where the files of modules are.
    pub folder: &'a Path,
    pub output: &'a mut dyn Write,
    pub warn: &'a dyn Fn(&Warning),
}

/// Gives earlier phrases the files that they had, whatever has become of those.
struct Replay<'a> {
    earlier: std::slice::Iter<'a, Option<File>>,
    folder: Folder<'a>,
    found: Vec<Option<File>>,
}

impl Loader for Replay<'_> {
    fn load(&mut self, name: &str) -> Result<Option<File>, String> {
        if let Some(file) = self.earlier.next() {
            return Ok(file.clone());
        }
        self.folder.load(name).inspect(|file| self.found.push(file.clone()))
    }
}

impl Session {
    /// Gives a line for each thing that the phrase defines or computes.
    pub fn evaluate(&mut self, phrase: Phrase, surroundings: Surroundings) -> Result<Vec<String>, Error> {
        let Surroundings { settings, folder, output, warn } = surroundings;
        let mut loader = self.replay(folder);
        let (sources, phrases) = settings.compiling.time(|| self.check(&phrase, &mut loader))?;
        let Phrases { checked, declared, weak, visible } = phrases;
        checked.warnings.iter().for_each(|warning| warn(&Warning::new(&sources, warning.clone())));

        let (mut program, definitions) = (checked.program, checked.definitions);
        let (found, items) = (loader.found, program.items.len());
        let uses = Uses::new(&mut program, self.items);
        let shown: Vec<Var> =
            definitions.iter().map(|it| it.var).filter(|&var| !is_function(&program, var)).collect();
        let needed = uses.reach(uses.latest.clone(), &self.groups);
        let given: Vec<&Group> = self.groups.iter().filter(|group| group.is_among(&needed)).collect();
        let snapshot = if shown.is_empty()
            && program.items[self.items..].iter().all(|item| uses::is_code(&program, item))
        {
            None
        } else {
            let request = link::Request {
                first_item: self.items,
                needed: &needed,
                given: &given,
                weak: &weak,
                shown: &shown,
            };
            Some(run(link::link(program, request), &given, &sources, settings, output)?)
        };
        let lines =
            declared.iter().map(|it| describe(it, &definitions, snapshot.as_ref())).collect::<Result<_, _>>();
        let lines = lines.map_err(|span| limits::unreadable(marshal::nan()).at(&sources, Some(span)))?;

        if let Some(snapshot) = snapshot {
            self.groups.retain(|group| !group.is_among(&needed));
            self.groups.extend(snapshot.into_groups());
        }
        let live = uses.reach(visible, &self.groups);
        self.groups.retain(|group| group.is_among(&live));
        self.phrases.push(phrase);
        self.found.extend(found);
        self.items = items;
        Ok(lines)
    }

    /// The type of an expression, which is not evaluated.
    pub fn type_of(&self, file: File, folder: &Path) -> Result<String, Error> {
        let (_, phrases) = self.check(&Phrase { file, is_loaded: false }, &mut self.replay(folder))?;
        match &phrases.checked.definitions[..] {
            [only] if only.name == UNNAMED => Ok(only.signature.clone()),
            _ => Err(Error::new(ErrorKind::Usage, "`:type` needs an expression")),
        }
    }

    /// The names that may follow these modules, as in `A.B.name`.
    pub fn names(&self, modules: &[&str], folder: &Path) -> Vec<String> {
        infer::names_after(&self.phrases.iter().collect::<Vec<_>>(), &mut self.replay(folder), modules)
    }

    fn replay<'a>(&'a self, folder: &'a Path) -> Replay<'a> {
        Replay { earlier: self.found.iter(), folder: Folder(folder), found: Vec::new() }
    }

    fn check(&self, phrase: &Phrase, loader: &mut Replay) -> Result<(Arc<Sources>, Phrases), Error> {
        let all: Vec<&Phrase> = self.phrases.iter().chain([phrase]).collect();
        let (sources, phrases) = infer::infer_phrases(&all, loader);
        let sources = Arc::new(sources);
        let phrases = phrases.map_err(|diagnostics| Error::compile(&sources, diagnostics))?;
        Ok((sources, phrases))
    }
}

fn is_function(program: &Program, var: Var) -> bool {
    matches!(program.types[program.variables[var].ty], Type::Arrow(..))
}

fn run(
    Linked { program, entry, incoming, results }: Linked,
    given: &[&Group],
    sources: &Arc<Sources>,
    settings: Settings,
    output: &mut dyn Write,
) -> Result<Snapshot, Error> {
    let job = Job { program: &program, entry: &entry, sources, settings };
    let mut compiled = job.compile().map_err(|diagnostic| Error::compile(sources, vec![diagnostic]))?;
    let mut outgoing = compiled.outgoing.take().expect("an entry that takes holdings gives them");
    let (parameters, renumbered) = (compiled.parameters.clone(), std::mem::take(&mut outgoing.renumbered));
    let function = Function::new(compiled, Vec::new(), sources.clone(), &job.settings);
    let boundary =
        write::Boundary { incoming: &incoming, renumbered: &renumbered, layouts: &function.layouts };
    let (snapshot, _) = function.run(
        output,
        |heap, words| write::write(heap, &boundary, &parameters, given).map(|written| *words = written),
        |words| read::read(&function.layouts, function.result, words, outgoing, &results),
    )?;
    snapshot.map_err(limits::unreadable)
}

/// As OCaml's toplevel would. It fails at an expression whose value shows a NaN.
fn describe(
    declared: &Declared,
    definitions: &[Definition],
    snapshot: Option<&Snapshot>,
) -> Result<String, Span> {
    let Definition { name, var, span, signature, .. } = match declared {
        Declared::Value(index) => &definitions[*index],
        Declared::Type(name) => return Ok(format!("type {name}")),
        Declared::Exception(name) => return Ok(format!("exception {name}")),
        Declared::Module(name) => return Ok(format!("module {name}")),
    };
    let shown = snapshot.and_then(|snapshot| snapshot.show(*var)).unwrap_or_else(show::function);
    match name.as_str() {
        UNNAMED if shown.has_nan => Err(*span),
        UNNAMED => Ok(format!("- : {signature} = {}", shown.value)),
        _ => Ok(format!("val {} : {signature} = {}", value_name(name), shown.value)),
    }
}
