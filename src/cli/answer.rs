//! What a command that succeeds has to say, as text and as JSON.

use crate::api::Value;
use crate::tools::evaluation::{Axes, Evaluation, Extra};
use crate::tools::explain;
use crate::tools::point::paths;
use serde_json::json;
use std::io::{self, Write};

/// What a command leaves for the console to print.
pub enum Answer {
    Value(Evaluation),
    /// Names and their types.
    Definitions(Vec<(String, String)>),
    Dump(String),
    Loops(Vec<explain::Loop>),
    /// There is nothing more to say, and this is the exit status.
    Finished(i32),
}

impl Answer {
    /// Whether its text is empty, as that of a unit result is.
    pub fn is_silent(&self) -> bool {
        matches!(self, Answer::Value(Evaluation { result, extra: Extra::Nothing }) if result.value.is_unit())
    }

    pub fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        match self {
            Answer::Value(Evaluation { result, extra: Extra::Nothing }) => writeln!(out, "{}", result.value),
            Answer::Value(Evaluation { result, extra }) => {
                writeln!(out, "value: {}", result.value)?;
                write_extra(out, extra)
            }
            Answer::Definitions(all) => {
                all.iter().try_for_each(|(name, ty)| writeln!(out, "val {name} : {ty}"))
            }
            Answer::Dump(text) => writeln!(out, "{}", text.trim_end()),
            Answer::Loops(loops) if loops.is_empty() => writeln!(out, "there are no loops"),
            Answer::Loops(loops) => {
                writeln!(out, "{}", loops.iter().map(ToString::to_string).collect::<Vec<_>>().join("\n\n"))
            }
            Answer::Finished(_) => Ok(()),
        }
    }

    pub fn write_json(&self, out: &mut dyn Write) -> io::Result<()> {
        let value = match self {
            Answer::Value(evaluation) => return evaluation.write_json(out).and_then(|()| writeln!(out)),
            Answer::Definitions(all) => serde_json::Value::from_iter(all.iter().cloned()),
            Answer::Dump(text) => json!(text),
            Answer::Loops(loops) => loops.iter().map(explain::Loop::to_json).collect(),
            Answer::Finished(_) => json!(null),
        };
        writeln!(out, "{}", json!({ "value": value }))
    }
}

fn write_extra(out: &mut dyn Write, extra: &Extra) -> io::Result<()> {
    match extra {
        Extra::Nothing => Ok(()),
        Extra::Gradient(parts) => {
            writeln!(out, "gradient:")?;
            parts.iter().try_for_each(|(name, part)| writeln!(out, "  {name}: {}", part.value))
        }
        Extra::Tangent(tangent) => writeln!(out, "tangent: {}", tangent.value),
        Extra::Matrix(title, rows, axes) => {
            writeln!(out, "{title}:")?;
            write_matrix(out, &rows.value, axes)
        }
        Extra::Counters(counters) => writeln!(out, "counters: {counters}"),
    }
}

/// A table, with the path of a real at the head of each row and each column.
fn write_matrix(out: &mut dyn Write, rows: &Value, axes: &Axes) -> io::Result<()> {
    let labels =
        |axis: &[(String, Value)]| axis.iter().flat_map(|(name, value)| paths(name, value)).collect();
    let (names, headings): (Vec<String>, Vec<String>) = (labels(&axes.rows), labels(&axes.columns));
    if names.is_empty() || headings.is_empty() {
        return Ok(());
    }
    let cells = |row: Value| row.items().map(|entry| entry.to_string()).collect::<Vec<_>>();
    let margin = names.iter().map(String::len).max().unwrap_or(0);
    let mut widths: Vec<usize> = headings.iter().map(String::len).collect();
    for row in rows.items() {
        widths.iter_mut().zip(cells(row)).for_each(|(width, cell)| *width = cell.len().max(*width));
    }
    let lines = names.into_iter().zip(rows.items().map(cells));
    for (name, cells) in [(String::new(), headings)].into_iter().chain(lines) {
        write!(out, "  {name:margin$}")?;
        cells.iter().zip(&widths).try_for_each(|(cell, width)| write!(out, "  {cell:>width$}"))?;
        writeln!(out)?;
    }
    Ok(())
}
