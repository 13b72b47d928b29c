//! A file as it is written. Operators are applications of their names, and `()` is the empty tuple.

mod module;

pub use module::{
    Constraint, Functor, Module, ModuleKind, ModuleType, ModuleTypeKind, Parameter, Specification,
};

use crate::support::source::Span;
use std::fmt;
use std::rc::Rc;

#[derive(Clone, Debug)]
pub struct Name {
    pub text: Rc<str>,
    pub span: Span,
}

/// A name, perhaps inside modules: `A.B.x`.
#[derive(Clone, Debug)]
pub struct Path {
    pub modules: Vec<Name>,
    pub name: Name,
}

#[derive(Clone, Debug)]
pub enum Item {
    Let(Let),
    Expression(Expr),
    Types(Recursion, Vec<Declaration>),
    Exception(Exception),
    Module(Name, Module),
    ModuleType(Name, ModuleType),
    Open(Module),
    Include(Module),
    /// A name for the compiler's operation, or operations, that the strings spell.
    External(Name, Type, Vec<String>),
}

/// Whether a `let` or a `type` can see its own names.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Recursion {
    Plain,
    Recursive,
}

#[derive(Clone, Debug)]
pub struct Let {
    pub recursion: Recursion,
    pub bindings: Vec<Binding>,
}

/// `f x = e` is read as `f = fun x -> e`.
#[derive(Clone, Debug)]
pub struct Binding {
    pub pattern: Pattern,
    pub value: Expr,
}

#[derive(Clone, Debug)]
pub struct Declaration {
    pub name: Name,
    pub parameters: Vec<Name>,
    pub body: DeclarationBody,
    pub is_private: bool,
    /// The last part of `type t = M.t = A | B`, whose body is an alias.
    pub restated: Option<DeclarationBody>,
}

#[derive(Clone, Debug)]
pub enum DeclarationBody {
    Abstract,
    Alias(Type),
    Record(Vec<FieldDeclaration>),
    Variant(Vec<(Name, Vec<Type>)>),
}

#[derive(Clone, Debug)]
pub struct Exception {
    pub keyword: Span,
    pub name: Name,
    pub body: ExceptionBody,
}

#[derive(Clone, Debug)]
pub enum ExceptionBody {
    Fields(Vec<Type>),
    /// `exception E = F`
    Alias(Path),
}

#[derive(Clone, Debug)]
pub struct FieldDeclaration {
    pub name: Name,
    pub mutable: bool,
    pub ty: Type,
}

#[derive(Clone, Debug)]
pub enum Type {
    /// `_`
    Any(Span),
    /// Its text includes the quote.
    Variable(Name),
    Named(Path, Vec<Type>),
    /// A name in the result of a functor: `F(X).t`.
    Applied(Box<Module>, Path, Vec<Type>),
    /// Only as the whole argument of a constructor.
    Record(Vec<FieldDeclaration>),
    Tuple(Vec<Type>),
    Arrow(Label, Box<Type>, Box<Type>),
}

/// How an argument finds its parameter.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Label {
    Positional,
    /// `~name`
    Named(Rc<str>),
    /// `?name`
    Optional(Rc<str>),
}

#[derive(Clone, Debug)]
pub struct Expr {
    pub kind: ExprKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum ExprKind {
    Literal(Literal),
    Ordinal(Ordinal),
    Name(Path),
    Construct(Path, Option<Box<Expr>>),
    Tuple(Vec<Expr>),
    /// `[a; b]`, or with a tail, `a :: b :: tail`.
    List(Vec<Expr>, Option<Box<Expr>>),
    Array(Vec<Expr>),
    /// With the record that it updates, if any.
    Record(Option<Box<Expr>>, Vec<(Path, Expr)>),
    Field(Box<Expr>, Path),
    SetField(Box<Expr>, Path, Box<Expr>),
    Index(Box<Expr>, Box<Expr>),
    SetIndex(Box<Expr>, Box<Expr>, Box<Expr>),
    Apply(Box<Expr>, Vec<Expr>),
    /// Only as an argument of [`ExprKind::Apply`].
    Labelled(Label, Box<Expr>),
    Fun(Vec<Pattern>, Box<Expr>),
    Function(Arms),
    Match(Box<Expr>, Arms),
    Try(Box<Expr>, Arms),
    If(Box<Expr>, Box<Expr>, Option<Box<Expr>>),
    Block(Vec<Statement>, Box<Expr>),
    For(Box<For>),
    While(Box<Expr>, Box<Expr>),
    Assert(Box<Expr>),
    Lazy(Box<Expr>),
    Annotated(Box<Expr>, Box<Type>),
    /// `(e :> t)`
    Coerced(Box<Expr>, Box<Type>),
    /// What must work whatever these types are: those of `(type a)`, `type a.` or `'a.`
    Quantified(Vec<Name>, Box<Expr>),
}

/// What comes before the result of a block: `let … in`, `let open … in`, `let module … in` or `e;`.
#[derive(Clone, Debug)]
pub enum Statement {
    Let(Let),
    Exception(Exception),
    Open(Box<Module>),
    Module(Name, Box<Module>),
    Discard(Expr),
}

#[derive(Clone, Debug)]
pub struct For {
    pub index: Name,
    pub first: Expr,
    pub direction: Direction,
    pub last: Expr,
    pub body: Expr,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Direction {
    Up,
    Down,
}

#[derive(Clone, Debug)]
pub struct Arms {
    /// The `match`, `try` or `function`.
    pub keyword: Span,
    pub arms: Vec<Arm>,
}

#[derive(Clone, Debug)]
pub struct Arm {
    pub pattern: Pattern,
    pub guard: Option<Expr>,
    /// `None` for `-> .`
    pub body: Option<Expr>,
}

#[derive(Clone, Debug)]
pub struct Pattern {
    pub kind: PatternKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum PatternKind {
    Any,
    Variable(Name),
    Literal(Literal),
    /// From the first to the last, which differ only in a range of chars.
    Range(Ordinal, Ordinal),
    /// Only as a parameter of [`ExprKind::Fun`]. An optional one may have a default.
    Labelled(Label, Box<Pattern>, Option<Box<Expr>>),
    Construct(Path, Option<Box<Pattern>>),
    Tuple(Vec<Pattern>),
    /// `[a; b]`, or with a tail, `a :: b :: tail`.
    List(Vec<Pattern>, Option<Box<Pattern>>),
    Array(Vec<Pattern>),
    Record(Vec<(Path, Pattern)>),
    Or(Vec<Pattern>),
    As(Box<Pattern>, Name),
    Lazy(Box<Pattern>),
    /// `exception p`
    Exception(Box<Pattern>),
    /// `M.(p)`
    Open(Path, Box<Pattern>),
    Annotated(Box<Pattern>, Box<Type>),
}

#[derive(Clone, Debug, PartialEq)]
pub enum Literal {
    Int(i64),
    Real(f64),
    Bool(bool),
    String(Box<[u8]>),
}

/// A literal of one of the types that are held as an `int`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Ordinal {
    pub kind: OrdinalKind,
    pub code: i64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum OrdinalKind {
    Char,
    Int32,
    Int64,
}

impl Label {
    pub fn name(&self) -> Option<&Rc<str>> {
        match self {
            Label::Positional => None,
            Label::Named(name) | Label::Optional(name) => Some(name),
        }
    }

    pub fn is_optional(&self) -> bool {
        matches!(self, Label::Optional(_))
    }

    /// What comes before the type of a parameter that has this label.
    pub fn in_type(&self) -> String {
        match self {
            Label::Positional => String::new(),
            Label::Named(name) => format!("{name}:"),
            Label::Optional(name) => format!("?{name}:"),
        }
    }
}

impl Path {
    pub fn span(&self) -> Span {
        Span { start: self.modules.first().unwrap_or(&self.name).span.start, ..self.name.span }
    }
}

impl From<Name> for Path {
    fn from(name: Name) -> Self {
        Self { modules: Vec::new(), name }
    }
}

impl Binding {
    /// Whether its value ends in a `fun`, perhaps after some preparation.
    pub fn is_function(&self) -> bool {
        let mut value = self.value.bare();
        while let ExprKind::Block(_, result) = &value.kind {
            value = result.bare();
        }
        matches!(value.kind, ExprKind::Fun(_, _) | ExprKind::Function(_))
    }
}

impl Pattern {
    /// The patterns directly inside this one.
    pub fn parts_mut(&mut self) -> Vec<&mut Pattern> {
        match &mut self.kind {
            PatternKind::Any
            | PatternKind::Variable(_)
            | PatternKind::Literal(_)
            | PatternKind::Range(..) => Vec::new(),
            PatternKind::Construct(_, argument) => argument.as_deref_mut().into_iter().collect(),
            PatternKind::Tuple(parts) | PatternKind::Array(parts) | PatternKind::Or(parts) => {
                parts.iter_mut().collect()
            }
            PatternKind::List(parts, tail) => parts.iter_mut().chain(tail.as_deref_mut()).collect(),
            PatternKind::Record(fields) => fields.iter_mut().map(|(_, field)| field).collect(),
            PatternKind::As(inner, _)
            | PatternKind::Annotated(inner, _)
            | PatternKind::Exception(inner)
            | PatternKind::Open(_, inner)
            | PatternKind::Lazy(inner)
            | PatternKind::Labelled(_, inner, _) => vec![inner],
        }
    }

    /// Its label as a parameter.
    pub fn label(&self) -> &Label {
        if let PatternKind::Labelled(label, _, _) = &self.kind { label } else { &Label::Positional }
    }

    /// The name, if this is one variable, annotated or not.
    pub fn as_variable(&self) -> Option<&Name> {
        match &self.kind {
            PatternKind::Variable(name) => Some(name),
            PatternKind::Annotated(inner, _) => inner.as_variable(),
            _ => None,
        }
    }

    /// Calls `visit` on this pattern and on every pattern in it.
    pub fn walk<'a>(&'a self, visit: &mut dyn FnMut(&'a Pattern)) {
        visit(self);
        match &self.kind {
            PatternKind::Any
            | PatternKind::Variable(_)
            | PatternKind::Literal(_)
            | PatternKind::Range(..) => {}
            PatternKind::Construct(_, argument) => argument.iter().for_each(|inner| inner.walk(visit)),
            PatternKind::Tuple(parts) | PatternKind::Array(parts) | PatternKind::Or(parts) => {
                parts.iter().for_each(|part| part.walk(visit));
            }
            PatternKind::List(parts, tail) => {
                parts.iter().chain(tail.as_deref()).for_each(|part| part.walk(visit))
            }
            PatternKind::Record(fields) => fields.iter().for_each(|(_, field)| field.walk(visit)),
            PatternKind::As(inner, _)
            | PatternKind::Annotated(inner, _)
            | PatternKind::Exception(inner)
            | PatternKind::Open(_, inner)
            | PatternKind::Lazy(inner)
            | PatternKind::Labelled(_, inner, _) => inner.walk(visit),
        }
    }
}

impl Expr {
    /// Its label as an argument, and its value.
    pub fn as_argument(&self) -> (&Label, &Expr) {
        if let ExprKind::Labelled(label, value) = &self.kind {
            (label, value)
        } else {
            (&Label::Positional, self)
        }
    }

    /// This expression without the annotations around it.
    pub fn bare(&self) -> &Expr {
        match &self.kind {
            ExprKind::Annotated(inner, _) | ExprKind::Quantified(_, inner) => inner.bare(),
            _ => self,
        }
    }
}

impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

impl fmt::Display for Path {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.modules.iter().try_for_each(|module| write!(f, "{module}."))?;
        self.name.fmt(f)
    }
}

impl fmt::Display for Literal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Literal::Int(n) => write!(f, "{n}"),
            Literal::Real(x) => write!(f, "{x:?}"),
            Literal::Bool(b) => write!(f, "{b}"),
            Literal::String(bytes) => write!(f, "\"{}\"", bytes.escape_ascii()),
        }
    }
}

impl fmt::Display for Label {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Label::Positional => Ok(()),
            Label::Named(name) => write!(f, "~{name}"),
            Label::Optional(name) => write!(f, "?{name}"),
        }
    }
}

impl fmt::Display for Ordinal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.kind, self.code as u8) {
            (OrdinalKind::Int32, _) => write!(f, "{}l", self.code),
            (OrdinalKind::Int64, _) => write!(f, "{}L", self.code),
            (OrdinalKind::Char, 8) => f.write_str("'\\b'"),
            (OrdinalKind::Char, b'"') => f.write_str("'\"'"),
            (OrdinalKind::Char, byte @ (b' '..=b'~' | b'\n' | b'\t' | b'\r')) => {
                write!(f, "'{}'", byte.escape_ascii())
            }
            (OrdinalKind::Char, byte) => write!(f, "'\\{byte:03}'"),
        }
    }
}
