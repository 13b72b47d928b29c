//! Checkpoints a chunk that overwrites arrays, by running it on copies and then writing those back.

use crate::ir::core::build::{Builder, atoms};
use crate::ir::core::{
    Ad, Address, Atom, Atoms, Fill, FuncId, NO_SITE, Op, Place, Program, Substitution, Ty, Var, Vars, Write,
};
use crate::primitive::Primitive;
use smallvec::smallvec;

/// How many elements may be copied in and out for each iteration of a chunk.
const ELEMENTS_FOR_AN_ITERATION: i64 = 8;

/// The arrays of reals that a chunk overwrites, which may be none.
pub struct InPlace {
    pub arrays: Vars,
    /// The positions of the chunk's results that are among those arrays.
    pub buffers: Vec<usize>,
}

impl InPlace {
    /// A step may touch little of a long array, so copying that must be rare.
    pub fn lengthen(&self, builder: &mut Builder, length: Atom) -> Atom {
        self.arrays.iter().fold(length, |length, &array| {
            let elements = builder.value(Ty::Int, Op::Length, &[array.into()]);
            let more =
                builder.primitive(Primitive::IntDivide, &[elements, Atom::Int(ELEMENTS_FOR_AN_ITERATION)]);
            builder.primitive(Primitive::IntAdd, &[length, more])
        })
    }

    /// `condition`, and that no two are one array, since their copies would not be.
    pub fn and_distinct(&self, builder: &mut Builder, mut condition: Atom) -> Atom {
        for (at, &array) in self.arrays.iter().enumerate() {
            for &other in &self.arrays[..at] {
                let is_same = builder.value(Ty::Int, Op::Alias, &atoms(&[array, other]));
                condition = builder.select(is_same, Atom::Int(0), condition);
            }
        }
        condition
    }

    /// Runs a chunk under a checkpoint, and gives its results.
    pub fn checkpoint(
        &self,
        program: &mut Program,
        builder: &mut Builder,
        chunk: FuncId,
        args: &[Atom],
    ) -> Atoms {
        let types = program.functions[chunk].results.clone();
        let sited = |args: &[Atom]| [args, &[Atom::Int(NO_SITE)]].concat();
        if self.arrays.is_empty() {
            return builder.values(&types, Op::Ad(Ad::Checkpoint(chunk)), &sited(args));
        }
        // What a checkpoint takes or gives must not be written, or reverse mode would save every write. So
        // it gives copies of the copies, and says by number which of them each buffer is.
        let mut all_types = [&types[..], &builder.types_of(&self.arrays)].concat();
        self.buffers.iter().for_each(|&at| all_types[at] = Ty::Int);
        let on_copies = builder.block(&[], |builder, _| {
            let copies = self.copies(builder);
            let (mut results, copies) = (
                builder.values(&types, Op::Call(chunk), &copies.all(args)),
                copies.all(&atoms(&self.arrays)),
            );
            for &at in &self.buffers {
                results[at] = (0..).zip(&copies).fold(Atom::Int(0), |number, (own, &copy)| {
                    let is_this = builder.value(Ty::Int, Op::Alias, &[results[at], copy]);
                    builder.select(is_this, Atom::Int(own), number)
                });
            }
            results.extend(
                self.arrays.iter().zip(copies).map(|(&array, stepped)| copy(builder, array, stepped)),
            );
            results
        });
        let (function, free) = builder.outline_block("chunk_on_copies", on_copies, all_types.clone());
        let (callee, args) = (program.functions.push(function), self.copies(builder).all(&atoms(&free)));
        let mut results = builder.values(&all_types, Op::Ad(Ad::Checkpoint(callee)), &sited(&args));
        for (&array, stepped) in self.arrays.iter().zip(results.drain(types.len()..)) {
            copy_into(builder, array, array.into(), Write::Overwrite, stepped);
        }
        self.buffers.iter().for_each(|&at| results[at] = self.numbered(builder, types[at], results[at]));
        results
    }

    fn copies(&self, builder: &mut Builder) -> Substitution {
        let mut copies = Substitution::default();
        self.arrays.iter().for_each(|&array| copies.bind(&[array], &[copy(builder, array, array.into())]));
        copies
    }

    /// The array with this number, which has this type.
    fn numbered(&self, builder: &mut Builder, ty: Ty, number: Atom) -> Atom {
        let (numbers, arrays): (Vec<i64>, Vec<Var>) =
            (0..).zip(self.arrays.iter().copied()).filter(|&(_, array)| builder.vars[array] == ty).unzip();
        let arms = arrays.iter().map(|&array| builder.block(&[], |_, _| smallvec![array.into()])).collect();
        builder.nest(&[ty], Op::Switch(numbers[..numbers.len() - 1].into()), &[number], arms)[0]
    }
}

/// A copy of `source`, which has the type of `like`.
fn copy(builder: &mut Builder, like: Var, source: Atom) -> Atom {
    let (heap, length) = (element(builder, like).heap, builder.value(Ty::Int, Op::Length, &[source]));
    let copy = builder.value(Ty::Pointer(heap), Op::NewArray(heap, Fill::Unset), &[length]);
    copy_into(builder, like, copy, Write::Initialise, source);
    copy
}

fn copy_into(builder: &mut Builder, like: Var, target: Atom, write: Write, source: Atom) {
    let (place, length) = (element(builder, like), builder.value(Ty::Int, Op::Length, &[source]));
    builder.each_index(length, |builder, index| {
        let element = builder.load(Ty::Real, place, Address::element(source, index));
        builder.store(place, write, Address::element(target, index), element);
    });
}

fn element(builder: &Builder, array: Var) -> Place {
    Place {
        heap: builder.vars[array].heap().expect("what is stepped in place is an array"),
        case: 0,
        field: 0,
    }
}
