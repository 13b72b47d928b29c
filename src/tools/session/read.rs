//! Copies a phrase's result out of its heap.
//!
//! An object gets its node when it is first met, and its contents later. So a cycle is no special
//! case.

use super::graph::{Item, Legend, Node, NodeId, Nodes, Purpose, Root, Snapshot};
use crate::exec::{Copier, Datum, Object, Step, Unreadable, Word, copy};
use crate::ir::core::layout::{LayoutId, Layouts, Shape};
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
    holdings: &'a Holdings,
    /// Which cases of each holding some value has.
    met: PrimaryMap<HoldingId, Vec<bool>>,
    nodes: Nodes,
    known: FxHashMap<usize, NodeId>,
    unread: Vec<(Datum<'a, 'h>, Place)>,
    /// The index of the root being read.
    root: u32,
    owners: Vec<u32>,
    sharing: UnionFind<u32>,
    /// How many more items there is memory for.
    room: usize,
}

/// A value's holding, and the node that awaits it if it is an object whose turn has come.
type Place = (HoldingId, Option<NodeId>);

/// The result is a tuple, which starts with the values of `variables`.
pub fn read(
    layouts: &Layouts,
    layout: LayoutId,
    words: &[Word<'_>],
    Outgoing { mut holdings, types, result, .. }: Outgoing,
    variables: &[(Var, Purpose)],
) -> Result<Snapshot, Unreadable> {
    let mut reader = Reader {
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
    let mut roots = Vec::new();
    let components = holdings[result].parts(0).iter().zip(Datum::new(layouts, layout, words).fields());
    for (&(var, purpose), (&holding, datum)) in variables.iter().zip(components) {
        roots.push((Root { var, item: copy(&mut reader, datum, (holding, None))?, holding }, purpose));
        while let Some((datum, place)) = reader.unread.pop() {
            copy(&mut reader, datum, place)?;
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

impl<'a, 'h> Reader<'a, 'h> {
    /// Gives it the node that awaits it, or a new one.
    fn add(&mut self, awaiting: Option<NodeId>, node: Node) -> NodeId {
        if let Some(id) = awaiting {
            self.nodes[id] = node;
            return id;
        }
        self.owners.push(self.root);
        self.nodes.push(node)
    }

    fn meet(&mut self, object: Object<'h>, datum: Datum<'a, 'h>, holding: HoldingId) -> NodeId {
        if let Some(&id) = self.known.get(&object.identity()) {
            self.sharing.union(self.owners[id.index()], self.root);
            return id;
        }
        let id = self.add(None, Node::Array(Box::default()));
        self.known.insert(object.identity(), id);
        self.unread.push((datum, (holding, Some(id))));
        id
    }
}

impl<'a, 'h> Copier<'a, 'h> for Reader<'a, 'h> {
    type Copy = Item;
    type Context = Place;

    fn enter(&mut self, datum: Datum<'a, 'h>, (holding, id): Place) -> Result<Step<Item>, Unreadable> {
        self.room = self.room.checked_sub(id.is_none().into()).ok_or(Unreadable::TooLarge)?;
        let node = match (datum.object(), datum.shape(), datum.reals()) {
            (Some(object), _, _) if id.is_none() => self.meet(object, datum, holding),
            (Some(string), Shape::String(_), _) => self.add(id, Node::String(string.bytes().into())),
            (_, _, Some(reals)) => self.add(id, Node::Reals(reals.into())),
            (Some(array), Shape::Array(..), _) if array.length() > self.room => {
                return Err(Unreadable::TooLarge);
            }
            (Some(_), Shape::Array(..), _) => return Ok(Step::Items),
            (_, Shape::Tuple(..) | Shape::Data(..), _) => return Ok(Step::Fields),
            (_, Shape::Int | Shape::Bool | Shape::Real | Shape::String(_) | Shape::Array(..), _) => {
                return Ok(Step::Done(match datum.word() {
                    Word::Int(n) => Item::Int(n),
                    Word::Real(x) => Item::Real(x),
                    Word::Immediate(_) | Word::Object(_) => panic!("a placeholder is being read"),
                }));
            }
        };
        Ok(Step::Done(Item::Node(node)))
    }

    fn within(&self, (holding, _): Place, case: usize, field: usize) -> Place {
        (self.holdings[holding].parts(case)[field], None)
    }

    fn leave(
        &mut self,
        datum: Datum<'a, 'h>,
        (holding, id): Place,
        case: usize,
        parts: impl Iterator<Item = Item>,
    ) -> Item {
        let (items, is_array) = (parts.collect::<Box<[Item]>>(), matches!(datum.shape(), Shape::Array(..)));
        self.met[holding][case] |= !is_array || !items.is_empty();
        match (is_array, id, items.is_empty()) {
            (true, _, _) => Item::Node(self.add(id, Node::Array(items))),
            (false, None, true) => Item::Immediate(case),
            (false, _, _) => Item::Node(self.add(id, Node::Case(case, items))),
        }
    }
}
