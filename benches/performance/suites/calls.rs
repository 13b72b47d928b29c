//! What the library adds to a call from Rust.

use super::Run;
use crate::report::{Row, Table};
use crate::timing::milliseconds;
use anyhow::{Result, ensure};
use mljit::{Error, Jit};
use std::hint::black_box;

const OVERHEAD: &str = "ns over the function itself";
const CALLS: u32 = 100_000;

const SOURCE: &str = "
    let f x y = x * y + x
    let repeat_value n x y = let r = ref x in for _ = 1 to n do r := f !r y done; !r
    let repeat_gradient n x y = let r = ref x in for _ = 1 to n do r := grad (f !r) y done; !r
    let norm v = Array.dot v v";

pub fn tables(run: &mut Run) -> Result<Vec<Table>> {
    let mut table = Table::new("calls", "One call from Rust").target(OVERHEAD, None, 50.0);
    table.rows.extend(run.attempt("scalars", |_| rows()).into_iter().flatten());
    Ok(vec![table])
}

/// The nanoseconds that a call takes, which must give this.
fn each(expected: f64, call: impl Fn() -> Result<f64, Error>) -> Result<f64> {
    ensure!(call()? == expected, "a call gave {}, not {expected}", call()?);
    Ok(milliseconds(|| (0..CALLS).for_each(|_| drop(black_box(call())))) * 1e6 / f64::from(CALLS))
}

fn rows() -> Result<Vec<Row>> {
    let jit = Jit::compile(SOURCE)?;
    let inside = |name| -> Result<_> {
        let repeat = jit.func(name)?.typed::<(i64, f64, f64), f64>()?;
        Ok(Some(milliseconds(|| repeat.call((i64::from(CALLS), 1.5, 0.0))) * 1e6 / f64::from(CALLS)))
    };
    let (f, point) = (jit.func("f")?, || black_box((1.5, 2.0)));
    let value = f.typed::<(f64, f64), f64>()?;
    let gradient = f.grad(&["y"])?.typed::<(f64, f64), (f64, f64)>()?;
    let norm = jit.func("norm")?.grad(&[])?.typed::<&[f64], (f64, Vec<f64>)>()?;
    let into_buffer = || {
        let mut result = (0.0, [0.0; 8]);
        norm.call_into(black_box(&[1.5; 8]), &mut result).map(|()| result.1[7])
    };
    let with_values = || Ok(f.call(&[point().0.into(), point().1.into()])?.as_real().unwrap_or_default());
    let figures = [
        ("typed, two reals", each(4.5, || value.call(point()))?, inside("repeat_value")?),
        ("typed gradient", each(1.5, || Ok(gradient.call(point())?.1))?, inside("repeat_gradient")?),
        ("typed gradient of 8 reals, into a buffer", each(3.0, into_buffer)?, None),
        ("with `Value`s", each(4.5, with_values)?, None),
        ("through serde", each(4.5, || f.call_serde(&point()))?, None),
    ];
    let row = |(name, total, itself): (&str, f64, Option<f64>)| {
        let mut row = Row::new(name);
        row.set("ns", total);
        row.set(OVERHEAD, itself.map(|itself| total - itself));
        row
    };
    Ok(figures.map(row).into())
}
