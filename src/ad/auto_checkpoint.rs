//! Puts checkpoints in a long loop that steps arrays forward with little arithmetic.
//!
//! Reverse mode would keep every temporary array of every step, and then wait for memory. Computing
//! them again a chunk at a time is quicker, since a chunk stays in the cache. The last chunk needs no
//! checkpoint, so a short loop does no extra work.
//!
//! ```text
//! y = for i = a to b { … }    =>    y = loop { y = checkpoint chunk (first, first + 127, y) }
//! ```

use crate::ir::core::build::{Builder, atoms};
use crate::ir::core::graph::CallGraph;
use crate::ir::core::{Ad, Atom, Atoms, Block, Direction, FuncId, Heap, NO_SITE, Op, Program, Stmt, Ty};
use crate::primitive::{Code, Primitive};
use rustc_hash::FxHashSet;

const TRIPS: i64 = 128;
/// With fewer arrays in a step, there is too little to save.
const LEAST_ARRAYS: usize = 4;

/// In all that the roots reach.
pub fn checkpoint_steppers(program: &mut Program, roots: &[FuncId]) {
    for id in CallGraph::new(program, roots).functions() {
        let mut function = std::mem::take(&mut program.functions[id]);
        function.expand(&mut |builder, stmt| {
            is_stepper(program, builder, stmt).then(|| write(program, builder, stmt))
        });
        program.functions[id] = function;
    }
}

fn is_stepper(program: &Program, builder: &Builder, stmt: &Stmt) -> bool {
    let is_flat = |heap| matches!(&program.heaps[heap], Heap::Array(fields) if fields.iter().all(|ty| ty.heap().is_none()));
    let mut state = stmt.outs.iter().filter_map(|&out| builder.vars[out].heap()).peekable();
    let mut arrays = FxHashSet::default();
    stmt.op == Op::For(Direction::Up)
        && state.peek().is_some()
        && state.all(is_flat)
        && is_cheap_to_repeat(&stmt.blocks[0], &mut arrays)
        && arrays.len() >= LEAST_ARRAYS
}

/// Whether a block calls nothing, and writes only to the arrays that it makes, which it lists.
pub fn is_cheap_to_repeat(block: &Block, arrays: &mut FxHashSet<Atom>) -> bool {
    block.always_fails()
        || block.stmts.iter().all(|stmt| match stmt.op {
            Op::Primitive(primitive) => matches!(primitive.row().code, Code::Inline(_)),
            Op::NewArray(..) => arrays.insert(stmt.outs[0].into()),
            Op::Store(..) => arrays.contains(&stmt.args[0]),
            Op::Switch(_) | Op::For(_) => stmt.blocks.iter().all(|block| is_cheap_to_repeat(block, arrays)),
            Op::Ad(op) => matches!(op, Ad::Linear(_)),
            _ => matches!(
                stmt.op,
                Op::Check(_) | Op::Length | Op::Load(_) | Op::CaseOf(_) | Op::IsNull | Op::Global(_)
            ),
        })
}

fn write(program: &mut Program, builder: &mut Builder, stmt: &Stmt) -> Atoms {
    let (types, last) = (builder.types_of(&stmt.outs), stmt.args[1]);
    let carried = [&[Ty::Int], &types[..]].concat();
    let turn = builder.block(&carried, |builder, params| {
        let first = params[0];
        let left = builder.primitive(Primitive::IntSubtract, &[last, first]);
        let tests =
            [(Primitive::IntLess, [first, last]), (Primitive::IntGreaterEqual, [left, Atom::Int(TRIPS)])];
        let tests = tests.map(|(test, operands)| builder.primitive(test, &operands));
        let has_more = builder.primitive(Primitive::And, &tests);
        let next = builder.primitive(Primitive::IntAdd, &[first, Atom::Int(TRIPS)]);
        let before_next =
            |builder: &mut Builder| [builder.primitive(Primitive::IntAdd, &[next, Atom::Int(-1)])][..].into();
        let end = builder.branch(&[Ty::Int], has_more, before_next, |_| [last][..].into())[0];

        let chunk = Stmt { args: [&[first, end], &params[1..]].concat().into(), ..stmt.clone() };
        let (function, free) = builder.outline("chunk", chunk);
        let (chunk, args) = (program.functions.push(function), atoms(&free));
        let sited = [&args[..], &[Atom::Int(NO_SITE)]].concat();
        let checkpointed =
            |builder: &mut Builder| builder.values(&types, Op::Ad(Ad::Checkpoint(chunk)), &sited);
        let state = builder
            .branch(&types, has_more, checkpointed, |builder| builder.values(&types, Op::Call(chunk), &args));
        [has_more, next].into_iter().chain(state).collect()
    });
    builder.nest(&carried, Op::Loop, &[&stmt.args[..1], &stmt.args[2..]].concat(), vec![turn])[1..].into()
}
