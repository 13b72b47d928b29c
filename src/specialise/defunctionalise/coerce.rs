//! Changes the shape of a value, which is how closures get into lambda sets.

use super::lambdas::LambdaId;
use super::shapes::{ARGUMENT, Head, Member, RESULT, ShapeId};
use super::{Slot, Specialised, Specialiser};
use crate::ir::core::FuncId;
use crate::ir::first_order::{Op, Stmt, Var, Vars};
use crate::support::source::Author;
use cranelift_entity::EntityRef;

impl Specialiser<'_> {
    /// A shape that all of these can be coerced to. Products keep the parts that they agree on.
    pub(super) fn join(&mut self, shapes: &[ShapeId]) -> Specialised<ShapeId> {
        let (first, ty) = (shapes[0], self.shapes[shapes[0]].ty);
        if shapes.iter().all(|&shape| self.shapes[shape].skeleton == self.shapes[first].skeleton) {
            return Ok(first);
        }
        if shapes.iter().any(|&shape| self.shapes[shape].head != Head::Product) {
            return Ok(self.shapes.general(ty));
        }
        let mut parts = Vec::new();
        for index in 0..self.shapes[first].parts.len() {
            self.charge(1)?;
            let column: Vec<_> = shapes.iter().map(|&shape| self.shapes[shape].parts[index]).collect();
            parts.push(self.deeper(|this| this.join(&column))?);
        }
        Ok(self.shapes.make(Head::Product, ty, &parts))
    }

    /// `target` differs from the value's shape only in being dynamic in more places.
    pub(super) fn coerce(&mut self, value: Var, target: ShapeId) -> Specialised<Var> {
        let shape = self.shape(value);
        if self.shapes[shape].skeleton == self.shapes[target].skeleton {
            self.shapes.unify(target, shape);
            return Ok(value);
        }
        let parts = self.unpack(value);
        self.charge(parts.len())?;
        self.deeper(|this| match this.shapes[shape].head {
            Head::Product => this.build(target, 0, parts),
            Head::Closure(lambda) => {
                let member = this.member(lambda, shape, target)?;
                let parts = this.coerce_parts(parts, member, 0)?;
                // The cases of a set are numbered when it is complete. Until then a skeleton names one.
                Ok(this.emit(target, Op::Construct(this.shapes[member].skeleton.index()), &parts))
            }
            Head::Plain | Head::Dynamic => panic!("only a static shape can become more general"),
        })
    }

    pub(super) fn coerce_parts(&mut self, mut parts: Vars, whole: ShapeId, case: usize) -> Specialised<Vars> {
        for (index, part) in parts.iter_mut().enumerate() {
            let shape = self.shapes.part(whole, (case, index));
            *part = self.coerce(*part, shape)?;
        }
        Ok(parts)
    }

    /// Constructs data of this shape.
    pub(super) fn build(&mut self, shape: ShapeId, case: usize, fields: Vars) -> Specialised<Var> {
        let fields = self.coerce_parts(fields, shape, case)?;
        Ok(self.emit(shape, Op::Construct(case), &fields))
    }

    /// The member of `set` that `closure` can be coerced to, added if need be. See
    /// Note [Termination].
    pub(super) fn member(
        &mut self,
        lambda: LambdaId,
        closure: ShapeId,
        set: ShapeId,
    ) -> Specialised<ShapeId> {
        let closure = self.shapes.widen(closure, &self.injections[lambda]);
        let skeleton = self.shapes[closure].skeleton;
        let is_same = |&&(other, _): &&(ShapeId, ShapeId)| self.shapes[other].skeleton == skeleton;
        if let Some(&(_, outer_set)) = self.injections[lambda].iter().find(is_same) {
            self.shapes.unify(outer_set, set);
        }
        if let Some(member) = self.shapes.class(set).members.get(&skeleton) {
            return Ok(member.closure);
        }
        let function = self.slots.push(Slot::Reserved);
        self.shapes.class(set).members.insert(skeleton, Member { closure, function });
        self.injections[lambda].push((closure, set));
        self.slots[function] = self.member_function(lambda, closure, set)?;
        self.injections[lambda].pop();
        Ok(closure)
    }

    fn member_function(&mut self, lambda: LambdaId, closure: ShapeId, set: ShapeId) -> Specialised<Slot> {
        let (argument, result) = (self.shapes.part(set, ARGUMENT), self.shapes.part(set, RESULT));
        let params = [&self.shapes[closure].parts, &[argument][..]].concat();
        self.charge(params.len())?;
        let name = format!("{}.member", self.lambdas.all[lambda].name);
        let function = self.function(&name, Author::Prelude, &params, |this, params| {
            let (parts, argument) = params.split_at(params.len() - 1);
            let value = this.give(lambda, parts.into(), argument)?;
            this.coerce(value, result)
        })?;
        Ok(only_call(&function.body.stmts).map_or(Slot::Function(function), Slot::Alias))
    }
}

fn only_call(stmts: &[Stmt]) -> Option<FuncId> {
    if let [Stmt { op: Op::Call(callee), .. }] = stmts { Some(*callee) } else { None }
}
