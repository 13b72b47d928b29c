//! Reads the functions of one group into its flow graph.

use super::graph::{Graph, Node, Traffic};
use super::{Facts, Flow, Nodes, Question};
use crate::ir::core::{
    Ad, Atom, Block, Channel, FuncId, HeapId, Kernel, Op, Place, Product, Program, Runtime, Stmt, Ty, Var,
    Write,
};
use crate::primitive::{Primitive, Slope};
use rustc_hash::FxHashSet;

/// Fills in the nodes of the group's functions. Their callees are already summarised.
pub fn survey(flow: &mut Flow, program: &Program, group: &[FuncId]) -> Graph {
    let mut graph = Graph::default();
    for &id in group {
        let function = &program.functions[id];
        let mut nodes = Nodes::default();
        for (var, &ty) in &function.vars {
            nodes.vars[var] = node_for(&mut graph, ty);
        }
        nodes.results = function.results.iter().map(|&ty| node_for(&mut graph, ty)).collect();
        flow.nodes[id] = nodes;
    }
    let mut surveyor = Surveyor { flow, program, loops: 0, graph, function: group[0] };
    for &id in group {
        surveyor.function(id);
    }
    surveyor.graph
}

/// Nothing for an int; otherwise the heap type of a class, or none for a real.
fn kind(ty: Ty) -> Option<Option<HeapId>> {
    match ty {
        Ty::Int | Ty::Tag | Ty::Pair => None,
        Ty::Real | Ty::Vect => Some(None),
        Ty::Pointer(heap) => Some(Some(heap)),
    }
}

fn node_for(graph: &mut Graph, ty: Ty) -> Option<Node> {
    kind(ty).map(|heap| graph.add(heap))
}

struct Surveyor<'a> {
    flow: &'a mut Flow,
    program: &'a Program,
    /// How many enclose the current statement.
    loops: u32,
    graph: Graph,
    function: FuncId,
}

impl Surveyor<'_> {
    fn function(&mut self, id: FuncId) {
        self.function = id;
        let body = &self.program.functions[id].body;
        let results = self.flow.nodes[id].results.clone();
        self.block(body, &results, 0);
        if self.flow.question != Question::Varies {
            // Padding a callee's results with zero tangents would take the call out of tail position.
            body.tail_calls(&mut |callee, _| {
                if self.in_group(callee) {
                    self.assign_all(&results, &self.flow.nodes[callee].results.clone());
                }
            });
        }
    }

    fn in_group(&self, callee: FuncId) -> bool {
        self.flow.group_of[callee] == self.flow.group_of[self.function]
    }

    fn node(&self, atom: Atom) -> Option<Node> {
        atom.var().and_then(|var| self.flow.nodes[self.function].vars[var])
    }

    fn nodes<T: Copy + Into<Atom>>(&self, atoms: &[T]) -> Vec<Option<Node>> {
        atoms.iter().map(|&atom| self.node(atom.into())).collect()
    }

    /// A real flows one way. Pointers become aliases.
    fn assign(&mut self, from: Option<Node>, to: Option<Node>) {
        match from.zip(to) {
            Some((from, to)) if self.graph.heap(to).is_some() => self.graph.unify(from, to),
            Some((from, to)) => self.graph.edge(from, to),
            None => {}
        }
    }

    fn assign_all(&mut self, from: &[Option<Node>], to: &[Option<Node>]) {
        from.iter().zip(to).for_each(|(&from, &to)| self.assign(from, to));
    }

    /// The real `to` is computed from whatever `from` reaches.
    fn depend(&mut self, from: &[Option<Node>], to: Option<Node>) {
        for (from, to) in from.iter().filter_map(|from| from.zip(to)) {
            self.graph.edge(from, to);
        }
    }

    fn field(&mut self, class: Option<Node>, place: Place) -> Option<Node> {
        if self.flow.heaps.stays_in_family(place) {
            return class;
        }
        Some(self.graph.child(class?, place, kind(place.ty(&self.program.heaps))?))
    }

    fn assert_of_classes(&mut self, nodes: &[Option<Node>], facts: Facts) {
        for &node in nodes.iter().flatten() {
            if self.graph.heap(node).is_some() {
                self.graph.assert(node, facts);
            }
        }
    }

    fn record(&mut self, class: Option<Node>, traffic: Traffic) {
        class.into_iter().for_each(|class| self.graph.record(class, traffic));
    }

    /// Sends the block's yields, after the first `skip`, to `results`.
    fn block(&mut self, block: &Block, results: &[Option<Node>], skip: usize) {
        block.stmts.iter().for_each(|stmt| self.stmt(stmt));
        self.assign_all(&self.nodes(&block.yields[skip..]), results);
    }

    fn stmt(&mut self, stmt: &Stmt) {
        let (args, outs) = (self.nodes(&stmt.args), self.nodes(&stmt.outs));
        match stmt.op {
            Op::Primitive(primitive) | Op::Ad(Ad::Partial(primitive)) => {
                self.primitive(primitive, args, outs[0]);
            }
            Op::Runtime(Runtime::Foreign(_)) => outs.iter().for_each(|&out| self.depend(&args, out)),
            Op::Call(callee) | Op::Ad(Ad::Rehearse { function: callee, .. }) => {
                self.call(callee, &args, &outs)
            }
            Op::Ad(Ad::Handle(_, function)) => self.call(function, &args, &outs[1..]),
            Op::Switch(_) => stmt.blocks.iter().for_each(|arm| self.block(arm, &outs, 0)),
            Op::For(_) => self.repeat(&stmt.blocks[0], &stmt.blocks[0].params[1..], &args[2..], &outs, 0),
            Op::Loop => self.repeat(&stmt.blocks[0], &stmt.blocks[0].params, &args, &outs, 1),
            Op::New(heap, case) => {
                for (field, &arg) in (0..).zip(&args) {
                    let field = self.field(outs[0], Place { heap, case, field });
                    self.assign(arg, field);
                }
            }
            Op::Load(place) => {
                let field = self.field(args[0], place);
                self.assign(field, outs[0]);
                self.record(args[0], Traffic { read: Some(self.loops), written: None });
            }
            Op::Store(place, write) => {
                let field = self.field(args[0], place);
                self.assign(args[args.len() - 1], field);
                if write == Write::Overwrite {
                    self.assert_of_classes(&args[..1], Facts::WRITTEN);
                    self.record(args[0], Traffic { read: None, written: Some(self.loops) });
                }
            }
            Op::Global(_) => self.assert_of_classes(&outs, Facts::FOREIGN),
            Op::Kernel(Kernel::Product(heap)) => {
                let reals = Place { heap, case: 0, field: 0 };
                let matrices = Product::from_args(&stmt.args).matrices();
                let [target, left, right] = matrices.map(|matrix| self.field(self.node(matrix.array), reals));
                self.depend(&[left, right], target);
            }
            Op::Push(_, channel) => {
                let slots = self.slots(channel, &args);
                self.assign_all(&args, &slots);
            }
            Op::Pop(_, channel) => {
                let slots = self.slots(channel, &outs);
                self.assign_all(&slots, &outs);
            }
            Op::Ad(Ad::Derive { function, .. }) => self.derive(stmt, function, &args, &outs),
            Op::Ad(Ad::Checkpoint(function)) => {
                self.call(function, &args, &outs);
                if self.flow.question == Question::NeedsAdjoint {
                    self.assert_of_classes(&[args, outs].concat(), Facts::CHECKPOINTED);
                } else if self.flow.question == Question::Varies && self.in_group(function) {
                    // A callee elsewhere is told so by its context.
                    self.assert_of_classes(&args, Facts::FOREIGN);
                }
            }
            Op::Ad(Ad::WithGradient { captures, .. }) => self.depend(&args[captures as usize..], outs[0]),
            Op::Check(_)
            | Op::NewArray(..)
            | Op::Constant(..)
            | Op::CaseOf(_)
            | Op::IsNull
            | Op::Length
            | Op::SetGlobal(_)
            | Op::Runtime(_)
            | Op::EnterRegion
            | Op::LeaveRegion
            | Op::InRegion
            | Op::Alias
            | Op::Pair(_)
            | Op::Kernel(_)
            | Op::Ad(Ad::Varies)
            | Op::Ad(Ad::Detached(_) | Ad::Writable | Ad::Nesting | Ad::StopGradient | Ad::Linear(_)) => {}
        }
    }

    fn primitive(&mut self, primitive: Primitive, mut args: Vec<Option<Node>>, result: Option<Node>) {
        if primitive == Primitive::Fix || result.is_none() {
            return;
        }
        if self.flow.question != Question::Varies {
            for (arg, slope) in args.iter_mut().zip(primitive.slopes()) {
                arg.take_if(|_| matches!(slope, Slope::Zero));
            }
        }
        self.depend(&args, result);
    }

    fn repeat(
        &mut self,
        body: &Block,
        state: &[Var],
        initial: &[Option<Node>],
        outs: &[Option<Node>],
        skip: usize,
    ) {
        let state = self.nodes(state);
        self.assign_all(initial, &state);
        self.loops += 1;
        self.block(body, &state, skip);
        self.loops -= 1;
        self.assign_all(&state, outs);
    }

    fn slots(&mut self, channel: Channel, values: &[Option<Node>]) -> Vec<Option<Node>> {
        let mut slots = self.graph.channels.remove(&channel).unwrap_or_else(|| vec![None; values.len()]);
        // A constant has no node, so the first push may leave gaps for the pop to fill.
        for (slot, value) in slots.iter_mut().zip(values).filter(|(slot, _)| slot.is_none()) {
            *slot = value.map(|value| self.graph.add(self.graph.heap(value)));
        }
        self.graph.channels.insert(channel, slots.clone());
        slots
    }

    fn call(&mut self, callee: FuncId, args: &[Option<Node>], outs: &[Option<Node>]) {
        let (params, results, copies): (Vec<_>, Vec<_>, _) = if self.in_group(callee) {
            let nodes = &self.flow.nodes[callee];
            let params = self.program.functions[callee].body.params.iter().map(|&param| nodes.vars[param]);
            (params.collect(), nodes.results.clone(), None)
        } else {
            let summary = &self.flow.summaries[callee];
            let copies = self.graph.instantiate(summary, self.loops);
            let copied = |at: &[Option<usize>]| at.iter().map(|at| at.map(|at| copies[at])).collect();
            (copied(&summary.params), copied(&summary.results), Some(copies))
        };
        self.assign_all(args, &params);
        self.assign_all(&results, outs);
        self.flow.nodes[self.function].calls.push(copies);
    }

    /// For the enclosing levels, each real of a derivative depends on the seeds and on all that
    /// the function's results depend on.
    fn derive(&mut self, stmt: &Stmt, function: FuncId, args: &[Option<Node>], outs: &[Option<Node>]) {
        let callee = &self.program.functions[function];
        let (results, derivatives) = outs.split_at(callee.results.len());
        self.call(function, args, results);
        let hub = Some(self.graph.add(None));
        self.depend(results, hub);
        self.depend(&args[callee.body.params.len()..], hub);
        let types = self.program.functions[self.function].types_of(&stmt.outs[results.len()..]);
        let mut pending: Vec<_> = derivatives.iter().copied().zip(types).collect();
        let mut seen = FxHashSet::default();
        while let Some((node, ty)) = pending.pop() {
            if let Ty::Pointer(heap) = ty {
                if seen.insert((node, heap)) {
                    for (case, fields) in (0..).zip(self.program.heaps[heap].cases()) {
                        for (field, &ty) in (0..).zip(fields) {
                            pending.push((self.field(node, Place { heap, case, field }), ty));
                        }
                    }
                }
            } else {
                self.depend(&[hub], node);
            }
        }
    }
}
