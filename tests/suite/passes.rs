//! Each pass alone: it does its one job, and can be printed, timed and switched off.

use crate::support::{Program, assert_close, in_parallel, numbers};

/// A pass, a program, a stage, some text, and whether the pass makes that more frequent or less.
const EFFECTS: &[(&str, &str, &str, &str, bool)] = &[
    ("simplify", "let main (x : real) = x * 1.0", "optimised", "multiply", false),
    (
        "inline",
        "let twice x = x + x let main (x : real) = twice x * twice (x + 1.0)",
        "optimised",
        "call twice",
        false,
    ),
    ("dead-code", "let main x = let _ = sin x in x", "optimised", "sin", false),
    (
        "tail-calls",
        "let rec go x = if x > 9.0 then x else go (x + x) let main x = go x",
        "optimised",
        "loop ",
        true,
    ),
    (
        "promote",
        "let main x = let r = ref x in while !r < 9.0 do r := !r + !r done; !r",
        "optimised",
        "new[",
        false,
    ),
    (
        "canonical-loops",
        "let rec go n x = if n = 0 then x else go (n - 1) (sin x) let main x = go (truncate x) x",
        "optimised",
        "for_down",
        true,
    ),
    ("fuse", "let main x = Array.sum (Array.init 9 (fun i -> x * float i))", "optimised", "new_array", false),
    ("deforest", "let main x = List.sum (List.map sqrt [x; x])", "optimised", "call map", false),
    (
        "base-cases",
        "let rec f x = if x < 1.0 then x else f (x - 1.0) + f (x - 2.0) let main x = f x",
        "optimised",
        "less ",
        true,
    ),
    ("updates", UPDATES, "differentiated", "store[", false),
    ("skip-zeros", SUMS, "optimised", "vanishes", true),
    (
        "kernels",
        "let main x = let a = Array.make (truncate x) x in Array.dot a a + a.(0)",
        "optimised",
        "kernel[dot]",
        true,
    ),
    (
        "select",
        "let main x = let n = truncate x in float (if n > 3 then n + 5 else n - 5)",
        "lowered",
        "select",
        true,
    ),
    (
        "holes",
        "let rec from n = if n = 0 then [] else n :: from (n - 1) let main x = from (truncate x)",
        "lowered",
        "hole",
        true,
    ),
];

const UPDATES: &str = "let main x = grad (fun x -> let a = Array.make 9 x in for i = 0 to 8 do a.(i) <- a.(i) + x done; a.(3)) x";
const SUMS: &str = "let main x = grad (fun x -> let a = Array.make 9 x in Array.min (Array.init 9 (fun i -> sum 9 (fun j -> a.(j) * float (i + j))))) x";

#[test]
fn each_pass_makes_its_own_difference_and_keeps_the_result() {
    in_parallel(EFFECTS, |&(pass, source, stage, text, comes_with_it)| {
        let program = Program::new(source);
        let dumps = [&[][..], &["--disable", pass]]
            .map(|flags| program.run("dump", &[&["--stage", stage], flags].concat()).text().to_owned());
        let [with, without] = dumps.each_ref().map(|dump| dump.matches(text).count());
        assert!(
            if comes_with_it { with > without } else { with < without },
            "{pass}:\n{}\nagainst\n{}",
            dumps[0],
            dumps[1]
        );
        let values = [&[][..], &["--disable", pass]].map(|flags| {
            numbers(&program.run("run", &[&["5.5", "--json"], flags].concat()).json(0)["value"])
        });
        assert_close(&values[0], &values[1], 1e-12);
    });
}

/// The passes that `--help` lists.
fn all_passes(program: &Program) -> Vec<String> {
    let help = program.run("dump", &["--help"]);
    let choices = help.text().split("--after <PASS>").last().unwrap().split("--help").next().unwrap();
    choices
        .lines()
        .filter_map(|line| Some(line.trim().strip_prefix("- ")?.split(':').next()?.to_owned()))
        .collect()
}

#[test]
fn any_pass_can_be_printed_and_any_optional_one_switched_off() {
    let program = Program::new(SUMS);
    let (passes, expected) = (all_passes(&program), program.run("run", &["2"]).text().to_owned());
    let outcomes = in_parallel(&passes, |pass| {
        let printed = program.run("dump", &["--after", pass]).text().contains("function");
        let without = program.run("run", &["2", "--disable", pass, "--check-passes"]);
        assert!(without.status == Some(2) || without.text() == expected, "{pass}: {without:?}");
        (pass.clone(), printed, without.status == Some(0))
    });
    let of = |name: &str| {
        outcomes
            .iter()
            .find(|outcome| outcome.0 == name)
            .map(|&(_, printed, is_optional)| (printed, is_optional))
    };
    assert_eq!(
        ["linearise", "simplify", "skip-zeros", "peel"].map(of),
        [(true, false), (true, true), (true, true), (false, true)].map(Some)
    );
}

#[test]
fn without_the_optimiser_only_the_required_passes_run() {
    let program = Program::new(SUMS);
    let timed = |flags: &[&str]| {
        let table = program.run("run", &[&["2", "--time-passes"], flags].concat()).stderr;
        table.lines().skip(1).map(|line| line.split(' ').next().unwrap().to_owned()).collect::<Vec<_>>()
    };
    let required = [
        "monomorphise",
        "defunctionalise",
        "flatten",
        "guard",
        "catch-failures",
        "jacobians",
        "linearise",
        "transpose",
        "lower",
        "codegen",
    ];
    assert_eq!(timed(&["--no-optimise"]), required);
    assert!(timed(&[]).iter().any(|pass| pass == "fuse-sweeps"));
}

#[test]
fn a_counter_stops_where_the_loop_would_whatever_wraps() {
    let source = "let steps test step start =
          let i = ref start and count = ref 0 in
          while test !i do incr count; if !count > 9 then failwith \"endless\"; i := !i + step done;
          (!count, !i)
        let below a b = steps (fun i -> i < b) 1 a
        let up_to a b = steps (fun i -> i <= b) 1 a
        let by_three a b = steps (fun i -> i + 1 < b) 3 a
        let down_by_two a b = steps (fun i -> b <= i) (-2) a
        let until a b = steps (fun i -> i <> b) (-1) a
        let rec once_more count i b = if count > 9 then failwith \"endless\"; if i < b then once_more (count + 1) (i + 1) b else (count, i)
        let at_most a b = let rec go count i = if i > b then (count, i) else if count > 9 then failwith \"endless\" else go (count + 1) (i + 2) in go 0 a
        let main which a b = match which with
          0 -> below a b | 1 -> up_to a b | 2 -> by_three a b | 3 -> down_by_two a b | 4 -> until a b | 5 -> once_more 0 a b | _ -> at_most a b";
    let ends = [i64::MIN, i64::MIN + 1, i64::MIN + 4, -3, 0, 1, 7, i64::MAX - 4, i64::MAX - 1, i64::MAX];
    let rows = (0..7)
        .flat_map(|which| ends.into_iter().flat_map(move |a| ends.map(|b| format!("{which},{a},{b}\n"))));
    let program =
        Program::new(source).with_file("points.csv", "which,a,b\n".to_owned() + &rows.collect::<String>());
    let explained = program.run("explain", &[]);
    assert!(explained.text().contains("counted") && !explained.text().contains("not known"), "{explained:?}");
    let [counted, plain] = [&[][..], &["--no-optimise"]]
        .map(|flags| program.run("run", &[&["--batch", "points.csv", "--json"], flags].concat()).stdout);
    assert_eq!((counted.lines().count(), &counted), (700, &plain));
}
