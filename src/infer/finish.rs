//! Replaces the nodes of the graph by interned types. See Note [Type ids during inference].

use super::explain::{Namer, too_large};
use super::graph::{LARGEST, Resolution};
use super::{Checked, Checker};
use crate::ir::typed::{Binding, Expr, ExprKind, Program, Type, TypeId, Types, Var};
use crate::support::diagnostic::Diagnostic;
use crate::support::source::Span;
use crate::support::stack;
use cranelift_entity::{EntitySet, SecondaryMap};
use rustc_hash::FxHashMap;
use std::mem;

/// No one reads more than this, and each takes a pass over the source to show.
const MOST_WARNINGS: usize = 100;

struct Resolver<'a, 'c> {
    checker: &'a Checker<'c>,
    types: Types,
    /// For each node that has been resolved, its type and the size of that.
    resolved: SecondaryMap<TypeId, Option<(TypeId, u32)>>,
    /// Those of the interned types that have been asked for.
    sizes: SecondaryMap<TypeId, u32>,
    /// How many types enclose the one being resolved.
    depth: usize,
    /// The first expression whose type is past the limit.
    too_large: Option<Span>,
    /// The variables that the current item mentions.
    mentions: Vec<Var>,
}

impl Checker<'_> {
    pub(super) fn finish(&mut self) -> Result<Checked, Vec<Diagnostic>> {
        if self.errors.is_empty() { self.resolve() } else { Err(mem::take(&mut self.errors)) }
    }

    fn resolve(&mut self) -> Result<Checked, Vec<Diagnostic>> {
        let (mut items, mut definitions) = (mem::take(&mut self.items), mem::take(&mut self.definitions));
        let mut meanings = mem::take(&mut self.meanings);
        let mut resolver = Resolver {
            checker: self,
            types: Types::default(),
            resolved: SecondaryMap::new(),
            sizes: SecondaryMap::new(),
            depth: 0,
            too_large: None,
            mentions: Vec::new(),
        };
        let used = resolver.items(&mut items);
        if let Some(span) = resolver.too_large {
            return Err(vec![too_large(span)]);
        }
        for definition in &mut definitions {
            definition.signature =
                self.write(self.variables[definition.var].ty, &mut Namer::default(), Some("real"));
            definition.is_used_at_top_level = used.contains(definition.var);
        }
        let (mut data, mut variables) = (self.graph.data.clone(), self.variables.clone());
        let fields = data.values_mut().flat_map(|data| &mut data.cases).flat_map(|case| &mut case.fields);
        for ty in
            fields.map(|field| &mut field.ty).chain(variables.values_mut().map(|variable| &mut variable.ty))
        {
            *ty = resolver.ty(*ty).0;
        }
        meanings.resolve(|ty| resolver.ty(ty).0);
        let mut types = resolver.types;
        types.data = data;
        types.unfold().map_err(|error| vec![error])?;
        let mut warnings = mem::take(&mut self.warnings);
        warnings.sort_by_key(|warning| warning.span.map(|span| (span.file, span.start)));
        warnings.truncate(MOST_WARNINGS);
        let at_exit = self.loaded_variable("Ending", "run");
        Ok(Checked { program: Program { types, variables, items }, warnings, definitions, meanings, at_exit })
    }
}

impl Resolver<'_, '_> {
    /// Resolves the items, and finds the variables that evaluating them may use. Defining a function,
    /// even by a partial application, is not counted as using what it mentions.
    fn items(&mut self, items: &mut [Binding]) -> EntitySet<Var> {
        let (mut pending, mut needs) = (Vec::new(), FxHashMap::default());
        for item in items {
            let mut define = |resolver: &mut Self, var: Option<Var>, value: &mut Expr| {
                let is_deferred =
                    resolver.checker.graph.arrow(value.ty).is_some() || resolver.checker.is_value(value);
                resolver.expr(value);
                match var.filter(|_| is_deferred) {
                    Some(var) => drop(needs.insert(var, mem::take(&mut resolver.mentions))),
                    None => pending.append(&mut resolver.mentions),
                }
            };
            match item {
                Binding::Let(var, value) => define(self, Some(*var), value),
                Binding::Recursive(functions) => {
                    functions.iter_mut().for_each(|(var, value)| define(self, Some(*var), value))
                }
                Binding::Discard(value) => define(self, None, value),
            }
        }
        let mut used = EntitySet::new();
        while let Some(var) = pending.pop() {
            used.insert(var);
            pending.extend(needs.remove(&var).unwrap_or_default());
        }
        used
    }

    fn expr(&mut self, expr: &mut Expr) {
        let (ty, size) = self.ty(expr.ty);
        expr.ty = ty;
        if size > LARGEST {
            self.too_large.get_or_insert(expr.span);
        }
        if let ExprKind::Var(var, arguments) = &mut expr.kind {
            *var = self.checker.original(*var);
            self.mentions.push(*var);
            arguments.iter_mut().for_each(|argument| *argument = self.ty(*argument).0);
            if arguments.is_empty() {
                let own = self.checker.variables[*var].generic.iter();
                arguments.extend(own.map(|&parameter| self.types.intern(Type::Parameter(parameter))));
            }
        }
        expr.for_each_child(&mut |child| self.expr(child));
    }

    /// What nothing has decided is `real`.
    fn ty(&mut self, node: TypeId) -> (TypeId, u32) {
        let node = self.checker.graph.find(node);
        if let Some(resolved) = self.resolved[node] {
            return resolved;
        }
        if self.depth == stack::deepest(LARGEST as usize) {
            return (self.types.intern(Type::Real), u32::MAX);
        }
        self.depth += 1;
        let mut size = 1u32;
        let ty = match self.checker.graph.shape(node) {
            Resolution::Unknown(_) => Type::Real,
            Resolution::Known(known) => known.map(|part| {
                let (part, part_size) = self.ty(part);
                size = size.saturating_add(part_size);
                part
            }),
        };
        let resolved = self.unsealed(&ty).unwrap_or_else(|| (self.types.intern(ty), size));
        self.depth -= 1;
        *self.resolved[node].insert(resolved)
    }

    /// What `ty` really is, with the size of that, if a signature made it. See Note [Sealing].
    fn unsealed(&mut self, ty: &Type) -> Option<(TypeId, u32)> {
        let (graph, Type::Data(data, arguments)) = (&self.checker.graph, ty) else { return None };
        let (representation, size) = self.ty(*graph.representations.get(data)?);
        if size <= LARGEST {
            let ty = self.types.substitute(representation, &graph.data[*data].parameters, arguments);
            if self.size(ty) <= LARGEST {
                return Some((ty, self.size(ty)));
            }
        }
        Some((self.types.intern(Type::Real), u32::MAX))
    }

    /// That of an interned type, written out.
    fn size(&mut self, ty: TypeId) -> u32 {
        if self.sizes[ty] == 0 {
            let parts: Vec<_> = self.types[ty].components().collect();
            self.sizes[ty] = parts.into_iter().fold(1, |size, part| size.saturating_add(self.size(part)));
        }
        self.sizes[ty]
    }
}
