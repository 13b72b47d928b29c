//! Forward mode: `vect` is ℝ.

use super::linearise::Linearised;
use crate::ir::core::{Ad, Linear, Op, Program};
use crate::primitive::Primitive;

/// Makes the duals ordinary Core, with a real for each `vect`.
pub fn tangents_as_reals(program: &mut Program, linearised: &Linearised) {
    linearised.retype_channels(&mut program.channels, |ty| vec![ty.erased()]);
    for &id in linearised.functions.keys() {
        let function = &mut program.functions[id];
        function.erase_tangent_types();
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
