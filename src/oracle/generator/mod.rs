//! Makes random well-typed programs, as source text, from the rules of a typed grammar.
//!
//! Each program ends by defining `f`, of this type, and always terminates:
//!
//! ```text
//! real * real * real array -> int -> real -> real array -> real * real array
//! ```

mod grammar;
mod shrink;
mod ty;

pub use grammar::RULES;
pub use shrink::shrink;

use fastrand::Rng;
use grammar::{Binder, Hole, Rule};
use std::ops::Range;
use ty::{Substitution, Ty};

/// The most derivatives around any part of the text, counting the one that is taken of `f`.
const DEEPEST_NEST: usize = 3;

/// About how many rules, other than basic ones, make one program.
#[derive(Clone, Copy)]
pub enum Sizes {
    /// From 8 to 60.
    Even,
    /// From 4 to 60 with an even reciprocal, so that half are under 8. They take half the time.
    MostlySmall,
}

/// A piece of a program, as the tree of rules that made it.
#[derive(Clone)]
pub struct Phrase {
    ty: Ty,
    /// An index into [`RULES`].
    rule: Option<usize>,
    /// What comes before, between and after the parts.
    texts: Vec<String>,
    parts: Vec<Phrase>,
    /// Variables that could stand in its place.
    stand_ins: Vec<String>,
}

/// A program's text, with the bytes that each use of a rule made.
pub struct Text {
    pub source: String,
    pub uses: Vec<(usize, Range<usize>)>,
}

pub fn generate(random: &mut Rng, sizes: Sizes) -> Phrase {
    let size = match sizes {
        Sizes::Even => random.usize(8..60),
        Sizes::MostlySmall => (60.0 / (1.0 + random.f64() * 14.0)) as usize,
    };
    let mut weights = Vec::new();
    // Each program favours a few features and goes without others, so that the rare ones meet.
    for rules in RULES.chunk_by(|a, b| a.feature == b.feature) {
        let favour =
            if rules[0].feature == "programs" { 1 } else { random.choice([0, 0, 1, 1, 1, 1, 1, 8]).unwrap() };
        weights.extend(rules.iter().map(|rule| rule.weight * if rule.is_basic { 1 } else { favour }));
    }
    Generator { random, weights, names: 0 }.phrase(&Ty::parse("program"), &Scope::default(), size)
}

impl Phrase {
    fn word(ty: &Ty, word: String) -> Self {
        Self { ty: ty.clone(), rule: None, texts: vec![word], parts: Vec::new(), stand_ins: Vec::new() }
    }

    pub fn text(&self) -> Text {
        let mut text = Text { source: include_str!("preamble.ml").to_owned(), uses: Vec::new() };
        self.write(&mut text);
        text
    }

    fn write(&self, text: &mut Text) {
        let is_bare = self.ty.name == "program"
            || self.texts.iter().all(String::is_empty)
            || self.parts.is_empty() && !self.texts[0].contains([' ', '-', '!']);
        let start = text.source.len();
        text.source += if is_bare { "" } else { "(" };
        for (index, between) in self.texts.iter().enumerate() {
            text.source += &between.replace(" in ", " in\n  ").replace(";; ", "\n");
            if let Some(part) = self.parts.get(index) {
                part.write(text);
            }
        }
        text.source += if is_bare { "" } else { ")" };
        text.uses.extend(self.rule.map(|rule| (rule, start..text.source.len())));
    }
}

#[derive(Clone, Default)]
struct Scope {
    variables: Vec<Variable>,
    derivatives: usize,
}

#[derive(Clone)]
struct Variable {
    name: String,
    ty: Ty,
    is_writable: bool,
}

/// What one use of a rule has settled so far.
#[derive(Default)]
struct Instance {
    types: Substitution,
    names: Vec<(&'static str, String)>,
}

struct Generator<'a> {
    random: &'a mut Rng,
    /// One for each rule.
    weights: Vec<u32>,
    names: usize,
}

impl Generator<'_> {
    fn phrase(&mut self, ty: &Ty, scope: &Scope, size: usize) -> Phrase {
        if ty.name == "number" {
            // Neither whole nor a half, so that it seldom meets a kink.
            let sign = if self.random.u8(..4) == 0 { "-" } else { "" };
            return Phrase::word(ty, format!("{sign}{}.{}3", self.random.u8(..2), self.random.u8(..10)));
        }
        let fitting: Vec<_> = scope.variables.iter().filter(|variable| variable.ty == *ty).collect();
        let stand_ins = fitting.iter().rev().take(3).map(|variable| variable.name.clone()).collect();
        if size == 0 && !fitting.is_empty() && self.random.u8(..4) > 0 {
            return Phrase { stand_ins, ..Phrase::word(ty, self.recent(&fitting).name.clone()) };
        }
        let is_usable = |rule: &Rule| {
            (size > 0 || rule.is_basic)
                && rule.ty.matches(ty, &mut Vec::new())
                && scope.derivatives + rule.derivatives() <= DEEPEST_NEST
        };
        let mut weights: Vec<u32> = RULES
            .iter()
            .zip(&self.weights)
            .map(|(rule, &weight)| if is_usable(rule) { weight } else { 0 })
            .collect();
        loop {
            let index = choose(weights.iter().copied(), self.random);
            if let Some(instance) = self.satisfy(&RULES[index], ty, scope) {
                let (texts, parts) = self.expand(&RULES[index], instance, scope, size.saturating_sub(1));
                return Phrase { ty: ty.clone(), rule: Some(index), texts, parts, stand_ins };
            }
            weights[index] = 0;
        }
    }

    /// Later variables are likelier, so that what is bound is used.
    fn recent<'v>(&mut self, variables: &[&'v Variable]) -> &'v Variable {
        variables[choose((1..=variables.len() as u32).map(|rank| rank * rank), self.random)]
    }

    /// Finds the variables that a rule needs.
    fn satisfy(&mut self, rule: &Rule, ty: &Ty, scope: &Scope) -> Option<Instance> {
        let mut instance = Instance::default();
        rule.ty.matches(ty, &mut instance.types);
        for need in &rule.needs {
            let fits = |variable: &&Variable| {
                (variable.is_writable || !need.is_writable)
                    && need.ty.matches(&variable.ty, &mut instance.types.clone())
            };
            let fitting: Vec<_> = scope.variables.iter().filter(fits).collect();
            let variable = (!fitting.is_empty()).then(|| self.recent(&fitting))?;
            need.ty.matches(&variable.ty, &mut instance.types);
            instance.names.push((need.name, variable.name.clone()));
        }
        Some(instance)
    }

    fn expand(
        &mut self,
        rule: &Rule,
        mut instance: Instance,
        scope: &Scope,
        size: usize,
    ) -> (Vec<String>, Vec<Phrase>) {
        let texts = rule.text.split('`').step_by(2).map(|text| self.fill(text, &mut instance)).collect();
        let shares: Vec<usize> = rule.holes.iter().map(|hole| self.share(hole)).collect();
        let total = shares.iter().sum::<usize>().max(1);
        let mut parts = Vec::new();
        for (hole, share) in rule.holes.iter().zip(shares) {
            let ty = hole.ty.instantiate(&mut instance.types, self.random);
            let mut scope = enter(scope, hole, &ty);
            for Binder { name, ty, is_writable } in &hole.binders {
                let ty = ty.instantiate(&mut instance.types, self.random);
                scope.variables.push(Variable {
                    name: self.name(name, &mut instance),
                    ty,
                    is_writable: *is_writable,
                });
            }
            let size = (size * share + self.random.usize(..total)) / total;
            parts.push(self.phrase(&ty, &scope, size));
        }
        (texts, parts)
    }

    /// A hole's part of the size that is left, relative to the other holes of its rule.
    fn share(&mut self, hole: &Hole) -> usize {
        let has_only_basic_rules = || RULES.iter().all(|rule| rule.is_basic || rule.ty.name != hole.ty.name);
        match hole.ty.name {
            "program" | "result" => 40,
            name if name.len() > 1 && name != "fresh" && has_only_basic_rules() => 0,
            _ if hole.has('-') => self.random.usize(..3),
            _ => self.random.usize(3..12),
        }
    }

    /// Replaces each `$name`.
    fn fill(&mut self, text: &'static str, instance: &mut Instance) -> String {
        let mut pieces = text.split('$');
        let mut filled = pieces.next().unwrap().to_owned();
        for piece in pieces {
            let (name, rest) =
                piece.split_at(piece.find(|c: char| !c.is_ascii_lowercase()).unwrap_or(piece.len()));
            filled += &(self.name(name, instance) + rest);
        }
        filled
    }

    fn name(&mut self, name: &'static str, instance: &mut Instance) -> String {
        if let Some((_, known)) = instance.names.iter().find(|(known, _)| *known == name) {
            return known.clone();
        }
        self.names += 1;
        instance.names.push((name, format!("{name}{}", self.names)));
        self.name(name, instance)
    }
}

/// What a hole of type `ty` can see of the scope around it.
fn enter(scope: &Scope, hole: &Hole, ty: &Ty) -> Scope {
    let mut inner = scope.clone();
    inner.derivatives += hole.derivatives();
    if hole.has('^') || hole.has('%') {
        inner.variables.iter_mut().for_each(|variable| variable.is_writable = false);
    }
    if hole.has('#') {
        inner.variables.clear();
    }
    if hole.has('~') && (ty.holds_function() || !hole.binders.is_empty()) {
        inner.variables.retain(|variable| !variable.ty.holds_function());
    }
    inner
}

/// An index, in proportion to its weight.
fn choose(weights: impl Iterator<Item = u32> + Clone, random: &mut Rng) -> usize {
    let mut left = random.u32(..weights.clone().sum::<u32>());
    weights.take_while(|&weight| left.checked_sub(weight).inspect(|&rest| left = rest).is_some()).count()
}
