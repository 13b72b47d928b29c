//! Checks that all of the table and of the prelude can be printed, whatever is added to them.

use super::{Dimension, Request, translate};
use crate::infer::{NoFiles, infer};
use crate::prelude;
use crate::primitive::{Formula, Primitive, Scalar};
use crate::support::source::File;
use crate::support::undefined::Kinks;
use crate::syntax::value_name;

/// `diff` type-checks its own output. A definition that nothing uses is printed at `real`.
#[test]
fn every_name_in_the_prelude_has_an_image() {
    let names = prelude::tests::public_names().into_iter().filter(|(module, _)| {
        *module != "Printf" && (*module == "Stdlib" || super::needs::has_image(module))
    });
    let names = names.filter(|(_, name)| !["==", "!=", "nan"].contains(&&**name));
    let names: Vec<_> = names.map(|(module, name)| format!("{module}.{}", value_name(&name))).collect();
    let source: String = names.iter().map(|name| format!("let used = {name}\n")).collect();
    let (sources, checked) = infer(File::user("test.ml".to_owned(), &source), &mut NoFiles);
    let checked = checked.unwrap();
    for kinks in [Kinks::Report, Kinks::Strict, Kinks::Allow] {
        let text =
            translate(&sources, &checked, Request { entry: None, dimension: Dimension::Infinite, kinks })
                .unwrap();
        assert!(text.contains("let used = array_dot\n") && text.contains("let used = List.map\n"), "{text}");
    }
}

fn evaluate(formula: &Formula, operands: &[Scalar]) -> Scalar {
    match formula {
        Formula::Operand(index) => operands[*index],
        Formula::Result => panic!("a definition cannot use its own result"),
        Formula::Int(n) => Scalar::Int(*n),
        Formula::Real(x) => Scalar::Real(*x),
        Formula::Apply(primitive, parts) => {
            primitive.evaluate(&parts.iter().map(|part| evaluate(part, operands)).collect::<Vec<_>>())
        }
        Formula::If(parts) => {
            evaluate(&parts[if evaluate(&parts[0], operands) == Scalar::Int(0) { 2 } else { 1 }], operands)
        }
    }
}

#[test]
fn a_definition_is_as_accurate_as_its_row() {
    let sizes =
        [0.0, 1e-200, 1e-9, 0.3, 0.5, 1.0 - 1e-12, 1.5, 2.5, 20.0, 40.0, 300.0, 800.0, 4503599627370497.0];
    for &primitive in Primitive::ALL {
        let Some(definition) = primitive.row().definition else { continue };
        for x in sizes.iter().flat_map(|x| [*x, -x]).map(Scalar::Real) {
            let operands = match primitive {
                Primitive::TanhSlope => vec![x, Primitive::Tanh.evaluate(&[x])],
                Primitive::SigmoidSlope => vec![x, Primitive::Sigmoid.evaluate(&[x])],
                _ => vec![x; primitive.row().operands.len()],
            };
            let pair = (evaluate(&definition(), &operands), primitive.evaluate(&operands));
            let (Scalar::Real(a), Scalar::Real(b)) = pair else { panic!("{primitive:?} gives no real") };
            let is_close = (a - b).abs() <= 4e-15 * b.abs() || (a.is_nan() && b.is_nan());
            assert!(is_close, "{primitive:?} at {x:?}: {pair:?}");
        }
    }
}
