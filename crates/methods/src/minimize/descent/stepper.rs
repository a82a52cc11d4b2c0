//! One iteration of a line-search method, with its ways out of a failed search.

use nalgebra::DMatrix;
use talweg_ad::Error;
use talweg_linalg::vector::{dot, norm_max, norm2, scale, step_within_share};
use talweg_linesearch::SearchStart;

use super::ray::Ray;
use super::{Direction, Length, Search};
use crate::problem::{Point, rounding_in};
use crate::run::{Step, Stepper};
use crate::subproblem::Context;

pub(crate) struct DescentStepper<D> {
    pub rule: D,
    pub search: Search,
    is_monotone: bool,
    direction: Vec<f64>,
    /// t·φ′(0) of the last step: the fall in f that its slope promised.
    last_promise: f64,
    /// Whether values have stopped telling points apart, so that slopes must.
    below_noise: bool,
}

impl<D: Direction + 'static> DescentStepper<D> {
    pub fn boxed(rule: D, search: &Search, dimension: usize) -> Result<Box<dyn Stepper>, Error> {
        Ok(Box::new(Self::new(rule, search, dimension)?))
    }
}

impl<D: Direction> DescentStepper<D> {
    pub fn new(rule: D, search: &Search, dimension: usize) -> Result<Self, Error> {
        search.get().validate()?;
        Ok(Self {
            rule,
            search: search.clone(),
            is_monotone: search.get().is_monotone(),
            direction: vec![0.0; dimension],
            last_promise: 0.0,
            below_noise: false,
        })
    }

    /// One search along the rule's direction, with no second try.
    #[inline]
    pub fn attempt(
        &mut self,
        context: &mut Context<'_>,
        current: &Point,
        next: &mut Point,
    ) -> Result<Step, Error> {
        let length = self.rule.direction(context, current, &mut self.direction)?;
        self.follow(context, current, next, length)
    }

    /// Searches along the direction that is stored.
    #[inline(always)]
    fn follow(
        &mut self,
        context: &mut Context<'_>,
        current: &Point,
        next: &mut Point,
        mut length: Length,
    ) -> Result<Step, Error> {
        let monotone = self.is_monotone;
        let mut slope = dot(&current.gradient, &self.direction);
        if monotone && !slope.is_normal() {
            // The product may have left the range of doubles although its factors have not.
            let size = norm_max(&self.direction);
            if !size.is_normal() {
                return Ok(Step::Stalled);
            }
            scale(&mut self.direction, 1.0 / size);
            (slope, length) = (dot(&current.gradient, &self.direction), Length::Arbitrary);
        }
        if monotone && !(slope < 0.0 && slope.is_finite()) {
            return Ok(Step::Stalled);
        }
        let mut start = self.search_start(context, current, slope, length);
        let mut step = self.search_once(context, current, next, &start, monotone)?;
        if monotone && step == Step::Stalled && !self.below_noise {
            (self.below_noise, start.value) = (true, 0.0);
            step = self.search_once(context, current, next, &start, monotone)?;
        }
        // After a level step, a search by values would fail only after many trials.
        self.below_noise = step == Step::Moved
            && match self.below_noise {
                true => context.scales.may_be_noise(current, next),
                false => monotone && is_level(current, next),
            };
        Ok(step)
    }

    #[inline(always)]
    fn search_start(
        &self,
        context: &Context<'_>,
        current: &Point,
        slope: f64,
        length: Length,
    ) -> SearchStart {
        let mut start = SearchStart::new(if self.below_noise { 0.0 } else { current.value }, slope);
        start.curvature = self.rule.curvature();
        start.iteration = context.iteration;
        start.min_step = shortest_step(&current.x, &self.direction, length);
        if let Some(bounds) = context.bounds {
            start.max_step = bounds.longest_step(&current.x, &self.direction);
        }
        if length == Length::Arbitrary {
            let as_before = self.last_promise / slope;
            start.suggested_step = if as_before.is_normal() && as_before > 0.0 {
                as_before
            } else {
                // A move of unit length, unless the variables are too large to feel one.
                (1e-4 * norm_max(&current.x)).max(1.0) / norm2(&self.direction)
            };
        }
        start
    }

    #[inline(always)]
    fn search_once(
        &mut self,
        context: &mut Context<'_>,
        current: &Point,
        next: &mut Point,
        start: &SearchStart,
        monotone: bool,
    ) -> Result<Step, Error> {
        let integrates_from = self.below_noise.then_some(start.slope);

        let mut ray = Ray::new(context, current, &self.direction, next, integrates_from);
        let Some(mut step) = self.search.get().search(&mut ray, start)?.step() else {
            return Ok(Step::Stalled);
        };
        // A search that reads only values can end where the gradient is not finite.
        let mut halvings = 0;
        while !ray.settle(step)? || (halvings > 0 && ray.has_risen()) {
            if !monotone || halvings == 60 {
                return Ok(if monotone {
                    Step::Stalled
                } else {
                    Step::LeftDomain
                });
            }
            (step, halvings) = (0.5 * step, halvings + 1);
        }
        self.last_promise = step * start.slope;
        Ok(Step::moved_if(
            !is_level(current, next) || next.x != current.x,
        ))
    }

    /// After a failed search, tries again with the rule's memory cleared, and then down the gradient
    /// in the variables' own magnitudes, which reaches a variable that stiffer ones hide.
    #[cold]
    fn recover(
        &mut self,
        context: &mut Context<'_>,
        current: &Point,
        next: &mut Point,
    ) -> Result<Step, Error> {
        self.last_promise = 0.0;
        if self.rule.reset() {
            let step = self.attempt(context, current, next)?;
            if step != Step::Stalled {
                return Ok(step);
            }
        }
        for (i, direction) in self.direction.iter_mut().enumerate() {
            let (x, slope) = (current.x[i], current.gradient[i]);
            let unit = context.scales.unit(i, x);
            let held = context.binds(i, current);
            *direction = if held { 0.0 } else { -slope * unit * unit };
        }
        self.last_promise = 0.0;
        let step = self.follow(context, current, next, Length::Arbitrary)?;
        // Only a fall that can be measured is worth leaving the rule's own directions for.
        let fell = next.value < current.value - rounding_in(current.value);
        Ok(if step == Step::Moved && !fell {
            Step::Stalled
        } else {
            step
        })
    }
}

/// Whether the two values differ by no more than their rounding.
#[inline]
pub(crate) fn is_level(from: &Point, to: &Point) -> bool {
    (from.value - to.value).abs() <= rounding_in(from.value)
}

/// A step below which no variable moves. The floor only saves trials in a search that fails, so it
/// is not worth a pass over long vectors while their first entries put it far below the natural step.
#[inline(always)]
fn shortest_step(x: &[f64], direction: &[f64], length: Length) -> f64 {
    const LONG: usize = 4096;
    const SAMPLE: usize = 64;
    let of_first = |n: usize| step_within_share(&x[..n], &direction[..n], 0.5 * f64::EPSILON);
    if x.len() > LONG && length == Length::Natural && of_first(SAMPLE) < 1e-10 {
        return 0.0;
    }
    of_first(x.len())
}

impl<D: Direction> Stepper for DescentStepper<D> {
    fn describe(&self) -> String {
        [self.rule.name(), ", ", self.search.get().name()].concat()
    }

    fn step(
        &mut self,
        context: &mut Context<'_>,
        current: &Point,
        next: &mut Point,
    ) -> Result<Step, Error> {
        let mut step = self.attempt(context, current, next)?;
        if step == Step::Stalled && self.is_monotone {
            step = self.recover(context, current, next)?;
        }
        if step == Step::Moved {
            self.rule.update(current, next);
        }
        Ok(step)
    }

    fn reset(&mut self) {
        self.rule.reset();
        (self.last_promise, self.below_noise) = (0.0, false);
    }

    fn inverse_hessian(&self) -> Option<DMatrix<f64>> {
        self.rule.inverse_hessian()
    }
}
