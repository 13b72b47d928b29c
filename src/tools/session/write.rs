//! Builds the values of earlier phrases on the heap of the next, in its own layouts.
//!
//! An object is made blank when it is first met, and filled later, so a cycle is no special case.

use super::graph::{Group, Item, Node, NodeId, Nodes};
use crate::exec::{Heap, Object, Opened, OutOfMemory, Source, Word, Words};
use crate::ir::core::HeapId;
use crate::ir::core::layout::{LayoutId, Layouts};
use crate::ir::typed::carried::{HoldingId, Incoming};
use rustc_hash::FxHashMap;
use std::iter::{Cycle, Zip};
use std::slice::Iter;

/// How the next phrase takes its arguments.
pub struct Boundary<'a> {
    pub incoming: &'a Incoming,
    pub renumbered: &'a FxHashMap<(HoldingId, usize), usize>,
    pub layouts: &'a Layouts,
}

struct Writer<'a, 'h> {
    boundary: &'a Boundary<'a>,
    nodes: &'a Nodes,
    made: FxHashMap<(NodeId, HeapId), Word<'h>>,
    unfilled: Vec<((Object<'h>, LayoutId), Parts<'a>)>,
}

/// Fields or elements, with their holdings. The elements of an array all have the same.
type Parts<'a> = Zip<Iter<'a, Item>, Cycle<Iter<'a, HoldingId>>>;

/// The words of the groups' values, which are those of `parameters` in order.
pub fn write<'h>(
    heap: &mut Heap<'h>,
    boundary: &Boundary,
    parameters: &[LayoutId],
    groups: &[&Group],
) -> Result<Words<'h>, OutOfMemory> {
    let (mut words, mut parameters) = (Words::new(), boundary.incoming.parameters.iter().zip(parameters));
    for Group { roots, nodes, .. } in groups {
        let mut writer = Writer { boundary, nodes, made: FxHashMap::default(), unfilled: Vec::new() };
        for (root, (holding, &layout)) in roots.iter().zip(&mut parameters) {
            heap.build(boundary.layouts, &mut writer, ((&root.item, holding), layout), &mut words)?;
        }
        while let Some((object, parts)) = writer.unfilled.pop() {
            heap.fill(boundary.layouts, &mut writer, object, parts)?;
        }
    }
    Ok(words)
}

impl Boundary<'_> {
    /// What a case of the old program is in the new.
    fn case(&self, holding: HoldingId, case: usize) -> usize {
        self.renumbered.get(&(holding, case)).copied().unwrap_or(case)
    }
}

impl<'a, 'h> Writer<'a, 'h> {
    fn parts(&self, items: &'a [Item], holding: HoldingId, case: usize) -> Parts<'a> {
        // A case that no value has is not in the holding, as that of an empty array is not.
        let holdings =
            if items.is_empty() { &[] } else { self.boundary.incoming.holdings[holding].parts(case) };
        items.iter().zip(holdings.iter().cycle())
    }

    fn object(
        &mut self,
        heap: &mut Heap<'h>,
        (id, heap_id): (NodeId, HeapId),
        holding: HoldingId,
        layout: LayoutId,
    ) -> Result<Word<'h>, OutOfMemory> {
        if let Some(&word) = self.made.get(&(id, heap_id)) {
            return Ok(word);
        }
        let (word, parts) = match &self.nodes[id] {
            Node::String(bytes) => (heap.string(heap_id, bytes)?, None),
            Node::Reals(reals) => (heap.reals(heap_id, reals)?, None),
            Node::Array(items) => {
                (heap.blank_array(heap_id, items.len())?, Some(self.parts(items, holding, 0)))
            }
            Node::Case(case, items) => {
                let blank = heap.blank(self.boundary.layouts, layout, self.boundary.case(holding, *case))?;
                (blank, Some(self.parts(items, holding, *case)))
            }
        };
        if let (Word::Object(object), Some(parts)) = (word, parts) {
            self.unfilled.push(((object, layout), parts));
        }
        self.made.insert((id, heap_id), word);
        Ok(word)
    }
}

impl<'a, 'h> Source<'h> for Writer<'a, 'h> {
    type Value = (&'a Item, &'a HoldingId);
    type Parts = Parts<'a>;

    fn open(
        &mut self,
        heap: &mut Heap<'h>,
        (&item, &holding): Self::Value,
        layout: LayoutId,
    ) -> Result<Opened<'h, Parts<'a>>, OutOfMemory> {
        Ok(Opened::Word(match (item, self.boundary.layouts[layout].shape.heap()) {
            (Item::Int(n), _) => Word::Int(n),
            (Item::Real(x), _) => Word::Real(x),
            (Item::Immediate(case), Some(_)) => Word::Immediate(self.boundary.case(holding, case) as u32),
            (Item::Node(id), Some(heap_id)) => self.object(heap, (id, heap_id), holding, layout)?,
            (Item::Immediate(_) | Item::Node(_), None) => {
                let (case, items) = item.as_case(self.nodes).expect("only cases are inline");
                return Ok(Opened::Case(self.boundary.case(holding, case), self.parts(items, holding, case)));
            }
        }))
    }
}
