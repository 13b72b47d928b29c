//! Compiles nested patterns to a decision tree, which tests no part of a value twice.
//!
//! It follows Maranget, "Compiling pattern matching to good decision trees", but a row lists only
//! the tests that it still has to pass, so wide records and long matches cost no more than their
//! text. A path that ends in no clause is a missing case.

mod decide;
mod emit;
mod ranges;
mod witness;

use super::{Checker, Checking};
use crate::ir::typed::{Expr, Literal, Ordinal, TypeId, Var};
use crate::support::diagnostic::{Diagnostic, Kind};
use crate::support::source::Span;
use cranelift_entity::{PrimaryMap, entity_impl};
use rustc_hash::FxHashMap;

#[derive(Clone)]
pub struct Pattern {
    pub kind: PatternKind,
    pub ty: TypeId,
}

#[derive(Clone)]
pub enum PatternKind {
    Any,
    /// Names the value by this slot, and goes on matching it.
    Bind(usize, Box<Pattern>),
    Or(Vec<Pattern>),
    /// Some components of a tuple or a record, by position.
    Product(Vec<(usize, Pattern)>),
    /// With a pattern for each field of the case, or each element of the array.
    Test(Key, Vec<Pattern>),
}

/// One outcome of a test.
#[derive(Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Key {
    Case(usize),
    Length(usize),
    Int(i64),
    /// From the first to the last. No two of one match overlap, once [`ranges::separate`] has run.
    Range(Ordinal, Ordinal),
    Bool(bool),
    /// By its bits, with only one zero.
    Real(u64),
    String(Box<[u8]>),
    /// The same array as this variable holds. See Note [Exceptions].
    Stamp(Var),
    /// The only outcome for a lazy value, whose part this function gives.
    Forced(Var),
}

/// One arm of a match.
pub struct Clause {
    pub pattern: Pattern,
    pub span: Span,
    pub guard: Option<Piece>,
    /// `None` if the clause claims that nothing can reach it.
    pub body: Option<Piece>,
}

/// A guard or a body, with its own variable for each slot of the pattern.
pub struct Piece {
    pub variables: Vec<Var>,
    pub expr: Expr,
}

/// A part of the value being matched.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Place(u32);
entity_impl!(Place, "place");

/// The whole value.
const ROOT: Place = Place(0);

/// How a place is reached from the one that holds it.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Step {
    Component(usize),
    Field { case: usize, position: usize },
    Element(usize),
    Forced(Var),
}

#[derive(Default)]
struct Places {
    all: PrimaryMap<Place, (Option<(Place, Step)>, TypeId)>,
    children: FxHashMap<(Place, Step), Place>,
}

enum Tree {
    /// No clause matches. The message shows what such a value looks like.
    Fail(String),
    /// With the place of each slot, and what to do if the clause has a guard that fails.
    Leaf { clause: usize, slots: Vec<Place>, otherwise: Option<Box<Tree>> },
    /// There is a default unless the branches cover every outcome.
    Test { place: Place, branches: Vec<Branch>, default: Option<Box<Tree>> },
}

struct Branch {
    key: Key,
    /// The fields or the elements that this outcome has.
    parts: Vec<Place>,
    tree: Tree,
}

impl Pattern {
    pub fn any(ty: TypeId) -> Self {
        Self { kind: PatternKind::Any, ty }
    }

    pub fn is_variable(&self) -> bool {
        matches!(&self.kind, PatternKind::Bind(_, inner) if matches!(inner.kind, PatternKind::Any))
    }

    /// Whether it is made of names, tuples and records alone.
    pub fn tests_nothing(&self) -> bool {
        match &self.kind {
            PatternKind::Any => true,
            PatternKind::Bind(_, inner) => inner.tests_nothing(),
            PatternKind::Product(parts) => parts.iter().all(|(_, part)| part.tests_nothing()),
            PatternKind::Or(_) | PatternKind::Test(_, _) => false,
        }
    }
}

impl Key {
    pub fn of(literal: &Literal) -> Self {
        match literal {
            Literal::Int(n) => Key::Int(*n),
            Literal::Bool(b) => Key::Bool(*b),
            Literal::Real(x) => Key::Real((x + 0.0).to_bits()),
            Literal::String(text) => Key::String(text.clone()),
        }
    }

    /// The literal that the value equals, unless this is a case, a length or a range.
    fn literal(&self) -> Option<Literal> {
        match self {
            Key::Case(_) | Key::Length(_) | Key::Range(..) | Key::Stamp(_) | Key::Forced(_) => None,
            Key::Int(n) => Some(Literal::Int(*n)),
            Key::Bool(b) => Some(Literal::Bool(*b)),
            Key::Real(bits) => Some(Literal::Real(f64::from_bits(*bits))),
            Key::String(text) => Some(Literal::String(text.clone())),
        }
    }
}

impl Places {
    fn child(&mut self, parent: Place, step: Step, ty: TypeId) -> Place {
        *self.children.entry((parent, step)).or_insert_with(|| self.all.push((Some((parent, step)), ty)))
    }

    fn ty(&self, place: Place) -> TypeId {
        self.all[place].1
    }
}

impl Checker<'_> {
    /// The match at `span`, whose result has type `ty`.
    pub(super) fn compile_match(
        &mut self,
        scrutinee: Expr,
        mut clauses: Vec<Clause>,
        ty: TypeId,
        span: Span,
    ) -> Checking<Expr> {
        ranges::separate(&mut clauses);
        let decision = decide::decide(&mut self.graph, scrutinee.ty, &clauses, span)?;
        if let Some(missing) = &decision.missing {
            let is_guarded = clauses.iter().any(|clause| clause.guard.is_some());
            let hint =
                is_guarded.then(|| "a case with `when` is not counted as covering its pattern".to_owned());
            let subject = if matches!(self.source(span), "match" | "function") { "match" } else { "pattern" };
            let message = format!("this {subject} does not cover `{missing}`");
            self.warnings.push(Diagnostic { hint, ..Diagnostic::new(Kind::Type, span, message) });
        }
        for (clause, _) in
            clauses.iter().zip(&decision.uses).filter(|(clause, uses)| **uses == 0 && clause.body.is_some())
        {
            let warning = Diagnostic::new(Kind::Type, clause.span, "this case is never reached");
            self.warnings.push(warning.with_hint("the cases before it cover all that it does"));
        }
        Ok(emit::emit(self, decision, scrutinee, clauses, ty, span))
    }
}
