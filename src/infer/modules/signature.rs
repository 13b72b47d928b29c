//! What module types mean.

use super::functor::Functor;
use super::matching::Ascription;
use super::realisation::Realisation;
use super::{Identity, site};
use crate::infer::declare::{distinct, is_inline_record};
use crate::infer::external::{External, Operation};
use crate::infer::graph::{Class, NODE, Privacy, Scheme};
use crate::infer::quantified::is_number;
use crate::infer::scope::{AliasId, Meaning, ModuleId, Scope, Space};
use crate::infer::{Alias, Checker, Checking};
use crate::ir::typed::{DataId, TypeId, Variable};
use crate::support::diagnostic::{Diagnostic, Kind};
use crate::support::source::Span;
use crate::syntax::ast::{
    self, Constraint, DeclarationBody, ModuleKind, ModuleTypeKind, Name, Path, Recursion, Specification,
};
use cranelift_entity::{EntityRef, EntitySet};
use rustc_hash::{FxHashMap, FxHashSet};
use std::rc::Rc;

/// The limit on the nesting of the modules that `module type of` describes.
const DEEPEST: usize = 200;

#[derive(Clone)]
pub enum Signature {
    Structure(Rc<[Component]>),
    Functor(Rc<FunctorType>),
}

/// The result may mention the types of the parameter.
pub struct FunctorType {
    pub parameter: Option<Signature>,
    pub result: Signature,
}

#[derive(Clone)]
pub struct Component {
    pub name: Name,
    pub sort: Sort,
}

#[derive(Clone)]
pub enum Sort {
    Value(Scheme),
    Type(TypeComponent),
    Exception(Vec<TypeId>),
    Module(Signature),
    /// A module that must be this one.
    Alias(ModuleId),
    Signature(Signature),
}

#[derive(Clone)]
pub struct TypeComponent {
    pub scheme: Scheme,
    /// The declared type that stands for whatever a module has here, unless the signature fixes that.
    pub own: Option<DataId>,
    /// Whether its constructors or fields come with it.
    pub has_members: bool,
}

impl Sort {
    pub fn space(&self) -> Space {
        match self {
            Sort::Value(_) => Space::Value,
            Sort::Type(_) => Space::Type,
            Sort::Exception(_) => Space::Constructor,
            Sort::Module(_) | Sort::Alias(_) => Space::Module,
            Sort::Signature(_) => Space::Signature,
        }
    }
}

impl Checker<'_> {
    pub(in crate::infer) fn module_type_item(
        &mut self,
        name: &Name,
        syntax: &ast::ModuleType,
    ) -> Checking<Signature> {
        let signature = self.signature(syntax)?;
        let id = self.linker.signatures.push(signature.clone());
        self.file.scope.bind(Space::Signature, &name.text, Meaning::Signature(id));
        Ok(signature)
    }

    /// Its own types are new at each use.
    pub(super) fn signature(&mut self, syntax: &ast::ModuleType) -> Checking<Signature> {
        let (mark, start) = (self.file.scope.mark(), Span { end: syntax.span.start + 1, ..syntax.span });
        self.note_elaborated(start, "signatures");
        let signature = match &syntax.kind {
            ModuleTypeKind::Path(path) => {
                let Meaning::Signature(id) = self.lookup(Space::Signature, path)? else {
                    unreachable!("the name of a module type means one")
                };
                self.realise(&self.linker.signatures[id].clone(), Realisation::default())
            }
            ModuleTypeKind::Signature(specifications) => self.specifications(specifications)?,
            ModuleTypeKind::Functor(parameter, result) => {
                let parameter = self.functor_parameter(parameter)?;
                Signature::Functor(FunctorType { parameter, result: self.signature(result)? }.into())
            }
            ModuleTypeKind::With(base, constraints) => {
                constraints.iter().try_fold(self.signature(base)?, |base, it| self.constrain(&base, it))?
            }
            ModuleTypeKind::Of(syntax) => {
                // What a structure takes from other modules keeps its types.
                let oldest =
                    if let ModuleKind::Structure(_) = syntax.kind { self.graph.data.len() } else { 0 };
                let module = self.static_module(syntax)?;
                let signature = self.describe(module, &mut (oldest, EntitySet::new()), site(syntax), 0)?;
                self.realise(&signature, Realisation::default())
            }
        };
        self.file.scope.restore(mark);
        self.check_size(start).map(|()| signature)
    }

    fn specifications(&mut self, specifications: &[Specification]) -> Checking<Signature> {
        let mut components = Vec::new();
        specifications.iter().try_for_each(|it| self.specification(it, &mut components))?;
        for space in [Space::Type, Space::Module, Space::Signature] {
            distinct(
                space.noun(),
                components.iter().filter(|it| it.sort.space() == space).map(|it| &it.name),
            )?;
        }
        // A value may be specified again, and the last one counts.
        let mut seen = FxHashSet::default();
        components.reverse();
        components.retain(|it| seen.insert((it.sort.space(), it.name.text.clone())));
        Ok(Signature::Structure(components.into_iter().rev().collect()))
    }

    /// Adds to `components`, and puts their names in sight.
    fn specification(&mut self, syntax: &Specification, components: &mut Vec<Component>) -> Checking<()> {
        let (name, sort) = match syntax {
            Specification::Value(name, ty) => (name, Sort::Value(self.value_scheme(ty)?)),
            Specification::Exception(name, types) => {
                (name, Sort::Exception(self.payload_types(name, types)?))
            }
            Specification::Module(name, ty) => (name, Sort::Module(self.assumed_module(name, ty)?)),
            Specification::ModuleType(name, ty) => (name, Sort::Signature(self.module_type_item(name, ty)?)),
            Specification::Alias(name, path) => {
                let module = self.module(path)?;
                self.file.scope.bind(Space::Module, &name.text, Meaning::Module(module));
                (name, Sort::Alias(module))
            }
            Specification::Types(recursion, declarations) => {
                for (index, (name, alias)) in
                    self.declare_types(*recursion, declarations)?.into_iter().enumerate()
                {
                    let (scheme, own) = (self.scheme(alias), self.declared_by(alias));
                    let written = declarations.get(index);
                    if let (Some(own), Some(DeclarationBody::Abstract)) = (own, written.map(|it| &it.body)) {
                        self.graph.privacy.insert(own, Privacy::Abstract);
                    }
                    let has_members = own.is_some() || written.is_some_and(|it| it.restated.is_some());
                    components.push(Component {
                        name,
                        sort: Sort::Type(TypeComponent { scheme, own, has_members }),
                    });
                }
                return Ok(());
            }
            Specification::LocalTypes(declarations) => {
                return self.declare_types(Recursion::Plain, declarations).map(drop);
            }
            Specification::Open(path) => {
                return self.module(path).and_then(|module| self.open(module, path.span()));
            }
            Specification::Include(ty) => {
                let (signature, identity) =
                    (self.signature(ty)?, self.linker.rigid.push(self.file.rigid.clone()));
                if let Signature::Structure(included) = &signature {
                    components.extend_from_slice(included);
                }
                let module = self.assume(&signature, identity);
                return self.include(module, ty.span);
            }
        };
        components.push(Component { name: name.clone(), sort });
        Ok(())
    }

    /// The type that `alias` declared, unless it only gave a new name.
    fn declared_by(&self, alias: AliasId) -> Option<DataId> {
        self.graph
            .declared(self.scheme(alias).ty)
            .filter(|&data| self.linker.declarations[data] == Some(alias))
    }

    fn value_scheme(&mut self, syntax: &ast::Type) -> Checking<Scheme> {
        let (mut parameters, mut named) = (Vec::new(), FxHashMap::default());
        let ty = self.written_type(syntax, &mut |checker, name, _| {
            let mut fresh = || {
                let class = if name.is_some_and(is_number) { Class::Number } else { Class::Any };
                let (parameter, ty) = checker.graph.parameter(class);
                parameters.push(parameter);
                ty
            };
            Ok(match name {
                Some(name) => *named.entry(name.text.clone()).or_insert_with(fresh),
                None => fresh(),
            })
        })?;
        Ok(Scheme { parameters, ty })
    }

    /// Puts in sight a module of which only this is known, and gives its signature.
    pub(super) fn assumed_module(&mut self, name: &Name, syntax: &ast::ModuleType) -> Checking<Signature> {
        let signature = self.inside(name, |this| this.signature(syntax))?;
        let identity = self.linker.rigid.push(self.file.rigid.clone());
        let module = self.assume(&signature, identity);
        self.file.scope.bind(Space::Module, &name.text, Meaning::Module(module));
        Ok(signature)
    }

    /// A module with this signature. Its values are never bound, so code that uses it is thrown away.
    pub(super) fn assume(&mut self, signature: &Signature, identity: Identity) -> ModuleId {
        let components = match signature {
            Signature::Structure(components) => components,
            Signature::Functor(ty) => {
                let ascription = Ascription::opaque();
                return self
                    .new_functor(Functor::Ascribed { actual: None, ty: ty.clone(), ascription }, identity);
            }
        };
        self.graph.spend(NODE * components.len());
        let mut scope = Scope::default();
        for Component { name, sort } in &**components {
            let meaning = match sort {
                Sort::Value(Scheme { parameters, ty }) => {
                    let variable = Variable { name: name.to_string(), generic: parameters.clone(), ty: *ty };
                    Meaning::Variable(self.variables.push(variable))
                }
                Sort::Type(component) => self.type_meaning(name, component, &mut scope),
                Sort::Exception(fields) => {
                    let case = self.add_case(name, vec![self.basic.unit; fields.len()], None);
                    self.shown_exception(case, fields.clone())
                }
                Sort::Module(inner) => {
                    let identity = self.linker.member(identity, name);
                    Meaning::Module(self.assume(inner, identity))
                }
                Sort::Alias(module) => Meaning::Module(*module),
                Sort::Signature(inner) => Meaning::Signature(self.linker.signatures.push(inner.clone())),
            };
            scope.bind(sort.space(), &name.text, meaning);
        }
        self.new_module(scope, identity)
    }

    /// What the name of a type means in a module that has it. Its members are added to `scope`.
    pub(super) fn type_meaning(
        &mut self,
        name: &Name,
        component: &TypeComponent,
        scope: &mut Scope,
    ) -> Meaning {
        let Scheme { parameters, ty } = component.scheme.clone();
        if component.has_members && !is_inline_record(&name.text) {
            self.members_of(ty)
                .into_iter()
                .for_each(|(space, name, meaning)| scope.bind(space, &name, meaning));
        }
        let alias = self.aliases.push(Alias {
            parameters,
            ty: Some(ty),
            author: self.sources[name.span.file].author,
        });
        component.own.into_iter().for_each(|data| self.linker.declarations[data] = Some(alias));
        Meaning::Type(alias)
    }

    /// The signature that shows all of `module`. `owned` has the number of the oldest declared type
    /// that can be its own, and those that are so far.
    fn describe(
        &mut self,
        module: ModuleId,
        owned: &mut (usize, EntitySet<DataId>),
        span: Span,
        depth: usize,
    ) -> Checking<Signature> {
        self.require_structure(module, span)?;
        self.graph.spend(NODE * self.modules[module].entries().len());
        self.check_size(span)?;
        if depth > DEEPEST {
            return Err(Diagnostic::new(
                Kind::TooLarge,
                span,
                format!("this has modules nested more than {DEEPEST} deep"),
            )
            .into());
        }
        let entries = self.modules[module].unshadowed().map(|(_, text, meaning)| (text.clone(), meaning));
        let mut components = Vec::new();
        for (text, meaning) in entries.collect::<Vec<_>>() {
            let sort = match meaning {
                Meaning::Variable(var) => Sort::Value(Scheme {
                    parameters: self.variables[var].generic.clone(),
                    ty: self.variables[var].ty,
                }),
                Meaning::External(external) => match &self.externals[external] {
                    External { operation: Operation::Printf(_), .. } => continue,
                    External { generic, ty, .. } => {
                        Sort::Value(Scheme { parameters: generic.clone(), ty: *ty })
                    }
                },
                Meaning::Type(alias) => {
                    let scheme = self.scheme(alias);
                    let own = self
                        .declared_by(alias)
                        .filter(|&data| data.index() >= owned.0 && owned.1.insert(data));
                    let is_shown = |(space, name, member): &(_, Rc<str>, _)| {
                        self.modules[module].meanings(*space, name).any(|found| found == *member)
                    };
                    let has_members = own.is_some() || self.members_of(scheme.ty).iter().any(is_shown);
                    Sort::Type(TypeComponent { scheme, own, has_members })
                }
                Meaning::Module(inner) if self.is_functor(inner) => Sort::Alias(inner),
                Meaning::Module(inner) => Sort::Module(self.describe(inner, owned, span, depth + 1)?),
                Meaning::Signature(id) => Sort::Signature(self.linker.signatures[id].clone()),
                Meaning::Member(data, position) if data == DataId::exception() => {
                    Sort::Exception(self.exception_at(position).1)
                }
                Meaning::Member(..) | Meaning::Broken | Meaning::Unfinished => continue,
            };
            components.push(Component { name: Name { text, span }, sort });
        }
        Ok(Signature::Structure(components.into()))
    }

    /// `base with …`
    fn constrain(&mut self, base: &Signature, constraint: &Constraint) -> Checking<Signature> {
        let mut found = Realisation::default();
        let (path, space, removes, replacement) = match constraint {
            Constraint::Type { path, parameters, ty, removes } => {
                let given = self.constrained_type(&path.name, parameters, ty)?;
                let Sort::Type(stated) = component(base, path, Space::Type)? else {
                    unreachable!("it is a type")
                };
                self.find_type(&path.name, given.clone(), stated, &mut found, path.span())?;
                self.check_type(&path.name, &given, stated, &found, path.span())?;
                (path, Space::Type, removes, None)
            }
            Constraint::Module { path, module, removes } => {
                let (span, module) = (site(module), self.static_module(module)?);
                if let Sort::Module(stated) = component(base, path, Space::Module)? {
                    self.find_types(module, stated, &mut found, span)?;
                }
                let mut none = (usize::MAX, EntitySet::new());
                let whole = (!self.is_functor(module)).then(|| self.describe(module, &mut none, span, 0));
                (path, Space::Module, removes, whole.transpose()?.map(Sort::Module))
            }
        };
        let signature = self.realise(base, found);
        Ok(match (removes, replacement) {
            (false, None) => signature,
            (_, replacement) => {
                replaced(&signature, &path.modules, (space, &path.name), replacement.filter(|_| !removes))
            }
        })
    }
}

fn component<'s>(mut signature: &'s Signature, path: &Path, space: Space) -> Checking<&'s Sort> {
    let find = |signature: &'s Signature, space: Space, name: &Name| {
        let components = if let Signature::Structure(components) = signature { &**components } else { &[] };
        let found = components.iter().find(|it| it.sort.space() == space && it.name.text == name.text);
        found.map(|it| &it.sort)
    };
    let missing = || {
        let message = format!("the signature has no {} `{path}` to constrain", space.noun());
        Box::new(Diagnostic::new(Kind::Type, path.span(), message))
    };
    for name in &path.modules {
        let Some(Sort::Module(inner)) = find(signature, Space::Module, name) else { return Err(missing()) };
        signature = inner;
    }
    find(signature, space, &path.name).ok_or_else(missing)
}

/// The same signature, with `new` or nothing in place of one component inside `modules`.
fn replaced(signature: &Signature, modules: &[Name], target: (Space, &Name), new: Option<Sort>) -> Signature {
    let Signature::Structure(components) = signature else { return signature.clone() };
    let (space, name) = modules.first().map_or(target, |first| (Space::Module, first));
    let change = |old: &Component| {
        let sort = match &old.sort {
            sort if sort.space() != space || old.name.text != name.text => sort.clone(),
            Sort::Module(inner) if !modules.is_empty() => {
                Sort::Module(replaced(inner, &modules[1..], target, new.clone()))
            }
            _ => new.clone()?,
        };
        Some(Component { name: old.name.clone(), sort })
    };
    Signature::Structure(components.iter().filter_map(change).collect())
}
