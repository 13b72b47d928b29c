//! Shapes to and from holdings, for an entry that takes and gives closures. See
//! Note [Carrying closures].

use super::lambdas::LambdaId;
use super::lift::Lifter;
use super::shapes::{Head, ShapeId};
use super::{Monomorphic, Specialised, Specialiser};
use crate::ir::typed::carried::{Code, HeldCase, Holding, HoldingId, Holdings, Incoming, Outgoing};
use crate::ir::typed::{Type, Var};
use cranelift_entity::EntityRef;
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};
use std::sync::Arc;

/// What the incoming holdings have become.
pub struct Arrivals<'a> {
    incoming: &'a Incoming,
    lambdas: FxHashMap<*const Code, LambdaId>,
    shapes: FxHashMap<HoldingId, ShapeId>,
    /// For each case of a lambda set, the set and its member.
    members: Vec<((HoldingId, usize), ShapeId, ShapeId)>,
}

impl Specialiser<'_> {
    /// Gives the shapes of the parameters too. Their dynamic parts are empty until
    /// [`Self::fill_arrivals`].
    pub(super) fn arrivals<'a>(
        &mut self,
        incoming: &'a Incoming,
        monomorphic: &Monomorphic,
    ) -> (Arrivals<'a>, Vec<ShapeId>) {
        let copies: FxHashMap<Var, Var> =
            monomorphic.origins.iter().map(|it| (it.original, it.copy)).collect();
        let lambda = |var| self.lambdas.named(copies[var]).expect("code becomes a function");
        let lambdas = incoming.functions.iter().map(|(code, var)| (Arc::as_ptr(code), lambda(var))).collect();
        let mut arrivals = Arrivals { incoming, lambdas, shapes: FxHashMap::default(), members: Vec::new() };
        let parameters = incoming.parameters.iter().map(|&id| self.arrival(&mut arrivals, id)).collect();
        (arrivals, parameters)
    }

    fn arrival(&mut self, arrivals: &mut Arrivals, id: HoldingId) -> ShapeId {
        if let Some(&shape) = arrivals.shapes.get(&id) {
            return shape;
        }
        let shape = match &arrivals.incoming.holdings[id] {
            Holding { ty, is_static: true, cases } if let [Some(case)] = &cases[..] => {
                let (head, parts) = self.arriving_case(arrivals, case);
                self.shapes.make(head, *ty, &parts)
            }
            Holding { ty, .. } => self.shapes.general(*ty),
        };
        arrivals.shapes.insert(id, shape);
        shape
    }

    fn arriving_case(&mut self, arrivals: &mut Arrivals, case: &HeldCase) -> (Head, Vec<ShapeId>) {
        let head = case
            .code
            .as_ref()
            .map_or(Head::Product, |code| Head::Closure(arrivals.lambdas[&Arc::as_ptr(code)]));
        (head, case.parts.iter().map(|&part| self.arrival(arrivals, part)).collect())
    }

    /// Adds the closures that come in to their sets. That specialises them, so it must wait until
    /// the globals which they read have shapes.
    pub(super) fn fill_arrivals(&mut self, arrivals: &mut Arrivals) -> Specialised<()> {
        for (id, holding) in arrivals.incoming.holdings.iter().filter(|(_, holding)| !holding.is_static) {
            let shape = self.arrival(arrivals, id);
            for (number, case) in holding.cases.iter().enumerate() {
                let Some(case) = case else { continue };
                let (head, parts) = self.arriving_case(arrivals, case);
                if let Head::Closure(lambda) = head {
                    let closure = self.shapes.make(head, holding.ty, &parts);
                    let member = self.member(lambda, closure, shape)?;
                    self.shapes.unify(member, closure);
                    arrivals.members.push(((id, number), shape, member));
                } else {
                    for (index, part) in parts.into_iter().enumerate() {
                        let own = self.shapes.part(shape, (number, index));
                        self.shapes.unify(own, part);
                    }
                }
            }
        }
        Ok(())
    }

    /// Describes the entry's result, once every set is complete.
    pub(super) fn departures(
        &mut self,
        arrivals: Arrivals,
        result: ShapeId,
        monomorphic: &Monomorphic,
    ) -> Outgoing {
        let (mut reached, mut all_cases) = (IndexSet::<ShapeId, FxBuildHasher>::default(), Vec::new());
        reached.insert(self.shapes.representative(result));
        while let Some(&shape) = reached.get_index(all_cases.len()) {
            let mut cases = self.cases(shape);
            for part in cases.iter_mut().flat_map(|case| &mut case.1) {
                *part = self.shapes.representative(*part);
                reached.insert(*part);
            }
            all_cases.push(cases);
        }
        let types = Arc::new(self.shapes.types.clone());
        let lifter = Lifter::new(self.lambdas, monomorphic, &types);
        let known = arrivals.incoming.functions.iter().map(|(code, _)| code);
        let mut codes: FxHashMap<_, _> =
            known.map(|code| (arrivals.lambdas[&Arc::as_ptr(code)], code.clone())).collect();
        let mut held = |(head, parts): (Head, Vec<ShapeId>)| {
            let lambda = if let Head::Closure(lambda) = head { Some(lambda) } else { None };
            let code = lambda.map(|id| codes.entry(id).or_insert_with(|| Arc::new(lifter.lift(id))).clone());
            let parts =
                parts.iter().filter_map(|part| reached.get_index_of(part)).map(HoldingId::new).collect();
            Some(HeldCase { code, parts })
        };
        let mut holdings = Holdings::new();
        for (&shape, cases) in reached.iter().zip(all_cases) {
            let (ty, is_static) = (self.shapes[shape].ty, self.shapes[shape].is_static());
            holdings.push(Holding { ty, is_static, cases: cases.into_iter().map(&mut held).collect() });
        }
        let renumber = |(case, set, member): (_, ShapeId, ShapeId)| {
            let skeleton = self.shapes[member].skeleton;
            (case, self.shapes.class(set).members.get_index_of(&skeleton).expect("a set keeps its members"))
        };
        let renumbered = arrivals.members.into_iter().map(renumber).collect();
        Outgoing { holdings, types, result: HoldingId::new(0), renumbered }
    }

    /// The head and the parts of each, in the order of the shape's layout.
    fn cases(&mut self, shape: ShapeId) -> Vec<(Head, Vec<ShapeId>)> {
        let ty = self.shapes[shape].ty;
        let statics = if self.shapes[shape].is_static() {
            vec![shape]
        } else if let Type::Arrow(..) = self.shapes.types[ty] {
            self.shapes.class(shape).members.values().map(|member| member.closure).collect()
        } else {
            let cases = 0..self.shapes.case_count(ty);
            return cases.map(|case| (Head::Product, self.shapes.fields(shape, case, self.unit))).collect();
        };
        statics
            .into_iter()
            .map(|shape| (self.shapes[shape].head, self.shapes[shape].parts.to_vec()))
            .collect()
    }
}
