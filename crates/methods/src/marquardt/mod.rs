//! Levenberg–Marquardt as a trust-region method.

mod damping;
mod poles;
mod trial;

use talweg_ad::Error;
use talweg_linalg::vector::{axpy, dot, norm2, scale};

use crate::problem::Point;
use crate::run::{Step, Stepper};
use crate::subproblem::{
    ACCEPTABLE, BoxStep, ConjugateGradients, Context, Effort, GaussNewtonModel, Region, damping,
};
pub(crate) use poles::PoleGuard;
pub(crate) use trial::Trial;

/// No search for an acceptable step takes more tries than this. Each at least halves the radius.
const MAX_TRIES: usize = 400;
/// Once the gain shrinks by this factor in one step, second derivatives have nothing to add.
const FAST: f64 = 1e-3;
/// The share of its residual that the solve for Newton's step leaves.
const ROUGH_NEWTON: f64 = 0.03;

pub(crate) struct Marquardt {
    region: TrustRadius,
    step: BoxStep,
    /// The length of the last step that polished, once values have stopped judging steps.
    last_length: Option<f64>,
}

impl Marquardt {
    pub fn new(accelerates: bool) -> Self {
        let region = TrustRadius {
            accelerates,
            radius: f64::INFINITY,
            ..TrustRadius::default()
        };
        Self {
            region,
            step: BoxStep::default(),
            last_length: None,
        }
    }
}

impl Stepper for Marquardt {
    fn describe(&self) -> String {
        "Levenberg–Marquardt".to_owned()
    }

    fn step(
        &mut self,
        context: &mut Context<'_>,
        current: &Point,
        next: &mut Point,
    ) -> Result<Step, Error> {
        let mut trial = Trial::new(context, current, next, &mut self.step)?;
        if trial.snap_to_zero()? {
            return Ok(Step::Moved);
        }
        if self.last_length.is_none() && self.region.descend(&mut trial)? {
            return Ok(Step::Moved);
        }
        // Each of these steps corrects the error of the last.
        trial.context.gauss_newton.solve_roughly(true);
        let has_moved =
            (self.region).polish(&mut trial, self.last_length.get_or_insert(f64::INFINITY));
        trial.context.gauss_newton.solve_roughly(false);
        Ok(Step::moved_if(has_moved?))
    }

    fn reset(&mut self) {
        self.region.reset();
        self.last_length = None;
    }

    fn leaves_saddles(&self) -> bool {
        true
    }
}

/// The region ‖Dv‖ ≤ radius, and the steps within it.
#[derive(Default)]
struct TrustRadius {
    accelerates: bool,
    /// D, in the user's units.
    memory: Vec<f64>,
    /// D, in the model's units.
    scales: Vec<f64>,
    /// The limit on ‖Dv‖, in the units of the user's residuals.
    radius: f64,
    lambda: f64,
    /// The gain of the last step, if the model foretold it well at the first try.
    last_gain: Option<f64>,
    curvatures: Vec<f64>,
    scratch: Vec<f64>,
    /// Whether a carried λ has fallen to zero, so that a small one may serve again.
    was_damped: bool,
    /// The step without its acceleration.
    velocity: Vec<f64>,
    /// For Newton's step: its solver, the step, the weights of the second derivatives, and D².
    solver: ConjugateGradients,
    newton: [Vec<f64>; 3],
    poles: PoleGuard,
}

impl TrustRadius {
    fn reset(&mut self) {
        self.memory.clear();
        self.was_damped = false;
        (self.radius, self.lambda, self.last_gain) = (f64::INFINITY, 0.0, None);
    }

    /// Looks for a lower point, and tells whether it found one.
    fn descend(&mut self, trial: &mut Trial<'_, '_>) -> Result<bool, Error> {
        let is_fresh = self.radius.is_infinite();
        if is_fresh && trial.context.gauss_newton.is_large() {
            trial.context.gauss_newton.solve_roughly(true);
            let outcome = self.damped_step(trial);
            trial.context.gauss_newton.solve_roughly(false);
            if let Some(has_moved) = outcome? {
                return Ok(has_moved);
            }
            self.lambda = 0.0;
        }
        if self.step(trial)? {
            return Ok(true);
        }
        // Scales learnt far away can close the region on a step that is still good.
        if !is_fresh && self.lambda > 0.0 {
            self.reset();
            return self.step(trial);
        }
        Ok(false)
    }

    /// The same, within the region.
    fn step(&mut self, trial: &mut Trial<'_, '_>) -> Result<bool, Error> {
        self.update_scales(trial);
        let last_gain = self.last_gain.take();
        for tries in 0..MAX_TRIES {
            self.solve_within_radius(trial)?;
            trial.step.confine(trial.context.gauss_newton)?;
            let mut gain = trial.step.predict(trial.context.gauss_newton);
            if self.lambda == 0.0 && !trial.step.reaches_bound && trial.is_negligible(gain) {
                break;
            }
            trial.is_promising = tries == 0 && last_gain.is_some();
            let is_fast = trial.is_promising && last_gain.is_some_and(|last| gain < FAST * last);
            let bend = if self.accelerates && !(is_fast && self.lambda == 0.0) {
                self.use_curvature(trial, &mut gain)?
            } else {
                None
            };
            let length = self.length(&trial.step.u);
            let reach = (length * trial.context.gauss_newton.unit)
                .min(self.radius)
                .min(f64::MAX);
            if let Some(bend) = bend {
                if bend > length {
                    self.radius = reach * (0.9 * length / bend).clamp(0.1, 0.5);
                    self.restrain(trial);
                    continue;
                }
                axpy(&mut trial.step.u, 0.5, &self.scratch);
            }
            let Some(decrease) = trial.try_step(1.0)? else {
                break;
            };
            let ratio = decrease / gain;
            let is_noise = !(0.5..2.0).contains(&ratio) && trial.hides(gain);
            let is_taken = if is_noise {
                trial.step.reaches_bound && trial.hides(-decrease)
            } else {
                ratio > ACCEPTABLE
            };
            if is_taken && !self.poles.is_crossed(trial)? && trial.accept()? {
                if ratio < 0.25 && !is_noise {
                    self.radius = 0.5 * reach;
                } else if ratio > 0.75 {
                    self.last_gain = Some(gain).filter(|_| tries == 0);
                    self.radius = if self.radius.is_finite() {
                        self.radius.max(2.0 * reach)
                    } else {
                        2.0 * reach
                    };
                }
                return Ok(true);
            }
            if is_noise {
                break;
            }
            self.radius = reach * if ratio > -1.0 { 0.5 } else { 0.25 };
            self.restrain(trial);
        }
        Ok(false)
    }

    fn update_scales(&mut self, trial: &Trial<'_, '_>) {
        let norms = &trial.context.gauss_newton.norms;
        for buffer in [&mut self.memory, &mut self.scales, &mut self.scratch] {
            buffer.resize(norms.len(), 0.0);
        }
        for (memory, &norm) in self.memory.iter_mut().zip(norms) {
            *memory = norm.max(0.5 * *memory);
        }
        self.express_scales(norms);
    }

    fn express_scales(&mut self, norms: &[f64]) {
        for ((scale, memory), &norm) in self.scales.iter_mut().zip(&self.memory).zip(norms) {
            *scale = if norm == 0.0 {
                1.0
            } else {
                (memory / norm).min(1e120)
            };
        }
    }

    /// A variable with a faint effect is nearly free to move, and takes leaps that no radius which
    /// suits the others can stop. After a failed step, this makes such leaps dear.
    fn restrain(&mut self, trial: &Trial<'_, '_>) {
        let model = &*trial.context.gauss_newton;
        for (j, memory) in self.memory.iter_mut().enumerate() {
            let allowed = 10.0 * trial.current.x[j].abs();
            if allowed > 0.0
                && (trial.step.u[j] * model.lengths[j]).abs() > allowed
                && model.is_faint(j)
            {
                *memory = memory
                    .max(self.radius.min(model.unit) / allowed)
                    .min(f64::MAX);
            }
        }
        self.express_scales(&model.norms);
    }

    /// ‖Du‖.
    fn length(&self, u: &[f64]) -> f64 {
        let squares = u
            .iter()
            .zip(&self.scales)
            .map(|(u, scale)| (u * scale).powi(2));
        squares.sum::<f64>().sqrt()
    }

    /// Sets `u` to the step for the present λ, over the variables that are not held.
    fn solve_damped(&self, model: &mut GaussNewtonModel, u: &mut [f64]) -> Result<(), Error> {
        let weights = model.weights.iter_mut().zip(&self.scales);
        for (weight, scale) in weights.filter(|(weight, _)| weight.is_finite()) {
            *weight = self.lambda * scale * scale;
        }
        model.factor()?;
        model.solve_step(u);
        Ok(())
    }

    /// Finds λ by Newton's method on 1/‖Du‖, safeguarded by bisection.
    fn solve_within_radius(&mut self, trial: &mut Trial<'_, '_>) -> Result<(), Error> {
        trial.begin_step();
        trial.context.function.meter().check_time()?;
        let (model, step) = (&mut *trial.context.gauss_newton, &mut *trial.step);
        let radius = self.radius / model.unit;
        for (j, slope) in self.scratch.iter_mut().enumerate() {
            *slope = if model.weights[j].is_finite() {
                model.descent[j] / self.scales[j]
            } else {
                0.0
            };
        }
        let (mut low, mut high) = (0.0, (norm2(&self.scratch) / radius).min(1e60));
        let (mut next, mut tried_zero) = (self.lambda.min(high), false);
        for _ in 0..12 {
            self.lambda = next;
            tried_zero |= next == 0.0;
            self.solve_damped(model, &mut step.u)?;
            let length = self.length(&step.u);
            if length <= 1.2 * radius && (next == 0.0 || length >= 0.8 * radius) {
                return Ok(());
            }
            *(if length > radius { &mut low } else { &mut high }) = next;
            let outward = |j: usize| self.scales[j] * (self.scales[j] * step.u[j] / length);
            self.scratch
                .iter_mut()
                .enumerate()
                .for_each(|(j, entry)| *entry = outward(j));
            model.precondition(&mut self.scratch);
            let rate: f64 = self
                .scratch
                .iter()
                .enumerate()
                .map(|(j, entry)| entry * outward(j))
                .sum();
            next += (length / radius - 1.0) / rate;
            if next <= 0.0 && low == 0.0 && !tried_zero {
                next = 0.0;
            } else if !(next > low && next < high) {
                next = (low * high).sqrt().max(1e-3 * high);
            }
        }
        let excess = self.length(&step.u) / radius;
        if excess > 1.0 {
            scale(&mut step.u, excess.recip());
        }
        Ok(())
    }

    /// Turns to Newton's step where that is called for, and puts the acceleration in `scratch`.
    /// Returns its length.
    fn use_curvature(
        &mut self,
        trial: &mut Trial<'_, '_>,
        gain: &mut f64,
    ) -> Result<Option<f64>, Error> {
        if !self.measure_curvatures(trial)? {
            return Ok(None);
        }
        let (model, step) = (&*trial.context.gauss_newton, &*trial.step);
        // What the term that Gauss–Newton leaves out adds to the sum of squares along this step.
        let neglected = dot(&step.image, &self.curvatures) - dot(&model.target, &self.curvatures);
        let is_carried = self.lambda > 0.0 && self.radius.is_infinite() && model.is_large();
        let most = if is_carried {
            damping::DAMPED_NEWTON_GAIN
        } else {
            1e-2
        };
        let needs_newton = *gain < most && neglected.abs() > 0.2 * *gain && !step.reaches_bound;
        if needs_newton && let Some(newton_gain) = self.take_newton_step(trial, ROUGH_NEWTON)? {
            *gain = newton_gain;
            if !self.measure_curvatures(trial)? {
                return Ok(None);
            }
        }
        scale(&mut self.curvatures, -1.0);
        trial
            .context
            .gauss_newton
            .solve(&self.curvatures, &mut self.scratch);
        Ok(Some(self.length(&self.scratch)).filter(|length| !length.is_nan()))
    }

    fn measure_curvatures(&mut self, trial: &mut Trial<'_, '_>) -> Result<bool, Error> {
        self.curvatures.resize(trial.step.image.len(), 0.0);
        (trial.context).residual_curvatures(&trial.step.u, &trial.step.image, &mut self.curvatures)
    }

    /// Replaces the step and returns its gain, unless Newton's cannot be had or leaves the box.
    fn take_newton_step(
        &mut self,
        trial: &mut Trial<'_, '_>,
        tolerance: f64,
    ) -> Result<Option<f64>, Error> {
        let effort = Effort {
            tolerance,
            iterations: 30,
        };
        let radius =
            (self.radius / trial.context.gauss_newton.unit).min(100.0 * self.length(&trial.step.u));
        let ([newton, residuals, weights], step) = (&mut self.newton, &mut *trial.step);
        let model = &*trial.context.gauss_newton;
        // The acceleration cancels the second derivatives' effect on the part of r that the step
        // removes, so only the rest of r weighs them.
        residuals.resize(step.image.len(), 0.0);
        step.expected_residuals(model, residuals);
        newton.clear();
        newton.extend(
            model
                .descent
                .iter()
                .zip(&model.weights)
                .map(|(&slope, weight)| if weight.is_finite() { slope } else { 0.0 }),
        );
        weights.clear();
        weights.extend(self.scales.iter().map(|scale| scale * scale));
        let mut hessian = trial.context.residual_hessian(residuals, false)?;
        self.solver
            .solve(&mut hessian, newton, effort, Region { weights, radius })?;

        std::mem::swap(&mut step.u, newton);
        if !(step.fits() && self.solver.decrease > 0.0) {
            std::mem::swap(&mut step.u, newton);
            return Ok(None);
        }
        step.predict(trial.context.gauss_newton);
        Ok(Some(
            self.solver.decrease + damping(trial.context.gauss_newton, &step.u),
        ))
    }
}
