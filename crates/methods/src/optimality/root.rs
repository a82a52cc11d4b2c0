//! A root is a minimum of the residuals' norm at which each residual vanishes, to its own rounding.

use talweg_ad::Error;

use super::thresholds::{CLEAR, MEASURABLE, MODERATE, PROBE, SHORT};
use super::{Check, Examination, Obstacle, Verdict};
use crate::problem::{Point, Tolerance, lone_variable};
use crate::subproblem::Context;

/// Whether no residual is larger than a tolerance that the user set, which needs no other evidence.
pub(super) fn is_within_tolerance(context: &Context<'_>, point: &Point) -> bool {
    matches!(context.scales.tolerance, Tolerance::Residual(largest)
        if largest > 0.0 && point.residuals.iter().all(|r| r.abs() <= largest))
}

/// The verdict on a point that has been shown to be a root.
pub(super) fn found_at(point: &Point) -> Verdict {
    let to_precision = point.residuals.iter().any(|&r| r != 0.0);
    Verdict::Minimum { to_precision }
}

impl Check {
    /// Tests for a minimum with each residual multiplied by its factor.
    pub(super) fn test_balanced(
        &mut self,
        context: &mut Context<'_>,
        point: &Point,
        factors: Vec<f64>,
    ) -> Result<Verdict, Error> {
        let mut balanced = point.clone();
        context.scale_rows(factors);
        let is_finite = context.evaluate(&mut balanced);
        let verdict = is_finite.and_then(|_| self.at(context, &balanced).test_minimum());
        context.scale_rows(Vec::new());
        self.rounding.forget();
        if matches!(verdict, Ok(Verdict::Refuted(_))) {
            context.evaluate(&mut self.trial)?;
        }
        // Balancing magnifies far tails, and a regular minimum does not need it.
        if matches!(verdict, Ok(Verdict::Unconfirmed(_))) {
            let findings = std::mem::take(&mut self.findings);
            match self.at(context, point).test_minimum()? {
                Verdict::CONVERGED if !self.findings.singular => return Ok(Verdict::CONVERGED),
                _ => self.findings = findings,
            }
        }
        verdict
    }
}

impl Examination<'_, '_> {
    /// Whether each residual is within what rounding the variables does to it. The Gauss–Newton model
    /// must be at the point.
    pub fn residuals_vanish(&mut self) -> bool {
        (self.context.gauss_newton).vanishes(self.point, |_| 0.0, MEASURABLE)
    }

    /// Whether a lone residual changes sign within the rounding of its variable, or meets zero or the
    /// domain's edge there, and at least doubles further out on each side that is in the domain. No pole,
    /// jump or underflow does that, and a root of infinite slope does.
    pub fn is_bracketed_root(&mut self) -> Result<bool, Error> {
        let point = self.point;
        let variable = lone_variable(self.context.bounds, point.x.len());
        let (&[residual], Some(j)) = (&point.residuals[..], variable) else {
            return Ok(false);
        };
        self.direction.fill(0.0);
        self.direction[j] = self
            .context
            .scales
            .resolution(j, point.x[j])
            .max(f64::MIN_POSITIVE);
        let mut neighbours = Vec::new();
        for side in [1.0, -1.0] {
            let mut sample = |factor: f64| {
                self.place_trial(side * factor);
                let is_inside =
                    self.trial.x != point.x && self.context.function.evaluate_value(self.trial)?;
                Ok::<_, Error>(is_inside.then(|| self.trial.residuals[0]))
            };
            match (sample(1.0)?, sample(CLEAR)?) {
                (Some(near), Some(far)) if near != 0.0 && far / near > 2.0 => neighbours.push(near),
                (None, None) => {}
                _ => return Ok(false),
            }
        }
        Ok(match neighbours[..] {
            [a, b] => a.signum() != b.signum() || residual == 0.0,
            [inner] => residual.abs() < inner.abs(),
            _ => false,
        })
    }

    /// Residuals that all vanish do so at any scale, and the rounding of a large one would hide a small
    /// one. If their scales are unlike, these factors balance them. A row that is small only because it
    /// has levelled off keeps the scale of its rounding.
    pub fn balancing_factors(&mut self) -> Result<Option<Vec<f64>>, Error> {
        if self.point.residuals.is_empty() {
            return Ok(None);
        }
        self.context.linearise(self.point)?;
        let scales = self.context.scales;
        if !self.residuals_vanish()
            || self
                .context
                .gauss_newton
                .balancing_factors(scales, &[])
                .is_none()
        {
            return Ok(None);
        }
        let mut errors = vec![0.0; self.point.residuals.len()];
        if let Some(mut problem) = self.context.function.residuals() {
            problem.rounding_errors(&self.point.x, &mut errors)?;
        }
        Ok(self.context.gauss_newton.balancing_factors(scales, &errors))
    }

    /// Under [`Tolerance::Residual`], lets a minimum stand only if it is a root.
    pub fn test_root(&mut self, verdict: Verdict) -> Result<Verdict, Error> {
        let point = self.point;
        if point.residuals.is_empty()
            || matches!(verdict, Verdict::NotStationary | Verdict::Refuted(_))
        {
            return Ok(verdict);
        }
        // A fit's statistics need this too.
        self.context.linearise(point)?;
        let (Tolerance::Residual(largest), Verdict::Minimum { .. }) =
            (self.context.scales.tolerance, verdict)
        else {
            return Ok(verdict);
        };
        if !self.residuals_vanish() {
            self.measure_rounding()?;
            let mut rows = point.residuals.iter().zip(&self.rounding.errors);
            if rows.any(|(r, error)| r.abs() > largest.max(MEASURABLE * error)) {
                return Ok(Verdict::Unconfirmed(Obstacle::NoRoot));
            }
        }
        Ok(match self.residuals_stand_out()? {
            true => found_at(point),
            false => Verdict::Unconfirmed(Obstacle::IllConditioned),
        })
    }

    /// Whether each residual is measurably larger at some point near by. Where one digit of x spans a
    /// whole period, rounding would otherwise excuse even 2 + cos x.
    fn residuals_stand_out(&mut self) -> Result<bool, Error> {
        let point = self.point;
        let mut doubtful: Vec<usize> = (0..point.residuals.len())
            .filter(|&i| point.residuals[i] != 0.0)
            .collect();
        self.aim_at_random(|e, j| e.context.scales.unit(j, point.x[j]));
        for share in [SHORT, -SHORT, MODERATE, -MODERATE, PROBE, 1.0] {
            if !doubtful.is_empty() {
                self.place_trial(share);
                self.context.function.evaluate_value(self.trial)?;
                doubtful.retain(|&i| {
                    !(self.trial.residuals[i].abs() > MEASURABLE * point.residuals[i].abs())
                });
            }
        }
        Ok(doubtful.is_empty())
    }
}
