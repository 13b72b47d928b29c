//! Inserts the instructions that count references, given what holds each pointer.
//!
//! References are dropped as soon as they die, and an object that dies hands its fields' references
//! to the variables loaded from them, as in Reinking et al., "Perceus". See Note [Borrowing].

use super::liveness::{BEYOND, Liveness};
use super::overwrites::Overwrites;
use crate::ir::core::{Atom, FuncId, Place, Var, Vars};
use crate::ir::low::layout::{HeapKind, HeapLayout};
use crate::ir::low::set::Set;
use crate::ir::low::{Block, BlockId, Boxed, Function, Hold, Inst, Op, Program, Transfer};
use cranelift_entity::{EntitySet, SecondaryMap};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use std::collections::BTreeMap;

/// The most fields that unpacking an object releases inline.
const MOST_DROPPED_FIELDS: usize = 3;

/// How many dominating blocks are searched for what is known about a pointer.
const FARTHEST_FACT: usize = 24;

/// What a test or a use of a pointer has shown.
#[derive(Clone, Copy, PartialEq)]
enum Fact {
    Immediate,
    Boxed,
    /// Of an object or a cell.
    Case(u32),
}

/// How many references each variable must gain, or with -1 lose.
type Changes = BTreeMap<Var, isize>;

struct Counter<'a> {
    program: &'a Program,
    function: &'a Function,
    liveness: &'a Liveness,
    dominators: SecondaryMap<BlockId, BlockId>,
    /// The variables that are held through each one.
    children: SecondaryMap<Var, Vec<Var>>,
    /// Where a variable was loaded from, if that field never changes.
    fields: SecondaryMap<Var, Option<Place>>,
    facts: FxHashMap<(BlockId, Var), Fact>,
    doomed: EntitySet<BlockId>,
    live: Set,
    last_uses: SecondaryMap<Var, Option<usize>>,
    insts: SecondaryMap<BlockId, Vec<Inst>>,
}

/// The holds of the function and of its callees must be settled.
pub fn insert(program: &mut Program, id: FuncId, liveness: &Liveness, overwrites: &Overwrites) {
    let function = &program.functions[id];
    if function.vars.values().all(|ty| ty.heap().is_none()) {
        return;
    }
    let mut counter = Counter {
        program,
        function,
        liveness,
        dominators: function.dominators(&liveness.predecessors),
        children: SecondaryMap::new(),
        fields: SecondaryMap::new(),
        facts: FxHashMap::default(),
        doomed: function.doomed(),
        live: Set::default(),
        last_uses: SecondaryMap::new(),
        insts: SecondaryMap::new(),
    };
    for (var, hold) in function.holds.iter() {
        hold.parent().into_iter().for_each(|parent| counter.children[parent].push(var));
    }
    for inst in function.insts() {
        if let Op::Load(place) = inst.op
            && overwrites.of(place) == 0
            && !matches!(program.layouts[place.heap].kind, HeapKind::Array { .. })
        {
            counter.fields[inst.outs[0]] = Some(place);
        }
    }
    function.blocks.iter().for_each(|(id, block)| counter.block(id, block));
    let mut insts = counter.insts;
    for (block_id, block) in &mut program.functions[id].blocks {
        block.insts = std::mem::take(&mut insts[block_id]);
    }
}

impl Counter<'_> {
    fn block(&mut self, id: BlockId, block: &Block) {
        let function = self.function;
        if self.doomed.contains(id) {
            return self.doomed_block(id, block);
        }
        self.liveness.last_uses(function, block, &mut self.last_uses);
        self.live = self.liveness.live_in(id).clone();
        let unused = self.define(&block.params);
        self.settle(id, &unused, &[]);

        for (index, inst) in block.insts.iter().enumerate() {
            let (mut consumed, mut borrowed) = (Vars::new(), Vars::new());
            for (position, var) in function.pointers(&inst.args) {
                if self.program.inst_consumes(inst, position) { &mut consumed } else { &mut borrowed }
                    .push(var);
            }
            borrowed.sort_unstable();
            let dies = |var: &Var| self.last_uses[*var] == Some(index);
            let moved: Vars = consumed
                .iter()
                .copied()
                .filter(|var| dies(var) && borrowed.binary_search(var).is_err())
                .collect();
            borrowed.retain(|var| dies(var));
            self.settle(id, &moved, &consumed);
            self.append(id, inst);
            self.learn(id, inst);
            borrowed.extend(self.define(&inst.outs));
            self.settle(id, &borrowed, &[]);
        }
        self.exit(id, block);
    }

    /// A call that is about to be undefined has no need to tidy up. It drops no reference, so
    /// whatever was alive stays so.
    fn doomed_block(&mut self, id: BlockId, block: &Block) {
        for inst in &block.insts {
            for (index, var) in self.function.pointers(&inst.args) {
                if self.program.inst_consumes(inst, index) {
                    self.insts[id].push(Inst::new(&[], Op::Retain(Boxed::Perhaps), &[var.into()]));
                }
            }
            self.append(id, inst);
        }
        // A later store may take away what holds the argument.
        for (index, var) in self.function.pointers(&block.exit.args) {
            if self.program.exit_consumes(self.function, &block.exit, index) {
                self.insts[id].push(Inst::new(&[], Op::Retain(Boxed::Perhaps), &[var.into()]));
            }
        }
    }

    fn append(&mut self, block: BlockId, inst: &Inst) {
        self.insts[block].push(inst.clone());
        if matches!(inst.op, Op::Load(_))
            && self.function.is_pointer(inst.outs[0])
            && self.function.holds[inst.outs[0]] == Hold::Owned
        {
            self.insts[block].push(Inst::new(&[], Op::Retain(Boxed::Perhaps), &[inst.outs[0].into()]));
        }
    }

    /// Brings variables to life, and gives those that nothing uses.
    fn define(&mut self, vars: &[Var]) -> Vars {
        let mut pointers: Vars = vars.iter().copied().filter(|&var| self.function.is_pointer(var)).collect();
        pointers.iter().for_each(|&var| _ = self.live.insert(var));
        pointers.retain(|var| self.last_uses[*var].is_none());
        pointers
    }

    fn exit(&mut self, id: BlockId, block: &Block) {
        let (function, exit) = (self.function, &block.exit);
        let passed = || function.pointers(&exit.args);
        if let Transfer::Switch(_) | Transfer::Match(..) = exit.transfer {
            let at_end = self.live.clone();
            for (index, &target) in exit.targets.iter().enumerate() {
                if let (Transfer::Match(heap, cases), Some(Atom::Var(var))) =
                    (&exit.transfer, exit.args.first())
                {
                    let fact = arm_fact(&self.program.layouts[*heap], cases, index);
                    self.facts.extend(fact.map(|fact| ((target, *var), fact)));
                }
                if !self.doomed.contains(target) {
                    self.settle(target, &at_end.without(self.liveness.live_in(target)), &[]);
                    self.live = at_end.clone();
                }
            }
        } else {
            let consumed = passed().filter(|&(index, _)| self.program.exit_consumes(function, exit, index));
            let consumed: Vars = consumed.map(|arg| arg.1).collect();
            let dying: Vars =
                passed().map(|arg| arg.1).filter(|&var| self.last_uses[var] != Some(BEYOND)).collect();
            self.settle(id, &dying, &consumed);
        }
    }

    /// Whether a live variable has a reference of its own just now.
    fn has_reference(&self, mut var: Var) -> bool {
        loop {
            match self.function.holds[var] {
                Hold::Owned => return true,
                Hold::Lent => return false,
                Hold::Through(parent) if self.live.contains(parent) => return false,
                Hold::Through(parent) => var = parent,
            }
        }
    }

    /// Appends what it takes for some variables to die, and for a reference to be handed on for
    /// each mention in `consumed`.
    fn settle(&mut self, block: BlockId, dying: &[Var], consumed: &[Var]) {
        if dying.is_empty() && consumed.is_empty() {
            return;
        }
        let mut owners: Vars = dying.iter().copied().filter(|&var| self.has_reference(var)).collect();
        owners.sort_unstable();
        owners.dedup();
        for &var in dying {
            self.live.remove(var);
        }
        let mut changes = Changes::new();
        consumed.iter().for_each(|&var| *changes.entry(var).or_default() += 1);
        for &owner in &owners {
            *changes.entry(owner).or_default() -= 1;
            self.bequeath(owner, &mut changes);
        }
        let mut releases = Vec::new();
        for owner in owners {
            if changes[&owner] < 0 {
                self.release(block, owner, &mut changes, &mut releases);
            }
        }
        for (var, gain) in changes {
            let retain = Inst::new(&[], Op::Retain(self.boxed(block, var)), &[var.into()]);
            self.insts[block].extend((0..gain).map(|_| retain.clone()));
        }
        self.insts[block].extend(releases);
    }

    /// Gives a reference to each live variable that was held through a dead one.
    fn bequeath(&self, dead: Var, changes: &mut Changes) {
        for &child in &self.children[dead] {
            if self.live.contains(child) {
                *changes.entry(child).or_default() += 1;
            } else {
                self.bequeath(child, changes);
            }
        }
    }

    /// Whether a variable is to gain a reference, or one loaded from its fields at any depth is.
    fn inherits(&self, var: Var, changes: &Changes) -> bool {
        self.fields[var].is_some()
            && (changes.get(&var).is_some_and(|&gain| gain > 0)
                || (!self.live.contains(var)
                    && self.children[var].iter().any(|&child| self.inherits(child, changes))))
    }

    /// Drops a variable's reference, by unpacking its object if that saves counting or a call.
    fn release(&self, block: BlockId, var: Var, changes: &mut Changes, releases: &mut Vec<Inst>) {
        let heirs = self.children[var].iter().filter(|&&child| self.inherits(child, changes));
        let mut heirs: SmallVec<[(Place, Var); 4]> =
            heirs.filter_map(|&child| Some((self.fields[child]?, child))).collect();
        heirs.sort_by_key(|(place, _)| place.field);
        heirs.dedup_by_key(|(place, _)| place.field);
        let fact = heirs.first().map(|(place, _)| Fact::Case(place.case)).or_else(|| self.fact(block, var));
        let (Some(Fact::Case(case)), Some(heap)) = (fact, self.function.vars[var].heap()) else {
            return releases.push(Inst::new(&[], Op::Release(self.boxed(block, var)), &[var.into()]));
        };
        heirs.retain(|(place, _)| place.case == case);
        if self.program.layouts[heap].pointers(case).count() - heirs.len() > MOST_DROPPED_FIELDS {
            return releases.push(Inst::new(&[], Op::Release(Boxed::Surely), &[var.into()]));
        }
        let fields = heirs.iter().map(|(place, _)| place.field).collect();
        let args = [var].into_iter().chain(heirs.iter().map(|heir| heir.1)).map(Atom::Var).collect();
        releases.push(Inst { args, ..Inst::new(&[], Op::Unpack { case, fields, reuse: None }, &[]) });
        for (_, heir) in heirs {
            match changes.get_mut(&heir).filter(|gain| **gain > 0) {
                Some(gain) => *gain -= 1,
                None => self.release(block, heir, changes, releases),
            }
        }
    }

    fn learn(&mut self, block: BlockId, inst: &Inst) {
        let (subject, fact) = match (&inst.op, inst.args.first().and_then(|arg| arg.var())) {
            (Op::New(_, case), _) => (inst.outs[0], Fact::Case(*case)),
            (Op::NewArray(..) | Op::CopyArray(..), _) => (inst.outs[0], Fact::Boxed),
            (Op::Runtime(_), _) if !inst.outs.is_empty() => (inst.outs[0], Fact::Boxed),
            (Op::Length, Some(array)) => (array, Fact::Boxed),
            (Op::Load(place) | Op::Store(place) | Op::Exchange(place), Some(object)) => {
                let is_array = matches!(self.program.layouts[place.heap].kind, HeapKind::Array { .. });
                (object, if is_array { Fact::Boxed } else { Fact::Case(place.case) })
            }
            _ => return,
        };
        self.facts.insert((block, subject), fact);
    }

    fn fact(&self, block: BlockId, var: Var) -> Option<Fact> {
        let above = |&block: &BlockId| (block != BlockId::ENTRY).then(|| self.dominators[block]);
        let mut blocks = std::iter::successors(Some(block), above).take(FARTHEST_FACT);
        blocks.find_map(|block| self.facts.get(&(block, var))).copied()
    }

    fn boxed(&self, block: BlockId, var: Var) -> Boxed {
        match self.fact(block, var) {
            Some(Fact::Immediate) => Boxed::Never,
            Some(Fact::Boxed | Fact::Case(_)) => Boxed::Surely,
            None => Boxed::Perhaps,
        }
    }
}

/// What reaching an arm of a match shows about its subject.
fn arm_fact(layout: &HeapLayout, cases: &[i64], arm: usize) -> Option<Fact> {
    let fact = |case: u32| if layout.is_bare(case) { Fact::Immediate } else { Fact::Case(case) };
    if let Some(&case) = cases.get(arm) {
        return u32::try_from(case).ok().map(fact);
    }
    let mut others = (0..layout.cases.len() as u32).filter(|&case| !cases.contains(&case.into())).map(fact);
    let first = others.next()?;
    others.try_fold(first, |a, b| match (a, b) {
        (Fact::Immediate, Fact::Immediate) => Some(Fact::Immediate),
        (Fact::Immediate, _) | (_, Fact::Immediate) => None,
        _ => Some(Fact::Boxed),
    })
}
