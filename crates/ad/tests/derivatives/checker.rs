//! The derivative checker must flag what is wrong, and only that.

use nalgebra::DMatrix;
use talweg_ad::{BlackBox, Derivatives, Differentiable, Error, check_derivatives};

use crate::support::functions;
use Case::*;

functions!(Case, |x: &[S]| {
    Rosenbrock => 100.0 * (x[1] - x[0].powi(2)).powi(2) + (1.0 - x[0]).powi(2),
    Shifted => 1e9 + x[0].sin() * x[1],
    Cancelling => (1e8 + x[0] + x[1].exp()) - 1e8 - 1.0,
    Narrow => (-(1e3 * x[0]).powi(2)).exp() + x[1].powi(3),
    MixedUnits => (1e9 * x[0]).sin() * (1e-9 * x[1]).exp(),
    Logarithm => x[0].ln() + x[1].max(0.0),
    Edge => if x[0] < 0.0 { S::from(f64::NAN) } else { (x[0] + x[1]).exp() },
    PatchedHole => if x[0] == 0.0 { S::one() } else { x[0].exp_m1() / x[0] },
});

#[test]
fn right_derivatives_pass() {
    for (case, x) in [
        (Rosenbrock, [-1.2, 1.0]),
        (Rosenbrock, [1.0, 1.0]),
        (Shifted, [0.3, 2.0]),
        (Cancelling, [0.0, 0.0]),
        (Narrow, [1e-3, 0.0]),
        (MixedUnits, [1e-9, 1e9]),
        (Logarithm, [1e-7, -1e-3]),
        (Edge, [0.0, 0.5]),
        (PatchedHole, [0.5, 0.0]),
    ] {
        let check = check_derivatives(case, &x).unwrap();
        assert!(check.passed(), "{case:?}: {check}");
    }
}

#[test]
fn a_branch_on_equality_is_flagged() {
    let check = check_derivatives(PatchedHole, &[0.0]).unwrap();
    let mismatch = &check.mismatches[0];
    assert_eq!(
        (mismatch.entry.as_str(), mismatch.supplied),
        ("gradient[0]", 0.0)
    );
    assert!((mismatch.estimate - 0.5).abs() < 1e-8);
    assert!(!check.passed() && check.to_string().contains("gradient[0]"));
}

/// Rosenbrock's function with a slip of one part in ten thousand in one entry.
struct Slip(&'static str, Derivatives<Case>);

impl Slip {
    fn factor(&self, entry: &str) -> f64 {
        if self.0 == entry { 1.0001 } else { 1.0 }
    }
}

impl Differentiable for Slip {
    fn value(&mut self, x: &[f64]) -> Result<f64, Error> {
        self.1.value(x)
    }

    fn gradient(&mut self, x: &[f64], gradient: &mut [f64]) -> Result<f64, Error> {
        let value = self.1.gradient(x, gradient)?;
        gradient[1] *= self.factor("gradient[1]");
        Ok(value * self.factor("the value returned with the gradient"))
    }

    fn hessian(&mut self, x: &[f64], hessian: &mut DMatrix<f64>) -> Result<(), Error> {
        self.1.hessian(x, hessian)?;
        hessian[(0, 1)] *= self.factor("hessian[(0, 1)]");
        Ok(())
    }

    fn sparse_hessian(
        &mut self,
        x: &[f64],
        hessian: &mut talweg_ad::SparseMatrix,
    ) -> Result<bool, Error> {
        self.1.sparse_hessian(x, hessian)?;
        hessian.values_mut()[2] *= self.factor("(sparse_hessian × v)[1]");
        Ok(true)
    }

    fn hessian_vector(&mut self, x: &[f64], v: &[f64], product: &mut [f64]) -> Result<(), Error> {
        self.1.hessian_vector(x, v, product)?;
        product[0] *= self.factor("hessian_vector[0]");
        Ok(())
    }

    fn slope(&mut self, x: &[f64], direction: &[f64]) -> Result<(f64, f64), Error> {
        let (value, slope) = self.1.slope(x, direction)?;
        Ok((value, slope * self.factor("slope")))
    }

    fn curvature(&mut self, x: &[f64], direction: &[f64]) -> Result<(f64, f64, f64), Error> {
        let (value, slope, curvature) = self.1.curvature(x, direction)?;
        Ok((value, slope, curvature * self.factor("curvature")))
    }
}

#[test]
fn a_small_slip_is_found_in_any_derivative() {
    for entry in [
        "the value returned with the gradient",
        "gradient[1]",
        "hessian[(0, 1)]",
        "(sparse_hessian × v)[1]",
        "hessian_vector[0]",
        "slope",
        "curvature",
    ] {
        let x = [-1.2, 1.0];
        let check =
            check_derivatives(Slip(entry, Derivatives::new(Rosenbrock, &x).unwrap()), &x).unwrap();
        assert_eq!(
            check.mismatches.first().map(|first| first.entry.as_str()),
            Some(entry),
            "{check}"
        );
    }
}

#[test]
fn there_must_be_something_to_check() {
    assert!(matches!(
        check_derivatives(BlackBox(|x| x[0]), &[1.0]),
        Err(Error::NotSupplied { .. })
    ));
    assert!(matches!(
        check_derivatives(Logarithm, &[-1.0, 0.0]),
        Err(Error::NonFiniteAtStart { .. })
    ));
}
