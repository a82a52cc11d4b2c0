//! One side of a valley, by pseudo-arclength continuation: a step along the last chord, and then a
//! descent on the hyperplane across it.

use talweg_ad::Error;
use talweg_linalg::vector::{difference, dot, scale};

use super::Examination;
use super::floor::Floor;
use super::thresholds::{BEYOND, CLEAR, FULL_TURN, GROWTH, LEAST, MODERATE, MOST_STEPS};
use super::thresholds::{PROBE, SHORT, STRETCH, TURN, WIDE, WIDER};
use super::valley::{Side, Valley};

/// A walk so far. Its next step is the examination's direction.
#[derive(Default)]
struct Walk {
    /// The last point of the floor, and how much higher it is than the point examined.
    base: Vec<f64>,
    rise: f64,
    /// The length of the path in units, and the angle by which it has turned.
    length: f64,
    turned: f64,
    /// The furthest that the floor was level before it rose at all.
    level_radius: f64,
    /// The largest faint rise; zero if there has been none.
    faint: f64,
    /// The most that the next step may grow by.
    growth: f64,
    is_crossing_zero: bool,
}

/// What becomes of a step.
enum Next {
    Accept,
    /// It is tried again, this many times as long.
    Retry(f64),
    End(Side),
}

impl Walk {
    fn has_risen(&self) -> bool {
        self.faint > 0.0
    }
}

impl Examination<'_, '_> {
    /// Walks the floor from the point, beginning with the direction.
    pub fn walk(&mut self, valley: &mut Valley) -> Result<Side, Error> {
        let mut walk = Walk {
            base: self.point.x.clone(),
            rise: (STRETCH * STRETCH * self.decrement().abs()).max(valley.least_response),
            growth: WIDER,
            ..Walk::default()
        };
        let mut side = None;
        for _ in 0..2 * MOST_STEPS {
            side = self.take_step(&mut walk, valley)?;
            if side.is_some() {
                break;
            }
        }
        valley.level_radius = valley.level_radius.max(walk.level_radius);
        // With offsets, a unit may be further than a floor can be followed. Far beyond the run's own
        // travel, the trace can tell the rest.
        let travel = self
            .variables()
            .filter_map(|i| Some(self.travel(i)? / self.units[i]));
        let far = (GROWTH * travel.reduce(f64::max).unwrap_or(1.0)).min(1.0 + MODERATE);
        Ok(match side.unwrap_or(Side::Unresolved) {
            Side::Unresolved if walk.level_radius > far && !self.is_opaque() => Side::Level,
            side => side,
        })
    }

    /// Returns the side once it is known.
    fn take_step(&mut self, walk: &mut Walk, valley: &mut Valley) -> Result<Option<Side>, Error> {
        let [mut aimed, mut chord] = [(); 2].map(|()| walk.base.clone());
        (self.context).displace(&mut aimed, &walk.base, 1.0, self.direction);
        difference(&mut chord, &aimed, &walk.base);
        let stride = valley.norm(self.direction);
        if !(valley.norm(&chord) > 0.5 * stride) {
            // Either a bound has stopped the step, or it is lost in rounding.
            let is_stopped =
                |i: usize| self.direction[i] != 0.0 && self.context.is_on_bound(i, aimed[i]);
            let is_blocked =
                !(stride > 0.0) && walk.length == 0.0 || self.variables().any(is_stopped);
            scale(self.direction, WIDER);
            return Ok(is_blocked.then_some(Side::Blocked));
        }
        self.trial.x.copy_from_slice(&aimed);
        let normal = valley.normal_across(&chord);
        let mut floor = match self.context.evaluate(self.trial)? {
            true => self.find_floor(&normal)?,
            false => Floor::Outside,
        };
        // A descent that ends behind the base would turn the walk round, and one that ends a unit away
        // has not followed the floor in between.
        difference(&mut chord, &self.trial.x, &walk.base);
        let has_leapt = self.length(&chord) > 1.0 + 2.0 * self.length(self.direction);
        if floor == Floor::Level && (dot(&normal, &chord) <= 0.0 || has_leapt) {
            floor = Floor::NotFound;
        }
        Ok(match self.judge_floor(floor, walk, valley) {
            Next::End(side) => Some(side),
            Next::Retry(factor) => {
                scale(self.direction, factor);
                walk.growth = if factor < 1.0 { 2.0 } else { walk.growth };
                None
            }
            Next::Accept => {
                difference(&mut chord, &self.trial.x, &aimed);
                let angle = valley.norm(&chord) / stride;
                difference(self.direction, &self.trial.x, &walk.base);
                if walk.length <= SHORT {
                    valley.tangent.copy_from_slice(self.direction);
                }
                // Over a short step, the angle is that of the floor's own thickness.
                walk.turned += f64::from(stride > CLEAR && !walk.has_risen()) * angle.min(TURN);
                self.advance(walk, valley, floor, angle)
            }
        })
    }

    fn judge_floor(&self, floor: Floor, walk: &mut Walk, valley: &Valley) -> Next {
        let (rise, noise) = self.rise();
        // A rise that was barely measurable is forgotten if the floor is lower again further on.
        walk.faint = match floor {
            Floor::Faint => walk.faint.max(rise),
            Floor::Level
                if rise < 0.5 * walk.faint && walk.faint < CLEAR * valley.least_response =>
            {
                0.0
            }
            _ => walk.faint,
        };
        // No power up to the sixth grows so much in one step, so the step may have overshot a bend.
        let unseen = if walk.length > WIDE {
            noise / CLEAR
        } else {
            noise
        };
        let has_overshot = match floor {
            Floor::Higher => rise > CLEAR * CLEAR * unseen.max(walk.rise),
            _ => walk.length > 0.0,
        };
        let can_shorten = self.length(self.direction) > LEAST.max(SHORT * walk.length);
        let is_on_bound =
            |i: usize| valley.is_free[i] && self.context.is_on_bound(i, self.trial.x[i]);
        let meets_bound = self
            .variables()
            .any(|i| is_on_bound(i) && self.inward(i) == 0.0);
        match floor {
            Floor::Lower(refutation) => Next::End(Side::Lower(refutation)),
            Floor::Faint | Floor::Higher if meets_bound => Next::End(Side::Blocked),
            Floor::Level | Floor::Faint => Next::Accept,
            // The floor of a scaling ends where the variables vanish.
            _ if walk.is_crossing_zero && !walk.has_risen() => Next::End(Side::Level),
            _ if has_overshot && can_shorten => Next::Retry(STRETCH.recip()),
            Floor::Higher if self.variables().any(is_on_bound) => Next::End(Side::Blocked),
            Floor::Higher => Next::End(Side::Enclosed),
            Floor::Outside if walk.length > 0.0 && !walk.has_risen() => Next::End(Side::Level),
            _ if walk.length == 0.0 && self.distance() < SHORT => Next::Retry(WIDER),
            Floor::Outside | Floor::NotFound => Next::End(Side::Unresolved),
        }
    }

    /// Moves the walk to the trial, which the direction led to after a correction by this `angle`.
    /// Returns the side if that is far enough, and otherwise sizes the next step.
    fn advance(
        &mut self,
        walk: &mut Walk,
        valley: &Valley,
        floor: Floor,
        angle: f64,
    ) -> Option<Side> {
        let (distance, length) = (self.distance(), self.length(self.direction));
        walk.base.copy_from_slice(&self.trial.x);
        (walk.length, walk.rise) = (walk.length + length, self.rise().0);
        if !walk.has_risen() {
            walk.level_radius = walk.level_radius.max(distance);
        }
        // Without a trace, only its end tells a plateau, which is straight, from a redundancy.
        let goal = if self.is_opaque() && walk.turned < 2.0 * TURN {
            CLEAR
        } else {
            BEYOND
        };
        if distance >= goal || walk.turned >= FULL_TURN {
            difference(self.scratch, &walk.base, &self.point.x);
            match walk.has_risen() {
                false => return Some(Side::Level),
                true if !self.is_short(self.scratch) => return Some(Side::Unresolved),
                true => {}
            }
        }
        let least = if floor == Floor::Faint { 2.0 } else { 1.0 };
        let most = if walk.has_risen() {
            WIDER
        } else {
            (goal + MODERATE - distance) / length
        };
        let growth = (TURN / angle).clamp(least, walk.growth).min(most);
        walk.growth = WIDER.min(1.5 * walk.growth);
        walk.is_crossing_zero = self.approach_landmark(valley, &walk.base, growth) == Some(0.0);
        None
    }

    /// Lengthens the next step from `base` by `growth`. A variable that ran off meets the function's
    /// features only at the very end of its way back, so the leading one slows down before zero and
    /// before its start. Returns the one of those that the step crosses.
    fn approach_landmark(&mut self, valley: &Valley, base: &[f64], mut growth: f64) -> Option<f64> {
        let (scales, mut crossed) = (self.context.scales, None);
        let unit = |i: usize| match scales.range(i) {
            0.0 => self.units[i],
            // An excursion on the way here does not bring the landmarks any nearer.
            _ => (self.point.x[i].abs()).max((self.point.x[i] - scales.start[i]).abs()),
        };
        let length = |i: usize| (self.direction[i] / unit(i)).abs();
        // In units, a variable that is only the rounding of zero could lead.
        let stride = |i: usize| (self.direction[i] / valley.sizes[i]).abs();
        let i = self
            .variables()
            .max_by(|&i, &j| stride(i).total_cmp(&stride(j)))?;
        for landmark in [scales.start[i], 0.0] {
            let steps = (landmark - base[i]) / self.direction[i];
            let is_far = (self.point.x[i] - landmark).abs() > WIDE * unit(i);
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
