//! The constraints of a case, and the measure of a point's violation.

use nalgebra::DMatrix;
use talweg_ad::internal::{JacobianEstimator, check, ensure_fits};
use talweg_ad::{DifferentiableResiduals, Error, SparseMatrix};

use super::{Domain, Source};

type Function<'a> = Box<dyn DifferentiableResiduals + 'a>;

pub(crate) struct Constraints<'a> {
    pub source: Source<'a, dyn DifferentiableResiduals + 'a>,
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
}

impl<'a> Constraints<'a> {
    /// Refuses limits that are not of `count` rows, or that no value could meet.
    pub fn validate(&self, count: usize) -> Result<(), Error> {
        let names = [
            "the constraints' lower limit",
            "the constraints' upper limit",
        ];
        super::domain::check_ranges(
            names,
            "at most the upper limit",
            count,
            &self.lower,
            &self.upper,
        )
    }

    /// A fresh c, for points like `x`.
    pub fn function(&self, x: &[f64]) -> Result<Function<'a>, Error> {
        let function = (self.source)(x)?;
        self.validate(function.count())?;
        Ok(function)
    }

    /// The largest excess over a bound or a limit. Each is divided by the largest of 1, |limit| and the
    /// magnitudes of the constraint's slopes. It is infinite where c has no finite value.
    pub fn violation(
        &self,
        c: &mut dyn DifferentiableResiduals,
        domain: &Domain,
        x: &[f64],
    ) -> f64 {
        let mut values = vec![0.0; self.lower.len()];
        if !check::all_finite(x)
            || c.residuals(x, &mut values).is_err()
            || !check::all_finite(&values)
        {
            return f64::INFINITY;
        }
        let mut slopes = vec![0.0; values.len()];
        let of_limits = |slopes: &[f64]| {
            let row = |i: usize| excess(values[i], self.lower[i], self.upper[i], slopes[i]);
            (0..values.len()).map(row).fold(0.0, f64::max)
        };
        // Slopes that cannot be had excuse nothing.
        if of_limits(&slopes) > 0.0 && steepest(c, x, &mut slopes).is_err() {
            slopes.fill(0.0);
        }
        let of_bounds = domain
            .bounds()
            .into_iter()
            .flat_map(|(lower, upper)| (0..x.len()).map(|j| excess(x[j], lower[j], upper[j], 1.0)));
        of_bounds.fold(of_limits(&slopes), f64::max)
    }
}

fn excess(value: f64, lower: f64, upper: f64, slope: f64) -> f64 {
    let nearest = value.clamp(lower, upper);
    (value - nearest).abs() / nearest.abs().max(slope).max(1.0)
}

/// Writes the largest finite slope of each row. An infinite one would excuse any excess.
fn steepest(
    c: &mut dyn DifferentiableResiduals,
    x: &[f64],
    slopes: &mut [f64],
) -> Result<(), Error> {
    let (m, mut sparse) = (slopes.len(), SparseMatrix::default());
    let mut note = |i: usize, slope: f64| {
        if let Some(largest) = slopes.get_mut(i).filter(|_| slope.is_finite()) {
            *largest = slope.abs().max(*largest);
        }
    };
    if c.sparse_jacobian(x, &mut vec![0.0; m], &mut sparse)? {
        sparse.triplets().for_each(|(i, _, slope)| note(i, slope));
    } else {
        let (_, dense) = dense_jacobian(c, x, "supply a sparse one")?;
        (dense.iter().enumerate()).for_each(|(k, &slope)| note(k % m, slope));
    }
    Ok(())
}

/// The values of `function` and its Jacobian, by differences if it supplies none.
pub(crate) fn dense_jacobian(
    function: &mut dyn DifferentiableResiduals,
    x: &[f64],
    advice: &'static str,
) -> Result<(Vec<f64>, DMatrix<f64>), Error> {
    let (m, n) = (function.count(), x.len());
    ensure_fits("a dense Jacobian", m, n, advice)?;
    let (mut values, mut jacobian) = (vec![0.0; m], DMatrix::zeros(m, n));
    match function.jacobian(x, &mut values, &mut jacobian) {
        Err(Error::NotSupplied { .. }) => {
            function.residuals(x, &mut values)?;
            let call = &mut |x: &[f64], out: &mut [f64]| function.residuals(x, out);
            JacobianEstimator::default().jacobian(call, (x, &values), &mut jacobian)?;
        }
        other => other?,
    }
    Ok((values, jacobian))
}
