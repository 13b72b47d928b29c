//! Passes a recursive Rust enum to a program, and gets its gradient back as the same type.
//!
//! ```sh
//! cargo run --example serde_tree
//! ```

use serde::{Deserialize, Serialize};

#[derive(Debug, PartialEq, Serialize, Deserialize)]
enum Circuit {
    Resistor(f64),
    Series(Vec<Circuit>),
    Parallel(Box<Circuit>, Box<Circuit>),
}

const SOURCE: &str = "
    type circuit = Resistor of real | Series of circuit list | Parallel of circuit * circuit

    let rec resistance = function
      | Resistor ohms -> ohms
      | Series parts -> List.sum (List.map resistance parts)
      | Parallel (a, b) -> 1.0 / (1.0 / resistance a + 1.0 / resistance b)";

/// The resistance of a circuit, and how it changes with that of each resistor.
fn analyse() -> Result<(f64, Circuit), mljit::Error> {
    use Circuit::{Parallel, Resistor, Series};
    let circuit = Series(vec![Resistor(3.0), Parallel(Resistor(4.0).into(), Resistor(4.0).into())]);
    mljit::Jit::compile(SOURCE)?.func("resistance")?.grad(&[])?.call_serde(&circuit)
}

fn main() -> Result<(), mljit::Error> {
    let (ohms, sensitivity) = analyse()?;
    println!("{ohms} ohms, with sensitivities {sensitivity:?}");
    Ok(())
}

#[test]
fn the_gradient_has_the_shape_of_the_circuit() -> Result<(), mljit::Error> {
    use Circuit::{Parallel, Resistor, Series};
    let expected = Series(vec![Resistor(1.0), Parallel(Resistor(0.25).into(), Resistor(0.25).into())]);
    assert_eq!(analyse()?, (5.0, expected));
    Ok(())
}
