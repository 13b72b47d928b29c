//! Core's tree of blocks to a flow graph.
//!
//! Note [Arrivals]
//! The paths out of a switch or a loop are not joined at once. Each is an *arrival*: an open block
//! and the values that it yields. What comes next decides what becomes of them. A switch on one of
//! those values sends each arrival straight to its arm, the end of a loop's body sends it to the
//! header or to the exit, and the end of the function returns from each. Only an ordinary statement
//! joins them, with a parameter for each value on which they differ.
//!
//! ```text
//! c = switch a { 0 -> yield 0 | _ -> yield b }      block0: switch a [0: block2, _: block1]
//! switch c { 0 -> f () | _ -> g () }                block1: switch b [0: block2, _: block3]
//! ```

use crate::ir::core::{
    self, Atom, Atoms, Control, Direction, FaultId, HeapId, If, Loop, Range, Stmt, Tape, Ty, Var, Vars,
};
use crate::ir::low::{Block, BlockId, Exit, Function, Op, Transfer};
use crate::passes::{Driver, Pass};
use crate::primitive::{Code, Instruction, IntInstruction, Primitive};
use cranelift_entity::{EntitySet, SecondaryMap};
use smallvec::{SmallVec, smallvec};

/// The most variables that a chain of threaded switches takes along.
const MOST_CARRIED: usize = 32;

/// The most statements that rotating a loop repeats.
const LONGEST_TEST: usize = 12;

pub(super) struct Flattener<'a> {
    pub program: &'a core::Program,
    driver: &'a Driver<'a>,
    pub core: &'a core::Function,
    pub printed_nan: FaultId,
    pub function: Function,
    /// What each Core variable stands for on the current path.
    pub values: SecondaryMap<Var, Atom>,
    /// The ints that tell the case of a pointer, so that a switch on one can match the pointer.
    pub subjects: SecondaryMap<Var, Option<Subject>>,
    /// The results of comparisons.
    pub truths: EntitySet<Var>,
    /// The open block, unless this point cannot be reached.
    pub current: Option<BlockId>,
    /// The tapes whose tops the enclosing loop keeps in variables, and those tops.
    pub held: Vec<Tape>,
    pub tops: Atoms,
    /// That of the latest statement without blocks.
    pub trace: core::Trace,
}

#[derive(Clone, Copy)]
pub(super) struct Subject {
    pub heap: HeapId,
    pub pointer: Atom,
    pub question: Question,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Question {
    Case,
    Is(i64),
    IsNot(i64),
}

/// See Note [Arrivals].
#[derive(Clone)]
struct Arrival {
    block: BlockId,
    values: Atoms,
    tops: Atoms,
    /// The scrutinee of the latest switch that it came out of, and its value on this path.
    known: Option<(Atom, i64)>,
}

/// Arrivals whose values are yet to be bound to these Core variables.
struct Pending {
    vars: Vars,
    arrivals: Vec<Arrival>,
}

/// `printed_nan` is the fault of a host operation that meets a NaN.
pub fn flatten(
    program: &core::Program,
    core: &core::Function,
    printed_nan: FaultId,
    driver: &Driver,
) -> Function {
    let mut flattener = Flattener {
        program,
        driver,
        core,
        printed_nan,
        function: Function { name: core.name.clone(), results: core.results.clone(), ..Function::default() },
        values: SecondaryMap::with_default(Atom::Int(0)),
        subjects: SecondaryMap::new(),
        truths: EntitySet::new(),
        current: None,
        held: Vec::new(),
        tops: Atoms::new(),
        trace: core::Trace::default(),
    };
    flattener.open_header(&core.body.params);
    for Arrival { block, values, .. } in flattener.block(&core.body) {
        flattener.function.blocks[block].exit = Exit::new(Transfer::Return, &values, &[]);
    }
    flattener.function
}

impl Flattener<'_> {
    fn block(&mut self, block: &core::Block) -> Vec<Arrival> {
        let mut pending: Option<Pending> = None;
        for stmt in &block.stmts {
            let threaded = pending.take_if(|pending| {
                matches!(stmt.op, core::Op::Switch(_))
                    && pending.vars.len() <= MOST_CARRIED
                    && stmt.operand().var().is_some_and(|scrutinee| pending.vars.contains(&scrutinee))
            });
            if let Some(Pending { vars, arrivals }) = pending.take() {
                self.join(&vars, arrivals);
            }
            if threaded.is_none() && self.current.is_none() {
                return Vec::new();
            }
            if let core::Op::Switch(cases) = &stmt.op {
                pending = Some(self.switch(stmt, cases, threaded));
            } else if let Some(each) = stmt.as_loop() {
                pending = Some(Pending { vars: stmt.outs.clone(), arrivals: self.repeat(each) });
            } else {
                self.statement(stmt);
            }
        }
        match pending {
            Some(pending) => self.yields(pending, &block.yields),
            None => self.arrive(self.operands(&block.yields)),
        }
    }

    /// The arrivals, with what each makes of these operands as its values.
    fn yields(&mut self, Pending { vars, mut arrivals }: Pending, yields: &[Atom]) -> Vec<Arrival> {
        if !vars.iter().map(|&var| Atom::Var(var)).eq(yields.iter().copied()) {
            for arrival in &mut arrivals {
                self.bind(&vars, &arrival.values);
                arrival.values = self.operands(yields);
                if let Some((scrutinee, value)) = arrival.known {
                    let mentions = arrival.values.iter_mut().filter(|atom| **atom == scrutinee);
                    mentions.for_each(|atom| *atom = Atom::Int(value));
                }
            }
        }
        arrivals
    }

    /// Leaves the current block open, as the only arrival.
    fn arrive(&mut self, values: Atoms) -> Vec<Arrival> {
        let arrival =
            self.current.take().map(|block| Arrival { block, values, tops: self.tops.clone(), known: None });
        arrival.into_iter().collect()
    }

    /// Goes on from where the arrivals meet, with their values bound to `vars`.
    fn join(&mut self, vars: &[Var], arrivals: Vec<Arrival>) {
        self.current = None;
        let Some(mut joined) = arrivals.first().cloned() else { return };
        if arrivals.len() > 1 {
            joined.block = self.function.blocks.push(Block::default());
            for arrival in &arrivals {
                self.function.blocks[arrival.block].exit = Exit::new(Transfer::Jump, &[], &[joined.block]);
            }
            for (index, word) in joined.values.iter_mut().chain(&mut joined.tops).enumerate() {
                let word_of = |arrival: &Arrival| match arrival.values.get(index) {
                    Some(&value) => value,
                    None => arrival.tops[index - vars.len()],
                };
                if arrivals.iter().any(|arrival| word_of(arrival) != *word) {
                    let param =
                        self.function.vars.push(vars.get(index).map_or(Ty::Int, |&var| self.core.vars[var]));
                    self.function.blocks[joined.block].params.push(param);
                    for arrival in &arrivals {
                        self.function.blocks[arrival.block].exit.args.push(word_of(arrival));
                    }
                    *word = param.into();
                }
            }
        }
        self.bind(vars, &joined.values);
        (self.current, self.tops) = (Some(joined.block), joined.tops);
    }

    /// Goes on in a new block with a parameter for each of `vars` and each held top.
    fn open_header(&mut self, vars: &[Var]) -> BlockId {
        let types = vars.iter().map(|&var| self.core.vars[var]).chain(self.held.iter().map(|_| Ty::Int));
        let params: Vars = types.map(|ty| self.function.vars.push(ty)).collect();
        let words = core::build::atoms(&params);
        self.bind(vars, &words);
        self.tops = words[vars.len()..].into();
        *self.current.insert(self.function.blocks.push(Block { params, ..Block::default() }))
    }

    fn jump(&mut self, arrivals: Vec<Arrival>, header: BlockId) {
        for Arrival { block, mut values, tops, .. } in arrivals {
            values.extend(tops);
            self.function.blocks[block].exit = Exit::new(Transfer::Jump, &values, &[header]);
        }
    }

    /// Sends an arrival on to the arms, the last of which is for all the ints not listed.
    fn dispatch(&mut self, arrival: Arrival, scrutinee: Atom, cases: &[i64], arms: &mut [Vec<Arrival>]) {
        if let Atom::Int(n) = scrutinee {
            return arms[core::Op::arm_for(cases, n)].push(arrival);
        }
        let mut targets = SmallVec::new();
        for arm in arms {
            let block = self.function.blocks.push(Block::default());
            targets.push(block);
            arm.push(Arrival { block, ..arrival.clone() });
        }
        let (transfer, subject) = match (scrutinee.var().and_then(|var| self.subjects[var]), cases) {
            (Some(Subject { heap, pointer, question: Question::Case }), _) => {
                (Transfer::Match(heap, cases.into()), pointer)
            }
            (Some(Subject { heap, pointer, question: Question::IsNot(case) }), [0]) => {
                (Transfer::Match(heap, [case].into()), pointer)
            }
            (Some(Subject { heap, pointer, question: Question::Is(case) }), [0]) => {
                targets.swap(0, 1);
                (Transfer::Match(heap, [case].into()), pointer)
            }
            _ => (Transfer::Switch(cases.into()), scrutinee),
        };
        self.function.blocks[arrival.block].exit = Exit { transfer, args: smallvec![subject], targets };
    }

    /// Branches from the current block, taking these values along.
    fn branch(&mut self, values: Atoms, scrutinee: Atom, cases: &[i64], arms: &mut [Vec<Arrival>]) {
        for arrival in self.arrive(values) {
            self.dispatch(arrival, scrutinee, cases, arms);
        }
    }

    fn switch(&mut self, stmt: &Stmt, cases: &[i64], threaded: Option<Pending>) -> Pending {
        let mut arms = vec![Vec::new(); stmt.blocks.len()];
        let mut carried = Vars::new();
        if let Some(Pending { vars, arrivals }) = threaded {
            // A branch with two arms is cheap to repeat, and may fuse with a comparison.
            let mut unknown = Vec::new();
            for arrival in arrivals {
                self.bind(&vars, &arrival.values);
                match self.operand(stmt.operand()) {
                    Atom::Var(_) if cases.len() > 1 => unknown.push(arrival),
                    scrutinee => self.dispatch(arrival, scrutinee, cases, &mut arms),
                }
            }
            self.join(&vars, unknown);
            carried = vars;
        } else if let Some(values) = self.driver.choose(Pass::Select, || self.select(stmt)) {
            return Pending { vars: stmt.outs.clone(), arrivals: self.arrive(values) };
        }
        self.branch(self.values_of(&carried), self.operand(stmt.operand()), cases, &mut arms);

        let mut arrivals = Vec::new();
        let arms = stmt.blocks.iter().zip(arms).enumerate();
        for (index, (arm, entries)) in arms.filter(|(_, (_, entries))| !entries.is_empty()) {
            self.join(&carried, entries);
            let scrutinee = self.operand(stmt.operand());
            let is_truth = cases == [0] && scrutinee.var().is_some_and(|var| self.truths.contains(var));
            let value = cases.get(index).copied().or(is_truth.then_some(1));
            let along = self.values_of(&carried);
            let mut exits = self.block(arm);
            exits
                .iter_mut()
                .take(MOST_CARRIED)
                .for_each(|exit| exit.known = value.map(|value| (scrutinee, value)));
            if !along.is_empty() {
                exits.iter_mut().for_each(|exit| exit.values.extend_from_slice(&along));
            }
            // Extending the longer list keeps a long chain of `else if` linear.
            if exits.len() > arrivals.len() {
                std::mem::swap(&mut exits, &mut arrivals);
            }
            arrivals.extend(exits);
        }
        Pending { vars: stmt.outs.iter().copied().chain(carried).collect(), arrivals }
    }

    /// The results of an `if` without its branch, if that is likely to be faster.
    fn select(&mut self, stmt: &Stmt) -> Option<Atoms> {
        let If { condition, then, otherwise } = stmt.as_if()?;
        let condition = self.operand(condition).var()?;
        // A constant is worth more to a switch that follows, and a tag always leads to one.
        let is_flag = |atom: &Atom| matches!(atom, Atom::Int(0 | 1));
        let is_cheap = |arm: &core::Block| {
            arm.stmts.len() <= 1 && arm.stmts.iter().all(takes_one_cycle) && !arm.yields.iter().any(is_flag)
        };
        let is_number = |&out: &Var| matches!(self.core.vars[out], Ty::Int | Ty::Real);
        if stmt.outs.len() > 2 || !stmt.outs.iter().all(is_number) || !stmt.blocks.iter().all(is_cheap) {
            return None;
        }
        otherwise.stmts.iter().chain(&then.stmts).for_each(|stmt| self.statement(stmt));
        let choices = stmt.outs.iter().zip(self.operands(&then.yields)).zip(self.operands(&otherwise.yields));
        let select =
            |((&out, yes), no)| self.value(self.core.vars[out], Op::Select, &[condition.into(), yes, no]);
        Some(choices.map(select).collect())
    }

    /// The exits of a loop. One that calls only on its way to failing keeps the tops of its tapes in
    /// variables.
    fn repeat(&mut self, each: Loop) -> Vec<Arrival> {
        let outermost = self.held.is_empty();
        if outermost {
            self.held = tapes_to_hold(each.body);
            self.load_tops();
        }
        let mut exits = if let Some(range) = each.range() {
            self.counted_loop(each, range)
        } else {
            self.driver
                .choose(Pass::Rotate, || self.rotated_loop(each))
                .unwrap_or_else(|| self.plain_loop(each))
        };
        if outermost {
            for exit in &mut exits {
                (self.current, self.tops) = (Some(exit.block), std::mem::take(&mut exit.tops));
                self.store_tops();
            }
            self.held.clear();
            self.current = None;
            self.tops.clear();
        }
        exits
    }

    /// The index stops at one beyond the last. Both wrap, so that works at the ends of the ints.
    fn counted_loop(&mut self, each: Loop, range: Range) -> Vec<Arrival> {
        let (body, first, last) = (each.body, self.operand(range.first), self.operand(range.last));
        let (within, step) = match range.direction {
            Direction::Up => (Primitive::IntLessEqual, Atom::Int(1)),
            Direction::Down => (Primitive::IntGreaterEqual, Atom::Int(-1)),
        };
        let runs = self.primitive(within, &[first, last]);
        let (goes_on, end) = match last {
            Atom::Int(bound) if bound != i64::MAX && bound != i64::MIN => (within, last),
            _ => (Primitive::IntNotEqual, self.value(Ty::Int, Op::LoopEnd, &[last, step])),
        };
        let mut arms = [Vec::new(), Vec::new()];
        self.branch([first].into_iter().chain(self.operands(each.initial)).collect(), runs, &[0], &mut arms);
        if !arms[1].is_empty() {
            let header = self.open_header(&body.params);
            let index = self.values[range.index];
            let arrivals = self.block(body);
            self.join(each.results, arrivals);
            if self.current.is_some() {
                let next = self.primitive(Primitive::IntAdd, &[index, step]);
                let again = self.primitive(goes_on, &[next, end]);
                let values = [next].into_iter().chain(self.values_of(each.results)).collect();
                self.branch(values, again, &[0], &mut arms);
            }
            self.jump(std::mem::take(&mut arms[1]), header);
        }
        let [mut exits, _] = arms;
        exits.iter_mut().for_each(|exit| drop(exit.values.drain(..1)));
        exits
    }

    fn plain_loop(&mut self, Loop { body, initial, .. }: Loop) -> Vec<Arrival> {
        let entries = self.arrive(self.operands(initial));
        let header = self.open_header(&body.params);
        self.jump(entries, header);
        let arrivals = self.block(body);
        let [exits, repeats] = self.split(arrivals);
        self.jump(repeats, header);
        exits
    }

    /// The arrivals at the end of a loop's body that leave, and those that go round again.
    fn split(&mut self, arrivals: Vec<Arrival>) -> [Vec<Arrival>; 2] {
        let mut arms = [Vec::new(), Vec::new()];
        for mut arrival in arrivals {
            let again = arrival.values.remove(0);
            self.dispatch(arrival, again, &[0], &mut arms);
        }
        arms
    }

    /// A loop that starts with a short test has it twice: before the loop, and at its end.
    ///
    /// The optimiser has rotated those whose test is their only way out. This takes the rest, whose
    /// body may also leave, as a search does. Only a flow graph can give a loop two exits.
    fn rotated_loop(&mut self, Loop { body, initial, control, .. }: Loop) -> Option<Vec<Arrival>> {
        let Control::While(goes_on) = control else { return None };
        let (last, test) = body.stmts.split_last()?;
        let (core::Op::Switch(cases), [_, _]) = (&last.op, &last.blocks[..]) else { return None };
        let again = last.outs.iter().position(|&out| Atom::Var(out) == goes_on)?;
        let leaving = last.blocks.iter().position(|arm| arm.yields[again] == Atom::Int(0))?;
        // A pointer that went through the header would lose sight of what it is borrowed from.
        let repeatable = |stmt: &Stmt| {
            let is_number = |&out: &Var| self.core.vars[out].heap().is_none();
            let is_light = stmt.blocks.is_empty() && !matches!(stmt.op, core::Op::Call(_));
            matches!(stmt.op, core::Op::Global(_)) || (is_light && stmt.outs.iter().all(is_number))
        };
        if test.len() > LONGEST_TEST || !test.iter().all(repeatable) {
            return None;
        }
        let carried: Vars =
            body.params.iter().chain(test.iter().flat_map(|stmt| &stmt.outs)).copied().collect();
        let mut arms = [Vec::new(), Vec::new()];
        let run_test = |this: &mut Self, arms: &mut [Vec<Arrival>]| {
            test.iter().for_each(|stmt| this.statement(stmt));
            this.branch(this.values_of(&carried), this.operand(last.operand()), cases, arms);
        };
        let run_arm = |this: &mut Self, arm: usize| {
            let arrivals = this.block(&last.blocks[arm]);
            let arrivals = this.yields(Pending { vars: last.outs.clone(), arrivals }, &body.yields);
            this.split(arrivals)
        };
        self.bind(&body.params, &self.operands(initial));
        run_test(self, &mut arms);
        let mut exits = Vec::new();
        if !arms[1 - leaving].is_empty() {
            let header = self.open_header(&carried);
            let repeats;
            [exits, repeats] = run_arm(self, 1 - leaving);
            self.join(&body.params, repeats);
            run_test(self, &mut arms);
            self.jump(std::mem::take(&mut arms[1 - leaving]), header);
        }
        self.join(&carried, std::mem::take(&mut arms[leaving]));
        let [left, _] = run_arm(self, leaving);
        exits.extend(left);
        Some(exits)
    }
}

fn takes_one_cycle(stmt: &Stmt) -> bool {
    let core::Op::Primitive(primitive) = stmt.op else { return false };
    let Code::Inline(Instruction::Int(op)) = primitive.row().code else { return false };
    !matches!(op, IntInstruction::Multiply | IntInstruction::Divide | IntInstruction::Remainder)
}

fn tapes_to_hold(body: &core::Block) -> Vec<Tape> {
    let mut tapes = Vec::new();
    body.walk(&mut |stmt| {
        if let core::Op::Push(tape, _) | core::Op::Pop(tape, _) = stmt.op
            && !tapes.contains(&tape)
        {
            tapes.push(tape);
        }
    });
    if tapes.is_empty() || goes_on_after_a_call(body) { Vec::new() } else { tapes }
}

fn goes_on_after_a_call(block: &core::Block) -> bool {
    let calls = |stmt: &Stmt| sees_tapes(&stmt.op) || stmt.blocks.iter().any(goes_on_after_a_call);
    !block.always_fails() && block.stmts.iter().any(calls)
}

pub(super) fn sees_tapes(op: &core::Op) -> bool {
    matches!(op, core::Op::Call(_) | core::Op::Runtime(core::Runtime::RepeatTape(..)))
}
