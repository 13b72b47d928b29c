//! Tail recursion modulo constructor, as in Leijen and Lorenzen, "Tail Recursion Modulo Context".
//!
//! A function that only wraps the results of a call to itself in new objects makes them first, with
//! a *hole* for each result, and goes round a loop to fill those. Nothing else can reach an object
//! until its holes are filled, and a failure frees nothing, so no hole is ever seen.
//!
//! ```text
//! block0(l):                      block0(first): root = hole; jump block1(first, root)
//!   …                             block1(l, h): …
//!   r = call map rest               x = new y, #0; next = hole_in x; fill h, x
//!   x = new y, r                    jump block1(rest, next)
//!   return x
//!   …                               …
//!   return #0                       fill h, #0; x = filled root; return x
//! ```

use crate::ir::core::build::atoms;
use crate::ir::core::{Atom, Atoms, FuncId, Place, Ty, Var, Vars};
use crate::ir::low::layout::{HeapKind, Layouts};
use crate::ir::low::{Block, BlockId, Exit, Function, Inst, Op, Transfer};
use cranelift_entity::EntityRef;
use rustc_hash::FxHashSet;

/// The most results that a function may have, which bounds the work for each operand.
const MOST_RESULTS: usize = 16;

/// A block that ends in a call to its own function, and then only builds on the results.
struct Site {
    call: usize,
    /// For each result that is wrapped: the innermost object, and its field.
    holes: Vec<Option<(Var, Place)>>,
}

/// `in_group` tells the functions that are in a recursive group with this one.
pub fn loop_through_holes(
    function: &mut Function,
    id: FuncId,
    layouts: &Layouts,
    in_group: impl Fn(FuncId) -> bool,
) {
    // With a hole to fill afterwards, that would no longer be a tail call.
    let calls_partner =
        |block: &Block| block.last_callee().is_some_and(|callee| callee != id && in_group(callee));
    if function.results.len() > MOST_RESULTS || function.blocks.values().any(calls_partner) {
        return;
    }
    let sites: Vec<Option<Site>> = function.blocks.values().map(|block| site(block, id, layouts)).collect();
    let is_wrapped = |&result: &usize| sites.iter().flatten().any(|site| site.holes[result].is_some());
    let wrapped: Vec<usize> = (0..function.results.len()).filter(is_wrapped).collect();
    if wrapped.is_empty() {
        return;
    }
    let mut params: Vars = function.params().into();
    let calls = || {
        function
            .blocks
            .values()
            .zip(&sites)
            .filter_map(|(block, site)| Some(&block.insts[site.as_ref()?.call]))
    };
    let changes = |&index: &usize| calls().any(|call| call.args[index] != params[index].into());
    let changing: Vec<usize> = (0..params.len()).filter(changes).collect();

    let [roots, holes]: [Vars; 2] =
        [(); 2].map(|()| wrapped.iter().map(|_| function.vars.push(Ty::Int)).collect());
    let mut blocks: Vec<Block> =
        std::mem::take(&mut function.blocks).into_iter().map(|(_, block)| block).collect();
    blocks[0].params = changing.iter().map(|&index| params[index]).chain(holes.iter().copied()).collect();
    changing.iter().for_each(|&index| params[index] = function.vars.push(function.vars[params[index]]));
    let first: Atoms =
        changing.iter().map(|&index| params[index]).chain(roots.iter().copied()).map(Atom::Var).collect();
    let insts = roots.iter().map(|&root| Inst::new(&[root], Op::Hole, &[])).collect();
    let header = BlockId::new(1);
    function.blocks.push(Block { params, insts, exit: Exit::new(Transfer::Jump, &first, &[header]) });

    for (mut block, site) in blocks.into_iter().zip(sites) {
        block.exit.targets.iter_mut().for_each(|target| *target = BlockId::new(target.index() + 1));
        if let Some(site) = site {
            let call = block.insts.remove(site.call);
            let mut next: Atoms = changing.iter().map(|&index| call.args[index]).collect();
            for (&result, &hole) in wrapped.iter().zip(&holes) {
                let inner = site.holes[result].map(|inner| {
                    let next = function.vars.push(Ty::Int);
                    move_hole(&mut block, inner, result, [hole, next]);
                    next
                });
                next.push(inner.unwrap_or(hole).into());
            }
            block.exit = Exit::new(Transfer::Jump, &next, &[header]);
        } else if block.exit.transfer == Transfer::Return {
            for ((&result, &hole), &root) in wrapped.iter().zip(&holes).zip(&roots) {
                let whole = function.vars.push(function.results[result]);
                let last = std::mem::replace(&mut block.exit.args[result], whole.into());
                block.insts.push(Inst::new(&[], Op::Fill, &[hole.into(), last]));
                block.insts.push(Inst::new(&[whole], Op::Filled, &[root.into()]));
            }
        }
        function.blocks.push(block);
    }
}

/// Fills `hole` with what the block returns as this result, and leaves `next` in the innermost object.
fn move_hole(block: &mut Block, (object, place): (Var, Place), result: usize, [hole, next]: [Var; 2]) {
    let new = block.insts.iter().rposition(|inst| inst.outs[..] == [object]).expect("the site makes it");
    block.insts[new].args[place.field as usize] = Atom::Immediate(0);
    block.insts.insert(new + 1, Inst::new(&[next], Op::HoleIn(place), &[object.into()]));
    block.insts.push(Inst::new(&[], Op::Fill, &[hole.into(), block.exit.args[result]]));
}

fn site(block: &Block, id: FuncId, layouts: &Layouts) -> Option<Site> {
    let call = block.insts.iter().rposition(|inst| !commutes_with_calls(&inst.op, layouts))?;
    if block.exit.transfer != Transfer::Return || block.insts[call].op != Op::Call(id) {
        return None;
    }
    // What stands for each result so far, and what has been wrapped and must not be used again.
    let (mut outermost, mut inner) = (atoms(&block.insts[call].outs), FxHashSet::default());
    let mut holes = vec![None; outermost.len()];
    for inst in &block.insts[call + 1..] {
        let mut wraps = false;
        for (field, arg) in (0..).zip(&inst.args) {
            if inner.contains(arg) {
                return None;
            }
            let Some(result) = outermost.iter().position(|outer| outer == arg) else { continue };
            let (&Op::New(heap, case), false) = (&inst.op, wraps) else { return None };
            let place = Place { heap, case, field };
            layouts.field(place).ty.heap()?;
            holes[result].get_or_insert((inst.outs[0], place));
            inner.insert(std::mem::replace(&mut outermost[result], inst.outs[0].into()));
            wraps = true;
        }
    }
    (outermost == block.exit.args).then_some(Site { call, holes })
}

fn commutes_with_calls(op: &Op, layouts: &Layouts) -> bool {
    // The reals of an object may be adjoints, which are stored to.
    if let Op::Load(place) = *op {
        return layouts[place.heap].kind == HeapKind::Object && layouts.field(place).ty != Ty::Real;
    }
    op.is_removable()
}
