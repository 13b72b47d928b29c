//! `try`. A failure is the kind and the site to report if nothing catches it, and the exception.
//!
//! Note [Rehearsals]
//! A derivative has no way to give a failure in place of its result. So when one may come out of it,
//! its function is first *rehearsed*: run for its value alone, with the checks that it has under the
//! derivative. Such a function writes to nothing outside itself, so if the rehearsal succeeds then
//! the derivative does. A rehearsal is an ordinary call to the derivatives around it, which therefore
//! follow the reals in an exception.

use super::exits::Test;
use super::report::kind_code;
use super::unwind::{Classes, Rules, Unwinder, unwind, uses};
use crate::ir::core::build::atoms;
use crate::ir::core::{Ad, Atom, Atoms, FuncId, Handler, Op, Program, Stmt, Ty};
use crate::ir::typed::{Exceptions, Standard};
use crate::primitive::Primitive;
use crate::specialise::{ExceptionTable, Raising};
use crate::support::source::Sources;
use crate::support::undefined::UndefinedKind;

/// Removes every `try`. The raises that none of them may catch are left as checks.
pub fn catch_exceptions(program: &mut Program, table: &ExceptionTable, sources: &Sources) {
    if uses(program, |op| matches!(op, Op::Ad(Ad::Handle(Handler::Try(_), _)))) {
        unwind(program, Try { table, sources });
    }
}

struct Try<'a> {
    table: &'a ExceptionTable,
    sources: &'a Sources,
}

fn class(exception: Standard) -> Classes {
    Exceptions::only(exception.case()).0
}

impl Rules for Try<'_> {
    fn failure(&self) -> Vec<Ty> {
        vec![Ty::Int, Ty::Int, Ty::Pointer(self.table.heap)]
    }

    fn classes(&self, _: &Program, stmt: &Stmt, inner: Classes) -> Classes {
        match stmt.op {
            Op::Check(fault) => match self.table.checks.get(&fault) {
                Some(Raising::Standard(exception, _)) => class(*exception),
                Some(Raising::Value(exceptions)) => exceptions.0,
                // The handler that caught it has passed on its classes.
                Some(Raising::Again) | None => 0,
            },
            Op::Ad(Ad::Partial(Primitive::IntDivide | Primitive::IntRemainder)) if !matches!(stmt.args[1], Atom::Int(divisor) if divisor != 0) => {
                class(Standard::DivisionByZero)
            }
            Op::Ad(Ad::Handle(Handler::Attempt, _)) => 0,
            _ => inner,
        }
    }

    fn rewrite(this: &mut Unwinder<Self>, stmt: &Stmt) -> bool {
        let is_caught = this.rules.classes(this.program, stmt, 0) & this.caught != 0;
        let may_fail = stmt.op.callees().iter().any(|&callee| this.returns_failures(callee, this.caught));
        match stmt.op {
            Op::Ad(Ad::Handle(Handler::Try(caught), function)) => {
                this.handle(stmt, function, this.caught | caught.0)
            }
            Op::Check(fault) => match this.rules.table.checks.get(&fault) {
                Some(Raising::Again) if this.caught != 0 => {
                    this.exit(Test::Unless(stmt.args[0]), |_| {
                        [stmt.args[2], stmt.args[1], stmt.args[3]].into()
                    });
                }
                Some(raising) if is_caught => this.raise(stmt, this.program.faults[fault].kind, raising),
                Some(_) | None => return false,
            },
            Op::Ad(Ad::Partial(division)) if is_caught => {
                let exception = Atom::Immediate(Standard::DivisionByZero.case() as u32);
                let failure = [kind_code(UndefinedKind::Domain), stmt.args[2], exception];
                let is_defined =
                    this.builder.primitive(Primitive::IntNotEqual, &[stmt.args[1], Atom::Int(0)]);
                this.exit(Test::Unless(is_defined), |_| failure.into());
                this.builder.stmts.push(Stmt::new(&stmt.outs, Op::Primitive(division), &stmt.args[..2]));
            }
            Op::Ad(Ad::Derive { function, captures, .. }) if may_fail => this.replace(stmt, |this| {
                let given = &stmt.args[..this.program.functions[function].body.params.len()];
                let args = [given, &stmt.args[stmt.args.len() - 1..]].concat();
                this.run(function, |function| Op::Ad(Ad::Rehearse { function, captures }), &args);
                this.after_rehearsal(stmt, &stmt.args)
            }),
            Op::Ad(Ad::WithGradient { value, gradient, captures }) if may_fail => {
                this.replace(stmt, |this| this.with_gradient(stmt, [value, gradient], captures as usize));
            }
            Op::Ad(Ad::Detached(function))
                if may_fail && this.rules.table.carries_data(Exceptions(this.caught)) =>
            {
                this.detached(stmt, function);
            }
            _ => return false,
        }
        true
    }
}

impl Unwinder<'_, Try<'_>> {
    fn raise(&mut self, check: &Stmt, kind: UndefinedKind, raising: &Raising) {
        let (site, last) = (check.args[1], check.args[check.args.len() - 1]);
        self.exit(Test::Unless(check.args[0]), |this| {
            let exception = match raising {
                Raising::Standard(exception, text) => this.standard(*exception, text.as_deref(), last, site),
                Raising::Value(_) | Raising::Again => last,
            };
            [kind_code(kind), site, exception].into()
        });
    }

    /// Any string that it holds is `text`, or else `string`.
    fn standard(&mut self, exception: Standard, text: Option<&str>, string: Atom, site: Atom) -> Atom {
        let (Try { table, sources }, case) = (&self.rules, exception.case() as u32);
        let mut literal = |text: &str| table.text(&mut self.builder, &mut self.program.constants, text);
        let fields = match exception {
            Standard::NotFound | Standard::DivisionByZero => return Atom::Immediate(case),
            Standard::Failure | Standard::InvalidArgument => vec![text.map_or(string, literal)],
            Standard::MatchFailure | Standard::AssertFailure => {
                let index = if let Atom::Int(index) = site { usize::try_from(index).ok() } else { None };
                let span = index.map(|index| self.program.sites[index]);
                let (name, before) = span.map_or(("", ""), |span| {
                    (&sources[span.file].name, &sources[span.file].text[..span.start as usize])
                });
                // As in OCaml, the column counts bytes from 0.
                let (line, column) =
                    before.split('\n').fold((0, 0), |(line, _), text| (line + 1, text.len()));
                vec![literal(name), Atom::Int(line), Atom::Int(column as i64)]
            }
        };
        self.builder.value(Ty::Pointer(table.heap), Op::New(table.heap, case), &fields)
    }

    /// The gradient runs only if the argument varies. See Note [Rehearsals].
    fn with_gradient(&mut self, stmt: &Stmt, [value, gradient]: [FuncId; 2], captures: usize) -> Atoms {
        let detached = |function| Op::Ad(Ad::Detached(function));
        let result = self.run(value, detached, &stmt.args);
        let fixed = self.enclose(|_| result);
        let varying = self.enclose(|this| {
            if this.returns_failures(gradient, this.caught) {
                this.run(gradient, detached, &stmt.args);
            }
            this.after_rehearsal(stmt, &stmt.args)
        });
        let varies = self.builder.value(Ty::Int, Op::Ad(Ad::Varies), &stmt.args[captures..]);
        let outs = self.builder.fresh(&self.builder.types_of(&stmt.outs));
        self.nest(Stmt::new(&outs, Op::Switch([0].into()), &[varies]), vec![fixed, varying]);
        atoms(&outs)
    }

    /// No derivative sees what a detached call raises, so the exception is made again in plain sight.
    fn detached(&mut self, stmt: &Stmt, function: FuncId) {
        let types = [&self.failure[..], &self.program.functions[function].results].concat();
        let variant = self.variant(function, self.caught);
        let first = self.builder.values(&types, Op::Ad(Ad::Detached(variant)), &stmt.args);
        self.exit(Test::If(first[0]), |this| {
            let second = this.muted(&types, Op::Call(variant), &stmt.args[..stmt.args.len() - 1]);
            [first[0], first[1], second[2]].into()
        });
        self.bind(&stmt.outs, &first[self.failure.len()..]);
    }
}
