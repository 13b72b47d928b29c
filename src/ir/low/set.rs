//! Sets of variables that share their memory.
//!
//! A function has a set for each block, and neighbours differ in few members. So a copy is free,
//! and a union or a difference takes time only where its operands do not share a subtree.

use crate::ir::core::Var;
use cranelift_entity::EntityRef;
use std::rc::Rc;

const LEAF: usize = u64::BITS as usize;

/// A set of variables, as a tree of bits.
#[derive(Clone, Default)]
pub struct Set {
    /// A power of two that every member is below.
    span: usize,
    root: Tree,
}

#[derive(Clone)]
enum Tree {
    /// A leaf, or with 0 an empty tree of any height.
    Bits(u64),
    Halves(Rc<[Tree; 2]>),
}

impl Default for Tree {
    fn default() -> Self {
        Tree::Bits(0)
    }
}

impl Set {
    /// An empty set, for a function with this many variables.
    pub fn new(vars: usize) -> Self {
        Self { span: vars.next_power_of_two().max(LEAF), root: Tree::default() }
    }

    pub fn contains(&self, var: Var) -> bool {
        let (mut tree, mut half) = (&self.root, self.span / 2);
        loop {
            match tree {
                Tree::Bits(bits) => return bits >> (var.index() % LEAF) & 1 == 1,
                Tree::Halves(halves) => tree = &halves[usize::from(var.index() & half != 0)],
            }
            half /= 2;
        }
    }

    /// Says whether it was absent.
    pub fn insert(&mut self, var: Var) -> bool {
        let is_absent = !self.contains(var);
        if is_absent {
            self.root.flip(var.index(), self.span);
        }
        is_absent
    }

    /// Says whether it was present.
    pub fn remove(&mut self, var: Var) -> bool {
        let is_present = self.contains(var);
        if is_present {
            self.root.flip(var.index(), self.span);
        }
        is_present
    }

    pub fn unite(&mut self, other: &Set) {
        self.root = self.root.union(&other.root);
    }

    /// The members that `other` lacks, in order.
    pub fn without(&self, other: &Set) -> Vec<Var> {
        let mut found = Vec::new();
        self.root.difference(&other.root, 0, self.span, &mut found);
        found
    }
}

impl Tree {
    fn is_empty(&self) -> bool {
        matches!(self, Tree::Bits(0))
    }

    /// Whether the two are equal at a glance.
    fn is(&self, other: &Tree) -> bool {
        match (self, other) {
            (Tree::Bits(a), Tree::Bits(b)) => a == b,
            (Tree::Halves(a), Tree::Halves(b)) => Rc::ptr_eq(a, b),
            (Tree::Bits(_), Tree::Halves(_)) | (Tree::Halves(_), Tree::Bits(_)) => false,
        }
    }

    fn half(&self, which: usize) -> &Tree {
        if let Tree::Halves(halves) = self { &halves[which] } else { self }
    }

    fn flip(&mut self, index: usize, span: usize) {
        match self {
            Tree::Bits(bits) if span == LEAF => *bits ^= 1 << (index % LEAF),
            Tree::Bits(_) => {
                *self = Tree::Halves(Rc::default());
                self.flip(index, span);
            }
            Tree::Halves(halves) => {
                Rc::make_mut(halves)[usize::from(index & (span / 2) != 0)].flip(index, span / 2);
                if halves.iter().all(Tree::is_empty) {
                    *self = Tree::default();
                }
            }
        }
    }

    fn union(&self, other: &Tree) -> Tree {
        match (self, other) {
            _ if other.is_empty() || self.is(other) => self.clone(),
            _ if self.is_empty() => other.clone(),
            (Tree::Bits(a), Tree::Bits(b)) => Tree::Bits(a | b),
            _ => {
                let halves = [0, 1].map(|which| self.half(which).union(other.half(which)));
                let is_unchanged = |tree: &&Tree| (0..2).all(|which| tree.half(which).is(&halves[which]));
                let unchanged = [self, other].into_iter().find(is_unchanged).cloned();
                unchanged.unwrap_or_else(|| Tree::Halves(Rc::new(halves)))
            }
        }
    }

    fn difference(&self, other: &Tree, first: usize, span: usize, found: &mut Vec<Var>) {
        match (self, other) {
            _ if self.is_empty() || self.is(other) => {}
            (Tree::Bits(a), Tree::Bits(b)) => {
                let mut bits = a & !b;
                while bits != 0 {
                    found.push(Var::new(first + bits.trailing_zeros() as usize));
                    bits &= bits - 1;
                }
            }
            _ => (0..2).for_each(|which| {
                self.half(which).difference(other.half(which), first + which * span / 2, span / 2, found);
            }),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::collections::BTreeSet;

    #[test]
    fn it_agrees_with_an_ordinary_set() {
        let mut random = fastrand::Rng::with_seed(1);
        for vars in [1, 64, 65, 1000] {
            let mut sets = vec![(Set::new(vars), BTreeSet::new())];
            for _ in 0..2000 {
                let [(mut set, mut model), other] =
                    [(); 2].map(|()| sets[random.usize(..sets.len())].clone());
                let var = Var::new(random.usize(..vars));
                match random.u8(..4) {
                    0 => {
                        set.unite(&other.0);
                        model.extend(&other.1);
                    }
                    1 => {
                        let var = model.first().copied().unwrap_or(var);
                        assert_eq!(set.remove(var), model.remove(&var));
                    }
                    _ => assert_eq!(set.insert(var), model.insert(var)),
                }
                assert!(set.without(&other.0).iter().eq(model.difference(&other.1)));
                sets.push((set, model));
            }
        }
    }
}
