//! The builtins that take no derivative: comparison, arrays, failure and text.

use super::value::{Head, Value};
use super::{Cause, Environment, Flow, Machine, Mode};
use crate::ir::typed::{Builtin, Failure, Form, Standard, Type, TypeId, split_requirement};
use crate::primitive::Comparison;
use crate::support::source::Span;
use crate::support::undefined::UndefinedKind;
use mljit_runtime::format::{Conversion, string_of_float};
use std::cmp::Ordering;
use std::rc::Rc;

impl<'p> Machine<'p> {
    /// `ty` is the type of the result.
    pub(super) fn builtin(
        &mut self,
        builtin: Builtin,
        args: &[Value<'p>],
        ty: TypeId,
        environment: &Environment<'p>,
        site: Span,
    ) -> Flow<Value<'p>> {
        let text = |bytes: &[u8]| Value::String(bytes.into());
        Ok(match builtin {
            Builtin::Overloaded { real, .. } if matches!(args[0], Value::Real(_)) => {
                self.primitive(real, args, site)?
            }
            Builtin::Primitive(primitive) | Builtin::Overloaded { int: primitive, .. } => {
                let result = self.primitive(primitive, args, site)?;
                if self.program.types[ty] == Type::Bool { result.is_true().into() } else { result }
            }
            Builtin::Zero if self.is_int(ty, environment) => Value::Int(0),
            Builtin::Zero => Value::Real(0.0.into()),
            Builtin::Relation(relation) => holds(relation, self.compare(&args[0], &args[1], site)?).into(),
            Builtin::Compare => Value::Int(self.compare(&args[0], &args[1], site)? as i64),

            Builtin::Length => Value::Int(args[0].object().fields.borrow().len() as i64),
            Builtin::Get => args[0].field(self.index(args, site)?),
            Builtin::GetUnchecked => args[0].field(args[1].int() as usize),
            Builtin::Set => {
                let index = self.index(args, site)?;
                self.write(&args[0], index, args[2].clone(), site)?
            }
            Builtin::Allocate => {
                self.spend(args[0].int() as usize)?;
                self.make(Head::Array, vec![self.unit.clone(); args[0].int() as usize])
            }
            Builtin::Initialise => {
                args[0].object().fields.borrow_mut()[args[1].int() as usize] = args[2].clone();
                self.unit.clone()
            }

            Builtin::Require(_) if args[0].is_true() => self.unit.clone(),
            Builtin::Require(failure) => {
                let (_, payload) = split_requirement(&String::from_utf8_lossy(args[1].bytes()));
                return self.fail(failure, payload.as_bytes(), site);
            }
            Builtin::Fail(failure) => return self.fail(failure, args[args.len() - 1].bytes(), site),
            Builtin::Raise => return self.stop(Cause::Raised(args[0].clone()), UndefinedKind::Failure, site),
            Builtin::Catch(_) => self.catch(&args[0], site)?,
            Builtin::Reraise => return self.reraise(&args[1], &args[2]),
            Builtin::Attempt => self.attempt(&args[0], site)?,
            Builtin::Describe => text(self.describe(&args[0], site)?.as_bytes()),
            Builtin::Identical => match args {
                [Value::Object(a), Value::Object(b)] => Rc::ptr_eq(a, b).into(),
                [Value::Int(a), Value::Int(b)] => (a == b).into(),
                _ => false.into(),
            },
            Builtin::Same => self.same(&args[0], &args[1], site)?.into(),
            Builtin::Placeholder => self.unit.clone(),
            Builtin::SwapRegion => {
                Value::Int(std::mem::replace(&mut self.region, args[0].int() as usize) as i64)
            }
            Builtin::InRegion => (args[0].object().birth >= self.region).into(),

            Builtin::Concat => {
                self.spend(args[0].bytes().len() + args[1].bytes().len())?;
                text(&[args[0].bytes(), args[1].bytes()].concat())
            }
            Builtin::StringLength => Value::Int(args[0].bytes().len() as i64),
            Builtin::ByteAt => Value::Int(args[0].bytes()[args[1].int() as usize].into()),
            Builtin::Pack => {
                self.spend(args[2].int() as usize)?;
                text(&args[0].chars()[args[1].int() as usize..][..args[2].int() as usize])
            }
            Builtin::Format => text(&self.format(Conversion::parse(args[0].bytes()), &args[1], site)?),
            Builtin::StringOfReal => {
                text(&self.spell(&args[0], |x| string_of_float(x).into_bytes(), site)?)
            }
            Builtin::Show => text(self.show(&args[0], site)?.as_bytes()),
            Builtin::Foreign(_) => panic!("the interpreter's programs have no host"),
            Builtin::Service(service) => self.serve(service, args),
            Builtin::Hash => {
                Value::Int(self.hash(args[0].int().cast_unsigned(), args[1].int(), &args[2]).cast_signed())
            }
            Builtin::Mute => {
                self.mutes += args[0].int();
                self.unit.clone()
            }
            Builtin::Print if self.mutes > 0 => self.unit.clone(),
            Builtin::Print => {
                self.output.extend(args[0].bytes());
                self.unit.clone()
            }
            Builtin::Flush => self.unit.clone(),

            Builtin::Jvp => self.jvp(&args[0], &args[1], &args[2], site)?,
            Builtin::Vjp => self.vjp(&args[0], &args[1], &args[2], site)?,
            Builtin::JacobianColumns => self.jacobian(Mode::Forward, &args[0], &args[1], site)?,
            Builtin::JacobianRows => self.jacobian(Mode::Reverse, &args[0], &args[1], site)?,
            Builtin::Nesting => Value::Int(self.modes.len() as i64),
            Builtin::StopGradient => self.stop_gradient(&args[0])?,
            Builtin::MatrixProduct => self.apply(args[0].clone(), args[1].clone(), site)?,
            Builtin::Checkpoint => self.isolated(&args[0], args[1].clone(), site)?,
            Builtin::Detached => {
                let outer = std::mem::replace(&mut self.detached, self.modes.len());
                let result = self.isolated(&args[0], args[1].clone(), site);
                self.detached = outer;
                result?
            }
            Builtin::WithGradient => Value::Real(self.with_gradient(&args[0], &args[1], &args[2], site)?),
        })
    }

    fn index(&mut self, args: &[Value<'p>], site: Span) -> Flow<usize> {
        match usize::try_from(args[1].int()) {
            Ok(index) if index < args[0].object().fields.borrow().len() => Ok(index),
            _ => self.fail(
                Failure::raising(Standard::InvalidArgument, UndefinedKind::Index),
                b"index out of bounds",
                site,
            ),
        }
    }

    pub(super) fn write(
        &mut self,
        place: &Value<'p>,
        index: usize,
        new: Value<'p>,
        site: Span,
    ) -> Flow<Value<'p>> {
        let object = place.object();
        if object.birth < self.region {
            self.notes.wrote_outside = true;
            return self.stop(Cause::OutsideWrite, UndefinedKind::Failure, site);
        }
        if matches!(new, Value::Object(_) | Value::Closure(..)) {
            self.perhaps_cyclic.push(object.clone());
        }
        object.fields.borrow_mut()[index] = new;
        Ok(self.unit.clone())
    }

    /// Only mutable data has an identity here. Other data is the same if its parts are.
    fn same(&mut self, left: &Value<'p>, right: &Value<'p>, site: Span) -> Flow<bool> {
        let (left, right) = match (left, right) {
            (Value::Object(left), Value::Object(right)) => (left, right),
            (Value::Closure(_, left, _), Value::Closure(_, right, _)) => {
                return Ok(std::ptr::eq(*left, *right));
            }
            _ => return Ok(self.compare(left, right, site)?.is_eq()),
        };
        let is_mutable = match left.head {
            Head::Data(data, case) => {
                self.program.types.data[data].cases[case].fields.iter().any(|it| it.mutable)
            }
            head => head == Head::Array,
        };
        if is_mutable || left.head != right.head || Rc::ptr_eq(left, right) {
            return Ok(Rc::ptr_eq(left, right));
        }
        let (ours, theirs) = (left.fields.borrow(), right.fields.borrow());
        ours.iter().zip(theirs.iter()).try_fold(true, |is_same, (left, right)| {
            Ok(is_same && self.nested(|this| this.same(left, right, site))?)
        })
    }

    /// OCaml's order: a constructor with no argument before one with, and a short array before a long.
    fn compare(&mut self, left: &Value<'p>, right: &Value<'p>, site: Span) -> Flow<Ordering> {
        let (left, right) = match (left, right) {
            (Value::Real(x), Value::Real(y)) => return self.compare_reals(x, y, site),
            (Value::String(left), Value::String(right)) => return Ok(left.cmp(right)),
            (Value::Object(left), Value::Object(right)) => (left, right),
            _ => return Ok(left.int().cmp(&right.int())),
        };
        if matches!(left.head, Head::Data(data, _) if self.program.types.data[data].form == Form::Bytes) {
            return Ok(left.fields.borrow()[0].chars().cmp(&right.fields.borrow()[0].chars()));
        }
        let rank = |head: Head, size: usize| match head {
            Head::Tuple | Head::Array => (true, size),
            Head::Data(_, case) => (size > 0, case),
        };
        let (ours, theirs) = (left.fields.borrow(), right.fields.borrow());
        let mut order = rank(left.head, ours.len()).cmp(&rank(right.head, theirs.len()));
        for (left, right) in ours.iter().zip(theirs.iter()) {
            if order.is_eq() {
                order = self.nested(|this| this.compare(left, right, site))?;
            }
        }
        Ok(order)
    }

    fn format(&mut self, conversion: Conversion, value: &Value<'p>, site: Span) -> Flow<Vec<u8>> {
        self.spend(conversion.padding())?;
        match value {
            Value::Real(_) => self.spell(value, |x| conversion.real(x), site),
            Value::String(bytes) => Ok(conversion.string(bytes)),
            _ => Ok(conversion.int(value.int())),
        }
    }

    pub(super) fn spell(
        &mut self,
        real: &Value<'p>,
        spell: impl Fn(f64) -> Vec<u8>,
        site: Span,
    ) -> Flow<Vec<u8>> {
        let ball = real.real().ball();
        if ball.centre.is_nan() {
            return self.undefined(UndefinedKind::Overflow, site);
        }
        let text = spell(ball.centre);
        self.notes.is_in_doubt |= ball.ends().iter().any(|&end| end.is_nan() || spell(end) != text);
        Ok(text)
    }

    pub(super) fn show(&mut self, value: &Value<'p>, site: Span) -> Flow<String> {
        let (value, balls) = self.export(value)?;
        if balls.iter().any(|ball| ball.centre.is_nan()) {
            return self.undefined(UndefinedKind::Overflow, site);
        }
        self.notes.is_in_doubt |= balls.iter().any(|ball| !ball.is_exact());
        Ok(value.to_string())
    }
}

fn holds(relation: Comparison, order: Ordering) -> bool {
    match relation {
        Comparison::Equal => order.is_eq(),
        Comparison::NotEqual => order.is_ne(),
        Comparison::Less => order.is_lt(),
        Comparison::LessEqual => order.is_le(),
        Comparison::Greater => order.is_gt(),
        Comparison::GreaterEqual => order.is_ge(),
    }
}
