//! Checks the phrases of an interactive session, as if they were one file.
//!
//! Each time it starts again from the first. Inference is quick and always numbers things alike,
//! so earlier variables keep their ids, and a phrase that fails leaves nothing to undo.
//!
//! Note [Weak types]
//! After `let r = ref []`, a later phrase may decide what the list holds. Until then that is an
//! empty type of its own, called `'_weak1`. No value has it, so whatever was made with it can be
//! taken to have the type that replaces it. Only a number cannot wait, since `Array.sum [||]` makes
//! one out of nothing: it becomes `real` at the end of its phrase.

use super::graph::{Class, Resolution};
use super::scope::{Meaning, STDLIB, Scope, Space};
use super::{Checked, Checker, FileState, Loader, Role};
use crate::ir::typed::{Binding, Data, DataId, Form, Type, TypeId, Var};
use crate::prelude;
use crate::support::diagnostic::Diagnostic;
use crate::support::internal::pass;
use crate::support::source::{File, Sources, Span};
use crate::syntax::ast::{self, Item, Name, Path, Pattern, PatternKind, Recursion};
use rustc_hash::FxHashSet;

/// The name of the definition that holds an expression's value. No program can mention it.
pub const UNNAMED: &str = "_";

/// What a session evaluates at once.
#[derive(Clone)]
pub struct Phrase {
    pub file: File,
    /// Whether it is a whole file. Its expressions are then not shown, and the files that it names
    /// are read afresh.
    pub is_loaded: bool,
}

/// A well-typed session. The warnings and the definitions are those of its last phrase.
pub struct Phrases {
    pub checked: Checked,
    pub declared: Vec<Declared>,
    /// Each weak type, with a variable whose type is what has become of it. See Note [Weak types].
    pub weak: Vec<(DataId, Var)>,
    /// The variables that a later phrase could name.
    pub visible: Vec<Var>,
}

/// Something that the last phrase declares.
pub enum Declared {
    /// An index into [`Checked::definitions`].
    Value(usize),
    Type(String),
    Exception(String),
    Module(String),
}

/// Parses and checks `phrases`, the modules that they name and the prelude.
pub fn infer_phrases(
    phrases: &[&Phrase],
    loader: &mut dyn Loader,
) -> (Sources, Result<Phrases, Vec<Diagnostic>>) {
    let mut checker = Checker::new(loader);
    let phrases = pass("infer types", || {
        let (declared, weak) = checker.phrases(phrases);
        for &(data, var) in &weak {
            if checker.graph.head(checker.variables[var].ty).is_none() {
                let empty = checker.graph.known(Type::Data(data, Vec::new()));
                checker.decide(checker.variables[var].ty, empty);
            }
        }
        let visible = checker.visible();
        checker.finish().map(|checked| Phrases { checked, declared, weak, visible })
    });
    (checker.sources, phrases.unwrap_or_else(|bug| Err(vec![bug])))
}

/// The names that a phrase after these could put after these modules, as in `A.B.name`.
pub fn names_after(phrases: &[&Phrase], loader: &mut dyn Loader, modules: &[&str]) -> Vec<String> {
    let mut checker = Checker::new(loader);
    checker.phrases(phrases);
    let span = Span::nowhere();
    let mut modules: Vec<Name> = modules.iter().map(|&text| Name { text: text.into(), span }).collect();
    let names = |scope: &Scope| scope.entries().map(|(_, name, _)| name.to_string()).collect::<Vec<_>>();
    match modules.pop().map(|name| checker.module(&Path { modules, name })) {
        Some(module) => module.map_or(Vec::new(), |module| names(&checker.modules[module])),
        None => {
            let own = names(&checker.file.scope).into_iter().filter(|name| name != UNNAMED);
            own.chain(names(&checker.modules[STDLIB]))
                .chain(prelude::module_names().map(str::to_owned))
                .collect()
        }
    }
}

impl Checker<'_> {
    fn phrases(&mut self, phrases: &[&Phrase]) -> (Vec<Declared>, Vec<(DataId, Var)>) {
        self.program(File::user("<session>".to_owned(), ""));
        self.file = FileState { role: Role::Root, ..FileState::default() };
        let (mut declared, mut weak) = (Vec::new(), Vec::new());
        for phrase in phrases {
            let start = self.items.len();
            declared = self.phrase(phrase);
            self.items.append(&mut self.file.items);
            self.find_weak_types(start, &mut weak);
        }
        (declared, weak)
    }

    fn phrase(&mut self, Phrase { file, is_loaded }: &Phrase) -> Vec<Declared> {
        self.warnings.clear();
        self.definitions.clear();
        if *is_loaded {
            self.files.retain(|key, module| key.starts_with('<') || *module == Some(STDLIB));
        }
        let file = self.sources.push(file.clone());
        // The limits on a program's size hold for each phrase.
        (self.bytes, self.depth, self.linker.expanded) = (0, 0, 0);
        let items = self.parse(file, Role::Root).map_err(|error| self.errors.push(*error));
        let mut declared = Vec::new();
        for item in items.unwrap_or_default() {
            let (item, start) =
                (if *is_loaded { item } else { with_value_named(item) }, self.definitions.len());
            self.items_in_scope(std::slice::from_ref(&item));
            match item {
                Item::Types(_, types) => {
                    declared.extend(types.iter().map(|it| Declared::Type(it.name.to_string())))
                }
                Item::Exception(exception) => declared.push(Declared::Exception(exception.name.to_string())),
                Item::Module(name, _) => declared.push(Declared::Module(name.to_string())),
                Item::ModuleType(name, _) => declared.push(Declared::Module(format!("type {name}"))),
                Item::Let(_)
                | Item::Expression(_)
                | Item::Open(_)
                | Item::Include(_)
                | Item::External(..) => {}
            }
            declared.extend((start..self.definitions.len()).map(Declared::Value));
        }
        declared
    }

    /// Looks in the items from `start` on, and in what earlier weak types have become.
    fn find_weak_types(&mut self, start: usize, weak: &mut Vec<(DataId, Var)>) {
        let earlier = weak.iter().map(|&(_, var)| var);
        let named: FxHashSet<TypeId> =
            earlier.clone().map(|var| self.graph.find(self.variables[var].ty)).collect();
        let variables = earlier.chain(self.items[start..].iter().flat_map(Binding::variables));
        let mut pending: Vec<TypeId> = variables.map(|var| self.graph.find(self.variables[var].ty)).collect();
        pending.reverse();
        let mut seen = FxHashSet::default();
        while let Some(ty) = pending.pop() {
            match self.graph.shape(ty) {
                _ if !seen.insert(ty) => {}
                Resolution::Known(_) => pending.extend(self.graph.parts(ty).into_iter().rev()),
                Resolution::Unknown(Class::Number) => self.decide(ty, self.basic.real),
                Resolution::Unknown(_) if named.contains(&ty) => {}
                Resolution::Unknown(_) => {
                    let name = format!("'_weak{}", weak.len() + 1);
                    let empty = Data { name, parameters: Vec::new(), form: Form::Variant, cases: Vec::new() };
                    weak.push((self.graph.data.push(empty), self.variable("", ty)));
                }
            }
        }
    }

    fn decide(&mut self, unknown: TypeId, ty: TypeId) {
        let fits = self.graph.unify(unknown, ty).is_ok() || self.graph.is_exhausted();
        assert!(fits, "the type has no parts, and is of the unknown's class");
    }

    fn visible(&self) -> Vec<Var> {
        let mut scopes: Vec<&Scope> =
            self.files.values().flatten().map(|&module| &self.modules[module]).collect();
        scopes.push(&self.file.scope);
        scopes.extend(self.functor_scopes());
        let (mut visible, mut seen) = (Vec::new(), FxHashSet::default());
        while let Some(scope) = scopes.pop() {
            for (space, name, _) in
                scope.entries().filter(|entry| (entry.0, &**entry.1) != (Space::Value, UNNAMED))
            {
                match scope.meanings(space, name).next() {
                    Some(Meaning::Variable(var)) => visible.push(self.original(var)),
                    Some(Meaning::Module(module)) if seen.insert(module.as_u32()) => {
                        scopes.push(&self.modules[module])
                    }
                    _ => {}
                }
            }
        }
        visible
    }
}

/// Makes a definition of an expression, or of a `let _`, so that its value can be shown.
fn with_value_named(item: Item) -> Item {
    let mut definition = match item {
        Item::Let(definition) => definition,
        Item::Expression(value) => {
            let pattern = Pattern { kind: PatternKind::Any, span: value.span };
            ast::Let { recursion: Recursion::Plain, bindings: vec![ast::Binding { pattern, value }] }
        }
        other => return other,
    };
    if let [ast::Binding { pattern: Pattern { kind: kind @ PatternKind::Any, span }, .. }] =
        &mut definition.bindings[..]
    {
        *kind = PatternKind::Variable(Name { text: UNNAMED.into(), span: *span });
    }
    Item::Let(definition)
}
