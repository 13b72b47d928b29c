//! A double, with a bound on how far another correct implementation's may lie from it.
//!
//! Note [Balls]
//!
//! The contract fixes `x * y + z` to the last bit. It does not fix `sin x`, the order of a `sum`, or
//! the arithmetic that finds a derivative. So a number is *exact*, and compiled code must give the
//! very same one, until it passes through one of those. From then on it has a radius, which grows
//! by running error analysis. A sum's radius follows its terms and not its value, so that it also
//! covers adding them in another order, as reverse mode does.

use std::cmp::Ordering;

/// The relative error allowed to one operation: a few hundred units in the last place.
const SLACK: f64 = 1e-13;

/// What one operation may lose to underflow.
const TINY: f64 = 1e-300;

#[derive(Clone, Copy, Debug)]
pub struct Ball {
    pub centre: f64,
    /// Infinite or NaN if nothing is known.
    pub radius: f64,
}

impl Ball {
    pub fn exact(centre: f64) -> Self {
        Self { centre, radius: 0.0 }
    }

    pub fn is_exact(self) -> bool {
        self.radius == 0.0
    }

    /// Allows for one more rounding.
    pub fn blur(self) -> Self {
        self.blur_by(self.centre)
    }

    /// Allows for one more rounding of a number as large as `size`.
    pub fn blur_by(self, size: f64) -> Self {
        Self { radius: self.radius + SLACK * size.abs() + TINY, ..self }
    }

    pub fn ends(self) -> [f64; 2] {
        if self.is_exact() {
            [self.centre; 2]
        } else {
            [self.centre - self.radius, self.centre + self.radius]
        }
    }

    pub fn admits(self, x: f64) -> bool {
        x == self.centre || (x - self.centre).abs().partial_cmp(&self.radius) != Some(Ordering::Greater)
    }

    /// A correctly rounded operation, which keeps exact operands exact.
    pub fn rounded(self, other: Self, operation: impl Fn(f64, f64) -> f64) -> Self {
        if self.is_exact() && other.is_exact() {
            Self::exact(operation(self.centre, other.centre))
        } else {
            self.approximate(other, operation)
        }
    }

    /// An operation that each implementation rounds in its own way.
    pub fn approximate(self, other: Self, operation: impl Fn(f64, f64) -> f64) -> Self {
        let centre = operation(self.centre, other.centre);
        let reach = |ends: [f64; 2]| {
            let [low, high] = ends.map(|end| (end - centre).abs());
            if low.is_nan() || high.is_nan() { f64::INFINITY } else { low.max(high) }
        };
        let mut radius = 0.0;
        if !self.is_exact() {
            radius += reach(self.ends().map(|x| operation(x, other.centre)));
        }
        if !other.is_exact() {
            radius += reach(other.ends().map(|y| operation(self.centre, y)));
        }
        Self { centre, radius }.blur()
    }

    pub fn plus(self, other: Self) -> Self {
        let sum = Self { centre: self.centre + other.centre, radius: self.radius + other.radius };
        if sum.is_exact() { sum } else { sum.blur_by(self.centre.abs() + other.centre.abs()) }
    }

    pub fn negated(self) -> Self {
        Self { centre: -self.centre, ..self }
    }

    pub fn times(self, other: Self) -> Self {
        let centre = self.centre * other.centre;
        if self.is_exact() && other.is_exact() {
            return Self::exact(centre);
        }
        let radius = self.radius * (other.centre.abs() + other.radius) + other.radius * self.centre.abs();
        Self { centre, radius }.blur()
    }
}
