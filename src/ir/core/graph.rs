//! The call graph of a Core program.

use super::{FuncId, Program};
use cranelift_entity::{PrimaryMap, SecondaryMap};
use petgraph::algo::TarjanScc;
use petgraph::graph::{DiGraph, NodeIndex};

/// The strongly connected components of a graph on `0..count`, each after those it has edges to.
pub fn components(count: usize, edges: impl IntoIterator<Item = (usize, usize)>) -> Vec<Vec<usize>> {
    let mut graph = DiGraph::<(), ()>::with_capacity(count, count);
    for _ in 0..count {
        graph.add_node(());
    }
    for (from, to) in edges {
        graph.add_edge(NodeIndex::new(from), NodeIndex::new(to), ());
    }
    let mut found = Vec::new();
    TarjanScc::new().run(&graph, |nodes| found.push(nodes.iter().map(|node| node.index()).collect()));
    found
}

/// The functions that some roots reach, in recursive groups.
pub struct CallGraph {
    /// Callees come before their callers.
    pub groups: Vec<Vec<FuncId>>,
    /// An index into `groups`.
    pub group_of: SecondaryMap<FuncId, usize>,
    /// With one entry for each call.
    pub callees: SecondaryMap<FuncId, Vec<FuncId>>,
}

impl CallGraph {
    pub fn new(program: &Program, roots: &[FuncId]) -> Self {
        let mut position = SecondaryMap::<FuncId, Option<usize>>::new();
        let mut callees = SecondaryMap::<FuncId, Vec<FuncId>>::new();
        let (mut reached, mut pending) = (Vec::new(), roots.to_vec());
        while let Some(function) = pending.pop() {
            if position[function].is_none() {
                position[function] = Some(reached.len());
                reached.push(function);
                program.functions[function]
                    .body
                    .walk(&mut |stmt| callees[function].extend(stmt.op.callees()));
                pending.extend(&callees[function]);
            }
        }
        let edges = reached.iter().enumerate().flat_map(|(from, &function)| {
            callees[function].iter().filter_map(|&callee| position[callee]).map(move |to| (from, to))
        });
        let groups = components(reached.len(), edges);
        let groups = groups.into_iter().map(|group| group.into_iter().map(|index| reached[index]).collect());
        let mut graph = CallGraph { groups: groups.collect(), group_of: SecondaryMap::new(), callees };
        graph.number_groups();
        graph
    }

    /// Brings `group_of` into line with `groups`.
    pub fn number_groups(&mut self) {
        for (index, group) in self.groups.iter().enumerate() {
            group.iter().for_each(|&function| self.group_of[function] = index);
        }
    }

    /// Callees first, as far as recursion allows.
    pub fn functions(&self) -> impl DoubleEndedIterator<Item = FuncId> + '_ {
        self.groups.iter().flatten().copied()
    }

    pub fn is_recursive(&self, function: FuncId) -> bool {
        self.groups[self.group_of[function]].len() > 1 || self.callees[function].contains(&function)
    }

    /// For each function, whether it or one that it reaches has a property.
    pub fn reaches(&self, mut has: impl FnMut(FuncId) -> bool) -> SecondaryMap<FuncId, bool> {
        let mut reaches = SecondaryMap::new();
        for group in &self.groups {
            let any = group.iter().any(|&function| {
                self.callees[function].iter().any(|&callee| reaches[callee]) || has(function)
            });
            group.iter().for_each(|&function| reaches[function] = any);
        }
        reaches
    }
}

impl Program {
    /// Drops the functions that the entry does not reach, and renumbers the rest, callees first.
    pub fn prune(&mut self) {
        let graph = CallGraph::new(self, &[self.entry]);
        let mut kept = PrimaryMap::new();
        let mut renumbered = SecondaryMap::with_default(self.entry);
        for function in graph.functions() {
            renumbered[function] = kept.push(std::mem::take(&mut self.functions[function]));
        }
        for function in kept.values_mut() {
            function.body.walk_mut(&mut |stmt| {
                stmt.op.callees_mut().into_iter().for_each(|callee| *callee = renumbered[*callee]);
            });
        }
        (self.functions, self.entry) = (kept, renumbered[self.entry]);
    }
}
