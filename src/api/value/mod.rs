//! Arguments and results, as Rust holds them.
//!
//! A value is an immutable tree that may be as deep as memory allows, so nothing here recurses.

mod convert;
mod display;
mod rows;
mod wrapped;

pub(crate) use rows::Sequence;

use rows::Rows;
use rustc_hash::FxHashMap;
use std::borrow::Cow;
use std::sync::Arc;

/// An argument or a result: any mljit data that has no function in it.
///
/// Cloning is cheap, and an array of reals is stored as one slice. [`Display`](std::fmt::Display)
/// writes the value as an mljit literal.
///
/// ```
/// use mljit::Value;
///
/// let point = Value::record([("at", Value::from(vec![1.0, 2.5])), ("label", Value::from(Some(3)))]);
/// assert_eq!(point.to_string(), "{ at = [|1.0; 2.5|]; label = Some 3 }");
/// assert_eq!(point.field("at").unwrap().as_reals(), Some(&[1.0, 2.5][..]));
/// ```
#[derive(Clone)]
pub struct Value(pub(crate) Repr);

#[derive(Clone)]
pub(crate) enum Repr {
    Int(i64),
    Real(f64),
    Bool(bool),
    Char(u8),
    String(Arc<Vec<u8>>),
    Node(Arc<Node>),
}

/// A value made of others.
pub(crate) struct Node {
    pub label: Label,
    items: Items,
}

#[derive(Clone, PartialEq)]
pub(crate) enum Label {
    Tuple,
    Array,
    List,
    /// The name of each item.
    Record(Arc<[String]>),
    /// It has one item or none. The item of `Node (a, b)` is a tuple.
    Constructor(Arc<str>),
}

/// Items that are all reals are always packed. Rows are packed only by a [`Sequence`].
enum Items {
    Reals(Box<[f64]>),
    Values(Box<[Value]>),
    Rows(Box<Rows>),
}

impl Value {
    /// `()`
    ///
    /// ```
    /// # use mljit::Value;
    /// assert_eq!(Value::unit().to_string(), "()");
    /// ```
    pub fn unit() -> Self {
        Self::packed(Label::Tuple, Vec::new())
    }

    /// `(a, b, …)`. A tuple of one component is that component, and a tuple of none is `()`.
    ///
    /// ```
    /// # use mljit::Value;
    /// assert_eq!(Value::tuple([1, 2]).to_string(), "(1, 2)");
    /// ```
    pub fn tuple(components: impl IntoIterator<Item = impl Into<Value>>) -> Self {
        match <[Value; 1]>::try_from(collect(components)) {
            Ok([only]) => only,
            Err(components) => Self::node(Label::Tuple, components),
        }
    }

    /// `[|a; b; …|]`
    ///
    /// ```
    /// # use mljit::Value;
    /// assert_eq!(Value::array(1..=3).to_string(), "[|1; 2; 3|]");
    /// ```
    pub fn array(elements: impl IntoIterator<Item = impl Into<Value>>) -> Self {
        Self::node(Label::Array, collect(elements))
    }

    /// `[a; b; …]`
    ///
    /// ```
    /// # use mljit::Value;
    /// assert_eq!(Value::list([true, false]).to_string(), "[true; false]");
    /// ```
    pub fn list(elements: impl IntoIterator<Item = impl Into<Value>>) -> Self {
        Self::node(Label::List, collect(elements))
    }

    /// `{ name = a; … }`, with its fields in any order. A `ref` has the one field `contents`.
    ///
    /// ```
    /// # use mljit::Value;
    /// assert_eq!(Value::record([("x", 1.0), ("y", 2.0)]).to_string(), "{ x = 1.0; y = 2.0 }");
    /// ```
    pub fn record(fields: impl IntoIterator<Item = (impl Into<String>, impl Into<Value>)>) -> Self {
        let (names, items): (Vec<String>, _) =
            fields.into_iter().map(|(name, item)| (name.into(), item.into())).unzip();
        Self::node(Label::Record(names.into()), items)
    }

    /// A constructor with its arguments, if it takes any.
    ///
    /// ```
    /// use mljit::Value;
    ///
    /// let tree = Value::variant("Node", [Value::variant("Leaf", [1.5.into()]), Value::variant("Empty", [])]);
    /// assert_eq!(tree.to_string(), "Node (Leaf 1.5, Empty)");
    /// ```
    pub fn variant(constructor: &str, arguments: impl IntoIterator<Item = Value>) -> Self {
        Self::constructed(constructor.into(), collect(arguments))
    }

    /// The number, if this is a real.
    ///
    /// ```
    /// # use mljit::Value;
    /// assert_eq!((Value::from(1.5).as_real(), Value::from(1).as_real()), (Some(1.5), None));
    /// ```
    pub fn as_real(&self) -> Option<f64> {
        if let Repr::Real(x) = self.0 { Some(x) } else { None }
    }

    /// The number, if this is an int.
    ///
    /// ```
    /// # use mljit::Value;
    /// assert_eq!((Value::from(1).as_int(), Value::from(1.0).as_int()), (Some(1), None));
    /// ```
    pub fn as_int(&self) -> Option<i64> {
        if let Repr::Int(n) = self.0 { Some(n) } else { None }
    }

    /// The truth value, if this is a bool.
    ///
    /// ```
    /// # use mljit::Value;
    /// assert_eq!(Value::from(true).as_bool(), Some(true));
    /// ```
    pub fn as_bool(&self) -> Option<bool> {
        if let Repr::Bool(truth) = self.0 { Some(truth) } else { None }
    }

    /// The text, if this is a string of valid UTF-8.
    ///
    /// ```
    /// # use mljit::Value;
    /// assert_eq!(Value::from("text").as_str(), Some("text"));
    /// ```
    pub fn as_str(&self) -> Option<&str> {
        str::from_utf8(self.as_bytes()?).ok()
    }

    /// The bytes, if this is a string.
    ///
    /// ```
    /// # use mljit::Value;
    /// assert_eq!(Value::from("é").as_bytes(), Some(&[0xC3, 0xA9][..]));
    /// ```
    pub fn as_bytes(&self) -> Option<&[u8]> {
        if let Repr::String(bytes) = &self.0 { Some(bytes) } else { None }
    }

    /// The elements, if this is an array of reals.
    ///
    /// ```
    /// # use mljit::Value;
    /// assert_eq!(Value::from([1.0, 2.0]).as_reals(), Some(&[1.0, 2.0][..]));
    /// ```
    pub fn as_reals(&self) -> Option<&[f64]> {
        self.as_node().filter(|node| node.label == Label::Array)?.reals()
    }

    /// The name of the constructor, if this is a variant. Its argument is `get(0)`, which for
    /// `Node (a, b)` is a tuple.
    ///
    /// ```
    /// # use mljit::Value;
    /// assert_eq!(Value::from(Some(1)).constructor(), Some("Some"));
    /// ```
    pub fn constructor(&self) -> Option<&str> {
        if let Label::Constructor(name) = &self.as_node()?.label { Some(name) } else { None }
    }

    /// A field, if this is a record that has it.
    ///
    /// ```
    /// # use mljit::Value;
    /// assert_eq!(Value::record([("x", 1.0)]).field("x"), Some(1.0.into()));
    /// ```
    pub fn field(&self, name: &str) -> Option<Value> {
        let Label::Record(names) = &self.as_node()?.label else { return None };
        self.get(names.iter().position(|field| field == name)?)
    }

    /// One of the [`items`](Self::items), in constant time.
    ///
    /// ```
    /// # use mljit::Value;
    /// assert_eq!(Value::from((1, "two")).get(1), Some("two".into()));
    /// ```
    pub fn get(&self, index: usize) -> Option<Value> {
        self.as_node().filter(|node| index < node.len()).map(|node| node.item(index))
    }

    /// The elements of an array or a list, the components of a tuple, the fields of a record or
    /// the argument of a constructor. Other values have none.
    ///
    /// ```
    /// # use mljit::Value;
    /// assert_eq!(Value::list([1, 2, 3]).items().filter_map(|item| item.as_int()).sum::<i64>(), 6);
    /// ```
    pub fn items(&self) -> impl ExactSizeIterator<Item = Value> + DoubleEndedIterator {
        let node = self.as_node();
        (0..node.map_or(0, Node::len)).map(move |index| node.expect("only a node has items").item(index))
    }

    /// Every real in the value, from left to right.
    ///
    /// ```
    /// # use mljit::Value;
    /// assert_eq!(Value::from((1.0, 7, [2.0, 3.0])).reals(), [1.0, 2.0, 3.0]);
    /// ```
    pub fn reals(&self) -> Vec<f64> {
        let mut reals = Vec::new();
        let mut pending = vec![self];
        while let Some(value) = pending.pop() {
            reals.extend(value.as_real());
            if let Some(node) = value.as_node() {
                reals.extend_from_slice(node.reals().unwrap_or_default());
                pending.extend(node.stored().iter().rev());
            }
        }
        reals
    }

    pub(crate) fn string(bytes: Vec<u8>) -> Self {
        Self(Repr::String(Arc::new(bytes)))
    }

    pub(crate) fn node(label: Label, items: Vec<Value>) -> Self {
        match items.iter().map(Value::as_real).collect() {
            Some(reals) => Self::packed(label, reals),
            None => Self(Repr::Node(Arc::new(Node { label, items: Items::Values(items.into()) }))),
        }
    }

    pub(crate) fn packed(label: Label, reals: Vec<f64>) -> Self {
        Self(Repr::Node(Arc::new(Node { label, items: Items::Reals(reals.into()) })))
    }

    pub(crate) fn constructed(name: Arc<str>, arguments: Vec<Value>) -> Self {
        let items = if arguments.len() > 1 { vec![Self::node(Label::Tuple, arguments)] } else { arguments };
        Self::node(Label::Constructor(name), items)
    }

    pub(crate) fn as_node(&self) -> Option<&Node> {
        if let Repr::Node(node) = &self.0 { Some(node) } else { None }
    }

    pub(crate) fn is_tuple(&self) -> bool {
        self.as_node().is_some_and(|node| node.label == Label::Tuple)
    }

    pub(crate) fn is_unit(&self) -> bool {
        self.is_tuple() && self.items().len() == 0
    }

    /// The same value with `change` of each real, from left to right.
    pub(crate) fn map_reals(&self, mut change: impl FnMut(f64) -> f64) -> Self {
        let mut open: Vec<(&Node, Vec<Value>)> = Vec::new();
        let mut next = self;
        loop {
            let mut finished = match &next.0 {
                Repr::Real(x) => Value::from(change(*x)),
                Repr::Int(_) | Repr::Bool(_) | Repr::Char(_) | Repr::String(_) => next.clone(),
                Repr::Node(node) => match node.reals() {
                    Some(reals) => {
                        Self::packed(node.label.clone(), reals.iter().map(|&x| change(x)).collect())
                    }
                    None => {
                        open.push((node, Vec::with_capacity(node.stored().len())));
                        next = &node.stored()[0];
                        continue;
                    }
                },
            };
            next = loop {
                let Some((node, done)) = open.last_mut() else { return finished };
                done.push(finished);
                if let Some(item) = node.stored().get(done.len()) {
                    break item;
                }
                let items = match &node.items {
                    Items::Rows(rows) => rows.with_cells(done.swap_remove(0)),
                    Items::Reals(_) | Items::Values(_) => Items::Values(std::mem::take(done).into()),
                };
                finished = Self(Repr::Node(Arc::new(Node { label: node.label.clone(), items })));
                open.pop();
            };
        }
    }
}

/// `()`
impl Default for Value {
    fn default() -> Self {
        Self::unit()
    }
}

fn collect(items: impl IntoIterator<Item = impl Into<Value>>) -> Vec<Value> {
    items.into_iter().map(Into::into).collect()
}

impl Node {
    pub fn len(&self) -> usize {
        match &self.items {
            Items::Reals(items) => items.len(),
            Items::Values(items) => items.len(),
            Items::Rows(rows) => rows.len(),
        }
    }

    pub fn item(&self, index: usize) -> Value {
        self.lend(index).into_owned()
    }

    /// An item, without counting a reference to one that it keeps.
    #[inline]
    pub fn lend(&self, index: usize) -> Cow<'_, Value> {
        match &self.items {
            Items::Reals(items) => Cow::Owned(Value::from(items[index])),
            Items::Values(items) => Cow::Borrowed(&items[index]),
            Items::Rows(rows) => Cow::Owned(rows.row(index)),
        }
    }

    /// The values that it keeps, which have all that is in its items unless those are reals.
    fn stored(&self) -> &[Value] {
        match &self.items {
            Items::Reals(_) => &[],
            Items::Values(items) => items,
            Items::Rows(rows) => std::slice::from_ref(&rows.cells),
        }
    }

    /// The items, if all are reals.
    pub fn reals(&self) -> Option<&[f64]> {
        if let Items::Reals(reals) = &self.items { Some(reals) } else { None }
    }

    /// Moves out the nodes among the items, leaving ints in their place.
    fn detach(&mut self, orphans: &mut Vec<Arc<Node>>) {
        let stored = match &mut self.items {
            Items::Reals(_) => return,
            Items::Values(items) => items,
            Items::Rows(rows) => std::slice::from_mut(&mut rows.cells),
        };
        for item in stored {
            if let Repr::Node(node) = std::mem::replace(&mut item.0, Repr::Int(0)) {
                orphans.push(node);
            }
        }
    }

    /// Pairs each item with the one in its place in `other`, unless the two differ already.
    fn align(&self, other: &Node, pairs: &mut Vec<(Value, Value)>) -> bool {
        if self.len() != other.len() {
            return false;
        }
        if self.label == other.label {
            if self.reals().is_some() || other.reals().is_some() {
                return self.reals() == other.reals();
            }
            pairs.extend((0..self.len()).map(|index| (self.item(index), other.item(index))));
            return true;
        }
        let (Label::Record(ours), Label::Record(theirs)) = (&self.label, &other.label) else { return false };
        let alphabetical = |names: &[String]| {
            let mut order: Vec<usize> = (0..names.len()).collect();
            order.sort_by_key(|&index| &names[index]);
            order
        };
        alphabetical(ours).into_iter().zip(alphabetical(theirs)).all(|(left, right)| {
            pairs.push((self.item(left), other.item(right)));
            ours[left] == theirs[right]
        })
    }
}

impl Drop for Node {
    fn drop(&mut self) {
        let mut orphans = Vec::new();
        self.detach(&mut orphans);
        while let Some(orphan) = orphans.pop() {
            if let Some(mut node) = Arc::into_inner(orphan) {
                node.detach(&mut orphans);
            }
        }
    }
}

/// Reals are compared as `f64`s, an int never equals a real, and the order of a record's fields
/// does not matter.
impl PartialEq for Value {
    fn eq(&self, other: &Self) -> bool {
        // A pair is compared once, however often it is shared. Holding it keeps its addresses taken.
        let (mut pending, mut met) = (Vec::new(), FxHashMap::default());
        let mut is_met_again = |pair: [&Arc<Node>; 2]| {
            // Its parent holds it once, and so does this loop.
            pair.iter().any(|node| Arc::strong_count(node) > 2)
                && met.insert(pair.map(Arc::as_ptr), pair.map(Arc::clone)).is_some()
        };
        let mut next = Some((self.clone(), other.clone()));
        while let Some((left, right)) = next {
            let alike = match (&left.0, &right.0) {
                (Repr::Int(left), Repr::Int(right)) => left == right,
                (Repr::Real(left), Repr::Real(right)) => left == right,
                (Repr::Bool(left), Repr::Bool(right)) => left == right,
                (Repr::Char(left), Repr::Char(right)) => left == right,
                (Repr::String(left), Repr::String(right)) => left == right,
                (Repr::Node(left), Repr::Node(right)) => {
                    is_met_again([left, right]) || left.align(right, &mut pending)
                }
                _ => false,
            };
            if !alike {
                return false;
            }
            next = pending.pop();
        }
        true
    }
}
