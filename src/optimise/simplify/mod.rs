//! Rebuilds a function in one forward walk that inlines, folds, shares and hoists as it goes.
//!
//! Old variables are mapped to new atoms, so a piece of code is copied simply by reading it twice.

mod algebra;
mod control;
mod memory;

use super::Knowledge;
use crate::analysis::affine::{self, Ints};
use crate::ir::core::build::atoms;
use crate::ir::core::{
    Address, Atom, Atoms, Block, FieldAccess, FuncId, Function, Location, Op, Origin, Pair, Place, Program,
    Stage, Stmt, Trace, Ty, Var, Vars,
};
use crate::passes::Pass;
use crate::primitive::{Code, Primitive};
use cranelift_entity::{EntityRef, PrimaryMap, SecondaryMap};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

/// A callee this small is no bigger than the call.
const TINY: usize = 8;
const SMALL: usize = 30;
const SMALL_IN_LOOP: usize = 90;
/// The only call of a function is inlined up to this size, which bounds how often code is copied.
const CALLED_ONCE: usize = 400;
/// Past this many variables a function takes only tiny callees: register allocation is not linear.
const FULL: usize = 3000;

/// What a walk over a function does besides simplifying it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Round {
    Inlining,
    Plain,
    /// No later pass asks what only adds to the heap, so each addition becomes a load and a store,
    /// which can be forwarded.
    Last,
}

/// What it makes unused is left for dead.
pub fn simplify(
    program: &Program,
    knowledge: &Knowledge,
    (id, function): (FuncId, &Function),
    round: Round,
) -> Function {
    let mut simplifier = Simplifier {
        program,
        knowledge,
        id,
        round,
        ints: Ints::default(),
        origin: Origin::default(),
        vars: PrimaryMap::with_capacity(function.vars.len()),
        facts: SecondaryMap::new(),
        scopes: Vec::new(),
        known: FxHashMap::default(),
        clock: 0,
        last_store: FxHashMap::default(),
        trace: Trace::default(),
    };
    let mut frame = Frame::new(function, round);
    simplifier.open(Nesting::Arm);
    let params = simplifier.bind_fresh(&mut frame, &function.body.params);
    let yields = simplifier.contents(&mut frame, &function.body, &function.results, None);
    let body = simplifier.close(params, yields);
    Function {
        name: function.name.clone(),
        vars: simplifier.vars,
        results: function.results.clone(),
        body,
        ..*function
    }
}

/// The function being read, and what its variables have become.
struct Frame<'a> {
    function: &'a Function,
    values: Vec<Atom>,
    round: Round,
    /// Those of the call which it replaces, if it is being inlined.
    trace: Trace,
    origin: Origin,
}

impl<'a> Frame<'a> {
    fn new(function: &'a Function, round: Round) -> Self {
        Frame {
            function,
            values: vec![Atom::Int(0); function.vars.len()],
            round,
            trace: Trace::default(),
            origin: Origin::default(),
        }
    }

    fn get(&self, atom: Atom) -> Atom {
        atom.var().map_or(atom, |var| self.values[var.index()])
    }

    fn all(&self, atoms: &[Atom]) -> Atoms {
        atoms.iter().map(|&atom| self.get(atom)).collect()
    }

    fn bind(&mut self, vars: &[Var], atoms: &[Atom]) {
        vars.iter().zip(atoms).for_each(|(var, &atom)| self.values[var.index()] = atom);
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Nesting {
    Arm,
    /// A loop that may run no times.
    MaybeLoop,
    CertainLoop,
}

/// A block being written.
struct Scope {
    nesting: Nesting,
    stmts: Vec<Stmt>,
    /// What to forget at its end.
    learned: Vec<Key>,
    /// Whether a check that always fails has made the rest of it unreachable.
    has_failed: bool,
    /// Whether it is on the way to such a check.
    is_cold: bool,
}

/// A question with a known answer.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Key {
    Result(Op, Atoms),
    /// A load, with the time since which the field is unchanged.
    Load(Place, Address, u32),
    /// The value of a variable that a check or a switch has tested.
    Tested(Var),
}

#[derive(Clone, Copy, Default)]
struct Fact {
    /// The index of the scope that binds the variable.
    depth: usize,
    definition: Definition,
}

#[derive(Clone, Copy, Default)]
enum Definition {
    #[default]
    Unknown,
    /// A unary primitive has its operand twice.
    Primitive(Primitive, [Atom; 2]),
    Joined([Atom; 2]),
    Lane(u8, Atom),
}

/// The operands of a binary operation, or that of a unary one twice.
fn ends(operands: &[Atom]) -> [Atom; 2] {
    [operands[0], operands[operands.len() - 1]]
}

struct Simplifier<'a> {
    program: &'a Program,
    knowledge: &'a Knowledge<'a>,
    /// The function that is being written.
    id: FuncId,
    round: Round,
    ints: Ints,
    vars: PrimaryMap<Var, Ty>,
    facts: SecondaryMap<Var, Fact>,
    scopes: Vec<Scope>,
    known: FxHashMap<Key, Atom>,
    clock: u32,
    last_store: FxHashMap<Location, u32>,
    /// Those of the statement being read.
    trace: Trace,
    origin: Origin,
}

impl Simplifier<'_> {
    fn depth(&self) -> usize {
        self.scopes.len() - 1
    }

    fn scope(&mut self) -> &mut Scope {
        let depth = self.depth();
        &mut self.scopes[depth]
    }

    fn open(&mut self, nesting: Nesting) {
        self.scopes.push(Scope {
            nesting,
            stmts: Vec::new(),
            learned: Vec::new(),
            has_failed: false,
            is_cold: false,
        });
    }

    fn close(&mut self, params: Vars, yields: Atoms) -> Block {
        let scope = self.scopes.pop().expect("every closed scope was opened");
        scope.learned.iter().for_each(|key| _ = self.known.remove(key));
        Block { params, stmts: scope.stmts, yields }
    }

    fn learn(&mut self, depth: usize, key: Key, answer: Atom) {
        if !self.known.contains_key(&key) {
            self.scopes[depth].learned.push(key.clone());
            self.known.insert(key, answer);
        }
    }

    fn fresh(&mut self, depth: usize, ty: Ty) -> Var {
        let var = self.vars.push(ty);
        self.facts[var].depth = depth;
        var
    }

    fn bind_fresh(&mut self, frame: &mut Frame, old: &[Var]) -> Vars {
        let new: Vars = old.iter().map(|&var| self.fresh(self.depth(), frame.function.vars[var])).collect();
        frame.bind(old, &atoms(&new));
        new
    }

    fn emit(&mut self, types: &[Ty], op: Op, args: Atoms, blocks: Vec<Block>) -> Atoms {
        let outs: Vars = types.iter().map(|&ty| self.fresh(self.depth(), ty)).collect();
        let results = atoms(&outs);
        let (trace, origin) = (op.traced(&self.trace), self.origin);
        self.scope().stmts.push(Stmt { outs, op, args, blocks, trace, origin });
        results
    }

    /// Writes a block's statements to the current scope, and returns its yields, of these types.
    /// With a `sequel`, see [`control::Sequel`].
    fn contents(
        &mut self,
        frame: &mut Frame,
        block: &Block,
        types: &[Ty],
        sequel: Option<&control::Sequel>,
    ) -> Atoms {
        let mut rest = &block.stmts[..];
        self.scope().is_cold |= block.always_fails();
        while let ([stmt, after @ ..], false) = (rest, self.scope().has_failed) {
            rest = after;
            if !matches!(stmt.op, Op::Switch(_)) {
                self.stmt(frame, stmt);
            } else if after.is_empty() && sequel.is_some() && block.tail().is_some() {
                return self.switch(frame, stmt, types, sequel);
            } else if self.thread(frame, stmt, after.first()) {
                rest = &after[1..];
            } else {
                let results = self.switch(frame, stmt, &frame.function.types_of(&stmt.outs), None);
                frame.bind(&stmt.outs, &results);
            }
        }
        match sequel {
            _ if self.scope().has_failed => types.iter().map(|&ty| Atom::zero(ty)).collect(),
            Some(sequel) => self.follow(frame, &frame.all(&block.yields), sequel),
            None => frame.all(&block.yields),
        }
    }

    fn stmt(&mut self, frame: &mut Frame, stmt: &Stmt) {
        let args = frame.all(&stmt.args);
        let types: SmallVec<[Ty; 4]> = stmt.outs.iter().map(|&out| frame.function.vars[out]).collect();
        self.origin = stmt.origin.or(frame.origin);
        let one = |atom| Atoms::from_elem(atom, 1);
        self.trace = stmt.trace.within(&stmt.op.traced(&frame.trace));
        let results = match stmt.op {
            Op::Primitive(primitive) => one(self.primitive(primitive, &args)),
            Op::Check(_) => self.check(stmt.op.clone(), args),
            Op::Call(callee) => self.call(callee, args, frame.round, &types),
            Op::Switch(_) => self.switch(frame, stmt, &types, None),
            Op::For(_) | Op::Loop => self.repeat(frame, stmt, &args),
            Op::New(..) | Op::NewArray(..) | Op::Constant(..) => {
                one(self.allocate(types[0], stmt.op.clone(), args))
            }
            Op::CaseOf(_) | Op::IsNull | Op::Alias | Op::Length | Op::Global(_) => {
                one(self.inspect(types[0], stmt.op.clone(), args))
            }
            Op::Load(place) => one(self.load(types[0], place, Address::of(&args))),
            Op::Store(place, write) => self.store(FieldAccess::of_write(place, &args), write),
            Op::AddTo(place) => self.add_to(FieldAccess::of_write(place, &args)),
            Op::Pair(op) => self.pair(op, args, &types),
            Op::SetGlobal(global) => {
                self.learn(self.depth(), Key::Result(Op::Global(global), Atoms::new()), args[0]);
                self.emit(&[], stmt.op.clone(), args, Vec::new())
            }
            Op::Runtime(_)
            | Op::Kernel(_)
            | Op::Push(..)
            | Op::Pop(..)
            | Op::EnterRegion
            | Op::LeaveRegion
            | Op::InRegion
            | Op::Ad(_) => self.opaque(&types, stmt.op.clone(), args),
        };
        frame.bind(&stmt.outs, &results);
    }

    /// The value that a test has shown an atom to have here.
    fn tested(&self, atom: Atom) -> Atom {
        atom.var().and_then(|var| self.known.get(&Key::Tested(var)).copied()).unwrap_or(atom)
    }

    fn check(&mut self, op: Op, mut args: Atoms) -> Atoms {
        let [condition, ..] = &mut args[..] else { unreachable!("a check has a condition") };
        *condition = self.tested(*condition);
        match *condition {
            Atom::Int(0) => self.scope().has_failed = true,
            Atom::Var(condition) => self.assume(condition, 1),
            Atom::Int(_) | Atom::Real(_) | Atom::Immediate(_) => return Atoms::new(),
        }
        self.emit(&[], op, args, Vec::new())
    }

    fn call(&mut self, callee: FuncId, args: Atoms, round: Round, types: &[Ty]) -> Atoms {
        if round == Round::Inlining
            && self.knowledge.driver.decide(Pass::Inline, || self.is_worth_inlining(callee))
        {
            let function = &self.program.functions[callee];
            let mut frame = Frame {
                trace: self.trace.clone(),
                origin: self.origin,
                ..Frame::new(function, Round::Plain)
            };
            frame.bind(&function.body.params, &args);
            return self.contents(&mut frame, &function.body, types, None);
        }
        self.opaque(types, Op::Call(callee), args)
    }

    fn is_worth_inlining(&self, callee: FuncId) -> bool {
        let limit = if self.scopes[self.depth()].is_cold {
            0
        } else if self.vars.len() > FULL {
            TINY
        } else if self.knowledge.call_counts[callee] == 1 {
            CALLED_ONCE
        } else if self.scopes.iter().any(|scope| scope.nesting != Nesting::Arm) {
            SMALL_IN_LOOP
        } else {
            SMALL
        };
        callee != self.id && self.knowledge.inlinable[callee].is_some_and(|size| size <= limit)
    }

    /// An operation with no effect, unless it has been done already, in the scope at `depth`.
    fn shared(&mut self, depth: usize, ty: Ty, op: Op, args: Atoms) -> Var {
        let var = self.fresh(depth, ty);
        self.learn(depth, Key::Result(op.clone(), args.clone()), var.into());
        self.scopes[depth].stmts.push(Stmt { args, origin: self.origin, ..Stmt::new(&[var], op, &[]) });
        var
    }

    fn primitive(&mut self, primitive: Primitive, args: &[Atom]) -> Atom {
        if let Some(simpler) = self.rewrite(primitive, args) {
            return simpler;
        }
        if let Some(&known) = self.known.get(&Key::Result(Op::Primitive(primitive), args.into())) {
            return known;
        }
        let row = primitive.row();
        let depth = self.hoisted_depth(args, |nesting| match nesting {
            Nesting::CertainLoop => true,
            // See Note [No speculation under a derivative].
            _ if row.slopes.is_some() && self.program.stage != Stage::Differentiated => false,
            Nesting::MaybeLoop => true,
            Nesting::Arm => matches!(row.code, Code::Inline(_)),
        });
        let var = self.shared(depth, row.result.into(), Op::Primitive(primitive), args.into());
        self.facts[var].definition = Definition::Primitive(primitive, ends(args));
        self.ints.define(var, affine::Definition::of_primitive(primitive, args));
        var.into()
    }

    fn pair(&mut self, op: Pair, args: Atoms, types: &[Ty]) -> Atoms {
        let definitions = ends(&args).map(|arg| self.definition(arg));
        let known = match (op, definitions) {
            (Pair::Load(_) | Pair::Store(_), _) => return self.opaque(types, Op::Pair(op), args),
            (Pair::Lane(lane), [Definition::Joined(lanes), _]) => Some(lanes[usize::from(lane)]),
            (Pair::Join, [Definition::Lane(0, low), Definition::Lane(1, high)]) if low == high => Some(low),
            _ => self.known.get(&Key::Result(Op::Pair(op), args.clone())).copied(),
        };
        let result = known.unwrap_or_else(|| {
            let definition = match op {
                Pair::Join => Definition::Joined(ends(&args)),
                Pair::Lane(lane) => Definition::Lane(lane, args[0]),
                Pair::Each(_) | Pair::Load(_) | Pair::Store(_) => Definition::Unknown,
            };
            let depth = self.hoisted_depth(&args, |nesting| nesting != Nesting::Arm);
            let var = self.shared(depth, types[0], Op::Pair(op), args);
            self.facts[var].definition = definition;
            var.into()
        });
        Atoms::from_elem(result, 1)
    }

    /// The scope just outside the outermost loop that an operation can leave.
    fn hoisted_depth(&self, args: &[Atom], may_leave: impl Fn(Nesting) -> bool) -> usize {
        let floor =
            args.iter().filter_map(|arg| arg.var()).map(|var| self.facts[var].depth).max().unwrap_or(0);
        let left =
            (floor + 1..self.scopes.len()).rev().take_while(|&depth| may_leave(self.scopes[depth].nesting));
        left.filter(|&depth| self.scopes[depth].nesting != Nesting::Arm)
            .last()
            .map_or(self.depth(), |depth| depth - 1)
    }
}
