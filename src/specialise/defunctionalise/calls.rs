//! Applies closures, and keeps the instances of each lambda.
//!
//! An instance's *key* is the shape of the lambda's closure with all of its arguments given.
//! Instances whose keys have equal skeletons can always be shared, by unifying the keys, but that
//! merges their lambda sets. So each call gets its own for as long as that is cheap.
//!
//! Note [Termination]
//! Specialisation goes depth first, so it is endless only if some lambda is entered again and again
//! before it is left. A key has *grown* from an earlier one if each of its static parts is no
//! smaller than it was, and it has all the lambdas that they had. Every endless sequence of distinct
//! keys has an endless chain that grows (Dickson's lemma). So it is enough to make dynamic whatever
//! has grown, and to use an unfinished instance again.
//!
//! ```text
//! let rec chain n k = … chain (n - 1) (fun x -> k (x + 1))
//! chain[int, id[]]  calls  chain[int, fun[id[]]],  which becomes  chain[int, K],  K = {fun[id[]], fun[K]}
//! ```
//!
//! The members of a set are specialised as they are added, and may add others, so the same is done
//! for them.
//!
//! Note [Results]
//! An instance that is called before its body is done gets a result that is plain or dynamic, as
//! does a call through a set. Every cycle of calls has one of these, and a dynamic shape joins with
//! any other to give a dynamic one. So all the results round a cycle of tail calls are dynamic, and
//! coercing one to the next is unification, which emits no code after the call.

use super::lambdas::LambdaId;
use super::shapes::{ARGUMENT, Head, RESULT, ShapeId, Skeleton};
use super::{Slot, Specialised, Specialiser};
use crate::ir::core::FuncId;
use crate::ir::first_order::{Op, Var, Vars};
use cranelift_entity::{EntitySet, SecondaryMap};
use rustc_hash::FxHashMap;

/// Instances with one skeleton are not shared until there are this many, whatever they cost.
const FEWEST_CLONES: usize = 3;

#[derive(Clone, Copy)]
struct Instance {
    key: ShapeId,
    /// Not known until the body is done, or the instance is called.
    result: Option<ShapeId>,
    /// Whether it was made because a key had grown.
    is_widened: bool,
}

/// The instances whose keys have one skeleton, oldest first.
#[derive(Default)]
struct Clones {
    functions: Vec<FuncId>,
    work: usize,
}

#[derive(Default)]
pub struct Instances {
    all: FxHashMap<FuncId, Instance>,
    clones: FxHashMap<Skeleton, Clones>,
    /// The instances of each lambda whose bodies are being specialised, outermost first.
    active: SecondaryMap<LambdaId, Vec<(ShapeId, FuncId)>>,
    instantiated: EntitySet<LambdaId>,
    /// First-order instances. No caller depends on their bodies, so these wait, off the stack.
    deferred: Vec<(LambdaId, FuncId)>,
    /// How many nodes have been specialised.
    pub work: usize,
}

impl Specialiser<'_> {
    pub(super) fn apply(&mut self, mut function: Var, mut arguments: &[Var]) -> Specialised<Var> {
        while let [argument, rest @ ..] = arguments {
            let shape = self.shape(function);
            if let Head::Closure(lambda) = self.shapes[shape].head {
                let parts = self.unpack(function);
                return self.give(lambda, parts, arguments);
            }
            let (parameter, result) = (self.shapes.part(shape, ARGUMENT), self.shapes.part(shape, RESULT));
            let argument = self.coerce(*argument, parameter)?;
            let apply = self.slots.push(Slot::Apply(shape));
            (function, arguments) = (self.emit(result, Op::Call(apply), &[function, argument]), rest);
        }
        Ok(function)
    }

    /// Applies the closure that has these parts to any number of arguments.
    pub(super) fn give(&mut self, id: LambdaId, mut parts: Vars, arguments: &[Var]) -> Specialised<Var> {
        let lambda = &self.lambdas.all[id];
        let whole = lambda.captures.len() + lambda.params.len();
        let (taken, rest) = arguments.split_at(arguments.len().min(whole - parts.len()));
        parts.extend_from_slice(taken);
        let ty =
            (lambda.captures.len()..parts.len()).fold(lambda.ty, |ty, _| self.shapes.field_types(ty, 0)[1]);
        let closure = self.shapes.make(Head::Closure(id), ty, &self.shapes_of(&parts));
        if parts.len() < whole {
            return Ok(self.emit(closure, Op::Construct(0), &parts));
        }
        let function = self.instance(id, closure)?;
        let result = self.result(function, None);
        let parts = self.coerce_parts(parts, self.instances.all[&function].key, 0)?;
        let value = self.emit(result, Op::Call(function), &parts);
        self.apply(value, rest)
    }

    /// Fixes an instance's result, as `found` if it was still open. See Note [Results].
    fn result(&mut self, function: FuncId, found: Option<ShapeId>) -> ShapeId {
        let instance = self.instances.all.get_mut(&function).expect("the function is an instance");
        let general = || self.shapes.general(self.shapes[instance.key].ty);
        *instance.result.insert(instance.result.or(found).unwrap_or_else(general))
    }

    /// An instance to whose key `given` can be coerced.
    fn instance(&mut self, lambda: LambdaId, given: ShapeId) -> Specialised<FuncId> {
        let key = self.shapes.widen(given, &self.instances.active[lambda]);
        if let Some(function) = self.existing(lambda, key) {
            return Ok(function);
        }
        if !self.instances.instantiated.insert(lambda) {
            self.charge(self.lambdas.all[lambda].size + self.shapes[key].parts.len())?;
        }
        let (function, skeleton) = (self.slots.push(Slot::Reserved), self.shapes[key].skeleton);
        self.instances.all.insert(function, Instance { key, result: None, is_widened: key != given });
        self.instances.clones.entry(skeleton).or_default().functions.push(function);
        let takes_only_data =
            self.shapes[key].parts.iter().all(|&part| self.shapes[part].head == Head::Plain);
        if takes_only_data && !self.shapes.holds_function(self.shapes[key].ty) {
            self.instances.deferred.push((lambda, function));
        } else {
            let before = self.instances.work;
            self.specialise(lambda, function)?;
            self.instances.clones.entry(skeleton).or_default().work += self.instances.work - before;
        }
        Ok(function)
    }

    fn existing(&mut self, lambda: LambdaId, key: ShapeId) -> Option<FuncId> {
        let clones = self.instances.clones.get(&self.shapes[key].skeleton)?;
        let latest = *clones.functions.last()?;
        // One recursion shares its instances, or each of its calls would start another copy of it.
        if let Some(&(_, outermost)) = self.instances.active[lambda].first()
            && latest >= outermost
            && (self.instances.all[&latest].is_widened || matches!(self.slots[latest], Slot::Reserved))
        {
            return Some(latest);
        }
        let may_clone = clones.functions.len() < FEWEST_CLONES || clones.work < self.cloning_work;
        let equal = clones.functions.iter().rev().copied().find(|function| {
            let instance = self.instances.all[function];
            let merges_results = instance.result.is_some_and(|result| !self.shapes[result].is_closed);
            !(may_clone && merges_results) && self.shapes.are_unified(instance.key, key)
        });
        equal.or((!may_clone).then_some(latest))
    }

    fn specialise(&mut self, id: LambdaId, function: FuncId) -> Specialised<()> {
        let (lambda, key) = (&self.lambdas.all[id], self.instances.all[&function].key);
        let (author, params) = (self.sources[lambda.span.file].author, self.shapes[key].parts.clone());
        self.instances.active[id].push((key, function));
        let specialised = self.function(&lambda.name, author, &params, |this, params| {
            let variables = lambda.captures.iter().chain(lambda.params).copied();
            this.frame.values.extend(variables.zip(params.iter().copied()));
            let value = this.expr(lambda.body)?;
            let result = this.result(function, Some(this.shape(value)));
            this.coerce(value, result)
        })?;
        self.instances.active[id].pop();
        self.slots[function] = Slot::Function(specialised);
        Ok(())
    }

    pub(super) fn finish_deferred(&mut self) -> Specialised<()> {
        while let Some((lambda, function)) = self.instances.deferred.pop() {
            self.specialise(lambda, function)?;
        }
        Ok(())
    }
}
