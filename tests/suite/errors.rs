//! What `mljit check` says about programs that are wrong.
//!
//! The whole message for each program in `tests/errors` is in the snapshot beside it. After a change
//! of wording, `INSTA_UPDATE=always cargo test errors` rewrites them; read the difference.

use crate::support::{Outcome, Program, mljit, root};

#[test]
fn messages() {
    let folder = root().join("tests/errors");
    let files =
        std::fs::read_dir(&folder).unwrap().map(|entry| entry.unwrap().file_name().into_string().unwrap());
    let names: Vec<String> = files.filter_map(|file| Some(file.strip_suffix(".ml")?.to_owned())).collect();
    assert!(!names.is_empty());
    let mut settings = insta::Settings::clone_current();
    settings.set_snapshot_path(&folder);
    settings.set_prepend_module_to_snapshot(false);
    settings.set_omit_expression(true);
    for name in names {
        let file = format!("{name}.ml");
        let outcome = Outcome::of(mljit(&folder).args(["check", &file]));
        assert_eq!(outcome.status, Some(i32::from(name != "warnings")), "{outcome:#?}");
        let source = std::fs::read_to_string(folder.join(file)).unwrap();
        settings.bind(|| insta::assert_snapshot!(name, format!("{source}\n{}", outcome.stderr)));
    }
}

/// The kind and the message of the first error.
fn first_error(program: &Program) -> (String, String) {
    let answer = program.run("check", &["--json"]).json(1);
    ["kind", "message"].map(|key| answer["error"][key].as_str().unwrap().to_owned()).into()
}

#[test]
fn what_is_left_out_is_refused_by_name() {
    let refusals = [
        ("#use \"other.ml\"", "directives"),
        ("type t = ..", "extensible variants"),
        ("type t += A", "extensible variants"),
        ("let x = [%expr 1]", "extension nodes"),
        ("external f : int -> 'a array = \"%allocate\"", "`external`"),
        ("let m = (module List : S)", "first-class modules"),
        ("type _ t = Int : int t", "GADTs"),
        ("type t = [] | ( :: ) of int * t", "`[]` and `::`"),
        ("let o = object end", "objects"),
        ("let f o = o#size", "objects"),
        ("class c = object end", "classes"),
        ("type t = { id : 'a. 'a -> 'a }", "polymorphic record fields"),
        ("let rec f : 'a. 'a -> int = fun x -> f [ x ]", "polymorphic recursion"),
        ("let x = `A", "polymorphic variants"),
        ("type t = [ `A | `B ]", "polymorphic variants"),
        ("let rec ones = 1 :: ones", "recursive values"),
        ("let rec n = n + 1", "recursive values"),
        ("type t = { mutable t : t } let rec a = { t = a } and b = a.t", "recursive values"),
        ("let f (type a) (x : a) = let exception E of a in x", "locally abstract"),
        ("module rec M : S = struct end", "recursive modules"),
        ("let n = 1n", "`nativeint`"),
        ("type 'a t = int constraint 'a = int", "`constraint`"),
    ];
    for (source, feature) in refusals {
        let (kind, message) = first_error(&Program::new(source));
        assert!(kind == "unsupported" && message.contains(feature), "{source}: {kind}: {message}");
    }
}

#[test]
fn files_may_not_name_each_other() {
    let program = Program::new("let x = A.x").with_file("a.ml", "let x = B.x");
    let program = program.with_file("b.ml", "let x = A.x");
    assert_eq!(first_error(&program).1, "the module `A` depends on itself: A -> B -> A");
    let program = program.with_file("b.ml", "let x = Test.x");
    assert_eq!(first_error(&program).1, "the module `Test` depends on itself: Test -> A -> B -> Test");
}
