//! Steps for large sparse problems, where each value of λ costs a factorisation.
//!
//! So λ is not fitted to a radius. It is carried from step to step, as Marquardt (1963) did, and changes by how
//! well the model held. It is zero until a step fails. A step that goes a little too far is shortened along its
//! own path, which needs no new factor.

use talweg_ad::Error;
use talweg_linalg::vector::{blend, dot, norm2, scale};

use super::{FAST, ROUGH_NEWTON, Trial, TrustRadius};
use crate::subproblem::ACCEPTABLE;

/// The damping after the first failure, as a share of the diagonal of JᵀJ.
const FIRST: f64 = 1e-4;
/// A smaller one is lost in the rounding of the factor, and with a larger one the step is the gradient's.
const USEFUL: std::ops::Range<f64> = 1e-13..1e6;
/// The least and the greatest factor by which a good step lowers it.
const FALL: (f64, f64) = (0.01, 1.0 / 3.0);
/// The factors by which a poor step raises it, and one that fails at any length.
const RISE: (f64, f64) = (2.0, 16.0);
/// No step is shortened or lengthened by more than these factors.
const SHORTEST: f64 = 0.2;
const LONGEST: f64 = 64.0;
/// Along a parabola, a step that gains this many times its prediction has gone under half of the way. That is
/// usual under a robust loss, whose curvature the model overstates.
const UNDERSHOT: f64 = 1.5;
/// The last steps aim to leave this share of the residuals' norm, and at least the second share of their own length.
const POLISHED: (f64, f64) = (1e-14, 1e-5);
/// A step that moves the residuals by under this share of their errors only trades one rounding for another. The
/// check takes it if it is real after all.
const NOISE: f64 = 0.5;
/// While the damping falls, a step that gains more than this is limited by it, and not by the second
/// derivatives that Gauss–Newton leaves out.
pub(super) const DAMPED_NEWTON_GAIN: f64 = 1e-8;

impl TrustRadius {
    /// Looks for a lower point, and tells whether it found one. `None` if it cannot tell, and leaves the step to
    /// [`step`](Self::step).
    pub(super) fn damped_step(&mut self, trial: &mut Trial<'_, '_>) -> Result<Option<bool>, Error> {
        self.update_scales(trial);
        let (mut last_gain, mut rise) = (self.last_gain.take(), RISE.1);
        while self.lambda < USEFUL.end {
            trial.begin_step();
            trial.context.function.meter().check_time()?;
            self.solve_damped(trial.context.gauss_newton, &mut trial.step.u)?;
            trial.step.confine(trial.context.gauss_newton)?;
            let mut gain = trial.step.predict(trial.context.gauss_newton);
            if trial.is_negligible(gain) {
                return Ok((self.lambda == 0.0 && !trial.step.reaches_bound).then_some(false));
            }
            let is_fast =
                self.lambda == 0.0 && last_gain.take().is_some_and(|last| gain < FAST * last);
            let bend = match self.accelerates && !is_fast {
                true => self.use_curvature(trial, &mut gain)?,
                false => None,
            };
            let bend = bend.map(|bend| bend / self.length(&trial.step.u));
            if let Some((ratio, share)) = self.search_path(trial, gain, bend)? {
                // The better the model held, and the straighter the path, the faster the damping falls.
                let error = (4.0 * (1.0 - ratio).abs()).max(0.5 * bend.unwrap_or(0.0));
                self.lambda *= match ratio {
                    _ if share < 1.0 || ratio < 0.25 => RISE.0,
                    ..0.75 => 1.0,
                    _ => error.clamp(FALL.0, FALL.1),
                };
                if self.lambda > 0.0 && self.lambda < USEFUL.start {
                    (self.lambda, self.was_damped) = (0.0, true);
                }
                self.last_gain = Some(gain).filter(|_| share == 1.0 && ratio > 0.75);
                return Ok(Some(true));
            }
            if trial.hides(gain) {
                break;
            }
            self.lambda = match self.lambda {
                0.0 if !self.was_damped => FIRST,
                lambda => rise * lambda.max(USEFUL.start),
            };
            rise *= RISE.0;
        }
        Ok(None)
    }

    /// [`Trial::polish`]. On a large problem it takes Newton's step, since a product with the Hessian gains as many
    /// digits as a whole iteration of Gauss–Newton, for a fraction of the work.
    pub(super) fn polish(
        &mut self,
        trial: &mut Trial<'_, '_>,
        last_length: &mut f64,
    ) -> Result<bool, Error> {
        let Some(gain) = trial.find_polishing_step(last_length)? else {
            return Ok(false);
        };
        let model = &mut *trial.context.gauss_newton;
        if model.is_large() && gain.sqrt() <= NOISE * norm2(model.errors()) {
            return Ok(false);
        }
        let tolerance = (POLISHED.0 / gain.sqrt()).max(POLISHED.1);
        if self.accelerates && trial.context.gauss_newton.is_large() && tolerance < ROUGH_NEWTON {
            self.take_newton_step(trial, tolerance)?;
        }
        trial.take_polishing_step()
    }

    /// Tries points tu + ½t²a on the step's path, where the acceleration a is `bend` times as long as u. Returns
    /// the decrease over its prediction, and t, for the point that it takes.
    fn search_path(
        &mut self,
        trial: &mut Trial<'_, '_>,
        gain: f64,
        bend: Option<f64>,
    ) -> Result<Option<(f64, f64)>, Error> {
        let squares = dot(&trial.step.image, &trial.step.image).min(gain);
        self.velocity.clone_from(&trial.step.u);
        let mut share = bend.map_or(1.0, |bend| bend.recip().min(1.0));
        while share >= SHORTEST {
            let Some(decrease) = self.try_share(trial, share, bend.is_some())? else {
                break;
            };
            let ratio = decrease / (share * (gain + (1.0 - share) * squares));
            if share == 1.0 && ratio > UNDERSHOT && !trial.hides(gain) {
                self.lengthen(trial, decrease, bend.is_some())?;
            }
            if ratio > ACCEPTABLE && trial.accept()? {
                return Ok(Some((ratio, share)));
            }
            share *= 0.5;
        }
        Ok(None)
    }

    /// Leaves the trial at the lowest of t = 1, 2, 4, …, given the `decrease` at the first.
    fn lengthen(
        &mut self,
        trial: &mut Trial<'_, '_>,
        mut decrease: f64,
        bends: bool,
    ) -> Result<(), Error> {
        let mut share = 1.0;
        while share < LONGEST {
            match self.try_share(trial, 2.0 * share, bends)? {
                Some(further) if further > decrease => (share, decrease) = (2.0 * share, further),
                _ => return self.try_share(trial, share, bends).map(drop),
            }
        }
        Ok(())
    }

    /// Evaluates the point at t = `share`, and returns the decrease as [`Trial::try_step`] does.
    fn try_share(
        &self,
        trial: &mut Trial<'_, '_>,
        share: f64,
        bends: bool,
    ) -> Result<Option<f64>, Error> {
        trial.step.u.copy_from_slice(&self.velocity);
        match bends {
            true => blend(&mut trial.step.u, 0.5 * share * share, &self.scratch, share),
            false => scale(&mut trial.step.u, share),
        }
        trial.try_step(1.0)
    }
}
