//! The dual-numbers macro as a source-to-source translation: what `mljit diff` prints.
//!
//! It follows Lucatelli Nunes and Vákár, "Logical Relations for Partial Features and Automatic
//! Differentiation Correctness". It assumes a well-typed program, and rewrites the syntax tree in
//! place, so that functions, patterns, modules and names stay as they were written. Only what makes
//! a real or looks at one changes, and the checker's [`Meanings`] say where that is. The output is a
//! well-typed program with no derivative operator.
//!
//! Every list of definitions is walked backwards. By the time a definition is reached, all that is
//! wanted of it is known: which copies of a function, and which walkers of a type.
//!
//! [`Meanings`]: crate::infer::Meanings

mod boundary;
mod copies;
mod expressions;
mod items;
mod layout;
mod names;
mod needs;
mod primitives;
mod quote;
#[cfg(test)]
mod tests;
mod uses;
mod walkers;

use crate::api::{Error, Module};
use crate::entry::Signature;
use crate::infer::{self, Checked, NoFiles};
use crate::ir::typed::{DataId, Program, Types, Var};
use crate::primitive::Primitive;
use crate::support::diagnostic::{Diagnostic, Kind};
use crate::support::internal::pass;
use crate::support::source::{Author, File, Sources};
use crate::support::undefined::Kinks;
use crate::syntax::ast::Item;
use crate::syntax::parse;
use copies::{Key, Mode};
use indexmap::IndexMap;
use layout::layout;
use names::Names;
use needs::{Needs, Slot};
use rustc_hash::{FxBuildHasher, FxHashMap};
use std::num::NonZeroU32;
use walkers::Walk;

/// The dimension of `vect`, which picks the mode.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dimension {
    Finite(NonZeroU32),
    Infinite,
}

/// What to print.
#[derive(Clone, Copy)]
struct Request<'a> {
    /// What the output's `main` calls. With nothing, it has only the top level.
    entry: Option<&'a Signature>,
    dimension: Dimension,
    /// The output checks for kinks itself, as the compiler would in this mode.
    kinks: Kinks,
}

/// The program under the macro, as source text, with a `main` that calls the definition `name`. A
/// `main ()` that the top level calls is not called again.
pub fn diff(module: &mut Module, name: Option<&str>, dimension: Dimension) -> Result<String, Error> {
    let has_run = name.is_none() && module.calls_main();
    let entry = module.entry(name).or_else(|error| if has_run { Ok(None) } else { Err(error) })?;
    let entry = entry.filter(|entry| !has_run || entry.parameters.iter().any(|it| !it.is_unit));
    let request = Request { entry: entry.as_ref(), dimension, kinks: module.settings().kinks };
    pass("diff", || translate(module.sources(), &module.checked, request))
        .flatten()
        .map_err(|diagnostic| module.error(diagnostic))
}

/// The text of the program's image. Fails if the top level or the entry takes a derivative.
fn translate(sources: &Sources, checked: &Checked, request: Request) -> Result<String, Diagnostic> {
    if let Some((span, construct)) = checked.meanings.elaborated {
        let message = format!("`mljit diff` cannot print a program that uses {construct}");
        return Err(Diagnostic::new(Kind::Unsupported, span, message));
    }
    let read = |(file, module): &(_, Option<String>)| {
        let items = parse(*file, &sources[*file].text).expect("a checked file parses");
        Unit { module: module.clone(), author: sources[*file].author, items }
    };
    let units: Vec<Unit> = checked.meanings.files.iter().map(read).collect();
    let entry =
        request.entry.map(|entry| (entry, checked.lookup(&entry.name).expect("an entry is defined").var));
    let needs = Needs::new(sources, checked, &units, entry.map(|(_, var)| var))?;
    let mut names = Names::new(sources, checked, &needs);
    let mut image = Macro {
        program: &checked.program,
        types: checked.program.types.clone(),
        needs: &needs,
        kinks: request.kinks,
        author: Author::User,
        vect: names.fresh("Vect"),
        dual: names.fresh("dual"),
        real: names.fresh("'real"),
        names,
        modes: FxHashMap::default(),
        given: FxHashMap::default(),
        given_in_scope: 0,
        copies: FxHashMap::default(),
        copied_bytes: 0,
        walkers: IndexMap::default(),
        entry_alias: None,
        primitives: IndexMap::default(),
        on_reals: Section::default(),
        support: Section::default(),
    };
    let main = entry.map(|(signature, var)| image.main(signature, var));
    check(image.program(units, main, request.dimension)?)
}

/// One file of the program or of the prelude.
struct Unit {
    /// `None` for the root, and where the prelude needs no qualifier.
    module: Option<String>,
    author: Author,
    items: Vec<Item>,
}

/// Definitions that are written when they are first wanted, each after those that it uses.
#[derive(Default)]
struct Section {
    /// The name that each was given, by the one that it asked for.
    names: FxHashMap<String, String>,
    text: String,
}

struct Macro<'a> {
    program: &'a Program,
    types: Types,
    needs: &'a Needs<'a>,
    kinks: Kinks,
    /// Who wrote the code that is being rewritten.
    author: Author,
    names: Names,
    /// What the user's code calls the module `Vect`, the type D(real) and a type's parameter for it.
    vect: String,
    dual: String,
    real: String,
    /// What the type parameters stand for in the copies that enclose the current expression.
    modes: FxHashMap<Slot, Mode>,
    /// The name of the function that is passed for a slot whose mode is [`Mode::Given`].
    given: FxHashMap<Slot, String>,
    given_in_scope: usize,
    /// The names of the copies that are wanted of each definition that is yet to be reached.
    copies: FxHashMap<Var, IndexMap<Key, String, FxBuildHasher>>,
    copied_bytes: usize,
    /// The names of the walkers that are wanted, in the order of their first use.
    walkers: IndexMap<(DataId, Walk), String, FxBuildHasher>,
    /// A second name for the entry, if its own might mean something else at the end of the file.
    entry_alias: Option<(Var, String)>,
    primitives: IndexMap<Primitive, String, FxBuildHasher>,
    /// What the images of primitives need.
    on_reals: Section,
    /// What everything after those needs.
    support: Section,
}

impl Macro<'_> {
    fn program(
        &mut self,
        units: Vec<Unit>,
        main: Option<String>,
        dimension: Dimension,
    ) -> Result<String, Diagnostic> {
        let (own, prelude): (Vec<_>, Vec<_>) =
            units.into_iter().partition(|unit| unit.author == Author::User);
        let own = self.own_files(own);
        let prelude = self.prelude_files(prelude);
        self.check_size()?;
        let primitives = self.primitive_images();
        let alias = if self.vect == "Vect" { String::new() } else { format!("module {} = Vect", self.vect) };
        let sections = [
            (
                "D(real): a real with its vector.",
                quote::items(&format!("type {} = real * Vect.t {alias}", self.dual)),
            ),
            ("Functions of reals that the slopes need.", quote::items(&self.on_reals.text)),
            ("D of each primitive. On the right of these, each name still has its old meaning.", primitives),
            ("Helpers.", quote::items(&self.support.text)),
            ("D of what the program needs from the prelude.", prelude),
            ("D of the program.", own),
            (boundary::HEADING, quote::items(&main.unwrap_or_default())),
        ];
        let mut text = match dimension {
            Dimension::Finite(NonZeroU32::MIN) => include_str!("vect/line.ml").to_owned(),
            Dimension::Finite(count) => include_str!("vect/space.ml").replace("$K", &count.to_string()),
            Dimension::Infinite => include_str!("vect/graph.ml").to_owned(),
        };
        for (heading, items) in sections.iter().filter(|(_, items)| !items.is_empty()) {
            text += &format!("\n(* {heading} *)\n\n{}", layout(items));
        }
        Ok(text)
    }
}

/// A program near one of the checker's limits may have an image that is past it.
fn check(text: String) -> Result<String, Diagnostic> {
    let (_, checked) = infer::infer(File::user("the output".to_owned(), &text), &mut NoFiles);
    checked.map(|_| text).map_err(|errors| {
        let kind = if errors[0].kind == Kind::TooLarge { Kind::TooLarge } else { Kind::Unsupported };
        Diagnostic::new(kind, None, format!("the macro's output would not compile: {}", errors[0].message))
    })
}
