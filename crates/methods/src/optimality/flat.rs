//! The variables whose row of the Hessian is zero. Each is unused, or responds to a displacement as in
//! x⁴, or is lost: the function uses it, but it has no effect here.

use talweg_ad::Error;
use talweg_ad::internal::Dependence;

use super::floor::Floor;
use super::thresholds::{CLEAR, FINE_GROWTH, GROWTH, LEAST, MODERATE, SHORT, WIDEST_RATIO};
use super::{Examination, Refutation};

impl Examination<'_, '_> {
    /// Returns the lost variables, and leaves free only the variables that have an effect.
    pub fn find_lost_variables(&mut self, is_free: &mut [bool]) -> Result<Vec<usize>, Error> {
        let level = self.least_response()?;
        let is_flat: Vec<bool> = self
            .variables()
            .map(|i| is_free[i] && !self.is_curved(i))
            .collect();
        let is_weak =
            |i: usize| is_flat[i] || (is_free[i] && self.weight(i) * self.units[i].powi(2) < level);
        let is_weak: Vec<bool> = self.variables().map(is_weak).collect();
        let mut lost = Vec::new();
        for i in self.variables() {
            if self.is_from_values()
                && is_free[i]
                && !is_weak[i]
                && !self.values_show_curvature(i, level)?
            {
                lost.push(i);
                is_free[i] = false;
            }
        }
        if !is_weak.contains(&true) {
            return Ok(lost);
        }
        let graph = self.context.graph(self.point)?;
        let dependence = graph.map(|graph| graph.dependence(&|i| !is_free[i]));
        let ahead = self.find_responses(&is_weak, 1.0, level)?;
        let behind = self.find_responses(&is_weak, -1.0, level)?;
        let is_silent = |i: usize| is_flat[i] && ahead[i].is_none() && behind[i].is_none();
        let responds_far_off = dependence.is_none() && self.responds_far_off(is_silent)?;

        for i in self.variables().filter(|&i| is_weak[i]) {
            let is_used = match &dependence {
                Some(dependence) => dependence[i] != Dependence::Unused,
                None => responds_far_off || self.travel(i).is_some(),
            };
            match (ahead[i], behind[i]) {
                (Some(ahead), Some(behind))
                    if self.has_no_scale(i) || ahead.min(behind) > self.units[i] =>
                {
                    self.units[i] = ahead.max(behind) / SHORT;
                }
                (Some(_), Some(_)) => {}
                _ if !is_flat[i] => {}
                (None, None) if !is_used => is_free[i] = false,
                _ => lost.push(i),
            }
        }
        lost.iter().for_each(|&i| is_free[i] = false);
        // A function that responds to nothing is on a plateau, whatever its trace says.
        if is_flat.iter().all(|&is_flat| is_flat) && !is_free.contains(&true) && lost.is_empty() {
            lost.extend(self.variables());
        }
        Ok(lost)
    }

    /// Whether f changes to both sides of variable `i`, as its estimated curvature says. On a plateau,
    /// differences widen their step until they reach its edge.
    fn values_show_curvature(&mut self, i: usize, level: f64) -> Result<bool, Error> {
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
    fn responds_far_off(&mut self, is_moved: impl Fn(usize) -> bool) -> Result<bool, Error> {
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

    fn has_no_scale(&self, i: usize) -> bool {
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
        Ok(match self.try_along(1.0)? {
            true => self
                .variables()
                .map(|i| response(self, i))
                .fold(level, f64::max),
            false => level,
        })
    }

    /// The change in the slope of variable `i` at the trial, times its displacement.
    fn response(&self, i: usize) -> f64 {
        ((self.trial.gradient[i] - self.point.gradient[i]) * self.direction[i]).abs()
    }

    /// The displacements at which to look for a response: up to one unit, but further for a variable
    /// that has no scale or may be zero.
    fn search_range(&self, i: usize) -> (f64, f64) {
        let (unit, own) = (self.units[i], self.context.scales.unit(i, self.point.x[i]));
        let least = (LEAST * own).max(unit / WIDEST_RATIO);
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

    /// Looks for a lower point by shrinking the lost variables, since most plateaus come from variables
    /// that are too large; and then at random, at every magnitude.
    pub fn leave_plateau(&mut self, lost: &[usize]) -> Result<Option<Refutation>, Error> {
        if lost.is_empty() {
            return Ok(None);
        }
        let mut is_lost = vec![false; self.point.x.len()];
        lost.iter().for_each(|&i| is_lost[i] = true);

        let shrunk = [0.5, 0.25, 0.125]
            .into_iter()
            .chain(powers(GROWTH.recip(), GROWTH.recip()));
        for share in shrunk.take_while(|&share| share > LEAST) {
            self.direction.fill(0.0);
            lost.iter()
                .for_each(|&i| self.direction[i] = -self.point.x[i]);
            if let Some(refutation) = self.refutation_at(1.0 - share)? {
                return Ok(Some(refutation));
            }
        }
        for share in powers(GROWTH.recip(), GROWTH).take_while(|&share| share < WIDEST_RATIO) {
            for side in [1.0, -1.0] {
                self.aim_at_random(|e, i| side * f64::from(is_lost[i]) * e.units[i]);
                if let Some(refutation) = self.refutation_at(share)? {
                    return Ok(Some(refutation));
                }
            }
        }
        Ok(None)
    }

    /// The way downhill with its part along the softest directions, which Newton's step leaves out. It
    /// is one unit long, or zero.
    pub fn soft_slope(&mut self) -> Result<Vec<f64>, Error> {
        let mut way: Vec<f64> = self.point.gradient.iter().map(|slope| -slope).collect();
        let is_solved = self.newton.solve(self.context, &mut way, f64::INFINITY)?;
        let length = self.length(&way);
        way.iter_mut().for_each(|way| {
            *way = if is_solved && length.is_normal() {
                *way / length
            } else {
                0.0
            }
        });
        Ok(way)
    }

    /// Looks for a slope too faint for Newton's step, by descents from points that lie `downhill`.
    pub fn follow_slope(&mut self, downhill: &[f64]) -> Result<Option<Refutation>, Error> {
        for share in [SHORT, MODERATE] {
            self.direction.copy_from_slice(downhill);
            if let Some(refutation) = self.refutation_at(share)? {
                return Ok(Some(refutation));
            }
        }
        Ok(None)
    }

    /// Looks for a saddle of higher order. All variables are displaced at once: in a descent from there,
    /// the directions that rise come back, and any that falls runs on.
    pub fn leave_saddle(&mut self, is_free: &[bool]) -> Result<Option<Refutation>, Error> {
        for share in [SHORT, MODERATE] {
            for side in [1.0, -1.0] {
                self.aim_at_random(|e, i| side * f64::from(is_free[i]) * e.share_of(i, share));
                if let Some(refutation) = self.refutation_at(1.0)? {
                    return Ok(Some(refutation));
                }
                if let Some(refutation) = self.follow_outward_slopes()? {
                    return Ok(Some(refutation));
                }
            }
        }
        Ok(None)
    }

    /// Keeps only the part of the direction along which slopes point away from the point. That finds one
    /// falling variable among any number that rise.
    fn follow_outward_slopes(&mut self) -> Result<Option<Refutation>, Error> {
        if !self.try_along(1.0)? {
            return Ok(None);
        }
        for (change, slope) in self.direction.iter_mut().zip(&self.trial.gradient) {
            *change *= f64::from(*change * slope < 0.0);
        }
        let falls = self.try_along(1.0)? && self.rise().0 < 0.0;
        if falls {
            self.refutation_at(1.0)
        } else {
            Ok(None)
        }
    }

    fn refutation_at(&mut self, factor: f64) -> Result<Option<Refutation>, Error> {
        if !self.try_along(factor)? {
            return Ok(None);
        }
        Ok(match self.descend(&[])? {
            Floor::Lower(refutation) => Some(refutation),
            _ => None,
        })
    }
}

fn powers(first: f64, factor: f64) -> impl Iterator<Item = f64> {
    std::iter::successors(Some(first), move |x| Some(x * factor))
}
