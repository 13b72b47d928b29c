//! What must hold of any function `f` of the generator's type, and of its two derivatives.

use super::agreement::{Agreement, Call, Subject};
use super::interpreter::{Ball, Census, Run, Stop};
use crate::api::{Function, on_large_stack};
use crate::passes::{Pass, Passes};
use crate::support::internal::panic_message;
use crate::{ErrorKind, Kinks, UndefinedKind, Value};
use std::collections::BTreeMap;
use std::hash::Hasher;
use std::panic::{AssertUnwindSafe, catch_unwind};

const FUEL: usize = 1_000_000;

/// The step of a central difference.
const STEP: f64 = 1e-5;

/// The name of a count that tests require to be zero, which a misspelt one would always be.
pub const FIXED_KINKS: &str = "calls excused: a fixed operand counted as varying";

/// The `main` that follows `f`. Whatever is asked, it gives a value, a tangent and a gradient, some
/// of them dummies.
pub const DIRECTLY: &str = "
let main ask (p : real * real * real array) tangent (cotangent : real * real array) (n : int) c (d : real array) =
  let g p = f p n c d in
  match ask with
  | 0 -> (g p, cotangent, p)
  | 1 -> let (y, t) = jvp g p tangent in (y, t, p)
  | _ -> let (y, gradient) = vjp g p cotangent in (y, cotangent, gradient)
";

/// The same `main`, by way of whole Jacobians, which the compiler finds by other means.
pub const BY_JACOBIANS: &str = "
let main ask (p : real * real * real array) tangent (cotangent : real * real array) (n : int) c (d : real array) =
  let g p = f p n c d and rest k a = Array.sub a k (Array.length a - k) in
  let input (x, y, v) = Array.append [| x; y |] v and output (y, v) = Array.append [| y |] v in
  let h a = output (g (a.(0), a.(1), rest 2 a)) in
  match ask with
  | 0 -> (g p, cotangent, p)
  | 1 -> let t = Matrix.mul_vec (jacobian_fwd h (input p)) (input tangent) in (g p, (t.(0), rest 1 t), p)
  | _ ->
    let s = Matrix.mul_vec (Matrix.transpose (jacobian_rev h (input p))) (output cotangent) in
    (g p, cotangent, (s.(0), s.(1), rest 2 s))
";

#[derive(Clone, Copy)]
enum Ask {
    Value,
    Jvp,
    Vjp,
}

const ASKS: [Ask; 3] = [Ask::Value, Ask::Jvp, Ask::Vjp];

/// Where `f` is tried.
#[derive(Clone)]
pub struct Point {
    /// The first argument, for which derivatives are taken.
    pub input: Value,
    pub tangent: Value,
    /// Repeated as far as the result has reals.
    pub weights: Vec<f64>,
    /// The other arguments.
    pub fixed: [Value; 3],
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Property {
    Compiles,
    /// The checkers panic too.
    DoesNotPanic,
    AgreesWithInterpreter,
    DoesNotLeak,
    ChainsAgree,
    ForwardAgreesWithReverse,
    AgreesWithFiniteDifferences,
    StrictDomainsAgree,
}

#[derive(Debug)]
pub struct Violation {
    pub property: Property,
    pub detail: String,
    /// An index into the points.
    pub point: Option<usize>,
}

/// What was checked, so that a test can tell that it was not vacuous.
#[derive(Default)]
pub struct Evidence {
    pub counts: BTreeMap<String, usize>,
}

impl Evidence {
    pub fn count(&mut self, what: &str) {
        *self.counts.entry(what.to_owned()).or_default() += 1;
    }

    pub fn total(&self, what: &str) -> usize {
        self.counts.get(what).copied().unwrap_or(0)
    }
}

/// Tries every property of `source`, which ends with one of those `main`s, at every point, with `passes`
/// and with none that is optional.
pub fn check(source: &str, kinks: Kinks, passes: &Passes, points: &[Point]) -> Result<Evidence, Violation> {
    let work = AssertUnwindSafe(|| on_large_stack(|| check_here(source, kinks, passes, points)).unwrap());
    catch_unwind(work).unwrap_or_else(|payload| {
        Err(Violation::of(Property::DoesNotPanic, panic_message(&*payload).unwrap_or_default().to_owned()))
    })
}

fn check_here(source: &str, kinks: Kinks, passes: &Passes, points: &[Point]) -> Result<Evidence, Violation> {
    let refused = |error: crate::Error| {
        let is_panic = error.kind() == ErrorKind::Internal;
        Violation::of(if is_panic { Property::DoesNotPanic } else { Property::Compiles }, error.to_string())
    };
    let subject = Subject::new(source, kinks).map_err(refused)?;
    let mut evidence = Evidence::default();
    let functions =
        match [Passes::default().without(Pass::ALL), passes.clone()].map(|passes| subject.compile(passes)) {
            [Ok(plain), Ok(optimised)] => [plain, optimised],
            [Err(error), Err(_)]
                if error.kind() == ErrorKind::Derivative && error.message().contains("run-time") =>
            {
                evidence.count("programs refused for unbounded nesting");
                return Ok(evidence);
            }
            [Err(error), _] | [_, Err(error)] => return Err(refused(error)),
        };
    for (index, point) in points.iter().enumerate() {
        let trial = Trial::new(&subject, point);
        if trial.runs.iter().any(|run| run.result.as_ref().err() == Some(&Stop::OutOfFuel)) {
            evidence.count("points beyond the interpreter's fuel");
            continue;
        }
        evidence.count("points");
        let mut check = |function, how| {
            trial.check(function, &mut evidence).map_err(|Violation { property, detail, .. }| Violation {
                property,
                detail: format!("{how}, {detail}"),
                point: Some(index),
            })
        };
        let calls = [check(&functions[0], "not optimised")?, check(&functions[1], "optimised")?];
        trial.same_chains(&calls, &mut evidence).map_err(|it| Violation { point: Some(index), ..it })?;
    }
    Ok(evidence)
}

pub fn is_well_typed(source: &str) -> bool {
    on_large_stack(|| Subject::new(source, Kinks::Allow).is_ok()).unwrap()
}

/// What the interpreter does to find the `jvp` at one point.
pub fn census(source: &str, point: &Point) -> Census {
    let work = || {
        let subject = Subject::new(source, Kinks::Allow).unwrap();
        Trial::blank(&subject, point).interpret(Ask::Jvp, 0.0).census
    };
    on_large_stack(work).unwrap()
}

impl Violation {
    fn of(property: Property, detail: String) -> Self {
        Self { property, detail, point: None }
    }
}

/// One point, with what the interpreter makes of it.
struct Trial<'a> {
    subject: &'a Subject,
    point: &'a Point,
    cotangent: Value,
    /// One for each of [`ASKS`].
    runs: Vec<Run>,
    /// The `jvp` a step back and a step on, if those are on the same smooth piece as the point.
    neighbours: Option<[Vec<Ball>; 2]>,
}

impl<'a> Trial<'a> {
    fn blank(subject: &'a Subject, point: &'a Point) -> Self {
        Self { subject, point, cotangent: Value::from((0.0, [0.0; 0])), runs: Vec::new(), neighbours: None }
    }

    fn new(subject: &'a Subject, point: &'a Point) -> Self {
        let mut trial = Self::blank(subject, point);
        if let Ok((result, _)) = trial.interpret(Ask::Value, 0.0).result {
            let mut weights = point.weights.iter().copied().cycle();
            trial.cotangent = result.get(0).unwrap().map_reals(|_| weights.next().unwrap());
        }
        trial.runs = ASKS.map(|ask| trial.interpret(ask, 0.0)).into();
        trial.neighbours = trial.neighbour(-STEP).zip(trial.neighbour(STEP)).map(Into::into);
        trial
    }

    /// The arguments of `main`, at a `step` along the tangent.
    fn arguments(&self, ask: Ask, step: f64) -> Vec<Value> {
        let Point { input, tangent, fixed, .. } = self.point;
        let mut slopes = tangent.reals().into_iter();
        let input = input.map_reals(|x| if step == 0.0 { x } else { x + step * slopes.next().unwrap() });
        [&[Value::from(ask as i64), input, tangent.clone(), self.cotangent.clone()][..], fixed].concat()
    }

    fn interpret(&self, ask: Ask, step: f64) -> Run {
        // A step is rounded, and a difference needs to know the effect of that.
        let ball = if step == 0.0 { Ball::exact } else { |x| Ball::exact(x).blur() };
        self.subject.interpreter(FUEL).run(&self.arguments(ask, step), ball)
    }

    fn neighbour(&self, step: f64) -> Option<Vec<Ball>> {
        let here = &self.runs[Ask::Jvp as usize];
        if here.result.is_err() || here.notes.is_not_the_derivative || here.notes.is_extreme {
            return None;
        }
        let there = self.interpret(Ask::Jvp, step);
        (there.notes.path.finish() == here.notes.path.finish()).then_some(there.result.ok()?.1)
    }

    /// Gives a call for each of [`ASKS`].
    fn check(&self, function: &Function, evidence: &mut Evidence) -> Result<Vec<Call>, Violation> {
        let (mut calls, mut agreements) = (Vec::new(), Vec::new());
        for (ask, run) in ASKS.into_iter().zip(&self.runs) {
            let call = Call::of(function, &self.arguments(ask, 0.0));
            let agreement = self.subject.compare(run, &call);
            let agreement =
                agreement.map_err(|it| self.violation(Property::AgreesWithInterpreter, ask, &it))?;
            if call.leaked > 0 {
                return Err(self.violation(
                    Property::DoesNotLeak,
                    ask,
                    &format!("{} objects leak", call.leaked),
                ));
            }
            evidence.count("calls");
            evidence.count(&match agreement {
                Agreement::Value => "calls that agree on a value".to_owned(),
                Agreement::Undefined(kind) => format!("calls that agree on being undefined: {kind:?}"),
                Agreement::FixedKink => FIXED_KINKS.to_owned(),
                Agreement::Overflow => "calls excused: overflow on an extreme number".to_owned(),
                Agreement::Doubt => "calls excused: a choice within rounding error".to_owned(),
            });
            calls.push(call);
            agreements.push(agreement);
        }
        let caught_a_kink = self.runs[Ask::Value as usize].notes.caught_a_kink;
        if self.subject.kinks == Kinks::Strict && !caught_a_kink && !agreements.contains(&Agreement::Doubt) {
            self.strict_domains(&calls, evidence)?;
        }
        if agreements == [Agreement::Value; 3] && !self.runs.iter().any(|run| run.notes.is_extreme) {
            let reals = |ask: Ask| calls[ask as usize].result.as_ref().unwrap().reals();
            self.inner_products(&reals(Ask::Jvp), &reals(Ask::Vjp), evidence)?;
            self.finite_differences(function, &reals(Ask::Jvp), evidence)?;
        }
        Ok(calls)
    }

    fn same_chains(
        &self,
        [plain, optimised]: &[Vec<Call>; 2],
        evidence: &mut Evidence,
    ) -> Result<(), Violation> {
        for (ask, (plain, optimised)) in ASKS.into_iter().zip(plain.iter().zip(optimised)) {
            let (Err(one), Err(other)) = (&plain.result, &optimised.result) else { continue };
            // Rounding may decide where a call overflows, or on which turn of a recursion it fails.
            if plain.undefined() != optimised.undefined() || self.runs[ask as usize].notes.is_in_doubt {
                continue;
            }
            let chains = [one, other].map(|error| error.calls().map(|it| it.to_string()).collect::<Vec<_>>());
            if chains[0] != chains[1] {
                return Err(self.violation(
                    Property::ChainsAgree,
                    ask,
                    &format!("the chains are {chains:#?}"),
                ));
            }
            if !chains[0].is_empty() {
                evidence.count("chains of calls that agree");
            }
        }
        Ok(())
    }

    fn violation(&self, property: Property, ask: Ask, detail: &str) -> Violation {
        let arguments: Vec<_> = self
            .arguments(ask, 0.0)
            .iter()
            .map(|argument| format!("({argument})").replace("((", "(").replace("))", ")"))
            .collect();
        Violation::of(property, format!("for\n  main {}\n{detail}", arguments.join(" ")))
    }

    fn strict_domains(&self, calls: &[Call], evidence: &mut Evidence) -> Result<(), Violation> {
        for ask in [Ask::Jvp, Ask::Vjp] {
            let [plain, derived] = [Ask::Value, ask].map(|ask| calls[ask as usize].undefined());
            if [plain, derived].iter().any(|it| matches!(it, Some((UndefinedKind::Overflow, _))))
                || self.runs[ask as usize].notes.wrote_outside
            {
                continue;
            }
            if plain != derived {
                let detail = format!("the function gives {plain:?} and its derivative {derived:?}");
                return Err(self.violation(Property::StrictDomainsAgree, ask, &detail));
            }
            evidence.count(if plain.is_some() {
                "strict domains, outside"
            } else {
                "strict domains, inside"
            });
        }
        Ok(())
    }

    fn balls(&self, ask: Ask) -> &[Ball] {
        &self.runs[ask as usize].result.as_ref().unwrap().1
    }

    /// ⟨Jv, w⟩ = ⟨v, Jᵀw⟩
    fn inner_products(
        &self,
        forward: &[f64],
        reverse: &[f64],
        evidence: &mut Evidence,
    ) -> Result<(), Violation> {
        let outputs = self.cotangent.reals().len();
        let product = |ask: Ask, reals: &[f64], start: usize, seed: &Value| {
            let terms = reals.iter().zip(self.balls(ask)).skip(start).zip(seed.reals());
            terms.fold(Ball::exact(0.0), |sum, ((&centre, &ball), weight)| {
                sum.plus(Ball { centre, ..ball }.times(Ball::exact(weight)))
            })
        };
        let left = product(Ask::Jvp, forward, outputs, &self.cotangent);
        let right = product(Ask::Vjp, reverse, 2 * outputs, &self.point.tangent);
        if !left.plus(right.negated()).admits(0.0) {
            let detail = format!("⟨Jv, w⟩ is {} and ⟨v, Jᵀw⟩ is {}", left.centre, right.centre);
            return Err(self.violation(Property::ForwardAgreesWithReverse, Ask::Vjp, &detail));
        }
        evidence.count("inner products");
        if left.radius + right.radius < 1e-7 * left.centre.abs() {
            evidence.count("inner products, not zero and known to 7 digits");
        }
        Ok(())
    }

    /// A central difference is the mean slope over its step, so it is no further from the slope in
    /// the middle than the slope bends. Reverse mode is held to it through the inner products.
    fn finite_differences(
        &self,
        function: &Function,
        forward: &[f64],
        evidence: &mut Evidence,
    ) -> Result<(), Violation> {
        let Some([before, after]) = &self.neighbours else { return Ok(()) };
        let values = [-STEP, STEP].map(|step| Call::of(function, &self.arguments(Ask::Value, step)).result);
        let [Ok(low), Ok(high)] = values.map(|value| value.map(|value| value.reals())) else { return Ok(()) };
        let outputs = self.cotangent.reals().len();
        for (output, at) in (0..outputs).zip(outputs..) {
            let here = self.balls(Ask::Jvp)[at];
            let bend = (before[at].centre + after[at].centre - 2.0 * here.centre).abs();
            let tolerance = bend + here.radius + (before[output].radius + after[output].radius) / STEP;
            if tolerance < 1e-4 * here.centre.abs().max(1e-2) {
                let difference = (high[output] - low[output]) / (2.0 * STEP);
                if (difference - forward[at]).abs() > tolerance {
                    let detail =
                        format!("output {output} has the tangent {} but moves at {difference}", forward[at]);
                    return Err(self.violation(Property::AgreesWithFiniteDifferences, Ask::Jvp, &detail));
                }
                evidence.count("finite differences");
            }
        }
        Ok(())
    }
}
