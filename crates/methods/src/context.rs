use talweg_ad::Differentiable;

use crate::Point;
use crate::bounds::Bounds;
use crate::hessian::Hessian;
use crate::meter::Metered;
use crate::scales::Scales;

/// What a method may use while it takes a step.
pub struct Context<'a> {
    pub(crate) function: &'a mut dyn Metered,
    pub(crate) bounds: Option<&'a Bounds>,
    pub(crate) scales: &'a Scales,
    /// Shared by the method and the final check, so that neither repeats the other's work.
    pub(crate) hessian: &'a mut Hessian,
    pub(crate) iteration: usize,
}

impl Context<'_> {
    /// The function to minimise. Calls are counted and budgeted, and derivatives that the user did
    /// not supply are estimated.
    pub fn function(&mut self) -> &mut dyn Differentiable {
        self.function
    }

    /// The lower and upper bounds, if any were set.
    pub fn bounds(&self) -> Option<(&[f64], &[f64])> {
        self.bounds
            .map(|bounds| (&bounds.lower[..], &bounds.upper[..]))
    }

    /// How many iterations are complete.
    pub fn iteration(&self) -> usize {
        self.iteration
    }

    /// Whether the point's value and gradient are finite, apart from slopes that a bound stops.
    pub(crate) fn admits(&self, point: &mut Point) -> bool {
        if let Some(bounds) = self.bounds {
            bounds.tame(point);
        }
        point.is_finite()
    }

    /// Whether `x` is on a bound of variable `i`.
    pub(crate) fn is_on_bound(&self, i: usize, x: f64) -> bool {
        self.bounds.is_some_and(|bounds| bounds.touches(i, x))
    }

    /// `x`, held inside the bounds of variable `i`.
    #[inline]
    pub(crate) fn clamp(&self, i: usize, x: f64) -> f64 {
        self.bounds.map_or(x, |bounds| bounds.clamp(i, x))
    }

    /// Sets `out` to the point of the box nearest to `x + step·direction`.
    #[inline(always)]
    pub(crate) fn displace(&self, out: &mut [f64], x: &[f64], step: f64, direction: &[f64]) {
        talweg_linalg::vector::add_scaled(out, x, step, direction);
        if let Some(bounds) = self.bounds {
            bounds.project(out);
        }
    }
}
