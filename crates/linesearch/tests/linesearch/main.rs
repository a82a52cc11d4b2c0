//! The step rules on lines whose slopes are written by hand.

mod armijo;
mod more_thuente;
mod robustness;

use talweg_ad::Error;
use talweg_linesearch::{Line, LineSearch, SearchOutcome, SearchStart};

/// A line given by φ and φ′, which records its trials.
struct Recorded<F> {
    phi: F,
    trials: Vec<f64>,
}

impl<F: Fn(f64) -> (f64, f64)> Line for Recorded<F> {
    fn value(&mut self, step: f64) -> Result<f64, Error> {
        Ok(self.slope(step)?.0)
    }

    fn slope(&mut self, step: f64) -> Result<(f64, f64), Error> {
        self.trials.push(step);
        Ok((self.phi)(step))
    }

    fn curvature(&mut self, step: f64) -> Result<(f64, f64, f64), Error> {
        let (value, slope) = self.slope(step)?;
        let h = 1e-7 * step.abs().max(1e-3);
        Ok((value, slope, ((self.phi)(step + h).1 - slope) / h))
    }
}

/// Searches `phi` from a start that `adjust` may change, and returns the trials too.
fn search(
    rule: &dyn LineSearch,
    phi: impl Fn(f64) -> (f64, f64),
    adjust: impl FnOnce(&mut SearchStart),
) -> (SearchOutcome, Vec<f64>) {
    rule.validate().unwrap();
    let (value, slope) = phi(0.0);
    let mut start = SearchStart::new(value, slope);
    adjust(&mut start);
    let mut line = Recorded {
        phi,
        trials: Vec::new(),
    };
    (rule.search(&mut line, &start).unwrap(), line.trials)
}
