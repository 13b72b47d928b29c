//! `mljit repl`, with its input from a pipe.

use crate::support::{Outcome, Program, in_parallel, mljit, root};
use std::io::{BufRead, BufReader, PipeReader, Read, Write};
use std::process::{Child, Stdio};

/// A running session, whose two streams of output are one.
struct Session {
    child: Child,
    output: BufReader<PipeReader>,
}

impl Session {
    fn start(program: &Program, words: &[&str]) -> Self {
        let (reader, writer) = std::io::pipe().unwrap();
        let mut command = mljit(&program.folder);
        command
            .arg("repl")
            .args(words)
            .stdin(Stdio::piped())
            .stdout(writer.try_clone().unwrap())
            .stderr(writer);
        Self { child: command.spawn().unwrap(), output: BufReader::new(reader) }
    }

    fn send(&mut self, text: &str) {
        writeln!(self.child.stdin.as_ref().unwrap(), "{text}").unwrap();
    }

    fn line(&mut self) -> String {
        self.output.by_ref().lines().next().unwrap().unwrap()
    }

    fn ask(&mut self, text: &str) -> String {
        self.send(text);
        self.line()
    }

    /// The rest of the output, but for the excerpts and notes of messages.
    fn finish(mut self) -> Vec<String> {
        drop(self.child.stdin.take());
        let lines = self.output.lines().map(Result::unwrap);
        let lines = lines.filter(|line| !line.contains('│') && !line.starts_with(' ')).collect();
        assert_eq!(self.child.wait().unwrap().code(), Some(0), "{lines:#?}");
        lines
    }
}

/// The lines that start with `> ` are typed, and the others must be the answers.
#[track_caller]
fn check_with(program: &Program, words: &[&str], transcript: &str) {
    let mut session = Session::start(program, words);
    let lines = transcript.lines().map(str::trim).filter(|line| !line.is_empty());
    let (typed, answers): (Vec<&str>, Vec<&str>) = lines.partition(|line| line.starts_with("> "));
    typed.iter().for_each(|line| session.send(&line[2..]));
    assert_eq!(session.finish().join("\n"), answers.join("\n"));
}

#[track_caller]
fn check(transcript: &str) {
    check_with(&Program::new(""), &[], transcript);
}

#[test]
fn functors_labels_and_lazy_values_outlive_their_phrases() {
    check(
        r#"
        > let total = ref 10
        val total : int ref = { contents = 10 }
        > module Make (X : sig val step : int end) = struct let next ?(by = X.step) () = total := !total + by; !total end
        module Make
        > let total = ('a', 1L, Bytes.of_string "hi")
        val total : char * int64 * bytes = ('a', 1L, "hi")
        > module M = Make (struct let step = 5 end)
        module M
        val M.next : ?by:int -> unit -> int = <fun>
        > M.next () + M.next ~by:0 ()
        - : int = 30
        > let two = lazy (print_endline "once"; 2.0)
        val two : real Lazy.t = <lazy>
        > grad (fun x -> x * Lazy.force two * Lazy.force two) 1.0 + Lazy.force two
        once
        - : real = 6.0
        "#,
    );
}

#[test]
fn exceptions_outlive_their_phrases() {
    check(
        r#"
        > exception Found of real
        exception Found
        > let kept = ref [ Found 1.0; Exit ]
        val kept : exn list ref = { contents = [Found 1.0; Exit] }
        > let throw, catch = let exception Mine in (fun () -> ignore (raise Mine)), fun f -> try let () = f () in 0 with Mine -> 1
        val throw : unit -> unit = <fun>
        val catch : (unit -> unit) -> int = <fun>
        > exception Later of (real -> real)
        exception Later
        > kept := Later (( * ) 3.0) :: !kept
        - : unit = ()
        > List.map (fun e -> try raise e with Later f -> grad f 1.0 | Found x -> x | _ -> 0.0) !kept
        - : real list = [3.0; 1.0; 0.0]
        > raise (Found 2.0)
        error: undefined (failure): uncaught exception Found(2.0)
        > (catch throw, attempt throw)
        - : int * unit option = (1, None)
        "#,
    );
}

#[test]
fn each_result_has_its_type() {
    check(
        r#"
        > let square x = x * x
        val square : 'num -> 'num = <fun>
        > (square 3, square 1.5, "a", true, ())
        - : int * real * string * bool * unit = (9, 2.25, "a", true, ())
        > let empty, ( +! ) = [], square
        val empty : 'a list = []
        val ( +! ) : 'num -> 'num = <fun>
        > (1 :: empty, "a" :: empty)
        - : int list * string list = ([1], ["a"])
        > type size = { w : real; mutable n : int } and shape = Dot | Box of size * int
        type size
        type shape
        > let _ = [|Some (Box ({ w = -1.0; n = 2 }, -3)); Some Dot; None|]
        - : shape option array = [|Some (Box ({ w = -1.0; n = 2 }, -3)); Some Dot; None|]
        > module M = struct let k = square 4 end open M
        module M
        val M.k : int = 16
        > print_int k
        16
        - : unit = ()
        > let first = function x :: _ -> x
        warning: this match does not cover `[]`
        val first : 'a list -> 'a = <fun>
        > first [k]
        - : int = 16
        "#,
    );
}

#[test]
fn effects_happen_once_and_state_carries() {
    check(
        r#"
        > let counter () = let n = ref 0 in fun () -> incr n; !n
        val counter : unit -> unit -> int = <fun>
        > let next = print_endline "made"; counter ()
        made
        val next : unit -> int = <fun>
        > let same = next and other = counter ()
        val same : unit -> int = <fun>
        val other : unit -> int = <fun>
        > next ()
        - : int = 1
        > (same (), other ())
        - : int * int = (2, 1)
        > next ()
        - : int = 3
        "#,
    );
}

#[test]
fn aliases_and_cycles_are_kept() {
    check(
        "
        > let row = [|1.0; 2.0|]
        val row : real array = [|1.0; 2.0|]
        > let rows = Array.make 2 row and get = Array.get row
        val rows : real array array = [|[|1.0; 2.0|]; [|1.0; 2.0|]|]
        val get : int -> real = <fun>
        > let row = rows.(1).(0) <- 5.0
        val row : unit = ()
        > (rows, get 0)
        - : real array array * real = ([|[|5.0; 2.0|]; [|5.0; 2.0|]|], 5.0)
        > type ring = { mutable n : int; mutable next : ring option }
        type ring
        > let a = { n = 1; next = None }
        val a : ring = { n = 1; next = None }
        > a.next <- Some { n = 2; next = Some a }
        - : unit = ()
        > (Option.get (Option.get a.next).next).n <- 7; a
        - : ring = { n = 7; next = Some { n = 2; next = Some <cycle> } }
        > let knot = ref (fun n -> n + 0)
        val knot : (int -> int) ref = { contents = <fun> }
        > knot := let self = knot in fun n -> if n = 0 then 1 else n * !self (n - 1)
        - : unit = ()
        > !knot 5
        - : int = 120
        ",
    );
}

#[test]
fn closures_of_earlier_phrases_are_differentiated() {
    check(
        "
        > let f = let a = ref 2.0 in let rec power n x = if n = 0 then !a else x * power (n - 1) x in power 4
        val f : real -> real = <fun>
        > let df = deriv f
        val df : real -> real = <fun>
        > let ddf = grad df
        val ddf : real -> real = <fun>
        > (f 1.0, df 1.0, ddf 1.0, deriv ddf 1.0)
        - : real * real * real * real = (2.0, 8.0, 24.0, 48.0)
        > let all = [f; df; ddf]
        val all : (real -> real) list = [<fun>; <fun>; <fun>]
        > let more = ( * ) 3.0 :: all
        val more : (real -> real) list = [<fun>; <fun>; <fun>; <fun>]
        > List.map (fun g -> grad g 1.0) more
        - : real list = [3.0; 8.0; 24.0; 48.0]
        ",
    );
}

#[test]
fn a_weak_type_is_decided_later() {
    check(
        r#"
        > let push, all = let items = ref [] in ((fun x -> items := x :: !items), fun () -> List.rev !items)
        val push : '_weak1 -> unit = <fun>
        val all : unit -> '_weak1 list = <fun>
        > push 1; failwith "not kept"
        error: undefined (failure): not kept
        > push (ref [])
        - : unit = ()
        > :type all
        all : unit -> '_weak2 list ref list
        > List.hd (all ()) := [succ; ( * ) 2]
        - : unit = ()
        > List.map (fun f -> f 10) !(List.hd (all ()))
        - : int list = [11; 20]
        > let total = ref (Array.sum [||])
        val total : real ref = { contents = 0.0 }
        "#,
    );
}

#[test]
fn what_is_shadowed_stays_with_its_users() {
    check(
        "
        > type t = A of int | B
        type t
        > let x = ref (A 1)
        val x : t ref = { contents = A 1 }
        > let read () = !x and write = let y = 2 in ignore x; fun () -> x := A y
        val read : unit -> t = <fun>
        val write : unit -> unit = <fun>
        > type t = B | A of string
        type t
        > let x = (B, read ())
        val x : t * t = (B, A 1)
        > write (); (x, read ())
        - : (t * t) * t = ((B, A 1), A 2)
        ",
    );
}

#[test]
fn a_phrase_that_fails_changes_nothing() {
    check_with(
        &Program::new(""),
        &["--max-memory", "8M"],
        "
        > let r = ref 1
        val r : int ref = { contents = 1 }
        > let r = r := 2; log 0.0
        error: undefined (domain): log 0.0 is undefined: the argument must be positive
        > let r = 5;; r +. 1.0
        error: `r` has type `int`, but `real` is expected
        > let r = )
        error: expected an expression, but found `)`
        > r := 3; Array.make 10_000_000 0.0
        error: the call needs more than the memory limit of 8 MiB
        > r := 4; infinity - infinity
        error: undefined (overflow): the value holds a NaN, which comes of arithmetic on an infinity
        > !r
        - : int = 1
        > let spoilt = [|1.0; infinity - infinity|]
        val spoilt : real array = [|1.0; <overflow>|]
        ",
    );
}

#[test]
fn an_interrupt_stops_only_its_phrase() {
    let program = Program::new("");
    let mut session = Session::start(&program, &[]);
    session.ask("let r = ref 0;;");
    assert_eq!(session.ask("print_endline \"begun\"; while true do incr r done;;"), "begun");
    // SAFETY: it only sends a signal, to a child that has not been waited for.
    assert_eq!(unsafe { libc::kill(session.child.id() as i32, libc::SIGINT) }, 0);
    assert_eq!(session.line(), "error: interrupted");
    assert_eq!(session.ask("!r;;"), "- : int = 0");
    assert!(session.finish().is_empty());

    let mut session = Session::start(&program, &["--timeout", "0.5", "--time"]);
    session.send("while true do () done\nlet f x = x");
    let starts: Vec<_> = session.finish().iter().map(|line| line[..7].to_owned()).collect();
    assert_eq!(starts, ["error: ", "compile", "val f :", "compile"]);
}

#[test]
fn large_values_are_data_and_only_their_users_pay() {
    let program = Program::new("");
    let mut session = Session::start(&program, &["--max-memory", "40M"]);
    // Any two of these would be over the limit together.
    for name in ["a", "b", "c"] {
        let shown = session.ask(&format!("let {name} = Array.make 3_000_000 1.0;;"));
        assert!(shown.ends_with("1.0; ... 2999801 more|]"), "{shown}");
    }
    session.send("Array.sum b");
    session.send("let rec chain n k = if n = 0 then k else chain (n - 1) (fun x -> k (x + float n))");
    session.send("let deep = chain 50_000 (fun x -> 2.0 * x)");
    session.send("let many = let all = List.init 50_000 ( + ) in fun x -> List.fold_left (|>) x all");
    session.send("(value_and_grad deep 0.0, many 0)");
    let lines = session.finish();
    assert_eq!(lines[0], "- : real = 3000000.0");
    assert_eq!(lines[4], "- : (real * real) * int = ((2500050000.0, 2.0), 1249975000)");
}

#[test]
fn files_are_loaded_with_their_modules() {
    let program = Program::new("let () = print_endline \"loading\"\nlet f x = Scale.by * x\n;; f 1.0")
        .with_file("scale.ml", "let by = 1.0 + 1.0");
    let mut session = Session::start(&program, &["test.ml"]);
    assert_eq!([session.line(), session.line()], ["loading", "val f : real -> real = <fun>"]);
    assert_eq!(session.ask("let old = f;;"), "val old : real -> real = <fun>");
    let _program = program.with_file("scale.ml", "let padding = 0\nlet by = 3.0");
    session
        .send("Scale.by\n:load test.ml\n(old 1.0, f 1.0)\n:l missing.ml\n:t grad f\n:type let x = 1\n:what");
    session.send(":quit\n1");
    let answers = [
        "- : real = 2.0",
        "loading",
        "val f : real -> real = <fun>",
        "- : real * real = (2.0, 3.0)",
        "error: cannot read missing.ml: No such file or directory",
        "grad f : real -> real",
        "error: `:type` needs an expression",
        "error: there is no command `:what`; `:help` lists them",
    ];
    assert_eq!(session.finish(), answers);
}

/// Each top-level definition of these becomes a phrase of its own.
#[test]
fn a_program_means_the_same_phrase_by_phrase() {
    let names = [
        "closures/derivatives_in_data",
        "closures/in_storage",
        "closures/parser_combinators",
        "closures/streams",
        "closures/wide_data",
        "language/church_numerals",
        "language/modules",
        "language/polymorphic_values",
        "types/recursive_function_with_state",
    ];
    in_parallel(&names, |name| {
        let source = std::fs::read_to_string(root().join(format!("tests/cases/{name}.ml"))).unwrap();
        let program = Program::new(format!("{source}\nlet () = print (main ())\n"));
        let whole = program.run("run", &[]);
        let input = std::fs::File::open(program.folder.join("test.ml")).unwrap();
        let session = Outcome::of(mljit(&program.folder).arg("repl").stdin(input));
        assert_eq!(session.text().lines().last(), whole.text().lines().last(), "{name}: {session:#?}");
    });
}

#[test]
fn a_piped_session_outlives_a_failure_and_a_piped_program_does_not() {
    let program = Program::new("print 1;;\nignore (log (-1.0));;\nprint 2;;\n");
    for (words, status, reaches_the_end) in [(&["repl"][..], 0, true), (&["run", "/dev/stdin"], 3, false)] {
        let script = std::fs::File::open(program.folder.join("test.ml")).unwrap();
        let outcome = Outcome::of(mljit(&program.folder).args(words).stdin(script));
        assert_eq!((outcome.status, outcome.stdout.contains('2')), (Some(status), reaches_the_end));
        assert!(outcome.stderr.contains("undefined (domain)"), "{outcome:?}");
    }
}
