//! What a command that succeeds has to say, as text and as JSON.

use super::json;
use crate::api::Value;
use crate::api::marshal::{self, Layouts};
use crate::ir::core::layout::{LayoutId, Shape};
use serde_json::json;
use std::io::{self, Write};
use std::sync::Arc;

/// What a command leaves for the console to print.
pub enum Answer {
    Value(Typed, Extra),
    /// Names and their types.
    Definitions(Vec<(String, String)>),
    Dump(String),
    /// There is nothing more to say, and this is the exit status.
    Finished(i32),
}

/// What comes with a value.
pub enum Extra {
    Nothing,
    /// By the name of the parameter.
    Gradient(Vec<(String, Typed)>),
    Tangent(Typed),
    /// Its title and its rows.
    Matrix(&'static str, Typed),
    Counters(serde_json::Value),
}

/// A result, with the type that its JSON depends on.
#[derive(Clone)]
pub struct Typed {
    pub value: Value,
    layout: LayoutId,
    layouts: Arc<Layouts>,
}

impl Typed {
    pub fn new(layouts: &Arc<Layouts>, layout: LayoutId, value: Value) -> Self {
        Self { value, layout, layouts: layouts.clone() }
    }

    /// The record of some parts of one result.
    pub fn record(parts: &[(String, Typed)]) -> Self {
        let mut layouts = Layouts::clone(&parts[0].1.layouts);
        let layout =
            marshal::record(&mut layouts, parts.iter().map(|(name, it)| (name.clone(), it.layout)).collect());
        let value = Value::record(parts.iter().map(|(name, it)| (name, it.value.clone())));
        Self { value, layout, layouts: Arc::new(layouts) }
    }

    /// The only part, or the record of several.
    pub fn gathered(parts: &[(String, Typed)]) -> Self {
        if let [(_, only)] = parts { only.clone() } else { Self::record(parts) }
    }

    /// One component of a tuple.
    pub fn component(&self, index: usize) -> Self {
        let (Shape::Tuple(_, parts), Some(value)) = (&self.layouts[self.layout].shape, self.value.get(index))
        else {
            panic!("a derivative's entry returns tuples")
        };
        Self { value, layout: parts[index], layouts: self.layouts.clone() }
    }

    pub fn write_json(&self, out: &mut dyn Write) -> io::Result<()> {
        json::write(out, &self.layouts, self.layout, &self.value)
    }
}

impl Answer {
    /// Whether its text is empty, as that of a unit result is.
    pub fn is_silent(&self) -> bool {
        matches!(self, Answer::Value(result, Extra::Nothing) if result.value.is_unit())
    }

    /// What `--output` writes: the derivative if there is one, and otherwise the value. Several
    /// gradients make a record.
    pub fn subject(&self) -> Option<Typed> {
        let Answer::Value(result, extra) = self else { return None };
        Some(match extra {
            Extra::Nothing | Extra::Counters(_) => result.clone(),
            Extra::Tangent(derivative) | Extra::Matrix(_, derivative) => derivative.clone(),
            Extra::Gradient(parts) => Typed::gathered(parts),
        })
    }

    /// What is left to print once the subject has gone to a file.
    pub fn without_subject(self) -> Self {
        match self {
            Answer::Value(result, Extra::Nothing) => {
                Answer::Value(Typed { value: Value::unit(), ..result }, Extra::Nothing)
            }
            Answer::Value(result, _) => Answer::Value(result, Extra::Nothing),
            other => other,
        }
    }

    /// The members of its JSON, as a record.
    pub fn as_row(&self) -> Value {
        let Answer::Value(result, extra) = self else { return Value::unit() };
        let derivative = match extra {
            Extra::Nothing | Extra::Counters(_) => None,
            Extra::Gradient(parts) => {
                Some(("gradient", Value::record(parts.iter().map(|(name, it)| (name, it.value.clone())))))
            }
            Extra::Tangent(tangent) => Some(("tangent", tangent.value.clone())),
            Extra::Matrix(title, rows) => Some((*title, rows.value.clone())),
        };
        Value::record([("value", result.value.clone())].into_iter().chain(derivative))
    }

    /// Its text, on one line.
    pub fn write_line(&self, out: &mut dyn Write) -> io::Result<()> {
        match self {
            Answer::Value(result, Extra::Nothing) => writeln!(out, "{}", result.value),
            _ => writeln!(out, "{}", self.as_row()),
        }
    }

    pub fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        match self {
            Answer::Value(result, Extra::Nothing) => writeln!(out, "{}", result.value),
            Answer::Value(result, extra) => {
                writeln!(out, "value: {}", result.value)?;
                extra.write(out)
            }
            Answer::Definitions(all) => {
                all.iter().try_for_each(|(name, ty)| writeln!(out, "val {name} : {ty}"))
            }
            Answer::Dump(text) => writeln!(out, "{}", text.trim_end()),
            Answer::Finished(_) => Ok(()),
        }
    }

    pub fn write_json(&self, out: &mut dyn Write) -> io::Result<()> {
        write!(out, "{{\"value\":")?;
        match self {
            Answer::Value(result, extra) => {
                result.write_json(out)?;
                extra.write_json(out)?;
            }
            Answer::Definitions(all) => write!(out, "{}", serde_json::Value::from_iter(all.iter().cloned()))?,
            Answer::Dump(text) => write!(out, "{}", json!(text))?,
            Answer::Finished(_) => write!(out, "null")?,
        }
        writeln!(out, "}}")
    }
}

impl Extra {
    fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        match self {
            Extra::Nothing => Ok(()),
            Extra::Gradient(parts) => {
                writeln!(out, "gradient:")?;
                parts.iter().try_for_each(|(name, part)| writeln!(out, "  {name}: {}", part.value))
            }
            Extra::Tangent(tangent) => writeln!(out, "tangent: {}", tangent.value),
            Extra::Matrix(title, rows) => {
                writeln!(out, "{title}:")?;
                rows.value.items().try_for_each(|row| writeln!(out, "  {row}"))
            }
            Extra::Counters(counters) => writeln!(out, "counters: {counters}"),
        }
    }

    fn write_json(&self, out: &mut dyn Write) -> io::Result<()> {
        match self {
            Extra::Nothing => Ok(()),
            Extra::Gradient(parts) => {
                write!(out, ",\"gradient\":{{")?;
                for (index, (name, part)) in parts.iter().enumerate() {
                    write!(out, "{}{}:", if index > 0 { "," } else { "" }, json!(name))?;
                    part.write_json(out)?;
                }
                write!(out, "}}")
            }
            Extra::Tangent(tangent) => write!(out, ",\"tangent\":").and_then(|()| tangent.write_json(out)),
            Extra::Matrix(title, rows) => write!(out, ",\"{title}\":").and_then(|()| rows.write_json(out)),
            Extra::Counters(counters) => write!(out, ",\"counters\":{counters}"),
        }
    }
}
