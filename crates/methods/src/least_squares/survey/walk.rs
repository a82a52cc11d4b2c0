//! Walks out from the point, and notes what the sum of squares does.

use talweg_ad::Error;

use crate::least_squares::search::Search;

/// What lies to one side of the point.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Side {
    Falls,
    Level,
    Rises,
    /// A bound, the edge of the domain, or a change too slight to trust.
    Unclear,
}

/// What the probes have shown so far.
#[derive(Default)]
pub(super) struct Findings {
    /// The lowest point seen and its decrease, if any was clearly lower.
    pub lower: Option<(Vec<f64>, f64)>,
    /// Some line is level on one side and rises on the other.
    pub plateau: bool,
    /// How many of the variables probed are walled in on both sides.
    pub enclosed: usize,
}

impl Search<'_> {
    /// Walks both ways, and says whether the line is walled in on both.
    pub(super) fn probe(
        &mut self,
        direction: &[f64],
        distances: &[f64],
        findings: &mut Findings,
    ) -> Result<bool, Error> {
        let ahead = self.walk(direction, 1.0, distances, findings)?;
        let behind = self.walk(direction, -1.0, distances, findings)?;
        findings.plateau |= matches!(
            (ahead, behind),
            (Side::Level, Side::Rises) | (Side::Rises, Side::Level)
        );
        Ok(ahead == Side::Rises && behind == Side::Rises)
    }

    /// Walks one way until the sum of squares has clearly risen.
    pub(super) fn walk(
        &mut self,
        direction: &[f64],
        sign: f64,
        distances: &[f64],
        findings: &mut Findings,
    ) -> Result<Side, Error> {
        let mut side = Side::Level;
        for &distance in distances {
            let mut is_blocked = false;
            for (j, x) in self.trial.x.iter_mut().enumerate() {
                let free = self.point.x[j] + sign * distance * direction[j];
                *x = self.evaluator.clamp(j, free);
                is_blocked |= *x != free;
            }
            self.evaluator.evaluate(&mut self.trial)?;
            let comparison = self.model.compare(&self.point, &self.trial);
            let noise = self.model.noise_between(&self.point, &self.trial);
            let level = 1e-11 * comparison.changed + 16.0 * noise * (1.0 + distance);
            let decrease = comparison.decrease;
            if decrease > 100.0 * level {
                side = Side::Falls;
                if findings
                    .lower
                    .as_ref()
                    .is_none_or(|lower| decrease > 1.01 * lower.1)
                {
                    findings.lower = Some((self.trial.x.clone(), decrease));
                }
            } else if side == Side::Falls {
                break;
            } else if is_blocked || decrease.is_nan() {
                return Ok(Side::Unclear);
            } else if -decrease > 1e3 * level {
                return Ok(Side::Rises);
            } else if decrease.abs() > level {
                side = Side::Unclear;
            }
        }
        Ok(side)
    }
}
