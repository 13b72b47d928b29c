//! Decides what varies, and turns every partial operation into explicit checks.
//!
//! This runs once, for all levels of nesting, before any optimisation, so nothing later can change
//! whether a call is undefined. A function is copied for each context that its checks depend on.
//! Afterwards the only abstract operations left are derivatives, and the checkpoints, detached
//! calls and custom gradients under one.

mod primitives;

use super::domains::Domains;
use super::instances::{Instances, Solved};
use super::walkers::{Walk, Walkers};
use crate::analysis::flow::{Context, Facts, Flow, Question, View};
use crate::ir::core::build::{Builder, atoms};
use crate::ir::core::graph::CallGraph;
use crate::ir::core::{
    Ad, Atom, Atoms, Fault, FaultId, FuncId, Function, Handler, Op, Program, Runtime, Stmt, Substitution, Ty,
};
use crate::primitive::Row;
use crate::support::diagnostic::{Diagnostic, Kind};
use crate::support::source::Span;
use crate::support::undefined::{Kinks, UndefinedKind};
use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;

/// Fails if derivatives nest without bound, or a custom gradient captures what varies.
/// With `traps_overflow`, the first operation to overflow under a derivative fails.
pub fn guard(program: &mut Program, kinks: Kinks, traps_overflow: bool) -> Result<Domains, Diagnostic> {
    expand_walks(program);
    let calls = CallGraph::new(program, &[program.entry]);
    refuse_unbounded_nesting(program, &calls)?;
    let (mut roots, mut has_attempts, mut has_lazy_values) = (Vec::new(), false, false);
    for function in calls.functions() {
        program.functions[function].body.walk(&mut |stmt| {
            has_attempts |= matches!(stmt.op, Op::Ad(Ad::Handle(..)));
            has_lazy_values |= stmt.op == Op::InRegion;
            if let Op::Ad(
                Ad::Derive { .. } | Ad::Rehearse { .. } | Ad::Detached(_) | Ad::WithGradient { .. },
            ) = stmt.op
            {
                roots.extend(stmt.op.callees());
            }
        });
    }
    let depends_on_context = calls
        .reaches(|function| traps_overflow || depends_on_context(&program.functions[function], has_attempts));
    let flow = Flow::new(program, &roots, Question::Varies);
    let mut guard = Guard {
        program,
        flow: &flow,
        kinks,
        traps_overflow,
        depends_on_context,
        instances: Instances::default(),
        plain: FxHashMap::default(),
        pending_plain: Vec::new(),
        faults: FxHashMap::default(),
        domains: has_attempts.then(Domains::default),
        checks_regions: false,
        has_lazy_values,
    };
    guard.run()?;
    let Guard { checks_regions, domains, .. } = guard;
    program.prune();
    if !checks_regions {
        let is_region = |stmt: &Stmt| matches!(stmt.op, Op::EnterRegion | Op::LeaveRegion);
        program.functions.values_mut().for_each(|function| function.body.remove(&is_region));
    }
    Ok(domains.unwrap_or_default())
}

fn expand_walks(program: &mut Program) {
    let mut walkers = Walkers::new(program);
    for id in program.functions.keys() {
        let mut function = std::mem::take(&mut program.functions[id]);
        function.expand(&mut |builder, stmt| {
            let walk = match stmt.op {
                Op::Ad(Ad::StopGradient) => Walk::Fix,
                Op::Ad(Ad::Finite(fault)) => Walk::CheckFinite(fault),
                _ => return None,
            };
            let (&site, values) = stmt.args.split_last()?;
            // No walk looks into an int, or into a case without fields.
            let ty = |value: &Atom| match *value {
                Atom::Var(var) => builder.vars[var],
                Atom::Real(_) => Ty::Real,
                Atom::Int(_) | Atom::Immediate(_) => Ty::Int,
            };
            let types: Vec<Ty> = values.iter().map(ty).collect();
            Some(walkers.start(program, walk, site).words(builder, &types, &[values]))
        });
        program.functions[id] = function;
    }
}

/// To an `attempt`, the edge of a domain is a kink.
fn depends_on_context(function: &Function, has_attempts: bool) -> bool {
    let mut depends = false;
    function.body.walk(&mut |stmt| {
        if let Op::Ad(op) = stmt.op {
            let is_domain_only = |row: &Row| row.kink.is_none() && row.range.is_none();
            depends |=
                has_attempts || !matches!(op, Ad::Partial(primitive) if is_domain_only(primitive.row()));
        }
        depends |= spells_real(&stmt.op);
    });
    depends
}

/// Whether it makes a string of its last argument but one.
fn spells_real(op: &Op) -> bool {
    matches!(op, Op::Runtime(Runtime::FormatReal | Runtime::StringOfReal))
}

fn refuse_unbounded_nesting(program: &Program, calls: &CallGraph) -> Result<(), Diagnostic> {
    for caller in calls.functions() {
        let mut culprit = None;
        program.functions[caller].body.walk(&mut |stmt| {
            if let Op::Ad(Ad::Derive { function, .. }) = stmt.op
                && calls.group_of[function] == calls.group_of[caller]
            {
                culprit = Some(stmt);
            }
        });
        if let Some(stmt) = culprit {
            let message = "the depth to which derivatives nest here depends on a run-time value: recursion or a \
                           ref passes a function back through a derivative";
            let hint = "write the nesting out, as in `deriv (deriv f)`";
            return Err(
                Diagnostic::new(Kind::Derivative, position(program, caller, stmt), message).with_hint(hint)
            );
        }
    }
    Ok(())
}

/// A position in the user's files that leads to a statement whose last argument is its site.
fn position(program: &Program, function: FuncId, stmt: &Stmt) -> Option<Span> {
    let mut pending = vec![(function, *stmt.args.last()?)];
    let mut seen = SecondaryMap::<FuncId, bool>::new();
    while let Some((function, site)) = pending.pop() {
        if let Atom::Int(site) = site
            && let Ok(site) = usize::try_from(site)
        {
            return Some(program.sites[site]);
        }
        let params = &program.functions[function].body.params;
        let Some(index) = params.iter().position(|&param| site == Atom::Var(param)) else { continue };
        if !std::mem::replace(&mut seen[function], true) {
            for (caller, body) in program.functions.iter().map(|(id, caller)| (id, &caller.body)) {
                body.walk(&mut |call| {
                    if call.op.callees().contains(&function) {
                        pending.push((caller, call.args[index]));
                    }
                });
            }
        }
    }
    None
}

struct Guard<'a> {
    program: &'a mut Program,
    flow: &'a Flow,
    kinks: Kinks,
    traps_overflow: bool,
    depends_on_context: SecondaryMap<FuncId, bool>,
    instances: Instances,
    /// The copies that run outside every derivative.
    plain: FxHashMap<FuncId, FuncId>,
    pending_plain: Vec<FuncId>,
    faults: FxHashMap<Fault, FaultId>,
    /// If the program has an `attempt`.
    domains: Option<Domains>,
    checks_regions: bool,
    has_lazy_values: bool,
}

/// The function being rewritten, and its facts if it is under a derivative.
struct Scope<'a> {
    function: FuncId,
    inside: Option<(View<'a>, &'a Solved)>,
    /// To whether it is under a derivative.
    answers: Substitution,
}

impl Scope<'_> {
    fn facts(&self, atom: Atom) -> Facts {
        self.inside.as_ref().map_or(Facts::NONE, |(view, _)| view.of(atom))
    }

    fn depth(&self) -> u32 {
        self.inside.as_ref().map_or(0, |(_, solved)| solved.depth)
    }

    fn context_of(&self, callee: FuncId, stmt: &Stmt) -> Option<Context> {
        self.inside.as_ref().and_then(|(view, _)| view.context_of(callee, stmt))
    }
}

impl Guard<'_> {
    fn run(&mut self) -> Result<(), Diagnostic> {
        self.program.entry = self.plain(self.program.entry);
        loop {
            if let Some(function) = self.pending_plain.pop() {
                self.rewrite(
                    self.plain[&function],
                    Scope { function, inside: None, answers: Substitution::default() },
                )?;
            } else if let Some(job) = self.instances.next()? {
                let view = self.flow.view(job.original, &job.solved.solution);
                self.rewrite(
                    job.copy,
                    Scope {
                        function: job.original,
                        inside: Some((view, &job.solved)),
                        answers: Substitution::default(),
                    },
                )?;
            } else {
                return Ok(());
            }
        }
    }

    fn rewrite(&mut self, copy: FuncId, mut scope: Scope) -> Result<(), Diagnostic> {
        let mut function = self.program.functions[scope.function].clone();
        let mut error = None;
        function.expand(&mut |builder, stmt| {
            self.stmt(builder, &mut scope, stmt).unwrap_or_else(|diagnostic| {
                error = Some(diagnostic);
                None
            })
        });
        self.program.functions[copy] = function;
        error.map_or(Ok(()), Err)
    }

    fn plain(&mut self, function: FuncId) -> FuncId {
        *self.plain.entry(function).or_insert_with(|| {
            self.pending_plain.push(function);
            self.program.functions.push(Function::default())
        })
    }

    fn instance(&mut self, function: FuncId, mut context: Context, depth: u32) -> FuncId {
        if !self.depends_on_context[function] {
            return self.plain(function);
        }
        context.forget(Facts::WRITTEN);
        let solved = self.instances.enter(self.flow, function, context, depth);
        self.instances.copy(self.program, function, &solved)
    }

    /// The copy that a call runs. `given` holds for all that its arguments reach.
    fn callee(&mut self, scope: &Scope, stmt: &Stmt, callee: FuncId, given: Facts) -> FuncId {
        match (scope.context_of(callee, stmt), &scope.inside) {
            (Some(mut context), _) => {
                if given != Facts::NONE {
                    self.flow.seed(callee, &mut context, 0..self.arity(callee), given);
                }
                self.instance(callee, context, scope.depth())
            }
            (None, Some((_, solved))) => self.instances.copy(self.program, callee, solved),
            (None, None) => self.plain(callee),
        }
    }

    /// The copy of a function that is handed values made outside it, the last of which vary.
    fn isolated(
        &mut self,
        function: FuncId,
        mut context: Context,
        captures: u32,
        levels: Facts,
        depth: u32,
    ) -> FuncId {
        let arity = self.arity(function);
        self.flow.seed(function, &mut context, 0..arity, Facts::FOREIGN);
        self.flow.seed(function, &mut context, captures as usize..arity, levels);
        self.instance(function, context, depth)
    }

    fn arity(&self, function: FuncId) -> usize {
        self.program.functions[function].body.params.len()
    }

    fn fault(&mut self, kind: UndefinedKind, message: String) -> FaultId {
        *self
            .faults
            .entry(Fault { kind, message })
            .or_insert_with_key(|fault| self.program.faults.push(fault.clone()))
    }

    fn stmt(
        &mut self,
        builder: &mut Builder,
        scope: &mut Scope,
        stmt: &Stmt,
    ) -> Result<Option<Atoms>, Diagnostic> {
        let types = builder.types_of(&stmt.outs);
        self.checks_regions |= stmt.op == Op::InRegion;
        if let Op::Call(callee) = stmt.op {
            let callee = self.callee(scope, stmt, callee, Facts::NONE);
            return Ok(Some(builder.values(&types, Op::Call(callee), &stmt.args)));
        }
        if let Op::Ad(question @ (Ad::Nesting | Ad::Varies)) = stmt.op {
            let varies = stmt.args.iter().any(|&arg| scope.facts(arg).varies());
            let answer = if question == Ad::Varies { varies.into() } else { scope.depth().into() };
            scope.answers.bind(&stmt.outs, &[Atom::Int(answer)]);
            return Ok(Some(scope.answers.all(&atoms(&stmt.outs))));
        }
        if let (Op::Switch(cases), Some(Atom::Int(answer))) =
            (&stmt.op, stmt.args.first().map(|&arg| scope.answers.get(arg)))
        {
            let arm = &stmt.blocks[Op::arm_for(cases, answer)];
            builder.stmts.extend_from_slice(&arm.stmts);
            return Ok(Some(arm.yields.clone()));
        }
        if spells_real(&stmt.op)
            && self.kinks != Kinks::Allow
            && scope.facts(stmt.args[stmt.args.len() - 2]).varies()
            && scope.facts(stmt.outs[0].into()).has(Facts::INSPECTED)
        {
            self.check_spelling(builder, stmt);
            return Ok(Some(builder.values(&types, stmt.op.clone(), &stmt.args)));
        }
        let (Op::Ad(op), Some((&site, operands))) = (&stmt.op, stmt.args.split_last()) else {
            return Ok(None);
        };
        let refuse = |guard: &Self, function, kind, message: &str| {
            Diagnostic::new(kind, position(guard.program, function, stmt), message)
        };
        Ok(Some(match *op {
            Ad::Partial(primitive) => [self.partial(builder, scope, primitive, operands, site)][..].into(),
            Ad::Writable => {
                if scope.facts(operands[0]).has(Facts::FOREIGN) {
                    self.check_region(builder, operands[0], site);
                }
                Atoms::new()
            }
            Ad::Handle(_, function) => {
                let handler = if scope.inside.is_some() { Handler::InnerAttempt } else { Handler::Attempt };
                let function = self.callee(scope, stmt, function, Facts::NONE);
                builder.values(&types, Op::Ad(Ad::Handle(handler, function)), &stmt.args)
            }
            Ad::Derive { function, captures, .. } | Ad::Rehearse { function, captures } => {
                let depth = scope.depth();
                if depth == Facts::LEVELS {
                    return Err(refuse(
                        self,
                        scope.function,
                        Kind::TooLarge,
                        &format!("derivatives are nested more than {} deep", Facts::LEVELS),
                    ));
                }
                let context = scope.context_of(function, stmt).unwrap_or_else(|| self.flow.blank(function));
                let function = self.isolated(function, context, captures, Facts::varying(depth), depth + 1);
                let Ad::Derive { mode, .. } = *op else {
                    return Ok(Some(in_region(builder, &types, Op::Call(function), operands)));
                };
                in_region(builder, &types, Ad::Derive { mode, function, captures }, &stmt.args)
            }
            Ad::Checkpoint(function) | Ad::Detached(function) | Ad::WithGradient { value: function, .. }
                if scope.inside.is_none() =>
            {
                builder.values(&types, Op::Call(self.plain(function)), operands)
            }
            Ad::Checkpoint(function) => {
                let mut copy = self.callee(scope, stmt, function, Facts::FOREIGN);
                if self.has_lazy_values {
                    copy = self.with_own_region(function, copy);
                }
                in_region(builder, &types, Ad::Checkpoint(copy), &stmt.args)
            }
            Ad::Detached(function) => {
                let function =
                    self.isolated(function, self.flow.blank(function), 0, Facts::NONE, scope.depth());
                in_region(builder, &types, Ad::Detached(function), &stmt.args)
            }
            Ad::WithGradient { value, gradient, captures } => {
                let (captured, inputs) = operands.split_at(captures as usize);
                if captured.iter().any(|&capture| scope.facts(capture).varies()) {
                    let message = "a function given to `with_gradient` captures a value that varies";
                    let hint = "make that value part of the argument, so that the gradient covers it";
                    return Err(refuse(self, scope.function, Kind::Derivative, message).with_hint(hint));
                }
                // The innermost derivative calls the gradient; only those around it differentiate it.
                let levels = inputs.iter().fold(Facts::NONE, |levels, &input| levels | scope.facts(input));
                let [value, gradient] =
                    [(value, Facts::NONE), (gradient, levels.outer_levels())].map(|(function, levels)| {
                        self.isolated(function, self.flow.blank(function), captures, levels, scope.depth())
                    });
                // An `attempt` must not catch the failure of a gradient that nothing calls.
                let is_idle = self.domains.is_some() && !levels.varies();
                let op = if is_idle {
                    Ad::Detached(value)
                } else {
                    Ad::WithGradient { value, gradient, captures }
                };
                in_region(builder, &types, op, &stmt.args)
            }
            Ad::Nesting | Ad::Varies | Ad::StopGradient | Ad::Finite(_) | Ad::Share | Ad::Linear(_) => {
                unreachable!("{op:?} does not occur at this stage")
            }
        }))
    }

    /// Calls the `copy` of a function in a new region. How a lazy value is forced depends on the
    /// region, and a checkpoint must do the same when it is recomputed.
    fn with_own_region(&mut self, original: FuncId, copy: FuncId) -> FuncId {
        let (original, mut builder) = (&self.program.functions[original], Builder::default());
        let params = builder.fresh(&original.parameter_types());
        let yields = in_region(&mut builder, &original.results, Op::Call(copy), &atoms(&params));
        let wrapper = builder.finish(original.name.clone(), params, original.results.clone(), yields);
        self.program.functions.push(wrapper)
    }

    fn check_region(&mut self, builder: &mut Builder, pointer: Atom, site: Atom) {
        let message =
            "differentiated code wrote to an array, ref or record that was made outside it; write to a copy";
        let fault = self.fault(UndefinedKind::Failure, message.to_owned());
        if let Some(domains) = &mut self.domains {
            domains.outside_write = Some(fault);
        }
        let inside = builder.value(Ty::Int, Op::InRegion, &[pointer]);
        builder.check(fault, inside, site, &[]);
        self.checks_regions = true;
    }
}

fn in_region(builder: &mut Builder, types: &[Ty], op: impl Into<Op>, args: &[Atom]) -> Atoms {
    let outer = builder.value(Ty::Int, Op::EnterRegion, &[]);
    let results = builder.values(types, op.into(), args);
    builder.effect(Op::LeaveRegion, &[outer]);
    results
}
