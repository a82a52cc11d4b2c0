use talweg_ad::internal::check::all_finite;
use talweg_ad::{Differentiable, Error};

use super::{Stage, Standing};

/// A point with the function's value and gradient there.
///
/// Methods always minimise: under [`maximize`](crate::maximize) they see −f.
#[derive(Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Point {
    /// The variables.
    pub x: Vec<f64>,
    /// f(x).
    pub value: f64,
    /// ∇f(x). Meaningless for a method that [uses no gradient](crate::Method::uses_gradient).
    pub gradient: Vec<f64>,
    /// r(x), if f is a sum of squares or of a loss.
    pub(crate) residuals: Vec<f64>,
    /// How it stands to the constraints, if there are any.
    pub(crate) standing: Option<Box<Standing>>,
}

impl Point {
    pub(crate) fn zeros(dimension: usize) -> Self {
        Self {
            x: vec![0.0; dimension],
            value: f64::NAN,
            gradient: vec![0.0; dimension],
            residuals: Vec::new(),
            standing: None,
        }
    }

    /// Sets the value and the gradient from `x`, and tells whether both are finite.
    #[inline]
    pub fn evaluate(&mut self, function: &mut dyn Differentiable) -> Result<bool, Error> {
        self.value = function.gradient(&self.x, &mut self.gradient)?;
        Ok(self.is_finite())
    }

    /// The violation of the constraints, or zero if the point counts as feasible.
    #[inline]
    pub(crate) fn infeasibility(&self) -> f64 {
        (self.standing.as_ref()).map_or(0.0, |standing| standing.infeasibility())
    }

    pub(crate) fn stage(&self) -> Stage {
        (self.standing.as_ref()).map_or(Stage::UnderWay, |standing| standing.stage)
    }

    /// Whether it is nearer to feasible than `other`, or as near and no higher.
    #[inline]
    pub(crate) fn is_as_good_as(&self, other: &Self) -> bool {
        (self.infeasibility(), self.value) <= (other.infeasibility(), other.value)
    }

    #[inline]
    pub(crate) fn is_finite(&self) -> bool {
        self.value.is_finite() && all_finite(&self.gradient)
    }
}

// By hand, because a derived `clone_from` would allocate.
impl Clone for Point {
    fn clone(&self) -> Self {
        let mut copy = Self::default();
        copy.clone_from(self);
        copy
    }

    fn clone_from(&mut self, source: &Self) {
        self.x.clone_from(&source.x);
        self.value = source.value;
        self.gradient.clone_from(&source.gradient);
        self.residuals.clone_from(&source.residuals);
        self.standing.clone_from(&source.standing);
    }
}
