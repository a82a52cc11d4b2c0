//! How a point stands to the true solutions.
//!
//! Let d be the distance to a solution, in units in which the problem's features have size 1, and
//! let the function rise from it as dᵖ: p is 2, 4 or 6 at a minimum, and the multiplicity at a root.

use std::fmt;

use super::formula::{Formula, sum};
use super::newton::{Taylor, distance_to_minimum};

/// A point is near a solution if dᵖ is at most this.
const NEAR: f64 = 1e-6;

/// What an entry point looks for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Goal {
    Minimum,
    Root,
}

/// Where a point lies, from best to worst.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Place {
    /// dᵖ ≤ ε, give or take the spacing of doubles: a run must say that it converged.
    At,
    /// A run may say either.
    Near,
    /// A run must not say that it converged.
    Away,
}

impl Place {
    fn of(distance: f64, order: i32, spacing: f64) -> Self {
        let radius = |rise: f64| rise.powf(1.0 / f64::from(order));
        if distance <= radius(f64::EPSILON) + spacing {
            Self::At
        } else if distance <= radius(NEAR) {
            Self::Near
        } else {
            Self::Away
        }
    }
}

/// A set of local minima.
#[derive(Clone, Debug)]
pub enum Minima {
    /// The points where all `conditions` vanish. The largest of them in size stands for d.
    Known {
        conditions: Vec<Formula>,
        /// Half of p, which at a root is its multiplicity.
        multiplicity: i32,
        are_roots: bool,
    },
    /// The regular minima of the sum of squares of these residuals, for data of this norm.
    Regular {
        residuals: Vec<Formula>,
        data_norm: f64,
    },
}

impl Minima {
    /// Where `w` lies, if doubles are `spacing` apart there.
    pub fn place(&self, w: &[f64], goal: Goal, spacing: f64) -> Place {
        match (self, goal) {
            (Self::Known { multiplicity, .. }, Goal::Minimum) => {
                Place::of(self.distance(w), 2 * multiplicity, spacing)
            }
            (
                Self::Known {
                    multiplicity,
                    are_roots: true,
                    ..
                },
                Goal::Root,
            ) => Place::of(self.distance(w), *multiplicity, spacing),
            (Self::Regular { .. }, Goal::Minimum) => Place::of(self.distance(w), 2, spacing),
            (_, Goal::Root) => Place::Away,
        }
    }

    pub fn distance(&self, w: &[f64]) -> f64 {
        match self {
            Self::Known { conditions, .. } => {
                // `total_cmp` ranks NaN above every number, so a NaN is never near.
                let sizes = conditions.iter().map(|c| c.eval(w).abs());
                sizes.max_by(f64::total_cmp).unwrap_or(0.0)
            }
            Self::Regular {
                residuals,
                data_norm,
            } => {
                // A parameter's scale is its size or, if less, the change that would move the curve
                // by as much as the data.
                let rows: Vec<_> = residuals
                    .iter()
                    .map(|r| Taylor::of(r, w).gradient)
                    .collect();
                let column_norm = |j: usize| rows.iter().fold(0.0, |norm, row| row[j].hypot(norm));
                let scale = |j: usize| w[j].abs().min(data_norm / column_norm(j));
                let scales: Vec<_> = (0..w.len()).map(scale).collect();
                let squares = sum(residuals.iter().map(|r| r.clone().powi(2)));
                distance_to_minimum(&squares, w, &scales)
            }
        }
    }
}

impl fmt::Display for Minima {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self::Known {
            conditions,
            multiplicity,
            are_roots,
        } = self
        else {
            return f.write_str("minima wherever Newton's method confirms one");
        };
        let kind = if *are_roots { "roots" } else { "minima" };
        write!(f, "{kind}, with f of order {}, where 0", 2 * multiplicity)?;
        conditions.iter().try_for_each(|c| write!(f, " = {c}"))
    }
}
