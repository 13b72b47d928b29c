//! The checker for Core: scopes, single assignment, the types of every operation and channel, and
//! that a program holds only what its [`Stage`] allows.
//!
//! Linearity is a matter of types. Only a [`Linear`] operation computes a `vect`, nothing turns one
//! into a real, and the only constant `vect` is zero. So a well-typed linearised program is linear
//! in its tangents, and its reals do not depend on them.

use super::{
    Ad, Atom, Block, Channel, FuncId, Function, Heap, HeapId, Kernel, Linear, Mode, Op, Pair, Place, Product,
    Program, Runtime, Slices, Stage, Stmt, Ty, Var,
};
use crate::primitive::Primitive;
use cranelift_entity::SecondaryMap;
use mljit_runtime::service;

type Checked<T = ()> = Result<T, String>;

/// The types of a statement's operands and of its results.
type Signature = (Vec<Ty>, Vec<Ty>);

/// Describes the first broken invariant, which is always a bug in the compiler.
pub fn check(program: &Program) -> Checked {
    program.functions.iter().try_for_each(|(id, function)| check_function(program, id, function))
}

/// The same for one function, which need not be in its place.
pub fn check_function(program: &Program, id: FuncId, function: &Function) -> Checked {
    let mut checker = Checker { program, id, function, state: SecondaryMap::new() };
    checker
        .block(&function.body, &function.parameter_types(), &function.results)
        .map_err(|problem| format!("in {}@{id}: {problem}", function.name))
}

impl Stage {
    fn allows(self, op: &Op) -> bool {
        match op {
            Op::Ad(
                Ad::Partial(_)
                | Ad::Writable
                | Ad::Nesting
                | Ad::Varies
                | Ad::StopGradient
                | Ad::Finite(_)
                | Ad::Handle(..)
                | Ad::Rehearse { .. },
            ) => self == Stage::Unguarded,
            Op::Ad(Ad::Linear(_)) => self == Stage::Linearised,
            Op::Ad(_) => self != Stage::Differentiated,
            Op::Kernel(kernel) => matches!(kernel, Kernel::Product(_)) || self == Stage::Differentiated,
            _ => true,
        }
    }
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
    id: FuncId,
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
            if ty != ty.erased() && self.program.stage != Stage::Linearised {
                return Err(format!("{var} is a tangent at the stage {:?}", self.program.stage));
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
                Atom::Real(bits) => ty == Ty::Real || (matches!(ty, Ty::Vect | Ty::Pair) && bits == 0),
                Atom::Immediate(_) => ty.heap().is_some(),
            };
            if !fits {
                return Err(format!("{atom} is not of type {ty}"));
            }
        }
        Ok(())
    }

    fn stmt(&mut self, stmt: &Stmt) -> Checked {
        if !self.program.stage.allows(&stmt.op) {
            return Err(format!("does not belong at the stage {:?}", self.program.stage));
        }
        let declared = self.function.types_of(&stmt.outs);
        let (args, outs) = self.signature(stmt, &declared)?;
        self.operands(&stmt.args, &args)?;
        let (count, params, yields) = if let Op::Switch(cases) = &stmt.op {
            (cases.len() + 1, Vec::new(), declared)
        } else if let Op::For(_) = stmt.op {
            (1, [&[Ty::Int], &declared[..]].concat(), declared)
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

    fn callee(&self, id: FuncId) -> &Function {
        if id == self.id { self.function } else { &self.program.functions[id] }
    }

    /// `declared` is what the results claim to be.
    fn signature(&self, stmt: &Stmt, declared: &[Ty]) -> Checked<Signature> {
        let own: Vec<Ty> = stmt.args.iter().map(|&atom| self.function.type_of(atom)).collect();
        let pointers = |count| match own.get(..count) {
            Some(types) if types.iter().all(|ty| ty.heap().is_some()) => Ok(types.to_vec()),
            _ => Err("needs a pointer".to_owned()),
        };
        // An operation on a shadow is the same operation on the tangents of its types.
        let on_shadow_if = |ty: Option<&Ty>, (args, outs): Signature| {
            let lift = |types: Vec<Ty>| types.into_iter().map(Ty::tangent).collect();
            if ty.is_some_and(|ty| ty.is_shadow()) { (lift(args), lift(outs)) } else { (args, outs) }
        };
        let heaps = &self.program.heaps;
        Ok(match &stmt.op {
            Op::Primitive(primitive) => primitive_signature(*primitive),
            Op::Check(_) => {
                let values = own.iter().skip(2).map(|ty| ty.erased());
                ([Ty::Int, Ty::Int].into_iter().chain(values).collect(), Vec::new())
            }
            Op::Call(callee) => {
                (self.callee(*callee).parameter_types(), self.callee(*callee).results.clone())
            }
            Op::Switch(_) => (vec![Ty::Int], declared.to_vec()),
            Op::For(_) => ([&[Ty::Int, Ty::Int], declared].concat(), declared.to_vec()),
            Op::Loop => (declared.to_vec(), declared.to_vec()),
            Op::New(heap, case) => {
                let fields = heaps[*heap].cases().get(*case as usize).ok_or("has no such case")?;
                on_shadow_if(declared.first(), (fields.clone(), vec![Ty::Pointer(*heap)]))
            }
            Op::NewArray(heap, _) => {
                on_shadow_if(declared.first(), (vec![Ty::Int], vec![Ty::Pointer(*heap)]))
            }
            Op::Constant(heap, _) => (Vec::new(), vec![Ty::Pointer(*heap)]),
            Op::CaseOf(heap) => (vec![Ty::Pointer(*heap)], vec![Ty::Int]),
            Op::IsNull | Op::Length | Op::InRegion => (pointers(1)?, vec![Ty::Int]),
            Op::Alias => (pointers(2)?, vec![Ty::Int]),
            Op::Load(place) => on_shadow_if(own.first(), (self.address(*place), vec![place.ty(heaps)])),
            Op::AddTo(place) if place.ty(heaps) != Ty::Real => return Err("adds to what is no real".into()),
            Op::Store(place, _) | Op::AddTo(place) => on_shadow_if(
                own.first(),
                ([self.address(*place), vec![place.ty(heaps)]].concat(), Vec::new()),
            ),
            Op::Global(global) => (Vec::new(), vec![self.program.globals[*global]]),
            Op::SetGlobal(global) => (vec![self.program.globals[*global]], Vec::new()),
            Op::Runtime(host) => self.host(*host, own.iter().map(|ty| ty.erased()).collect(), declared),
            Op::Pair(op) => match *op {
                Pair::Join => (vec![Ty::Real; 2], vec![Ty::Pair]),
                Pair::Lane(_) => (vec![Ty::Pair], vec![Ty::Real]),
                Pair::Each(_) => (vec![Ty::Pair; stmt.args.len()], vec![Ty::Pair]),
                Pair::Load(place) => (self.address(place), vec![Ty::Pair]),
                Pair::Store(place) => ([self.address(place), vec![Ty::Pair]].concat(), Vec::new()),
            },
            Op::Kernel(Kernel::Product(heap)) => (self.product(*heap, stmt)?, Vec::new()),
            Op::Kernel(kernel) => self.kernel(*kernel, stmt)?,
            Op::Push(_, channel) => (self.carried(*channel, &own)?, Vec::new()),
            Op::Pop(_, channel) => (Vec::new(), self.carried(*channel, declared)?),
            Op::EnterRegion => (Vec::new(), vec![Ty::Int]),
            Op::LeaveRegion => (vec![Ty::Int], Vec::new()),
            Op::Ad(op) => self.ad(*op, &own, declared)?,
        })
    }

    /// `own` has the types of the operands as they are.
    fn ad(&self, op: Ad, own: &[Ty], declared: &[Ty]) -> Checked<Signature> {
        let sited = |(args, outs): Signature| ([args, vec![Ty::Int]].concat(), outs);
        Ok(match op {
            Ad::Partial(primitive) => sited(primitive_signature(primitive)),
            Ad::Writable => sited((
                vec![*own.first().filter(|ty| ty.heap().is_some()).ok_or("needs a pointer")?],
                Vec::new(),
            )),
            Ad::Nesting => (Vec::new(), vec![Ty::Int]),
            Ad::Varies => (own.to_vec(), vec![Ty::Int]),
            Ad::Finite(_) => (own.to_vec(), Vec::new()),
            Ad::Handle(_, function) => {
                let function = self.callee(function);
                let failure = &declared[..declared.len().saturating_sub(function.results.len())];
                sited((function.parameter_types(), [failure, &function.results].concat()))
            }
            Ad::StopGradient => sited((declared.to_vec(), declared.to_vec())),
            Ad::Derive { mode, function, captures } => {
                let function = self.callee(function);
                let (params, results) = (function.parameter_types(), &function.results[..]);
                let inputs = params.get(captures as usize..).ok_or("has too many captures")?;
                let own = declared.get(results.len()..).ok_or("has too few results")?;
                let (seeds, derivatives) = match mode {
                    Mode::Forward => (inputs, results),
                    Mode::Reverse => (results, inputs),
                    Mode::Lanes => (own, own),
                    Mode::Columns | Mode::Rows => (&[][..], own),
                };
                sited(([&params, seeds].concat(), [results, derivatives].concat()))
            }
            Ad::Checkpoint(function)
            | Ad::Detached(function)
            | Ad::Rehearse { function, .. }
            | Ad::WithGradient { value: function, .. } => {
                sited((self.callee(function).parameter_types(), self.callee(function).results.clone()))
            }
            Ad::Share => ([declared, declared].concat(), declared.iter().copied().take(1).collect()),
            Ad::Linear(Linear::Add | Linear::Subtract) => (vec![Ty::Vect; 2], vec![Ty::Vect]),
            Ad::Linear(Linear::Scale | Linear::Divide) => (vec![Ty::Vect, Ty::Real], vec![Ty::Vect]),
            Ad::Linear(Linear::Negate) => (vec![Ty::Vect], vec![Ty::Vect]),
        })
    }

    /// The types that the words of a push or a pop must have. `words` shows which are pairs.
    fn carried(&self, channel: Channel, words: &[Ty]) -> Checked<Vec<Ty>> {
        let record = self.program.channels.get(channel).ok_or("has no such channel")?;
        let (mut types, mut expected, mut taken) = (Vec::new(), record.iter().copied().cycle(), 0);
        for &word in words {
            let ty = expected.next().ok_or("its channel carries nothing")?;
            let is_pair = word == Ty::Pair && ty == Ty::Real && expected.next() == Some(Ty::Real);
            taken += if is_pair { 2 } else { 1 };
            types.push(if is_pair { Ty::Pair } else { ty });
        }
        if taken == 0 || taken % record.len() != 0 {
            return Err(format!("moves {taken} words, and its channel carries {} at a time", record.len()));
        }
        Ok(types)
    }

    /// A product of tangents is linear in exactly one factor.
    fn product(&self, heap: HeapId, stmt: &Stmt) -> Checked<Vec<Ty>> {
        if stmt.args.len() != Product::OPERANDS {
            return Err("needs three sizes and three matrices".into());
        }
        let [target, left, right] =
            Product::from_args(&stmt.args).matrices().map(|it| self.function.type_of(it.array));
        if usize::from(target.is_shadow()) != usize::from(left.is_shadow()) + usize::from(right.is_shadow()) {
            return Err("is not linear".into());
        }
        let target = if target.is_shadow() { Ty::Shadow(heap) } else { Ty::Pointer(heap) };
        let matrices = [target, left, right].into_iter().flat_map(|array| [array, Ty::Int, Ty::Int, Ty::Int]);
        Ok([Ty::Int; 3].into_iter().chain(matrices).collect())
    }

    fn kernel(&self, kernel: Kernel, stmt: &Stmt) -> Checked<Signature> {
        stmt.args.first().ok_or("needs a count")?;
        // Several types may be arrays of reals.
        let is_reals = |ty: &Ty| {
            let heap = ty.heap().map(|heap| &self.program.heaps[heap]);
            matches!(heap, Some(Heap::Array(fields)) if fields.iter().all(|&ty| ty == Ty::Real))
        };
        let (slices, factor, result) = match kernel {
            Kernel::Dot => (2, None, Some(Ty::Real)),
            Kernel::Axpy => (2, Some(Ty::Real), None),
            Kernel::Copy => (2, None, None),
            Kernel::Equal => (2, None, Some(Ty::Int)),
            Kernel::Exp | Kernel::Product(_) => (1, None, None),
        };
        let given = Slices::from_args(kernel, &stmt.args).slices;
        let arrays: Vec<Ty> = given.iter().map(|slice| self.function.type_of(slice.array)).collect();
        // An immediate is only in code that never runs.
        if arrays.len() != slices
            || !arrays.iter().zip(given).all(|(ty, it)| it.array.var().is_none() || is_reals(ty))
        {
            return Err(format!("needs {slices} arrays of reals"));
        }
        let args = [Ty::Int].into_iter().chain(arrays.into_iter().flat_map(|array| [array, Ty::Int]));
        Ok((args.chain(factor).collect(), Vec::from_iter(result)))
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
            Runtime::Service(service) => {
                let of_sort = |sort: &service::Sort| match sort {
                    service::Sort::Int => Ty::Int,
                    service::Sort::Real => Ty::Real,
                    service::Sort::String => string,
                };
                let (operands, result) = service.signature();
                (operands.iter().map(of_sort).collect(), result.iter().map(of_sort).collect())
            }
            Runtime::Mute => (vec![Ty::Int], Vec::new()),
            Runtime::Flush | Runtime::RepeatTape(..) => (Vec::new(), Vec::new()),
        }
    }
}

fn primitive_signature(primitive: Primitive) -> Signature {
    let row = primitive.row();
    (row.operands.iter().map(|&sort| sort.into()).collect(), vec![row.result.into()])
}

/// Tags are ints.
fn alike(a: Ty, b: Ty) -> bool {
    a == b || matches!((a, b), (Ty::Int | Ty::Tag, Ty::Int | Ty::Tag))
}
