//! What the cases cannot show of parsing and inference: grouping, types, files and long programs.

use crate::support::{Outcome, Program, mljit};

#[test]
fn expressions_and_patterns_group_as_in_ocaml() {
    let groupings = [
        ("f -1", "(f - 1)"),
        ("- f x ** y", "((( ~- ) (f x)) ** y)"),
        ("a * - 1 + b", "((a * (-1)) + b)"),
        ("!r.(i).f", "(( ! ) r).(i).f"),
        ("a, b := c, d", "((a, b) := (c, d))"),
        ("a + b.(i) <- c, d", "(a + (b.(i) <- (c, d)))"),
        ("a @ b :: c + d :: e ^ f", "(a @ ((b :: (c + d) :: e) ^ f))"),
        ("a || b && c = d |> e", "(a || (b && ((c = d) |> e)))"),
        ("if a then b := c else d; e", "((if a then (b := c) else d); e)"),
        ("if a then let x = b in c; d", "(if a then (let x = b in c; d))"),
        ("f @@ fun x -> a; b", "(f @@ (fun x -> (a; b)))"),
        ("Some a.b :: c", "((Some a.b) :: c)"),
        ("[ let x = a in b; c ]", "[(let x = a in b; c)]"),
        ("function A -> function B -> a | C -> b", "(function A -> (function B -> a | C -> b))"),
        ("function a, B c :: d | e as f -> g", "(function (((a, ((B c) :: d)) | e) as f) -> g)"),
        ("function a :: _ as b, Some Some -1 -> c", "(function (((a :: _) as b), (Some (Some (-1)))) -> c)"),
        ("(f : a * b c -> d -> e)", "(f : ((a * (b) c) -> (d -> e)))"),
    ];
    for (source, grouped) in groupings {
        assert_eq!(Program::new(source).run("dump", &["--stage", "syntax"]).text(), format!("{grouped};;\n"));
    }
}

#[test]
fn check_shows_what_each_variable_may_be() {
    let program = Program::new(
        "let compose f g x = f (g x)
         let square x = x * x
         let both a b = (a < a, -b, [| b |])
         let slope = grad
         let undecided = ref []
         module M = struct type ('a, 'b) t = T of 'a * 'b let make f = T (f 1, [ f ]) end",
    );
    let expected = "\
val compose : ('a -> 'b) -> ('c -> 'a) -> 'c -> 'b
val square : 'num -> 'num
val both : 'data -> 'num -> bool * 'num * 'num array
val slope : ('data -> real) -> 'data -> 'data
val undecided : real list ref
val M.make : (int -> 'a) -> ('a, (int -> 'a) list) M.t
";
    assert_eq!(program.run("check", &[]).text(), expected);
}

#[test]
fn the_prelude_has_no_errors_or_warnings() {
    let modules = "Array Bool Either Float Fun Int List Matrix Ode Option Printf Rng Solve String Stdlib";
    let source: String = modules.split(' ').map(|module| format!("open {module} ")).collect();
    let outcome = Program::new(source).run("check", &[]);
    assert_eq!((outcome.status, outcome.stderr.as_str()), (Some(0), ""));
}

#[test]
fn a_file_runs_once_and_before_those_that_name_it() {
    let program = Program::new("let () = print_string \"root \"\nlet x = 0\nlet main () = A.y + B.x + x")
        .with_file("a.ml", "let () = print_string \"a \"\nlet y = B.x + 1")
        .with_file("b.ml", "let () = print_string \"b \"\nlet x = 10");
    assert_eq!(
        program.run("run", &[]).text().split_whitespace().collect::<Vec<_>>(),
        ["b", "a", "root", "21"]
    );
}

#[test]
fn a_file_hides_a_module_of_the_prelude_unless_that_is_reserved() {
    let program =
        Program::new("let main () = (Rng.x, Ode.x, Int.x, Lu.x, List.length [ 1 ], Stdlib.Int.one)")
            .with_file("rng.ml", "let x = Rng.int (Rng.make 0) 1")
            .with_file("ode.ml", "let x = Matrix.solve [| [| 2.0 |] |] [| 1.0 |]")
            .with_file("int.ml", "let x = 2")
            .with_file("lu.ml", "let x = 3")
            .with_file("list.ml", "let length _ = 7")
            .with_file("solve.ml", "let main () = Solve.newton (fun x -> x - 4.0) 0.0")
            .with_file("hidden.ml", "let main () = Solve.newton");
    assert_eq!(program.run("run", &[]).text(), "(0, [|0.5|], 2, 3, 1, 1)\n");
    let run = |file| Outcome::of(mljit(&program.folder).args(["run", file]));
    assert_eq!(run("solve.ml").text(), "4.0\n");
    assert!(run("hidden.ml").stderr.contains("which is `Stdlib.Solve`"));
}

#[test]
fn the_rest_of_a_module_comes_when_it_is_wanted() {
    for body in
        ["Matrix.log_det (Matrix.mul m m)", "Matrix.(log_det m)", "M.log_det m + Matrix.log_abs_det m"]
    {
        let source = format!("module M = Matrix\nlet m = [| [| 1.0 |] |]\nlet main () = {body}");
        assert_eq!(Program::new(source).run("run", &[]).text(), "0.0\n");
    }
    let slip = Program::new("let f = Matrix.cholesy").run("check", &[]);
    assert!(slip.stderr.contains("did you mean `cholesky`?"), "{slip:?}");
}

#[test]
fn main_is_called_unless_the_top_level_calls_it() {
    for ending in [
        "",
        "let () = main ()",
        "let go () = main () ;; go ()",
        "let unused () = main ()",
        "let alias = main",
    ] {
        let program = Program::new(format!("let main () = print_endline \"once\"\n{ending}"));
        assert_eq!(program.run("run", &[]).text(), "once\n", "{ending}");
    }
}

#[test]
fn length_is_not_depth() {
    let repeated = |part: &str| part.repeat(10_001);
    let sources = [
        repeated("let f x = x\n"),
        format!("let x = 0 in {} x", repeated("let (x, _) = (x + 1, ()) in ")),
        format!("let r = ref 0 ;; {}", repeated("incr r; ")),
        format!("{} []", repeated("Some 1 :: ")),
        format!("let r = ref 0 ;; [| {} |]", repeated("r.contents; ")),
    ];
    for source in sources {
        let outcome = Program::new(source).run("dump", &["--stage", "typed"]);
        assert!(outcome.text().lines().last().unwrap().starts_with("entry"));
    }
}

#[test]
fn the_typed_tree_shows_decisions_and_instances() {
    let program = Program::new("let first = function x :: _, _ | [], x -> x\nlet main () = first ([ 1 ], 2)");
    let expected = "\
let first_0<'a> (_1 : 'a list * 'a) : 'a =
  let _2 : 'a list = _1.0 in
  match _2 with
  | (::) (_3, _4) -> _3
  | [] ->
    let _5 : 'a = _1.1 in
    _5

let main_6 (_7 : unit) : int = first_0<int> ([1], 2)

entry (arg1_8 : unit) = main_6 arg1_8
";
    assert_eq!(program.run("dump", &["--stage", "typed"]).text(), expected);
}

#[test]
fn a_function_prints_once_however_often_a_derivative_runs_it() {
    let source = r#"let f name x = print_string name; Array.map (fun x -> x * x) x
        let total name x = Array.sum (f name x)
        let main () =
          let x = Array.make 9 1.0 in
          ignore (jacobian_fwd (f "a") x, jacobian_rev (f "b") x, jacobian (f "c") x, hessian (total "d") x);
          ignore (grad (checkpoint (total "e")) x);
          ignore (grad (fun x -> (jacobian_rev (f "f") x).(0).(0) + (jacobian_fwd (f "g") x).(0).(0)) x)"#;
    assert_eq!(Program::new(source).run("run", &[]).text(), "abcdefg");
}

#[test]
fn functors_that_double_meet_a_limit() {
    let mut source = "module F0 (X : sig end) = struct let x = 1 end\n".to_owned();
    for n in 1..40 {
        let last = n - 1;
        source += &format!(
            "module F{n} (X : sig end) = struct module A = F{last} (X) module B = F{last} (X) end\n"
        );
    }
    let answer = Program::new(source).run("check", &["--json"]).json(1);
    assert_eq!(answer["error"]["kind"], "too-large");
    assert!(answer["error"]["message"].as_str().unwrap().contains("functors"), "{answer}");
}

#[test]
fn check_shows_labels_and_what_signatures_leave() {
    let source = "module M : sig type t val make : ?size:int -> fill:char -> unit -> t end = struct
                    type t = string let hidden = 1 let make ?(size = hidden) ~fill () = String.make size fill end
                  let later = lazy (M.make ~fill:'a' ())";
    let answer = Program::new(source).run("check", &["--json"]).json(0);
    let types = serde_json::json!({"M.make": "?size:int -> fill:char -> unit -> M.t", "later": "M.t Lazy.t"});
    assert_eq!(answer["value"], types);
}

#[test]
fn chars_and_sized_ints_are_arguments() {
    let program = Program::new("let main ?(c = 'x') (b : bytes) (n : int32) = Bytes.set b 0 c; (b, c, n)");
    assert_eq!(program.run("run", &["Some 'a'", "\"xy\"", "5l"]).stdout, "(\"ay\", 'a', 5)\n");
    let answer = program.run("run", &["\"b\"", "\"xy\"", "-5", "--json"]).json(0);
    assert_eq!(answer["value"], serde_json::json!(["by", "b", -5]));
    for wrong in [["\"ab\"", "\"x\"", "1"], ["null", "\"x\"", "4294967296"]] {
        assert_eq!(program.run("run", &wrong).status, Some(2));
    }
}
