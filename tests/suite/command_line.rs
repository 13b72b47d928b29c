//! The `mljit` command: its output, its flags and its exit statuses.

use crate::support::{Outcome, Program, mljit};
use serde_json::{Value as Json, json};
use std::process::Stdio;

const TYPES: &str = "type t = Nil | One of real | Two of t * int | Pair of (int * int) | Unit of unit
type r = { a : real; b : t list }
type activation = None | Relu
type 'a maybe = 'a option\n";

const POLYNOMIAL: &str = "let main x n y = powi x n * y";

fn identity(ty: &str) -> Program {
    Program::new(format!("{TYPES}let main (v : {ty}) = v"))
}

/// The kind and message of an error that ends with this status.
#[track_caller]
fn refusal(program: &Program, command: &str, words: &[&str], status: i32) -> String {
    let answer = program.run(command, &[words, &["--json"]].concat()).json(status);
    let text = |field: &str| answer["error"][field].as_str().unwrap().to_owned();
    format!("{}: {}", text("kind"), text("message"))
}

#[test]
fn literals_and_json_read_back_as_they_are_written() {
    let samples = [
        ("int", "-9223372036854775808", "-9223372036854775808"),
        ("real list", "[0.1; -0.0; 1e300; infinity; neg_infinity]", r#"[0.1,-0.0,1e300,"inf","-inf"]"#),
        ("string * bool * unit", r#"("é\n\"", true, ())"#, r#"["é\n\"",true,null]"#),
        ("(int * int) list", "[(1, 2)]", "[[1,2]]"),
        ("t array", "[|Nil; One (-1.0); Two (Nil, 3)|]", r#"["Nil",{"One":-1.0},{"Two":["Nil",3]}]"#),
        ("t * t", "(Pair (1, 2), Unit ())", r#"[{"Pair":[1,2]},{"Unit":null}]"#),
        ("r", "{ a = 1.5; b = [] }", r#"{"a":1.5,"b":[]}"#),
        ("int ref", "{ contents = 1 }", r#"{"contents":1}"#),
        ("int maybe list", "[Some 1; None]", "[1,null]"),
        ("unit maybe list", "[Some (); None]", r#"[{"Some":null},null]"#),
        ("int maybe maybe list", "[Some (Some 1); Some None]", r#"[{"Some":1},{"Some":null}]"#),
        ("activation", "None", r#""None""#),
    ];
    for (ty, literal, json) in samples {
        let program = identity(ty);
        assert_eq!(program.run("run", &[json]).text(), format!("{literal}\n"));
        assert_eq!(program.run("run", &[literal, "--json"]).text(), format!("{{\"value\":{json}}}\n"));
    }
}

#[test]
fn text_that_is_both_json_and_a_literal_is_read_at_its_type() {
    assert_eq!(identity("real list").run("run", &["[1, 2]"]).text(), "[1.0; 2.0]\n");
    assert_eq!(identity("(int * int) list").run("run", &["[1, 2]"]).text(), "[(1, 2)]\n");
}

#[test]
fn negative_numbers_are_plain_arguments() {
    let program = Program::new("let main a b c d e = [a; b; c; d; e]");
    let outcome = program.run("run", &["-1", "-1e-3", "--kinks", "allow", "-1_000.", "-infinity", "-.5"]);
    assert_eq!(outcome.text(), "[-1.0; -0.001; -1000.0; neg_infinity; -0.5]\n");
}

#[test]
fn arguments_come_from_files_and_standard_input() {
    let program =
        Program::new("let main a b = Array.dot a b").with_file("a", "[1, 2]\n").with_file("b", "[|3; 4|]");
    let stdin = std::fs::File::open(program.folder.join("b")).unwrap();
    assert_eq!(Outcome::of(program.command("run", &["@a", "@-"]).stdin(stdin)).text(), "11.0\n");
    assert!(refusal(&program, "run", &["@a", "@c"], 2).starts_with("io: cannot read c: "));
    assert!(refusal(&program, "run", &["@a", "b"], 2).ends_with("write @b"));
}

#[test]
fn a_bad_argument_says_where_and_why() {
    let program = identity("r").with_file("bad.json", r#"{"a": 1, "b": [{"Two": ["Nil", 1.5]}]}"#);
    let samples = [
        ("@bad.json", "`v.b[0].Two[1]` in bad.json: expected int, found `1.5`"),
        (r#"{"a": null, "b": []}"#, "`v.a`: expected real, found `null`"),
        (r#"{"a": 1, "a": 2, "b": []}"#, "`v`: the field `a` is given twice"),
        (r#"{"a": 1, "b": [}"#, "`v`: at line 1, column 16: this is not JSON: expected value"),
        ("{ a = 1. +. 2.; b = [] }", "`v`: at line 1, column 7: `1. +. 2.` is neither a literal nor JSON"),
        ("1. +. 2.", "`v`: at line 1, column 1: `1. +. 2.` is neither a literal nor JSON"),
        ("", "`v`: expected r, found nothing"),
    ];
    for (argument, message) in samples {
        assert_eq!(refusal(&program, "run", &[argument], 2), format!("argument: bad argument {message}"));
    }
}

#[test]
fn deep_arguments_are_read_or_refused() {
    let nested = |depth: usize| format!("{}\"Nil\"{}", "{\"Two\":[".repeat(depth), ",0]}".repeat(depth));
    let program = identity("t").with_file("deep", nested(20_000)).with_file("deeper", nested(1_000_000));
    assert_eq!(
        program.run("run", &["@deep", "--json"]).text(),
        format!("{{\"value\":{}}}\n", nested(20_000))
    );
    assert!(refusal(&program, "run", &["@deeper"], 2).ends_with("nested more than 100000 deep"));
    let program = program.with_file("open", "(".repeat(1_000_000));
    assert!(refusal(&program, "run", &["@open"], 2).starts_with("argument: "));
}

#[test]
fn files_are_read_as_editors_save_them() {
    let saved = |text: &str| {
        let windows = format!("\u{FEFF}{}", text.replace('\n', "\r\n"));
        let utf16 = |bytes: fn(u16) -> [u8; 2]| windows.encode_utf16().flat_map(bytes).collect();
        [
            utf16(u16::to_le_bytes),
            utf16(u16::to_be_bytes),
            text.replace('\n', "\r").into(),
            windows.into_bytes(),
        ]
    };
    for (source, data) in saved("let main x =\n  (x.(0), \"é\n\")\n").into_iter().zip(saved("[\n2]\n")) {
        assert_eq!(Program::new(source).with_file("x", data).run("run", &["@x"]).text(), "(2.0, \"é\\n\")\n");
    }
    assert_eq!(Program::new(b"let main = \"caf\xE9 \x80\"").run("run", &[]).text(), "\"café €\"\n");
    let mixed = Program::new(b"let a = \"\xC3\xA9\"\n(* caf\xE9 *)");
    assert_eq!(
        refusal(&mixed, "run", &[], 2),
        "io: cannot read test.ml: line 2 mixes UTF-8 with another encoding; save it as UTF-8"
    );
}

#[test]
fn a_module_is_loaded_from_beside_the_file() {
    let program = Program::new("let main x = Helper.twice x").with_file("helper.ml", "let twice x = 2.0 * x");
    let file = program.folder.join("test.ml");
    assert_eq!(Outcome::of(mljit("/".as_ref()).arg("run").arg(file).arg("4")).text(), "8.0\n");
}

#[test]
fn what_a_program_prints_stays_out_of_its_result() {
    let program = Program::new("let main () = print_string \"hello\"; 1");
    assert_eq!(program.run("run", &[]).text(), "hello\n1\n");
    let outcome = program.run("run", &["--json"]);
    assert_eq!((outcome.json(0), &*outcome.stderr), (json!({ "value": 1 }), "hello"));
    assert_eq!(Program::new("let main () = print_string \"hello\"").run("run", &[]).text(), "hello");
}

#[test]
fn a_main_that_the_top_level_calls_is_not_called_again() {
    assert_eq!(Program::new("let main () = print_int 1\nlet () = main ()").run("run", &[]).text(), "1");
    let program = Program::new("let main n = print_int n\nlet go () = main 1\nlet () = go ()");
    assert_eq!(program.run("run", &[]).text(), "1");
    assert_eq!(program.run("run", &["2"]).text(), "12");
}

#[test]
fn grad_covers_the_parameters_that_hold_reals_or_those_named() {
    let program = Program::new(POLYNOMIAL);
    assert_eq!(program.run("grad", &["2", "3", "5"]).text(), "value: 40.0\ngradient:\n  x: 60.0\n  y: 8.0\n");
    let answer = program.run("grad", &["2", "3", "5", "--wrt", "y", "--json"]).json(0);
    assert_eq!(answer, json!({ "value": 40.0, "gradient": { "y": 8.0 } }));
    let unnamed = Program::new("let main x (y, n) = x * y * float n").run("grad", &["2", "(3, 4)", "--json"]);
    assert_eq!(unnamed.json(0)["gradient"], json!({ "x": 12.0, "arg2": [8.0, 4] }));
}

#[test]
fn a_parameter_left_out_of_wrt_is_fixed() {
    let program = Program::new("let main x y = x * abs y");
    assert_eq!(
        program.run("grad", &["1", "0", "--wrt", "x", "--json"]).json(0)["gradient"],
        json!({ "x": 0.0 })
    );
    let undefined = &program.run("grad", &["1", "0", "--json"]).json(3)["undefined"];
    let fields = ["kind", "file", "line", "column"].map(|field| &undefined[field]);
    assert_eq!(json!(fields), json!(["kink", "test.ml", 1, 20]));
    assert_eq!(program.run("grad", &["1", "0", "--kinks", "allow", "--json"]).json(0)["gradient"]["y"], 0.0);
}

#[test]
fn jvp_and_vjp_take_their_seeds_from_flags() {
    let program = Program::new("let main x y = (x * y, [x])");
    let jvp = program.run("jvp", &["2", "3", "--wrt", "y,x", "--tangent", "-1", "--tangent", "10", "--json"]);
    assert_eq!(jvp.json(0), json!({ "value": [6.0, [2.0]], "tangent": [28.0, [10.0]] }));
    let vjp = program.run("vjp", &["2", "3", "--cotangent", "(1, [10])", "--json"]);
    assert_eq!(vjp.json(0), json!({ "value": [6.0, [2.0]], "gradient": { "x": 13.0, "y": 2.0 } }));
    let misshapen = program.run("vjp", &["2", "3", "--cotangent", "(1, [])", "--json"]);
    assert_eq!(misshapen.json(3)["undefined"]["kind"], "shape");
}

#[test]
fn a_jacobian_has_a_row_for_each_real_of_the_result_and_prints_once() {
    let jacobian = |result: &str| {
        let program = Program::new(format!("{TYPES}let main r = print_string \"once\"; {result}"));
        let outcome = program.run("jacobian", &["{ b = [Nil; One 3]; a = 2 }", "--json"]);
        assert_eq!(outcome.stderr, "once");
        outcome.json(0)["jacobian"].take()
    };
    let second = "(match r.b with [_; One y] -> y | _ -> 0.0)";
    assert_eq!(jacobian(&format!("(7, r.a * {second})")), json!([[3.0, 2.0]]));
    assert_eq!(jacobian(&format!("(r, r.a * {second})")), json!([[1.0, 0.0], [0.0, 1.0], [3.0, 2.0]]));
    assert_eq!(jacobian("List.length r.b"), json!([]));
}

#[test]
fn a_hessian_spans_all_the_inputs() {
    let outcome = Program::new(POLYNOMIAL).run("hessian", &["2", "3", "5"]);
    assert_eq!(outcome.text(), "value: 40.0\nhessian:\n        x     y\n  x  60.0  12.0\n  y  12.0   0.0\n");
}

#[test]
fn check_prints_types_and_warns_on_standard_error() {
    let program = Program::new("let n = 1\nlet main f = match f n with Some x -> x +. 1.");
    let outcome = program.run("check", &[]);
    assert_eq!(outcome.text(), "val n : int\nval main : (int -> real option) -> real\n");
    assert!(outcome.stderr.starts_with("warning: "), "{outcome:?}");
    assert_eq!(program.run("check", &["--json"]).json(0)["value"]["n"], "int");
}

#[test]
fn dump_prints_every_stage() {
    let program = Program::new("let cube x = x * x * x\nlet main x = sin (cube x)");
    let help = program.run("dump", &["--help"]);
    let choices = help.text().split("--stage <NAME>").last().unwrap().split("--after <PASS>").next().unwrap();
    let stages = choices.lines().filter_map(|line| line.trim().strip_prefix("- ")?.split(':').next());
    let dumps =
        stages.map(|stage| (stage, program.run("dump", &["--grad", "--stage", stage]).text().to_owned()));
    let dumps: std::collections::HashMap<_, _> = dumps.collect();
    assert!(dumps["core"].contains("cube") && !dumps["core"].contains("cos"));
    assert!(dumps["differentiated"].contains("cos") && dumps["clif"].contains("fmul"));
    assert!(dumps.values().all(|dump| !dump.trim().is_empty()));
}

#[test]
fn misuse_is_status_two_in_json_too() {
    let program = Program::new(POLYNOMIAL);
    let samples: [(&str, &[&str], &str); 7] = [
        ("run", &["--entry", "mian"], "usage: test.ml does not define `mian`\nhint: did you mean `main`?"),
        ("grad", &["1", "2", "3", "--wrt", "z"], "usage: `main` has no parameter `z`; it has `x`, `n`, `y`"),
        ("grad", &["1", "2", "3", "--wrt", "x,x"], "usage: the parameter `x` is named twice"),
        (
            "jvp",
            &["1", "2", "3", "--tangent", "1"],
            "usage: expected one --tangent for each of `x`, `y`, but",
        ),
        ("run", &["1"], "argument: `main` takes 3 arguments (x : real, n : int, y : real), but was given 1"),
        ("run", &["--max-memory", "lots"], "usage: invalid value 'lots' for '--max-memory <SIZE>': expected"),
        ("frobnicate", &[], "usage: unrecognized subcommand 'frobnicate'"),
    ];
    for (command, words, start) in samples {
        let message = refusal(&program, command, words, 2);
        assert!(message.starts_with(start), "{message}");
    }
}

#[test]
fn a_compile_error_is_status_one_with_a_position() {
    let program = Program::new("let a = 1\nlet main x = x +. a");
    let error = &program.run("run", &["1", "--json"]).json(1)["error"];
    let fields: Vec<&Json> = ["kind", "file", "line", "column"].iter().map(|field| &error[field]).collect();
    assert_eq!(json!(fields), json!(["type", "test.ml", 2, 19]));
    let outcome = program.run("run", &["1"]);
    assert!(outcome.stdout.is_empty() && outcome.stderr.contains("2 │ let main x = x +. a"), "{outcome:?}");
    assert!(refusal(&Program::new("let main x = (x, x)"), "grad", &["1"], 1).starts_with("type: "));
}

#[test]
fn time_is_reported_whatever_the_outcome() {
    let program = Program::new("let main n x = log x + Array.sum (Array.init n (fun i -> sin (float i)))");
    let peak_mebibytes = |command, words: &[&str], status| {
        let outcome = program.run(command, &[words, &["--time", "--json", "--no-optimise"]].concat());
        outcome.json(status);
        let parts: Vec<Vec<&str>> =
            outcome.stderr.split(", ").map(|it| it.split_whitespace().collect()).collect();
        let [compile, run, memory] = &parts[..] else { panic!("{outcome:?}") };
        assert_eq!([compile[0], run[0], memory[1], memory[3]], ["compile", "run", "memory", "MiB"]);
        assert!(compile[1].parse::<f64>().unwrap() > 0.0, "{outcome:?}");
        memory[2].parse::<f64>().unwrap()
    };
    // Eight million reals take 61 MiB.
    let growth = peak_mebibytes("run", &["8000000", "1"], 0) - peak_mebibytes("run", &["1", "1"], 0);
    assert!((50.0..80.0).contains(&growth), "{growth}");
    peak_mebibytes("grad", &["1", "-1"], 3);
}

#[test]
fn every_command_has_examples_and_is_completed() {
    let mljit = |words: &[&str]| Outcome::of(crate::support::mljit(crate::support::root()).args(words));
    let help = mljit(&["--help"]);
    let listed = help.text().split("Commands:\n").nth(1).unwrap().lines().take_while(|line| !line.is_empty());
    let commands: Vec<&str> = listed.filter_map(|line| line.split_whitespace().next()).collect();
    assert!(commands.contains(&"grad"), "{commands:?}");
    let scripts = ["bash", "zsh", "fish"].map(|shell| mljit(&["completions", shell]));
    for command in commands.into_iter().filter(|&command| command != "help") {
        let help = mljit(&[command, "--help"]);
        let examples = help.text().split("\nExample").nth(1).unwrap_or_default();
        assert!(examples.contains(&format!("mljit {command}")), "{command}");
        assert!(scripts.iter().all(|script| script.text().contains(command)), "{command}");
    }
}

#[test]
fn a_closed_pipe_ends_every_command_quietly() {
    let program = Program::new("let main x = x * sin x").with_file("rows.csv", "x\n1\n2\n");
    for words in [
        "--help",
        "completions bash",
        "check test.ml",
        "diff test.ml",
        "dump test.ml --stage core",
        "grad test.ml 1 --json",
        "hessian test.ml 1 --time",
        "repl test.ml",
        "run test.ml --batch rows.csv",
    ] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let outcome =
            Outcome::of(crate::support::mljit(&program.folder).args(words.split(' ')).stdout(writer));
        assert_eq!((outcome.status, &*outcome.stderr), (Some(0), ""), "{words}");
    }
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let program = Program::new("let () = while true do print_endline \"yes\" done");
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let outcome = Outcome::of(program.command("run", &["--timeout", "60"]).stdout(Stdio::from(writer)));
    assert_eq!((outcome.status, &*outcome.stderr), (Some(0), ""));
}
