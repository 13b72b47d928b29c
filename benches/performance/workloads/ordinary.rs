//! The programs in `benches/ordinary`, and the Tree-LSTM example.

use super::{check, in_benches, programs, tree_lstm};
use anyhow::{Context, Result};
use mljit::{Jit, Value};
use std::path::Path;

const TREE_LSTM: &str = "tree_lstm";
const SAMPLE: &str = "sample";
const NUDGE: f64 = 1e-6;

/// A `loss` and its `gradient` with respect to the first argument, which have passed their checks.
pub struct Checked {
    pub loss: Jit,
    pub gradient: Jit,
    pub arguments: Vec<Value>,
}

pub fn names() -> Result<Vec<String>> {
    let files = programs("ordinary")?.into_iter().map(|(name, _)| name).filter(|name| name != SAMPLE);
    Ok(files.chain([TREE_LSTM.to_owned()]).collect())
}

pub fn compile_and_check(name: &str) -> Result<Checked> {
    if name == TREE_LSTM {
        let checked = compile(&in_benches("../examples/tree_lstm.ml"), tree_lstm::arguments())?;
        let [loss, gradient] = [&checked.loss, &checked.gradient].map(|jit| jit.call(&checked.arguments));
        tree_lstm::check(&loss?.reals(), &gradient?.reals())?;
        return Ok(checked);
    }
    let file = in_benches(&format!("ordinary/{name}.ml"));
    let inputs = Jit::builder().entry("inputs").compile_file(&file)?;
    let nudged = |nudge: f64| -> Result<Vec<Value>> { Ok(inputs.call(&[nudge.into()])?.items().collect()) };
    let checked = compile(&file, nudged(0.0)?)?;
    let Checked { loss, gradient, arguments } = &checked;

    let expected = Jit::builder().entry("expected").compile_file(&file)?.call(&[])?;
    check::agree(&loss.call(arguments)?.reals(), &expected.reals()).context("the loss")?;

    let (above, below) = (nudged(NUDGE)?.swap_remove(0), nudged(-NUDGE)?.swap_remove(0));
    let difference = |above: Value, below: Value| -> Vec<f64> {
        above.reals().iter().zip(below.reals()).map(|(above, below)| above - below).collect()
    };
    let at = |point: &Value| loss.call(&[point.clone(), arguments[1].clone()]);
    let change = difference(at(&above)?, at(&below)?);
    check::predicts(&gradient.call(arguments)?.reals(), &difference(above, below), &change)?;
    Ok(checked)
}

fn compile(file: &Path, arguments: Vec<Value>) -> Result<Checked> {
    let [loss, gradient] = ["loss", "gradient"].map(|entry| Jit::builder().entry(entry).compile_file(file));
    Ok(Checked { loss: loss?, gradient: gradient?, arguments })
}
