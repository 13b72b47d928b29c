//! Which pointer fields may be overwritten, and when.
//!
//! Overwriting a field drops its reference, which may free what was loaded from it. So a pointer
//! that was reached through such a field can be borrowed only while no store to that field can run.

use super::liveness::Liveness;
use crate::ir::core::graph::CallGraph;
use crate::ir::core::{FuncId, Place, Var};
use crate::ir::low::set::Set;
use crate::ir::low::{Function, Op, Program, Transfer};
use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;

/// A set of fields, a bit each. Beyond 64 they share bits, which only costs some counting.
pub type Places = u64;

/// The pointer fields that a program overwrites, and which functions may do so.
pub struct Overwrites {
    places: FxHashMap<Place, Places>,
    /// What a call of each function may overwrite.
    by_function: SecondaryMap<FuncId, Places>,
}

impl Overwrites {
    pub fn new(program: &Program, graph: &CallGraph) -> Self {
        let mut places = FxHashMap::default();
        let mut by_function = SecondaryMap::new();
        for group in &graph.groups {
            let mut written = 0;
            for &id in group {
                graph.callees[id].iter().for_each(|&callee| written |= by_function[callee]);
                for inst in program.functions[id].insts() {
                    if let Op::Exchange(place) = inst.op {
                        let fresh: Places = 1 << (places.len() % Places::BITS as usize);
                        written |= *places.entry(place).or_insert(fresh);
                    }
                }
            }
            group.iter().for_each(|&id| by_function[id] = written);
        }
        Self { places, by_function }
    }

    /// The set of just this field, or the empty one if nothing ever overwrites it.
    pub fn of(&self, place: Place) -> Places {
        self.places.get(&place).copied().unwrap_or(0)
    }

    /// For each pointer, the fields that may be overwritten between its definition and the end of
    /// its last use.
    pub fn exposure(&self, function: &Function, liveness: &Liveness) -> SecondaryMap<Var, Places> {
        let mut exposure = SecondaryMap::new();
        let mut last_uses = SecondaryMap::new();
        // For each set of fields, what outlived the latest block that overwrites them.
        let (mut survivors, none) = (FxHashMap::<Places, Set>::default(), Set::new(function.vars.len()));
        for (id, block) in function.blocks.iter().filter(|_| !self.places.is_empty()) {
            liveness.last_uses(function, block, &mut last_uses);
            // Going backwards, the nearest instruction ahead that overwrites each field.
            let mut ahead: Vec<(usize, Places)> = Vec::new();
            let mut expose = |vars: &[Var], ahead: &[(usize, Places)]| {
                for &var in vars {
                    let during = ahead.iter().filter(|(index, _)| Some(*index) <= last_uses[var]);
                    during.for_each(|(_, places)| exposure[var] |= places);
                }
            };
            if let Transfer::TailCall(callee) = block.exit.transfer {
                ahead.push((block.insts.len(), self.by_function[callee]));
            }
            for (index, inst) in block.insts.iter().enumerate().rev() {
                expose(&inst.outs, &ahead);
                let written = if let Op::Exchange(place) = inst.op {
                    self.of(place)
                } else if let Op::Call(callee) = inst.op {
                    self.by_function[callee]
                } else {
                    continue;
                };
                ahead.iter_mut().for_each(|(_, places)| *places &= !written);
                ahead.push((index, written));
                ahead.retain(|&(_, places)| places != 0);
            }
            expose(&block.params, &ahead);
            let live_in = liveness.live_in(id);
            let used: Vec<Var> =
                block.used(function).map(|(_, var)| var).filter(|&var| live_in.contains(var)).collect();
            expose(&used, &ahead);
            let written = ahead.iter().fold(0, |all, (_, places)| all | places);
            if written != 0 {
                // Those that the block defines are exposed only to what follows them.
                let mut through = liveness.live_out(function, block);
                block.defined().for_each(|var| _ = through.remove(var));
                let exposed = survivors.insert(written, through.clone());
                for var in through.without(exposed.as_ref().unwrap_or(&none)) {
                    exposure[var] |= written;
                }
            }
        }
        exposure
    }
}
