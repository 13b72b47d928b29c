//! From a value to serde's data model.

use super::{Refusal, descend};
use crate::api::Value;
use crate::api::value::{Label, Repr};
use serde::de::value::{MapDeserializer, SeqDeserializer};
use serde::de::{self, DeserializeSeed, IntoDeserializer, Visitor};

pub struct Deserializer {
    pub value: Value,
    pub depth: usize,
}

impl Deserializer {
    fn part(&self, value: Value) -> Self {
        Self { value, depth: self.depth + 1 }
    }

    fn argument(&self) -> Self {
        self.part(self.value.get(0).unwrap_or_default())
    }

    fn sequence<'de, V: Visitor<'de>>(
        &self,
        items: impl Iterator<Item = Value>,
        visitor: V,
    ) -> Result<V::Value, Refusal> {
        let items = SeqDeserializer::new(items.map(|item| self.part(item)));
        descend(self.depth, || de::Deserializer::deserialize_any(items, visitor))
    }

    fn map<'de, V: Visitor<'de>>(
        &self,
        pairs: impl Iterator<Item = (Value, Value)>,
        visitor: V,
    ) -> Result<V::Value, Refusal> {
        let pairs = MapDeserializer::new(pairs.map(|(key, item)| (self.part(key), self.part(item))));
        descend(self.depth, || de::Deserializer::deserialize_any(pairs, visitor))
    }
}

impl IntoDeserializer<'_, Refusal> for Deserializer {
    type Deserializer = Self;

    fn into_deserializer(self) -> Self {
        self
    }
}

impl<'de> de::Deserializer<'de> for Deserializer {
    type Error = Refusal;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Refusal> {
        let node = match &self.value.0 {
            Repr::Int(n) => return visitor.visit_i64(*n),
            Repr::Real(x) => return visitor.visit_f64(*x),
            Repr::Bool(truth) => return visitor.visit_bool(*truth),
            Repr::Char(byte) => return visitor.visit_char((*byte).into()),
            Repr::String(bytes) => match str::from_utf8(bytes) {
                Ok(text) => return visitor.visit_str(text),
                Err(_) => return visitor.visit_bytes(bytes),
            },
            Repr::Node(node) => node,
        };
        match &node.label {
            Label::Tuple if node.len() == 0 => visitor.visit_unit(),
            Label::Tuple | Label::Array | Label::List => self.sequence(self.value.items(), visitor),
            Label::Record(names) => {
                self.map(names.iter().map(|name| name.as_str().into()).zip(self.value.items()), visitor)
            }
            Label::Constructor(name) => match (&**name, self.value.get(0)) {
                ("None", None) => visitor.visit_none(),
                ("Some", Some(_)) => descend(self.depth, || visitor.visit_some(self.argument())),
                (name, None) => visitor.visit_str(name),
                (name, Some(argument)) => self.map([(name.into(), argument)].into_iter(), visitor),
            },
        }
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        visitor: V,
    ) -> Result<V::Value, Refusal> {
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_map<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Refusal> {
        let is_sequence =
            self.value.as_node().is_some_and(|node| matches!(node.label, Label::Array | Label::List));
        let pair =
            |item: Value| item.get(0).zip(item.get(1)).filter(|_| item.is_tuple() && item.items().len() == 2);
        match self.value.items().map(pair).collect::<Option<Vec<_>>>().filter(|_| is_sequence) {
            Some(pairs) => self.map(pairs.into_iter(), visitor),
            None => self.deserialize_any(visitor),
        }
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &'static str,
        _: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Refusal> {
        match (self.value.constructor(), self.value.as_str()) {
            (Some(_), _) => descend(self.depth, || visitor.visit_enum(self)),
            (None, Some(name)) => visitor.visit_enum(name.into_deserializer()),
            (None, None) => self.deserialize_any(visitor),
        }
    }

    fn deserialize_ignored_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Refusal> {
        visitor.visit_unit()
    }

    serde::forward_to_deserialize_any! {
        bool i8 i16 i32 i64 i128 u8 u16 u32 u64 u128 f32 f64 char str string bytes byte_buf option unit
        unit_struct seq tuple tuple_struct struct identifier
    }
}

impl<'de> de::EnumAccess<'de> for Deserializer {
    type Error = Refusal;
    type Variant = Self;

    fn variant_seed<S: DeserializeSeed<'de>>(self, seed: S) -> Result<(S::Value, Self), Refusal> {
        let name = seed.deserialize(self.value.constructor().unwrap_or_default().into_deserializer())?;
        Ok((name, self.argument()))
    }
}

/// The value is the constructor's argument.
impl<'de> de::VariantAccess<'de> for Deserializer {
    type Error = Refusal;

    fn unit_variant(self) -> Result<(), Refusal> {
        de::Deserialize::deserialize(self)
    }

    fn newtype_variant_seed<S: DeserializeSeed<'de>>(self, seed: S) -> Result<S::Value, Refusal> {
        seed.deserialize(self)
    }

    fn tuple_variant<V: Visitor<'de>>(self, _: usize, visitor: V) -> Result<V::Value, Refusal> {
        de::Deserializer::deserialize_any(self, visitor)
    }

    fn struct_variant<V: Visitor<'de>>(
        self,
        fields: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Refusal> {
        let is_record = self.value.as_node().is_some_and(|node| matches!(node.label, Label::Record(_)));
        if fields.len() == 1 && !is_record {
            return self.sequence([self.value.clone()].into_iter(), visitor);
        }
        de::Deserializer::deserialize_any(self, visitor)
    }
}
