//! Functions by name, their derivatives, and typed calls.

use crate::support::Program;
use mljit::{Error, ErrorKind, Func, Jit, TypedFunc, UndefinedKind, Value};
use std::sync::{Arc, Mutex};

fn func(source: &str) -> Func {
    Jit::compile(source).unwrap().func("f").unwrap()
}

#[track_caller]
fn refusal<T: std::fmt::Debug>(result: Result<T, Error>) -> String {
    let error = result.unwrap_err();
    format!("{}: {}", error.kind(), error.message())
}

#[test]
fn each_derivative_has_a_signature_and_a_result() -> Result<(), Error> {
    let f = func("let f v n k = k * powi v.(0) n * v.(1)");
    let arguments = [Value::from([2.0, 3.0]), 2.into(), 5.0.into()];
    let samples = [
        (f.grad(&["k", "v"])?, None, ": real * (real * real array)", "(60.0, (12.0, [|60.0; 20.0|]))"),
        (f.grad(&["v"])?, None, "(k : real) : real * real array", "(60.0, [|60.0; 20.0|])"),
        (f.jvp(&["v"])?, Some([1.0, -1.0].into()), "(v_tan : real array) : real * real", "(60.0, 40.0)"),
        (f.vjp(&["k"])?, Some(0.5.into()), "(cotangent : real) : real * real", "(60.0, 6.0)"),
        (f.jacobian(&[])?, None, ": real * real array array", "(60.0, [|[|60.0; 20.0; 12.0|]|])"),
        (f.jacobian(&["k"])?, None, ": real * real array array", "(60.0, [|[|12.0|]|])"),
        (f.hessian(&["v"])?, None, ": real * real array array", "(60.0, [|[|30.0; 20.0|]; [|20.0; 0.0|]|])"),
    ];
    for (handle, seed, ending, expected) in samples {
        assert!(handle.signature().to_string().ends_with(ending), "{handle:?}");
        assert_eq!(
            handle.call(&arguments.iter().cloned().chain(seed).collect::<Vec<_>>())?.to_string(),
            expected
        );
    }
    Ok(())
}

#[test]
fn a_request_that_makes_no_sense_is_refused() -> Result<(), Error> {
    let jit = Jit::compile("let f x n = (x, n + 1)  let twice g x = g (g x)  let cube x = x * x * x")?;
    let (f, cube) = (jit.func("f")?, jit.func("cube")?);
    assert_eq!(refusal(jit.func("g")), "usage: <source> does not define `g`");
    assert!(refusal(jit.func("twice")).starts_with("type: `twice` cannot be called from outside"));
    assert_eq!(refusal(f.jvp(&["y"])), "usage: `f` has no parameter `y`; it has `x`, `n`");
    assert_eq!(refusal(f.jvp(&["n"])), "usage: `n` cannot vary: its type, int, holds no reals");
    assert_eq!(refusal(f.grad(&[])), "type: `f` has no gradient, since it returns real * int, not real");
    assert_eq!(refusal(cube.grad(&[])?.grad(&[])), "usage: `grad cube` is already a derivative");
    assert_eq!(refusal(cube.typed::<i64, f64>()), "argument: `cube (x : real) : real` does not take `i64`");
    assert_eq!(
        refusal(cube.typed::<f64, Vec<f64>>()),
        "argument: `cube (x : real) : real` does not return `Vec<f64>`"
    );
    Ok(())
}

#[test]
fn typed_data_passes_in_and_out() -> Result<(), Error> {
    type Data = (Vec<(i64, Vec<f64>)>, Vec<Vec<bool>>, String, Vec<()>, Vec<f64>);
    let f =
        func("let f (x : (int * real list) array * bool array list * string * unit array * real array) = x");
    let data: Data = (
        vec![(1, vec![2.0, 3.0]), (4, vec![])],
        vec![vec![true, false], vec![]],
        "é".into(),
        vec![(); 2],
        vec![],
    );
    assert_eq!(f.typed::<&Data, Data>()?.call(&data)?, data);

    // This is too wide to be spread over words.
    type Eight = (f64, f64, f64, f64, f64, f64, f64, i64);
    let f = func(
        "type t = real * real * real * real * real * real * real * int  let f (x : t * t * t * t) () = x",
    );
    let [a, b] = [1.0, 9.0].map(|x| (x, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0, 8));
    let typed = f.typed::<((Eight, Eight, Eight, Eight), ()), (Eight, Eight, Eight, Eight)>()?;
    assert_eq!(typed.call(((a, b, b, a), ()))?, (a, b, b, a));
    Ok(())
}

#[test]
fn a_value_stands_for_any_type_in_a_typed_call() -> Result<(), Error> {
    let f = func("let f w = function Some k -> k * w.(0) | None -> 0.0");
    let gradient = f.grad(&[])?.typed::<(&[f64], &Value), (f64, (Vec<f64>, Value))>()?;
    assert_eq!(gradient.call((&[2.0], Value::from(Some(3.0))))?, (6.0, (vec![3.0], Some(2.0).into())));
    let wrong = gradient.call((&[2.0], Value::from(true)));
    assert_eq!(refusal(wrong), "argument: bad argument `arg2`: expected real option, found `true`");
    Ok(())
}

#[test]
fn a_typed_call_fails_as_any_other_does() -> Result<(), Error> {
    let f = func("let f v k = Array.map (fun x -> log x * k) v").typed::<(&[f64], f64), Vec<f64>>()?;
    let nan = "argument: bad argument `v[1]`: expected real, found `nan`";
    assert_eq!(refusal(f.call((&[1.0, f64::NAN], 1.0))), nan);
    assert_eq!(f.call((&[0.0], 1.0)).unwrap_err().column(), Some(33));
    assert_eq!(
        f.call((&[1.0], f64::INFINITY)).unwrap_err().kind(),
        ErrorKind::Undefined(UndefinedKind::Overflow)
    );
    let short = "argument: the result has 2 elements, but its buffer has 3";
    assert_eq!(refusal(f.call_into((&[1.0, 1.0], 1.0), &mut [0.0; 3][..])), short);
    assert_eq!(f.call((&[1.0], 1.0))?, [0.0]);

    let small = Jit::builder().max_memory(1 << 20).compile("let f v = Array.sum v")?.func("f")?;
    assert_eq!(small.typed::<&[f64], f64>()?.call(vec![0.0; 1 << 20]).unwrap_err().kind(), ErrorKind::Memory);
    Ok(())
}

#[test]
fn threads_compile_and_call_handles_at_once() {
    fn is_shareable<T: Send + Sync + 'static>() {}
    is_shareable::<(Jit, Func, TypedFunc<&[f64], Vec<f64>>, mljit::Builder, mljit::Signature)>();

    let jit = Jit::compile("let f v = Array.dot v v").unwrap();
    std::thread::scope(|threads| {
        for thread in 0..16 {
            let jit = &jit;
            threads.spawn(move || {
                let gradient =
                    jit.func("f").unwrap().grad(&[]).unwrap().typed::<&[f64], (f64, Vec<f64>)>().unwrap();
                for x in (0..200).map(|step| f64::from(thread * 1000 + step)) {
                    assert_eq!(gradient.call(&[x, 1.0]).unwrap(), (x * x + 1.0, vec![2.0 * x, 2.0]));
                }
            });
        }
    });
}

#[test]
fn printing_goes_where_it_is_sent_and_a_matrix_prints_once() -> Result<(), Error> {
    let printed = Arc::new(Mutex::new(String::new()));
    let log = printed.clone();
    let builder = Jit::builder().on_print(move |text| log.lock().unwrap().push_str(text));
    let f = builder.compile("let f x y = print_float x; x * y")?.func("f")?;
    f.typed::<(f64, f64), f64>()?.call((1.0, 0.0))?;
    f.hessian(&[])?.call(&[2.0.into(), 0.0.into()])?;
    assert_eq!(*printed.lock().unwrap(), "1.2.");
    Ok(())
}

#[test]
fn a_file_is_loaded_with_the_modules_beside_it() {
    let program = Program::new("let main x = Other.f x").with_file("other.ml", "\r\nlet f x = log x");
    let error =
        Jit::builder().compile_file(program.folder.join("test.ml")).unwrap().call(&[0.0.into()]).unwrap_err();
    assert!(error.file().unwrap().ends_with("other.ml") && error.line() == Some(2), "{error}");
    assert_eq!(
        Jit::builder().compile_file(program.folder.join("absent.ml")).unwrap_err().kind(),
        ErrorKind::Io
    );
}

#[test]
fn scalars_pass_whole_however_many_there_are() -> Result<(), mljit::Error> {
    type Eight = (f64, i64, bool, (), f64, f64, f64, f64);
    let source = "let same (a : real * int * bool * unit * real * real * real * real) = a
        let thrice a = (same a, same a, same a)  let lost x = x * infinity";
    let (jit, eight) = (Jit::compile(source)?, (-0.5, i64::MIN, true, (), 1.0, 2.0, 3.0, f64::INFINITY));
    assert_eq!(jit.func("same")?.typed::<Eight, Eight>()?.call(eight)?, eight);
    assert_eq!(
        jit.func("thrice")?.typed::<Eight, (Eight, Eight, Eight)>()?.call(eight)?,
        (eight, eight, eight)
    );
    let lost = jit.func("lost")?.typed::<f64, f64>()?;
    let kinds = [0.0, f64::NAN].map(|x| lost.call(x).unwrap_err().kind());
    assert_eq!(
        kinds,
        [mljit::ErrorKind::Undefined(mljit::UndefinedKind::Overflow), mljit::ErrorKind::Argument]
    );
    Ok(())
}

#[test]
fn a_result_too_large_for_its_rust_type_is_an_error() -> Result<(), Error> {
    // Units take no memory on the heap of the call.
    let units = func("let f n = (n, Array.make n ())").typed::<i64, (i64, Vec<Value>)>()?;
    assert_eq!(units.call(1 << 45).unwrap_err().kind(), ErrorKind::Memory);
    assert_eq!(units.call(2)?, (2, vec![Value::unit(); 2]));
    Ok(())
}
