//! Steps for large sparse problems, where each value of λ costs a factorisation.
//!
//! So λ is not fitted to a radius. It is carried from step to step, as Marquardt (1963) did, and changes by how
//! well the model held. It is zero until a step fails. A step that goes a little too far is shortened along its
//! own path, which needs no new factor.

use talweg_ad::Error;
use talweg_linalg::vector::{blend, dot, scale};

use super::{FAST, Trial, TrustRadius, knob};
use crate::subproblem::ACCEPTABLE;

/// The damping after the first failure, as a share of the diagonal of JᵀJ.
const FIRST: f64 = 1e-4;
/// A smaller one is lost in the rounding of the factor, and with a larger one the step is the gradient's.
const USEFUL: std::ops::Range<f64> = 1e-13..1e6;
/// The least and the greatest factor by which a good step lowers it, and that by which a poor one raises it.
const FALL: (f64, f64) = (0.01, 0.5);
const RISE: f64 = 4.0;
/// No step is shortened to under this share.
const SHORTEST: f64 = 0.2;
/// While the damping falls, a step that gains more than this is limited by it, and not by the second
/// derivatives that Gauss–Newton leaves out.
pub(super) const DAMPED_NEWTON_GAIN: f64 = 1e-8;

impl TrustRadius {
    /// Looks for a lower point, and tells whether it found one. Near rounding it gives up, and leaves the step
    /// to [`step`](Self::step).
    pub(super) fn damped_step(&mut self, trial: &mut Trial<'_, '_>) -> Result<bool, Error> {
        self.update_scales(trial);
        let mut last_gain = self.last_gain.take();
        while self.lambda < USEFUL.end {
            trial.begin_step();
            trial.context.function.meter().check_time()?;
            self.solve_damped(trial.context.gauss_newton, &mut trial.step.u)?;
            trial.step.confine(trial.context.gauss_newton)?;
            let mut gain = trial.step.predict(trial.context.gauss_newton);
            if trial.is_negligible(gain) {
                break;
            }
            let is_fast = self.lambda == 0.0 && last_gain.take().is_some_and(|last| gain < FAST * last);
            let bend = match self.accelerates && !is_fast {
                true => self.use_curvature(trial, &mut gain)?,
                false => None,
            };
            let bend = bend.map(|bend| bend / self.length(&trial.step.u));
            if let Some((ratio, share)) = self.search_path(trial, gain, bend)? {
                let error = (4.0 * (1.0 - ratio).abs()).max(bend.unwrap_or(0.0) * knob("BW",0.5));
                self.lambda *= match ratio {
                    _ if share < 1.0 => knob("SUP",2.0),
                    ..0.25 => RISE.sqrt(),
                    ..0.75 => 1.0,
                    _ => error.clamp(knob("FMIN",FALL.0), knob("FMAX",FALL.1)),
                };
                self.lambda *= f64::from(self.lambda >= USEFUL.start);
                self.last_gain = Some(gain).filter(|_| share == 1.0 && ratio > 0.75);
                return Ok(true);
            }
            if trial.hides(gain) {
                break;
            }
            if self.lambda > 0.0 && knob("RES",0.)>0. {
                self.restrain(trial);
            }
            self.lambda = match self.lambda {
                0.0 => knob("FIRST",FIRST),
                lambda => RISE * RISE * lambda,
            };
        }
        Ok(false)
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
        let mut share = bend.map_or(1.0, |bend| (knob("BMAX",1.0) / bend).min(1.0));
        while share >= knob("SHORTEST",SHORTEST) {
            trial.step.u.copy_from_slice(&self.velocity);
            match bend {
                Some(_) => blend(&mut trial.step.u, 0.5 * share * share, &self.scratch, share),
                None => scale(&mut trial.step.u, share),
            }
            let Some(decrease) = trial.try_step(1.0)? else {
                break;
            };
            let ratio = decrease / (share * (gain + (1.0 - share) * squares));
            if knob("DBG",0.)>0. {eprintln!(" it {} f {:.5} lambda {:.2e} gain {gain:.2e} ratio {ratio:.3} t {share:.2} bend {:.2} max {:.2e}",trial.context.iteration,trial.next.value,self.lambda,bend.unwrap_or(0.),talweg_linalg::vector::norm_max(&trial.next.x));} //DBG
            if ratio > ACCEPTABLE && trial.accept()? {
                return Ok(Some((ratio, share)));
            }
            share *= 0.5;
        }
        Ok(None)
    }
}
