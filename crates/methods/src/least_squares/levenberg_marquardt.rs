//! Levenberg–Marquardt as a trust-region method.

use talweg_ad::Error;
use talweg_linalg::vector::{axpy, dot, norm2, scale};

use super::method::{FitMethod, Progress, Stepper, sealed};
use super::newton::{Region, Solved};
use super::search::Search;
use super::step::damping;
use crate::LevenbergMarquardt;

/// No search for an acceptable step takes more tries than this. Each at least halves the radius.
const MAX_TRIES: usize = 400;

impl FitMethod for LevenbergMarquardt {}

impl sealed::Sealed for LevenbergMarquardt {
    fn stepper(self) -> sealed::Boxed {
        sealed::Boxed(Box::new(TrustRegion::new(self)))
    }
}

pub(crate) struct TrustRegion {
    settings: LevenbergMarquardt,
    /// D, in the user's units.
    memory: Vec<f64>,
    /// D, in the model's units.
    scales: Vec<f64>,
    /// The limit on ‖Dv‖, in the units of the user's residuals.
    radius: f64,
    lambda: f64,
    curvatures: Vec<f64>,
    scratch: Vec<f64>,
}

impl Stepper for TrustRegion {
    fn name(&self) -> String {
        "Levenberg–Marquardt".to_owned()
    }

    fn validate(&self) -> Result<(), Error> {
        self.settings.validate_for_residuals()
    }

    fn restart(&mut self) {
        self.memory.clear();
        (self.radius, self.lambda) = (f64::INFINITY, 0.0);
    }

    fn step(&mut self, search: &mut Search<'_>) -> Result<Progress, Error> {
        self.update_scales(search);
        for _ in 0..MAX_TRIES {
            self.solve_within_radius(search)?;
            search.step.confine(&mut search.model)?;
            let mut gain = search.step.predict(&search.model);
            if self.lambda == 0.0 && search.is_nearly_done(gain) {
                break;
            }
            search.check_iterations()?;
            let bend = if self.settings.accelerates {
                self.use_curvature(search, &mut gain)?
            } else {
                None
            };
            let length = self.length(&search.step.u);
            let reach = (length * search.model.unit).min(self.radius).min(f64::MAX);
            if let Some(bend) = bend {
                if bend > length {
                    self.radius = reach * (0.9 * length / bend).clamp(0.1, 0.5);
                    self.restrain(search);
                    continue;
                }
                axpy(&mut search.step.u, 0.5, &self.scratch);
            }
            let Some(decrease) = search.try_step(1.0)? else {
                break;
            };
            let ratio = decrease / gain;
            let is_noise = !(0.5..2.0).contains(&ratio) && search.trial_hides(gain);
            let is_taken = if is_noise {
                search.step.reaches_bound && search.trial_hides(-decrease)
            } else {
                ratio > 1e-4
            };
            if is_taken && search.accept()? {
                if ratio < 0.25 && !is_noise {
                    self.radius = 0.5 * reach;
                } else if ratio > 0.75 {
                    self.radius = if self.radius.is_finite() {
                        self.radius.max(2.0 * reach)
                    } else {
                        2.0 * reach
                    };
                }
                return Ok(Progress::Moved);
            }
            if is_noise {
                break;
            }
            self.radius = reach * if ratio > -1.0 { 0.5 } else { 0.25 };
            self.restrain(search);
        }
        Ok(Progress::Exhausted)
    }
}

impl TrustRegion {
    pub fn new(settings: LevenbergMarquardt) -> Self {
        Self {
            settings,
            memory: Vec::new(),
            scales: Vec::new(),
            radius: f64::INFINITY,
            lambda: 0.0,
            curvatures: Vec::new(),
            scratch: Vec::new(),
        }
    }

    fn update_scales(&mut self, search: &Search<'_>) {
        let norms = &search.model.norms;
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
    fn restrain(&mut self, search: &Search<'_>) {
        let model = &search.model;
        for (j, memory) in self.memory.iter_mut().enumerate() {
            let allowed = 10.0 * search.point.x[j].abs();
            if allowed > 0.0
                && (search.step.u[j] * model.lengths[j]).abs() > allowed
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

    /// Finds λ by Newton's method on 1/‖Du‖, safeguarded by bisection.
    fn solve_within_radius(&mut self, search: &mut Search<'_>) -> Result<(), Error> {
        let Search { model, step, .. } = search;
        step.begin(model, search.evaluator.bounds, &search.point.x);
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
            for (weight, scale) in model
                .weights
                .iter_mut()
                .zip(&self.scales)
                .filter(|(w, _)| w.is_finite())
            {
                *weight = next * scale * scale;
            }
            model.factor()?;
            model.solve_step(&mut step.u);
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
        search: &mut Search<'_>,
        gain: &mut f64,
    ) -> Result<Option<f64>, Error> {
        if !self.measure_curvatures(search)? {
            return Ok(None);
        }
        let Search { model, step, .. } = search;
        // What the term that Gauss–Newton leaves out adds to the sum of squares along this step.
        let neglected = dot(&step.image, &self.curvatures) - dot(&model.target, &self.curvatures);
        search.needs_newton = *gain < 1e-2 && neglected.abs() > 0.2 * *gain && !step.reaches_bound;
        if search.needs_newton
            && let Some(newton_gain) = self.take_newton_step(search)?
        {
            *gain = newton_gain;
            if !self.measure_curvatures(search)? {
                return Ok(None);
            }
        }
        scale(&mut self.curvatures, -1.0);
        search.model.solve(&self.curvatures, &mut self.scratch);
        Ok(Some(self.length(&self.scratch)).filter(|length| !length.is_nan()))
    }

    fn measure_curvatures(&mut self, search: &mut Search<'_>) -> Result<bool, Error> {
        let step = (&search.step.u[..], &search.step.image[..]);
        self.curvatures.resize(step.1.len(), 0.0);
        search.model.curvatures(
            &mut search.evaluator,
            &search.point.x,
            step,
            &mut self.curvatures,
        )
    }

    /// Replaces the step and returns its gain, unless Newton's cannot be had or leaves the box.
    fn take_newton_step(&mut self, search: &mut Search<'_>) -> Result<Option<f64>, Error> {
        let Search {
            model,
            step,
            newton,
            evaluator,
            point,
            ..
        } = search;
        // The acceleration cancels the second derivatives' effect on the part of r that the step
        // removes, so only the rest of r weighs them.
        newton.residuals.resize(step.image.len(), 0.0);
        step.expected_residuals(model, &mut newton.residuals);
        newton.rhs.clone_from(&model.descent);
        let radius = (self.radius / model.unit).min(100.0 * self.length(&step.u));
        let region = Some(Region {
            scales: &self.scales,
            radius,
        });
        let (Solved::Minimum(decrease) | Solved::Partly(decrease)) =
            newton.solve(model, evaluator, &point.x, 1e-3, region)?
        else {
            return Ok(None);
        };
        std::mem::swap(&mut step.u, &mut newton.step);
        if !step.fits() || decrease <= 0.0 {
            std::mem::swap(&mut step.u, &mut newton.step);
            return Ok(None);
        }
        step.predict(model);
        Ok(Some(decrease + damping(model, &step.u)))
    }
}
