//! The calls that led to an undefined result.

use super::position;
use crate::support::source::{Sources, Span};
use crate::support::wording::{counted, quoted};
use std::fmt;

/// How many calls a report lists from the inner end of a long chain, and from the outer.
const INNERMOST: usize = 10;
const OUTERMOST: usize = 4;

/// A call in the program's text that was under way when a result turned out to be undefined.
///
/// ```
/// let jit = mljit::Jit::compile("let rec f n = 1 / n + f (n - 1)\nlet main n = f n")?;
/// let error = jit.call(&[100.into()]).unwrap_err();
/// let calls: Vec<_> = error.calls().map(|call| (call.text(), call.line(), call.count())).collect();
/// assert_eq!(calls, [("f (n - 1)", 1, 100), ("f n", 2, 1)]);
/// # Ok::<(), mljit::Error>(())
/// ```
#[derive(Clone, Copy)]
pub struct CallSite<'a> {
    pub(super) sources: &'a Sources,
    pub(super) span: Span,
    pub(super) count: usize,
}

impl<'a> CallSite<'a> {
    /// The name of its file.
    ///
    /// ```
    /// let error = mljit::Jit::compile("let f n = 1 / n\nlet main = f 0")?.call(&[]).unwrap_err();
    /// assert_eq!(error.calls().next().unwrap().file(), "<source>");
    /// # Ok::<(), mljit::Error>(())
    /// ```
    pub fn file(&self) -> &'a str {
        &self.sources[self.span.file].name
    }

    /// The line where it starts, counted from 1.
    ///
    /// ```
    /// let error = mljit::Jit::compile("let f n = 1 / n\nlet main = f 0")?.call(&[]).unwrap_err();
    /// assert_eq!(error.calls().next().unwrap().line(), 2);
    /// # Ok::<(), mljit::Error>(())
    /// ```
    pub fn line(&self) -> usize {
        position(self.sources, self.span).0
    }

    /// The column where it starts, in characters counted from 1.
    ///
    /// ```
    /// let error = mljit::Jit::compile("let f n = 1 / n\nlet main = f 0")?.call(&[]).unwrap_err();
    /// assert_eq!(error.calls().next().unwrap().column(), 12);
    /// # Ok::<(), mljit::Error>(())
    /// ```
    pub fn column(&self) -> usize {
        position(self.sources, self.span).1
    }

    /// The call as it is written.
    ///
    /// ```
    /// let error = mljit::Jit::compile("let f n = 1 / n\nlet main = f 0")?.call(&[]).unwrap_err();
    /// assert_eq!(error.calls().next().unwrap().text(), "f 0");
    /// # Ok::<(), mljit::Error>(())
    /// ```
    pub fn text(&self) -> &'a str {
        &self.sources[self.span.file].text[self.span.start as usize..self.span.end as usize]
    }

    /// How many times over it was under way, which only recursion makes more than 1.
    ///
    /// ```
    /// let error = mljit::Jit::compile("let f n = 1 / n\nlet main = f 0")?.call(&[]).unwrap_err();
    /// assert_eq!(error.calls().next().unwrap().count(), 1);
    /// # Ok::<(), mljit::Error>(())
    /// ```
    pub fn count(&self) -> usize {
        self.count
    }
}

/// Such as `` `f (n - 1)` at model.ml:1:23, 100 times ``.
impl fmt::Display for CallSite<'_> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let text = quoted(self.text().split_whitespace().collect::<Vec<_>>().join(" "));
        write!(f, "{text} at {}:{}:{}", self.file(), self.line(), self.column())?;
        if self.count > 1 { write!(f, ", {} times", self.count) } else { Ok(()) }
    }
}

impl fmt::Debug for CallSite<'_> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// A line for each call, but for the middle of a long chain.
pub(super) fn describe(calls: &[CallSite]) -> Vec<String> {
    let line = |call: &CallSite| format!("in the call {call}");
    if calls.len() <= INNERMOST + OUTERMOST + 1 {
        return calls.iter().map(line).collect();
    }
    let (inner, outer) = (&calls[..INNERMOST], &calls[calls.len() - OUTERMOST..]);
    let gap = format!("in {}", counted(calls.len() - INNERMOST - OUTERMOST, "more call"));
    inner.iter().map(line).chain([gap]).chain(outer.iter().map(line)).collect()
}
