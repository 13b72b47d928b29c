//! Runs one program both ways, and says whether compiled code did what the interpreter did.

use super::interpreter::{Ball, Interpreter, Run, Stop};
use crate::api::{Function, position};
use crate::entry::{self, Goal, Signature};
use crate::infer::{self, NoFiles};
use crate::ir::typed::{Entry, Program};
use crate::passes::Passes;
use crate::pipeline::{Job, Settings};
use crate::support::source::{File, Sources, Span};
use crate::{Error, ErrorKind, Kinks, UndefinedKind, Value};
use mljit_runtime::Limits;
use std::sync::Arc;

const MEMORY_LIMIT: usize = 1 << 30;

/// Beside an extreme number, what is smaller than this may be lost to underflow in one mode only.
const UNDERFLOW: f64 = 1e-100;

/// A well-typed program and its `main`. It is made, used and dropped on the compiler's large stack.
pub struct Subject {
    program: Program,
    entry: Entry,
    sources: Arc<Sources>,
    pub kinks: Kinks,
}

/// What compiled code did.
pub struct Call {
    pub result: Result<Value, Error>,
    output: Vec<u8>,
    pub leaked: usize,
}

/// How a call that is not wrong stands to the interpreter's run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Agreement {
    Value,
    Undefined(UndefinedKind),
    /// The compiler counted a fixed operand as varying.
    FixedKink,
    /// Just one of them overflowed, on an extreme number.
    Overflow,
    /// The run is in doubt, so it shows nothing.
    Doubt,
}

impl Subject {
    pub fn new(source: &str, kinks: Kinks) -> Result<Self, Error> {
        let (sources, checked) = infer::infer(File::user("program.ml".to_owned(), source), &mut NoFiles);
        let sources = Arc::new(sources);
        let mut checked = checked.map_err(|diagnostics| Error::compile(&sources, diagnostics))?;
        let main = checked.lookup("main").filter(|main| !main.is_used_at_top_level).cloned();
        let signature = main.map(|main| Signature::of(&mut checked.program, &main)).transpose();
        let signature = signature.map_err(|diagnostic| Error::compile(&sources, vec![diagnostic]))?;
        let entry = entry::build(&mut checked.program, Goal::of(signature.as_ref()));
        Ok(Self { program: checked.program, entry, sources, kinks })
    }

    pub fn arity(&self) -> usize {
        self.entry.parameters.len()
    }

    pub fn interpreter(&self, fuel: usize) -> Interpreter<'_> {
        Interpreter {
            program: &self.program,
            entry: &self.entry,
            sources: &self.sources,
            kinks: self.kinks,
            fuel,
        }
    }

    /// The checkers run after every pass, as in any test.
    pub fn compile(&self, passes: Passes) -> Result<Function, Error> {
        let settings = Settings {
            kinks: self.kinks,
            limits: Limits { memory: Some(MEMORY_LIMIT), ..Limits::default() },
            passes,
            audit: true,
            ..Settings::default()
        };
        let job = Job { program: &self.program, entry: &self.entry, sources: &self.sources, settings };
        let compiled = job.compile().map_err(|diagnostic| Error::compile(&self.sources, vec![diagnostic]))?;
        let names = vec![String::new(); self.arity()];
        Ok(Function::new(compiled, names, self.sources.clone(), &job.settings))
    }

    #[cfg(feature = "_aarch64")]
    pub fn generate_for(&self, triple: &'static str, settings: Settings) -> Result<(), Error> {
        let job = Job { program: &self.program, entry: &self.entry, sources: &self.sources, settings };
        job.generate_for(triple).map_err(|diagnostic| Error::compile(&self.sources, vec![diagnostic]))
    }

    pub fn position(&self, span: Span) -> (usize, usize) {
        position(&self.sources, span)
    }

    /// An error says how they differ.
    pub fn compare(&self, run: &Run, call: &Call) -> Result<Agreement, String> {
        if run.notes.is_in_doubt {
            return Ok(Agreement::Doubt);
        }
        let is_like =
            |kind, site: Option<Span>| call.undefined() == Some((kind, site.map(|it| self.position(it))));
        let exact = match (&run.result, &call.result) {
            (Ok((expected, balls)), Ok(value)) => {
                let floor = if run.notes.is_extreme { UNDERFLOW } else { 0.0 };
                is_within(value, expected, balls, floor).then_some(Agreement::Value)
            }
            (Err(Stop::Undefined(kind, site)), _) => {
                is_like(*kind, *site).then_some(Agreement::Undefined(*kind))
            }
            (Ok(_), Err(_)) | (Err(Stop::OutOfFuel), _) => None,
        };
        if let Some(agreement) = exact.filter(|_| run.output == call.output) {
            return Ok(agreement);
        }
        let is_this_kink = |&(site, printed): &(Span, usize)| {
            is_like(UndefinedKind::Kink, Some(site)) && run.output[..printed] == call.output
        };
        if run.notes.fixed_kinks.iter().any(is_this_kink) {
            return Ok(Agreement::FixedKink);
        }
        let overflows = matches!(run.result, Err(Stop::Undefined(UndefinedKind::Overflow, _)))
            || matches!(call.undefined(), Some((UndefinedKind::Overflow, _)));
        if overflows && run.notes.is_extreme {
            return Ok(Agreement::Overflow);
        }
        Err(self.contrast(run, call))
    }

    fn contrast(&self, run: &Run, call: &Call) -> String {
        let expected = match &run.result {
            Ok((value, _)) => value.to_string(),
            Err(Stop::Undefined(kind, site)) => format!("{kind:?} at {:?}", site.map(|it| self.position(it))),
            Err(Stop::OutOfFuel) => "nothing".to_owned(),
        };
        let actual = match &call.result {
            Ok(value) => value.to_string(),
            Err(error) => {
                format!("{:?} at {:?}: {}", error.kind(), error.line().zip(error.column()), error.message())
            }
        };
        let [ours, theirs] = [&run.output, &call.output].map(|output| String::from_utf8_lossy(output));
        format!(
            "the interpreter prints {ours:?} and gives\n  {expected}\ncompiled code prints {theirs:?} and gives\n  {actual}"
        )
    }
}

impl Call {
    pub fn of(function: &Function, arguments: &[Value]) -> Self {
        let mut output = Vec::new();
        let counted = function.call_and_count(arguments, &mut output);
        let leaked = counted.as_ref().map_or(0, |(_, counters)| counters.audit.unwrap().live_objects);
        Self { result: counted.map(|(value, _)| value), output, leaked }
    }

    /// The kind, and the line and column.
    pub fn undefined(&self) -> Option<(UndefinedKind, Option<(usize, usize)>)> {
        let error = self.result.as_ref().err()?;
        let ErrorKind::Undefined(kind) = error.kind() else { return None };
        Some((kind, error.line().zip(error.column())))
    }
}

fn is_within(value: &Value, expected: &Value, balls: &[Ball], floor: f64) -> bool {
    let admits =
        |(x, ball): (f64, &Ball)| ball.admits(x) || !ball.is_exact() && (x - ball.centre).abs() < floor;
    value.map_reals(|_| 0.0) == expected.map_reals(|_| 0.0)
        && value.reals().into_iter().zip(balls).all(admits)
}
