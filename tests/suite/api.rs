//! The library, as an embedder uses it.

use mljit::{Error, ErrorKind, Jit, Kinks, UndefinedKind, Value};

const TREE: &str = "type tree = Empty | Leaf of real | Node of tree * tree\n";
const POINT: &str = "type point = { x : real; tags : int list }\n";

fn call(source: &str, arguments: &[Value]) -> Result<Value, Error> {
    Jit::compile(source)?.call(arguments)
}

fn leaf(x: impl Into<Value>) -> Value {
    Value::variant("Leaf", [x.into()])
}

#[test]
fn it_embeds_in_a_line_and_works_with_anyhow() -> anyhow::Result<()> {
    let y: Value = Jit::compile("let main x = x * sin x")?.call(&[Value::from(2.0)])?;
    assert_eq!(y, Value::from(2.0 * 2.0_f64.sin()));
    Ok(())
}

#[test]
fn every_kind_of_data_passes_in_and_out() {
    let point = Value::record([("tags", Value::list([1, -2])), ("x", 0.5.into())]);
    let tree = Value::variant("Node", [leaf(-1.5), Value::variant("Empty", [])]);
    let samples = [
        ("int", Value::from(i64::MIN), "-9223372036854775808"),
        ("real", f64::NEG_INFINITY.into(), "neg_infinity"),
        ("bool * unit * string", (true, (), "é\"\n\u{1}").into(), r#"(true, (), "é\"\n\001")"#),
        ("real array array", vec![vec![1e-7, 2.0], vec![]].into(), "[|[|1e-7; 2.0|]; [||]|]"),
        ("unit array", vec![(), ()].into(), "[|(); ()|]"),
        ("(int * string) array", vec![(1, "a"), (2, "")].into(), r#"[|(1, "a"); (2, "")|]"#),
        (
            "int option option list",
            Value::list([Some(Some(-1)), Some(None), None]),
            "[Some (Some (-1)); Some None; None]",
        ),
        ("(int * real) option", Some((1, 2.0)).into(), "Some (1, 2.0)"),
        ("real ref", Value::record([("contents", 1.0)]), "{ contents = 1.0 }"),
        ("point", point, "{ x = 0.5; tags = [1; -2] }"),
        ("tree", tree, "Node (Leaf (-1.5), Empty)"),
    ];
    for (ty, value, literal) in samples {
        let result =
            call(&format!("{TREE}{POINT}let main (v : {ty}) = v"), std::slice::from_ref(&value)).unwrap();
        assert_eq!(result, value);
        assert_eq!(result.to_string(), literal);
        let shown = call(&format!("{TREE}{POINT}let main () : {ty} = {literal}"), &[]);
        assert_eq!(shown.unwrap(), value);
    }
}

#[test]
fn values_that_differ_are_not_equal() {
    let values: [Value; 12] = [
        1.into(),
        1.0.into(),
        [1.0].into(),
        [1].into(),
        Value::list([1.0]),
        [1.0, 2.0].into(),
        (1.0, 2.0).into(),
        (1.0, 2).into(),
        Value::record([("a", 1), ("b", 2)]),
        Value::record([("b", 1), ("a", 2)]),
        leaf(1.0),
        Some(1.0).into(),
    ];
    for (i, left) in values.iter().enumerate() {
        for (j, right) in values.iter().enumerate() {
            assert_eq!(left == right, i == j, "{left} and {right}");
        }
    }
}

#[test]
fn a_result_can_be_taken_apart() {
    let result = call(
        &format!("{TREE}{POINT}let main = ({{ x = 1.; tags = [7] }}, Node (Leaf 2., Empty), [|3.|])"),
        &[],
    );
    let result = result.unwrap();
    let [point, tree, array] = &result.items().collect::<Vec<_>>()[..] else { panic!("{result}") };
    assert_eq!(point.field("tags").unwrap().get(0).unwrap().as_int(), Some(7));
    assert_eq!(tree.constructor(), Some("Node"));
    assert_eq!(tree.get(0).unwrap().get(0), Some(leaf(2.0)));
    assert_eq!(array.as_reals(), Some(&[3.0][..]));
    assert_eq!(result.reals(), [1.0, 2.0, 3.0]);
}

#[test]
fn a_value_a_million_deep_needs_no_stack() {
    let work = || {
        let chain = (0..1_000_000)
            .fold(Value::variant("End", [1.0.into()]), |rest, _| Value::variant("Link", [rest]));
        let both = Value::from((chain, Value::list((0..100_000).map(f64::from))));
        let source = "type chain = End of real | Link of chain\nlet main (v : chain * real list) = v";
        let result = call(source, std::slice::from_ref(&both)).unwrap();
        assert!(result == both);
        assert_eq!(result.reals().len(), 100_001);
        assert!(result.to_string().starts_with("(Link (Link (Link ("));
    };
    std::thread::Builder::new().stack_size(128 << 10).spawn(work).unwrap().join().unwrap();
}

#[test]
fn a_whole_number_serves_for_a_real_and_type_variables_are_real() {
    assert_eq!(
        call("let main x y = (x + x, y)", &[3.into(), [1, 2].into()]).unwrap_err().kind(),
        ErrorKind::Argument
    );
    assert_eq!(call("let main x y = (x + x, y.(1))", &[3.into(), [1, 2].into()]).unwrap(), (6.0, 2.0).into());
}

#[test]
fn a_bad_argument_is_explained_by_its_path() {
    let jit = Jit::compile(&format!("{TREE}{POINT}let main (p : point array) (t : tree) = 0")).unwrap();
    let point = |x: Value| Value::array([Value::record([("x", x), ("tags", Value::list([0]))])]);
    let good = point(1.0.into());
    let samples = [
        (point(true.into()), leaf(1.0), "`p[0].x`: expected real, found `true`"),
        (point(f64::NAN.into()), leaf(1.0), "`p[0].x`: expected real, found `nan`"),
        (Value::list([1]), leaf(1.0), "`p`: expected point array, found the list `[1]`"),
        (
            [Value::record([("x", 1.0)])].into(),
            leaf(1.0),
            "`p[0]`: the field `tags` of point is missing; found `x`",
        ),
        (
            [Value::record([("y", 1.0)])].into(),
            leaf(1.0),
            "`p[0]`: point has no field `y`; it has `x`, `tags`",
        ),
        (
            good.clone(),
            Value::variant("Node", [leaf(1.0)]),
            "`t`: `Node` takes 2 arguments, found `Node (Leaf 1.0)`",
        ),
        (
            good.clone(),
            Value::variant("Node", [leaf(1.0), leaf("a")]),
            "`t.Node[1].Leaf`: expected real, found `\"a\"`",
        ),
        (good, None::<f64>.into(), "`t`: tree has no constructor `None`; it has `Empty`, `Leaf`, `Node`"),
    ];
    for (p, t, message) in samples {
        let error = jit.call(&[p, t]).unwrap_err();
        assert_eq!(
            (error.kind(), error.message()),
            (ErrorKind::Argument, &*format!("bad argument {message}"))
        );
    }
    let error = jit.call(&[]).unwrap_err();
    assert_eq!(error.message(), "`main` takes 2 arguments (p : point array, t : tree), but was given none");
    let error = call("let main v = Array.sum v + 0.", &[[1.0, f64::NAN].into()]).unwrap_err();
    assert_eq!(error.message(), "bad argument `v[1]`: expected real, found `nan`");
}

#[test]
fn a_unit_parameter_may_be_left_out() {
    assert_eq!(call("let main () = 1", &[]).unwrap(), 1.into());
    assert_eq!(call("let main () = 1", &[Value::unit()]).unwrap(), 1.into());
}

#[test]
fn a_program_without_main_runs_its_top_level() {
    assert_eq!(call("let x = 1", &[]).unwrap(), Value::unit());
    assert_eq!(call("let x = 1 / 0", &[]).unwrap_err().kind(), ErrorKind::Undefined(UndefinedKind::Domain));
    assert_eq!(call("let x = 1", &[1.into()]).unwrap_err().kind(), ErrorKind::Argument);
}

#[test]
fn a_result_with_a_nan_or_a_cycle_is_refused() {
    for result in ["x - x", "[|1.; x - x|]", "[Some (x - x)]"] {
        let error = call(&format!("let main x = {result}"), &[f64::INFINITY.into()]).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Undefined(UndefinedKind::Overflow));
    }
    let node = "type node = { mutable next : node list }\nlet main () = let n = { next = [] } in ";
    let error = call(&format!("{node} n.next <- [n]; n"), &[]).unwrap_err();
    assert!(error.message().contains("cyclic"), "{error}");
    let shared = call(&format!("{node} {{ next = [n; n] }}"), &[]).unwrap();
    assert_eq!(shared.to_string(), "{ next = [{ next = [] }; { next = [] }] }");
}

#[test]
fn an_error_has_a_kind_a_position_and_an_excerpt() {
    let error = Jit::compile("\u{FEFF}let a = 1\r\nlet main (* é *) x = x +. oops\r\n").unwrap_err();
    assert!(error.kind().is_compile_error());
    assert_eq!((error.file(), error.line(), error.column()), (Some("<source>"), Some(2), Some(27)));
    assert!(error.to_string().contains("2 │ let main (* é *) x = x +. oops\n"), "{error}");
    assert_eq!(Jit::compile("let main f = f 1").unwrap_err().kind(), ErrorKind::Type);
}

#[test]
fn the_builder_picks_the_entry_the_kink_mode_and_the_memory_limit() {
    let source = "let slope x = grad abs x\nlet big n = Array.length (Array.make n 0.0 |> Array.to_list |> Array.of_list)";
    let at_zero = |kinks| Jit::builder().entry("slope").kinks(kinks).compile(source)?.call(&[0.0.into()]);
    assert_eq!(at_zero(Kinks::Report).unwrap_err().kind(), ErrorKind::Undefined(UndefinedKind::Kink));
    assert_eq!(at_zero(Kinks::Allow).unwrap(), 0.0.into());

    let jit = Jit::builder().entry("big").max_memory(8 << 20).compile(source).unwrap();
    assert!(jit.call(&[10_000_000.into()]).unwrap_err().kind().is_limit());
    assert_eq!(jit.call(&[10.into()]).unwrap(), 10.into());
    assert_eq!(Jit::builder().entry("absent").compile(source).unwrap_err().kind(), ErrorKind::Usage);
}

#[test]
fn a_missing_case_is_a_warning() {
    let jit = Jit::compile("let main x = match x with Some y -> y").unwrap();
    let [warning] = jit.warnings() else { panic!("{:?}", jit.warnings()) };
    assert!(warning.to_string().contains("None"), "{warning}");
}

#[test]
fn calls_share_no_state_and_may_run_in_parallel() {
    let jit = Jit::compile(
        "let total = ref 0\nlet main n = for i = 1 to n do total := !total + i done; !total / n",
    )
    .unwrap();
    std::thread::scope(|scope| {
        for n in [0, 1001, 2001, 3001] {
            let jit = &jit;
            scope.spawn(move || {
                let expected = (n > 0).then(|| Value::from((n + 1) / 2));
                (0..100).for_each(|_| assert_eq!(jit.call(&[n.into()]).ok(), expected));
            });
        }
    });
}

#[test]
fn what_a_result_shares_is_copied_once() {
    let source = "let rec double n = if n = 0 then Leaf 1.0 else let t = double (n - 1) in Node (t, t)";
    let tree = call(&format!("{TREE}{source}\nlet main = double 80"), &[]).unwrap();
    let bottom = (0..80).fold(tree, |tree, depth| tree.get(0).unwrap().get(depth % 2).unwrap());
    assert_eq!(bottom, leaf(1.0));
}

#[test]
fn a_program_nested_deep_compiles_from_a_small_stack() {
    let source = format!("let main x = {}x{}", "(1 + ".repeat(2000), ")".repeat(2000));
    let thread = std::thread::Builder::new().stack_size(64 << 10).spawn(move || call(&source, &[0.into()]));
    assert_eq!(thread.unwrap().join().unwrap().unwrap(), 2000.into());
}
