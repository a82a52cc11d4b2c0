//! A Jacobian from values alone, which never looks outside the bounds.

use nalgebra::DMatrix;

use crate::error::Error;

/// ∛ε, which balances rounding against the error of a three-point formula.
const RELATIVE_STEP: f64 = 6e-6;
/// Up to this bend, the formula's error is within [`JacobianEstimator::ACCURACY`].
const GENTLE: f64 = 2e-4;
/// Beyond this bend, the step spans a whole feature, and the bend tells nothing of its width.
const SHARP: f64 = 0.1;

/// Writes the residuals at a point.
type Call<'a> = dyn FnMut(&[f64], &mut [f64]) -> Result<(), Error> + 'a;

/// Estimates Jacobians by three-point formulas, with a step for each variable.
#[derive(Default)]
pub struct JacobianEstimator {
    /// Each variable's bounds; empty if there are none.
    bounds: Vec<(f64, f64)>,
    x: Vec<f64>,
    far: Vec<f64>,
    shorter: Vec<f64>,
}

impl JacobianEstimator {
    /// The relative error to allow for in a column.
    pub const ACCURACY: f64 = 1e-8;

    /// One that keeps within a lower and an upper bound on each variable.
    pub fn within(lower: &[f64], upper: &[f64]) -> Self {
        let bounds = lower.iter().copied().zip(upper.iter().copied()).collect();
        Self {
            bounds,
            ..Self::default()
        }
    }

    /// Writes the Jacobian at `x`, where the residuals are `base`.
    pub fn jacobian(
        &mut self,
        call: &mut Call<'_>,
        (x, base): (&[f64], &[f64]),
        jacobian: &mut DMatrix<f64>,
    ) -> Result<(), Error> {
        x.clone_into(&mut self.x);
        self.far.resize(base.len(), 0.0);
        for (j, column) in jacobian
            .as_mut_slice()
            .chunks_exact_mut(base.len())
            .enumerate()
        {
            let size = x[j].abs();
            let (mut step, mut bend) = (RELATIVE_STEP * size, 0.0);
            if size.is_normal() {
                bend = self.column(call, base, j, step, column)?;
            }
            // A value near zero says nothing about the variable's scale.
            if !size.is_normal() || (size < 1.0 && norm2(column) * size < 1e-2 * norm2(base)) {
                let unit = (norm2(base) / norm2(column)).min(1.0);
                step = RELATIVE_STEP * if size.is_normal() { unit } else { 1.0 };
                bend = self.column(call, base, j, step, column)?;
            }
            if bend > GENTLE {
                self.shorten(call, base, j, (step, bend), column)?;
            }
        }
        Ok(())
    }

    /// Replaces a column whose step is long beside the model's features, as a share of a narrow
    /// peak's position is. The bend falls with the step unless it is noise.
    fn shorten(
        &mut self,
        call: &mut Call<'_>,
        base: &[f64],
        j: usize,
        (mut step, mut least_bend): (f64, f64),
        column: &mut [f64],
    ) -> Result<(), Error> {
        let shortest = (1e-15 * self.x[j].abs()).max(1e-18 * step);
        let mut shorter = std::mem::take(&mut self.shorter);
        shorter.resize(column.len(), 0.0);
        while least_bend > GENTLE && step > 10.0 * shortest {
            step *= 0.1;
            let bend = self.column(call, base, j, step, &mut shorter)?;
            if bend < 0.5 * least_bend.min(SHARP) && norm2(&shorter) > 0.0 {
                column.copy_from_slice(&shorter);
                least_bend = bend;
            } else if least_bend < SHARP {
                break;
            }
        }
        self.shorter = shorter;
        Ok(())
    }

    /// The slope at xⱼ of the parabola through it and two neighbours. Returns the bend: how much the
    /// slope changes over the step, as a share of itself.
    fn column(
        &mut self,
        call: &mut Call<'_>,
        base: &[f64],
        j: usize,
        step: f64,
        column: &mut [f64],
    ) -> Result<f64, Error> {
        let centre = self.x[j];
        let (lower, upper) = *self.bounds.get(j).unwrap_or(&(f64::MIN, f64::MAX));
        let (above, below) = (upper - centre, centre - lower);
        let offsets = if above.min(below) >= step {
            [step, -step]
        } else {
            let step = step.min(above.max(below) / 2.0).copysign(above - below);
            [step, 2.0 * step]
        };
        let [near, far] = offsets.map(|offset| (centre + offset).clamp(lower, upper));
        let (a, b) = (near - centre, far - centre);
        if a == 0.0 || b == 0.0 || a == b {
            column.fill(0.0);
            return Ok(0.0);
        }
        self.x[j] = near;
        call(&self.x, column)?;
        self.x[j] = far;
        call(&self.x, &mut self.far)?;
        self.x[j] = centre;
        for ((entry, far), base) in column.iter_mut().zip(&mut self.far).zip(base) {
            let (to_near, to_far) = ((*entry - base) / a, (*far - base) / b);
            *far = if to_near.is_finite() == to_far.is_finite() {
                to_near - to_far
            } else {
                0.0
            };
            // At the edge of the domain, one side must do.
            *entry = match (to_near.is_finite(), to_far.is_finite()) {
                (true, true) => to_near + (to_near - to_far) * (a / (b - a)),
                (true, false) => to_near,
                (false, _) => to_far,
            };
        }
        Ok(match norm2(&self.far) {
            0.0 => 0.0,
            change => (change / norm2(column)).min(f64::INFINITY),
        })
    }
}

/// The 2-norm, safe from overflow.
fn norm2(v: &[f64]) -> f64 {
    let largest = v
        .iter()
        .fold(f64::MIN_POSITIVE, |largest, entry| entry.abs().max(largest))
        .min(f64::MAX);
    let squares: f64 = v.iter().map(|entry| (entry / largest).powi(2)).sum();
    largest * squares.sqrt()
}
