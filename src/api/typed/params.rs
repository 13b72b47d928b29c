//! Writes Rust data as the arguments of a call.

use super::{Data, for_tuples};
use crate::api::Value;
use crate::api::marshal::{self, Layouts};
use crate::api::value::Label;
use crate::exec::{Heap, Word, Words};
use crate::ir::core::layout::{LayoutId, Shape};
use std::slice::IterMut;

/// The types that a [`TypedFunc`](super::TypedFunc) can take, which its page lists.
///
/// ```
/// use mljit::{Error, Jit, Params};
///
/// fn evaluate<P: Params>(source: &str, arguments: P) -> Result<f64, Error> {
///     Jit::compile(source)?.func("f")?.typed::<P, f64>()?.call(arguments)
/// }
/// assert_eq!(evaluate("let f k v = k * Array.sum v", (2.0, [1.0, 2.0]))?, 6.0);
/// # Ok::<(), Error>(())
/// ```
pub trait Params: Lower {}

impl<T: Lower + ?Sized> Params for T {}

/// Each method is given a layout that the type fits.
pub trait Lower: Data {
    /// Appends its words. Fails if it holds a NaN or an ill-typed value, or memory runs out.
    fn lower<'h>(
        &self,
        heap: &mut Heap<'h>,
        layouts: &Layouts,
        layout: LayoutId,
        words: &mut Words<'h>,
    ) -> Option<()>;

    /// The same for a scalar type, as bits.
    fn put(&self, _: &mut IterMut<usize>) -> Option<()> {
        None
    }

    fn to_value(&self, layouts: &Layouts, layout: LayoutId) -> Value;

    fn as_reals(_: &[Self]) -> Option<&[f64]>
    where
        Self: Sized,
    {
        None
    }
}

impl Lower for f64 {
    #[inline]
    fn lower<'h>(&self, _: &mut Heap<'h>, _: &Layouts, _: LayoutId, words: &mut Words<'h>) -> Option<()> {
        (!self.is_nan()).then(|| words.push(Word::Real(*self)))
    }

    #[inline]
    fn put(&self, words: &mut IterMut<usize>) -> Option<()> {
        words.next().filter(|_| !self.is_nan()).map(|word| *word = self.to_bits() as usize)
    }

    fn to_value(&self, _: &Layouts, _: LayoutId) -> Value {
        Value::from(*self)
    }

    #[inline]
    fn as_reals(elements: &[f64]) -> Option<&[f64]> {
        Some(elements)
    }
}

macro_rules! integers {
    ($($ty:ty),*) => {$(
        impl Lower for $ty {
            #[inline]
            fn lower<'h>(&self, _: &mut Heap<'h>, _: &Layouts, _: LayoutId, words: &mut Words<'h>) -> Option<()> {
                words.push(Word::Int((*self).into()));
                Some(())
            }

            #[inline]
            fn put(&self, words: &mut IterMut<usize>) -> Option<()> {
                words.next().map(|word| *word = *self as usize)
            }

            fn to_value(&self, _: &Layouts, _: LayoutId) -> Value {
                Value::from(*self)
            }
        }
    )*};
}
integers!(i64, bool);

impl Lower for str {
    fn lower<'h>(
        &self,
        heap: &mut Heap<'h>,
        layouts: &Layouts,
        layout: LayoutId,
        words: &mut Words<'h>,
    ) -> Option<()> {
        let Shape::String(id) = layouts[layout].shape else { return None };
        heap.string(id, self.as_bytes()).ok().map(|string| words.push(string))
    }

    fn to_value(&self, _: &Layouts, _: LayoutId) -> Value {
        Value::from(self)
    }
}

impl Lower for Value {
    fn lower<'h>(
        &self,
        heap: &mut Heap<'h>,
        layouts: &Layouts,
        layout: LayoutId,
        words: &mut Words<'h>,
    ) -> Option<()> {
        marshal::check(layouts, layout, self).ok()?;
        marshal::write(heap, layouts, layout, self, words).ok()
    }

    fn to_value(&self, _: &Layouts, _: LayoutId) -> Value {
        self.clone()
    }
}

impl<T: Lower> Lower for [T] {
    #[inline]
    fn lower<'h>(
        &self,
        heap: &mut Heap<'h>,
        layouts: &Layouts,
        layout: LayoutId,
        words: &mut Words<'h>,
    ) -> Option<()> {
        let (shape, base) = (&layouts[layout].shape, words.len());
        let element = shape.element()?;
        match (shape, T::as_reals(self)) {
            (Shape::Array(_, _), Some(reals)) if marshal::has_nan(reals) => None,
            (Shape::Array(id, _), Some(reals)) => heap.reals(*id, reals).ok().map(|array| words.push(array)),
            (Shape::Array(_, _), None) => {
                self.iter().try_for_each(|item| item.lower(heap, layouts, element, words))?;
                heap.finish_items(layouts, layout, self.len(), words, base).ok()
            }
            // From its end, a list needs room for the words of only one cell.
            _ => {
                let cell = |tail, item: &T| {
                    item.lower(heap, layouts, element, words)?;
                    words.push(tail);
                    heap.finish_case(layouts, layout, 1, words, base).ok().and_then(|()| words.pop())
                };
                self.iter().rev().try_fold(Word::Immediate(0), cell).map(|list| words.push(list))
            }
        }
    }

    fn to_value(&self, layouts: &Layouts, layout: LayoutId) -> Value {
        let shape = &layouts[layout].shape;
        let element = shape.element().expect("a slice fits only an array or a list");
        let label = if let Shape::Array(_, _) = shape { Label::Array } else { Label::List };
        Value::node(label, self.iter().map(|item| item.to_value(layouts, element)).collect())
    }
}

macro_rules! aliases {
    ($([$($generics:tt)*] $ty:ty as $target:ty,)*) => {$(
        impl<$($generics)*> Lower for $ty {
            #[inline]
            fn lower<'h>(&self, heap: &mut Heap<'h>, layouts: &Layouts, layout: LayoutId, words: &mut Words<'h>) -> Option<()> {
                <$target>::lower(self, heap, layouts, layout, words)
            }

            #[inline]
            fn put(&self, words: &mut IterMut<usize>) -> Option<()> {
                <$target>::put(self, words)
            }

            fn to_value(&self, layouts: &Layouts, layout: LayoutId) -> Value {
                <$target>::to_value(self, layouts, layout)
            }
        }
    )*};
}

aliases! {
    [] String as str,
    [T: Lower + ?Sized] &T as T,
    [T: Lower] Vec<T> as [T],
    [T: Lower, const N: usize] [T; N] as [T],
}

macro_rules! tuple {
    ($($ty:ident $index:tt),*) => {
        #[allow(unused_variables, reason = "the empty tuple has no parts")]
        impl<$($ty: Lower),*> Lower for ($($ty,)*) {
            #[inline]
            fn lower<'h>(&self, heap: &mut Heap<'h>, layouts: &Layouts, layout: LayoutId, words: &mut Words<'h>) -> Option<()> {
                let (Shape::Tuple(_, parts), base) = (&layouts[layout].shape, words.len()) else { return None };
                $(self.$index.lower(heap, layouts, parts[$index], words)?;)*
                heap.finish_case(layouts, layout, 0, words, base).ok()
            }

            #[inline]
            fn put(&self, words: &mut IterMut<usize>) -> Option<()> {
                $(self.$index.put(words)?;)*
                Some(())
            }

            fn to_value(&self, layouts: &Layouts, layout: LayoutId) -> Value {
                let Shape::Tuple(_, parts) = &layouts[layout].shape else { panic!("a tuple fits only a tuple") };
                Value::node(Label::Tuple, vec![$(self.$index.to_value(layouts, parts[$index])),*])
            }
        }
    };
}
for_tuples!(tuple);
