//! Rebuilds a function in one forward walk that inlines, folds, shares and hoists as it goes.
//!
//! Old variables are mapped to new atoms, so a piece of code is copied simply by reading it twice.

mod algebra;
mod control;
mod memory;

use super::{Knowledge, Stage};
use crate::ir::core::build::atoms;
use crate::ir::core::{
    Atom, Atoms, Block, FuncId, Function, Op, Pair, Place, Program, Stmt, Trace, Ty, Var, Vars,
};
use crate::primitive::{Code, Primitive};
use cranelift_entity::{EntityRef, PrimaryMap, SecondaryMap};
use rustc_hash::FxHashMap;

/// A callee this small is no bigger than the call.
const TINY: usize = 8;
const SMALL: usize = 30;
const SMALL_IN_LOOP: usize = 90;
/// The only call of a function is inlined up to this size, which bounds how often code is copied.
const CALLED_ONCE: usize = 400;
/// Past this many variables a function takes only tiny callees: register allocation is not linear.
const FULL: usize = 3000;

/// Which walk over a function this is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Pass {
    /// It inlines, and sees calls with arguments that have since died.
    First,
    /// It inlines the calls that have been added since.
    Again,
    Later,
}

/// What it makes unused is left for dead.
pub fn simplify(program: &Program, knowledge: &Knowledge, function: &Function, pass: Pass) -> Function {
    let mut simplifier = Simplifier {
        program,
        knowledge,
        vars: PrimaryMap::with_capacity(function.vars.len()),
        facts: SecondaryMap::new(),
        scopes: Vec::new(),
        known: FxHashMap::default(),
        clock: 0,
        last_store: FxHashMap::default(),
        last_call: 0,
        trace: Trace::default(),
    };
    let mut frame = Frame::new(function, pass);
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
    pass: Pass,
    /// That of the call which it replaces, if it is being inlined.
    trace: Trace,
}

impl<'a> Frame<'a> {
    fn new(function: &'a Function, pass: Pass) -> Self {
        Frame { function, values: vec![Atom::Int(0); function.vars.len()], pass, trace: Trace::default() }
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
    Load(Place, Atoms, u32),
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
    /// The index of a loop, between these bounds inclusive.
    Index(Atom, Atom),
    Length,
    Joined([Atom; 2]),
    Lane(u8, Atom),
}

struct Simplifier<'a> {
    program: &'a Program,
    knowledge: &'a Knowledge,
    vars: PrimaryMap<Var, Ty>,
    facts: SecondaryMap<Var, Fact>,
    scopes: Vec<Scope>,
    known: FxHashMap<Key, Atom>,
    clock: u32,
    last_store: FxHashMap<Place, u32>,
    last_call: u32,
    /// That of the statement being read.
    trace: Trace,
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
        let trace = op.traced(&self.trace);
        self.scope().stmts.push(Stmt { outs, op, args, blocks, trace });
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
        let (args, types) = (frame.all(&stmt.args), frame.function.types_of(&stmt.outs));
        let one = |atom| Atoms::from_elem(atom, 1);
        self.trace = stmt.trace.within(&stmt.op.traced(&frame.trace));
        let results = match stmt.op {
            Op::Primitive(primitive) => one(self.primitive(primitive, &args)),
            Op::Check(_) => self.check(stmt.op.clone(), args),
            Op::Call(callee) => self.call(callee, args, frame.pass, &types),
            Op::Switch(_) => self.switch(frame, stmt, &types, None),
            Op::For(_) | Op::Loop => self.repeat(frame, stmt, &args),
            Op::New(..) | Op::NewArray(..) | Op::Constant(..) => {
                one(self.allocate(types[0], stmt.op.clone(), args))
            }
            Op::CaseOf(_) | Op::IsNull | Op::Alias | Op::Length | Op::Global(_) => {
                one(self.inspect(types[0], stmt.op.clone(), args))
            }
            Op::Load(place) => one(self.load(types[0], place, args)),
            Op::Store(place, write) => self.store(place, write, args),
            Op::Pair(op) => self.pair(op, args, &types),
            Op::Kernel(_) => {
                self.forget_all_stores();
                self.emit(&types, stmt.op.clone(), args, Vec::new())
            }
            Op::SetGlobal(global) => {
                self.learn(self.depth(), Key::Result(Op::Global(global), Atoms::new()), args[0]);
                self.emit(&[], stmt.op.clone(), args, Vec::new())
            }
            // A derivative may not write to anything that exists out here.
            Op::Runtime(_)
            | Op::Push(..)
            | Op::Pop(..)
            | Op::EnterRegion
            | Op::LeaveRegion
            | Op::InRegion
            | Op::Ad(_) => self.emit(&types, stmt.op.clone(), args, Vec::new()),
        };
        frame.bind(&stmt.outs, &results);
    }

    /// The value that a test has shown an atom to have here.
    fn tested(&self, atom: Atom) -> Atom {
        atom.var().and_then(|var| self.known.get(&Key::Tested(var)).copied()).unwrap_or(atom)
    }

    fn check(&mut self, op: Op, mut args: Atoms) -> Atoms {
        args[0] = self.tested(args[0]);
        match args[0] {
            Atom::Int(0) => self.scope().has_failed = true,
            Atom::Var(condition) => self.assume(condition, 1),
            Atom::Int(_) | Atom::Real(_) | Atom::Immediate(_) => return Atoms::new(),
        }
        self.emit(&[], op, args, Vec::new())
    }

    fn call(&mut self, callee: FuncId, mut args: Atoms, pass: Pass, types: &[Ty]) -> Atoms {
        if let (Pass::First, Some(kept)) = (pass, &self.knowledge.kept_params[callee]) {
            args = args.iter().zip(kept).filter(|&(_, &kept)| kept).map(|(&arg, _)| arg).collect();
        }
        if pass != Pass::Later && self.is_worth_inlining(callee) {
            let function = &self.program.functions[callee];
            let mut frame = Frame { trace: self.trace.clone(), ..Frame::new(function, Pass::Later) };
            frame.bind(&function.body.params, &args);
            return self.contents(&mut frame, &function.body, types, None);
        }
        self.forget_all_stores();
        self.emit(types, Op::Call(callee), args, Vec::new())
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
        self.knowledge.inlinable[callee].is_some_and(|size| size <= limit)
    }

    /// An operation with no effect, unless it has been done already, in the scope at `depth`.
    fn shared(&mut self, depth: usize, ty: Ty, op: Op, args: Atoms) -> Var {
        let var = self.fresh(depth, ty);
        self.learn(depth, Key::Result(op.clone(), args.clone()), var.into());
        self.scopes[depth].stmts.push(Stmt { args, ..Stmt::new(&[var], op, &[]) });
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
            _ if row.slopes.is_some() && self.knowledge.stage == Stage::BeforeDerivatives => false,
            Nesting::MaybeLoop => true,
            Nesting::Arm => matches!(row.code, Code::Inline(_)),
        });
        let var = self.shared(depth, row.result.into(), Op::Primitive(primitive), args.into());
        self.facts[var].definition = Definition::Primitive(primitive, [args[0], args[args.len() - 1]]);
        var.into()
    }

    fn pair(&mut self, op: Pair, args: Atoms, types: &[Ty]) -> Atoms {
        let definitions = [args[0], args[args.len() - 1]].map(|arg| self.definition(arg));
        let known = match (op, definitions) {
            (Pair::Load(_) | Pair::Store(_), _) => return self.access_pair(op, args, types),
            (Pair::Lane(lane), [Definition::Joined(lanes), _]) => Some(lanes[usize::from(lane)]),
            (Pair::Join, [Definition::Lane(0, low), Definition::Lane(1, high)]) if low == high => Some(low),
            _ => self.known.get(&Key::Result(Op::Pair(op), args.clone())).copied(),
        };
        let result = known.unwrap_or_else(|| {
            let definition = match op {
                Pair::Join => Definition::Joined([args[0], args[1]]),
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
