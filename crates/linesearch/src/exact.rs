use talweg_ad::Error;
use talweg_ad::internal::check;

use crate::scalar::{Bracket, Tolerance};
use crate::{Line, LineSearch, ScalarMethod, ScalarNewton, SearchOutcome, SearchStart};

/// The step that minimises φ, found by any of the one-dimensional minimisers.
///
/// It walks out from the method's suggested step until φ rises, and narrows that interval to a local
/// minimum. That takes from four evaluations on a quadratic to dozens, so choose it to follow
/// a textbook, for theory that assumes it, or for coordinate descent without derivatives.
///
/// ```
/// # use talweg_linesearch::*;
/// let exact = Exact::new();
/// let limited = Exact::using(GoldenSection::new()).limit(2.0).tolerance(1e-4);
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Exact<M = ScalarNewton> {
    method: M,
    limit: Option<f64>,
    tolerance: f64,
}

impl Default for Exact {
    fn default() -> Self {
        Self::new()
    }
}

impl Exact {
    /// Minimises by [`ScalarNewton`], which gives the closed-form step −φ′(0)/φ″(0) on a quadratic.
    pub const fn new() -> Self {
        Self::using(ScalarNewton)
    }
}

impl<M: ScalarMethod> Exact<M> {
    /// Minimises by `method`.
    pub const fn using(method: M) -> Self {
        Self {
            method,
            limit: None,
            tolerance: Tolerance::DEFAULT.relative,
        }
    }

    /// Minimises over [0, s] only: the limited minimisation rule. Where steps of either sign are
    /// searched, the interval is [−s, s].
    #[must_use]
    pub const fn limit(mut self, s: f64) -> Self {
        self.limit = Some(s);
        self
    }

    /// Sets the length of the final interval, as a fraction of the step. The default is 1.5·10⁻⁸.
    #[must_use]
    pub const fn tolerance(mut self, fraction: f64) -> Self {
        self.tolerance = fraction;
        self
    }
}

impl<M: ScalarMethod> LineSearch for Exact<M> {
    fn name(&self) -> &str {
        if self.limit.is_some() {
            "limited minimisation"
        } else {
            "exact search"
        }
    }

    fn validate(&self) -> Result<(), Error> {
        self.limit.map_or(Ok(()), |s| check::positive("limit", s))?;
        let attainable = (f64::EPSILON..1.0).contains(&self.tolerance);
        check::setting(
            "tolerance",
            self.tolerance,
            attainable,
            "at least 2.3e-16 and below 1",
        )?;
        self.method.validate(None)
    }

    fn needs_slope(&self) -> bool {
        self.method.uses_slopes()
    }

    fn search(&self, line: &mut dyn Line, start: &SearchStart) -> Result<SearchOutcome, Error> {
        let by_slope = self.needs_slope();
        let either_way = start.slope.is_nan() && start.value.is_finite() && !by_slope;
        if !(either_way || start.descends()) {
            return Ok(SearchOutcome::Failed);
        }
        let upper = self.limit.unwrap_or(f64::MAX / 4.0).min(start.max_step);
        let lower = if either_way { -upper } else { 0.0 };
        let mut bracket = Bracket::new(line, lower, upper);
        (bracket.best, bracket.best_value) = (0.0, start.value);

        let first = start.first_step(start.suggested_step);
        let is_enclosed = match self.limit {
            Some(_) => true,
            None if either_way => bracket.enclose_either_way(first)?,
            None => bracket.enclose_ahead(0.0, first, by_slope)?,
        };
        if is_enclosed {
            bracket.tolerance.relative = self.tolerance;
            // Ends a search whose answer is no step at all.
            bracket.tolerance.absolute = start.min_step.max(1e-50 * bracket.width());
            self.method.narrow(&mut bracket)?;
            bracket.try_end(upper)?;
            bracket.try_end(-upper)?;
        }

        let (step, change) = (bracket.best, bracket.best_value - start.value);
        // Slopes can find a minimum that rounding hides from values.
        let is_hidden = by_slope && step > start.min_step && change <= start.rounding();
        Ok(match (change < 0.0, is_enclosed) {
            (true, false) => SearchOutcome::Improved(step),
            (is_lower, true) if is_lower || is_hidden => SearchOutcome::Accepted(step),
            _ => SearchOutcome::Failed,
        })
    }
}
