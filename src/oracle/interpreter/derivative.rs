//! The derivative operators.

use super::dual::{self, Real, Tangent};
use super::value::{Head, Value};
use super::{Flow, Machine, Mode};
use crate::support::source::Span;
use crate::support::undefined::UndefinedKind;

impl<'p> Machine<'p> {
    pub(super) fn jvp(
        &mut self,
        function: &Value<'p>,
        point: &Value<'p>,
        tangent: &Value<'p>,
        site: Span,
    ) -> Flow<Value<'p>> {
        self.same_shape(point, tangent, site)?;
        let seeds = self.seeds(tangent)?;
        let (result, tag) =
            self.perturbed(Mode::Forward, function, point, &|input| vec![(0, seeds[input].clone())], site)?;
        let derivative = self.map(&result, &mut |y| coordinate(y.split(tag).1, 0))?;
        self.conclude(&result, derivative, tag, site)
    }

    pub(super) fn vjp(
        &mut self,
        function: &Value<'p>,
        point: &Value<'p>,
        cotangent: &Value<'p>,
        site: Span,
    ) -> Flow<Value<'p>> {
        let seeds = self.seeds(cotangent)?;
        let (result, tag) = self.perturbed(Mode::Reverse, function, point, &basis, site)?;
        self.same_shape(&result, cotangent, site)?;
        let gradient = combine(&self.reals(&result)?, &seeds, tag);
        let derivative = self.spread(point, &gradient)?;
        self.conclude(&result, derivative, tag, site)
    }

    pub(super) fn jacobian(
        &mut self,
        mode: Mode,
        function: &Value<'p>,
        point: &Value<'p>,
        site: Span,
    ) -> Flow<Value<'p>> {
        let (result, tag) = self.perturbed(mode, function, point, &basis, site)?;
        let derivative = self.rows(&result, point, tag)?;
        self.conclude(&result, derivative, tag, site)
    }

    fn seeds(&mut self, seed: &Value<'p>) -> Flow<Vec<Real>> {
        let seeds = self.reals(seed)?;
        seeds.iter().map(|seed| self.weigh(seed).map(|()| seed.blur())).collect()
    }

    /// The result of `function` when each real of `point` has its `tangent`, and the tag of those.
    fn perturbed(
        &mut self,
        mode: Mode,
        function: &Value<'p>,
        point: &Value<'p>,
        tangent: &dyn Fn(usize) -> Tangent,
        site: Span,
    ) -> Flow<(Value<'p>, usize)> {
        self.modes.push(mode);
        self.census.nests.insert(self.modes.clone());
        let (tag, mut inputs) = (self.modes.len(), 0..);
        let argument =
            self.map(point, &mut |x| Real::dual(tag, x.clone(), tangent(inputs.next().unwrap())))?;
        let result = self.isolated(function, argument, site)?;
        self.modes.pop();
        Ok((result, tag))
    }

    /// `shape`, with the coordinates of `tangent` for its reals.
    fn spread(&mut self, shape: &Value<'p>, tangent: &[(usize, Real)]) -> Flow<Value<'p>> {
        let mut directions = 0..;
        self.map(shape, &mut |_| coordinate(tangent, directions.next().unwrap()))
    }

    fn rows(&mut self, result: &Value<'p>, shape: &Value<'p>, tag: usize) -> Flow<Value<'p>> {
        let rows =
            self.reals(result)?.iter().map(|y| self.spread(shape, y.split(tag).1)).collect::<Flow<_>>()?;
        Ok(self.make(Head::Array, rows))
    }

    /// The pair of a value and its derivative, which must be finite.
    fn conclude(
        &mut self,
        result: &Value<'p>,
        derivative: Value<'p>,
        tag: usize,
        site: Span,
    ) -> Flow<Value<'p>> {
        let reals = self.reals(&derivative)?;
        reals.iter().try_for_each(|real| self.weigh(real))?;
        if reals.iter().any(|real| !real.ball().centre.is_finite()) {
            return self.undefined(UndefinedKind::Overflow, site);
        }
        let value = self.map(result, &mut |y| y.split(tag).0.clone())?;
        Ok(self.make(Head::Tuple, vec![value, derivative]))
    }

    /// A call that, under a derivative, may write only to what it makes. That is all of `checkpoint`.
    pub(super) fn isolated(
        &mut self,
        function: &Value<'p>,
        argument: Value<'p>,
        site: Span,
    ) -> Flow<Value<'p>> {
        let outer = self.region;
        if !self.modes.is_empty() {
            self.clock += 2;
            self.region = self.clock;
        }
        let result = self.apply(function.clone(), argument, site);
        self.region = outer;
        result
    }

    pub(super) fn stop_gradient(&mut self, value: &Value<'p>) -> Flow<Value<'p>> {
        self.notes.is_not_the_derivative |= self.reals(value)?.iter().any(|x| x.tag() > 0);
        self.map(value, &mut |x| Real::Fixed(x.ball()))
    }

    pub(super) fn with_gradient(
        &mut self,
        function: &Value<'p>,
        gradient: &Value<'p>,
        point: &Value<'p>,
        site: Span,
    ) -> Flow<Real> {
        let inputs = self.reals(point)?;
        let tag = inputs.iter().map(Real::tag).max().unwrap_or(0);
        if tag == 0 {
            return Ok(self.isolated(function, point.clone(), site)?.real().clone());
        }
        self.notes.is_not_the_derivative = true;
        let point = self.map(point, &mut |x| x.split(tag).0.clone())?;
        let value = self.with_gradient(function, gradient, &point, site)?;
        let slopes = self.isolated(gradient, point.clone(), site)?;
        self.same_shape(&point, &slopes, site)?;
        let result = Real::dual(tag, value, combine(&inputs, &self.reals(&slopes)?, tag));
        self.weigh(&result)?;
        Ok(result)
    }

    fn same_shape(&mut self, value: &Value<'p>, tangent: &Value<'p>, site: Span) -> Flow<()> {
        let (Value::Object(value), Value::Object(tangent)) = (value, tangent) else { return Ok(()) };
        let (ours, theirs) = (value.fields.borrow(), tangent.fields.borrow());
        if value.head != tangent.head || ours.len() != theirs.len() {
            return self.undefined(UndefinedKind::Shape, site);
        }
        let mut pairs = ours.iter().zip(theirs.iter());
        pairs.try_for_each(|(value, tangent)| self.nested(|this| this.same_shape(value, tangent, site)))
    }
}

/// The sum of the tangents of `reals`, each times its weight.
fn combine(reals: &[Real], weights: &[Real], tag: usize) -> Tangent {
    let terms =
        reals.iter().zip(weights).map(|(real, weight)| dual::scale(real.split(tag).1, |t| t * weight));
    terms.fold(Vec::new(), dual::add)
}

fn coordinate(tangent: &[(usize, Real)], direction: usize) -> Real {
    let found = tangent.binary_search_by_key(&direction, |entry| entry.0);
    found.map_or_else(|_| Real::from(0.0).blur(), |at| tangent[at].1.clone())
}

fn basis(direction: usize) -> Tangent {
    vec![(direction, Real::from(1.0).blur())]
}
