//! Where compiled code counts references, allocates and recurses, and where it must not.

use crate::support::Program;
use serde_json::json;

/// The first word of each line of the lowered program, after any results.
fn operations(source: &str, flags: &[&str]) -> Vec<String> {
    let outcome = Program::new(source).run("dump", &[&["--stage", "lowered"], flags].concat());
    let operations = outcome.text().lines().filter_map(|line| line.rsplit(" = ").next());
    let names = operations.filter_map(|line| line.split([' ', '[']).find(|word| !word.is_empty()));
    names.map(str::to_owned).collect()
}

/// The names of the counting instructions in the lowered program, but for those that take no code.
fn counts(source: &str) -> Vec<String> {
    let counts =
        |name: &String| ["retain", "release", "unpack"].iter().any(|prefix| name.starts_with(prefix));
    operations(source, &[]).into_iter().filter(counts).filter(|name| !name.ends_with("_bare")).collect()
}

/// The value of `main`, and how many objects it allocates. None may be left.
#[track_caller]
fn allocations(source: &str, words: &[&str]) -> (serde_json::Value, u64) {
    let answer = Program::new(source).run("run", &[words, &["--json", "--counters"]].concat()).json(0);
    assert_eq!(answer["counters"]["leaked"], 0);
    (answer["value"].clone(), answer["counters"]["allocations"].as_u64().unwrap())
}

#[test]
fn reading_and_writing_a_matrix_counts_nothing() {
    let source = "let main (m : real array array) n =
      for i = 1 to n do for j = 1 to n do m.(i).(j) <- m.(i - 1).(j) + m.(j).(i) done done";
    assert_eq!(counts(source), [""; 0]);
}

#[test]
fn walking_lists_and_trees_counts_nothing() {
    let source = "type tree = Leaf of int list | Node of tree * tree
      let rec total = function Leaf l -> List.fold_left ( + ) 0 l | Node (a, b) -> total a + total b
      let main (trees : tree array) = Array.fold_left (fun sum tree -> sum + total tree) 0 trees";
    assert_eq!(counts(source), [""; 0]);
}

#[test]
fn rebuilding_a_list_hands_each_tail_on() {
    let source = "let rec double = function [] -> [] | x :: rest -> 2 * x :: double rest
      let main l = double l";
    // The entry only borrows its argument, which takes the one retain.
    let (retains, others): (Vec<_>, Vec<_>) =
        counts(source).into_iter().partition(|name| name.starts_with("retain"));
    assert_eq!(retains.len(), 1);
    assert!(!others.is_empty() && others.iter().all(|name| name == "unpack"), "{others:?}");
}

#[test]
fn building_a_list_by_recursion_takes_no_stack() {
    let source = "let rec twice = function [] -> [] | x :: rest -> x :: -x :: twice rest
      let rec unzip = function [] -> ([], []) | (a, b) :: rest -> let x, y = unzip rest in (a :: x, b :: y)
      let main n =
        let l = List.init n (fun i -> i) |> List.map succ |> List.filter (fun x -> x mod 3 > 0) in
        let l = List.filter_map (fun x -> if x = 2 then None else Some x) (twice l @ l) in
        unzip (List.combine l (List.concat_map (fun x -> if x < 0 then [] else [ x ]) (List.map abs l)))";
    assert!(!operations(source, &[]).contains(&"check_stack".to_owned()));
    let lists = json!([[1, -1, -2, 4, -4, 1, 4], [1, 1, 2, 4, 4, 1, 4]]);
    assert_eq!(allocations(source, &["4"]).0, lists);
}

#[test]
fn a_list_that_is_not_shared_is_rebuilt_in_place() {
    let source = "let step l = List.rev (List.filter (fun x -> x > 0) (List.map succ l))
      let main n shared =
        let l = List.init n (fun i -> i) in
        if shared then List.sum (step l) + List.sum l else List.sum (step l)";
    assert_eq!(allocations(source, &["100", "false"]), (json!(5050), 100));
    assert_eq!(allocations(source, &["100", "true"]), (json!(10000), 200));
}

#[test]
fn an_interpreter_borrows_its_term_although_it_owns_the_body_of_a_closure() {
    let source =
        "type term = Number of int | Sum of term * term | Skip of term | Force of term | Delay of term
      type value = Int of int | Delayed of term
      let number = function Int n -> n | Delayed _ -> 0
      let rec eval = function
        | Number n -> Int n
        | Sum (a, b) -> Int (number (eval a) + number (eval b))
        | Skip t -> eval t
        | Delay t -> Delayed t
        | Force t -> ( match eval t with Delayed body -> eval body | n -> n)
      let main t = number (eval t)";
    assert!(!counts(source).contains(&"unpack".to_owned()), "{:?}", counts(source));
    let term = "Force (Delay (Skip (Force (Delay (Sum (Number 1, Force (Delay (Number 2))))))))";
    assert_eq!(allocations(source, &[term]).0, json!(3));
}

#[test]
fn an_interpreter_lends_its_environment_to_its_calls() {
    let source = "type term = Variable of int | Sum of term * term | Let of term * term
      let rec eval scope = function
        | Variable index -> List.nth scope index
        | Sum (a, b) -> let a = eval scope a in a + eval scope b
        | Let (a, b) -> eval (eval scope a :: scope) b
      let main t x = eval [ x ] t + 0";
    let operations = operations(source, &[]);
    assert!(operations.windows(2).all(|pair| !(pair[0].starts_with("retain") && pair[1] == "call")));
    let term = "Let (Sum (Variable 0, Variable 0), Sum (Let (Variable 1, Variable 0), Variable 0))";
    assert_eq!(allocations(source, &[term, "7"]), (json!(21), 3));
}

#[test]
fn arrays_of_every_short_length_are_zeroed_and_freed() {
    let source = "let rec total k rows = if k = 0 then 0.0 else Array.sum rows.(k - 1) + total (k - 1) rows
      let main most =
        let sum = ref 0.0 in
        for _ = 1 to 2 do for n = 0 to most do
          let f x = total 2 (Array.init 2 (fun _ -> Array.map (fun y -> y * y) x)) in
          sum := !sum + Array.sum (grad f (Array.make n 1.0))
        done done;
        !sum";
    assert_eq!(allocations(source, &["300"]).0, json!(8.0 * 45150.0));
    assert_eq!(Program::new(source).run("run", &["300"]).text(), "361200.0\n");
}

#[test]
fn a_call_on_the_way_to_failing_leaves_the_top_of_the_tape_in_a_register() {
    let source = "let main (x : real array) n =
      let y = ref 1.0 in
      for i = 1 to n do for j = 0 to i do y := sin (!y * x.(j)) done done;
      !y";
    let operations = operations(source, &["--grad"]);
    assert!(operations.contains(&"call".to_owned()), "the bounds check is hoisted");
    let after_pushes = operations.windows(2).filter(|pair| pair[0] == "push").map(|pair| &pair[1]);
    assert!(after_pushes.clone().count() > 0 && after_pushes.clone().all(|next| next != "set_top"));
}
