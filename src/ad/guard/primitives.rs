//! The checks of one operation on reals: its domain, its range and its kinks.

use super::{Guard, Scope};
use crate::ir::core::build::Builder;
use crate::ir::core::{Atom, Atoms, Op, Runtime, Stmt, Ty};
use crate::primitive::{Primitive, Severity, Sort};
use crate::support::undefined::{Kinks, UndefinedKind};

impl Guard<'_> {
    /// Checks the domain, and the range if an operand that it is about varies.
    fn check_operands(
        &mut self,
        builder: &mut Builder,
        scope: &Scope,
        primitive: Primitive,
        operands: &[Atom],
        site: Atom,
    ) {
        let row = primitive.row();
        let mut range =
            row.range.filter(|range| range.operands.iter().any(|&at| scope.facts(operands[at]).varies()));
        if let Some(domain) = row.domain {
            let mut message = format!("{} is undefined: {}", primitive.notation(), domain.reason);
            let mut holds = builder.formula(&(domain.holds)(), operands, Atom::Int(0));
            let mut values = Atoms::from(operands);
            // One comparison then does for both. See [`Fault::kind`]. An `attempt` must tell them apart.
            if let Some(range) = range.take_if(|range| range.is_within_domain && self.domains.is_none()) {
                message = format!("{message}\n{}", primitive.explain_range());
                values.push(holds);
                holds = builder.formula(&(range.holds)(), operands, Atom::Int(0));
            }
            let mut fault = self.fault(UndefinedKind::Domain, message);
            if let Some(domains) = &mut self.domains {
                let varies = |&operand| match self.kinks {
                    Kinks::Report => scope.facts(operand).varies(),
                    Kinks::Strict => true,
                    Kinks::Allow => false,
                };
                fault = domains.distinguish(
                    self.program,
                    fault,
                    (primitive, operands.iter().map(varies).collect()),
                );
            }
            builder.check(fault, holds, site, &values);
        }
        if let Some(range) = range {
            let holds = builder.formula(&(range.holds)(), operands, Atom::Int(0));
            builder.check(
                self.fault(UndefinedKind::Overflow, primitive.explain_range()),
                holds,
                site,
                operands,
            );
        }
    }

    /// Spells the reals on either side of one that varies. Where they differ, so may whatever reads the string.
    pub(super) fn check_spelling(&mut self, builder: &mut Builder, stmt: &Stmt) {
        let at = stmt.args.len() - 2;
        let (real, site, types) = (stmt.args[at], stmt.args[at + 1], builder.types_of(&stmt.outs));
        let [below, above] = [-1.0, 1.0].map(|side: f64| {
            let (mut args, least) = (stmt.args.clone(), f64::from_bits(1));
            let scaled =
                builder.primitive(Primitive::Multiply, &[real, Atom::real(1.0 + side * f64::EPSILON)]);
            args[at] = builder.primitive(Primitive::Add, &[scaled, Atom::real(side * least)]);
            builder.values(&types, stmt.op.clone(), &args)[0]
        });
        let order = builder.value(Ty::Int, Op::Runtime(Runtime::CompareStrings), &[below, above]);
        let message = "the string made of {} is a kink: it changes at this point, and the program looks into it\n\
                       compare the real itself, or hold it fixed with `stop_gradient`";
        let is_same = builder.not(order);
        builder.check(self.fault(UndefinedKind::Kink, message.to_owned()), is_same, site, &[real]);
    }

    pub(super) fn partial(
        &mut self,
        builder: &mut Builder,
        scope: &Scope,
        primitive: Primitive,
        operands: &[Atom],
        site: Atom,
    ) -> Atom {
        self.check_operands(builder, scope, primitive, operands, site);
        let result = if primitive == Primitive::Divide && scope.facts(operands[1]).outer_levels().varies() {
            builder.primitive(Primitive::NestedDivide, operands)
        } else {
            self.apply(builder, scope, primitive, operands, site)
        };
        if self.traps_overflow {
            let varies: Vec<bool> = operands.iter().map(|&operand| scope.facts(operand).varies()).collect();
            for (message, holds) in primitive.overflow_tests(&varies) {
                let holds = builder.formula(&holds, operands, result);
                builder.check(self.fault(UndefinedKind::Overflow, message), holds, site, operands);
            }
        }
        result
    }

    /// Applies it, and checks for a kink.
    fn apply(
        &mut self,
        builder: &mut Builder,
        scope: &Scope,
        primitive: Primitive,
        operands: &[Atom],
        site: Atom,
    ) -> Atom {
        let row = primitive.row();
        let Some(kink) = primitive.kink(self.kinks) else {
            return builder.primitive(primitive, operands);
        };
        let (mut operands, mut varies) = (Atoms::from(operands), [false; 2]);
        for (index, operand) in operands.iter_mut().enumerate() {
            varies[index] = row.operands[index] == Sort::Real
                && (self.kinks == Kinks::Strict || scope.facts(*operand).varies());
            // The macro may give a fixed real a zero tangent, which must not meet an infinite slope.
            if !varies[index]
                && kink.severity == Severity::Steep
                && scope.inside.is_some()
                && operand.var().is_some()
            {
                *operand = builder.primitive(Primitive::Fix, &[*operand]);
            }
        }
        let result = builder.primitive(primitive, &operands);
        if varies.contains(&true) {
            let fault = self.fault(UndefinedKind::Kink, primitive.explain_kink(kink.severity, self.kinks));
            let at_kink = builder.formula(&(kink.at)(varies), &operands, result);
            let smooth = builder.not(at_kink);
            builder.check(fault, smooth, site, &operands);
        }
        result
    }
}
