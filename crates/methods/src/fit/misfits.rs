//! The residuals of a curve: its values less the observations, weighted.

use std::borrow::Cow;
use std::rc::Rc;

use talweg_ad::{Model, Predictor, Residuals, Scalar};

use crate::problem::Loss;
use crate::subproblem::seeded;

/// The rows that stand for a data set in a scan, if it has over twice as many.
const SAMPLE: usize = 512;

pub(crate) struct Misfits<'a, M, T: Clone> {
    model: Rc<M>,
    t: Cow<'a, [T]>,
    y: Cow<'a, [f64]>,
    /// What each residual is multiplied by; empty for 1.
    factors: Vec<f64>,
}

impl<'a, M, T: Copy> Misfits<'a, M, T> {
    pub fn new(model: M, t: Cow<'a, [T]>, y: Cow<'a, [f64]>, factors: Vec<f64>) -> Self {
        Self {
            model: Rc::new(model),
            t,
            y,
            factors,
        }
    }

    /// A random row from each of many equal runs of rows, since evenly spaced ones would alias a wave.
    pub fn sample(&self) -> Option<Self> {
        let (count, mut rng) = (self.y.len(), seeded());
        let row = |k: usize| rng.usize(k * count / SAMPLE..(k + 1) * count / SAMPLE);
        let rows: Vec<usize> = (count > 2 * SAMPLE).then(|| (0..SAMPLE).map(row).collect())?;
        Some(Self {
            model: Rc::clone(&self.model),
            t: rows.iter().map(|&i| self.t[i]).collect(),
            y: rows.iter().map(|&i| self.y[i]).collect(),
            factors: rows
                .iter()
                .filter_map(|&i| self.factors.get(i).copied())
                .collect(),
        })
    }

    /// The sum of the rows' weights, and the mean of y under them.
    #[cfg(feature = "mpi")]
    pub fn weight_and_mean(&self) -> (f64, f64) {
        let (weight, shift) = super::rows::weight_and_shift(&self.y, &self.factors);
        (weight, self.y[0] + shift)
    }

    /// The cost of a constant model: the weighted mean or, under a robust loss, the median.
    pub fn variation(&self, loss: Loss) -> f64 {
        let rows = || {
            self.y
                .iter()
                .zip(self.factors.iter().chain(std::iter::repeat(&1.0)))
        };
        let centre = if loss.is_robust() {
            *self
                .y
                .to_vec()
                .select_nth_unstable_by(self.y.len() / 2, f64::total_cmp)
                .1
        } else {
            let weights: f64 = rows().map(|(_, factor)| factor * factor).sum();
            rows().map(|(y, factor)| factor * factor * y).sum::<f64>() / weights
        };
        // Data that vary by no more than their rounding have nothing to explain.
        let rounding = f64::EPSILON.sqrt() * centre.abs();
        rows()
            .map(|(y, factor)| {
                loss.root_value(factor * (y - centre).abs().max(rounding))
                    .powi(2)
            })
            .sum()
    }
}

impl<M: Model<T>, T: Predictor> Residuals for Misfits<'_, M, T> {
    fn count(&self) -> usize {
        self.y.len()
    }

    fn residuals<S: Scalar>(&self, x: &[S], out: &mut [S]) {
        let model: &M = &self.model;
        for ((out, &t), &y) in out.iter_mut().zip(&*self.t).zip(&*self.y) {
            *out = model.predict(t, x) - y;
        }
        for (out, &factor) in out.iter_mut().zip(&self.factors) {
            *out *= factor;
        }
    }

    fn dimension(&self) -> Option<usize> {
        self.model.dimension()
    }
}
