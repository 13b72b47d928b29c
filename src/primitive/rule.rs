//! The macro's rule for a primitive, apart from the language that its output is written in.

use super::{Factor, Formula, Primitive, Slope};

/// A way to write the linear operations of `vect`, at one application of a primitive.
pub trait Vectors {
    type Real;
    type Vector;

    /// Evaluates a formula at the operands and the result of that application.
    fn formula(&mut self, formula: &Formula) -> Self::Real;
    fn scale(&mut self, vector: Self::Vector, factor: Self::Real) -> Self::Vector;
    fn divide(&mut self, vector: Self::Vector, divisor: Self::Real) -> Self::Vector;
    fn add(&mut self, left: Self::Vector, right: Self::Vector) -> Self::Vector;
    fn subtract(&mut self, left: Self::Vector, right: Self::Vector) -> Self::Vector;
    fn negate(&mut self, vector: Self::Vector) -> Self::Vector;
}

impl Primitive {
    /// The vector in D(op(x₁ … xₙ)) = (op(x₁ … xₙ), v₁·∂₁op + … + vₙ·∂ₙop), given v₁ … vₙ.
    ///
    /// `None` is zero, there and here. Zeros stay symbolic, because 0 × ∞ is NaN.
    pub fn tangent<V: Vectors>(
        self,
        operands: impl IntoIterator<Item = Option<V::Vector>>,
        vectors: &mut V,
    ) -> Option<V::Vector> {
        let mut sum = None;
        for (operand, slope) in operands.into_iter().zip(self.slopes()) {
            let (Some(mut term), Slope::Product(factors)) = (operand, slope) else { continue };
            let mut negated = false;
            for factor in factors {
                match factor {
                    Factor::Negate => negated = !negated,
                    Factor::Times(formula) => {
                        let factor = vectors.formula(&formula);
                        term = vectors.scale(term, factor);
                    }
                    Factor::Over(formula) => {
                        let divisor = vectors.formula(&formula);
                        term = vectors.divide(term, divisor);
                    }
                }
            }
            sum = Some(match (sum, negated) {
                (None, false) => term,
                (None, true) => vectors.negate(term),
                (Some(sum), false) => vectors.add(sum, term),
                (Some(sum), true) => vectors.subtract(sum, term),
            });
        }
        sum
    }
}
