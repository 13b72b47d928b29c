//! Type inference: from source text to the typed tree.
//!
//! It is Hindley-Milner with the value restriction. The expected type is pushed into each
//! expression, as OCaml does, so that it can choose among fields and constructors of one name and
//! an error lands on the smallest culprit. The tree is built as the types are inferred.
//!
//! Note [Type ids during inference]
//! Until `finish` replaces them, the `TypeId`s in the tree, the variables and the declarations
//! name nodes of the [`Graph`], which may still be unknown.

mod abstraction;
mod apply;
mod binding;
mod build;
mod checked;
mod construct;
mod declare;
mod exception;
mod explain;
mod expression;
mod external;
mod files;
mod finish;
mod format;
mod format_value;
mod graph;
mod item;
mod labels;
mod lazy;
mod lookup;
mod matching;
mod meanings;
mod modules;
mod open;
mod pattern;
mod phrases;
mod quantified;
mod recursive_values;
mod retype;
mod scan_format;
mod scope;
mod traps;
mod wrapped;

pub use checked::{Checked, Definition, Loader, NoFiles};
pub use meanings::{Meanings, Referent};
pub use phrases::{Declared, Phrase, Phrases, UNNAMED, infer_phrases, names_after};

use crate::ir::typed::{Binding, DataId, Parameter, Type, TypeId, Var, Variable};
use crate::support::diagnostic::Diagnostic;
use crate::support::internal::pass;
use crate::support::source::{Author, File, Sources, Span};
use cranelift_entity::{PrimaryMap, SecondaryMap};
use external::External;
use graph::Graph;
use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};
use scope::{AliasId, ExternalId, ModuleId, Scope};
use std::rc::Rc;

/// Parses and checks `root`, the modules it names and the prelude.
pub fn infer(root: File, loader: &mut dyn Loader) -> (Sources, Result<Checked, Vec<Diagnostic>>) {
    let mut checker = Checker::new(loader);
    let checked = pass("infer types", || {
        checker.program(root);
        checker.finish()
    });
    (checker.sources, checked.unwrap_or_else(|bug| Err(vec![bug])))
}

/// An error abandons the top-level definition that it is in.
type Checking<T> = Result<T, Box<Diagnostic>>;

struct Checker<'a> {
    loader: &'a mut dyn Loader,
    sources: Sources,
    graph: Graph,
    basic: Basic,
    /// What belongs to the file being checked.
    file: FileState,
    /// The modules of the files read so far, in the order of their first mention. `None` while one
    /// is being checked.
    files: IndexMap<String, Option<ModuleId>>,
    modules: PrimaryMap<ModuleId, Scope>,
    linker: modules::Linker,
    externals: PrimaryMap<ExternalId, External>,
    aliases: PrimaryMap<AliasId, Alias>,
    /// The cases of each variant, or the fields of each record, by name.
    members: SecondaryMap<DataId, FxHashMap<Rc<str>, usize>>,
    variables: PrimaryMap<Var, Variable>,
    /// Variables of patterns that turned out to be new names for others, and so are never bound.
    synonyms: SecondaryMap<Var, Option<Var>>,
    /// For each case of `exn` that is local, the variable that holds its stamp.
    stamps: FxHashMap<usize, Var>,
    /// The cases of `exn` that signatures have shown, with the types that they gave their fields.
    shown_exceptions: FxHashMap<usize, (usize, Vec<TypeId>)>,
    /// The recursive values whose definitions enclose the current expression.
    knots: FxHashSet<Var>,
    /// The literal that each of these `int` nodes came from.
    int_literals: FxHashMap<TypeId, Span>,
    /// The top level of the files that are finished.
    items: Vec<Binding>,
    definitions: Vec<Definition>,
    meanings: Meanings,
    errors: Vec<Diagnostic>,
    warnings: Vec<Diagnostic>,
    /// The size of the user's files so far.
    bytes: usize,
    /// The sum of the depths of the files being checked, which share one stack.
    depth: usize,
    /// Set by an error of which later ones could be echoes.
    is_halted: bool,
}

/// The types that the syntax itself refers to.
struct Basic {
    int: TypeId,
    real: TypeId,
    bool: TypeId,
    string: TypeId,
    unit: TypeId,
    wrapped: wrapped::Wrapped,
    /// These once the prelude has declared them.
    list: Option<DataId>,
    option: Option<DataId>,
    option_value: Option<Var>,
}

#[derive(Default)]
struct FileState {
    role: Role,
    scope: Scope,
    /// The enclosing modules, as in `A.B.`.
    prefix: String,
    items: Vec<Binding>,
    /// Those that the annotations of the current top-level definition have named.
    type_variables: FxHashMap<Rc<str>, TypeId>,
    /// The functions without `rec` whose bodies enclose the current expression.
    defining: Vec<Rc<str>>,
    /// How many right-hand sides of `let` enclose the current structure. Only a local module has any.
    floor: u32,
    /// The locally abstract types in sight. See Note [Locally abstract types].
    rigid: Vec<TypeId>,
    /// The application of a functor whose body this is.
    application: Option<modules::Identity>,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Role {
    #[default]
    Prelude,
    Imported,
    Root,
}

struct Alias {
    parameters: Vec<Parameter>,
    /// `None` until its definition has been read.
    ty: Option<TypeId>,
    author: Author,
}

impl<'a> Checker<'a> {
    fn new(loader: &'a mut dyn Loader) -> Self {
        let mut graph = Graph::default();
        exception::declare_type(&mut graph);
        let [int, real, bool, string, unit] =
            [Type::Int, Type::Real, Type::Bool, Type::String, Type::Tuple(Vec::new())]
                .map(|ty| graph.known(ty));
        let wrapped = wrapped::Wrapped::declare(&mut graph, int);
        Self {
            loader,
            sources: Sources::new(),
            graph,
            basic: Basic {
                int,
                real,
                bool,
                string,
                unit,
                wrapped,
                list: None,
                option: None,
                option_value: None,
            },
            file: FileState::default(),
            files: IndexMap::new(),
            modules: PrimaryMap::new(),
            linker: modules::Linker::default(),
            externals: PrimaryMap::new(),
            aliases: PrimaryMap::new(),
            members: SecondaryMap::new(),
            variables: PrimaryMap::new(),
            synonyms: SecondaryMap::new(),
            stamps: FxHashMap::default(),
            shown_exceptions: FxHashMap::default(),
            knots: FxHashSet::default(),
            int_literals: FxHashMap::default(),
            items: Vec::new(),
            definitions: Vec::new(),
            meanings: Meanings::default(),
            errors: Vec::new(),
            warnings: Vec::new(),
            bytes: 0,
            depth: 0,
            is_halted: false,
        }
    }
}
