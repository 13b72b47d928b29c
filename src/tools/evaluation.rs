//! The result of a call with its derivative, as a value, a row and JSON.

use super::json;
use crate::api::Value;
use crate::api::marshal::{self, Layouts};
use crate::ir::core::layout::{LayoutId, Shape};
use serde_json::json;
use std::io::{self, Write};
use std::sync::Arc;

/// What one call of a task gives.
pub struct Evaluation {
    pub result: Typed,
    pub extra: Extra,
}

/// What comes with a value.
pub enum Extra {
    Nothing,
    /// By the name of the parameter, or the path of the part.
    Gradient(Vec<(String, Typed)>),
    Tangent(Typed),
    /// Its title, its rows, and what those and its columns stand for.
    Matrix(&'static str, Typed, Axes),
    Counters(serde_json::Value),
}

/// Along each side of a matrix, named values with a row or a column for each of their reals.
pub struct Axes {
    pub rows: Vec<(String, Value)>,
    pub columns: Vec<(String, Value)>,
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

impl Evaluation {
    /// What `--output` writes: the derivative if there is one, and otherwise the value. Several
    /// gradients make a record.
    pub fn subject(&self) -> Typed {
        match &self.extra {
            Extra::Nothing | Extra::Counters(_) => self.result.clone(),
            Extra::Tangent(derivative) | Extra::Matrix(_, derivative, _) => derivative.clone(),
            Extra::Gradient(parts) => Typed::gathered(parts),
        }
    }

    /// What is left to print once the subject has gone to a file.
    pub fn without_subject(mut self) -> Self {
        if let Extra::Nothing = self.extra {
            self.result.value = Value::unit();
        }
        Self { extra: Extra::Nothing, ..self }
    }

    /// The members of its JSON, as a record.
    pub fn as_row(&self) -> Value {
        let derivative = match &self.extra {
            Extra::Nothing | Extra::Counters(_) => None,
            Extra::Gradient(parts) => {
                Some(("gradient", Value::record(parts.iter().map(|(name, it)| (name, it.value.clone())))))
            }
            Extra::Tangent(tangent) => Some(("tangent", tangent.value.clone())),
            Extra::Matrix(title, rows, _) => Some((*title, rows.value.clone())),
        };
        Value::record([("value", self.result.value.clone())].into_iter().chain(derivative))
    }

    /// One object, without a line end.
    pub fn write_json(&self, out: &mut dyn Write) -> io::Result<()> {
        write!(out, "{{\"value\":")?;
        self.result.write_json(out)?;
        self.extra.write_json(out)?;
        write!(out, "}}")
    }
}

impl Extra {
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
            Extra::Matrix(title, rows, _) => write!(out, ",\"{title}\":").and_then(|()| rows.write_json(out)),
            Extra::Counters(counters) => write!(out, ",\"counters\":{counters}"),
        }
    }
}
