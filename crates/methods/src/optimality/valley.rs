//! The valley through the point, followed both ways.
//!
//! Each step ends on a hyperplane, and the first is random, so it cuts any valley, whichever variables
//! that involves. If f is higher on both sides, even at its least on them, a minimum lies between.

use talweg_ad::Error;
use talweg_linalg::vector::{dot, norm_max, norm2};

use super::thresholds::{LEAST, MODERATE, SHORT, STRETCH, WIDE, WIDER};
use super::{Examination, Refutation};

/// What lies to one side of the point.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Side {
    Lower(Refutation),
    /// The floor rises.
    Enclosed,
    /// The floor is level for a move as large as the variables, or round a bend.
    Level,
    /// A bound comes first.
    Blocked,
    /// Descents did not reach the floor.
    Unresolved,
}

pub(super) struct Valley {
    pub sides: [Side; 2],
    /// The furthest that the floor was found level, in units.
    pub level_radius: f64,
    /// The way along the floor near the point.
    pub tangent: Vec<f64>,
    /// The least change in f that counts as a response.
    pub least_response: f64,
    /// The displacement of each variable that gives such a response, or else a short one.
    pub sizes: Vec<f64>,
    pub is_free: Vec<bool>,
}

impl Valley {
    pub fn is_wide(&self) -> bool {
        self.level_radius >= WIDE || self.sides.contains(&Side::Level)
    }

    fn in_sizes(&self, v: &[f64]) -> Vec<f64> {
        v.iter()
            .zip(&self.sizes)
            .map(|(v, size)| v / size)
            .collect()
    }

    /// The norm in which steps and angles are measured.
    pub fn norm(&self, v: &[f64]) -> f64 {
        norm2(&self.in_sizes(v))
    }

    /// The normal of the hyperplane at right angles to `chord`, in that norm.
    pub fn normal_across(&self, chord: &[f64]) -> Vec<f64> {
        let length = self.norm(chord);
        self.in_sizes(&Vec::from_iter(
            self.in_sizes(chord).iter().map(|entry| entry / length),
        ))
    }
}

impl Examination<'_, '_> {
    pub fn follow_valley(&mut self, is_free: Vec<bool>) -> Result<Valley, Error> {
        let least_response = self.least_response()?;
        let responses = self.find_responses(&is_free, 1.0, least_response)?;
        let size = |i: usize| {
            let measured = responses[i].map_or(f64::INFINITY, |length| length / WIDER);
            let predicted = least_response.sqrt() / self.weight(i).sqrt();
            self.share_of(i, SHORT).min(measured).min(predicted)
        };
        let mut valley = Valley {
            sides: [Side::Blocked; 2],
            level_radius: 0.0,
            tangent: vec![0.0; is_free.len()],
            least_response,
            sizes: self.variables().map(size).collect(),
            is_free,
        };
        // The first step goes beyond the point's own error.
        let (error, length) = (
            norm_max(&valley.in_sizes(self.step)),
            self.length(&valley.sizes),
        );
        let first = (STRETCH * error)
            .max(1.0)
            .clamp(LEAST / length, MODERATE / length);
        for (k, sign) in [1.0, -1.0].into_iter().enumerate() {
            self.aim_across(&valley, sign * first);
            valley.sides[k] = self.walk(&mut valley)?;
            if matches!(valley.sides[k], Side::Lower(_)) {
                break;
            }
        }
        Ok(valley)
    }

    /// Sets the direction to a random one of `factor` times the sizes. It leans towards the softest
    /// direction, so that chance cannot put it at right angles to that.
    fn aim_across(&mut self, valley: &Valley, factor: f64) {
        self.aim_at_random(|_, i| factor * f64::from(valley.is_free[i]) * valley.sizes[i]);
        if self.least_curvature.is_none() {
            return;
        }
        let mut soft = valley.in_sizes(self.softest);
        for i in self
            .variables()
            .filter(|&i| !valley.is_free[i] || self.inward(i) != 0.0)
        {
            soft[i] = 0.0;
        }
        let along = dot(&soft, &valley.in_sizes(self.direction));
        let lean = factor.copysign(along) / norm_max(&soft).max(f64::MIN_POSITIVE);
        for i in self.variables().filter(|&i| soft[i] != 0.0) {
            self.direction[i] += lean * soft[i] * valley.sizes[i];
        }
    }
}
