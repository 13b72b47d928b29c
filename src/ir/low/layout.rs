//! Where each field of each heap type lies, in the forms that [`mljit_runtime::object`] defines.

use crate::ir::core::{Heap, HeapId, Place, Ty};
use cranelift_entity::PrimaryMap;
use mljit_runtime::object::{ELEMENTS_OFFSET, ObjectFormat, SizeClass, WORD};
use std::ops::Index;

/// The layout of every heap type, and the shapes that their headers refer to.
#[derive(Clone, Debug, Default)]
pub struct Layouts {
    pub heaps: PrimaryMap<HeapId, HeapLayout>,
    pub shapes: Vec<ObjectFormat>,
}

/// The layout of one heap type.
#[derive(Clone, Debug)]
pub struct HeapLayout {
    pub kind: HeapKind,
    /// The shape of case 0. The others follow it.
    pub first_shape: usize,
    /// A cell and an array have one, and a string has none.
    pub cases: Vec<Vec<Field>>,
}

/// Which of the runtime's forms its values have.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum HeapKind {
    Object,
    /// Only the cells that some statement asks about record where they were born.
    Cell {
        born: Option<usize>,
    },
    Array {
        stride: usize,
    },
    String,
}

/// Where one field lies.
#[derive(Clone, Copy, Debug)]
pub struct Field {
    pub ty: Ty,
    /// From the header. For an array, that of the first element.
    pub offset: usize,
}

impl Layouts {
    /// `dated` tells which cells must record their birth.
    pub fn new(heaps: &PrimaryMap<HeapId, Heap>, dated: impl Fn(HeapId) -> bool) -> Self {
        let mut layouts = Self::default();
        for (id, heap) in heaps {
            let kind = match heap {
                Heap::Object(_) => HeapKind::Object,
                Heap::Cell(fields) => HeapKind::Cell { born: dated(id).then_some((1 + fields.len()) * WORD) },
                Heap::Array(fields) => HeapKind::Array { stride: fields.len() * WORD },
                Heap::String => HeapKind::String,
            };
            let first_shape = layouts.shapes.len();
            layouts.shapes.extend(heap.cases().iter().map(|fields| shape(kind, fields)));
            layouts.shapes.extend((kind == HeapKind::String).then(|| shape(kind, &[])));
            let start = if let HeapKind::Array { .. } = kind { ELEMENTS_OFFSET } else { WORD };
            let cases = heap.cases().iter().map(|fields| pointers_first(fields, start)).collect();
            layouts.heaps.push(HeapLayout { kind, first_shape, cases });
        }
        layouts
    }

    /// That of the objects of this case, or of a cell.
    pub fn size_class(&self, heap: HeapId, case: u32) -> SizeClass {
        let ObjectFormat::Record { class, .. } = self.shapes[self[heap].shape(case)] else {
            panic!("the size of an array depends on its length")
        };
        class
    }

    pub fn field(&self, place: Place) -> Field {
        self[place.heap].cases[place.case as usize][place.field as usize]
    }
}

impl Index<HeapId> for Layouts {
    type Output = HeapLayout;

    fn index(&self, heap: HeapId) -> &HeapLayout {
        &self.heaps[heap]
    }
}

impl HeapLayout {
    /// Whether the values of this case are small numbers rather than addresses.
    pub fn is_bare(&self, case: u32) -> bool {
        self.kind == HeapKind::Object && self.cases.get(case as usize).is_none_or(Vec::is_empty)
    }

    /// The cases that are allocated.
    pub fn boxed_cases(&self) -> impl Iterator<Item = u32> {
        (0..self.cases.len() as u32).filter(|&case| !self.is_bare(case))
    }

    /// The greatest pointer that is not an address.
    pub fn last_bare(&self) -> u32 {
        (0..self.cases.len() as u32).rfind(|&case| self.is_bare(case)).unwrap_or(0)
    }

    pub fn shape(&self, case: u32) -> usize {
        self.first_shape + case as usize
    }

    /// The pointer fields of a case: each one's index, offset and target.
    pub fn pointers(&self, case: u32) -> impl Iterator<Item = (u32, usize, HeapId)> {
        (0..)
            .zip(&self.cases[case as usize])
            .filter_map(|(index, field)| Some((index, field.offset, field.ty.heap()?)))
    }
}

fn shape(kind: HeapKind, fields: &[Ty]) -> ObjectFormat {
    let pointers = fields.iter().filter_map(|ty| ty.heap()).count() as u32;
    let record = |words: usize| ObjectFormat::Record { class: SizeClass::of(words * WORD), pointers };
    match kind {
        HeapKind::Object | HeapKind::Cell { born: None } => record(1 + fields.len()),
        HeapKind::Cell { born: Some(_) } => record(2 + fields.len()),
        HeapKind::Array { stride } => ObjectFormat::Array { stride: stride as u32, pointers },
        HeapKind::String => ObjectFormat::Array { stride: 1, pointers },
    }
}

fn pointers_first(fields: &[Ty], start: usize) -> Vec<Field> {
    let pointers = fields.iter().filter_map(|ty| ty.heap()).count();
    let mut next = [start + pointers * WORD, start];
    let place = |&ty: &Ty| {
        let next = &mut next[usize::from(ty.heap().is_some())];
        Field { ty, offset: std::mem::replace(next, *next + WORD) }
    };
    fields.iter().map(place).collect()
}
