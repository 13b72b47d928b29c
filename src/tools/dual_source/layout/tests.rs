//! Checks that what is laid out parses back to the same tree.

use super::layout;
use crate::support::source::FileId;
use crate::syntax::{parse, print};

/// Lays `source` out, and checks that this keeps its tree.
fn tidied(source: &str) -> String {
    let read =
        |text: &str| parse(FileId::from_u32(0), text).unwrap_or_else(|error| panic!("{error:?}\n{text}"));
    let text = layout(&read(source));
    assert_eq!(print(&read(&text)), print(&read(source)), "{text}");
    text
}

#[test]
fn only_the_parentheses_that_matter_stay() {
    for (source, expected) in [
        ("((a - b) - (c - d)) * (e * f)", "(a - b - (c - d)) * (e * f)"),
        ("(a ** b) ** (c ** d)", "(a ** b) ** c ** d"),
        ("(a && b) || ((c || d) && (e = f))", "a && b || (c || d) && e = f"),
        ("(a :: b) :: ((f c) :: d)", "(a :: b) :: (f c :: d)"),
        ("f (-1) (-x) (!r) ((!r).a) (!(r.a)) (!(!r))", "f (-1) (-x) !r !r.a !(r.a) !(!r)"),
        ("(- (!r).a) - (-(f x)) - ((-x) ** y)", "- !r.a - -f x - (-x) ** y"),
        ("(f x).a.((i + 1)) <- (Some (g y))", "(f x).a.(i + 1) <- Some (g y)"),
        ("if a then (if b then c) else d", "if a then begin if b then c end else d"),
        ("if a then (r := (if b then c)) else d", "if a then r := (if b then c) else d"),
        ("[(fun x -> x); (if a then b else c)]", "[ (fun x -> x); if a then b else c ]"),
        (
            "match a with A -> (fun x -> (match x with B -> b)) | C -> (match c with D -> d)",
            "match a with A -> fun x -> (match x with B -> b) | C -> (match c with D -> d)",
        ),
        (
            "fun ((A | B) as c) ((Some (-1)) :: _) -> M.( * ) c",
            "fun (A | B as c) (Some (-1) :: _) -> M.( * ) c",
        ),
        ("(f : ((a -> b) -> ((a * b) list * c)))", "(f : (a -> b) -> (a * b) list * c)"),
        ("{ (f r) with a = a; b = \"é\\n\\\"\" }", "{ (f r) with a; b = \"é\\n\\\"\" }"),
    ] {
        assert_eq!(tidied(&format!("let _ = {source}")), format!("let _ = {expected}\n"));
    }
}

#[test]
fn the_prelude_keeps_its_meaning_and_fits_the_page() {
    use crate::{prelude, support::source::Author};
    let modules = prelude::module_names().filter_map(|name| prelude::module(name, Author::User));
    for source in modules.chain(prelude::UNQUALIFIED.map(|(_, text)| text)) {
        let text = tidied(source);
        let is_breakable = |line: &&str| !line.contains('"') && !line.starts_with("val ");
        assert_eq!(text.lines().filter(is_breakable).find(|line| line.len() > super::WIDTH), None);
    }
}
