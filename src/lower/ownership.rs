//! Decides what keeps each pointer alive, so that as few as possible need a reference of their own.
//!
//! Parameters are inferred as in Ullrich and de Moura, "Counting Immutable Beans": one is borrowed
//! unless the function keeps it, rebuilds it, or needs it owned for a tail call.
//!
//! Note [Borrowing]
//! Beyond that paper, a pointer that is loaded from an object is held *through* that object, and so
//! is a block parameter whose arguments can all be reached from one variable that is live there.
//! Such a pointer has no reference while any variable that it is held through is live. When the
//! last of them dies, it takes one. So whether it has one depends only on liveness, all paths to a
//! block agree, and borrowing never keeps an object alive for longer.
//!
//! ```text
//! row = load m, i        held through m, which the next iteration uses:
//! x = load row, j        nothing is counted
//!
//! t = load l.tail        held through l, which dies here:
//! unpack l, t            t takes over from it
//! ```

use super::calls::shared_with_calls;
use super::liveness::Liveness;
use super::overwrites::{Overwrites, Places};
use crate::ir::core::{Atom, FuncId, HeapId, Var};
use crate::ir::low::layout::HeapKind;
use crate::ir::low::{BlockId, Exit, Function, Hold, Op, Program, Transfer};
use cranelift_entity::{EntitySet, SecondaryMap};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeSet;

/// The longest chain of variables held through one another, which bounds each walk along one.
const LONGEST_CHAIN: usize = 16;

/// Sets the holds of the functions of a recursive group, whose callees have theirs. Gives the
/// liveness of each.
pub fn infer(
    program: &mut Program,
    group: &[FuncId],
    overwrites: &Overwrites,
    growing: &EntitySet<HeapId>,
) -> Vec<Liveness> {
    let mut callers: FxHashMap<FuncId, Vec<usize>> = FxHashMap::default();
    let (mut lives, mut exposures, mut shared) = (Vec::new(), Vec::new(), Vec::new());
    for (index, &id) in group.iter().enumerate() {
        let function = &mut program.functions[id];
        function.blocks[BlockId::ENTRY].params.iter().for_each(|&param| function.holds[param] = Hold::Lent);
        // A function depends on its own parameters as well as on its callees'.
        function.callees().chain([id]).for_each(|callee| callers.entry(callee).or_default().push(index));
        let liveness = Liveness::new(function);
        exposures.push(overwrites.exposure(function, &liveness));
        shared.push(shared_with_calls(function, &liveness, growing, |callee| callee == id));
        lives.push(liveness);
    }
    let mut stale: BTreeSet<usize> = (0..group.len()).collect();
    while let Some(index) = stale.pop_first() {
        let id = group[index];
        let function = &program.functions[id];
        program.functions[id].holds =
            Holds::new(function, &lives[index], &exposures[index], overwrites).solve();
        for (owner, param) in parameters_to_own(program, id, &lives[index], &shared[index]) {
            if owner != program.entry && program.functions[owner].holds[param] != Hold::Owned {
                program.functions[owner].holds[param] = Hold::Owned;
                stale.extend(&callers[&owner]);
            }
        }
    }
    lives
}

/// The parameters that should be owned, of this function and of those that it calls last.
fn parameters_to_own(
    program: &Program,
    id: FuncId,
    liveness: &Liveness,
    shared: &EntitySet<Var>,
) -> Vec<(FuncId, Var)> {
    let function = &program.functions[id];
    // Whatever takes an object apart and builds another like it can free the old one as it goes.
    let builds = |op: &Op| if let Op::New(heap, _) = *op { Some(heap) } else { None };
    let mut rebuilt: FxHashSet<HeapId> = function.insts().filter_map(|inst| builds(&inst.op)).collect();
    rebuilt.retain(|&heap| program.layouts[heap].kind == HeapKind::Object);

    let (mut owned, mut wanted) = (Vec::new(), Vec::new());
    let mut parameters = SecondaryMap::new();
    for (block_id, block) in &function.blocks {
        block
            .params
            .iter()
            .enumerate()
            .for_each(|(index, &param)| parameters[param] = Some((block_id, index)));
        for inst in &block.insts {
            let rebuilds = matches!(inst.op, Op::Load(place) if rebuilt.contains(&place.heap));
            let pointers = function.pointers(&inst.args);
            wanted.extend(
                pointers
                    .filter(|&(index, _)| rebuilds || program.inst_consumes(inst, index))
                    .map(|arg| arg.1),
            );
        }
        for (index, var) in function.pointers(&block.exit.args) {
            if program.exit_consumes(function, &block.exit, index) {
                wanted.push(var);
            } else if let Transfer::TailCall(callee) = block.exit.transfer
                && function.holds[var] != Hold::Lent
            {
                owned.push((callee, program.functions[callee].params()[index]));
            }
        }
    }
    while let Some(var) = wanted.pop() {
        match parameters[var].take().filter(|_| !shared.contains(var)) {
            Some((BlockId::ENTRY, _)) => owned.push((id, var)),
            Some((block, index)) => {
                let args =
                    liveness.predecessors[block].iter().map(|&from| function.blocks[from].exit.args[index]);
                wanted.extend(args.filter_map(Atom::var));
            }
            None => {}
        }
    }
    owned
}

/// The holds of one function, given those of its parameters.
struct Holds<'a> {
    function: &'a Function,
    liveness: &'a Liveness,
    exposure: &'a SecondaryMap<Var, Places>,
    overwrites: &'a Overwrites,
    holds: SecondaryMap<Var, Hold>,
    /// The fields on the way to each borrowed pointer that something overwrites.
    fragile: SecondaryMap<Var, Places>,
    /// What the ends of loops have shown about the parameters of their headers.
    must_own: EntitySet<Var>,
    fragile_in_loop: SecondaryMap<Var, Places>,
}

impl<'a> Holds<'a> {
    fn new(
        function: &'a Function,
        liveness: &'a Liveness,
        exposure: &'a SecondaryMap<Var, Places>,
        overwrites: &'a Overwrites,
    ) -> Self {
        Self {
            function,
            liveness,
            exposure,
            overwrites,
            holds: function.holds.clone(),
            fragile: SecondaryMap::new(),
            must_own: EntitySet::new(),
            fragile_in_loop: SecondaryMap::new(),
        }
    }

    /// Assumes that each loop can go on borrowing what it starts with, until shown otherwise.
    fn solve(mut self) -> SecondaryMap<Var, Hold> {
        loop {
            self.propagate();
            if self.loops_agree() {
                return self.holds;
            }
        }
    }

    fn propagate(&mut self) {
        let function = self.function;
        for (id, block) in &function.blocks {
            for (index, &param) in block.params.iter().enumerate() {
                if id != BlockId::ENTRY && function.is_pointer(param) {
                    self.parameter(id, index, param);
                }
            }
            for inst in &block.insts {
                if let Op::Global(_) | Op::String(_) = inst.op {
                    self.holds[inst.outs[0]] = Hold::Lent;
                } else if let (Op::Load(place), Some(&Atom::Var(parent))) = (&inst.op, inst.args.first())
                    && function.is_pointer(inst.outs[0])
                {
                    let hold =
                        if self.holds[parent] == Hold::Lent { Hold::Lent } else { Hold::Through(parent) };
                    self.borrow(inst.outs[0], hold, self.fragile[parent] | self.overwrites.of(*place));
                }
            }
        }
    }

    fn parameter(&mut self, block: BlockId, index: usize, param: Var) {
        let mut hold = if self.must_own.contains(param) { Hold::Owned } else { Hold::Lent };
        let mut fragile = self.fragile_in_loop[param];
        for &from in self.liveness.predecessors[block].iter().filter(|&&from| from < block) {
            let exit = &self.function.blocks[from].exit;
            if let Atom::Var(arg) = exit.args[index] {
                hold = meet(hold, self.anchor(arg, param, exit));
                fragile |= self.fragile[arg];
            }
        }
        self.borrow(param, hold, fragile);
    }

    /// Gives a variable this hold, if that is safe.
    fn borrow(&mut self, var: Var, hold: Hold, fragile: Places) {
        let too_long = matches!(hold, Hold::Through(parent) if self.chain(parent).count() >= LONGEST_CHAIN);
        let owned = hold == Hold::Owned || too_long || fragile & self.exposure[var] != 0;
        (self.holds[var], self.fragile[var]) = if owned { (Hold::Owned, 0) } else { (hold, fragile) };
    }

    /// A variable, and those that it is held through.
    fn chain(&self, var: Var) -> impl Iterator<Item = Var> {
        std::iter::successors(Some(var), |&var| self.holds[var].parent())
    }

    /// How a parameter could be held, if this jump were the only one to its block.
    fn anchor(&self, arg: Var, param: Var, jump: &Exit) -> Hold {
        let (block, is_lent) = (jump.targets[0], self.holds[arg] == Hold::Lent);
        if let Some(keeper) = self.function.keepers[param]
            && (is_lent || self.chain(arg).any(|var| jump.args[keeper] == var.into()))
        {
            return Hold::Through(self.function.blocks[block].params[keeper]);
        }
        if is_lent {
            return Hold::Lent;
        }
        let live = self.liveness.live_in(block);
        self.chain(arg).find(|&var| live.contains(var)).map_or(Hold::Owned, Hold::Through)
    }

    fn loops_agree(&mut self) -> bool {
        let (function, mut agree) = (self.function, true);
        for (id, block) in &function.blocks {
            let (Transfer::Jump, &[header]) = (&block.exit.transfer, &block.exit.targets[..]) else {
                continue;
            };
            for (index, arg) in function.pointers(&block.exit.args).filter(|_| header <= id) {
                let param = function.blocks[header].params[index];
                let hold = self.holds[param];
                if meet(hold, self.anchor(arg, param, &block.exit)) != hold {
                    self.must_own.insert(param);
                    agree = false;
                } else if hold != Hold::Owned && self.fragile[arg] & !self.fragile[param] != 0 {
                    self.fragile_in_loop[param] |= self.fragile[arg];
                    agree = false;
                }
            }
        }
        agree
    }
}

/// The best hold that suits two arguments.
fn meet(a: Hold, b: Hold) -> Hold {
    match (a, b) {
        (Hold::Lent, other) | (other, Hold::Lent) => other,
        _ if a == b => a,
        _ => Hold::Owned,
    }
}
