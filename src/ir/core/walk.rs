//! Traversals and questions that every pass over Core needs.

use super::{Ad, Atom, Block, Effects, FuncId, Function, HeapId, Loop, Op, Range, Stmt, Ty, Var};
use cranelift_entity::PrimaryMap;
use rustc_hash::FxHashSet;
use smallvec::SmallVec;

impl Function {
    pub fn types_of(&self, vars: &[Var]) -> Vec<Ty> {
        vars.iter().map(|&var| self.vars[var]).collect()
    }

    pub fn parameter_types(&self) -> Vec<Ty> {
        self.types_of(&self.body.params)
    }

    /// A function that is called as this one is, and has no statements.
    pub fn signature(&self) -> Function {
        let vars: PrimaryMap<Var, Ty> = self.body.params.iter().map(|&param| self.vars[param]).collect();
        let body = Block { params: vars.keys().collect(), ..Block::default() };
        Function { vars, results: self.results.clone(), body, is_half: self.is_half, ..Function::default() }
    }

    /// An immediate pointer belongs to no heap in particular, and is given the first.
    pub fn type_of(&self, atom: Atom) -> Ty {
        match atom {
            Atom::Var(var) => self.vars[var],
            Atom::Int(_) => Ty::Int,
            Atom::Real(_) => Ty::Real,
            Atom::Immediate(_) => Ty::Pointer(HeapId::from_u32(0)),
        }
    }
}

impl Block {
    /// Visits every statement at any depth, each before those nested in it.
    pub fn walk<'a>(&'a self, visit: &mut impl FnMut(&'a Stmt)) {
        self.stmts.iter().for_each(|stmt| stmt.walk(visit));
    }

    /// The same, but for the blocks that always fail.
    pub fn walk_unless_failing<'a>(&'a self, visit: &mut impl FnMut(&'a Stmt)) {
        for stmt in self.stmts.iter().filter(|_| !self.always_fails()) {
            visit(stmt);
            stmt.blocks.iter().for_each(|block| block.walk_unless_failing(visit));
        }
    }

    pub fn walk_mut(&mut self, visit: &mut impl FnMut(&mut Stmt)) {
        for stmt in &mut self.stmts {
            visit(stmt);
            stmt.blocks.iter_mut().for_each(|block| block.walk_mut(visit));
        }
    }

    /// Visits every use of a variable at any depth.
    pub fn uses(&self, visit: &mut impl FnMut(Var)) {
        self.stmts.iter().for_each(|stmt| stmt.uses(visit));
        self.yields.iter().filter_map(|atom| atom.var()).for_each(visit);
    }

    /// The variables that it binds at any depth.
    pub fn bound(&self) -> FxHashSet<Atom> {
        let mut bound: FxHashSet<Atom> = self.params.iter().map(|&param| param.into()).collect();
        self.walk(&mut |stmt| {
            let params = stmt.blocks.iter().flat_map(|block| &block.params);
            bound.extend(stmt.outs.iter().chain(params).map(|&var| Atom::from(var)));
        });
        bound
    }

    /// Whether a statement at any depth passes a test.
    pub fn any(&self, test: &impl Fn(&Stmt) -> bool) -> bool {
        self.stmts.iter().any(|stmt| stmt.any(test))
    }

    /// The number of statements at any depth.
    pub fn size(&self) -> usize {
        let mut size = 0;
        self.walk(&mut |_| size += 1);
        size
    }

    /// Whether it ends in a check that cannot pass.
    pub fn always_fails(&self) -> bool {
        self.stmts.last().and_then(Stmt::as_check).is_some_and(|check| check.condition == Atom::Int(0))
    }

    /// Whether it fails and shows nothing else, unlike some work that ends in `exit`.
    pub fn only_fails(&self) -> bool {
        let shows = Effects::PRINTS | Effects::EXTERNAL | Effects::CALLS;
        self.always_fails() && !self.any(&|stmt| stmt.op.effects().intersects(shows))
    }

    /// The last statement, if the block yields exactly its results. See Note [Tail calls].
    pub fn tail(&self) -> Option<&Stmt> {
        self.stmts
            .last()
            .filter(|last| last.outs.iter().map(|&out| Atom::Var(out)).eq(self.yields.iter().copied()))
    }

    /// Visits the calls in tail position, given that this block is in tail position.
    pub fn tail_calls<'a>(&'a self, visit: &mut impl FnMut(FuncId, &'a Stmt)) {
        let Some(last) = self.tail() else { return };
        if let Op::Call(callee) = last.op {
            visit(callee, last);
        } else if let Op::Switch(_) = last.op {
            last.blocks.iter().for_each(|arm| arm.tail_calls(visit));
        }
    }
}

impl Stmt {
    /// Visits it, and then those nested in it.
    pub fn walk<'a>(&'a self, visit: &mut impl FnMut(&'a Stmt)) {
        visit(self);
        self.blocks.iter().for_each(|block| block.walk(visit));
    }

    /// A counted loop that holds no other loop, and calls nothing unless it is to fail.
    pub fn as_innermost_for(&self) -> Option<(Range, Loop<'_>)> {
        let mut is_innermost = true;
        let (range, each) = self.as_for()?;
        each.body.walk_unless_failing(&mut |stmt| {
            is_innermost &= !stmt.is_loop()
                && !stmt.op.effects().contains(Effects::CALLS)
                && !matches!(stmt.op, Op::Kernel(_));
        });
        is_innermost.then_some((range, each))
    }

    /// Whether it, or a statement nested in it, passes a test.
    pub fn any(&self, test: &impl Fn(&Stmt) -> bool) -> bool {
        test(self) || self.blocks.iter().any(|block| block.any(test))
    }

    pub fn uses(&self, visit: &mut impl FnMut(Var)) {
        self.args.iter().filter_map(|atom| atom.var()).for_each(&mut *visit);
        self.blocks.iter().for_each(|block| block.uses(visit));
    }
}

impl Op {
    /// The index of the block that a switch with these cases runs.
    pub fn arm_for(cases: &[i64], value: i64) -> usize {
        cases.iter().position(|&case| case == value).unwrap_or(cases.len())
    }

    /// The functions that the operation may run.
    pub fn callees(&self) -> SmallVec<[FuncId; 2]> {
        if !self.effects().contains(Effects::CALLS) {
            return SmallVec::new();
        }
        self.clone().callees_mut().into_iter().map(|callee| *callee).collect()
    }

    pub fn callees_mut(&mut self) -> SmallVec<[&mut FuncId; 2]> {
        let mut callees = SmallVec::new();
        if let Op::Call(function)
        | Op::Ad(Ad::Derive { function, .. } | Ad::Checkpoint(function) | Ad::Detached(function))
        | Op::Ad(Ad::Handle(_, function) | Ad::Rehearse { function, .. }) = self
        {
            callees.push(function);
        } else if let Op::Ad(Ad::WithGradient { value, gradient, .. }) = self {
            callees.extend([value, gradient]);
        }
        callees
    }
}
