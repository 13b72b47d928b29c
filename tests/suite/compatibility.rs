//! What has been released must go on working: programs, commands, saved files and uses of the library.
//!
//! So nothing here or in `tests/compatibility/` is ever changed to make it pass, unless it pinned a
//! wrong result. A new feature adds to it. The wording of messages and of dumps is not pinned.

use crate::support::{Outcome, Program, in_parallel, mljit, root};
use mljit::{
    Builder, CallSite, Cancellation, Error, ErrorKind, Func, HostFunc, Jit, Kinks, Params, Results,
    Signature, TypedFunc, UndefinedKind, Value, Warning,
};
use serde_json::Value as Json;
use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::time::Duration;

/// An object may have gained members, and a real may be rounded otherwise.
fn keeps(now: &Json, then: &Json) -> bool {
    match (now, then) {
        (Json::Object(now), Json::Object(then)) => {
            then.iter().all(|(key, then)| now.get(key).is_some_and(|now| keeps(now, then)))
        }
        (Json::Array(now), Json::Array(then)) => {
            now.len() == then.len() && now.iter().zip(then).all(|(now, then)| keeps(now, then))
        }
        _ if now.is_f64() && then.is_f64() => (now.as_f64().unwrap() - then.as_f64().unwrap()).abs() < 1e-9,
        _ => now == then,
    }
}

/// Each line has the words to `run`, the `status`, and perhaps the `text` or the lines of `json` on
/// standard output, and what is `printed` on standard error.
#[test]
fn commands_give_what_they_gave() {
    let lines: Vec<&str> = include_str!("../compatibility/commands.jsonl").lines().collect();
    let differences = in_parallel(&lines, |line| {
        let then: Json = serde_json::from_str(line).unwrap();
        let words = then["run"].as_array().unwrap().iter().map(|word| word.as_str().unwrap());
        let Outcome { status, stdout, stderr } =
            Outcome::of(mljit(&root().join("tests/compatibility")).args(words));
        let json: Vec<Json> = stdout.lines().filter_map(|line| serde_json::from_str(line).ok()).collect();
        let now = serde_json::json!({ "run": then["run"], "status": status, "text": stdout, "json": json, "printed": stderr });
        (!keeps(&now, &then)).then(|| format!("was {then}\n is {now}"))
    });
    let differences: Vec<String> = differences.into_iter().flatten().collect();
    assert!(differences.is_empty(), "{}", differences.join("\n\n"));
}

#[test]
fn the_prelude_keeps_its_names_and_types() {
    let pinned: Vec<_> = include_str!("../compatibility/prelude.txt")
        .lines()
        .map(|line| line.split_once(" : ").unwrap())
        .collect();
    let source: String =
        pinned.iter().enumerate().map(|(index, (name, _))| format!("let n{index} = {name}\n")).collect();
    let answer = Program::new(source).run("check", &["--json"]).json(0);
    for (index, (name, ty)) in pinned.iter().enumerate() {
        assert_eq!(answer["value"][format!("n{index}")], *ty, "{name}");
    }
}

#[test]
fn a_builder_and_its_handles_work_as_they_did() -> Result<(), Error> {
    fn gradient<P: Params, R: Results>(f: &Func) -> Result<TypedFunc<P, R>, Error> {
        f.grad(&["v"])?.typed()
    }
    let switch: Cancellation = Cancellation::new();
    let cube =
        HostFunc::new("cube", |[x]| x * x * x).gradient(|[x]| Some([3.0 * x * x])).hessian(|[x]| [[6.0 * x]]);
    let builder: Builder = Jit::builder().entry("f").kinks(Kinks::Allow).max_memory(1 << 30).define(cube);
    let builder = builder.timeout(Duration::from_secs(600)).cancellation(&switch).on_print(|_: &str| {});
    let jit: Jit = builder.compile("let f k v = cube k * Array.dot v v  let g (Some x) = x")?;
    assert_eq!(jit.call(&[2.0.into(), [1.0, 2.0].into()])?, Value::from(40.0));
    assert_eq!(jit.names().collect::<Vec<&str>>(), ["f", "g"]);
    assert!(matches!(jit.warnings(), [warning] if Warning::message(warning).contains("None")));

    let f: Func = jit.func("f")?;
    let signature: &Signature = f.signature();
    assert_eq!((signature.name(), signature.result()), ("f", "real"));
    assert!(signature.params().eq([("k", "real"), ("v", "real array")]));
    let (typed, mut into) = (gradient::<(f64, &[f64]), (f64, Vec<f64>)>(&f)?, (0.0, [0.0]));
    typed.call_into((1.0, &[3.0]), &mut into)?;
    assert_eq!((typed.call((1.0, vec![3.0]))?, into), ((9.0, vec![6.0]), (9.0, [6.0])));
    assert_eq!(f.jvp(&["k"])?.call_serde::<_, (f64, f64)>(&(1.0, [3.0], 2.0))?, (9.0, 54.0));
    let at = [1.0.into(), vec![3.0].into(), 2.0.into()];
    assert_eq!(f.vjp(&[])?.call(&at)?.to_string(), "(9.0, (54.0, [|12.0|]))");
    assert_eq!(f.jacobian(&[])?.call(&at[..2])?.reals(), [9.0, 27.0, 6.0]);
    assert_eq!(f.hessian(&[])?.call(&at[..2])?.reals(), [9.0, 54.0, 18.0, 18.0, 2.0]);

    switch.cancel();
    assert!(
        switch.is_cancelled() && f.call(&at[..2]).is_err_and(|error| error.kind() == ErrorKind::Cancelled)
    );
    switch.reset();
    let model = builder.entry("main").compile_file(root().join("tests/compatibility/model.ml"))?;
    assert_eq!(model.call(&[2.into(), 0.0.into()])?, Value::from((2.0, 0.0)));
    Ok(())
}

#[test]
fn values_are_built_and_read_as_they_were() {
    let parts: [Value; 6] =
        [1_i64.into(), true.into(), "a".into(), String::new().into(), ().into(), Some(0.5).into()];
    let value = Value::record([
        ("parts", Value::tuple(parts)),
        ("tree", Value::variant("Leaf", [Value::list([1_i32]), Value::array([2.5]), (&[0.0][..]).into()])),
    ]);
    assert_eq!(
        value.to_string(),
        r#"{ parts = (1, true, "a", "", (), Some 0.5); tree = Leaf ([1], [|2.5|], [|0.0|]) }"#
    );
    let parts: Vec<Value> = value.field("parts").unwrap().items().collect();
    assert_eq!((parts[0].as_int(), parts[1].as_bool(), parts[0].as_real()), (Some(1_i64), Some(true), None));
    assert_eq!((parts[2].as_str(), parts[2].as_bytes()), (Some("a"), Some(&b"a"[..])));
    assert!(parts[4] == Value::unit() && parts[4] == Value::default());
    let tree = value.field("tree").unwrap();
    assert_eq!(
        (tree.constructor(), tree.get(0).unwrap().get(1).unwrap().as_reals()),
        (Some("Leaf"), Some(&[2.5][..]))
    );
}

#[test]
fn errors_say_what_they_said() {
    let error: Error =
        Jit::compile("let f x = abs x\nlet main = grad f 0.0 + f 0.0").unwrap().call(&[]).unwrap_err();
    assert_eq!(
        (error.kind(), error.line(), error.column()),
        (ErrorKind::Undefined(UndefinedKind::Kink), Some(1), Some(11))
    );
    assert!(error.message().contains("abs") && error.hint().is_some() && !error.kind().is_compile_error());
    let call: CallSite = error.calls().next().unwrap();
    assert_eq!(
        (Some(call.file()), call.line(), call.column(), call.text(), call.count()),
        (error.file(), 2, 12, "grad f 0.0", 1)
    );

    use {ErrorKind::*, UndefinedKind::*};
    assert!(Memory.is_limit() && Time.is_limit() && Type.is_compile_error() && !Argument.is_limit());
    let errors = [
        Syntax,
        Type,
        Unsupported,
        Derivative,
        TooLarge,
        Usage,
        Argument,
        Io,
        Memory,
        Time,
        Cancelled,
        Host,
        Internal,
    ];
    let kinds =
        errors.into_iter().chain([Domain, Kink, Index, Match, Failure, Shape, Overflow].map(Undefined));
    let names = "syntax type unsupported derivative too-large usage argument io memory time cancelled host internal \
        domain kink index match failure shape overflow";
    assert_eq!(kinds.map(|kind| kind.to_string()).collect::<Vec<_>>().join(" "), names);
}

/// The traits that the public types have.
const _: fn() = || {
    fn shared<T: Debug + Send + Sync + 'static>() {}
    fn cloned<T: Clone + Debug + Send + Sync + 'static>() {}
    fn shown<T: Display + Clone>() {}
    fn plain<T: Copy + Eq + Hash + Debug>() {}
    fn default<T: Default>() {}
    fn error<T: std::error::Error + Send + Sync + 'static>() {}
    _ = [shared::<Jit>, cloned::<Builder>, cloned::<Func>, cloned::<TypedFunc<f64, f64>>, cloned::<Value>];
    _ = [
        cloned::<Cancellation>,
        cloned::<HostFunc<2>>,
        cloned::<Signature>,
        cloned::<Warning>,
        error::<Error>,
    ];
    _ = [shown::<Value>, shown::<Error>, shown::<Warning>, shown::<Signature>, shown::<CallSite<'static>>];
    _ = [
        plain::<ErrorKind>,
        plain::<UndefinedKind>,
        plain::<Kinks>,
        default::<Builder>,
        default::<Cancellation>,
    ];
    _ = [Kinks::default(), Kinks::Report, Kinks::Strict];
};
