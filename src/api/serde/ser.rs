//! From serde's data model to a value, guided by the type that is expected.

use super::{Refusal, descend};
use crate::api::Value;
use crate::api::marshal::Layouts;
use crate::api::value::Label;
use crate::ir::core::layout::{CaseLayout, LayoutId, Shape, Storage};
use crate::ir::typed::Form;
use serde::ser::{self, Serialize};

type Converted = Result<Value, Refusal>;

#[derive(Clone, Copy)]
pub struct Serializer<'a> {
    layouts: &'a Layouts,
    /// `None` where the data has already departed from the type.
    expected: Option<&'a Shape>,
    depth: usize,
}

/// The parts of a sequence, a tuple, a map or a struct, which may belong to a constructor.
pub struct Parts<'a> {
    whole: Serializer<'a>,
    constructor: Option<&'static str>,
    /// The constructor's case, if the parts are its arguments and not those of its one argument.
    arguments: Option<&'a CaseLayout>,
    keys: Vec<Value>,
    items: Vec<Value>,
}

impl<'a> Serializer<'a> {
    pub fn new(layouts: &'a Layouts, layout: LayoutId) -> Self {
        Self { layouts, expected: Some(&layouts[layout].shape), depth: 0 }
    }

    fn expecting(self, layout: Option<LayoutId>) -> Self {
        Self { expected: layout.map(|layout| &self.layouts[layout].shape), ..self }
    }

    fn part<T: Serialize + ?Sized>(self, layout: Option<LayoutId>, data: &T) -> Converted {
        let inner = Self { depth: self.depth + 1, ..self.expecting(layout) };
        descend(inner.depth, || data.serialize(inner))
    }

    fn case(self, name: &str) -> Option<&'a CaseLayout> {
        let Shape::Data(_, _, cases) = self.expected? else { return None };
        cases.iter().find(|case| case.name == name)
    }

    /// The type of the item at this position of a tuple, an array or a list.
    fn item(self, index: usize) -> Option<LayoutId> {
        match self.expected? {
            Shape::Tuple(_, parts) => parts.get(index).copied(),
            shape => shape.element(),
        }
    }

    fn parts(self) -> Result<Parts<'a>, Refusal> {
        Ok(Parts { whole: self, constructor: None, arguments: None, keys: Vec::new(), items: Vec::new() })
    }

    fn variant_parts(self, name: &'static str, count: usize) -> Result<Parts<'a>, Refusal> {
        let case = self.case(name);
        let whole = self.expecting(case.and_then(|case| case.fields.first()).map(|field| field.1));
        let is_record = matches!(whole.expected, Some(Shape::Data(_, Form::Record, _)));
        let arguments = case.filter(|case| case.fields.len() != 1 || (count == 1 && !is_record));
        Ok(Parts { constructor: Some(name), arguments, ..whole.parts()? })
    }
}

macro_rules! scalars {
    ($($method:ident: $ty:ty as $wide:ty,)*) => {$(
        fn $method(self, scalar: $ty) -> Converted {
            let wide = <$wide>::try_from(scalar).map_err(|_| Refusal(format!("{scalar} does not fit an int")))?;
            Ok(wide.into())
        }
    )*};
}

impl<'a> ser::Serializer for Serializer<'a> {
    type Ok = Value;
    type Error = Refusal;
    type SerializeSeq = Parts<'a>;
    type SerializeTuple = Parts<'a>;
    type SerializeTupleStruct = Parts<'a>;
    type SerializeTupleVariant = Parts<'a>;
    type SerializeMap = Parts<'a>;
    type SerializeStruct = Parts<'a>;
    type SerializeStructVariant = Parts<'a>;

    scalars! {
        serialize_bool: bool as bool,
        serialize_i8: i8 as i64,
        serialize_i16: i16 as i64,
        serialize_i32: i32 as i64,
        serialize_i64: i64 as i64,
        serialize_i128: i128 as i64,
        serialize_u8: u8 as i64,
        serialize_u16: u16 as i64,
        serialize_u32: u32 as i64,
        serialize_u64: u64 as i64,
        serialize_u128: u128 as i64,
        serialize_f32: f32 as f64,
        serialize_f64: f64 as f64,
        serialize_char: char as String,
        serialize_str: &str as String,
    }

    fn serialize_bytes(self, bytes: &[u8]) -> Converted {
        match self.expected.and_then(Shape::element) {
            Some(_) => self.collect_seq(bytes),
            None => Ok(Value::string(bytes.to_vec())),
        }
    }

    fn serialize_none(self) -> Converted {
        Ok(Value::variant("None", []))
    }

    fn serialize_some<T: Serialize + ?Sized>(self, data: &T) -> Converted {
        self.serialize_newtype_variant("Option", 1, "Some", data)
    }

    fn serialize_unit(self) -> Converted {
        Ok(Value::unit())
    }

    fn serialize_unit_struct(self, _: &'static str) -> Converted {
        Ok(Value::unit())
    }

    fn serialize_unit_variant(self, _: &'static str, _: u32, name: &'static str) -> Converted {
        Ok(if let Some(Shape::String(_)) = self.expected { name.into() } else { Value::variant(name, []) })
    }

    fn serialize_newtype_struct<T: Serialize + ?Sized>(self, _: &'static str, data: &T) -> Converted {
        data.serialize(self)
    }

    fn serialize_newtype_variant<T: Serialize + ?Sized>(
        self,
        _: &'static str,
        _: u32,
        name: &'static str,
        data: &T,
    ) -> Converted {
        let argument = match self.case(name).map(|case| &case.fields[..]) {
            Some([(_, only)]) => self.part(Some(*only), data)?,
            // Such as `Node(Box<(Tree, Tree)>)`, for a constructor with several arguments.
            fields => {
                let parts = fields.unwrap_or_default().iter().map(|field| field.1).collect();
                let tuple = Shape::Tuple(Storage::Inline, parts);
                let inner =
                    Serializer { layouts: self.layouts, expected: Some(&tuple), depth: self.depth + 1 };
                descend(inner.depth, || data.serialize(inner))?
            }
        };
        Ok(Value::variant(name, [argument]))
    }

    fn serialize_seq(self, _: Option<usize>) -> Result<Parts<'a>, Refusal> {
        self.parts()
    }

    fn serialize_tuple(self, _: usize) -> Result<Parts<'a>, Refusal> {
        self.parts()
    }

    fn serialize_tuple_struct(self, _: &'static str, _: usize) -> Result<Parts<'a>, Refusal> {
        self.parts()
    }

    fn serialize_map(self, _: Option<usize>) -> Result<Parts<'a>, Refusal> {
        self.parts()
    }

    fn serialize_struct(self, _: &'static str, _: usize) -> Result<Parts<'a>, Refusal> {
        self.parts()
    }

    fn serialize_tuple_variant(
        self,
        _: &'static str,
        _: u32,
        name: &'static str,
        count: usize,
    ) -> Result<Parts<'a>, Refusal> {
        self.variant_parts(name, count)
    }

    fn serialize_struct_variant(
        self,
        _: &'static str,
        _: u32,
        name: &'static str,
        count: usize,
    ) -> Result<Parts<'a>, Refusal> {
        self.variant_parts(name, count)
    }
}

impl Parts<'_> {
    /// The type of the next item, whose key has been given if it has one.
    fn next(&self) -> Option<LayoutId> {
        let (whole, index) = (self.whole, self.items.len());
        if let Some(case) = self.arguments {
            return case.fields.get(index).map(|field| field.1);
        }
        match (whole.expected?, self.keys.get(index)) {
            (Shape::Data(_, Form::Record, cases), Some(key)) => {
                cases[0].fields.iter().find(|field| Some(&*field.0) == key.as_str()).map(|field| field.1)
            }
            (Shape::Tuple(_, _), _) | (_, None) => whole.item(index),
            (_, Some(_)) => whole.expecting(whole.item(0)).item(1),
        }
    }

    fn push<T: Serialize + ?Sized>(&mut self, data: &T) -> Result<(), Refusal> {
        self.items.push(self.whole.part(self.next(), data)?);
        Ok(())
    }

    fn finish(self, fallback: Fallback) -> Converted {
        let Self { whole, constructor, arguments, keys, mut items } = self;
        if let (Some(name), Some(_)) = (constructor, arguments) {
            return Ok(Value::variant(name, items));
        }
        let label = match (whole.expected, fallback) {
            (Some(Shape::Array(_, _)), Fallback::Sequence | Fallback::Tuple | Fallback::Map) => Label::Array,
            (Some(Shape::Data(_, Form::List, _)), Fallback::Sequence | Fallback::Tuple | Fallback::Map) => {
                Label::List
            }
            // The fields of `Node { left, right }`, for a constructor that takes a tuple.
            (Some(Shape::Tuple(_, _)), Fallback::Struct) if constructor.is_some() => Label::Tuple,
            (_, Fallback::Sequence) => Label::Array,
            (_, Fallback::Tuple) => Label::Tuple,
            (_, Fallback::Map | Fallback::Struct) => {
                let name = |key: &Value| key.as_str().map_or_else(|| key.to_string(), str::to_owned);
                Label::Record(keys.iter().map(name).collect())
            }
        };
        if fallback == Fallback::Map && matches!(label, Label::Array | Label::List) {
            items = keys.into_iter().zip(items).map(Value::from).collect();
        }
        let value = if label == Label::Tuple { Value::tuple(items) } else { Value::node(label, items) };
        Ok(if let Some(name) = constructor { Value::variant(name, [value]) } else { value })
    }
}

/// What the Rust data is, which decides where the type does not.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Fallback {
    Sequence,
    Tuple,
    Map,
    Struct,
}

macro_rules! compounds {
    ($($trait:ident: $method:ident($($key:ident)?) as $fallback:ident,)*) => {$(
        impl ser::$trait for Parts<'_> {
            type Ok = Value;
            type Error = Refusal;

            fn $method<T: Serialize + ?Sized>(&mut self, $($key: &'static str,)? data: &T) -> Result<(), Refusal> {
                $(self.keys.push($key.into());)?
                self.push(data)
            }

            fn end(self) -> Converted {
                self.finish(Fallback::$fallback)
            }
        }
    )*};
}

compounds! {
    SerializeSeq: serialize_element() as Sequence,
    SerializeTuple: serialize_element() as Tuple,
    SerializeTupleStruct: serialize_field() as Tuple,
    SerializeTupleVariant: serialize_field() as Tuple,
    SerializeStruct: serialize_field(key) as Struct,
    SerializeStructVariant: serialize_field(key) as Struct,
}

/// A map is a record, or else a sequence of pairs.
impl ser::SerializeMap for Parts<'_> {
    type Ok = Value;
    type Error = Refusal;

    fn serialize_key<T: Serialize + ?Sized>(&mut self, key: &T) -> Result<(), Refusal> {
        let whole = self.whole;
        self.keys.push(whole.part(whole.expecting(whole.item(0)).item(0), key)?);
        Ok(())
    }

    fn serialize_value<T: Serialize + ?Sized>(&mut self, data: &T) -> Result<(), Refusal> {
        self.push(data)
    }

    fn end(self) -> Converted {
        if self.keys.len() != self.items.len() {
            return Err(Refusal("a map has a key without a value, or a value without a key".to_owned()));
        }
        self.finish(Fallback::Map)
    }
}
