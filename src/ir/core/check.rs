//! The checker for Core: scopes, single assignment, and the types of every operation.

use super::{
    Ad, Atom, Block, Function, Heap, HeapId, Kernel, Linear, Mode, Op, Pair, Place, Program, Runtime, Stmt,
    Ty, Var,
};
use cranelift_entity::SecondaryMap;

type Checked<T = ()> = Result<T, String>;

/// Describes the first broken invariant, which is always a bug in the compiler.
pub fn check(program: &Program) -> Checked {
    for (id, function) in &program.functions {
        let mut checker = Checker { program, function, state: SecondaryMap::new() };
        checker
            .block(&function.body, &function.parameter_types(), &function.results)
            .map_err(|problem| format!("in {}@{id}: {problem}", function.name))?;
    }
    Ok(())
}

#[derive(Clone, Copy, Default, PartialEq)]
enum State {
    #[default]
    Unbound,
    InScope,
    OutOfScope,
}

struct Checker<'a> {
    program: &'a Program,
    function: &'a Function,
    state: SecondaryMap<Var, State>,
}

impl Checker<'_> {
    fn block(&mut self, block: &Block, params: &[Ty], yields: &[Ty]) -> Checked {
        self.bind(&block.params, params)?;
        for stmt in &block.stmts {
            self.stmt(stmt).map_err(|problem| format!("{:?} = {:?}: {problem}", stmt.outs, stmt.op))?;
        }
        self.operands(&block.yields, yields).map_err(|problem| format!("yield: {problem}"))?;
        for &var in block.params.iter().chain(block.stmts.iter().flat_map(|stmt| &stmt.outs)) {
            self.state[var] = State::OutOfScope;
        }
        Ok(())
    }

    fn bind(&mut self, vars: &[Var], types: &[Ty]) -> Checked {
        if vars.len() != types.len() {
            return Err(format!("binds {} variables to {} values", vars.len(), types.len()));
        }
        for (&var, &ty) in vars.iter().zip(types) {
            if std::mem::replace(&mut self.state[var], State::InScope) != State::Unbound {
                return Err(format!("{var} is bound twice"));
            }
            if !alike(self.function.vars[var], ty) {
                return Err(format!("{var} is declared {} and bound to {ty}", self.function.vars[var]));
            }
        }
        Ok(())
    }

    fn operands(&self, atoms: &[Atom], types: &[Ty]) -> Checked {
        if atoms.len() != types.len() {
            return Err(format!("has {} operands and needs {}", atoms.len(), types.len()));
        }
        for (&atom, &ty) in atoms.iter().zip(types) {
            let fits = match atom {
                Atom::Var(var) if self.state[var] != State::InScope => {
                    return Err(format!("{var} is not in scope"));
                }
                Atom::Var(var) => alike(self.function.vars[var], ty),
                Atom::Int(_) => alike(Ty::Int, ty),
                Atom::Real(bits) => alike(Ty::Real, ty) || (ty == Ty::Pair && bits == 0),
                Atom::Immediate(_) => matches!(ty, Ty::Pointer(_)),
            };
            if !fits {
                return Err(format!("{atom} is not of type {ty}"));
            }
        }
        Ok(())
    }

    fn stmt(&mut self, stmt: &Stmt) -> Checked {
        let declared = self.function.types_of(&stmt.outs);
        let (args, outs) = self.signature(stmt, &declared)?;
        self.operands(&stmt.args, &args)?;
        let (count, params, yields) = if let Op::Switch(cases) = &stmt.op {
            (cases.len() + 1, Vec::new(), declared)
        } else if let Op::For(_) = stmt.op {
            (1, args[1..].to_vec(), declared)
        } else if stmt.op == Op::Loop {
            (1, args, [&[Ty::Int], &declared[..]].concat())
        } else {
            (0, Vec::new(), Vec::new())
        };
        if stmt.blocks.len() != count {
            return Err(format!("has {} blocks and needs {count}", stmt.blocks.len()));
        }
        for block in &stmt.blocks {
            self.block(block, &params, &yields)?;
        }
        self.bind(&stmt.outs, &outs)
    }

    /// The types of the arguments and of the results. `declared` is what the results claim to be.
    fn signature(&self, stmt: &Stmt, declared: &[Ty]) -> Checked<(Vec<Ty>, Vec<Ty>)> {
        let own = |skip: usize| stmt.args.iter().skip(skip).map(|&atom| self.function.type_of(atom));
        let pointer = || match own(0).next() {
            Some(ty @ Ty::Pointer(_)) => Ok(vec![ty]),
            _ => Err("needs a pointer".to_owned()),
        };
        let heaps = &self.program.heaps;
        Ok(match &stmt.op {
            Op::Primitive(primitive) => {
                let row = primitive.row();
                (row.operands.iter().map(|&sort| sort.into()).collect(), vec![row.result.into()])
            }
            Op::Check(_) => ([Ty::Int, Ty::Int].into_iter().chain(own(2)).collect(), Vec::new()),
            Op::Call(callee) => {
                let callee = &self.program.functions[*callee];
                (callee.parameter_types(), callee.results.clone())
            }
            Op::Switch(_) => (vec![Ty::Int], declared.to_vec()),
            Op::For(_) => ([&[Ty::Int, Ty::Int], declared].concat(), declared.to_vec()),
            Op::Loop => (declared.to_vec(), declared.to_vec()),
            Op::New(heap, case) => {
                let fields = heaps[*heap].cases().get(*case as usize).ok_or("has no such case")?;
                (fields.clone(), vec![Ty::Pointer(*heap)])
            }
            Op::NewArray(heap, _) => (vec![Ty::Int], vec![Ty::Pointer(*heap)]),
            Op::Constant(heap, _) => (Vec::new(), vec![Ty::Pointer(*heap)]),
            Op::CaseOf(heap) => (vec![Ty::Pointer(*heap)], vec![Ty::Int]),
            Op::IsNull | Op::Length | Op::InRegion => (pointer()?, vec![Ty::Int]),
            Op::Load(place) => (self.address(*place), vec![place.ty(heaps)]),
            Op::Store(place, _) => ([self.address(*place), vec![place.ty(heaps)]].concat(), Vec::new()),
            Op::Global(global) => (Vec::new(), vec![self.program.globals[*global]]),
            Op::SetGlobal(global) => (vec![self.program.globals[*global]], Vec::new()),
            Op::Runtime(host) => self.host(*host, own(0).collect(), declared),
            Op::Alias => (own(0).filter(|ty| ty.heap().is_some()).take(2).collect(), vec![Ty::Int]),
            Op::Pair(op) => match *op {
                Pair::Join => (vec![Ty::Real; 2], vec![Ty::Pair]),
                Pair::Lane(_) => (vec![Ty::Pair], vec![Ty::Real]),
                Pair::Each(_) => (vec![Ty::Pair; stmt.args.len()], vec![Ty::Pair]),
                Pair::Load(place) => (self.address(place), vec![Ty::Pair]),
                Pair::Store(place) => ([self.address(place), vec![Ty::Pair]].concat(), Vec::new()),
            },
            Op::Kernel(Kernel::Product(heap)) => {
                let arrays = [Ty::Pointer(*heap)].into_iter().chain(own(7).step_by(4)).take(3);
                let matrices = arrays.flat_map(|array| [array, Ty::Int, Ty::Int, Ty::Int]);
                ([Ty::Int; 3].into_iter().chain(matrices).collect(), Vec::new())
            }
            Op::Kernel(kernel) => {
                // Two types may both be arrays of reals.
                let is_reals =
                    |ty: &Ty| ty.heap().is_some_and(|heap| heaps[heap] == Heap::Array(vec![Ty::Real]));
                let arrays =
                    own(1).step_by(2).take(if *kernel == Kernel::Exp { 1 } else { 2 }).filter(is_reals);
                let factor = (*kernel == Kernel::Axpy).then_some(Ty::Real);
                let args =
                    [Ty::Int].into_iter().chain(arrays.flat_map(|array| [array, Ty::Int])).chain(factor);
                (args.collect(), Vec::from_iter((*kernel == Kernel::Dot).then_some(Ty::Real)))
            }
            Op::Push(..) => (own(0).collect(), Vec::new()),
            Op::Pop(..) => (Vec::new(), declared.to_vec()),
            Op::EnterRegion => (Vec::new(), vec![Ty::Int]),
            Op::LeaveRegion => (vec![Ty::Int], Vec::new()),
            Op::Ad(op) => {
                let (mut args, outs, sited) = match *op {
                    Ad::Partial(primitive) => {
                        let plain = Stmt::new(&[], Op::Primitive(primitive), &[]);
                        let (args, outs) = self.signature(&plain, declared)?;
                        (args, outs, true)
                    }
                    Ad::Writable => (pointer()?, Vec::new(), true),
                    Ad::Nesting => (Vec::new(), vec![Ty::Int], false),
                    Ad::Varies => (own(0).collect(), vec![Ty::Int], false),
                    Ad::Handle(_, function) => {
                        let function = &self.program.functions[function];
                        let failure = &declared[..declared.len().saturating_sub(function.results.len())];
                        (function.parameter_types(), [failure, &function.results].concat(), true)
                    }
                    Ad::StopGradient => (declared.to_vec(), declared.to_vec(), true),
                    Ad::Derive { mode, function, captures } => {
                        let function = &self.program.functions[function];
                        let (params, results) = (function.parameter_types(), &function.results[..]);
                        let inputs = params.get(captures as usize..).ok_or("has too many captures")?;
                        let own = declared.get(results.len()..).ok_or("has too few results")?;
                        let (seeds, derivatives) = match mode {
                            Mode::Forward => (inputs, results),
                            Mode::Reverse => (results, inputs),
                            Mode::Lanes => (own, own),
                            Mode::Columns | Mode::Rows => (&[][..], own),
                        };
                        ([&params, seeds].concat(), [results, derivatives].concat(), true)
                    }
                    Ad::Checkpoint(function)
                    | Ad::Detached(function)
                    | Ad::Rehearse { function, .. }
                    | Ad::WithGradient { value: function, .. } => {
                        let function = &self.program.functions[function];
                        (function.parameter_types(), function.results.clone(), true)
                    }
                    Ad::Linear(Linear::Negate) => (vec![Ty::Vect], vec![Ty::Vect], false),
                    Ad::Linear(_) => (vec![Ty::Vect, Ty::Real], vec![Ty::Vect], false),
                };
                args.extend(sited.then_some(Ty::Int));
                (args, outs)
            }
        })
    }

    fn address(&self, place: Place) -> Vec<Ty> {
        let index = matches!(self.program.heaps[place.heap], Heap::Array(_)).then_some(Ty::Int);
        [Ty::Pointer(place.heap)].into_iter().chain(index).collect()
    }

    fn host(&self, host: Runtime, own: Vec<Ty>, declared: &[Ty]) -> (Vec<Ty>, Vec<Ty>) {
        let is_string =
            |ty: &&Ty| matches!(ty, Ty::Pointer(heap) if self.program.heaps[*heap] == Heap::String);
        let string =
            *declared.iter().chain(&own).find(is_string).unwrap_or(&Ty::Pointer(HeapId::from_u32(0)));
        match host {
            Runtime::Concat | Runtime::FormatString => (vec![string, string], vec![string]),
            Runtime::CompareStrings => (vec![string, string], vec![Ty::Int]),
            Runtime::ByteAt => (vec![string, Ty::Int], vec![Ty::Int]),
            Runtime::Pack => (own.into_iter().take(1).chain([Ty::Int; 2]).collect(), vec![string]),
            Runtime::FormatInt => (vec![string, Ty::Int], vec![string]),
            Runtime::FormatReal => (vec![string, Ty::Real, Ty::Int], vec![string]),
            Runtime::StringOfReal => (vec![Ty::Real, Ty::Int], vec![string]),
            Runtime::Show(layout) => {
                let words = own.into_iter().take(self.program.layouts[layout].width);
                (words.chain([Ty::Int]).collect(), vec![string])
            }
            Runtime::Foreign(foreign) => {
                let operands = (0..foreign.arity).map(|_| Ty::Real);
                (operands.chain([Ty::Int]).collect(), vec![Ty::Real; foreign.results()])
            }
            Runtime::Print => (vec![string], Vec::new()),
            Runtime::Mute => (vec![Ty::Int], Vec::new()),
            Runtime::Flush | Runtime::RepeatTape(..) => (Vec::new(), Vec::new()),
        }
    }
}

/// Tags are ints, and a tangent on the heap sits in a real's field.
fn alike(a: Ty, b: Ty) -> bool {
    a == b
        || matches!(
            (a, b),
            (Ty::Int | Ty::Tag, Ty::Int | Ty::Tag) | (Ty::Real | Ty::Vect, Ty::Real | Ty::Vect)
        )
}
