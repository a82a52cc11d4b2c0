//! Stopping rules.

use std::fmt;
use std::sync::Arc;

use talweg_ad::Error;
use talweg_ad::internal::check;

use super::{Iterate, Reason};

/// When a run has converged.
///
/// The default, [`Stop::minimum`], suits nearly every problem. The others are the textbook rules.
/// They are applied as stated, so their tolerances depend on the units of your problem, and a small
/// step or gradient does not prove a minimum. Combine rules with [`or`](Self::or) and
/// [`and`](Self::and); [`Reason::rule`] names the one that fired.
///
/// Under bounds, gradient norms leave out the variables that a bound holds back.
#[derive(Clone, Debug, Default)]
pub struct Stop(Rule);

#[derive(Clone, Debug, Default)]
enum Rule {
    #[default]
    Minimum,
    Below(Measure, f64),
    Custom(Custom),
    Either(Box<[Rule; 2]>),
    Both(Box<[Rule; 2]>),
}

#[derive(Clone)]
struct Custom {
    name: &'static str,
    test: Arc<dyn Fn(&Iterate<'_>) -> bool + Send + Sync>,
}

impl fmt::Debug for Custom {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.name.fmt(f)
    }
}

/// A quantity that a rule compares with its tolerance.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Measure {
    GradientNorm,
    GradientMaxNorm,
    ValueChange,
    RelativeValueChange,
    PointChange,
    RelativePointChange,
    Target,
}

impl Measure {
    /// The name of the constructor, and the quantity in words.
    pub fn names(self) -> (&'static str, &'static str) {
        match self {
            Self::GradientNorm => ("gradient_norm", "the gradient's 2-norm"),
            Self::GradientMaxNorm => ("gradient_max_norm", "the gradient's max-norm"),
            Self::ValueChange => ("value_change", "the change in f"),
            Self::RelativeValueChange => ("relative_value_change", "the relative change in f"),
            Self::PointChange => ("point_change", "the change in x"),
            Self::RelativePointChange => ("relative_point_change", "the relative change in x"),
            Self::Target => ("target", "the value"),
        }
    }

    #[inline]
    fn test(self, iterate: &Iterate<'_>, limit: f64) -> Option<Reason> {
        let found = self.of(iterate)?;
        let sign = if self == Self::Target {
            iterate.meter.sign
        } else {
            1.0
        };
        (sign * found <= sign * limit).then(|| Reason::measured(self, found, limit))
    }

    #[inline]
    fn of(self, iterate: &Iterate<'_>) -> Option<f64> {
        let relative = |change: f64, size: f64| if change == 0.0 { 0.0 } else { change / size };
        Some(match self {
            Self::GradientNorm => iterate.gradient_norm()?,
            Self::GradientMaxNorm => iterate.gradient_max_norm()?,
            Self::ValueChange => iterate.value_change()?,
            Self::RelativeValueChange => {
                relative(iterate.value_change()?, iterate.previous?.1.abs())
            }
            Self::PointChange => iterate.step_length()?,
            Self::RelativePointChange => relative(
                iterate.step_length()?,
                talweg_linalg::vector::norm2(iterate.previous?.0),
            ),
            Self::Target => iterate.value(),
        })
    }
}

impl Stop {
    /// The point is a local minimum: the Newton step to it is within about nine digits of every
    /// variable, or as small as rounding allows, and no direction leads down from it.
    ///
    /// The test does not depend on the units or offsets of f or x. It evaluates second derivatives,
    /// but only when the steps have become small.
    pub fn minimum() -> Self {
        Self(Rule::Minimum)
    }

    /// ‖∇f‖₂ ≤ `tolerance`.
    pub fn gradient_norm(tolerance: f64) -> Self {
        Self(Rule::Below(Measure::GradientNorm, tolerance))
    }

    /// ‖∇f‖∞ ≤ `tolerance`.
    pub fn gradient_max_norm(tolerance: f64) -> Self {
        Self(Rule::Below(Measure::GradientMaxNorm, tolerance))
    }

    /// |fₖ₊₁ − fₖ| ≤ `tolerance`.
    pub fn value_change(tolerance: f64) -> Self {
        Self(Rule::Below(Measure::ValueChange, tolerance))
    }

    /// |fₖ₊₁ − fₖ| ≤ `tolerance`·|fₖ|.
    pub fn relative_value_change(tolerance: f64) -> Self {
        Self(Rule::Below(Measure::RelativeValueChange, tolerance))
    }

    /// ‖xₖ₊₁ − xₖ‖₂ ≤ `tolerance`.
    pub fn point_change(tolerance: f64) -> Self {
        Self(Rule::Below(Measure::PointChange, tolerance))
    }

    /// ‖xₖ₊₁ − xₖ‖₂ ≤ `tolerance`·‖xₖ‖₂.
    pub fn relative_point_change(tolerance: f64) -> Self {
        Self(Rule::Below(Measure::RelativePointChange, tolerance))
    }

    /// f ≤ `value`, or f ≥ `value` when maximising.
    pub fn target(value: f64) -> Self {
        Self(Rule::Below(Measure::Target, value))
    }

    /// Your own test, reported under `name`. It may be asked more than once about an iterate.
    pub fn custom(
        name: &'static str,
        test: impl Fn(&Iterate<'_>) -> bool + Send + Sync + 'static,
    ) -> Self {
        let test = Arc::new(test);
        Self(Rule::Custom(Custom { name, test }))
    }

    /// Stops when either rule holds.
    #[must_use]
    pub fn or(self, other: Self) -> Self {
        Self(Rule::Either(Box::new([self.0, other.0])))
    }

    /// Stops when both rules hold at one iterate.
    #[must_use]
    pub fn and(self, other: Self) -> Self {
        Self(Rule::Both(Box::new([self.0, other.0])))
    }

    pub(crate) fn validate(&self) -> Result<(), Error> {
        self.0.validate()
    }

    /// Why the rule holds at `iterate`, if it does. `minimum` is the result of the optimality check.
    #[inline]
    pub(crate) fn fired(&self, iterate: &Iterate<'_>, minimum: Option<Reason>) -> Option<Reason> {
        self.0.fired(iterate, minimum)
    }

    pub(crate) fn asks_for_minimum(&self) -> bool {
        self.0.any(&|rule| matches!(rule, Rule::Minimum))
    }

    pub(crate) fn reads_gradient(&self) -> bool {
        use Measure::{GradientMaxNorm, GradientNorm};
        self.0
            .any(&|rule| matches!(rule, Rule::Below(GradientNorm | GradientMaxNorm, _)))
    }

    /// Whether it sets a goal of the user's own, which a mere minimum need not meet.
    pub(crate) fn sets_goal(&self) -> bool {
        self.0
            .any(&|rule| matches!(rule, Rule::Below(Measure::Target, _) | Rule::Custom(_)))
    }
}

impl Rule {
    fn validate(&self) -> Result<(), Error> {
        match *self {
            Self::Minimum | Self::Custom(_) => Ok(()),
            Self::Below(Measure::Target, value) => {
                check::setting("target", value, value.is_finite(), "finite")
            }
            Self::Below(measure, tolerance) => check::setting(
                measure.names().0,
                tolerance,
                tolerance >= 0.0,
                "zero or more, or it can never be met",
            ),
            Self::Either(ref rules) | Self::Both(ref rules) => {
                rules.iter().try_for_each(Self::validate)
            }
        }
    }

    fn fired(&self, iterate: &Iterate<'_>, minimum: Option<Reason>) -> Option<Reason> {
        match *self {
            Self::Minimum => minimum,
            Self::Below(measure, limit) => measure.test(iterate, limit),
            Self::Custom(ref custom) => (custom.test)(iterate).then(|| Reason::custom(custom.name)),
            Self::Either(ref rules) => rules.iter().find_map(|rule| rule.fired(iterate, minimum)),
            Self::Both(ref rules) => {
                let first = rules[0].fired(iterate, minimum)?;
                rules[1]
                    .fired(iterate, minimum)
                    .map(|_| first.among_others())
            }
        }
    }

    fn any(&self, test: &dyn Fn(&Self) -> bool) -> bool {
        match self {
            Self::Either(rules) | Self::Both(rules) => rules.iter().any(|rule| rule.any(test)),
            leaf => test(leaf),
        }
    }
}
