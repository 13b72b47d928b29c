//! Which pointers in one block may be the same, from the points-to classes.

use super::constraints::{node_for, read_block};
use super::graph::{Graph, Node};
use super::{Facts, Flow, Nodes, Question};
use crate::ir::core::{Atom, Block, FuncId, Op, Program, Ty, Var};
use cranelift_entity::{EntityRef, PrimaryMap, SecondaryMap};

/// Two pointers may be aliases if they are in one class, or if both classes are *foreign*: reachable
/// from the block's parameters and free variables, from a global, or by a callee with no summary.
///
/// A variable that has been made since may be an alias of anything.
#[derive(Default)]
pub struct Aliases {
    graph: Graph,
    nodes: Nodes,
    facts: Vec<Facts>,
    births: SecondaryMap<Var, Birth>,
    /// The callees that had no summary.
    pub opaque: Vec<FuncId>,
}

#[derive(Clone, Copy, Default)]
struct Birth {
    /// Its place in the text. Zero is before the block.
    time: u32,
    is_allocation: bool,
}

impl Flow {
    /// What [`Aliases`] needs to see through calls to all that the roots reach.
    pub fn for_aliases(program: &Program, roots: &[FuncId]) -> Self {
        Flow::new(program, roots, Question::Aliases)
    }
}

impl Aliases {
    pub fn of(flow: &Flow, program: &Program, vars: &PrimaryMap<Var, Ty>, block: &Block) -> Self {
        let (mut aliases, mut time) = (Aliases::default(), 0);
        let Aliases { graph, nodes, births, .. } = &mut aliases;
        let mut bind = |var: Var, birth| {
            if vars[var].heap().is_some() {
                (nodes.vars[var], births[var]) = (node_for(graph, Question::Aliases, vars[var]), birth);
            }
        };
        block.walk(&mut |stmt| {
            time += 1;
            let is_allocation = matches!(stmt.op, Op::New(..) | Op::NewArray(..) | Op::Constant(..));
            // The results of a loop or a switch may be anything that it makes.
            let birth = Birth { time: if stmt.blocks.is_empty() { time } else { u32::MAX }, is_allocation };
            stmt.outs.iter().for_each(|&out| bind(out, birth));
            let params = stmt.blocks.iter().flat_map(|block| &block.params);
            params.for_each(|&param| bind(param, Birth { time, is_allocation: false }));
        });
        block.uses(&mut |var| {
            if nodes.vars[var].is_none() {
                nodes.vars[var] = node_for(graph, Question::Aliases, vars[var]);
                nodes.vars[var].into_iter().for_each(|class| graph.assert(class, Facts::FOREIGN));
            }
        });
        aliases.opaque = read_block(flow, program, graph, vars, nodes, block);
        aliases.facts = aliases.graph.solve(std::iter::empty());
        aliases
    }

    fn class(&self, pointer: Atom) -> Option<Node> {
        Some(self.graph.find(self.nodes.vars[pointer.var()?]?))
    }

    fn is_foreign_class(&self, class: Node) -> bool {
        self.facts[class.index()].has(Facts::FOREIGN)
    }

    /// Whether it may point at something that the block did not make, or that other code can reach.
    pub fn is_foreign(&self, pointer: Atom) -> bool {
        self.class(pointer).is_none_or(|class| self.is_foreign_class(class))
    }

    /// Whether any value of the one may be any value of the other, even from another iteration.
    pub fn may_ever_alias(&self, a: Atom, b: Atom) -> bool {
        let (Some(a), Some(b)) = (self.class(a), self.class(b)) else { return true };
        a == b || (self.is_foreign_class(a) && self.is_foreign_class(b))
    }

    /// Whether two pointers that are in scope together may be the same.
    pub fn may_alias(&self, a: Atom, b: Atom) -> bool {
        let birth = |pointer: Atom| self.class(pointer).and(pointer.var()).map(|var| self.births[var]);
        let is_newer = |new: Birth, old: Birth| new.is_allocation && new.time > old.time;
        let differ = birth(a).zip(birth(b)).is_some_and(|(a, b)| is_newer(a, b) || is_newer(b, a));
        !differ && self.may_ever_alias(a, b)
    }

    /// Whether `target` may be `from`, or something that can be loaded through it.
    pub fn may_reach(&self, from: Atom, target: Atom) -> bool {
        let (Some(from), Some(target)) = (self.class(from), self.class(target)) else { return true };
        self.is_foreign_class(target) || self.graph.reached_from([from]).contains(&target)
    }

    /// Whether the block, or a callee with a summary, writes to a foreign class besides those of some pointers.
    pub fn writes_foreign(&self, excepted: &[Atom]) -> bool {
        let is_excepted = |class| excepted.iter().any(|&pointer| self.class(pointer) == Some(class));
        self.graph.written().any(|class| self.is_foreign_class(class) && !is_excepted(class))
    }

    /// Whether the block, or a callee with a summary, writes through this pointer or one of its class.
    pub fn is_written(&self, pointer: Atom) -> bool {
        self.graph.written().any(|class| self.class(pointer) == Some(class))
    }
}
