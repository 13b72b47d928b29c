//! The one error type of the API, and how it is shown.

use super::call_site::{self, CallSite};
use crate::ir::core::Fault;
use crate::support::diagnostic::{Diagnostic, Kind};
use crate::support::source::{Sources, Span};
use crate::support::undefined::{DERIVATIVE_OVERFLOWS, FIRST_TO_OVERFLOW, UndefinedKind};
use codespan_reporting::diagnostic::{Diagnostic as Report, Label, Severity};
use codespan_reporting::files::SimpleFiles;
use codespan_reporting::term::termcolor::{NoColor, WriteColor};
use codespan_reporting::term::{self, Config};
use cranelift_entity::EntityRef;
use std::sync::Arc;
use std::{fmt, io};

/// A line of more bytes than this is named in a message but not shown.
const LONGEST_EXCERPT: usize = 500;

/// Why a program did not compile, or a call gave no value.
///
/// It displays as a whole report, with an excerpt of the source where it has a position.
///
/// ```
/// use mljit::{ErrorKind, Jit, UndefinedKind};
///
/// let error = Jit::compile("let main x = log x")?.call(&[(-1.0).into()]).unwrap_err();
/// assert_eq!(error.kind(), ErrorKind::Undefined(UndefinedKind::Domain));
/// assert_eq!((error.line(), error.column()), (Some(1), Some(14)));
/// # Ok::<(), mljit::Error>(())
/// ```
#[derive(Clone)]
pub struct Error {
    /// At least one. The first speaks for the whole.
    problems: Vec<Problem>,
    sources: Option<Arc<Sources>>,
}

/// The class of an [`Error`].
///
/// ```
/// let error = mljit::Jit::compile("let main = (").unwrap_err();
/// assert_eq!((error.kind(), error.kind().to_string()), (mljit::ErrorKind::Syntax, "syntax".to_owned()));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The text is not a program.
    Syntax,
    /// The program is not well typed, or uses a name that it does not define.
    Type,
    /// The program uses a part of OCaml that mljit does not have.
    Unsupported,
    /// The program asks for a derivative that cannot be compiled.
    Derivative,
    /// The program is beyond a limit of the compiler.
    TooLarge,
    /// The request makes no sense for this program, as when it names an entry that is not there.
    Usage,
    /// The arguments do not suit the parameters, or the result does not suit its Rust type.
    Argument,
    /// A file cannot be read, or output cannot be written.
    Io,
    /// The call has no value.
    Undefined(UndefinedKind),
    /// The call reached its memory limit, or the system refused memory for it or for its code.
    Memory,
    /// The call reached its time limit.
    Time,
    /// A [`Cancellation`](crate::Cancellation) stopped the call.
    Cancelled,
    /// A [`HostFunc`](crate::HostFunc) panicked.
    Host,
    /// The program called `exit` with this status, which may be 0.
    Exit(i32),
    /// mljit itself has a bug. The message names the pass that met it.
    Internal,
}

/// A remark on a program that compiles, such as a `match` that misses a case.
///
/// It displays as a whole report, like an [`Error`].
///
/// ```
/// let jit = mljit::Jit::compile("let first = function x :: _ -> x")?;
/// assert!(jit.warnings()[0].to_string().contains("<source>:1:13"));
/// # Ok::<(), mljit::Error>(())
/// ```
#[derive(Clone)]
pub struct Warning {
    problem: Problem,
    sources: Arc<Sources>,
}

#[derive(Clone)]
struct Problem {
    kind: ErrorKind,
    message: String,
    span: Option<Span>,
    related: Vec<(Span, String)>,
    hint: Option<String>,
    /// Innermost first, each with its count.
    calls: Vec<(Span, usize)>,
}

impl ErrorKind {
    /// Whether the program itself is at fault, so that it was never run.
    ///
    /// ```
    /// let error = mljit::Jit::compile("let main x =\n  sine x").unwrap_err();
    /// assert!(error.kind().is_compile_error());
    /// ```
    pub fn is_compile_error(self) -> bool {
        matches!(self, Self::Syntax | Self::Type | Self::Unsupported | Self::Derivative | Self::TooLarge)
    }

    /// Whether the call ran out of memory or time, so that it might succeed with more.
    ///
    /// ```
    /// let jit = mljit::Jit::builder().max_memory(1 << 20).compile("let rec f n = 1 + f n  let main = f 0")?;
    /// assert!(jit.call(&[]).unwrap_err().kind().is_limit());
    /// # Ok::<(), mljit::Error>(())
    /// ```
    pub fn is_limit(self) -> bool {
        matches!(self, Self::Memory | Self::Time)
    }
}

/// The kind's name in the command line's JSON, such as `too-large` or `kink`.
impl fmt::Display for ErrorKind {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(match self {
            Self::Syntax => "syntax",
            Self::Type => "type",
            Self::Unsupported => "unsupported",
            Self::Derivative => "derivative",
            Self::TooLarge => "too-large",
            Self::Usage => "usage",
            Self::Argument => "argument",
            Self::Io => "io",
            Self::Memory => "memory",
            Self::Time => "time",
            Self::Cancelled => "cancelled",
            Self::Host => "host",
            Self::Exit(_) => "exit",
            Self::Internal => "internal",
            Self::Undefined(UndefinedKind::Domain) => "domain",
            Self::Undefined(UndefinedKind::Kink) => "kink",
            Self::Undefined(UndefinedKind::Index) => "index",
            Self::Undefined(UndefinedKind::Match) => "match",
            Self::Undefined(UndefinedKind::Failure) => "failure",
            Self::Undefined(UndefinedKind::Shape) => "shape",
            Self::Undefined(UndefinedKind::Overflow) => "overflow",
        })
    }
}

impl Error {
    /// What went wrong.
    ///
    /// ```
    /// let error = mljit::Jit::compile("let main x =\n  sine x").unwrap_err();
    /// assert_eq!(error.kind(), mljit::ErrorKind::Type);
    /// ```
    pub fn kind(&self) -> ErrorKind {
        self.problems[0].kind
    }

    /// The explanation alone, without position, excerpt or hint.
    ///
    /// ```
    /// let error = mljit::Jit::compile("let main x =\n  sine x").unwrap_err();
    /// assert!(error.message().contains("`sine`"));
    /// ```
    pub fn message(&self) -> &str {
        &self.problems[0].message
    }

    /// What might mend it, if the compiler has a suggestion.
    ///
    /// ```
    /// let error = mljit::Jit::compile("let main x =\n  sine x").unwrap_err();
    /// assert!(error.hint().is_some_and(|hint| hint.contains("did you mean")));
    /// ```
    pub fn hint(&self) -> Option<&str> {
        self.problems[0].hint.as_deref()
    }

    /// The name of the file where it happened, if it has a position.
    ///
    /// ```
    /// let error = mljit::Jit::compile("let main x =\n  sine x").unwrap_err();
    /// assert_eq!(error.file(), Some("<source>"));
    /// ```
    pub fn file(&self) -> Option<&str> {
        Some(&self.sources.as_ref()?[self.problems[0].span?.file].name)
    }

    /// The line where it happened, counted from 1.
    ///
    /// ```
    /// let error = mljit::Jit::compile("let main x =\n  sine x").unwrap_err();
    /// assert_eq!(error.line(), Some(2));
    /// ```
    pub fn line(&self) -> Option<usize> {
        Some(position(self.sources.as_ref()?, self.problems[0].span?).0)
    }

    /// The column where it happened, in characters counted from 1.
    ///
    /// ```
    /// let error = mljit::Jit::compile("let main x =\n  sine x").unwrap_err();
    /// assert_eq!(error.column(), Some(3));
    /// ```
    pub fn column(&self) -> Option<usize> {
        Some(position(self.sources.as_ref()?, self.problems[0].span?).1)
    }

    /// The calls in the program's text that led to an undefined result, innermost first.
    ///
    /// A call that recursion repeats comes once, with a count. Those that use no stack, such as the
    /// tail calls of a recursion, are left out.
    ///
    /// ```
    /// let jit = mljit::Jit::compile("let f x = log x\nlet main x = 1.0 + f (x - 1.0)")?;
    /// let error = jit.call(&[0.5.into()]).unwrap_err();
    /// assert_eq!(error.calls().map(|call| call.text()).collect::<Vec<_>>(), ["f (x - 1.0)"]);
    /// # Ok::<(), mljit::Error>(())
    /// ```
    pub fn calls(&self) -> impl Iterator<Item = CallSite<'_>> {
        self.sources.iter().flat_map(|sources| self.problems[0].calls(sources))
    }

    pub(crate) fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        let (related, calls) = (Vec::new(), Vec::new());
        let problem = Problem { kind, message: message.into(), span: None, related, hint: None, calls };
        Self { problems: vec![problem], sources: None }
    }

    pub(crate) fn undefined(Fault { kind, message }: Fault) -> Self {
        Self::new(ErrorKind::Undefined(kind), message)
    }

    pub(crate) fn at(mut self, sources: &Arc<Sources>, span: Option<Span>) -> Self {
        self.problems[0].span = span;
        self.sources = Some(sources.clone());
        self
    }

    pub(crate) fn with_hint(mut self, hint: impl Into<String>) -> Self {
        self.problems[0].hint = Some(hint.into());
        self
    }

    /// If it is that a derivative overflows, adds the operation at which the same call fails when it
    /// is made `again` with overflows trapped. So no ordinary call pays for the checks.
    pub(crate) fn with_first_overflow<T>(mut self, again: impl FnOnce() -> Result<T, Self>) -> Self {
        let says = |error: &Self, words| {
            error.kind() == ErrorKind::Undefined(UndefinedKind::Overflow)
                && error.message().starts_with(words)
        };
        if says(&self, DERIVATIVE_OVERFLOWS)
            && let Err(cause) = again()
            && says(&cause, FIRST_TO_OVERFLOW)
        {
            let (problem, Problem { message, span, .. }) = (&mut self.problems[0], &cause.problems[0]);
            problem.message = format!("{}; {message}", problem.message);
            problem.related.extend(span.map(|span| (span, "it starts here".to_owned())));
        }
        self
    }

    pub(crate) fn with_calls(mut self, calls: Vec<(Span, usize)>) -> Self {
        self.problems[0].calls = calls;
        self
    }

    pub(crate) fn compile(sources: &Arc<Sources>, diagnostics: Vec<Diagnostic>) -> Self {
        assert!(!diagnostics.is_empty(), "a stage that fails says why");
        Self {
            problems: diagnostics.into_iter().map(Problem::from).collect(),
            sources: Some(sources.clone()),
        }
    }

    pub(crate) fn render(&self, out: &mut dyn WriteColor) -> io::Result<()> {
        self.problems
            .iter()
            .try_for_each(|problem| problem.render(Severity::Error, self.sources.as_deref(), out))
    }
}

impl Warning {
    /// The explanation alone, without position, excerpt or hint.
    ///
    /// ```
    /// let jit = mljit::Jit::compile("let first = function x :: _ -> x")?;
    /// assert!(jit.warnings()[0].message().contains("[]"));
    /// # Ok::<(), mljit::Error>(())
    /// ```
    pub fn message(&self) -> &str {
        &self.problem.message
    }

    pub(crate) fn new(sources: &Arc<Sources>, diagnostic: Diagnostic) -> Self {
        Self { problem: diagnostic.into(), sources: sources.clone() }
    }

    pub(crate) fn render(&self, out: &mut dyn WriteColor) -> io::Result<()> {
        self.problem.render(Severity::Warning, Some(&self.sources), out)
    }
}

impl From<Diagnostic> for Problem {
    fn from(Diagnostic { kind, message, span, related, hint }: Diagnostic) -> Self {
        let kind = match kind {
            Kind::Syntax => ErrorKind::Syntax,
            Kind::Type => ErrorKind::Type,
            Kind::Unsupported => ErrorKind::Unsupported,
            Kind::Derivative => ErrorKind::Derivative,
            Kind::TooLarge => ErrorKind::TooLarge,
            Kind::Memory => ErrorKind::Memory,
            Kind::Internal => ErrorKind::Internal,
        };
        Self { kind, message, span, related, hint, calls: Vec::new() }
    }
}

impl Problem {
    fn calls<'a>(&'a self, sources: &'a Sources) -> impl Iterator<Item = CallSite<'a>> {
        self.calls.iter().map(move |&(span, count)| CallSite { sources, span, count })
    }

    fn render(
        &self,
        severity: Severity,
        sources: Option<&Sources>,
        out: &mut dyn WriteColor,
    ) -> io::Result<()> {
        let mut report = Report::new(severity).with_message(&self.message);
        if let ErrorKind::Undefined(_) = self.kind {
            report.message = format!("undefined ({}): {}", self.kind, self.message);
        }
        let mut files = SimpleFiles::new();
        if let Some(sources) = sources {
            for file in sources.values() {
                files.add(&file.name, &file.text);
            }
            let primary = self.span.map(|span| (span, None));
            let related = self.related.iter().map(|(span, remark)| (*span, Some(remark)));
            for (span, remark) in primary.into_iter().chain(related) {
                let (file, range) = (span.file.index(), span.start as usize..span.end as usize);
                if is_legible(sources, span) {
                    report.labels.push(match remark {
                        None => Label::primary(file, range),
                        Some(remark) => Label::secondary(file, range).with_message(remark),
                    });
                } else {
                    let (line, column) = position(sources, span);
                    let remark = remark.map_or(String::new(), |remark| format!(": {remark}"));
                    report.notes.push(format!("at {}:{line}:{column}{remark}", sources[span.file].name));
                }
            }
            report.notes.extend(call_site::describe(&self.calls(sources).collect::<Vec<_>>()));
        }
        report.notes.extend(self.hint.iter().map(|hint| format!("hint: {hint}")));
        term::emit_to_write_style(out, &Config::default(), &files, &report).map_err(|error| match error {
            codespan_reporting::files::Error::Io(error) => error,
            other => io::Error::other(other),
        })
    }
}

/// The line and column where `span` starts.
pub(crate) fn position(sources: &Sources, span: Span) -> (usize, usize) {
    let text = &sources[span.file].text;
    let before = &text[..text.floor_char_boundary(span.start as usize)];
    let line = before.rsplit('\n').next().unwrap_or_default();
    (before.matches('\n').count() + 1, line.chars().count() + 1)
}

/// Whether the lines that `span` touches are short enough to show.
fn is_legible(sources: &Sources, span: Span) -> bool {
    let text = sources[span.file].text.as_bytes();
    let is_break = |&byte: &u8| byte == b'\n';
    let (start, end) = (span.start as usize, span.end as usize);
    let first = text[..start].iter().rposition(is_break).map_or(0, |at| at + 1);
    let last = text[end..].iter().position(is_break).map_or(text.len(), |at| end + at);
    text[first..last].split(is_break).all(|line| line.len() <= LONGEST_EXCERPT)
}

fn plain(render: impl FnOnce(&mut dyn WriteColor) -> io::Result<()>) -> Result<String, fmt::Error> {
    let mut out = NoColor::new(Vec::new());
    render(&mut out).map_err(|_| fmt::Error)?;
    Ok(String::from_utf8_lossy(out.get_ref()).trim_end().to_owned())
}

/// By Rust's convention the word "error" is left to whoever prints it.
impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let report = plain(|out| self.render(out))?;
        f.write_str(report.strip_prefix("error: ").unwrap_or(&report))
    }
}

/// The same report, since this is what `unwrap` and a failed `main` show.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Error {}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&plain(|out| self.render(out))?)
    }
}

impl fmt::Debug for Warning {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
