//! Parts of parameters in `--wrt`, and the matrices of the commands.

use crate::support::{Outcome, Program, in_parallel};
use serde_json::json;

const MODEL: &str = "type p = { rate : real; n : int; w : real array; o : (real * real) option }
let main p k = p.rate * p.rate * p.w.(1) + k * p.w.(0) + (match p.o with Some (a, b) -> a * b | None -> 0.0)";

const POINT: [&str; 2] = ["{ w = [|3; 5|]; o = Some (7, 11); n = 1; rate = 2 }", "13"];

fn run(command: &str, words: &str) -> Outcome {
    Program::new(MODEL).run(command, &[&POINT[..], &Vec::from_iter(words.split(' '))].concat())
}

#[test]
fn every_command_takes_parts() {
    let cases = [
        ("grad", "p.w[1],k,p.rate", "gradient", json!({ "p.w[1]": 4.0, "k": 3.0, "p.rate": 20.0 })),
        ("grad", "p.w,p.o.Some", "gradient", json!({ "p.w": [13.0, 4.0], "p.o.Some": [11.0, 7.0] })),
        ("vjp", "p.o.Some[1] --cotangent 2", "gradient", json!({ "p.o.Some[1]": 14.0 })),
        ("jvp", "p.w,k,p.rate --tangent [1,10] --tangent 100 --tangent 1000", "tangent", json!(20353.0)),
        ("jacobian", "p.w[1],k,p.rate", "jacobian", json!([[4.0, 3.0, 20.0]])),
        ("jacobian", "k,p.o,p.w", "jacobian", json!([[3.0, 11.0, 7.0, 13.0, 4.0]])),
        ("hessian", "p.w[1],p.rate", "hessian", json!([[0.0, 4.0], [4.0, 10.0]])),
        ("gradcheck", "p.w[1],p.rate", "checked", json!(2)),
    ];
    let answers =
        in_parallel(&cases, |(command, wrt, ..)| run(command, &format!("--wrt {wrt} --json")).json(0));
    for ((command, wrt, member, expected), answer) in cases.iter().zip(answers) {
        assert_eq!(answer[member], *expected, "{command} {wrt}");
    }
}

#[test]
fn a_part_that_is_not_there_is_refused() {
    let cases = [
        ("p.rat", "`p.rat` is no part of `p`: p has `rate`, `n`, `w`, `o`"),
        ("p.w[x]", "`p.w[x]` is no part of `p`: a path is written like p.rate or w[2]"),
        ("p.w.first", "`p.w.first` is no part of `p`: the elements of real array are [0], [1] and so on"),
        ("k[0]", "`k[0]` is no part of `k`: real has no parts"),
        ("p.w[2]", "`p.w[2]` holds no reals; the first reals in `p` are `p.rate`, `p.w[0]`, `p.w[1]`"),
        ("p.n", "`p.n` holds no reals; the first reals in `p` are `p.rate`, `p.w[0]`, `p.w[1]`"),
        ("p.w[0],p.w", "the part `p.w[0]` is named twice"),
    ];
    let answers = in_parallel(&cases, |(wrt, _)| run("grad", &format!("--wrt {wrt} --json")).json(2));
    for ((_, message), answer) in cases.iter().zip(answers) {
        assert_eq!(answer["error"]["message"], *message);
    }
    assert_eq!(run("jvp", "--wrt p.w --tangent [1] --json").json(3)["undefined"]["kind"], "shape");
}

#[test]
fn rows_and_columns_are_labelled_with_their_paths() {
    let program = Program::new(
        "type r = { sum : real; both : real list }  let main v = { sum = Array.sum v; both = [v.(0) * v.(1)] }",
    );
    let table = "jacobian:
                  v[1]  v[0]
  result.sum       1.0   1.0
  result.both[0]   2.0  -3.5\n";
    let outcome = program.run("jacobian", &["[2, -3.5]", "--wrt", "v[1],v[0]"]);
    assert!(outcome.text().ends_with(table), "{outcome:?}");
}

#[test]
fn a_jacobian_may_not_write_to_its_argument() {
    let program = Program::new("let main v = v.(0) <- 2.0 * v.(1); v.(0)");
    for (command, argument) in
        [("jacobian", "[1, 2]"), ("jacobian", "[1, 2, 3, 4, 5]"), ("hessian", "[1, 2]")]
    {
        assert_eq!(program.run(command, &[argument, "--json"]).json(3)["undefined"]["kind"], "failure");
    }
}

#[test]
fn checkpoints_save_memory_in_a_jacobian() {
    let program = Program::new(
        "let rec steps n x = if n = 0 then x else steps (n - 1) (sin x)
         let rec chunks n x = if n = 0 then x else chunks (n - 1) (checkpoint (steps 1000) x)
         let main v = chunks 1000 (Array.sum v)",
    );
    let run = |command| program.run(command, &["[1, 0, 0, 0, 0]", "--max-memory", "2M", "--json"]).json(0);
    assert_eq!(run("jacobian")["jacobian"][0], run("grad")["gradient"]["v"]);
}
