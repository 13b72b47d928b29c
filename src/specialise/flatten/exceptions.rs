//! Records which checks raise which exceptions, and how an exception is written as text.
//!
//! A raise is flattened to a check, which is what it is where nothing catches it. Only the
//! [`ExceptionTable`] says that it is more.

use super::Flattener;
use crate::ir::core::build::Builder;
use crate::ir::core::layout::LayoutId;
use crate::ir::core::{Atom, Atoms, Constant, ConstantId, Fault, FaultId, HeapId, Op, Place, Runtime, Ty};
use crate::ir::first_order::{self, Program, TyId};
use crate::ir::typed::{DataId, Exceptions, Failure, STAMP, Standard, Type};
use crate::primitive::Primitive;
use crate::support::undefined::UndefinedKind;
use cranelift_entity::{EntityRef, EntitySet, PrimaryMap};
use rustc_hash::FxHashMap;

/// What a program that has values of type `exn` needs to raise and report them.
pub struct ExceptionTable {
    /// That of `exn`, which is always boxed.
    pub heap: HeapId,
    pub string: HeapId,
    pub checks: FxHashMap<FaultId, Raising>,
    cases: Vec<(String, Vec<Argument>)>,
}

/// What a failed check raises.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Raising {
    /// If it holds a string, that is this one, or else the check's last value.
    Standard(Standard, Option<String>),
    /// The check's value, which is one of these.
    Value(Exceptions),
    /// What a handler in the same function caught. The check's values are its kind and itself.
    Again,
}

/// One argument of an exception.
struct Argument {
    first_word: usize,
    words: Vec<Ty>,
    /// Unless it holds a function.
    layout: Option<LayoutId>,
}

/// How much of an exception is written.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Detail {
    /// As in OCaml: numbers and strings, and `_` for anything else.
    Scalars,
    Data,
}

/// The type `exn`, if the program has a value of it.
pub fn exception_type(program: &Program) -> Option<TyId> {
    let is_exception =
        |source| matches!(program.source_types[source], Type::Data(data, _) if data == DataId::exception());
    program.types.keys().find(|&ty| matches!(&program.types[ty], first_order::Ty::Data(data) if data.source.is_some_and(is_exception)))
}

fn holds_function(program: &Program, ty: TyId) -> bool {
    let (mut pending, mut seen) = (vec![ty], EntitySet::new());
    while let Some(ty) = pending.pop() {
        match &program.types[ty] {
            _ if !seen.insert(ty) => {}
            first_order::Ty::Data(data) => {
                if data.source.is_none_or(|source| matches!(program.source_types[source], Type::Arrow(..))) {
                    return true;
                }
                pending.extend(data.cases.iter().flatten());
            }
            first_order::Ty::Array { element, .. } => pending.push(*element),
            first_order::Ty::Int
            | first_order::Ty::Bool
            | first_order::Ty::Real
            | first_order::Ty::String => {}
        }
    }
    false
}

impl Flattener<'_> {
    pub(super) fn exception_table(&mut self) -> Option<ExceptionTable> {
        let (program, ty) = (self.program, exception_type(self.program)?);
        let (types, representation) = (program.types[ty].cases(), &self.representations[ty]);
        let mut cases = Vec::new();
        for (number, case) in program.source_types.data[DataId::exception()].cases.iter().enumerate() {
            let visible = (0..case.fields.len()).filter(|&index| case.fields[index].name != STAMP);
            let argument = |index: usize| Argument {
                first_word: representation.field(number, index).start,
                words: self.words(types[number][index]).to_vec(),
                layout: (!holds_function(program, types[number][index]))
                    .then(|| self.layouts.of(types[number][index])),
            };
            cases.push((case.name.clone(), visible.map(argument).collect()));
        }
        let string = self.representations[types[Standard::Failure.case()][0]].heap();
        Some(ExceptionTable { heap: representation.heap(), string, checks: FxHashMap::default(), cases })
    }

    /// A check that raises a standard exception, if it has one. See [`Raising::Standard`].
    pub(super) fn require(
        &mut self,
        Failure { kind, exception }: Failure,
        (message, payload): (&str, Option<String>),
        condition: Atom,
        values: &[Atom],
    ) {
        let raising = exception.map(|exception| Raising::Standard(exception, payload));
        self.raising_check(Fault { kind, message: message.to_owned() }, raising, condition, values);
    }

    pub(super) fn raise(&mut self, raising: Raising, values: &[Atom], ty: TyId) -> Atoms {
        let fault = Fault { kind: UndefinedKind::Failure, message: "an exception is raised".to_owned() };
        self.raising_check(fault, Some(raising), Atom::Int(0), values);
        self.placeholders(ty)
    }

    /// `failure` is a kind, a site and an exception.
    pub(super) fn reraise(&mut self, failure: &[Atom], ty: TyId) -> Atoms {
        let results = self.raise(Raising::Again, &[failure[0], failure[2]], ty);
        self.builder.stmts.last_mut().expect("a raise is a check").args[1] = failure[1];
        results
    }

    pub(super) fn raising_check(
        &mut self,
        fault: Fault,
        raising: Option<Raising>,
        condition: Atom,
        values: &[Atom],
    ) {
        let raising = raising.filter(|_| self.exceptions.is_some());
        let fault = FaultId::new(self.faults.insert_full((fault, raising.clone())).0);
        if let Some((table, raising)) = self.exceptions.as_mut().zip(raising) {
            table.checks.insert(fault, raising);
        }
        let site = self.site();
        self.builder.check(fault, condition, site, values);
    }

    pub(super) fn describe(&mut self, exception: Atom) -> Atom {
        let site = self.site();
        let table = self.exceptions.as_ref().expect("the operand is an exception");
        table.describe(&mut self.builder, &mut self.constants, Detail::Scalars, exception, site)
    }
}

type Constants = PrimaryMap<ConstantId, Constant>;

impl ExceptionTable {
    pub fn text(&self, builder: &mut Builder, constants: &mut Constants, text: &str) -> Atom {
        let constant = constants.push(Constant::String(text.as_bytes().into()));
        builder.value(Ty::Pointer(self.string), Op::Constant(self.string, constant), &[])
    }

    /// Whether one of these exceptions has a real or anything mutable in it, or may have.
    pub fn carries_data(&self, exceptions: Exceptions) -> bool {
        let cases =
            self.cases.iter().enumerate().filter(|&(case, _)| Exceptions::only(case).0 & exceptions.0 != 0);
        let mut words = cases.flat_map(|(_, (_, arguments))| arguments).flat_map(|argument| &argument.words);
        words.any(|&word| !matches!(word, Ty::Int | Ty::Tag) && word != Ty::Pointer(self.string))
    }

    /// Writes the code that makes a string such as `Found(1, "x")`.
    pub fn describe(
        &self,
        builder: &mut Builder,
        constants: &mut Constants,
        detail: Detail,
        exception: Atom,
        site: Atom,
    ) -> Atom {
        let string = Ty::Pointer(self.string);
        let mut arms = Vec::new();
        for (case, (name, arguments)) in (0..).zip(&self.cases) {
            arms.push(builder.block(&[], |builder, _| {
                let opening = if arguments.is_empty() { name.clone() } else { format!("{name}(") };
                let mut text = self.text(builder, constants, &opening);
                for (position, argument) in arguments.iter().enumerate() {
                    let place = |word: usize| Place {
                        heap: self.heap,
                        case,
                        field: (argument.first_word + word) as u32,
                    };
                    let load = |(word, &ty)| builder.value(ty, Op::Load(place(word)), &[exception]);
                    let words: Atoms = argument.words.iter().enumerate().map(load).chain([site]).collect();
                    let shown = self.argument(builder, constants, detail, argument, &words);
                    let after = self.text(
                        builder,
                        constants,
                        if position + 1 == arguments.len() { ")" } else { ", " },
                    );
                    for piece in [shown, after] {
                        text = builder.value(string, Op::Runtime(Runtime::Concat), &[text, piece]);
                    }
                }
                [text][..].into()
            }));
        }
        let case = builder.value(Ty::Int, Op::CaseOf(self.heap), &[exception]);
        builder.nest(&[string], Op::Switch((0..arms.len() as i64 - 1).collect()), &[case], arms)[0]
    }

    /// `sited` is its words and then a site.
    fn argument(
        &self,
        builder: &mut Builder,
        constants: &mut Constants,
        detail: Detail,
        argument: &Argument,
        sited: &[Atom],
    ) -> Atom {
        let string = Ty::Pointer(self.string);
        match (argument.layout, &argument.words[..], detail) {
            (Some(layout), [Ty::Real], _) => {
                let spell =
                    if detail == Detail::Data { Runtime::Show(layout) } else { Runtime::StringOfReal };
                let is_number = builder.primitive(Primitive::Ordered, &[sited[0]; 2]);
                let number = |builder: &mut Builder| builder.values(&[string], Op::Runtime(spell), sited);
                builder.branch(&[string], is_number, number, |builder| {
                    [self.text(builder, constants, "nan")][..].into()
                })[0]
            }
            (Some(_), [Ty::Int | Ty::Tag], Detail::Scalars) => {
                let conversion = self.text(builder, constants, "%d");
                builder.value(string, Op::Runtime(Runtime::FormatInt), &[conversion, sited[0]])
            }
            (Some(layout), words, _) if detail == Detail::Data || words == [string] => {
                builder.value(string, Op::Runtime(Runtime::Show(layout)), sited)
            }
            (_, _, _) => self.text(builder, constants, "_"),
        }
    }
}
