//! Reads values where they lie, in the words and on the heap of a call.
//!
//! A [`Datum`] shows one layer of a value, which is all that a reader of a fixed type needs. [`copy`]
//! takes any reader through a whole value, with a stack of its own, since a value may be as deep as
//! memory allows.

use super::Unreadable;
use super::words::{Object, Slots, Word};
use crate::ir::core::layout::{Layout, LayoutId, Layouts, Shape};
use smallvec::SmallVec;
use std::ops::Range;

/// A value of some layout. It must not be a placeholder.
#[derive(Clone, Copy)]
pub struct Datum<'a, 'h> {
    layouts: &'a Layouts,
    pub layout: LayoutId,
    /// Its own words come first.
    slots: Slots<'a, 'h>,
}

/// The fields of one case of a tuple, a record or a variant.
pub struct Fields<'a, 'h> {
    layouts: &'a Layouts,
    whole: &'a Layout,
    pub case: usize,
    index: usize,
    slots: Slots<'a, 'h>,
}

/// The elements of an array or a list.
pub struct Items<'a, 'h> {
    layouts: &'a Layouts,
    element: LayoutId,
    rest: Rest<'h>,
}

enum Rest<'h> {
    Array(Object<'h>, Range<usize>),
    List(Word<'h>),
}

impl<'a, 'h> Datum<'a, 'h> {
    #[inline]
    pub fn new(layouts: &'a Layouts, layout: LayoutId, words: &'a [Word<'h>]) -> Self {
        Self { layouts, layout, slots: Slots::of(words) }
    }

    #[inline]
    pub fn shape(self) -> &'a Shape {
        &self.layouts[self.layout].shape
    }

    /// The only word of a value that is not inline.
    #[inline]
    pub fn word(self) -> Word<'h> {
        self.slots.get(0)
    }

    /// Its own object, if it has one.
    #[inline]
    pub fn object(self) -> Option<Object<'h>> {
        self.shape().heap()?;
        if let Word::Object(object) = self.word() { Some(object) } else { None }
    }

    /// The elements of a `real array`.
    #[inline]
    pub fn reals(self) -> Option<&'h [f64]> {
        let Shape::Array(_, element) = *self.shape() else { return None };
        matches!(self.layouts[element].shape, Shape::Real).then(|| self.object()?.reals())?
    }

    /// Those of a tuple, a record or a variant. A list is a variant too.
    #[inline]
    pub fn fields(self) -> Fields<'a, 'h> {
        let Self { layouts, layout, slots } = self;
        let whole = &layouts[layout];
        let (case, slots) = if whole.is_inline() && whole.case_count() < 2 {
            (0, slots)
        } else {
            match self.word() {
                Word::Int(tag) => {
                    let earlier = (0..tag as usize).flat_map(|case| whole.fields(case));
                    (tag as usize, slots.skip(1 + earlier.map(|field| layouts[field].width).sum::<usize>()))
                }
                Word::Immediate(case) => (case as usize, Slots::of(&[])),
                Word::Object(object) => (object.case(), object.fields()),
                Word::Real(_) => panic!("a {} has no fields", whole.name),
            }
        };
        Fields { layouts, whole, case, index: 0, slots }
    }

    /// Those of an array or a list.
    #[inline]
    pub fn items(self) -> Items<'a, 'h> {
        let (element, rest) = match (self.shape(), self.word()) {
            (Shape::Array(_, element), Word::Object(array)) => {
                (*element, Rest::Array(array, 0..array.length()))
            }
            (shape, list) => (shape.element().expect("only a sequence has items"), Rest::List(list)),
        };
        Items { layouts: self.layouts, element, rest }
    }

    /// That of an array or a list.
    #[inline]
    pub fn length(self) -> usize {
        match self.items() {
            Items { rest: Rest::Array(_, indices), .. } => indices.len(),
            cells => cells.count(),
        }
    }
}

impl<'a, 'h> Iterator for Fields<'a, 'h> {
    type Item = Datum<'a, 'h>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        let (layout, slots) = (self.whole.field(self.case, self.index)?, self.slots);
        (self.index, self.slots) = (self.index + 1, slots.skip(self.layouts[layout].width));
        Some(Datum { layouts: self.layouts, layout, slots })
    }
}

impl<'a, 'h: 'a> Iterator for Items<'a, 'h> {
    type Item = Datum<'a, 'h>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        let slots = match &mut self.rest {
            Rest::Array(array, indices) => array.element(indices.next()?),
            Rest::List(list) => {
                let Word::Object(cell) = *list else { return None };
                let slots = cell.fields();
                *list = slots.get(self.layouts[self.element].width);
                slots
            }
        };
        Some(Datum { layouts: self.layouts, layout: self.element, slots })
    }
}

/// What a [`Copier`] does on coming to a value.
pub enum Step<T> {
    /// It has the copy without looking at the parts: a scalar, say, or an object that it has met before.
    Done(T),
    Fields,
    Items,
}

/// Makes copies of values, each from those of its parts.
pub trait Copier<'a, 'h> {
    type Copy;
    /// What it knows about a value from where the value is.
    type Context: Copy;

    fn enter(&mut self, datum: Datum<'a, 'h>, context: Self::Context)
    -> Result<Step<Self::Copy>, Unreadable>;

    /// That of one field of a case. The items of a sequence are all field 0 of case 0.
    fn within(&self, context: Self::Context, case: usize, field: usize) -> Self::Context;

    fn leave(
        &mut self,
        datum: Datum<'a, 'h>,
        context: Self::Context,
        case: usize,
        parts: impl Iterator<Item = Self::Copy>,
    ) -> Self::Copy;
}

/// A value whose parts are being copied.
struct Frame<'a, 'h, Context> {
    datum: Datum<'a, 'h>,
    context: Context,
    parts: Parts<'a, 'h>,
    /// Where the copies of its parts start.
    base: usize,
}

enum Parts<'a, 'h> {
    Fields(Fields<'a, 'h>),
    Items(Items<'a, 'h>),
}

/// The copy of a whole value. It is for the copier to end a cycle, by being done with an object.
pub fn copy<'a, 'h: 'a, C: Copier<'a, 'h>>(
    copier: &mut C,
    datum: Datum<'a, 'h>,
    context: C::Context,
) -> Result<C::Copy, Unreadable> {
    let (mut frames, mut copies) = (SmallVec::<[Frame<_>; 4]>::new(), SmallVec::<[C::Copy; 8]>::new());
    let mut next = Some((datum, context));
    loop {
        if let Some((datum, context)) = next {
            let frame = |parts| Frame { datum, context, parts, base: copies.len() };
            match copier.enter(datum, context)? {
                Step::Done(copy) => copies.push(copy),
                Step::Fields => frames.push(frame(Parts::Fields(datum.fields()))),
                Step::Items => frames.push(frame(Parts::Items(datum.items()))),
            }
        }
        let Some(frame) = frames.last_mut() else {
            return Ok(copies.pop().expect("a value leaves its copy"));
        };
        let (case, field, part) = match &mut frame.parts {
            Parts::Fields(fields) => (fields.case, fields.index, fields.next()),
            Parts::Items(items) => (0, 0, items.next()),
        };
        next = part.map(|part| (part, copier.within(frame.context, case, field)));
        if next.is_none() {
            let copy = copier.leave(frame.datum, frame.context, case, copies.drain(frame.base..));
            copies.push(copy);
            frames.pop();
        }
    }
}
