//! Builds the values of earlier phrases on the heap of the next, in its own layouts.
//!
//! An object is made blank when it is first met, and filled later, so a cycle is no special case.

use super::graph::{Group, Item, Node, NodeId, Nodes};
use crate::api::marshal::{Layouts, placeholder};
use crate::exec::{Heap, Object, OutOfMemory, Word, Words};
use crate::ir::core::HeapId;
use crate::ir::core::layout::{LayoutId, Shape, Storage};
use crate::ir::typed::carried::{HoldingId, Incoming};
use rustc_hash::FxHashMap;

/// How the next phrase takes its arguments.
pub struct Boundary<'a> {
    pub incoming: &'a Incoming,
    pub renumbered: &'a FxHashMap<(HoldingId, usize), usize>,
    pub layouts: &'a Layouts,
}

struct Writer<'a, 'h> {
    heap: &'a mut Heap<'h>,
    boundary: &'a Boundary<'a>,
    nodes: &'a Nodes,
    made: FxHashMap<(NodeId, HeapId), Word<'h>>,
    unfilled: Vec<(Object<'h>, NodeId, HoldingId, LayoutId)>,
}

/// The words of the groups' values, which are those of `parameters` in order.
pub fn write<'h>(
    heap: &mut Heap<'h>,
    boundary: &Boundary,
    parameters: &[LayoutId],
    groups: &[&Group],
) -> Result<Words<'h>, OutOfMemory> {
    let (mut words, mut parameters) = (Words::new(), boundary.incoming.parameters.iter().zip(parameters));
    for Group { roots, nodes, .. } in groups {
        let mut writer = Writer { heap, boundary, nodes, made: FxHashMap::default(), unfilled: Vec::new() };
        for (root, (&holding, &layout)) in roots.iter().zip(&mut parameters) {
            writer.item(root.item, holding, layout, &mut words)?;
        }
        while let Some((object, id, holding, layout)) = writer.unfilled.pop() {
            writer.fill(object, id, holding, layout)?;
        }
    }
    Ok(words)
}

impl Boundary<'_> {
    /// What a case of the old program is in the new.
    fn case(&self, holding: HoldingId, case: usize) -> usize {
        self.renumbered.get(&(holding, case)).copied().unwrap_or(case)
    }

    /// Adds placeholders for the fields of one case. See Note [Placeholders].
    fn blanks(&self, layout: LayoutId, case: usize, words: &mut Words<'_>) {
        for field in self.layouts[layout].fields(case) {
            placeholder(self.layouts, field, words);
        }
    }
}

impl<'h> Writer<'_, 'h> {
    fn item(
        &mut self,
        item: Item,
        holding: HoldingId,
        layout: LayoutId,
        words: &mut Words<'h>,
    ) -> Result<(), OutOfMemory> {
        let heap = match self.boundary.layouts[layout].shape {
            Shape::String(heap) | Shape::Array(heap, _) => Some(heap),
            Shape::Tuple(Storage::Boxed(heap), _) | Shape::Data(Storage::Boxed(heap), ..) => Some(heap),
            Shape::Int | Shape::Bool | Shape::Real | Shape::Tuple(..) | Shape::Data(..) => None,
        };
        let word = match (item, heap) {
            (Item::Int(n), _) => Word::Int(n),
            (Item::Real(x), _) => Word::Real(x),
            (Item::Immediate(case), Some(_)) => Word::Immediate(self.boundary.case(holding, case) as u32),
            (Item::Node(id), Some(heap)) => self.object(id, heap, holding, layout)?,
            (Item::Immediate(_) | Item::Node(_), None) => return self.inline(item, holding, layout, words),
        };
        words.push(word);
        Ok(())
    }

    fn inline(
        &mut self,
        item: Item,
        holding: HoldingId,
        layout: LayoutId,
        words: &mut Words<'h>,
    ) -> Result<(), OutOfMemory> {
        let (old, _) = item.as_case(self.nodes).expect("only cases are inline");
        let (case, count) = (self.boundary.case(holding, old), self.boundary.layouts[layout].case_count());
        words.extend((count > 1).then_some(Word::Int(case as i64)));
        (0..case).for_each(|other| self.boundary.blanks(layout, other, words));
        self.fields(item, holding, layout, words)?;
        (case + 1..count).for_each(|other| self.boundary.blanks(layout, other, words));
        Ok(())
    }

    fn fields(
        &mut self,
        item: Item,
        holding: HoldingId,
        layout: LayoutId,
        words: &mut Words<'h>,
    ) -> Result<(), OutOfMemory> {
        let (boundary, (case, items)) =
            (self.boundary, item.as_case(self.nodes).expect("only cases have fields"));
        let holdings = boundary.incoming.holdings[holding].parts(case);
        let layouts = boundary.layouts[layout].fields(boundary.case(holding, case));
        let mut fields = items.iter().zip(holdings).zip(layouts);
        fields.try_for_each(|((&item, &holding), layout)| self.item(item, holding, layout, words))
    }

    fn object(
        &mut self,
        id: NodeId,
        heap: HeapId,
        holding: HoldingId,
        layout: LayoutId,
    ) -> Result<Word<'h>, OutOfMemory> {
        if let Some(&word) = self.made.get(&(id, heap)) {
            return Ok(word);
        }
        let word = match &self.nodes[id] {
            Node::String(bytes) => self.heap.string(heap, bytes)?,
            Node::Reals(reals) => self.heap.reals(heap, reals)?,
            Node::Array(items) => self.heap.blank_array(heap, items.len())?,
            Node::Case(case, _) => {
                let (case, mut blanks) = (self.boundary.case(holding, *case), Words::new());
                self.boundary.blanks(layout, case, &mut blanks);
                self.heap.object(heap, case, &blanks)?
            }
        };
        if let Word::Object(object) = word {
            self.unfilled.push((object, id, holding, layout));
        }
        self.made.insert((id, heap), word);
        Ok(word)
    }

    fn fill(
        &mut self,
        object: Object<'h>,
        id: NodeId,
        holding: HoldingId,
        layout: LayoutId,
    ) -> Result<(), OutOfMemory> {
        let (boundary, mut words) = (self.boundary, Words::new());
        match &self.nodes[id] {
            Node::String(_) | Node::Reals(_) => {}
            Node::Case(..) => {
                self.fields(Item::Node(id), holding, layout, &mut words)?;
                self.heap.fill(object, 0, &words);
            }
            Node::Array(items) => {
                let element = boundary.layouts[layout].fields(0)[0];
                for (index, &item) in items.iter().enumerate() {
                    words.clear();
                    self.item(item, boundary.incoming.holdings[holding].parts(0)[0], element, &mut words)?;
                    self.heap.fill(object, index, &words);
                }
            }
        }
        Ok(())
    }
}
