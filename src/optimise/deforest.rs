//! Folds the elements of a list as they are made, so that it is never built.
//!
//! ```text
//! map l = … x :: map rest                      fold (l, s) = … fold (rest, s + x)
//! filter l = … filter rest                     fold (l, s) = … fold (rest, s)
//! sum (map l)                         =>       fold (l, 0.0)
//! ```
//!
//! The steps of the fold move in between those of the producer, so one of the two must be pure, and
//! the fold may at most read and fail. The producer must be taking another value apart: an endless one
//! would have run out of memory, and now would not.

use super::Knowledge;
use crate::analysis::effects::Summaries;
use crate::analysis::uses::Uses;
use crate::ir::core::build::{Builder, atoms};
use crate::ir::core::{
    Atom, Atoms, Block, Control, Effects, FuncId, Function, Heap, If, Loop, Op, Origin, Place, Program, Stmt,
    Trace, Ty, Var, Vars,
};
use crate::primitive::Primitive;

/// The largest producer that each of its consumers may have a copy of.
const LARGEST_PRODUCER: usize = 300;

/// The case of the empty list, and that of a cell.
const NIL: u32 = 0;
const CONS: u32 = 1;

/// Gives the functions that it adds, callees first.
pub fn deforest(
    program: &mut Program,
    function: &mut Function,
    own: FuncId,
    knowledge: &Knowledge,
) -> Vec<FuncId> {
    if !function.body.any(&|stmt| stmt.op == Op::Loop) {
        return Vec::new();
    }
    let (uses, is_final) = (Uses::of(&function.body), |id| id != own && knowledge.settled.contains(id));
    let mut added = Vec::new();
    function.expand_unless_failing(&mut |builder, stmt| {
        let fold = Fold::of(program, &knowledge.summaries, stmt)?;
        let is_pure =
            |stmt: &Stmt| stmt.blocks.is_empty() && stmt.op.effects().are_within(Effects::DEREFERENCES);
        let position = builder.stmts.iter().rposition(|stmt| !is_pure(stmt))?;
        let (call, after) = builder.stmts[position..].split_first()?;
        let Op::Call(producer) = call.op else { return None };
        let test = emptiness_test(after, fold.list, stmt.operand())?;
        let is_private = [fold.list, test[0], test[1]].map(|var| uses.count(var)) == [2, 1, 1];
        if call.outs[..] != [fold.list] || !is_private || !is_final(producer) {
            return None;
        }
        let mut function = program.functions[producer].clone();
        if function.body.size() > LARGEST_PRODUCER
            || !(fold.is_pure || only_builds(&function, producer))
            || !fold.suits(program, producer, &function, &function.body)
        {
            return None;
        }
        let (step, operands) =
            builder.outline_block("step", fold.step.clone(), builder.types_of(&fold.state));
        let step = program.functions.push(step);
        let own =
            |var: &Var| fold.body.params.contains(var) || fold.fields.iter().any(|field| field.0 == *var);
        let captures: Vars = operands.iter().copied().filter(|var| !own(var)).collect();
        let given = [&fold.state[..], &captures].concat();
        let params: Vars = given.iter().map(|&var| function.vars.push(builder.vars[var])).collect();
        let (id, results) = (program.functions.next_key(), builder.types_of(&fold.state));
        let mut folder = Folder {
            builder: Builder::with_vars(std::mem::take(&mut function.vars)),
            fold: &fold,
            calls: [step, id],
            operands: &operands,
            given: &given,
            params: &params,
            results: &results,
        };
        folder.leaves(&mut function.body);
        function.body.params.extend(params.iter().copied());
        let (name, vars) = (format!("{}_fold", function.name), folder.builder.vars);
        added.extend([
            step,
            program.functions.push(Function { name, vars, results: results.clone(), ..function }),
        ]);

        knowledge.driver.remark(
            fold.origin,
            || "deforested: it folds each element as that is made, so the list is never built",
        );
        // The list and its test are left for dead.
        let call = std::mem::replace(
            &mut builder.stmts[position],
            Stmt::new(&[fold.list], Op::New(fold.tail.heap, NIL), &[]),
        );
        let args = [&call.args[..], &fold.initial, &atoms(&captures)].concat();
        // A failure can come from only one side, and a step knows its own way from here.
        builder.trace = if fold.is_pure { call.trace } else { Trace::default() };
        let state = builder.values(&results, Op::Call(id), &args);
        Some(fold.results.iter().map(|&position| state[position]).collect())
    });
    added
}

/// Whether a function puts a list cell before the result of a call to itself. It can be folded
/// only while its tail calls to itself are still calls.
pub fn is_producer(program: &Program, function: &Function, id: FuncId) -> bool {
    fn conses(block: &Block, id: FuncId) -> bool {
        match (block.tail(), &block.stmts[..]) {
            (Some(Stmt { op: Op::Switch(_), blocks, .. }), _) => blocks.iter().any(|arm| conses(arm, id)),
            (Some(Stmt { op: Op::New(_, CONS), .. }), [.., call, _]) => call.op == Op::Call(id),
            _ => false,
        }
    }
    matches!(function.results[..], [Ty::Pointer(heap)] if is_list(&program.heaps[heap]))
        && conses(&function.body, id)
}

fn is_list(heap: &Heap) -> bool {
    matches!(heap, Heap::Object(cases) if matches!(&cases[..], [nil, _] if nil.is_empty()))
}

/// Whether a producer can neither fail nor write.
fn only_builds(producer: &Function, id: FuncId) -> bool {
    let builds =
        |op: &Op| *op == Op::Call(id) || op.effects().are_within(Effects::LOOKS | Effects::ALLOCATES);
    !producer.body.any(&|stmt| !builds(&stmt.op))
}

/// Whether a producer's call to itself is on a part of one of its parameters.
fn shrinks(program: &Program, producer: &Function, call: &Stmt) -> bool {
    producer.body.any(&|stmt| {
        let Some(load) = stmt.as_load() else { return false };
        let mut passed = producer.body.params.iter().zip(&call.args);
        matches!(program.heaps[load.place.heap], Heap::Object(_))
            && passed.any(|(&param, &arg)| load.address.pointer == param.into() && arg == load.value)
    })
}

/// The two variables of `case = case_of list; flag = case ≠ NIL`, if the statements have those.
fn emptiness_test(stmts: &[Stmt], list: Var, flag: Atom) -> Option<[Var; 2]> {
    let case =
        stmts.iter().find(|stmt| matches!(stmt.op, Op::CaseOf(_)) && stmt.operand() == list.into())?.result();
    let test = stmts.iter().find(|stmt| atoms(&stmt.outs)[..] == [flag])?;
    (test.op == Op::Primitive(Primitive::IntNotEqual)
        && test.args[..] == [case.into(), Atom::Int(NIL.into())])
    .then_some([case, test.result()])
}

/// A rotated loop over a list, in the switch that skips it if that is empty.
struct Fold<'a> {
    origin: Origin,
    list: Var,
    tail: Place,
    body: &'a Block,
    /// The results of the loads from the cell, but for its tail, and their fields.
    fields: Vec<(Var, u32)>,
    /// The rest of the body.
    step: Block,
    /// Whether that neither reads nor fails.
    is_pure: bool,
    /// These two leave out the list.
    state: Vars,
    initial: Atoms,
    /// Which part of the state each result of the switch is.
    results: Vec<usize>,
}

impl<'a> Fold<'a> {
    fn of(program: &Program, summaries: &Summaries, switch: &'a Stmt) -> Option<Self> {
        let If { then: full, otherwise: empty, .. } = switch.as_if()?;
        let ([], [walk]) = (&empty.stmts[..], &full.stmts[..]) else { return None };
        let each @ Loop { control: Control::While(again), body, .. } = walk.as_loop()? else { return None };
        let (at, tail, next) = body.stmts.iter().find_map(|stmt| {
            let load = stmt.as_load()?;
            let at = each.state.iter().position(|&param| load.address.pointer == param.into())?;
            (each.next[at] == load.value).then_some((at, load.place, stmt.result()))
        })?;
        let test = emptiness_test(&body.stmts, next, again).filter(|_| is_list(&program.heaps[tail.heap]))?;
        let spine = [body.params[at], next, test[0], test[1]];

        let (mut fields, mut step) = (Vec::new(), Block::default());
        for stmt in body.stmts.iter().filter(|stmt| !stmt.outs.iter().any(|out| spine.contains(out))) {
            match stmt.as_load() {
                Some(load) if load.address.pointer == spine[0].into() && load.place != tail => {
                    fields.push((stmt.result(), load.place.field))
                }
                _ => step.stmts.push(stmt.clone()),
            }
        }
        let others = || (0..body.params.len()).filter(|&position| position != at);
        step.yields = others().map(|position| each.next[position]).collect();
        let effects = summaries.of_stmts(&step.stmts, &[]).effects;
        let (is_pure, mut can_move) =
            (effects.is_empty(), effects.are_within(Effects::LOOKS | Effects::FAILS));
        step.uses(&mut |var| can_move &= !spine.contains(&var));
        let result = |(&skipped, &walked): (&Atom, &Atom)| {
            others()
                .position(|position| walk.args[position] == skipped && walked == walk.outs[position].into())
        };
        Some(Fold {
            origin: walk.origin,
            list: walk.args[at].var().filter(|_| can_move && !switch.outs.is_empty())?,
            tail,
            body,
            fields,
            step,
            is_pure,
            state: others().map(|position| body.params[position]).collect(),
            initial: others().map(|position| walk.args[position]).collect(),
            results: empty.yields.iter().zip(&full.yields).map(result).collect::<Option<_>>()?,
        })
    }

    /// Whether each way through a block of the producer gives the empty list, or calls it on part of a
    /// parameter for the whole list or for the tail of a cell.
    fn suits(&self, program: &Program, id: FuncId, producer: &Function, block: &Block) -> bool {
        if block.always_fails() || block.yields[..] == [Atom::Immediate(NIL)] {
            return true;
        }
        match (block.tail(), &block.stmts[..]) {
            (Some(Stmt { op: Op::Switch(_), blocks, .. }), _) => {
                blocks.iter().all(|arm| self.suits(program, id, producer, arm))
            }
            (Some(call), _) if call.op == Op::Call(id) => shrinks(program, producer, call),
            (Some(_), [.., call, cell])
                if call.op == Op::Call(id) && cell.op == Op::New(self.tail.heap, CONS) =>
            {
                let holds_rest =
                    |(field, &arg): (u32, &Atom)| (arg == call.result().into()) == (field == self.tail.field);
                shrinks(program, producer, call) && (0..).zip(&cell.args).all(holds_rest)
            }
            _ => false,
        }
    }
}

/// Turns a copy of the producer into the fold.
struct Folder<'a> {
    builder: Builder,
    fold: &'a Fold<'a>,
    /// The step, and the fold itself.
    calls: [FuncId; 2],
    /// The consumer's variables that the step takes.
    operands: &'a [Var],
    /// The consumer's state and captures, and the new parameters that stand for them.
    given: &'a [Var],
    params: &'a [Var],
    results: &'a [Ty],
}

impl Folder<'_> {
    fn leaves(&mut self, block: &mut Block) {
        let (state, captures) = self.params.split_at(self.results.len());
        if block.always_fails() || block.yields[..] == [Atom::Immediate(NIL)] {
            return block.yields = atoms(state);
        }
        self.builder.stmts = std::mem::take(&mut block.stmts);
        let mut last = self.builder.stmts.pop().expect("a block that suits ends in a statement");
        block.yields = if let Op::Switch(_) = last.op {
            let before = self.builder.open();
            last.blocks.iter_mut().for_each(|arm| self.leaves(arm));
            self.builder.stmts = before;
            self.builder.nest(self.results, last.op, &last.args, last.blocks)
        } else if let Op::Call(_) = last.op {
            let args = [&last.args[..], &atoms(self.params)].concat();
            self.builder.values(self.results, Op::Call(self.calls[1]), &args)
        } else {
            let call = self.builder.stmts.pop().expect("a call comes before the cell");
            let fields = self.fold.fields.iter().map(|&(var, field)| (var, last.args[field as usize]));
            let known: Vec<_> = fields.chain(self.given.iter().copied().zip(atoms(self.params))).collect();
            let operand = |&wanted: &Var| known.iter().find(|(var, _)| *var == wanted).map(|&(_, atom)| atom);
            let operands: Atoms = self.operands.iter().filter_map(operand).collect();
            let next = self.builder.values(self.results, Op::Call(self.calls[0]), &operands);
            let args = [&call.args[..], &next, &atoms(captures)].concat();
            self.builder.values(self.results, Op::Call(self.calls[1]), &args)
        };
        block.stmts = self.builder.open();
    }
}
