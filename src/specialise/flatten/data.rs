//! Builds, reads and writes data in its representation.

use super::Flattener;
use crate::ir::core::layout::Storage;
use crate::ir::core::{Ad, Atom, Atoms, Constant, Direction, Fill, Heap, HeapId, Op, Place, Ty, Write};
use crate::ir::first_order::{TyId, Var};
use std::ops::Range;

/// A literal with more constant words than this is a table rather than code.
const LONGEST_INLINE: usize = 16;

impl Flattener<'_> {
    pub(super) fn construct(&mut self, ty: TyId, case: usize, fields: &[Atom]) -> Atoms {
        let representation = &self.representations[ty];
        match representation.storage {
            Storage::Inline => {
                let mut words = self.placeholders(ty);
                if self.program.types[ty].cases().len() > 1 {
                    words[0] = Atom::Int(case as i64);
                }
                words[representation.start(case)..][..fields.len()].copy_from_slice(fields);
                words
            }
            Storage::Boxed(heap) if fields.is_empty() && matches!(self.heaps[heap], Heap::Object(_)) => {
                [Atom::Immediate(case as u32)][..].into()
            }
            Storage::Boxed(heap) => {
                self.builder.values(&representation.words, Op::New(heap, case as u32), fields)
            }
        }
    }

    /// The case of data that has several, or the value of an int or a bool.
    pub(super) fn case(&mut self, ty: TyId, value: &[Atom]) -> Atom {
        match self.representations[ty].storage {
            Storage::Inline => value[0],
            Storage::Boxed(heap) => self.builder.value(Ty::Int, Op::CaseOf(heap), value),
        }
    }

    pub(super) fn field(&mut self, ty: TyId, value: &[Atom], case: usize, index: usize) -> Atoms {
        let words = self.representations[ty].field(case, index);
        match self.representations[ty].storage {
            Storage::Inline => value[words].into(),
            Storage::Boxed(heap) => self.load(heap, case, words, value),
        }
    }

    pub(super) fn set_field(&mut self, ty: TyId, index: usize, record: Atom, value: &[Atom]) {
        let representation = &self.representations[ty];
        self.store(
            representation.heap(),
            representation.field(0, index).start,
            &[record],
            value,
            Write::Overwrite,
        );
    }

    pub(super) fn element(&mut self, heap: HeapId, array: Atom, index: Atom) -> Atoms {
        self.load(heap, 0, 0..self.heaps[heap].cases()[0].len(), &[array, index])
    }

    fn load(&mut self, heap: HeapId, case: usize, words: Range<usize>, address: &[Atom]) -> Atoms {
        let places = words.map(|field| Place { heap, case: case as u32, field: field as u32 });
        places.map(|place| self.builder.value(place.ty(&self.heaps), Op::Load(place), address)).collect()
    }

    /// Stores to consecutive fields. `address` is a cell, or an array and an index.
    pub(super) fn store(
        &mut self,
        heap: HeapId,
        first: usize,
        address: &[Atom],
        value: &[Atom],
        write: Write,
    ) {
        if write == Write::Overwrite {
            let args = self.sited(&address[..1]);
            self.builder.effect(Op::Ad(Ad::Writable), &args);
        }
        for (field, &word) in (first as u32..).zip(value) {
            let args: Atoms = address.iter().copied().chain([word]).collect();
            self.builder.effect(Op::Store(Place { heap, case: 0, field }, write), &args);
        }
    }

    /// An array of `length` elements, given the words of them all.
    pub(super) fn array(&mut self, heap: HeapId, length: usize, words: &[Atom]) -> Atom {
        let element = self.heaps[heap].cases()[0].clone();
        if suits_a_table(&element, words) {
            return self.table(heap, words);
        }
        let length = Atom::Int(length as i64);
        let array = self.builder.value(Ty::Pointer(heap), Op::NewArray(heap, Fill::Unset), &[length]);
        for (index, value) in (0..).zip(words.chunks(element.len().max(1))) {
            self.store(heap, 0, &[array, Atom::Int(index)], value, Write::Initialise);
        }
        array
    }

    /// Copies the constants among `words`, and then stores the rest.
    fn table(&mut self, heap: HeapId, words: &[Atom]) -> Atom {
        let constant =
            self.constants.push(Constant::Words(words.iter().map(|&it| bits(it).unwrap_or(0)).collect()));
        let array = self.builder.value(Ty::Pointer(heap), Op::Constant(heap, constant), &[]);
        let width = self.heaps[heap].cases()[0].len();
        for (at, &word) in words.iter().enumerate().filter(|(_, word)| bits(**word).is_none()) {
            let (place, index) = (Place { heap, case: 0, field: (at % width) as u32 }, (at / width) as i64);
            self.builder.effect(Op::Store(place, Write::Overwrite), &[array, Atom::Int(index), word]);
        }
        array
    }

    pub(super) fn list(&mut self, ty: TyId, elements: &[Var], words: &[Atom]) -> Atoms {
        let mut list = self.construct(ty, 0, &[]);
        let element = self.words(self.program.types[ty].cases()[1][0]);
        if !suits_a_table(element, words) {
            for &element in elements.iter().rev() {
                list = self.construct(ty, 1, &[&self.values[element][..], &list].concat());
            }
            return list;
        }
        let heap = self.heaps.push(Heap::Array(element.to_vec()));
        let table = self.table(heap, words);
        let body = self.block(&[Ty::Int, self.words(ty)[0]], |this, params| {
            let head = this.element(heap, table, params[0]);
            this.construct(ty, 1, &[&head[..], &params[1..]].concat())
        });
        let args = [Atom::Int(elements.len() as i64 - 1), Atom::Int(0), list[0]];
        self.builder.nest(self.words(ty), Op::For(Direction::Down), &args, vec![body])
    }
}

/// Whether the elements hold no pointers, and many of their words, indeed nearly all, are constants.
fn suits_a_table(element: &[Ty], words: &[Atom]) -> bool {
    let constants = words.iter().filter_map(|&word| bits(word)).count();
    element.iter().all(|ty| ty.heap().is_none()) && constants > LONGEST_INLINE.max(words.len() / 8 * 7)
}

fn bits(word: Atom) -> Option<u64> {
    match word {
        Atom::Int(n) => Some(n as u64),
        Atom::Real(bits) => Some(bits),
        Atom::Var(_) | Atom::Immediate(_) => None,
    }
}
