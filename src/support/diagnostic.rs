//! A compile error or warning as a value. Each phase words its own; the API renders them.

use crate::support::source::Span;

/// The class of a compile error, as the command line's JSON names it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Syntax,
    Type,
    Unsupported,
    Derivative,
    TooLarge,
    /// The system has refused memory for the code.
    Memory,
    /// A bug in the compiler.
    Internal,
}

/// What is wrong with a program, where, and what might mend it.
#[derive(Clone, Debug)]
pub struct Diagnostic {
    pub kind: Kind,
    /// One sentence that stands alone, in the user's names.
    pub message: String,
    pub span: Option<Span>,
    /// Other places that explain it.
    pub related: Vec<(Span, String)>,
    pub hint: Option<String>,
}

impl Diagnostic {
    pub fn new(kind: Kind, span: impl Into<Option<Span>>, message: impl Into<String>) -> Self {
        Self { kind, message: message.into(), span: span.into(), related: Vec::new(), hint: None }
    }

    pub fn with_hint(mut self, hint: impl Into<String>) -> Self {
        self.hint = Some(hint.into());
        self
    }

    pub fn with_related(mut self, span: Span, label: impl Into<String>) -> Self {
        self.related.push((span, label.into()));
        self
    }
}
