//! The exits of blocks, and branches fused with their conditions.
//!
//! Note [Placement]
//! Cranelift orders blocks by its own walk of the graph, which puts a branch's *second* target
//! straight after it. So each branch is written with the target that should come next as its
//! second: the one that stays in a loop, or else the arm for a condition that holds.

use super::arithmetic::Test;
use super::calls::MOST_PARAMETERS;
use super::function::{Emitter, machine_type};
use crate::ir::core::{Atom, HeapId};
use crate::ir::low::{BlockId, Boxed, Exit, Inst, Op, Transfer};
use crate::primitive::Primitive;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I32;
use cranelift_codegen::ir::{Block, BlockArg, InstBuilder, JumpTableData, Value};
use cranelift_frontend::Switch;
use smallvec::SmallVec;

/// How many levels of `and`, `or` and `not` become branches.
const DEEPEST_CONDITION: u32 = 4;

/// The most cases that are compared one by one.
const LONGEST_CHAIN: usize = 4;

/// A block, and what to pass it.
#[derive(Clone)]
pub struct Edge(Block, SmallVec<[BlockArg; 4]>);

impl Edge {
    pub fn new(block: Block, args: &[Value]) -> Self {
        Self(block, args.iter().copied().map(BlockArg::Value).collect())
    }
}

impl From<Block> for Edge {
    fn from(block: Block) -> Self {
        Self::new(block, &[])
    }
}

impl<'a> Emitter<'_, 'a> {
    /// Cranelift's block for one of ours, which will now be written.
    pub fn block(&mut self, id: BlockId) -> Block {
        if let Some(label) = self.blocks[id].expand() {
            return label;
        }
        let block = &self.function.blocks[id];
        let is_cold = self.doomed.contains(id) && id != BlockId::ENTRY;
        let label = if is_cold { self.cold_block() } else { self.builder.create_block() };
        let carried = if id == BlockId::ENTRY { MOST_PARAMETERS } else { block.params.len() };
        for &param in block.params.iter().take(carried) {
            self.values[param] =
                self.builder.append_block_param(label, machine_type(self.function.vars[param])).into();
        }
        self.blocks[id] = label.into();
        label
    }

    /// The way to an arm. One that only jumps is skipped, or Cranelift would compute a loop's next
    /// index twice: for the test, and again for the jump.
    fn arm(&mut self, id: BlockId) -> Edge {
        let block = &self.function.blocks[id];
        let is_free =
            |inst: &Inst| matches!(inst.op, Op::Retain(Boxed::Never) | Op::Release(Boxed::Never) | Op::Keep);
        if block.exit.transfer == Transfer::Jump && block.insts.iter().all(is_free) {
            Edge::new(self.block(block.exit.targets[0]), &self.operands(&block.exit.args))
        } else {
            self.block(id).into()
        }
    }

    pub fn exit(&mut self, exit: &Exit) {
        match &exit.transfer {
            Transfer::Jump => {
                let edge = Edge::new(self.block(exit.targets[0]), &self.operands(&exit.args));
                self.jump(&edge);
            }
            Transfer::Switch(cases) if **cases == [0] => {
                let (then, otherwise) = (exit.targets[1], exit.targets[0]);
                let then_is_next = self.loop_depths[then] >= self.loop_depths[otherwise];
                let (then, otherwise) = (self.arm(then), self.arm(otherwise));
                self.branch_on(exit.args[0], &then, &otherwise, then_is_next);
            }
            Transfer::Switch(cases) => {
                let scrutinee = self.operand(exit.args[0]);
                let arms: Vec<_> = cases.iter().copied().zip(exit.targets.iter().copied()).collect();
                self.switch(scrutinee, &arms, exit.targets[cases.len()]);
            }
            Transfer::Match(heap, cases) => self.match_cases(*heap, exit.args[0], cases, &exit.targets),
            Transfer::Return => {
                let results = self.operands(&exit.args);
                self.return_values(&results);
            }
            Transfer::TailCall(callee) => self.tail_call(*callee, &exit.args),
            Transfer::Unreachable => {
                let bottom = self.bottom();
                self.jump(&bottom.into());
            }
        }
    }

    pub fn jump(&mut self, edge: &Edge) {
        self.builder.ins().jump(edge.0, &edge.1);
    }

    /// Goes to `away` if the flag is not zero, and on to `next` if it is. See Note [Placement].
    pub fn branch(&mut self, flag: Value, away: &Edge, next: &Edge) {
        self.builder.ins().brif(flag, away.0, &away.1, next.0, &next.1);
    }

    /// Goes to `away` if the flag is not zero, and otherwise on in a new block, as cold as this one.
    pub fn divert(&mut self, flag: Value, away: impl Into<Edge>) {
        let is_cold =
            self.builder.current_block().is_some_and(|block| self.builder.func.layout.is_cold(block));
        let next = if is_cold { self.cold_block() } else { self.builder.create_block() };
        self.branch(flag, &away.into(), &next.into());
        self.builder.switch_to_block(next);
    }

    /// Goes on in a block that the current one ends by jumping to.
    pub fn rejoin(&mut self, block: Block, args: &[Value]) {
        self.jump(&Edge::new(block, args));
        self.builder.switch_to_block(block);
    }

    pub fn branch_on(&mut self, condition: Atom, then: &Edge, otherwise: &Edge, then_is_next: bool) {
        self.branch_within(DEEPEST_CONDITION, condition, [then, otherwise], then_is_next);
    }

    fn branch_within(
        &mut self,
        depth: u32,
        condition: Atom,
        [then, otherwise]: [&Edge; 2],
        then_is_next: bool,
    ) {
        if let Atom::Int(n) = condition {
            return self.jump(if n == 0 { otherwise } else { then });
        }
        let definition = self.definition(condition);
        if let Some(Inst { op: Op::Primitive(primitive), args, .. }) = definition.filter(|_| depth > 0) {
            if let (Primitive::IntEqual, &[operand, Atom::Int(0)]) = (primitive, &args[..]) {
                return self.branch_within(depth - 1, operand, [otherwise, then], !then_is_next);
            }
            if matches!(primitive, Primitive::And | Primitive::Or) && self.is_bool(depth, condition) {
                let second = self.builder.create_block();
                if *primitive == Primitive::And {
                    self.branch_within(depth - 1, args[0], [&second.into(), otherwise], true);
                } else {
                    self.branch_within(depth - 1, args[0], [then, &second.into()], false);
                }
                self.builder.switch_to_block(second);
                return self.branch_within(depth - 1, args[1], [then, otherwise], then_is_next);
            }
        }
        let test = definition.and_then(|inst| Test::of(&inst.op, &inst.args));
        let test = test.unwrap_or(Test::Ints(IntCC::NotEqual, condition, Atom::Int(0)));
        let (test, away, next) =
            if then_is_next { (test.negated(), otherwise, then) } else { (test, then, otherwise) };
        let flag = self.test(test);
        self.branch(flag, away, next);
    }

    fn definition(&self, atom: Atom) -> Option<&'a Inst> {
        self.definitions[atom.var()?]
    }

    /// Whether it is a comparison, or `and` and `or` of them.
    fn is_bool(&self, depth: u32, atom: Atom) -> bool {
        self.definition(atom).is_some_and(|Inst { op, args, .. }| {
            let is_connective = matches!(op, Op::Primitive(Primitive::And | Primitive::Or));
            Test::of(op, args).is_some()
                || (is_connective && depth > 0 && args.iter().all(|&arg| self.is_bool(depth - 1, arg)))
        })
    }

    fn switch(&mut self, scrutinee: Value, arms: &[(i64, BlockId)], otherwise: BlockId) {
        if arms.len() > LONGEST_CHAIN {
            if self.jump_through_table(scrutinee, arms, otherwise).is_some() {
                return;
            }
            let mut table = Switch::new();
            for &(case, arm) in arms {
                if !table.entries().contains_key(&case.cast_unsigned().into()) {
                    table.set_entry(case.cast_unsigned().into(), self.block(arm));
                }
            }
            let otherwise = self.block(otherwise);
            return table.emit(&mut self.builder, scrutinee, otherwise);
        }
        let Some((&(case, arm), earlier)) = arms.split_last() else {
            let otherwise = self.arm(otherwise);
            return self.jump(&otherwise);
        };
        for &(case, arm) in earlier {
            let (equal, arm) = (self.builder.ins().icmp_imm_s(IntCC::Equal, scrutinee, case), self.arm(arm));
            self.divert(equal, arm);
        }
        let (condition, away, next) = if self.loop_depths[arm] > self.loop_depths[otherwise] {
            (IntCC::NotEqual, otherwise, arm)
        } else {
            (IntCC::Equal, arm, otherwise)
        };
        let flag = self.builder.ins().icmp_imm_s(condition, scrutinee, case);
        let (away, next) = (self.arm(away), self.arm(next));
        self.branch(flag, &away, &next);
    }

    /// Does a switch with one jump, if its cases are dense.
    fn jump_through_table(
        &mut self,
        scrutinee: Value,
        arms: &[(i64, BlockId)],
        otherwise: BlockId,
    ) -> Option<()> {
        let (first, last) = (arms.iter().map(|arm| arm.0).min()?, arms.iter().map(|arm| arm.0).max()?);
        let span = usize::try_from(last.checked_sub(first)?).ok().filter(|&span| span < 4 * arms.len())?;
        let mut entries = vec![otherwise; span + 1];
        arms.iter().rev().for_each(|&(case, arm)| entries[(case - first) as usize] = arm);
        let mut index = self.builder.ins().iadd_imm_s(scrutinee, first.wrapping_neg());
        if self.builder.func.dfg.value_type(index) != I32 {
            let is_beyond = self.builder.ins().icmp_imm_u(IntCC::UnsignedGreaterThan, index, span as i64);
            let otherwise = self.block(otherwise);
            self.divert(is_beyond, otherwise);
            index = self.builder.ins().ireduce(I32, index);
        }
        let mut edge = |id| {
            let block = self.block(id);
            self.builder.func.dfg.block_call(block, &[])
        };
        let (otherwise, entries) = (edge(otherwise), entries.into_iter().map(edge).collect::<Vec<_>>());
        let table = self.builder.create_jump_table(JumpTableData::new(otherwise, &entries));
        self.builder.ins().br_table(index, table);
        Some(())
    }

    /// Tells bare cases from boxed ones by the pointer, and reads the header only if it must.
    fn match_cases(&mut self, heap: HeapId, subject: Atom, cases: &[i64], targets: &[BlockId]) {
        let (layout, pointer) = (&self.unit.program.layouts[heap], self.operand(subject));
        let mut arms = vec![targets[cases.len()]; layout.cases.len()];
        for (&case, &target) in cases.iter().zip(targets).rev() {
            arms.get_mut(case as usize).into_iter().for_each(|arm| *arm = target);
        }
        let (mut bare, mut boxed) = (Vec::new(), Vec::new());
        for (case, arm) in (0..).zip(arms) {
            if layout.is_bare(case) {
                bare.push((case.into(), arm))
            } else {
                boxed.push((layout.shape(case) as i64, arm))
            }
        }
        // Each side has an arm for all else, and lists only the cases that go elsewhere.
        let [bare, boxed] = [bare, boxed].map(|mut arms: Vec<(i64, BlockId)>| {
            let otherwise = arms.iter().map(|arm| arm.1).max()?;
            arms.retain(|arm| arm.1 != otherwise);
            Some((arms, otherwise))
        });
        let on_shape = |this: &mut Self, (arms, otherwise): &(Vec<_>, _)| {
            let shape = this.shape_of(pointer);
            let shape = this.builder.ins().ireduce(I32, shape);
            this.switch(shape, arms, *otherwise);
        };
        let (bare, boxed) = match (bare, boxed) {
            (Some(bare), Some(boxed)) => (bare, boxed),
            (None, Some(boxed)) => return on_shape(self, &boxed),
            (Some((arms, otherwise)), None) => return self.switch(pointer, &arms, otherwise),
            (None, None) => return self.switch(pointer, &[], targets[cases.len()]),
        };
        let [to_bare, to_boxed] = [&bare, &boxed].map(|(arms, otherwise)| {
            if arms.is_empty() { self.arm(*otherwise) } else { self.builder.create_block().into() }
        });
        if self.loop_depths[bare.1] > self.loop_depths[boxed.1] {
            let is_boxed = self.compare_with_bare(IntCC::UnsignedGreaterThan, pointer, heap);
            self.branch(is_boxed, &to_boxed, &to_bare);
        } else {
            let is_bare = self.is_bare(pointer, heap);
            self.branch(is_bare, &to_bare, &to_boxed);
        }
        if !bare.0.is_empty() {
            self.builder.switch_to_block(to_bare.0);
            self.switch(pointer, &bare.0, bare.1);
        }
        if !boxed.0.is_empty() {
            self.builder.switch_to_block(to_boxed.0);
            on_shape(self, &boxed);
        }
    }
}
