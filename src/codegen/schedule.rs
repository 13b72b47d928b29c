//! Orders a long stretch of loads and arithmetic so that few of its values are in use at once.
//!
//! Cranelift leaves each load where it is, but computes arithmetic only when an effect needs it. So
//! code that reads a wide record would load all of it, spill it, and reload it to compute. Here each
//! result follows its own loads, and is *anchored* there by a store that nothing reads.

use super::function::Emitter;
use crate::ir::core::{Pair, Ty, Var};
use crate::ir::low::{Function, Inst, Op};
use crate::primitive::Code;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{InstBuilder, StackSlotData, StackSlotKind};
use rustc_hash::FxHashMap;

/// About how many loaded reals stay in registers beside the work on them.
const REGISTERS: usize = 12;

/// An instruction, by its index in its block.
#[derive(Clone, Copy)]
pub struct Step {
    pub index: usize,
    pub is_anchored: bool,
}

/// Every instruction of a block once, in the order in which to emit them.
pub fn schedule(function: &Function, insts: &[Inst], reorders: bool) -> Vec<Step> {
    let mut steps = Vec::with_capacity(insts.len());
    for stretch in insts.chunk_by(|a, b| may_move(function, a) && may_move(function, b)) {
        let first = steps.len();
        match reorders.then(|| by_result(function, stretch)).flatten() {
            Some(order) => {
                steps.extend(order.into_iter().map(|step| Step { index: first + step.index, ..step }))
            }
            None => {
                steps.extend((first..first + stretch.len()).map(|index| Step { index, is_anchored: false }))
            }
        }
    }
    steps
}

fn is_real(function: &Function, var: Var) -> bool {
    matches!(function.vars[var], Ty::Real | Ty::Pair)
}

fn loads_reals(function: &Function, inst: &Inst) -> bool {
    matches!(inst.op, Op::Load(_) | Op::Pair(Pair::Load(_))) && is_real(function, inst.outs[0])
}

fn may_move(function: &Function, inst: &Inst) -> bool {
    match inst.op {
        Op::Primitive(primitive) => matches!(primitive.row().code, Code::Inline(_)),
        Op::Pair(Pair::Each(_) | Pair::Join | Pair::Lane(_)) => true,
        _ => loads_reals(function, inst),
    }
}

/// `None` unless the stretch boils many loads down to few results.
fn by_result(function: &Function, stretch: &[Inst]) -> Option<Vec<Step>> {
    let loads = stretch.iter().filter(|inst| loads_reals(function, inst)).count();
    if loads <= REGISTERS {
        return None;
    }
    let makers: FxHashMap<Var, usize> =
        stretch.iter().zip(0..).map(|(inst, at)| (inst.outs[0], at)).collect();
    let operands = |at: usize| stretch[at].args.iter().filter_map(|arg| makers.get(&arg.var()?).copied());
    let mut is_result = vec![true; stretch.len()];
    (0..stretch.len()).flat_map(operands).for_each(|at| is_result[at] = false);
    let results: Vec<usize> = (0..stretch.len()).filter(|&at| is_result[at]).collect();
    if 2 * results.len() > loads {
        return None;
    }
    let (mut order, mut is_done) = (Vec::with_capacity(stretch.len()), vec![false; stretch.len()]);
    for result in results {
        let (mut pending, mut has_loaded) = (vec![result], false);
        while let Some(&index) = pending.last() {
            if let Some(operand) = operands(index).find(|&operand| !is_done[operand]) {
                pending.push(operand);
                continue;
            }
            let is_anchored = has_loaded && index == result && is_real(function, stretch[index].outs[0]);
            order.push(Step { index, is_anchored });
            has_loaded |= loads_reals(function, &stretch[index]);
            is_done[index] = true;
            pending.pop();
        }
    }
    Some(order)
}

impl Emitter<'_, '_> {
    /// Has a real or a pair computed here, and no later.
    pub fn anchor(&mut self, var: Var) {
        let room = StackSlotData::new(StackSlotKind::ExplicitSlot, 16, 4);
        let slot = *self.anchorage.get_or_insert_with(|| self.builder.create_sized_stack_slot(room));
        let value = self.values[var].expect("it has just been computed");
        self.builder.ins().stack_store(I64, value, slot, 0);
    }
}
