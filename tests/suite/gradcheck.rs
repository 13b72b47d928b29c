//! `mljit gradcheck` passes right derivatives at awkward points, and finds wrong ones.

use crate::support::{Program, assert_close, in_parallel, numbers};
use serde_json::{Value as Json, json};

fn gradcheck(source: &str, argument: &str, status: i32) -> Json {
    Program::new(source).with_file("x.json", argument).run("gradcheck", &["@x.json", "--json"]).json(status)
}

fn of_x(cases: &[(&str, &str)], status: i32) -> Vec<Json> {
    in_parallel(cases, |(body, x)| gradcheck(&format!("let main x = {body}"), x, status))
}

#[test]
fn awkward_points_raise_no_alarm() {
    let cases = [
        ("abs (x - 1.0)", "1.000000000001"),
        ("abs x", "1e-300"),
        ("floor x", "1000000.5"),
        ("sqrt (1.0 - x)", "0.999999999"),
        ("sqrt x", "1e300"),
        ("1.0 / (x - 1.0)", "1.0000001"),
        ("sin x", "1e10"),
        ("sin (1e9 * x)", "0"),
        ("exp x", "709.78"),
        ("exp x - 1.0", "1e-20"),
        ("(x / 1e-12 - 3.0) ** 2.0", "1e-12"),
        ("(x + 1e9) - 1e9", "1e-5"),
        ("((x + 1e9) - 1e9) * x", "1.3"),
        ("(x - 1.0) ** 4.0", "1"),
        // It never ends at 1.
        ("let b = ref 100.0 in while !b > 1.0 do b := !b * x done; !b", "0.99"),
    ];
    for (case, answer) in cases.iter().zip(of_x(&cases, 0)) {
        assert_eq!((&answer["agree"], &answer["unresolved"]), (&json!(true), &json!(0)), "{case:?}");
    }
}

#[test]
fn what_differences_cannot_resolve_is_neither_passed_nor_failed() {
    let cases = [
        ("1e20 + x", "1"),
        ("sin x", "1e18"),
        ("log (1.0 + exp x)", "-40"),
        // The solver's own error has a slope, where the solution has none.
        ("(Ode.solve (fun _ y -> [| -x * y.(0) |]) [| 1.0 |] [| 0.0; 3.0 |]).(1).(0) * exp (3.0 * x)", "0.7"),
    ];
    for answer in of_x(&cases, 0) {
        assert_eq!((&answer["unresolved"], &answer["worst"]["agree"]), (&json!(1), &Json::Null));
    }
}

#[test]
fn a_wrong_derivative_is_caught_at_any_scale() {
    let cases = [
        ("with_gradient sin (fun x -> 1.0001 * cos x) x", "1"),
        ("1e-200 * with_gradient sin (fun x -> -. cos x) x", "1e-30"),
        ("1e6 + with_gradient exp (fun _ -> 1.0) x", "1"),
        ("1e9 + with_gradient (fun x -> x * x) (fun x -> 4.0 * x) x", "1"),
        ("with_gradient relu (fun _ -> 1.0) x", "-0.001"),
        ("with_gradient floor (fun _ -> 1.0) x", "2.5"),
        ("exp (stop_gradient x) - 1.0", "0"),
        ("with_gradient (fun x -> x * x) (fun x -> -2.0 * x) x", "1e-9"),
        ("stop_gradient ((x / 1e-9 - 3.0) ** 2.0)", "1e-9"),
        ("stop_gradient ((x / 1e-12 - 3.0) ** 2.0)", "1e-12"),
        ("stop_gradient (exp (-1e4 * (x - 1000.0) ** 2.0))", "1000.01"),
    ];
    assert!(of_x(&cases, 5).iter().all(|answer| answer["agree"] == false));
}

#[test]
fn a_difference_that_is_excused_is_reported_at_its_true_size() {
    let source = "let root () = Solve.newton sin 3.0
        let main x = 1e6 + with_gradient sin (fun x -> 1.001 * cos x) x";
    let outcome = Program::new(source).run("gradcheck", &["1"]);
    assert!(outcome.text().ends_with("a relative difference of 0.001\n"), "{outcome:?}");
}

#[test]
fn the_worst_entry_is_named_by_its_path() {
    let source = "type layer = { bias : real; weights : real list option }
        let main layers = (1.0, Array.map (fun l -> l.bias * stop_gradient (List.nth (Option.get l.weights) 1)) layers)";
    let worst = &gradcheck(source, r#"[{"weights": [1, 2], "bias": 3}]"#, 5)["worst"];
    assert_eq!(
        (&worst["input"], &worst["output"]),
        (&json!("layers[0].weights.Some[1]"), &json!("result[1][0]"))
    );
    assert_close(&numbers(worst)[..3], &[0.0, 0.0, 3.0], 1e-9);
}

#[test]
fn one_wrong_entry_is_found_among_thousands() {
    let many = |count: i32| json!((1..=count).map(|i| f64::from(i).sin()).collect::<Vec<_>>()).to_string();
    let slope = "Array.mapi (fun i x -> if i = 3777 then 2.1 * x else 2.0 * x)";
    let answer = gradcheck(
        &format!("let main v = with_gradient (fun v -> Array.dot v v) ({slope}) v"),
        &many(5000),
        5,
    );
    assert_eq!((&answer["worst"]["input"], &answer["checked"]), (&json!("v[3777]"), &json!(5000)));
    let source = "let main v = Array.mapi (fun i x -> if i = 177 then x * stop_gradient v.(5) else x * x) v";
    let worst = &gradcheck(source, &many(300), 5)["worst"];
    assert_eq!((&worst["input"], &worst["output"]), (&json!("v[5]"), &json!("result[177]")));
}

#[test]
fn a_point_with_no_derivative_is_undefined() {
    assert_eq!(gradcheck("let main x = abs x", "0", 3)["undefined"]["kind"], "kink");
    assert_eq!(gradcheck("let main x = x > 0.0", "1", 2)["error"]["kind"], "usage");
}
