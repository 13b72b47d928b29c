//! Expands builtins into Core, with their checks.

use super::Flattener;
use super::compare::Question;
use crate::ir::core::{
    Ad, Atom, Atoms, Fault, Fill, FuncId, Handler, Matrix, Op, Product, Runtime, Ty, Write,
};
use crate::ir::first_order::{Operator, TyId, Var};
use crate::ir::typed::{Builtin, Failure, Standard};
use crate::primitive::Primitive;
use crate::support::undefined::UndefinedKind;

impl Flattener<'_> {
    pub(super) fn check(&mut self, kind: UndefinedKind, message: &str, condition: Atom, values: &[Atom]) {
        self.raising_check(Fault { kind, message: message.to_owned() }, None, condition, values);
    }

    pub(super) fn primitive(&mut self, primitive: Primitive, operands: &[Atom]) -> Atom {
        let may_fail = primitive.is_partial() || (self.traps_overflow && primitive.row().slopes.is_some());
        if !may_fail {
            return self.builder.primitive(primitive, operands);
        }
        let args = self.sited(operands);
        self.builder.value(primitive.row().result.into(), Op::Ad(Ad::Partial(primitive)), &args)
    }

    fn matrix_product(&mut self, words: &[Atom]) -> Atoms {
        let [rows, inner, columns, target, left, right] = words[..] else {
            panic!("a product takes three sizes and three arrays")
        };
        let heap =
            target.var().and_then(|var| self.builder.vars[var].heap()).expect("the target is an array");
        let [target, left, right] = [(target, columns), (left, inner), (right, columns)]
            .map(|(array, width)| Matrix::row_major(array, width));
        self.builder.stmts.push(Product { rows, inner, columns, target, left, right }.stmt(heap));
        Atoms::new()
    }

    /// `words` are those of `args`, and `ty` is the type of the result.
    pub(super) fn builtin(&mut self, builtin: Builtin, args: &[Var], words: &[Atom], ty: TyId) -> Atoms {
        let (results, first) = (self.words(ty), self.ty(args[0]));
        let one = |word: Atom| Atoms::from_slice(&[word]);
        if let Builtin::Get | Builtin::Set = builtin {
            let length = self.builder.value(Ty::Int, Op::Length, &words[..1]);
            let in_range = self.builder.primitive(Primitive::InRange, &[words[1], length]);
            let texts = ("index {} is outside an array of length {}", Some("index out of bounds".to_owned()));
            let failure = Failure::raising(Standard::InvalidArgument, UndefinedKind::Index);
            self.require(failure, texts, in_range, &[words[1], length]);
        }
        match builtin {
            Builtin::Primitive(primitive) => one(self.primitive(primitive, words)),
            Builtin::Foreign(foreign) => {
                let args = self.sited(words);
                self.builder.values(results, Op::Runtime(Runtime::Foreign(foreign)), &args)
            }
            Builtin::Relation(relation) => one(self.relation(relation, first, words)),
            Builtin::Compare => one(self.compare(Question::Order, first, words)),
            Builtin::Length | Builtin::StringLength => self.builder.values(results, Op::Length, words),
            Builtin::Get | Builtin::GetUnchecked => {
                self.element(self.representations[first].heap(), words[0], words[1])
            }
            Builtin::Set | Builtin::Initialise => {
                let write = if builtin == Builtin::Set { Write::Overwrite } else { Write::Initialise };
                self.store(self.representations[first].heap(), 0, &words[..2], &words[2..], write);
                Atoms::new()
            }
            Builtin::MatrixProduct => self.matrix_product(words),
            Builtin::Allocate => self.builder.values(
                results,
                Op::NewArray(self.representations[ty].heap(), Fill::Unset),
                words,
            ),
            Builtin::Fail(failure) => {
                let strings = if self.exceptions.is_some() { words } else { &words[..1] };
                self.require(failure, ("{}", None), Atom::Int(0), strings);
                self.placeholders(ty)
            }
            Builtin::Reraise => self.reraise(words, ty),
            Builtin::Describe => one(self.describe(words[0])),
            Builtin::Identical if self.words(first).contains(&Ty::Real) => one(Atom::Int(0)),
            Builtin::Same | Builtin::Identical => one(self.same(first, words)),
            Builtin::Placeholder => self.placeholders(ty),
            Builtin::InRegion => self.builder.values(results, Op::InRegion, words),
            Builtin::SwapRegion => {
                let outer = self.builder.values(results, Op::EnterRegion, &[]);
                self.builder.effect(Op::LeaveRegion, words);
                outer
            }
            Builtin::Concat => self.host(Runtime::Concat, words, results),
            Builtin::ByteAt => self.host(Runtime::ByteAt, words, results),
            Builtin::Pack => self.host(Runtime::Pack, words, results),
            Builtin::Format => {
                let host = match self.words(self.ty(args[1]))[0] {
                    Ty::Int | Ty::Tag => Runtime::FormatInt,
                    Ty::Real | Ty::Vect | Ty::Pair => Runtime::FormatReal,
                    Ty::Pointer(_) | Ty::Shadow(_) => Runtime::FormatString,
                };
                self.host(host, words, results)
            }
            Builtin::StringOfReal => self.host(Runtime::StringOfReal, words, results),
            Builtin::Show => {
                let layout = self.layouts.of(first);
                self.host(Runtime::Show(layout), words, results)
            }
            Builtin::Print => self.host(Runtime::Print, words, results),
            Builtin::Service(service) => self.host(Runtime::Service(service), words, results),
            Builtin::Hash => one(self.hash([words[0], words[1]], self.ty(args[2]), &words[2..])),
            Builtin::Mute => self.host(Runtime::Mute, words, results),
            Builtin::Nesting => self.builder.values(results, Op::Ad(Ad::Nesting), &[]),
            Builtin::Flush => self.host(Runtime::Flush, words, results),
            Builtin::StopGradient => {
                let args = self.sited(words);
                self.builder.values(results, Op::Ad(Ad::StopGradient), &args)
            }
            Builtin::Overloaded { .. }
            | Builtin::Zero
            | Builtin::Require(_)
            | Builtin::Raise
            | Builtin::Catch(_)
            | Builtin::Attempt
            | Builtin::Jvp
            | Builtin::Vjp
            | Builtin::JacobianColumns
            | Builtin::JacobianRows
            | Builtin::Checkpoint
            | Builtin::Detached
            | Builtin::WithGradient => panic!("{builtin:?} is not in the first-order tree"),
        }
    }

    fn host(&mut self, host: Runtime, words: &[Atom], results: &[Ty]) -> Atoms {
        let can_meet_nan = matches!(host, Runtime::FormatReal | Runtime::StringOfReal | Runtime::Show(_));
        let args = if can_meet_nan { self.sited(words) } else { words.into() };
        self.builder.values(results, Op::Runtime(host), &args)
    }

    pub(super) fn operator(
        &mut self,
        operator: Operator,
        functions: &[FuncId],
        args: &[Var],
        ty: TyId,
    ) -> Atoms {
        // The functions take a site before the closures, so it is one more capture.
        let captures = 1 + self.operands(&args[..functions.len()]).len() as u32;
        let function = functions[0];
        let op = match operator {
            Operator::Derive(mode) => Ad::Derive { mode, function, captures },
            Operator::Checkpoint => Ad::Checkpoint(function),
            Operator::Catch(caught) => Ad::Handle(Handler::Try(caught), function),
            Operator::Attempt => Ad::Handle(Handler::Attempt, function),
            Operator::Detached => Ad::Detached(function),
            Operator::WithGradient => Ad::WithGradient { value: function, gradient: functions[1], captures },
        };
        let site = self.site();
        let words = [&[site][..], &self.operands(args), &[site]].concat();
        if !matches!(op, Ad::Derive { .. } | Ad::Handle(..)) {
            return self.builder.values(self.words(ty), Op::Ad(op), &words);
        }
        // The tuple of a result and a derivative or a failure may be boxed where none of them is.
        let parts = self.program.types[ty].cases()[0].iter().flat_map(|&part| self.words(part));
        let pair = self.builder.values(&parts.copied().collect::<Vec<_>>(), Op::Ad(op), &words);
        self.construct(ty, 0, &pair)
    }
}
