//! Values between one phrase and the next, with their sharing and their cycles.

use crate::ir::typed::carried::{HoldingId, Holdings};
use crate::ir::typed::{Types, Var};
use cranelift_entity::{EntitySet, PrimaryMap, SecondaryMap, entity_impl};
use indexmap::{IndexMap, IndexSet};
use petgraph::unionfind::UnionFind;
use rustc_hash::FxBuildHasher;
use std::rc::Rc;
use std::sync::Arc;

#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct NodeId(u32);
entity_impl!(NodeId, "node");

pub type Nodes = PrimaryMap<NodeId, Node>;

/// A value, or a field or an element of one.
#[derive(Clone, Copy)]
pub enum Item {
    /// Or a bool.
    Int(i64),
    Real(f64),
    /// A case without fields.
    Immediate(usize),
    Node(NodeId),
}

/// A value that others may share.
pub enum Node {
    /// A tuple, a record, a variant or a closure: its case and its fields.
    Case(usize, Box<[Item]>),
    Array(Box<[Item]>),
    Reals(Box<[f64]>),
    String(Box<[u8]>),
}

/// The value of a top-level variable.
#[derive(Clone, Copy)]
pub struct Root {
    pub var: Var,
    pub item: Item,
    pub holding: HoldingId,
}

/// Why a variable is in a phrase's result.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    Keep,
    Show,
}

/// What the holdings of one phrase's values mean.
pub struct Legend {
    pub holdings: Holdings,
    pub types: Arc<Types>,
}

/// The result of a phrase.
pub struct Snapshot {
    pub roots: Vec<(Root, Purpose)>,
    pub nodes: Nodes,
    pub legend: Rc<Legend>,
    /// For each node, the index of the first root that reaches it.
    pub owners: Vec<u32>,
    /// Which roots share nodes.
    pub sharing: UnionFind<u32>,
}

/// Values that share nothing with any others. A phrase that uses one is given them all, so that a
/// write through one shows in the rest, and a phrase that uses none does not pay for them.
pub struct Group {
    pub roots: Vec<Root>,
    pub nodes: Nodes,
    pub legend: Rc<Legend>,
}

impl Snapshot {
    pub fn into_groups(self) -> impl Iterator<Item = Group> {
        let Self { roots, nodes, legend, owners, sharing } = self;
        let labels = sharing.into_labeling();
        let mut groups = IndexMap::<u32, Group, FxBuildHasher>::default();
        for (&(root, _), &label) in roots.iter().zip(&labels).filter(|(root, _)| root.1 == Purpose::Keep) {
            let empty = || Group { roots: Vec::new(), nodes: Nodes::new(), legend: legend.clone() };
            groups.entry(label).or_insert_with(empty).roots.push(root);
        }
        let mut renumbered = SecondaryMap::<NodeId, NodeId>::new();
        for ((id, node), owner) in nodes.into_iter().zip(owners) {
            if let Some(group) = groups.get_mut(&labels[owner as usize]) {
                renumbered[id] = group.nodes.push(node);
            }
        }
        groups.into_values().map(move |mut group| {
            let inner = group.nodes.values_mut().flat_map(|node| match node {
                Node::Case(_, items) | Node::Array(items) => &mut items[..],
                Node::Reals(_) | Node::String(_) => &mut [],
            });
            for item in inner.chain(group.roots.iter_mut().map(|root| &mut root.item)) {
                if let Item::Node(id) = item {
                    *id = renumbered[*id];
                }
            }
            group
        })
    }
}

impl Group {
    pub fn is_among(&self, variables: &EntitySet<Var>) -> bool {
        self.roots.iter().any(|root| variables.contains(root.var))
    }

    /// Those that its values use.
    pub fn holdings(&self) -> IndexSet<HoldingId, FxBuildHasher> {
        let mut reached: IndexSet<_, _> = self.roots.iter().map(|root| root.holding).collect();
        let mut next = 0;
        while let Some(&id) = reached.get_index(next) {
            reached.extend(self.legend.holdings[id].cases.iter().flatten().flat_map(|case| &case.parts));
            next += 1;
        }
        reached
    }
}

impl Item {
    /// Its case and its fields, if it has them.
    pub fn as_case(self, nodes: &Nodes) -> Option<(usize, &[Item])> {
        match self {
            Item::Immediate(case) => Some((case, &[])),
            Item::Node(id) if let Node::Case(case, fields) = &nodes[id] => Some((*case, fields)),
            Item::Int(_) | Item::Real(_) | Item::Node(_) => None,
        }
    }
}
