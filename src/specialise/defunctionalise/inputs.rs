//! Finds what the user calls the input of a function that is differentiated, for messages.

use super::Specialiser;
use super::shapes::Head;
use crate::ir::first_order::{Names, Var};
use crate::ir::typed::{self, Binding, Expr, ExprKind};
use crate::support::source::Author;
use rustc_hash::FxHashMap;

impl Specialiser<'_> {
    /// The name of the closure's next parameter, or those that its pattern binds, if its code is known.
    pub(super) fn input_names(&self, closure: Var) -> Names {
        let shape = &self.shapes[self.shape(closure)];
        let Head::Closure(lambda) = shape.head else { return Names::new() };
        let lambda = &self.lambdas.all[lambda];
        if self.sources[lambda.span.file].author == Author::Prelude {
            return Names::new();
        }
        let parameter = lambda.params[shape.parts.len() - lambda.captures.len()];
        let bindings = if let ExprKind::Block(bindings, _) = &lambda.body.kind { &bindings[..] } else { &[] };
        let (mut unnamed, mut names) = (FxHashMap::default(), Names::new());
        let parts = bindings.iter().filter_map(|binding| match binding {
            Binding::Let(var, value) => Some((*var, Some(value))),
            Binding::Recursive(_) | Binding::Discard(_) => None,
        });
        for (var, value) in [(parameter, None)].into_iter().chain(parts) {
            let Some(path) = value.map_or(Some(Vec::new()), |value| path(value, &unnamed)) else { continue };
            match &*self.variables[var].name {
                "" => _ = unnamed.insert(var, path),
                name => names.push((path, name.to_owned())),
            }
        }
        names
    }
}

/// Which part of the input `value` is, given the parts that some variables are.
fn path(value: &Expr, known: &FxHashMap<typed::Var, Vec<usize>>) -> Option<Vec<usize>> {
    if let ExprKind::Field(whole, position) = &value.kind {
        return Some([path(whole, known)?, vec![*position]].concat());
    }
    let ExprKind::Var(var, _) = value.kind else { return None };
    known.get(&var).cloned()
}
