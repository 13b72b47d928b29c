//! The transposes of single statements.

use super::control::marked;
use super::{Sweeps, Transposer};
use crate::ad::walkers::Walk;
use crate::ir::core::{
    Access, Ad, Address, Atom, Atoms, Block, Effects, FieldAccess, Fill, FuncId, HeapId, Kernel, Linear, Op,
    Place, Product, Runtime, Stmt, Ty, Var, Write,
};
use crate::passes::Pass;
use crate::primitive::Primitive;

impl Transposer<'_, '_> {
    /// Writes the statement's part of the reverse half to the builder, and its part of the forward
    /// half to `forward`.
    pub(super) fn stmt(&mut self, stmt: &Stmt, forward: &mut Vec<Stmt>) {
        self.builder.origin = stmt.origin.in_reverse();
        match stmt.op {
            Op::Ad(Ad::Linear(op)) => self.linear(op, stmt),
            Op::Switch(_) => forward.push(self.switch(stmt)),
            Op::For(_) | Op::Loop => {
                let driver = self.pass.driver;
                if driver.choose(Pass::FuseSweeps, || self.term_by_term(stmt, forward)).is_none() {
                    forward.push(self.repeat(stmt));
                }
            }
            Op::Call(callee) | Op::Ad(Ad::Checkpoint(callee)) if self.is_dual(callee) => {
                let mut call = self.forward_call(callee, stmt);
                if stmt.op != Op::Call(callee) && self.pass.sweeps == Sweeps::Once {
                    self.run_again(callee, stmt);
                    call.op = Op::Ad(Ad::Checkpoint(self.pass.halves[&callee].forgetful));
                    call.args.push(stmt.split_site().0);
                }
                self.call_reverse(callee, stmt);
                forward.push(call);
            }
            Op::New(..) | Op::NewArray(..) if self.is_shadow(stmt.result().into()) => {
                self.allocate(stmt, forward)
            }
            Op::Load(place) if self.accesses_tangent(stmt) => {
                if let Some(adjoint) = self.adjoints[stmt.result()] {
                    let address = self.need_address(Address::of(&stmt.args));
                    self.builder.add_to(place, address, adjoint);
                }
            }
            Op::AddTo(place) if self.accesses_tangent(stmt) => {
                let FieldAccess { address, value, .. } = FieldAccess::of_write(place, &stmt.args);
                let address = self.need_address(address);
                let adjoint = self.builder.load(Ty::Real, place, address);
                self.accumulate(value, adjoint);
            }
            Op::Store(place, write) if self.accesses_tangent(stmt) => {
                self.drain(FieldAccess::of_write(place, &stmt.args), write);
            }
            Op::Store(place, Write::Overwrite) | Op::AddTo(place) if self.is_restored(stmt) => {
                self.save_overwritten(stmt, FieldAccess::of_write(place, &stmt.args), forward);
            }
            Op::Ad(Ad::Share) => {
                stmt.args
                    .first()
                    .and_then(|new| new.var())
                    .into_iter()
                    .for_each(|new| self.stand_in(stmt.result(), new));
                forward.push(stmt.clone());
            }
            Op::Kernel(Kernel::Product(heap)) if self.accesses_tangent(stmt) => self.product(heap, stmt),
            Op::Push(tape, channel) if self.pass.linearised.linear_channels.contains(channel) => {
                let adjoints =
                    self.builder.values(&vec![Ty::Real; stmt.args.len()], Op::Pop(tape, channel), &[]);
                stmt.args
                    .iter()
                    .zip(adjoints)
                    .for_each(|(&tangent, adjoint)| self.accumulate(tangent, adjoint));
            }
            Op::Pop(tape, channel) if self.pass.linearised.linear_channels.contains(channel) => {
                self.builder.effect(Op::Push(tape, channel), &self.adjoints_of_vects(&stmt.outs));
            }
            Op::Primitive(_)
            | Op::Check(_)
            | Op::Call(_)
            | Op::New(..)
            | Op::NewArray(..)
            | Op::Constant(..)
            | Op::CaseOf(_)
            | Op::IsNull
            | Op::Length
            | Op::Load(_)
            | Op::Store(..)
            | Op::AddTo(_)
            | Op::Global(_)
            | Op::SetGlobal(_)
            | Op::Runtime(_)
            | Op::Push(..)
            | Op::Pop(..)
            | Op::EnterRegion
            | Op::LeaveRegion
            | Op::InRegion
            | Op::Alias
            | Op::Pair(_)
            | Op::Kernel(_)
            | Op::Ad(_) => forward.push(stmt.clone()),
        }
    }

    fn is_dual(&self, function: FuncId) -> bool {
        self.pass.halves.contains_key(&function)
    }

    /// Whether it is an access to a field that the reverse half restores.
    pub(super) fn is_restored(&self, stmt: &Stmt) -> bool {
        let pointer = stmt.as_field_access().and_then(|access| access.address.pointer.var());
        pointer.is_some_and(|pointer| self.roles.restored.contains(pointer)) && !self.accesses_tangent(stmt)
    }

    /// Whether reversing a statement might put an older value in this field.
    pub(super) fn may_restore(&self, stmt: &Stmt, place: Place) -> bool {
        stmt.any(&|stmt| match stmt.op {
            Op::Call(callee) => self.is_dual(callee),
            _ => {
                let is_to_place = stmt.as_field_access().is_some_and(|access| access.place == place);
                is_to_place && stmt.op.effects().contains(Effects::OVERWRITES) && self.is_restored(stmt)
            }
        })
    }

    /// Whether a statement has no part in the reverse half but to add to adjoints.
    pub(super) fn only_gathers(&self, stmt: &Stmt) -> bool {
        let effects = stmt.op.effects();
        let is_undone = |access: Access| {
            access.writes() && access.pointer.is_none_or(|it| self.is_shadow(it) || self.is_restored(stmt))
        };
        let makes_shadow =
            effects.contains(Effects::ALLOCATES) && stmt.outs.iter().any(|&out| self.is_shadow(out.into()));
        !(effects.intersects(Effects::TAPE)
            || makes_shadow
            || stmt.accesses().into_iter().any(is_undone)
            || stmt.op.callees().iter().any(|&callee| self.is_dual(callee)))
    }

    fn accesses_tangent(&self, stmt: &Stmt) -> bool {
        if let Op::Kernel(Kernel::Product(_)) = stmt.op {
            return self.is_shadow(Product::from_args(&stmt.args).target.array);
        }
        let is_real = |access: &FieldAccess| access.place.ty(&self.pass.program.heaps) == Ty::Real;
        stmt.as_field_access().filter(is_real).is_some_and(|access| self.is_shadow(access.address.pointer))
    }

    pub(super) fn find_forward_uses(&mut self, block: &Block) {
        let mut used: Vec<Atom> = block.yields.to_vec();
        for stmt in &block.stmts {
            match stmt.op {
                Op::Call(callee) | Op::Ad(Ad::Checkpoint(callee)) if self.is_dual(callee) => {
                    used.extend(marked(&stmt.args, &self.pass.halves[&callee].forward_needs, true));
                }
                _ if self.accesses_tangent(stmt) => {}
                _ => used.extend(&stmt.args),
            }
            stmt.blocks.iter().for_each(|block| self.find_forward_uses(block));
        }
        used.into_iter().filter_map(Atom::var).for_each(|var| _ = self.used_forward.insert(var));
    }

    fn need_all(&mut self, atoms: &[Atom]) -> Atoms {
        atoms.iter().map(|&atom| self.need(atom)).collect()
    }

    fn need_address(&mut self, address: Address) -> Address {
        address.map(|atom| self.need(atom))
    }

    /// Has the forward half keep what a write replaces, and the reverse half put it back.
    fn save_overwritten(
        &mut self,
        stmt: &Stmt,
        FieldAccess { place, address, .. }: FieldAccess,
        forward: &mut Vec<Stmt>,
    ) {
        let ty = place.ty(&self.pass.program.heaps);
        let old = self.builder.vars.push(if self.is_shadow(address.pointer) { ty.tangent() } else { ty });
        let load = Stmt { origin: stmt.origin, ..Stmt::new(&[old], Op::Load(place), &address.operands()) };
        forward.extend([load, stmt.clone()]);
        self.residuals.adopt(&[old]);
        let (address, old) = (self.need_address(address), self.need(old.into()));
        self.builder.store(place, Write::Overwrite, address, old);
    }

    fn linear(&mut self, op: Linear, stmt: &Stmt) {
        let Some(adjoint) = self.adjoints[stmt.result()] else { return };
        let (&[first @ last] | &[first, last]) = &stmt.args[..] else {
            unreachable!("{op:?} has one or two operands")
        };
        let amount = match op {
            Linear::Add | Linear::Subtract => adjoint,
            Linear::Negate => self.builder.primitive(Primitive::Negate, &[adjoint]),
            Linear::Scale | Linear::Divide => {
                let primitive = if op == Linear::Scale { Primitive::Multiply } else { Primitive::Divide };
                let real = self.need(last);
                self.builder.primitive(primitive, &[adjoint, real])
            }
        };
        self.accumulate(first, amount);
        if op == Linear::Add {
            self.accumulate(last, adjoint);
        } else if op == Linear::Subtract {
            let negated = self.builder.primitive(Primitive::Negate, &[adjoint]);
            self.accumulate(last, negated);
        }
    }

    fn product(&mut self, heap: HeapId, stmt: &Stmt) {
        let is_left_linear = self.is_shadow(Product::from_args(&stmt.args).left.array);
        let Product { rows, inner, columns, target, left, right } =
            Product::from_args(&self.need_all(&stmt.args));
        let transposed = if is_left_linear {
            Product {
                rows,
                inner: columns,
                columns: inner,
                target: left,
                left: target,
                right: right.transposed(),
            }
        } else {
            Product {
                rows: inner,
                inner: rows,
                columns,
                target: right,
                left: left.transposed(),
                right: target,
            }
        };
        self.builder.stmts.push(transposed.stmt(heap));
    }

    /// Moves what a cell has gathered to the tangent that was written there.
    fn drain(&mut self, FieldAccess { place, address, value: tangent }: FieldAccess, write: Write) {
        let clears = write == Write::Overwrite || self.pass.sweeps == Sweeps::Many;
        if tangent.var().is_none() && !clears {
            return;
        }
        let address = self.need_address(address);
        let gathered = self.builder.load(Ty::Real, place, address);
        if clears {
            // Adding to minus zero changes nothing at all, so the optimiser may drop the addition.
            self.builder.store(place, Write::Overwrite, address, Atom::real(-0.0));
        }
        self.accumulate(tangent, gathered);
    }

    fn allocate(&mut self, stmt: &Stmt, forward: &mut Vec<Stmt>) {
        let shadow = stmt.result();
        if let Op::New(heap, case) = stmt.op {
            for (field, &arg) in (0..).zip(&stmt.args) {
                let place = Place { heap, case, field };
                if place.ty(&self.pass.program.heaps) == Ty::Real {
                    let address = Address { pointer: shadow.into(), index: None };
                    self.drain(FieldAccess { place, address, value: arg }, Write::Initialise);
                }
            }
        } else if let (Op::NewArray(heap, Fill::Zero), Sweeps::Many) = (&stmt.op, self.pass.sweeps) {
            self.clear_elements(*heap, shadow);
        }
        let zeroed = self.zeroed(stmt);
        if self.used_forward.contains(shadow) {
            forward.push(zeroed);
        } else if self.residuals.is_needed(shadow) {
            self.need_all(&zeroed.args);
        }
    }

    /// No store has drained the first contents of this array.
    fn clear_elements(&mut self, heap: HeapId, shadow: Var) {
        let (array, fields) = (self.need(shadow.into()), self.pass.program.heaps[heap].cases()[0].clone());
        let length = self.builder.value(Ty::Int, Op::Length, &[array]);
        self.builder.each_index(length, |builder, index| {
            for (field, _) in (0..).zip(fields).filter(|&(_, ty)| ty == Ty::Real) {
                let (place, address) = (Place { heap, case: 0, field }, Address::element(array, index));
                builder.store(place, Write::Overwrite, address, Atom::real(0.0));
            }
        });
    }

    /// The allocation of a shadow, with adjoint cells in place of its tangents.
    pub(super) fn zeroed(&self, stmt: &Stmt) -> Stmt {
        let mut zeroed = stmt.clone();
        if let Op::NewArray(_, fill) = &mut zeroed.op {
            *fill = Fill::Zero;
        }
        for arg in zeroed.args.iter_mut().filter(|arg| arg.var().is_some_and(|var| self.is_vect(var))) {
            *arg = Atom::real(0.0);
        }
        zeroed
    }

    fn linear_params(&self, callee: FuncId) -> Vec<bool> {
        self.pass.halves[&callee].params.iter().map(|&ty| ty == Ty::Vect).collect()
    }

    fn call_reverse(&mut self, callee: FuncId, stmt: &Stmt) {
        let (halves, linear) = (&self.pass.halves[&callee], self.linear_params(callee));
        let (reverse, needed) =
            (halves.reverse, marked(&stmt.args, &halves.reverse_needs, true).collect::<Atoms>());
        let mut args = self.need_all(&needed);
        args.extend(self.adjoints_of_vects(&stmt.outs));
        let tangents: Atoms = marked(&stmt.args, &linear, true).collect();
        let adjoints = self.builder.values(&vec![Ty::Real; tangents.len()], Op::Call(reverse), &args);
        tangents.into_iter().zip(adjoints).for_each(|(tangent, adjoint)| self.accumulate(tangent, adjoint));
    }

    fn forward_call(&self, callee: FuncId, stmt: &Stmt) -> Stmt {
        let unallocated =
            |arg: Atom| self.is_shadow(arg) && !arg.var().is_some_and(|var| self.used_forward.contains(var));
        let linear = self.linear_params(callee);
        let args = marked(&stmt.args, &linear, false)
            .map(|arg| if unallocated(arg) { Atom::Immediate(0) } else { arg });
        let (outs, op) = (self.without_vects(&stmt.outs), Op::Call(self.pass.halves[&callee].forward));
        Stmt {
            outs,
            op,
            args: args.collect(),
            blocks: Vec::new(),
            trace: stmt.trace.clone(),
            origin: stmt.origin,
        }
    }

    /// Makes the residuals that a checkpoint's first run did not keep. Its arguments have been
    /// restored, and what the shadows of its first results have gathered moves to the new ones.
    fn run_again(&mut self, callee: FuncId, stmt: &Stmt) {
        let args = self.need_all(&marked(&stmt.args, &self.linear_params(callee), false).collect::<Atoms>());
        let outs = self.without_vects(&stmt.outs);
        self.builder.effect(Op::Runtime(Runtime::Mute), &[Atom::Int(1)]);
        let again = self.builder.values(
            &self.builder.types_of(&outs),
            Op::Call(self.pass.halves[&callee].forward),
            &args,
        );
        self.builder.effect(Op::Runtime(Runtime::Mute), &[Atom::Int(-1)]);
        for (first, again) in outs.into_iter().zip(again) {
            if !self.is_shadow(first.into()) {
                continue;
            }
            let (ty, first) = (self.builder.vars[first], self.need(first.into()));
            self.pass.walk(&mut self.builder, Walk::Move, ty, &[first, again]);
        }
    }
}
