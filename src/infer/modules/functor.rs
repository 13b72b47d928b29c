//! Functors, whose bodies are checked once to find their errors and again at each application.

use super::matching::Ascription;
use super::realisation::Realisation;
use super::signature::{FunctorType, Signature};
use super::{Identity, Origin, site};
use crate::infer::graph::NODE;
use crate::infer::scope::{Meaning, ModuleId, Scope, Space};
use crate::infer::{Checker, Checking, FileState, Role};
use crate::support::diagnostic::{Diagnostic, Kind};
use crate::support::source::{Author, Span};
use crate::support::stack;
use crate::syntax::{DEEPEST, ast, words};
use rustc_hash::FxHashSet;
use std::mem;
use std::rc::Rc;

/// The limit on the text that applications may check again: this many bytes, and more for each of
/// the program's own.
const MOST_EXPANDED: usize = 2 << 20;
const EXPANDED_PER_BYTE: usize = 4;
/// What an application counts as beyond its body: in bytes, and in levels of nesting.
const OVERHEAD: (usize, usize) = (256, 8);

/// The names that syntax can use without spelling them.
const IMPLICIT: [&str; 6] = ["~-", "~-.", "~+", "~+.", "[]", "Stdlib"];

pub enum Functor {
    Written(Closure),
    /// A functor as a signature shows it. With none behind it, it is only assumed.
    Ascribed {
        actual: Option<ModuleId>,
        ty: Rc<FunctorType>,
        ascription: Ascription,
    },
}

pub struct Closure {
    syntax: Rc<ast::Functor>,
    parameter: Option<Signature>,
    /// What the names in its text meant where it was written.
    scope: Scope,
    role: Role,
    /// Whether its body has an error, which each application would repeat.
    is_broken: bool,
}

/// A functor's argument, and where it is written.
pub type Argument = Option<(ModuleId, Span)>;

impl Checker<'_> {
    pub(super) fn new_functor(&mut self, functor: Functor, identity: Identity) -> ModuleId {
        let module = self.new_module(Scope::default(), identity);
        self.linker.functors.insert(module, functor.into());
        module
    }

    /// The names that applying a functor may yet use.
    pub(in crate::infer) fn functor_scopes(&self) -> impl Iterator<Item = &Scope> {
        self.linker.functors.values().filter_map(|functor| match &**functor {
            Functor::Written(closure) => Some(&closure.scope),
            Functor::Ascribed { .. } => None,
        })
    }

    pub(super) fn functor(&mut self, syntax: &Rc<ast::Functor>) -> Checking<ModuleId> {
        self.expand_by((syntax.span.end - syntax.span.start) as usize / 16, syntax.span)?;
        let (mark, errors, role) = (self.file.scope.mark(), self.errors.len(), self.file.role);
        let parameter = self.functor_parameter(&syntax.parameter)?;
        // One inside another functor has been checked with that one.
        if role != Role::Prelude && self.file.application.is_none() {
            self.locally(&mut Vec::new(), |this| this.module_expression(&syntax.body))?;
        }
        self.file.scope.restore(mark);
        let (scope, is_broken) = (self.mentioned(syntax.span), self.errors.len() > errors);
        let identity = self.identity_at(syntax.span);
        Ok(self.new_functor(
            Functor::Written(Closure { syntax: syntax.clone(), parameter, scope, role, is_broken }),
            identity,
        ))
    }

    /// Gives its signature, and puts in sight a module of which only that is known.
    pub(super) fn functor_parameter(&mut self, syntax: &ast::Parameter) -> Checking<Option<Signature>> {
        let Some((name, ty)) = syntax else { return Ok(None) };
        let prefix = mem::take(&mut self.file.prefix);
        let signature = self.assumed_module(name, ty);
        self.file.prefix = prefix;
        signature.map(Some)
    }

    /// The part of the current scope that the text at `span` could use.
    fn mentioned(&mut self, span: Span) -> Scope {
        let (mut scope, mut seen) = (Scope::default(), FxHashSet::default());
        for word in words(self.source(span)).chain(IMPLICIT).filter(|word| seen.insert(*word)) {
            for space in Space::ALL {
                // A field or a constructor may mean one that is shadowed.
                let count = if matches!(space, Space::Field | Space::Constructor) { usize::MAX } else { 1 };
                let meanings: Vec<_> = self.file.scope.meanings(space, word).take(count).collect();
                meanings.into_iter().rev().for_each(|meaning| scope.bind(space, &word.into(), meaning));
            }
        }
        self.graph.spend(NODE * scope.entries().len());
        scope
    }

    /// Counts this many bytes against the limit on functors.
    fn expand_by(&mut self, bytes: usize, span: Span) -> Checking<()> {
        self.linker.expanded += bytes;
        self.graph.allow_for(bytes);
        let limit = MOST_EXPANDED + EXPANDED_PER_BYTE * self.bytes;
        if self.linker.expanded <= limit {
            return self.check_size(span);
        }
        let message =
            format!("the applications of functors expand to more than the limit of {} MiB", limit >> 20);
        let hint = "each application compiles the functor's body again: look for functors that each apply the one before twice";
        Err(Diagnostic::new(Kind::TooLarge, span, message).with_hint(hint).into())
    }

    pub(super) fn functor_application(
        &mut self,
        functor: &ast::Module,
        argument: Option<&ast::Module>,
        span: Span,
    ) -> Checking<ModuleId> {
        let (at, functor) = (site(functor), self.module_expression(functor)?);
        let evaluate =
            |syntax| Ok::<_, Box<_>>((self.unlisted(|this| this.module_expression(syntax))?, site(syntax)));
        let (argument, errors) = (argument.map(evaluate).transpose()?, self.errors.len());
        let result = self.apply_functor(functor, argument, at, span);
        if self.file.application.is_none() {
            for error in &mut self.errors[errors..] {
                // The outermost application is the one that the user can change.
                if error.kind == Kind::TooLarge
                    || error.span.is_some_and(|it| self.sources[it.file].author != Author::User)
                {
                    error.span = Some(at);
                } else {
                    error.related.push((at, "in this application".to_owned()));
                }
            }
        }
        result
    }

    /// The functor is written at `at`, and the whole application at `span`.
    pub(super) fn apply_functor(
        &mut self,
        module: ModuleId,
        argument: Argument,
        at: Span,
        span: Span,
    ) -> Checking<ModuleId> {
        let error = |this: &Self, problem: &str| {
            Err(Diagnostic::new(Kind::Type, at, format!("{} {problem}", this.quote(at, "this module")))
                .into())
        };
        let Some(functor) = self.linker.functors.get(&module).cloned() else {
            return error(self, "is given an argument, but it is not a functor");
        };
        let parameter = match &*functor {
            Functor::Written(closure) => &closure.parameter,
            Functor::Ascribed { ty, .. } => &ty.parameter,
        };
        let (argument, identity) = match (parameter, argument) {
            (Some(_), None) => return error(self, "needs a module as its argument, and not `()`"),
            (None, Some(_)) => return error(self, "is a generative functor, whose argument is `()`"),
            (None, None) => (None, self.identity_at(span)),
            (Some(parameter), Some((given, at))) => {
                let [functor, argument] = [module, given].map(|module| self.linker.identity(module));
                let rigid =
                    std::cmp::max_by_key(&self.linker.rigid[functor], &self.linker.rigid[argument], |it| {
                        it.len()
                    });
                (
                    Some((given, parameter, at)),
                    self.linker.derived(Origin::Applied(functor, argument), rigid.clone()),
                )
            }
        };
        let (depth, rigid) =
            (self.depth, mem::replace(&mut self.file.rigid, self.linker.rigid[identity].clone()));
        let result = match &*functor {
            Functor::Written(closure) => self.apply_closure(closure, argument, identity, at),
            Functor::Ascribed { actual, ty, ascription } => {
                self.apply_ascribed((*actual, ty, ascription.clone()), argument, identity, (at, span))
            }
        };
        (self.depth, self.file.rigid) = (depth, rigid);
        result
    }

    /// Counts an application against the limits.
    fn enter_application(&mut self, bytes: usize, depth: usize, at: Span) -> Checking<()> {
        self.depth += depth + OVERHEAD.1;
        let deepest = stack::deepest(3 * DEEPEST);
        if self.depth > deepest {
            let message =
                format!("the applications of functors here are nested more than {deepest} levels deep");
            return Err(Diagnostic::new(Kind::TooLarge, at, message).into());
        }
        self.expand_by(bytes + OVERHEAD.0, at)
    }

    fn apply_closure(
        &mut self,
        Closure { syntax, scope, role, is_broken, .. }: &Closure,
        argument: Option<(ModuleId, &Signature, Span)>,
        identity: Identity,
        at: Span,
    ) -> Checking<ModuleId> {
        // The body of a curried functor is counted when that is reached.
        let is_curried = matches!(syntax.body.kind, ast::ModuleKind::Functor(_));
        let bytes = if is_curried { 0 } else { syntax.span.end - syntax.span.start };
        self.enter_application(bytes as usize, syntax.depth, at)?;
        let mut scope = scope.clone();
        if let (Some((given, signature, at)), Some((name, _))) = (argument, &syntax.parameter) {
            scope.bind(Space::Module, &name.text, Meaning::Module(self.restrict(given, signature, at)?));
        }
        self.is_halted |= is_broken;
        let FileState { prefix, items, floor, rigid, .. } = &mut self.file;
        let inner = FileState {
            role: *role,
            scope,
            prefix: prefix.clone(),
            items: mem::take(items),
            floor: *floor,
            rigid: rigid.clone(),
            application: Some(identity),
            ..FileState::default()
        };
        let (outer, warnings) = (mem::replace(&mut self.file, inner), self.warnings.len());
        let result = self.module_expression(&syntax.body);
        self.file.items = mem::replace(&mut self.file, outer).items;
        self.warnings.truncate(warnings);
        result
    }

    /// The argument is checked as the signature shows the types, and passed on as they really are.
    fn apply_ascribed(
        &mut self,
        (actual, ty, mut ascription): (Option<ModuleId>, &FunctorType, Ascription),
        argument: Option<(ModuleId, &Signature, Span)>,
        identity: Identity,
        (at, span): (Span, Span),
    ) -> Checking<ModuleId> {
        self.enter_application(0, 0, at)?;
        let mut passed = None;
        if let Some((given, signature, at)) = argument {
            let mut found = Realisation::default();
            self.find_types(given, signature, &mut found, at)?;
            ascription.add(&found);
            let inward = Ascription {
                actual: ascription.shown.clone(),
                shown: ascription.actual.clone(),
                is_opaque: false,
            };
            let own = self.linker.identity(given);
            passed = Some((self.view(given, signature, &inward, own, at)?, at));
        }
        match actual {
            Some(actual) => {
                let result = self.apply_functor(actual, passed, at, span)?;
                self.ascribe(result, &ty.result, ascription, identity, at)
            }
            None => {
                let shown = self.sealed_types(&ty.result, ascription.shown, None, identity);
                let signature = self.realise(&ty.result, shown);
                Ok(self.assume(&signature, identity))
            }
        }
    }
}
