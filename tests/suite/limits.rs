//! Calls that reach a limit on memory or time, or are cancelled.

use crate::support::{Outcome, Program};
use mljit::{Cancellation, ErrorKind, Jit};
use std::process::Command;
use std::sync::{Arc, Mutex};
use std::time::Duration;

/// Each runs for ever in little memory, unless `n` is 0.
const SPINNERS: [&str; 7] = [
    "let main n = while n > 0 do () done",
    "let main n = let s = ref 0 in for i = 1 to n * max_int do s := !s * 3 + i done; ignore (string_of_int !s)",
    "let rec even n = if n > 0 then (print_string \"\"; odd n) and odd n = if n > 1 then odd 1 else even n  let main n = even n",
    "let rec fib n = if n < 2 then n else fib (n - 1) + fib (n - 2)  let main n = assert (fib (200 * n) = 0)",
    "let main n = assert (deriv (fun x -> let y = ref x in while n > 0 do y := sin !y done; !y) 1.0 = 1.0)",
    "type t = L | N of t * t  let rec dup n t = if n = 0 then t else dup (n - 1) (N (t, t))
     let main n = assert (dup (99 * n) L = dup (99 * n) L)",
    "let main n = let a = Array.make 3_000_000 0.5 in while n > 0 do a.(0) <- Array.dot a a * 1e-9 done",
];

/// Each needs more than any amount of memory, unless `n` is 0.
const HOGS: [&str; 11] = [
    "let rec f n = if n = 0 then 0 else 1 + f (n + 1)  let main n = f n",
    "let rec f n = if n = 0 then [] else n :: f (n + 1)  let main n = List.length (f n)",
    "let main n = let l = ref [] in while n > 0 do l := [| 1.0 |] :: !l done; List.length !l",
    "let main n = grad (fun x -> let y = ref x in while n > 0 do y := !y * !y done; !y) 1.0",
    "let main n = let s = ref \"a\" in while n > 0 do s := !s ^ !s done; !s",
    "let main n = if n > 0 then ignore (Array.make (1 lsl 61) 0.0)",
    "let rec grow l = grow (1.0 :: l)  let main n = if n > 0 then grow []",
    "let main n = let l = ref [] in if n > 0 then while true do l := Array.make 9 n :: !l done",
    "let main n = Array.length (Array.make (n * max_int) ())",
    "let main n = Array.length (Array.make (n lsl 48) ())",
    "let main n = if n > 0 then ignore (Array.make max_int ())",
];

#[track_caller]
fn assert_limit(outcome: &Outcome, kind: &str, words: &[&str]) {
    let error = &outcome.json(4)["error"];
    let message = error["message"].as_str().unwrap();
    assert!(error["kind"] == kind && words.iter().all(|word| message.contains(word)), "{error}");
}

#[test]
fn endless_demands_for_memory_name_the_limit_and_its_flag() {
    for source in HOGS {
        let outcome = Program::new(source).run("run", &["1", "--json", "--max-memory", "16M"]);
        assert_limit(&outcome, "memory", &["16 MiB", "--max-memory"]);
        assert!(!outcome.stdout.contains("system"), "{source}: {}", outcome.stdout);
    }
}

#[test]
#[cfg(target_os = "linux")]
fn the_default_limit_follows_the_address_space() {
    for source in &HOGS[..5] {
        let program = Program::new(source);
        let run = |n: &str| {
            let script = "ulimit -v 400000 && exec \"$0\" run test.ml --json \"$1\"";
            let words = ["-c", script, env!("CARGO_BIN_EXE_mljit"), n];
            Outcome::of(Command::new("sh").args(words).current_dir(&program.folder))
        };
        run("0").json(0);
        assert_limit(&run("1"), "memory", &["195.3 MiB", "--max-memory"]);
    }
}

#[test]
#[cfg(target_os = "linux")]
fn memory_that_the_system_refuses_outside_a_call_is_an_error_too() {
    let program = Program::new("let main (x : real array) = Array.length x");
    let script = "ulimit -v 400000 && yes 1 | \"$0\" run test.ml @- --json";
    let words = ["-c", script, env!("CARGO_BIN_EXE_mljit")];
    assert_limit(
        &Outcome::of(Command::new("sh").args(words).current_dir(&program.folder)),
        "memory",
        &["system"],
    );
}

#[test]
#[cfg(target_os = "linux")]
fn endless_printing_ends_once_no_one_could_read_the_answer_either() {
    let program = Program::new("let () = while true do print_endline \"y\" done");
    let script = "(\"$0\" run test.ml --json --timeout 100 2>&1; echo $? > status) | head -1; cat status";
    let words = ["-c", script, env!("CARGO_BIN_EXE_mljit")];
    assert_eq!(Outcome::of(Command::new("sh").args(words).current_dir(&program.folder)).text(), "y\n0\n");
}

#[test]
fn the_command_keeps_what_was_printed_before_its_time_ran_out() {
    let program = Program::new("let () = print_string \"so far\"; while true do () done");
    // The limit includes compilation, which a busy machine may not get through at first.
    let run = |seconds| program.run("run", &["--timeout", seconds]);
    let outcome = ["0.5", "4", "30"].into_iter().map(run).find(|outcome| !outcome.stdout.is_empty()).unwrap();
    assert_eq!((outcome.status, &*outcome.stdout), (Some(4), "so far"));
    assert_limit(&program.run("run", &["--timeout", "0.1", "--json"]), "time", &["0.1 s", "--timeout"]);
}

#[test]
fn the_time_limit_also_stops_the_writing_of_a_result() {
    let source = "type t = L | N of t * t  let rec dup n t = if n = 0 then t else dup (n - 1) (N (t, t))";
    let program = Program::new(format!("{source}  let main = dup 20 L"));
    // No one reads, so the result can never be written.
    let (_reader, writer) = std::io::pipe().unwrap();
    let outcome = Outcome::of(program.command("run", &["--timeout", "2"]).stdout(writer));
    assert!(outcome.status == Some(4) && outcome.stderr.contains("--timeout"), "{outcome:?}");
}

#[test]
fn a_value_with_no_end_to_its_text_is_refused() {
    let tree = "type t = L | N of t * t  let rec dup n t = if n = 0 then t else dup (n - 1) (N (t, t))";
    let rose = "type t = N of t list  let rec dup n t = if n = 0 then t else dup (n - 1) (N [ t; t ])";
    for source in [
        format!("{tree}  let () = print (dup 200 L)"),
        format!("{tree}  let main = dup 200 L"),
        format!("{rose}  let () = print (dup 200 (N []))"),
        "let () = print (Array.make (1 lsl 45) ())".to_owned(),
    ] {
        assert_limit(&Program::new(source).run("run", &["--json"]), "memory", &["text", "--max-memory"]);
    }
    let small = Program::new(format!("{rose}  let main = dup 2 (N [])"));
    assert_eq!(small.run("run", &[]).text(), "N [N [N []; N []]; N [N []; N []]]\n");
    let cyclic = "type t = N of t list ref  let () = let r = ref [] in r := [ N r ]; print !r";
    let answer = Program::new(cyclic).run("run", &["--json"]).json(3);
    assert!(answer["undefined"]["message"].as_str().unwrap().contains("cyclic"), "{answer}");
}

#[test]
fn every_loop_and_recursion_can_be_cancelled_and_the_jit_works_afterwards() {
    for source in SPINNERS {
        let stop = Cancellation::new();
        let jit = Jit::builder().cancellation(&stop).compile(source).unwrap();
        std::thread::scope(|scope| {
            let call = scope.spawn(|| jit.call(&[1.into()]));
            std::thread::sleep(Duration::from_millis(50));
            stop.cancel();
            assert_eq!(call.join().unwrap().unwrap_err().kind(), ErrorKind::Cancelled, "{source}");
        });
        stop.reset();
        assert_eq!(jit.call(&[0.into()]).unwrap(), mljit::Value::unit());
    }
}

#[test]
fn a_call_that_times_out_delivers_what_it_printed() {
    let printed = Arc::new(Mutex::new(String::new()));
    let sink = printed.clone();
    let builder = Jit::builder().on_print(move |text| sink.lock().unwrap().push_str(text));
    let source = "let rec sink n = if n = 0 then (while true do () done; 0) else 1 + sink (n - 1)
      let main = print_string \"so far\"; sink 100_000";
    let error = builder.timeout(Duration::from_millis(500)).compile(source).unwrap().call(&[]).unwrap_err();
    assert_eq!(
        (error.kind(), error.message()),
        (ErrorKind::Time, "the call stopped at the time limit of 0.5 s")
    );
    assert_eq!(*printed.lock().unwrap(), "so far");
}

#[test]
fn sixty_four_threads_with_small_stacks_each_reach_their_own_limit() {
    let hogs: Vec<Jit> =
        HOGS[..4].iter().map(|it| Jit::builder().max_memory(4 << 20).compile(it).unwrap()).collect();
    let spinner = Jit::builder().timeout(Duration::from_millis(20)).compile(SPINNERS[3]).unwrap();
    std::thread::scope(|scope| {
        for hog in hogs.iter().cycle().take(64) {
            let calls = || {
                assert_eq!(hog.call(&[1.into()]).unwrap_err().kind(), ErrorKind::Memory);
                assert_eq!(spinner.call(&[1.into()]).unwrap_err().kind(), ErrorKind::Time);
                hog.call(&[0.into()]).unwrap();
            };
            std::thread::Builder::new().stack_size(64 << 10).spawn_scoped(scope, calls).unwrap();
        }
    });
}

#[test]
fn a_hint_names_a_method_to_an_embedder_and_a_flag_at_the_command() {
    let samples = [
        ("let main n = Array.length (Array.make (truncate n) 0.0)", "`Builder::max_memory`", "--max-memory"),
        ("let main x = grad (fun x -> abs (x - 1e8)) x", "`Builder::kinks(Kinks::Allow)`", "`--kinks allow`"),
        ("let other x = x", "`Builder::entry`", "--entry"),
    ];
    for (source, method, flag) in samples {
        let jit = Jit::builder().max_memory(8 << 20).compile(source).unwrap();
        let error = jit.call(&[1e8.into()]).unwrap_err().to_string();
        assert!(error.contains(method) && !error.contains("--"), "{error}");
        let program = Program::new(source).with_file("rows.jsonl", "1e8\n");
        for words in
            [&["1e8"][..], &["1e8", "--json"], &["--batch=rows.jsonl"], &["--batch=rows.jsonl", "--json"]]
        {
            let outcome = program.run("run", &[words, &["--max-memory", "8M"]].concat());
            let text = outcome.stdout + &outcome.stderr;
            assert!(text.contains(flag) && !text.contains("Builder"), "{text}");
        }
    }
}
