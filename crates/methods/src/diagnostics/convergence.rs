use std::fmt;

use talweg_linalg::vector::norm2;

use crate::run::Record;

/// The order is measured over stretches in which the error falls by at least this factor.
const FALL: f64 = 100.0;

/// How fast the end of a run converged.
///
/// It compares the last stretch of iterations over which the error fell a hundredfold with as many
/// iterations before. Quasi-Newton errors are erratic, so their observed order is rough.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Convergence {
    /// The p in eₖ₊₁ ≈ C·eₖᵖ: near 1 for linear convergence, and 2 for quadratic.
    pub order: f64,
    /// The mean of eₖ₊₁/eₖ over the last stretch: the rate of linear convergence, and near 0 for
    /// superlinear.
    pub rate: f64,
}

impl Convergence {
    /// From a [history](crate::Minimize::keep_history), with the length of each step standing in for
    /// the error. Steps that are lost in rounding are left out. `None` unless three others shrink.
    pub fn from_history(history: &[Record]) -> Option<Self> {
        let length = |pair: &[Record]| {
            let step: Vec<f64> = pair[1]
                .x
                .iter()
                .zip(&pair[0].x)
                .map(|(to, from)| to - from)
                .collect();
            Some(norm2(&step)).filter(|&length| length > 1e-13 * norm2(&pair[1].x))
        };
        Self::from_errors(&history.windows(2).filter_map(length).collect::<Vec<f64>>())
    }

    /// From errors of your own, such as distances to a known answer. Those from the first zero on
    /// are left out. `None` unless three others shrink.
    pub fn from_errors(errors: &[f64]) -> Option<Self> {
        let logs: Vec<f64> = errors
            .iter()
            .map(|error| error.ln())
            .take_while(|log| log.is_finite())
            .collect();
        let last = logs.len().checked_sub(1)?;
        // Even lengths average out a zigzag.
        let lengths = (1..=last / 2).filter(|&length| length == 1 || length % 2 == 0);
        let falls = |length: usize| {
            (
                logs[last - 2 * length] - logs[last - length],
                logs[last - length] - logs[last],
            )
        };
        let mut usable = lengths
            .map(|length| (length as f64, falls(length)))
            .filter(|(_, (a, b))| *a > 0.0 && *b > 0.0);
        let longest = usable.clone().next_back();
        let (length, (earlier, later)) = usable
            .find(|(_, (a, b))| *b >= FALL.ln() && *a >= 1.0)
            .or(longest)?;
        Some(Self {
            order: (later / earlier).powf(length.recip()),
            rate: (-later / length).exp(),
        })
    }
}

impl fmt::Display for Convergence {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "order {:.2}, rate {}",
            self.order,
            crate::run::display::Number(self.rate, 3)
        )
    }
}
