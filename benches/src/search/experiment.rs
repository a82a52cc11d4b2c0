//! Noisy data from a [`Curve`], and the judgement of a fit to them.

use fastrand::Rng;
use talweg::CurveFit;
use talweg::prelude::*;

use super::curves::{Curve, Grid};
use crate::random::normal;

const POINTS: usize = 50;
/// The noise's standard deviation lies between these shares of the curve's range.
const NOISE: (f64, f64) = (0.002, 0.03);

/// Data, and the least sum of squares near the parameters that made them.
pub struct Experiment {
    /// The model.
    pub curve: Curve,
    t: Vec<f64>,
    y: Vec<f64>,
    least: f64,
    parameters: usize,
}

/// How a fit compares with the one from the true parameters.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    /// It converged, and is as good or better.
    Right,
    /// It converged to a worse minimum.
    OtherMinimum,
    /// It did not converge, or was refused.
    Failed,
    /// It converged where values show no minimum.
    FalseSuccess,
}

fn geometric(share: f64, (least, most): (f64, f64)) -> f64 {
    least * (most / least).powf(share)
}

impl Experiment {
    /// Draws data until a fit from the true parameters converges, so that there is an answer.
    pub fn new(curve: Curve, rng: &mut Rng) -> Self {
        let (grid, ranges) = curve.design();
        let place = |i: usize| match (grid, i as f64 / (POINTS - 1) as f64) {
            (Grid::Even(first, last), share) => first + share * (last - first),
            (Grid::Geometric(first, last), share) => geometric(share, (first, last)),
        };
        let t: Vec<f64> = (0..POINTS).map(place).collect();
        loop {
            let draw = |&(a, b): &(f64, f64)| match a * b > 0.0 {
                true => geometric(rng.f64(), (a, b)),
                false => a + rng.f64() * (b - a),
            };
            let truth: Vec<f64> = ranges.iter().map(draw).collect();
            let mut y: Vec<f64> = t.iter().map(|&t| curve.predict(t, &truth)).collect();
            let range = y.iter().fold(f64::MIN, |a, &b| a.max(b))
                - y.iter().fold(f64::MAX, |a, &b| a.min(b));
            let deviation = range * geometric(rng.f64(), NOISE);
            y.iter_mut().for_each(|y| *y += deviation * normal(rng));
            let fit = curve_fit(curve, &t, &y, &truth)
                .method(LevenbergMarquardt::new())
                .run();
            if let Some(fit) = fit.ok().filter(Fit::converged) {
                return Self {
                    curve,
                    t,
                    y,
                    least: fit.sum_of_squares,
                    parameters: truth.len(),
                };
            }
        }
    }

    /// A fit from all ones.
    pub fn blind(&self) -> CurveFit<'_, Curve, f64> {
        curve_fit(self.curve, &self.t, &self.y, &vec![1.0; self.parameters])
    }

    /// The best of local fits from all ones and then from random starts, of either sign and of any
    /// magnitude from 10⁻⁶ to 10⁶, for as long as `has_time`.
    pub fn multistart(&self, rng: &mut Rng, has_time: impl Fn() -> bool) -> Option<Fit> {
        let (mut best, mut start) = (None::<Fit>, vec![1.0; self.parameters]);
        loop {
            let fit =
                curve_fit(self.curve, &self.t, &self.y, &start).method(LevenbergMarquardt::new());
            // A slow drift must not use up the time of many starts.
            if let Some(fit) = fit.max_iterations(200).run().ok().filter(Fit::converged) {
                best = best
                    .filter(|best| best.sum_of_squares <= fit.sum_of_squares)
                    .or(Some(fit));
            }
            if !has_time() {
                return best;
            }
            start.fill_with(|| geometric(rng.f64(), (1e-6, 1e6)).copysign(0.75 - rng.f64()));
        }
    }

    fn sum_of_squares(&self, p: &[f64]) -> f64 {
        let rows = self.t.iter().zip(&self.y);
        rows.map(|(&t, y)| (self.curve.predict(t, p) - y).powi(2))
            .sum()
    }

    /// Judges by plain values alone.
    pub fn judge(&self, fit: Option<&Fit>) -> Outcome {
        match fit.filter(|fit| fit.converged()) {
            None => Outcome::Failed,
            Some(fit) if !self.is_minimum(&fit.x) => Outcome::FalseSuccess,
            Some(fit) if self.sum_of_squares(&fit.x) <= self.least * (1.0 + 1e-6) => Outcome::Right,
            Some(_) => Outcome::OtherMinimum,
        }
    }

    /// Whether no parameter is lost, so that halving or doubling each changes the sum of squares, and
    /// no small random move lowers it.
    fn is_minimum(&self, p: &[f64]) -> bool {
        let (least, mut rng) = (self.sum_of_squares(p), Rng::with_seed(1));
        let change = |factor: &mut dyn FnMut(usize) -> f64| {
            let moved: Vec<f64> = (0..p.len()).map(|j| p[j] * factor(j)).collect();
            self.sum_of_squares(&moved) / least - 1.0
        };
        let has_effect = |k: usize| {
            [0.5, 2.0]
                .iter()
                .any(|&by| change(&mut |j| if j == k { by } else { 1.0 }) != 0.0)
        };
        let mut falls = |size: f64| change(&mut |_| 1.0 + size * normal(&mut rng)) < -1e-9;
        (0..p.len()).all(has_effect) && !(0..300).any(|k| falls([1e-5, 1e-6, 1e-8][k % 3]))
    }
}
