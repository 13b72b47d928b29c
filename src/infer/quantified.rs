//! `(type a)`, `type a.` and `'a.`, which promise that an expression works at any type.
//!
//! Note [Locally abstract types]
//! Such a type is an unknown that must still be one at the end of its expression, where a `let` may
//! generalise it. A type that is declared meanwhile, in a local module, may mention it. So that type
//! takes one more parameter for each, and every instance of the function has its own.
//!
//! ```text
//! let f (type a) (x : a) = let module M = struct type t = Box of a end in …      type 'a t = Box of 'a
//! ```

use super::graph::{Class, Resolution};
use super::scope::{Meaning, Space};
use super::{Alias, Checker, Checking};
use crate::ir::typed::{Data, DataId, Expr, Form, Parameter, Type, TypeId};
use crate::support::diagnostic::{Diagnostic, Kind};
use crate::syntax::Feature;
use crate::syntax::ast::{self, Name};
use rustc_hash::{FxHashMap, FxHashSet};

impl Checker<'_> {
    pub(super) fn quantified(
        &mut self,
        names: &[Name],
        inner: &ast::Expr,
        expected: TypeId,
    ) -> Checking<Expr> {
        let (mark, outer, mut hidden) = (self.file.scope.mark(), self.file.rigid.len(), Vec::new());
        for name in names {
            let ty = self.graph.unknown();
            self.file.rigid.push(ty);
            if name.text.starts_with('\'') {
                hidden.push((&name.text, self.file.type_variables.insert(name.text.clone(), ty)));
            } else {
                let author = self.sources[name.span.file].author;
                let alias = self.aliases.push(Alias { parameters: Vec::new(), ty: Some(ty), author });
                self.file.scope.bind(Space::Type, &name.text, Meaning::Type(alias));
            }
        }
        let expr = self.check(inner, expected);
        let types = self.file.rigid.split_off(outer);
        self.file.scope.restore(mark);
        for (name, earlier) in hidden {
            self.file.type_variables.remove(name);
            self.file.type_variables.extend(earlier.map(|ty| (name.clone(), ty)));
        }
        let (expr, mut seen) = (expr?, FxHashMap::default());
        for (name, ty) in names.iter().zip(types) {
            let needed = match (self.graph.shape(ty), seen.insert(self.graph.find(ty), name)) {
                (Resolution::Known(_), _) => format!("`{}`", self.show([ty])[0]),
                (Resolution::Unknown(Class::Number), _) if !is_number(name) => "a number".to_owned(),
                (Resolution::Unknown(_), Some(other)) => format!("the same as `{other}`"),
                (Resolution::Unknown(_), None) => continue,
            };
            let message =
                format!("`{name}` is said to be any type, but the definition needs it to be {needed}");
            return Err(Diagnostic::new(Kind::Type, name.span, message).into());
        }
        Ok(expr)
    }

    /// An annotated function of a `let rec` may be wrong only in how it calls its group.
    pub(super) fn blame_polymorphic_recursion(
        &mut self,
        error: Box<Diagnostic>,
        culprit: &ast::Binding,
        group: &[&ast::Binding],
    ) -> Box<Diagnostic> {
        let ast::Expr { kind: ast::ExprKind::Quantified(..), span } = culprit.value else { return error };
        self.graph.spend(super::graph::NODE * (span.end - span.start) as usize);
        for name in group.iter().filter_map(|binding| binding.pattern.as_variable()) {
            self.file.scope.bind(Space::Value, &name.text, Meaning::Broken);
        }
        let is_sound =
            error.kind == Kind::Type && !self.graph.is_exhausted() && self.infer(&culprit.value).is_ok();
        match error.span {
            Some(site) if is_sound => {
                let refusal = Feature::PolymorphicRecursion.refuse(culprit.pattern.span);
                refusal.with_related(site, error.message).into()
            }
            _ => error,
        }
    }

    /// A declared type with no cases yet, and that type at these parameters.
    pub(super) fn new_data(&mut self, name: String, own: &[Parameter], form: Form) -> (DataId, TypeId) {
        let captured = self.file.rigid.iter().map(|_| self.graph.parameter(Class::Any).0);
        let parameters = own.iter().copied().chain(captured).collect();
        let data = self.graph.data.push(Data { name, parameters, form, cases: Vec::new() });
        let arguments = own.iter().map(|&parameter| self.graph.variable(parameter));
        let arguments = arguments.chain(self.file.rigid.iter().copied()).collect();
        self.graph.spend(super::graph::NODE * (1 + self.file.rigid.len()));
        (data, self.graph.known(Type::Data(data, arguments)))
    }

    /// `ty`, with the last parameters of the new type `data` in place of the locally abstract types.
    pub(super) fn closed(&mut self, data: DataId, ty: TypeId) -> TypeId {
        if self.file.rigid.is_empty() {
            return ty;
        }
        let pairs = self.file.rigid.iter().rev().zip(self.graph.data[data].parameters.iter().rev());
        let mut done =
            pairs.map(|(&rigid, &own)| (self.graph.find(rigid), self.graph.variable(own))).collect();
        self.graph.replace(ty, &FxHashMap::default(), &mut done)
    }

    /// Whether these arguments of `parameters` are still as general as those are.
    pub(super) fn are_general(&self, arguments: &[TypeId], parameters: &[Parameter]) -> bool {
        let mut seen = FxHashSet::default();
        arguments.iter().zip(parameters).all(|(&ty, &parameter)| {
            let is_number = matches!(self.graph.shape(ty), Resolution::Unknown(Class::Number));
            self.graph.is_general(ty)
                && seen.insert(self.graph.find(ty))
                && is_number == matches!(self.graph.class(parameter), Class::Number)
        })
    }
}

/// Whether a type variable is written as `mljit check` writes one that is `int` or `real`.
pub fn is_number(variable: &Name) -> bool {
    variable.text.trim_end_matches(|c: char| c.is_ascii_digit()) == "'num"
}
