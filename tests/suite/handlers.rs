//! What exceptions and `attempt` print, report and cost. `tests/cases/exceptions` has what they compute.

use crate::support::Program;

#[test]
fn an_uncaught_exception_is_reported_with_its_payload_and_its_calls() {
    let source = "\
exception Stuck of int * real list
let step n = if n > 2 then raise (Stuck (n, [ 0.5 ])) else n
let main n = try 1 + step n with Not_found -> 0
";
    let report = "\
error: undefined (failure): uncaught exception Stuck(3, [0.5])
  ┌─ test.ml:2:28
  │
2 │ let step n = if n > 2 then raise (Stuck (n, [ 0.5 ])) else n
  │                            ^^^^^^^^^^^^^^^^^^^^^^^^^^
  │
  = in the call `step n` at test.ml:3:22
";
    assert_eq!(Program::new(source).run("run", &["3"]).stderr, report);
}

#[test]
fn output_from_before_a_failure_appears_once() {
    let source = r#"
      let f x = print_string "f"; if x > 1.0 then raise Exit else log x
      let g v = Array.map f v
      let main () =
        List.iter (fun x -> print_string (try ignore (grad f x); "+" with Exit -> "-")) [ 0.5; 2.0 ];
        List.iter (fun x -> print_string (if attempt (fun () -> jacobian_rev g [| x |]) = None then "-" else "+")) [ 0.5; -1.0 ];
        ignore (attempt (fun () -> jacobian g [| -1.0 |]));
        print_endline "end""#;
    assert_eq!(Program::new(source).run("run", &[]).text(), "f+f-f+f-end\n");
}

#[test]
fn a_handler_leaves_alone_what_cannot_reach_it() {
    let loops = |handler: &str| {
        let source =
            format!("let main (a : real array) n = try sum n (fun i -> a.(i)) with {handler} -> 0.0");
        let dump = Program::new(&source).run("dump", &["--stage", "guarded"]);
        [" for", " loop"].map(|word| dump.text().contains(word))
    };
    assert_eq!(loops("Exit"), [true, false]);
    assert_eq!(loops("Invalid_argument _"), [false, true]);
}

#[test]
fn raising_a_constant_allocates_nothing() {
    let source = "let rec find k = if k mod 7 = 0 then raise Exit else 1 + find (k + 1)
      let main n = let hits = ref 0 in for i = 1 to n do try ignore (find i) with Exit -> incr hits done; !hits";
    let answer = Program::new(source).run("run", &["1000", "--json", "--counters"]).json(0);
    assert_eq!((&answer["value"], &answer["counters"]["allocations"]), (&1000.into(), &0.into()));
}

#[test]
fn limits_are_never_caught() {
    let source = "let main () = attempt (fun () -> try Array.length (Array.make 100_000_000 1) with _ -> 0)";
    assert_eq!(Program::new(source).run("run", &["--max-memory", "16M"]).status, Some(4));
}

#[test]
fn diff_refuses_handlers_by_name() {
    for (source, name) in [
        ("exception Stop let main x = sin x", "`exception`"),
        ("let main x = try sin x with Exit -> x", "`try`"),
        ("let main x = match sin x with y -> y | exception Exit -> x", "`exception`"),
        ("let main x = Option.get (attempt (fun () -> log x))", "`attempt`"),
        ("let main x = print_string (Printexc.to_string Exit); sin x", "`to_string`"),
    ] {
        let error = &Program::new(source).run("diff", &["--json"]).json(1)["error"];
        assert!(
            error["kind"] == "unsupported" && error["message"].as_str().unwrap().contains(name),
            "{error}"
        );
    }
}
