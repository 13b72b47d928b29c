//! `attempt`. A failure is one word, which says whether a derivative may treat it as a branch.
//!
//! Most failures are checks by now. The rest would be found later, by a derivative operator or by
//! the runtime, so under an `attempt` a check for each is written first.

use super::exits::Test;
use super::unwind::{Classes, Rules, Unwinder, unwind, uses};
use crate::ad::{Domains, Walk, Walkers};
use crate::ir::core::graph::CallGraph;
use crate::ir::core::{
    Ad, Atom, Atoms, Fault, FaultId, FuncId, Handler, Mode, Op, Program, Runtime, Stmt, Ty, UNCHECKED,
};
use crate::primitive::Primitive;
use crate::support::undefined::UndefinedKind;
use cranelift_entity::EntitySet;

/// What an `attempt` catches inside a derivative, and outside them all.
const INSIDE: Classes = 1;
const OUTSIDE: Classes = 2;

/// A failure that any `attempt` catches.
const ORDINARY: Atom = Atom::Int(1);
/// A kink, an overflow or a write outside a derivative. The plain function may not have failed there.
const SEVERE: Atom = Atom::Int(2);

/// Removes every `attempt`.
pub fn catch_undefined(program: &mut Program, domains: &Domains) {
    if uses(program, |op| matches!(op, Op::Ad(Ad::Handle(..)))) {
        let mut fault =
            |kind, message: &str| program.faults.push(Fault { kind, message: message.to_owned() });
        let not_a_number =
            fault(UndefinedKind::Overflow, "a real that is not a number is printed or given to the host");
        let refused = fault(UndefinedKind::Domain, "a host function is undefined");
        let walkers = Walkers::new(program);
        let differentiated = differentiated(program);
        unwind(program, Attempt { domains, walkers, differentiated, not_a_number, refused });
    }
}

/// The functions that may run under a derivative.
fn differentiated(program: &Program) -> EntitySet<FuncId> {
    let (mut roots, mut reached) = (Vec::new(), EntitySet::new());
    for function in program.functions.values() {
        function.body.walk(&mut |stmt| {
            if let Op::Ad(Ad::Derive { function, .. }) = stmt.op {
                roots.push(function);
            }
        });
    }
    reached.extend(CallGraph::new(program, &roots).functions());
    reached
}

struct Attempt<'a> {
    domains: &'a Domains,
    walkers: Walkers,
    differentiated: EntitySet<FuncId>,
    not_a_number: FaultId,
    refused: FaultId,
}

/// Whether two values of these types may differ in more than their numbers.
fn has_shape(types: &[Ty]) -> bool {
    types.iter().any(|ty| !matches!(ty, Ty::Int | Ty::Real))
}

impl Rules for Attempt<'_> {
    fn failure(&self) -> Vec<Ty> {
        vec![Ty::Int]
    }

    fn classes(&self, program: &Program, stmt: &Stmt, inner: Classes) -> Classes {
        let when = |is_possible| if is_possible { INSIDE | OUTSIDE } else { 0 };
        match stmt.op {
            Op::Check(fault) => {
                let is_severe =
                    matches!(program.faults[fault].kind, UndefinedKind::Kink | UndefinedKind::Overflow)
                        || self.domains.outside_write == Some(fault);
                OUTSIDE | when(!is_severe && !self.domains.excludes_only_nan(fault))
            }
            Op::Runtime(Runtime::FormatReal | Runtime::StringOfReal) => OUTSIDE,
            Op::Runtime(Runtime::Show(_) | Runtime::Foreign(_)) => INSIDE | OUTSIDE,
            Op::Ad(Ad::Derive { function, captures, .. }) => {
                let function = &program.functions[function];
                let inputs = &function.parameter_types()[captures as usize..];
                inner | when(has_shape(inputs) || has_shape(&function.results))
            }
            Op::Ad(Ad::WithGradient { gradient, .. }) => {
                inner | when(has_shape(&program.functions[gradient].results))
            }
            Op::Ad(Ad::Handle(Handler::InnerAttempt, _)) => inner & OUTSIDE,
            Op::Ad(Ad::Handle(..)) => 0,
            _ => inner,
        }
    }

    fn rewrite(this: &mut Unwinder<Self>, stmt: &Stmt) -> bool {
        let classes = this.rules.classes(this.program, stmt, 0);
        let may_fail = stmt.op.callees().iter().any(|&callee| this.returns_failures(callee, this.caught));
        match stmt.op {
            Op::Ad(Ad::Handle(Handler::InnerAttempt, function)) => {
                this.handle(stmt, function, this.caught | INSIDE);
                if this.caught & OUTSIDE != 0 {
                    let is_severe =
                        this.builder.primitive(Primitive::IntEqual, &[stmt.outs[0].into(), SEVERE]);
                    this.exit(Test::If(is_severe), |_| [SEVERE][..].into());
                }
            }
            Op::Ad(Ad::Handle(_, function)) => this.handle(stmt, function, OUTSIDE),
            _ if classes & this.caught == 0 && !may_fail => return false,
            Op::Check(fault) => this.exit(Test::Unless(stmt.args[0]), |this| {
                [if classes & INSIDE == 0 { SEVERE } else { this.severity(stmt, fault) }][..].into()
            }),
            Op::Runtime(Runtime::Foreign(_)) => this.foreign(stmt),
            Op::Runtime(_) => {
                this.require_numbers(stmt);
                return false;
            }
            Op::Ad(Ad::Derive { mode, function, captures }) => {
                this.replace(stmt, |this| this.derive(stmt, mode, function, captures));
            }
            Op::Ad(Ad::WithGradient { value, gradient, captures }) => this.replace(stmt, |this| {
                let (site, types) =
                    (stmt.args[stmt.args.len() - 1], this.program.functions[gradient].results.clone());
                let [_, slopes] =
                    [value, gradient].map(|it| this.run(it, |it| Op::Ad(Ad::Detached(it)), &stmt.args));
                this.walk(Walk::CheckShape, site, &types, &[&stmt.args[captures as usize..], &slopes]);
                this.after_rehearsal(stmt, &stmt.args)
            }),
            _ => return false,
        }
        true
    }
}

impl Unwinder<'_, Attempt<'_>> {
    /// What a failed check counts as. An operand outside its domain is severe if it is a NaN, or if it
    /// varies and is on the edge. If nothing would catch that, it is reported here.
    fn severity(&mut self, check: &Stmt, fault: FaultId) -> Atom {
        let (site, operands, domains) = (check.args[1], &check.args[2..], self.rules.domains);
        let Some(primitive) = domains.primitive(fault).filter(|_| self.caught & INSIDE != 0) else {
            return ORDINARY;
        };
        let is_number = domains.are_numbers(&mut self.builder, fault, operands);
        let is_clear = domains.is_clear_of_edge(&mut self.builder, fault, operands);
        if self.caught & OUTSIDE != 0 {
            let is_ordinary = self.builder.primitive(Primitive::And, &[is_number, is_clear]);
            return self.builder.primitive(Primitive::IntSubtract, &[SEVERE, is_ordinary]);
        }
        let message = format!(
            "{} is on the edge of its domain, where `attempt` has a value but no derivative",
            primitive.notation()
        );
        let on_edge = self.program.faults.push(Fault { kind: UndefinedKind::Kink, message });
        self.builder.check(fault, is_number, site, operands);
        self.builder.check(on_edge, is_clear, site, operands);
        ORDINARY
    }

    fn walk(&mut self, walk: Walk, site: Atom, types: &[Ty], operands: &[&[Atom]]) {
        self.generate(|this| {
            this.rules.walkers.start(this.program, walk, site).words(&mut this.builder, types, operands);
        });
    }

    /// Checks that no operand of a runtime operation is cyclic or holds a NaN.
    fn require_numbers(&mut self, stmt: &Stmt) {
        let site = stmt.args[stmt.args.len() - 1];
        for &operand in &stmt.args {
            let ty = match operand {
                Atom::Var(var) => self.builder.vars[var],
                Atom::Real(_) => Ty::Real,
                Atom::Int(_) | Atom::Immediate(_) => continue,
            };
            self.walk(Walk::CheckShape, site, &[ty], &[&[operand], &[operand]]);
            self.walk(Walk::CheckNumbers(self.rules.not_a_number), site, &[ty], &[&[operand]]);
        }
    }

    /// The host is asked for the value alone first, since it has no slopes where it has no value.
    fn foreign(&mut self, stmt: &Stmt) {
        let (&site, operands) = stmt.args.split_last().expect("a host function has a site");
        self.require_numbers(stmt);
        let mut fixed: Atoms =
            operands.iter().map(|&it| self.builder.primitive(Primitive::Fix, &[it])).collect();
        fixed.push(Atom::Int(UNCHECKED));
        let value = self.builder.value(Ty::Real, stmt.op.clone(), &fixed);
        self.walk(Walk::CheckNumbers(self.rules.refused), site, &[Ty::Real], &[&[value]]);
        if !self.rules.differentiated.contains(self.original) {
            return self.bind(&stmt.outs, &[value]);
        }
        // A slope that is missing then shows as a derivative that is not finite.
        let site = if self.caught & OUTSIDE != 0 { Atom::Int(UNCHECKED) } else { site };
        self.builder
            .stmts
            .push(Stmt { args: operands.iter().copied().chain([site]).collect(), ..stmt.clone() });
    }

    /// A failure is only an int, which a derivative can return with its results. But in reverse those
    /// must have the cotangent's shape, and in either mode no cycle. For those, see Note [Rehearsals].
    fn derive(&mut self, stmt: &Stmt, mode: Mode, function: FuncId, captures: u32) -> Atoms {
        let callee = &self.program.functions[function];
        let (params, results) = (callee.parameter_types(), callee.results.clone());
        let (given, rest) = stmt.args.split_at(params.len());
        let (&site, seeds) = rest.split_last().expect("a derivative has a site");
        let inputs = &given[captures as usize..];
        // A value has its own shape unless it is cyclic.
        let tangents = if mode == Mode::Forward { seeds } else { inputs };
        self.walk(Walk::CheckShape, site, &params[captures as usize..], &[inputs, tangents]);

        let mut types = self.builder.types_of(&stmt.outs);
        let is_fallible = self.returns_failures(function, self.caught);
        let heaps = &self.rules.walkers.heaps;
        let may_be_cyclic = |heap| heaps.holds_mutable[heap] && !heaps.linear[heap];
        let needs_rehearsal = match mode {
            Mode::Forward => results.iter().filter_map(|ty| ty.heap()).any(may_be_cyclic),
            Mode::Reverse => has_shape(&results),
            Mode::Lanes | Mode::Columns | Mode::Rows => is_fallible,
        };
        if needs_rehearsal {
            let values = self.run(function, Op::Call, given);
            match mode {
                Mode::Forward => self.walk(Walk::CheckShape, site, &results, &[&values, &values]),
                Mode::Reverse => self.walk(Walk::CheckShape, site, &results, &[&values, seeds]),
                Mode::Lanes | Mode::Columns | Mode::Rows => {}
            }
            self.after_rehearsal(stmt, &stmt.args)
        } else {
            // The failure has a derivative where the results do, and a seed where they do.
            let places: &[usize] = match (is_fallible, mode) {
                (false, _) => &[],
                (true, Mode::Forward) => &[0, results.len() + 1],
                (true, _) => &[0],
            };
            places.iter().for_each(|&place| types.insert(place, Ty::Int));
            let seed = Vec::from_iter((is_fallible && mode == Mode::Reverse).then_some(Atom::Int(0)));
            let op = Op::Ad(Ad::Derive { mode, function: self.variant(function, self.caught), captures });
            let mut outs = self.builder.values(&types, op, &[given, &seed, rest].concat());
            if is_fallible {
                self.pass_on(&outs[..1]);
            }
            places.iter().rev().for_each(|&place| _ = outs.remove(place));
            outs
        }
    }
}
