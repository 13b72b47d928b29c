//! The first-order tree: a program with no function values, whose aggregates are still whole.
//!
//! Closures have become tuples and variants. Every intermediate value has a variable, bound once in
//! its function and in scope in the rest of its block.

mod check;
mod print;

pub use check::check;

use crate::ir::core::FuncId;
use crate::ir::core::Mode;
use crate::ir::typed::carried::Outgoing;
use crate::ir::typed::{Builtin, Direction, Exceptions, Failure, Literal, TypeId, Types};
use crate::support::source::{Author, Span};
use cranelift_entity::{PrimaryMap, entity_impl};
use smallvec::SmallVec;

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Var(u32);
entity_impl!(Var, "v");

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct TyId(u32);
entity_impl!(TyId, "t");

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Global(u32);
entity_impl!(Global, "global");

pub struct Program {
    /// What [`Data::source`] and [`Ty::Array`] refer to.
    pub source_types: Types,
    pub types: PrimaryMap<TyId, Ty>,
    pub globals: PrimaryMap<Global, TyId>,
    /// The entry reaches them all.
    pub functions: PrimaryMap<FuncId, Function>,
    pub entry: FuncId,
    /// What its result holds, if it was told what its parameters do.
    pub outgoing: Option<Outgoing>,
}

pub enum Ty {
    Int,
    Bool,
    Real,
    String,
    Array { element: TyId, source: TypeId },
    Data(Data),
}

/// A tuple, a record, a variant, a closure or a set of closures.
pub struct Data {
    /// The types of the fields of each case.
    pub cases: Vec<Vec<TyId>>,
    /// Whether it is a record with a mutable field.
    pub is_mutable: bool,
    /// The type that it stands for. A closure whose lambda is known has none.
    pub source: Option<TypeId>,
}

/// `T` is the type of a variable. It is a shape until defunctionalisation has ended.
pub struct Function<T = TyId> {
    pub name: String,
    /// The prelude's functions, and the compiler's own, fail at their caller's site.
    pub author: Author,
    pub vars: PrimaryMap<Var, T>,
    pub params: Vars,
    pub body: Block,
}

pub type Vars = SmallVec<[Var; 4]>;

pub struct Block {
    pub stmts: Vec<Stmt>,
    pub result: Var,
}

/// `out = op args blocks`
pub struct Stmt {
    pub out: Var,
    pub op: Op,
    pub args: Vars,
    pub blocks: Vec<Block>,
    /// Its position, if it is in the user's own files.
    pub site: Option<Span>,
}

/// Each operation is documented by its arguments.
#[derive(Debug)]
pub enum Op {
    Literal(Literal),
    Global(Global),
    /// `value`
    SetGlobal(Global),
    /// `arguments…`
    Call(FuncId),
    /// One that is not overloaded, takes no function and has no operation of its own here.
    Builtin(Builtin),
    /// `condition, values`
    Require(Failure, String),
    /// `exception`, which is one of these.
    Raise(Exceptions),
    /// `closures…, input`, then a seed if the operator takes one. It has a function for each
    /// closure, and each function takes all the closures and the input.
    Operator(Operator, SmallVec<[FuncId; 2]>),
    /// `pair`: the result of a derivative in this mode, whose second part must be finite.
    RequireFinite(Mode, Names),
    /// `fields…`, of this case.
    Construct(usize),
    /// `data`, which is of this case.
    Field {
        case: usize,
        index: usize,
    },
    /// `record, value`
    SetField(usize),
    /// `elements…`
    Array,
    /// `elements…`
    List,
    /// `scrutinee`: an int, a bool, or data, which stands for its case. There is a block for each
    /// listed int and a last one for all others.
    Switch(Box<[i64]>),
    /// What follows the use of a value whose type has none.
    Unreachable,
    /// `first, last`, with a block in which this variable is the index.
    For(Direction, Var),
    /// With a block for the condition and one for the body.
    While,
}

/// What the user calls the input of a derivative, or its parts. A part is a path of field positions.
pub type Names = Vec<(Vec<usize>, String)>;

/// The builtins that take functions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    Derive(Mode),
    Checkpoint,
    Detached,
    WithGradient,
    Catch(Exceptions),
    Attempt,
}

impl Op {
    pub fn callees(&self) -> &[FuncId] {
        if let Op::Operator(_, functions) = self {
            functions
        } else if let Op::Call(callee) = self {
            std::slice::from_ref(callee)
        } else {
            &[]
        }
    }
}

impl Ty {
    /// The types of the fields of each case. Only data has cases.
    pub fn cases(&self) -> &[Vec<TyId>] {
        match self {
            Ty::Data(data) => &data.cases,
            Ty::Int | Ty::Bool | Ty::Real | Ty::String | Ty::Array { .. } => &[],
        }
    }
}

impl Function {
    pub fn result(&self) -> TyId {
        self.vars[self.body.result]
    }
}
