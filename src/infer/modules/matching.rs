//! Matches a module against a signature, and makes the module that the signature shows.
//!
//! It first finds what the module has for each of the signature's own types, and then checks every
//! component with those in place. Each value that is shown is a new variable for the old one.

use super::Identity;
use super::functor::Functor;
use super::realisation::Realisation;
use super::signature::{Component, FunctorType, Signature, Sort, TypeComponent};
use crate::infer::graph::{Mismatch, NODE, Privacy, Scheme};
use crate::infer::lookup::suggestion;
use crate::infer::scope::{Meaning, ModuleId, Scope};
use crate::infer::{Checker, Checking, explain::Subject};
use crate::ir::typed::{Binding, DataId, TypeId};
use crate::support::diagnostic::{Diagnostic, Kind};
use crate::support::source::{Author, Span};
use crate::support::wording::counted;
use crate::syntax::ast::Name;
use std::rc::Rc;

/// How a module is seen through a signature.
#[derive(Clone)]
pub struct Ascription {
    /// What the signature's own types are in the module, and what they are to those who use it.
    pub actual: Realisation,
    pub shown: Realisation,
    /// Whether those differ. A functor sees its argument's types as they are.
    pub is_opaque: bool,
}

impl Ascription {
    pub fn opaque() -> Self {
        Self { actual: Realisation::default(), shown: Realisation::default(), is_opaque: true }
    }

    /// Adds types that are the same on both sides.
    pub fn add(&mut self, found: &Realisation) {
        self.actual.types.extend(found.types.clone());
        self.shown.types.extend(found.types.clone());
    }
}

impl Checker<'_> {
    /// `(module : signature)`
    pub(super) fn seal(
        &mut self,
        module: ModuleId,
        signature: &Signature,
        identity: Identity,
        site: Span,
    ) -> Checking<ModuleId> {
        self.ascribe(module, signature, Ascription::opaque(), identity, site)
    }

    /// What a functor sees of its argument.
    pub(super) fn restrict(
        &mut self,
        module: ModuleId,
        signature: &Signature,
        site: Span,
    ) -> Checking<ModuleId> {
        let identity = self.linker.identity(module);
        self.ascribe(
            module,
            signature,
            Ascription { is_opaque: false, ..Ascription::opaque() },
            identity,
            site,
        )
    }

    /// `ascription` has the types from outside the signature that it mentions.
    pub(super) fn ascribe(
        &mut self,
        module: ModuleId,
        signature: &Signature,
        mut ascription: Ascription,
        identity: Identity,
        site: Span,
    ) -> Checking<ModuleId> {
        let mut found = Realisation::default();
        self.find_types(module, signature, &mut found, site)?;
        if ascription.is_opaque {
            ascription.actual.types.extend(found.types);
            ascription.shown =
                self.sealed_types(signature, ascription.shown, Some(&ascription.actual), identity);
        } else {
            ascription.add(&found);
        }
        self.view(module, signature, &ascription, identity, site)
    }

    /// The error for a module at `site` that departs from the component `name` of its signature.
    fn mismatch(&self, name: &Name, site: Span, message: String) -> Diagnostic {
        let error = Diagnostic::new(Kind::Type, site, message);
        let is_shown = self.sources[name.span.file].author == Author::User && name.span != site;
        if is_shown { error.with_related(name.span, "the signature has it here") } else { error }
    }

    /// What `module` has for a component.
    fn provided(
        &self,
        module: ModuleId,
        Component { name, sort }: &Component,
        site: Span,
    ) -> Checking<Meaning> {
        let (scope, space) = (&self.modules[module], sort.space());
        let suits =
            |meaning: &Meaning| !matches!(meaning, Meaning::Member(data, _) if *data != DataId::exception());
        scope.meanings(space, &name.text).find(suits).ok_or_else(|| {
            let noun = space.noun().replace("name", "value").replace("constructor", "exception");
            let message = format!("this module lacks the {noun} `{name}`, which its signature requires");
            let similar = suggestion(name, scope.entries().filter(|it| it.0 == space).map(|it| &**it.1));
            let hint = match sort {
                Sort::Value(scheme) => Some(format!("it must have type `{}`", self.show([scheme.ty])[0])),
                _ => None,
            };
            Diagnostic { hint: similar.or(hint), ..self.mismatch(name, site, message) }.into()
        })
    }

    /// Adds to `found` what `module` has for each of the signature's own types.
    pub(super) fn find_types(
        &mut self,
        module: ModuleId,
        signature: &Signature,
        found: &mut Realisation,
        site: Span,
    ) -> Checking<()> {
        let Signature::Structure(components) = signature else { return Ok(()) };
        self.require_structure(module, site)?;
        for component in components.iter().filter(|it| matches!(it.sort, Sort::Type(_) | Sort::Module(_))) {
            match (&component.sort, self.provided(module, component, site)?) {
                (Sort::Type(stated), Meaning::Type(alias)) => {
                    self.find_type(&component.name, self.scheme(alias), stated, found, site)?
                }
                (Sort::Module(stated), Meaning::Module(inner)) => {
                    self.find_types(inner, stated, found, site)?
                }
                _ => unreachable!("a name means something of its own space"),
            }
        }
        Ok(())
    }

    pub(super) fn find_type(
        &self,
        name: &Name,
        given: Scheme,
        stated: &TypeComponent,
        found: &mut Realisation,
        site: Span,
    ) -> Checking<()> {
        let (takes, wanted) = (given.parameters.len(), stated.scheme.parameters.len());
        if takes != wanted {
            let takes = counted(takes, "parameter");
            let message = format!("the type `{name}` has {takes} here, but {wanted} in the signature");
            return Err(self.mismatch(name, site, message).into());
        }
        found.types.extend(stated.own.map(|own| (own, given)));
        Ok(())
    }

    /// Checks every component of a module whose types have been found, and makes what is shown of it.
    pub(super) fn view(
        &mut self,
        module: ModuleId,
        signature: &Signature,
        ascription: &Ascription,
        identity: Identity,
        site: Span,
    ) -> Checking<ModuleId> {
        let components = match signature {
            Signature::Structure(components) => components,
            Signature::Functor(ty) => {
                self.check_functor(module, ty, ascription, site)?;
                let functor = Functor::Ascribed {
                    actual: Some(module),
                    ty: ty.clone(),
                    ascription: ascription.clone(),
                };
                return Ok(self.new_functor(functor, identity));
            }
        };
        self.graph.spend(5 * NODE * components.len());
        self.check_size(site)?;
        let mut scope = Scope::default();
        for component @ Component { name, sort } in &**components {
            let meaning = match (sort, self.provided(module, component, site)?) {
                (Sort::Value(scheme), meaning) => self.view_value(name, meaning, scheme, ascription, site)?,
                (Sort::Type(stated), Meaning::Type(alias)) => {
                    self.check_type(name, &self.scheme(alias), stated, &ascription.actual, site)?;
                    let shown = self.realised_type(stated, &ascription.shown);
                    self.type_meaning(name, &shown, &mut scope)
                }
                (Sort::Module(stated), Meaning::Module(inner)) => {
                    let identity = if ascription.is_opaque {
                        self.linker.member(identity, name)
                    } else {
                        self.linker.identity(inner)
                    };
                    Meaning::Module(self.view(inner, stated, ascription, identity, site)?)
                }
                (Sort::Exception(stated), Meaning::Member(_, position)) => {
                    self.view_exception(name, position, stated, ascription, site)?
                }
                (Sort::Alias(stated), meaning @ Meaning::Module(inner)) => {
                    if self.linker.identity(*stated) != self.linker.identity(inner) {
                        let message =
                            format!("the module `{name}` is not the one that the signature says it is");
                        return Err(self.mismatch(name, site, message).into());
                    }
                    meaning
                }
                (Sort::Signature(stated), Meaning::Signature(given)) => {
                    let sides = [
                        self.realise(stated, ascription.actual.clone()),
                        self.linker.signatures[given].clone(),
                    ];
                    self.check_implies(&sides[0], &sides[1], site)?;
                    self.check_implies(&sides[1], &sides[0], site)?;
                    let shown = self.realise(stated, ascription.shown.clone());
                    Meaning::Signature(self.linker.signatures.push(shown))
                }
                _ => unreachable!("a name means something of its own space"),
            };
            scope.bind(sort.space(), &name.text, meaning);
        }
        Ok(self.new_module(scope, identity))
    }

    /// Requires every module with the first signature to have the second.
    fn check_implies(&mut self, first: &Signature, second: &Signature, site: Span) -> Checking<()> {
        let identity = self.linker.rigid.push(self.file.rigid.clone());
        let module = self.assume(first, identity);
        self.locally(&mut Vec::new(), |this| this.restrict(module, second, site)).map(drop)
    }

    /// Applies it to an argument of which only its signature is known.
    fn check_functor(
        &mut self,
        module: ModuleId,
        ty: &Rc<FunctorType>,
        ascription: &Ascription,
        site: Span,
    ) -> Checking<()> {
        if !self.is_functor(module) {
            let message = "this module has a structure where its signature has a functor";
            return Err(Diagnostic::new(Kind::Type, site, message).into());
        }
        let Signature::Functor(ty) = self.realise(&Signature::Functor(ty.clone()), ascription.actual.clone())
        else {
            return self.check_size(site);
        };
        let identity = self.linker.rigid.push(self.file.rigid.clone());
        let argument = ty.parameter.as_ref().map(|parameter| (self.assume(parameter, identity), site));
        self.locally(&mut Vec::new(), |this| {
            let result = this.apply_functor(module, argument, site, site)?;
            this.restrict(result, &ty.result, site).map(drop)
        })
    }

    pub(super) fn check_type(
        &mut self,
        name: &Name,
        given: &Scheme,
        stated: &TypeComponent,
        actual: &Realisation,
        site: Span,
    ) -> Checking<()> {
        let arguments: Vec<_> = given.parameters.iter().map(|_| self.graph.unknown()).collect();
        let [given, wanted] = [given, &stated.scheme].map(|scheme| self.graph.apply(scheme, &arguments));
        let equal_to = |this: &mut Self, given, wanted| {
            let wanted = this.realised(wanted, actual);
            let [found, text] = this.show([given, wanted]);
            (!this.graph.are_equal(given, wanted)).then(|| format!("it is `{found}`, and not `{text}`"))
        };
        let difference = match (stated.own, self.privacy(wanted), self.abbreviated(wanted)) {
            (None, _, _) => equal_to(self, given, wanted),
            (_, _, Some(body)) => {
                let revealed = self.abbreviated(given).unwrap_or(given);
                equal_to(self, given, body).and(equal_to(self, revealed, body))
            }
            (_, Some(Privacy::Abstract), _) => None,
            (_, None, _) if matches!(self.privacy(given), Some(Privacy::Members)) => {
                Some("it is private".to_owned())
            }
            _ => self.difference(given, wanted, &actual.types),
        };
        difference.map_or(Ok(()), |difference| {
            let message = format!("the type `{name}` does not match its signature: {difference}");
            Err(self.mismatch(name, site, message).into())
        })
    }

    fn view_exception(
        &mut self,
        name: &Name,
        position: usize,
        stated: &[TypeId],
        ascription: &Ascription,
        site: Span,
    ) -> Checking<Meaning> {
        let (case, given) = self.exception_at(position);
        let [wanted, shown] = [&ascription.actual, &ascription.shown]
            .map(|types| stated.iter().map(|&ty| self.realised(ty, types)).collect::<Vec<_>>());
        if given.len() == wanted.len() && given.iter().zip(wanted).all(|(&a, b)| self.graph.are_equal(a, b)) {
            return Ok(self.shown_exception(case, shown));
        }
        let message = format!("the exception `{name}` does not hold the types that its signature gives it");
        Err(self.mismatch(name, site, message).into())
    }

    /// Binds a variable that has the signature's type for a value, which must be at least as general.
    fn view_value(
        &mut self,
        name: &Name,
        meaning: Meaning,
        stated: &Scheme,
        ascription: &Ascription,
        site: Span,
    ) -> Checking<Meaning> {
        if meaning == Meaning::Broken {
            return Ok(meaning);
        }
        self.graph.level += 1;
        let arguments = self.graph.arguments(&stated.parameters, site);
        let instance = self.graph.apply(stated, &arguments);
        let [wanted, shown] =
            [&ascription.actual, &ascription.shown].map(|types| self.realised(instance, types));
        let callee = self.named_callee(meaning, &name.clone().into(), &mut &[][..], name.span)?;
        let (ty, unified) = (callee.ty(), self.graph.unify(callee.ty(), wanted));
        self.graph.level -= 1;
        if let Err(mismatch @ Mismatch::NotData(..)) = unified {
            let error = self.explain(mismatch, ty, wanted, Subject::Expression, site);
            return Err(self.mismatch(name, site, error.message).into());
        }
        if unified.is_err() || !self.are_general(&arguments, &stated.parameters) {
            let wanted = self.realised(stated.ty, &ascription.actual);
            return Err(self.unfit_value(name, meaning, wanted, site).into());
        }
        let (value, var) =
            (self.invoke(callee, Vec::new(), wanted, name.span), self.variable(&name.text, shown));
        self.variables[var].generic = self.graph.generalise([shown, value.ty].into_iter().chain(arguments));
        self.file.items.push(Binding::Let(var, value));
        Ok(Meaning::Variable(var))
    }

    fn unfit_value(&self, name: &Name, meaning: Meaning, wanted: TypeId, site: Span) -> Diagnostic {
        let (ty, is_generic, binder) = match meaning {
            Meaning::Variable(var) => {
                let binders = self.meanings.binders.iter();
                let binder = binders
                    .rev()
                    .find(|(span, it)| *it == var && self.sources[span.file].author == Author::User);
                (self.variables[var].ty, !self.variables[var].generic.is_empty(), binder.map(|it| it.0))
            }
            Meaning::External(external) => (self.externals[external].ty, true, None),
            _ => unreachable!("only a variable or an operation has a type"),
        };
        let ([found], [wanted]) = (self.show([ty]), self.show([wanted]));
        let is_weak = !is_generic && found.contains('\'');
        let once = if is_weak { " at only one type" } else { "" };
        let message = format!("`{name}` has type `{found}`{once}, but its signature requires `{wanted}`");
        let hint =
            is_weak.then(|| "only a value is polymorphic, so give the definition a parameter".to_owned());
        Diagnostic { hint, ..self.mismatch(name, binder.unwrap_or(site), message) }
    }
}
