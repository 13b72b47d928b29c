//! Puts other types in place of those that a signature declares.

use super::Identity;
use super::signature::{Component, FunctorType, Signature, Sort, TypeComponent};
use crate::infer::Checker;
use crate::infer::graph::{NODE, Privacy, Scheme};
use crate::ir::typed::{DataId, TypeId};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::hash_map::Entry;

/// What some of a signature's own types stand for.
#[derive(Clone, Default)]
pub struct Realisation {
    pub types: FxHashMap<DataId, Scheme>,
    /// Those of them that stand for new copies of themselves.
    renewed: FxHashSet<DataId>,
}

/// One of a signature's own types, and its copy.
struct Renewal {
    old: DataId,
    /// The old type at its parameters.
    scheme: Scheme,
    new: DataId,
}

impl Checker<'_> {
    pub(super) fn realised(&mut self, ty: TypeId, realisation: &Realisation) -> TypeId {
        self.graph.replace(ty, &realisation.types, &mut FxHashMap::default())
    }

    /// The signature with these types. Any others of its own are new.
    pub(super) fn realise(&mut self, signature: &Signature, mut realisation: Realisation) -> Signature {
        self.copy_signature(signature, &mut realisation)
    }

    fn copy_signature(&mut self, signature: &Signature, realisation: &mut Realisation) -> Signature {
        self.renew(signature, realisation);
        self.rewrite(signature, realisation)
    }

    fn rewrite(&mut self, signature: &Signature, realisation: &mut Realisation) -> Signature {
        let components = match signature {
            _ if self.graph.is_exhausted() => return Signature::Structure([].into()),
            Signature::Structure(components) => components,
            Signature::Functor(ty) => {
                let parameter = ty.parameter.as_ref().map(|it| self.copy_signature(it, realisation));
                return Signature::Functor(
                    FunctorType { parameter, result: self.copy_signature(&ty.result, realisation) }.into(),
                );
            }
        };
        self.graph.spend(5 * NODE * (1 + components.len()));
        let component = |Component { name, sort }: &Component| {
            let sort = match sort {
                Sort::Value(scheme) => {
                    Sort::Value(Scheme { ty: self.realised(scheme.ty, realisation), ..scheme.clone() })
                }
                Sort::Type(component) => Sort::Type(self.realised_type(component, realisation)),
                Sort::Module(inner) => {
                    Sort::Module(self.inside(name, |this| this.rewrite(inner, realisation)))
                }
                Sort::Exception(fields) => {
                    Sort::Exception(fields.iter().map(|&ty| self.realised(ty, realisation)).collect())
                }
                Sort::Alias(module) => Sort::Alias(*module),
                Sort::Signature(inner) => Sort::Signature(self.copy_signature(inner, realisation)),
            };
            Component { name: name.clone(), sort }
        };
        Signature::Structure(components.iter().map(component).collect())
    }

    pub(super) fn realised_type(
        &mut self,
        component: &TypeComponent,
        realisation: &Realisation,
    ) -> TypeComponent {
        let TypeComponent { scheme, own, has_members } = component;
        let ty = self.realised(scheme.ty, realisation);
        TypeComponent {
            scheme: Scheme { parameters: scheme.parameters.clone(), ty },
            own: own.filter(|own| realisation.renewed.contains(own)).and_then(|_| self.graph.declared(ty)),
            has_members: *has_members && !self.members_of(scheme.ty).is_empty(),
        }
    }

    /// Adds to `shown` the new types that a signature gives the module with this identity. `actual`
    /// has their representations, if there is a module behind them. See Note [Sealing].
    pub(super) fn sealed_types(
        &mut self,
        signature: &Signature,
        mut shown: Realisation,
        actual: Option<&Realisation>,
        identity: Identity,
    ) -> Realisation {
        // A signature in a functor's body is read again at each application, with new types of its own.
        let (mut own, mut copies) =
            (Vec::new(), self.linker.sealed.get(&identity).cloned().unwrap_or_default().into_iter());
        own_types(signature, "", &mut |data, _, _| own.push(data));
        for (&data, copy) in own.iter().zip(&mut copies) {
            shown.types.insert(data, copy);
            shown.renewed.insert(data);
        }
        for Renewal { old, scheme, new } in self.renew(signature, &mut shown) {
            if let Some(actual) = actual.filter(|actual| actual.types.contains_key(&old)) {
                let ty = self.realised(scheme.ty, actual);
                let ty = self.closed(new, ty);
                self.represent(new, ty);
            }
        }
        self.linker.sealed.insert(identity, own.iter().map(|data| shown.types[data].clone()).collect());
        shown
    }

    /// Makes a copy of each of the signature's own types that `realisation` lacks, and adds it there.
    fn renew(&mut self, signature: &Signature, realisation: &mut Realisation) -> Vec<Renewal> {
        let mut renewals = Vec::new();
        own_types(signature, &self.file.prefix.clone(), &mut |old, name, scheme| {
            if let Entry::Vacant(entry) = realisation.types.entry(old) {
                self.graph.spend(name.len());
                let (new, ty) = self.new_data(name, &scheme.parameters, self.graph.data[old].form);
                entry.insert(Scheme { parameters: scheme.parameters.clone(), ty });
                realisation.renewed.insert(old);
                renewals.push(Renewal { old, scheme: scheme.clone(), new });
            }
        });
        renewals.iter().for_each(|renewal| self.copy_definition(renewal, realisation));
        renewals
    }

    fn copy_definition(&mut self, &Renewal { old, ref scheme, new }: &Renewal, realisation: &Realisation) {
        let copy = |this: &mut Self, ty| {
            let ty = this.realised(ty, realisation);
            this.closed(new, ty)
        };
        let mut cases = self.graph.data[old].cases.clone();
        for (case, fields) in cases.iter_mut().map(|case| &mut case.fields).enumerate() {
            self.graph.spend(NODE * (1 + fields.len()));
            for (position, field) in fields.iter_mut().enumerate() {
                let ty = self.graph.field(scheme.ty, case, position);
                field.ty = copy(self, ty);
            }
        }
        let privacy = match self.abbreviated(scheme.ty) {
            Some(body) => Some(Privacy::Abbreviation(copy(self, body))),
            None => self.privacy(scheme.ty),
        };
        self.graph.privacy.extend(privacy.map(|privacy| (new, privacy)));
        self.graph.holds_function.extend(self.graph.holds_function.contains(old).then_some(new));
        self.graph.data[new].cases = cases;
        self.members[new] = self.members[old].clone();
    }
}

/// Calls `visit` on each type that a structure's signature declares, with its name after `prefix`.
fn own_types(signature: &Signature, prefix: &str, visit: &mut dyn FnMut(DataId, String, &Scheme)) {
    let Signature::Structure(components) = signature else { return };
    for Component { name, sort } in &**components {
        match sort {
            Sort::Type(TypeComponent { scheme, own: Some(data), .. }) => {
                visit(*data, format!("{prefix}{name}"), scheme)
            }
            Sort::Module(inner) => own_types(inner, &format!("{prefix}{name}."), visit),
            Sort::Type(_) | Sort::Value(_) | Sort::Exception(_) | Sort::Alias(_) | Sort::Signature(_) => {}
        }
    }
}
