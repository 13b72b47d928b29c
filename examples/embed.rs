//! The least that it takes to embed mljit.
//!
//! ```sh
//! cargo run --example embed
//! ```

use mljit::{Error, Jit, Value};

fn slope(x: f64) -> Result<Value, Error> {
    Jit::compile("let main x = grad (fun x -> x * sin x) x")?.call(&[x.into()])
}

fn main() -> Result<(), Error> {
    println!("the slope of x sin x at 2 is {}", slope(2.0)?);
    Ok(())
}

#[test]
fn the_slope_follows_the_product_rule() -> Result<(), Error> {
    assert!((slope(2.0)?.reals()[0] - (2.0_f64.sin() + 2.0 * 2.0_f64.cos())).abs() < 1e-15);
    Ok(())
}
