//! Turns shapes into types once the lambda sets are complete, and keeps what the entry reaches.
//!
//! A set becomes a variant with a case for each member, and a function that switches on it.

use super::Slot;
use super::shapes::{ARGUMENT, Head, RESULT, ShapeId, Shapes, Skeleton};
use crate::ir::core::FuncId;
use crate::ir::first_order::{Block, Data, Function, Global, Op, Program, Stmt, Ty, TyId, Var, Vars};
use crate::ir::typed::Type;
use crate::support::source::Author;
use cranelift_entity::{EntityRef, PrimaryMap};
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

pub fn resolve(
    shapes: Shapes,
    slots: PrimaryMap<FuncId, Slot>,
    globals: &PrimaryMap<Global, ShapeId>,
    unit: ShapeId,
    entry: FuncId,
) -> Program {
    let mut resolver = Resolver {
        shapes,
        slots,
        unit,
        reached: IndexSet::default(),
        applies: FxHashMap::default(),
        types: PrimaryMap::new(),
        resolved: FxHashMap::default(),
        products: FxHashMap::default(),
        undefined: Vec::new(),
    };
    let (entry, mut functions) = (resolver.reach(entry), PrimaryMap::new());
    while let Some(&slot) = resolver.reached.get_index(functions.len()) {
        functions.push(resolver.function(slot));
    }
    let globals = globals.values().map(|&shape| resolver.ty(shape)).collect();
    while let Some((ty, shape)) = resolver.undefined.pop() {
        resolver.types[ty] = resolver.define(shape);
    }
    Program {
        source_types: resolver.shapes.types,
        types: resolver.types,
        globals,
        functions,
        entry,
        outgoing: None,
    }
}

struct Resolver {
    shapes: Shapes,
    slots: PrimaryMap<FuncId, Slot>,
    unit: ShapeId,
    /// Slots, at the indices that are their functions' new ids.
    reached: IndexSet<FuncId, FxBuildHasher>,
    /// The one slot that is kept of those that apply each set.
    applies: FxHashMap<ShapeId, FuncId>,
    types: PrimaryMap<TyId, Ty>,
    /// By representative.
    resolved: FxHashMap<ShapeId, TyId>,
    /// Static shapes are structural: two may be equal through their parts, without being unified.
    products: FxHashMap<Vec<TyId>, TyId>,
    /// Plain and dynamic shapes get their ids first, because they may be recursive.
    undefined: Vec<(TyId, ShapeId)>,
}

impl Resolver {
    fn reach(&mut self, slot: FuncId) -> FuncId {
        let slot = match self.slots[slot] {
            Slot::Alias(other) => other,
            Slot::Apply(set) => *self.applies.entry(self.shapes.representative(set)).or_insert(slot),
            Slot::Function(_) | Slot::Reserved => slot,
        };
        FuncId::new(self.reached.insert_full(slot).0)
    }

    fn function(&mut self, slot: FuncId) -> Function {
        let Function { name, author, vars, params, mut body } =
            match std::mem::replace(&mut self.slots[slot], Slot::Reserved) {
                Slot::Function(function) => *function,
                Slot::Apply(set) => self.apply_function(set),
                Slot::Reserved | Slot::Alias(_) => panic!("every function that is called has a body"),
            };
        self.renumber(&mut body, &vars);
        Function { name, author, vars: vars.values().map(|&shape| self.ty(shape)).collect(), params, body }
    }

    /// Gives functions and the members of sets their final numbers.
    fn renumber(&mut self, block: &mut Block, vars: &PrimaryMap<Var, ShapeId>) {
        for stmt in &mut block.stmts {
            let shape = &self.shapes[vars[stmt.out]];
            let is_set =
                shape.head == Head::Dynamic && matches!(self.shapes.types[shape.ty], Type::Arrow(..));
            if let Op::Call(function) = &mut stmt.op {
                *function = self.reach(*function);
            } else if let Op::Operator(_, functions) = &mut stmt.op {
                functions.iter_mut().for_each(|function| *function = self.reach(*function));
            } else if is_set && let Op::Construct(case) = &mut stmt.op {
                let members = &self.shapes.class(vars[stmt.out]).members;
                *case = members.get_index_of(&Skeleton::new(*case)).expect("a set keeps its members");
            }
            stmt.blocks.iter_mut().for_each(|block| self.renumber(block, vars));
        }
    }

    fn apply_function(&mut self, set: ShapeId) -> Function<ShapeId> {
        let mut vars = PrimaryMap::new();
        let (closure, argument) = (vars.push(set), vars.push(self.shapes.part(set, ARGUMENT)));
        let result = self.shapes.part(set, RESULT);
        let mut stmt = |shape, op, args: &[Var], blocks| Stmt {
            out: vars.push(shape),
            op,
            args: args.into(),
            blocks,
            site: None,
        };
        let ending = |mut stmts: Vec<Stmt>, last: Stmt| {
            let result = last.out;
            stmts.push(last);
            Block { stmts, result }
        };
        let mut arms = Vec::new();
        for (case, member) in self.shapes.class(set).members.clone().into_values().enumerate() {
            let parts = self.shapes[member.closure].parts.iter().enumerate();
            let load = |(index, &part)| stmt(part, Op::Field { case, index }, &[closure], Vec::new());
            let loads: Vec<_> = parts.map(load).collect();
            let args: Vars = loads.iter().map(|load| load.out).chain([argument]).collect();
            arms.push(ending(loads, stmt(result, Op::Call(member.function), &args, Vec::new())));
        }
        let body = match arms.len() {
            0 => ending(Vec::new(), stmt(result, Op::Unreachable, &[], arms)),
            1 => arms.swap_remove(0),
            count => ending(
                Vec::new(),
                stmt(result, Op::Switch((0..count as i64 - 1).collect()), &[closure], arms),
            ),
        };
        let params = [closure, argument][..].into();
        Function { name: "apply".to_owned(), author: Author::Prelude, vars, params, body }
    }

    fn known(&mut self, shape: ShapeId) -> Option<TyId> {
        self.resolved.get(&self.shapes.representative(shape)).copied()
    }

    fn ty(&mut self, root: ShapeId) -> TyId {
        let mut waiting = Vec::new();
        loop {
            if let Some(ty) = self.known(root) {
                return ty;
            }
            let shape = self.shapes.representative(waiting.pop().unwrap_or(root));
            if self.resolved.contains_key(&shape) {
                continue;
            }
            let parts = self.shapes[shape].parts.clone();
            let Some(fields) = parts.iter().map(|&part| self.known(part)).collect::<Option<Vec<_>>>() else {
                waiting.push(shape);
                waiting.extend(&*parts);
                continue;
            };
            let ty = if self.shapes[shape].is_static() {
                *self.products.entry(fields).or_insert_with_key(|fields| {
                    self.types.push(Ty::Data(Data {
                        cases: vec![fields.clone()],
                        is_mutable: false,
                        source: None,
                    }))
                })
            } else {
                self.undefined.push((self.types.next_key(), shape));
                self.types.push(Ty::Int)
            };
            self.resolved.insert(shape, ty);
        }
    }

    fn define(&mut self, shape: ShapeId) -> Ty {
        let source = self.shapes[shape].ty;
        let cases = match self.shapes.types[source] {
            Type::Int => return Ty::Int,
            Type::Real => return Ty::Real,
            Type::Bool => return Ty::Bool,
            Type::String => return Ty::String,
            Type::Array(_) => return Ty::Array { element: self.fields(shape, 0)[0], source },
            Type::Tuple(_) | Type::Data(..) => {
                (0..self.shapes.case_count(source)).map(|case| self.fields(shape, case)).collect()
            }
            Type::Arrow(..) => {
                let members: Vec<_> = self.shapes.class(shape).members.values().copied().collect();
                let parts: Vec<_> =
                    members.iter().map(|member| self.shapes[member.closure].parts.clone()).collect();
                parts.iter().map(|parts| parts.iter().map(|&part| self.ty(part)).collect()).collect()
            }
            Type::Parameter(_) => panic!("a monomorphic program has no type parameters"),
        };
        Ty::Data(Data { cases, is_mutable: self.shapes.is_mutable(source), source: Some(source) })
    }

    fn fields(&mut self, shape: ShapeId, case: usize) -> Vec<TyId> {
        self.shapes.fields(shape, case, self.unit).into_iter().map(|part| self.ty(part)).collect()
    }
}
