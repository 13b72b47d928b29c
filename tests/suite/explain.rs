//! `mljit explain`.

use crate::support::Program;

fn explain(source: &str, flags: &[&str]) -> String {
    Program::new(source).run("explain", flags).text().to_owned()
}

#[test]
fn it_names_the_variable_that_keeps_a_loop_scalar() {
    let source = "let main (a : real array) =\n  let total = ref 0.0 in\n  for i = 0 to Array.length a - 1 do\n    total := !total + a.(i)\n  done;\n  !total";
    let text = explain(source, &[]);
    assert!(text.contains(":3:3: for i = 0 to"), "{text}");
    assert!(
        text.contains("not vectorised: line 4 writes to `total`, which a later iteration reads"),
        "{text}"
    );
}

#[test]
fn it_gives_each_reason_for_leaving_a_loop_alone() {
    let reasons = [
        ("for i = 1 to n do a.(i) <- a.(i - 1) * 2.0 done", "writes to `a`, where another iteration"),
        ("for i = 0 to n do print_float a.(i) done", "line 1 "),
        ("while a.(0) < 9.0 do a.(0) <- a.(0) + 1.0 done", "is not known before it starts"),
        ("for i = 0 to n do a.(i) <- sin a.(i) done", "calls the maths library"),
        ("for i = 0 to 2 do a.(i) <- a.(i) * 2.0 done", "too short"),
    ];
    for (body, reason) in reasons {
        let text = explain(&format!("let main (a : real array) (n : int) = {body}"), &[]);
        assert!(
            text.lines().any(|line| line.contains("not vectorised: ") && line.contains(reason)),
            "{text}"
        );
    }
}

#[test]
fn a_gradient_shows_what_each_loop_keeps_and_its_reverse_sweep() {
    let source = "let main x = Array.fold_left (fun y x -> y * x + 1.0) 0.0 x";
    let text = explain(source, &["--grad"]);
    assert!(
        text.contains("keeps 1 word on the tape in each iteration") && text.contains("in reverse, "),
        "{text}"
    );
    assert!(!explain(source, &[]).contains("tape"));
}

#[test]
fn a_loop_that_is_gone_and_a_program_without_one_are_said_to_be() {
    assert!(explain("let main n = for _ = 1 to n do () done", &[]).contains("removed"));
    assert_eq!(explain("let main x = x + 1.0", &[]), "there are no loops\n");
}
