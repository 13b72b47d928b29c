//! Copies the result of a call into Rust data.

use super::{Data, for_tuples};
use crate::api::limits::unreadable;
use crate::api::marshal::{self, Room};
use crate::api::{Error, ErrorKind, Value};
use crate::exec::{Datum, Word};
use crate::support::wording::counted;
use std::slice::Iter;

/// The types that a [`TypedFunc`](super::TypedFunc) can return or fill, which its page lists.
///
/// ```
/// use mljit::{Error, Jit, Results};
///
/// fn constant<R: Results + Default>(expression: &str) -> Result<R, Error> {
///     Jit::compile(&format!("let c = {expression}"))?.func("c")?.typed::<(), R>()?.call(())
/// }
/// assert_eq!(constant::<Vec<i64>>("List.init 3 succ")?, [1, 2, 3]);
/// # Ok::<(), Error>(())
/// ```
pub trait Results: Lift {}

impl<T: Lift + ?Sized> Results for T {}

/// Each method is given something of a layout that the type fits.
pub trait Lift: Data {
    fn lift(&mut self, datum: Datum, room: &mut Room) -> Result<(), Error>;

    /// The same for a scalar type, from the next of these bits.
    fn take(&mut self, _: &mut Iter<usize>) -> Result<(), Error> {
        ill_typed()
    }

    fn assign(&mut self, value: &Value) -> Result<(), Error>;

    fn as_reals(_: &mut [Self]) -> Option<&mut [f64]>
    where
        Self: Sized,
    {
        None
    }
}

fn ill_typed() -> ! {
    panic!("a result does not have the type that was checked")
}

#[inline]
fn next(words: &mut Iter<usize>) -> i64 {
    *words.next().unwrap_or_else(|| ill_typed()) as i64
}

impl Lift for f64 {
    #[inline]
    fn lift(&mut self, datum: Datum, _: &mut Room) -> Result<(), Error> {
        let Word::Real(x) = datum.word() else { ill_typed() };
        self.take(&mut [x.to_bits() as usize].iter())
    }

    #[inline]
    fn take(&mut self, words: &mut Iter<usize>) -> Result<(), Error> {
        let x = f64::from_bits(next(words) as u64);
        if x.is_nan() {
            return Err(unreadable(marshal::nan()));
        }
        *self = x;
        Ok(())
    }

    fn assign(&mut self, value: &Value) -> Result<(), Error> {
        *self = value.as_real().unwrap_or_else(|| ill_typed());
        Ok(())
    }

    #[inline]
    fn as_reals(elements: &mut [f64]) -> Option<&mut [f64]> {
        Some(elements)
    }
}

macro_rules! leaves {
    ($($ty:ty: $word:pat => $lifted:expr, $value:ident => $assigned:expr $(, $bits:ident => $taken:expr)?;)*) => {$(
        impl Lift for $ty {
            #[inline]
            fn lift(&mut self, datum: Datum, room: &mut Room) -> Result<(), Error> {
                let word @ $word = datum.word() else { ill_typed() };
                if let Word::Object(string) = word {
                    room.take(string.length(), 1).map_err(unreadable)?;
                }
                *self = $lifted;
                Ok(())
            }

            $(#[inline]
            fn take(&mut self, words: &mut Iter<usize>) -> Result<(), Error> {
                let $bits = next(words);
                *self = $taken;
                Ok(())
            })?

            fn assign(&mut self, $value: &Value) -> Result<(), Error> {
                *self = $assigned.unwrap_or_else(|| ill_typed());
                Ok(())
            }
        }
    )*};
}

leaves! {
    i64: Word::Int(n) => n, value => value.as_int(), n => n;
    bool: Word::Int(n) => n != 0, value => value.as_bool(), n => n != 0;
    String: Word::Object(string) => text(string.bytes())?, value => value.as_bytes().map(text).transpose()?;
}

fn text(bytes: &[u8]) -> Result<String, Error> {
    let refusal = |_| Error::new(ErrorKind::Argument, "the result has a string that is not UTF-8");
    String::from_utf8(bytes.to_vec()).map_err(refusal)
}

impl Lift for Value {
    fn lift(&mut self, datum: Datum, room: &mut Room) -> Result<(), Error> {
        marshal::read_within(datum, room).map(|value| *self = value).map_err(unreadable)
    }

    fn assign(&mut self, value: &Value) -> Result<(), Error> {
        *self = value.clone();
        Ok(())
    }
}

/// The buffer has the length of the array or the list.
#[inline]
fn fill<T: Lift>(buffer: &mut [T], datum: Datum, room: &mut Room) -> Result<(), Error> {
    if let Some(buffer) = T::as_reals(buffer)
        && let Some(reals) = datum.reals()
    {
        buffer.copy_from_slice(reals);
        return if marshal::has_nan(reals) { Err(unreadable(marshal::nan())) } else { Ok(()) };
    }
    buffer.iter_mut().zip(datum.items()).try_for_each(|(place, item)| place.lift(item, room))
}

#[inline]
fn check_length(buffer: usize, length: usize) -> Result<(), Error> {
    if buffer == length {
        return Ok(());
    }
    let message = format!("the result has {}, but its buffer has {buffer}", counted(length, "element"));
    Err(Error::new(ErrorKind::Argument, message))
}

impl<T: Lift> Lift for [T] {
    #[inline]
    fn lift(&mut self, datum: Datum, room: &mut Room) -> Result<(), Error> {
        check_length(self.len(), datum.length())?;
        fill(self, datum, room)
    }

    fn assign(&mut self, value: &Value) -> Result<(), Error> {
        check_length(self.len(), value.items().len())?;
        self.iter_mut().zip(value.items()).try_for_each(|(item, value)| item.assign(&value))
    }
}

impl<T: Lift + Default> Lift for Vec<T> {
    #[inline]
    fn lift(&mut self, datum: Datum, room: &mut Room) -> Result<(), Error> {
        let length = datum.length();
        room.take(length, size_of::<T>().max(1)).map_err(unreadable)?;
        self.resize_with(length, T::default);
        fill(self, datum, room)
    }

    fn assign(&mut self, value: &Value) -> Result<(), Error> {
        self.resize_with(value.items().len(), T::default);
        self[..].assign(value)
    }
}

macro_rules! aliases {
    ($([$($generics:tt)*] $ty:ty as $target:ty,)*) => {$(
        impl<$($generics)*> Lift for $ty {
            #[inline]
            fn lift(&mut self, datum: Datum, room: &mut Room) -> Result<(), Error> {
                <$target>::lift(self, datum, room)
            }

            #[inline]
            fn take(&mut self, words: &mut Iter<usize>) -> Result<(), Error> {
                <$target as Lift>::take(self, words)
            }

            fn assign(&mut self, value: &Value) -> Result<(), Error> {
                <$target>::assign(self, value)
            }
        }
    )*};
}

aliases! {
    [T: Lift + ?Sized] &mut T as T,
    [T: Lift, const N: usize] [T; N] as [T],
}

macro_rules! tuple {
    ($($ty:ident $index:tt),*) => {
        #[allow(unused_variables, unused_mut, reason = "the empty tuple has no parts")]
        impl<$($ty: Lift),*> Lift for ($($ty,)*) {
            #[inline]
            fn lift(&mut self, datum: Datum, room: &mut Room) -> Result<(), Error> {
                let mut fields = datum.fields();
                $(self.$index.lift(fields.next().unwrap_or_else(|| ill_typed()), room)?;)*
                Ok(())
            }

            #[inline]
            fn take(&mut self, words: &mut Iter<usize>) -> Result<(), Error> {
                $(self.$index.take(words)?;)*
                Ok(())
            }

            fn assign(&mut self, value: &Value) -> Result<(), Error> {
                $(self.$index.assign(&value.get($index).unwrap_or_else(|| ill_typed()))?;)*
                Ok(())
            }
        }
    };
}
for_tuples!(tuple);
