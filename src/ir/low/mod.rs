//! The low IR: flow graphs in static single assignment, with explicit reference counts.
//!
//! It shares Core's variables, operands and types. Only a jump passes values to a block, and the
//! targets of a switch have no other predecessor, so every edge has a place for its own code.
//! Blocks are numbered so that every edge goes forward, except those that close a loop.

mod check;
pub mod layout;
mod print;
pub mod set;

pub use check::check;

use crate::ir::core::{
    Atom, Atoms, Constant, ConstantId, Fault, FaultId, Fill, FuncId, GlobalId, HeapId, Kernel, Pair, Place,
    Runtime, Tape, Trace, Ty, Var, Vars,
};
use crate::primitive::Primitive;
use crate::support::source::Span;
use cranelift_entity::{PrimaryMap, SecondaryMap, entity_impl};
use layout::Layouts;
use smallvec::SmallVec;

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct BlockId(u32);
entity_impl!(BlockId, "block");

impl BlockId {
    /// Its parameters are the function's, and nothing jumps to it.
    pub const ENTRY: Self = Self(0);
}

/// A whole program, ready for code generation.
pub struct Program {
    /// Those that the entry reaches, callees first.
    pub order: Vec<FuncId>,
    pub functions: SecondaryMap<FuncId, Function>,
    /// It borrows all its parameters.
    pub entry: FuncId,
    pub layouts: Layouts,
    pub globals: PrimaryMap<GlobalId, Ty>,
    pub constants: PrimaryMap<ConstantId, Constant>,
    pub faults: PrimaryMap<FaultId, Fault>,
    pub sites: Vec<Span>,
    pub tapes: usize,
}

/// A flow graph, which starts at [`BlockId::ENTRY`].
#[derive(Clone, Default)]
pub struct Function {
    pub name: String,
    pub vars: PrimaryMap<Var, Ty>,
    /// How each pointer is kept alive where it is bound.
    pub holds: SecondaryMap<Var, Hold>,
    /// For a loop's parameter that has a keeper, the position of that among the same parameters.
    pub keepers: SecondaryMap<Var, Option<usize>>,
    pub results: Vec<Ty>,
    pub blocks: PrimaryMap<BlockId, Block>,
}

/// What keeps the target of a pointer alive.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Hold {
    /// A reference of its own.
    #[default]
    Owned,
    /// Something that outlasts the function: its caller, or a global.
    Lent,
    /// Whatever keeps this variable alive, from which it can be reached.
    Through(Var),
}

/// Instructions that run in order, and then an exit.
#[derive(Clone, Default)]
pub struct Block {
    pub params: Vars,
    pub insts: Vec<Inst>,
    pub exit: Exit,
}

/// `outs = op args`
#[derive(Clone, Debug)]
pub struct Inst {
    pub outs: Vars,
    pub op: Op,
    pub args: Atoms,
    pub trace: Trace,
}

/// Each operation is documented as `results = arguments`, unless it is as in [`crate::ir::core::Op`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Op {
    Primitive(Primitive),
    /// `value = condition, if not 0, if 0`, for values that are not pointers.
    Select,
    /// `end = last, step`: their sum, which a counted loop stops at.
    LoopEnd,
    Check(FaultId),
    /// `=`: stops the call unless the stack has room to recurse.
    CheckStack,
    Call(FuncId),

    New(HeapId, u32),
    /// `pointer = fields…, block`: as `New`, in the block that an `Unpack` has set aside for it.
    Renew(HeapId, u32),
    NewArray(HeapId, Fill),
    /// `pointer =`: a fresh array with these elements.
    CopyArray(HeapId, ConstantId),
    /// `pointer =`: a string that is never freed.
    String(ConstantId),
    CaseOf(HeapId),
    IsNull,
    Alias,
    Length,
    /// It takes no reference to what it loads.
    Load(Place),
    /// It drops no reference to what it overwrites.
    Store(Place),
    /// `old = pointer, index?, new`: a store that hands over the reference that the field had.
    Exchange(Place),
    Global(GlobalId),
    SetGlobal(GlobalId),
    Runtime(Runtime),
    Pair(Pair),
    Kernel(Kernel),

    /// `hole =`: the address of a word in the function's frame.
    Hole,
    /// `hole = pointer`: the address of a field that holds a placeholder.
    HoleIn(Place),
    /// `= hole, pointer`
    Fill,
    /// `pointer = hole`: takes back what it was filled with.
    Filled,

    /// `top =`
    TapeTop(Tape),
    /// `= top`, before anything else can look at the tape.
    SetTapeTop(Tape),
    /// `top = top, values…`
    Push(Tape),
    /// `top, values… = top`
    Pop,
    EnterRegion,
    LeaveRegion,
    InRegion,

    /// `= pointer`: takes a reference.
    Retain(Boxed),
    /// `= pointer`: drops a reference.
    Release(Boxed),
    /// `= pointer`: keeps it alive until here.
    Keep,
    /// `block? = pointer, children…`: trades a reference to an object of this case for one to each of
    /// these fields of it, which the children were loaded from. If it was the last reference, no
    /// count changes.
    Unpack {
        case: u32,
        fields: SmallVec<[u32; 4]>,
        /// The type and case of an object to give a block for, which is this one's if it dies.
        reuse: Option<(HeapId, u32)>,
    },
}

/// Whether a pointer is known to be an address.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Boxed {
    Surely,
    Perhaps,
    /// Counting it only balances the books, and takes no code.
    Never,
}

/// How a block ends.
#[derive(Clone, Default)]
pub struct Exit {
    pub transfer: Transfer,
    pub args: Atoms,
    pub targets: SmallVec<[BlockId; 2]>,
}

/// What an exit does.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum Transfer {
    Jump,
    /// On an int, with a target for each of these and a last one for all others.
    Switch(Box<[i64]>),
    /// The same, on the case of a pointer.
    Match(HeapId, Box<[i64]>),
    Return,
    TailCall(FuncId),
    /// The block ends in a check that always fails.
    #[default]
    Unreachable,
}

impl Program {
    /// Whether the instruction takes over a reference to its operand at this index, if that is a
    /// pointer.
    pub fn inst_consumes(&self, inst: &Inst, index: usize) -> bool {
        match inst.op {
            Op::Call(callee) => self.functions[callee].owns_parameter(BlockId::ENTRY, index),
            Op::New(..) | Op::Renew(..) | Op::Fill | Op::SetGlobal(_) | Op::Push(_) | Op::Release(_) => true,
            Op::Store(_) | Op::Exchange(_) => index == inst.args.len() - 1,
            Op::Unpack { .. } => index == 0,
            Op::Primitive(_)
            | Op::Select
            | Op::LoopEnd
            | Op::Check(_)
            | Op::CheckStack
            | Op::NewArray(..)
            | Op::CopyArray(..)
            | Op::String(..)
            | Op::CaseOf(_)
            | Op::IsNull
            | Op::Length
            | Op::Load(_)
            | Op::Global(_)
            | Op::Runtime(_)
            | Op::Pair(_)
            | Op::Kernel(_)
            | Op::Alias
            | Op::Hole
            | Op::HoleIn(_)
            | Op::Filled
            | Op::Keep
            | Op::TapeTop(_)
            | Op::SetTapeTop(_)
            | Op::Pop
            | Op::EnterRegion
            | Op::LeaveRegion
            | Op::InRegion
            | Op::Retain(_) => false,
        }
    }

    /// The same, for the exit of one of the function's blocks.
    pub fn exit_consumes(&self, function: &Function, exit: &Exit, index: usize) -> bool {
        match exit.transfer {
            Transfer::Jump => function.owns_parameter(exit.targets[0], index),
            Transfer::TailCall(callee) => self.functions[callee].owns_parameter(BlockId::ENTRY, index),
            Transfer::Return => true,
            Transfer::Switch(_) | Transfer::Match(..) | Transfer::Unreachable => false,
        }
    }
}

impl Function {
    pub fn params(&self) -> &[Var] {
        &self.blocks[BlockId::ENTRY].params
    }

    /// The operand, if it is a variable that holds a pointer.
    pub fn pointer(&self, atom: Atom) -> Option<Var> {
        atom.var().filter(|&var| self.is_pointer(var))
    }

    /// The operands that are variables holding pointers, each with its index.
    pub fn pointers<'a>(&'a self, args: &'a [Atom]) -> impl Iterator<Item = (usize, Var)> + 'a {
        args.iter().enumerate().filter_map(|(index, &arg)| Some((index, self.pointer(arg)?)))
    }

    pub fn is_pointer(&self, var: Var) -> bool {
        self.vars[var].heap().is_some()
    }

    fn owns_parameter(&self, block: BlockId, index: usize) -> bool {
        self.holds[self.blocks[block].params[index]] == Hold::Owned
    }

    pub fn callees(&self) -> impl Iterator<Item = FuncId> {
        let calls = self.insts().filter_map(|inst| if let Op::Call(id) = inst.op { Some(id) } else { None });
        let exits = self.blocks.values().map(|block| &block.exit.transfer);
        calls.chain(exits.filter_map(|exit| if let Transfer::TailCall(id) = *exit { Some(id) } else { None }))
    }

    pub fn insts(&self) -> impl Iterator<Item = &Inst> {
        self.blocks.values().flat_map(|block| &block.insts)
    }
}

impl Op {
    /// Whether it may be left out when its results are not used.
    pub fn is_removable(&self) -> bool {
        matches!(
            self,
            Op::Primitive(_)
                | Op::Select
                | Op::LoopEnd
                | Op::New(..)
                | Op::String(..)
                | Op::CaseOf(_)
                | Op::IsNull
                | Op::Alias
                | Op::Length
                | Op::Load(_)
                | Op::Global(_)
                | Op::InRegion
        )
    }
}

impl Inst {
    pub fn new(outs: &[Var], op: Op, args: &[Atom]) -> Self {
        Self { outs: outs.into(), op, args: args.into(), trace: Trace::default() }
    }
}

impl Exit {
    pub fn new(transfer: Transfer, args: &[Atom], targets: &[BlockId]) -> Self {
        Self { transfer, args: args.into(), targets: targets.into() }
    }
}

impl Hold {
    pub fn parent(self) -> Option<Var> {
        if let Hold::Through(parent) = self { Some(parent) } else { None }
    }
}
