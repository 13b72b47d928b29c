//! The Rust types that have one obvious meaning as a value.

use super::{Label, Repr, Value};

impl From<f64> for Value {
    fn from(x: f64) -> Self {
        Self(Repr::Real(x))
    }
}

impl From<i64> for Value {
    fn from(n: i64) -> Self {
        Self(Repr::Int(n))
    }
}

impl From<i32> for Value {
    fn from(n: i32) -> Self {
        Self(Repr::Int(n.into()))
    }
}

impl From<bool> for Value {
    fn from(truth: bool) -> Self {
        Self(Repr::Bool(truth))
    }
}

impl From<&str> for Value {
    fn from(text: &str) -> Self {
        Self::string(text.into())
    }
}

impl From<String> for Value {
    fn from(text: String) -> Self {
        Self::string(text.into())
    }
}

impl From<()> for Value {
    fn from((): ()) -> Self {
        Self::unit()
    }
}

impl<T: Into<Value>> From<Option<T>> for Value {
    fn from(option: Option<T>) -> Self {
        Self::variant(if option.is_some() { "Some" } else { "None" }, option.map(Into::into))
    }
}

/// An array. Use [`Value::list`] for a list.
impl<T: Into<Value>> From<Vec<T>> for Value {
    fn from(elements: Vec<T>) -> Self {
        Self::array(elements)
    }
}

/// An array.
impl<T: Into<Value>, const N: usize> From<[T; N]> for Value {
    fn from(elements: [T; N]) -> Self {
        Self::array(elements)
    }
}

/// An array.
impl<T: Into<Value> + Clone> From<&[T]> for Value {
    fn from(elements: &[T]) -> Self {
        Self::array(elements.iter().cloned())
    }
}

macro_rules! from_tuples {
    ($(($($component:ident: $ty:ident),*))*) => {$(
        impl<$($ty: Into<Value>),*> From<($($ty),*)> for Value {
            fn from(($($component),*): ($($ty),*)) -> Self {
                Self::node(Label::Tuple, vec![$($component.into()),*])
            }
        }
    )*};
}

from_tuples! {
    (a: A, b: B)
    (a: A, b: B, c: C)
    (a: A, b: B, c: C, d: D)
    (a: A, b: B, c: C, d: D, e: E)
    (a: A, b: B, c: C, d: D, e: E, f: F)
}
