//! The generator's types, written in prefix form, as in `fn real array real`.

use fastrand::Rng;

/// The types of values, each with how many arguments it takes and how often it is chosen.
const VALUE_TYPES: &[(&str, usize, u32)] = &[
    ("real", 0, 60),
    ("int", 0, 6),
    ("bool", 0, 2),
    ("unit", 0, 1),
    ("point", 0, 3),
    ("shape", 0, 4),
    ("stream", 0, 1),
    ("array", 1, 16),
    ("list", 1, 6),
    ("tree", 1, 4),
    ("option", 1, 4),
    ("ref", 1, 3),
    ("cell", 1, 2),
    ("action", 1, 1),
    ("pair", 2, 6),
    ("either", 2, 2),
    ("fn", 2, 10),
];

/// Kinds of phrase that take a type. Any other word is a kind of phrase that takes none.
const PHRASES_OF_A_TYPE: &[&str] = &["fresh", "weigh", "warp"];

#[derive(Clone, Debug, PartialEq)]
pub struct Ty {
    pub name: &'static str,
    arguments: Vec<Ty>,
}

/// What the variables of one rule stand for.
pub type Substitution = Vec<(&'static str, Ty)>;

impl Ty {
    pub fn parse(text: &'static str) -> Self {
        let mut words = text.split_whitespace();
        let ty = Self::read(&mut words);
        assert_eq!(words.next(), None, "`{text}` is more than one type");
        ty
    }

    fn read(words: &mut impl Iterator<Item = &'static str>) -> Self {
        let name = words.next().expect("a type has all of its arguments");
        let known = VALUE_TYPES.iter().find(|row| row.0 == name);
        let arity = known.map_or(PHRASES_OF_A_TYPE.contains(&name).into(), |row| row.1);
        Self { name, arguments: (0..arity).map(|_| Self::read(words)).collect() }
    }

    pub fn holds_function(&self) -> bool {
        matches!(self.name, "fn" | "action" | "stream") || self.arguments.iter().any(Ty::holds_function)
    }

    fn is_variable(&self) -> bool {
        self.name.len() == 1
    }

    fn may_replace(&self, variable: &str) -> bool {
        match variable {
            "m" => matches!(self.name, "array" | "ref" | "cell"),
            "d" | "e" => self.may_replace("a") && !self.holds_function(),
            _ => VALUE_TYPES.iter().any(|row| row.0 == self.name),
        }
    }

    /// Whether `ty` is an instance of this one, given `known`, which it extends even if not.
    pub fn matches(&self, ty: &Ty, known: &mut Substitution) -> bool {
        if !self.is_variable() {
            return self.name == ty.name
                && self.arguments.iter().zip(&ty.arguments).all(|(a, b)| a.matches(b, known));
        }
        if let Some((_, earlier)) = known.iter().find(|(name, _)| *name == self.name) {
            return earlier == ty;
        }
        known.push((self.name, ty.clone()));
        ty.may_replace(self.name)
    }

    /// Chooses a type for each variable that is not `known` yet.
    pub fn instantiate(&self, known: &mut Substitution, random: &mut Rng) -> Ty {
        if !self.is_variable() {
            let arguments = self.arguments.iter().map(|argument| argument.instantiate(known, random));
            return Ty { name: self.name, arguments: arguments.collect() };
        }
        loop {
            if let Some((_, ty)) = known.iter().find(|(name, _)| *name == self.name) {
                return ty.clone();
            }
            let ty = Ty::random(2, random);
            if ty.may_replace(self.name) {
                known.push((self.name, ty));
            }
        }
    }

    fn random(depth: usize, random: &mut Rng) -> Ty {
        let weight =
            |&(_, arity, weight): &(&str, usize, u32)| if arity > 0 && depth == 0 { 0 } else { weight };
        let (name, arity, _) = VALUE_TYPES[super::choose(VALUE_TYPES.iter().map(weight), random)];
        Ty { name, arguments: (0..arity).map(|_| Ty::random(depth - 1, random)).collect() }
    }
}
