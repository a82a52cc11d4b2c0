//! Tells when variables head for infinity, while f either levels off or falls without limit.
//!
//! The point is noted whenever the count of iterations doubles. Every test compares the run with
//! itself, so none depends on units.

use talweg_ad::Error;
use talweg_ad::internal::check::all_finite;
use talweg_linalg::vector::{add_scaled, dot};

use super::runaways::Runaways;
use crate::optimality::SHORT;
use crate::problem::Point;
use crate::subproblem::Context;

/// The first iteration at which the course is judged, from those at a half and a quarter of it.
const FIRST_JUDGED: usize = 8;
/// From this iteration, slow gains count against a run by themselves.
pub(super) const LONG_DRIFT: usize = 16 * FIRST_JUDGED;
/// A variable runs away if it goes at least this share as far, in one interval, as in the one before.
/// One that converges, at any linear rate, soon does not.
const KEEPS_PACE: f64 = 0.9;
/// f has levelled off once the last interval gained under this share of the whole fall.
const LEVELLED: f64 = 0.01;
/// Along a valley that bends, the last interval must also have gained under this share of |f|.
const NEGLIGIBLE_GAIN: f64 = SHORT;
/// A variable has vanished once it has shrunk by this factor, to near the rounding of its start.
const EXTREME: f64 = 1e12;
/// A logarithm falls by 1/1500 of its whole range each time its argument changes by the factor e.
const LEAST_ELASTICITY: f64 = 1.0 / 2048.0;

#[derive(Debug, Default)]
pub(super) struct Drift {
    /// The last two points noted, the older first, and when the next is due.
    notes: [(Vec<f64>, f64); 2],
    next: usize,
    direction: Vec<f64>,
    trial: Point,
    pub prompt: Runaways,
}

impl Drift {
    /// Reserves its memory now, so that no iteration allocates.
    pub fn begin(&mut self, start: &Point) {
        let [(older, _), (newer, _)] = &mut self.notes;
        for buffer in [
            older,
            newer,
            &mut self.direction,
            &mut self.trial.x,
            &mut self.trial.gradient,
        ] {
            buffer.clear();
            buffer.reserve(start.x.len());
        }
        self.prompt.forget();
        self.next = FIRST_JUDGED / 4;
    }

    /// The values of f that it remembers.
    pub fn values(&mut self) -> [&mut f64; 2] {
        self.notes.each_mut().map(|(_, value)| value)
    }

    #[inline]
    pub fn is_due(&self, iteration: usize) -> bool {
        iteration >= self.next
    }

    pub fn note(&mut self, iteration: usize, point: &Point) {
        self.notes.swap(0, 1);
        self.notes[1].0.clone_from(&point.x);
        (self.notes[1].1, self.next) = (point.value, iteration.saturating_mul(2));
    }

    /// The falls in f over the last two intervals and the whole run, once there are two.
    fn falls(&self, context: &Context<'_>, point: &Point) -> Option<[f64; 3]> {
        let [(older, before), (_, last)] = &self.notes;
        (!older.is_empty()).then(|| {
            [
                before - last,
                last - point.value,
                context.scales.start_value - point.value,
            ]
        })
    }

    /// Whether the second half of the run gained as much as the first.
    pub fn is_plunging(&self, context: &Context<'_>, point: &Point) -> bool {
        self.falls(context, point)
            .is_some_and(|[_, last, whole]| whole > 0.0 && last >= 0.5 * KEEPS_PACE * whole)
    }

    fn runs_away(&self, context: &Context<'_>, point: &Point, i: usize) -> bool {
        let (x, start) = (point.x[i], context.scales.start[i]);
        let (before, last) = (
            self.notes[1].0[i] - self.notes[0].0[i],
            x - self.notes[1].0[i],
        );
        last / before >= KEEPS_PACE
            && last / (x - start) > LEVELLED
            && context
                .bounds
                .is_none_or(|bounds| bounds.ahead(i, last).is_infinite())
    }

    pub fn runaways(&self, context: &Context<'_>, point: &Point) -> Vec<usize> {
        (0..point.x.len())
            .filter(|&i| self.runs_away(context, point, i))
            .collect()
    }

    /// Whether some variable runs away while the gains in f fade.
    pub fn is_fading(&self, context: &Context<'_>, point: &Point) -> bool {
        self.falls(context, point)
            .is_some_and(|[before, last, whole]| last < before && last <= LEVELLED * whole)
            && (0..point.x.len()).any(|i| self.runs_away(context, point, i))
    }

    /// Whether the run drifts: its gains fade, and either f never turns up again along the way that
    /// the runaways go, or they have outgrown their starts and gain next to nothing by it.
    pub fn levels_off(&mut self, context: &mut Context<'_>, point: &Point) -> Result<bool, Error> {
        if !self.is_fading(context, point) {
            return Ok(false);
        }
        self.direction.clear();
        for i in 0..point.x.len() {
            let runs_away = self.runs_away(context, point, i);
            self.direction
                .push(f64::from(runs_away) * (point.x[i] - self.notes[1].0[i]));
        }
        let has_outgrown = |i: usize| {
            let start = context.scales.start[i];
            self.direction[i] != 0.0 && start != 0.0 && point.x[i].abs() * LEVELLED > start.abs()
        };
        let is_spent = self.notes[1].1 - point.value
            <= NEGLIGIBLE_GAIN
                * point
                    .value
                    .abs()
                    .min(context.scales.start_value - point.value);
        Ok(
            (is_spent && context.iteration >= LONG_DRIFT && (0..point.x.len()).any(has_outgrown))
                || self.never_turns(context, point)?,
        )
    }

    /// Whether the slope along the direction stays negative, at doubling distances, until it vanishes.
    fn never_turns(&mut self, context: &mut Context<'_>, point: &Point) -> Result<bool, Error> {
        let trial = &mut self.trial;
        trial.x.clone_from(&point.x);
        trial.gradient.clone_from(&point.gradient);
        for doublings in 0..f64::MAX_EXP {
            add_scaled(
                &mut trial.x,
                &point.x,
                2.0_f64.powi(doublings),
                &self.direction,
            );
            if !all_finite(&trial.x) {
                break;
            }
            let value = context.function.value(&trial.x)?;
            if !(value <= self.notes[1].1) {
                return Ok(false);
            }
            let slope = match point.residuals.is_empty() {
                true => {
                    context.function.gradient(&trial.x, &mut trial.gradient)?;
                    dot(&trial.gradient, &self.direction)
                }
                false => context.function.slope(&trial.x, &self.direction)?.1,
            };
            if !(slope < 0.0) {
                // While f shrinks by large factors, what is left of it may be next to fall.
                let is_settled = value == 0.0 || self.notes[1].1 - point.value < point.value.abs();
                return Ok(slope == 0.0 && doublings > 0 && is_settled);
            }
        }
        Ok(true)
    }

    /// If f falls without limit, the variables by which it does. A sum of squares never does.
    pub fn unbounded_variables(
        &mut self,
        context: &mut Context<'_>,
        point: &Point,
    ) -> Result<Option<Vec<usize>>, Error> {
        let (scales, fall) = (context.scales, context.scales.start_value - point.value);
        if !point.residuals.is_empty() || !(fall > 0.0) {
            return Ok(None);
        }
        // The run has reached the end of the doubles, at zero or at infinity, and f still falls by as
        // much for each factor e, as a likelihood does when its σ vanishes.
        let variables = || 0..point.x.len();
        let elasticity = |variables: &[usize]| {
            variables
                .iter()
                .map(|&i| point.x[i] * point.gradient[i] / fall)
                .sum::<f64>()
        };
        let vanished =
            Vec::from_iter(variables().filter(|&i| point.x[i].abs() * EXTREME < scales.range(i)));
        if elasticity(&vanished) > LEAST_ELASTICITY {
            return Ok(Some(vanished));
        }
        let huge =
            Vec::from_iter(variables().filter(|&i| point.x[i].abs() > f64::MAX.sqrt().sqrt()));
        if elasticity(&huge) < -LEAST_ELASTICITY && fall > f64::MAX.sqrt() {
            return Ok(Some(huge));
        }
        let has_moved = |&i: &usize| point.x[i] != scales.start[i];
        Ok(self
            .falls_for_ever(context, point)?
            .then(|| (0..point.x.len()).filter(has_moved).collect()))
    }

    /// Whether f falls by no less for each factor 100 along the line from the start through `point`,
    /// until it or the variables overflow.
    fn falls_for_ever(&mut self, context: &mut Context<'_>, point: &Point) -> Result<bool, Error> {
        const FACTOR: f64 = 100.0;
        let trial = &mut self.trial.x;
        trial.clone_from(&point.x);
        let (mut value, mut last_fall) = (point.value, 0.0);
        let slope = dot(&point.gradient, &point.x) - dot(&point.gradient, &context.scales.start);
        for factor in (-1..)
            .filter(|&power| power != 0)
            .map(|power| FACTOR.powi(power))
        {
            for (i, (trial, &start)) in trial.iter_mut().zip(&context.scales.start).enumerate() {
                *trial = if point.x[i] == start {
                    start
                } else {
                    context.clamp(i, start + factor * (point.x[i] - start))
                };
            }
            if !all_finite(trial) {
                return Ok(last_fall > 0.0);
            }
            let further = context.function.value(trial)?;
            let fall = (value - further) * (factor - 1.0).signum();
            if further == f64::NEG_INFINITY || (further.is_nan() && last_fall > f64::MAX.sqrt()) {
                // From a level point, that is the logarithm of an underflow.
                return Ok(
                    !(-slope < LEAST_ELASTICITY * (context.scales.start_value - point.value))
                );
            }
            if !(fall > 0.0 && fall >= KEEPS_PACE * last_fall) {
                return Ok(false);
            }
            (value, last_fall) = (value.min(further), fall);
        }
        Ok(false)
    }
}
