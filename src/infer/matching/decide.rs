//! Builds the decision tree.

use super::witness::{Fact, Path, Precision};
use super::{Branch, Clause, Key, Pattern, PatternKind, Place, Places, ROOT, Step, Tree};
use crate::infer::Checking;
use crate::infer::graph::{Graph, NODE};
use crate::ir::typed::{DataId, Type, TypeId};
use crate::support::diagnostic::{Diagnostic, Kind};
use crate::support::source::Span;
use crate::support::stack;
use crate::syntax::DEEPEST;
use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

/// The limit on the size of one tree, which can be exponential.
const MOST_NODES: usize = 200_000;

/// How many declared types are opened in the search for an empty one.
const EMPTINESS_DEPTH: usize = 3;

pub(super) struct Decision {
    pub tree: Tree,
    pub places: Places,
    /// How many leaves each clause has.
    pub uses: Vec<usize>,
    /// A value that no clause matches.
    pub missing: Option<String>,
}

/// One way for a clause to match. Or-patterns have been multiplied out.
#[derive(Clone)]
struct Row<'p> {
    clause: usize,
    tests: Vec<(Place, &'p Key, &'p [Pattern])>,
    bindings: Vec<(usize, Place)>,
}

/// Whether some value can reach a point of the tree, which it cannot through an empty type.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Reach {
    Possible,
    Impossible,
}

struct Builder<'p> {
    graph: &'p mut Graph,
    clauses: &'p [Clause],
    span: Span,
    places: Places,
    /// What the tests on the way to the current node have found.
    facts: FxHashMap<Place, Fact>,
    uses: Vec<usize>,
    missing: Option<String>,
    nodes: usize,
}

pub(super) fn decide(graph: &mut Graph, ty: TypeId, clauses: &[Clause], span: Span) -> Checking<Decision> {
    let mut places = Places::default();
    places.all.push((None, ty));
    let (facts, uses) = (FxHashMap::default(), vec![0; clauses.len()]);
    let mut builder = Builder { graph, clauses, span, places, facts, uses, missing: None, nodes: 0 };
    let mut rows = Vec::new();
    for (clause, Clause { pattern, .. }) in clauses.iter().enumerate() {
        let mut expanded = vec![Row { clause, tests: Vec::new(), bindings: Vec::new() }];
        builder.add(&mut expanded, ROOT, pattern)?;
        rows.append(&mut expanded);
    }
    let reach = if builder.is_inhabited(ty, EMPTINESS_DEPTH) { Reach::Possible } else { Reach::Impossible };
    let tree = builder.tree(rows, reach, 0)?;
    Ok(Decision { tree, places: builder.places, uses: builder.uses, missing: builder.missing })
}

impl<'p> Builder<'p> {
    fn too_large(&self) -> Box<Diagnostic> {
        let error = Diagnostic::new(Kind::TooLarge, self.span, "this match needs too many tests");
        error.with_hint("split it into smaller matches").into()
    }

    fn duplicate(&mut self, row: &Row<'p>) -> Checking<Row<'p>> {
        self.graph.spend(4 + row.tests.len() + row.bindings.len());
        if self.graph.is_exhausted() { Err(self.too_large()) } else { Ok(row.clone()) }
    }

    /// Requires `place` to match `pattern` in each of `rows`, which all come from one clause.
    fn add(&mut self, rows: &mut Vec<Row<'p>>, place: Place, pattern: &'p Pattern) -> Checking<()> {
        match &pattern.kind {
            PatternKind::Any => {}
            PatternKind::Test(key, parts) => {
                rows.iter_mut().for_each(|row| row.tests.push((place, key, parts)))
            }
            PatternKind::Bind(slot, inner) => {
                rows.iter_mut().for_each(|row| row.bindings.push((*slot, place)));
                self.add(rows, place, inner)?;
            }
            PatternKind::Product(parts) => {
                for (position, part) in parts {
                    let component = self.places.child(place, Step::Component(*position), part.ty);
                    self.add(rows, component, part)?;
                }
            }
            PatternKind::Or(alternatives) => {
                for row in std::mem::take(rows) {
                    for alternative in alternatives {
                        let mut expanded = vec![self.duplicate(&row)?];
                        self.add(&mut expanded, place, alternative)?;
                        rows.append(&mut expanded);
                    }
                }
            }
        }
        Ok(())
    }

    fn tree(&mut self, rows: Vec<Row<'p>>, reach: Reach, depth: usize) -> Checking<Tree> {
        self.nodes += 1;
        self.graph.spend(2 * NODE + rows.len() + rows.first().map_or(0, |row| row.bindings.len()));
        if self.nodes > MOST_NODES || depth > stack::deepest(DEEPEST) || self.graph.is_exhausted() {
            return Err(self.too_large());
        }
        match rows.first().map(|first| first.tests.first()) {
            Some(Some(&(place, _, _))) => self.test(place, rows, reach, depth),
            Some(None) => self.leaf(rows, reach, depth),
            None => {
                if reach == Reach::Possible && self.missing.is_none() {
                    self.missing = Some(self.witness(Precision::Example));
                }
                Ok(self.failure())
            }
        }
    }

    fn witness(&self, precision: Precision) -> String {
        Path { graph: self.graph, places: &self.places, facts: &self.facts, precision }.describe()
    }

    fn failure(&mut self) -> Tree {
        let form = self.witness(Precision::Exact);
        self.graph.spend(form.len());
        Tree::Fail(match form.as_str() {
            "_" => "no pattern matches the value".to_owned(),
            form => format!("no pattern matches `{form}`"),
        })
    }

    fn leaf(&mut self, mut rows: Vec<Row<'p>>, reach: Reach, depth: usize) -> Checking<Tree> {
        let (clause, mut bindings) = (rows[0].clause, std::mem::take(&mut rows[0].bindings));
        let Clause { span, guard, body, .. } = &self.clauses[clause];
        if body.is_none() {
            if reach == Reach::Impossible {
                return Ok(self.failure());
            }
            let message = format!(
                "this case is said to be impossible, but `{}` reaches it",
                self.witness(Precision::Example)
            );
            return Err(Diagnostic::new(Kind::Type, *span, message).into());
        }
        self.uses[clause] += 1;
        bindings.sort_unstable_by_key(|&(slot, _)| slot);
        // A guard runs once, for the first side of an or-pattern that matches.
        let otherwise = guard.as_ref().map(|_| {
            rows.retain(|row| row.clause != clause);
            self.tree(rows, reach, depth + 1).map(Box::new)
        });
        Ok(Tree::Leaf {
            clause,
            slots: bindings.into_iter().map(|(_, place)| place).collect(),
            otherwise: otherwise.transpose()?,
        })
    }

    /// The rows that remain after each outcome that some row asks of `place`, and after any other.
    fn split(&mut self, place: Place, rows: Vec<Row<'p>>) -> Checking<(Outcomes<'p>, Vec<Row<'p>>)> {
        let (mut outcomes, mut others) = (Outcomes::default(), Vec::new());
        for mut row in rows {
            let Some(index) = row.tests.iter().position(|test| test.0 == place) else {
                for (_, rows) in outcomes.values_mut() {
                    rows.push(self.duplicate(&row)?);
                }
                // Nothing gets past a row that asks for nothing.
                let is_last = row.tests.is_empty() && self.clauses[row.clause].guard.is_none();
                others.push(row);
                if is_last {
                    break;
                }
                continue;
            };
            let (_, key, patterns) = row.tests.remove(index);
            if !outcomes.contains_key(key) {
                let step = |position| match *key {
                    Key::Case(case) => Step::Field { case, position },
                    Key::Forced(force) => Step::Forced(force),
                    _ => Step::Element(position),
                };
                let parts = patterns
                    .iter()
                    .enumerate()
                    .map(|(position, part)| self.places.child(place, step(position), part.ty));
                let parts = parts.collect();
                outcomes.insert(
                    key,
                    (parts, others.iter().map(|row| self.duplicate(row)).collect::<Checking<_>>()?),
                );
            }
            let (parts, rows) = &mut outcomes[key];
            let mut expanded = vec![row];
            parts
                .iter()
                .zip(patterns)
                .try_for_each(|(&part, pattern)| self.add(&mut expanded, part, pattern))?;
            rows.append(&mut expanded);
        }
        Ok((outcomes, others))
    }

    fn test(&mut self, place: Place, rows: Vec<Row<'p>>, reach: Reach, depth: usize) -> Checking<Tree> {
        let (outcomes, others) = self.split(place, rows)?;
        let rest = self.rest(place, &outcomes);
        // Reals are tried one after another.
        let is_chain = matches!(outcomes.keys().next(), Some(Key::Real(_)));
        let depth = depth + if is_chain { outcomes.len() } else { 1 };
        let mut branches = Vec::new();
        for (key, (parts, rows)) in outcomes {
            let is_possible =
                parts.iter().all(|&part| self.is_inhabited(self.places.ty(part), EMPTINESS_DEPTH));
            self.facts.insert(place, Fact::Is(key.clone(), parts.clone()));
            let tree = self.tree(rows, if is_possible { reach } else { Reach::Impossible }, depth)?;
            branches.push(Branch { key: key.clone(), parts, tree });
        }
        let default = rest.map(|fact| {
            let is_possible = !matches!(&fact, Fact::OneOf(cases) if cases.is_empty());
            self.facts.insert(place, fact);
            self.tree(others, if is_possible { reach } else { Reach::Impossible }, depth).map(Box::new)
        });
        self.facts.remove(&place);
        Ok(Tree::Test { place, branches, default: default.transpose()? })
    }

    /// What is known of `place` when it has none of these outcomes, if it can have none.
    fn rest(&mut self, place: Place, outcomes: &Outcomes) -> Option<Fact> {
        let ty = self.places.ty(place);
        let unused = |make: &dyn Fn(usize) -> Key| {
            (0..).map(make).find(|key| !outcomes.contains_key(key)).map(Fact::Like)
        };
        match outcomes.keys().next()? {
            Key::Forced(_) => None,
            Key::Stamp(_) => Some(Fact::Other),
            Key::Case(_) if self.graph.declared(ty) == Some(DataId::exception()) => Some(Fact::Other),
            Key::Case(_) => {
                let count = self.graph.data[self.graph.declared(ty)?].cases.len();
                let absent = (0..count).filter(|&case| !outcomes.contains_key(&Key::Case(case)));
                let possible =
                    absent.filter(|&case| self.has_case(ty, case, EMPTINESS_DEPTH)).take(Fact::CASES_KEPT);
                (outcomes.len() < count).then(|| Fact::OneOf(possible.collect()))
            }
            Key::Bool(value) => (outcomes.len() == 1).then(|| Fact::Is(Key::Bool(!value), Vec::new())),
            Key::Length(_) => unused(&Key::Length),
            Key::Int(_) => unused(&|n| Key::Int(n as i64)),
            Key::Range(first, _) => {
                super::ranges::uncovered(first.kind, outcomes.keys().copied()).map(Fact::Like)
            }
            Key::Real(_) => unused(&|n| Key::Real((n as f64).to_bits())),
            Key::String(_) => unused(&|n| Key::String(vec![b'*'; n].into())),
        }
    }

    /// False only for a type that is sure to have no values.
    fn is_inhabited(&mut self, ty: TypeId, depth: usize) -> bool {
        self.graph.spend(1);
        match self.graph.head(ty) {
            _ if !self.graph.has_empty_type || self.graph.is_exhausted() => true,
            Some(Type::Tuple(_)) => {
                self.graph.parts(ty).into_iter().all(|part| self.is_inhabited(part, depth))
            }
            Some(&Type::Data(data, _)) if depth > 0 && !self.graph.privacy.contains_key(&data) => {
                (0..self.graph.data[data].cases.len()).any(|case| self.has_case(ty, case, depth - 1))
            }
            _ => true,
        }
    }

    fn has_case(&mut self, ty: TypeId, case: usize, depth: usize) -> bool {
        let data = self.graph.declared(ty).filter(|_| self.graph.has_empty_type);
        (0..data.map_or(0, |data| self.graph.data[data].cases[case].fields.len())).all(|position| {
            let field = self.graph.field(ty, case, position);
            self.is_inhabited(field, depth)
        })
    }
}

/// For each outcome of a test, its parts and the rows that remain.
type Outcomes<'p> = IndexMap<&'p Key, (Vec<Place>, Vec<Row<'p>>), FxBuildHasher>;
