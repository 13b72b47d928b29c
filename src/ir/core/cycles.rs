//! Which types can be cyclic, and how a generated walk over values notices that it is going round.
//!
//! Only mutation ties a cycle, so each has an array or a cell on it whose type holds itself: a
//! *knot*. A walk that never ends goes down a path that repeats. So it carries a *trail*, with one
//! ancestor for each knot, which moves down when the count of those passed reaches a power of two
//! (Brent's algorithm). It takes no memory, and nothing at all for a type that has no knot.

use super::build::Builder;
use super::graph::{CallGraph, components};
use super::{Atom, Atoms, FaultId, HeapId, Op, Program, Ty, Write};
use crate::primitive::Primitive;
use cranelift_entity::{EntityRef, EntitySet};
use rustc_hash::FxHashSet;

/// The knots among some types, which are numbered from 0.
pub struct Knots {
    /// Types that hold each other are one family.
    family: Vec<usize>,
    /// For each family, the types that are knots, with their heaps.
    knots: Vec<Vec<(usize, HeapId)>>,
    /// How many values are walked together. The walk repeats only if all of them do.
    sides: usize,
}

/// For each knot of one family, a count and then an ancestor on each side.
#[derive(Default)]
pub struct Trail {
    family: Option<usize>,
    words: Atoms,
}

impl Knots {
    /// `holds` pairs each type with those of its parts, and `mutable` gives an array's or a cell's heap.
    pub fn new(
        count: usize,
        holds: Vec<(usize, usize)>,
        mutable: impl Fn(usize) -> Option<HeapId>,
        sides: usize,
    ) -> Self {
        let families = components(count, holds.iter().copied());
        let (mut family, mut is_recursive) = (vec![0; count], vec![false; count]);
        for (index, members) in families.iter().enumerate() {
            members.iter().for_each(|&ty| family[ty] = index);
        }
        holds.iter().for_each(|&(whole, part)| is_recursive[whole] |= family[whole] == family[part]);
        let knot = |ty: usize| Some((ty, mutable(ty).filter(|_| is_recursive[ty])?));
        let knots = families.into_iter().map(|members| members.into_iter().filter_map(knot).collect());
        Self { family, knots: knots.collect(), sides }
    }

    /// The types of the last parameters of a function that walks `ty`.
    pub fn parameters(&self, ty: usize) -> Vec<Ty> {
        let words =
            |&(_, heap): &(usize, HeapId)| [vec![Ty::Int], vec![Ty::Pointer(heap); self.sides]].concat();
        self.knots[self.family[ty]].iter().flat_map(words).collect()
    }

    /// The arguments for those parameters. No cycle leaves a family, so each has a fresh trail.
    pub fn arguments(&self, ty: usize, trail: &Trail) -> Atoms {
        if trail.family == Some(self.family[ty]) {
            return trail.words.clone();
        }
        self.parameters(ty).into_iter().map(Atom::zero).collect()
    }

    /// The trail for the parts of `values`, given those parameters. If the values are their own
    /// ancestors, the call is undefined with this fault at this site.
    pub fn enter(
        &self,
        builder: &mut Builder,
        ty: usize,
        mut words: Atoms,
        values: &[Atom],
        (fault, site): (FaultId, Atom),
    ) -> Trail {
        let knots = &self.knots[self.family[ty]];
        if let Some(index) = knots.iter().position(|knot| knot.0 == ty) {
            let own = &mut words[index * (1 + self.sides)..][..1 + self.sides];
            let (before, ancestors) = (own[0], &own[1..]);
            let is_new = ancestors.iter().zip(values).fold(Atom::Int(0), |is_new, (&ancestor, &value)| {
                let is_same = builder.value(Ty::Int, Op::Alias, &[ancestor, value]);
                let differs = builder.not(is_same);
                builder.primitive(Primitive::Or, &[is_new, differs])
            });
            builder.check(fault, is_new, site, &[]);
            let count = builder.primitive(Primitive::IntAdd, &[before, Atom::Int(1)]);
            let common_bits = builder.primitive(Primitive::And, &[before, count]);
            let is_power = builder.not(common_bits);
            let types = vec![Ty::Pointer(knots[index].1); self.sides];
            let next = builder.branch(&types, is_power, |_| values.into(), |_| ancestors.into());
            own[0] = count;
            own[1..].copy_from_slice(&next);
        }
        Trail { family: Some(self.family[ty]), words }
    }
}

/// The types whose values can be extended without end once they are made, as a memoised stream is.
/// They reach a knot that the program writes to.
pub fn growing(program: &Program, calls: &CallGraph) -> EntitySet<HeapId> {
    let mut written = FxHashSet::default();
    for id in calls.functions() {
        program.functions[id].body.walk(&mut |stmt| {
            if let Op::Store(place, Write::Overwrite) = stmt.op {
                written.extend(place.ty(&program.heaps).heap().map(|part| (place.heap, part)));
            }
        });
    }
    let parts = |heap: HeapId| program.heaps[heap].cases().iter().flatten().filter_map(|ty| ty.heap());
    let holds =
        program.heaps.keys().flat_map(|heap| parts(heap).map(move |part| (heap.index(), part.index())));
    let mut growing = EntitySet::new();
    for family in components(program.heaps.len(), holds) {
        let family: FxHashSet<HeapId> = family.into_iter().map(HeapId::new).collect();
        let is_tied = |whole, part| family.contains(&part) && written.contains(&(whole, part));
        if family.iter().any(|&whole| parts(whole).any(|part| growing.contains(part) || is_tied(whole, part)))
        {
            growing.extend(family);
        }
    }
    growing
}
