//! Definitions, and the copies that generic ones need.
//!
//! Note [Copies]
//! The macro keeps polymorphism, but `*` and `=` are not polymorphic: on duals they are other
//! functions. So a definition that computes with, compares or prints a type parameter is copied for
//! each [`Mode`] that the parameter is used in. The copy on reals keeps the name if the
//! program plainly uses that one, and otherwise the first to be wanted does.
//!
//! ```text
//! let square x = x * x      =>    let square_int x = x * x and square x = x *. x
//! let same a b = a = b      =>    let same compare_a a b = equal_by compare_a a b
//! ```
//!
//! For a structure that holds reals, the copy is handed the function that it needs, because the
//! structure's type may be declared after it.

use super::needs::{Need, Slot, has_part};
use super::{Macro, quote};
use crate::ir::typed::{Type, TypeId, Var, letters};
use crate::support::diagnostic::{Diagnostic, Kind};
use crate::syntax::ast::{Binding, Expr, ExprKind, Let, Pattern, PatternKind, Recursion, Statement};
use indexmap::IndexSet;
use std::rc::Rc;

/// The limit on the source text that is copied, since copies of nested definitions multiply.
const MOST_COPIED_BYTES: usize = 1 << 20;

/// What a type is, as far as one [`Need`] is concerned.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Mode {
    /// The same as its image.
    Plain,
    Real,
    /// Anything else.
    Given,
}

/// A mode for each slot of a definition.
pub type Key = Vec<Mode>;

impl Macro<'_> {
    pub(super) fn mode(&self, ty: TypeId, need: Need) -> Mode {
        let of_parameter = |parameter| self.modes.get(&(parameter, need)).copied().unwrap_or(Mode::Plain);
        let matters = |part: &Type| match *part {
            Type::Real => true,
            Type::Parameter(parameter) => of_parameter(parameter) != Mode::Plain,
            // `stop_gradient` takes a snapshot.
            Type::Array(_) => need == Need::Fix,
            Type::Data(data, _) => {
                self.needs.with_reals.contains(data)
                    || (need == Need::Fix && self.needs.with_state.contains(data))
            }
            Type::Int | Type::Bool | Type::String | Type::Tuple(_) | Type::Arrow(_, _) => false,
        };
        match self.types[ty] {
            Type::Real => Mode::Real,
            Type::Parameter(parameter) => of_parameter(parameter),
            _ if has_part(&self.types, ty, &matters) => Mode::Given,
            _ => Mode::Plain,
        }
    }

    /// The name of a copy of `var`, which is written when its definition is reached.
    pub(super) fn copy(&mut self, var: Var, key: &Key) -> String {
        if let Some(name) = self.copies.get(&var).and_then(|copies| copies.get(key)) {
            return name.clone();
        }
        let (name, suffix) = (&self.program.variables[var].name, self.suffix(var, key));
        let copies = self.copies.entry(var).or_default();
        let keeps_name = if self.needs.used_on_reals.contains(var) {
            key.iter().all(|mode| *mode == Mode::Real)
        } else {
            copies.is_empty()
        };
        let name = match self.needs.prelude.get(&var) {
            None if keeps_name => name.clone(),
            Some(None) if key.is_empty() => self.names.replacing(name.trim_start_matches('_')),
            None | Some(None) => self.names.version(name, suffix),
            Some(Some(module)) => {
                let stem = format!("{}_{}", module.to_lowercase(), name.trim_start_matches('_'));
                if suffix == "by" { self.names.version(&stem, suffix) } else { self.names.fresh(&stem) }
            }
        };
        copies.insert(key.clone(), name.clone());
        name
    }

    /// Definitions that were generalised together share their slots, but only its own describe one.
    fn suffix(&self, var: Var, key: &Key) -> &'static str {
        let ty = self.program.variables[var].ty;
        let is_own = |parameter| has_part(&self.types, ty, &|part| *part == Type::Parameter(parameter));
        let slots = self.needs.slots(var).into_iter().zip(key);
        let own = slots.filter(|&((_, (parameter, _)), _)| is_own(parameter));
        let words = own.map(|((_, (_, need)), mode)| match mode {
            Mode::Given => (3, "by"),
            Mode::Plain if need == Need::Arithmetic => (2, "int"),
            Mode::Real => (1, "real"),
            Mode::Plain => (0, "plain"),
        });
        words.max().map_or("plain", |(_, word)| word)
    }

    /// What stands for a definition, in order. All of its scope must have been rewritten.
    pub(super) fn definition(&mut self, Let { recursion, bindings }: Let) -> Vec<Let> {
        let (functions, others): (Vec<_>, Vec<_>) = bindings
            .into_iter()
            .partition(|binding| recursion == Recursion::Recursive && binding.is_function());
        let groups = if functions.is_empty() { Vec::new() } else { self.group(functions) };
        // Copies that are joined by `and` cannot hide anything from one another.
        let plain = others.into_iter().flat_map(|binding| self.group(vec![binding])).flatten().collect();
        let recursive = groups.into_iter().map(|bindings| Let { recursion, bindings });
        let all = [Let { recursion: Recursion::Plain, bindings: plain }].into_iter().chain(recursive);
        all.filter(|definition| !definition.bindings.is_empty()).collect()
    }

    /// The copies of bindings that were generalised together.
    fn group(&mut self, mut bindings: Vec<Binding>) -> Vec<Vec<Binding>> {
        let variables: Vec<_> = bindings.iter().flat_map(|binding| self.needs.variables(binding)).collect();
        let wanted = variables.iter().filter_map(|var| self.copies.get(var)).flat_map(|copies| copies.keys());
        let mut keys: IndexSet<Key> = wanted.cloned().collect();
        let slots = variables.first().map_or_else(Vec::new, |&var| self.needs.slots(var));
        let is_optional =
            |var| self.needs.prelude.contains_key(var) || self.needs.differentiating.contains_key(var);
        if keys.is_empty() && !variables.iter().any(is_optional) {
            keys.insert(vec![Mode::Real; slots.len()]);
        }
        let size: usize = bindings.iter().map(|it| (it.value.span.end - it.value.span.start) as usize).sum();
        self.copied_bytes += size * keys.len().saturating_sub(1);
        let mut copies = Vec::new();
        while let Some(key) = keys.pop().filter(|_| self.copied_bytes <= MOST_COPIED_BYTES) {
            let originals = if keys.is_empty() { std::mem::take(&mut bindings) } else { bindings.clone() };
            let given = self.enter(&slots, &key);
            copies.push(
                originals.into_iter().flat_map(|binding| self.binding(binding, &key, &given)).collect(),
            );
            self.given_in_scope -= given.len();
        }
        variables.iter().for_each(|var| _ = self.copies.remove(var));
        copies
    }

    /// Starts a copy, and returns the names of the functions that it is handed.
    fn enter(&mut self, slots: &[(usize, Slot)], key: &Key) -> Vec<String> {
        let mut given = Vec::new();
        for (&(_, slot), &mode) in slots.iter().zip(key) {
            self.modes.insert(slot, mode);
            if mode == Mode::Given {
                let name = self.names.shared(format!("{}_{}", slot.1.verb(), letters(self.given_in_scope)));
                self.given_in_scope += 1;
                self.given.insert(slot, name.clone());
                given.push(name);
            }
        }
        given
    }

    fn binding(&mut self, mut binding: Binding, key: &Key, given: &[String]) -> Vec<Binding> {
        let variables = self.needs.variables(&binding);
        let named = |var| (self.program.variables[var].name.as_str().into(), self.copy(var, key));
        let names: Vec<(Rc<str>, String)> = variables.into_iter().map(named).collect();
        self.expr(&mut binding.value);
        self.sole_pattern(&mut binding.pattern);
        if given.is_empty() {
            rename(&mut binding.pattern, &names);
            return vec![binding];
        }
        let abstracted = |(old, new): &(Rc<str>, String)| Binding {
            pattern: quote::binder(new),
            value: quote::function(given, part(binding.clone(), old)),
        };
        names.iter().map(abstracted).collect()
    }

    /// Fails if some copies have been left out.
    pub(super) fn check_size(&self) -> Result<(), Diagnostic> {
        if self.copied_bytes <= MOST_COPIED_BYTES {
            return Ok(());
        }
        let message = "this program's generic functions have too many versions on ints and on reals to print";
        Err(Diagnostic::new(Kind::TooLarge, None, message))
    }
}

impl Need {
    fn verb(self) -> &'static str {
        match self {
            Need::Arithmetic => unreachable!("a number is an int or a real"),
            Need::Compare => "compare",
            Need::Show => "primal",
            Need::Fix => "fix",
        }
    }
}

/// The value that a binding gives to one of its names.
fn part(Binding { pattern, value }: Binding, name: &str) -> Expr {
    match pattern.kind {
        PatternKind::Variable(_) => value,
        PatternKind::Annotated(inner, ty) => {
            part(Binding { pattern: *inner, value: quote::node(ExprKind::Annotated(value.into(), ty)) }, name)
        }
        _ => {
            let whole = Let { recursion: Recursion::Plain, bindings: vec![Binding { pattern, value }] };
            quote::node(ExprKind::Block(vec![Statement::Let(whole)], quote::variable(name).into()))
        }
    }
}

fn rename(pattern: &mut Pattern, names: &[(Rc<str>, String)]) {
    if let PatternKind::Variable(name) | PatternKind::As(_, name) = &mut pattern.kind
        && let Some((_, new)) = names.iter().find(|(old, _)| *old == name.text)
    {
        name.text = new.as_str().into();
    }
    pattern.parts_mut().into_iter().for_each(|part| rename(part, names));
}
