//! What source programs cannot pin down: each primitive at awkward operands, and the conventions.

use super::{Options, compile};
use crate::exec::{Counters, Environment, Executable, Failure, Word};
use crate::ir::core::build::{Builder, atoms};
use crate::ir::core::layout::LayoutId;
use crate::ir::core::{self, Atom, Atoms, Channel, Constant, Direction, FuncId, Heap, Op, Runtime, Tape, Ty};
use crate::ir::low;
use crate::lower;
use crate::passes::{Driver, Passes};
use crate::primitive::{Code, Primitive, Scalar, Sort};
use cranelift_entity::PrimaryMap;
use mljit_runtime::{Limits, Shortage};
use std::io::{self, Write};
use std::panic::{AssertUnwindSafe, catch_unwind};

const INTS: [i64; 9] = [i64::MIN, -65, -1, 0, 1, 2, 7, 64, i64::MAX];
const REALS: [f64; 11] =
    [f64::NEG_INFINITY, -1e300, -2.5, -0.0, 0.0, 0.5, 1.5, 9.3e18, 1e300, f64::INFINITY, f64::NAN];

fn program() -> core::Program {
    core::Program {
        stage: core::Stage::Differentiated,
        channels: PrimaryMap::from_iter([vec![Ty::Int]]),
        origins: Vec::new(),
        functions: PrimaryMap::new(),
        entry: FuncId::from_u32(0),
        heaps: PrimaryMap::new(),
        globals: PrimaryMap::new(),
        constants: PrimaryMap::new(),
        faults: PrimaryMap::new(),
        sites: Vec::new(),
        layouts: PrimaryMap::new(),
        parameters: Vec::new(),
        result: LayoutId::from_u32(0),
    }
}

/// Adds a function, and makes it the entry.
fn define(
    program: &mut core::Program,
    params: &[Ty],
    results: &[Ty],
    body: impl FnOnce(&mut Builder, &[Atom]) -> Atoms,
) -> FuncId {
    let mut builder = Builder::default();
    let params = builder.fresh(params);
    let yields = body(&mut builder, &atoms(&params));
    program.entry =
        program.functions.push(builder.finish("test".to_owned(), params, results.to_vec(), yields));
    program.entry
}

fn build(program: &core::Program) -> Executable {
    core::check(program).unwrap();
    let lowered = lower::lower(program, &Driver::new(&Passes::default()));
    low::check(&lowered).unwrap();
    compile(&lowered, Options { optimise: true, schedule: true, verify: true, audit: true, polls: true })
        .unwrap()
}

fn word<'h>(scalar: &Scalar) -> Word<'h> {
    match *scalar {
        Scalar::Int(n) => Word::Int(n),
        Scalar::Real(x) => Word::Real(x),
    }
}

fn run_to(
    output: &mut dyn Write,
    executable: &Executable,
    args: &[Scalar],
) -> Result<(Vec<Scalar>, Counters), Failure> {
    let environment = Environment {
        limits: &Limits { memory: Some(1 << 20), ..Limits::default() },
        output,
        process: &crate::exec::Surroundings::default(),
        show: &|_, _, _| Ok(()),
        import: &|_, _, _, _| Ok(()),
    };
    let scalar = |word: &Word<'_>| match *word {
        Word::Int(n) => Scalar::Int(n),
        Word::Real(x) => Scalar::Real(x),
        Word::Immediate(_) | Word::Object(_) => panic!("not a scalar"),
    };
    executable.run(
        environment,
        |_, words| {
            words.extend(args.iter().map(word));
            Ok(())
        },
        |words| words.iter().map(scalar).collect(),
    )
}

fn run(executable: &Executable, args: &[Scalar]) -> Result<(Vec<Scalar>, Counters), Failure> {
    run_to(&mut io::sink(), executable, args)
}

#[test]
fn inline_primitives_agree_with_their_definitions_as_values_and_as_branches() {
    for &primitive in
        Primitive::ALL.iter().filter(|primitive| matches!(primitive.row().code, Code::Inline(_)))
    {
        let row = primitive.row();
        let params: Vec<Ty> = row.operands.iter().map(|&sort| sort.into()).collect();
        let mut program = program();
        define(&mut program, &params, &[row.result.into(), Ty::Int], |builder, args| {
            let value = builder.primitive(primitive, args);
            let condition = if row.result == Sort::Real { Atom::Int(0) } else { value };
            let constant = |n| move |_: &mut Builder| Atoms::from_elem(Atom::Int(n), 1);
            [value, builder.branch(&[Ty::Int], condition, constant(1), constant(0))[0]][..].into()
        });
        let executable = build(&program);
        let samples = |ty: Ty| {
            if ty == Ty::Real { REALS.map(Scalar::Real).to_vec() } else { INTS.map(Scalar::Int).to_vec() }
        };
        for first in samples(params[0]) {
            for last in samples(params[params.len() - 1]) {
                let args = &[first, last][..params.len()];
                let value = primitive.evaluate(args);
                let expected = vec![value, Scalar::Int(matches!(value, Scalar::Int(n) if n != 0).into())];
                // As text, a NaN equals itself and the zeros differ.
                let found = run(&executable, args).unwrap().0;
                assert_eq!(format!("{found:?}"), format!("{expected:?}"), "{} {args:?}", row.name);
            }
        }
    }
}

#[test]
fn a_tail_call_with_more_words_than_registers_takes_no_stack() {
    let state = [Ty::Int, Ty::Real].repeat(12);
    let mut program = program();
    let itself = program.functions.next_key();
    let params = [&[Ty::Int], &state[..]].concat();
    let rotate = define(&mut program, &params, &state, |builder, args| {
        let again = |builder: &mut Builder| {
            let count = builder.primitive(Primitive::IntSubtract, &[args[0], Atom::Int(1)]);
            builder.values(&state, Op::Call(itself), &[&[count], &args[3..], &args[1..3]].concat())
        };
        builder.branch(&state, args[0], again, |_| args[1..].into())
    });
    define(&mut program, &params, &state, |builder, args| builder.values(&state, Op::Call(rotate), args));
    let mut words: Vec<_> = (0..12).flat_map(|n| [Scalar::Int(n), Scalar::Real(n as f64)]).collect();
    let (results, _) = run(&build(&program), &[&[Scalar::Int(1_200_001)], &words[..]].concat()).unwrap();
    words.rotate_left(2);
    assert_eq!(results, words);
}

/// Pushes the ints from `first` to `last`, then pops them and gives their sum.
fn sum_through_a_tape() -> Executable {
    let mut program = program();
    define(&mut program, &[Ty::Int, Ty::Int], &[Ty::Int], |builder, range| {
        let channel = Channel::from_u32(0);
        let push = builder
            .block(&[Ty::Int], |builder, index| builder.values(&[], Op::Push(Tape(1), channel), index));
        builder.nest(&[], Op::For(Direction::Up), range, vec![push]);
        let pop = builder.block(&[Ty::Int, Ty::Int], |builder, state| {
            let popped = builder.value(Ty::Int, Op::Pop(Tape(1), channel), &[]);
            builder.values(&[Ty::Int], Op::Primitive(Primitive::IntAdd), &[state[1], popped])
        });
        builder.nest(&[Ty::Int], Op::For(Direction::Down), &[range[1], range[0], Atom::Int(0)], vec![pop])
    });
    build(&program)
}

#[test]
fn a_tape_grows_up_to_the_memory_limit() {
    let executable = sum_through_a_tape();
    let sum = |last| run(&executable, &[Scalar::Int(1), Scalar::Int(last)]);
    assert!(matches!(sum(200_000), Err(Failure::Memory(Shortage::Heap))));
    let (results, counters) = sum(100_000).unwrap();
    assert_eq!((results, counters.peak_tape_bytes), (vec![Scalar::Int(5_000_050_000)], 800_000));
}

#[test]
fn counted_loops_stop_at_the_ends_of_the_ints() {
    let executable = sum_through_a_tape();
    for (first, last) in [(i64::MAX - 2, i64::MAX), (i64::MIN, i64::MIN + 2), (i64::MAX, i64::MIN), (3, 3)] {
        let expected = (first..=last).fold(0, i64::wrapping_add);
        assert_eq!(run(&executable, &[first, last].map(Scalar::Int)).unwrap().0, [Scalar::Int(expected)]);
    }
}

struct Sink<F>(F);

impl<F: FnMut(&[u8]) -> io::Result<()>> Write for Sink<F> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0(bytes).map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[test]
fn a_sink_may_run_the_same_code_and_may_fail_or_panic() {
    let mut program = program();
    let heap = program.heaps.push(Heap::String);
    let constant = program.constants.push(Constant::String(Box::new(*b"%d")));
    define(&mut program, &[Ty::Int], &[], |builder, n| {
        let conversion = builder.value(Ty::Pointer(heap), Op::Constant(heap, constant), &[]);
        let text = builder.value(Ty::Pointer(heap), Op::Runtime(Runtime::FormatInt), &[conversion, n[0]]);
        for _ in 0..2 {
            builder.effect(Op::Runtime(Runtime::Print), &[text]);
            builder.effect(Op::Runtime(Runtime::Flush), &[]);
        }
        Atoms::new()
    });
    let executable = build(&program);
    let one = [Scalar::Int(1)];

    let mut panicking = Sink(|_: &[u8]| panic!("the sink broke"));
    assert!(catch_unwind(AssertUnwindSafe(|| run_to(&mut panicking, &executable, &one))).is_err());
    let mut failing = Sink(|_: &[u8]| Err(io::ErrorKind::BrokenPipe.into()));
    assert!(matches!(run_to(&mut failing, &executable, &one), Err(Failure::Output(_))));

    let mut text = Vec::new();
    let mut nesting = Sink(|bytes: &[u8]| {
        run_to(&mut text, &executable, &[Scalar::Int(2)]).unwrap();
        text.write_all(bytes)
    });
    let (_, counters) = run_to(&mut nesting, &executable, &one).unwrap();
    assert_eq!(text, b"221221");
    assert_eq!(counters.audit.map(|audit| (audit.allocations, audit.live_objects)), Some((1, 0)));
}

#[test]
#[should_panic(expected = "a reference to a freed object was counted")]
fn an_audit_finds_a_release_too_many() {
    let mut program = program();
    let heap = program.heaps.push(Heap::Cell(vec![Ty::Int]));
    define(&mut program, &[Ty::Int], &[Ty::Int], |builder, args| {
        let cell = builder.value(Ty::Pointer(heap), Op::New(heap, 0), args);
        builder.values(&[Ty::Int], Op::Load(core::Place { heap, case: 0, field: 0 }), &[cell])
    });
    let mut lowered = lower::lower(&program, &Driver::new(&Passes::default()));
    let insts = &mut lowered.functions[program.entry].blocks[low::BlockId::ENTRY].insts;
    insts.extend(insts.last().cloned());
    let executable = compile(&lowered, Options { audit: true, ..Options::default() }).unwrap();
    _ = run(&executable, &[Scalar::Int(1)]);
}
