//! The items of a file or a module. An error in a definition does not stop the checking of the next.

use super::graph::TOP;
use super::scope::{Meaning, Scope, Space};
use super::{Checker, Checking, Definition, Role};
use crate::ir::typed::Binding;
use crate::support::diagnostic::{Diagnostic, Kind};
use crate::syntax::ast::{self, ExprKind, Item, Name, PatternKind};
use rustc_hash::FxHashSet;

/// More errors than this would bury the first.
const MOST_ERRORS: usize = 20;

impl Checker<'_> {
    /// Keeps an error, unless it may be the echo of an earlier one.
    pub(super) fn report(&mut self, error: Diagnostic) {
        if !self.is_halted {
            self.is_halted = error.kind == Kind::TooLarge || self.errors.len() + 1 == MOST_ERRORS;
            self.errors.push(error);
        }
    }

    /// Checks the items of a module, and returns what it exports.
    pub(super) fn structure(&mut self, items: &[Item]) -> Scope {
        let (start, level) = (self.file.scope.mark(), self.graph.level);
        let exports = self.items_in_scope(items);
        self.graph.level = level;
        self.file.scope.restore(start);
        exports
    }

    /// The same, but their names stay in sight.
    pub(super) fn items_in_scope(&mut self, items: &[Item]) -> Scope {
        let mut exports = Scope::default();
        for item in items {
            if self.is_halted {
                break;
            }
            let mark = self.file.scope.mark();
            self.graph.level = TOP + self.file.floor;
            self.file.type_variables.clear();
            if let Err(error) = self.item(item) {
                // Inference that has been cut short may seem to have found a mistake.
                let excess = error.span.filter(|_| self.graph.is_exhausted() && error.kind != Kind::TooLarge);
                self.report(*excess.and_then(|span| self.check_size(span).err()).unwrap_or(error));
                self.file.scope.restore(mark);
                self.recover(item);
            }
            // The prelude keeps its helpers to itself, by starting their names with an underscore.
            let is_private = |name: &str| self.file.role == Role::Prelude && name.starts_with('_');
            for (space, name, meaning) in self.file.scope.since(mark) {
                if !matches!(item, Item::Open(_)) && !is_private(name) {
                    exports.bind(space, name, meaning);
                }
            }
        }
        exports
    }

    fn recover(&mut self, item: &Item) {
        self.file.defining.clear();
        match item {
            Item::Expression(_) => {}
            Item::Let(definition)
                if definition.bindings.iter().all(|it| self.capitalised(&it.pattern).is_none()) =>
            {
                self.bind_names(definition, Meaning::Broken)
            }
            _ => self.is_halted = true,
        }
    }

    /// Gives one meaning to every name that `definition` binds.
    pub(super) fn bind_names(&mut self, definition: &ast::Let, meaning: Meaning) {
        for name in definition.bindings.iter().flat_map(bound_names) {
            self.file.scope.bind(Space::Value, &name.text, meaning);
        }
    }

    fn item(&mut self, item: &Item) -> Checking<()> {
        match item {
            Item::Let(definition) => self.top_level_let(definition)?,
            Item::Expression(expr) => {
                self.graph.level += 1;
                let expr = self.infer(expr)?;
                self.check_size(expr.span)?;
                self.file.items.push(Binding::Discard(expr));
            }
            Item::Exception(exception) => {
                let mut stamp = Vec::new();
                self.declare_exception(exception, (self.file.floor > 0).then_some(&mut stamp))?;
                self.file.items.append(&mut stamp);
            }
            Item::Types(recursion, declarations) => self.type_item(*recursion, declarations)?,
            Item::Module(name, module) => self.module_item(name, module)?,
            Item::ModuleType(name, ty) => _ = self.module_type_item(name, ty)?,
            Item::Open(module) => self.open_item(module)?,
            Item::Include(module) => self.include_item(module)?,
            Item::External(name, ty, operations) => self.declare_external(name, ty, operations)?,
        }
        Ok(())
    }

    fn top_level_let(&mut self, definition: &ast::Let) -> Checking<()> {
        // The prelude's `let sqrt = sqrt` is the same operation, expanded where it is used.
        if let (Role::Prelude, [ast::Binding { pattern, value }]) = (self.file.role, &definition.bindings[..])
            && let (PatternKind::Variable(name), ExprKind::Name(path)) = (&pattern.kind, &value.kind)
        {
            let meaning = self.lookup(Space::Value, path)?;
            self.file.scope.bind(Space::Value, &name.text, meaning);
            return Ok(());
        }
        let mut bindings = Vec::new();
        self.let_bindings(definition, &mut bindings)?;
        if let (Role::Prelude, "Option.", [Binding::Let(var, _)]) =
            (self.file.role, &*self.file.prefix, &bindings[..])
            && self.variables[*var].name == "value"
        {
            self.basic.option_value = Some(*var);
        }
        self.file.items.append(&mut bindings);
        if self.file.role == Role::Root {
            definition.bindings.iter().for_each(|binding| self.record_definitions(binding));
        }
        Ok(())
    }

    fn record_definitions(&mut self, binding: &ast::Binding) {
        let mut parameters = Vec::new();
        let mut body = binding.value.bare();
        while let ExprKind::Fun(patterns, inner) = &body.kind {
            let name =
                |it: &ast::Pattern| it.label().name().or(it.as_variable().map(|name| &name.text)).cloned();
            parameters.extend(patterns.iter().map(|pattern| name(pattern).map(|name| name.to_string())));
            body = inner.bare();
        }
        if let ExprKind::Function(_) = body.kind {
            parameters.push(None);
        }
        let mut seen = FxHashSet::default();
        for name in bound_names(binding).into_iter().filter(|name| seen.insert(&name.text)) {
            if let Some(Meaning::Variable(var)) = self.file.scope.meanings(Space::Value, &name.text).next() {
                self.graph.spend(self.file.prefix.len());
                self.definitions.push(Definition {
                    name: format!("{}{name}", self.file.prefix),
                    var,
                    span: name.span,
                    signature: String::new(),
                    parameters: parameters.clone(),
                    is_used_at_top_level: false,
                });
            }
        }
    }
}

/// With those of every alternative of an or-pattern.
fn bound_names(binding: &ast::Binding) -> Vec<&Name> {
    let mut names = Vec::new();
    binding.pattern.walk(&mut |pattern| {
        if let PatternKind::Variable(name) | PatternKind::As(_, name) = &pattern.kind {
            names.push(name);
        }
    });
    names
}
