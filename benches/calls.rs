//! What the library adds to a call from Rust.
//!
//! ```sh
//! cargo bench --bench calls
//! ```

use mljit::{Error, Jit};
use std::hint::black_box;
use std::time::Instant;

/// The most nanoseconds that a small typed call should cost over its function.
const TARGET: f64 = 50.0;

const CALLS: u32 = 200_000;

const SOURCE: &str = "
    let f x y = x * y + x
    let repeat_value n x y = let r = ref x in for _ = 1 to n do r := f !r y done; !r
    let repeat_gradient n x y = let r = ref x in for _ = 1 to n do r := grad (f !r) y done; !r
    let norm v = Array.dot v v";

/// The nanoseconds for each of `CALLS`, in the best of several runs.
fn best(mut run: impl FnMut() -> Result<(), Error>) -> Result<f64, Error> {
    (0..15).try_fold(f64::INFINITY, |best, _| {
        let start = Instant::now();
        run().map(|()| best.min(start.elapsed().as_secs_f64() * 1e9 / f64::from(CALLS)))
    })
}

fn each<T>(mut call: impl FnMut() -> Result<T, Error>) -> Result<f64, Error> {
    best(|| (0..CALLS).try_for_each(|_| call().map(|result| _ = black_box(result))))
}

fn main() -> Result<(), Error> {
    let jit = Jit::compile(SOURCE)?;
    let inside = |name| {
        let repeat = jit.func(name)?.typed::<(i64, f64, f64), f64>()?;
        best(|| repeat.call((i64::from(CALLS), 1.5, 0.0)).map(drop))
    };
    let f = jit.func("f")?;
    let value = f.typed::<(f64, f64), f64>()?;
    let gradient = f.grad(&["y"])?.typed::<(f64, f64), (f64, f64)>()?;
    let slice = jit.func("norm")?.grad(&[])?.typed::<&[f64], (f64, Vec<f64>)>()?;
    let mut buffer = (0.0, [0.0; 8]);

    println!("| call | ns | over the function itself | target |\n|---|---|---|---|");
    let typed = [
        ("typed, two reals", each(|| value.call(black_box((1.5, 2.0))))?, inside("repeat_value")?),
        ("typed gradient", each(|| gradient.call(black_box((1.5, 2.0))))?, inside("repeat_gradient")?),
    ];
    for (name, total, itself) in typed {
        let verdict = if total - itself <= TARGET { "met" } else { "missed" };
        println!("| {name} | {total:.1} | {:.1} | {TARGET}, {verdict} |", total - itself);
    }
    let others = [
        (
            "typed gradient of 8 reals, into a buffer",
            each(|| slice.call_into(black_box(&[1.5; 8]), &mut buffer))?,
        ),
        ("with `Value`s", each(|| f.call(&black_box([1.5.into(), 2.0.into()])))?),
        ("through serde", each(|| f.call_serde::<_, f64>(&black_box((1.5, 2.0))))?),
    ];
    others.iter().for_each(|(name, total)| println!("| {name} | {total:.1} | | |"));
    Ok(())
}
