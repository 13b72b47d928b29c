//! Primitives that the embedding program supplies.

use crate::support::assert_close;
use mljit::{Builder, Error, ErrorKind, HostFunc, Jit, UndefinedKind, Value};
use std::sync::atomic::{AtomicUsize, Ordering};

/// `xlogy x y` is `x * log y`, with two derivatives. `ramp` has one, but for a kink at 0, and
/// `opaque` has none.
fn builder() -> Builder {
    let xlogy = HostFunc::new("xlogy", |[x, y]| (y > 0.0).then(|| x * y.ln()))
        .gradient(|[x, y]| [y.ln(), x / y])
        .hessian(|[x, y]| [[0.0, 1.0 / y], [1.0 / y, -x / (y * y)]]);
    let ramp =
        HostFunc::new("ramp", |[x]| x.max(0.0)).gradient(|[x]| (x != 0.0).then_some([f64::from(x > 0.0)]));
    Jit::builder().define(xlogy).define(ramp).define(HostFunc::new("opaque", |[x]| x.sqrt()))
}

fn evaluate(expression: &str) -> Result<Value, Error> {
    builder().compile(&format!("let main x = {expression}"))?.call(&[3.0.into()])
}

#[test]
fn every_operator_agrees_with_the_same_function_in_mljit() {
    let loss = "let loss v = sum 3 (fun i -> xlogy (sin v.(i)) (v.(i + 1) * x)) + xlogy 2.0 v.(0) + xlogy v.(1) 5.0 in
                let each v = Array.map (xlogy v.(0)) v and v = [|0.5; 1.5; 2.0; x|] in";
    let uses = [
        "value_and_grad loss v",
        "jvp loss v v",
        "hvp loss v v",
        "hessian loss v",
        "(jacobian_fwd each v, jacobian_rev each v)",
        "grad (fun v -> Array.sum (grad loss v)) v",
        "grad (fun v -> snd (jvp loss v v)) v",
        "deriv (deriv (fun y -> xlogy y y)) x",
        "grad (fun v -> checkpoint loss v ** 2.0) v",
        "let rec f n y = if n = 0 then y else xlogy y (2.0 + f (n - 1) y) in grad (f 9) x",
    ];
    for usage in uses {
        let expected = evaluate(&format!("let xlogy x y = x * log y in {loss} {usage}")).unwrap();
        assert_close(&evaluate(&format!("{loss} {usage}")).unwrap().reals(), &expected.reals(), 1e-12);
    }
}

#[test]
fn it_is_a_partial_operation() {
    let samples = [
        ("let _ = xlogy x 0.0 in 1.0", UndefinedKind::Domain, "xlogy 3.0 0.0 is undefined", 22),
        ("opaque (-x)", UndefinedKind::Domain, "opaque -3.0 is undefined", 14),
        ("grad ramp (x - 3.0)", UndefinedKind::Kink, "ramp 0.0 is a kink", 19),
        ("ramp (infinity - infinity)", UndefinedKind::Overflow, "ramp NaN is undefined", 14),
    ];
    for (expression, kind, message, column) in samples {
        let error = evaluate(expression).unwrap_err();
        assert_eq!((error.kind(), error.column()), (ErrorKind::Undefined(kind), Some(column)), "{error}");
        assert!(error.message().starts_with(message), "{error}");
    }
    assert_eq!(evaluate("grad (fun y -> y + ramp (x - 3.0)) x").unwrap(), 1.0.into());
}

#[test]
fn a_derivative_that_is_not_supplied_is_a_compile_error() {
    let samples = [
        ("grad opaque x", "a derivative of `opaque`"),
        ("deriv (grad ramp) x", "a second derivative of `ramp`"),
        ("hessian (fun v -> ramp v.(0)) [|x|]", "a second derivative of `ramp`"),
        ("grad (deriv (grad (xlogy 1.0))) x", "a derivative of order 3 of `xlogy`"),
    ];
    for (expression, needed) in samples {
        let error = builder().compile(&format!("let main x = {expression}")).unwrap_err();
        assert_eq!((error.kind(), error.line()), (ErrorKind::Derivative, Some(1)), "{error}");
        assert_eq!(error.message(), format!("this needs {needed}, which the host does not supply"));
    }
    // Only an operand that varies needs one.
    assert_eq!(evaluate("grad (fun y -> y * opaque (x + 1.0)) x").unwrap(), 2.0.into());
    assert_eq!(evaluate("grad (fun y -> y * opaque (stop_gradient y + 1.0)) x").unwrap(), 2.0.into());
    assert_eq!(evaluate("deriv (fun z -> grad (fun y -> y * ramp z) x) x").unwrap(), 1.0.into());
    assert_eq!(evaluate("grad (with_gradient opaque (fun _ -> 7.0)) x").unwrap(), 7.0.into());
}

#[test]
fn a_panic_is_an_error_and_the_next_call_works() -> Result<(), Error> {
    let fragile = HostFunc::new("fragile", |[x]| if x < 0.0 { panic!("too low") } else { x });
    let jit = Jit::builder().define(fragile).compile("let main x = List.map fragile [1.0; x]")?;
    let error = jit.call(&[(-1.0).into()]).unwrap_err();
    assert_eq!((error.kind(), error.column()), (ErrorKind::Host, Some(23)));
    assert_eq!(error.message(), "the host function panicked in fragile -1.0: too low");
    assert_eq!(jit.call(&[2.0.into()])?.reals(), [1.0, 2.0]);
    Ok(())
}

#[test]
fn it_may_call_compiled_code_and_hides_nothing_from_the_prelude() -> Result<(), Error> {
    let inner = Jit::compile("let f x = x + 100.0")?.func("f")?.typed::<f64, f64>()?;
    let exp = HostFunc::new("exp", move |[x]| inner.call(x).ok());
    let jit = Jit::builder().define(exp).compile("let main x = (exp x, Float.exp x, softmax [|x|])")?;
    assert_eq!(jit.call(&[0.0.into()])?.reals(), [100.0, 1.0, 1.0]);
    Ok(())
}

#[test]
fn its_name_must_be_that_of_a_value() {
    for name in ["", "Gamma", "let", "a b", "M.f", "1x", "_"] {
        let error = Jit::builder().define(HostFunc::new(name, |[x]| x)).compile("").unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Usage, "{name}");
    }
}

#[test]
fn attempt_calls_it_once_for_a_value() {
    static CALLS: AtomicUsize = AtomicUsize::new(0);
    let count = HostFunc::new("count", |[x]| x + CALLS.fetch_add(1, Ordering::Relaxed) as f64);
    let jit =
        Jit::builder().define(count).compile("let main () = Option.get (attempt (fun () -> count 0.5))");
    assert_eq!((jit.unwrap().call(&[]).unwrap().as_real(), CALLS.load(Ordering::Relaxed)), (Some(0.5), 1));
}

#[test]
fn attempt_catches_where_it_is_undefined() {
    let safe = "let safe y = match attempt (fun () -> xlogy y y) with Some z -> z | None -> y * y in";
    let slopes = evaluate(&format!("{safe} (safe (-.x), grad safe (-.x), grad safe x)")).unwrap();
    assert_close(&slopes.reals(), &[9.0, -6.0, 1.0 + 3f64.ln()], 1e-12);
    assert_eq!(evaluate("attempt (fun () -> grad ramp 0.0) = None").unwrap(), Value::from(true));
    let hidden = evaluate("grad (fun y -> Option.get (attempt (fun () -> ramp y))) 0.0").unwrap_err();
    assert_eq!(hidden.kind(), ErrorKind::Undefined(UndefinedKind::Kink));
}
