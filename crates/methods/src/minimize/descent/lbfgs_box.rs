//! The direction of L-BFGS-B, with the projected subspace step of Morales and Nocedal (2011).
//!
//! The model is divided by θ throughout, so that every quantity is a length.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use talweg_ad::Error;
use talweg_linalg::CompactBfgs;
use talweg_linalg::vector::{axpy, dot, norm_max, norm2};

use super::{Direction, Length};
use crate::problem::{Bounds, Point};
use crate::subproblem::Context;

pub(super) struct Boxed {
    matrix: CompactBfgs,
    /// The first minimum of the model along the projected gradient path.
    cauchy: Vec<f64>,
    /// When each variable meets its bound. The bits of positive doubles sort as the numbers do.
    breakpoints: BinaryHeap<Reverse<(u64, usize)>>,
    /// [Y, S]ᵀ times the path's direction, then the solved forms of that and of the way so far.
    small: [Vec<f64>; 3],
}

impl Boxed {
    pub fn new(n: usize, memory: usize) -> Self {
        Self {
            matrix: CompactBfgs::new(n, memory),
            cauchy: vec![0.0; n],
            breakpoints: BinaryHeap::with_capacity(n),
            small: std::array::from_fn(|_| vec![0.0; 2 * memory]),
        }
    }

    /// Follows x − t·∇f/θ, bent at each bound, while the model falls. `path` is scratch.
    fn find_cauchy_point(&mut self, bounds: &Bounds, point: &Point, path: &mut [f64]) {
        let Self {
            matrix,
            cauchy,
            breakpoints,
            small,
        } = self;
        let [along, solved, travelled] = small;
        along.fill(0.0);
        travelled.fill(0.0);
        cauchy.copy_from_slice(&point.x);
        let mut times = std::mem::take(breakpoints).into_vec();
        times.clear();
        for (i, (&x, &slope)) in point.x.iter().zip(&point.gradient).enumerate() {
            path[i] = if bounds.binds(i, x, slope) {
                0.0
            } else {
                -slope / matrix.theta
            };
            if path[i] != 0.0 {
                axpy(along, path[i], matrix.row(i));
                let time = (bounds.ahead(i, path[i]) - x) / path[i];
                times.extend(
                    time.is_finite()
                        .then_some(Reverse((time.abs().to_bits(), i))),
                );
            }
        }
        *breakpoints = times.into();
        solved.copy_from_slice(along);
        matrix.solve(solved);
        let (mut time, mut squares) = (0.0, dot(path, path));
        let mut summed = squares;
        loop {
            let slope = (time - 1.0) * squares - dot(along, travelled);
            let curvature = (squares - dot(along, solved)).max(f64::EPSILON * squares);
            let to_minimum = (-slope / curvature).max(0.0);
            let next = breakpoints
                .pop()
                .map(|Reverse((bits, i))| (f64::from_bits(bits) - time, i));
            let met = next.filter(|&(wait, _)| wait <= to_minimum);
            let wait = met.map_or(to_minimum, |(wait, _)| wait);
            time += wait;
            axpy(travelled, wait, solved);
            let Some((_, i)) = met else { break };
            let speed = std::mem::take(&mut path[i]);
            cauchy[i] = bounds.ahead(i, speed);
            squares -= speed * speed;
            axpy(along, -speed, matrix.row(i));
            // Subtraction has cancelled most of the digits.
            if squares < 1e-6 * summed {
                squares = dot(path, path);
                summed = squares;
                along.fill(0.0);
                path.iter()
                    .enumerate()
                    .for_each(|(i, &speed)| axpy(along, speed, matrix.row(i)));
            }
            solved.copy_from_slice(along);
            matrix.solve(solved);
        }
        for (i, (cauchy, speed)) in cauchy.iter_mut().zip(path).enumerate() {
            *cauchy = bounds.clamp(i, *cauchy + time * *speed);
        }
    }

    /// Sets `step` to the way from the Cauchy point to the model's minimum over the variables that
    /// are free there.
    fn minimise_over_free(&mut self, bounds: &Bounds, point: &Point, step: &mut [f64]) {
        let Self {
            matrix,
            cauchy,
            small: [sum, _, travelled],
            ..
        } = self;
        let is_free = |i: usize| !bounds.touches(i, cauchy[i]);
        sum.fill(0.0);
        for (i, step) in step.iter_mut().enumerate() {
            matrix.set_free(i, is_free(i));
            *step = 0.0;
            if is_free(i) {
                *step = matrix.expand(i, travelled)
                    - point.gradient[i] / matrix.theta
                    - (cauchy[i] - point.x[i]);
                axpy(sum, *step, matrix.row(i));
            }
        }
        if !matrix.factor(true) {
            return step.fill(0.0);
        }
        matrix.solve(sum);
        for i in (0..step.len()).filter(|&i| is_free(i)) {
            step[i] += matrix.expand(i, sum);
        }
    }
}

impl Direction for Boxed {
    fn name(&self) -> &str {
        "L-BFGS-B"
    }

    fn direction(
        &mut self,
        context: &mut Context<'_>,
        point: &Point,
        direction: &mut [f64],
    ) -> Result<Length, Error> {
        let bounds = context
            .bounds
            .ok_or_else(|| Error::incompatible(self.name(), "there are no bounds"))?;
        if !self.matrix.factor(false) {
            self.matrix.clear();
            self.matrix.factor(false);
        }
        if self.matrix.is_empty() {
            // A move of unit length, unless the variables are too large to feel one.
            direction.fill(0.0);
            direction
                .iter_mut()
                .zip(bounds.free_slopes(&point.x, &point.gradient))
                .for_each(|(d, slope)| *d = slope);
            self.matrix.theta =
                (norm2(direction) / (1e-4 * norm_max(&point.x)).max(1.0)).max(f64::MIN_POSITIVE);
        }
        self.find_cauchy_point(bounds, point, direction);
        self.minimise_over_free(bounds, point, direction);
        let end = |i: usize, share: f64, step: f64| bounds.clamp(i, self.cauchy[i] + share * step);
        let slopes = direction
            .iter()
            .enumerate()
            .map(|(i, &step)| point.gradient[i] * (end(i, 1.0, step) - point.x[i]));
        let share = if slopes.sum::<f64>() < 0.0 {
            1.0
        } else {
            bounds.longest_step(&self.cauchy, direction).min(1.0)
        };
        for (i, entry) in direction.iter_mut().enumerate() {
            let end = end(i, share, *entry);
            // A little further, so that rounding cannot leave the variable short of its bound.
            let margin = if bounds.touches(i, end) {
                1.0 + 4.0 * f64::EPSILON
            } else {
                1.0
            };
            *entry = margin * (end - point.x[i]);
        }
        Ok(Length::Natural)
    }

    fn update(&mut self, from: &Point, to: &Point) {
        self.matrix
            .push(&from.x, &to.x, &from.gradient, &to.gradient);
    }

    fn reset(&mut self) -> bool {
        let had_memory = !self.matrix.is_empty();
        self.matrix.clear();
        had_memory
    }
}
