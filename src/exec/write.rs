//! Builds values in the words and on the heap of a call, parts first.
//!
//! [`Heap::finish_case`] and [`Heap::finish_items`] make one layer from the words of its parts, which
//! is all that a writer of a fixed type needs. [`Heap::build`] takes any writer through a whole value,
//! with a stack of its own.

use super::words::{Heap, Object, OutOfMemory, Word, Words};
use crate::ir::core::layout::{Layout, LayoutId, Layouts, Shape};
use smallvec::SmallVec;
use std::ops::Range;

/// The outermost layer of a value that is to be built.
pub enum Opened<'h, Parts> {
    /// It needs no more than this: a scalar, say, or an object that is already there.
    Word(Word<'h>),
    /// One case of a tuple, a record or a variant, with its fields in order.
    Case(usize, Parts),
    /// An array or a list.
    Items(Parts),
}

/// Has values to build, which are of the layouts that they are asked for at.
pub trait Source<'h> {
    type Value;
    type Parts: Iterator<Item = Self::Value>;

    fn open(
        &mut self,
        heap: &mut Heap<'h>,
        value: Self::Value,
        layout: LayoutId,
    ) -> Result<Opened<'h, Self::Parts>, OutOfMemory>;
}

/// A value whose parts are being built.
struct Frame<Parts> {
    layout: LayoutId,
    /// `None` for a sequence.
    case: Option<usize>,
    parts: Parts,
    /// How many have been begun, and where their words start.
    count: usize,
    base: usize,
}

impl<'h> Heap<'h> {
    /// Appends the words of a whole value.
    pub fn build<S: Source<'h>>(
        &mut self,
        layouts: &Layouts,
        source: &mut S,
        value: (S::Value, LayoutId),
        words: &mut Words<'h>,
    ) -> Result<(), OutOfMemory> {
        let (mut frames, mut next) = (SmallVec::<[Frame<S::Parts>; 4]>::new(), Some(value));
        loop {
            if let Some((value, layout)) = next {
                let frame = |case, parts| Frame { layout, case, parts, count: 0, base: words.len() };
                match source.open(self, value, layout)? {
                    Opened::Word(word) => words.push(word),
                    Opened::Case(case, parts) => frames.push(frame(Some(case), parts)),
                    Opened::Items(parts) => frames.push(frame(None, parts)),
                }
            }
            let Some(Frame { layout, case, parts, count, base }) = frames.last_mut() else { return Ok(()) };
            let whole = &layouts[*layout];
            next = parts.next().zip(case.map_or(whole.shape.element(), |case| whole.field(case, *count)));
            match (&next, *case) {
                (Some(_), _) => *count += 1,
                (None, Some(case)) => self.finish_case(layouts, *layout, case, words, *base)?,
                (None, None) => self.finish_items(layouts, *layout, *count, words, *base)?,
            }
            if next.is_none() {
                frames.pop();
            }
        }
    }

    /// Replaces the words of one case's fields, which start at `base`, by those of the whole value.
    #[inline]
    pub fn finish_case(
        &mut self,
        layouts: &Layouts,
        layout: LayoutId,
        case: usize,
        words: &mut Words<'h>,
        base: usize,
    ) -> Result<(), OutOfMemory> {
        let whole = &layouts[layout];
        if let Some(heap) = whole.shape.heap() {
            let object = self.object(heap, case, &words[base..])?;
            words.truncate(base);
            words.push(object);
        } else if whole.case_count() > 1 {
            let own = words.len() - base;
            words.push(Word::Int(case as i64));
            placeholders(layouts, whole, 0..case, words);
            words[base..].rotate_left(own);
            placeholders(layouts, whole, case + 1..whole.case_count(), words);
        }
        Ok(())
    }

    /// The same for the elements of an array or a list.
    #[inline]
    pub fn finish_items(
        &mut self,
        layouts: &Layouts,
        layout: LayoutId,
        length: usize,
        words: &mut Words<'h>,
        base: usize,
    ) -> Result<(), OutOfMemory> {
        let shape = &layouts[layout].shape;
        if let Shape::Array(heap, _) = *shape {
            let array = self.array(heap, length, &words[base..])?;
            words.truncate(base);
            words.push(array);
            return Ok(());
        }
        let width = layouts[shape.element().expect("only a sequence has items")].width;
        words.push(Word::Immediate(0));
        (0..length)
            .rev()
            .try_for_each(|index| self.finish_case(layouts, layout, 1, words, base + index * width))
    }

    /// A boxed value of this case whose fields are placeholders, for [`Heap::fill`] to replace. So a
    /// value can be among its own parts.
    pub fn blank(
        &mut self,
        layouts: &Layouts,
        layout: LayoutId,
        case: usize,
    ) -> Result<Word<'h>, OutOfMemory> {
        let mut words = Words::new();
        placeholders(layouts, &layouts[layout], case..case + 1, &mut words);
        self.finish_case(layouts, layout, case, &mut words, 0).map(|()| words[0])
    }

    /// Builds the fields of a blank object, or the elements of a blank array.
    pub fn fill<S: Source<'h>>(
        &mut self,
        layouts: &Layouts,
        source: &mut S,
        (object, layout): (Object<'h>, LayoutId),
        parts: S::Parts,
    ) -> Result<(), OutOfMemory> {
        let (whole, mut words) = (&layouts[layout], Words::new());
        if let Shape::Array(_, element) = whole.shape {
            for (index, part) in parts.enumerate() {
                words.clear();
                self.build(layouts, source, (part, element), &mut words)?;
                self.store(object, index, &words);
            }
        } else {
            parts
                .zip(whole.fields(object.case()))
                .try_for_each(|it| self.build(layouts, source, it, &mut words))?;
            self.store(object, 0, &words);
        }
        Ok(())
    }
}

/// Appends words that stand in for the fields of these cases. See Note [Placeholders].
fn placeholders(layouts: &Layouts, whole: &Layout, cases: Range<usize>, words: &mut Words<'_>) {
    let mut pending = SmallVec::<[LayoutId; 8]>::new();
    let defer = |pending: &mut SmallVec<_>, whole: &Layout, cases: Range<usize>| {
        let base = pending.len();
        pending.extend(cases.flat_map(|case| whole.fields(case)));
        pending[base..].reverse();
    };
    defer(&mut pending, whole, cases);
    while let Some(layout) = pending.pop() {
        match &layouts[layout] {
            inline if inline.is_inline() => {
                words.extend((inline.case_count() > 1).then_some(Word::Int(0)));
                defer(&mut pending, inline, 0..inline.case_count());
            }
            Layout { shape: Shape::Int | Shape::Bool, .. } => words.push(Word::Int(0)),
            Layout { shape: Shape::Real, .. } => words.push(Word::Real(0.0)),
            Layout {
                shape: Shape::String(_) | Shape::Array(..) | Shape::Tuple(..) | Shape::Data(..),
                ..
            } => {
                words.push(Word::Immediate(0));
            }
        }
    }
}
