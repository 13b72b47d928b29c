//! `--batch`: one evaluation for each row of a file.

use crate::support::{Outcome, Program};
use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use std::io::{BufRead, BufReader, Write};
use std::os::unix::process::ExitStatusExt;
use std::process::Stdio;
use std::sync::mpsc::channel;
use std::time::Duration;

const SOURCE: &str = "type point = { a : real; b : real }
let main x y = x * log y
let total k v = k * Array.sum v
let spin n = while n = 0 do () done; n
let slope p = p.a / p.b
let wait n = let r = ref 0.0 in for i = 1 to (n * 7919) mod 3000 do r := sin !r done; print_int n; print_newline (); n";

fn batch(command: &str, name: &str, rows: &str, words: &[&str]) -> Outcome {
    Program::new(SOURCE).with_file(name, rows).run(command, &[&["--batch", name], words].concat())
}

#[test]
fn rows_supply_the_parameters_that_no_argument_does() {
    let samples: [(&str, &str, &[&str], &str); 10] = [
        ("b.jsonl", "[2, 1]\r\n\r\n{\"y\": 1, \"id\": \"k\", \"x\": -2}", &[], "0.0\n-0.0\n"),
        ("b.jsonl", "1\n[1]\n{\"y\": 1}\n", &["-3"], "-0.0\n-0.0\n-0.0\n"),
        ("b", "{\"k\": 2}\n{\"k\": 3}\n", &["[1, 2]", "--entry", "total"], "6.0\n9.0\n"),
        ("b", "[1, 2]\n[3]\n", &["2", "--entry", "total"], "6.0\n6.0\n"),
        ("b", "{\"a\": 1, \"b\": 2}\n{\"p\": {\"a\": 1, \"b\": 4}}\n", &["--entry", "slope"], "0.5\n0.25\n"),
        ("b.csv", "Title\nY;note;X\n1;a;-0,5\n", &[], "-0.0\n"),
        ("b.csv", "-2,1\n", &[], "-0.0\n"),
        ("b", "k\n2\n3\n", &["[1, 2]", "--entry", "total"], "6.0\n9.0\n"),
        ("b.csv", "1,2\n3,4\n", &["2", "--entry", "total"], "6.0\n14.0\n"),
        ("b.csv", "b,a\n2,1\n", &["--entry", "slope"], "0.5\n"),
    ];
    for (name, rows, words, expected) in samples {
        assert_eq!(batch("run", name, rows, words).text(), expected, "{rows:?}");
    }
}

#[test]
fn an_argument_does_not_silently_replace_what_the_rows_name() {
    for (name, rows) in [("b.csv", "x,y\n2,1\n"), ("b.jsonl", r#"{"x": 2, "y": 1}"#)] {
        let outcome = batch("run", name, rows, &["9"]);
        assert!(outcome.status == Some(2) && outcome.stderr.contains("name `x`, `y`"), "{outcome:?}");
    }
}

#[test]
fn the_rows_before_a_stray_quote_have_their_results() {
    let outcome = batch("run", "b.csv", "x,y\n2,1\n\"5,6\n", &[]);
    assert_eq!((outcome.status, &*outcome.stdout), (Some(2), "0.0\n"));
    assert!(outcome.stderr.contains("row 3, column 1: a quote is never closed"), "{outcome:?}");
}

#[test]
fn a_first_line_of_any_depth_names_its_parameters() {
    let line = format!(r#"{{"k": 2, "note": {}{}}}"#, "[".repeat(200), "]".repeat(200));
    assert_eq!(batch("run", "b.jsonl", &line, &["[1, 2]", "--entry", "total"]).text(), "6.0\n");
}

#[test]
fn a_row_without_a_value_is_reported_in_place() {
    let outcome = batch("grad", "b.csv", "x,y\n2,1\n2,0\n3,1\n", &["--json"]);
    let lines: Vec<&str> = outcome.stdout.lines().collect();
    assert_eq!(
        [lines[0], lines[2]],
        [2, 3].map(|x| format!(r#"{{"value":0.0,"gradient":{{"x":0.0,"y":{x}.0}}}}"#))
    );
    assert!(lines[1].starts_with(r#"{"undefined":{"kind":"domain""#), "{outcome:#?}");
    assert_eq!((outcome.status, &*outcome.stderr), (Some(3), "no value for 1 of 3 rows\n"));

    let outcome =
        batch("jvp", "b", "[2, 0]\n[2, \"a\"]\n[2,\n[2]\n[2, 1]\n", &["--wrt", "y", "--tangent", "4"]);
    let expected = [
        "undefined (domain) at test.ml:2:20: log 0.0 is undefined",
        "error (argument): in b: line 2, `y`: expected real, found `\"a\"`",
        "error (argument): in b: line 3, column 3: this is not JSON",
        "error (argument): in b: line 4: expected an object or an array with `x`, `y`",
        "{ value = 0.0; tangent = 8.0 }",
    ];
    assert_eq!((outcome.status, outcome.stdout.lines().count()), (Some(2), 5));
    assert!(
        outcome.stdout.lines().zip(expected).all(|(line, start)| line.starts_with(start)),
        "{outcome:#?}"
    );
}

#[test]
fn a_file_that_does_not_suit_the_function_is_refused_whole() {
    let samples: [(&str, &[&str], &str); 5] = [
        ("x,z\n1,2\n", &[], "expected a column `y`"),
        ("b,a\n1,2\n", &[], "its header should name `x`, `y`"),
        ("1,2\n", &["1", "2"], "--batch has nothing to supply"),
        ("1,2\n", &["--entry", "total"], "a cell cannot hold `v`"),
        ("1,2\n", &["-o", "./b.csv"], "would replace the file"),
    ];
    for (rows, words, message) in samples {
        let outcome = batch("run", "b.csv", rows, words);
        assert!(
            outcome.status == Some(2) && outcome.stdout.is_empty() && outcome.stderr.contains(message),
            "{outcome:#?}"
        );
    }
}

#[test]
fn results_and_printing_keep_the_order_of_the_rows() {
    let rows: String = (0..3000).map(|n| format!("{n}\n")).collect();
    for jobs in ["1", "8"] {
        let outcome = batch("run", "b.jsonl", &rows, &["--entry", "wait", "--jobs", jobs]);
        assert!(outcome.text() == rows && outcome.stderr == rows);
    }
}

#[test]
fn an_endless_batch_gives_results_as_it_goes() {
    let program = Program::new(SOURCE);
    let mut command = program.command("run", &["--batch", "-"]);
    let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    let mut stdin = child.stdin.take().unwrap();
    let feeder = std::thread::spawn(move || while stdin.write_all(&b"2,1\n".repeat(100)).is_ok() {});
    assert!(
        BufReader::new(child.stdout.take().unwrap()).lines().take(5000).all(|line| line.unwrap() == "0.0")
    );
    assert!(child.wait().unwrap().success());
    feeder.join().unwrap();
}

#[test]
fn each_format_of_output_has_an_entry_for_every_row() {
    let program = Program::new(SOURCE).with_file("b.csv", "2,0\n2,1\n2,-1\n");
    let written = |name: &str| {
        let outcome = program.run("grad", &["--batch", "b.csv", "--wrt", "y", "-o", name]);
        assert_eq!((outcome.status, &*outcome.stdout), (Some(3), ""));
        std::fs::read_to_string(program.folder.join(name)).unwrap_or_default()
    };
    let table = written("o.csv");
    let starts = ["value,gradient.y,error", ",,undefined (domain)", "0.0,2.0,", ",,undefined (domain)"];
    assert!(
        table.lines().count() == 4 && table.lines().zip(starts).all(|(line, it)| line.starts_with(it)),
        "{table}"
    );
    let array: Vec<serde_json::Value> = serde_json::from_str(&written("o.json")).unwrap();
    assert_eq!(array[1]["gradient"]["y"], 2.0);
    assert!(written("o.jsonl").lines().eq(array.iter().map(ToString::to_string)));
    written("o.npy");
    assert_eq!(program.folder.read_dir().unwrap().count(), 6);
    let program = program.with_file("test.ml", "let main (v : real option list list) = v");
    assert_eq!(
        program.run("run", &["@o.npy"]).text(),
        "[[None; None]; [Some 0.0; Some 2.0]; [None; None]]\n"
    );
}

#[test]
fn each_line_is_answered_before_the_next_is_sent() {
    type Dialogue = &'static [(&'static str, &'static str)];
    let dialogues: [(&[&str], Dialogue); 6] = [
        (&["--entry", "spin"], &[("1\n", "1"), ("2\n\n", "2"), ("x\n", "error"), ("3\n", "3")]),
        (&[], &[("[2, 1]\n", "0.0"), ("[-2, 1]\n", "-0.0"), ("[2, 1]\n", "0.0"), ("[2, 0]\n", "undefined")]),
        (&[], &[("2 1\n", "0.0"), ("-2 1\n# more to come\n", "-0.0"), ("2 1\r", "0.0")]),
        (&[], &[("Title\ny;x\nm;s\n1;-2\n", "-0.0"), ("1;2,5\n", "0.0")]),
        (&[], &[("k,x,y\nmean,2,1\n", "0.0"), ("sum,-2,1\n", "-0.0")]),
        (&["--header", "no"], &[("a,b\n", "error"), ("2,1\n", "0.0")]),
    ];
    let program = Program::new(SOURCE);
    for (flags, dialogue) in dialogues {
        let mut command = program.command("run", &[&["--batch", "-"], flags].concat());
        let mut child =
            command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
        let (mut stdin, stdout) = (child.stdin.take().unwrap(), child.stdout.take().unwrap());
        let (sender, answers) = channel();
        std::thread::spawn(move || {
            BufReader::new(stdout).lines().try_for_each(|line| sender.send(line.unwrap()))
        });
        for (question, expected) in dialogue {
            stdin.write_all(question.as_bytes()).unwrap();
            let answer = answers.recv_timeout(Duration::from_secs(120));
            assert!(answer.as_ref().is_ok_and(|it| it.starts_with(expected)), "{question:?} gave {answer:?}");
        }
        drop(stdin);
        child.wait().unwrap();
    }
}

/// The contents of the only `.part` file.
fn part(program: &Program) -> Option<Vec<u8>> {
    let paths = program.folder.read_dir().unwrap().map(|entry| entry.unwrap().path());
    let parts: Vec<_> = paths.filter(|path| path.extension().is_some_and(|it| it == "part")).collect();
    if let [only] = &parts[..] { std::fs::read(only).ok() } else { None }
}

#[test]
fn a_batch_that_is_stopped_keeps_its_finished_rows() {
    // The row that never ends is in the middle of a long chunk.
    let finished = format!("n\nlost\n{}", "7\n".repeat(2000));
    let stops = [
        ("o.csv", Signal::SIGINT),
        ("o.json", Signal::SIGTERM),
        ("o.jsonl", Signal::SIGHUP),
        ("o.npy", Signal::SIGKILL),
    ];
    for (name, signal) in stops {
        let program = Program::new(SOURCE).with_file("b.csv", &finished);
        let words = ["--entry", "spin", "--batch", "b.csv", "-o", name];
        assert_eq!(program.run("run", &words).status, Some(2));
        let whole = std::fs::read(program.folder.join(name)).ok();
        let program = program.with_file("b.csv", format!("{finished}0\n1\n")).with_file(name, "old");
        let mut child = program.command("run", &words).stderr(Stdio::null()).spawn().unwrap();
        let pause = || std::thread::sleep(Duration::from_millis(20));
        let has_caught_up = (0..6000).inspect(|_| pause()).any(|_| part(&program) == whole);
        kill(Pid::from_raw(child.id() as i32), signal).unwrap();
        // Whoever runs the tests may have had them ignore the signal.
        if !(0..100).inspect(|_| pause()).any(|_| child.try_wait().unwrap().is_some()) {
            child.kill().unwrap();
        }
        assert!(child.wait().unwrap().signal().is_some());
        assert!(has_caught_up && part(&program) == whole, "{name}");
        assert_eq!(std::fs::read(program.folder.join(name)).unwrap(), b"old");
    }
}

#[test]
fn a_batch_that_fails_keeps_its_finished_rows() {
    for rows in ["1\n1\n2\n", "1\n1\n\"2\n"] {
        let program = Program::new("let main n = Array.make n 0.5").with_file("b.csv", rows);
        let outcome = program.run("run", &["--batch", "b.csv", "-o", "o.csv"]);
        assert!(
            outcome.status == Some(2) && outcome.stderr.contains(".part has 2 finished rows"),
            "{outcome:#?}"
        );
        assert!(part(&program).unwrap().ends_with(b"error\n0.5,\n0.5,\n"));
    }
}

#[test]
fn the_time_limit_says_where_the_finished_rows_are() {
    let is_reported = |seconds: &str| {
        let program = Program::new(SOURCE).with_file("b.csv", "1\n2\n0\n3\n");
        let outcome =
            program.run("run", &["--entry", "spin", "--batch", "b.csv", "-o", "o.csv", "--timeout", seconds]);
        assert_eq!(outcome.status, Some(4));
        outcome.stderr.contains(".part has 2 finished rows")
            && part(&program).unwrap() == b"value,error\n1,\n2,\n"
    };
    // A busy machine may not have started on the rows by the first limit.
    assert!(["0.5", "4", "30"].into_iter().any(is_reported));
}

#[test]
fn rows_name_their_parameters_as_loosely_as_fields() {
    let samples: [(&str, &str, &[&str], &str); 5] = [
        ("b.jsonl", "{\"Y\": 1, \"X\": -2}", &[], "-0.0\n"),
        ("b.jsonl", "{\"K\": 2, \"note\": NaN}", &["[1, 2]", "--entry", "total"], "6.0\n"),
        ("b.txt", "# y [m]  x [s]\n  1  -2\n", &[], "-0.0\n"),
        ("b.csv", "x (m),y\n5,1\n", &["-2"], "-0.0\n"),
        ("b.csv", "0,1\n-2,1\n", &["--header", "yes"], "-0.0\n"),
    ];
    for (name, rows, words, expected) in samples {
        assert_eq!(batch("run", name, rows, words).text(), expected, "{rows:?}");
    }
    let missing = batch("run", "b.jsonl", r#"{"x": 1, "z": 2}"#, &[]).stdout;
    assert!(missing.contains("the field `y` of the row is missing; found `x`, `z`"), "{missing}");
}
