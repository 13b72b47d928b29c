//! Builds, reads and writes data in its representation.

use super::Flattener;
use crate::ir::layout::Storage;
use crate::ir::{Abstract, Atom, Atoms, Constant, Direction, Fill, Heap, HeapId, Op, Place, Ty, Write};
use crate::specialise::first_order::{TyId, Var};
use std::ops::Range;

/// A literal with more constant elements than this is a table rather than code.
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
                [Atom::Bare(case as u32)][..].into()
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
            self.builder.effect(Op::Abstract(Abstract::Writable), &args);
        }
        for (field, &word) in (first as u32..).zip(value) {
            let args: Atoms = address.iter().copied().chain([word]).collect();
            self.builder.effect(Op::Store(Place { heap, case: 0, field }, write), &args);
        }
    }

    /// An array of `length` elements, given the words of them all.
    pub(super) fn array(&mut self, heap: HeapId, length: usize, words: &[Atom]) -> Atom {
        let element = self.heaps[heap].cases()[0].clone();
        if let Some(table) = table(&element, words) {
            return self.table(heap, table);
        }
        let length = Atom::Int(length as i64);
        let array = self.builder.value(Ty::Pointer(heap), Op::NewArray(heap, Fill::Unset), &[length]);
        for (index, value) in (0..).zip(words.chunks(element.len().max(1))) {
            self.store(heap, 0, &[array, Atom::Int(index)], value, Write::Initialise);
        }
        array
    }

    fn table(&mut self, heap: HeapId, table: Box<[u64]>) -> Atom {
        let constant = self.constants.push(Constant::Words(table));
        self.builder.value(Ty::Pointer(heap), Op::Constant(heap, constant), &[])
    }

    pub(super) fn list(&mut self, ty: TyId, elements: &[Var], words: &[Atom]) -> Atoms {
        let mut list = self.construct(ty, 0, &[]);
        let element = self.words(self.program.types[ty].cases()[1][0]);
        let Some(table) = table(element, words) else {
            for &element in elements.iter().rev() {
                list = self.construct(ty, 1, &[&self.values[element][..], &list].concat());
            }
            return list;
        };
        let heap = self.heaps.push(Heap::Array(element.to_vec()));
        let table = self.table(heap, table);
        let body = self.block(&[Ty::Int, self.words(ty)[0]], |this, params| {
            let head = this.element(heap, table, params[0]);
            this.construct(ty, 1, &[head[0], params[1]])
        });
        let args = [Atom::Int(elements.len() as i64 - 1), Atom::Int(0), list[0]];
        self.builder.nest(self.words(ty), Op::For(Direction::Down), &args, vec![body])
    }
}

/// The bits of many elements that are each one constant int or real.
fn table(element: &[Ty], words: &[Atom]) -> Option<Box<[u64]>> {
    if words.len() <= LONGEST_INLINE || !matches!(element, [Ty::Int | Ty::Real]) {
        return None;
    }
    let bits = |word: &Atom| match *word {
        Atom::Int(n) => Some(n as u64),
        Atom::Real(bits) => Some(bits),
        Atom::Var(_) | Atom::Bare(_) => None,
    };
    words.iter().map(bits).collect()
}
