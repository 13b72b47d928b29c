//! Where compiled code counts references, and where it must not.

use crate::support::Program;

/// The names of the counting instructions in the lowered program, but for those that take no code.
fn counts(source: &str) -> Vec<String> {
    let outcome = Program::new(source).run("dump", &["--stage", "lowered"]);
    let names =
        outcome.text().lines().filter_map(|line| line.split([' ', '[']).find(|word| !word.is_empty()));
    let counts = |name: &&str| ["retain", "release", "unpack"].iter().any(|prefix| name.starts_with(prefix));
    names.filter(counts).filter(|name| !name.ends_with("_bare")).map(str::to_owned).collect()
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
