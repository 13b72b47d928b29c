//! Decides whether a loop's trips may run side by side, and what each statement then is.

use super::super::induction::{Motion, Motions};
use super::{Range, WIDTH};
use crate::ir::core::build::Builder;
use crate::ir::core::{Atom, Block, Heap, HeapId, Op, Place, Stmt, Substitution, Ty, Var};
use crate::primitive::{Code, Instruction, Primitive, RealInstruction};
use cranelift_entity::PrimaryMap;
use rustc_hash::FxHashMap;

/// Past this many statements, two pairs of everything no longer fit the registers.
const LARGEST_BODY: usize = 48;
const MOST_ALIAS_TESTS: usize = 24;

/// What a statement of the body is to the vector loop.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Part {
    /// An int that moves with the index.
    Index,
    /// A real made from one.
    Convert,
    Arithmetic(RealInstruction),
    /// A load or a store of consecutive elements.
    Element(Place),
    /// A load that gives the same on every trip, provided that the arrays differ.
    Fixed,
    /// The load that starts a sum kept in one element, and the store that ends it.
    CellLoad,
    CellStore,
    /// The one push or pop.
    Tape,
}

/// A total that each trip only adds to.
pub struct Sum<'a> {
    pub before: Var,
    pub after: Atom,
    pub terms: Vec<Atom>,
    /// The store that keeps it, unless it is the loop's state.
    pub cell: Option<&'a Stmt>,
}

/// A loop that can be vectorised.
pub struct Survey<'a> {
    pub range: Range,
    pub body: &'a Block,
    /// One for each statement.
    pub parts: Vec<Part>,
    /// Those of the state come first, in order.
    pub sums: Vec<Sum<'a>>,
    pub must_differ: Vec<[Atom; 2]>,
    pub definitions: FxHashMap<Var, &'a Stmt>,
    use_counts: FxHashMap<Var, usize>,
}

impl<'a> Survey<'a> {
    pub fn new(stmt: &'a Stmt, vars: &PrimaryMap<Var, Ty>, heaps: &PrimaryMap<HeapId, Heap>) -> Option<Self> {
        let (range, body) = (Range::of(stmt)?, &stmt.blocks[0]);
        if range.is_shorter_than(WIDTH) || body.stmts.len() > LARGEST_BODY {
            return None;
        }
        let definitions =
            body.stmts.iter().flat_map(|stmt| stmt.outs.iter().map(move |&out| (out, stmt))).collect();
        let (parts, sums, must_differ, use_counts) = Default::default();
        let mut survey = Survey { range, body, parts, sums, must_differ, definitions, use_counts };
        let mut motions = Motions::new(body);
        for stmt in &body.stmts {
            let part = survey.part(stmt, &mut motions, vars, heaps)?;
            survey.parts.push(part);
        }
        body.uses(&mut |var| *survey.use_counts.entry(var).or_default() += 1);
        for (&before, &after) in body.params[1..].iter().zip(&body.yields) {
            let terms = survey.terms(before, after)?;
            survey.sums.push(Sum { before, after, terms, cell: None });
        }
        survey.find_cells()?;
        let count = |wanted: fn(Part) -> bool| survey.parts.iter().filter(|&&part| wanted(part)).count();
        let fits =
            count(|part| part == Part::Tape) <= 1 && count(|part| matches!(part, Part::Element(_))) > 0;
        (fits && survey.separate_accesses()).then_some(survey)
    }

    pub fn each(&self) -> impl Iterator<Item = (&'a Stmt, Part)> + '_ {
        self.body.stmts.iter().zip(self.parts.iter().copied())
    }

    fn part(
        &self,
        stmt: &Stmt,
        motions: &mut Motions,
        vars: &PrimaryMap<Var, Ty>,
        heaps: &PrimaryMap<HeapId, Heap>,
    ) -> Option<Part> {
        if motions.note(stmt) == Motion::Along {
            return Some(Part::Index);
        }
        let is_real =
            |atom: Atom| atom.var().map_or(matches!(atom, Atom::Real(_)), |var| vars[var] == Ty::Real);
        match stmt.op {
            Op::Primitive(Primitive::RealOfInt) => {
                (motions.of(stmt.args[0]) == Motion::Along).then_some(Part::Convert)
            }
            Op::Primitive(primitive) => match primitive.row().code {
                Code::Inline(Instruction::Real(instruction)) => Some(Part::Arithmetic(instruction)),
                _ => None,
            },
            Op::Load(place) | Op::Store(place, _) if place.ty(heaps) == Ty::Real => {
                let address = &stmt.args[..stmt.args.len() - usize::from(stmt.outs.is_empty())];
                if motions.are_invariant(address) {
                    return Some(if stmt.outs.is_empty() { Part::CellStore } else { Part::Fixed });
                }
                let is_dense = heaps[place.heap] == Heap::Array(vec![Ty::Real]);
                (is_dense && motions.are_invariant(&address[..1]) && motions.of(address[1]) == Motion::Along)
                    .then_some(Part::Element(place))
            }
            Op::Push(..) => stmt.args.iter().all(|&arg| is_real(arg)).then_some(Part::Tape),
            Op::Pop(..) => stmt.outs.iter().all(|&out| is_real(out.into())).then_some(Part::Tape),
            _ => None,
        }
    }

    /// What is added to `before` to give `after`, if nothing else sees the running total.
    fn terms(&self, before: Var, mut after: Atom) -> Option<Vec<Atom>> {
        let mut terms = Vec::new();
        loop {
            let total = after.var().filter(|total| self.use_counts[total] == 1)?;
            if total == before {
                return Some(terms);
            }
            let step = self
                .definitions
                .get(&total)
                .filter(|step| step.op == Op::Primitive(Primitive::Accumulate))?;
            terms.push(step.args[1]);
            after = step.args[0];
        }
    }

    /// Every store to a fixed address must be the end of a sum that was loaded from there.
    fn find_cells(&mut self) -> Option<()> {
        for store in self
            .each()
            .filter(|&(_, part)| part == Part::CellStore)
            .map(|(store, _)| store)
            .collect::<Vec<_>>()
        {
            let (Op::Store(place, _), (&after, address)) = (&store.op, store.args.split_last()?) else {
                return None;
            };
            let (position, terms) = self.each().enumerate().find_map(|(position, (load, part))| {
                let is_source =
                    part == Part::Fixed && load.op == Op::Load(*place) && load.args[..] == *address;
                Some((position, self.terms(*load.outs.first().filter(|_| is_source)?, after)?))
            })?;
            self.parts[position] = Part::CellLoad;
            self.sums.push(Sum {
                before: self.body.stmts[position].outs[0],
                after,
                terms,
                cell: Some(store),
            });
        }
        Some(())
    }

    /// Finds the arrays that must differ for no trip to see another's store.
    fn separate_accesses(&mut self) -> bool {
        let place = |stmt: &Stmt| {
            if let Op::Load(place) | Op::Store(place, _) = stmt.op { Some(place) } else { None }
        };
        let accesses: Vec<_> =
            self.each().filter(|&(stmt, part)| place(stmt).is_some() && part != Part::CellLoad).collect();
        for &(store, kind) in accesses.iter().filter(|(stmt, _)| stmt.outs.is_empty()) {
            for &(other, other_kind) in accesses.iter().filter(|(other, _)| place(other) == place(store)) {
                // Sums commute, and accesses at one index keep their order within each lane.
                let is_harmless =
                    kind == other_kind && (kind == Part::CellStore || store.args[1] == other.args[1]);
                let [a, b] = [store.args[0], other.args[0]];
                if !is_harmless && a == b {
                    return false;
                }
                if !is_harmless && !self.must_differ.contains(&[a, b]) && !self.must_differ.contains(&[b, a])
                {
                    self.must_differ.push([a, b]);
                }
            }
        }
        self.must_differ.len() <= MOST_ALIAS_TESTS
    }

    pub fn load_fixed(&self, builder: &mut Builder, values: &mut Substitution) {
        self.copy_parts(builder, Part::Fixed, values);
    }

    fn copy_parts(&self, builder: &mut Builder, wanted: Part, values: &mut Substitution) {
        for (stmt, _) in self.each().filter(|&(_, part)| part == wanted) {
            builder.copy(std::slice::from_ref(stmt), values);
        }
    }

    /// Computes every moving int for one value of the index.
    pub fn indices_at(&self, builder: &mut Builder, index: Atom) -> Substitution {
        let mut values = Substitution::default();
        values.bind(&self.body.params[..1], &[index]);
        self.copy_parts(builder, Part::Index, &mut values);
        values
    }
}
