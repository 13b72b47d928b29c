//! Finds the files of a program and of the prelude, and checks each when it is first named.
//!
//! A file's key in [`Checker::files`] is its module's name, in angle brackets if it is the prelude's.

use super::scope::{Meaning, ModuleId, STDLIB, Scope, Space};
use super::{Checker, Checking, FileState, Role};
use crate::ir::typed::Var;
use crate::prelude;
use crate::support::diagnostic::{Diagnostic, Kind};
use crate::support::source::{Author, File, FileId, Span};
use crate::support::stack;
use crate::syntax::ast::{Item, Name};
use crate::syntax::{DEEPEST, check_length, parse_with_depth};
use std::mem;

/// The limit on a chain of files each of which names the next.
const LONGEST_IMPORT_CHAIN: usize = 1000;
/// The limit on the sum of their depths.
const DEEPEST_IMPORTS: usize = 3 * DEEPEST;

impl Checker<'_> {
    /// Checks the part of the prelude that is always in sight, and then `root`.
    pub(super) fn program(&mut self, root: File) {
        let root = self.sources.push(root);
        self.modules.push(Scope::default());
        self.files.insert("Stdlib".to_owned(), Some(STDLIB));
        self.name_exception_type();
        self.declare_basic_types();
        self.declare_primitives();
        for (name, text) in prelude::UNQUALIFIED {
            let file = self.prelude_file(name, text);
            let module = self.check_file(file, Role::Prelude, String::new());
            self.modules[STDLIB].open(&module);
        }
        self.check_file(root, Role::Root, String::new());
    }

    fn prelude_file(&mut self, name: &str, text: &str) -> FileId {
        self.sources.push(File { name: format!("<{name}>"), text: text.to_owned(), author: Author::Prelude })
    }

    /// Its items go after those of the files that it names.
    fn check_file(&mut self, file: FileId, role: Role, prefix: String) -> Scope {
        let outer = mem::replace(&mut self.file, FileState { role, prefix, ..FileState::default() });
        if role != Role::Prelude {
            self.declare_host_functions();
        }
        let (level, depth) = (self.graph.level, self.depth);
        let module = match self.parse(file, role) {
            Ok(items) => self.structure(&items),
            Err(error) => {
                self.report(*error);
                self.is_halted = true;
                Scope::default()
            }
        };
        (self.graph.level, self.depth) = (level, depth);
        self.meanings.files.push((file, self.file.prefix.strip_suffix('.').map(str::to_owned)));
        self.items.append(&mut mem::replace(&mut self.file, outer).items);
        module
    }

    /// Counts the file against the limits on the whole program.
    pub(super) fn parse(&mut self, file: FileId, role: Role) -> Checking<Vec<Item>> {
        let text = &self.sources[file].text;
        self.bytes += if role == Role::Prelude { 0 } else { text.len() };
        check_length(file, self.bytes)?;
        self.graph.allow_for(text.len());
        let (items, depth) = parse_with_depth(file, text)?;
        self.depth += depth;
        let deepest = stack::deepest(DEEPEST_IMPORTS);
        if self.depth > deepest && role != Role::Prelude {
            let message =
                format!("this file and those that lead to it are nested more than {deepest} levels deep");
            return Err(Diagnostic::new(Kind::TooLarge, Span { file, start: 0, end: 0 }, message).into());
        }
        Ok(items)
    }

    /// The module of the file or of the prelude that goes by this name, checked at its first mention.
    pub(super) fn file_module(&mut self, name: &Name) -> Checking<Option<ModuleId>> {
        if &*name.text == "Stdlib" {
            return Ok(Some(STDLIB));
        }
        if self.file.role == Role::Prelude || prelude::is_reserved(&name.text) {
            return self.prelude_module(name);
        }
        let key = name.to_string();
        let start = match self.files.get(&key) {
            Some(Some(module)) => return Ok(Some(*module)),
            Some(None) => &key,
            None => match self.load(name)? {
                None => return self.prelude_module(name),
                Some(file) if self.sources.values().next().is_some_and(|root| root.name == file.name) => "",
                Some(file) => {
                    let file = self.sources.push(file);
                    return Ok(Some(self.check_module(key, &name.text, file, Role::Imported)));
                }
            },
        };
        // A file cannot depend on itself, so an `ode.ml` that names `Ode` means the prelude's.
        self.prelude_module(name)?.map(Some).ok_or_else(|| self.import_cycle(name, start))
    }

    pub(super) fn prelude_module(&mut self, name: &Name) -> Checking<Option<ModuleId>> {
        let reader = if self.file.role == Role::Prelude { Author::Prelude } else { Author::User };
        Ok(self.module_for(reader, &name.text))
    }

    pub(super) fn module_for(&mut self, reader: Author, name: &str) -> Option<ModuleId> {
        let text = prelude::module(name, reader)?;
        let key = format!("<{name}>");
        if let Some(module) = self.files.get(&key) {
            return Some(module.expect("no module of the prelude depends on itself"));
        }
        let file = self.prelude_file(name, text);
        Some(self.check_module(key, name, file, Role::Prelude))
    }

    /// Adds the rest of a module of the prelude to it, if it has more that is not yet there.
    pub(super) fn add_sequel(&mut self, module: ModuleId) {
        let key = self.files.iter().find(|(_, found)| **found == Some(module)).map(|(key, _)| key.clone());
        let name = key.as_deref().and_then(|key| key.strip_prefix('<')?.strip_suffix('>'));
        let Some(name) = name.or((module == STDLIB).then_some("Stdlib")) else { return };
        let key = format!("<{name}> continued");
        if let Some(text) = prelude::sequel(name).filter(|_| !self.files.contains_key(&key)) {
            let file = self.prelude_file(name, text);
            self.files.insert(key.clone(), None);
            let prefix = if module == STDLIB { String::new() } else { format!("{name}.") };
            let rest = self.check_file(file, Role::Prelude, prefix);
            self.modules[module].open(&rest);
            self.files.insert(key, Some(module));
        }
    }

    /// What a name means in a module of the prelude, if that has been checked.
    pub(super) fn loaded(&self, module: &str, space: Space, name: &str) -> Option<Meaning> {
        self.modules[(*self.files.get(&format!("<{module}>"))?)?].get(space, name)
    }

    pub(super) fn loaded_variable(&self, module: &str, name: &str) -> Option<Var> {
        if let Meaning::Variable(var) = self.loaded(module, Space::Value, name)? { Some(var) } else { None }
    }

    fn check_module(&mut self, key: String, name: &str, file: FileId, role: Role) -> ModuleId {
        self.files.insert(key.clone(), None);
        let scope = self.check_file(file, role, format!("{name}."));
        let module = self.modules.push(scope);
        self.files.insert(key, Some(module));
        module
    }

    fn load(&mut self, name: &Name) -> Checking<Option<File>> {
        let error = |kind, message| Box::new(Diagnostic::new(kind, name.span, message));
        if self.files.values().filter(|module| module.is_none()).count() >= LONGEST_IMPORT_CHAIN {
            return Err(error(
                Kind::TooLarge,
                format!("more than {LONGEST_IMPORT_CHAIN} files each name the next"),
            ));
        }
        let file = self.loader.load(&file_name(name));
        file.map_err(|reason| error(Kind::Type, format!("the module `{name}` cannot be loaded: {reason}")))
    }

    /// `key` is where the cycle starts among the unfinished files, if not at the root.
    fn import_cycle(&self, name: &Name, key: &str) -> Box<Diagnostic> {
        let start = self.files.get_index_of(key).map_or(0, |index| index + 1);
        let between = self.files.iter().skip(start).filter(|(_, module)| module.is_none());
        let between: String = between.map(|(name, _)| format!("{name} -> ")).collect();
        let message = format!("the module `{name}` depends on itself: {name} -> {between}{name}");
        Diagnostic::new(Kind::Type, name.span, message).into()
    }
}

/// `Foo` is in `foo.ml`.
pub fn file_name(module: &Name) -> String {
    format!("{}{}.ml", module.text[..1].to_ascii_lowercase(), &module.text[1..])
}
