//! Reads the rules that programs are made from.
//!
//! Note [Grammar]
//!
//! A line `[name]` starts a feature, whose use the tests count. Each rule is one line:
//!
//! ```text
//! weight | type      | variables needed | text
//!  90    | b         | f: fn a b        | $f `a`
//!  40    | b         |                  | let $x = `a` in `b; x: a`
//!  20*   | unit      | !r: ref a        | $r := `~a`
//! ```
//!
//! In a type, `a`, `b` and `c` stand for any type, `d` and `e` for data, and `m` for an array, a ref
//! or a mutable record. A word that is no type, such as `count`, is a kind of phrase with rules of
//! its own; `number` is a random literal. Only rules with a `*` are used once the size is spent.
//!
//! `$x` is a variable in scope if the rule needs it, and otherwise a new name. A `!` says that the
//! variable may be written. Backquotes hold the type of a part, then the variables that the rule
//! binds for it. Marks may come before the type:
//!
//! - `-`: the part is small.
//! - `^`: it is under one more derivative, so it writes to nothing from outside.
//! - `%`: it is under a checkpoint, likewise.
//! - `#`: it uses no variable from outside.
//! - `~`: it will be stored, so it uses no function from outside. Hence no program makes a cycle or
//!   runs for ever.

use super::ty::Ty;
use std::sync::LazyLock;

pub static RULES: LazyLock<Vec<Rule>> = LazyLock::new(|| {
    let lines = [
        include_str!("expressions.grammar"),
        include_str!("mutation.grammar"),
        include_str!("handlers.grammar"),
    ]
    .map(str::lines);
    let (mut rules, mut feature) = (Vec::new(), "");
    for line in lines.into_iter().flatten().filter(|line| !line.is_empty() && !line.starts_with('#')) {
        match line.strip_prefix('[') {
            Some(name) => feature = name.trim_end_matches(']'),
            None => rules.push(Rule::parse(line, feature)),
        }
    }
    rules
});

pub struct Rule {
    pub feature: &'static str,
    pub weight: u32,
    pub is_basic: bool,
    pub ty: Ty,
    pub needs: Vec<Binder>,
    pub text: &'static str,
    /// One for each pair of backquotes in the text.
    pub holes: Vec<Hole>,
}

pub struct Binder {
    pub name: &'static str,
    pub ty: Ty,
    pub is_writable: bool,
}

/// A place for a part in the text of a rule. See Note [Grammar].
pub struct Hole {
    marks: &'static str,
    pub ty: Ty,
    pub binders: Vec<Binder>,
}

impl Rule {
    fn parse(line: &'static str, feature: &'static str) -> Self {
        let columns: Vec<_> = line.splitn(4, '|').map(str::trim).collect();
        let [weight, ty, needs, text] = columns[..] else { panic!("a rule has four columns: {line}") };
        Self {
            feature,
            weight: weight.trim_end_matches('*').parse().unwrap(),
            is_basic: weight.ends_with('*'),
            ty: Ty::parse(ty),
            needs: binders(needs),
            text,
            holes: text.split('`').skip(1).step_by(2).map(Hole::parse).collect(),
        }
    }

    /// How many derivatives it puts around its deepest part.
    pub fn derivatives(&self) -> usize {
        self.holes.iter().map(Hole::derivatives).max().unwrap_or(0)
    }
}

impl Hole {
    fn parse(text: &'static str) -> Self {
        let (marks, rest) = text.split_at(text.find(char::is_alphabetic).unwrap());
        let (ty, bound) = rest.split_once(';').unwrap_or((rest, ""));
        Self { marks, ty: Ty::parse(ty), binders: binders(bound) }
    }

    pub fn has(&self, mark: char) -> bool {
        self.marks.contains(mark)
    }

    pub fn derivatives(&self) -> usize {
        self.marks.matches('^').count()
    }
}

fn binders(text: &'static str) -> Vec<Binder> {
    let declarations = text.split(',').filter_map(|declaration| declaration.trim().split_once(':'));
    let binder = |(name, ty): (&'static str, _)| Binder {
        name: name.trim_start_matches('!'),
        ty: Ty::parse(ty),
        is_writable: name.starts_with('!'),
    };
    declarations.map(binder).collect()
}
