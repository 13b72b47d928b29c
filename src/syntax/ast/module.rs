//! Modules and their types, as they are written.

use super::{Declaration, Item, Name, Path, Recursion, Type};
use crate::support::source::Span;
use std::rc::Rc;

#[derive(Clone, Debug)]
pub struct Module {
    pub kind: ModuleKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum ModuleKind {
    Path(Path),
    Structure(Vec<Item>),
    /// Shared, since it outlives the syntax of its file.
    Functor(Rc<Functor>),
    /// `F (X)`, or `F ()`.
    Apply(Box<Module>, Option<Box<Module>>),
    Constrained(Box<Module>, Box<ModuleType>),
}

/// `module F (X : S) : T = M` is read as `module F = functor (X : S) -> (M : T)`.
#[derive(Debug)]
pub struct Functor {
    pub parameter: Parameter,
    pub body: Module,
    /// From its parameter to its end.
    pub span: Span,
    /// How deeply its body is nested.
    pub depth: usize,
}

/// `None` for the `()` of a generative functor.
pub type Parameter = Option<(Name, ModuleType)>;

#[derive(Clone, Debug)]
pub struct ModuleType {
    pub kind: ModuleTypeKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum ModuleTypeKind {
    Path(Path),
    Signature(Vec<Specification>),
    Functor(Box<Parameter>, Box<ModuleType>),
    With(Box<ModuleType>, Vec<Constraint>),
    /// `module type of M`
    Of(Box<Module>),
}

/// An item of a signature.
#[derive(Clone, Debug)]
pub enum Specification {
    Value(Name, Type),
    Types(Recursion, Vec<Declaration>),
    /// `type t := …`, a name for the rest of the signature alone.
    LocalTypes(Vec<Declaration>),
    Exception(Name, Vec<Type>),
    Module(Name, ModuleType),
    /// `module M = N`
    Alias(Name, Path),
    ModuleType(Name, ModuleType),
    Open(Path),
    Include(ModuleType),
}

/// What follows `with`. One that is written with `:=` also removes the name from the signature.
#[derive(Clone, Debug)]
pub enum Constraint {
    Type { path: Path, parameters: Vec<Name>, ty: Type, removes: bool },
    Module { path: Path, module: Module, removes: bool },
}

impl From<Path> for Module {
    fn from(path: Path) -> Self {
        Self { span: path.span(), kind: ModuleKind::Path(path) }
    }
}
