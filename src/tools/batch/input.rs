//! Turns the rows of a batch into arguments.
//!
//! The rows supply as many parameters as the `ARG`s do not: those that they name, or if they name
//! none, the last ones.

use crate::api::files::Text;
use crate::api::marshal::{Layouts, check, record, tuple};
use crate::api::value::Label;
use crate::api::{Error, ErrorKind, Value};
use crate::ir::core::layout::{LayoutId, Shape};
use crate::support::wording::{counted, listed};
use crate::tools::data::names::{self, Likeness};
use crate::tools::data::{
    self, Flaw, Format, Input, LOOKAHEAD, Lines, Malformed, Reading, Records, Rows, Schema,
};
use crate::tools::json::{self, Origin};
use crate::tools::task::Task;
use std::fs::File;
use std::io::BufRead;

/// A batch as the command line gives it.
pub struct Batch<'a> {
    pub path: &'a str,
    pub arguments: &'a [String],
    pub reading: Reading,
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
    Lines(Box<Lines>, usize),
    /// With a label if the cells are the parts of one argument.
    Table(Box<Rows<'a>>, Option<Label>),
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
        let Input { name: file, format, bytes, pipe } = Input::open(self.path)?;
        let bad = |flaw| bad_batch(&file, flaw);
        if format == Some(Format::Npy) {
            return Err(bad(Flaw::new("a batch is JSON lines or a table, not a .npy file")));
        }
        let mut lines = Lines::new(bytes, pipe);
        let first = lines.first().map_err(|error| bad(error.into()))?;
        let is_json =
            format.map_or(first.is_empty() || first.starts_with(['[', '{']), |format| format == Format::Json);
        if is_json && matches!(first, "[" | "{") {
            return Err(bad(Flaw::new(
                "expected a whole JSON value on each line, found one that takes several",
            )));
        }
        let candidates = Candidates { file: &file, format, layouts, parameters, open: &open, count };
        let (supplied, source) = if is_json {
            (candidates.of_json(first)?, Source::Lines(Box::new(lines), 0))
        } else {
            lines
                .sample(|sample| candidates.is_plain_from(sample, self.reading))
                .map_err(|error| bad(error.into()))?;
            candidates.of_table(lines, self.reading)?
        };
        let mut words = self.arguments.iter().map(String::as_str);
        let word = |at| match (supplied.contains(&at), open.contains(&at)) {
            (true, _) => None,
            (false, true) => words.next(),
            (false, false) => Some("()"),
        };
        let fixed = task.arguments((0..parameters.len()).map(word).collect(), self.reading)?;
        let supplied =
            supplied.into_iter().map(|at| (at, parameters[at].0.clone(), parameters[at].1)).collect();
        Ok((Binding::new(file.clone(), layouts.clone(), fixed, supplied), Feed { file, source }))
    }
}

/// The parameters that the rows of a file might supply.
struct Candidates<'a, 't> {
    file: &'a str,
    format: Option<Format>,
    layouts: &'t Layouts,
    parameters: &'t [(String, LayoutId)],
    /// The positions of those that take an argument, and how many of them no `ARG` supplies.
    open: &'a [usize],
    count: usize,
}

impl<'t> Candidates<'_, 't> {
    fn names(&self) -> Vec<&'t str> {
        self.open.iter().map(|&at| &*self.parameters[at].0).collect()
    }

    /// Those that are supplied, given how like each one's name the rows have one. Looser likenesses
    /// than `least` count only where they make the numbers agree.
    fn choose(&self, found: &[Likeness], least: Likeness) -> Result<Vec<usize>, Error> {
        let named = |least| -> Vec<usize> {
            self.open.iter().zip(found).filter(|it| *it.1 >= least).map(|it| *it.0).collect()
        };
        if named(least).len() > self.count {
            let names = listed(named(least).iter().map(|&at| &self.parameters[at].0));
            let (file, given) = (self.file, counted(self.open.len() - self.count, "argument"));
            let message =
                format!("the rows of {file} name {names}, which leaves too few parameters for {given}");
            return Err(Error::new(ErrorKind::Usage, message)
                .with_hint("give each parameter either as an ARG or in the rows"));
        }
        let agreeing = [least, Likeness::WithUnit].into_iter().map(named).find(|it| it.len() == self.count);
        Ok(agreeing.unwrap_or_else(|| self.open[self.open.len() - self.count..].to_vec()))
    }

    fn of_json(&self, line: &str) -> Result<Vec<usize>, Error> {
        let keys = json::keys(line);
        // The keys may be those of the last argument itself.
        let is_own = |key: &str| match self.open.last().map(|&at| &self.layouts[self.parameters[at].1].shape)
        {
            Some(Shape::Data(_, _, cases)) => {
                cases.iter().any(|case| case.name == key || case.fields.iter().any(|field| field.0 == key))
            }
            _ => false,
        };
        let best = |name: &&str| {
            let alike =
                keys.iter().filter(|key| key == name || !is_own(key)).map(|key| names::likeness(name, key));
            alike.max().unwrap_or(Likeness::Different)
        };
        self.choose(&self.names().iter().map(best).collect::<Vec<_>>(), Likeness::Exact)
    }

    fn of_table(&self, lines: Lines, reading: Reading) -> Result<(Vec<usize>, Source<'t>), Error> {
        let (bad, layouts) = (|flaw| bad_batch(self.file, flaw), self.layouts);
        // A row holds several parameters, or the parts of the last.
        let all = Schema::Named(self.parameters.to_vec());
        let last = self.open.last().filter(|_| self.count == 1);
        let last = last.and_then(|&at| Schema::of(layouts, self.parameters[at].1));
        let own = last.as_ref().map(|schema| schema.texts(layouts)).filter(|texts| texts.has_any);
        let mut texts = own.unwrap_or_else(|| all.texts(layouts));
        texts.names.extend(all.texts(layouts).names);
        let records = Records::new(self.file, lines, self.format, reading, &texts).map_err(bad)?;
        let found = match reading.has_header {
            Some(false) => vec![None; self.open.len()],
            _ => records.best_header(&self.names()).map_err(bad)?.1,
        };
        let found: Vec<_> = found.into_iter().map(|it| it.map_or(Likeness::Different, |it| it.1)).collect();
        let supplied = self.choose(&found, Likeness::Spelt)?;
        let has_name =
            self.open.iter().zip(found).any(|(at, it)| it > Likeness::Different && supplied.contains(at));
        let wanted = supplied.iter().map(|&at| self.parameters[at].clone()).collect();
        Ok((supplied, table(layouts, records, wanted, has_name).map_err(bad)?))
    }

    /// Whether these first lines of a table have reached its data, past any title, header and units.
    fn is_plain_from(&self, sample: &str, reading: Reading) -> bool {
        let quietly = Reading { remark: |_, _| {}, ..reading };
        let has_row = match self.of_table(Lines::of(sample), quietly) {
            Ok((_, Source::Table(mut rows, _))) => {
                let is_headed = rows.has_header() || reading.has_header.is_some();
                matches!(rows.next(), Ok(Some(cells)) if is_headed || cells.is_ok())
            }
            _ => false,
        };
        let mut lines = sample.lines().filter(|line| !line.trim_start().starts_with('#'));
        let is_figures = |line: &str| line.contains(char::is_numeric) && !line.contains(char::is_alphabetic);
        has_row || lines.clone().count() > LOOKAHEAD || lines.next_back().is_some_and(is_figures)
    }
}

fn table<'a>(
    layouts: &'a Layouts,
    records: Records,
    wanted: Vec<(String, LayoutId)>,
    has_name: bool,
) -> Result<Source<'a>, Flaw> {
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
    let is_told = records.reading.has_header.is_some();
    let rows = Rows::new(layouts, records, schema)?;
    if rows.has_header() && !has_name && wanted.len() > 1 && !is_told {
        return Err(Flaw::new(format!("its header should name {}", listed(wanted.iter().map(|it| &it.0)))));
    }
    Ok(Source::Table(Box::new(rows), label))
}

impl Feed<'_> {
    pub fn next(&mut self) -> Result<Option<Row>, Error> {
        self.source.next().map_err(|flaw| bad_batch(&self.file, flaw))
    }

    /// Whether to read another row might be to wait for the writer of a pipe.
    pub fn may_wait(&self) -> bool {
        match &self.source {
            Source::Lines(lines, _) => lines.may_wait(),
            Source::Table(rows, _) => rows.may_wait(),
        }
    }
}

impl Source<'_> {
    fn next(&mut self) -> Result<Option<Row>, Flaw> {
        match self {
            Source::Lines(text, number) => loop {
                let mut line = String::new();
                *number += 1;
                match text.read(&mut line)? {
                    false => return Ok(None),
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
        layouts[by_name].name = "the row".to_owned();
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
        let whole = match (read(if is_object { self.by_name } else { self.in_order }), &self.supplied[..]) {
            (Err(why), [(_, name, only)]) => {
                let own = read(*only).and_then(|value| checked(vec![value]));
                let is_named = || json::keys(line).contains(name);
                let has_parts = matches!(self.layouts[*only].shape, Shape::Data(..));
                return own.map_err(|own| if has_parts && !is_named() { own } else { why });
            }
            (whole, _) => whole?,
        };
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
            ([(_, _, only)], values) => {
                read(*only).and_then(|it| checked(vec![it])).or_else(|why| match values {
                    Some(values) if is_object => checked(values),
                    Some(values) => checked(values).map_err(|_| why),
                    None => Err(why),
                })
            }
            (_, Some(values)) => checked(values),
            (all, None) => {
                Err(format!(": expected an object or an array with {}", listed(all.iter().map(|it| &it.1))))
            }
        }
    }
}
