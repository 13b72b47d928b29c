//! Writes the widened loop: the parallel part for all lanes at once, and then the serial part for each.
//!
//! Lanes are in the order of their indices, whichever way the loop counts.

use super::cost::paired_instruction;
use super::legality::{Part, Plan};
use super::{PAIRS, WIDTH};
use crate::ir::core::build::{Builder, atoms};
use crate::ir::core::{
    Address, Atom, Atoms, Block, Channel, Direction, FieldAccess, Op, Pair, Program, Stmt, Substitution,
    Tape, Ty, Var,
};
use crate::primitive::{Primitive, RealInstruction};
use rustc_hash::FxHashMap;
use smallvec::smallvec;

/// What to run if a check in the parallel part fails, given the first and last index and the state.
pub type Failure<'a> = dyn FnMut(&mut Program, &Builder, Atom, Atom, &[Atom]) -> Vec<Stmt> + 'a;

const LAST_LANE: i64 = WIDTH as i64 - 1;

/// Makes at least one pass. Gives the first iteration that is left, and the state before it.
pub fn write(program: &mut Program, builder: &mut Builder, plan: &Plan, failure: &mut Failure) -> Atoms {
    let (range, each) = (plan.dependences.range, plan.dependences.each);
    let (words, channels) = Default::default();
    let mut widener = Widener { program, builder, plan, words, channels };
    plan.stmts(Part::Before).for_each(|load| widener.stmt(load));

    // The loop carries the lowest index of a pass, the state, and the sums for the cells.
    let highest_start = widener.builder.offset(range.high(), -LAST_LANE);
    let (start, within, limit) = match range.direction {
        Direction::Up => (range.low(), Primitive::IntLessEqual, highest_start),
        Direction::Down => (highest_start, Primitive::IntGreaterEqual, range.low()),
    };
    let zeros = widener.spread(Atom::real(-0.0), true);
    let is_sum = plan.is_reduction.iter().copied().chain(plan.stmts(Part::Total).map(|_| true));
    let starts = is_sum
        .enumerate()
        .map(|(at, is_sum)| if is_sum { zeros.clone() } else { smallvec![each.initial[at]] });
    let starts: Vec<Atoms> = starts.collect();
    let type_of = |(at, words): (usize, &Atoms)| match words.len() {
        1 => vec![widener.builder.vars[each.state[at]]],
        _ => vec![Ty::Pair; PAIRS],
    };
    let types: Vec<Ty> = [Ty::Int].into_iter().chain(starts.iter().enumerate().flat_map(type_of)).collect();
    let regroup = |mut words: &[Atom]| -> Vec<Atoms> {
        starts.iter().filter_map(|start| words.split_off(..start.len())).map(Atoms::from).collect()
    };

    let (outer, params) = (widener.builder.open(), widener.builder.fresh(&types));
    let (lowest, carried) = (params[0].into(), regroup(&atoms(&params[1..])));
    let carried = widener.pass(lowest, carried, failure);
    let builder = widener.builder;
    let next = builder.offset(lowest, range.step() * WIDTH as i64);
    let again = builder.primitive(within, &[next, limit]);
    let body = builder.close(
        outer,
        params,
        [again, next].into_iter().chain(carried.into_iter().flatten()).collect(),
    );
    let initial: Atoms = [start].into_iter().chain(starts.iter().flatten().copied()).collect();
    let outs = builder.nest(&types, Op::Loop, &initial, vec![body]);

    let left = if range.direction == Direction::Up { outs[0] } else { builder.offset(outs[0], LAST_LANE) };
    let ends = regroup(&outs[1..])
        .into_iter()
        .map(|words| if words.len() == 1 { words[0] } else { total(builder, &words) });
    let ends: Atoms = ends.collect();
    [left].into_iter().chain(conclude(builder, plan, &ends)).collect()
}

/// Gives the state after the loop. `ends` has the serial state as it is, and what has been added to each
/// reduction and then to each cell.
pub fn conclude(builder: &mut Builder, plan: &Plan, ends: &[Atom]) -> Atoms {
    let initial = plan.dependences.each.initial;
    for (cell, &amount) in plan.stmts(Part::Total).filter_map(Stmt::as_add_to).zip(&ends[initial.len()..]) {
        builder.add_to(cell.place, cell.address, amount);
    }
    let state = initial.iter().zip(ends).zip(&plan.is_reduction);
    state
        .map(
            |((&start, &end), &is_sum)| {
                if is_sum { builder.primitive(Primitive::Accumulate, &[start, end]) } else { end }
            },
        )
        .collect()
}

/// The sum of a real over the lanes.
fn total(builder: &mut Builder, pairs: &[Atom]) -> Atom {
    let both = builder.pair(Pair::Each(RealInstruction::Add), pairs);
    let lanes = [0, 1].map(|lane| builder.pair(Pair::Lane(lane), &[both]));
    builder.primitive(Primitive::Add, &lanes)
}

fn redirect_failures(builder: &Builder, block: &mut Block, failure: &[Stmt]) {
    let fails = || Block { stmts: failure.to_vec(), ..Block::default() };
    for stmt in &mut block.stmts {
        if let Some(check) = stmt.as_check() {
            let switch = Stmt::new(&[], Op::Switch([0].into()), &[check.condition]);
            *stmt = Stmt { blocks: vec![fails(), Block::default()], ..switch };
            continue;
        }
        let types = builder.types_of(&stmt.outs);
        for nested in &mut stmt.blocks {
            if nested.always_fails() {
                nested.stmts = failure.to_vec();
                nested.yields = types.iter().map(|&ty| Atom::zero(ty)).collect();
            } else {
                redirect_failures(builder, nested, failure);
            }
        }
    }
}

struct Widener<'a> {
    program: &'a mut Program,
    builder: &'a mut Builder,
    plan: &'a Plan<'a>,
    /// One word for a uniform variable. Otherwise a real's pairs, or anything else's value in each lane.
    words: FxHashMap<Var, Atoms>,
    /// The widened form of each private channel.
    channels: FxHashMap<Channel, Channel>,
}

impl Widener<'_> {
    /// One pass of the widened loop, which maps what it carries to what it carries next.
    fn pass(&mut self, lowest: Atom, mut carried: Vec<Atoms>, failure: &mut Failure) -> Vec<Atoms> {
        let (plan, range, each) = (self.plan, self.plan.dependences.range, self.plan.dependences.each);
        let indices: Atoms = (0..=LAST_LANE).map(|lane| self.builder.offset(lowest, lane)).collect();
        let mut order: [usize; WIDTH] = std::array::from_fn(|lane| lane);
        if range.direction == Direction::Down {
            order.reverse();
        }
        // No check looks at a reduction, so any value will do for one.
        let state = each
            .initial
            .iter()
            .zip(&carried)
            .map(|(&start, words)| if words.len() == 1 { words[0] } else { start });
        let mut state: Atoms = state.collect();
        let failure =
            failure(self.program, self.builder, indices[order[0]], indices[order[WIDTH - 1]], &state);
        self.words.insert(range.index, indices);
        let sums: Vec<usize> = (0..each.state.len()).filter(|&at| plan.is_reduction[at]).collect();
        self.words.extend(sums.iter().map(|&at| (each.state[at], carried[at].clone())));

        let outer = self.builder.open();
        plan.in_parallel().for_each(|stmt| self.stmt(stmt));
        let mut parallel = self.builder.close(outer, [][..].into(), Atoms::new());
        redirect_failures(self.builder, &mut parallel, &failure);
        self.builder.stmts.extend(parallel.stmts);
        for (cell, sum) in
            plan.stmts(Part::Total).filter_map(Stmt::as_add_to).zip(&mut carried[each.state.len()..])
        {
            let amounts = self.spread(cell.value, true);
            *sum = self.each(RealInstruction::Add, &[sum.clone(), amounts]);
        }

        let serial = Block {
            stmts: plan.stmts(Part::Serial).cloned().collect(),
            yields: each.next.into(),
            ..Block::default()
        };
        let mut lanes = [(); WIDTH].map(|()| Atoms::new());
        for lane in order {
            let mut values = Substitution::default();
            values.bind(each.state, &state);
            serial.uses(&mut |var| self.note_lane(var, lane, &mut values));
            self.builder.copy(&serial.stmts, &mut values);
            state = values.all(each.next);
            lanes[lane] = state.clone();
        }
        for (at, &next) in each.next.iter().enumerate() {
            carried[at] = match next.var().and_then(|next| self.words.get(&next)) {
                _ if !plan.is_reduction[at] => smallvec![state[at]],
                Some(pairs) => pairs.clone(),
                None => self.pack(lanes.each_ref().map(|state| state[at])),
            };
        }
        carried
    }

    fn varies(&self, atom: Atom) -> bool {
        self.plan.divergence.varies(atom)
    }

    fn widened(ty: Ty, varies: bool) -> Vec<Ty> {
        match (ty, varies) {
            (ty, false) => vec![ty],
            (Ty::Real, true) => vec![Ty::Pair; PAIRS],
            (ty, true) => vec![ty; WIDTH],
        }
    }

    fn types(&self, vars: &[Var]) -> Vec<Ty> {
        vars.iter().flat_map(|&var| Self::widened(self.builder.vars[var], self.varies(var.into()))).collect()
    }

    fn bind(&mut self, vars: &[Var], mut words: &[Atom]) {
        for &var in vars {
            let own = words.split_off(..self.types(&[var]).len()).expect("there are words for each variable");
            self.words.insert(var, own.into());
        }
    }

    fn lane(&mut self, atom: Atom, lane: usize) -> Atom {
        match atom.var().and_then(|var| self.words.get(&var)).map(|words| &words[..]) {
            None => atom,
            Some(&[same]) => same,
            Some(pairs) if pairs.len() == PAIRS => {
                self.builder.pair(Pair::Lane(lane as u8 % 2), &[pairs[lane / 2]])
            }
            Some(each) => each[lane],
        }
    }

    fn lanes(&mut self, atoms: &[Atom], lane: usize) -> Atoms {
        atoms.iter().map(|&atom| self.lane(atom, lane)).collect()
    }

    /// Has a variable of the parallel part stand for its value in one lane.
    fn note_lane(&mut self, var: Var, lane: usize, values: &mut Substitution) {
        if self.words.contains_key(&var) {
            values.bind(&[var], &[self.lane(var.into(), lane)]);
        }
    }

    fn pack(&mut self, lanes: [Atom; WIDTH]) -> Atoms {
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
                if varies { self.pack([same; WIDTH]) } else { smallvec![same] }
            }
        }
    }

    fn spread_like(&mut self, atoms: &[Atom], vars: &[Var]) -> Atoms {
        atoms.iter().zip(vars).flat_map(|(&atom, &var)| self.spread(atom, self.varies(var.into()))).collect()
    }

    fn each(&mut self, instruction: RealInstruction, operands: &[Atoms]) -> Atoms {
        let args = |at: usize| operands.iter().map(|pairs| pairs[at]).collect::<Atoms>();
        (0..PAIRS).map(|at| self.builder.pair(Pair::Each(instruction), &args(at))).collect()
    }

    fn stmt(&mut self, stmt: &Stmt) {
        let (types, varies) = (self.types(&stmt.outs), stmt.args.iter().any(|&arg| self.varies(arg)));
        let stride = stmt.outs.first().and_then(|&out| self.plan.divergence.stride(out.into()).moving());
        let words = if let Some(check) = stmt.as_check() {
            self.check(stmt, check.condition)
        } else if let Op::Push(tape, channel) | Op::Pop(tape, channel) = stmt.op {
            if self.plan.shares_tape(stmt) {
                self.shared_residuals(stmt, channel)
            } else {
                self.private_residuals(stmt, tape, channel)
            }
        } else if let Some(access) =
            stmt.as_add_to().filter(|it| !it.address.operands().iter().any(|&it| self.varies(it)))
        {
            let (pairs, address) =
                (self.spread(access.value, true), access.address.map(|atom| self.lane(atom, 0)));
            let amount = total(self.builder, &pairs);
            self.builder.add_to(access.place, address, amount);
            Atoms::new()
        } else if let Some((range, _)) = stmt.as_for() {
            self.control(stmt, &[range.first, range.last], &types)
        } else if let (Some(switch), false) = (stmt.as_switch(), varies) {
            self.control(stmt, &[switch.scrutinee], &types)
        } else if !varies || stride.is_some() {
            let args = self.lanes(&stmt.args, 0);
            let first = self.builder.values(&self.builder.types_of(&stmt.outs), stmt.op.clone(), &args);
            match stride {
                Some(stride) => {
                    (0..=LAST_LANE).map(|lane| self.builder.offset(first[0], lane * stride)).collect()
                }
                None => first,
            }
        } else if let Some(instruction) = paired_instruction(stmt) {
            let operands: Vec<Atoms> = stmt.args.iter().map(|&arg| self.spread(arg, true)).collect();
            self.each(instruction, &operands)
        } else if let Some(access) =
            stmt.as_field_access().filter(|&access| self.plan.is_consecutive(access, &self.program.heaps))
        {
            self.consecutive(stmt, access)
        } else {
            self.lane_by_lane(stmt)
        };
        self.bind(&stmt.outs, &words);
    }

    fn consecutive(&mut self, stmt: &Stmt, FieldAccess { place, address, value }: FieldAccess) -> Atoms {
        let addresses: [Address; PAIRS] =
            std::array::from_fn(|at| address.map(|atom| self.lane(atom, 2 * at)));
        let load = |this: &mut Self| {
            addresses.iter().map(|it| this.builder.pair(Pair::Load(place), &it.operands())).collect()
        };
        let values = match stmt.op {
            Op::Load(_) => return load(self),
            Op::AddTo(_) => {
                let operands = [load(self), self.spread(value, true)];
                self.each(RealInstruction::Add, &operands)
            }
            _ => self.spread(value, true),
        };
        for (address, pair) in addresses.into_iter().zip(values) {
            self.builder.effect(Op::Pair(Pair::Store(place)), &address.with_value(pair));
        }
        Atoms::new()
    }

    /// A loop or a switch that all the lanes go through together.
    fn control(&mut self, stmt: &Stmt, controls: &[Atom], types: &[Ty]) -> Atoms {
        let mut args = self.lanes(controls, 0);
        args.extend(self.spread_like(&stmt.args[controls.len()..], &stmt.outs));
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

    fn lane_by_lane(&mut self, stmt: &Stmt) -> Atoms {
        let lanes: [Atoms; WIDTH] = std::array::from_fn(|lane| {
            let mut values = Substitution::default();
            stmt.uses(&mut |var| self.note_lane(var, lane, &mut values));
            self.builder.copy_one(stmt, &mut values)
        });
        (0..stmt.outs.len()).flat_map(|at| self.pack(lanes.each_ref().map(|results| results[at]))).collect()
    }

    /// What it would report does not matter, since it is to be redirected.
    fn check(&mut self, stmt: &Stmt, condition: Atom) -> Atoms {
        let mut all = Atom::Int(1);
        for lane in 0..if self.varies(condition) { WIDTH } else { 1 } {
            let condition = self.lane(condition, lane);
            let holds = self.builder.primitive(Primitive::IntNotEqual, &[condition, Atom::Int(0)]);
            all = self.builder.and(all, holds);
        }
        self.builder.values(&[], stmt.op.clone(), &[all, Atom::Int(0)])
    }

    fn private_residuals(&mut self, stmt: &Stmt, tape: Tape, channel: Channel) -> Atoms {
        let divergence = &self.plan.divergence;
        let record = self.program.channels[channel].iter().enumerate();
        let types: Vec<Ty> =
            record.flat_map(|(at, &ty)| Self::widened(ty, divergence.residual_varies(channel, at))).collect();
        let words = types.iter().flat_map(|&ty| if ty == Ty::Pair { vec![Ty::Real; 2] } else { vec![ty] });
        let wide =
            *self.channels.entry(channel).or_insert_with(|| self.program.channels.push(words.collect()));
        if let Op::Pop(..) = stmt.op {
            return self.builder.values(&types, Op::Pop(tape, wide), &[]);
        }
        let word = |(at, &arg)| self.spread(arg, divergence.residual_varies(channel, at));
        let words: Atoms = stmt.args.iter().enumerate().flat_map(word).collect();
        self.builder.values(&[], Op::Push(tape, wide), &words)
    }

    /// The tape holds what it would after single iterations, since the other sweep may make those.
    fn shared_residuals(&mut self, stmt: &Stmt, channel: Channel) -> Atoms {
        let (record, is_push) = (self.program.channels[channel].clone(), matches!(stmt.op, Op::Push(..)));
        let ascends = is_push == (self.plan.dependences.range.direction == Direction::Up);
        let lane_at = |position: usize| if ascends { position } else { WIDTH - 1 - position };
        let is_whole = ascends && record == [Ty::Real];
        if is_push {
            let words: Atoms = match is_whole {
                true => self.spread(stmt.operand(), true),
                false => (0..WIDTH).flat_map(|position| self.lanes(&stmt.args, lane_at(position))).collect(),
            };
            return self.builder.values(&[], stmt.op.clone(), &words);
        } else if is_whole {
            return self.builder.values(&[Ty::Pair; PAIRS], stmt.op.clone(), &[]);
        }
        let words = self.builder.values(&record.repeat(WIDTH), stmt.op.clone(), &[]);
        (0..record.len())
            .flat_map(|at| self.pack(std::array::from_fn(|lane| words[lane_at(lane) * record.len() + at])))
            .collect()
    }
}
