//! What names mean.

use crate::ir::typed::{DataId, Var};
use cranelift_entity::entity_impl;
use rustc_hash::FxHashMap;
use std::rc::Rc;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct ModuleId(u32);
entity_impl!(ModuleId, "module");

/// The module whose names are in sight in every file. It is the first to be made.
pub const STDLIB: ModuleId = ModuleId(0);

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct ExternalId(u32);
entity_impl!(ExternalId, "external");

/// A type name. A declared type is an alias of itself applied to its parameters.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct AliasId(u32);
entity_impl!(AliasId, "alias");

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct SignatureId(u32);
entity_impl!(SignatureId, "signature");

/// One name may mean one thing of each of these sorts.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Space {
    Value,
    Constructor,
    Field,
    Type,
    Module,
    Signature,
}

impl Space {
    pub const ALL: [Space; 6] =
        [Space::Value, Space::Constructor, Space::Field, Space::Type, Space::Module, Space::Signature];
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Meaning {
    Variable(Var),
    External(ExternalId),
    /// A value whose definition has an error. It may be used in any way, so the error has no echo.
    Broken,
    /// A value of a `let rec`, seen from a part of it that is not a function.
    Unfinished,
    /// A constructor with the number of its case, or a field with its position.
    Member(DataId, usize),
    Type(AliasId),
    /// A functor is a module with no names in it.
    Module(ModuleId),
    Signature(SignatureId),
}

type Key = (Space, Rc<str>);

/// The names of a module, or those in sight at some point of a file.
#[derive(Clone, Default)]
pub struct Scope {
    entries: Vec<Entry>,
    latest: [FxHashMap<Rc<str>, usize>; Space::ALL.len()],
}

#[derive(Clone)]
struct Entry {
    key: Key,
    meaning: Meaning,
    shadows: Option<usize>,
}

/// A point to which a scope can be taken back.
#[derive(Clone, Copy)]
pub struct Mark(usize);

impl Scope {
    pub fn bind(&mut self, space: Space, name: &Rc<str>, meaning: Meaning) {
        let shadows = self.latest[space as usize].insert(name.clone(), self.entries.len());
        self.entries.push(Entry { key: (space, name.clone()), meaning, shadows });
    }

    /// Everything that `name` has meant, latest first.
    pub fn meanings(&self, space: Space, name: &str) -> impl Iterator<Item = Meaning> + use<'_> {
        let latest = self.latest[space as usize].get(name).map(|&index| &self.entries[index]);
        std::iter::successors(latest, |entry| entry.shadows.map(|index| &self.entries[index]))
            .map(|entry| entry.meaning)
    }

    pub fn get(&self, space: Space, name: &str) -> Option<Meaning> {
        self.meanings(space, name).next()
    }

    /// Oldest first, without those that are shadowed.
    pub fn unshadowed(&self) -> impl Iterator<Item = (Space, &Rc<str>, Meaning)> {
        let is_latest = |index, space: Space, name: &Rc<str>| self.latest[space as usize][name] == index;
        self.entries()
            .enumerate()
            .filter(move |&(index, (space, name, _))| is_latest(index, space, name))
            .map(|it| it.1)
    }

    /// Oldest first, with those that are shadowed.
    pub fn entries(&self) -> impl ExactSizeIterator<Item = (Space, &Rc<str>, Meaning)> {
        self.since(Mark(0))
    }

    pub fn since(&self, mark: Mark) -> impl ExactSizeIterator<Item = (Space, &Rc<str>, Meaning)> {
        self.entries[mark.0..]
            .iter()
            .map(|Entry { key: (space, name), meaning, .. }| (*space, name, *meaning))
    }

    pub fn open(&mut self, module: &Scope) {
        module.entries().for_each(|(space, name, meaning)| self.bind(space, name, meaning));
    }

    pub fn mark(&self) -> Mark {
        Mark(self.entries.len())
    }

    pub fn restore(&mut self, mark: Mark) {
        for Entry { key: (space, name), shadows, .. } in self.entries.drain(mark.0..).rev() {
            match shadows {
                Some(index) => self.latest[space as usize].insert(name, index),
                None => self.latest[space as usize].remove(&name),
            };
        }
    }
}
