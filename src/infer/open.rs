//! Brings a module's names into sight, and decides which of them hide the names that are there.

use super::graph::NODE;
use super::scope::{Meaning, ModuleId, STDLIB, Space};
use super::{Checker, Checking, Role};
use crate::ir::typed::TypeId;
use crate::prelude;
use crate::support::source::Span;
use crate::syntax::ast::{self, Path};
use rustc_hash::FxHashSet;
use std::rc::Rc;

impl Checker<'_> {
    pub(super) fn open(&mut self, module: ModuleId, span: Span) -> Checking<()> {
        self.require_structure(module, span)?;
        let withheld = self.withheld(module);
        self.bring(module, &withheld, span)
    }

    /// Unlike `open`, this withholds nothing, since the names become the including module's.
    pub(super) fn include(&mut self, module: ModuleId, span: Span) -> Checking<()> {
        self.require_structure(module, span)?;
        self.bring(module, &[], span)
    }

    fn bring(&mut self, module: ModuleId, withheld: &[(Space, Rc<str>)], span: Span) -> Checking<()> {
        self.graph.spend(NODE * self.modules[module].entries().len());
        self.check_size(span)?;
        for (space, name, meaning) in self.modules[module].entries() {
            if !withheld.iter().any(|other| (other.0, &other.1) == (space, name)) {
                self.file.scope.bind(space, name, meaning);
            }
            let opened = &mut self.meanings.opened;
            if space == Space::Value && self.file.role != Role::Prelude && !opened.contains(&**name) {
                opened.insert(name.to_string());
            }
        }
        Ok(())
    }

    /// The modules of the prelude that have been checked, with their names.
    fn prelude_modules(&self) -> impl Iterator<Item = (&str, ModuleId)> {
        let files = self.files.iter();
        let modules = files.filter_map(|(key, &id)| Some((key.strip_prefix('<')?.strip_suffix('>')?, id?)));
        modules.chain([("Stdlib", STDLIB)])
    }

    /// The names that keep their meanings although `module` has them too. An extension yields to the
    /// program's own names. What a module has gained since the first release yields to those and to
    /// the original names of the prelude, so that no old program notices it.
    fn withheld(&self, module: ModuleId) -> Vec<(Space, Rc<str>)> {
        let opened = self.prelude_modules().find(|&(_, id)| id == module && self.file.role != Role::Prelude);
        let Some((opened, _)) = opened else { return Vec::new() };
        let originals: FxHashSet<&str> = prelude::original_names(opened).collect();
        if originals.is_empty() {
            return Vec::new();
        }
        let yields = |space, name: &str, meaning| {
            let Some(hidden) = self.file.scope.get(space, name).or(self.modules[STDLIB].get(space, name))
            else {
                // A module of the prelude, which `Float.Array` would hide, is in sight without being bound.
                return space == Space::Module && prelude::original_names(name).next().is_some();
            };
            let owners = || {
                self.prelude_modules().filter(|&(_, id)| self.modules[id].get(space, name) == Some(hidden))
            };
            let is_own = || owners().next().is_none();
            if originals.contains(name) {
                space == Space::Value && prelude::extensions(opened).any(|it| it == name) && is_own()
            } else {
                let is_original = |(owner, _)| prelude::original_names(owner).any(|it| it == name);
                hidden != meaning && (is_own() || owners().any(is_original))
            }
        };
        let entries = self.modules[module].unshadowed();
        let entries = entries.filter(|&(space, name, meaning)| yields(space, name, meaning));
        entries.map(|(space, name, _)| (space, name.clone())).collect()
    }

    /// After `open Array`, `max a` is `Array.max`, but `max x y` means what it does in OCaml. This is
    /// the meaning that such an extension hides, if the extension could not take these arguments.
    pub(super) fn behind_extension(
        &self,
        meaning: Meaning,
        path: &Path,
        arguments: &[ast::Expr],
        result: TypeId,
    ) -> Option<Meaning> {
        let (Meaning::Variable(var), [], name) = (meaning, &path.modules[..], &*path.name.text) else {
            return None;
        };
        let is_extension = |(module, key): (&str, &str)| {
            let Some(&Some(id)) = self.files.get(key) else { return false };
            self.modules[id].get(Space::Value, name) == Some(meaning)
                && prelude::extensions(module).any(|extension| extension == name)
        };
        if ![("Array", "<Array>"), ("List", "<List>")].into_iter().any(is_extension) {
            return None;
        }
        let arity = |ty| std::iter::successors(self.graph.arrow(ty), |it| self.graph.arrow(it.1)).count();
        let is_scalar = |argument: &ast::Expr| matches!(argument.bare().kind, ast::ExprKind::Literal(_));
        let is_misfit = arguments.len() + arity(result) > arity(self.variables[var].ty)
            || arguments.first().is_some_and(is_scalar);
        self.meanings(None, Space::Value, &path.name).find(|&hidden| is_misfit && hidden != meaning)
    }
}
