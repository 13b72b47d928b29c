//! Structural comparison, with a function for each type that needs one.
//!
//! The order is OCaml's: constructors without arguments come before those with, and a shorter array
//! before a longer one, though `bytes` are ordered as strings are. Parts are compared from left to right up to the first difference, and the
//! last by a tail call, so a list takes no stack. Reals are compared by the table's rows, which
//! bring their kinks with them. A comparison that would never end, of two cyclic values, is undefined.

use super::representation::Representations;
use super::{Flattener, Walk};
use crate::ir::core::build::atoms;
use crate::ir::core::cycles::Knots;
use crate::ir::core::layout::Storage;
use crate::ir::core::{self, Atom, Atoms, Block, Fault, FaultId, FuncId, HeapId, Op, Runtime};
use crate::ir::first_order::{Data, Program, Ty, TyId};
use crate::ir::typed::Form;
use crate::primitive::{Comparison, Primitive};
use crate::support::source::Author;
use crate::support::undefined::UndefinedKind;
use cranelift_entity::EntityRef;

const INT: &[core::Ty] = &[core::Ty::Int];
const EQUAL: Atom = Atom::Int(0);

/// What is asked of two values. Either answer is 0 exactly when they are equal.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Question {
    Difference,
    /// The same, but pointers are not followed.
    Identity,
    /// -1, 0 or 1.
    Order,
}

/// The types through which a pair of values can lead back to itself.
pub fn knots(program: &Program, all: &Representations) -> Knots {
    let holds = program.types.iter().flat_map(|(whole, ty)| {
        let element = if let Ty::Array { element, .. } = ty { Some(element) } else { None };
        ty.cases().iter().flatten().chain(element).map(move |part| (whole.index(), part.index()))
    });
    let mutable = |ty| match &program.types[TyId::new(ty)] {
        Ty::Data(data) if !data.is_mutable => None,
        Ty::Data(_) | Ty::Array { .. } => Some(all[TyId::new(ty)].heap()),
        Ty::Int | Ty::Bool | Ty::Real | Ty::String => None,
    };
    Knots::new(program.types.len(), holds.collect(), mutable, 2)
}

impl Flattener<'_> {
    /// `pair` has the words of one value and then those of the other, here and below.
    pub(super) fn relation(&mut self, relation: Comparison, ty: TyId, pair: &[Atom]) -> Atom {
        let (on_ints, on_reals, question) = match relation {
            Comparison::Equal => (Primitive::IntEqual, Primitive::Equal, Question::Difference),
            Comparison::NotEqual => (Primitive::IntNotEqual, Primitive::NotEqual, Question::Difference),
            Comparison::Less => (Primitive::IntLess, Primitive::Less, Question::Order),
            Comparison::LessEqual => (Primitive::IntLessEqual, Primitive::LessEqual, Question::Order),
            Comparison::Greater => (Primitive::IntGreater, Primitive::Greater, Question::Order),
            Comparison::GreaterEqual => {
                (Primitive::IntGreaterEqual, Primitive::GreaterEqual, Question::Order)
            }
        };
        if self.is_an_int(ty) {
            self.primitive(on_ints, pair)
        } else if self.words(ty) == [core::Ty::Real] {
            self.primitive(on_reals, pair)
        } else {
            let answer = self.compare(question, ty, pair);
            self.primitive(on_ints, &[answer, EQUAL])
        }
    }

    pub(super) fn same(&mut self, ty: TyId, pair: &[Atom]) -> Atom {
        match self.words(ty) {
            [core::Ty::Pointer(_)] => self.builder.value(core::Ty::Int, Op::Alias, pair),
            INT => self.primitive(Primitive::IntEqual, pair),
            _ => {
                let answer = self.compare(Question::Identity, ty, pair);
                self.primitive(Primitive::IntEqual, &[answer, EQUAL])
            }
        }
    }

    /// Whether values are one word, and ordered as that word is.
    fn is_an_int(&self, ty: TyId) -> bool {
        let is_enumeration = || self.program.types[ty].cases().iter().all(Vec::is_empty);
        self.words(ty) == INT || (self.words(ty) == [core::Ty::Tag] && is_enumeration())
    }

    pub(super) fn compare(&mut self, question: Question, ty: TyId, pair: &[Atom]) -> Atom {
        if pair.is_empty() {
            EQUAL
        } else if self.is_an_int(ty) {
            self.ints(question, [pair[0], pair[1]])
        } else if self.words(ty) == [core::Ty::Real] {
            self.scalars(question, [Primitive::NotEqual, Primitive::Less, Primitive::Greater], pair)
        } else if let (Question::Identity, [core::Ty::Pointer(_)]) = (question, self.words(ty)) {
            let is_same = self.same(ty, pair);
            self.builder.not(is_same)
        } else if let Ty::String = self.program.types[ty] {
            self.builder.value(core::Ty::Int, Op::Runtime(Runtime::CompareStrings), pair)
        } else {
            let function =
                self.program.functions.len() + self.walks.insert_full((ty, Walk::Compare(question))).0;
            let args = [&[self.site()], pair, &self.knots.arguments(ty.index(), &self.trail)].concat();
            self.builder.value(core::Ty::Int, Op::Call(FuncId::new(function)), &args)
        }
    }

    fn scalars(
        &mut self,
        question: Question,
        [differs, less, greater]: [Primitive; 3],
        pair: &[Atom],
    ) -> Atom {
        match question {
            Question::Difference | Question::Identity => self.primitive(differs, pair),
            Question::Order => {
                // The first test has made the checks for both.
                let (less, greater) = (self.primitive(less, pair), self.builder.primitive(greater, pair));
                self.builder.primitive(Primitive::IntSubtract, &[greater, less])
            }
        }
    }

    fn ints(&mut self, question: Question, pair: [Atom; 2]) -> Atom {
        self.scalars(question, [Primitive::IntNotEqual, Primitive::IntLess, Primitive::IntGreater], &pair)
    }

    pub(super) fn comparison_function(&mut self, ty: TyId, question: Question) -> core::Function {
        let mut params = self.begin(Author::Prelude);
        let sides = [self.builder.fresh(self.words(ty)), self.builder.fresh(self.words(ty))];
        let trail = self.builder.fresh(&self.knots.parameters(ty.index()));
        params.extend(sides.iter().flatten().chain(&trail).copied());
        let sides = sides.map(|side| atoms(&side));
        let message = "the values are cyclic, so their comparison never ends".to_owned();
        let fault = self.faults.insert_full((Fault { kind: UndefinedKind::Failure, message }, None)).0;
        let failure = (FaultId::new(fault), self.site());
        self.trail = self.knots.enter(&mut self.builder, ty.index(), atoms(&trail), &sides.concat(), failure);
        let answer = match (&self.program.types[ty], self.representations[ty].storage) {
            (Ty::Array { element, .. }, Storage::Boxed(heap)) => {
                self.arrays(question, heap, *element, sides.map(|side| side[0]))
            }
            (Ty::Data(data), _) if question == Question::Order && self.is_bytes(data) => {
                self.bytes(data.cases[0][0], sides.map(|side| side[0]))
            }
            (data, _) if data.cases().len() == 1 => self.fields(question, ty, 0, &sides),
            _ => self.variants(question, ty, &sides),
        };
        let name = if question == Question::Order { "compare" } else { "differ" };
        std::mem::take(&mut self.builder).finish(name.to_owned(), params, INT.to_vec(), [answer][..].into())
    }

    fn answering(&mut self, answer: impl FnOnce(&mut Self) -> Atom) -> Block {
        self.block(&[], |this, _| [answer(this)][..].into())
    }

    /// `first`, unless that finds no difference.
    fn or_else(&mut self, first: Atom, next: impl FnOnce(&mut Self) -> Atom) -> Atom {
        if first == EQUAL {
            return next(self);
        }
        let arms = vec![self.answering(next), self.answering(|_| first)];
        self.builder.nest(INT, Op::Switch([0].into()), &[first], arms)[0]
    }

    fn fields(&mut self, question: Question, ty: TyId, case: usize, sides: &[Atoms; 2]) -> Atom {
        let fields = self.program.types[ty].cases()[case].iter().enumerate();
        fields.fold(EQUAL, |answer, (index, &field)| {
            if self.words(field).is_empty() {
                return answer;
            }
            self.or_else(answer, |this| {
                let pair = sides.each_ref().map(|side| this.field(ty, side, case, index)).concat();
                this.compare(question, field, &pair)
            })
        })
    }

    fn variants(&mut self, question: Question, ty: TyId, sides: &[Atoms; 2]) -> Atom {
        let cases = self.program.types[ty].cases();
        let tags = sides.each_ref().map(|side| self.case(ty, side));
        let (bare, with_fields): (Vec<_>, Vec<_>) =
            (0..cases.len()).partition(|&case| cases[case].is_empty());
        let is_in_order = question != Question::Order || bare.iter().chain(&with_fields).is_sorted();
        let ranks = if is_in_order { tags } else { tags.map(|tag| self.rank(tag, &bare, cases.len())) };
        let by_case = self.ints(question, ranks);
        self.or_else(by_case, |this| {
            this.choose(tags[0], &with_fields, |this, case| {
                case.map_or(EQUAL, |case| this.fields(question, ty, case, sides))
            })
        })
    }

    /// A number that puts the `bare` cases before all others.
    fn rank(&mut self, tag: Atom, bare: &[usize], count: usize) -> Atom {
        self.choose(tag, bare, |_, case| case.map_or(tag, |case| Atom::Int(case as i64 - count as i64)))
    }

    /// A switch with an arm for each of `cases`, and one for all others.
    pub(super) fn choose(
        &mut self,
        tag: Atom,
        cases: &[usize],
        arm: impl Fn(&mut Self, Option<usize>) -> Atom,
    ) -> Atom {
        let arms = cases.iter().copied().map(Some).chain([None]);
        let arms = arms.map(|case| self.answering(|this| arm(this, case))).collect();
        self.builder.nest(INT, Op::Switch(cases.iter().map(|&case| case as i64).collect()), &[tag], arms)[0]
    }

    fn is_bytes(&self, data: &Data) -> bool {
        let declared = data.source.and_then(|source| self.program.source_types.declaration(source));
        declared.is_some_and(|declared| declared.form == Form::Bytes)
    }

    fn lengths(&mut self, arrays: [Atom; 2]) -> [Atom; 2] {
        arrays.map(|array| self.builder.value(core::Ty::Int, Op::Length, &[array]))
    }

    /// The order of the arrays, of type `ty`, that two `bytes` hold.
    fn bytes(&mut self, ty: TyId, arrays: [Atom; 2]) -> Atom {
        let Ty::Array { element, .. } = self.program.types[ty] else { panic!("bytes hold an array") };
        let lengths = self.lengths(arrays);
        let is_shorter = self.builder.primitive(Primitive::IntLess, &lengths);
        let common = self.choose(is_shorter, &[0], |_, case| lengths[usize::from(case.is_some())]);
        let by_prefix =
            self.elements(Question::Order, self.representations[ty].heap(), element, arrays, common);
        self.or_else(by_prefix, |this| this.ints(Question::Order, lengths))
    }

    fn arrays(&mut self, question: Question, heap: HeapId, element: TyId, arrays: [Atom; 2]) -> Atom {
        let lengths = self.lengths(arrays);
        let by_length = self.ints(question, lengths);
        self.or_else(by_length, |this| this.elements(question, heap, element, arrays, lengths[0]))
    }

    /// Compares the first `count` elements.
    fn elements(
        &mut self,
        question: Question,
        heap: HeapId,
        element: TyId,
        arrays: [Atom; 2],
        count: Atom,
    ) -> Atom {
        // The state is the next index and the latest answer.
        let state = [core::Ty::Int; 2];
        let turn = self.block(&state, |this, params| {
            let index = params[0];
            let is_past_end = this.builder.primitive(Primitive::IntGreaterEqual, &[index, count]);
            let answer = this.choose(is_past_end, &[0], |this, is_within| {
                is_within.map_or(EQUAL, |_| {
                    let pair = arrays.map(|array| this.element(heap, array, index)).concat();
                    this.compare(question, element, &pair)
                })
            });
            let is_over = this.builder.primitive(Primitive::Or, &[is_past_end, answer]);
            let next = this.builder.primitive(Primitive::IntAdd, &[index, Atom::Int(1)]);
            [this.builder.not(is_over), next, answer].into()
        });
        self.builder.nest(&state, Op::Loop, &[Atom::Int(0), EQUAL], vec![turn])[1]
    }
}
