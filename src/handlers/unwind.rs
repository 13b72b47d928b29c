//! Makes a variant of each function for each set of failures that its callers catch.
//!
//! The set is first cut down to what the function can do, so a function that cannot fail in those
//! ways keeps its signature, and a check that nothing catches stays a check. The functions of one
//! recursive group count as failing alike, which keeps the tail calls between them.
//!
//! A variant may return a failure that was not asked for, since every handler passes on what it
//! does not want. That lets the number of variants be bounded.

use super::exits::{Exit, OpenBlock, Test, zeros};
use crate::ir::core::build::{Builder, atoms};
use crate::ir::core::graph::CallGraph;
use crate::ir::core::{
    Ad, Atom, Atoms, Block, Direction, FuncId, Function, Op, Program, Runtime, Stmt, Substitution, Ty, Var,
    Vars,
};
use crate::primitive::Primitive;
use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;

/// Past this many variants of one function, the next returns all its failures.
const MOST_VARIANTS: usize = 6;

/// A set of sorts of failure, one to a bit.
pub type Classes = u64;

/// One sort of handler, and the failures that it is for.
pub trait Rules: Sized {
    /// The words of a failure.
    fn failure(&self) -> Vec<Ty>;

    /// How a statement can fail, if the functions that it runs can fail in the ways `inner`.
    fn classes(&self, program: &Program, stmt: &Stmt, inner: Classes) -> Classes;

    /// Writes other code for a statement without blocks, unless it needs no more than variants of
    /// its callees. Says whether it did.
    fn rewrite(unwinder: &mut Unwinder<Self>, stmt: &Stmt) -> bool;
}

pub struct Unwinder<'a, R> {
    pub program: &'a mut Program,
    pub rules: R,
    pub failure: Vec<Ty>,
    /// Anything, for a function that is made on the way.
    may_fail: SecondaryMap<FuncId, Classes>,
    variants: FxHashMap<(FuncId, Classes), FuncId>,
    counts: SecondaryMap<FuncId, usize>,
    pending: Vec<(FuncId, Classes)>,

    /// That of which a variant is being written.
    pub original: FuncId,
    /// What the variant returns rather than reports.
    pub caught: Classes,
    pub builder: Builder,
    /// Those of the current block.
    exits: Vec<Exit>,
    /// For the results of the statements that have been replaced.
    replaced: Substitution,
}

/// Whether the program has such an operation.
pub fn uses(program: &Program, test: impl Fn(&Op) -> bool + Copy) -> bool {
    program.functions.values().any(|function| function.body.any(&|stmt| test(&stmt.op)))
}

pub fn unwind<R: Rules>(program: &mut Program, rules: R) {
    let mut may_fail = SecondaryMap::with_default(Classes::MAX);
    for group in &CallGraph::new(program, &[program.entry]).groups {
        group.iter().for_each(|&function| may_fail[function] = 0);
        let mut classes = 0;
        for &function in group {
            program.functions[function].body.walk(&mut |stmt| {
                let inner = stmt.op.callees().iter().fold(0, |all, &callee| all | may_fail[callee]);
                classes |= rules.classes(program, stmt, inner);
            });
        }
        group.iter().for_each(|&function| may_fail[function] = classes);
    }
    let mut unwinder = Unwinder {
        original: program.entry,
        program,
        failure: rules.failure(),
        rules,
        may_fail,
        variants: FxHashMap::default(),
        counts: SecondaryMap::new(),
        pending: Vec::new(),
        caught: 0,
        builder: Builder::default(),
        exits: Vec::new(),
        replaced: Substitution::default(),
    };
    unwinder.program.entry = unwinder.variant(unwinder.program.entry, 0);
    while let Some(key) = unwinder.pending.pop() {
        let variant = unwinder.function(key);
        unwinder.program.functions[unwinder.variants[&key]] = variant;
    }
    program.prune();
}

impl<R: Rules> Unwinder<'_, R> {
    /// Whether the variant of a function for these failures ever returns one.
    pub fn returns_failures(&self, function: FuncId, caught: Classes) -> bool {
        self.may_fail[function] & caught != 0
    }

    pub fn variant(&mut self, function: FuncId, caught: Classes) -> FuncId {
        let mut caught = caught & self.may_fail[function];
        if caught != 0
            && self.counts[function] >= MOST_VARIANTS
            && !self.variants.contains_key(&(function, caught))
        {
            caught = self.may_fail[function];
        }
        *self.variants.entry((function, caught)).or_insert_with(|| {
            self.counts[function] += 1;
            self.pending.push((function, caught));
            self.program.functions.push(Function::default())
        })
    }

    fn function(&mut self, (original, caught): (FuncId, Classes)) -> Function {
        let mut function = self.program.functions[original].clone();
        (self.original, self.caught, self.builder) = (original, caught, Builder::with_vars(function.vars));
        let body = self.block(function.body);
        function.body = if caught == 0 { body.block } else { self.seal(body, &function.results) };
        function.body.substitute(&std::mem::take(&mut self.replaced));
        if caught != 0 {
            function.results.splice(0..0, self.failure.iter().copied());
        }
        function.vars = std::mem::take(&mut self.builder.vars);
        function
    }

    fn seal(&mut self, block: OpenBlock, types: &[Ty]) -> Block {
        block.seal(&mut self.builder, &self.failure, types)
    }

    /// A nested block, whose code is written by `body`.
    pub fn enclose(&mut self, body: impl FnOnce(&mut Self) -> Atoms) -> OpenBlock {
        let (outer, exits) = (self.builder.open(), std::mem::take(&mut self.exits));
        let yields = body(self);
        let block = self.builder.close(outer, Vars::new(), yields);
        OpenBlock { block, exits: std::mem::replace(&mut self.exits, exits) }
    }

    fn block(&mut self, Block { params, stmts, yields }: Block) -> OpenBlock {
        let mut open = self.enclose(|this| {
            stmts.into_iter().for_each(|stmt| this.stmt(stmt));
            yields
        });
        open.block.params = params;
        open
    }

    /// Writes ordinary Core, whose failures are then treated as the program's own are.
    pub fn generate(&mut self, code: impl FnOnce(&mut Self)) {
        let outer = self.builder.open();
        code(self);
        std::mem::replace(&mut self.builder.stmts, outer).into_iter().for_each(|stmt| self.stmt(stmt));
    }

    /// Leaves the function, with the failure that `path` makes.
    pub fn exit(&mut self, test: Test, path: impl FnOnce(&mut Self) -> Atoms) {
        let path = self.enclose(path).block;
        self.exits.push(Exit { position: self.builder.stmts.len(), test, path });
    }

    /// Leaves the function if these words, which a variant or a sealed block gave, are a failure.
    pub fn pass_on(&mut self, failure: &[Atom]) {
        self.exit(Test::If(failure[0]), |_| failure.into());
    }

    /// Writes a statement that gives a failure before its own results, and passes that on.
    fn fallible(&mut self, mut stmt: Stmt) {
        let failure = self.builder.fresh(&self.failure);
        stmt.outs.insert_from_slice(0, &failure);
        self.builder.stmts.push(stmt);
        self.pass_on(&atoms(&failure));
    }

    pub fn bind(&mut self, outs: &[Var], values: &[Atom]) {
        self.replaced.bind(outs, values);
    }

    /// Replaces a statement by code that may have several exits, which are joined into one.
    pub fn replace(&mut self, stmt: &Stmt, code: impl FnOnce(&mut Self) -> Atoms) {
        let open = self.enclose(code);
        let width = if open.exits.is_empty() { 0 } else { self.failure.len() };
        let block = if width == 0 { open.block } else { self.seal(open, &self.builder.types_of(&stmt.outs)) };
        self.builder.stmts.extend(block.stmts);
        if width > 0 {
            self.pass_on(&block.yields[..width]);
        }
        self.bind(&stmt.outs, &block.yields[width..]);
    }

    /// Runs a function by the operation that `op` makes of its variant, and gives its own results.
    pub fn run(&mut self, function: FuncId, op: impl FnOnce(FuncId) -> Op, args: &[Atom]) -> Atoms {
        let outs = self.builder.fresh(&self.program.functions[function].results);
        let op = op(self.variant(function, self.caught));
        let stmt = Stmt {
            trace: self.builder.trace.clone(),
            origin: self.builder.origin,
            ..Stmt::new(&outs, op, args)
        };
        if self.returns_failures(function, self.caught) {
            self.fallible(stmt);
        } else {
            self.builder.stmts.push(stmt);
        }
        atoms(&outs)
    }

    /// Writes an operator as it is, since its functions have just been seen to succeed. They have
    /// printed what they print.
    pub fn after_rehearsal(&mut self, stmt: &Stmt, args: &[Atom]) -> Atoms {
        let mut op = stmt.op.clone();
        op.callees_mut().into_iter().for_each(|callee| *callee = self.variant(*callee, 0));
        self.muted(&self.builder.types_of(&stmt.outs), op, args)
    }

    pub fn muted(&mut self, types: &[Ty], op: Op, args: &[Atom]) -> Atoms {
        self.builder.effect(Op::Runtime(Runtime::Mute), &[Atom::Int(1)]);
        let results = self.builder.values(types, op, args);
        self.builder.effect(Op::Runtime(Runtime::Mute), &[Atom::Int(-1)]);
        results
    }

    /// Calls the function of a handler, whose results begin with a failure, as a variant's do.
    pub fn handle(&mut self, stmt: &Stmt, function: FuncId, caught: Classes) {
        let absent = if self.returns_failures(function, caught) { 0 } else { self.failure.len() };
        self.bind(&stmt.outs[..absent], &zeros(&self.failure));
        let call = Op::Call(self.variant(function, caught));
        let call = Stmt::new(&stmt.outs[absent..], call, &stmt.args[..stmt.args.len() - 1]);
        self.builder.stmts.push(Stmt { trace: stmt.trace.clone(), ..call });
    }

    fn stmt(&mut self, mut stmt: Stmt) {
        (self.builder.trace, self.builder.origin) = (stmt.trace.clone(), stmt.origin);
        let mut blocks: Vec<_> =
            std::mem::take(&mut stmt.blocks).into_iter().map(|it| self.block(it)).collect();
        if let Some(mut body) = blocks.pop_if(|body| stmt.op == Op::Loop && !body.exits.is_empty()) {
            body.block.yields.rotate_left(1);
            self.repeat(stmt, body);
        } else if let Op::For(direction) = stmt.op
            && let Some(body) = blocks.pop_if(|body| !body.exits.is_empty())
        {
            self.count(&stmt, direction, body);
        } else if !blocks.is_empty() {
            self.nest(stmt, blocks);
        } else if !R::rewrite(self, &stmt) {
            self.call(stmt);
        }
    }

    fn call(&mut self, mut stmt: Stmt) {
        let is_transparent = matches!(stmt.op, Op::Call(_) | Op::Ad(Ad::Checkpoint(_) | Ad::Detached(_)));
        let (caught, mut is_fallible) = (if is_transparent { self.caught } else { 0 }, false);
        for callee in stmt.op.callees_mut() {
            is_fallible |= self.returns_failures(*callee, caught);
            *callee = self.variant(*callee, caught);
        }
        if is_fallible { self.fallible(stmt) } else { self.builder.stmts.push(stmt) }
    }

    /// Writes a switch, or a loop that has no exit.
    pub fn nest(&mut self, mut stmt: Stmt, blocks: Vec<OpenBlock>) {
        if blocks.iter().all(|block| block.exits.is_empty()) {
            stmt.blocks = blocks.into_iter().map(|open| open.block).collect();
            return self.builder.stmts.push(stmt);
        }
        let types = self.builder.types_of(&stmt.outs);
        stmt.blocks = blocks.into_iter().map(|block| self.seal(block, &types)).collect();
        self.fallible(stmt);
    }

    /// Writes a loop whose body yields its state and then whether to go on. An exit's placeholder
    /// for that ends the loop.
    fn repeat(&mut self, mut stmt: Stmt, body: OpenBlock) {
        let mut body = self.seal(body, &[self.builder.types_of(&stmt.outs), vec![Ty::Int]].concat());
        body.yields.rotate_right(1);
        body.params.insert_from_slice(0, &self.builder.fresh(&self.failure));
        stmt.args.insert_from_slice(0, &zeros(&self.failure));
        self.fallible(Stmt { blocks: vec![body], ..stmt });
    }

    /// Writes a `for` that has exits as a loop that counts for itself.
    fn count(&mut self, stmt: &Stmt, direction: Direction, mut body: OpenBlock) {
        let (step, is_due) = match direction {
            Direction::Up => (1, Primitive::IntLessEqual),
            Direction::Down => (-1, Primitive::IntGreaterEqual),
        };
        let (index, last) = (Atom::from(body.block.params[0]), stmt.args[1]);
        let advance = self.builder.block(&[], |builder, _| {
            let next = builder.primitive(Primitive::IntAdd, &[index, Atom::Int(step)]);
            [next, builder.primitive(Primitive::IntNotEqual, &[index, last])][..].into()
        });
        body.block.stmts.extend(advance.stmts);
        body.block.yields.insert(0, advance.yields[0]);
        body.block.yields.push(advance.yields[1]);
        let run = self.enclose(|this| {
            let outs = this.builder.fresh(&this.builder.types_of(&body.block.params));
            let args = [&stmt.args[..1], &stmt.args[2..]].concat();
            this.repeat(Stmt { origin: stmt.origin, ..Stmt::new(&outs, Op::Loop, &args) }, body);
            atoms(&outs[1..])
        });
        let skip = self.enclose(|_| stmt.args[2..].into());
        let runs = self.builder.primitive(is_due, &stmt.args[..2]);
        self.nest(Stmt::new(&stmt.outs, Op::Switch([0].into()), &[runs]), vec![skip, run]);
    }
}
