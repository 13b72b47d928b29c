//! Writes as much of a value as is worth seeing.

use super::graph::{Item, Node, NodeId, Purpose, Snapshot};
use crate::api::Value;
use crate::ir::typed::carried::HoldingId;
use crate::ir::typed::{Data, Form, Ordinal, Type, Var};

/// The most parts of a value that are shown.
const MOST_PARTS: usize = 200;
const LONGEST_STRING: usize = 1000;

/// A value as the session prints it.
pub struct Shown {
    /// With stand-ins for what has no literal or is left out.
    pub value: Value,
    pub has_nan: bool,
}

struct Viewer<'a> {
    snapshot: &'a Snapshot,
    room: usize,
    /// The nodes that enclose the current one.
    path: Vec<NodeId>,
    has_nan: bool,
}

fn stand_in(text: &str) -> Value {
    Value::variant(text, [])
}

fn string(bytes: &[u8]) -> Value {
    let start = Value::string(bytes[..bytes.len().min(LONGEST_STRING)].to_vec());
    if bytes.len() > LONGEST_STRING { stand_in(&format!("{start}...")) } else { start }
}

/// How any function is shown.
pub fn function() -> Shown {
    Shown { value: stand_in("<fun>"), has_nan: false }
}

impl Snapshot {
    /// The value of a variable, if it is here to be shown.
    pub fn show(&self, var: Var) -> Option<Shown> {
        let (root, _) =
            self.roots.iter().find(|(root, purpose)| (root.var, *purpose) == (var, Purpose::Show))?;
        let mut viewer = Viewer { snapshot: self, room: MOST_PARTS, path: Vec::new(), has_nan: false };
        Some(Shown { value: viewer.value(root.item, root.holding), has_nan: viewer.has_nan })
    }
}

impl Viewer<'_> {
    fn value(&mut self, item: Item, holding: HoldingId) -> Value {
        let legend = &self.snapshot.legend;
        match (item, &legend.types[legend.holdings[holding].ty]) {
            _ if !self.spend() => stand_in("..."),
            (_, Type::Arrow(..)) => function().value,
            (Item::Int(n), Type::Bool) => (n != 0).into(),
            (Item::Int(n), _) => n.into(),
            (Item::Real(x), _) => self.real(x),
            (Item::Immediate(_), _) => self.case(item, holding),
            (Item::Node(id), _) if self.path.contains(&id) => stand_in("<cycle>"),
            (Item::Node(id), _) => {
                self.path.push(id);
                let value = self.node(id, holding);
                self.path.pop();
                value
            }
        }
    }

    fn spend(&mut self) -> bool {
        self.room.checked_sub(1).map(|room| self.room = room).is_some()
    }

    fn real(&mut self, x: f64) -> Value {
        self.has_nan |= x.is_nan();
        if x.is_nan() { stand_in("<overflow>") } else { x.into() }
    }

    fn node(&mut self, id: NodeId, holding: HoldingId) -> Value {
        let snapshot = self.snapshot;
        match &snapshot.nodes[id] {
            Node::String(bytes) => string(bytes),
            Node::Reals(reals) => Value::array(self.sequence(reals.iter(), |this, &x| {
                this.spend();
                this.real(x)
            })),
            Node::Array(items) => Value::array(self.sequence(items.iter(), |this, &item| {
                this.value(item, snapshot.legend.holdings[holding].parts(0)[0])
            })),
            Node::Case(..) => self.case(Item::Node(id), holding),
        }
    }

    /// As many elements as there is room for, and how many more there are.
    fn sequence<T>(
        &mut self,
        mut elements: impl Iterator<Item = T>,
        show: impl Fn(&mut Self, T) -> Value,
    ) -> Vec<Value> {
        let mut values = Vec::new();
        while self.room > 0
            && let Some(element) = elements.next()
        {
            values.push(show(self, element));
        }
        let rest = elements.count();
        values.extend((rest > 0).then(|| stand_in(&format!("... {rest} more"))));
        values
    }

    fn case(&mut self, item: Item, id: HoldingId) -> Value {
        let Snapshot { nodes, legend, .. } = self.snapshot;
        let (holding, (case, items)) = (&legend.holdings[id], item.as_case(nodes).expect("it is data"));
        let declaration = legend.types.declaration(holding.ty);
        if declaration.is_some_and(|data| data.form == Form::List) {
            let fields =
                |item: Item| item.as_case(nodes).map(|cell| cell.1).filter(|fields| !fields.is_empty());
            let cells = std::iter::successors(fields(item), |cell| fields(cell[1]));
            return Value::list(self.sequence(cells, |this, cell| this.value(cell[0], holding.parts(1)[0])));
        }
        if let (Some(Form::Bytes), &[Item::Node(array)]) = (declaration.map(|data| data.form), items)
            && let Node::Array(chars) = &nodes[array]
        {
            let code = |item: &Item| match item.as_case(nodes)?.1 {
                &[Item::Int(code)] => Some(code as u8),
                _ => None,
            };
            return string(&chars.iter().take(LONGEST_STRING + 1).filter_map(code).collect::<Vec<_>>());
        }
        if declaration.is_some_and(|data| data.form == Form::Record && data.name == "Lazy.t") {
            return stand_in("<lazy>");
        }
        let fields: Vec<Value> =
            items.iter().zip(holding.parts(case)).map(|(&item, &part)| self.value(item, part)).collect();
        match declaration {
            None => Value::tuple(fields),
            Some(&Data { form: Form::Ordinal(kind), .. }) => match fields[0].as_int() {
                Some(code) => stand_in(&Ordinal { kind, code }.to_string()),
                None => stand_in("..."),
            },
            Some(data) if data.form == Form::Record => {
                Value::record(data.cases[0].fields.iter().map(|field| &field.name).zip(fields))
            }
            Some(data) => Value::variant(&data.cases[case].name, fields),
        }
    }
}
