//! The checker refuses each kind of broken program, and says why.

use super::build::{Builder, atoms};
use super::layout::LayoutId;
use super::{
    Ad, Atom, Atoms, Channel, FuncId, Heap, HeapId, Kernel, Linear, Op, Place, Program, Stage, Stmt, Tape,
    Ty, Write, check,
};
use crate::primitive::Primitive;
use cranelift_entity::PrimaryMap;

/// The parameters of the function under test. It has the last two only when linearised.
#[derive(Clone, Copy)]
struct Given {
    int: Atom,
    real: Atom,
    array: Atom,
    vect: Atom,
    shadow: Atom,
}

fn reals() -> HeapId {
    HeapId::from_u32(0)
}

fn element() -> Place {
    Place { heap: reals(), case: 0, field: 0 }
}

/// It carries an int and a real.
fn push() -> Op {
    Op::Push(Tape(0), Channel::from_u32(0))
}

fn verdict(stage: Stage, body: impl FnOnce(&mut Builder, Given)) -> Result<(), String> {
    let types = [Ty::Int, Ty::Real, Ty::Pointer(reals()), Ty::Vect, Ty::Shadow(reals())];
    let mut builder = Builder::default();
    let params = builder.fresh(&types[..if stage == Stage::Linearised { 5 } else { 3 }]);
    let [int, real, array, vect, shadow] =
        std::array::from_fn(|at| atoms(&params).get(at).copied().unwrap_or(Atom::Int(0)));
    body(&mut builder, Given { int, real, array, vect, shadow });
    check(&Program {
        stage,
        functions: PrimaryMap::from_iter([builder.finish(
            "test".to_owned(),
            params,
            Vec::new(),
            Atoms::new(),
        )]),
        entry: FuncId::from_u32(0),
        heaps: PrimaryMap::from_iter([Heap::Array(vec![Ty::Real])]),
        globals: PrimaryMap::new(),
        constants: PrimaryMap::new(),
        faults: PrimaryMap::new(),
        channels: PrimaryMap::from_iter([vec![Ty::Int, Ty::Real]]),
        sites: Vec::new(),
        origins: Vec::new(),
        layouts: PrimaryMap::new(),
        parameters: Vec::new(),
        result: LayoutId::from_u32(0),
    })
}

#[track_caller]
fn assert_refused(stage: Stage, reason: &str, body: impl FnOnce(&mut Builder, Given)) {
    let problem = verdict(stage, body).unwrap_err();
    assert!(problem.contains(reason), "{problem}");
}

fn linear(builder: &mut Builder, op: Linear, args: &[Atom]) -> Atom {
    builder.value(Ty::Vect, Op::Ad(Ad::Linear(op)), args)
}

#[test]
fn a_linear_program_is_accepted() {
    let accepted = verdict(Stage::Linearised, |builder, given| {
        let loaded = builder.value(Ty::Vect, Op::Load(element()), &[given.shadow, given.int]);
        let scaled = linear(builder, Linear::Scale, &[loaded, given.real]);
        let sum = linear(builder, Linear::Add, &[scaled, given.vect]);
        builder.effect(Op::AddTo(element()), &[given.shadow, given.int, sum]);
        builder.effect(Op::Store(element(), Write::Overwrite), &[given.shadow, given.int, Atom::real(0.0)]);
        builder.effect(push(), &[given.int, given.real, given.int, given.real]);
    });
    assert_eq!(accepted, Ok(()));
}

#[test]
fn what_is_not_linear_is_refused() {
    let refused = |reason, body: fn(&mut Builder, Given)| assert_refused(Stage::Linearised, reason, body);
    refused("is not of type real", |builder, it| _ = linear(builder, Linear::Scale, &[it.vect, it.vect]));
    refused("is not of type vect", |builder, it| _ = linear(builder, Linear::Add, &[it.vect, it.real]));
    refused("is not of type vect", |builder, it| {
        _ = linear(builder, Linear::Add, &[it.vect, Atom::real(1.0)])
    });
    refused("is not of type real", |builder, it| _ = builder.primitive(Primitive::Sin, &[it.vect]));
    refused("bound to vect", |builder, it| {
        _ = builder.value(Ty::Real, Op::Load(element()), &[it.shadow, it.int])
    });
    refused("is not of type real", |builder, it| {
        builder.effect(Op::AddTo(element()), &[it.array, it.int, it.vect])
    });
    refused("is not of type vect", |builder, it| {
        builder.effect(Op::AddTo(element()), &[it.shadow, it.int, it.real])
    });
    refused("is not linear", |builder, it| {
        let matrix = [it.shadow, it.int, it.int, it.int];
        builder.effect(Op::Kernel(Kernel::Product(reals())), &[&[it.int; 3][..], &matrix.repeat(3)].concat());
    });
}

#[test]
fn what_belongs_to_another_stage_is_refused() {
    let partial = |builder: &mut Builder, it: Given| {
        _ = builder.value(Ty::Real, Op::Ad(Ad::Partial(Primitive::Log)), &[it.real, it.int])
    };
    assert_eq!(verdict(Stage::Unguarded, partial), Ok(()));
    assert_refused(Stage::Guarded, "does not belong", partial);
    assert_refused(Stage::Differentiated, "does not belong", |builder, _| {
        _ = linear(builder, Linear::Negate, &[Atom::real(0.0)])
    });
    assert_refused(Stage::Guarded, "does not belong", |builder, it| {
        builder.effect(Op::Kernel(Kernel::Exp), &[it.int, it.array, it.int])
    });
    assert_refused(Stage::Guarded, "is a tangent", |builder, it| {
        builder.value(Ty::Shadow(reals()), Op::NewArray(reals(), super::Fill::Zero), &[it.int]);
    });
}

#[test]
fn a_push_or_a_pop_must_fit_its_channel() {
    assert_refused(Stage::Guarded, "is not of type int", |builder, it| {
        builder.effect(push(), &[it.real, it.int])
    });
    assert_refused(Stage::Guarded, "carries 2 at a time", |builder, it| builder.effect(push(), &[it.int]));
    assert_refused(Stage::Guarded, "bound to int", |builder, _| {
        _ = builder.values(&[Ty::Real; 2], Op::Pop(Tape(0), Channel::from_u32(0)), &[])
    });
    assert_refused(Stage::Guarded, "no such channel", |builder, it| {
        builder.effect(Op::Push(Tape(0), Channel::from_u32(1)), &[it.int])
    });
}

#[test]
fn a_variable_is_bound_once_and_used_in_its_scope() {
    assert_refused(Stage::Guarded, "bound twice", |builder, it| {
        builder.stmts.push(Stmt::new(it.real.var().as_slice(), Op::Primitive(Primitive::Sin), &[it.real]));
    });
    assert_refused(Stage::Guarded, "not in scope", |builder, it| {
        let mut inner = it.real;
        builder.when(it.int, |builder| inner = builder.primitive(Primitive::Sin, &[it.real]));
        builder.primitive(Primitive::Cos, &[inner]);
    });
}
