//! The statements of Core that have no blocks, as instructions of the low IR.

use super::flatten::{Flattener, Question, Subject, sees_tapes};
use crate::ir::core::{
    self, Atom, Atoms, Constant, FaultId, FieldAccess, Heap, Runtime, Stmt, Tape, Ty, Var, Vars, Write,
};
use crate::ir::low::{Inst, Op};
use crate::primitive::{Primitive, Scalar, Sort};
use smallvec::{SmallVec, smallvec};

impl Flattener<'_> {
    pub fn operand(&self, atom: Atom) -> Atom {
        atom.var().map_or(atom, |var| self.values[var])
    }

    pub fn operands(&self, atoms: &[Atom]) -> Atoms {
        atoms.iter().map(|&atom| self.operand(atom)).collect()
    }

    pub fn values_of(&self, vars: &[Var]) -> Atoms {
        vars.iter().map(|&var| self.values[var]).collect()
    }

    pub fn bind(&mut self, vars: &[Var], values: &[Atom]) {
        vars.iter().zip(values).for_each(|(&var, &value)| self.values[var] = value);
    }

    /// Appends an instruction whose results have these types, if this point can be reached.
    pub fn emit(&mut self, types: &[Ty], op: Op, args: &[Atom]) -> Atoms {
        let outs: Vars = types.iter().map(|&ty| self.function.vars.push(ty)).collect();
        if let Some(block) = self.current {
            let inst = Inst { trace: self.trace.clone(), ..Inst::new(&outs, op, args) };
            self.function.blocks[block].insts.push(inst);
        }
        core::build::atoms(&outs)
    }

    pub fn value(&mut self, ty: Ty, op: Op, args: &[Atom]) -> Atom {
        self.emit(&[ty], op, args)[0]
    }

    /// Constants are folded, so that the branches on them go too.
    pub fn primitive(&mut self, primitive: Primitive, args: &[Atom]) -> Atom {
        match args.iter().map(|arg| arg.scalar()).collect::<Option<SmallVec<[Scalar; 2]>>>() {
            Some(args) => primitive.evaluate(&args).into(),
            None => self.value(primitive.row().result.into(), Op::Primitive(primitive), args),
        }
    }

    pub fn statement(&mut self, stmt: &Stmt) {
        let types: SmallVec<[Ty; 4]> = stmt.outs.iter().map(|&out| self.core.vars[out]).collect();
        if sees_tapes(&stmt.op) {
            self.store_tops();
        }
        self.trace = stmt.trace.clone();
        let results = self.results(&stmt.op, &types, &self.operands(&stmt.args));
        self.bind(&stmt.outs, &results);
        if sees_tapes(&stmt.op) {
            self.load_tops();
        }
    }

    pub fn load_tops(&mut self) {
        let held = self.held.clone().into_iter();
        self.tops = held.map(|tape| self.value(Ty::Int, Op::TapeTop(tape), &[])).collect();
    }

    pub fn store_tops(&mut self) {
        for (tape, top) in self.held.clone().into_iter().zip(self.tops.clone()) {
            self.emit(&[], Op::SetTapeTop(tape), &[top]);
        }
    }

    fn results(&mut self, op: &core::Op, types: &[Ty], args: &[Atom]) -> Atoms {
        let heaps = &self.program.heaps;
        let op = match *op {
            core::Op::Primitive(primitive) => {
                let result = self.primitive(primitive, args);
                self.truths.extend(result.var().filter(|_| primitive.row().result == Sort::Bool));
                self.note_test_of_case(result, primitive, args);
                return smallvec![result];
            }
            core::Op::Check(fault) => {
                self.check(fault, args);
                return Atoms::new();
            }
            core::Op::Call(callee) => Op::Call(callee),
            core::Op::New(heap, case) if args.is_empty() && matches!(heaps[heap], Heap::Object(_)) => {
                return smallvec![Atom::Immediate(case)];
            }
            core::Op::New(heap, case) => Op::New(heap, case),
            core::Op::NewArray(heap, fill) => Op::NewArray(heap, fill),
            core::Op::Constant(heap, constant) => match self.program.constants[constant] {
                Constant::String(_) => Op::String(constant),
                Constant::Words(_) => Op::CopyArray(heap, constant),
            },
            core::Op::CaseOf(heap) => {
                if let Atom::Immediate(case) = args[0] {
                    return smallvec![Atom::Int(case.into())];
                }
                let case = self.value(Ty::Int, Op::CaseOf(heap), args);
                self.ask(case, Subject { heap, pointer: args[0], question: Question::Case });
                return smallvec![case];
            }
            core::Op::IsNull if args[0].var().is_none() => {
                return smallvec![Atom::Int((args[0] == Atom::Immediate(0)).into())];
            }
            // Only code that never runs reads through a placeholder.
            core::Op::Length | core::Op::InRegion | core::Op::Load(_) if args[0].var().is_none() => {
                return smallvec![Atom::zero(types[0])];
            }
            core::Op::IsNull => Op::IsNull,
            core::Op::Alias => Op::Alias,
            core::Op::Pair(op) => Op::Pair(op),
            core::Op::Kernel(kernel) => Op::Kernel(kernel),
            core::Op::Length => Op::Length,
            core::Op::Load(place) => Op::Load(place),
            core::Op::Store(place, Write::Overwrite) if place.ty(heaps).heap().is_some() => {
                return self.emit(&[place.ty(heaps)], Op::Exchange(place), args);
            }
            core::Op::Store(place, _) => Op::Store(place),
            core::Op::AddTo(place) => {
                let FieldAccess { address, value: amount, .. } = FieldAccess::of_write(place, args);
                let old = self.results(&core::Op::Load(place), &[Ty::Real], &address.operands())[0];
                let sum = self.primitive(Primitive::Accumulate, &[old, amount]);
                return self.emit(&[], Op::Store(place), &address.with_value(sum));
            }
            core::Op::Global(global) => Op::Global(global),
            core::Op::SetGlobal(global) => Op::SetGlobal(global),
            core::Op::Runtime(host @ (Runtime::FormatReal | Runtime::StringOfReal)) => {
                let (args, site) = args.split_at(args.len() - 1);
                let is_number = self.primitive(Primitive::Ordered, &[args[args.len() - 1]; 2]);
                self.check(self.printed_nan, &[is_number, site[0]]);
                return self.emit(types, Op::Runtime(host), args);
            }
            core::Op::Runtime(host) => Op::Runtime(host),
            core::Op::Push(tape, _) => return self.move_top(tape, Op::Push(tape), types, args),
            core::Op::Pop(tape, _) => return self.move_top(tape, Op::Pop, types, args),
            core::Op::EnterRegion => Op::EnterRegion,
            core::Op::LeaveRegion => Op::LeaveRegion,
            core::Op::InRegion => Op::InRegion,
            core::Op::Switch(_) | core::Op::For(_) | core::Op::Loop => {
                panic!("a statement with blocks has no instruction")
            }
            core::Op::Ad(op) => panic!("{op:?} was left in the program after differentiation"),
        };
        self.emit(types, op, args)
    }

    fn ask(&mut self, answer: Atom, subject: Subject) {
        if let Atom::Var(answer) = answer {
            self.subjects[answer] = Some(subject);
        }
    }

    fn note_test_of_case(&mut self, result: Atom, primitive: Primitive, args: &[Atom]) {
        let &[Atom::Var(var), Atom::Int(n)] = args else { return };
        let Some(subject) = self.subjects[var].filter(|subject| subject.question == Question::Case) else {
            return;
        };
        if primitive == Primitive::IntEqual {
            self.ask(result, Subject { question: Question::Is(n), ..subject });
        } else if primitive == Primitive::IntNotEqual {
            self.ask(result, Subject { question: Question::IsNot(n), ..subject });
        }
    }

    fn check(&mut self, fault: FaultId, args: &[Atom]) {
        if args[0].var().is_some() || args[0] == Atom::Int(0) {
            self.emit(&[], Op::Check(fault), args);
        }
        if args[0] == Atom::Int(0) {
            self.current = None;
        }
    }

    /// A push or a pop, which takes the tape's top before its operands and gives it before its
    /// results.
    fn move_top(&mut self, tape: Tape, op: Op, types: &[Ty], args: &[Atom]) -> Atoms {
        if types.is_empty() && args.is_empty() {
            return Atoms::new();
        }
        let held = self.held.iter().position(|&held| held == tape);
        let top = match held {
            Some(index) => self.tops[index],
            None => self.value(Ty::Int, Op::TapeTop(tape), &[]),
        };
        let mut results = self.emit(&[&[Ty::Int], types].concat(), op, &[&[top], args].concat());
        let top = results.remove(0);
        match held {
            Some(index) => self.tops[index] = top,
            None => drop(self.emit(&[], Op::SetTapeTop(tape), &[top])),
        }
        results
    }
}
