//! Values that are very deep, cyclic, or exponentially large as trees.

use crate::support::Program;
use mljit::{ErrorKind, Jit, UndefinedKind, Value};
use std::time::Duration;

const DEPTH: usize = 30_000;

/// Each `grow` adds one level, which holds one real, along a different kind of edge.
const SHAPES: [(&str, &str); 4] = [
    ("Cons of real * t", "let grow x t = Cons (x, t)  let peel (Cons (x, t)) = (x, t)"),
    ("Snoc of t * real", "let grow x t = Snoc (t, x)  let peel (Snoc (t, x)) = (x, t)"),
    ("Many of (t * real) array", "let grow x t = Many [| (t, x) |]  let peel (Many [| (t, x) |]) = (x, t)"),
    ("Cell of t ref * real", "let grow x t = Cell (ref t, x)  let peel (Cell (t, x)) = (x, !t)"),
];

fn deep((case, functions): (&str, &str)) -> String {
    format!(
        "type t = End | {case}
         {functions}
         let rec build n x = if n = 0 then End else grow x (build (n - 1) x)
         let rec squares = function End -> 0.0 | t -> let (x, t) = peel t in x * x + squares t
         let main () = grad squares (build {DEPTH} 1.5)
         let order (a : t) = print a; (a = build {DEPTH} 3.0, compare a (build {DEPTH} 2.0), stop_gradient a)"
    )
}

#[test]
fn a_deep_value_needs_none_of_the_callers_stack() {
    let work = |shape| {
        let (sender, printed) = std::sync::mpsc::channel();
        let builder = Jit::builder().on_print(move |text| sender.send(text.to_owned()).unwrap());
        let jit = builder.compile(&deep(shape)).unwrap();
        let gradient = jit.call(&[]).unwrap();
        assert_eq!(gradient.reals(), [3.0; DEPTH]);
        let again = jit.func("order").unwrap().call(std::slice::from_ref(&gradient)).unwrap();
        assert!(again == Value::from((true, 1, gradient.clone())));
        assert!(printed.try_iter().collect::<String>().trim_end() == format!("{gradient:?}"));
    };
    for shape in SHAPES {
        let thread = std::thread::Builder::new().stack_size(64 << 10).spawn(move || work(shape));
        thread.unwrap().join().unwrap();
    }
}

#[test]
fn a_deep_result_is_written_as_json() {
    let program = Program::new(deep(SHAPES[1]));
    let expected =
        format!("{{\"value\":{}\"End\"{}}}\n", "{\"Snoc\":[".repeat(DEPTH), ",3.0]}".repeat(DEPTH));
    assert!(program.run("run", &["--json"]).text() == expected);
}

#[test]
fn serde_refuses_a_value_too_deep_for_its_recursion() {
    let source = "type t = End | Link of t  let rec main n = if n = 0 then End else Link (main (n - 1))";
    let main = Jit::compile(source).unwrap().func("main").unwrap();
    let error = main.call_serde::<_, serde_json::Value>(&100_001).unwrap_err();
    assert!(error.message().ends_with("nested more than 100000 deep"), "{error}");
}

/// `ring n x` leads through `n` nodes to a cycle of `n` more, by way of an array and a ref in turn.
const RINGS: &str = "type t = End | Node of real * t ref array
let rec path n x last = if n = 0 then last else Node (x, [| ref End; ref (path (n - 1) x last) |])
let ring n x = let knot = ref End in knot := path (n - 1) x (Node (x, [| knot |])); path n x !knot
let first = function End -> 0.0 | Node (x, _) -> x\n";

#[test]
fn a_walk_round_a_cycle_is_undefined() {
    let walks = [
        "ring n 1.0",
        "print (ring n 1.0)",
        "first (grad first (ring n 1.0))",
        "fst (jvp first (ring n 1.0) (ring n 2.0))",
        "first (snd (jvp (ring n) 1.0 1.0))",
        "snd (vjp (ring n) 1.0 (ring n 1.0))",
        "grad (fun x -> first (grad first (ring n x))) 1.0",
        "first (stop_gradient (ring n 1.0))",
        "ring n 1.0 = ring n 1.0",
        "compare (ring n 1.0) (ring n 1.0)",
    ];
    for walk in walks {
        let jit =
            Jit::builder().max_memory(16 << 20).compile(&format!("{RINGS}let main n = {walk}")).unwrap();
        for length in [1, 7] {
            let error = jit.call(&[length.into()]).unwrap_err();
            assert_eq!(error.kind(), ErrorKind::Undefined(UndefinedKind::Failure), "{walk}: {error}");
            assert!(error.message().contains("cyclic"), "{walk}: {error}");
            assert_eq!(error.line(), (walk != walks[0]).then_some(5), "{walk}");
        }
    }
}

#[test]
fn sharing_is_no_cycle_and_a_cycle_that_is_not_walked_round_does_no_harm() {
    let main = "let main x =
      let shared = ref (path 2 x End) in
      let twice = Node (x, [| shared; shared |]) in
      (first (grad first twice), twice = stop_gradient twice, ring 2 x = path 9 x End, grad (fun x -> first (ring 3 x) * x) x)";
    let jit = Jit::compile(&format!("{RINGS}{main}")).unwrap();
    assert_eq!(jit.call(&[2.0.into()]).unwrap(), Value::from((1.0, true, false, 4.0)));
}

const DOUBLING: &str = "type t = Leaf of real | Node of t * t
let rec double n t = if n = 0 then t else double (n - 1) (Node (t, t))
let main x = double 100 (Leaf x)
let slope t = grad (fun _ -> 1.0) (double 0 t)
let fixed x = stop_gradient (main x)
let pushed x = jvp (fun _ -> 1.0) (main x) (main x)\n";

#[test]
fn the_limits_stop_a_value_that_is_exponentially_large_as_a_tree() {
    let jit = Jit::builder().max_memory(4 << 20).compile(DOUBLING).unwrap();
    let [tree, same, other] = [1.0, 1.0, 2.0].map(|x| jit.call(&[x.into()]).unwrap());
    assert!(tree == same && tree != other);
    assert!(jit.func("fixed").unwrap().call(&[1.0.into()]).unwrap() == tree);
    // A value must not be shown if there is one, for showing it would never end.
    let kind = |func: mljit::Func, argument: Value| func.call(&[argument]).map(drop).unwrap_err().kind();
    assert_eq!(kind(jit.func("slope").unwrap(), tree), ErrorKind::Memory);
    assert_eq!(kind(jit.func("main").unwrap().jacobian(&[]).unwrap(), 1.0.into()), ErrorKind::Memory);
    let hurried = Jit::builder().timeout(Duration::from_millis(50)).compile(DOUBLING).unwrap();
    assert_eq!(kind(hurried.func("pushed").unwrap(), 1.0.into()), ErrorKind::Time);

    let program = Program::new(DOUBLING).with_file("rows.jsonl", "1\n");
    for words in [&["1", "-o", "out.json"][..], &["--batch", "rows.jsonl"]] {
        assert_eq!(program.run("run", &[words, &["--json"]].concat()).json(4)["error"]["kind"], "memory");
    }
}
