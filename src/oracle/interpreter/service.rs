//! The standard library's services, for a program with no arguments and no input.

use super::Machine;
use super::value::{Head, Value};
use crate::ir::typed::{Form, OrdinalKind};
use mljit_runtime::hash::{MOST_NODES, Node, absorb, header};
use mljit_runtime::service::{Service, Sort};

impl<'p> Machine<'p> {
    pub(super) fn serve(&mut self, service: Service, args: &[Value<'p>]) -> Value<'p> {
        let (mut words, mut string) = ([0; 3], &[][..]);
        for (word, arg) in words.iter_mut().zip(args) {
            match arg {
                Value::Real(x) => *word = x.ball().centre.to_bits(),
                Value::String(bytes) => string = bytes,
                _ => *word = arg.int().cast_unsigned(),
            }
        }
        assert!(service != Service::Exit, "the interpreter's programs do not exit");
        let bits = service.compute(words, string).unwrap_or(0);
        match service.signature().1 {
            Some(Sort::Int) => Value::Int(bits.cast_signed()),
            Some(Sort::Real) => Value::Real(f64::from_bits(bits).into()),
            Some(Sort::String) => Value::String([].into()),
            None => self.unit.clone(),
        }
    }

    /// Mixes in the nodes at this depth.
    pub(super) fn hash(&self, state: u64, depth: i64, value: &Value<'p>) -> u64 {
        let leaf = |node| if depth == 0 { absorb(state, node) } else { state };
        let object = match value {
            Value::Int(_) | Value::Bool(_) => return leaf(Node::Int(value.int())),
            Value::Real(x) => return leaf(Node::Real(x.ball().centre)),
            Value::String(bytes) => return leaf(Node::String(bytes)),
            Value::Object(object) => object,
            Value::Closure(..) => panic!("only data is hashed"),
        };
        let fields = object.fields.borrow();
        let (form, tag) = match object.head {
            Head::Tuple | Head::Array => (None, 0),
            Head::Data(data, case) => {
                let data = &self.program.types.data[data];
                let alike = data.cases[..case].iter().filter(|it| it.fields.is_empty() == fields.is_empty());
                (Some(data.form), alike.count())
            }
        };
        let parts = |depth| {
            fields.iter().take(MOST_NODES as usize).fold(state, |state, part| self.hash(state, depth, part))
        };
        let may_be_flat = object.head == Head::Array || form == Some(Form::Record);
        match form {
            Some(Form::Ordinal(OrdinalKind::Char)) => leaf(Node::Int(fields[0].int())),
            Some(Form::Ordinal(OrdinalKind::Int32)) => leaf(Node::Sized(fields[0].int() as u32)),
            Some(Form::Ordinal(OrdinalKind::Int64)) => {
                leaf(Node::Sized((fields[0].int() ^ fields[0].int() >> 32) as u32))
            }
            Some(Form::Bytes) if depth == 0 => absorb(state, Node::String(&fields[0].chars())),
            Some(Form::Bytes) => state,
            _ if fields.is_empty() && object.head != Head::Array => leaf(Node::Int(tag as i64)),
            _ if may_be_flat
                && !fields.is_empty()
                && fields.iter().all(|it| matches!(it, Value::Real(_))) =>
            {
                if depth == 0 {
                    parts(0)
                } else {
                    state
                }
            }
            _ if depth == 0 => leaf(Node::Block(header(tag, fields.len()))),
            _ => parts(depth - 1),
        }
    }
}
