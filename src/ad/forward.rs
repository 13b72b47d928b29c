//! Forward mode: `vect` is ℝ.

use super::linearise::Linearised;
use crate::ir::core::{Ad, Linear, Op, Program, Ty};
use crate::primitive::Primitive;

/// Makes the duals ordinary Core, with a real for each `vect`.
pub fn tangents_as_reals(program: &mut Program, linearised: &Linearised) {
    for &id in linearised.functions.keys() {
        let function = &mut program.functions[id];
        for ty in function.vars.values_mut().chain(&mut function.results).filter(|ty| **ty == Ty::Vect) {
            *ty = Ty::Real;
        }
        function.body.walk_mut(&mut |stmt| {
            if let Op::Ad(Ad::Linear(op)) = stmt.op {
                stmt.op = Op::Primitive(match op {
                    Linear::Add => Primitive::Accumulate,
                    Linear::Subtract => Primitive::Subtract,
                    Linear::Negate => Primitive::Negate,
                    Linear::Scale => Primitive::Multiply,
                    Linear::Divide => Primitive::Divide,
                });
            }
        });
    }
}
