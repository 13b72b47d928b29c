//! Chars, bytes and sized ints, which a program holds as records of one field.
//!
//! Outside it, `bytes` are a string, and an `int32` or an `int64` is an int.

use super::{Label, Repr, Value};
use crate::ir::typed::{Form, OrdinalKind};

impl Value {
    /// A `char`, which is one byte.
    ///
    /// ```
    /// # use mljit::Value;
    /// assert_eq!(Value::char(b'a').to_string(), "'a'");
    /// ```
    pub fn char(byte: u8) -> Self {
        Self(Repr::Char(byte))
    }

    /// The byte, if this is a `char`.
    ///
    /// ```
    /// # use mljit::Value;
    /// assert_eq!((Value::char(b'a').as_char(), Value::from(97).as_char()), (Some(97), None));
    /// ```
    pub fn as_char(&self) -> Option<u8> {
        if let Repr::Char(byte) = self.0 { Some(byte) } else { None }
    }

    /// The value of this form that has this as its field.
    pub(crate) fn unwrapped(form: Form, field: &Value) -> Self {
        match (form, &field.0) {
            (Form::Ordinal(OrdinalKind::Char), Repr::Int(code)) => Self::char(*code as u8),
            (Form::Bytes, _) => Self::string(field.items().filter_map(|item| item.as_char()).collect()),
            _ => field.clone(),
        }
    }

    /// Its field, if it can have this form. JSON and tables give a char as one character of Latin-1.
    pub(crate) fn wrapped(&self, form: Form) -> Option<Value> {
        match (form, &self.0) {
            (Form::Ordinal(OrdinalKind::Char), Repr::Char(byte)) => Some(i64::from(*byte).into()),
            (Form::Ordinal(OrdinalKind::Char), Repr::String(_)) => {
                let character: char = self.as_str()?.parse().ok()?;
                Some(i64::from(u8::try_from(character).ok()?).into())
            }
            (Form::Ordinal(OrdinalKind::Int32), Repr::Int(n)) => i32::try_from(*n).ok().map(Value::from),
            (Form::Ordinal(OrdinalKind::Int64), Repr::Int(_)) => Some(self.clone()),
            (Form::Bytes, Repr::String(bytes)) => {
                Some(Self::node(Label::Array, bytes.iter().copied().map(Self::char).collect()))
            }
            _ => None,
        }
    }
}
