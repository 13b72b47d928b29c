//! Exceptions and `attempt`. A raise stops the run as undefined, and a handler starts it again.

use super::value::{Head, Value};
use super::{Flow, Machine, Stop};
use crate::ir::typed::{Case, DataId, Failure, STAMP, Standard};
use crate::support::source::Span;
use crate::support::undefined::{Kinks, UndefinedKind};
use mljit_runtime::format::string_of_float;

/// What a handler needs to know of an undefined result, beyond its kind.
#[derive(Clone)]
pub enum Cause<'p> {
    Raised(Value<'p>),
    /// An operand is on the edge of its domain.
    Edge {
        varies: bool,
    },
    /// Differentiated code wrote to what was made outside it.
    OutsideWrite,
    Other,
}

impl<'p> Machine<'p> {
    /// `text` is what its exception holds, if that holds a string.
    pub(super) fn fail<T>(
        &mut self,
        Failure { kind, exception }: Failure,
        text: &[u8],
        site: Span,
    ) -> Flow<T> {
        let Some(exception) = exception else { return self.undefined(kind, site) };
        let fields = match exception {
            Standard::NotFound | Standard::DivisionByZero => Vec::new(),
            Standard::Failure | Standard::InvalidArgument => vec![Value::String(text.into())],
            Standard::MatchFailure | Standard::AssertFailure => {
                let file = &self.sources[site.file];
                let before = &file.text[..site.start as usize];
                let column = before.len() - before.rfind('\n').map_or(0, |at| at + 1);
                let numbers = [before.matches('\n').count() + 1, column].map(|n| Value::Int(n as i64));
                let place = [Value::String(file.name.as_bytes().into())].into_iter().chain(numbers).collect();
                vec![self.make(Head::Tuple, place)]
            }
        };
        let raised = self.make(Head::Data(DataId::exception(), exception.case()), fields);
        self.stop(Cause::Raised(raised), kind, site)
    }

    /// Calls a function of `()`, and leaves the derivatives and mutings that it was stopped in.
    fn protected(&mut self, function: &Value<'p>, site: Span) -> Flow<Value<'p>> {
        let (depth, mutes) = (self.modes.len(), self.mutes);
        let result = self.apply(function.clone(), self.unit.clone(), site);
        self.modes.truncate(depth);
        self.mutes = mutes;
        result
    }

    pub(super) fn catch(&mut self, function: &Value<'p>, site: Span) -> Flow<Value<'p>> {
        let unit = self.unit.clone();
        let fields = match (self.protected(function, site), self.cause.clone()) {
            (Err(stop @ Stop::Undefined(..)), Cause::Raised(raised)) => {
                let origin = Value::Int(self.origins.len() as i64);
                self.origins.push(stop);
                vec![Value::Int(1), origin, self.outside_derivatives(&raised)?, unit]
            }
            (result, _) => vec![Value::Int(0), Value::Int(0), unit, result?],
        };
        Ok(self.make(Head::Tuple, fields))
    }

    /// An exception without the tangents of the derivatives that it has left.
    fn outside_derivatives(&mut self, raised: &Value<'p>) -> Flow<Value<'p>> {
        let depth = self.modes.len();
        if self.reals(raised)?.iter().all(|x| x.tag() <= depth) {
            return Ok(raised.clone());
        }
        let stripped = self.map(raised, &mut |mut x| {
            while x.tag() > depth {
                x = x.split(x.tag()).0;
            }
            x.clone()
        })?;
        if self.has_stamp(raised) {
            stripped.object().fields.borrow_mut()[0] = raised.field(0);
        }
        Ok(stripped)
    }

    fn declaration(&self, raised: &Value<'p>) -> &'p Case {
        let Head::Data(data, case) = raised.object().head else { panic!("an exception is a variant") };
        &self.program.types.data[data].cases[case]
    }

    fn has_stamp(&self, raised: &Value<'p>) -> bool {
        self.declaration(raised).fields.first().is_some_and(|field| field.name == STAMP)
    }

    pub(super) fn reraise(&mut self, origin: &Value<'p>, raised: &Value<'p>) -> Flow<Value<'p>> {
        self.cause = Cause::Raised(raised.clone());
        Err(self.origins[origin.int() as usize])
    }

    pub(super) fn attempt(&mut self, function: &Value<'p>, site: Span) -> Flow<Value<'p>> {
        let fixed_kinks = self.notes.fixed_kinks.len();
        let result = self.protected(function, site);
        if self.modes.is_empty() {
            // A compiler may find a kink or an overflow where this did not, and would catch it here.
            self.notes.is_in_doubt |= self.notes.fixed_kinks.len() > fixed_kinks || self.notes.is_extreme;
            self.notes.caught_a_kink |= matches!(result, Err(Stop::Undefined(UndefinedKind::Kink, _)))
                || result.is_err() && matches!(self.cause, Cause::Edge { .. });
        }
        let Err(Stop::Undefined(kind, Some(site))) = result else {
            return result.map(|value| self.make(Head::Tuple, vec![Value::Int(0), value]));
        };
        if !self.modes.is_empty() {
            match (kind, &self.cause, self.kinks) {
                (UndefinedKind::Kink | UndefinedKind::Overflow, _, _) | (_, Cause::OutsideWrite, _) => {
                    return result;
                }
                (_, &Cause::Edge { varies }, Kinks::Allow) => self.notes.is_not_the_derivative |= varies,
                (_, Cause::Edge { varies: false }, Kinks::Report) => {
                    self.notes.fixed_kinks.push((site, self.output.len()))
                }
                (_, Cause::Edge { .. }, _) => return self.undefined(UndefinedKind::Kink, site),
                (_, Cause::Raised(_) | Cause::Other, _) => {}
            }
        }
        Ok(self.make(Head::Tuple, vec![Value::Int(1), self.unit.clone()]))
    }

    /// As `Printexc.to_string`.
    pub(super) fn describe(&mut self, raised: &Value<'p>, site: Span) -> Flow<String> {
        let (name, mut texts) = (&self.declaration(raised).name, Vec::new());
        for field in raised.object().fields.borrow().iter().skip(self.has_stamp(raised).into()) {
            texts.push(match field {
                Value::Int(_) | Value::Bool(_) => field.int().to_string(),
                Value::Real(_) => {
                    String::from_utf8_lossy(&self.spell(field, |x| string_of_float(x).into_bytes(), site)?)
                        .into()
                }
                Value::String(_) => self.show(field, site)?,
                Value::Object(_) | Value::Closure(..) => "_".to_owned(),
            });
        }
        Ok(if texts.is_empty() { name.clone() } else { format!("{name}({})", texts.join(", ")) })
    }
}
