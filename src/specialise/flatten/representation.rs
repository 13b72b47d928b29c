//! Decides which types are boxed, and the words of each.
//!
//! Arrays, strings and mutable records are pointers whatever they hold. Other data is spread over
//! words unless it is too wide, or is chosen to break a cycle of types that hold each other.

use crate::ir::core::layout::Storage;
use crate::ir::core::{self, Heap, HeapId};
use crate::ir::first_order::{Data, Program, Ty, TyId};
use crate::ir::typed::{Form, Type};
use cranelift_entity::{EntityRef, EntitySet, PrimaryMap};
use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use std::ops::Range;

/// The most words that a value is spread over, so that nesting cannot make widths explode.
const WIDEST: usize = 24;

/// The most placeholders that the widest case of a variant carries for the others.
const MOST_PLACEHOLDERS: usize = 12;

/// How the values of one type are held.
#[derive(Clone)]
pub struct Representation {
    pub words: Vec<core::Ty>,
    pub storage: Storage,
    /// For each case, where each field starts and where the last one ends: among the value's words
    /// if it is inline, and among the case's if it is boxed.
    bounds: Vec<Vec<usize>>,
}

impl Representation {
    pub fn heap(&self) -> HeapId {
        let Storage::Boxed(heap) = self.storage else { panic!("only a pointer has a heap") };
        heap
    }

    pub fn field(&self, case: usize, index: usize) -> Range<usize> {
        self.bounds[case][index]..self.bounds[case][index + 1]
    }

    /// Where the words of a case start.
    pub fn start(&self, case: usize) -> usize {
        self.bounds[case][0]
    }
}

pub type Representations = PrimaryMap<TyId, Representation>;

/// That of each type, and the heaps of those that are boxed.
pub fn represent(program: &Program) -> (Representations, PrimaryMap<HeapId, Heap>) {
    let boxed = break_cycles(program);
    let unknown = Representation { words: Vec::new(), storage: Storage::Inline, bounds: Vec::new() };
    let mut all: Representations = program.types.keys().map(|_| unknown.clone()).collect();
    let mut pointers = PrimaryMap::<HeapId, TyId>::new();
    for id in components(program, &boxed).into_iter().flatten() {
        let words = match &program.types[id] {
            Ty::Int | Ty::Bool => Some(vec![core::Ty::Int]),
            Ty::Real => Some(vec![core::Ty::Real]),
            Ty::Data(data) if !data.is_mutable && !boxed.contains(id) => spread(data, &all),
            Ty::Data(_) | Ty::String | Ty::Array { .. } => None,
        };
        all[id].words = words.unwrap_or_else(|| {
            let heap = pointers.push(id);
            all[id].storage = Storage::Boxed(heap);
            vec![core::Ty::Pointer(heap)]
        });
    }
    for (id, ty) in &program.types {
        all[id].bounds = bounds(ty.cases(), all[id].storage, &all);
    }
    let heap = |&id: &TyId| match &program.types[id] {
        Ty::String => Heap::String,
        Ty::Array { element, .. } => Heap::Array(all[*element].words.clone()),
        Ty::Data(data) if data.is_mutable => Heap::Cell(words(&data.cases[0], &all)),
        Ty::Data(data) => Heap::Object(data.cases.iter().map(|fields| words(fields, &all)).collect()),
        Ty::Int | Ty::Bool | Ty::Real => panic!("a scalar is never boxed"),
    };
    let heaps = pointers.values().map(heap).collect();
    (all, heaps)
}

fn words(fields: &[TyId], all: &Representations) -> Vec<core::Ty> {
    fields.iter().flat_map(|&field| &all[field].words).copied().collect()
}

/// The words of data that is inline, unless there would be too many.
fn spread(data: &Data, all: &Representations) -> Option<Vec<core::Ty>> {
    let cases: Vec<_> = data.cases.iter().map(|fields| words(fields, all)).collect();
    let (payload, widest) = (cases.concat(), cases.iter().map(Vec::len).max().unwrap_or(0));
    let is_narrow = payload.len() <= WIDEST && payload.len() - widest <= MOST_PLACEHOLDERS;
    is_narrow.then(|| (cases.len() > 1).then_some(core::Ty::Tag).into_iter().chain(payload).collect())
}

fn bounds(cases: &[Vec<TyId>], storage: Storage, all: &Representations) -> Vec<Vec<usize>> {
    let mut end = usize::from(cases.len() > 1);
    let case = |fields: &Vec<TyId>| {
        if storage != Storage::Inline {
            end = 0;
        }
        let mut bounds = vec![end];
        for &field in fields {
            end += all[field].words.len();
            bounds.push(end);
        }
        bounds
    };
    cases.iter().map(case).collect()
}

/// Boxes enough types that none holds itself inline. Variants go first, since their cases without
/// fields cost no allocation; but an option is boxed only if its cycle has no other variant.
fn break_cycles(program: &Program) -> EntitySet<TyId> {
    let types = &program.source_types;
    let reluctance = |id: TyId| match &program.types[id] {
        Ty::Data(Data { cases, source: Some(source), .. }) if cases.len() > 1 => {
            u8::from(matches!(types[*source], Type::Data(data, _) if types.data[data].form == Form::Option))
        }
        Ty::Data(_) | Ty::Int | Ty::Bool | Ty::Real | Ty::String | Ty::Array { .. } => 2,
    };
    // A raise then passes one word up, however many exceptions there are.
    let mut boxed = EntitySet::new();
    boxed.extend(super::exceptions::exception_type(program));
    loop {
        let mut cycles = components(program, &boxed);
        cycles.retain(|ids| ids.len() > 1 || held(program, ids[0], &boxed).any(|field| field == ids[0]));
        if cycles.is_empty() {
            return boxed;
        }
        for cycle in cycles {
            let least = cycle.iter().map(|&id| reluctance(id)).min();
            boxed.extend(cycle.into_iter().filter(|&id| Some(reluctance(id)) == least));
        }
    }
}

/// The types whose words are among those of `id`.
fn held<'a>(program: &'a Program, id: TyId, boxed: &EntitySet<TyId>) -> impl Iterator<Item = TyId> + use<'a> {
    let is_inline = matches!(&program.types[id], Ty::Data(data) if !data.is_mutable) && !boxed.contains(id);
    let cases = if is_inline { program.types[id].cases() } else { &[] };
    cases.iter().flatten().copied()
}

/// The groups of types that hold each other inline, each after those that it holds.
fn components(program: &Program, boxed: &EntitySet<TyId>) -> Vec<Vec<TyId>> {
    let mut graph = DiGraph::<TyId, ()>::new();
    for id in program.types.keys() {
        graph.add_node(id);
    }
    for id in program.types.keys() {
        for field in held(program, id, boxed) {
            graph.add_edge(NodeIndex::new(id.index()), NodeIndex::new(field.index()), ());
        }
    }
    kosaraju_scc(&graph)
        .into_iter()
        .map(|nodes| nodes.into_iter().map(|node| graph[node]).collect())
        .collect()
}
