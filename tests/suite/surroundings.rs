//! Arguments, input, standard error and `exit`, under the command and embedded.

use crate::support::{Outcome, Program};
use mljit::{ErrorKind, Jit};
use serde_json::json;
use std::sync::{Arc, Mutex};

fn with_input(program: Program, input: &str, command: &str, words: &[&str]) -> Outcome {
    let program = program.with_file("input", input);
    let input = std::fs::File::open(program.folder.join("input")).unwrap();
    Outcome::of(program.command(command, words).stdin(input))
}

#[test]
fn a_script_takes_any_words() {
    let program = Program::new("let () = print_string (String.concat \"|\" (Array.to_list Sys.argv))");
    assert_eq!(program.run("run", &["a b", "--", "-n", "@c"]).text(), "test.ml|a b|-n|@c");
    let program = Program::new("let main x = (x + 1, Sys.argv.(1))");
    assert_eq!(program.run("run", &["0x10"]).text(), "(17, \"0x10\")\n");
    assert_eq!(Program::new("let () = ()").run("run", &["a"]).status, Some(2));
}

#[test]
fn lines_may_span_reads_and_the_last_needs_no_end() {
    let source = "let rec sizes () = match read_line () with\n\
                  | line -> String.length line :: sizes () | exception End_of_file -> []\n\
                  let main () = sizes ()";
    let input = format!("a\n\n{}\nxy", "b".repeat(70_000));
    assert_eq!(with_input(Program::new(source), &input, "run", &[]).text(), "[1; 0; 70000; 2]\n");
}

#[test]
fn every_call_of_a_search_reads_the_same_input() {
    let program = Program::new("let target = read_float ()\nlet main x = (x - target) * (x - target)");
    let found = with_input(program, "2.5\n", "minimize", &["0", "--json"]).json(0);
    assert!(found["value"].as_f64().unwrap() < 1e-12, "{found}");
}

#[test]
fn explaining_an_overflow_repeats_no_message() {
    let source = "let x = prerr_endline \"once\"; read_float ()\nlet main () = grad (fun x -> exp (x * x)) x";
    let outcome = with_input(Program::new(source), "100\n", "run", &[]);
    assert_eq!((outcome.status, outcome.stderr.matches("once\n").count()), (Some(3), 1), "{outcome:?}");
}

#[test]
fn exit_passes_every_handler_and_runs_what_waits() {
    let program = Program::new(
        "let () = at_exit (fun () -> print_string \"bye\"); Format.printf \"@[a@ b\"; Printf.eprintf \"%d\" 1\n\
         let main () = attempt (fun () -> try exit 7 with _ -> ())",
    );
    let outcome = program.run("run", &[]);
    assert_eq!((outcome.status, &*outcome.stdout, &*outcome.stderr), (Some(7), "byea b", "1"));
    assert_eq!(program.run("run", &["--json"]).json(7), json!({ "exit": 7 }));
    assert_eq!(Program::new("let main () = Format.printf \"@[<v>a@,b\"").run("run", &[]).text(), "a\nb");
}

#[test]
fn an_embedded_program_has_only_what_it_is_given() {
    let source = "let main n = if n > 0 then exit n else\n\
                  (Array.length Sys.argv, In_channel.input_all stdin, Sys.time (), Random.bits ())";
    let bare = Jit::compile(source).unwrap();
    let given = Jit::builder().argv(["p", "q"]).stdin("text").compile(source).unwrap();
    for _ in 0..2 {
        assert_eq!(bare.call(&[3.into()]).unwrap_err().kind(), ErrorKind::Exit(3));
        assert_eq!(bare.call(&[0.into()]).unwrap().to_string(), "(0, \"\", 0.0, 89809344)");
        assert_eq!(given.call(&[0.into()]).unwrap().to_string(), "(2, \"text\", 0.0, 89809344)");
    }
}

#[test]
fn a_checkpoint_writes_to_standard_error_once() {
    let printed = Arc::new(Mutex::new(String::new()));
    let sink = printed.clone();
    let builder = Jit::builder().on_print(move |text| sink.lock().unwrap().push_str(text));
    let source = "let main x = grad (checkpoint (fun x -> print_int 1; prerr_int 2; sin (sin x))) x";
    builder.compile(source).unwrap().call(&[1.0.into()]).unwrap();
    assert_eq!(*printed.lock().unwrap(), "12");
}

#[test]
fn diff_refuses_by_name_what_has_no_image() {
    let refused = Program::new("let main x = (Complex.polar x x).re").run("diff", &[]);
    assert!(refused.status == Some(1) && refused.stderr.contains("uses `polar`"), "{refused:?}");
    let source = "let main x = prerr_string (String.trim \" \"); x * float (int_of_string \"3\")";
    let image = Program::new(Program::new(source).run("diff", &[]).text());
    assert!(image.run("run", &["2"]).text().contains("6.0"));
}
