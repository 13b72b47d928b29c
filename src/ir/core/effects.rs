//! What each operation does besides giving its results.
//!
//! This is the only such table. It has no default arm, so a new operation must declare itself here
//! before any pass can move, copy or drop it. `analysis/effects.rs` extends it to blocks and calls.

use super::{Ad, Address, Atom, HeapId, Kernel, Op, Pair, Place, Product, Runtime, Slices, Stmt, Write};
use bitflags::bitflags;
use mljit_runtime::service::Service;
use smallvec::{SmallVec, smallvec};

bitflags! {
    /// An operation with none of these may run anywhere that its operands are in scope, or not at all.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
    pub struct Effects: u16 {
        /// It needs a valid pointer or index, so it must stay behind the checks that precede it.
        const DEREFERENCES = 1 << 0;
        /// It reads fields or elements.
        const READS = 1 << 1;
        /// It gives elements of an array their first values.
        const INITIALISES = 1 << 2;
        /// It changes fields or elements that may have been read.
        const OVERWRITES = 1 << 3;
        const ALLOCATES = 1 << 4;
        /// It may make the call undefined.
        const FAILS = 1 << 5;
        /// It may run for ever.
        const DIVERGES = 1 << 6;
        /// It writes output, unless that is muted.
        const PRINTS = 1 << 7;
        const PUSHES = 1 << 8;
        const POPS = 1 << 9;
        /// It reads or changes the current region, or sets a global.
        const MACHINE_STATE = 1 << 10;
        /// It runs other functions, and has their effects too.
        const CALLS = 1 << 11;
        /// It takes input or runs the embedder's code, so it cannot be repeated unnoticed.
        const EXTERNAL = 1 << 12;

        /// What a call's result or output can show the order of.
        const OBSERVABLE = Self::FAILS.bits() | Self::DIVERGES.bits() | Self::PRINTS.bits() | Self::EXTERNAL.bits();
        const TAPE = Self::PUSHES.bits() | Self::POPS.bits();
        const WRITES = Self::INITIALISES.bits() | Self::OVERWRITES.bits();
        /// All that a load does.
        const LOOKS = Self::DEREFERENCES.bits() | Self::READS.bits();
    }
}

impl Effects {
    /// Whether it has no effects but these.
    pub fn are_within(self, allowed: Effects) -> bool {
        allowed.contains(self)
    }
}

/// A set of fields, told apart by type alone.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Location {
    Field(Place),
    /// Every field of this type.
    Heap(HeapId),
    Anywhere,
}

impl Location {
    pub fn overlaps(self, other: Location) -> bool {
        match (self, other) {
            (Location::Anywhere, _) | (_, Location::Anywhere) => true,
            (Location::Field(a), Location::Field(b)) => a == b,
            (Location::Heap(a), Location::Heap(b)) => a == b,
            (Location::Field(place), Location::Heap(heap))
            | (Location::Heap(heap), Location::Field(place)) => place.heap == heap,
        }
    }

    /// Those that overlap a field.
    pub fn covering(place: Place) -> [Location; 3] {
        [Location::Field(place), Location::Heap(place.heap), Location::Anywhere]
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AccessKind {
    Read,
    Initialise,
    Overwrite,
    /// An [`Op::AddTo`]. Two of these commute.
    Add,
}

/// One way in which a statement touches the heap.
#[derive(Clone, Copy, Debug)]
pub struct Access {
    pub kind: AccessKind,
    pub location: Location,
    /// The one object or array that it touches, if there is only one.
    pub pointer: Option<Atom>,
    /// The one element that it touches, if there is only one.
    pub index: Option<Atom>,
}

impl Access {
    pub fn writes(self) -> bool {
        self.kind != AccessKind::Read
    }

    /// Whether it may change what something has read.
    pub fn overwrites(self) -> bool {
        matches!(self.kind, AccessKind::Overwrite | AccessKind::Add)
    }
}

impl Op {
    /// Its own effects, without those of its blocks and callees.
    pub fn effects(&self) -> Effects {
        use Effects as E;
        let update = E::LOOKS | E::OVERWRITES;
        match self {
            Op::Primitive(_) | Op::IsNull | Op::Alias | Op::Global(_) | Op::Switch(_) | Op::For(_) => {
                E::empty()
            }
            Op::Loop => E::DIVERGES,
            Op::Check(_) => E::FAILS,
            Op::Call(_) => E::CALLS,
            Op::New(..) | Op::Constant(..) => E::ALLOCATES,
            Op::NewArray(..) => E::ALLOCATES | E::DEREFERENCES,
            Op::CaseOf(_) | Op::Length => E::DEREFERENCES,
            Op::Load(_) => E::LOOKS,
            Op::Store(_, Write::Initialise) => E::DEREFERENCES | E::INITIALISES,
            Op::Store(_, Write::Overwrite) => E::DEREFERENCES | E::OVERWRITES,
            Op::AddTo(_) => update,
            Op::Push(..) => E::PUSHES,
            Op::Pop(..) => E::POPS,
            Op::SetGlobal(_) | Op::EnterRegion | Op::LeaveRegion => E::MACHINE_STATE,
            Op::InRegion => E::MACHINE_STATE | E::DEREFERENCES,
            Op::Pair(pair) => match pair {
                Pair::Join | Pair::Lane(_) | Pair::Each(_) => E::empty(),
                Pair::Load(_) => E::LOOKS,
                Pair::Store(_) => E::DEREFERENCES | E::OVERWRITES,
            },
            Op::Kernel(kernel) => match kernel {
                Kernel::Dot | Kernel::Equal => E::LOOKS,
                Kernel::Axpy | Kernel::Copy | Kernel::Exp | Kernel::Product(_) => update,
            },
            Op::Runtime(runtime) => match runtime {
                Runtime::CompareStrings | Runtime::ByteAt => E::DEREFERENCES,
                Runtime::Pack => E::LOOKS | E::ALLOCATES,
                Runtime::Concat | Runtime::FormatInt | Runtime::FormatString => {
                    E::DEREFERENCES | E::ALLOCATES
                }
                Runtime::FormatReal | Runtime::StringOfReal => E::DEREFERENCES | E::ALLOCATES | E::FAILS,
                Runtime::Show(_) => E::LOOKS | E::ALLOCATES | E::FAILS,
                Runtime::Foreign(_) => E::EXTERNAL | E::FAILS,
                Runtime::Print => E::DEREFERENCES | E::PRINTS,
                Runtime::Flush | Runtime::Mute => E::PRINTS,
                Runtime::Service(Service::PrintError) => E::DEREFERENCES | E::PRINTS,
                Runtime::Service(Service::Exit) => E::EXTERNAL | E::FAILS,
                Runtime::Service(service) if service.is_external() => E::EXTERNAL | E::ALLOCATES | E::FAILS,
                Runtime::Service(_) => E::DEREFERENCES,
                Runtime::RepeatTape(..) => E::TAPE,
            },
            Op::Ad(ad) => match ad {
                Ad::Linear(_) | Ad::Nesting | Ad::Varies => E::empty(),
                Ad::Share => E::LOOKS,
                Ad::Partial(_) => E::FAILS,
                Ad::Writable => E::FAILS | E::DEREFERENCES | E::MACHINE_STATE,
                Ad::Finite(_) => E::LOOKS | E::FAILS,
                Ad::StopGradient => E::LOOKS | E::ALLOCATES | E::FAILS,
                Ad::Derive { .. } | Ad::WithGradient { .. } => E::CALLS | E::LOOKS | E::ALLOCATES | E::FAILS,
                Ad::Checkpoint(_) | Ad::Detached(_) | Ad::Handle(..) | Ad::Rehearse { .. } => E::CALLS,
            },
        }
    }

    /// Whether it has no effect, and neither holds nor calls other code.
    pub fn is_pure(&self) -> bool {
        self.effects().is_empty() && !matches!(self, Op::Switch(_) | Op::For(_))
    }
}

impl Stmt {
    /// How it touches the heap itself, without its blocks and callees.
    pub fn accesses(&self) -> SmallVec<[Access; 1]> {
        use AccessKind::{Add, Initialise, Overwrite, Read};
        let effects = self.op.effects();
        if !effects.intersects(Effects::READS | Effects::WRITES) {
            return SmallVec::new();
        }
        let within = |kind, location, pointer| Access { kind, location, pointer: Some(pointer), index: None };
        if let Some(field) = self.as_field_access() {
            let kind = match self.as_store() {
                Some((_, Write::Initialise)) => Initialise,
                Some((_, Write::Overwrite)) => Overwrite,
                None if effects.contains(Effects::OVERWRITES) => Add,
                None => Read,
            };
            let Address { pointer, index } = field.address;
            smallvec![Access { index, ..within(kind, Location::Field(field.place), pointer) }]
        } else if let Op::Pair(pair @ (Pair::Load(place) | Pair::Store(place))) = self.op {
            let kind = if pair == Pair::Load(place) { Read } else { Overwrite };
            smallvec![within(kind, Location::Heap(place.heap), Address::of(&self.args).pointer)]
        } else if let Op::Kernel(Kernel::Product(heap)) = self.op {
            let Product { target, left, right, .. } = Product::from_args(&self.args);
            let factors = [left, right].map(|factor| within(Read, Location::Anywhere, factor.array));
            factors.into_iter().chain([within(Overwrite, Location::Heap(heap), target.array)]).collect()
        } else if let Op::Kernel(kernel) = self.op {
            let slices = Slices::from_args(kernel, &self.args).slices.into_iter().enumerate();
            let kind = |at| if at == 0 && effects.contains(Effects::OVERWRITES) { Overwrite } else { Read };
            slices.map(|(at, slice)| within(kind(at), Location::Anywhere, slice.array)).collect()
        } else {
            let kind = if effects.intersects(Effects::WRITES) { Overwrite } else { Read };
            smallvec![Access { kind, location: Location::Anywhere, pointer: None, index: None }]
        }
    }
}
