//! Calls whose types are checked once, and which copy straight between Rust data and the words and
//! heap of compiled code.

mod params;
mod results;

pub use params::Params;
pub use results::Results;

use super::marshal::{Layouts, Room};
use super::{Error, ErrorKind, Func, Value};
use crate::exec::{Datum, OutOfMemory, Scalars};
use crate::ir::core::layout::{LayoutId, Shape};
use std::any::type_name;
use std::fmt;
use std::marker::PhantomData;

/// A [`Func`] that is known to take `P` and to return `R`.
///
/// A call may pass or fill any type that stands for the same mljit type, so what it borrows need
/// last only for that call. Once a thread has made a call, another with a few scalars and slices of
/// reals allocates nothing.
///
/// | mljit | [`Params`] | [`Results`] |
/// |---|---|---|
/// | `real`, `int`, `bool`, `unit` | `f64`, `i64`, `bool`, `()` | the same |
/// | `string` | `&str`, `String` | `String` |
/// | tuples of up to 8 | tuples | tuples |
/// | `array`, `list` | `&[T]`, `[T; N]`, `Vec<T>` | `Vec<T>`, or at the right length `&mut [T]`, `[T; N]` |
/// | anything, checked on each call | [`Value`] | [`Value`] |
/// | | `&T` | `&mut T` |
///
/// ```
/// let loss = mljit::Jit::compile("let loss w = Array.dot w w")?.func("loss")?;
/// let gradient = loss.grad(&[])?.typed::<&[f64], (f64, Vec<f64>)>()?;
/// let (mut w, mut value, mut slopes) = ([1.0, -2.0], 0.0, [0.0; 2]);
/// for _ in 0..3 {
///     gradient.call_into(&w, (&mut value, &mut slopes))?;
///     w.iter_mut().zip(slopes).for_each(|(w, slope)| *w -= 0.25 * slope);
/// }
/// assert_eq!(w, [0.125, -0.25]);
/// # Ok::<(), mljit::Error>(())
/// ```
pub struct TypedFunc<P, R> {
    func: Func,
    types: PhantomData<fn(P) -> R>,
}

impl<P: Params, R: Results> TypedFunc<P, R> {
    pub(super) fn new(func: &Func) -> Result<Self, Error> {
        let code = func.code()?;
        let (verb, ty) = if !P::fits(&code.layouts, code.arguments) {
            ("take", type_name::<P>())
        } else if !R::fits(&code.layouts, code.result) {
            ("return", type_name::<R>())
        } else {
            return Ok(Self { func: func.clone(), types: PhantomData });
        };
        let ty = ty.replace("alloc::vec::", "").replace("alloc::string::", "");
        Err(Error::new(ErrorKind::Argument, format!("`{}` does not {verb} `{ty}`", func.signature())))
    }

    /// Runs the program's top level and then the function.
    ///
    /// ```
    /// let dot = mljit::Jit::compile("let dot a b = Array.dot a b")?.func("dot")?;
    /// let dot = dot.typed::<(&[f64], &[f64]), f64>()?;
    /// assert_eq!(dot.call((&[1.0, 2.0], vec![3.0, 4.0]))?, 11.0);
    /// # Ok::<(), mljit::Error>(())
    /// ```
    #[inline]
    pub fn call(&self, arguments: impl Params<Owned = P::Owned>) -> Result<R, Error>
    where
        R: Default,
    {
        let mut result = R::default();
        self.call_into(arguments, &mut result).map(|()| result)
    }

    /// Writes the result into the caller's places. A `Vec` is resized, and a slice must have the
    /// right length. After an error the places may hold part of a result.
    ///
    /// ```
    /// let softmax = mljit::Jit::compile("let f v = softmax v")?.func("f")?.typed::<&[f64], Vec<f64>>()?;
    /// let mut buffer = [0.0; 4];
    /// softmax.call_into(&[7.0, 7.0], &mut buffer[..2])?;
    /// assert_eq!(buffer, [0.5, 0.5, 0.0, 0.0]);
    /// # Ok::<(), mljit::Error>(())
    /// ```
    #[inline]
    pub fn call_into(
        &self,
        arguments: impl Params<Owned = P::Owned>,
        mut result: impl Results<Owned = R::Owned>,
    ) -> Result<(), Error> {
        let code = self.func.code()?;
        let layouts = &*code.layouts;
        if P::IS_SCALAR && R::IS_SCALAR && code.is_direct && code.function.has_only_scalars() {
            let mut words = Scalars::default();
            if arguments.put(&mut words.iter_mut()).is_some() {
                code.function.run_on_scalars(&mut self.func.store(), &mut words)?;
                return result.take(&mut words.iter());
            }
        } else if code.is_direct {
            let mut is_refused = false;
            let outcome = code.function.run(
                &mut self.func.store(),
                |heap, words| {
                    is_refused = arguments.lower(heap, layouts, code.arguments, words).is_none();
                    if is_refused { Err(OutOfMemory) } else { Ok(()) }
                },
                |words| result.lift(Datum::new(layouts, code.result, words), &mut Room::new()),
            );
            if !is_refused {
                return outcome?.0;
            }
        }
        // Nothing has run yet. If the arguments were refused, this says where and why.
        result.assign(&self.func.call_packed(arguments.to_value(layouts, code.arguments))?)
    }
}

impl<P, R> Clone for TypedFunc<P, R> {
    fn clone(&self) -> Self {
        Self { func: self.func.clone(), types: PhantomData }
    }
}

impl<P, R> fmt::Debug for TypedFunc<P, R> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "TypedFunc({})", self.func.signature())
    }
}

/// A Rust type that stands for mljit types. No other crate can name this, so none can implement it.
pub trait Data {
    /// Types with the same `Owned` fit the same layouts.
    type Owned;

    /// Whether it is a number or a bool, or a tuple of such types.
    const IS_SCALAR: bool = false;

    fn fits(layouts: &Layouts, layout: LayoutId) -> bool;
}

macro_rules! leaves {
    ($($ty:ty as $owned:ty: $shape:pat, $is_scalar:literal;)*) => {$(
        impl Data for $ty {
            type Owned = $owned;

            const IS_SCALAR: bool = $is_scalar;

            fn fits(layouts: &Layouts, layout: LayoutId) -> bool {
                matches!(layouts[layout].shape, $shape)
            }
        }
    )*};
}

leaves! {
    f64 as f64: Shape::Real, true;
    i64 as i64: Shape::Int, true;
    bool as bool: Shape::Bool, true;
    str as String: Shape::String(_), false;
    String as String: Shape::String(_), false;
    Value as Value: _, false;
}

impl<T: Data> Data for [T] {
    type Owned = Vec<T::Owned>;

    fn fits(layouts: &Layouts, layout: LayoutId) -> bool {
        layouts[layout].shape.element().is_some_and(|element| T::fits(layouts, element))
    }
}

macro_rules! aliases {
    ($([$($generics:tt)*] $ty:ty as $target:ty,)*) => {$(
        impl<$($generics)*> Data for $ty {
            type Owned = <$target as Data>::Owned;

            const IS_SCALAR: bool = <$target as Data>::IS_SCALAR;

            fn fits(layouts: &Layouts, layout: LayoutId) -> bool {
                <$target>::fits(layouts, layout)
            }
        }
    )*};
}

aliases! {
    [T: Data + ?Sized] &T as T,
    [T: Data + ?Sized] &mut T as T,
    [T: Data] Vec<T> as [T],
    [T: Data, const N: usize] [T; N] as [T],
}

/// Invokes a macro with the type parameters and positions of each size of tuple.
macro_rules! for_tuples {
    ($each:ident) => {
        $each!();
        $each!(A 0, B 1);
        $each!(A 0, B 1, C 2);
        $each!(A 0, B 1, C 2, D 3);
        $each!(A 0, B 1, C 2, D 3, E 4);
        $each!(A 0, B 1, C 2, D 3, E 4, F 5);
        $each!(A 0, B 1, C 2, D 3, E 4, F 5, G 6);
        $each!(A 0, B 1, C 2, D 3, E 4, F 5, G 6, H 7);
    };
}
use for_tuples;

macro_rules! tuple {
    ($($ty:ident $index:tt),*) => {
        impl<$($ty: Data),*> Data for ($($ty,)*) {
            type Owned = ($($ty::Owned,)*);

            const IS_SCALAR: bool = $($ty::IS_SCALAR &&)* true;

            fn fits(layouts: &Layouts, layout: LayoutId) -> bool {
                let tests: &[fn(&Layouts, LayoutId) -> bool] = &[$($ty::fits),*];
                matches!(&layouts[layout].shape, Shape::Tuple(_, parts)
                    if parts.len() == tests.len() && tests.iter().zip(parts).all(|(fits, &part)| fits(layouts, part)))
            }
        }
    };
}
for_tuples!(tuple);
