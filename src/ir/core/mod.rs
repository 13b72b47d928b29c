//! Core: the monomorphic first-order IR that differentiation and optimisation work on.
//!
//! Every variable fits a machine register and is bound once in its function. Tuples, records, closures
//! and variants that are not recursive are spread over several variables, so statements, blocks
//! and functions have any number of results. Control flow is a tree: a block always runs to its
//! end and yields, unless a [`Op::Check`] makes the whole call undefined. A variable is in scope
//! in the rest of its block, and in the blocks nested there.
//!
//! Note [Placeholders]
//! A variant that is not boxed is a tag and separate words for the fields of every case, so that
//! each constructor argument can vary or be fixed on its own. The words of the other cases hold
//! [`Atom::zero`], as does whatever follows a check that always fails. So any pointer may be
//! `Immediate(0)` when it is copied, stored or released, though never when it is read through.
//!
//! ```text
//! Left 1.5 : (real, int list) either      tag 0, 1.5, #0
//! ```
//!
//! Note [Sites]
//! A failure is reported at the innermost position in the user's own files. A *site* is an int
//! that indexes [`Program::sites`], or [`NO_SITE`]. User code passes constants; a prelude function
//! takes its caller's site as a parameter, which survives tail calls and inlining for free.
//!
//! Note [Tail calls]
//! A call is a tail call when it ends a function's body, or an arm of a switch in that position,
//! and the block yields exactly its results. Such a call uses no stack, so every pass keeps those
//! between the functions of one recursive group in that position.

pub mod build;
mod check;
pub mod cycles;
pub mod dead;
mod effects;
pub mod graph;
mod kernel;
pub mod layout;
mod origin;
pub mod print;
mod rewrite;
#[cfg(test)]
mod tests;
mod trace;
mod view;
mod walk;

pub use crate::ir::typed::Direction;
pub use check::{check, check_function};
pub use effects::{Access, AccessKind, Effects, Location};
pub use kernel::{Matrix, Product, Slice, Slices};
pub use origin::Origin;
pub use rewrite::Substitution;
pub use trace::Trace;
pub use view::{Address, Check, Control, FieldAccess, If, Loop, Range, Switch};

use crate::ir::typed::Exceptions;
use crate::primitive::{Foreign, Primitive, RealInstruction, Scalar};
use crate::support::source::Span;
use crate::support::undefined::UndefinedKind;
use cranelift_entity::{PrimaryMap, entity_impl};
use layout::{Layout, LayoutId};
use smallvec::SmallVec;

macro_rules! entities {
    ($($name:ident $prefix:literal),*) => {$(
        #[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
        pub struct $name(u32);
        entity_impl!($name, $prefix);
    )*};
}
entities!(Var "v", FuncId "f", HeapId "heap", GlobalId "global", ConstantId "constant");
entities!(FaultId "fault", Channel "channel");

/// The site of an operation that no position in the user's files leads to.
pub const NO_SITE: i64 = -1;

/// In place of a site: the caller looks at the result for itself. A host function that is
/// undefined then gives NaN.
pub const UNCHECKED: i64 = -2;

/// How many directions [`Mode::Lanes`] carries.
pub const LANES: usize = 4;

/// A whole program, with one entry.
#[derive(Clone, Debug)]
pub struct Program {
    pub stage: Stage,
    pub functions: PrimaryMap<FuncId, Function>,
    /// Runs the top level and then the entry. Nothing calls it.
    pub entry: FuncId,
    pub heaps: PrimaryMap<HeapId, Heap>,
    pub globals: PrimaryMap<GlobalId, Ty>,
    pub constants: PrimaryMap<ConstantId, Constant>,
    pub faults: PrimaryMap<FaultId, Fault>,
    /// The types of the words that each channel carries. See [`Op::Push`].
    pub channels: PrimaryMap<Channel, Vec<Ty>>,
    pub sites: Vec<Span>,
    /// What each [`Origin`] stands for.
    pub origins: Vec<Span>,
    pub layouts: PrimaryMap<LayoutId, Layout>,
    /// The entry's parameters, whose words in order are those of [`Program::entry`].
    pub parameters: Vec<LayoutId>,
    pub result: LayoutId,
}

/// How far differentiation has come, which decides the operations and types that a program may hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stage {
    /// Partial operations have no checks yet.
    Unguarded,
    /// Every check is explicit, and derivative operators remain.
    Guarded,
    /// Some functions also hold tangents, which a mode is about to give a meaning.
    Linearised,
    /// No [`Op::Ad`] is left.
    Differentiated,
}

/// The type of one word.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Ty {
    /// An int, or a bool as 0 or 1.
    Int,
    /// The case of a variant that is not boxed. It is an int to every operation, and differs only
    /// in that a tangent must have its value's tags.
    Tag,
    Real,
    /// The tangent of a real, at [`Stage::Linearised`].
    Vect,
    /// The tangent of a pointer, at that stage too. Its fields are the tangents of that type's fields.
    Shadow(HeapId),
    /// Two reals in SIMD lanes. It is never a field or passed to a function, and never differentiated.
    Pair,
    Pointer(HeapId),
}

/// What a pointer points at.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Heap {
    /// The fields of each case. A case with none is never allocated: it is an [`Atom::Immediate`].
    Object(Vec<Vec<Ty>>),
    /// A ref, or a record with a mutable field: an object with one case that may be stored to.
    Cell(Vec<Ty>),
    /// The fields of one element, of which there may be none.
    Array(Vec<Ty>),
    String,
}

/// Data that the code carries with it.
#[derive(Clone, Debug, PartialEq)]
pub enum Constant {
    String(Box<[u8]>),
    /// The fields of each element of an array that holds no pointers, as bits.
    Words(Box<[u64]>),
}

/// What a failed check reports.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Fault {
    /// A `Domain` or `Kink` fault with a NaN among its values is reported as `Overflow`. So is a
    /// `Domain` fault of two lines, by the second, if its last value says that the operands are in the domain.
    pub kind: UndefinedKind,
    /// Each `{}` stands for the check's next value: an int, a real or a string. A second line is a hint.
    pub message: String,
}

/// It has no captures, and any number of results.
#[derive(Clone, Debug, Default)]
pub struct Function {
    /// For dumps only; not unique.
    pub name: String,
    pub vars: PrimaryMap<Var, Ty>,
    pub results: Vec<Ty>,
    /// Its parameters are the function's.
    pub body: Block,
    /// Whether it is half of a reverse-mode pair, and so may leave residuals on a tape or take
    /// some that it did not push.
    pub is_half: bool,
}

pub type Vars = SmallVec<[Var; 4]>;
pub type Atoms = SmallVec<[Atom; 3]>;

/// Statements that run in order, and then yield.
#[derive(Clone, Debug, Default)]
pub struct Block {
    pub params: Vars,
    pub stmts: Vec<Stmt>,
    pub yields: Atoms,
}

/// `outs = op args blocks`
#[derive(Clone, Debug)]
pub struct Stmt {
    pub outs: Vars,
    pub op: Op,
    pub args: Atoms,
    pub blocks: Vec<Block>,
    pub trace: Trace,
    pub origin: Origin,
}

/// An operand: a variable or a constant.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Atom {
    Var(Var),
    /// An int, a bool or a tag.
    Int(i64),
    /// The bits of a real. Zero is also the zero tangent.
    Real(u64),
    /// A pointer that is a case without fields, or a placeholder.
    Immediate(u32),
}

/// One field of an object, a cell or an array's element. Only objects have a case but 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Place {
    pub heap: HeapId,
    pub case: u32,
    pub field: u32,
}

/// Each operation is documented as `results = arguments`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    /// `result = operands…`, for operands in its domain. It has no effect and never traps.
    Primitive(Primitive),
    /// `= condition, site, values…`: the call is undefined unless the condition holds.
    Check(FaultId),
    /// `results… = arguments…`
    Call(FuncId),
    /// `results… = scrutinee`, with a block for each listed int and a last one for all others.
    /// An `if` is `Switch([0])` with its `else` block first.
    Switch(Box<[i64]>),
    /// `state… = first, last, state…`. Its block maps `index, state…` to `state…` for each index
    /// from `first` to `last` inclusive, which may be none.
    For(Direction),
    /// `state… = state…`. Its block maps `state…` to `again, state…`, at least once.
    Loop,

    /// `pointer = fields…`: an object of this case, or a cell.
    New(HeapId, u32),
    /// `pointer = length`, which is not negative. A length beyond the memory limit ends the call.
    NewArray(HeapId, Fill),
    /// `pointer =`: a string, or a fresh array.
    Constant(HeapId, ConstantId),
    /// `case = pointer`, of an object.
    CaseOf(HeapId),
    /// `bool = pointer`: whether it is `Immediate(0)`.
    IsNull,
    /// `bool = pointer, pointer`: whether they are the same.
    Alias,
    /// `length = pointer`, of an array or a string.
    Length,
    /// `value = pointer`, or `value = pointer, index` with an index in range.
    Load(Place),
    /// `= pointer, value`, or `= pointer, index, value` with an index in range. Differentiation
    /// also stores to the real fields of objects, which hold adjoints.
    Store(Place, Write),
    /// With the operands of a store: adds to a real, as reverse mode does to an adjoint. Such
    /// additions may be made in any order.
    AddTo(Place),
    /// `value =`, after its one [`Op::SetGlobal`].
    Global(GlobalId),
    /// `= value`, in the entry function or a piece of it, and outside any loop.
    SetGlobal(GlobalId),
    Runtime(Runtime),
    Pair(Pair),
    Kernel(Kernel),

    /// `= values…`, onto a stack of residuals, which then owns them. The values have the channel's
    /// types, once or several times over, and a pair counts as two reals.
    Push(Tape, Channel),
    /// `values… =`: undoes the tape's latest push, which was on the same channel.
    Pop(Tape, Channel),
    /// `outer =`: starts a region that is younger than every cell and array so far.
    EnterRegion,
    /// `= outer`: returns to that region.
    LeaveRegion,
    /// `bool = pointer`: whether the cell or array was made since the current region began.
    InRegion,

    /// What differentiation removes. No later pass sees one.
    Ad(Ad),
}

/// The operations that only `ad/` gives a meaning.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Ad {
    /// `result = operands…, site`: a primitive whose domain and kinks are yet to be checked.
    Partial(Primitive),
    /// `= pointer, site`: the cell or array is about to be overwritten.
    Writable,
    /// `int =`: how many derivatives enclose this. Only the arm that it selects is kept.
    Nesting,
    /// `values… = values…, site`: a copy of data, fixed for every enclosing derivative.
    StopGradient,
    /// `= values…, site`: the call is undefined unless every real that they reach is finite.
    Finite(FaultId),
    /// `results…, derivatives… = captures…, inputs…, seeds…, site`. The function takes the
    /// captures and the inputs. Forward, the seeds are shaped like the inputs and the derivatives
    /// like the results; in reverse it is the other way round.
    Derive { mode: Mode, function: FuncId, captures: u32 },
    /// `results… = captures…, inputs…, site`, where the function takes all but the site.
    Checkpoint(FuncId),
    /// The same operands and results, for a call that no enclosing derivative looks into. Nothing
    /// mutable in its results may be older than the call, since no alias is looked for there.
    Detached(FuncId),
    /// `result = captures…, inputs…, site`. Both functions take the captures of both, then the
    /// inputs.
    WithGradient { value: FuncId, gradient: FuncId, captures: u32 },
    /// `failure…, results… = captures…, site`. See `handlers/`, which removes it.
    Handle(Handler, FuncId),
    /// `results… = captures…, inputs…, site`: a call with the checks of a derivative, which the guard
    /// makes a plain one. See Note [Rehearsals].
    Rehearse { function: FuncId, captures: u32 },
    /// `bool = values…, site`: whether any varies. Only the arm that it selects is kept.
    Varies,
    /// `array = array, array`: the first, or the second if that holds the same bits. Neither is
    /// written afterwards, so no one can tell, and the first can then be freed.
    Share,
    /// `tangent = operands…`
    Linear(Linear),
}

/// What a handler catches.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Handler {
    /// At least these exceptions.
    Try(Exceptions),
    Attempt,
    /// An `attempt` that the guard has found to be inside a derivative.
    InnerAttempt,
}

/// How a derivative is computed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Mode {
    Forward,
    Reverse,
    /// Forward in [`LANES`] directions, between real arrays. The seed and the derivative have that
    /// many reals in each element. Only where no other derivative encloses it.
    Lanes,
    /// The whole Jacobian between real arrays, forward. There is no seed.
    Columns,
    /// The same, in reverse.
    Rows,
}

/// The operations on [`Ty::Pair`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Pair {
    /// `pair = real, real`
    Join,
    /// `real = pair`
    Lane(u8),
    /// `pair = pairs…`
    Each(RealInstruction),
    /// As [`Op::Load`], of a real and the one after it: in the next field, or else the next element.
    Load(Place),
    Store(Place),
}

/// A loop over real arrays that the runtime does in the widest vectors the processor has. Each
/// [`Slice`] is an array and a first index, from which it has `count` reals.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Kernel {
    /// `sum = count, slice, slice`
    Dot,
    /// `= count, slice, slice, factor`: adds a multiple of the second to the first. They do not overlap.
    Axpy,
    /// `= count, slice, slice`: copies the second to the first. They do not overlap.
    Copy,
    /// `bool = count, slice, slice`: whether they hold the same bits.
    Equal,
    /// `= count, slice`: replaces each element by its exponential.
    Exp,
    /// A [`Product`] into an array of this type. It alone has derivatives.
    Product(HeapId),
}

/// The operations on tangents.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Linear {
    Add,
    Subtract,
    Negate,
    /// A tangent times a real.
    Scale,
    /// A tangent over a real.
    Divide,
}

/// The first contents of an array. Pointer fields are `Immediate(0)` either way.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Fill {
    Zero,
    /// Every element is initialised before it is read.
    Unset,
}

/// Whether a store may change what something has read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Write {
    /// The first store to a field of an array, which nothing has read.
    Initialise,
    Overwrite,
}

/// A stack of residuals. Each level of nested reverse mode has its own, counted from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Tape(pub u32);

/// Work done by the runtime. Those with a site make the call undefined when they meet a NaN.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Runtime {
    /// `string = string, string`
    Concat,
    /// `int = string, string`, giving -1, 0 or 1.
    CompareStrings,
    /// `int = string, index`, with an index in range.
    ByteAt,
    /// `string = array, start, count`: the low bytes of those ints, which are all in range.
    Pack,
    /// `string = conversion, int`
    FormatInt,
    /// `string = conversion, real, site`
    FormatReal,
    /// `string = conversion, string`
    FormatString,
    /// `string = real, site`
    StringOfReal,
    /// `string = words…, site`: a value of this layout, as a literal.
    Show(LayoutId),
    /// `reals… = reals…, site`: a function of the embedding program's, which may be undefined.
    Foreign(Foreign),
    /// `= string`
    Print,
    /// `=`
    Flush,
    /// `= int`: adds to a count, and nothing is printed while that is above zero.
    Mute,
    /// With the operands and the result that it says.
    Service(mljit_runtime::service::Service),
    /// `=`: pushes another copy of all that is on a tape.
    RepeatTape(Tape, Contents),
}

/// What every word on a tape is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Contents {
    Numbers,
    Pointers,
}

impl Atom {
    pub fn real(x: f64) -> Self {
        Atom::Real(x.to_bits())
    }

    /// The placeholder of a type. That of a pair is only ever yielded by a block that fails.
    pub fn zero(ty: Ty) -> Self {
        match ty {
            Ty::Int | Ty::Tag => Atom::Int(0),
            Ty::Real | Ty::Vect | Ty::Pair => Atom::real(0.0),
            Ty::Pointer(_) | Ty::Shadow(_) => Atom::Immediate(0),
        }
    }

    /// Its value, if it is a number.
    pub fn scalar(self) -> Option<Scalar> {
        match self {
            Atom::Int(n) => Some(Scalar::Int(n)),
            Atom::Real(bits) => Some(Scalar::Real(f64::from_bits(bits))),
            Atom::Var(_) | Atom::Immediate(_) => None,
        }
    }

    pub fn var(self) -> Option<Var> {
        match self {
            Atom::Var(var) => Some(var),
            Atom::Int(_) | Atom::Real(_) | Atom::Immediate(_) => None,
        }
    }
}

impl From<Scalar> for Atom {
    fn from(scalar: Scalar) -> Self {
        match scalar {
            Scalar::Int(n) => Atom::Int(n),
            Scalar::Real(x) => Atom::real(x),
        }
    }
}

impl From<Ad> for Op {
    fn from(op: Ad) -> Self {
        Op::Ad(op)
    }
}

impl From<Var> for Atom {
    fn from(var: Var) -> Self {
        Atom::Var(var)
    }
}

impl Ty {
    /// What it points at, if it is a pointer.
    pub fn heap(self) -> Option<HeapId> {
        if let Ty::Pointer(heap) | Ty::Shadow(heap) = self { Some(heap) } else { None }
    }

    /// The type of its tangent. An int's is an int that nothing reads.
    pub fn tangent(self) -> Ty {
        match self {
            Ty::Real => Ty::Vect,
            Ty::Pointer(heap) => Ty::Shadow(heap),
            Ty::Int | Ty::Tag | Ty::Vect | Ty::Shadow(_) | Ty::Pair => self,
        }
    }

    /// What it is once a `vect` is one real.
    pub fn erased(self) -> Ty {
        match self {
            Ty::Vect => Ty::Real,
            Ty::Shadow(heap) => Ty::Pointer(heap),
            Ty::Int | Ty::Tag | Ty::Real | Ty::Pointer(_) | Ty::Pair => self,
        }
    }

    pub fn is_shadow(self) -> bool {
        matches!(self, Ty::Shadow(_))
    }
}

impl Heap {
    /// The fields of each case. A cell and an array have one case, and a string has none.
    pub fn cases(&self) -> &[Vec<Ty>] {
        match self {
            Heap::Object(cases) => cases,
            Heap::Cell(fields) | Heap::Array(fields) => std::slice::from_ref(fields),
            Heap::String => &[],
        }
    }
}

impl Place {
    pub fn ty(self, heaps: &PrimaryMap<HeapId, Heap>) -> Ty {
        heaps[self.heap].cases()[self.case as usize][self.field as usize]
    }
}

impl Stmt {
    /// A statement without blocks.
    pub fn new(outs: &[Var], op: Op, args: &[Atom]) -> Self {
        let (blocks, trace, origin) = Default::default();
        Self { outs: outs.into(), op, args: args.into(), blocks, trace, origin }
    }
}
