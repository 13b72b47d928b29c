//! Tries every row of the table of primitives that a program can name, at first and second order.

use super::properties::{self, DIRECTLY, Evidence, FIXED_KINKS, Point};
use crate::primitive::{Primitive, Sort, Visibility};
use crate::{Kinks, Value};

/// Some of these are inside each domain.
const ORDINARY: &[f64] = &[-2.3, -0.6, 0.3, 0.8, 1.7, 4.1];

/// Kinks and the edges of domains, with their neighbours.
const EDGES: &[f64] = &[0.0, -0.0, 1.0, -1.0, 2.0, -3.0, 1.0 - 1e-12, 1.0 + 1e-12, -1.0 + 1e-12, 1e-9];

/// Where a careless formula overflows or cancels.
const EXTREMES: &[f64] = &[20.0, -40.0, 700.0, -700.0, 1e-200, -1e-200, 1e200, -1e200, f64::INFINITY];

/// The rows that have other names in a program.
const OPERATORS: &[&str] =
    &["x + y", "x - y", "x * y", "x / y", "-x", "x ** y", "x ** 3.0", "max x y", "min x y"];

/// Applications to the reals `x` and `y` and the int `n`.
fn applications() -> Vec<String> {
    let rows = Primitive::ALL.iter().map(|primitive| primitive.row());
    let named = rows.filter(|row| row.visibility == Visibility::Public).filter_map(|row| {
        let operands = match row.operands {
            [Sort::Real] => "x",
            [Sort::Real, Sort::Real] => "x y",
            [Sort::Real, Sort::Int] => "x n",
            _ => return None,
        };
        let application = format!("{} {operands}", row.name);
        Some(if row.result == Sort::Real { application } else { format!("x * float ({application})") })
    });
    named.chain(OPERATORS.iter().map(|&text| text.to_owned())).collect()
}

fn points(application: &str, numbers: &[f64]) -> Vec<Point> {
    let uses = |variable| application.split([' ', ')']).any(|word| word == variable);
    let seconds = if uses("y") { numbers } else { &[0.0] };
    let exponents = if uses("n") { &[-2, 0, 1, 2, 5][..] } else { &[0] };
    let mut points = Vec::new();
    for (&x, &y) in numbers.iter().flat_map(|x| seconds.iter().map(move |y| (x, y))) {
        points.extend(exponents.iter().map(|&n: &i64| Point {
            input: Value::from((x, y, [0.0; 0])),
            tangent: Value::from((0.75, -0.5, [0.0; 0])),
            weights: vec![1.0, -0.5, 0.25, 2.0, 1.5],
            fixed: [Value::from(n), Value::from(y), Value::from([0.0; 0])],
        }));
    }
    points
}

/// Checks the properties of `body`, in which `g x y` is the application and `c` is a fixed `y`.
fn check(application: &str, body: &str, kinks: Kinks, numbers: &[f64]) -> Evidence {
    let source = format!(
        "let f (x, y, _) n c _ =
           let g (x : real) (y : real) = {application} in {body}{DIRECTLY}"
    );
    properties::check(&source, kinks, &Default::default(), &points(application, numbers)).unwrap_or_else(
        |it| {
            panic!(
                "`{application}` in `{body}` violates {:?} with kinks {kinks:?}: {}",
                it.property, it.detail
            )
        },
    )
}

#[test]
fn first_derivatives() {
    for application in applications() {
        let evidence =
            check(&application, "(g x y, [||])", Kinks::Report, &[ORDINARY, EDGES, EXTREMES].concat());
        assert!(evidence.total("finite differences") > 0, "`{application}` met no finite difference");
        assert_eq!(evidence.total(FIXED_KINKS), 0, "`{application}`");
    }
}

#[test]
fn second_derivatives() {
    let body = "let (dx, dy) = grad (fun (x, y) -> g x y) (x, y) in
                (dx, [| dy; deriv (fun x -> g x y) x; deriv (g x) y |])";
    for application in applications() {
        let evidence = check(&application, body, Kinks::Allow, &[ORDINARY, EDGES, EXTREMES].concat());
        assert!(evidence.total("finite differences") > 0, "`{application}` met no finite difference");
    }
}

#[test]
fn kinks_with_a_fixed_operand() {
    let numbers = [EDGES, &[0.3, -2.3]].concat();
    for application in applications().iter().filter(|application| application.ends_with(" y")) {
        for body in ["(g x c, [||])", "(g c x, [||])"] {
            let evidence = check(application, body, Kinks::Report, &numbers);
            assert_eq!(evidence.total(FIXED_KINKS), 0, "`{application}`");
        }
    }
}

#[test]
fn strict_kinks() {
    let mut outside = 0;
    for application in applications() {
        let evidence = check(&application, "(g x y, [||])", Kinks::Strict, &[EDGES, &[0.3]].concat());
        assert!(evidence.total("strict domains, inside") > 0, "`{application}` has no value");
        outside += evidence.total("strict domains, outside");
    }
    assert!(outside > 0);
}
