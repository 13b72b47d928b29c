//! `mljit explain`: what the passes did with each of the user's loops, in the words of the source.

use crate::api::position;
use crate::ir::core::Origin;
use crate::ir::typed::{Builtin, Expr, ExprKind, Program, Var};
use crate::passes::{Mention, Note, Pass};
use crate::pipeline::{Explanation, Job};
use crate::support::diagnostic::Diagnostic;
use crate::support::source::{Sources, Span};
use serde_json::json;
use std::collections::BTreeMap;
use std::fmt;

/// A `for`, a `while`, a tail recursion, or a call that runs one of the prelude's loops.
pub struct Loop {
    pub file: String,
    pub line: usize,
    pub column: usize,
    /// The text of its line.
    pub source: String,
    pub findings: Vec<Finding>,
}

#[derive(PartialEq)]
pub struct Finding {
    /// The pass that says so.
    pub pass: Pass,
    pub is_of_reverse_sweep: bool,
    pub text: String,
}

/// In the order of the files and their lines.
pub fn explain(job: &Job) -> Result<Vec<Loop>, Diagnostic> {
    let Explanation { remarks, loops, origins } = job.explain()?;
    let mut writer = Writer { sources: job.sources, program: job.program.clone(), origins: &origins };
    let mut found = BTreeMap::<_, Loop>::new();
    let untouched = loops.into_iter().map(|at| (at, None));
    for (at, remark) in untouched.chain(remarks.into_iter().map(|remark| (remark.at, Some(remark)))) {
        let Some(span) = at.span(&origins) else { continue };
        let findings =
            &mut found.entry((span.file, span.start)).or_insert_with(|| Loop::at(job.sources, span)).findings;
        let finding = remark.map(|remark| Finding {
            pass: remark.pass,
            is_of_reverse_sweep: at.is_in_reverse(),
            text: writer.note(&remark.note, span),
        });
        findings.extend(finding.filter(|finding| !findings.contains(finding)));
    }
    for each in found.values_mut() {
        each.findings.sort_by_key(|finding| finding.is_of_reverse_sweep);
        if each.findings.is_empty() {
            let text = "removed: it is unused, or runs at most once".to_owned();
            each.findings.push(Finding { pass: Pass::DeadCode, is_of_reverse_sweep: false, text });
        }
    }
    Ok(found.into_values().collect())
}

impl Loop {
    fn at(sources: &Sources, span: Span) -> Self {
        let file = &sources[span.file];
        let (line, column) = position(sources, span);
        let source = file.text.lines().nth(line - 1).unwrap_or_default().trim().to_owned();
        Loop { file: file.name.clone(), line, column, source, findings: Vec::new() }
    }

    pub fn to_json(&self) -> serde_json::Value {
        let finding = |it: &Finding| {
            let sweep = if it.is_of_reverse_sweep { "reverse" } else { "forward" };
            json!({ "pass": it.pass.name(), "sweep": sweep, "text": it.text })
        };
        let findings: Vec<_> = self.findings.iter().map(finding).collect();
        json!({ "file": self.file, "line": self.line, "column": self.column, "findings": findings })
    }
}

impl fmt::Display for Loop {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        const LONGEST_SOURCE: usize = 80;
        let shown = self.source.floor_char_boundary(LONGEST_SOURCE);
        let ellipsis = if shown < self.source.len() { "..." } else { "" };
        write!(f, "{}:{}:{}: {}{ellipsis}", self.file, self.line, self.column, &self.source[..shown])?;
        self.findings.iter().try_for_each(|finding| {
            write!(f, "\n  {}{}", if finding.is_of_reverse_sweep { "in reverse, " } else { "" }, finding.text)
        })
    }
}

struct Writer<'a> {
    sources: &'a Sources,
    program: Program,
    origins: &'a [Span],
}

impl Writer<'_> {
    /// `around` is the loop that the note is about.
    fn note(&mut self, note: &Note, around: Span) -> String {
        let ending = match note.mention {
            None => String::new(),
            Some(Mention::Loop(origin)) => format!("the loop at {}", self.line(origin, around)),
            Some(Mention::Does(origin, verb)) => format!("{} {verb}", self.line(origin, around)),
            Some(Mention::State(origin)) => match (self.line(origin, around), self.target(origin)) {
                (line, Some(name)) => format!("{line} writes to `{name}`, which a later iteration reads"),
                (line, None) => format!("{line} computes a value that the next iteration reads"),
            },
            Some(Mention::Write(origin)) => {
                let name = self.target(origin).map_or("an array".to_owned(), |name| format!("`{name}`"));
                format!(
                    "{} writes to {name}, where another iteration may read or write",
                    self.line(origin, around)
                )
            }
        };
        note.text.clone() + &ending
    }

    fn line(&self, origin: Origin, around: Span) -> String {
        let span = origin.span(self.origins).unwrap_or(around);
        let file = &self.sources[span.file];
        let (line, _) = position(self.sources, span);
        if span.file == around.file {
            format!("line {line}")
        } else {
            format!("line {line} of {}", file.name)
        }
    }

    /// The variable that is assigned by the innermost assignment which a statement is part of.
    fn target(&mut self, origin: Origin) -> Option<String> {
        let (span, mut found) = (origin.span(self.origins)?, None);
        let Program { items, variables, .. } = &mut self.program;
        for item in items {
            item.for_each_value(&mut |value| _ = find_assignment(value, span, &mut found));
        }
        found.map(|var| variables[var].name.clone()).filter(|name| !name.is_empty())
    }
}

/// Says whether `span` is within the expression.
fn find_assignment(expr: &mut Expr, span: Span, found: &mut Option<Var>) -> bool {
    let mut holds = expr.span == span;
    expr.for_each_child(&mut |child| holds |= find_assignment(child, span, found));
    let mut target = match &expr.kind {
        ExprKind::SetField(record, ..) if holds && found.is_none() => Some(&**record),
        ExprKind::Builtin(Builtin::Set, operands) if holds && found.is_none() => operands.first(),
        _ => None,
    };
    while let Some(expr) = target.take() {
        match &expr.kind {
            ExprKind::Var(var, _) => *found = Some(*var),
            ExprKind::Field(record, _) => target = Some(record),
            ExprKind::Builtin(Builtin::Get, operands) => target = operands.first(),
            _ => {}
        }
    }
    holds
}
