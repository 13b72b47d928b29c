//! Safe access to the heap of a call, for whatever builds its arguments and reads its results.
//!
//! The lifetime `'h` ties a pointer to its call. A word of the wrong type is a bug in the caller,
//! and panics.

use crate::ir::core::{HeapId, Ty};
use crate::ir::low::layout::{Field, HeapKind, HeapLayout, Layouts};
use mljit_runtime::Machine;
use mljit_runtime::object::{self, BARE_LIMIT, ELEMENTS_OFFSET, REFERENCE, WORD, word};
use smallvec::SmallVec;

/// The value of one Core variable.
#[derive(Clone, Copy)]
pub enum Word<'h> {
    /// An int, a bool or a tag.
    Int(i64),
    Real(f64),
    /// A case without fields, or with 0 a placeholder.
    Immediate(u32),
    Object(Object<'h>),
}

pub type Words<'h> = SmallVec<[Word<'h>; 8]>;

/// An object, cell, array or string on the heap of a call.
#[derive(Clone, Copy)]
pub struct Object<'h> {
    address: usize,
    heap: HeapId,
    layouts: &'h Layouts,
}

/// Words in a row: those of variables, or the fields of an object where they lie.
#[derive(Clone, Copy)]
pub(super) struct Slots<'a, 'h>(Home<'a, 'h>);

#[derive(Clone, Copy)]
enum Home<'a, 'h> {
    Variables(&'a [Word<'h>]),
    /// A live object has these fields, at their offsets from `base`.
    Heap {
        base: usize,
        fields: &'h [Field],
        layouts: &'h Layouts,
    },
}

/// The arguments do not fit within the memory limit.
#[derive(Debug)]
pub struct OutOfMemory;

/// The heap of a call that has not started.
pub struct Heap<'h> {
    pub(super) machine: &'h mut Machine,
    pub(super) layouts: &'h Layouts,
}

impl<'h> Word<'h> {
    /// # Safety
    /// If `ty` is a pointer, then `bits` is bare or has that type, and neither it nor what it
    /// reaches is freed or written during `'h`.
    #[inline]
    pub(super) unsafe fn from_bits(bits: usize, ty: Ty, layouts: &'h Layouts) -> Self {
        match ty {
            Ty::Int | Ty::Tag => Word::Int(bits as i64),
            Ty::Real | Ty::Vect | Ty::Pair => Word::Real(f64::from_bits(bits as u64)),
            Ty::Pointer(_) | Ty::Shadow(_) if bits < BARE_LIMIT => Word::Immediate(bits as u32),
            Ty::Pointer(heap) | Ty::Shadow(heap) => Word::Object(Object { address: bits, heap, layouts }),
        }
    }

    /// The bits of an argument, to keep in a place of this type, which takes a reference.
    #[inline]
    pub(super) fn hand_over(self, ty: Ty, layouts: &Layouts) -> usize {
        match (self, ty) {
            (Word::Int(n), Ty::Int | Ty::Tag) => n as usize,
            (Word::Real(x), Ty::Real) => x.to_bits() as usize,
            (Word::Immediate(case), Ty::Pointer(heap)) if case <= layouts[heap].last_bare() => case as usize,
            (Word::Object(object), Ty::Pointer(heap)) if object.heap == heap => {
                // SAFETY: before the call starts, an `Object` is one that its `Heap` made.
                unsafe { *word(object.address) += REFERENCE };
                object.address
            }
            _ => panic!("a word does not have the type {ty} of its place"),
        }
    }
}

impl<'a, 'h> Slots<'a, 'h> {
    #[inline]
    pub fn of(words: &'a [Word<'h>]) -> Self {
        Self(Home::Variables(words))
    }

    #[inline]
    pub fn get(self, index: usize) -> Word<'h> {
        match self.0 {
            Home::Variables(words) => words[index],
            Home::Heap { base, fields, layouts } => {
                let Field { ty, offset } = fields[index];
                // SAFETY: the object has this field, and keeps what it points at alive.
                unsafe { Word::from_bits(*word(base + offset), ty, layouts) }
            }
        }
    }

    #[inline]
    pub fn skip(self, count: usize) -> Self {
        Self(match self.0 {
            Home::Variables(words) => Home::Variables(&words[count..]),
            Home::Heap { base, fields, layouts } => Home::Heap { base, fields: &fields[count..], layouts },
        })
    }
}

impl<'h> Object<'h> {
    /// Tells this from every other object of the call.
    pub fn identity(self) -> usize {
        self.address
    }

    /// Whether it is immutable and has one reference. Every cycle has an object that is not.
    pub fn is_private(self) -> bool {
        // SAFETY: an `Object` is live, and starts with its header.
        self.layout().kind == HeapKind::Object && unsafe { *word(self.address) } / REFERENCE == 1
    }

    #[inline]
    fn layout(self) -> &'h HeapLayout {
        &self.layouts[self.heap]
    }

    /// The case of an object, or 0 for a cell.
    #[inline]
    pub(super) fn case(self) -> usize {
        // SAFETY: an `Object` is live.
        unsafe { object::shape_of(self.address) - self.layout().first_shape }
    }

    /// The fields of an object or a cell.
    #[inline]
    pub(super) fn fields(self) -> Slots<'h, 'h> {
        assert!(matches!(self.layout().kind, HeapKind::Object | HeapKind::Cell { .. }), "not a record");
        self.slots(self.case(), 0)
    }

    /// The length of an array or a string.
    #[inline]
    pub fn length(self) -> usize {
        assert!(matches!(self.layout().kind, HeapKind::Array { .. } | HeapKind::String), "not an array");
        // SAFETY: it is a live array.
        unsafe { object::length(self.address) }
    }

    /// The fields of one element of an array.
    #[inline]
    pub(super) fn element(self, index: usize) -> Slots<'h, 'h> {
        assert!(index < self.length(), "no such element");
        self.slots(0, index * self.layout().cases[0].len() * WORD)
    }

    #[inline]
    fn slots(self, case: usize, displacement: usize) -> Slots<'h, 'h> {
        let (base, fields) = (self.address + displacement, &self.layout().cases[case]);
        Slots(Home::Heap { base, fields, layouts: self.layouts })
    }

    /// The elements of an array, if each is one real.
    pub fn reals(self) -> Option<&'h [f64]> {
        // SAFETY: it is a live array of this many reals, which nothing writes during `'h`.
        holds_reals(self.layout()).then(|| unsafe {
            std::slice::from_raw_parts(word(self.address + ELEMENTS_OFFSET).cast(), self.length())
        })
    }

    /// The contents of a string.
    pub fn bytes(self) -> &'h [u8] {
        assert!(self.layout().kind == HeapKind::String, "not a string");
        // SAFETY: it is a string that lives during `'h`.
        unsafe { object::bytes(self.address) }
    }
}

fn holds_reals(layout: &HeapLayout) -> bool {
    matches!((layout.kind, &layout.cases[..]), (HeapKind::Array { .. }, [fields]) if matches!(fields[..], [Field { ty: Ty::Real, .. }]))
}

impl<'h> Heap<'h> {
    /// An object of this case, or a cell. A case without fields gives a [`Word::Immediate`].
    pub(super) fn object(
        &mut self,
        heap: HeapId,
        case: usize,
        fields: &[Word<'h>],
    ) -> Result<Word<'h>, OutOfMemory> {
        let layout = &self.layouts[heap];
        assert_eq!(fields.len(), layout.cases[case].len(), "the wrong number of fields");
        let born = match layout.kind {
            HeapKind::Object if fields.is_empty() => return Ok(Word::Immediate(case as u32)),
            HeapKind::Object => None,
            HeapKind::Cell { born } => born,
            HeapKind::Array { .. } | HeapKind::String => panic!("not a record"),
        };
        let address = self.machine.new_record(layout.shape(case as u32)).ok_or(OutOfMemory)?;
        // SAFETY: the record is fresh, and has these fields.
        unsafe {
            self.write(address, &layout.cases[case], fields);
            born.into_iter().for_each(|offset| *word(address + offset) = 0);
        }
        Ok(self.adopt(address, heap))
    }

    /// An array, given the fields of all its elements in order.
    pub(super) fn array(
        &mut self,
        heap: HeapId,
        length: usize,
        words: &[Word<'h>],
    ) -> Result<Word<'h>, OutOfMemory> {
        let layout = &self.layouts[heap];
        let HeapKind::Array { stride } = layout.kind else { panic!("not an array") };
        let fields = &layout.cases[0];
        assert_eq!(Some(words.len()), length.checked_mul(fields.len()), "the wrong number of words");
        let address = self.machine.new_array(layout.first_shape, length).ok_or(OutOfMemory)?;
        for (index, element) in words.chunks(fields.len().max(1)).enumerate() {
            // SAFETY: the array is fresh, and has this element.
            unsafe { self.write(address + index * stride, fields, element) };
        }
        Ok(self.adopt(address, heap))
    }

    /// An array whose elements are made of reals alone, given those of each in turn.
    pub fn reals(&mut self, heap: HeapId, reals: &[f64]) -> Result<Word<'h>, OutOfMemory> {
        let layout = &self.layouts[heap];
        let HeapKind::Array { stride } = layout.kind else { panic!("not an array") };
        let is_in_place = |(index, field): (usize, &Field)| {
            field.ty == Ty::Real && field.offset == ELEMENTS_OFFSET + index * size_of::<f64>()
        };
        assert!(layout.cases[0].iter().enumerate().all(is_in_place), "not an array of reals");
        assert_eq!(size_of_val(reals) % stride, 0, "part of an element is missing");
        // SAFETY: a real is eight initialised bytes.
        self.copy(heap, unsafe { std::slice::from_raw_parts(reals.as_ptr().cast(), size_of_val(reals)) })
    }

    /// An array of placeholders.
    pub fn blank_array(&mut self, heap: HeapId, length: usize) -> Result<Word<'h>, OutOfMemory> {
        assert!(matches!(self.layouts[heap].kind, HeapKind::Array { .. }), "not an array");
        let address = self.machine.new_zeroed_array(self.layouts[heap].first_shape, length);
        Ok(self.adopt(address.ok_or(OutOfMemory)?, heap))
    }

    /// Replaces the placeholders in one element of an array, or with index 0, in an object or a cell.
    pub(super) fn store(&mut self, object: Object<'h>, index: usize, words: &[Word<'h>]) {
        let (case, displacement) = match object.layout().kind {
            HeapKind::Array { stride } if index < object.length() => (0, index * stride),
            HeapKind::Object | HeapKind::Cell { .. } if index == 0 => (object.case(), 0),
            _ => panic!("no such fields"),
        };
        let fields = &object.layout().cases[case];
        assert_eq!(words.len(), fields.len(), "the wrong number of fields");
        // SAFETY: the object has these fields, and nothing reads them until the call starts.
        unsafe { self.write(object.address + displacement, fields, words) };
    }

    pub fn string(&mut self, heap: HeapId, bytes: &[u8]) -> Result<Word<'h>, OutOfMemory> {
        assert!(self.layouts[heap].kind == HeapKind::String, "not a string");
        self.copy(heap, bytes)
    }

    fn copy(&mut self, heap: HeapId, bytes: &[u8]) -> Result<Word<'h>, OutOfMemory> {
        let address = self.machine.new_filled_array(self.layouts[heap].first_shape, &[bytes]);
        Ok(self.adopt(address.ok_or(OutOfMemory)?, heap))
    }

    /// # Safety
    /// These fields are at their offsets from `base`, in an object of this heap.
    unsafe fn write(&self, base: usize, fields: &[Field], words: &[Word<'h>]) {
        for (field, value) in fields.iter().zip(words) {
            // SAFETY: the caller vouches for the fields.
            unsafe { *word(base + field.offset) = value.hand_over(field.ty, self.layouts) };
        }
    }

    /// A word may be copied freely, so it has no reference: each place that keeps it takes one.
    /// Nothing is freed before the call starts.
    fn adopt(&self, address: usize, heap: HeapId) -> Word<'h> {
        // SAFETY: the object is fresh, with one reference.
        unsafe { *word(address) -= REFERENCE };
        Word::Object(Object { address, heap, layouts: self.layouts })
    }
}
