//! Writes a function one statement at a time.

use super::{
    Address, Atom, Atoms, Block, Direction, FaultId, Function, Op, Origin, Pair, Place, Range, Stmt, Trace,
    Ty, Var, Vars, Write,
};
use crate::primitive::{Formula, Primitive, Sort};
use cranelift_entity::PrimaryMap;
use smallvec::smallvec;

/// The variables of a function under construction, and the statements of its current block.
#[derive(Default)]
pub struct Builder {
    pub vars: PrimaryMap<Var, Ty>,
    pub stmts: Vec<Stmt>,
    /// That of the statement which is being replaced. See Note [Traces].
    pub trace: Trace,
    pub origin: Origin,
}

impl From<Sort> for Ty {
    fn from(sort: Sort) -> Self {
        match sort {
            Sort::Int | Sort::Bool => Ty::Int,
            Sort::Real => Ty::Real,
        }
    }
}

/// The variables as operands.
pub fn atoms(vars: &[Var]) -> Atoms {
    vars.iter().copied().map(Atom::Var).collect()
}

impl Builder {
    /// One that goes on with a function that has these variables.
    pub fn with_vars(vars: PrimaryMap<Var, Ty>) -> Self {
        Self { vars, ..Self::default() }
    }

    pub fn fresh(&mut self, types: &[Ty]) -> Vars {
        types.iter().map(|&ty| self.vars.push(ty)).collect()
    }

    pub fn types_of(&self, vars: &[Var]) -> Vec<Ty> {
        vars.iter().map(|&var| self.vars[var]).collect()
    }

    /// Appends a statement whose results have these types.
    pub fn nest(&mut self, types: &[Ty], op: Op, args: &[Atom], blocks: Vec<Block>) -> Atoms {
        let outs = self.fresh(types);
        let results = atoms(&outs);
        let (trace, origin) = (op.traced(&self.trace), self.origin);
        self.stmts.push(Stmt { outs, op, args: args.into(), blocks, trace, origin });
        results
    }

    pub fn values(&mut self, types: &[Ty], op: Op, args: &[Atom]) -> Atoms {
        self.nest(types, op, args, Vec::new())
    }

    pub fn value(&mut self, ty: Ty, op: Op, args: &[Atom]) -> Atom {
        self.values(&[ty], op, args)[0]
    }

    pub fn effect(&mut self, op: Op, args: &[Atom]) {
        self.values(&[], op, args);
    }

    pub fn primitive(&mut self, primitive: Primitive, args: &[Atom]) -> Atom {
        self.value(primitive.row().result.into(), Op::Primitive(primitive), args)
    }

    /// Any operation on pairs but a store.
    pub fn pair(&mut self, op: Pair, args: &[Atom]) -> Atom {
        self.value(if let Pair::Lane(_) = op { Ty::Real } else { Ty::Pair }, Op::Pair(op), args)
    }

    pub fn not(&mut self, condition: Atom) -> Atom {
        self.primitive(Primitive::IntEqual, &[condition, Atom::Int(0)])
    }

    /// An int plus a constant.
    pub fn offset(&mut self, from: Atom, by: i64) -> Atom {
        self.primitive(Primitive::IntAdd, &[from, Atom::Int(by)])
    }

    pub fn and(&mut self, left: Atom, right: Atom) -> Atom {
        self.primitive(Primitive::And, &[left, right])
    }

    /// One of two ints.
    pub fn select(&mut self, condition: Atom, then: Atom, otherwise: Atom) -> Atom {
        self.branch(&[Ty::Int], condition, |_| smallvec![then], |_| smallvec![otherwise])[0]
    }

    pub fn load(&mut self, ty: Ty, place: Place, address: Address) -> Atom {
        self.value(ty, Op::Load(place), &address.operands())
    }

    pub fn store(&mut self, place: Place, write: Write, address: Address, value: Atom) {
        self.effect(Op::Store(place, write), &address.with_value(value));
    }

    pub fn add_to(&mut self, place: Place, address: Address, amount: Atom) {
        self.effect(Op::AddTo(place), &address.with_value(amount));
    }

    pub fn check(&mut self, fault: FaultId, condition: Atom, site: Atom, values: &[Atom]) {
        let args: Atoms = [condition, site].iter().chain(values).copied().collect();
        self.effect(Op::Check(fault), &args);
    }

    /// Starts a nested block. Hand the result to [`Builder::close`].
    pub fn open(&mut self) -> Vec<Stmt> {
        std::mem::take(&mut self.stmts)
    }

    /// Ends the nested block and goes back to the one around it.
    pub fn close(&mut self, outer: Vec<Stmt>, params: Vars, yields: Atoms) -> Block {
        Block { params, stmts: std::mem::replace(&mut self.stmts, outer), yields }
    }

    /// A nested block with parameters of these types.
    pub fn block(&mut self, types: &[Ty], body: impl FnOnce(&mut Self, &[Atom]) -> Atoms) -> Block {
        let (outer, params) = (self.open(), self.fresh(types));
        let yields = body(self, &atoms(&params));
        self.close(outer, params, yields)
    }

    /// `if condition then … else …`
    pub fn branch(
        &mut self,
        types: &[Ty],
        condition: Atom,
        then: impl FnOnce(&mut Self) -> Atoms,
        otherwise: impl FnOnce(&mut Self) -> Atoms,
    ) -> Atoms {
        let then = self.block(&[], |builder, _| then(builder));
        let otherwise = self.block(&[], |builder, _| otherwise(builder));
        self.nest(types, Op::Switch([0].into()), &[condition], vec![otherwise, then])
    }

    /// `if condition then …`
    pub fn when(&mut self, condition: Atom, then: impl FnOnce(&mut Self)) {
        let then = |builder: &mut Self| {
            then(builder);
            Atoms::new()
        };
        self.branch(&[], condition, then, |_| Atoms::new());
    }

    /// A counted loop whose body is already written. The range's own index is not used.
    pub fn counted(&mut self, range: Range, initial: &[Atom], body: Block) -> Atoms {
        let types = self.types_of(&body.params[1..]);
        self.nest(
            &types,
            Op::For(range.direction),
            &[&[range.first, range.last], initial].concat(),
            vec![body],
        )
    }

    /// A counted loop. `body` maps the index and the state, which has these types, to the next state.
    pub fn for_each(
        &mut self,
        (direction, first, last): (Direction, Atom, Atom),
        types: &[Ty],
        initial: &[Atom],
        body: impl FnOnce(&mut Self, Atom, &[Atom]) -> Atoms,
    ) -> Atoms {
        let body = self
            .block(&[&[Ty::Int], types].concat(), |builder, params| body(builder, params[0], &params[1..]));
        self.counted(Range { direction, first, last, index: body.params[0] }, initial, body)
    }

    /// An uncounted loop. `body` maps the state to whether to go on, and the next state.
    pub fn repeat(
        &mut self,
        types: &[Ty],
        initial: &[Atom],
        body: impl FnOnce(&mut Self, &[Atom]) -> (Atom, Atoms),
    ) -> Atoms {
        let body = self.block(types, |builder, state| {
            let (again, next) = body(builder, state);
            [again].into_iter().chain(next).collect()
        });
        self.nest(types, Op::Loop, initial, vec![body])
    }

    /// A loop without state, over the indices below `count`.
    pub fn each_index(&mut self, count: Atom, body: impl FnOnce(&mut Self, Atom)) {
        let last = self.primitive(Primitive::IntSubtract, &[count, Atom::Int(1)]);
        self.for_each((Direction::Up, Atom::Int(0), last), &[], &[], |builder, index, _| {
            body(builder, index);
            Atoms::new()
        });
    }

    /// Evaluates a formula from the table at a primitive's operands and result.
    pub fn formula(&mut self, formula: &Formula, operands: &[Atom], result: Atom) -> Atom {
        match formula {
            Formula::Operand(index) => operands[*index],
            Formula::Result => result,
            Formula::Int(n) => Atom::Int(*n),
            Formula::Real(x) => Atom::real(*x),
            Formula::Apply(primitive, args) => {
                let args: Atoms = args.iter().map(|arg| self.formula(arg, operands, result)).collect();
                self.primitive(*primitive, &args)
            }
            Formula::If(parts) => {
                let [condition, then, otherwise] = &**parts;
                let condition = self.formula(condition, operands, result);
                let arm = |formula| {
                    move |builder: &mut Self| [builder.formula(formula, operands, result)][..].into()
                };
                self.branch(&[Ty::Real], condition, arm(then), arm(otherwise))[0]
            }
        }
    }

    /// The function whose body is the current block.
    pub fn finish(self, name: String, params: Vars, results: Vec<Ty>, yields: Atoms) -> Function {
        Function {
            name,
            vars: self.vars,
            results,
            body: Block { params, stmts: self.stmts, yields },
            is_half: false,
        }
    }
}
