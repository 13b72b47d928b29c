//! Modules, which leave nothing in the typed tree but their definitions, in order.
//!
//! A structure is a [`Scope`]. A functor is its syntax, which is checked again for each argument, as
//! in MLton. A signature is a list of components, some of which declare types that stand for whatever
//! a matching module has there, as in Rossberg, Russo and Dreyer, "F-ing modules".
//!
//! Note [Applicative functors]
//! `F (X)` runs afresh each time, but has the same types each time. So every module has an
//! [`Identity`], which depends only on how it came about, and the types that an application declares
//! are remembered under its identity and their place in the text.

mod functor;
mod matching;
mod realisation;
mod signature;

use super::graph::{Scheme, TOP};
use super::scope::{AliasId, Meaning, ModuleId, Scope, SignatureId, Space};
use super::{Checker, Checking, Definition};
use crate::ir::typed::{Binding, DataId, TypeId};
use crate::support::diagnostic::{Diagnostic, Kind};
use crate::support::source::{Author, Span};
use crate::syntax::ast::{self, Declaration, ModuleKind, Name, Recursion};
use cranelift_entity::{PrimaryMap, SecondaryMap, entity_impl};
use functor::Functor;
use rustc_hash::{FxHashMap, FxHashSet};
use signature::Signature;
use std::mem;
use std::rc::Rc;

/// Modules with one identity have the same types. See Note [Applicative functors].
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Identity(u32);
entity_impl!(Identity, "identity");

/// How a module came about.
#[derive(PartialEq, Eq, Hash)]
enum Origin {
    /// It is written here, in the body of this application.
    Written(Identity, Span),
    /// A functor and its argument.
    Applied(Identity, Identity),
    /// A signature gave it this name in a module.
    Member(Identity, Rc<str>),
}

/// What is known of modules beyond their names.
#[derive(Default)]
pub struct Linker {
    functors: FxHashMap<ModuleId, Rc<Functor>>,
    signatures: PrimaryMap<SignatureId, Signature>,
    identities: SecondaryMap<ModuleId, Option<Identity>>,
    origins: FxHashMap<Origin, Identity>,
    /// The locally abstract types that the types of each module may mention.
    rigid: PrimaryMap<Identity, Vec<TypeId>>,
    /// The names that a `type` gave in an application.
    declared: FxHashMap<(Identity, Span), Scope>,
    /// The types that a signature gave a module, in order.
    sealed: FxHashMap<Identity, Vec<Scheme>>,
    /// The name that each declared type was first given.
    pub declarations: SecondaryMap<DataId, Option<AliasId>>,
    /// How many bytes of functors have been checked again.
    pub expanded: usize,
}

impl Linker {
    fn identity(&mut self, module: ModuleId) -> Identity {
        *self.identities[module].get_or_insert_with(|| self.rigid.push(Vec::new()))
    }

    fn derived(&mut self, origin: Origin, rigid: Vec<TypeId>) -> Identity {
        *self.origins.entry(origin).or_insert_with(|| self.rigid.push(rigid))
    }

    fn member(&mut self, owner: Identity, name: &Name) -> Identity {
        self.derived(Origin::Member(owner, name.text.clone()), self.rigid[owner].clone())
    }
}

/// Where an error about a module points: at a long one's first word.
fn site(module: &ast::Module) -> Span {
    match &module.kind {
        ModuleKind::Structure(_) => Span { end: module.span.start + "struct".len() as u32, ..module.span },
        ModuleKind::Constrained(inner, _) => site(inner),
        ModuleKind::Functor(functor) => {
            functor.parameter.as_ref().map_or(site(&functor.body), |it| it.0.span)
        }
        ModuleKind::Path(_) | ModuleKind::Apply(..) => module.span,
    }
}

impl Checker<'_> {
    pub(super) fn note_elaborated(&mut self, span: Span, construct: &'static str) {
        if self.sources[span.file].author == Author::User {
            self.meanings.elaborated.get_or_insert((span, construct));
        }
    }

    pub(super) fn module_item(&mut self, name: &Name, syntax: &ast::Module) -> Checking<()> {
        let module = self.inside(name, |this| this.exported_module(syntax))?;
        self.file.scope.bind(Space::Module, &name.text, Meaning::Module(module));
        Ok(())
    }

    pub(super) fn include_item(&mut self, syntax: &ast::Module) -> Checking<()> {
        self.note_anonymous(syntax);
        let module = self.exported_module(syntax)?;
        self.include(module, site(syntax))
    }

    pub(super) fn open_item(&mut self, syntax: &ast::Module) -> Checking<()> {
        self.note_anonymous(syntax);
        let module = self.unlisted(|this| this.module_expression(syntax))?;
        self.open(module, site(syntax))
    }

    fn note_anonymous(&mut self, syntax: &ast::Module) {
        if let ModuleKind::Structure(_) = syntax.kind {
            self.note_elaborated(site(syntax), "structures without names");
        }
    }

    pub(super) fn local_open(&mut self, syntax: &ast::Module, output: &mut Vec<Binding>) -> Checking<()> {
        self.locally(output, |this| this.open_item(syntax))
    }

    pub(super) fn local_module(
        &mut self,
        name: &Name,
        syntax: &ast::Module,
        output: &mut Vec<Binding>,
    ) -> Checking<()> {
        self.note_elaborated(name.span, "local modules");
        self.locally(output, |this| this.module_item(name, syntax))
    }

    /// A module that is named only for its types, and so never runs.
    pub(super) fn static_module(&mut self, syntax: &ast::Module) -> Checking<ModuleId> {
        let prefix = if let ModuleKind::Apply(..) = syntax.kind {
            self.quote(syntax.span, "_")
        } else {
            "_".to_owned()
        };
        let prefix = mem::replace(&mut self.file.prefix, format!("{}.", prefix.trim_matches('`')));
        let module = self.locally(&mut Vec::new(), |this| this.module_expression(syntax));
        self.file.prefix = prefix;
        module
    }

    /// Does `work` on modules inside the current expression. Their definitions go to `output`.
    fn locally<T>(&mut self, output: &mut Vec<Binding>, work: impl FnOnce(&mut Self) -> T) -> T {
        let file = &mut self.file;
        let floor = mem::replace(&mut file.floor, self.graph.level - TOP);
        let outer =
            (mem::take(&mut file.items), mem::take(&mut file.type_variables), floor, self.graph.level);
        let result = self.unlisted(work);
        output.append(&mut self.file.items);
        (self.file.items, self.file.type_variables, self.file.floor, self.graph.level) = outer;
        result
    }

    /// Does `work`, whose definitions cannot be named from outside the program.
    fn unlisted<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let (count, result) = (self.definitions.len(), work(self));
        self.definitions.truncate(count);
        result
    }

    /// Does `work` on the module with this name.
    fn inside<T>(&mut self, name: &Name, work: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.file.prefix.len();
        self.file.prefix += &format!("{name}.");
        let result = work(self);
        self.file.prefix.truncate(outer);
        result
    }

    /// A module whose values are the program's definitions, as far as its signature shows them.
    fn exported_module(&mut self, syntax: &ast::Module) -> Checking<ModuleId> {
        let start = self.definitions.len();
        let module = self.module_expression(syntax)?;
        if matches!(syntax.kind, ModuleKind::Structure(_)) {
            return Ok(module);
        }
        let (mut seen, written) = (FxHashSet::default(), self.definitions.split_off(start));
        for definition in written.into_iter().rev() {
            let name = &definition.name[self.file.prefix.len()..];
            if let Some(Meaning::Variable(var)) =
                self.exported_value(module, name).filter(|_| seen.insert(name.to_owned()))
            {
                self.definitions.push(Definition { var, ..definition });
            }
        }
        self.definitions[start..].reverse();
        Ok(module)
    }

    /// What a name such as `A.B.x` means in `module`.
    fn exported_value(&self, module: ModuleId, name: &str) -> Option<Meaning> {
        match name.split_once('.').filter(|_| name.starts_with(char::is_uppercase)) {
            None => self.modules[module].get(Space::Value, name),
            Some((first, rest)) => match self.modules[module].get(Space::Module, first)? {
                Meaning::Module(inner) => self.exported_value(inner, rest),
                _ => None,
            },
        }
    }

    fn module_expression(&mut self, syntax: &ast::Module) -> Checking<ModuleId> {
        match &syntax.kind {
            ModuleKind::Path(path) => self.module(path),
            ModuleKind::Structure(items) => {
                let (scope, identity) = (self.structure(items), self.identity_at(syntax.span));
                Ok(self.new_module(scope, identity))
            }
            ModuleKind::Functor(functor) => {
                self.note_elaborated(site(syntax), "functors");
                self.functor(functor)
            }
            ModuleKind::Apply(functor, argument) => {
                self.note_elaborated(site(syntax), "functors");
                self.functor_application(functor, argument.as_deref(), syntax.span)
            }
            ModuleKind::Constrained(inner, ty) => {
                let (signature, module) = (self.signature(ty)?, self.module_expression(inner)?);
                let identity = self.identity_at(ty.span);
                self.seal(module, &signature, identity, site(inner))
            }
        }
    }

    /// That of the module that is written at `span`.
    fn identity_at(&mut self, span: Span) -> Identity {
        let rigid = self.file.rigid.clone();
        match self.file.application {
            Some(application) => self.linker.derived(Origin::Written(application, span), rigid),
            None => self.linker.rigid.push(rigid),
        }
    }

    fn new_module(&mut self, scope: Scope, identity: Identity) -> ModuleId {
        let module = self.modules.push(scope);
        self.linker.identities[module] = Some(identity);
        module
    }

    /// Declares types, unless an earlier application of this functor to this argument has.
    pub(super) fn type_item(&mut self, recursion: Recursion, declarations: &[Declaration]) -> Checking<()> {
        let key = self.file.application.map(|application| (application, declarations[0].name.span));
        if let Some(names) = key.and_then(|key| self.linker.declared.get(&key)) {
            self.file.scope.open(names);
            return Ok(());
        }
        let mark = self.file.scope.mark();
        self.declare_types(recursion, declarations)?;
        if let Some(key) = key {
            let names = self.linker.declared.entry(key).or_default();
            self.file.scope.since(mark).for_each(|(space, name, meaning)| names.bind(space, name, meaning));
        }
        Ok(())
    }

    /// Fails on a functor. Otherwise all the names of `module` are there to be seen.
    pub(super) fn require_structure(&mut self, module: ModuleId, span: Span) -> Checking<()> {
        self.add_sequel(module);
        if self.is_functor(module) { Err(self.unapplied(span)) } else { Ok(()) }
    }

    pub(super) fn is_functor(&self, module: ModuleId) -> bool {
        self.linker.functors.contains_key(&module)
    }

    pub(super) fn unapplied(&self, span: Span) -> Box<Diagnostic> {
        let message =
            format!("{} is a functor, but a structure is expected", self.quote(span, "this module"));
        Diagnostic::new(Kind::Type, span, message)
            .with_hint("apply it first, as in `module M = F (X)`")
            .into()
    }
}
