//! The flow graph of one recursive group, and the summaries that its callers copy.

use super::Facts;
use crate::ir::core::{Channel, HeapId, Place};
use cranelift_entity::{EntityRef, PrimaryMap, entity_impl};
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};
use smallvec::SmallVec;
use std::ops::Range;

/// A real, or a class of heap values.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Node(u32);
entity_impl!(Node);

/// In how many loops the deepest read and overwrite of a class are.
#[derive(Clone, Copy, Default)]
pub struct Traffic {
    pub read: Option<u32>,
    pub written: Option<u32>,
    /// Whether an element of the class is given its first value.
    pub is_initialised: bool,
}

impl Traffic {
    fn merge(&mut self, other: Traffic) {
        (self.read, self.written) = (self.read.max(other.read), self.written.max(other.written));
        self.is_initialised |= other.is_initialised;
    }

    fn inside(self, loops: u32) -> Traffic {
        let [read, written] = [self.read, self.written].map(|depth| depth.map(|depth| depth + loops));
        Traffic { read, written, ..self }
    }
}

struct NodeData {
    /// The union-find parent, and the size of the set at a root.
    parent: Node,
    size: u32,
    /// One of a class's types; nothing for a real.
    heap: Option<HeapId>,
    /// What holds in every context.
    facts: Facts,
    traffic: Traffic,
    children: Vec<(Place, Node)>,
    flows_to: SmallVec<[Node; 2]>,
}

/// The flow of reals and the aliases of pointers in one recursive group.
#[derive(Default)]
pub struct Graph {
    nodes: PrimaryMap<Node, NodeData>,
    /// What is pushed at each position of each channel.
    pub channels: FxHashMap<Channel, Vec<Option<Node>>>,
}

/// The nodes that a function's parameters and results reach, and how they are related. It refers
/// to them by their position in `nodes`.
#[derive(Clone, Default)]
pub struct Summary {
    pub nodes: Vec<Node>,
    pub params: Vec<Option<usize>>,
    pub results: Vec<Option<usize>>,
    kinds: Vec<(Option<HeapId>, Facts, Traffic)>,
    children: Vec<Vec<(Place, usize)>>,
    edges: Vec<(usize, usize)>,
}

impl Graph {
    pub fn add(&mut self, heap: Option<HeapId>) -> Node {
        let parent = self.nodes.next_key();
        let (traffic, children, flows_to) = Default::default();
        self.nodes.push(NodeData { parent, size: 1, heap, facts: Facts::NONE, traffic, children, flows_to })
    }

    pub fn find(&self, mut node: Node) -> Node {
        while self.nodes[node].parent != node {
            node = self.nodes[node].parent;
        }
        node
    }

    fn root(&mut self, node: Node) -> &mut NodeData {
        let root = self.find(node);
        &mut self.nodes[root]
    }

    pub fn heap(&self, node: Node) -> Option<HeapId> {
        self.nodes[node].heap
    }

    pub fn assert(&mut self, node: Node, facts: Facts) {
        let node = self.root(node);
        node.facts = node.facts | facts;
    }

    pub fn record(&mut self, class: Node, traffic: Traffic) {
        self.root(class).traffic.merge(traffic);
    }

    /// The classes that are written in any way.
    pub fn written(&self) -> impl Iterator<Item = Node> + '_ {
        let is_written = |data: &NodeData| data.traffic.written.is_some() || data.traffic.is_initialised;
        self.nodes
            .iter()
            .filter(move |&(node, data)| data.parent == node && is_written(data))
            .map(|(node, _)| node)
    }

    /// Of the classes that callers cannot see.
    pub fn worth_restoring(&self, summary: &Summary, facts: &[Facts], restores_freely: bool) -> Vec<Node> {
        let visible: FxHashSet<Node> = summary.nodes.iter().copied().collect();
        let is_worth = |&node: &Node| {
            let Traffic { read, written, .. } = self.nodes[node].traffic;
            (restores_freely && written.is_some() && read > written) || facts[node.index()].must_be_restored()
        };
        self.nodes
            .keys()
            .filter(is_worth)
            .filter(|node| self.nodes[*node].parent == *node && !visible.contains(node))
            .collect()
    }

    /// `to` varies if `from` does. Of two strings, `to` is inspected if `from` is.
    pub fn edge(&mut self, from: Node, to: Node) {
        self.root(from).flows_to.push(to);
    }

    pub fn existing_child(&self, class: Node, place: Place) -> Option<Node> {
        self.nodes[self.find(class)].children.iter().find(|(at, _)| *at == place).map(|&(_, child)| child)
    }

    pub fn child(&mut self, class: Node, place: Place, heap: Option<HeapId>) -> Node {
        self.existing_child(class, place).unwrap_or_else(|| {
            let child = self.add(heap);
            self.root(class).children.push((place, child));
            self.edge(child, class);
            child
        })
    }

    pub fn unify(&mut self, a: Node, b: Node) {
        let mut pending = vec![(a, b)];
        while let Some((a, b)) = pending.pop() {
            let (a, b) = (self.find(a), self.find(b));
            if a == b {
                continue;
            }
            let (kept, merged) = if self.nodes[a].size >= self.nodes[b].size { (a, b) } else { (b, a) };
            let old = &mut self.nodes[merged];
            old.parent = kept;
            let (size, facts, traffic) = (old.size, old.facts, old.traffic);
            let (children, flows_to) = (std::mem::take(&mut old.children), std::mem::take(&mut old.flows_to));
            for (place, child) in children {
                match self.existing_child(kept, place) {
                    Some(twin) => pending.push((twin, child)),
                    None => self.nodes[kept].children.push((place, child)),
                }
            }
            let new = &mut self.nodes[kept];
            (new.size, new.facts) = (new.size + size, new.facts | facts);
            new.traffic.merge(traffic);
            new.flows_to.extend(flows_to);
        }
    }

    /// The nodes and all their descendants.
    pub fn reached_from(&self, nodes: impl IntoIterator<Item = Node>) -> IndexSet<Node, FxBuildHasher> {
        let mut reached: IndexSet<_, _> = nodes.into_iter().map(|node| self.find(node)).collect();
        let mut next = 0;
        while let Some(&node) = reached.get_index(next) {
            reached.extend(self.nodes[node].children.iter().map(|&(_, child)| self.find(child)));
            next += 1;
        }
        reached
    }

    /// The facts of each root, given those of some.
    pub fn solve(&self, given: impl Iterator<Item = (Node, Facts)>) -> Vec<Facts> {
        let mut facts = vec![Facts::NONE; self.nodes.len()];
        let own = self.nodes.iter().map(|(node, data)| (node, data.facts));
        let mut pending: Vec<_> = given.chain(own).filter(|&(_, facts)| facts != Facts::NONE).collect();
        while let Some((node, learned)) = pending.pop() {
            let node = self.find(node);
            let new = learned.without(facts[node.index()]);
            facts[node.index()] = facts[node.index()] | new;
            if new.varies() {
                pending.extend(self.nodes[node].flows_to.iter().map(|&to| (to, new.levels())));
            }
            if new.has(Facts::INSPECTED) {
                let parts = self.nodes[node].flows_to.iter().filter(|&&to| self.heap(to) == self.heap(node));
                pending.extend(parts.map(|&part| (part, Facts::INSPECTED)));
            }
            if new.within(Facts::INHERITED) != Facts::NONE {
                let classes =
                    self.nodes[node].children.iter().filter(|(_, child)| self.heap(*child).is_some());
                pending.extend(classes.map(|&(_, child)| (child, new.within(Facts::INHERITED))));
            }
        }
        facts
    }

    pub fn summarise(&self, params: Vec<Option<Node>>, results: &[Option<Node>]) -> Summary {
        let visible = self.reached_from(params.iter().chain(results).flatten().copied());
        let position = |node: Node| visible.get_index_of(&self.find(node));
        let positions = |nodes: &[Option<Node>]| nodes.iter().map(|node| node.and_then(position)).collect();
        let facts = self.solve(std::iter::empty());
        let mut summary =
            Summary { params: positions(&params), results: positions(results), ..Summary::default() };
        for (from, &node) in visible.iter().enumerate() {
            summary.nodes.push(node);
            summary.kinds.push((self.heap(node), facts[node.index()], self.nodes[node].traffic));
            let children = self.nodes[node].children.iter();
            summary
                .children
                .push(children.filter_map(|&(place, child)| Some((place, position(child)?))).collect());
            let (mut seen, mut pending) = (FxHashSet::from_iter([node]), vec![node]);
            while let Some(node) = pending.pop() {
                for to in
                    self.nodes[node].flows_to.iter().map(|&to| self.find(to)).filter(|&to| seen.insert(to))
                {
                    match position(to) {
                        Some(to) => summary.edges.push((from, to)),
                        None => pending.push(to),
                    }
                }
            }
        }
        summary
    }

    /// Adds a fresh copy of a summary, for a call inside this many loops.
    pub fn instantiate(&mut self, summary: &Summary, loops: u32) -> Vec<Node> {
        let copies: Vec<Node> = summary.kinds.iter().map(|&(heap, ..)| self.add(heap)).collect();
        for (index, &copy) in copies.iter().enumerate() {
            self.nodes[copy].facts = summary.kinds[index].1;
            self.nodes[copy].traffic = summary.kinds[index].2.inside(loops);
            self.nodes[copy].children =
                summary.children[index].iter().map(|&(at, to)| (at, copies[to])).collect();
        }
        summary.edges.iter().for_each(|&(from, to)| self.edge(copies[from], copies[to]));
        copies
    }
}

impl Summary {
    /// What holds of each node because of the function itself.
    pub fn own_facts(&self) -> impl Iterator<Item = Facts> + '_ {
        self.kinds.iter().map(|&(_, facts, _)| facts)
    }

    /// The positions of some parameters and of all their descendants.
    pub fn reached_from(&self, params: Range<usize>) -> Vec<usize> {
        let mut seen = vec![false; self.nodes.len()];
        let mut pending: Vec<usize> = self.params[params].iter().flatten().copied().collect();
        while let Some(index) = pending.pop() {
            if !std::mem::replace(&mut seen[index], true) {
                pending.extend(self.children[index].iter().map(|&(_, child)| child));
            }
        }
        (0..seen.len()).filter(|&index| seen[index]).collect()
    }
}
