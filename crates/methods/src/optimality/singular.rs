//! The test for a singular minimum. All doubtful variables are displaced at once, both ways and ever
//! further, and Newton's method descends from there. It must come back, or find a valley whose floor
//! is level both ways.

use talweg_ad::Error;
use talweg_ad::internal::Dependence;
use talweg_linalg::vector::{difference, scale};

use super::active_set::turned_inward;
use super::descent::Floor;
use super::thresholds::{CLEAR, FAR, GROWTH, LEAST, MODERATE, SHORT, WIDEST_RATIO};
use super::{Check, Obstacle, Outcome, Refutation};
use crate::problem::Point;
use crate::subproblem::{Context, about_one, seeded};

/// What lies to one side of the point.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Side {
    Lower(Refutation),
    /// Descents come back, or the floor ends in a rise.
    Enclosed,
    /// The floor is level for as far as it was followed.
    Level,
    /// A bound comes first.
    Blocked,
    /// Descents neither came back nor reached the floor.
    Unresolved,
}

/// Both sides of the point along one doubtful direction.
pub(super) struct Valley {
    pub sides: [Side; 2],
    /// The furthest that the floor was found level, in units.
    pub level_radius: f64,
    /// The way along the floor, from a displacement that was about [`SHORT`], or else the last.
    pub tangent: Vec<f64>,
}

impl Valley {
    fn outcome(&self) -> Outcome {
        match self.sides {
            [Side::Lower(refutation), _] | [_, Side::Lower(refutation)] => {
                Outcome::Refuted(refutation)
            }
            [Side::Level, Side::Enclosed | Side::Unresolved]
            | [Side::Enclosed | Side::Unresolved, Side::Level] => {
                Outcome::Unconfirmed(Obstacle::OneSided)
            }
            [Side::Unresolved, _] | [_, Side::Unresolved] => Outcome::NOT_EXAMINED,
            _ => Outcome::Passed,
        }
    }
}

impl Check {
    pub(super) fn test_singular(
        &mut self,
        context: &mut Context<'_>,
        point: &Point,
    ) -> Result<Outcome, Error> {
        self.findings.singular = true;
        self.measure_rounding(context, point)?;
        let n = point.x.len();
        let is_free: Vec<bool> = (0..n).map(|i| !self.is_active(context, point, i)).collect();
        let is_flat: Vec<bool> = (0..n)
            .map(|i| is_free[i] && !self.is_curved(context, point, i))
            .collect();
        let is_curved: Vec<bool> = (0..n).map(|i| is_free[i] && !is_flat[i]).collect();
        let null_space = self.examine_null_space(context, &is_curved)?;

        let mut outcome = self.test_flat_variables(context, point, &is_free, &is_flat)?;
        if !matches!(outcome, Outcome::Refuted(_)) {
            // A better point along the other variables outranks an obstacle in these.
            let blamed = std::mem::take(&mut self.findings.variables);
            let curved = self.test_curved_variables(context, point, &is_curved, null_space)?;
            match outcome == Outcome::Passed || matches!(curved, Outcome::Refuted(_)) {
                true => outcome = curved,
                false => self.findings.variables = blamed,
            }
        }
        Ok(match outcome {
            Outcome::Unconfirmed(Obstacle::OneSided | Obstacle::Saturated)
                if self.is_feasible_point(context, point)? =>
            {
                Outcome::Passed
            }
            Outcome::Passed
                if self.least_curvature.is_none()
                    && self.is_in_corner(context, point, &is_curved) =>
            {
                Outcome::NOT_EXAMINED
            }
            outcome => outcome,
        })
    }

    fn is_in_corner(&self, context: &Context<'_>, point: &Point, is_curved: &[bool]) -> bool {
        (0..point.x.len()).any(|i| is_curved[i] && context.is_on_bound(i, point.x[i]))
    }

    /// The variables whose row of the Hessian is zero. Each must be enclosed, as for x⁴, or unused.
    fn test_flat_variables(
        &mut self,
        context: &mut Context<'_>,
        point: &Point,
        is_free: &[bool],
        is_flat: &[bool],
    ) -> Result<Outcome, Error> {
        let n = point.x.len();
        if !is_flat.contains(&true) {
            return Ok(Outcome::Passed);
        }
        let graph = context
            .function
            .trace()?
            .and_then(|inside| inside.graph(&point.x));
        let is_complete = graph.is_some_and(|graph| !graph.branches);
        let dependence = graph.map_or(vec![Dependence::Unused; n], |graph| {
            graph.dependence(&|i| !is_free[i])
        });
        let is_doubtful: Vec<bool> = (0..n)
            .map(|i| is_flat[i] && !(is_complete && dependence[i] == Dependence::Unused))
            .collect();

        // A variable has no effect if its slope stays zero to either side.
        let mut is_inert = vec![false; n];
        let seed = self.seed(context, point, &is_doubtful, SHORT);
        for side in [1.0, -1.0] {
            self.aim(context, point, side, &seed);
            if self.try_along(context, point, 1.0)? {
                (0..n).for_each(|i| is_inert[i] |= is_doubtful[i] && self.trial.gradient[i] == 0.0);
            }
        }
        let mut seed = self.seed(context, point, &is_doubtful, LEAST);
        for i in (0..n).filter(|&i| point.x[i] == 0.0 && context.scales.range(i) == 0.0) {
            seed[i] /= LEAST * WIDEST_RATIO;
        }
        let valley = self.follow_valley(context, point, &seed, true)?;
        let outcome = valley.outcome();
        let has_effect = valley
            .sides
            .iter()
            .any(|side| matches!(side, Side::Enclosed | Side::Unresolved));
        let is_constant = is_flat.iter().all(|&is_flat| is_flat) && !has_effect;
        let is_lost = |&i: &usize| {
            is_constant || (is_inert[i] && (has_effect || dependence[i] != Dependence::Unused))
        };
        self.findings.variables = (0..n).filter(is_lost).collect();
        if matches!(outcome, Outcome::Refuted(_)) || self.findings.variables.is_empty() {
            self.blame(&valley.tangent);
            return Ok(outcome);
        }
        let is_switched_off = self
            .findings
            .variables
            .iter()
            .all(|&i| dependence[i] < Dependence::Used);
        Ok(
            match is_switched_off && self.is_feasible_point(context, point)? {
                true => Outcome::Passed,
                false => Outcome::Unconfirmed(Obstacle::NoEffect),
            },
        )
    }

    /// The other variables: along the softest direction if that is concave, along a random one, and,
    /// if the floor is level, along the way that the run came, which is where a drift leads.
    fn test_curved_variables(
        &mut self,
        context: &mut Context<'_>,
        point: &Point,
        is_curved: &[bool],
        null_space: Option<bool>,
    ) -> Result<Outcome, Error> {
        let n = point.x.len();
        let random = self.seed(context, point, is_curved, LEAST);
        if self.least_curvature.is_none_or(|least| least < 0.0)
            && self.length(&self.softest).is_normal()
        {
            let mut concave = self.softest.clone();
            scale(
                &mut concave,
                self.length(&random) / self.length(&self.softest),
            );
            if let refuted @ Outcome::Refuted(_) = self
                .follow_valley(context, point, &concave, false)?
                .outcome()
            {
                return Ok(refuted);
            }
        }
        let valley = self.follow_valley(context, point, &random, false)?;
        self.blame(&valley.tangent);
        if valley.outcome() != Outcome::Passed || valley.level_radius <= SHORT {
            return Ok(valley.outcome());
        }
        let mut travel: Vec<f64> = (0..n)
            .map(|i| f64::from(is_curved[i]) * (point.x[i] - context.scales.start[i]))
            .collect();
        let factor = SHORT / self.length(&travel);
        if factor.is_normal() {
            scale(&mut travel, factor);
            let travelled = self.follow_valley(context, point, &travel, false)?;
            if travelled.outcome() != Outcome::Passed {
                self.blame(&travelled.tangent);
                return Ok(travelled.outcome());
            }
        }
        self.test_redundancy(context, point, &valley, is_curved, null_space)
    }

    /// A random displacement of the chosen variables by about `share` of each, and beyond the point's
    /// own error.
    fn seed(
        &self,
        context: &Context<'_>,
        point: &Point,
        is_chosen: &[bool],
        share: f64,
    ) -> Vec<f64> {
        let mut rng = seeded();
        let share = share.max(GROWTH * self.length(&self.step)).min(MODERATE);
        let change = |i: usize| {
            f64::from(is_chosen[i]) * self.share_of(context, point, i, share) * about_one(&mut rng)
        };
        (0..point.x.len()).map(change).collect()
    }

    fn aim(&mut self, context: &Context<'_>, point: &Point, side: f64, seed: &[f64]) {
        for (i, entry) in self.direction.iter_mut().enumerate() {
            *entry = turned_inward(context, point, i, side * seed[i]);
        }
    }

    /// Follows the valley from `seed` and from −`seed`. A `flat` variable has no scale of its own, so
    /// it is followed to any magnitude.
    fn follow_valley(
        &mut self,
        context: &mut Context<'_>,
        point: &Point,
        seed: &[f64],
        flat: bool,
    ) -> Result<Valley, Error> {
        let mut valley = Valley {
            sides: [Side::Blocked; 2],
            level_radius: 0.0,
            tangent: seed.to_vec(),
        };
        self.aim(context, point, 1.0, seed);
        valley.sides[0] = self.follow_side(context, point, &mut valley, flat)?;
        if !matches!(valley.sides[0], Side::Lower(_)) {
            self.aim(context, point, -1.0, seed);
            valley.sides[1] = self.follow_side(context, point, &mut valley, flat)?;
        }
        Ok(valley)
    }

    /// Each descent removes the part of the displacement that comes back, and the next sets out along
    /// what is left. So two returns in a row leave under 1/[`GROWTH`]² for any part that does not.
    fn follow_side(
        &mut self,
        context: &mut Context<'_>,
        point: &Point,
        valley: &mut Valley,
        flat: bool,
    ) -> Result<Side, Error> {
        let mut radius = self.length(&self.direction);
        let (mut last, mut far) = (Floor::Level, FAR.iter());
        let mut left = self.direction.clone();
        while radius > 0.0 {
            let is_finite =
                self.try_along(context, point, radius / self.length(&self.direction))?;
            let (moved, aimed) = (self.distance(point), self.trial.x.clone());
            let is_blocked = moved < 0.5 * radius;
            if moved == 0.0 || !is_finite {
                return Ok(if is_finite {
                    Side::Blocked
                } else {
                    Side::Enclosed
                });
            }
            let floor = self.descend(context, point)?;
            if std::env::var("DBG").is_ok() { eprintln!("flat {flat} radius {radius:.2e} moved {moved:.2e} {floor:?} dist {:.2e} {:?}", self.distance(point), self.change(context, point, Some(&self.trial))); } //DBG
            difference(&mut left, &self.trial.x, &aimed);
            let bends = self.length(&left) > moved / CLEAR;
            difference(&mut left, &self.trial.x, &point.x);
            // A descent that went further than the displacement found the point's own error.
            if self.length(&left).is_normal() && self.length(&left) <= 2.0 * moved {
                self.direction.copy_from_slice(&left);
            }
            if floor == Floor::Level && moved > valley.level_radius {
                if valley.level_radius <= SHORT {
                    valley.tangent.copy_from_slice(&self.direction);
                }
                valley.level_radius = moved;
            }
            let is_far = radius >= MODERATE;
            radius = match (floor, std::mem::replace(&mut last, floor)) {
                (Floor::Lower(refutation), _) => return Ok(Side::Lower(refutation)),
                (Floor::Returned, Floor::Returned) => return Ok(Side::Enclosed),
                (Floor::Returned, _) if is_blocked => return Ok(Side::Enclosed),
                (Floor::Level, _) if is_blocked => return Ok(Side::Blocked),
                (Floor::Returned | Floor::Higher, Floor::Level) if radius > MODERATE => {
                    return Ok(Side::Enclosed);
                }
                (Floor::Higher, _) if is_blocked || radius > 1.0 => return Ok(Side::Unresolved),
                (Floor::Level, _) if is_far && bends && !flat => return Ok(Side::Level),
                (Floor::Level, _) if is_far => match far.next() {
                    Some(share) => share * self.whole_way(point),
                    None if flat && radius < WIDEST_RATIO => GROWTH * radius,
                    None => return Ok(Side::Level),
                },
                _ if is_far => GROWTH * radius,
                _ => (GROWTH * radius).min(MODERATE),
            };
        }
        Ok(Side::Blocked)
    }

    /// One unit along the direction, or less if that takes its leading variable through zero, where a
    /// ratio of two variables loses its meaning.
    fn whole_way(&self, point: &Point) -> f64 {
        let length = self.length(&self.direction);
        let leads = |&i: &usize| (self.direction[i] / self.units[i]).abs() == length;
        let to_zero = |i: usize| -point.x[i] * self.direction[i].signum() / self.units[i];
        (0..point.x.len())
            .find(leads)
            .map(to_zero)
            .filter(|&way| way > 4.0 * MODERATE)
            .unwrap_or(1.0)
    }
}
