//! The interpreter's values, and their translation from and to the library's.

use super::ball::Ball;
use super::dual::Real;
use super::{Environment, Flow, Machine};
use crate::api::value::{Label, Repr};
use crate::ir::typed::{DataId, Expr, Form, Var};
use std::cell::RefCell;
use std::rc::Rc;

#[derive(Clone)]
pub enum Value<'p> {
    Int(i64),
    Bool(bool),
    Real(Real),
    String(Rc<[u8]>),
    Object(Rc<Object<'p>>),
    /// The parameters that are still to come, and the body.
    Closure(&'p [Var], &'p Expr, Environment<'p>),
}

pub struct Object<'p> {
    pub head: Head,
    /// The region that it was made in.
    pub birth: usize,
    pub fields: RefCell<Vec<Value<'p>>>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Head {
    Tuple,
    Array,
    /// With its case.
    Data(DataId, usize),
}

impl From<bool> for Value<'_> {
    fn from(truth: bool) -> Self {
        Value::Bool(truth)
    }
}

impl<'p> Value<'p> {
    /// The primitives on ints serve bools too.
    pub fn int(&self) -> i64 {
        match self {
            Value::Int(n) => *n,
            Value::Bool(truth) => (*truth).into(),
            _ => panic!("a well-typed program has an int or a bool here"),
        }
    }

    pub fn is_true(&self) -> bool {
        self.int() != 0
    }

    pub fn real(&self) -> &Real {
        if let Value::Real(x) = self { x } else { panic!("a well-typed program has a real here") }
    }

    pub fn bytes(&self) -> &[u8] {
        if let Value::String(bytes) = self { bytes } else { panic!("a well-typed program has a string here") }
    }

    /// The codes in a `char array`.
    pub fn chars(&self) -> Vec<u8> {
        self.object().fields.borrow().iter().map(|element| element.field(0).int() as u8).collect()
    }

    pub fn object(&self) -> &Rc<Object<'p>> {
        if let Value::Object(object) = self { object } else { panic!("a well-typed program has data here") }
    }

    pub fn field(&self, index: usize) -> Value<'p> {
        self.object().fields.borrow()[index].clone()
    }
}

impl<'p> Machine<'p> {
    pub(super) fn make(&mut self, head: Head, fields: Vec<Value<'p>>) -> Value<'p> {
        Value::Object(Rc::new(Object { head, birth: self.region, fields: RefCell::new(fields) }))
    }

    /// A copy of data as a tree, with `change` of each real from left to right.
    pub(super) fn map(
        &mut self,
        value: &Value<'p>,
        change: &mut dyn FnMut(&Real) -> Real,
    ) -> Flow<Value<'p>> {
        self.nested(|this| match value {
            Value::Real(x) => Ok(Value::Real(change(x))),
            Value::Object(object) => {
                let fields = object.fields.borrow();
                let fields = fields.iter().map(|field| this.map(field, change)).collect::<Flow<_>>()?;
                Ok(this.make(object.head, fields))
            }
            Value::Int(_) | Value::Bool(_) | Value::String(_) | Value::Closure(..) => Ok(value.clone()),
        })
    }

    pub(super) fn reals(&mut self, value: &Value<'p>) -> Flow<Vec<Real>> {
        let mut reals = Vec::new();
        self.map(value, &mut |x| {
            reals.push(x.clone());
            x.clone()
        })?;
        Ok(reals)
    }

    /// An argument made of numbers, tuples and arrays.
    pub(super) fn import(&mut self, value: &crate::Value, ball: fn(f64) -> Ball) -> Value<'p> {
        let head = match &value.0 {
            Repr::Int(n) => return Value::Int(*n),
            Repr::Real(x) => return Value::Real(Real::Fixed(ball(*x))),
            Repr::Node(node) if node.label == Label::Tuple => Head::Tuple,
            Repr::Node(node) if node.label == Label::Array => Head::Array,
            _ => panic!("the interpreter cannot be given {value}"),
        };
        let fields = value.items().map(|item| self.import(&item, ball)).collect();
        self.make(head, fields)
    }

    /// The value with the centre of each real, and the balls themselves.
    pub(super) fn export(&mut self, value: &Value<'p>) -> Flow<(crate::Value, Vec<Ball>)> {
        // This walk comes first, since it runs out of fuel on a cycle.
        let balls = self.reals(value)?.iter().map(Real::ball).collect();
        Ok((self.centres(value), balls))
    }

    fn centres(&self, value: &Value<'p>) -> crate::Value {
        let object = match value {
            Value::Int(n) => return (*n).into(),
            Value::Bool(truth) => return (*truth).into(),
            Value::Real(x) => return x.ball().centre.into(),
            Value::String(bytes) => return crate::Value::string(bytes.to_vec()),
            Value::Closure(..) => panic!("a function is not data"),
            Value::Object(object) => object,
        };
        let items = || object.fields.borrow().iter().map(|field| self.centres(field)).collect::<Vec<_>>();
        let (data, case) = match object.head {
            Head::Tuple => return crate::Value::node(Label::Tuple, items()),
            Head::Array => return crate::Value::array(items()),
            Head::Data(data, case) => (&self.program.types.data[data], case),
        };
        let case = &data.cases[case];
        match data.form {
            Form::Record => crate::Value::record(case.fields.iter().map(|field| &field.name).zip(items())),
            Form::Variant | Form::Option => crate::Value::variant(&case.name, items()),
            Form::Ordinal(_) | Form::Bytes => crate::Value::unwrapped(data.form, &items()[0]),
            Form::List => {
                let is_cell = |list: &Value| !list.object().fields.borrow().is_empty();
                let tails =
                    std::iter::successors(Some(value.clone()), |list| is_cell(list).then(|| list.field(1)));
                crate::Value::list(tails.filter(is_cell).map(|cell| self.centres(&cell.field(0))))
            }
        }
    }
}
