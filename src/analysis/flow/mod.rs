//! Points-to and activity analysis: which pointers may be aliases and which reals vary, separately
//! for each calling context. Differentiation asks the second, and [`Aliases`] the first.
//!
//! Each recursive group of functions gets a graph with a node for every real and for every *class*
//! of heap values. Reals flow along directed edges. Pointers that meet are put in one class, as in
//! Steensgaard's analysis, so that a store through one alias is seen through all; a class has a
//! child node for each field. A call copies in its callee's *summary*, the part of that graph that
//! can be seen from outside, as in Lattner's data structure analysis. So each function is read
//! once, and solving it for a context is one walk over its own graph.
//!
//! Note [Restoring]
//! Reverse mode needs what an array held when it was read. It can save each value read, or save
//! each value overwritten and put it back on the way, after which reading again gives the same.
//! It does the second where reads are in deeper loops than writes: a Cholesky factorisation then
//! saves n² values and not n³. It also does so for whatever a checkpoint takes or gives. The choice
//! is made in the outermost function that sees the class.

mod aliases;
mod constraints;
mod graph;

pub use aliases::Aliases;

use crate::ir::core::graph::{CallGraph, components};
use crate::ir::core::{Atom, Atoms, Channel, FuncId, Heap, HeapId, Place, Program, Stmt, Ty, Var};
use cranelift_entity::{EntityRef, PrimaryMap, SecondaryMap};
use graph::{Graph, Node, Summary};
use rustc_hash::FxHashMap;
use std::ops::{BitOr, Range};

/// What is known of a real, or of a class of heap values. More bits are always safe.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Facts(u32);

impl Facts {
    pub const NONE: Facts = Facts(0);
    /// The class may hold values made outside the derivative.
    pub const FOREIGN: Facts = Facts(1 << 31);
    /// Some value of the class may be overwritten.
    pub const WRITTEN: Facts = Facts(1 << 30);
    /// Reverse mode undoes each store to the class. See Note [Restoring].
    pub const RESTORED: Facts = Facts(1 << 29);
    /// More than what is printed may depend on the string. Only [`Question::Varies`] asks, and it has
    /// no use for the bit as `CHECKPOINTED`, which strings pass to no children.
    pub const INSPECTED: Facts = Self::CHECKPOINTED;
    /// A checkpoint takes or gives the class, and must find it unchanged when it runs again.
    const CHECKPOINTED: Facts = Facts(1 << 28);
    /// What holds of a class's children too.
    const INHERITED: Facts = Facts(Self::FOREIGN.0 | Self::CHECKPOINTED.0);
    /// How many enclosing derivatives can be told apart.
    pub const LEVELS: u32 = 28;

    /// It varies for the derivative at this depth. A class varies if any real it reaches does.
    pub fn varying(level: u32) -> Facts {
        Facts(1 << level)
    }

    pub fn levels(self) -> Facts {
        Facts(self.0 & ((1 << Self::LEVELS) - 1))
    }

    /// The levels, less the innermost.
    pub fn outer_levels(self) -> Facts {
        let levels = self.levels().0;
        Facts(levels.checked_ilog2().map_or(0, |innermost| levels ^ (1 << innermost)))
    }

    pub fn varies(self) -> bool {
        self.levels() != Facts::NONE
    }

    pub fn has(self, facts: Facts) -> bool {
        self | facts == self
    }

    fn within(self, facts: Facts) -> Facts {
        Facts(self.0 & facts.0)
    }

    fn must_be_restored(self) -> bool {
        self.has(Facts::CHECKPOINTED | Facts::WRITTEN)
    }

    pub fn without(self, facts: Facts) -> Facts {
        Facts(self.0 & !facts.0)
    }
}

impl BitOr for Facts {
    type Output = Facts;

    fn bitor(self, other: Facts) -> Facts {
        Facts(self.0 | other.0)
    }
}

/// What "varies" is to mean.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Question {
    /// Computed from a derivative's input, as the language defines it.
    Varies,
    /// In need of a tangent. The program holds no derivative operator but the one being expanded.
    NeedsTangent,
    /// The same, and which classes are to be restored: all that gain by it, or only those of checkpoints.
    NeedsAdjoint { restores_freely: bool },
    /// Nothing: reals get no nodes, and only the classes are wanted.
    Aliases,
}

/// The facts that a caller gives for each node of its callee's summary.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Context(Vec<Facts>);

impl Context {
    pub fn forget(&mut self, forgotten: Facts) {
        self.0.iter_mut().for_each(|facts| *facts = facts.without(forgotten));
    }
}

/// The facts of every node of a group, in one context.
pub struct Solution(Vec<Facts>);

/// Where a function's variables are in its group's graph. Ints have no node.
#[derive(Clone, Default)]
struct Nodes {
    vars: SecondaryMap<Var, Option<Node>>,
    results: Vec<Option<Node>>,
    /// For each statement that runs a function of another group, the copy of that function's summary.
    calls: FxHashMap<CallKey, Vec<Node>>,
}

/// Tells calls apart by their callees, their first results and their arguments. Two that agree in all
/// three have the same context.
#[derive(Clone, PartialEq, Eq, Hash)]
struct CallKey(FuncId, Option<Var>, Atoms);

impl CallKey {
    fn new(callee: FuncId, stmt: &Stmt) -> Self {
        let result = stmt.outs.first().copied();
        CallKey(callee, result, if result.is_some() { Atoms::new() } else { stmt.args.clone() })
    }
}

/// The graph of each group that some roots reach, ready to be solved for any context.
pub struct Flow {
    graphs: Vec<Graph>,
    group_of: SecondaryMap<FuncId, usize>,
    nodes: SecondaryMap<FuncId, Nodes>,
    summaries: FxHashMap<FuncId, Summary>,
    pub heaps: HeapGraph,
    question: Question,
}

impl Flow {
    /// Reads every function that the roots reach.
    pub fn new(program: &Program, roots: &[FuncId], question: Question) -> Self {
        let calls = with_halves_grouped(program, CallGraph::new(program, roots));
        let mut is_entry = SecondaryMap::<FuncId, bool>::new();
        roots.iter().for_each(|&root| is_entry[root] = true);
        for caller in calls.functions() {
            for &callee in &calls.callees[caller] {
                is_entry[callee] |= calls.group_of[callee] != calls.group_of[caller];
            }
        }
        let mut flow = Flow {
            graphs: Vec::new(),
            group_of: calls.group_of,
            nodes: SecondaryMap::new(),
            summaries: FxHashMap::default(),
            heaps: HeapGraph::new(&program.heaps),
            question,
        };
        for group in &calls.groups {
            let graph = constraints::read_group(&mut flow, program, group);
            for &function in group.iter().filter(|&&function| is_entry[function]) {
                let nodes = &flow.nodes[function];
                let params = program.functions[function].body.params.iter().map(|&param| nodes.vars[param]);
                flow.summaries.insert(function, graph.summarise(params.collect(), &nodes.results));
            }
            flow.graphs.push(graph);
        }
        flow
    }

    /// The context of a root about which nothing is known yet.
    pub fn blank(&self, function: FuncId) -> Context {
        Context(vec![Facts::NONE; self.summaries[&function].nodes.len()])
    }

    /// Adds facts to all that some parameters of a function reach.
    pub fn seed(&self, function: FuncId, context: &mut Context, params: Range<usize>, facts: Facts) {
        let (summary, graph) = (&self.summaries[&function], &self.graphs[self.group_of[function]]);
        for index in summary.reached_from(params) {
            let fitting = match graph.heap(summary.nodes[index]) {
                None => facts.levels(),
                Some(heap) if self.heaps.holds_reals[heap] => facts,
                Some(_) => facts.without(facts.levels()),
            };
            context.0[index] = context.0[index] | fitting;
        }
    }

    pub fn solve(&self, function: FuncId, context: &Context) -> Solution {
        let given = self.summaries[&function].nodes.iter().copied().zip(context.0.iter().copied());
        let graph = &self.graphs[self.group_of[function]];
        let mut facts = graph.solve(given);
        if let Question::NeedsAdjoint { restores_freely } = self.question {
            for class in graph.worth_restoring(&self.summaries[&function], &facts, restores_freely) {
                facts[class.index()] = facts[class.index()] | Facts::RESTORED;
            }
        }
        Solution(facts)
    }

    /// Settles which of the classes that a root shows are restored, and says whether any is.
    pub fn restore_at_root(&self, function: FuncId, context: &mut Context) -> bool {
        let restored = self.summaries[&function].own_facts().map(Facts::must_be_restored);
        let marked = context.0.iter_mut().zip(restored).filter(|(_, restored)| *restored);
        marked.fold(false, |_, (facts, _)| {
            *facts = *facts | Facts::RESTORED;
            true
        })
    }

    /// Whether a call in this context needs more than the function as it is.
    pub fn needs_dual(&self, function: FuncId, context: &Context) -> bool {
        let mut both = context.0.iter().zip(self.summaries[&function].own_facts());
        both.any(|(given, own)| given.varies() || (given.has(Facts::RESTORED) && own.has(Facts::WRITTEN)))
    }

    /// One function of the solved group.
    pub fn view<'a>(&'a self, function: FuncId, solution: &'a Solution) -> View<'a> {
        let graph = &self.graphs[self.group_of[function]];
        View { graph, nodes: &self.nodes[function], facts: &solution.0, heaps: &self.heaps }
    }
}

/// The facts of one function's variables in one context.
pub struct View<'a> {
    graph: &'a Graph,
    nodes: &'a Nodes,
    facts: &'a [Facts],
    heaps: &'a HeapGraph,
}

impl View<'_> {
    fn at(&self, node: Option<Node>) -> Facts {
        node.map_or(Facts::NONE, |node| self.facts[self.graph.find(node).index()])
    }

    pub fn of(&self, atom: impl Into<Atom>) -> Facts {
        self.at(atom.into().var().and_then(|var| self.nodes.vars[var]))
    }

    pub fn of_result(&self, index: usize) -> Facts {
        self.at(self.nodes.results[index])
    }

    pub fn of_field(&self, pointer: Atom, place: Place) -> Facts {
        let class = pointer.var().and_then(|var| self.nodes.vars[var]);
        self.at(if self.heaps.stays_in_family(place) {
            class
        } else {
            class.and_then(|class| self.graph.existing_child(class, place))
        })
    }

    /// The positions of those of a channel's values that vary.
    pub fn varying_residuals(&self, channel: Channel) -> Vec<usize> {
        let slots = self.graph.channels[&channel].iter().enumerate();
        slots.filter(|&(_, &slot)| self.at(slot).varies()).map(|(index, _)| index).collect()
    }

    /// Whether a pointer reaches a class with all these facts.
    pub fn reaches(&self, pointer: Atom, facts: Facts) -> bool {
        let class = pointer.var().and_then(|var| self.nodes.vars[var]);
        self.graph.reached_from(class).into_iter().any(|node| self.at(Some(node)).has(facts))
    }

    /// The context in which a call, a derivative or a checkpoint runs `callee`, or nothing if that
    /// is in the same group and so shares this solution.
    pub fn context_of(&self, callee: FuncId, stmt: &Stmt) -> Option<Context> {
        let nodes = self.nodes.calls.get(&CallKey::new(callee, stmt))?;
        Some(Context(nodes.iter().map(|&node| self.at(Some(node))).collect()))
    }
}

/// What the heap types reach.
pub struct HeapGraph {
    heaps: PrimaryMap<HeapId, Heap>,
    /// Mutually recursive types are one family. All of a value that is in its own family is one
    /// class, which keeps the graphs finite.
    family: SecondaryMap<HeapId, usize>,
    pub holds_reals: SecondaryMap<HeapId, bool>,
    pub holds_mutable: SecondaryMap<HeapId, bool>,
    /// Whether its only recursion is that of lists, so that a walk over a value neither branches nor cycles.
    pub linear: SecondaryMap<HeapId, bool>,
}

impl HeapGraph {
    pub fn new(heaps: &PrimaryMap<HeapId, Heap>) -> Self {
        let fields = |heap: HeapId| heaps[heap].cases().iter().flatten().copied();
        let pointees =
            |heap| fields(heap).filter_map(|ty| if let Ty::Pointer(to) = ty { Some(to) } else { None });
        let edges = heaps.keys().flat_map(|heap| pointees(heap).map(move |to| (heap.index(), to.index())));
        let (mut family, mut holds_reals, mut holds_mutable) =
            (SecondaryMap::new(), SecondaryMap::new(), SecondaryMap::new());
        let families = components(heaps.len(), edges);
        for (index, members) in families.iter().enumerate() {
            let members = || members.iter().map(|&member| HeapId::new(member));
            let reals = members().flat_map(fields).any(|ty| ty == Ty::Real)
                || members().flat_map(pointees).any(|to| holds_reals[to]);
            let mutable = members().any(|heap| matches!(heaps[heap], Heap::Cell(_) | Heap::Array(_)))
                || members().flat_map(pointees).any(|to| holds_mutable[to]);
            for heap in members() {
                (family[heap], holds_reals[heap], holds_mutable[heap]) = (index, reals, mutable);
            }
        }
        let mut graph =
            Self { heaps: heaps.clone(), family, holds_reals, holds_mutable, linear: SecondaryMap::new() };
        for heap in families.into_iter().flatten().map(HeapId::new) {
            graph.linear[heap] = graph.finds_linear(heap);
        }
        graph
    }

    /// Given the answer for the other families that it reaches.
    fn finds_linear(&self, heap: HeapId) -> bool {
        let parts = |fields: &Vec<Ty>| fields.iter().filter_map(|ty| ty.heap()).collect::<Vec<_>>();
        self.heaps[heap].cases().iter().map(parts).all(|parts| {
            let (own, others): (Vec<_>, Vec<_>) =
                parts.into_iter().partition(|&part| self.family[part] == self.family[heap]);
            (own.is_empty() || (own == [heap] && matches!(self.heaps[heap], Heap::Object(_))))
                && others.into_iter().all(|part| self.linear[part])
        })
    }

    fn stays_in_family(&self, place: Place) -> bool {
        matches!(place.ty(&self.heaps), Ty::Pointer(to) if self.family[to] == self.family[place.heap])
    }
}

/// What one half of a reverse-mode pair pushes, the other pops. So both must be solved together,
/// with everything up to the function that calls the two.
fn with_halves_grouped(program: &Program, mut calls: CallGraph) -> CallGraph {
    let mut edges = Vec::new();
    for caller in calls.functions() {
        for &callee in &calls.callees[caller] {
            let (from, to) = (calls.group_of[caller], calls.group_of[callee]);
            edges.push((from, to));
            edges.extend(program.functions[callee].is_half.then_some((to, from)));
        }
    }
    let merged = components(calls.groups.len(), edges).into_iter();
    calls.groups =
        merged.map(|groups| groups.iter().flat_map(|&group| calls.groups[group].clone()).collect()).collect();
    calls.number_groups();
    calls
}
