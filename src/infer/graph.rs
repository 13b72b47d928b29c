//! Types while they are being inferred: a graph with unknowns, and unification over it.
//!
//! Generalisation goes by levels (Rémy, "Extension of ML type system with a sorted equational
//! theory on types"). Every node, and not only an unknown, has a level, which bounds those of the
//! unknowns in it. So each walk skips the parts that it cannot change, and none visits a node twice.

use crate::ir::typed::{Data, DataId, Parameter, Type, TypeId};
use crate::support::source::Span;
use crate::support::stack;
use crate::syntax::ast::Label;
use cranelift_entity::{EntitySet, PrimaryMap};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use std::cell::Cell;
use std::mem;

/// The limit on the number of names in a type, written out.
pub const LARGEST: u32 = 50_000;

/// The limit on the work of checking a program, in steps: this many, and more for each of its bytes.
const STEPS: usize = 30_000_000;
const STEPS_PER_BYTE: usize = 40;
/// How many steps it counts as to make something that is kept, such as a node.
pub const NODE: usize = 20;

/// The level of a type with no unknowns.
const GROUND: u32 = 0;
/// The level of the unknowns that a top-level definition leaves open.
pub const TOP: u32 = 1;
/// The level of a type with parameters.
const GENERIC: u32 = u32::MAX;

/// What an unknown may turn out to be. Each class lies within the one before.
#[derive(Clone, Copy, Debug)]
pub enum Class {
    Any,
    /// A type with no function in it.
    Data(Demand),
    /// `int` or `real`.
    Number,
}

/// Who needs a type to be data, and why.
#[derive(Clone, Copy, Debug)]
pub struct Demand {
    pub purpose: Purpose,
    pub site: Span,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    Compare,
    Print,
    Differentiate,
}

#[derive(Clone, Debug)]
pub enum Resolution {
    Unknown(Class),
    Known(Type),
}

/// Why two types cannot be made equal.
#[derive(Clone, Copy, Debug)]
pub enum Mismatch {
    /// These parts of them differ.
    Clash(TypeId, TypeId),
    Infinite,
    NotNumber,
    NotData(Demand, TypeId),
}

/// What a declared type keeps from the code that uses it.
#[derive(Clone, Copy, Debug)]
pub enum Privacy {
    /// All that it is.
    Abstract,
    /// Its values can be taken apart, but not made or changed.
    Members,
    /// It is this type, in terms of its parameters, but only `:>` shows that.
    Abbreviation(TypeId),
}

/// A type, in terms of some parameters.
#[derive(Clone)]
pub struct Scheme {
    pub parameters: Vec<Parameter>,
    pub ty: TypeId,
}

struct Node {
    shape: Resolution,
    /// The node that this one has been unified with, or itself.
    link: Cell<TypeId>,
    level: u32,
    /// A lower bound on its size, written out.
    size: u32,
    /// The last walk that visited it.
    walk: u32,
    is_data: bool,
}

/// The ids here name nodes, and have nothing to do with those of the finished [`crate::ir::typed::Types`].
#[derive(Default)]
pub struct Graph {
    nodes: PrimaryMap<TypeId, Node>,
    parameters: PrimaryMap<Parameter, (TypeId, Class)>,
    /// Those of the arrows that have one. The parameter of an optional one is an `option`.
    labels: FxHashMap<TypeId, Label>,
    pub data: PrimaryMap<DataId, Data>,
    /// The declared types that hold a function whatever their arguments.
    pub holds_function: EntitySet<DataId>,
    pub privacy: FxHashMap<DataId, Privacy>,
    /// What each type that a signature made really is. See Note [Sealing].
    pub representations: FxHashMap<DataId, TypeId>,
    /// Whether a variant with no cases has been declared.
    pub has_empty_type: bool,
    /// How many right-hand sides of `let` enclose the current expression, counted from [`TOP`].
    pub level: u32,
    /// Whether a limit has been passed, after which the types mean nothing.
    pub is_too_large: bool,
    walk: u32,
    /// How many calls of [`Graph::descend`] are running.
    depth: usize,
    steps: usize,
    bytes: usize,
}

type Parts = SmallVec<[TypeId; 4]>;

fn have_one_constructor(a: &Type, b: &Type) -> bool {
    match (a, b) {
        (Type::Tuple(a), Type::Tuple(b)) => a.len() == b.len(),
        (Type::Data(a, _), Type::Data(b, _)) => a == b,
        _ => mem::discriminant(a) == mem::discriminant(b),
    }
}

impl Graph {
    /// Allows the work that this much more source may need.
    pub fn allow_for(&mut self, bytes: usize) {
        self.bytes += if self.is_exhausted() { 0 } else { bytes };
    }

    /// Accounts for work that the length of the program does not bound.
    pub fn spend(&mut self, steps: usize) {
        self.steps = self.steps.saturating_add(steps);
    }

    /// Whether the work is past its limit, after which walks do nothing and unification fails.
    pub fn is_exhausted(&self) -> bool {
        self.steps > STEPS + STEPS_PER_BYTE * self.bytes
    }

    /// Does `walk` on the parts of `ty`, within the limits. A size is only a lower bound, so depth
    /// is counted here too.
    fn descend<T>(&mut self, ty: TypeId, walk: impl FnOnce(&mut Self, Parts) -> T) -> Option<T> {
        if self.depth == stack::deepest(LARGEST as usize) {
            (self.is_too_large, self.steps) = (true, usize::MAX);
        }
        if self.is_exhausted() {
            return None;
        }
        let parts = self.parts(ty);
        self.spend(parts.len());
        self.depth += 1;
        let result = walk(self, parts);
        self.depth -= 1;
        Some(result)
    }

    fn push(&mut self, shape: Resolution, level: u32) -> TypeId {
        let link = Cell::new(self.nodes.next_key());
        self.nodes.push(Node { shape, link, level, size: 1, walk: 0, is_data: false })
    }

    pub fn unknown(&mut self) -> TypeId {
        self.unknown_at(self.level)
    }

    pub fn unknown_at(&mut self, level: u32) -> TypeId {
        self.push(Resolution::Unknown(Class::Any), level)
    }

    /// A new node with this outermost constructor.
    pub fn known(&mut self, ty: Type) -> TypeId {
        let id = self.push(Resolution::Known(ty), GROUND);
        self.refresh(id);
        id
    }

    pub fn labelled_arrow(&mut self, label: &Label, from: TypeId, to: TypeId) -> TypeId {
        let arrow = self.known(Type::Arrow(from, to));
        if *label != Label::Positional {
            self.labels.insert(arrow, label.clone());
        }
        arrow
    }

    /// Whether any arrow at all has a label.
    pub fn has_labels(&self) -> bool {
        !self.labels.is_empty()
    }

    /// That of the first parameter, if `ty` is a function's.
    pub fn label(&self, ty: TypeId) -> &Label {
        self.labels.get(&self.find(ty)).unwrap_or(&Label::Positional)
    }

    /// A new node with the label of `original`.
    fn known_like(&mut self, original: TypeId, ty: Type) -> TypeId {
        let node = self.known(ty);
        if let Some(label) = self.labels.get(&original) {
            self.labels.insert(node, label.clone());
        }
        node
    }

    /// A parameter of a declaration, and the type that stands for it.
    pub fn parameter(&mut self, class: Class) -> (Parameter, TypeId) {
        let node = self.push(Resolution::Unknown(class), GENERIC);
        (self.quantify(node, class), node)
    }

    fn quantify(&mut self, node: TypeId, class: Class) -> Parameter {
        let parameter = self.parameters.push((node, class));
        self.nodes[node].shape = Resolution::Known(Type::Parameter(parameter));
        self.nodes[node].level = GENERIC;
        parameter
    }

    /// The type that stands for a parameter.
    pub fn variable(&self, parameter: Parameter) -> TypeId {
        self.parameters[parameter].0
    }

    pub fn class(&self, parameter: Parameter) -> Class {
        self.parameters[parameter].1
    }

    /// The node that stands for all those unified with `ty`.
    pub fn find(&self, mut ty: TypeId) -> TypeId {
        loop {
            let parent = self.nodes[ty].link.get();
            if parent == ty {
                return ty;
            }
            self.nodes[ty].link.set(self.nodes[parent].link.get());
            ty = parent;
        }
    }

    pub fn shape(&self, ty: TypeId) -> &Resolution {
        &self.nodes[self.find(ty)].shape
    }

    /// The outermost constructor, if it is known yet.
    pub fn head(&self, ty: TypeId) -> Option<&Type> {
        if let Resolution::Known(known) = self.shape(ty) { Some(known) } else { None }
    }

    /// The record or variant that it is known to be, if any.
    pub fn declared(&self, ty: TypeId) -> Option<DataId> {
        if let Some(Type::Data(data, _)) = self.head(ty) { Some(*data) } else { None }
    }

    pub fn arrow(&self, ty: TypeId) -> Option<(TypeId, TypeId)> {
        if let Some(Type::Arrow(from, to)) = self.head(ty) { Some((*from, *to)) } else { None }
    }

    pub fn parts(&self, ty: TypeId) -> Parts {
        self.head(ty).into_iter().flat_map(Type::components).map(|part| self.find(part)).collect()
    }

    /// Whether two types are the same already.
    pub fn are_equal(&self, a: TypeId, b: TypeId) -> bool {
        let heads = self.head(a).zip(self.head(b));
        self.find(a) == self.find(b)
            || (heads.is_some_and(|(a, b)| have_one_constructor(a, b))
                && self.label(a) == self.label(b)
                && self.parts(a).into_iter().zip(self.parts(b)).all(|(a, b)| self.are_equal(a, b)))
    }

    /// Recomputes the level and size of a constructor from those of its parts.
    fn refresh(&mut self, ty: TypeId) {
        let (mut level, mut size) = (GROUND, 1u32);
        for part in self.parts(ty) {
            level = level.max(self.nodes[part].level);
            size = size.saturating_add(self.nodes[part].size);
        }
        self.is_too_large |= size > LARGEST;
        (self.nodes[ty].level, self.nodes[ty].size) = (level, size);
    }

    pub fn unify(&mut self, found: TypeId, expected: TypeId) -> Result<(), Mismatch> {
        let (found, expected) = (self.find(found), self.find(expected));
        // Linking the newer node to the older keeps chains short.
        let (older, newer) = (found.min(expected), found.max(expected));
        match (&self.nodes[older].shape, &self.nodes[newer].shape) {
            _ if older == newer => Ok(()),
            (_, &Resolution::Unknown(class)) => self.solve(newer, class, older),
            (&Resolution::Unknown(class), _) => self.solve(older, class, newer),
            (Resolution::Known(a), Resolution::Known(b)) => {
                if !have_one_constructor(a, b) || self.label(older) != self.label(newer) {
                    return Err(Mismatch::Clash(found, expected));
                }
                let others = self.parts(expected);
                let unify = |this: &mut Self, parts: Parts| {
                    parts.iter().zip(&others).try_for_each(|(&a, &b)| this.unify(a, b))
                };
                self.descend(found, unify).ok_or(Mismatch::Infinite)??;
                // Leaves stay apart, so that an `int` still tells which literal it came from.
                if !others.is_empty() {
                    self.nodes[newer].link.set(older);
                }
                Ok(())
            }
        }
    }

    fn solve(&mut self, unknown: TypeId, class: Class, ty: TypeId) -> Result<(), Mismatch> {
        match (class, &mut self.nodes[ty].shape) {
            (Class::Any, _) | (Class::Number, Resolution::Known(Type::Int | Type::Real)) => {}
            (Class::Number, Resolution::Unknown(other)) => *other = Class::Number,
            (Class::Number, Resolution::Known(_)) => return Err(Mismatch::NotNumber),
            (Class::Data(demand), _) => {
                self.require_data(ty, demand).map_err(|()| Mismatch::NotData(demand, ty))?
            }
        }
        self.walk += 1;
        self.lower(ty, self.nodes[unknown].level, Some(unknown))?;
        self.nodes[unknown].link.set(ty);
        Ok(())
    }

    fn require_data(&mut self, ty: TypeId, demand: Demand) -> Result<(), ()> {
        let node = &mut self.nodes[ty];
        match &mut node.shape {
            _ if node.is_data => return Ok(()),
            Resolution::Unknown(class @ Class::Any) => *class = Class::Data(demand),
            Resolution::Known(Type::Arrow(_, _)) => return Err(()),
            Resolution::Known(Type::Data(data, _)) if self.holds_function.contains(*data) => return Err(()),
            _ => self
                .descend(ty, |this, parts| {
                    parts.into_iter().try_for_each(|part| this.require_data(part, demand))
                })
                .ok_or(())??,
        }
        self.nodes[ty].is_data = true;
        Ok(())
    }

    /// Brings the unknowns of `ty` down to `level`, and fails if `forbidden` is one of them.
    fn lower(&mut self, ty: TypeId, level: u32, forbidden: Option<TypeId>) -> Result<(), Mismatch> {
        if Some(ty) == forbidden {
            return Err(Mismatch::Infinite);
        }
        let node = &mut self.nodes[ty];
        if node.level < level || mem::replace(&mut node.walk, self.walk) == self.walk {
            return Ok(());
        }
        if let Resolution::Unknown(_) = node.shape {
            node.level = level;
        } else {
            let lower = |this: &mut Self, parts: Parts| {
                parts.into_iter().try_for_each(|part| this.lower(part, level, forbidden))
            };
            self.descend(ty, lower).ok_or(Mismatch::Infinite)??;
            self.refresh(ty);
        }
        Ok(())
    }

    /// After a right-hand side that is not a value: hands its unknowns to the enclosing one.
    pub fn weaken(&mut self, ty: TypeId) {
        self.walk += 1;
        // With nothing forbidden only a limit can stop it, and each definition checks those.
        _ = self.lower(self.find(ty), self.level, None);
    }

    /// After a right-hand side that is a value: makes parameters of the unknowns that only it has.
    pub fn generalise(&mut self, types: impl IntoIterator<Item = TypeId>) -> Vec<Parameter> {
        self.walk += 1;
        let mut parameters = Vec::new();
        types.into_iter().for_each(|ty| self.generalise_node(self.find(ty), &mut parameters));
        parameters
    }

    fn generalise_node(&mut self, ty: TypeId, parameters: &mut Vec<Parameter>) {
        let node = &mut self.nodes[ty];
        if node.level <= self.level || mem::replace(&mut node.walk, self.walk) == self.walk {
            return;
        }
        if let Resolution::Unknown(class) = node.shape {
            parameters.push(self.quantify(ty, class));
        } else {
            self.descend(ty, |this, parts| {
                parts.into_iter().for_each(|part| this.generalise_node(part, parameters))
            });
            self.refresh(ty);
        }
    }

    /// A fresh unknown for each parameter of something that is used at `site`.
    pub fn arguments(&mut self, parameters: &[Parameter], site: Span) -> Vec<TypeId> {
        self.spend(NODE * parameters.len());
        let fresh = |&parameter: &Parameter| {
            let class = match self.class(parameter) {
                Class::Data(demand) => Class::Data(Demand { site, ..demand }),
                class => class,
            };
            self.push(Resolution::Unknown(class), self.level)
        };
        parameters.iter().map(fresh).collect()
    }

    /// A copy of `ty`, with `arguments` in place of `parameters`.
    pub fn instantiate(&mut self, ty: TypeId, parameters: &[Parameter], arguments: &[TypeId]) -> TypeId {
        if parameters.is_empty() {
            return ty;
        }
        self.spend(parameters.len());
        let nodes = parameters.iter().map(|&parameter| self.parameters[parameter].0);
        let mut copies = nodes.zip(arguments.iter().copied()).collect();
        self.copy(ty, &mut copies)
    }

    fn copy(&mut self, ty: TypeId, copies: &mut FxHashMap<TypeId, TypeId>) -> TypeId {
        let ty = self.find(ty);
        if let Some(&copy) = copies.get(&ty) {
            return copy;
        }
        let Node { shape: Resolution::Known(known), level: GENERIC, .. } = &self.nodes[ty] else { return ty };
        let known = known.clone();
        self.spend(NODE);
        let copied = self.descend(ty, |this, _| known.map(|part| this.copy(part, copies)));
        let Some(known) = copied.filter(|_| !self.is_too_large) else { return self.unknown() };
        let copy = self.known_like(ty, known);
        copies.insert(ty, copy);
        copy
    }

    pub fn apply(&mut self, scheme: &Scheme, arguments: &[TypeId]) -> TypeId {
        self.instantiate(scheme.ty, &scheme.parameters, arguments)
    }

    /// `ty`, with each of the declared types in `types` replaced by what that gives for it, and each
    /// node in `done` likewise. It adds to `done`.
    pub fn replace(
        &mut self,
        ty: TypeId,
        types: &FxHashMap<DataId, Scheme>,
        done: &mut FxHashMap<TypeId, TypeId>,
    ) -> TypeId {
        let ty = self.find(ty);
        if let Some(&result) = done.get(&ty) {
            return result;
        }
        let Some(known) = self.head(ty).cloned() else { return ty };
        let result = match self.descend(ty, |this, _| known.map(|part| this.replace(part, types, done))) {
            Some(Type::Data(data, arguments)) if types.contains_key(&data) => {
                self.apply(&types[&data], &arguments)
            }
            Some(new) if !new.components().eq(self.parts(ty)) => {
                self.spend(NODE);
                self.known_like(ty, new)
            }
            _ => ty,
        };
        done.insert(ty, result);
        result
    }

    /// Whether `ty` is an unknown that the next generalisation may take.
    pub fn is_general(&self, ty: TypeId) -> bool {
        self.head(ty).is_none() && self.nodes[self.find(ty)].level > self.level
    }

    /// A declared type at fresh arguments.
    pub fn fresh_instance(&mut self, data: DataId) -> TypeId {
        let arguments = (0..self.data[data].parameters.len()).map(|_| self.unknown()).collect();
        self.known(Type::Data(data, arguments))
    }

    /// The type of one field of `ty`, which is known to be a declared type.
    pub fn field(&mut self, ty: TypeId, case: usize, field: usize) -> TypeId {
        let data = &self.data[self.declared(ty).expect("only a declared type has fields")];
        let (declared, parameters) = (data.cases[case].fields[field].ty, data.parameters.clone());
        self.instantiate(declared, &parameters, &self.parts(ty))
    }
}
