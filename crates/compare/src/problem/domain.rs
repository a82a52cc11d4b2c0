//! The points at which a value of f counts.

use talweg_ad::Error;
use talweg_ad::internal::check;

/// The bounds of a case.
#[derive(Clone, Debug, Default)]
pub(crate) struct Domain {
    bounds: Option<(Vec<f64>, Vec<f64>)>,
}

impl Domain {
    pub fn within(lower: &[f64], upper: &[f64]) -> Self {
        Self {
            bounds: Some((lower.to_vec(), upper.to_vec())),
        }
    }

    pub fn bounds(&self) -> Option<(&[f64], &[f64])> {
        (self.bounds.as_ref()).map(|(lower, upper)| (&lower[..], &upper[..]))
    }

    /// Refuses bounds that are not of `n` variables, or that leave no point.
    pub fn validate(&self, n: usize) -> Result<(), Error> {
        let Some((lower, upper)) = self.bounds() else {
            return Ok(());
        };
        let names = ["the lower bound", "the upper bound"];
        check_ranges(names, "at most the upper bound", n, lower, upper)
    }

    /// The one test of the bounds, for answers, for the values seen on the way and for plots.
    pub fn admits(&self, x: &[f64]) -> bool {
        let is_inside = |(lower, upper): (&[f64], &[f64])| {
            (x.iter().zip(lower).zip(upper)).all(|((x, lower), upper)| lower <= x && x <= upper)
        };
        check::all_finite(x) && self.bounds().is_none_or(is_inside)
    }

    /// Moves `x` to the nearest point within the bounds.
    pub fn project(&self, x: &mut [f64]) {
        if let Some((lower, upper)) = self.bounds() {
            for ((x, lower), upper) in x.iter_mut().zip(lower).zip(upper) {
                *x = x.clamp(*lower, *upper);
            }
        }
    }
}

/// Refuses ends that are not of `n` ranges, or that leave one empty. `rule` is that of a lower end.
pub(super) fn check_ranges(
    names: [&'static str; 2],
    rule: &'static str,
    n: usize,
    lower: &[f64],
    upper: &[f64],
) -> Result<(), Error> {
    check::length(names[0], n, lower.len())?;
    check::length(names[1], n, upper.len())?;
    check::entries(names[0], lower, "below ∞", |x| x < f64::INFINITY)?;
    check::entries(names[1], upper, "above −∞", |x| x > -f64::INFINITY)?;
    match (0..n).find(|&i| lower[i] > upper[i]) {
        Some(i) => Err(check::invalid_entry(names[0], i, lower[i], rule)),
        None => Ok(()),
    }
}
