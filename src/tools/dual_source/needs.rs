//! Decides, before anything is rewritten, what each definition needs of its type parameters, and
//! which definitions and types involve reals or derivatives.

use super::Unit;
use crate::infer::{Checked, Referent};
use crate::ir::typed::{Builtin, DataId, Parameter, Program, Type, TypeId, Types, Var, Variable};
use crate::prelude;
use crate::support::diagnostic::{Diagnostic, Kind};
use crate::support::source::{Author, FileId, Sources, Span};
use crate::syntax::ast::{Binding, Expr, ExprKind, Item, Module, ModuleKind, PatternKind, Recursion};
use cranelift_entity::EntitySet;
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeMap;

/// What code does with a value that it could not do in the same way with the value's image.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Need {
    Arithmetic,
    Compare,
    Show,
    /// `stop_gradient`
    Fix,
}

/// A type parameter, with one thing that its definition does to values of that type.
pub type Slot = (Parameter, Need);

pub struct Needs<'a> {
    program: &'a Program,
    binders: FxHashMap<Span, Var>,
    uses: BTreeMap<(FileId, u32), (Span, &'a Referent)>,
    pub type_names: FxHashMap<Span, (TypeId, Author)>,
    /// The top-level definitions of the prelude, each with its module, unless it needs none.
    pub prelude: FxHashMap<Var, Option<String>>,
    /// The top-level definitions that take derivatives, each with a place where it does.
    pub differentiating: FxHashMap<Var, Span>,
    /// The definitions of the prelude that would need an image, but have none.
    opaque: FxHashSet<Var>,
    /// Whose items are being noted.
    author: Author,
    pub opened: FxHashSet<&'a str>,
    slots: FxHashSet<Slot>,
    /// The variables with a use at which every slot is `real`.
    pub used_on_reals: EntitySet<Var>,
    /// The declared types in whose fields `real` appears, however indirectly.
    pub with_reals: EntitySet<DataId>,
    /// Those that have a mutable part whatever their arguments.
    pub with_state: EntitySet<DataId>,
}

impl<'a> Needs<'a> {
    /// Fails if the top level or the entry takes a derivative.
    pub fn new(
        sources: &Sources,
        checked: &'a Checked,
        units: &[Unit],
        entry: Option<Var>,
    ) -> Result<Self, Diagnostic> {
        let Checked { program, meanings, .. } = checked;
        let mut needs = Needs {
            program,
            binders: meanings.binders.iter().copied().collect(),
            uses: meanings.uses.iter().map(|(span, it)| ((span.file, span.start), (*span, it))).collect(),
            type_names: meanings.types.iter().map(|&(span, ty, author)| (span, (ty, author))).collect(),
            prelude: FxHashMap::default(),
            differentiating: FxHashMap::default(),
            opaque: FxHashSet::default(),
            author: Author::Prelude,
            opened: meanings.opened.iter().map(String::as_str).collect(),
            slots: FxHashSet::default(),
            used_on_reals: EntitySet::new(),
            with_reals: declared_with(&program.types, |ty| *ty == Type::Real, EntitySet::new()),
            with_state: declared_with(
                &program.types,
                |ty| matches!(ty, Type::Array(_)),
                mutable_records(&program.types),
            ),
        };
        meanings.uses.iter().for_each(|(_, referent)| needs.note_needs(referent));
        let at_top_level = units.iter().try_for_each(|unit| needs.note_items(unit, &unit.items)).err();
        match at_top_level.or_else(|| needs.differentiating.get(&entry?).copied()) {
            Some(span) => Err(needs.refusal(sources, span)),
            None => Ok(needs),
        }
    }

    /// The error for a use of the operator or solver that is named at `span`.
    fn refusal(&self, sources: &Sources, span: Span) -> Diagnostic {
        let name = &sources[span.file].text[span.start as usize..span.end as usize];
        if matches!(self.referent(span), Referent::Variable(var, _) if self.opaque.contains(var)) {
            let message = format!("`mljit diff` cannot print a program that uses `{name}`");
            let hint = "`mljit grad` and the derivative operators work through the whole prelude";
            return Diagnostic::new(Kind::Unsupported, span, message).with_hint(hint);
        }
        if self.handles(span) {
            let message = format!("`mljit diff` cannot print a program that uses `{name}`");
            let hint = "`mljit grad` and the derivative operators work through exceptions and `attempt`";
            return Diagnostic::new(Kind::Unsupported, span, message).with_hint(hint);
        }
        let module = match self.referent(span) {
            Referent::Variable(var, _) => self.prelude.get(var).and_then(Option::as_ref),
            _ => None,
        };
        let used = module.map_or_else(
            || format!("`{name}`"),
            |module| format!("`{module}.{name}`, which takes derivatives inside"),
        );
        let message = format!("`mljit diff` cannot print a program that itself uses {used}");
        Diagnostic::new(Kind::Unsupported, span, message).with_hint(
            "--entry can name a function that uses no derivative, if the top level runs none either",
        )
    }

    /// Whether what is named at `span` is refused for declaring, describing or catching a failure.
    fn handles(&self, span: Span) -> bool {
        match self.referent(span) {
            Referent::Variable(var, _) => {
                self.differentiating.get(var).is_some_and(|&inner| inner != span && self.handles(inner))
            }
            referent => matches!(
                referent,
                Referent::Builtin(Builtin::Catch(_) | Builtin::Attempt | Builtin::Describe, _)
            ),
        }
    }

    pub fn referent(&self, name: Span) -> &'a Referent {
        self.uses[&(name.file, name.start)].1
    }

    /// What a binding defines.
    pub fn variables(&self, binding: &Binding) -> Vec<Var> {
        let mut variables = Vec::new();
        binding.pattern.walk(&mut |pattern| {
            if let PatternKind::Variable(name) | PatternKind::As(_, name) = &pattern.kind {
                variables.extend(self.binders.get(&name.span));
            }
        });
        variables
    }

    /// The slots of a variable, each with the position of its parameter.
    pub fn slots(&self, var: Var) -> Vec<(usize, Slot)> {
        let needs = [Need::Arithmetic, Need::Compare, Need::Show, Need::Fix];
        let generic = self.program.variables[var].generic.iter().enumerate();
        let all = generic.flat_map(|(position, &parameter)| needs.map(|need| (position, (parameter, need))));
        all.filter(|(_, slot)| self.slots.contains(slot)).collect()
    }

    /// Whether `ty` and its image differ, whatever its parameters are.
    pub fn mentions_real(&self, types: &Types, ty: TypeId) -> bool {
        has_part(types, ty, &|part| match part {
            Type::Data(data, _) => self.with_reals.contains(*data),
            _ => *part == Type::Real,
        })
    }

    fn note_needs(&mut self, referent: &Referent) {
        let types = &self.program.types;
        let demands = match *referent {
            Referent::Variable(var, ref arguments) => {
                let demand = |(position, (_, need)): (usize, Slot)| Some((*arguments.get(position)?, need));
                let demands: Vec<_> = self.slots(var).into_iter().filter_map(demand).collect();
                if !demands.is_empty() && demands.iter().all(|&(ty, _)| types[ty] == Type::Real) {
                    self.used_on_reals.insert(var);
                }
                demands
            }
            Referent::Builtin(Builtin::Overloaded { .. } | Builtin::Zero, ty) | Referent::Identity(ty) => {
                vec![(ty, Need::Arithmetic)]
            }
            Referent::Builtin(Builtin::Relation(_) | Builtin::Compare | Builtin::Hash, ty) => {
                vec![(ty, Need::Compare)]
            }
            Referent::Builtin(Builtin::Show, ty) => vec![(ty, Need::Show)],
            Referent::Builtin(Builtin::StopGradient, ty) => vec![(ty, Need::Fix)],
            Referent::Builtin(_, _) | Referent::Power | Referent::Formatted(_) | Referent::Structural => {
                Vec::new()
            }
        };
        for (ty, need) in demands {
            let mut pending = vec![ty];
            while let Some(ty) = pending.pop() {
                if let Type::Parameter(parameter) = types[ty] {
                    self.slots.insert((parameter, need));
                }
                pending.extend(types[ty].components().filter(|&part| types.is_generic(part)));
            }
        }
    }

    /// Fails with the place of a derivative that running these items may take.
    fn note_items(&mut self, unit: &Unit, items: &[Item]) -> Result<(), Span> {
        self.author = unit.author;
        for item in items {
            match item {
                Item::Let(definition) if definition.recursion == Recursion::Recursive => {
                    self.note_bindings(unit, &definition.bindings)?;
                }
                Item::Let(definition) => {
                    definition
                        .bindings
                        .chunks(1)
                        .try_for_each(|binding| self.note_bindings(unit, binding))?;
                }
                Item::Expression(expr) => self.derivative_in(expr.span).map_or(Ok(()), Err)?,
                Item::Exception(exception) if unit.author == Author::User => return Err(exception.keyword),
                Item::Module(_, Module { kind: ModuleKind::Structure(items), .. }) => {
                    self.note_items(unit, items)?
                }
                Item::Types(..)
                | Item::Module(..)
                | Item::ModuleType(..)
                | Item::Exception(_)
                | Item::Open(_)
                | Item::Include(_)
                | Item::External(..) => {}
            }
        }
        Ok(())
    }

    fn note_bindings(&mut self, unit: &Unit, bindings: &[Binding]) -> Result<(), Span> {
        let variables: Vec<_> = bindings.iter().flat_map(|binding| self.variables(binding)).collect();
        if unit.author == Author::Prelude {
            self.prelude.extend(variables.iter().map(|&var| (var, unit.module.clone())));
            self.note_opaque(unit, bindings, &variables);
        }
        let Some(span) = bindings.iter().find_map(|binding| self.derivative_in(binding.value.span)) else {
            return Ok(());
        };
        if unit.author == Author::User && !bindings.iter().all(|binding| self.only_defines(binding)) {
            return Err(span);
        }
        self.differentiating.extend(variables.into_iter().map(|var| (var, span)));
        Ok(())
    }

    /// A definition whose image is itself needs nothing from those that it uses.
    fn note_opaque(&mut self, unit: &Unit, bindings: &[Binding], variables: &[Var]) {
        let (types, module) = (&self.program.types, unit.module.as_deref());
        let uses_opaque = |binding: &Binding| {
            let Span { file, start, end } = binding.value.span;
            let mut uses = self.uses.range((file, start)..(file, end));
            uses.any(|(_, (_, it))| matches!(it, Referent::Variable(var, _) if self.opaque.contains(var)))
        };
        if module.is_none_or(has_image) && !bindings.iter().any(uses_opaque) {
            return;
        }
        let is_format = |ty: &Type| matches!(ty, Type::Data(data, _) if ["Formats.format4", "Scanner.format"].contains(&&*types.data[*data].name));
        let is_own_image = |var: Var| {
            let Variable { name, ty, .. } = &self.program.variables[var];
            let is_public = module.is_none_or(|it| prelude::module(it, Author::User).is_some());
            let is_plain = !self.mentions_real(types, *ty) && !has_part(types, *ty, &is_format);
            is_public && !name.starts_with('_') && is_plain && self.slots(var).is_empty()
        };
        let opaque: Vec<_> = variables.iter().copied().filter(|&var| !is_own_image(var)).collect();
        self.opaque.extend(opaque);
    }

    /// The name of an operator that the code in `span` reaches; as the user wrote it, if they did.
    fn derivative_in(&self, span: Span) -> Option<Span> {
        let mut uses = self.uses.range((span.file, span.start)..(span.file, span.end));
        uses.find_map(|(_, &(name, referent))| match referent {
            _ if self.is_operator(referent) => Some(name),
            Referent::Variable(var, _) => self.differentiating.get(var).copied(),
            _ => None,
        })
    }

    fn is_operator(&self, referent: &Referent) -> bool {
        use Builtin::{Attempt, Catch, Describe, JacobianColumns, JacobianRows, Jvp, Vjp, WithGradient};
        match referent {
            Referent::Variable(var, _) => {
                (self.prelude.contains_key(var) && self.differentiating.contains_key(var))
                    || (self.author == Author::User && self.opaque.contains(var))
            }
            Referent::Builtin(builtin, _) => {
                matches!(
                    builtin,
                    Jvp | Vjp | JacobianColumns | JacobianRows | WithGradient | Catch(_) | Attempt | Describe
                )
            }
            _ => false,
        }
    }

    /// Whether a binding names a function without running anything, and so may be left out.
    fn only_defines(&self, binding: &Binding) -> bool {
        let ([var], Some(_)) = (&self.variables(binding)[..], binding.pattern.as_variable()) else {
            return false;
        };
        let ty = &self.program.types[self.program.variables[*var].ty];
        matches!(ty, Type::Arrow(_, _)) && self.is_inert(&binding.value)
    }

    /// An operator returns data, so if the whole is a function, it still lacks an argument.
    fn is_inert(&self, function: &Expr) -> bool {
        match &function.bare().kind {
            ExprKind::Name(_) | ExprKind::Fun(_, _) | ExprKind::Function(_) => true,
            ExprKind::Apply(operator, arguments) => {
                matches!(&operator.kind, ExprKind::Name(path) if self.is_operator(self.referent(path.name.span)))
                    && matches!(&arguments[..], [only] if self.is_inert(only))
            }
            _ => false,
        }
    }
}

/// Whether the macro can be applied to this module of the prelude. The others have state, types or
/// operations that a program could not write.
pub fn has_image(module: &str) -> bool {
    let modules = "Array Bool Bytes Char Either Fixed Float Fun Int Internal List Lu Matrix Ode Option Printexc \
                   Printf Result Rng Solve String Undefined";
    modules.split_whitespace().any(|name| name == module)
}

/// Whether `ty` as it is written, or any part of it, passes `test`.
pub fn has_part(types: &Types, ty: TypeId, test: &dyn Fn(&Type) -> bool) -> bool {
    test(&types[ty]) || types[ty].components().any(|part| has_part(types, part, test))
}

fn mutable_records(types: &Types) -> EntitySet<DataId> {
    let mut records = EntitySet::new();
    for (id, data) in &types.data {
        if data.cases.iter().flat_map(|case| &case.fields).any(|field| field.mutable) {
            records.insert(id);
        }
    }
    records
}

/// Adds to `found` the declared types whose fields mention one of those, or a type that passes `test`.
fn declared_with(types: &Types, test: fn(&Type) -> bool, mut found: EntitySet<DataId>) -> EntitySet<DataId> {
    let mut has_grown = true;
    while std::mem::take(&mut has_grown) {
        for (id, data) in &types.data {
            let passes = |ty: &Type| test(ty) || matches!(ty, Type::Data(data, _) if found.contains(*data));
            if data.cases.iter().flat_map(|case| &case.fields).any(|field| has_part(types, field.ty, &passes))
            {
                has_grown |= found.insert(id);
            }
        }
    }
    found
}
