//! `let` and `let rec`, where types are generalised.

use super::build::field;
use super::declare::distinct;
use super::graph::{NODE, TOP};
use super::matching::{Clause, Key, Pattern, PatternKind, Piece};
use super::pattern::Bound;
use super::scope::{Meaning, Space};
use super::{Checker, Checking};
use crate::ir::typed::{Binding, Expr, ExprKind, Parameter, Var};
use crate::support::diagnostic::{Diagnostic, Kind};
use crate::support::source::Span;
use crate::syntax::Feature;
use crate::syntax::ast::{self, Name, Recursion};

/// Where `expr` mentions one of `variables`.
pub fn find_mention(checker: &Checker, expr: &mut Expr, variables: &[Var]) -> Option<Span> {
    let mut found = matches!(expr.kind, ExprKind::Var(var, _) if variables.contains(&checker.original(var)))
        .then_some(expr.span);
    expr.for_each_child(&mut |child| found = found.or_else(|| find_mention(checker, child, variables)));
    found
}

/// Whether the meaning of a pattern may depend on the type of the value that it is given.
fn needs_context(pattern: &ast::Pattern) -> bool {
    let mut has_member = false;
    pattern.walk(&mut |part| {
        has_member |= matches!(part.kind, ast::PatternKind::Record(_) | ast::PatternKind::Construct(_, _))
    });
    has_member && !matches!(pattern.kind, ast::PatternKind::Annotated(_, _))
}

impl Checker<'_> {
    /// Adds the definition to `output`, and its names to the scope.
    pub(super) fn let_bindings(&mut self, definition: &ast::Let, output: &mut Vec<Binding>) -> Checking<()> {
        let is_recursive =
            |binding: &&ast::Binding| definition.recursion == Recursion::Recursive && binding.is_function();
        let (functions, mut others): (Vec<_>, Vec<_>) = definition.bindings.iter().partition(is_recursive);
        let mut knots = Vec::new();
        if definition.recursion == Recursion::Recursive && !others.is_empty() {
            (knots, others) = self.find_knots(definition, others);
            self.bind_names(definition, Meaning::Unfinished);
        }
        let mut defined = Vec::new();
        for binding in others {
            self.plain_binding(binding, output, &mut defined)
                .map_err(|error| self.blame_capital(error, &binding.pattern))?;
        }
        if definition.bindings.len() > 1 {
            let functions =
                functions.iter().chain(&knots).filter_map(|binding| binding.pattern.as_variable());
            distinct("name", defined.iter().map(|(name, _)| name).chain(functions))?;
        }
        for (name, var) in defined {
            self.meanings.binders.push((name.span, var));
            self.file.scope.bind(Space::Value, &name.text, Meaning::Variable(var));
        }
        if !knots.is_empty() {
            self.recursive_values(&knots, &functions, output)?;
        } else if !functions.is_empty() {
            self.recursive_functions(&functions, output)?;
        }
        Ok(())
    }

    fn enter(&mut self) {
        if self.graph.level == TOP + self.file.floor {
            self.file.type_variables.clear();
        }
        self.graph.level += 1;
    }

    fn plain_binding(
        &mut self,
        binding: &ast::Binding,
        output: &mut Vec<Binding>,
        defined: &mut Vec<(Name, Var)>,
    ) -> Checking<()> {
        self.enter();
        let (ty, mut bound) = (self.graph.unknown(), Bound::default());
        let early = if needs_context(&binding.pattern) {
            None
        } else {
            Some(self.pattern(&binding.pattern, ty, &mut bound)?)
        };
        let outer = self.file.defining.len();
        self.file.defining.extend(
            binding.pattern.as_variable().filter(|_| binding.is_function()).map(|name| name.text.clone()),
        );
        let value = self.check(&binding.value, ty)?;
        self.file.defining.truncate(outer);
        let pattern = early.map_or_else(|| self.pattern(&binding.pattern, ty, &mut bound), Ok)?;
        self.graph.level -= 1;
        let variables = self.define(pattern, &bound, value, binding.pattern.span, output)?;
        defined.extend(bound.names().zip(variables));
        Ok(())
    }

    /// Generalises a binding if it may be, and returns a variable for each of its names.
    fn define(
        &mut self,
        pattern: Pattern,
        bound: &Bound,
        value: Expr,
        span: Span,
        output: &mut Vec<Binding>,
    ) -> Checking<Vec<Var>> {
        let variables = self.variables_for(bound);
        let mut generic = Vec::new();
        if !variables.is_empty() && self.is_total(&pattern) && self.is_value(&value) {
            generic = self.graph.generalise([value.ty].into_iter().chain(bound.types()));
        } else {
            self.graph.weaken(value.ty);
        }
        self.graph.spend(variables.len() * generic.len());
        self.check_size(span)?;
        variables.iter().for_each(|&var| self.variables[var].generic = generic.clone());
        if generic.is_empty() || pattern.is_variable() {
            self.destructure(pattern, value, &variables, span, output)?;
        } else {
            self.project_generic(&pattern, bound, (value, generic), &variables, span, output)?;
        }
        Ok(variables)
    }

    /// Whether a pattern cannot fail and reads nothing mutable.
    fn is_total(&self, pattern: &Pattern) -> bool {
        let cases = self.graph.declared(pattern.ty).map_or(&[][..], |data| &self.graph.data[data].cases);
        match &pattern.kind {
            PatternKind::Any => true,
            PatternKind::Bind(_, inner) => self.is_total(inner),
            PatternKind::Product(parts) => parts.iter().all(|(position, part)| {
                cases.iter().all(|case| !case.fields[*position].mutable) && self.is_total(part)
            }),
            PatternKind::Test(Key::Case(_), parts) => {
                cases.len() == 1 && parts.iter().all(|part| self.is_total(part))
            }
            PatternKind::Test(_, _) | PatternKind::Or(_) => false,
        }
    }

    /// Makes each name of a polymorphic pattern a generic variable that picks its part of the whole.
    fn project_generic(
        &mut self,
        pattern: &Pattern,
        bound: &Bound,
        (value, generic): (Expr, Vec<Parameter>),
        variables: &[Var],
        span: Span,
        output: &mut Vec<Binding>,
    ) -> Checking<()> {
        // Each name gets a copy of the pattern.
        self.graph.spend(NODE * variables.len() * (span.end - span.start) as usize);
        self.check_size(span)?;
        let whole = self.variable("", value.ty);
        output.push(Binding::Let(whole, value));
        for (slot, &var) in variables.iter().enumerate() {
            let parts = self.variables_for(bound);
            let piece = Piece { expr: self.mention(parts[slot], span), variables: parts };
            output.push(Binding::Let(
                var,
                self.match_one(self.mention(whole, span), pattern.clone(), piece, span)?,
            ));
        }
        self.variables[whole].generic = generic;
        Ok(())
    }

    fn match_one(&mut self, value: Expr, pattern: Pattern, body: Piece, span: Span) -> Checking<Expr> {
        let ty = body.expr.ty;
        self.compile_match(value, vec![Clause { pattern, span, guard: None, body: Some(body) }], ty, span)
    }

    /// Binds `variables`, one for each slot of `pattern`, without nesting what comes after.
    pub(super) fn destructure(
        &mut self,
        pattern: Pattern,
        value: Expr,
        variables: &[Var],
        span: Span,
        output: &mut Vec<Binding>,
    ) -> Checking<()> {
        if !pattern.tests_nothing() {
            // A match gathers the parts into a tuple.
            let inner: Vec<_> =
                variables.iter().map(|&var| self.variables.push(self.variables[var].clone())).collect();
            let parts = inner.iter().map(|&var| self.mention(var, span)).collect();
            let piece = Piece { variables: inner, expr: self.tuple(parts, span) };
            let gathered = self.match_one(value, pattern, piece, span)?;
            let gathered = self.evaluate_now(gathered, output);
            for (position, &var) in variables.iter().enumerate() {
                output
                    .push(Binding::Let(var, field(gathered.clone(), position, self.variables[var].ty, span)));
            }
            return Ok(());
        }
        self.take_apart(pattern, value, variables, output);
        Ok(())
    }

    fn take_apart(&mut self, pattern: Pattern, value: Expr, variables: &[Var], output: &mut Vec<Binding>) {
        let span = value.span;
        match pattern.kind {
            PatternKind::Bind(slot, inner) => {
                output.push(Binding::Let(variables[slot], value));
                self.take_apart(*inner, self.mention(variables[slot], span), variables, output);
            }
            PatternKind::Product(parts) if !parts.is_empty() => match value.kind {
                ExprKind::Construct { fields, .. } if self.graph.declared(value.ty).is_none() => {
                    // A component may write to a field that the pattern of an earlier one reads.
                    let mut later = Vec::new();
                    for ((_, part), component) in parts.into_iter().zip(fields) {
                        if part.is_variable() {
                            self.take_apart(part, component, variables, output);
                        } else {
                            later.push((part, self.evaluate_now(component, output)));
                        }
                    }
                    later.into_iter().for_each(|(part, held)| self.take_apart(part, held, variables, output));
                }
                _ => {
                    let whole = self.evaluate_now(value, output);
                    for (position, part) in
                        parts.into_iter().filter(|(_, part)| !matches!(part.kind, PatternKind::Any))
                    {
                        let value = field(whole.clone(), position, part.ty, span);
                        self.take_apart(part, value, variables, output);
                    }
                }
            },
            _ if matches!(value.kind, ExprKind::Var(_, _)) => {}
            _ => output.push(Binding::Discard(value)),
        }
    }

    pub(super) fn recursive_functions(
        &mut self,
        bindings: &[&ast::Binding],
        output: &mut Vec<Binding>,
    ) -> Checking<()> {
        self.enter();
        let mut variables = Vec::new();
        for ast::Binding { pattern, .. } in bindings {
            if pattern.as_variable().is_none() {
                return Err(
                    Diagnostic::new(Kind::Syntax, pattern.span, "`let rec` can only define names").into()
                );
            }
            let (ty, mut bound) = (self.graph.unknown(), Bound::default());
            self.pattern(pattern, ty, &mut bound)?;
            let named = self.bind(&bound);
            self.meanings.binders.extend(bound.names().map(|name| name.span).zip(named.iter().copied()));
            variables.extend(named);
        }
        for (binding, &var) in bindings.iter().zip(&variables) {
            self.foresee_labels(&binding.value, self.variables[var].ty)?;
        }
        // In `let rec f = let table = ... in fun x -> ...`, the table is made before the group.
        let (mut preparation, mut functions) = (Vec::new(), Vec::new());
        for (binding, &var) in bindings.iter().zip(&variables) {
            let value = self.check(&binding.value, self.variables[var].ty);
            let mut value =
                value.map_err(|error| self.blame_polymorphic_recursion(error, binding, bindings))?;
            while let ExprKind::Block(earlier, rest) = value.kind {
                preparation.extend(earlier);
                value = *rest;
            }
            functions.push((var, value));
        }
        let mut too_early = None;
        for binding in &mut preparation {
            binding.for_each_value(&mut |value| {
                too_early = too_early.or_else(|| find_mention(self, value, &variables))
            });
        }
        if let Some(span) = too_early {
            return Err(Feature::RecursiveValues.refuse(span).into());
        }
        self.graph.level -= 1;
        let types = variables.iter().map(|&var| self.variables[var].ty);
        if preparation.is_empty() {
            let generic = self.graph.generalise(types);
            self.graph.spend(variables.len() * generic.len());
            self.check_size(bindings[0].pattern.span)?;
            variables.iter().for_each(|&var| self.variables[var].generic = generic.clone());
        } else {
            types.for_each(|ty| self.graph.weaken(ty));
        }
        output.extend(preparation.into_iter().chain([Binding::Recursive(functions)]));
        self.check_size(bindings[0].pattern.span)
    }
}
