//! Rust types that pass in and out through serde.

use mljit::{Error, Jit};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::fmt::Debug;

const TYPES: &str = "
    type point = { x : real; y : int }
    type shape = Empty | Dot of point | Line of point * point | Named of point | Span of real * real list
               | Only of real | Pair of shape * shape
    type chain = End | Link of real * chain";

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
struct Point {
    y: u8,
    x: f32,
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
enum Shape {
    Empty,
    Dot(Point),
    Line(Point, Point),
    Named { x: f64, y: i64 },
    Span { from: f64, steps: Vec<f64> },
    Only { length: f64 },
    Pair(Box<(Shape, Shape)>),
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
struct Metres(f64);

#[derive(Serialize, Deserialize)]
enum Chain {
    End,
    Link(f64, Box<Chain>),
}

fn identity<T: Serialize, R: DeserializeOwned>(ty: &str, data: &T) -> Result<R, Error> {
    Jit::compile(&format!("{TYPES} let f (x : {ty}) = x"))?.func("f")?.call_serde(data)
}

#[track_caller]
fn survives<T: Serialize + DeserializeOwned + PartialEq + Debug>(ty: &str, data: T) {
    assert_eq!(identity::<T, T>(ty, &data).unwrap(), data);
}

#[test]
fn all_of_serdes_data_model_survives_a_call() {
    let point = Point { x: 1.5, y: 2 };
    let span = || Shape::Span { from: 1.0, steps: vec![2.0] };
    let shapes = vec![
        Shape::Empty,
        Shape::Dot(point),
        Shape::Line(point, point),
        Shape::Named { x: 1.0, y: 2 },
        Shape::Only { length: 3.0 },
        Shape::Pair(Box::new((span(), Shape::Empty))),
        span(),
    ];
    survives("shape list", shapes);
    survives("real array * real list * (int * int)", ([1.0, 2.0], [Metres(f64::INFINITY)], [3_u64, 4]));
    survives("unit option option array", vec![None, Some(None), Some(Some(()))]);
    survives("string * string * bool", ('é', "text".to_owned(), true));
    survives("(int * real list) list", BTreeMap::from([(1, vec![2.0]), (3, vec![])]));
    survives("real ref", BTreeMap::from([("contents".to_owned(), 2.0)]));
    survives("(real, int) either", Either::Left(1.5));
}

#[derive(Debug, PartialEq, Serialize, Deserialize)]
enum Either {
    Left(f64),
    Right(i64),
}

#[test]
fn data_that_does_not_suit_is_refused() {
    let refusal = |result: Result<u8, Error>| result.unwrap_err().message().to_owned();
    let nested = vec![Shape::Empty, Shape::Only { length: f64::NAN }];
    assert_eq!(
        refusal(identity("shape array", &nested)),
        "bad argument `x[1].Only`: expected real, found `nan`"
    );
    assert_eq!(refusal(identity("int", &u64::MAX)), "bad argument: 18446744073709551615 does not fit an int");
    let narrow = "the result does not suit its Rust type: invalid value: integer `300`, expected u8";
    assert_eq!(refusal(identity("int", &300)), narrow);
}

#[test]
fn a_deep_value_needs_little_of_the_callers_stack() {
    let length = |mut chain: Chain| {
        let mut length = 0;
        while let Chain::Link(_, rest) = chain {
            (chain, length) = (*rest, length + 1);
        }
        length
    };
    let chain = (0..20_000).fold(Chain::End, |rest, n| Chain::Link(f64::from(n), rest.into()));
    let copy: Chain = identity("chain", &chain).unwrap();
    assert_eq!((length(chain), length(copy)), (20_000, 20_000));
}

#[test]
fn a_result_that_is_too_large_as_a_tree_is_an_error() -> Result<(), Error> {
    let source = format!("{TYPES} let rec f n = if n = 0 then Empty else let t = f (n - 1) in Pair (t, t)");
    let doubled = Jit::compile(&source)?.func("f")?;
    assert_eq!(doubled.call_serde::<_, Shape>(&80).unwrap_err().kind(), mljit::ErrorKind::Memory);
    assert_eq!(doubled.call_serde::<_, Shape>(&0)?, Shape::Empty);
    Ok(())
}
