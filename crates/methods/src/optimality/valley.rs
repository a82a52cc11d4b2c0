//! Follows the floor of the valley through the point, both ways, by pseudo-arclength continuation: a
//! step along the last chord, and then a descent on the hyperplane across it.
//!
//! The first hyperplane is random, so it cuts any valley, whichever variables that involves. If f is
//! higher on both sides, even at its least on them, a minimum lies between.

use talweg_ad::Error;
use talweg_linalg::vector::{difference, norm_max, norm2, scale};

use super::floor::Floor;
use super::thresholds::{BEYOND, CLEAR, FULL_TURN, GROWTH, LEAST, MODERATE, MOST_STEPS};
use super::thresholds::{PROBE, SHORT, STRETCH, TURN, WIDE, WIDER};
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
    pub level: f64,
}

impl Examination<'_, '_> {
    pub fn follow_valley(&mut self, is_free: &[bool]) -> Result<Valley, Error> {
        let level = self.least_response()?;
        let sizes = self.measure_sizes(is_free, level)?;
        let mut valley = Valley {
            sides: [Side::Blocked; 2],
            level_radius: 0.0,
            tangent: vec![0.0; sizes.len()],
            level,
        };
        // The first step goes beyond the point's own error.
        let error = self
            .variables()
            .map(|i| self.step[i].abs() / sizes[i])
            .fold(0.0, f64::max);
        let length = self.length(&sizes);
        let first = (STRETCH * error)
            .max(1.0)
            .clamp(LEAST / length, MODERATE / length);
        let travel = self
            .variables()
            .filter_map(|i| Some(self.travel(i)? / self.units[i]));
        let far = GROWTH * travel.reduce(f64::max).unwrap_or(1.0);
        for (k, sign) in [1.0, -1.0].into_iter().enumerate() {
            self.aim_across_valley(sign * first, &sizes, is_free);
            let earlier = std::mem::take(&mut valley.level_radius);
            valley.sides[k] = match self.follow_side(&mut valley, &sizes, is_free)? {
                // With offsets, a unit may be further than a floor can be followed.
                Side::Unresolved if valley.level_radius > far && !self.is_opaque() => Side::Level,
                side => side,
            };
            valley.level_radius = valley.level_radius.max(earlier);
            if matches!(valley.sides[k], Side::Lower(_)) {
                break;
            }
        }
        Ok(valley)
    }

    /// Sets the direction to a random one of `factor` times the `sizes`. It leans towards the softest
    /// direction, so that chance cannot put it at right angles to that.
    fn aim_across_valley(&mut self, factor: f64, sizes: &[f64], is_free: &[bool]) {
        self.aim_at_random(|_, i| factor * f64::from(is_free[i]) * sizes[i]);
        if self.least_curvature.is_none() {
            return;
        }
        let is_inside = |i: usize| is_free[i] && self.inward(i) == 0.0;
        let soft = |i: usize| {
            if is_inside(i) {
                self.softest[i] / sizes[i]
            } else {
                0.0
            }
        };
        let soft: Vec<f64> = self.variables().map(soft).collect();
        let along: f64 = self
            .variables()
            .map(|i| soft[i] * self.direction[i] / sizes[i])
            .sum();
        let lean = factor.copysign(along) / norm_max(&soft).max(f64::MIN_POSITIVE);
        for i in self.variables().filter(|&i| soft[i] != 0.0) {
            self.direction[i] += lean * soft[i] * sizes[i];
        }
    }

    /// The displacement of each variable that values can just show, or else a short one.
    fn measure_sizes(&mut self, is_free: &[bool], level: f64) -> Result<Vec<f64>, Error> {
        let responses = self.find_responses(is_free, 1.0, level)?;
        let size = |i: usize| {
            let measured = responses[i].map_or(f64::INFINITY, |length| length / WIDER);
            self.share_of(i, SHORT)
                .min(measured)
                .min(level.sqrt() / self.weight(i).sqrt())
        };
        Ok(self.variables().map(size).collect())
    }

    /// The direction is each next step, from the last point of the floor. Angles are measured in `sizes`.
    fn follow_side(
        &mut self,
        valley: &mut Valley,
        sizes: &[f64],
        is_free: &[bool],
    ) -> Result<Side, Error> {
        let norm = |v: &[f64]| {
            norm2(&Vec::from_iter(
                v.iter().zip(sizes).map(|(v, size)| v / size),
            ))
        };
        let (level, is_opaque) = (valley.level, self.is_opaque());
        let [mut base, mut aimed, mut chord] = [(); 3].map(|()| self.point.x.clone());
        let (mut walked, mut turned, mut widest) = (0.0, 0.0, WIDER);
        let mut last_rise = level.max(STRETCH * STRETCH * self.decrement().abs());
        let (mut faint, mut is_crossing_zero) = (0.0_f64, false);
        for _ in 0..2 * MOST_STEPS {
            let stride = norm(self.direction);
            (self.context).displace(&mut aimed, &base, 1.0, self.direction);
            difference(&mut chord, &aimed, &base);
            if !(norm(&chord) > 0.5 * stride) {
                return Ok(Side::Blocked);
            }
            let normal: Vec<f64> = self
                .variables()
                .map(|i| chord[i] / sizes[i] / (sizes[i] * stride))
                .collect();
            self.trial.x.copy_from_slice(&aimed);
            let is_finite = self.context.evaluate(self.trial)?;
            let floor = if is_finite {
                self.find_floor(&normal)?
            } else {
                Floor::NotFound
            };
            let (rise, noise) = self.rise();
            let unseen = if walked > WIDE { noise / CLEAR } else { noise };
            let is_abrupt = rise > CLEAR * CLEAR * unseen.max(last_rise);
            // A rise that was barely measurable is forgotten if the floor is lower again further on.
            faint = match floor {
                Floor::Faint => faint.max(rise),
                Floor::Level if rise < 0.5 * faint && faint < CLEAR * level => 0.0,
                _ => faint,
            };
            let has_risen = faint > 0.0;
            let is_on_bound = |i: usize| is_free[i] && self.context.is_on_bound(i, self.trial.x[i]);
            let meets_bound = self
                .variables()
                .any(|i| is_on_bound(i) && self.inward(i) == 0.0);
            match floor {
                Floor::Lower(refutation) => return Ok(Side::Lower(refutation)),
                Floor::Level if has_risen => {}
                Floor::Level => valley.level_radius = valley.level_radius.max(self.distance()),
                Floor::Faint | Floor::Higher if meets_bound => return Ok(Side::Blocked),
                Floor::Faint => {}
                // The floor of a scaling ends where the variables vanish.
                _ if is_crossing_zero && !has_risen => return Ok(Side::Level),
                // The step may have overshot a bend.
                _ if (if floor == Floor::NotFound {
                    walked > 0.0
                } else {
                    is_abrupt
                }) && self.length(self.direction) > LEAST.max(SHORT * walked) =>
                {
                    scale(self.direction, STRETCH.recip());
                    widest = 2.0;
                    continue;
                }
                // The floor is level up to where the function overflows.
                Floor::NotFound if !is_finite && walked > 0.0 && !has_risen => {
                    return Ok(Side::Level);
                }
                Floor::NotFound if walked == 0.0 && self.distance() < SHORT => {
                    scale(self.direction, WIDER);
                    continue;
                }
                Floor::NotFound => return Ok(Side::Unresolved),
                _ if self.variables().any(is_on_bound) => return Ok(Side::Blocked),
                _ => return Ok(Side::Enclosed),
            }
            difference(&mut chord, &self.trial.x, &aimed);
            let angle = norm(&chord) / stride;
            difference(self.direction, &self.trial.x, &base);
            base.copy_from_slice(&self.trial.x);
            if walked <= SHORT {
                valley.tangent.copy_from_slice(self.direction);
            }
            (walked, last_rise) = (walked + self.length(self.direction), rise);
            turned += if has_risen { 0.0 } else { angle.min(TURN) };
            difference(&mut chord, &base, &self.point.x);
            // Without a trace, only its end tells a plateau, which is straight, from a redundancy.
            let goal = if is_opaque && turned < 2.0 * TURN {
                CLEAR
            } else {
                BEYOND
            };
            if (self.distance() >= goal || turned >= FULL_TURN)
                && !(has_risen && self.is_short(1.0, &chord))
            {
                return Ok(if has_risen {
                    Side::Unresolved
                } else {
                    Side::Level
                });
            }
            let least = if floor == Floor::Faint { 2.0 } else { 1.0 };
            let remaining = (goal + MODERATE - self.distance()) / self.length(self.direction);
            let growth =
                (TURN / angle)
                    .clamp(least, widest)
                    .min(if has_risen { WIDER } else { remaining });
            widest = WIDER.min(1.5 * widest);
            is_crossing_zero = self.approach_landmark(&base, growth) == Some(0.0);
        }
        Ok(Side::Unresolved)
    }

    /// Lengthens the next step from `base` by `growth`. A variable that ran off meets the function's
    /// features only at the very end of its way back, so the leading one slows down before zero and
    /// before its start. Returns the one of those that the step crosses.
    fn approach_landmark(&mut self, base: &[f64], mut growth: f64) -> Option<f64> {
        let (scales, mut crossed) = (self.context.scales, None);
        let unit = |i: usize| match scales.range(i) {
            0.0 => self.units[i],
            _ => scales.unit(i, self.point.x[i]),
        };
        let length = |i: usize| (self.direction[i] / unit(i)).abs();
        let i = self
            .variables()
            .max_by(|&i, &j| length(i).total_cmp(&length(j)))?;
        for landmark in [scales.start[i], 0.0] {
            let steps = (landmark - base[i]) / self.direction[i];
            let is_far = (self.point.x[i] - landmark).abs() > STRETCH * MODERATE * unit(i);
            if is_far && steps * length(i) > PROBE {
                growth = growth.min((1.0 - MODERATE) * steps);
            } else if is_far && (0.0..growth).contains(&steps) {
                crossed = Some(landmark);
            }
        }
        scale(self.direction, growth);
        crossed
    }
}
