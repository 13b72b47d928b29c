//! Fits a model that is given as text, with argmin's L-BFGS driving mljit's gradient.
//!
//! ```sh
//! cargo run --example fit
//! ```

use argmin::core::{CostFunction, Executor, Gradient, State};
use argmin::solver::linesearch::MoreThuenteLineSearch;
use argmin::solver::quasinewton::LBFGS;
use mljit::{Jit, TypedFunc};

const MODEL: &str = "
    let model p t = p.(0) * exp (-p.(1) * t) + p.(2)
    let loss p data = Array.sum (Array.map (fun (t, y) -> (model p t - y) ** 2.0) data)";

/// The parameters of the model, and the points to fit.
type Arguments = (Vec<f64>, Vec<(f64, f64)>);

struct Problem {
    loss: TypedFunc<Arguments, f64>,
    gradient: TypedFunc<Arguments, (f64, Vec<f64>)>,
    data: Vec<(f64, f64)>,
}

impl CostFunction for Problem {
    type Param = Vec<f64>;
    type Output = f64;

    fn cost(&self, parameters: &Vec<f64>) -> anyhow::Result<f64> {
        Ok(self.loss.call((parameters, &self.data))?)
    }
}

impl Gradient for Problem {
    type Param = Vec<f64>;
    type Gradient = Vec<f64>;

    fn gradient(&self, parameters: &Vec<f64>) -> anyhow::Result<Vec<f64>> {
        Ok(self.gradient.call((parameters, &self.data))?.1)
    }
}

/// The best parameters for points that lie on 3 exp (-0.7 t) + 0.5.
fn fit() -> anyhow::Result<Vec<f64>> {
    let data = (0..40).map(|step| f64::from(step) / 4.0).map(|t| (t, 3.0 * (-0.7 * t).exp() + 0.5)).collect();
    let loss = Jit::compile(MODEL)?.func("loss")?;
    let problem = Problem { loss: loss.typed()?, gradient: loss.grad(&["p"])?.typed()?, data };
    let solver = LBFGS::new(MoreThuenteLineSearch::new(), 7);
    let outcome =
        Executor::new(problem, solver).configure(|state| state.param(vec![1.0; 3]).max_iters(200)).run()?;
    outcome.state().get_best_param().cloned().ok_or_else(|| anyhow::anyhow!("the solver found no point"))
}

fn main() -> anyhow::Result<()> {
    println!("amplitude, rate and baseline: {:.6?}", fit()?);
    Ok(())
}

#[test]
fn it_recovers_the_parameters() -> anyhow::Result<()> {
    assert_eq!(format!("{:.5?}", fit()?), "[3.00000, 0.70000, 0.50000]");
    Ok(())
}
