//! What is said of an undefined result: the calls that led there, and the ways round a kink.

use crate::support::Program;
use mljit::{HostFunc, Jit, Kinks};
use serde_json::json;

/// The lines of the report that follow the excerpt, which must be the same optimised and not.
#[track_caller]
fn notes(source: &str, command: &str, words: &[&str]) -> Vec<String> {
    let program = Program::new(source);
    let [optimised, plain] =
        [&[][..], &["--no-optimise"]].map(|flags| program.run(command, &[words, flags].concat()));
    assert_eq!((optimised.status, &optimised.stderr), (Some(3), &plain.stderr));
    optimised.stderr.lines().filter_map(|line| Some(line.trim().strip_prefix("= ")?.to_owned())).collect()
}

/// The text of each call, and its count if it has one.
#[track_caller]
fn chain(source: &str, command: &str, words: &[&str]) -> Vec<String> {
    let call = |note: &String| {
        let (text, place) = note.strip_prefix("in the call `")?.split_once("` at ")?;
        Some(place.split_once(", ").map_or(text.to_owned(), |(_, count)| format!("{text}, {count}")))
    };
    notes(source, command, words).iter().filter_map(call).collect()
}

const LAYERS: &str = "\
let entropy p = -. p * log p
let total ps = Array.sum (Array.map (fun p -> entropy (p - 0.25)) ps)
let main ps = total ps
";

#[test]
fn a_report_has_the_line_the_values_and_the_calls() {
    let report = "\
error: undefined (domain): log (-0.25) is undefined: the argument must be positive
  ┌─ test.ml:1:24
  │
1 │ let entropy p = -. p * log p
  │                        ^^^^^
  │
  = in the call `entropy (p - 0.25)` at test.ml:2:47
  = in the call `Array.map (fun p -> entropy (p - 0.25)) ps` at test.ml:2:27
  = in the call `total ps` at test.ml:3:15
";
    let program = Program::new(LAYERS);
    assert_eq!(program.run("run", &["[1, 0]"]).stderr, report);
    let call = |line, column| json!({ "file": "test.ml", "line": line, "column": column, "count": 1 });
    let calls = &program.run("run", &["[1, 0]", "--json"]).json(3)["undefined"]["calls"];
    assert_eq!(*calls, json!([call(2, 47), call(2, 27), call(3, 15)]));
}

#[test]
fn every_derivative_keeps_the_chain() {
    let plain = chain(LAYERS, "run", &["[1, 0]"]);
    for (command, seed) in [("grad", &[][..]), ("hessian", &[]), ("jvp", &["--tangent", "[1, 1]"])] {
        assert_eq!(chain(LAYERS, command, &[&["[1, 0]"], seed].concat()), plain, "{command}");
    }
    let walk = "let rec walk n x = if n = 0 then log x else sin (walk (n - 1) (x - 1.0))\n";
    for operator in [
        "deriv f x",
        "grad f x",
        "grad (deriv f) x",
        "deriv (grad f) x",
        "grad (checkpoint f) x",
        "grad (with_gradient f cos) x",
        "grad (with_gradient sin f) x",
        "jacobian_fwd g [|x|]",
        "jacobian_rev g [|x|]",
    ] {
        let source = format!("{walk}let f x = walk 5 x\nlet g v = [|walk 5 v.(0)|]\nlet main x = {operator}");
        let inner = chain(&source, "run", &["2"]);
        let starts = ["walk 5 x", "walk 5 v.(0)"];
        assert!(inner[0] == "walk (n - 1) (x - 1.0), 5 times" && starts.contains(&&*inner[1]), "{inner:?}");
        assert_eq!(inner.last().unwrap(), operator);
    }
}

#[test]
fn recursion_is_counted() {
    let deep = "let rec f n = 1 / n + f (n - 1)\nlet main n = f n";
    assert_eq!(chain(deep, "run", &["1000000"]), ["f (n - 1), 1000000 times", "f n"]);
    let mutual = "let rec f n = 1 / n + g (n - 1) and g n = 2 * f (n - 2)\nlet main n = f n";
    assert_eq!(chain(mutual, "run", &["30"]), ["f (n - 2), 10 times", "g (n - 1), 10 times", "f n"]);
    // The optimiser copies the base case to each call.
    let tree = "let rec f n = if n < 2 then 1 / n else f (n - 1) + f (n - 2)\nlet main n = f n";
    assert_eq!(chain(tree, "run", &["9"]), ["f (n - 2)", "f (n - 1), 7 times", "f n"]);
}

#[test]
fn the_tail_calls_of_a_recursion_are_left_out() {
    let source = "let step x = log x\n\
        let rec even n x = if n = 0 then x else odd (n - 1) (step x)\n\
        and odd n x = even (n - 1) x\n\
        let main x = even 100 x";
    for command in ["run", "grad"] {
        assert_eq!(chain(source, command, &["5"]), ["step x", "even 100 x"]);
    }
}

#[test]
fn a_failure_in_the_prelude_is_named_once() {
    let source = "let first l = List.hd l\nlet main (l : int list) = 1 + first l";
    assert_eq!(chain(source, "run", &["[]"]), ["first l"]);
    let printed = "let report x = print [x - x]\nlet main x = report x; x";
    assert_eq!(chain(printed, "run", &["infinity"]), ["report x"]);
}

#[test]
fn a_check_that_leaves_its_loop_keeps_its_calls() {
    let source = "let at a i = a.(i)\n\
        let total a n = let s = ref 0.0 in for i = 0 to n do s := !s + at a i done; !s\n\
        let main a = total a (Array.length a) + 1.0";
    assert_eq!(chain(source, "run", &["[1, 2, 3]"]), ["at a i", "total a (Array.length a)"]);
}

#[test]
fn a_long_chain_loses_its_middle() {
    let functions: String = (1..=40).map(|n| format!("let f{n} x = 1 + f{} x\n", n - 1)).collect();
    let source = format!("let f0 x = 1 / x\n{functions}let main x = f40 x");
    let notes = notes(&source, "run", &["0"]);
    assert_eq!((notes.len(), &*notes[10]), (15, "in 27 more calls"));
    assert!(notes[0].contains("`f0 x`") && notes[14].contains("`f40 x`"), "{notes:?}");
    let error = Jit::compile(&source).unwrap().call(&[0.into()]).unwrap_err();
    assert_eq!(error.calls().count(), 41);
}

#[test]
fn a_host_function_that_refuses_has_a_chain() {
    let refuses = HostFunc::new("refuses", |[_]: [f64; 1]| f64::NAN);
    let source = "let f x = refuses x\nlet main x = 2.0 * f x";
    let jit = Jit::builder().define(refuses).compile(source).unwrap();
    // A second failure does not add to the first.
    for _ in 0..2 {
        let error = jit.call(&[1.0.into()]).unwrap_err();
        assert_eq!(
            error.calls().map(|call| call.to_string()).collect::<Vec<_>>(),
            ["`f x` at <source>:2:20"]
        );
    }
}

#[test]
fn a_kink_says_how_to_get_round_it() {
    let slope = |body: &str, kinks| {
        let source = format!("let main x = grad (fun x -> {body}) x");
        Jit::builder().kinks(kinks).compile(&source).unwrap().call(&[0.0.into()])
    };
    let hint = |body, kinks| slope(body, kinks).unwrap_err().hint().unwrap().to_owned();
    for (kinked, advice, smooth) in [
        ("relu x", "`softplus`", "softplus x"),
        ("abs x", "`hypot x 1e-6`", "hypot x 1e-6"),
        ("max x 0.0", "`logsumexp`", "logsumexp [|x; 0.0|]"),
    ] {
        let hint = hint(kinked, Kinks::Report);
        assert!(
            ["`stop_gradient`", advice, "`Builder::kinks(Kinks::Allow)` for"]
                .iter()
                .all(|way| hint.contains(way)),
            "{hint}"
        );
        slope(smooth, Kinks::Report).unwrap();
        slope(kinked, Kinks::Allow).unwrap();
        slope(&format!("let x = stop_gradient x in {kinked}"), Kinks::Report).unwrap();
    }
    assert!(hint("sqrt x", Kinks::Allow).ends_with("`Builder::kinks(Kinks::Allow)` does not apply here"));
    assert!(!hint("relu x", Kinks::Strict).contains("stop_gradient"));
    assert_eq!(slope("log x", Kinks::Report).unwrap_err().hint(), None);
}

#[test]
fn a_solver_that_fails_says_where_or_after_how_long() {
    for (search, reason) in [
        ("newton (fun x -> x * x + 1.0) 1.0", "a slope of zero at 0.0"),
        ("fixed_point (fun x -> -. x) 1.0", "did not settle in 131072 steps"),
    ] {
        let outcome = Program::new(format!("let main () = Solve.{search}")).run("run", &[]);
        assert!(outcome.status == Some(3) && outcome.stderr.contains(reason), "{outcome:?}");
    }
}

#[test]
fn a_string_that_steers_a_branch_is_a_kink_where_it_changes() {
    let slope = |body: &str, x: &str, flags: &[&str]| {
        let source = format!(
            "let spell x = Printf.sprintf \"%.0f\" x\nlet is_two s = s = \"2\"\n\
             let f name x = {body}\nlet main x = grad (f \"x\") x"
        );
        let outcome = Program::new(source).run("run", &[&[x, "--json"], flags].concat());
        let answer: serde_json::Value = serde_json::from_str(&outcome.stdout).unwrap();
        answer["value"].as_f64().ok_or(answer["undefined"]["kind"].clone())
    };
    for body in [
        "if spell x = \"2\" then x else 0.0",
        "if List.exists is_two [ \"\" ^ spell x ] then x else 0.0",
        "x * float (String.length (Printf.sprintf \"%1s\" (spell x)))",
    ] {
        assert_eq!(slope(body, "2.5", &[]), Err("kink".into()), "{body}");
        assert_eq!(slope(body, "2.3", &[]), Ok(1.0), "{body}");
        assert_eq!(slope(body, "2.5", &["--kinks", "allow"]), Ok(1.0), "{body}");
    }
    for body in [
        "print_string (name ^ spell x); print x; if is_two name then 0.0 else x",
        "if is_two (spell (stop_gradient x)) then (print_string (spell x); x) else 0.0",
    ] {
        assert_eq!(slope(body, "2.5", &[]), Ok(1.0), "{body}");
    }
}
