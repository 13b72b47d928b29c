//! Forward mode in several directions at once: `vect` is ℝᵏ, held in SIMD lanes.
//!
//! A `vect` variable becomes pairs, and a shadow gets `LANES` reals for each of its value's. Pairs
//! cross calls as separate reals, which inlining puts back together.

use super::linearise::Linearised;
use crate::analysis::flow::HeapGraph;
use crate::ir::core::build::{Builder, atoms};
use crate::ir::core::{
    Ad, Atom, Atoms, Block, FuncId, Heap, HeapId, Kernel, LANES, Linear, Matrix, Op, Pair, Place, Product,
    Program, Stmt, Ty, Var, Vars,
};
use crate::primitive::{Primitive, RealInstruction};
use cranelift_entity::{EntitySet, PrimaryMap};
use rustc_hash::FxHashMap;

const PAIRS: usize = LANES / 2;

/// `given` has the wide types that the operators' own signatures fix.
pub fn tangents_as_lanes(program: &mut Program, linearised: &Linearised, given: FxHashMap<HeapId, HeapId>) {
    let signatures =
        linearised.functions.keys().map(|&id| (id, program.functions[id].parameter_types())).collect();
    let mut wide =
        WideHeaps { graph: HeapGraph::new(&program.heaps), heaps: &mut program.heaps, made: given };
    linearised.retype_channels(&mut program.channels, |ty| {
        if ty == ty.erased() { vec![ty] } else { wide.fields(&[ty]) }
    });
    for (&id, (dual, _)) in &linearised.functions {
        let function = &mut program.functions[id];
        let mut builder = Builder::with_vars(std::mem::take(&mut function.vars));
        let mut shadows = EntitySet::new();
        for (shadow, ty) in builder.vars.iter_mut().filter(|(_, ty)| ty.is_shadow()) {
            *ty = wide.ty(*ty);
            shadows.insert(shadow);
        }
        let mut widener = Widener {
            wide: &mut wide,
            signatures: &signatures,
            linearised,
            shadows,
            builder,
            pairs: FxHashMap::default(),
        };
        let params = widener.bind(&function.body.params, Packing::Reals);
        widener.join_lanes(&function.body.params, &params);
        let (values, tangents) =
            function.results.split_at(function.results.len() - dual.varying_results.len());
        let results = [values, &widener.wide.fields(tangents)].concat();
        let yields = widener.returning(&function.body, &function.results, &results);
        let Builder { vars, stmts, .. } = widener.builder;
        (function.vars, function.body, function.results) = (vars, Block { params, stmts, yields }, results);
    }
}

struct WideHeaps<'a> {
    heaps: &'a mut PrimaryMap<HeapId, Heap>,
    graph: HeapGraph,
    made: FxHashMap<HeapId, HeapId>,
}

impl WideHeaps<'_> {
    fn heap(&mut self, heap: HeapId) -> HeapId {
        if let Some(&made) = self.made.get(&heap) {
            return made;
        }
        let id = self.heaps.push(Heap::String);
        self.made.insert(heap, id);
        self.heaps[id] = match self.heaps[heap].clone() {
            Heap::Object(cases) => Heap::Object(cases.iter().map(|fields| self.fields(fields)).collect()),
            Heap::Cell(fields) => Heap::Cell(self.fields(&fields)),
            Heap::Array(fields) => Heap::Array(self.fields(&fields)),
            Heap::String => Heap::String,
        };
        id
    }

    fn ty(&mut self, ty: Ty) -> Ty {
        ty.heap()
            .filter(|&heap| self.graph.holds_reals[heap])
            .map_or(ty.erased(), |heap| Ty::Pointer(self.heap(heap)))
    }

    fn fields(&mut self, fields: &[Ty]) -> Vec<Ty> {
        let widen = |&ty: &Ty| {
            if matches!(ty, Ty::Real | Ty::Vect) { vec![Ty::Real; LANES] } else { vec![self.ty(ty)] }
        };
        fields.iter().flat_map(widen).collect()
    }

    /// The first of the field's words in the wide type.
    fn place(&mut self, place: Place) -> Place {
        let before = &self.heaps[place.heap].cases()[place.case as usize][..place.field as usize];
        let reals = before.iter().filter(|&&ty| ty == Ty::Real).count();
        Place { field: place.field + (reals * (LANES - 1)) as u32, heap: self.heap(place.heap), ..place }
    }
}

/// How a `vect` is passed.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Packing {
    Pairs,
    Reals,
}

struct Widener<'a, 'b> {
    wide: &'a mut WideHeaps<'b>,
    /// The duals' parameters, as they were.
    signatures: &'a FxHashMap<FuncId, Vec<Ty>>,
    linearised: &'a Linearised,
    shadows: EntitySet<Var>,
    builder: Builder,
    pairs: FxHashMap<Var, Atoms>,
}

impl Widener<'_, '_> {
    fn pairs_of(&mut self, tangent: Atom) -> Atoms {
        match tangent.var() {
            Some(var) => self.pairs[&var].clone(),
            None => Atoms::from_elem(self.builder.pair(Pair::Join, &[tangent; 2]), PAIRS),
        }
    }

    fn operands(&mut self, operands: &[Atom], types: &[Ty], form: Packing) -> Atoms {
        let mut words = Atoms::new();
        for (index, &operand) in operands.iter().enumerate() {
            if types.get(index) != Some(&Ty::Vect) {
                words.push(operand);
            } else if form == Packing::Pairs {
                words.extend(self.pairs_of(operand));
            } else {
                for pair in self.pairs_of(operand) {
                    words.extend([0, 1].map(|lane| self.builder.pair(Pair::Lane(lane), &[pair])));
                }
            }
        }
        words
    }

    /// The binders with new ones for each `vect`. Reals are still to be joined.
    fn bind(&mut self, vars: &[Var], form: Packing) -> Vars {
        let mut binders = Vars::new();
        for &var in vars {
            if self.builder.vars[var] != Ty::Vect {
                binders.push(var);
            } else if form == Packing::Reals {
                binders.extend(self.builder.fresh(&[Ty::Real; LANES]));
            } else {
                let pairs = self.builder.fresh(&[Ty::Pair; PAIRS]);
                self.pairs.insert(var, atoms(&pairs));
                binders.extend(pairs);
            }
        }
        binders
    }

    fn join_lanes(&mut self, vars: &[Var], mut binders: &[Var]) {
        for &var in vars {
            let (own, rest) = binders.split_at(if self.builder.vars[var] == Ty::Vect { LANES } else { 1 });
            if own.len() == LANES {
                let pairs = own.chunks(2).map(|lanes| self.builder.pair(Pair::Join, &atoms(lanes))).collect();
                self.pairs.insert(var, pairs);
            }
            binders = rest;
        }
    }

    /// Writes a block whose yields are the function's results. See Note [Tail calls].
    fn returning(&mut self, block: &Block, narrow: &[Ty], wide: &[Ty]) -> Atoms {
        let is_dual = |op: &Op| matches!(op, Op::Call(callee) if self.signatures.contains_key(callee));
        let tail = block.tail().filter(|last| is_dual(&last.op) || matches!(last.op, Op::Switch(_)));
        block.stmts[..block.stmts.len() - usize::from(tail.is_some())]
            .iter()
            .for_each(|stmt| self.stmt(stmt));
        let Some(last) = tail else { return self.operands(&block.yields, narrow, Packing::Reals) };
        let mut new = Stmt {
            trace: last.trace.clone(),
            ..Stmt::new(&self.builder.fresh(wide), last.op.clone(), &last.args)
        };
        if let Op::Call(callee) = last.op {
            new.args = self.operands(&last.args, &self.signatures[&callee], Packing::Reals);
        }
        for arm in &last.blocks {
            let outer = self.builder.open();
            let yields = self.returning(arm, narrow, wide);
            new.blocks.push(self.builder.close(outer, Vars::new(), yields));
        }
        let results = atoms(&new.outs);
        self.builder.stmts.push(new);
        results
    }

    fn is_shadow(&self, atom: Option<&Atom>) -> bool {
        atom.and_then(|atom| atom.var()).is_some_and(|var| self.shadows.contains(var))
    }

    fn stmt(&mut self, stmt: &Stmt) {
        let (makes_shadow, into_shadow) =
            (self.is_shadow(atoms(&stmt.outs).first()), self.is_shadow(stmt.args.first()));
        let out_types = self.builder.types_of(&stmt.outs);
        let mut new = Stmt {
            trace: stmt.trace.clone(),
            origin: stmt.origin,
            ..Stmt::new(&stmt.outs, stmt.op.clone(), &stmt.args)
        };
        match stmt.op {
            Op::Ad(Ad::Linear(op)) => return self.linear(op, stmt),
            Op::Load(place) | Op::Store(place, _) | Op::AddTo(place)
                if into_shadow && place.ty(self.wide.heaps) == Ty::Real =>
            {
                return self.access(place, stmt);
            }
            Op::Kernel(Kernel::Product(heap))
                if self.is_shadow(Some(&Product::from_args(&stmt.args).target.array)) =>
            {
                return self.product(heap, Product::from_args(&stmt.args));
            }
            Op::Load(place) if into_shadow => new.op = Op::Load(self.wide.place(place)),
            Op::Store(place, write) if into_shadow => new.op = Op::Store(self.wide.place(place), write),
            Op::NewArray(heap, fill) if makes_shadow => new.op = Op::NewArray(self.wide.heap(heap), fill),
            Op::New(heap, case) if makes_shadow => {
                let fields = self.wide.heaps[heap].cases()[case as usize].iter();
                let types: Vec<Ty> = fields.map(|&ty| ty.tangent()).collect();
                (new.op, new.args) =
                    (Op::New(self.wide.heap(heap), case), self.operands(&stmt.args, &types, Packing::Reals));
            }
            Op::Call(callee) | Op::Ad(Ad::Checkpoint(callee)) if self.signatures.contains_key(&callee) => {
                new.args = self.operands(&stmt.args, &self.signatures[&callee], Packing::Reals);
                new.outs = self.bind(&stmt.outs, Packing::Reals);
                let binders = new.outs.clone();
                self.builder.stmts.push(new);
                return self.join_lanes(&stmt.outs, &binders);
            }
            Op::Push(_, channel) if self.linearised.linear_channels.contains(channel) => {
                new.args = self.operands(&stmt.args, &vec![Ty::Vect; stmt.args.len()], Packing::Pairs);
            }
            _ => {
                // The state of a loop comes last among its arguments, and its results among its yields.
                let aligned =
                    |count: usize| [&vec![Ty::Int; count - out_types.len()], &out_types[..]].concat();
                if matches!(stmt.op, Op::For(_) | Op::Loop) {
                    new.args = self.operands(&stmt.args, &aligned(stmt.args.len()), Packing::Pairs);
                }
                for block in &stmt.blocks {
                    let (outer, params) = (self.builder.open(), self.bind(&block.params, Packing::Pairs));
                    block.stmts.iter().for_each(|stmt| self.stmt(stmt));
                    let yields = self.operands(&block.yields, &aligned(block.yields.len()), Packing::Pairs);
                    new.blocks.push(self.builder.close(outer, params, yields));
                }
                new.outs = self.bind(&stmt.outs, Packing::Pairs);
            }
        }
        self.builder.stmts.push(new);
    }

    fn linear(&mut self, op: Linear, stmt: &Stmt) {
        let (first, last) = (self.pairs_of(stmt.args[0]), stmt.args[stmt.args.len() - 1]);
        let second = match op {
            Linear::Add | Linear::Subtract => self.pairs_of(last),
            Linear::Scale | Linear::Divide => {
                Atoms::from_elem(self.builder.pair(Pair::Join, &[last; 2]), PAIRS)
            }
            Linear::Negate => Atoms::new(),
        };
        let instruction = match op {
            Linear::Add => RealInstruction::Add,
            Linear::Subtract => RealInstruction::Subtract,
            Linear::Negate => RealInstruction::Negate,
            Linear::Scale => RealInstruction::Multiply,
            Linear::Divide => RealInstruction::Divide,
        };
        let each = |index| {
            let args: Atoms = [first[index]].into_iter().chain(second.get(index).copied()).collect();
            self.builder.pair(Pair::Each(instruction), &args)
        };
        let pairs = (0..PAIRS).map(each).collect();
        self.pairs.insert(stmt.outs[0], pairs);
    }

    /// One product for each lane, which steps over the others.
    fn product(&mut self, heap: HeapId, product: Product) {
        for lane in 0..LANES as i64 {
            let [target, left, right] = product.matrices().map(|matrix| {
                if !self.is_shadow(Some(&matrix.array)) {
                    return matrix;
                }
                let mut widen =
                    |count| self.builder.primitive(Primitive::IntMultiply, &[count, Atom::Int(LANES as i64)]);
                let (start, strides) = (widen(matrix.offset), matrix.strides.map(&mut widen));
                Matrix {
                    offset: self.builder.primitive(Primitive::IntAdd, &[start, Atom::Int(lane)]),
                    strides,
                    ..matrix
                }
            });
            self.builder.stmts.push(Product { target, left, right, ..product }.stmt(self.wide.heap(heap)));
        }
    }

    /// A load or a store of a tangent.
    fn access(&mut self, place: Place, stmt: &Stmt) {
        let first = self.wide.place(place);
        let places = (0..PAIRS as u32).map(|pair| Place { field: first.field + 2 * pair, ..first });
        if let Some(&out) = stmt.outs.first() {
            let pairs = places.map(|place| self.builder.pair(Pair::Load(place), &stmt.args)).collect();
            self.pairs.insert(out, pairs);
        } else {
            let (address, tangent) = stmt.args.split_at(stmt.args.len() - 1);
            for (place, mut pair) in places.zip(self.pairs_of(tangent[0])) {
                if let Op::AddTo(_) = stmt.op {
                    let old = self.builder.pair(Pair::Load(place), address);
                    pair = self.builder.pair(Pair::Each(RealInstruction::Add), &[old, pair]);
                }
                self.builder.effect(Op::Pair(Pair::Store(place)), &[address, &[pair]].concat());
            }
        }
    }
}
