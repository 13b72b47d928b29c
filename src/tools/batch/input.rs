//! Turns the rows of a batch into arguments.
//!
//! The rows supply as many parameters as the `ARG`s do not: those that they name, or if they name
//! none, the last ones.

use crate::api::files::Text;
use crate::api::marshal::{Layouts, check, record, tuple};
use crate::api::value::Label;
use crate::api::{Error, ErrorKind, Value};
use crate::ir::core::layout::LayoutId;
use crate::support::wording::{counted, listed};
use crate::tools::data::{self, Flaw, Format, Input, Malformed, Mark, Records, Rows, Schema};
use crate::tools::json::{self, Origin};
use crate::tools::task::Task;
use std::fs::File;
use std::io::{BufRead, Cursor, Read};

type Decoded = Box<dyn BufRead + Send>;

/// A batch as the command line gives it.
pub struct Batch<'a> {
    pub path: &'a str,
    pub arguments: &'a [String],
    pub mark: Option<Mark>,
}

/// One row, as the reading thread hands it to a worker.
pub enum Row {
    /// JSON, with its line's number. The workers parse it.
    Line(usize, String),
    /// A value for each parameter that the rows supply.
    Cells(Result<Vec<Value>, Flaw>),
}

/// The rows of a batch that are yet to be read.
pub struct Feed<'a> {
    file: String,
    source: Source<'a>,
}

enum Source<'a> {
    /// With how many lines have been read.
    Lines(Decoded, usize),
    /// With a label if the cells are the parts of one argument.
    Table(Box<Rows<'a, Decoded>>, Option<Label>),
}

/// How a row becomes the arguments of a call.
pub struct Binding {
    file: String,
    /// Every argument and seed, but for those that the rows supply.
    fixed: Vec<Value>,
    /// The position, name and type of each of those.
    supplied: Vec<(usize, String, LayoutId)>,
    layouts: Layouts,
    /// A record and a tuple of them.
    by_name: LayoutId,
    in_order: LayoutId,
}

fn bad_batch(file: &str, flaw: Flaw) -> Error {
    flaw.into_error(|problem| Error::new(ErrorKind::Argument, format!("in {file}: {problem}")))
}

impl Batch<'_> {
    /// About how many rows there are, if the file can be read twice.
    pub fn count_lines(&self) -> Option<u64> {
        std::fs::metadata(self.path).ok().filter(|it| it.is_file() && self.path != "-")?;
        let lines = Text::new(File::open(self.path).ok()?).split(b'\n').map_while(Result::ok);
        Some(lines.filter(|line| !line.is_empty()).count() as u64)
    }

    /// Reads as far as it takes to tell which parameters the rows supply.
    pub fn open<'t>(&self, task: &'t Task) -> Result<(Binding, Feed<'t>), Error> {
        let (layouts, parameters) = (task.layouts()?, task.parameters()?);
        let open: Vec<_> =
            (0..parameters.len()).filter(|&at| layouts[parameters[at].1].name != "unit").collect();
        let Some(count) = open.len().checked_sub(self.arguments.len()).filter(|&count| count > 0) else {
            let (has, given) = (counted(open.len(), "parameter"), counted(self.arguments.len(), "argument"));
            let message =
                format!("--batch has nothing to supply: the function has {has}, and was given {given}");
            return Err(Error::new(ErrorKind::Usage, message));
        };
        let Input { name: file, format, bytes } = Input::open(self.path)?;
        let bad = |flaw| bad_batch(&file, flaw);
        if format == Some(Format::Npy) {
            return Err(bad(Flaw::new("a batch is JSON lines or a table, not a .npy file")));
        }
        let (first, text) = peek(Text::new(bytes)).map_err(|error| bad(error.into()))?;
        let names: Vec<&str> = open.iter().map(|&at| &*parameters[at].0).collect();
        let choose = |is_named: Vec<bool>| -> Result<Vec<usize>, Error> {
            let named: Vec<usize> = open.iter().zip(is_named).filter(|it| it.1).map(|it| *it.0).collect();
            if named.len() > count {
                let (names, given) = (
                    listed(named.iter().map(|&at| &parameters[at].0)),
                    counted(self.arguments.len(), "argument"),
                );
                let message =
                    format!("the rows of {file} name {names}, which leaves too few parameters for {given}");
                return Err(Error::new(ErrorKind::Usage, message)
                    .with_hint("give each parameter either as an ARG or in the rows"));
            }
            Ok(if named.len() == count { named } else { open[open.len() - count..].to_vec() })
        };
        let is_json =
            format.map_or(first.is_empty() || first.starts_with(['[', '{']), |format| format == Format::Json);
        if is_json && matches!(&*first, "[" | "{") {
            return Err(bad(Flaw::new(
                "expected a whole JSON value on each line, found one that takes several",
            )));
        }
        let (supplied, source) = if is_json {
            let keys = json::keys(&first);
            (
                choose(names.iter().map(|name| keys.iter().any(|key| key == name)).collect())?,
                Source::Lines(text, 0),
            )
        } else {
            let records = Records::new(text, format, self.mark).map_err(bad)?;
            let is_named: Vec<bool> =
                records.best_header(&names).map_err(bad)?.1.iter().map(Option::is_some).collect();
            let supplied = choose(is_named.clone())?;
            let has_name = open.iter().zip(is_named).any(|(at, is_named)| is_named && supplied.contains(at));
            let wanted: Vec<_> = supplied.iter().map(|&at| parameters[at].clone()).collect();
            (supplied, table(layouts, records, wanted, has_name).map_err(bad)?)
        };
        let mut words = self.arguments.iter().map(String::as_str);
        let word = |at| match (supplied.contains(&at), open.contains(&at)) {
            (true, _) => None,
            (false, true) => words.next(),
            (false, false) => Some("()"),
        };
        let fixed = task.arguments((0..parameters.len()).map(word).collect(), self.mark)?;
        let supplied =
            supplied.into_iter().map(|at| (at, parameters[at].0.clone(), parameters[at].1)).collect();
        Ok((Binding::new(file.clone(), layouts.clone(), fixed, supplied), Feed { file, source }))
    }
}

/// The first line that is not blank, and the whole of the text.
fn peek(mut text: impl BufRead + Send + 'static) -> std::io::Result<(String, Decoded)> {
    let (mut start, mut blank) = (String::new(), 0);
    while text.read_line(&mut start)? > 0 && start[blank..].trim().is_empty() {
        blank = start.len();
    }
    Ok((start.trim().to_owned(), Box::new(Cursor::new(start).chain(text))))
}

fn table(
    layouts: &Layouts,
    records: Records<Decoded>,
    wanted: Vec<(String, LayoutId)>,
    has_name: bool,
) -> Result<Source<'_>, Flaw> {
    let schemas: Vec<_> = wanted.iter().map(|parameter| Schema::of(layouts, parameter.1)).collect();
    let is_cell =
        |schema: &Option<Schema>| matches!(schema, Some(Schema::Positional(cells)) if cells.len() == 1);
    let (schema, label) = match (schemas.iter().position(|schema| !is_cell(schema)), &schemas[..]) {
        (None, _) if has_name => (&Schema::Named(wanted.clone()), None),
        (None, _) => (&Schema::Positional(wanted.iter().map(|parameter| parameter.1).collect()), None),
        (Some(_), [Some(schema)]) => (schema, Some(data::label(layouts, wanted[0].1))),
        (Some(misfit), _) => {
            let (name, layout) = &wanted[misfit];
            let flaw = Flaw::new(format!("a cell cannot hold `{name}`, of type {}", layouts[*layout].name));
            return Err(flaw.with_hint("give it as an ARG, or use JSON lines"));
        }
    };
    let rows = Rows::new(layouts, records, schema)?;
    if rows.has_header() && !has_name && wanted.len() > 1 {
        return Err(Flaw::new(format!("its header should name {}", listed(wanted.iter().map(|it| &it.0)))));
    }
    Ok(Source::Table(Box::new(rows), label))
}

impl Feed<'_> {
    pub fn next(&mut self) -> Result<Option<Row>, Error> {
        self.source.next().map_err(|flaw| bad_batch(&self.file, flaw))
    }
}

impl Source<'_> {
    fn next(&mut self) -> Result<Option<Row>, Flaw> {
        match self {
            Source::Lines(text, number) => loop {
                let mut line = String::new();
                *number += 1;
                match text.read_line(&mut line)? {
                    0 => return Ok(None),
                    _ if line.trim().is_empty() => {}
                    _ => return Ok(Some(Row::Line(*number, line))),
                }
            },
            Source::Table(rows, label) => Ok(rows.next()?.map(|cells| {
                let cells = rows.settle().and(cells);
                Row::Cells(match label {
                    Some(label) => cells.map(|cells| vec![Schema::join(label, cells)]),
                    None => cells,
                })
            })),
        }
    }
}

impl Binding {
    fn new(
        file: String,
        mut layouts: Layouts,
        fixed: Vec<Value>,
        supplied: Vec<(usize, String, LayoutId)>,
    ) -> Self {
        let in_order = tuple(&mut layouts, supplied.iter().map(|parameter| parameter.2).collect());
        let fields = supplied.iter().map(|(_, name, layout)| (name.clone(), *layout)).collect();
        let by_name = record(&mut layouts, fields);
        Self { file, fixed, supplied, layouts, by_name, in_order }
    }

    pub fn arguments(&self, row: Row) -> Result<Vec<Value>, Error> {
        let values = match row {
            Row::Cells(cells) => cells,
            Row::Line(number, line) => {
                self.parse(&line).map_err(|why| Flaw::new(format!("line {number}{why}")))
            }
        };
        let mut arguments = self.fixed.clone();
        for (parameter, value) in
            self.supplied.iter().zip(values.map_err(|flaw| bad_batch(&self.file, flaw))?)
        {
            arguments[parameter.0] = value;
        }
        Ok(arguments)
    }

    /// A line is an object with the arguments by name, or the only argument, or an array of them.
    fn parse(&self, line: &str) -> Result<Vec<Value>, String> {
        let read = |layout| {
            json::read(&self.layouts, layout, line.trim_end(), Origin::File)
                .map_err(|Malformed { column, problem, .. }| format!(", column {column}: {problem}"))
        };
        let checked = |values: Vec<Value>| {
            for ((_, name, layout), value) in self.supplied.iter().zip(&values) {
                check(&self.layouts, *layout, value)
                    .map_err(|it| format!(", `{name}{}`: {}", it.path, it.problem))?;
            }
            Ok(values)
        };
        let is_object = line.trim_start().starts_with('{');
        let whole = read(if is_object { self.by_name } else { self.in_order })?;
        let values = match whole.as_node().map(|node| &node.label) {
            Some(Label::Record(keys)) => {
                let is_once = |name: &String| keys.iter().filter(|key| *key == name).count() == 1;
                self.supplied.iter().map(|(_, name, _)| whole.field(name).filter(|_| is_once(name))).collect()
            }
            Some(Label::Tuple | Label::Array) if whole.items().len() == self.supplied.len() => {
                Some(whole.items().collect())
            }
            _ => None,
        };
        match (&self.supplied[..], values) {
            ([(_, _, only)], values) => checked(vec![read(*only)?]).or_else(|why| match values {
                Some(values) if is_object => checked(values),
                Some(values) => checked(values).map_err(|_| why),
                None => Err(why),
            }),
            (_, Some(values)) => checked(values),
            (all, None) => {
                Err(format!(": expected an object or an array with {}", listed(all.iter().map(|it| &it.1))))
            }
        }
    }
}
