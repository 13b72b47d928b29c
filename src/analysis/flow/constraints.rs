//! Reads code into a flow graph.

use super::graph::{Graph, Node, Traffic};
use super::{CallKey, Facts, Flow, Nodes, Question};
use crate::ir::core::{
    Ad, Atom, Block, Channel, Effects, FieldAccess, FuncId, Heap, HeapId, Kernel, Loop, Op, Place, Product,
    Program, Runtime, Stmt, Ty, Var, Write,
};
use crate::primitive::{Primitive, Slope};
use cranelift_entity::PrimaryMap;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

type NodeList = SmallVec<[Option<Node>; 4]>;

/// Fills in the nodes of a group's functions. Their callees are already summarised.
pub fn read_group(flow: &mut Flow, program: &Program, group: &[FuncId]) -> Graph {
    let mut graph = Graph::default();
    for &id in group {
        let function = &program.functions[id];
        let mut nodes = Nodes::default();
        for (var, &ty) in &function.vars {
            nodes.vars[var] = node_for(&mut graph, flow.question, ty);
        }
        nodes.results = function.results.iter().map(|&ty| node_for(&mut graph, flow.question, ty)).collect();
        flow.nodes[id] = nodes;
    }
    for &id in group {
        let (function, nodes) = (&program.functions[id], &flow.nodes[id]);
        let mut reader = Reader::new(flow, program, &mut graph, &function.vars, nodes);
        reader.group = Some(flow.group_of[id]);
        reader.function(&function.body);
        flow.nodes[id].calls = reader.calls;
    }
    graph
}

/// Reads one block whose variables have nodes. What a callee without a summary can reach is foreign.
/// Gives those callees.
pub fn read_block(
    flow: &Flow,
    program: &Program,
    graph: &mut Graph,
    vars: &PrimaryMap<Var, Ty>,
    nodes: &Nodes,
    block: &Block,
) -> Vec<FuncId> {
    let mut reader = Reader::new(flow, program, graph, vars, nodes);
    block.stmts.iter().for_each(|stmt| reader.stmt(stmt));
    reader.opaque
}

/// Nothing for what gets no node; otherwise the heap type of a class, or none for a real.
fn kind(question: Question, ty: Ty) -> Option<Option<HeapId>> {
    match ty {
        Ty::Int | Ty::Tag | Ty::Pair => None,
        Ty::Real | Ty::Vect => (question != Question::Aliases).then_some(None),
        Ty::Pointer(heap) | Ty::Shadow(heap) => Some(Some(heap)),
    }
}

pub fn node_for(graph: &mut Graph, question: Question, ty: Ty) -> Option<Node> {
    kind(question, ty).map(|heap| graph.add(heap))
}

struct Reader<'a> {
    flow: &'a Flow,
    program: &'a Program,
    graph: &'a mut Graph,
    vars: &'a PrimaryMap<Var, Ty>,
    nodes: &'a Nodes,
    /// The recursive group that is being read, unless this is only a block.
    group: Option<usize>,
    /// How many enclose the current statement.
    loops: u32,
    calls: FxHashMap<CallKey, Vec<Node>>,
    /// The callees that have no summary.
    opaque: Vec<FuncId>,
}

impl<'a> Reader<'a> {
    fn new(
        flow: &'a Flow,
        program: &'a Program,
        graph: &'a mut Graph,
        vars: &'a PrimaryMap<Var, Ty>,
        nodes: &'a Nodes,
    ) -> Self {
        let (calls, opaque) = Default::default();
        Reader { flow, program, graph, vars, nodes, group: None, loops: 0, calls, opaque }
    }

    fn function(&mut self, body: &Block) {
        let (flow, results) = (self.flow, &self.nodes.results);
        self.block(body, &body.yields, results);
        if flow.question != Question::Varies {
            // Padding a callee's results with zero tangents would take the call out of tail position.
            body.tail_calls(&mut |callee, _| {
                if self.in_group(callee) {
                    self.assign_all(results, &flow.nodes[callee].results);
                }
            });
        }
    }

    fn in_group(&self, callee: FuncId) -> bool {
        self.group == Some(self.flow.group_of[callee])
    }

    fn node(&self, atom: Atom) -> Option<Node> {
        atom.var().and_then(|var| self.nodes.vars[var])
    }

    fn nodes<T: Copy + Into<Atom>>(&self, atoms: &[T]) -> NodeList {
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
        Some(self.graph.child(class?, place, kind(self.flow.question, place.ty(&self.program.heaps))?))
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

    /// Reads a block, and sends some of its yields to `results`.
    fn block(&mut self, block: &Block, yields: &[Atom], results: &[Option<Node>]) {
        block.stmts.iter().for_each(|stmt| self.stmt(stmt));
        self.assign_all(&self.nodes(yields), results);
    }

    fn stmt(&mut self, stmt: &Stmt) {
        let (args, outs) = (self.nodes(&stmt.args), self.nodes(&stmt.outs));
        let result = outs.first().copied().flatten();
        if self.flow.question == Question::Varies {
            self.strings(&stmt.op, &args, &outs);
        }
        match stmt.op {
            Op::Primitive(primitive) | Op::Ad(Ad::Partial(primitive)) => {
                self.primitive(primitive, args, result)
            }
            Op::Runtime(Runtime::Foreign(_)) => outs.iter().for_each(|&out| self.depend(&args, out)),
            Op::Call(callee) | Op::Ad(Ad::Rehearse { function: callee, .. }) => {
                self.call(stmt, callee, &args, &outs)
            }
            Op::Ad(Ad::Handle(_, function)) => self.call(stmt, function, &args, &outs[1..]),
            Op::Switch(_) => stmt.blocks.iter().for_each(|arm| self.block(arm, &arm.yields, &outs)),
            Op::For(_) | Op::Loop => stmt.as_loop().into_iter().for_each(|each| self.repeat(each)),
            Op::New(heap, case) => {
                for (field, &arg) in (0..).zip(&args) {
                    let field = self.field(result, Place { heap, case, field });
                    self.assign(arg, field);
                }
            }
            Op::Load(_) => {
                let Some(FieldAccess { place, address, .. }) = stmt.as_load() else { return };
                let class = self.node(address.pointer);
                let field = self.field(class, place);
                self.assign(field, result);
                self.record(class, Traffic { read: Some(self.loops), ..Traffic::default() });
            }
            Op::Store(place, write) => self.store(FieldAccess::of_write(place, &stmt.args), write),
            Op::AddTo(place) => self.store(FieldAccess::of_write(place, &stmt.args), Write::Overwrite),
            Op::SetGlobal(_) => self.escape(&args),
            Op::Kernel(Kernel::Product(heap)) => {
                let reals = Place { heap, case: 0, field: 0 };
                let classes = Product::from_args(&stmt.args).matrices().map(|matrix| self.node(matrix.array));
                let [target, left, right] = classes.map(|class| self.field(class, reals));
                self.depend(&[left, right], target);
                self.record(classes[0], Traffic { is_initialised: true, ..Traffic::default() });
            }
            Op::Push(..) | Op::Pop(..) if self.group.is_none() => self.escape(&[args, outs].concat()),
            Op::Push(_, channel) => {
                let slots = self.slots(channel);
                self.assign_all(&args, &slots);
            }
            Op::Pop(_, channel) => {
                let slots = self.slots(channel);
                self.assign_all(&slots, &outs);
            }
            Op::Ad(Ad::Share) => args.iter().for_each(|&arg| self.assign(arg, result)),
            // A derivative may share what is immutable with its argument.
            Op::Ad(Ad::Derive { .. } | Ad::Detached(_)) if self.flow.question == Question::Aliases => {
                self.escape(&[args, outs].concat());
            }
            // Neither has a shadow, though it may later meet values that do.
            Op::Global(_) | Op::Ad(Ad::Detached(_)) => self.assert_of_classes(&outs, Facts::FOREIGN),
            Op::Ad(Ad::Derive { function, .. }) => self.derive(stmt, function, &args, &outs),
            Op::Ad(Ad::Checkpoint(function)) => {
                self.call(stmt, function, &args, &outs);
                if let Question::NeedsAdjoint { .. } = self.flow.question {
                    self.assert_of_classes(&[args, outs].concat(), Facts::CHECKPOINTED);
                } else if self.flow.question == Question::Varies && self.in_group(function) {
                    // A callee elsewhere is told so by its context.
                    self.assert_of_classes(&args, Facts::FOREIGN);
                }
            }
            Op::Ad(Ad::WithGradient { captures, .. }) => self.depend(&args[captures as usize..], result),
            Op::Runtime(_) | Op::Pair(_) | Op::Kernel(_) => {
                if stmt.op.effects().intersects(Effects::WRITES) {
                    let written = Traffic { is_initialised: true, ..Traffic::default() };
                    args.iter().for_each(|&class| self.record(class, written));
                }
            }
            Op::Check(_)
            | Op::NewArray(..)
            | Op::Constant(..)
            | Op::CaseOf(_)
            | Op::IsNull
            | Op::Length
            | Op::EnterRegion
            | Op::LeaveRegion
            | Op::InRegion
            | Op::Alias
            | Op::Ad(
                Ad::Writable | Ad::Nesting | Ad::Varies | Ad::StopGradient | Ad::Finite(_) | Ad::Linear(_),
            ) => {}
        }
    }

    /// Code that is not read can reach these, which matters only to aliasing.
    fn escape(&mut self, nodes: &[Option<Node>]) {
        if self.flow.question == Question::Aliases {
            self.assert_of_classes(nodes, Facts::FOREIGN);
        }
    }

    fn store(&mut self, FieldAccess { place, address, value }: FieldAccess, write: Write) {
        let class = self.node(address.pointer);
        let field = self.field(class, place);
        self.assign(self.node(value), field);
        if write == Write::Overwrite {
            self.assert_of_classes(&[class], Facts::WRITTEN);
            self.record(class, Traffic { written: Some(self.loops), ..Traffic::default() });
        } else {
            self.record(class, Traffic { is_initialised: true, ..Traffic::default() });
        }
    }

    /// A string is inspected if it is read, or if one that is made from it is inspected.
    fn strings(&mut self, op: &Op, args: &[Option<Node>], outs: &[Option<Node>]) {
        for &arg in args.iter().flatten() {
            if self.graph.heap(arg).is_none_or(|heap| self.program.heaps[heap] != Heap::String) {
                continue;
            }
            match op {
                Op::Runtime(Runtime::Print) => {}
                Op::Runtime(Runtime::Concat | Runtime::FormatString | Runtime::Show(_)) => {
                    self.depend(outs, Some(arg));
                }
                Op::Runtime(_) | Op::Length | Op::Load(_) => self.graph.assert(arg, Facts::INSPECTED),
                _ => {}
            }
        }
    }

    fn primitive(&mut self, primitive: Primitive, mut args: NodeList, result: Option<Node>) {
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

    fn repeat(&mut self, each: Loop) {
        let state = self.nodes(each.state);
        self.assign_all(&self.nodes(each.initial), &state);
        self.loops += 1;
        self.block(each.body, each.next, &state);
        self.loops -= 1;
        self.assign_all(&state, &self.nodes(each.results));
    }

    fn slots(&mut self, channel: Channel) -> Vec<Option<Node>> {
        if !self.graph.channels.contains_key(&channel) {
            let types = self.program.channels[channel].iter();
            let slots = types.map(|&ty| node_for(self.graph, self.flow.question, ty)).collect();
            self.graph.channels.insert(channel, slots);
        }
        self.graph.channels[&channel].clone()
    }

    fn call(&mut self, stmt: &Stmt, callee: FuncId, args: &[Option<Node>], outs: &[Option<Node>]) {
        let (params, results): (NodeList, NodeList) = if self.in_group(callee) {
            let nodes = &self.flow.nodes[callee];
            let params = self.program.functions[callee].body.params.iter().map(|&param| nodes.vars[param]);
            (params.collect(), nodes.results[..].into())
        } else if let Some(summary) = self.flow.summaries.get(&callee) {
            let copies = self.graph.instantiate(summary, self.loops);
            let copied = |at: &[Option<usize>]| at.iter().map(|at| at.map(|at| copies[at])).collect();
            let ends = (copied(&summary.params), copied(&summary.results));
            self.calls.insert(CallKey::new(callee, stmt), copies);
            ends
        } else {
            self.opaque.push(callee);
            return self.escape(&[args, outs].concat());
        };
        self.assign_all(args, &params);
        self.assign_all(&results, outs);
    }

    /// For the enclosing levels, each real of a derivative depends on the seeds and on all that
    /// the function's results depend on.
    fn derive(&mut self, stmt: &Stmt, function: FuncId, args: &[Option<Node>], outs: &[Option<Node>]) {
        let callee = &self.program.functions[function];
        let (results, derivatives) = outs.split_at(callee.results.len());
        self.call(stmt, function, args, results);
        let hub = Some(self.graph.add(None));
        self.depend(results, hub);
        self.depend(&args[callee.body.params.len()..], hub);
        let types = stmt.outs[results.len()..].iter().map(|&out| self.vars[out]);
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
