//! Adds Lambert's W, the inverse of `w * exp w`, as a primitive that is written in Rust.
//!
//! ```sh
//! cargo run --example host_function
//! ```

use mljit::{Error, Func, HostFunc, Jit};

/// The principal branch, by Newton's method from above. It is defined for x > -1/e.
fn lambert_w(x: f64) -> Option<f64> {
    let step = |w: f64| w - (w - x * (-w).exp()) / (w + 1.0);
    (x > -(-1.0_f64).exp()).then(|| (0..100).fold(x.ln_1p(), |w, _| step(w)))
}

/// The substrate that is left after time `t`, under Michaelis-Menten kinetics.
fn substrate() -> Result<Func, Error> {
    let w = HostFunc::new("lambert_w", |[x]| lambert_w(x))
        .gradient(|[x]| lambert_w(x).map(|w| [(-w).exp() / (1.0 + w)]));
    let source =
        "let substrate start km vmax t = km * lambert_w (start / km * exp ((start - vmax * t) / km))";
    Jit::builder().define(w).compile(source)?.func("substrate")
}

fn main() -> Result<(), Error> {
    let substrate = substrate()?;
    let arguments = [10.0, 2.0, 1.5, 4.0].map(Into::into);
    println!("amount and rate: {}", substrate.jvp(&["t"])?.call(&[&arguments[..], &[1.0.into()]].concat())?);
    println!("amount and sensitivities: {}", substrate.grad(&["km", "vmax"])?.call(&arguments)?);
    if let Err(error) = substrate.hessian(&[]) {
        println!("{error}");
    }
    Ok(())
}

#[test]
fn the_rate_obeys_the_michaelis_menten_law() -> Result<(), Error> {
    let gradient = substrate()?.grad(&["t"])?.typed::<(f64, f64, f64, f64), (f64, f64)>()?;
    let (amount, rate) = gradient.call((10.0, 2.0, 1.5, 4.0))?;
    assert!((rate + 1.5 * amount / (2.0 + amount)).abs() < 1e-12, "{amount} falls at {rate}");
    Ok(())
}
