use std::fmt;

use talweg_ad::internal::check;
use talweg_ad::{Differentiable, Error, IntoDifferentiable};
use talweg_linalg::vector::{axpy, dot, norm2};

use super::lanczos::extreme_eigenvalues;
use super::{Balanced, decompose, finite_hessian, prepare};
use crate::run::display::Number;

/// Above this many variables, eigenvalues are estimated from Hessian-vector products.
const MOST_DENSE: usize = 1000;
/// A point is stationary if Newton's step is below this share of 1 + |xᵢ| in every variable.
const NEAR: f64 = 1e-4;

/// What kind of point it is, by the first and second derivatives alone.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum PointKind {
    /// Stationary, with a positive definite Hessian.
    Minimum,
    /// Stationary, with a negative definite Hessian.
    Maximum,
    /// Stationary, with eigenvalues of both signs.
    Saddle,
    /// Stationary, but the Hessian is singular and semidefinite, or the point is on a kink.
    Undecided,
    /// Newton's step moves some variable by more than 10⁻⁴·(1 + |xᵢ|), or far enough to change both
    /// the value and the Hessian.
    NotStationary,
}

impl fmt::Display for PointKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Minimum => "a minimum",
            Self::Maximum => "a maximum",
            Self::Saddle => "a saddle",
            Self::Undecided => "undecided",
            Self::NotStationary => "not stationary",
        })
    }
}

/// The result of [`diagnose`]. Print it for a summary.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Diagnosis {
    /// What kind of point it is.
    pub kind: PointKind,
    /// ‖∇f‖₂.
    pub gradient_norm: f64,
    /// The Hessian's least eigenvalue.
    pub least_eigenvalue: f64,
    /// The Hessian's greatest eigenvalue.
    pub greatest_eigenvalue: f64,
    /// κ, the ratio of the largest to the smallest eigenvalue in magnitude. It is infinite for a
    /// singular Hessian, and unknown for an indefinite one of more than 1,000 variables.
    pub condition_number: Option<f64>,
    /// The local Lipschitz constant L of the gradient, the largest eigenvalue in magnitude. Constant
    /// gradient steps are stable below 2/L.
    pub lipschitz_constant: f64,
    /// ((κ − 1)/(κ + 1))², if the Hessian is positive definite: the most of f − f\* that a
    /// steepest-descent step with an exact search leaves.
    pub steepest_descent_rate: Option<f64>,
}

/// Examines `function` at `x` by its gradient and the eigenvalues of its Hessian.
///
/// Eigenvalues below about 10⁻¹⁶ of the largest are lost in rounding, though their signs still count
/// towards the kind. Above 1,000 variables the eigenvalues are Lanczos estimates from 400
/// Hessian-vector products. Those lie inside the true range, so a condition number above about 10⁴
/// may be understated.
///
/// ```
/// # use talweg_ad::objective;
/// # use talweg_methods::{PointKind, diagnose};
/// let diagnosis = diagnose(objective!(|x| x[0] * x[0] - 3.0 * x[1] * x[1]), &[0.0, 0.0])?;
/// assert_eq!((diagnosis.kind, diagnosis.lipschitz_constant), (PointKind::Saddle, 6.0));
/// # Ok::<(), talweg_ad::Error>(())
/// ```
///
/// # Errors
/// If `x`, the gradient or the Hessian is not finite.
pub fn diagnose<F: IntoDifferentiable<Kind>, Kind>(
    function: F,
    x: &[f64],
) -> Result<Diagnosis, Error> {
    examine(&mut prepare(function, x)?, x)
}

fn examine(function: &mut dyn Differentiable, x: &[f64]) -> Result<Diagnosis, Error> {
    let mut gradient = vec![0.0; x.len()];
    let value = function.gradient(x, &mut gradient)?;
    check::setting("the value", value, value.is_finite(), "finite")?;
    check::entries("the gradient", &gradient, "finite", f64::is_finite)?;
    let (mut kind, spectrum) = match x.len() {
        ..=MOST_DENSE => by_matrix(function, x, value, &gradient)?,
        _ => by_products(function, x, &gradient)?,
    };
    if function
        .inspect()
        .is_some_and(|inside| !inside.is_smooth_at(x))
    {
        kind = PointKind::Undecided;
    }
    let (least, greatest) = (spectrum[0], spectrum[spectrum.len() - 1]);
    let largest = greatest.max(-least);
    let smallest = spectrum
        .iter()
        .fold(largest, |smallest, value| smallest.min(value.abs()));
    let is_known = x.len() <= MOST_DENSE || least >= 0.0 || greatest <= 0.0;
    Ok(Diagnosis {
        kind,
        gradient_norm: norm2(&gradient),
        least_eigenvalue: least,
        greatest_eigenvalue: greatest,
        condition_number: is_known.then(|| {
            if smallest > 0.0 {
                largest / smallest
            } else {
                f64::INFINITY
            }
        }),
        lipschitz_constant: largest,
        steepest_descent_rate: (least > 0.0)
            .then(|| ((greatest - least) / (greatest + least)).powi(2)),
    })
}

fn classify((least, greatest): (f64, f64), zero: f64) -> PointKind {
    match () {
        () if least > zero => PointKind::Minimum,
        () if greatest < -zero => PointKind::Maximum,
        () if least < -zero && greatest > zero => PointKind::Saddle,
        () => PointKind::Undecided,
    }
}

fn is_short(step: &[f64], x: &[f64]) -> bool {
    step.iter()
        .zip(x)
        .all(|(step, x)| step.abs() <= NEAR * (1.0 + x.abs()))
}

/// The kind of point, and all the eigenvalues in order.
fn by_matrix(
    function: &mut dyn Differentiable,
    x: &[f64],
    value: f64,
    gradient: &[f64],
) -> Result<(PointKind, Vec<f64>), Error> {
    let hessian = finite_hessian(function, x)?;
    let spectrum = decompose(&hessian)?.values().to_vec();
    let balanced = Balanced::new(&hessian, function)?;
    let slopes: Vec<f64> = gradient
        .iter()
        .zip(&balanced.units)
        .map(|(slope, unit)| slope * unit)
        .collect();
    let mut step = vec![0.0; x.len()];
    for (k, value) in balanced.eigen.values().iter().enumerate() {
        let (vector, curvature) = (
            balanced.eigen.vector(k),
            value.abs().max(1e-10).copysign(*value),
        );
        axpy(&mut step, -dot(vector, &slopes) / curvature, vector);
    }
    step.iter_mut()
        .zip(&balanced.units)
        .for_each(|(step, unit)| *step *= unit);
    if !is_short(&step, x) {
        return Ok((PointKind::NotStationary, spectrum));
    }
    // Beside an inflection, as of x³, the Hessian changes its sign within a few Newton steps.
    let beyond: Vec<f64> = x
        .iter()
        .zip(&step)
        .map(|(x, step)| x + 8.0 * step)
        .collect();
    let kind = classify(balanced.extremes(), balanced.zero);
    let there = finite_hessian(function, &beyond);
    // In tiny units any step is short, but the Hessian does not stay the same along it.
    let is_steady = there.as_ref().is_ok_and(|there| {
        (0..x.len()).all(|i| (there[(i, i)] - hessian[(i, i)]).abs() <= 0.5 * hessian[(i, i)].abs())
    });
    if !is_steady && dot(gradient, &step).abs() > NEAR * NEAR * (1.0 + value.abs()) {
        return Ok((PointKind::NotStationary, spectrum));
    }
    let there = there.and_then(|hessian| Balanced::new(&hessian, function));
    let holds = there.is_ok_and(|there| classify(there.extremes(), there.zero) == kind);
    Ok((if holds { kind } else { PointKind::Undecided }, spectrum))
}

/// The kind of point, and the extreme eigenvalues.
fn by_products(
    function: &mut dyn Differentiable,
    x: &[f64],
    gradient: &[f64],
) -> Result<(PointKind, Vec<f64>), Error> {
    let (least, greatest) = extreme_eigenvalues(function, x)?;
    let mut step = vec![0.0; x.len()];
    function.hessian_vector(x, gradient, &mut step)?;
    // The curvature along the gradient stands in for the whole Hessian.
    let compliance = norm2(gradient) / norm2(&step).max(f64::MIN_POSITIVE);
    talweg_linalg::vector::scaled(&mut step, compliance, gradient);
    // Lanczos cannot tell a least eigenvalue below about this share of the greatest from zero.
    let kind = classify((least, greatest), 1e-4 * greatest.max(-least));
    Ok((
        if is_short(&step, x) {
            kind
        } else {
            PointKind::NotStationary
        },
        vec![least, greatest],
    ))
}

impl fmt::Display for Diagnosis {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "the point is {}", self.kind)?;
        writeln!(
            f,
            "  gradient               {} in norm",
            Number(self.gradient_norm, 3)
        )?;
        writeln!(
            f,
            "  eigenvalues            {} to {}",
            Number(self.least_eigenvalue, 8),
            Number(self.greatest_eigenvalue, 8)
        )?;
        if let Some(condition) = self.condition_number {
            writeln!(f, "  condition number       {}", Number(condition, 8))?;
        }
        if let Some(rate) = self.steepest_descent_rate {
            writeln!(f, "  steepest-descent rate  {}", Number(rate, 8))?;
        }
        write!(
            f,
            "  Lipschitz constant     {}",
            Number(self.lipschitz_constant, 8)
        )
    }
}
