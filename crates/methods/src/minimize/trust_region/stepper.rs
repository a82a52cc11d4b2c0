//! One iteration of the trust-region method: shape the region, propose, judge, resize.

use talweg_ad::Error;
use talweg_linalg::vector::{axpy, norm2, scaled};

use super::TrustRegion;
use super::faces::stop_short;
use crate::problem::{Point, refill};
use crate::run::{Method, Step, Stepper};
use crate::subproblem::{ACCEPTABLE, Effort, MoreSorensen, QuadraticModel, Region, Shifted, norm};
use crate::subproblem::{ConjugateGradients, Context};

const MOST_REJECTIONS: usize = 100;
/// How many times one step may meet bounds and go on in the variables that remain.
const MOST_FACES: usize = 8;

pub(crate) struct TrustStepper {
    settings: TrustRegion,
    form: &'static str,
    /// Infinite until the first step has set it.
    radius: f64,
    /// The factor by which the radius grows next; it doubles while the model is all but exact.
    growth: f64,
    /// The region's shape. Empty before the first step.
    weights: Vec<f64>,
    first_slope: f64,
    /// Whether rough solves have stopped moving the point. Rounding in the stiff directions then hides
    /// the soft ones from all but a thorough solve.
    is_thorough: bool,
    /// The model's gradient where the part of the step that is being solved for begins.
    gradient: Vec<f64>,
    pub(super) part: Vec<f64>,
    pub(super) trial: Vec<f64>,
    pub(super) model: QuadraticModel,
    exact: MoreSorensen,
    products: ConjugateGradients,
}

impl TrustStepper {
    pub fn new(settings: TrustRegion, form: &'static str) -> Self {
        Self {
            settings,
            form,
            radius: settings.radius.unwrap_or(f64::INFINITY),
            growth: 2.0,
            weights: Vec::new(),
            first_slope: 0.0,
            is_thorough: false,
            gradient: Vec::new(),
            part: Vec::new(),
            trial: Vec::new(),
            model: QuadraticModel::default(),
            exact: MoreSorensen::default(),
            products: ConjugateGradients::default(),
        }
    }

    /// Measures each variable in its own magnitude.
    fn shape_region(&mut self, context: &Context<'_>, current: &Point) {
        let n = current.x.len();
        if self.weights.is_empty() {
            for buffer in [
                &mut self.weights,
                &mut self.gradient,
                &mut self.part,
                &mut self.trial,
            ] {
                refill(buffer, n, 0.0);
            }
            self.first_slope = norm2(&current.gradient);
        }
        if self.settings.radius.is_some() || !context.hessian.is_matrix() {
            return self.weights.fill(1.0);
        }
        let (scales, curvatures) = (context.scales, &context.hessian.scaling);
        let size = |i: usize| scales.size(i, current.x[i]);
        let largest = (0..n).map(size).fold(0.0, f64::max);
        let stiffest = (0..n)
            .map(|i| curvatures[i].sqrt() * size(i))
            .fold(0.0, f64::max);
        for (i, weight) in self.weights.iter_mut().enumerate() {
            // One that is small both in size and in effect may merely be passing through zero.
            let least = 0.01 * (stiffest / curvatures[i].sqrt()).min(largest);
            let unit = if size(i) == 0.0 {
                1.0
            } else {
                size(i).max(least)
            };
            *weight = unit.clamp(1e-150, 1e150).powi(-2);
        }
    }

    /// The first radius lets Newton's step through if there is one, and is otherwise about the
    /// length of a step down the gradient.
    fn first_radius(&mut self, context: &mut Context<'_>, current: &Point) -> Result<f64, Error> {
        let units = (0..current.x.len()).map(|i| context.scales.unit(i, current.x[i]));
        self.trial.clear();
        self.trial.extend(units);
        let by_magnitude = norm(&self.weights, &self.trial);
        if !context.hessian.is_matrix() {
            return Ok(by_magnitude);
        }
        self.hold_variables(context, current);
        let mut longest = f64::INFINITY;
        if !MoreSorensen::newton(context.hessian, &current.gradient, &mut self.part)? {
            for (i, part) in self.part.iter_mut().enumerate() {
                *part = current.gradient[i] / context.hessian.scaling[i];
            }
            context.hessian.mask(&mut self.part);
            longest = by_magnitude;
        }
        let length = norm(&self.weights, &self.part);
        Ok(if length.is_normal() {
            length.min(longest)
        } else {
            by_magnitude
        })
    }

    /// Holds the variables that a bound stops, and those that the model does not depend on.
    fn hold_variables(&self, context: &mut Context<'_>, current: &Point) {
        for (i, &slope) in current.gradient.iter().enumerate() {
            let idle = slope == 0.0 && context.hessian.scaling.get(i) == Some(&0.0);
            context.hessian.held[i] = idle || context.binds(i, current);
        }
    }

    /// Sets `x` to the model's minimum in the region and the box, and returns the promised fall.
    fn propose(
        &mut self,
        context: &mut Context<'_>,
        current: &Point,
        x: &mut [f64],
    ) -> Result<f64, Error> {
        self.hold_variables(context, current);
        x.copy_from_slice(&current.x);
        self.gradient.copy_from_slice(&current.gradient);
        let (mut promise, mut radius) = (0.0, self.radius);
        for _ in 0..MOST_FACES {
            self.solve_part(context, radius)?;
            talweg_linalg::vector::add_scaled(&mut self.trial, x, 1.0, &self.part);
            if context
                .bounds
                .is_none_or(|bounds| bounds.contains(&self.trial))
            {
                x.copy_from_slice(&self.trial);
                return self.model.promise(context, current, x);
            }
            promise = self.search_projected(context, current, x, promise)?;
            radius = self.radius - norm(&self.weights, &self.model.step);
            if !self.hold_stopped(context, x) || !(radius > 0.1 * self.radius) {
                break;
            }
            self.gradient.copy_from_slice(&current.gradient);
            axpy(&mut self.gradient, 1.0, &self.model.product);
        }
        Ok(promise)
    }

    fn solve_part(&mut self, context: &mut Context<'_>, radius: f64) -> Result<(), Error> {
        if context.hessian.is_matrix() {
            let region = Region {
                weights: &self.weights,
                radius,
            };
            let accuracy = self.settings.accuracy;
            return (self.exact).solve(
                context.hessian,
                &self.gradient,
                region,
                accuracy,
                &mut self.part,
            );
        }
        scaled(&mut self.part, -1.0, &self.gradient);
        context.hessian.mask(&mut self.part);
        let mut effort = Effort::truncated(&self.part, self.first_slope);
        if self.is_thorough {
            effort.tolerance = f64::EPSILON.sqrt();
        }
        let mut operator = Shifted::plain(context.hessian, context.function);
        (self.products).solve(&mut operator, &mut self.part, effort, Region::ball(radius))?;
        Ok(())
    }

    fn resize(&mut self, ratio: f64, length: f64, rejections: usize) {
        let growth = std::mem::replace(&mut self.growth, 2.0);
        if ratio < 0.25 {
            let shrink = if rejections < 4 { 0.25 } else { 0.05 };
            self.radius = shrink * length.min(self.radius);
        } else if ratio > 0.75 {
            if length > 0.9 * self.radius && (ratio - 1.0).abs() < 0.01 {
                self.growth = (2.0 * growth).min(1e3);
            }
            self.radius = self.radius.max(growth * length).min(1e150);
        }
    }
}

impl Stepper for TrustStepper {
    fn describe(&self) -> String {
        [self.form, self.settings.name()].concat()
    }

    fn step(
        &mut self,
        context: &mut Context<'_>,
        current: &Point,
        next: &mut Point,
    ) -> Result<Step, Error> {
        context
            .hessian
            .update(context.function, &current.x, self.settings.need)?;
        self.form = context.hessian.form();
        self.shape_region(context, current);
        let mut is_fresh = self.radius.is_infinite();
        if is_fresh {
            self.radius = self.first_radius(context, current)?;
        }
        for rejections in 0..MOST_REJECTIONS {
            context.function.meter().check_time()?;
            let promise = self.propose(context, current, &mut next.x)?;
            if next
                .x
                .iter()
                .zip(&current.x)
                .all(|(to, from)| (to - from).abs() <= f64::EPSILON * from.abs())
            {
                // Rounding in one variable can close the region on another that has far to go.
                if std::mem::replace(&mut is_fresh, true) {
                    break;
                }
                self.weights.clear();
                self.shape_region(context, current);
                self.is_thorough = true;
                self.radius = self.first_radius(context, current)?;
                continue;
            }
            let mut ratio = self.model.ratio(context, current, next, promise)?;
            if ratio == f64::NEG_INFINITY
                && promise > 0.0
                && stop_short(context, &current.x, &mut next.x)
            {
                let promise = self.model.promise(context, current, &next.x)?;
                ratio = self.model.ratio(context, current, next, promise)?;
            }

            self.resize(ratio, norm(&self.weights, &self.model.step), rejections);
            if ratio > ACCEPTABLE {
                return Ok(Step::Moved);
            }
            if !self.radius.is_normal() {
                break;
            }
        }
        self.radius = f64::INFINITY;
        Ok(Step::Stalled)
    }

    fn reset(&mut self) {
        self.radius = self.settings.radius.unwrap_or(f64::INFINITY);
        (self.growth, self.is_thorough) = (2.0, false);
        self.weights.clear();
        self.exact.reset();
    }

    fn leaves_saddles(&self) -> bool {
        true
    }
}
