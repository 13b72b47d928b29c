//! Turns each Jacobian into passes of simpler derivatives.
//!
//! This is the only code that builds a Jacobian: the prelude's operators, the commands and the
//! library's handles all reach it. It runs after `guard`, and before any derivative is expanded.
//!
//! | operator | outermost | under another derivative |
//! |---|---|---|
//! | [`Mode::Columns`] | a forward pass for each [`LANES`] columns | a forward pass for each column |
//! | [`Mode::Rows`] | stays, as one forward run and many sweeps | a pullback for each row |
//!
//! Lanes and repeated sweeps have no derivative rules, which is why they are kept for the outermost
//! level. Repeated sweeps also keep every residual, so a function that saves memory with checkpoints
//! takes pullbacks at any level. However often the function runs, only its first run prints.

use crate::ir::core::build::Builder;
use crate::ir::core::graph::CallGraph;
use crate::ir::core::{
    Ad, Atom, Atoms, Direction, Fault, FaultId, Fill, FuncId, Heap, HeapId, LANES, Mode, Op, Place, Program,
    Runtime, Stmt, Ty, Write,
};
use crate::primitive::Primitive;
use crate::support::undefined::UndefinedKind;
use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashSet;

/// Leaves no [`Mode::Columns`], and [`Mode::Rows`] only where repeated sweeps suit.
pub fn expand_jacobians(program: &mut Program) {
    let calls = CallGraph::new(program, &[program.entry]);
    let (mut differentiated, mut callers) = (Vec::new(), Vec::new());
    for caller in calls.functions() {
        program.functions[caller].body.walk(&mut |stmt| {
            if let Op::Ad(Ad::Derive { mode, function, .. }) = stmt.op {
                differentiated.push(function);
                callers.extend(matches!(mode, Mode::Columns | Mode::Rows).then_some(caller));
            }
        });
    }
    callers.dedup();
    if callers.is_empty() {
        return;
    }
    let enclosed: FxHashSet<FuncId> = CallGraph::new(program, &differentiated).functions().collect();
    let saves_memory = repeats_checkpoints(program, &calls);
    let wide = program.heaps.push(Heap::Array(vec![Ty::Real; LANES]));
    let message = "a function gave {} results in one pass of its Jacobian, and {} in another".to_owned();
    let fickle = program.faults.push(Fault { kind: UndefinedKind::Shape, message });
    for caller in callers {
        let is_enclosed = enclosed.contains(&caller);
        program.functions[caller].expand(&mut |builder, stmt| {
            let Op::Ad(Ad::Derive { mode, function, captures }) = stmt.op else { return None };
            let operator = |builder: &Builder| Operator::of(builder, stmt, function, captures);
            match mode {
                Mode::Columns if is_enclosed => {
                    let operator = operator(builder);
                    Some(operator.columns(builder, (Mode::Forward, operator.vector, 1), fickle))
                }
                Mode::Columns => {
                    Some(operator(builder).columns(builder, (Mode::Lanes, wide, LANES as u32), fickle))
                }
                Mode::Rows if is_enclosed || saves_memory[function] => Some(operator(builder).rows(builder)),
                Mode::Rows | Mode::Forward | Mode::Reverse | Mode::Lanes => None,
            }
        });
    }
}

/// For each function, whether it reaches a checkpoint through a loop or a recursion. Any other saves
/// no more than a constant factor.
fn repeats_checkpoints(program: &Program, calls: &CallGraph) -> SecondaryMap<FuncId, bool> {
    let is_checkpoint = |op: &Op| matches!(op, Op::Ad(Ad::Checkpoint(_)));
    let stmts = |function: FuncId| &program.functions[function].body.stmts;
    let reaches = calls
        .reaches(|function| stmts(function).iter().any(|stmt| stmt.any(&|stmt| is_checkpoint(&stmt.op))));
    let leads_to_one = |op: &Op| is_checkpoint(op) || op.callees().iter().any(|&callee| reaches[callee]);
    calls.reaches(|function| {
        let mut repeats = reaches[function] && calls.is_recursive(function);
        program.functions[function].body.walk(&mut |stmt| {
            repeats |= stmt.is_loop() && stmt.any(&|stmt| leads_to_one(&stmt.op));
        });
        repeats
    })
}

/// One use of a Jacobian's operator.
struct Operator<'a> {
    function: FuncId,
    captures: u32,
    /// The captures, and then the point.
    args: &'a [Atom],
    site: Atom,
    vector: HeapId,
    matrix: HeapId,
}

impl<'a> Operator<'a> {
    fn of(builder: &Builder, stmt: &'a Stmt, function: FuncId, captures: u32) -> Self {
        let (site, args) = stmt.split_site();
        let [vector, matrix] =
            [0, 1].map(|index| builder.vars[stmt.outs[index]].heap().expect("a Jacobian gives two arrays"));
        Self { function, captures, args, site, vector, matrix }
    }

    /// The value and the derivative for one seed, which has the derivative's type.
    fn pass(&self, builder: &mut Builder, mode: Mode, seed: (HeapId, Atom), is_muted: Atom) -> [Atom; 2] {
        let op = Op::Ad(Ad::Derive { mode, function: self.function, captures: self.captures });
        let (types, args) =
            ([self.vector, seed.0].map(Ty::Pointer), [self.args, &[seed.1, self.site]].concat());
        builder.effect(Op::Runtime(Runtime::Mute), &[is_muted]);
        let results = builder.values(&types, op, &args);
        let unmuted = builder.primitive(Primitive::IntSubtract, &[Atom::Int(0), is_muted]);
        builder.effect(Op::Runtime(Runtime::Mute), &[unmuted]);
        [results[0], results[1]]
    }

    /// Each pass in `mode` takes `count` directions, as the fields of an array of type `tangents`.
    /// The first pass finds how many rows there are.
    fn columns(
        &self,
        builder: &mut Builder,
        (mode, tangents, count): (Mode, HeapId, u32),
        fickle: FaultId,
    ) -> Atoms {
        let types = [self.vector, self.matrix].map(Ty::Pointer);
        let width = builder.value(Ty::Int, Op::Length, &self.args[self.args.len() - 1..]);
        // With no columns there is still one pass.
        let is_empty = builder.not(width);
        let last = builder.primitive(Primitive::IntSubtract, &[width, Atom::Int(1)]);
        let last = builder.primitive(Primitive::IntAdd, &[last, is_empty]);
        let last = builder.primitive(Primitive::IntDivide, &[last, Atom::Int(count.into())]);
        let body = builder.block(&[Ty::Int, types[0], types[1]], |builder, params| {
            let first = builder.primitive(Primitive::IntMultiply, &[params[0], Atom::Int(count.into())]);
            let each_lane = |builder: &mut Builder, body: &dyn Fn(&mut Builder, Place, Atom)| {
                for lane in 0..count {
                    let column = builder.primitive(Primitive::IntAdd, &[first, Atom::Int(lane.into())]);
                    let exists = builder.primitive(Primitive::IntLess, &[column, width]);
                    builder.when(exists, |builder| {
                        body(builder, Place { field: lane, ..element(tangents) }, column)
                    });
                }
            };
            let seed = new_array(builder, tangents, Fill::Zero, width);
            each_lane(builder, &|builder, lane, column| {
                builder.effect(Op::Store(lane, Write::Overwrite), &[seed, column, Atom::real(1.0)]);
            });
            let is_later = builder.primitive(Primitive::IntLess, &[Atom::Int(0), params[0]]);
            let [value, slopes] = self.pass(builder, mode, (tangents, seed), is_later);
            let height = builder.value(Ty::Int, Op::Length, &[value]);
            let blank = |builder: &mut Builder| {
                [self.tabulate(builder, height, |builder, _| {
                    new_array(builder, self.vector, Fill::Unset, width)
                })][..]
                    .into()
            };
            let matrix = builder.branch(&types[1..], is_later, |_| params[2..].into(), blank)[0];
            // Only a function of the host's could answer differently from one pass to the next.
            let rows = builder.value(Ty::Int, Op::Length, &[matrix]);
            let is_same = builder.primitive(Primitive::IntEqual, &[rows, height]);
            builder.check(fickle, is_same, self.site, &[rows, height]);
            builder.each_index(height, |builder, index| {
                let row = builder.value(types[0], Op::Load(element(self.matrix)), &[matrix, index]);
                each_lane(builder, &|builder, lane, column| {
                    let slope = builder.value(Ty::Real, Op::Load(lane), &[slopes, index]);
                    // Adding zero turns a minus zero, which means nothing here, into zero.
                    let slope = builder.primitive(Primitive::Add, &[slope, Atom::real(0.0)]);
                    builder.effect(Op::Store(element(self.vector), Write::Initialise), &[row, column, slope]);
                });
            });
            [value, matrix][..].into()
        });
        let args = [Atom::Int(0), last, Atom::zero(types[0]), Atom::zero(types[1])];
        builder.nest(&types, Op::For(Direction::Up), &args, vec![body])
    }

    /// A plain run finds how many rows there are.
    fn rows(&self, builder: &mut Builder) -> Atoms {
        let value = builder.value(Ty::Pointer(self.vector), Op::Call(self.function), self.args);
        let height = builder.value(Ty::Int, Op::Length, &[value]);
        let matrix = self.tabulate(builder, height, |builder, index| {
            let seed = new_array(builder, self.vector, Fill::Zero, height);
            builder
                .effect(Op::Store(element(self.vector), Write::Overwrite), &[seed, index, Atom::real(1.0)]);
            self.pass(builder, Mode::Reverse, (self.vector, seed), Atom::Int(1))[1]
        });
        [value, matrix][..].into()
    }

    /// A matrix of `height` rows, each made from its index.
    fn tabulate(
        &self,
        builder: &mut Builder,
        height: Atom,
        row: impl FnOnce(&mut Builder, Atom) -> Atom,
    ) -> Atom {
        let matrix = new_array(builder, self.matrix, Fill::Unset, height);
        builder.each_index(height, |builder, index| {
            let row = row(builder, index);
            builder.effect(Op::Store(element(self.matrix), Write::Initialise), &[matrix, index, row]);
        });
        matrix
    }
}

fn element(heap: HeapId) -> Place {
    Place { heap, case: 0, field: 0 }
}

fn new_array(builder: &mut Builder, heap: HeapId, fill: Fill, length: Atom) -> Atom {
    builder.value(Ty::Pointer(heap), Op::NewArray(heap, fill), &[length])
}
