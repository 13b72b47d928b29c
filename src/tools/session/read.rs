//! Copies a phrase's result out of its heap.
//!
//! An object gets its node when it is first met, and its contents later. So a cycle is no special
//! case, and only the depth of a type takes stack.

use super::graph::{Item, Legend, Node, NodeId, Nodes, Purpose, Root, Snapshot};
use crate::api::marshal::Layouts;
use crate::exec::{Object, Unreadable, Word, Words};
use crate::ir::core::layout::{LayoutId, Shape};
use crate::ir::typed::Var;
use crate::ir::typed::carried::{HoldingId, Holdings, Outgoing};
use cranelift_entity::{EntityRef, PrimaryMap};
use mljit_runtime::default_memory_limit;
use petgraph::unionfind::UnionFind;
use rustc_hash::FxHashMap;
use std::rc::Rc;

/// About what each item takes while it is read, with its share of a node.
const ITEM_BYTES: usize = 48;

struct Reader<'a, 'h> {
    layouts: &'a Layouts,
    holdings: &'a Holdings,
    /// Which cases of each holding some value has.
    met: PrimaryMap<HoldingId, Vec<bool>>,
    nodes: Nodes,
    known: FxHashMap<usize, NodeId>,
    unread: Vec<(NodeId, Object<'h>, HoldingId, LayoutId)>,
    /// The index of the root being read.
    root: u32,
    owners: Vec<u32>,
    sharing: UnionFind<u32>,
    /// How many more items there is memory for.
    room: usize,
}

/// The result is a tuple, which starts with the values of `variables`.
pub fn read(
    layouts: &Layouts,
    layout: LayoutId,
    words: &[Word<'_>],
    Outgoing { mut holdings, types, result, .. }: Outgoing,
    variables: &[(Var, Purpose)],
) -> Result<Snapshot, Unreadable> {
    let mut reader = Reader {
        layouts,
        holdings: &holdings,
        met: holdings.values().map(|holding| vec![false; holding.cases.len()]).collect(),
        nodes: Nodes::new(),
        known: FxHashMap::default(),
        unread: Vec::new(),
        root: 0,
        owners: Vec::new(),
        sharing: UnionFind::new(variables.len()),
        room: default_memory_limit() / ITEM_BYTES,
    };
    let words: Words = match words {
        [Word::Object(tuple)] if !layouts[layout].is_inline() => tuple.fields().collect(),
        _ => words.into(),
    };
    let (mut roots, mut rest) = (Vec::new(), &words[..]);
    let components = holdings[result].parts(0).iter().zip(layouts[layout].fields(0));
    for (&(var, purpose), (&holding, layout)) in variables.iter().zip(components) {
        roots.push((Root { var, item: reader.next(holding, layout, &mut rest)?, holding }, purpose));
        while let Some((id, object, holding, layout)) = reader.unread.pop() {
            reader.nodes[id] = reader.contents(object, holding, layout)?;
        }
        reader.root += 1;
    }
    let Reader { met, nodes, owners, sharing, .. } = reader;
    // Otherwise a lambda set would keep every closure that had ever been near it.
    for (holding, met) in holdings.values_mut().zip(met.values()) {
        holding.cases.iter_mut().zip(met).filter(|(_, met)| !**met).for_each(|(case, _)| *case = None);
    }
    Ok(Snapshot { roots, nodes, legend: Rc::new(Legend { holdings, types }), owners, sharing })
}

impl<'h> Reader<'_, 'h> {
    fn add(&mut self, node: Node) -> NodeId {
        self.owners.push(self.root);
        self.nodes.push(node)
    }

    /// Takes a value off the front of `words`.
    fn next(
        &mut self,
        holding: HoldingId,
        layout: LayoutId,
        words: &mut &[Word<'h>],
    ) -> Result<Item, Unreadable> {
        self.room = self.room.checked_sub(1).ok_or(Unreadable::TooLarge)?;
        let own;
        (own, *words) = words.split_at(self.layouts[layout].width);
        let (case, fields) = match *own {
            _ if self.layouts[layout].is_inline() => self.select(layout, own),
            [Word::Immediate(case)] => (case as usize, &[][..]),
            [Word::Int(n)] => return Ok(Item::Int(n)),
            [Word::Real(x)] => return Ok(Item::Real(x)),
            [Word::Object(object)] => return Ok(Item::Node(self.meet(object, holding, layout))),
            _ => panic!("what is not inline is one word"),
        };
        let fields = self.fields(holding, layout, case, fields)?;
        Ok(if fields.is_empty() {
            Item::Immediate(case)
        } else {
            Item::Node(self.add(Node::Case(case, fields)))
        })
    }

    /// The case of inline data, and the words from those of its fields on.
    fn select<'w>(&self, layout: LayoutId, words: &'w [Word<'h>]) -> (usize, &'w [Word<'h>]) {
        let layout = &self.layouts[layout];
        let (&[Word::Int(tag), ref rest @ ..], 2..) = (words, layout.case_count()) else { return (0, words) };
        let earlier = (0..tag as usize).flat_map(|case| layout.fields(case));
        (tag as usize, &rest[earlier.map(|field| self.layouts[field].width).sum()..])
    }

    fn fields(
        &mut self,
        holding: HoldingId,
        layout: LayoutId,
        case: usize,
        mut words: &[Word<'h>],
    ) -> Result<Box<[Item]>, Unreadable> {
        self.met[holding][case] = true;
        let parts = self.holdings[holding].parts(case).iter().zip(self.layouts[layout].fields(case));
        parts.map(|(&holding, layout)| self.next(holding, layout, &mut words)).collect()
    }

    fn meet(&mut self, object: Object<'h>, holding: HoldingId, layout: LayoutId) -> NodeId {
        if let Some(&id) = self.known.get(&object.identity()) {
            self.sharing.union(self.owners[id.index()], self.root);
            return id;
        }
        let id = self.add(Node::Array(Box::default()));
        self.known.insert(object.identity(), id);
        self.unread.push((id, object, holding, layout));
        id
    }

    fn contents(
        &mut self,
        object: Object<'h>,
        holding: HoldingId,
        layout: LayoutId,
    ) -> Result<Node, Unreadable> {
        let element = match self.layouts[layout].shape {
            Shape::String(_) => return Ok(Node::String(object.bytes().into())),
            Shape::Array(_, element) => element,
            _ => {
                let fields =
                    self.fields(holding, layout, object.case(), &object.fields().collect::<Words>())?;
                return Ok(Node::Case(object.case(), fields));
            }
        };
        match (&self.layouts[element].shape, object.reals()) {
            (Shape::Real, Some(reals)) => Ok(Node::Reals(reals.into())),
            _ if object.length() > self.room => Err(Unreadable::TooLarge),
            _ => {
                self.met[holding][0] |= object.length() > 0;
                let holding = self.holdings[holding].parts(0)[0];
                let item =
                    |index| self.next(holding, element, &mut &object.element(index).collect::<Words>()[..]);
                (0..object.length()).map(item).collect::<Result<_, _>>().map(Node::Array)
            }
        }
    }
}
