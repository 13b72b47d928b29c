//! What `attempt` needs to know of the guard's domain checks: where each domain ends, and what varies.

use crate::ir::core::build::Builder;
use crate::ir::core::{Atom, FaultId, Program};
use crate::primitive::{Code, Formula, Instruction, Primitive, Sort};
use rustc_hash::FxHashMap;

/// A primitive, and which of its operands vary.
type Use = (Primitive, Vec<bool>);

/// Gives each use of a primitive a fault of its own, by which a check can be traced back to it.
#[derive(Default)]
pub struct Domains {
    faults: FxHashMap<Use, FaultId>,
    uses: FxHashMap<FaultId, Use>,
    /// The fault of a write to what was made outside a derivative, which only differentiating causes.
    pub outside_write: Option<FaultId>,
}

impl Domains {
    /// A fault that reports what `fault` does.
    pub(super) fn distinguish(&mut self, program: &mut Program, fault: FaultId, key: Use) -> FaultId {
        *self.faults.entry(key).or_insert_with_key(|key| {
            let copy = program.faults.push(program.faults[fault].clone());
            self.uses.insert(copy, key.clone());
            copy
        })
    }

    /// The primitive whose domain this is, if it is one.
    pub fn primitive(&self, fault: FaultId) -> Option<Primitive> {
        self.uses.get(&fault).map(|(primitive, _)| *primitive)
    }

    fn formula(&self, fault: FaultId) -> Option<Formula> {
        self.primitive(fault)?.row().domain.map(|domain| (domain.holds)())
    }

    pub fn excludes_only_nan(&self, fault: FaultId) -> bool {
        matches!(self.formula(fault), Some(Formula::Apply(Primitive::Ordered, _)))
    }

    /// Whether no operand is a NaN.
    pub fn are_numbers(&self, builder: &mut Builder, fault: FaultId, operands: &[Atom]) -> Atom {
        let reals =
            self.uses[&fault].0.row().operands.iter().zip(operands).filter(|(sort, _)| **sort == Sort::Real);
        reals.fold(Atom::Int(1), |all, (_, &real)| {
            let is_number = builder.primitive(Primitive::Ordered, &[real, real]);
            builder.primitive(Primitive::And, &[all, is_number])
        })
    }

    /// Whether operands outside the domain stay outside it when those that vary move a little. They
    /// do unless the domain compares something that varies with a constant that it equals.
    pub fn is_clear_of_edge(&self, builder: &mut Builder, fault: FaultId, operands: &[Atom]) -> Atom {
        let (mut is_clear, formula) = (Atom::Int(1), self.formula(fault));
        let mut pending = Vec::from_iter(&formula);
        while let Some(formula) = pending.pop() {
            let Formula::Apply(primitive, parts) = formula else { continue };
            pending.extend(parts);
            if let (Code::Inline(Instruction::CompareReals(_)), [moving, Formula::Real(bound)]) =
                (primitive.row().code, &parts[..])
                && reads(moving, &self.uses[&fault].1)
            {
                let moving = builder.formula(moving, operands, Atom::Int(0));
                let differs = builder.primitive(Primitive::NotEqual, &[moving, Atom::real(*bound)]);
                is_clear = builder.primitive(Primitive::And, &[is_clear, differs]);
            }
        }
        is_clear
    }
}

/// Whether a formula reads one of the chosen operands.
fn reads(formula: &Formula, chosen: &[bool]) -> bool {
    match formula {
        Formula::Operand(index) => chosen[*index],
        Formula::Result | Formula::Int(_) | Formula::Real(_) => false,
        Formula::Apply(_, parts) => parts.iter().any(|part| reads(part, chosen)),
        Formula::If(parts) => parts.iter().any(|part| reads(part, chosen)),
    }
}
