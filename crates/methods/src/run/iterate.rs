//! What observers, stopping rules and histories see of a run.

use std::time::Duration;

use talweg_linalg::vector;

use crate::problem::{Bounds, Meter, Standing};

/// One iterate of a run. Values and gradients are those of your function, also when maximising.
#[derive(Clone, Copy, Debug)]
pub struct Iterate<'a> {
    pub(crate) iteration: usize,
    pub(crate) x: &'a [f64],
    /// This and `gradient` are of the function being minimised, in the square of `unit`.
    pub(crate) value: f64,
    pub(crate) unit: f64,
    pub(crate) gradient: Option<&'a [f64]>,
    /// The point and value before the last step, if that step moved.
    pub(crate) previous: Option<(&'a [f64], f64)>,
    /// The max-norm of `gradient`, if it is known already.
    pub(crate) steepest: Option<f64>,
    pub(crate) bounds: Option<&'a Bounds>,
    pub(crate) standing: Option<&'a Standing>,
    pub(crate) meter: &'a Meter,
}

impl<'a> Iterate<'a> {
    fn to_user(self, value: f64) -> f64 {
        self.meter.sign * value * self.unit * self.unit
    }

    /// How many iterations are complete: 0 at the start.
    pub fn iteration(&self) -> usize {
        self.iteration
    }

    /// The variables.
    pub fn x(&self) -> &'a [f64] {
        self.x
    }

    /// f(x).
    pub fn value(&self) -> f64 {
        self.to_user(self.value)
    }

    /// A copy of ∇f(x), unless the method is free of derivatives.
    pub fn gradient(&self) -> Option<Vec<f64>> {
        Some(self.gradient?.iter().map(|&g| self.to_user(g)).collect())
    }

    /// ‖∇f(x)‖₂ over the variables that no bound holds back, unless the method is free of
    /// derivatives. Under constraints it is that of the Lagrangian.
    #[inline]
    pub fn gradient_norm(&self) -> Option<f64> {
        let gradient = self.gradient?;
        let norm = match (self.stationarity(), self.bounds) {
            (Some((norm, _)), _) => norm,
            (None, None) => vector::norm2(gradient),
            (None, Some(bounds)) => norm2(|| bounds.free_slopes(self.x, gradient)),
        };
        Some(self.to_user(norm).abs())
    }

    #[inline]
    pub(crate) fn gradient_max_norm(&self) -> Option<f64> {
        let gradient = self.gradient?;
        Some(match (self.stationarity(), self.bounds) {
            (Some((_, norm)), _) => norm,
            (None, None) => self.steepest.unwrap_or_else(|| vector::norm_max(gradient)),
            (None, Some(bounds)) => norm_max(bounds.free_slopes(self.x, gradient)),
        })
    }

    #[inline]
    fn stationarity(&self) -> Option<(f64, f64)> {
        self.standing?.stationarity
    }

    /// The most by which any constraint is beyond a limit; zero if there are none.
    pub fn violation(&self) -> f64 {
        self.standing.map_or(0.0, |standing| standing.violation)
    }

    /// ‖xₖ − xₖ₋₁‖₂, unless this is the start or the last iteration did not move.
    pub fn step_length(&self) -> Option<f64> {
        let (previous, _) = self.previous?;
        Some(norm2(|| {
            self.x.iter().zip(previous).map(|(to, from)| to - from)
        }))
    }

    pub(crate) fn value_change(&self) -> Option<f64> {
        Some((self.value - self.previous?.1).abs())
    }

    /// How many times the function has been called, for anything.
    pub fn evaluations(&self) -> usize {
        self.meter.evaluations.total()
    }

    /// The time since the run began.
    pub fn elapsed(&self) -> Duration {
        self.meter.elapsed()
    }

    /// A copy to keep, or to save under the `serde` feature. A run can go on from its `x`.
    pub fn record(&self) -> Record {
        Record {
            iteration: self.iteration,
            x: self.x.to_vec(),
            value: self.value(),
            gradient_norm: self.gradient_norm(),
            evaluations: self.evaluations(),
            violation: self.violation(),
        }
    }
}

fn norm_max(entries: impl Iterator<Item = f64>) -> f64 {
    entries.fold(0.0, |largest, entry| largest.max(entry.abs()))
}

/// The 2-norm of entries that are not stored anywhere, safe from overflow.
fn norm2<I: Iterator<Item = f64>>(entries: impl Fn() -> I) -> f64 {
    let largest = norm_max(entries());
    if largest == 0.0 || largest.is_infinite() {
        return largest;
    }
    let squares: f64 = entries().map(|entry| (entry / largest).powi(2)).sum();
    largest * squares.sqrt()
}

/// One iterate, as kept in a history.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Record {
    /// How many iterations were complete: 0 at the start.
    pub iteration: usize,
    /// The variables.
    pub x: Vec<f64>,
    /// f(x).
    pub value: f64,
    /// As [`Iterate::gradient_norm`].
    pub gradient_norm: Option<f64>,
    /// How many times the function had been called, for anything.
    pub evaluations: usize,
    /// As [`Iterate::violation`].
    pub violation: f64,
}
