//! Derivatives at the ends of the range of reals are right, or `overflow`. The values are mpmath's.

use crate::support::{Program, assert_close};
use mljit::{Error, ErrorKind, Jit, UndefinedKind, Value};

/// Each body's derivative at its point, by each operator.
fn derivatives(operators: &[&str], rows: &[(&str, f64)]) -> Vec<Vec<Result<f64, Error>>> {
    let arms: String =
        rows.iter().enumerate().map(|(row, (body, _))| format!("| {row} -> {body} ")).collect();
    let compile = |operator| {
        let source = format!(
            "let f row x = match row with {arms} | _ -> x\nlet main row x = let f = f row in {operator} x"
        );
        Jit::compile(&source).unwrap()
    };
    let jits: Vec<Jit> = operators.iter().map(compile).collect();
    let call = |jit: &Jit, row: i64, x: f64| Ok(jit.call(&[Value::from(row), x.into()])?.as_real().unwrap());
    (0..).zip(rows).map(|(row, &(_, x))| jits.iter().map(|jit| call(jit, row, x)).collect()).collect()
}

fn assert_right(operators: &[&str], rows: &[(&str, f64, f64)]) {
    let points: Vec<_> = rows.iter().map(|&(body, x, _)| (body, x)).collect();
    for (results, (body, _, expected)) in derivatives(operators, &points).into_iter().zip(rows) {
        println!("{body}");
        results.into_iter().for_each(|result| assert_close(&[result.unwrap()], &[*expected], 1e-11));
    }
}

#[test]
fn a_slope_need_not_be_in_range_if_its_product_with_the_tangent_is() {
    assert_right(
        &["deriv f", "grad f"],
        &[
            ("1e200 * atan (x * 1e200)", 1.0, 1.0),
            ("1e200 * (x * 1e200) ** (-1.0)", 1.0, -1.0),
            ("1e200 * powi (x * 1e200) (-1)", 1.0, -1.0),
            ("1e200 * polygamma (x * 1e200) 1", 1.0, -1.0),
            ("1e200 * erf (x * 1e200)", 30e-200, 1539647660.410324),
            ("1e200 * expm1 (x * 1e200)", -800e-200, 3.667874584178104e+52),
            ("1e300 * hypot (x * 1e100) 1e200", 1e-300, 1.0),
            ("hypot x 5e-324", 5e-324, std::f64::consts::FRAC_1_SQRT_2),
            ("hypot x 1.5e308", 1.5e308, std::f64::consts::FRAC_1_SQRT_2),
            ("powi x min_int", -1.0, 9.223372036854776e18),
        ],
    );
    assert_right(&["grad f"], &[("x * log x", 1e-310, -712.8013788281542)]);
}

#[test]
fn second_derivatives_keep_their_digits() {
    assert_right(
        &["deriv (deriv f)", "deriv (grad f)", "grad (deriv f)", "grad (grad f)"],
        &[
            ("atan x", 1e90, -2e-270),
            ("x ** 0.5", 1e200, -2.5e-301),
            ("x ** 1e17", -1.0, 1e34),
            ("powi x (-1)", 1e90, 2e-270),
            ("1.5e308 / x", 1e200, 3e-292),
        ],
    );
    assert_right(&["deriv f", "grad f"], &[("grad (fun y -> x ** y) 3.0", 1e-110, -7.588530806880351e-218)]);
}

#[test]
fn a_slope_that_divides_by_a_lost_operand_names_its_operation() {
    let rows = [
        ("log (erfc x)", 27.22, "log 5e-324"),
        ("log2 (exp (0.3 * x))", -2480.0, "log2"),
        ("erfc x / erfc (x + 0.01)", 27.2, " / "),
        ("log10 (x * x)", 1e200, "log10 inf"),
        ("log1p (x * x)", 1e200, "log1p inf"),
        ("sqrt (x * x + 1.0)", 1e200, "sqrt inf"),
        ("cbrt (x * x)", 1e200, "cbrt inf"),
        ("asinh (x * x)", 1e200, "asinh inf"),
        ("(x * x) ** (-0.001)", 1e200, "inf ** "),
        ("1e300 / (x * x)", 1e160, "1e300 / inf"),
    ];
    let results = derivatives(&["deriv f", "grad f"], &rows.map(|(body, x, _)| (body, x)));
    for (results, (body, _, operation)) in results.into_iter().zip(rows) {
        for error in results.into_iter().map(Result::unwrap_err) {
            assert_eq!(error.kind(), ErrorKind::Undefined(UndefinedKind::Overflow), "{body}");
            assert!(error.message().contains(operation), "{body}: {error}");
        }
    }
}

#[test]
fn outside_the_domain_is_still_a_domain_failure() {
    let rows = [("log x", -5e-324), ("log x", 0.0), ("1.0 / x", 0.0), ("sqrt x", f64::NEG_INFINITY)];
    for error in derivatives(&["grad f"], &rows).into_iter().flatten().map(Result::unwrap_err) {
        assert_eq!(
            (error.kind(), error.hint()),
            (ErrorKind::Undefined(UndefinedKind::Domain), None),
            "{error}"
        );
    }
}

#[test]
fn an_overflow_names_its_input() {
    let message = |source: &str, command, words: &[&str]| {
        let answer = Program::new(source).run(command, &[words, &["--json"]].concat()).json(3);
        answer["undefined"]["message"].as_str().unwrap().to_owned()
    };
    let model = "type p = { a : real; w : real array }\nlet main x p = x + exp p.a + exp p.w.(1)";
    for (message, input) in [
        (message(model, "grad", &["1", "{a = 800.; w = [|0.; 0.|]}"]), "`p.a`"),
        (message(model, "grad", &["1", "{a = 0.; w = [|0.; 800.|]}"]), "`p.w.(1)`"),
        (message("let main = grad (fun (a, (b, c)) -> a + b + exp c) (1., (2., 800.))", "run", &[]), "`c`"),
        (message("let f k t = exp (k * t)\nlet main = deriv (f 2.0) 800.0", "run", &[]), "`t`"),
    ] {
        assert!(message.contains(&format!("it came out as inf with respect to {input}; ")), "{message}");
    }
}

#[test]
fn an_overflow_names_its_operation() {
    for (source, command, words, operation) in [
        ("let main x = exp 900.0 |> ignore; x + exp (2.0 * x)", "grad", &["400"][..], "`exp 800.0`"),
        ("let main x = 1.0 / x", "grad", &["1e-200"], "the slope of `1.0 / 1e-200`"),
        ("let main x = [| x * x * x |]", "jacobian", &["1e200"], "`1e200 * 1e200`"),
        ("let () = print_string \"once\"; print (deriv sinh 800.0)", "run", &[], "`sinh 800.0`"),
    ] {
        let outcome = Program::new(source).run(command, words);
        assert!(outcome.stderr.contains(&format!("the first to overflow is {operation}")), "{outcome:#?}");
        assert_eq!(outcome.stdout.matches("once").count(), source.matches("once").count());
    }
}
