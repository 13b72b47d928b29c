//! Writes one turn: the head for several trips at once, and then the tail of each.

use super::super::{PAIRS, WIDTH, offset, pairs};
use super::plan::Plan;
use crate::ir::core::build::{Builder, atoms};
use crate::ir::core::{Atom, Atoms, Block, Op, Pair, Stmt, Substitution, Ty, Var};
use crate::primitive::{Code, Instruction, Primitive};
use rustc_hash::{FxHashMap, FxHashSet};

const TRIPS: usize = WIDTH as usize;

/// Gives the state after the turn. `failure` is what to run if a check in the head fails.
pub fn write(builder: &mut Builder, plan: &Plan, first: Atom, state: &[Atom], failure: &[Stmt]) -> Atoms {
    let outer = builder.open();
    let (index, params) = (plan.params[0], &plan.params[1..]);
    let mut turn = Turn {
        builder,
        plan,
        words: FxHashMap::default(),
        consecutive: FxHashSet::from_iter([index.into()]),
    };
    let indices = (0..WIDTH).map(|trip| offset(turn.builder, first, trip)).collect();
    turn.words.insert(index, indices);
    let sums = || (0..params.len()).filter(|&at| plan.is_sum[at]);
    for at in sums() {
        let zeros = turn.spread(Atom::real(-0.0), true);
        turn.words.insert(params[at], zeros);
    }
    plan.head.stmts.iter().for_each(|stmt| turn.stmt(stmt));
    let mut head = turn.builder.close(outer, [][..].into(), Atoms::new());
    redirect_failures(&mut head, failure);
    turn.builder.stmts.extend(head.stmts);

    (0..TRIPS).fold(state.into(), |before: Atoms, trip| {
        let mut values = Substitution::default();
        values.bind(params, &before);
        plan.tail.uses(&mut |var| turn.note_lane(var, trip, &mut values));
        turn.builder.copy(&plan.tail.stmts, &mut values);
        let mut after = values.all(&plan.tail.yields);
        sums().for_each(|at| {
            after[at] = turn.builder.primitive(Primitive::Accumulate, &[before[at], after[at]])
        });
        after
    })
}

fn redirect_failures(block: &mut Block, failure: &[Stmt]) {
    let fails = || Block { stmts: failure.to_vec(), ..Block::default() };
    for stmt in &mut block.stmts {
        if let Op::Check(_) = stmt.op {
            let switch = Stmt::new(&[], Op::Switch([0].into()), &stmt.args[..1]);
            *stmt = Stmt { blocks: vec![fails(), Block::default()], ..switch };
            continue;
        }
        for nested in &mut stmt.blocks {
            if nested.always_fails() {
                nested.stmts = failure.to_vec();
            } else {
                redirect_failures(nested, failure);
            }
        }
    }
}

struct Turn<'a> {
    builder: &'a mut Builder,
    plan: &'a Plan<'a>,
    /// One word for a variable that is the same on every trip. Otherwise a real's pairs, or
    /// anything else's value on each trip.
    words: FxHashMap<Var, Atoms>,
    /// The ints that are one more on each trip.
    consecutive: FxHashSet<Atom>,
}

impl Turn<'_> {
    fn types(&self, vars: &[Var]) -> Vec<Ty> {
        let types = |&var: &Var| match (self.builder.vars[var], self.plan.varying.contains(var)) {
            (ty, false) => vec![ty],
            (Ty::Real, true) => vec![Ty::Pair; PAIRS],
            (ty, true) => vec![ty; TRIPS],
        };
        vars.iter().flat_map(types).collect()
    }

    fn bind(&mut self, vars: &[Var], mut words: &[Atom]) {
        for &var in vars {
            let own = words.split_off(..self.types(&[var]).len()).expect("there are words for each variable");
            self.words.insert(var, own.into());
        }
    }

    fn lane(&mut self, atom: Atom, trip: usize) -> Atom {
        match atom.var().and_then(|var| self.words.get(&var)).map(|words| &words[..]) {
            None => atom,
            Some(&[same]) => same,
            Some(pairs) if pairs.len() == PAIRS => {
                self.builder.pair(Pair::Lane(trip as u8 % 2), &[pairs[trip / 2]])
            }
            Some(each) => each[trip],
        }
    }

    fn lanes(&mut self, atoms: &[Atom], trip: usize) -> Atoms {
        atoms.iter().map(|&atom| self.lane(atom, trip)).collect()
    }

    /// Has a variable of the head stand for its value on one trip.
    fn note_lane(&mut self, var: Var, trip: usize, values: &mut Substitution) {
        if self.words.contains_key(&var) {
            values.bind(&[var], &[self.lane(var.into(), trip)]);
        }
    }

    fn pack(&mut self, lanes: [Atom; TRIPS]) -> Atoms {
        if !lanes[0].var().map_or(matches!(lanes[0], Atom::Real(_)), |var| self.builder.vars[var] == Ty::Real)
        {
            return lanes[..].into();
        }
        lanes.chunks(2).map(|two| self.builder.pair(Pair::Join, two)).collect()
    }

    /// The words of an operand, for a place that varies or for one that does not.
    fn spread(&mut self, atom: Atom, varies: bool) -> Atoms {
        match atom.var().and_then(|var| self.words.get(&var)) {
            Some(words) if words.len() > 1 => words.clone(),
            _ => {
                let same = self.lane(atom, 0);
                if varies { self.pack([same; TRIPS]) } else { [same][..].into() }
            }
        }
    }

    fn spread_like(&mut self, atoms: &[Atom], vars: &[Var]) -> Atoms {
        atoms
            .iter()
            .zip(vars)
            .flat_map(|(&atom, &var)| self.spread(atom, self.plan.varying.contains(var)))
            .collect()
    }

    fn stmt(&mut self, stmt: &Stmt) {
        let (plan, types) = (self.plan, self.types(&stmt.outs));
        let varies = stmt.args.iter().any(|&arg| plan.varies(arg));
        let words = match stmt.op {
            _ if plan.accumulates(stmt) => return self.accumulate(stmt),
            Op::Check(_) => return self.check(stmt),
            Op::Push(_, channel) => {
                let word = |(at, &arg)| self.spread(arg, plan.varying_residuals.contains(&(channel, at)));
                let words: Atoms = stmt.args.iter().enumerate().flat_map(word).collect();
                return self.builder.effect(stmt.op.clone(), &words);
            }
            Op::For(_) => self.control(stmt, 2, &types),
            Op::Switch(_) if !varies => self.control(stmt, 1, &types),
            _ if !varies => {
                let args = self.lanes(&stmt.args, 0);
                self.builder.values(&types, stmt.op.clone(), &args)
            }
            Op::Primitive(primitive)
                if let Code::Inline(Instruction::Real(instruction)) = primitive.row().code =>
            {
                let operands: Vec<Atoms> = stmt.args.iter().map(|&arg| self.spread(arg, true)).collect();
                let args = |at: usize| operands.iter().map(|pairs| pairs[at]).collect::<Atoms>();
                (0..PAIRS).map(|at| self.builder.pair(Pair::Each(instruction), &args(at))).collect()
            }
            Op::Load(place)
                if plan.dense.contains(&place)
                    && !plan.varies(stmt.args[0])
                    && self.consecutive.contains(&stmt.args[1]) =>
            {
                let load = |at: usize| {
                    let address = self.lanes(&stmt.args, 2 * at);
                    self.builder.pair(Pair::Load(place), &address)
                };
                (0..PAIRS).map(load).collect()
            }
            _ => self.trip_by_trip(stmt),
        };
        self.bind(&stmt.outs, &words);
    }

    /// A loop or a switch that all the trips go through together.
    fn control(&mut self, stmt: &Stmt, controls: usize, types: &[Ty]) -> Atoms {
        let mut args = self.lanes(&stmt.args[..controls], 0);
        args.extend(self.spread_like(&stmt.args[controls..], &stmt.outs));
        let block = |block: &Block| {
            let (outer, params) = (self.builder.open(), self.builder.fresh(&self.types(&block.params)));
            self.bind(&block.params, &atoms(&params));
            let yields = if block.always_fails() {
                self.builder.stmts.extend(block.stmts.last().cloned());
                types.iter().map(|&ty| Atom::zero(ty)).collect()
            } else {
                block.stmts.iter().for_each(|stmt| self.stmt(stmt));
                self.spread_like(&block.yields, &stmt.outs)
            };
            self.builder.close(outer, params, yields)
        };
        let blocks = stmt.blocks.iter().map(block).collect();
        self.builder.nest(types, stmt.op.clone(), &args, blocks)
    }

    fn trip_by_trip(&mut self, stmt: &Stmt) -> Atoms {
        let shifts = |moving: usize| {
            self.consecutive.contains(&stmt.args[moving]) && !self.plan.varies(stmt.args[1 - moving])
        };
        let is_consecutive = match stmt.op {
            Op::Primitive(Primitive::IntAdd) => shifts(0) || shifts(1),
            Op::Primitive(Primitive::IntSubtract) => shifts(0),
            _ => false,
        };
        self.consecutive.extend(is_consecutive.then(|| Atom::from(stmt.outs[0])));
        let trips: [Substitution; TRIPS] = std::array::from_fn(|trip| {
            let mut values = Substitution::default();
            stmt.uses(&mut |var| self.note_lane(var, trip, &mut values));
            self.builder.copy(std::slice::from_ref(stmt), &mut values);
            values
        });
        stmt.outs
            .iter()
            .flat_map(|&out| self.pack(trips.each_ref().map(|values| values.get(out.into()))))
            .collect()
    }

    /// What it would report does not matter, since it is to be redirected.
    fn check(&mut self, stmt: &Stmt) {
        let mut all = Atom::Int(1);
        for trip in 0..if self.plan.varies(stmt.args[0]) { TRIPS } else { 1 } {
            let condition = self.lane(stmt.args[0], trip);
            let holds = self.builder.primitive(Primitive::IntNotEqual, &[condition, Atom::Int(0)]);
            all = self.builder.primitive(Primitive::And, &[all, holds]);
        }
        self.builder.effect(stmt.op.clone(), &[all]);
    }

    /// The three statements that add to a cell are all written at the last.
    fn accumulate(&mut self, stmt: &Stmt) {
        let (&Op::Store(place, _), Some((&Atom::Var(sum), address))) = (&stmt.op, stmt.args.split_last())
        else {
            return;
        };
        let amount = self.plan.amounts[&sum];
        let amounts = if address.iter().any(|&atom| self.plan.varies(atom)) {
            (0..TRIPS).map(|trip| self.lane(amount, trip)).collect()
        } else {
            let pairs = self.spread(amount, true);
            vec![pairs::total(self.builder, &pairs)]
        };
        for (trip, amount) in amounts.into_iter().enumerate() {
            let mut args = self.lanes(address, trip);
            let cell = self.builder.value(Ty::Real, Op::Load(place), &args);
            args.push(self.builder.primitive(Primitive::Accumulate, &[cell, amount]));
            self.builder.effect(stmt.op.clone(), &args);
        }
    }
}
