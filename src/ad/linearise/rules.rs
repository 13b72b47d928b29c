//! What the macro makes of each statement.

use super::{Lineariser, Roles};
use crate::ad::instances::{Job, Solved};
use crate::ad::walkers::Walk;
use crate::analysis::flow::{Facts, View};
use crate::analysis::reductions::{Update, Updates};
use crate::analysis::uses::free_variables;
use crate::ir::core::build::{Builder, atoms};
use crate::ir::core::{
    Ad, Address, Atom, Atoms, Block, Channel, Effects, FieldAccess, Fill, FuncId, HeapId, Kernel, Linear,
    Matrix, Mode, Op, Place, Product, Runtime, Stmt, Tape, Ty, Var, Vars,
};
use crate::passes::Pass;
use crate::primitive::{Foreign, Formula, Primitive, Vectors};
use cranelift_entity::SecondaryMap;
use smallvec::SmallVec;

/// The dual of a function's body, whose variables the builder has. `wanted` says which of its
/// yields are followed by their tangents.
pub fn rewrite(
    pass: &mut Lineariser,
    job: &Job,
    builder: &mut Builder,
    body: Block,
    wanted: &[(usize, Ty)],
) -> (Block, Roles) {
    let view = pass.flow.view(job.original, &job.solved.solution);
    let (tangents, roles) = Default::default();
    let mut rewriter =
        Rewriter { pass, view, solved: &job.solved, builder: std::mem::take(builder), tangents, roles };
    let body = rewriter.block(body, wanted);
    *builder = rewriter.builder;
    (body, rewriter.roles)
}

/// One application of a primitive, after which its tangent is written.
struct Application<'a> {
    builder: &'a mut Builder,
    operands: &'a [Atom],
    result: Var,
}

impl Builder {
    fn linear(&mut self, op: Linear, args: &[Atom]) -> Atom {
        self.value(Ty::Vect, Op::Ad(Ad::Linear(op)), args)
    }
}

impl Vectors for Application<'_> {
    type Real = Atom;
    type Vector = Atom;

    fn formula(&mut self, formula: &Formula) -> Atom {
        self.builder.formula(formula, self.operands, self.result.into())
    }

    fn scale(&mut self, vector: Atom, factor: Atom) -> Atom {
        self.builder.linear(Linear::Scale, &[vector, factor])
    }

    fn divide(&mut self, vector: Atom, divisor: Atom) -> Atom {
        self.builder.linear(Linear::Divide, &[vector, divisor])
    }

    fn add(&mut self, left: Atom, right: Atom) -> Atom {
        self.builder.linear(Linear::Add, &[left, right])
    }

    fn subtract(&mut self, left: Atom, right: Atom) -> Atom {
        self.builder.linear(Linear::Subtract, &[left, right])
    }

    fn negate(&mut self, vector: Atom) -> Atom {
        self.builder.linear(Linear::Negate, &[vector])
    }
}

struct Rewriter<'a, 'b> {
    pass: &'a mut Lineariser<'b>,
    view: View<'a>,
    solved: &'a Solved,
    builder: Builder,
    /// Nothing is a zero tangent or a null shadow. Zeros stay symbolic, because 0 × ∞ is NaN.
    tangents: SecondaryMap<Var, Option<Atom>>,
    roles: Roles,
}

impl Rewriter<'_, '_> {
    fn tangent(&self, atom: Atom) -> Option<Atom> {
        atom.var().and_then(|var| self.tangents[var])
    }

    fn tangent_or_zero(&self, atom: Atom, ty: Ty) -> Atom {
        self.tangent(atom).unwrap_or(Atom::zero(ty))
    }

    /// A new variable that is the tangent of `var`.
    fn bind_tangent(&mut self, var: Var) -> Var {
        let tangent = self.fresh_tangent(self.builder.vars[var]);
        self.tangents[var] = Some(tangent.into());
        tangent
    }

    fn fresh_tangent(&mut self, ty: Ty) -> Var {
        self.builder.vars.push(ty.tangent())
    }

    /// The positions and types of those of the variables that vary.
    fn varying(&self, vars: &[Var]) -> Vec<(usize, Ty)> {
        let varying = vars.iter().enumerate().filter(|&(_, &var)| self.view.of(var).varies());
        varying.map(|(index, &var)| (index, self.builder.vars[var])).collect()
    }

    fn extend_binders(&mut self, vars: &mut Vars) {
        for (index, _) in self.varying(vars) {
            let tangent = self.bind_tangent(vars[index]);
            vars.push(tangent);
        }
    }

    fn extend_operands(&self, atoms: &mut Atoms, wanted: &[(usize, Ty)]) {
        for &(index, ty) in wanted {
            atoms.push(self.tangent_or_zero(atoms[index], ty));
        }
    }

    fn block(&mut self, Block { mut params, stmts, mut yields }: Block, wanted: &[(usize, Ty)]) -> Block {
        let outer = self.builder.open();
        self.extend_binders(&mut params);
        let mut updates = Updates::default();
        for stmt in stmts {
            let update = updates.next(&stmt, self.pass.summaries);
            self.stmt(stmt, update);
        }
        self.extend_operands(&mut yields, wanted);
        self.builder.close(outer, params, yields)
    }

    fn stmt(&mut self, stmt: Stmt, update: Option<Update>) {
        (self.builder.trace, self.builder.origin) = (stmt.trace.clone(), stmt.origin);
        match stmt.op {
            Op::Primitive(primitive) => self.primitive(primitive, stmt),
            Op::Call(callee) | Op::Ad(Ad::Checkpoint(callee)) => self.call(callee, stmt),
            Op::Runtime(Runtime::Foreign(foreign)) => self.foreign(foreign, stmt),
            Op::Switch(_) | Op::For(_) | Op::Loop => self.control(stmt),
            Op::New(..) | Op::NewArray(..) | Op::Constant(..) => self.allocate(stmt),
            Op::Load(place) => self.load(place, stmt),
            Op::Store(place, _) | Op::AddTo(place) => self.store(place, stmt, update),
            Op::Ad(Ad::Share) => self.share(stmt),
            Op::Kernel(Kernel::Product(heap)) => self.product(heap, stmt),
            Op::Push(tape, channel) | Op::Pop(tape, channel) => self.residuals(tape, channel, stmt),
            Op::Ad(Ad::WithGradient { gradient, captures, .. }) => {
                self.with_gradient(gradient, captures as usize, stmt);
            }
            Op::Check(_)
            | Op::CaseOf(_)
            | Op::IsNull
            | Op::Alias
            | Op::Length
            | Op::Global(_)
            | Op::SetGlobal(_)
            | Op::Runtime(_)
            | Op::EnterRegion
            | Op::LeaveRegion
            | Op::InRegion
            | Op::Ad(Ad::Detached(_)) => self.builder.stmts.push(stmt),
            Op::Pair(_)
            | Op::Kernel(_)
            | Op::Ad(
                Ad::Partial(_)
                | Ad::Nesting
                | Ad::Varies
                | Ad::Handle(..)
                | Ad::Rehearse { .. }
                | Ad::Writable
                | Ad::StopGradient
                | Ad::Finite(_)
                | Ad::Derive { .. }
                | Ad::Linear(_),
            ) => unreachable!("{:?} is never in code that is differentiated", stmt.op),
        }
    }

    fn primitive(&mut self, primitive: Primitive, mut stmt: Stmt) {
        if let Some([_, zero]) =
            stmt.as_binary(Primitive::Vanishes).filter(|&[it, _]| self.tangent(it).is_some())
        {
            stmt.args = [Atom::real(1.0), zero][..].into();
        }
        let (result, operands) = (stmt.result(), stmt.args.clone());
        self.builder.stmts.push(stmt);
        if !self.view.of(result).varies() {
            return;
        }
        let tangents: SmallVec<[_; 2]> = operands.iter().map(|&operand| self.tangent(operand)).collect();
        let mut application = Application { builder: &mut self.builder, operands: &operands, result };
        self.tangents[result] = primitive.tangent(tangents, &mut application);
    }

    /// As for a primitive, with slopes that are the next order of the host's function.
    fn foreign(&mut self, foreign: Foreign, stmt: Stmt) {
        let (results, args) = (stmt.outs.clone(), stmt.args.clone());
        self.builder.stmts.push(stmt);
        let tangents: Vec<_> =
            args[..foreign.arity.into()].iter().map(|&operand| self.tangent(operand)).collect();
        if tangents.iter().all(Option::is_none) {
            return;
        }
        let next = foreign.derivative();
        let slopes =
            self.builder.values(&vec![Ty::Real; next.results()], Op::Runtime(Runtime::Foreign(next)), &args);
        for (&result, slopes) in results.iter().zip(slopes.chunks(tangents.len())) {
            for (tangent, &slope) in tangents.iter().zip(slopes) {
                let Some(tangent) = *tangent else { continue };
                let term = self.builder.linear(Linear::Scale, &[tangent, slope]);
                let sum =
                    self.tangents[result].map_or(term, |sum| self.builder.linear(Linear::Add, &[sum, term]));
                self.tangents[result] = Some(sum);
            }
        }
    }

    fn call(&mut self, callee: FuncId, mut stmt: Stmt) {
        let dual = match self.view.context_of(callee, &stmt) {
            Some(context) if !self.pass.flow.needs_dual(callee, &context) => {
                return self.builder.stmts.push(stmt);
            }
            Some(context) => self.pass.enter(callee, context),
            None => self.pass.dual(callee, self.solved),
        };
        let params = self.pass.program.functions[callee].parameter_types();
        let tangents =
            dual.varying_params.iter().map(|&index| self.tangent_or_zero(stmt.args[index], params[index]));
        let tangents: Atoms = tangents.collect();
        stmt.args.insert_many(params.len(), tangents);
        for &index in &dual.varying_results {
            let tangent = self.bind_tangent(stmt.outs[index]);
            stmt.outs.push(tangent);
        }
        *stmt.op.callees_mut()[0] = dual.id;
        self.builder.stmts.push(stmt);
    }

    fn control(&mut self, mut stmt: Stmt) {
        let (varying, results) = (self.varying(&stmt.outs), stmt.outs.len());
        // The state comes last among a loop's arguments, and the results among a block's yields.
        let at_end = |count: usize| {
            varying.iter().map(|&(index, ty)| (count - results + index, ty)).collect::<Vec<_>>()
        };
        let is_undisturbed =
            self.pass.mode == Mode::Reverse && !varying.is_empty() && self.is_undisturbed(&stmt);
        if stmt.is_loop() {
            let wanted = at_end(stmt.args.len());
            self.extend_operands(&mut stmt.args, &wanted);
        }
        let blocks =
            std::mem::take(&mut stmt.blocks).into_iter().map(|block| (at_end(block.yields.len()), block));
        stmt.blocks = blocks.map(|(wanted, block)| self.block(block, &wanted)).collect();
        self.extend_binders(&mut stmt.outs);
        self.roles.undisturbed.extend(stmt.outs.iter().copied().filter(|_| is_undisturbed));
        self.builder.stmts.push(stmt);
    }

    /// Whether nothing overwrites the shadows that a loop shares with the code around it, and it
    /// shares nothing that reversing it might restore.
    fn is_undisturbed(&self, stmt: &Stmt) -> bool {
        let Some(each) = stmt.as_loop() else { return false };
        // Reversing a checkpoint runs it again, which needs its arguments as they were.
        let may_store =
            self.pass.summaries.of_block(each.body).effects.intersects(Effects::OVERWRITES | Effects::CALLS);
        let initial = each.initial.iter().filter_map(|atom| atom.var());
        let shared = free_variables(each.body).into_iter().chain(initial).chain(each.results.iter().copied());
        !shared.filter(|&var| self.builder.vars[var].heap().is_some()).any(|pointer| {
            let reaches = |facts| self.view.reaches(pointer.into(), facts);
            reaches(Facts::WRITTEN | Facts::varying(0)) || (may_store && reaches(Facts::RESTORED))
        })
    }

    fn note_access(&mut self, pointer: Atom) {
        if self.view.of(pointer).has(Facts::RESTORED) {
            self.roles
                .restored
                .extend([Some(pointer), self.tangent(pointer)].into_iter().filter_map(|atom| atom?.var()));
        }
    }

    fn allocate(&mut self, stmt: Stmt) {
        let (value, op, args) = (stmt.result(), stmt.op.clone(), stmt.args.clone());
        self.builder.stmts.push(stmt);
        let (Ty::Pointer(heap), true) = (self.builder.vars[value], self.view.of(value).varies()) else {
            return;
        };
        let cases = self.pass.program.heaps[heap].cases();
        let (op, args): (Op, Atoms) = if let Op::New(_, case) = op {
            (
                op,
                args.iter()
                    .zip(&cases[case as usize])
                    .map(|(&arg, &ty)| self.tangent_or_zero(arg, ty))
                    .collect(),
            )
        } else {
            // The shadow's fields for ints and fixed reals are never initialised.
            let complete = op == Op::NewArray(heap, Fill::Unset) && cases[0] == [Ty::Real];
            let length = args.first().copied();
            let length = length.unwrap_or_else(|| self.builder.value(Ty::Int, Op::Length, &[value.into()]));
            (Op::NewArray(heap, if complete { Fill::Unset } else { Fill::Zero }), [length][..].into())
        };
        let shadow = self.bind_tangent(value);
        self.builder.stmts.push(Stmt::new(&[shadow], op, &args));
    }

    fn load(&mut self, place: Place, stmt: Stmt) {
        let (value, address) = (stmt.result(), Address::of(&stmt.args));
        self.builder.stmts.push(stmt);
        let class = self.view.of(address.pointer);
        self.note_access(address.pointer);
        let mut loaded = vec![value];
        if let (Some(shadow), true) = (self.tangent(address.pointer), self.view.of(value).varies()) {
            let (address, origin) = (Address { pointer: shadow, ..address }.operands(), self.builder.origin);
            let load = |into: Var| Stmt { origin, ..Stmt::new(&[into], Op::Load(place), &address) };
            let (ty, tangent) = (self.builder.vars[value], self.bind_tangent(value));
            if class.has(Facts::FOREIGN) {
                let read = self.fresh_tangent(ty);
                let present = vec![load(read)];
                let arms = [(present, read.into()), (Vec::new(), Atom::zero(ty))]
                    .map(|(stmts, atom)| Block { params: Vars::new(), stmts, yields: [atom][..].into() });
                let is_null = self.builder.value(Ty::Int, Op::IsNull, &[shadow]);
                let choice = Stmt::new(&[tangent], Op::Switch([0].into()), &[is_null]);
                self.builder.stmts.push(Stmt { blocks: arms.into(), ..choice });
            } else {
                self.builder.stmts.push(load(tangent));
                loaded.push(tangent);
            }
        }
        if !class.has(Facts::WRITTEN) {
            loaded.into_iter().for_each(|var| _ = self.roles.stable.insert(var));
        }
    }

    /// The shadow is not null here: a check has seen that the value was made inside the derivative.
    ///
    /// The tangent of an update is one addition, whose transpose only reads the adjoint.
    fn store(&mut self, place: Place, stmt: Stmt, update: Option<Update>) {
        let (op, FieldAccess { address, value, .. }) =
            (stmt.op.clone(), FieldAccess::of_write(place, &stmt.args));
        self.builder.stmts.push(stmt);
        self.note_access(address.pointer);
        let varies = self.view.of_field(address.pointer, place).varies();
        let Some(shadow) = self.tangent(address.pointer).filter(|_| varies) else { return };
        let address = Address { pointer: shadow, ..address };
        let update = match (&op, update) {
            (Op::AddTo(_), _) => Some((value, false)),
            (_, Some(update)) => {
                self.pass.driver.choose(Pass::Updates, || Some((update.amount, update.subtracts)))
            }
            (_, None) => None,
        };
        let Some((amount, subtracts)) = update else {
            let tangent = self.tangent_or_zero(value, place.ty(&self.pass.program.heaps));
            return self.builder.effect(op, &address.with_value(tangent));
        };
        if let Some(tangent) = self.tangent(amount) {
            let signed = if subtracts { self.builder.linear(Linear::Negate, &[tangent]) } else { tangent };
            self.builder.add_to(place, address, signed);
        }
    }

    /// It is the identity. Equal tangents may be shared in their turn, but adjoint cells may not.
    fn share(&mut self, stmt: Stmt) {
        let (result, operands) = (stmt.result(), stmt.args.clone());
        self.builder.stmts.push(stmt);
        let [new, old] = operands[..] else { unreachable!("two arrays are shared") };
        let is_forward = matches!(self.pass.mode, Mode::Forward | Mode::Lanes);
        self.tangents[result] = match (self.tangent(new), self.tangent(old).filter(|_| is_forward)) {
            (Some(new), Some(old)) => {
                Some(self.builder.value(self.builder.vars[result].tangent(), Op::Ad(Ad::Share), &[new, old]))
            }
            (new, _) => new,
        };
    }

    fn product(&mut self, heap: HeapId, stmt: Stmt) {
        let product = Product::from_args(&stmt.args);
        self.builder.stmts.push(stmt);
        let [target, left, right] =
            product.matrices().map(|matrix| Some(Matrix { array: self.tangent(matrix.array)?, ..matrix }));
        let by_left = target.zip(left).map(|(target, left)| Product { target, left, ..product });
        let by_right = target.zip(right).map(|(target, right)| Product { target, right, ..product });
        self.builder.stmts.extend(by_left.into_iter().chain(by_right).map(|term| term.stmt(heap)));
    }

    /// An inner derivative's residuals. Shadows travel with them, and tangents on their own channel.
    fn residuals(&mut self, tape: Tape, channel: Channel, mut stmt: Stmt) {
        let (pass, varying) = (&mut *self.pass, self.view.varying_residuals(channel));
        let record = pass.program.channels[channel].clone();
        let [values, linear] = *pass.renamed.entry((self.solved.id(), channel)).or_insert_with(|| {
            let (vects, shadows): (Vec<Ty>, _) =
                varying.iter().map(|&at| record[at].tangent()).partition(|&ty| ty == Ty::Vect);
            let fresh =
                [[record.clone(), shadows].concat(), vects].map(|types| pass.program.channels.push(types));
            pass.output.channels.extend(fresh);
            pass.output.linear_channels.insert(fresh[1]);
            fresh
        });
        let mut tangents = Stmt::new(&[], stmt.op.clone(), &[]);
        let is_push = matches!(stmt.op, Op::Push(..));
        for (index, ty) in varying.into_iter().map(|index| (index, record[index])) {
            if is_push {
                let tangent = self.tangent_or_zero(stmt.args[index], ty);
                if ty == Ty::Real { &mut tangents } else { &mut stmt }.args.push(tangent);
            } else {
                let tangent = self.bind_tangent(stmt.outs[index]);
                if ty == Ty::Real { &mut tangents } else { &mut stmt }.outs.push(tangent);
            }
        }
        let op = if is_push { Op::Push } else { Op::Pop };
        (stmt.op, tangents.op) = (op(tape, values), op(tape, linear));
        let in_order = if is_push { [stmt, tangents] } else { [tangents, stmt] };
        self.builder.stmts.extend(in_order.into_iter().filter(|stmt| stmt.args.len() + stmt.outs.len() > 0));
    }

    /// The tangent is that of the inner product of the given gradient, held fixed, and the inputs.
    fn with_gradient(&mut self, gradient: FuncId, captures: usize, stmt: Stmt) {
        self.builder.stmts.push(stmt.clone());
        let (result, (site, operands)) = (stmt.result(), stmt.split_site());
        let inputs = &operands[captures..];
        if inputs.iter().all(|&input| self.tangent(input).is_none()) {
            return;
        }
        let types = self.pass.program.functions[gradient].results.clone();
        let slopes = self.builder.values(&types, Op::Call(gradient), operands);
        let mut walker = self.pass.walkers.start(self.pass.program, Walk::CheckShape, site);
        walker.words(&mut self.builder, &types, &[inputs, &slopes]);

        let (product, count, flow) = (self.pass.inner_products[&gradient], inputs.len(), self.pass.flow);
        let mut context = flow.blank(product);
        flow.seed(product, &mut context, 0..count, Facts::WRITTEN);
        flow.seed(
            product,
            &mut context,
            count..2 * count,
            Facts::varying(0) | Facts::FOREIGN | Facts::WRITTEN,
        );
        let dual = self.pass.enter(product, context);
        let mut args: Atoms = slopes.iter().chain(inputs).copied().collect();
        let wanted: Vec<_> = dual.varying_params.iter().map(|&index| (index, types[index - count])).collect();
        self.extend_operands(&mut args, &wanted);
        let outs = self.builder.fresh(&[Ty::Real, Ty::Vect][..=dual.varying_results.len()]);
        self.tangents[result] = atoms(&outs).get(1).copied();
        self.builder.stmts.push(Stmt::new(&outs, Op::Call(dual.id), &args));
    }
}
