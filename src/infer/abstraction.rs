//! Abstract and private types.
//!
//! Note [Sealing]
//! A signature gives a module new declared types, which equal no others while types are inferred.
//! Each has a *representation*: the module's own type. `finish` puts that in its place, so values
//! cross a signature unchanged, and no later pass knows that there was one.
//!
//! ```text
//! module M : sig type t  val zero : t end = struct type t = real  let zero = 0.0 end
//! M.zero : M.t  during inference, and  real  afterwards
//! ```

use super::graph::{Privacy, Scheme};
use super::{Checker, Checking};
use crate::ir::typed::{DataId, Expr, Form, Type, TypeId};
use crate::support::diagnostic::{Diagnostic, Kind};
use crate::support::source::Span;
use crate::syntax::ast;
use rustc_hash::FxHashMap;

impl Checker<'_> {
    /// Says what `data` really is, in terms of its parameters.
    pub(super) fn represent(&mut self, data: DataId, ty: TypeId) {
        let nodes = self.nodes_of([ty].into_iter());
        let holds_function = nodes.iter().any(|node| match node {
            Type::Data(inner, _) => self.graph.holds_function.contains(*inner),
            _ => matches!(node, Type::Arrow(_, _)),
        });
        self.graph.spend(nodes.len());
        self.graph.holds_function.extend(holds_function.then_some(data));
        self.graph.representations.insert(data, ty);
    }

    pub(super) fn privacy(&self, ty: TypeId) -> Option<Privacy> {
        self.graph.privacy.get(&self.graph.declared(ty)?).copied()
    }

    /// What `ty` abbreviates, if it is a private abbreviation.
    pub(super) fn abbreviated(&mut self, ty: TypeId) -> Option<TypeId> {
        let (Privacy::Abbreviation(body), data) = (self.privacy(ty)?, self.graph.declared(ty)?) else {
            return None;
        };
        let scheme = Scheme { parameters: self.graph.data[data].parameters.clone(), ty: body };
        Some(self.graph.apply(&scheme, &self.graph.parts(ty)))
    }

    /// Fails if values of `ty` cannot be made, or changed, here.
    pub(super) fn require_public(&self, ty: TypeId, verb: &str, span: Span) -> Checking<()> {
        if self.privacy(ty).is_none() {
            return Ok(());
        }
        let message =
            format!("the type `{}` is private, so its values cannot be {verb} here", self.show([ty])[0]);
        Err(Diagnostic::new(Kind::Type, span, message).with_hint("use the functions of its module").into())
    }

    /// `(inner :> target)`
    pub(super) fn coercion(
        &mut self,
        inner: &ast::Expr,
        target: &ast::Type,
        expected: TypeId,
    ) -> Checking<Expr> {
        let (value, target) = (self.infer(inner)?, self.annotation(target)?);
        let revealed = self.revealed(value.ty, target);
        self.check_size(inner.span)?;
        self.expect(revealed, target, inner.span)?;
        let mut bindings = Vec::new();
        let value = self.evaluate_now(value, &mut bindings);
        self.expecting(super::build::block(bindings, Expr { ty: target, ..value }), expected)
    }

    /// `ty`, with its private abbreviations expanded where `target` has something else.
    fn revealed(&mut self, mut ty: TypeId, target: TypeId) -> TypeId {
        self.graph.spend(super::graph::NODE);
        while self.graph.head(target).is_some()
            && self.graph.declared(ty) != self.graph.declared(target)
            && !self.graph.is_exhausted()
            && let Some(body) = self.abbreviated(ty)
        {
            self.graph.spend(super::graph::NODE);
            ty = body;
        }
        let is_covariant = |known: &&Type| match known {
            Type::Data(data, _) => matches!(self.graph.data[*data].form, Form::List | Form::Option),
            _ => matches!(known, Type::Tuple(_)),
        };
        let known = self.graph.head(ty).filter(is_covariant).cloned();
        let Some(known) = known.filter(|_| !self.graph.is_exhausted()) else { return ty };
        let mut targets = self.graph.parts(target).into_iter();
        let known = known.map(|part| targets.next().map_or(part, |target| self.revealed(part, target)));
        self.graph.known(known)
    }

    /// How the definition of the type `actual` departs from that of `stated`, if it does. `types`
    /// says what the declared types in the latter stand for.
    pub(super) fn difference(
        &mut self,
        actual: TypeId,
        stated: TypeId,
        types: &FxHashMap<DataId, Scheme>,
    ) -> Option<String> {
        let Some(wanted) = self.graph.declared(stated).map(|data| self.graph.data[data].clone()) else {
            return Some("it needs constructors or fields".to_owned());
        };
        let (kind, member) =
            if wanted.form == Form::Record { ("record", "fields") } else { ("variant", "constructors") };
        let is_open = !matches!(self.privacy(actual), Some(Privacy::Abstract | Privacy::Abbreviation(_)));
        let found = self.graph.declared(actual).filter(|_| is_open).map(|data| self.graph.data[data].clone());
        let Some(found) = found.filter(|found| (found.form == Form::Record) == (wanted.form == Form::Record))
        else {
            return Some(format!("it is not a {kind}"));
        };
        let [found_names, wanted_names] = [&found, &wanted].map(|data| match data.form {
            Form::Record => data.cases[0].fields.iter().map(|field| format!("`{}`", field.name)).collect(),
            _ => data.cases.iter().map(|case| format!("`{}`", case.name)).collect::<Vec<_>>(),
        });
        if found_names != wanted_names {
            let [found, wanted] = [found_names, wanted_names].map(|names| names.join(", "));
            return Some(format!("its {member} are {found}, and not {wanted}"));
        }
        for (case, (ours, theirs)) in found.cases.iter().zip(&wanted.cases).enumerate() {
            if ours.fields.len() != theirs.fields.len() {
                return Some(format!("`{}` takes a different number of arguments", ours.name));
            }
            for (position, (our, their)) in ours.fields.iter().zip(&theirs.fields).enumerate() {
                let name = if our.name.is_empty() { &ours.name } else { &our.name };
                let [found, wanted] = [actual, stated].map(|ty| self.graph.field(ty, case, position));
                let wanted = self.graph.replace(wanted, types, &mut FxHashMap::default());
                if our.mutable != their.mutable {
                    return Some(format!("`{name}` is mutable in only one of them"));
                }
                if !self.graph.are_equal(found, wanted) {
                    let [found, wanted] = self.show([found, wanted]);
                    return Some(format!("`{name}` holds `{found}`, and not `{wanted}`"));
                }
            }
        }
        None
    }
}
