//! Programs that are past a limit of the compiler, and large ones that are not.

use crate::support::{Outcome, Program};
use mljit::{Error, ErrorKind, Jit, Value};

/// One piece of text for each number below `count`.
fn each(count: usize, separator: &str, piece: impl Fn(usize) -> String) -> String {
    (0..count).map(piece).collect::<Vec<_>>().join(separator)
}

/// Definitions 1 to `count`, in which `#` is each one's number and `$` that of the one before.
fn chain(count: usize, definition: &str) -> String {
    each(count, "\n", |i| definition.replace('#', &(i + 1).to_string()).replace('$', &i.to_string()))
}

fn nested(depth: usize, before: &str, middle: &str, after: &str) -> String {
    format!("{}{middle}{}", before.repeat(depth), after.repeat(depth))
}

fn compile_on_a_small_stack(source: &str) -> Result<Jit, Error> {
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().stack_size(64 << 10);
        thread.spawn_scoped(scope, || Jit::compile(source)).unwrap().join().unwrap()
    })
}

#[track_caller]
fn assert_too_large(source: &str, words: &str) {
    let error = compile_on_a_small_stack(source).unwrap_err();
    assert!(
        error.kind() == ErrorKind::TooLarge && error.message().contains(words),
        "{:.60}: {error}",
        source
    );
}

#[test]
fn text_that_is_too_long_or_too_deep() {
    assert_too_large(&" ".repeat((16 << 20) + 1), "16 MiB");
    assert_too_large(&format!("let {} = 1", "x".repeat(1001)), "1000 bytes");
    let deep = |before, middle, after| nested(10_001, before, middle, after);
    for source in [
        deep("(", "1", ")"),
        deep("[", "1", "]"),
        deep("", "1", " + 1"),
        deep("", "1", " @ 1"),
        deep("- ", "x", ""),
        deep("! ", "x", ""),
        deep("", "r", ".next"),
        deep("if c then 1 else ", "2", ""),
        deep("fun x -> ", "x", ""),
        deep("let x = ", "1", " in x"),
        deep("module M = struct ", "", " end"),
        format!("let {} = x", deep("_ :: ", "_", "")),
        format!("let {} = x", deep("Some (", "_", ")")),
        format!("let f {} = 1", deep("_ ", "", "")),
        format!("type t = {}", deep("", "int", " list")),
        format!("type t = {}", deep("int -> ", "int", "")),
    ] {
        assert_too_large(&source, "10000 levels");
    }
}

#[test]
fn files_that_are_too_deep_together() {
    let names = |next: usize| format!("let x = {}", nested(9000, "(", &format!("M{next}.x"), ")"));
    let program =
        (0..4).fold(Program::new(names(0)), |it, i| it.with_file(&format!("m{i}.ml"), names(i + 1)));
    let answer = program.run("check", &["--json"]).json(1);
    assert_eq!((&answer["error"]["kind"], &answer["error"]["file"]), (&"too-large".into(), &"m2.ml".into()));
}

#[test]
fn types_that_are_too_large_or_too_many() {
    assert_too_large(&format!("let x = 1{}", "\nlet x = (x, x)".repeat(40)), "50000 names");
    assert_too_large(&format!("let f0 x = (x, x)\n{}", chain(30, "let f# x = f$ (f$ x)")), "50000 names");
    // Each part is small when it is made, and grows only afterwards.
    let links =
        each(60, "; ", |i| format!("ignore (a{i} = {})", nested(1000, "[", &format!("a{}", i + 1), "]")));
    assert_too_large(&format!("let f {} = {links}", each(61, " ", |i| format!("a{i}"))), "50000 names");
    let declared = chain(60, "type 'a t# = A# of 'a t$ t$");
    assert_too_large(&format!("type 'a t0 = A0 of 'a\n{declared}"), "too many different types");
}

#[test]
fn checking_that_takes_too_much_work() {
    let modules = chain(60, "module M# = struct include M$ include M$ end");
    assert_too_large(&format!("module M0 = struct let x = 1 end\n{modules}"), "far more work");
    let (names, values) = (each(3000, ", ", |i| format!("x{i}")), each(3000, ", ", |_| "[]".to_owned()));
    assert_too_large(&format!("let ({names}) = ({values})"), "far more work");
    let pair = |pair| each(60, ",", |at| if at / 2 == pair { "true" } else { "_" }.to_owned());
    assert_too_large(&format!("let f = function {} -> ()", each(30, " | ", pair)), "too many tests");
    let choices = each(40, ", ", |_| "(0 | 1)".to_owned());
    assert_too_large(&format!("let f = function {choices} -> ()"), "too many tests");
}

#[test]
fn too_many_specialisations() {
    let types = chain(60, "let f# x = f$ (x, 1) + f$ (x, true)");
    assert_too_large(&format!("let f0 x = 1.0\n{types}\nlet main = f60 ()"), "too many different types");
    let closures = chain(60, "let f# g x = f$ (fun y -> g (sin y)) x + f$ (fun y -> g (cos y)) x");
    let source = format!("let f0 g x = g x +. 1.0\n{closures}\nlet main x = f60 sin x");
    assert_too_large(&source, "too many different function arguments");
}

#[test]
#[cfg(target_os = "linux")]
fn the_limits_on_depth_follow_the_address_space() {
    let program = Program::new("let twice f x = f (f x)  let main x = twice twice twice twice twice sin x");
    for kilobytes in ["400000", "unlimited"] {
        let script = "ulimit -v $1 && exec \"$0\" run test.ml 1 --json";
        let words = ["-c", script, env!("CARGO_BIN_EXE_mljit"), kilobytes];
        let outcome = Outcome::of(std::process::Command::new("sh").args(words).current_dir(&program.folder));
        assert_eq!(outcome.json(1)["error"]["kind"], "too-large");
    }
}

#[test]
fn derivatives_that_nest_too_deeply() {
    assert_too_large(&format!("let main x = {} x", nested(29, "deriv (", "sin", ")")), "nested more than");
    let tripling = nested(20, "deriv (", "fun x -> sin x * exp (x * x) / x", ")");
    assert_too_large(&format!("let main x = {tripling} x"), "operations of code");
}

#[test]
fn only_the_first_hundred_warnings_are_kept() {
    let jit = Jit::compile(&chain(150, "let f# (Some x) = x")).unwrap();
    assert_eq!(jit.warnings().len(), 100);
}

#[test]
fn a_long_literal_of_numbers_is_a_table_and_not_code() {
    let rows = each(2000, "; ", |i| format!("({i}, {}, Some 0.5)", if i == 7 { "x * x" } else { "1.0" }));
    for (open, close, fold) in [("[|", "|]", "Array"), ("[", "]", "List"), ("(", " :: [])", "List")] {
        let rows = if open == "(" { rows.replace(';', " ::") } else { rows.clone() };
        let source = format!(
            "let f x = {fold}.fold_left (fun s (n, a, b) -> s + float n * a * Option.get b) 0.0 {open}{rows}{close}
             let main x = (value_and_grad f x, deriv f x)"
        );
        let expected = Value::from(((0.5 * (1_999_000.0 + 7.0 * 8.0), 21.0), 21.0));
        assert_eq!(Jit::compile(&source).unwrap().call(&[3.0.into()]).unwrap(), expected);
        let code = Program::new(&source).run("dump", &["--stage", "optimised"]);
        assert!(code.text().lines().count() < 500, "{}", code.text().lines().count());
    }
}

#[test]
fn a_function_may_have_more_parameters_than_a_return_can_pop() {
    let count = 8300;
    let (names, turned) =
        (each(count, " ", |i| format!("y{i}")), each(count - 1, " ", |i| format!("y{}", i + 1)));
    let source = format!(
        "let rec ping n {names} = if n = 0 then y{} - y0 else pong (n - 1) {turned} y0
         and pong n {names} = ping n {names}
         let main n = ping n {}",
        count - 1,
        each(count, " ", |i| format!("{i}.0")),
    );
    assert_eq!(Program::new(source).run("run", &["1", "--no-optimise"]).text(), "-1.0\n");

    let entry =
        Jit::compile(&format!("let main {} = y299 -. y255 -. y256", each(300, " ", |i| format!("y{i}"))));
    let arguments: Vec<Value> = (0..300).map(|i| f64::from(i).into()).collect();
    assert_eq!(entry.unwrap().call(&arguments).unwrap(), Value::from(-212.0));
}
