//! How far a variable must move before f responds, where the Hessian cannot say.

use talweg_ad::Error;

use super::Examination;
use super::thresholds::{CLEAR, FINE_GROWTH, GROWTH, LEAST, WIDEST_RATIO};

impl Examination<'_, '_> {
    /// Whether f changes to both sides of variable `i`, as its estimated curvature says. On a plateau,
    /// differences widen their step until they reach its edge.
    pub fn values_show_curvature(&mut self, i: usize, level: f64) -> Result<bool, Error> {
        let first = (CLEAR * level / self.weight(i))
            .sqrt()
            .max(LEAST * self.units[i]);
        let last = GROWTH * first.max(self.units[i]);
        self.direction.fill(0.0);
        for side in [1.0, -1.0] {
            self.direction[i] = side;
            let mut responds = false;
            for length in powers(first, GROWTH).take_while(|&length| length < last) {
                self.place_trial(length);
                let change = self.context.function.value(&self.trial.x)? - self.point.value;
                responds = self.context.is_on_bound(i, self.trial.x[i]) || change.abs() > level;
                if responds {
                    break;
                }
            }
            if !responds {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Whether f changes at all when these variables are displaced, by a length of any magnitude. Without
    /// a trace, nothing else tells a variable on a plateau from one that is not used.
    pub fn responds_far_off(&mut self, is_moved: impl Fn(usize) -> bool) -> Result<bool, Error> {
        self.aim_at_random(|e, i| f64::from(is_moved(i)) * e.units[i]);
        let shares = powers(LEAST, FINE_GROWTH).take_while(|&share| share < LEAST.recip());
        for factor in shares.flat_map(|share| [share, -share]) {
            self.place_trial(factor);
            if self.trial.x != self.point.x
                && self.context.function.value(&self.trial.x)? != self.point.value
            {
                return Ok(true);
            }
        }
        Ok(false)
    }

    pub fn has_no_scale(&self, i: usize) -> bool {
        self.point.x[i] == 0.0 && self.context.scales.range(i) == 0.0
    }

    /// The change in f that counts as a response: its noise or, if more, what a change in the last digit
    /// of a unit would do. Unlike the noise, that does not vanish at the origin.
    pub fn least_response(&mut self) -> Result<f64, Error> {
        let rounding = |i: usize| self.weight(i) * (f64::EPSILON * self.units[i]).powi(2);
        let level = self
            .variables()
            .map(rounding)
            .fold(0.0, f64::max)
            .max(self.noise()?);
        self.aim_at_random(|e, i| f64::from(e.weight(i) == 0.0) * e.search_range(i).0);
        let response = |e: &Self, i: usize| e.response(i) / (CLEAR * CLEAR);
        Ok(
            match self.length(self.direction) > 0.0 && self.try_along(1.0)? {
                true => self
                    .variables()
                    .map(|i| response(self, i))
                    .fold(level, f64::max),
                false => level,
            },
        )
    }

    /// The change in the slope of variable `i` at the trial, times its displacement.
    fn response(&self, i: usize) -> f64 {
        ((self.trial.gradient[i] - self.point.gradient[i]) * self.direction[i]).abs()
    }

    /// The displacements at which to look for a response: up to one unit, but further for a variable
    /// that has no scale or may be zero.
    fn search_range(&self, i: usize) -> (f64, f64) {
        let (unit, own) = (self.units[i], self.context.scales.unit(i, self.point.x[i]));
        let least = (LEAST * own)
            .max(unit / WIDEST_RATIO)
            .max(f64::MIN_POSITIVE);
        match self.has_no_scale(i) {
            true => (WIDEST_RATIO.recip(), WIDEST_RATIO),
            false if self.context.scales.start[i] == 0.0 => (least, WIDEST_RATIO),
            false => (least, unit.max(1.0)),
        }
    }

    /// Displaces these variables ever further to one side, each until its response passes `level`, and
    /// returns those displacements.
    pub fn find_responses(
        &mut self,
        is_moved: &[bool],
        side: f64,
        level: f64,
    ) -> Result<Vec<Option<f64>>, Error> {
        let mut responses = vec![None; is_moved.len()];
        self.aim_at_random(|e, i| side * f64::from(is_moved[i]) * e.search_range(i).0);
        let mut is_growing = true;
        while std::mem::take(&mut is_growing) && self.try_along(1.0)? {
            for i in self.variables().filter(|&i| is_moved[i]) {
                let length = self.direction[i].abs();
                if responses[i].is_none() && self.response(i) > level {
                    responses[i] = Some(length);
                } else if responses[i].is_none() && length < self.search_range(i).1 {
                    self.direction[i] *= GROWTH;
                    is_growing = true;
                }
            }
        }
        Ok(responses)
    }
}

/// A `first` that has underflowed to zero grows too.
pub(super) fn powers(first: f64, factor: f64) -> impl Iterator<Item = f64> {
    std::iter::successors(Some(first.max(f64::MIN_POSITIVE)), move |x| {
        Some(x * factor)
    })
}
