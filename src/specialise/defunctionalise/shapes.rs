//! Shapes: types that say which closures a value can hold.
//!
//! Note [Shapes]
//! - A *plain* shape is a type with no function in it. So is `exn`, since any raise may reach any
//!   handler: it has one shape, whose fields may be dynamic.
//! - A *static* shape is a closure of one known lambda, or an immutable product, with a shape for
//!   each of its parts. A closure's parts are its captures and the arguments it has been given.
//! - A *dynamic* shape is a unification variable. One of function type has a *lambda set*, whose
//!   members are static closures. Its argument and result, like the fields of dynamic data, are
//!   plain or dynamic in turn. They are made when first asked for, and a part that has the type of
//!   a shape it lies within is that shape, which keeps recursive types finite.
//!
//! ```text
//! compose sin g      compose[sin[], g[real]]
//! [sin; g]           L = list of F,   F = {sin[], g[real]}
//! ```
//!
//! A shape's *skeleton* is what remains when each dynamic shape in it is replaced by its type.
//! Shapes unify exactly when their skeletons are equal, and then have one representation.

use super::lambdas::LambdaId;
use crate::ir::core::FuncId;
use crate::ir::typed::{DataId, Type, TypeId, Types};
use cranelift_entity::{EntityRef, PrimaryMap, entity_impl};
use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};
use std::collections::BTreeMap;
use std::rc::Rc;

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct ShapeId(u32);
entity_impl!(ShapeId, "shape");

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Skeleton(u32);
entity_impl!(Skeleton, "skeleton");

/// A case and a field of it.
pub type Position = (usize, usize);
pub const ELEMENT: Position = (0, 0);
pub const ARGUMENT: Position = (0, 0);
pub const RESULT: Position = (0, 1);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Head {
    Plain,
    Dynamic,
    Product,
    Closure(LambdaId),
}

/// A closure in a lambda set.
#[derive(Clone, Copy)]
pub struct Member {
    pub closure: ShapeId,
    /// Takes the closure's parts and the set's argument, and gives the set's result.
    pub function: FuncId,
}

pub struct ClosureShape {
    pub head: Head,
    pub ty: TypeId,
    pub skeleton: Skeleton,
    /// Of a static shape.
    pub parts: Rc<[ShapeId]>,
    /// Whether no dynamic shape is in it, so that it is the only shape with its skeleton.
    pub is_closed: bool,
    /// How many static shapes it has when unfolded into a tree.
    size: u64,
    /// The dynamic shape that it was made as a part of.
    within: Option<ShapeId>,
    /// Leads to the representative of the shapes that it has been unified with.
    link: ShapeId,
}

/// What is known of a dynamic shape.
#[derive(Default)]
pub struct Class {
    pub parts: BTreeMap<Position, ShapeId>,
    pub members: IndexMap<Skeleton, Member, FxBuildHasher>,
}

pub struct Shapes {
    pub types: Types,
    shapes: PrimaryMap<ShapeId, ClosureShape>,
    skeletons: IndexSet<(Head, TypeId, Box<[Skeleton]>), FxBuildHasher>,
    closed: FxHashMap<Skeleton, ShapeId>,
    /// By representative.
    classes: FxHashMap<ShapeId, Class>,
    holds_function: FxHashMap<TypeId, bool>,
    fields: FxHashMap<(TypeId, usize), Rc<[TypeId]>>,
}

impl std::ops::Index<ShapeId> for Shapes {
    type Output = ClosureShape;

    fn index(&self, id: ShapeId) -> &ClosureShape {
        &self.shapes[id]
    }
}

impl ClosureShape {
    pub fn is_static(&self) -> bool {
        matches!(self.head, Head::Product | Head::Closure(_))
    }
}

impl Shapes {
    pub fn new(types: Types) -> Self {
        Self {
            types,
            shapes: PrimaryMap::new(),
            skeletons: IndexSet::default(),
            closed: FxHashMap::default(),
            classes: FxHashMap::default(),
            holds_function: FxHashMap::default(),
            fields: FxHashMap::default(),
        }
    }

    /// How many cases a type has, counting an array or a function as one.
    pub fn case_count(&self, ty: TypeId) -> usize {
        if let Type::Data(data, _) = self.types[ty] { self.types.data[data].cases.len() } else { 1 }
    }

    /// The types at each [`Position`] of one case.
    pub fn field_types(&mut self, ty: TypeId, case: usize) -> Rc<[TypeId]> {
        let compute = || match self.types[ty] {
            Type::Data(..) => self.types.fields(ty, case).into(),
            ref other => other.components().collect(),
        };
        self.fields.entry((ty, case)).or_insert_with(compute).clone()
    }

    pub fn is_mutable(&self, ty: TypeId) -> bool {
        let Type::Data(data, _) = self.types[ty] else { return false };
        self.types.data[data].cases.iter().flat_map(|case| &case.fields).any(|field| field.mutable)
    }

    /// Decides every type that `ty` reaches at once, since they may reach each other.
    pub fn holds_function(&mut self, ty: TypeId) -> bool {
        if let Some(&known) = self.holds_function.get(&ty) {
            return known;
        }
        let mut holders = FxHashMap::<TypeId, Vec<TypeId>>::default();
        let (mut unvisited, mut holding) = (vec![ty], Vec::new());
        while let Some(ty) = unvisited.pop() {
            match self.holds_function.get(&ty) {
                Some(false) => {}
                Some(true) => holding.push(ty),
                None if matches!(self.types[ty], Type::Arrow(..)) => holding.push(ty),
                None if matches!(self.types[ty], Type::Data(data, _) if data == DataId::exception()) => {
                    self.holds_function.insert(ty, false);
                }
                None => {
                    self.holds_function.insert(ty, false);
                    for case in 0..self.case_count(ty) {
                        for &field in &*self.field_types(ty, case) {
                            holders.entry(field).or_default().push(ty);
                            unvisited.push(field);
                        }
                    }
                }
            }
        }
        while let Some(ty) = holding.pop() {
            self.holds_function.insert(ty, true);
            holding.extend(holders.remove(&ty).unwrap_or_default());
        }
        self.holds_function[&ty]
    }

    /// A shape that is new, unless it is closed and has been made before.
    pub fn make(&mut self, head: Head, ty: TypeId, parts: &[ShapeId]) -> ShapeId {
        let skeletons = parts.iter().map(|&part| self[part].skeleton).collect();
        let skeleton = Skeleton::new(self.skeletons.insert_full((head, ty, skeletons)).0);
        let is_closed = head != Head::Dynamic && parts.iter().all(|&part| self[part].is_closed);
        let link = self.shapes.next_key();
        if is_closed {
            let first = *self.closed.entry(skeleton).or_insert(link);
            if first != link {
                return first;
            }
        }
        let own = u64::from(!matches!(head, Head::Plain | Head::Dynamic));
        let size = parts.iter().fold(own, |size, &part| size.saturating_add(self[part].size));
        self.shapes.push(ClosureShape {
            head,
            ty,
            skeleton,
            parts: parts.into(),
            is_closed,
            size,
            within: None,
            link,
        })
    }

    /// A shape that any value of this type can be given: plain, or dynamic and new.
    pub fn general(&mut self, ty: TypeId) -> ShapeId {
        let head = if self.holds_function(ty) { Head::Dynamic } else { Head::Plain };
        self.make(head, ty, &[])
    }

    /// The shape of data that is built from fields of these shapes.
    pub fn data(&mut self, ty: TypeId, fields: &[ShapeId]) -> ShapeId {
        if self.holds_function(ty) && self.case_count(ty) == 1 && !self.is_mutable(ty) {
            self.make(Head::Product, ty, fields)
        } else {
            self.general(ty)
        }
    }

    pub fn representative(&mut self, mut shape: ShapeId) -> ShapeId {
        while self[shape].link != shape {
            let next = self[self[shape].link].link;
            self.shapes[shape].link = next;
            shape = next;
        }
        shape
    }

    pub fn class(&mut self, shape: ShapeId) -> &mut Class {
        let representative = self.representative(shape);
        self.classes.entry(representative).or_default()
    }

    /// The shape at a position in this one, which is made if this is the first time that it is asked for.
    pub fn part(&mut self, shape: ShapeId, position @ (case, index): Position) -> ShapeId {
        if self[shape].is_static() {
            return self[shape].parts[index];
        }
        let ty = self.field_types(self[shape].ty, case)[index];
        if !self.holds_function(ty) {
            return self.general(ty);
        }
        if let Some(&part) = self.class(shape).parts.get(&position) {
            return part;
        }
        let enclosing = std::iter::successors(Some(shape), |&inner| self[inner].within);
        let part = { enclosing }.find(|&outer| self[outer].ty == ty).unwrap_or_else(|| {
            let part = self.general(ty);
            self.shapes[part].within = Some(shape);
            part
        });
        self.class(shape).parts.insert(position, part);
        part
    }

    /// The parts of one case, once the program is complete. A dynamic part that was never asked for is
    /// never written or read, and takes no room: it is `unit`.
    pub fn fields(&mut self, shape: ShapeId, case: usize, unit: ShapeId) -> Vec<ShapeId> {
        let types = self.field_types(self[shape].ty, case);
        let field = |(index, &ty)| match self.holds_function(ty) {
            true => self.class(shape).parts.get(&(case, index)).copied().unwrap_or(unit),
            false => self.general(ty),
        };
        types.iter().enumerate().map(field).collect()
    }

    /// Makes one of two shapes with equal skeletons.
    pub fn unify(&mut self, a: ShapeId, b: ShapeId) {
        if a == b {
            return;
        }
        let mut pairs = vec![(a, b)];
        while let Some((a, b)) = pairs.pop() {
            let (mut kept, mut merged) = (self.representative(a), self.representative(b));
            if kept == merged {
                continue;
            }
            assert!(self[kept].skeleton == self[merged].skeleton, "unified shapes have one skeleton");
            let weight =
                |id| self.classes.get(&id).map_or(0, |class| class.parts.len() + class.members.len());
            if weight(kept) < weight(merged) {
                std::mem::swap(&mut kept, &mut merged);
            }
            self.shapes[merged].link = kept;
            pairs.extend(self[kept].parts.iter().copied().zip(self[merged].parts.iter().copied()));
            let Some(Class { parts, members }) = self.classes.remove(&merged) else { continue };
            let class = self.class(kept);
            for (position, part) in parts {
                pairs.push((*class.parts.entry(position).or_insert(part), part));
            }
            for (skeleton, member) in members {
                pairs.push((class.members.entry(skeleton).or_insert(member).closure, member.closure));
            }
        }
    }

    /// Whether two shapes with equal skeletons would gain nothing from being unified.
    pub fn are_unified(&mut self, a: ShapeId, b: ShapeId) -> bool {
        let (mut pairs, mut seen) = (vec![(a, b)], FxHashSet::default());
        while let Some((a, b)) = pairs.pop() {
            if self.representative(a) != self.representative(b) && seen.insert((a, b)) {
                if self[a].head == Head::Dynamic {
                    return false;
                }
                pairs.extend(self[a].parts.iter().copied().zip(self[b].parts.iter().copied()));
            }
        }
        true
    }

    /// Makes dynamic the parts of `closure` in which it has grown from a closure of the same
    /// lambda among `earlier`. See Note [Termination].
    pub fn widen(&mut self, mut closure: ShapeId, earlier: &[(ShapeId, impl Sized)]) -> ShapeId {
        // Looking no further back keeps a deep composition linear. Slower growth meets the size limit.
        let earlier = &earlier[earlier.len().saturating_sub(32)..];
        while earlier.iter().all(|&(old, _)| self[old].skeleton != self[closure].skeleton)
            && let Some(&(old, _)) = earlier.iter().find(|&&(old, _)| self.has_grown(old, closure))
        {
            let mut parts = self[closure].parts.to_vec();
            for (part, &before) in parts.iter_mut().zip(&*self[old].parts.clone()) {
                if self[*part].is_static() && self[*part].skeleton != self[before].skeleton {
                    *part = self.general(self[*part].ty);
                }
            }
            closure = self.make(self[closure].head, self[closure].ty, &parts);
        }
        closure
    }

    fn has_grown(&self, old: ShapeId, new: ShapeId) -> bool {
        let (old, new) = (&self[old].parts, &self[new].parts);
        let pairs = || old.iter().copied().zip(new.iter().copied()).filter(|&(_, new)| self[new].is_static());
        old.len() == new.len()
            && pairs().all(|(old, new)| self[old].size <= self[new].size)
            && pairs().any(|(old, new)| self[old].skeleton != self[new].skeleton)
            && self.lambdas(pairs().map(|(old, _)| old).collect()).is_subset(&self.lambdas(new.to_vec()))
    }

    /// The lambdas of the static closures in some shapes.
    fn lambdas(&self, mut unvisited: Vec<ShapeId>) -> FxHashSet<LambdaId> {
        let (mut lambdas, mut seen) = (FxHashSet::default(), FxHashSet::default());
        while let Some(shape) = unvisited.pop() {
            if seen.insert(self[shape].skeleton) {
                if let Head::Closure(lambda) = self[shape].head {
                    lambdas.insert(lambda);
                }
                unvisited.extend(&*self[shape].parts);
            }
        }
        lambdas
    }
}
