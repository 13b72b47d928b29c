//! The values of a `let rec` that are not functions, yet mention its names.
//!
//! Each is made after those that it needs at once, and then put in a cell. Code that runs later, in
//! a function or a `lazy`, reads the cell. A mutable field that closes a cycle is written last.
//!
//! ```text
//! let rec s = Cons (1, fun () -> s)
//!
//! let cell = ref None in let s = Cons (1, fun () -> Option.get !cell) in cell := Some s
//! ```

use super::binding::find_mention;
use super::build::{builtin, construct, field};
use super::pattern::Bound;
use super::scope::{Meaning, STDLIB, Space};
use super::{Checker, Checking};
use crate::ir::typed::{Binding, Builtin, Expr, ExprKind, Failure, Var};
use crate::support::source::Span;
use crate::support::undefined::UndefinedKind;
use crate::syntax::{Feature, ast, words};
use petgraph::algo::toposort;
use petgraph::graphmap::DiGraphMap;
use rustc_hash::{FxHashMap, FxHashSet};

/// The cell of each recursive value.
type Cells = FxHashMap<Var, Var>;

impl Checker<'_> {
    /// Splits the values of a `let rec` into those that may mention one of its names, and the others.
    pub(super) fn find_knots<'b>(
        &mut self,
        definition: &ast::Let,
        values: Vec<&'b ast::Binding>,
    ) -> (Vec<&'b ast::Binding>, Vec<&'b ast::Binding>) {
        let names = definition.bindings.iter().filter_map(|binding| binding.pattern.as_variable());
        let names: FxHashSet<&str> = names.map(|name| &*name.text).collect();
        self.graph.spend(values.iter().map(|it| (it.value.span.end - it.value.span.start) as usize).sum());
        values.into_iter().partition(|binding| {
            binding.pattern.as_variable().is_some()
                && !self.graph.is_exhausted()
                && words(self.source(binding.value.span)).any(|word| names.contains(word))
        })
    }

    /// Whether `expr` mentions a recursive value that is still being defined.
    pub(super) fn awaits_knot(&self, expr: &mut Expr) -> bool {
        let mut awaits =
            matches!(expr.kind, ExprKind::Var(var, _) if self.knots.contains(&self.original(var)));
        if !self.knots.is_empty() && !matches!(expr.kind, ExprKind::Lambda(..)) {
            expr.for_each_child(&mut |child| awaits = awaits || self.awaits_knot(child));
        }
        awaits
    }

    pub(super) fn recursive_values(
        &mut self,
        values: &[&ast::Binding],
        functions: &[&ast::Binding],
        output: &mut Vec<Binding>,
    ) -> Checking<()> {
        self.note_elaborated(values[0].pattern.span, "recursive values");
        let (mut variables, mut cells) = (Vec::new(), Cells::default());
        for ast::Binding { pattern, .. } in values {
            let (ty, mut bound) = (self.graph.unknown(), Bound::default());
            self.pattern(pattern, ty, &mut bound)?;
            let var = self.bind(&bound)[0];
            self.meanings.binders.extend(bound.names().map(|name| (name.span, var)));
            cells.insert(var, self.empty_cell(var, pattern.span, output));
            variables.push(var);
        }
        self.knots.extend(&variables);
        let start = output.len();
        if !functions.is_empty() {
            self.recursive_functions(functions, output)?;
        }
        for binding in &mut output[start..] {
            binding.for_each_value(&mut |value| self.read_cells(value, &cells));
        }
        let mut made = Vec::new();
        for (binding, &var) in values.iter().zip(&variables) {
            made.push((var, self.check(&binding.value, self.variables[var].ty)?));
        }
        self.make_in_order(made, &cells, output).map_err(|culprit| {
            let position = variables.iter().position(|&var| var == culprit).unwrap_or(0);
            Feature::RecursiveValues.refuse(values[position].pattern.span)
        })?;
        variables.iter().for_each(|var| _ = self.knots.remove(var));
        self.check_size(values[0].pattern.span)
    }

    /// Fails with a value that is needed in order to make itself.
    fn make_in_order(
        &mut self,
        mut values: Vec<(Var, Expr)>,
        cells: &Cells,
        output: &mut Vec<Binding>,
    ) -> Result<(), Var> {
        // A record lacks its postponed fields until the end, so nothing may look into one.
        let may_postpone = values.iter_mut().all(|(_, value)| self.only_stores(value));
        let (mut needs, mut patches) = (DiGraphMap::<Var, ()>::new(), Vec::new());
        values.iter().rev().for_each(|(var, _)| _ = needs.add_node(*var));
        for (var, value) in &mut values {
            if may_postpone {
                self.postpone_fields(value, *var, &mut patches);
            }
            self.tie(value, cells, &mut |needed| _ = needs.add_edge(needed, *var, ()));
        }
        let (mut values, mut fills): (FxHashMap<_, _>, _) = (values.into_iter().collect(), Vec::new());
        let order = toposort(&needs, None).map_err(|cycle| cycle.node_id())?;
        for (var, value) in order.into_iter().filter_map(|var| values.remove_entry(&var)) {
            let full =
                construct(1, vec![self.mention(var, value.span)], self.option_of(value.ty), value.span);
            output.push(Binding::Let(var, value));
            if patches.is_empty() { &mut *output } else { &mut fills }.push(self.write_to(
                cells[&var],
                0,
                full,
            ));
        }
        for (record, position, mut value) in patches {
            self.tie(&mut value, cells, &mut |_| {});
            output.push(self.write_to(record, position, value));
        }
        output.append(&mut fills);
        Ok(())
    }

    fn empty_cell(&mut self, var: Var, span: Span, output: &mut Vec<Binding>) -> Var {
        let Some(Meaning::Type(reference)) = self.modules[STDLIB].get(Space::Type, "ref") else {
            unreachable!("the prelude declares refs before it uses them")
        };
        let option = self.option_of(self.variables[var].ty);
        let ty = self.graph.apply(&self.scheme(reference), &[option]);
        self.hold(construct(0, vec![construct(0, Vec::new(), option, span)], ty, span), output)
    }

    fn write_to(&self, record: Var, position: usize, value: Expr) -> Binding {
        let span = value.span;
        let kind = ExprKind::SetField(self.mention(record, span).into(), position, value.into());
        Binding::Discard(Expr { kind, ty: self.basic.unit, span })
    }

    /// If `value` makes a record, moves to `patches` its mutable fields that need a recursive value.
    fn postpone_fields(&mut self, value: &mut Expr, record: Var, patches: &mut Vec<(Var, usize, Expr)>) {
        let (data, bindings, parts) = match (self.graph.declared(value.ty), &mut value.kind) {
            (Some(data), ExprKind::Construct { case: 0, fields }) => (data, &mut Vec::new(), fields),
            (Some(data), ExprKind::Block(bindings, result)) => match &mut result.kind {
                ExprKind::Construct { case: 0, fields } => (data, bindings, fields),
                _ => return,
            },
            _ => return,
        };
        let local: Vec<_> = bindings.iter().flat_map(Binding::variables).collect();
        for (position, part) in parts.iter_mut().enumerate() {
            // A field that is written out of order has been given a variable of its own.
            let held = bindings.iter_mut().find_map(|binding| match (binding, &part.kind) {
                (Binding::Let(var, held), ExprKind::Var(used, _))
                    if var == used && self.variables[*var].name.is_empty() =>
                {
                    Some(held)
                }
                _ => None,
            });
            let part = held.unwrap_or(part);
            self.graph.spend(local.len());
            if self.graph.data[data].cases[0].fields[position].mutable
                && self.awaits_knot(part)
                && find_mention(self, part, &local).is_none()
            {
                let placeholder =
                    builtin(Builtin::Placeholder, vec![self.unit(part.span)], part.ty, part.span);
                patches.push((record, position, std::mem::replace(part, placeholder)));
            }
        }
    }

    /// Whether `expr` does nothing at once with a recursive value but put it in data.
    fn only_stores(&self, expr: &mut Expr) -> bool {
        let is_temporary = |binding: &Binding| matches!(binding, Binding::Let(var, _) if self.variables[*var].name.is_empty());
        let mut stores = match &expr.kind {
            ExprKind::Var(..) | ExprKind::Construct { .. } | ExprKind::List(_) | ExprKind::Array(_) => true,
            ExprKind::Block(bindings, result) => {
                bindings.iter().all(is_temporary) && matches!(result.kind, ExprKind::Construct { .. })
            }
            _ => false,
        };
        if !stores {
            return !self.awaits_knot(expr);
        }
        expr.for_each_child(&mut |child| stores = stores && self.only_stores(child));
        stores
    }

    /// Makes the functions in `expr` read cells, and calls `needs` on each other use of a recursive value.
    fn tie(&mut self, expr: &mut Expr, cells: &Cells, needs: &mut dyn FnMut(Var)) {
        match expr.kind {
            ExprKind::Lambda(..) => self.read_cells(expr, cells),
            ExprKind::Var(var, _) if cells.contains_key(&self.original(var)) => needs(self.original(var)),
            _ => expr.for_each_child(&mut |child| self.tie(child, cells, needs)),
        }
    }

    fn read_cells(&mut self, expr: &mut Expr, cells: &Cells) {
        self.graph.spend(1);
        let ExprKind::Var(var, _) = expr.kind else {
            return expr.for_each_child(&mut |child| self.read_cells(child, cells));
        };
        if let Some(&cell) = cells.get(&self.original(var)) {
            let (option, span) = (self.option_of(expr.ty), expr.span);
            let message = format!(
                "`{}` is used before its definition is complete",
                self.variables[self.original(var)].name
            );
            let too_early =
                self.fail(Failure { kind: UndefinedKind::Failure, exception: None }, &message, expr.ty, span);
            *expr = self.or_default(field(self.mention(cell, span), 0, option, span), too_early);
        }
    }
}
