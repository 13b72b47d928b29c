//! The vector loop: each statement once for each pair of trips.

use super::legality::{Part, Survey};
use super::{PAIRS, WIDTH, offset};
use crate::ir::core::build::Builder;
use crate::ir::core::{Atom, Atoms, Direction, Op, Pair, Stmt, Substitution, Ty, Var};
use crate::primitive::{Primitive, RealInstruction};
use rustc_hash::FxHashMap;

/// A real's values on the trips of one turn, in the order of their indices.
type Lanes = [Atom; PAIRS];

/// The sum of a real over the trips of one turn.
pub fn total(builder: &mut Builder, lanes: &[Atom]) -> Atom {
    let both = builder.pair(Pair::Each(RealInstruction::Add), lanes);
    let lanes = [0, 1].map(|lane| builder.pair(Pair::Lane(lane), &[both]));
    builder.primitive(Primitive::Add, &lanes)
}

/// Makes at least one turn. Gives the first trip that is left, and the state before it.
pub fn write(builder: &mut Builder, stmt: &Stmt, survey: &Survey) -> Atoms {
    let mut fixed = Substitution::default();
    survey.load_fixed(builder, &mut fixed);
    // The loop's variable is the lowest index of a turn.
    let highest_start = offset(builder, survey.range.high, 1 - WIDTH);
    let (start, step, within, limit) = match survey.range.direction {
        Direction::Up => (survey.range.low, WIDTH, Primitive::IntLessEqual, highest_start),
        Direction::Down => (highest_start, -WIDTH, Primitive::IntGreaterEqual, survey.range.low),
    };
    let types = [vec![Ty::Int], vec![Ty::Pair; PAIRS * survey.sums.len()]].concat();
    let body = builder.block(&types, |builder, params| {
        let indices = survey.indices_at(builder, params[0]);
        let mut turn = Turn { builder, survey, indices, fixed: &fixed, lanes: FxHashMap::default() };
        for (sum, partial) in survey.sums.iter().zip(params[1..].as_chunks().0) {
            turn.lanes.insert(sum.before, *partial);
        }
        survey.each().for_each(|(stmt, part)| turn.stmt(stmt, part));
        let sums: Atoms = survey.sums.iter().flat_map(|sum| turn.lanes(sum.after)).collect();
        let next = offset(builder, params[0], step);
        [builder.primitive(within, &[next, limit]), next].into_iter().chain(sums).collect()
    });
    let zero = builder.pair(Pair::Join, &[Atom::real(-0.0); 2]);
    let initial: Atoms = [start].into_iter().chain(types[1..].iter().map(|_| zero)).collect();
    let outs = builder.nest(&types, Op::Loop, &initial, vec![body]);

    let totals: Atoms = outs[1..].chunks(PAIRS).map(|partial| total(builder, partial)).collect();
    let next = if step > 0 { outs[0] } else { offset(builder, outs[0], WIDTH - 1) };
    [next].into_iter().chain(add_totals(builder, stmt, survey, &totals)).collect()
}

/// Adds to each of the loop's sums, and gives its state.
pub fn add_totals(builder: &mut Builder, stmt: &Stmt, survey: &Survey, totals: &[Atom]) -> Atoms {
    let mut state = Atoms::new();
    for (position, (sum, &total)) in survey.sums.iter().zip(totals).enumerate() {
        let Some(store) = sum.cell else {
            state.push(builder.primitive(Primitive::Accumulate, &[stmt.args[2 + position], total]));
            continue;
        };
        let load = survey.definitions[&sum.before];
        let before = builder.value(Ty::Real, load.op.clone(), &load.args);
        let after = builder.primitive(Primitive::Accumulate, &[before, total]);
        builder.effect(store.op.clone(), &[&load.args[..], &[after]].concat());
    }
    state
}

struct Turn<'a> {
    builder: &'a mut Builder,
    survey: &'a Survey<'a>,
    indices: Substitution,
    fixed: &'a Substitution,
    lanes: FxHashMap<Var, Lanes>,
}

impl Turn<'_> {
    fn lanes(&mut self, real: Atom) -> Lanes {
        let known = real.var().and_then(|var| self.lanes.get(&var).copied());
        known.unwrap_or_else(|| [self.builder.pair(Pair::Join, &[self.fixed.get(real); 2]); PAIRS])
    }

    /// A moving int on the trip in this lane.
    fn index(&mut self, int: Atom, lane: usize) -> Atom {
        offset(self.builder, self.indices.get(int), lane as i64)
    }

    fn stmt(&mut self, stmt: &Stmt, part: Part) {
        let lanes: Lanes = match part {
            Part::Index | Part::Fixed | Part::CellLoad | Part::CellStore => return,
            Part::Tape => return self.tape(stmt),
            Part::Convert => std::array::from_fn(|at| {
                let ints = [0, 1].map(|lane| self.index(stmt.args[0], 2 * at + lane));
                let reals = ints.map(|int| self.builder.primitive(Primitive::RealOfInt, &[int]));
                self.builder.pair(Pair::Join, &reals)
            }),
            Part::Arithmetic(instruction) => {
                let operands: Vec<Lanes> = stmt.args.iter().map(|&arg| self.lanes(arg)).collect();
                let args = |at: usize| operands.iter().map(|lanes| lanes[at]).collect::<Atoms>();
                std::array::from_fn(|at| self.builder.pair(Pair::Each(instruction), &args(at)))
            }
            Part::Element(place) => {
                let indices: Lanes = std::array::from_fn(|at| self.index(stmt.args[1], 2 * at));
                if let Some(&value) = stmt.args.get(2) {
                    for (index, value) in indices.into_iter().zip(self.lanes(value)) {
                        self.builder.effect(Op::Pair(Pair::Store(place)), &[stmt.args[0], index, value]);
                    }
                    return;
                }
                indices.map(|index| self.builder.pair(Pair::Load(place), &[stmt.args[0], index]))
            }
        };
        self.lanes.insert(stmt.outs[0], lanes);
    }

    /// The tape holds what it would after single trips, since the other half may make those.
    fn tape(&mut self, stmt: &Stmt) {
        let is_push = stmt.outs.is_empty();
        let width = stmt.args.len() + stmt.outs.len();
        let ascends = is_push == (self.survey.range.direction == Direction::Up);
        // Where on the tape one value of one lane is.
        let position =
            |value: usize, lane: usize| width * if ascends { lane } else { 2 * PAIRS - 1 - lane } + value;
        let is_whole = ascends && width == 1;
        if is_push {
            let values: Vec<Lanes> = stmt.args.iter().map(|&arg| self.lanes(arg)).collect();
            let mut words = values[0].to_vec();
            if !is_whole {
                words.resize(2 * PAIRS * width, Atom::Int(0));
                for (value, lane) in
                    (0..width).flat_map(|value| (0..2 * PAIRS).map(move |lane| (value, lane)))
                {
                    words[position(value, lane)] =
                        self.builder.pair(Pair::Lane(lane as u8 % 2), &[values[value][lane / 2]]);
                }
            }
            return self.builder.effect(stmt.op.clone(), &words);
        }
        let types = if is_whole { vec![Ty::Pair; PAIRS] } else { vec![Ty::Real; 2 * PAIRS * width] };
        let words = self.builder.values(&types, stmt.op.clone(), &[]);
        for (value, &out) in stmt.outs.iter().enumerate() {
            let join = |at: usize| match is_whole {
                true => words[at],
                false => {
                    self.builder.pair(Pair::Join, &[0, 1].map(|lane| words[position(value, 2 * at + lane)]))
                }
            };
            self.lanes.insert(out, std::array::from_fn(join));
        }
    }
}
