//! Replaces each derivative operator by a call to its function's derivative.

use super::auto_checkpoint::checkpoint_steppers;
use super::forward::tangents_as_reals;
use super::instances::Instances;
use super::jacobian::expand_jacobians;
use super::lanes::tangents_as_lanes;
use super::linearise::{Dual, Linearised, Lineariser};
use super::snapshots;
use super::transpose::{Sweeps, transpose};
use super::walkers::{Walk, Walkers, total};
use crate::analysis::effects::Summaries;
use crate::analysis::flow::{Flow, Question};
use crate::ir::core::build::{Builder, atoms};
use crate::ir::core::dead::remove_dead_code;
use crate::ir::core::graph::CallGraph;
use crate::ir::core::{
    Ad, Atom, Atoms, Fill, FuncId, HeapId, LANES, Mode, NO_SITE, Op, Program, Stage, Stmt, Ty, Var,
};
use crate::passes::{Driver, Pass, Reachable};
use crate::primitive::Primitive;
use crate::support::diagnostic::{Diagnostic, Kind};
use cranelift_entity::PrimaryMap;
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};
use std::iter::repeat_n;

/// Each level of nesting multiplies the code. It may grow to this many statements, and this many more
/// for each that it started with.
const MOST_STATEMENTS: usize = 300_000;
const MOST_GROWTH: usize = 50;

/// A function to differentiate.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Request {
    function: FuncId,
    /// How many of its parameters are not inputs.
    captures: usize,
    /// The type of the derivative, in the modes where that is not the input's or the result's.
    array: Option<HeapId>,
}

/// Expands one level of nesting at a time. Each level is given to `optimise` first, because code
/// that is inlined, with its refs in registers, needs far fewer residuals.
pub fn differentiate(
    program: &mut Program,
    driver: &Driver,
    optimise: &dyn Fn(&mut Program),
) -> Result<(), Diagnostic> {
    driver.run(Pass::Jacobians, || expand_jacobians(program));
    driver.inspect(Pass::Jacobians, program);
    let largest = MOST_STATEMENTS + MOST_GROWTH * size(program);
    while any_stmt(program, program.functions.keys(), is_derivative) {
        optimise(program);
        let mut walkers = Walkers::new(program);
        let calls = CallGraph::new(program, &[program.entry]);
        let nests = calls.reaches(|function| any_stmt(program, [function], is_derivative));
        for mode in [Mode::Forward, Mode::Reverse, Mode::Lanes, Mode::Rows] {
            let mut requests = IndexSet::<Request, FxBuildHasher>::default();
            for function in calls.functions() {
                let function = &program.functions[function];
                function.body.walk(&mut |stmt| {
                    requests.extend(
                        request(&function.vars, stmt, mode).filter(|request| !nests[request.function]),
                    );
                });
            }
            if !requests.is_empty() {
                let requests: Vec<Request> = requests.into_iter().collect();
                let derived = derive(program, &mut walkers, driver, mode, &requests)?;
                let derived: FxHashMap<Request, Derived> = requests.into_iter().zip(derived).collect();
                calls
                    .functions()
                    .for_each(|caller| call_derived(program, &mut walkers, caller, mode, &derived));
            }
        }
        program.prune();
        if size(program) > largest {
            let message =
                format!("the derivatives in this program take more than {largest} operations of code");
            let hint = "each level of nesting makes the code several times larger";
            return Err(Diagnostic::new(Kind::TooLarge, None, message).with_hint(hint));
        }
    }
    for function in program.functions.values_mut() {
        function.body.walk_mut(&mut |stmt| {
            if let Op::Ad(Ad::Checkpoint(value) | Ad::Detached(value) | Ad::WithGradient { value, .. }) =
                stmt.op
            {
                stmt.op = Op::Call(value);
                stmt.args.pop();
            }
        });
        snapshots::expand_sharing(function, &program.heaps);
    }
    program.prune();
    program.stage = Stage::Differentiated;
    Ok(())
}

fn size(program: &Program) -> usize {
    program.functions.values().map(|function| function.body.size()).sum()
}

fn is_derivative(stmt: &Stmt) -> bool {
    matches!(stmt.op, Op::Ad(Ad::Derive { .. }))
}

fn any_stmt(program: &Program, functions: impl IntoIterator<Item = FuncId>, test: fn(&Stmt) -> bool) -> bool {
    functions.into_iter().any(|function| {
        let mut found = false;
        program.functions[function].body.walk(&mut |stmt| found |= test(stmt));
        found
    })
}

fn request(vars: &PrimaryMap<Var, Ty>, stmt: &Stmt, wanted: Mode) -> Option<Request> {
    let Op::Ad(Ad::Derive { mode, function, captures }) = stmt.op else { return None };
    let array = stmt
        .outs
        .last()
        .filter(|_| matches!(mode, Mode::Lanes | Mode::Rows))
        .and_then(|&out| vars[out].heap());
    (mode == wanted).then_some(Request { function, captures: captures as usize, array })
}

struct Derived {
    dual: Dual,
    /// What the operator calls: the dual itself, or both its halves.
    callee: FuncId,
}

fn derive(
    program: &mut Program,
    walkers: &mut Walkers,
    driver: &Driver,
    mode: Mode,
    requests: &[Request],
) -> Result<Vec<Derived>, Diagnostic> {
    let mut roots: Vec<FuncId> = requests.iter().map(|request| request.function).collect();
    if mode == Mode::Reverse
        && driver.decide(Pass::AutoCheckpoint, || checkpoint_steppers(program, &roots, driver))
    {
        driver.inspect(Pass::AutoCheckpoint, &Reachable(program, &roots));
    }
    program.stage = Stage::Linearised;
    let (duals, mut linearised) =
        driver.run(Pass::Linearise, || linearise(program, walkers, driver, mode, requests))?;
    roots = duals.iter().map(|dual| dual.id).collect();
    if matches!(mode, Mode::Reverse | Mode::Rows) {
        // A tangent that only feeds a test would otherwise cost a loop its residuals.
        linearised.functions.keys().for_each(|&id| _ = remove_dead_code(&mut program.functions[id]));
    }
    driver.inspect(Pass::Linearise, &Reachable(program, &roots));
    if matches!(mode, Mode::Reverse | Mode::Rows)
        && driver.decide(Pass::Snapshots, || snapshots::share_rows(program, &mut linearised, driver))
    {
        driver.inspect(Pass::Snapshots, &Reachable(program, &roots));
    }
    let callees: Vec<FuncId> = match mode {
        Mode::Forward => {
            tangents_as_reals(program, &linearised);
            duals.iter().map(|dual| dual.id).collect()
        }
        Mode::Lanes => {
            let vector = |request: &Request| program.functions[request.function].results[0].heap();
            let wide = requests.iter().filter_map(|request| vector(request).zip(request.array)).collect();
            tangents_as_lanes(program, &linearised, wide);
            duals.iter().map(|dual| dual.id).collect()
        }
        Mode::Columns => unreachable!("columns are passes by now"),
        Mode::Reverse | Mode::Rows => {
            let sweeps = if mode == Mode::Rows { Sweeps::Many } else { Sweeps::Once };
            driver.run(Pass::Transpose, || {
                let mut halves = transpose(program, walkers, driver, &linearised, &duals, sweeps);
                let root = |(dual, request): (&Dual, &Request)| match request.array {
                    Some(matrix) => halves.jacobian(dual, matrix),
                    None => halves.pullback(dual),
                };
                duals.iter().zip(requests).map(root).collect()
            })
        }
    };
    program.stage = Stage::Guarded;
    // Forward modes have no pass of their own, since they only say what a `vect` is.
    let last = if matches!(mode, Mode::Reverse | Mode::Rows) { Pass::Transpose } else { Pass::Linearise };
    driver.inspect(last, &Reachable(program, &callees));
    Ok(duals.into_iter().zip(callees).map(|(dual, callee)| Derived { dual, callee }).collect())
}

/// Applies the macro to each request, and gives their duals.
fn linearise(
    program: &mut Program,
    walkers: &mut Walkers,
    driver: &Driver,
    mode: Mode,
    requests: &[Request],
) -> Result<(Vec<Dual>, Linearised), Diagnostic> {
    let mut roots: Vec<FuncId> = requests.iter().map(|request| request.function).collect();
    let inner_products = inner_products(program, walkers, &roots);
    roots.extend(inner_products.values());
    roots.sort();
    // The reverse sweep undoes writes to restored arrays, so only one sweep may use them.
    let question = match mode {
        Mode::Reverse => Question::NeedsAdjoint { restores_freely: driver.decide(Pass::Restore, || true) },
        Mode::Forward | Mode::Lanes | Mode::Columns | Mode::Rows => Question::NeedsTangent,
    };
    let flow = Flow::new(program, &roots, question);
    let summaries = Summaries::new(program, &CallGraph::new(program, &roots));
    let mut lineariser = Lineariser {
        program,
        walkers,
        driver,
        summaries: &summaries,
        flow: &flow,
        mode,
        inner_products: &inner_products,
        instances: Instances::default(),
        renamed: FxHashMap::default(),
        output: Linearised::default(),
    };
    let duals = requests.iter().map(|request| lineariser.root(request.function, request.captures)).collect();
    Ok((duals, lineariser.finish()?))
}

/// For each custom gradient that the roots reach, the inner product of two of its results.
fn inner_products(
    program: &mut Program,
    walkers: &mut Walkers,
    roots: &[FuncId],
) -> FxHashMap<FuncId, FuncId> {
    let mut gradients = IndexSet::<FuncId, FxBuildHasher>::default();
    for function in CallGraph::new(program, roots).functions() {
        program.functions[function].body.walk(&mut |stmt| {
            if let Op::Ad(Ad::WithGradient { gradient, .. }) = stmt.op {
                gradients.insert(gradient);
            }
        });
    }
    let inner_product = |gradient: FuncId| {
        let (types, mut builder) = (program.functions[gradient].results.clone(), Builder::default());
        let (left, right) = (builder.fresh(&types), builder.fresh(&types));
        let mut walker = walkers.start(program, Walk::Dot, Atom::Int(NO_SITE));
        let terms = walker.words(&mut builder, &types, &[&atoms(&left), &atoms(&right)]);
        let sum = total(&mut builder, Atom::real(0.0), &terms);
        let params = left.into_iter().chain(right).collect();
        let function = builder.finish("inner_product".to_owned(), params, vec![Ty::Real], [sum][..].into());
        (gradient, program.functions.push(function))
    };
    gradients.into_iter().map(inner_product).collect()
}

fn call_derived(
    program: &mut Program,
    walkers: &mut Walkers,
    caller: FuncId,
    mode: Mode,
    derived: &FxHashMap<Request, Derived>,
) {
    let mut function = std::mem::take(&mut program.functions[caller]);
    function.expand(&mut |builder, stmt| {
        let request = request(&builder.vars, stmt, mode)?;
        let Derived { dual, callee } = derived.get(&request)?;
        let original = &program.functions[dual.original];
        let (params, results) = (original.parameter_types(), original.results.clone());
        let (args, rest) = stmt.args.split_at(params.len());
        let (&site, seeds) = rest.split_last()?;
        let Request { captures, array, .. } = request;
        let mut call =
            Boundary { program, walkers, builder, dual, callee: *callee, params, results, captures, site };
        Some(match mode {
            Mode::Forward => call.forward(args, seeds),
            Mode::Reverse => call.reverse(args, seeds),
            Mode::Lanes => call.lanes(args, seeds, array?),
            Mode::Rows => call.rows(args, array?),
            Mode::Columns => unreachable!("columns are passes by now"),
        })
    });
    program.functions[caller] = function;
}

/// The code around one call of a derivative.
struct Boundary<'a> {
    program: &'a mut Program,
    walkers: &'a mut Walkers,
    builder: &'a mut Builder,
    dual: &'a Dual,
    callee: FuncId,
    params: Vec<Ty>,
    results: Vec<Ty>,
    captures: usize,
    site: Atom,
}

impl Boundary<'_> {
    fn walk(&mut self, walk: Walk, types: &[Ty], operands: &[&[Atom]]) -> Atoms {
        self.walkers.start(self.program, walk, self.site).words(self.builder, types, operands)
    }

    /// What the dual is given for a parameter, when those of the inputs are `tangents`.
    fn tangent(&self, index: usize, tangents: &[Atom]) -> Atom {
        index.checked_sub(self.captures).map_or(Atom::zero(self.params[index]), |input| tangents[input])
    }

    fn call(&mut self, args: &[Atom]) -> (Atoms, Atoms) {
        let types = self.program.functions[self.callee].results.clone();
        let mut values = self.builder.values(&types, Op::Call(self.callee), args);
        let rest = values.drain(self.results.len()..).collect();
        (values, rest)
    }

    /// The operator's results.
    fn conclude(&mut self, mut values: Atoms, types: &[Ty], derivative: Atoms) -> Atoms {
        for (word, &ty) in derivative.into_iter().zip(types) {
            // Adding zero turns a minus zero, which means nothing here, into zero.
            let plain =
                (ty == Ty::Real).then(|| self.builder.primitive(Primitive::Add, &[word, Atom::real(0.0)]));
            values.push(plain.unwrap_or(word));
        }
        values
    }

    /// The given tangent is the inputs' shadow as it stands, since neither may be written.
    fn forward(&mut self, args: &[Atom], tangents: &[Atom]) -> Atoms {
        let (inputs, results) = (self.params[self.captures..].to_vec(), self.results.clone());
        self.walk(Walk::CheckShape, &inputs, &[&args[self.captures..], tangents]);
        let (values, shadows) = self.call(&self.with_tangents(args, tangents, 1));
        let mut all: Atoms = results.iter().map(|&ty| Atom::zero(ty)).collect();
        self.dual.varying_results.iter().zip(shadows).for_each(|(&index, shadow)| all[index] = shadow);
        let derivative = self.walk(Walk::Tangent, &results, &[&values, &all]);
        self.conclude(values, &results, derivative)
    }

    /// The arguments, and then what the dual is given for them, with each real `copies` times.
    fn with_tangents(&self, args: &[Atom], tangents: &[Atom], copies: usize) -> Atoms {
        let count = |index: usize| if self.params[index] == Ty::Real { copies } else { 1 };
        let given = self.dual.varying_params.iter();
        args.iter()
            .copied()
            .chain(given.flat_map(|&index| repeat_n(self.tangent(index, tangents), count(index))))
            .collect()
    }

    fn lanes(&mut self, args: &[Atom], directions: &[Atom], wide: HeapId) -> Atoms {
        let (values, shadow) = self.call(&self.with_tangents(args, directions, LANES));
        let (types, shadow) = ([Ty::Pointer(wide)], shadow.first().copied().unwrap_or(Atom::Immediate(0)));
        let is_null = self.builder.value(Ty::Int, Op::IsNull, &[shadow]);
        let zeros = |builder: &mut Builder| {
            let length = builder.values(&[Ty::Int], Op::Length, &values);
            builder.values(&types, Op::NewArray(wide, Fill::Zero), &length)
        };
        let derivative = self.builder.branch(&types, is_null, zeros, |_| [shadow][..].into());
        self.conclude(values, &types, derivative)
    }

    fn rows(&mut self, args: &[Atom], matrix: HeapId) -> Atoms {
        let inputs = self.params[self.captures..].to_vec();
        let gradient = self.walk(Walk::Zeros, &inputs, &[&args[self.captures..]]);
        let (values, jacobian) = self.call(&self.with_tangents(args, &gradient, 0));
        self.conclude(values, &[Ty::Pointer(matrix)], jacobian)
    }

    /// The inputs' shadow starts as zeros and ends as the gradient.
    fn reverse(&mut self, args: &[Atom], cotangents: &[Atom]) -> Atoms {
        let inputs = self.params[self.captures..].to_vec();
        let mut gradient = self.walk(Walk::Zeros, &inputs, &[&args[self.captures..]]);
        let args = [&self.with_tangents(args, &gradient, 0), cotangents, &[self.site]].concat();
        let (values, adjoints) = self.call(&args);
        let reals = self.dual.varying_params.iter().filter(|&&index| self.params[index] == Ty::Real);
        for (index, adjoint) in reals.zip(adjoints) {
            index.checked_sub(self.captures).into_iter().for_each(|input| gradient[input] = adjoint);
        }
        self.conclude(values, &inputs, gradient)
    }
}
