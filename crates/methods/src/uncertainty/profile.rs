//! One end of a profile interval: where τ = √(rise of the least cost / its unit) reaches a critical
//! value (Bates and Watts, 1988, section 6.1). τ is linear in the parameter if the model is.

use talweg_ad::Error;

use super::kept::Conditional;
use crate::problem::Bounds;
use crate::run::Status;
use crate::run::display::Number;

/// τ is matched to this share of its critical value, or the end to this share of its distance.
const TOLERANCE: f64 = 1e-9;
/// A step multiplies the distance from the estimate by at most this, so as to stay in the valley.
const GROWTH: f64 = 3.0;
/// The profile is level if such a step changes τ by less than this share.
const LEVEL: f64 = 1e-6;
/// A profile that is level this many first steps away is taken to stay so.
const FAR: f64 = 1e4;
/// A change in τ² below this changes a level by under 0.1%. A greater fall is a better minimum.
const NEGLIGIBLE: f64 = 1e-3;
/// Enough solves to cross the range of doubles by [`GROWTH`].
const MOST_SOLVES: usize = 1500;
/// The inner solves that may end without a minimum, each of which halves the step.
const MOST_FAILURES: usize = 12;

/// A point of the profile.
#[derive(Clone)]
struct Knot {
    x: Vec<f64>,
    /// From the estimate, in the profiled parameter.
    distance: f64,
    tau: f64,
}

/// Why a point of the profile is missing.
enum Gap {
    OutsideDomain,
    Unsolved(Status),
}

pub(super) struct Profile<'a> {
    pub solve: &'a mut dyn FnMut(&[f64]) -> Result<Conditional, Error>,
    /// The estimate, and the parameter that is profiled.
    pub x: &'a [f64],
    pub j: usize,
    pub name: &'a str,
    pub bounds: &'a Bounds,
    pub least_cost: f64,
    /// The rise of the cost at which τ is 1.
    pub unit: f64,
    pub critical: f64,
    pub first_step: f64,
    /// Whether the cost is known not to curve in some direction that moves the parameter.
    pub may_be_flat: bool,
}

impl Profile<'_> {
    fn refusal(&self, reason: String) -> Error {
        Error::incompatible(format!("the profile of {}", self.name), reason)
    }

    /// Solves with the parameter at `value`, from the line through the knots `near` and `other`. A point
    /// that then seems beyond the end is tried from `near` too, lest the line have left the valley.
    fn knot(&mut self, value: f64, near: &Knot, other: &Knot) -> Result<Result<Knot, Gap>, Error> {
        let distance = (value - self.x[self.j]).abs();
        let share = (distance - near.distance) / (other.distance - near.distance);
        let mut best = Err(Gap::OutsideDomain);
        for share in [share, 0.0]
            .into_iter()
            .skip(usize::from(!share.is_normal()))
        {
            let mut start: Vec<f64> = (near.x.iter().zip(&other.x))
                .map(|(a, b)| a + share * (b - a))
                .collect();
            start[self.j] = value;
            self.bounds.project(&mut start);
            let end = match (self.solve)(&start) {
                Err(Error::NonFiniteAtStart { .. } | Error::InvalidEntry { .. }) => continue,
                other => other?,
            };
            let square = (end.cost - self.least_cost) / self.unit;
            if square < -NEGLIGIBLE {
                let at = Number(value, 6);
                return Err(self.refusal(format!(
                    "there is a better minimum where it is {at}; start there, or use `.global()`"
                )));
            }
            let (x, tau) = (end.x, square.max(0.0).sqrt());
            // Any point bounds the profile from above, so one that is inside needs no convergence.
            if tau <= self.critical {
                return Ok(Ok(Knot { x, distance, tau }));
            }
            // An unconfirmed solve has let another parameter run along a valley, to its lowest cost.
            let is_solved = end.status.converged() || end.status == Status::Unconfirmed;
            best = match best {
                Ok(Knot { tau: least, .. }) if !(is_solved && tau < least) => best,
                _ if is_solved => Ok(Knot { x, distance, tau }),
                _ => Err(Gap::Unsolved(end.status)),
            };
        }
        Ok(best)
    }

    /// The end on this `side`, ±1. If the profile never rises enough, it is the bound, which may be
    /// infinite, or the edge of the function's domain.
    pub fn end(&mut self, side: f64) -> Result<f64, Error> {
        let bound = self.bounds.ahead(self.j, side);
        let mut inner = Knot {
            x: self.x.to_vec(),
            distance: 0.0,
            tau: 0.0,
        };
        let (mut previous, mut bracket) = (inner.clone(), None::<Bracket>);
        let (mut step, mut longest) = (self.first_step, f64::INFINITY);
        let (mut is_level, mut failures) = (false, 0);
        for _ in 0..MOST_SOLVES {
            let reached = inner.x[self.j];
            let value = self
                .bounds
                .clamp(self.j, reached + side * step.min(longest));
            if reached == bound || value.is_infinite() {
                return Ok(bound);
            }
            let resolution = (TOLERANCE * inner.distance).max(4.0 * f64::EPSILON * reached.abs());
            let is_last = (value - reached).abs() <= resolution;
            let other = bracket.as_ref().map_or(&previous, |bracket| &bracket.outer);
            let knot = match self.knot(value, &inner, other)? {
                Ok(knot) => knot,
                // The model has overflowed along a level profile.
                Err(Gap::OutsideDomain) if is_level => return Ok(bound),
                Err(Gap::OutsideDomain) if is_last => {
                    let is_at_bound = (bound - reached).abs() <= 2.0 * resolution;
                    return Ok(if is_at_bound { bound } else { reached });
                }
                Err(Gap::Unsolved(status)) if is_last || failures == MOST_FAILURES => {
                    let at = Number(value, 6);
                    return Err(self.refusal(format!("the solve with it at {at} ended {status}")));
                }
                Err(gap) => {
                    failures += usize::from(matches!(gap, Gap::Unsolved(_)));
                    longest = 0.5 * (value - reached).abs();
                    continue;
                }
            };
            let is_outside = knot.tau > self.critical;
            if (knot.tau - self.critical).abs() <= TOLERANCE * self.critical
                || (is_outside && is_last)
            {
                return Ok(value);
            }
            longest *= 2.0;
            if is_outside {
                bracket = Some(Bracket::moving_outer(bracket, knot));
                is_level = false;
            } else {
                let is_flat = self.may_be_flat && knot.tau * knot.tau <= NEGLIGIBLE;
                is_level = bracket.is_none()
                    && knot.distance >= 2.0 * inner.distance
                    && (is_flat || (knot.tau - inner.tau).abs() < LEVEL * knot.tau);
                if is_level && knot.distance > FAR * self.first_step {
                    return Ok(bound);
                }
                previous = std::mem::replace(&mut inner, knot);
                // An outer knot that is passed was solved in another valley.
                bracket.take_if(|bracket| bracket.outer.distance <= inner.distance);
                bracket.iter_mut().for_each(Bracket::moving_inner);
            }
            step = match &bracket {
                Some(bracket) => bracket.step(&inner, self.critical).max(0.5 * resolution),
                None => {
                    let slope = (inner.tau - previous.tau) / (inner.distance - previous.distance);
                    let secant = (self.critical - inner.tau) / slope.max(0.0);
                    secant
                        .min((GROWTH - 1.0) * inner.distance)
                        .max(0.5 * resolution)
                }
            };
        }
        Err(self.refusal(format!("no end was found in {MOST_SOLVES} solves")))
    }
}

/// A knot beyond the end, for regula falsi. It bisects once one side has moved four times running.
struct Bracket {
    outer: Knot,
    /// The moves in a row of the outer knot or, if negative, of the inner one.
    run: i32,
}

impl Bracket {
    fn moving_outer(old: Option<Self>, outer: Knot) -> Self {
        let run = old.map_or(0, |old| old.run.max(0)) + 1;
        Self { outer, run }
    }

    fn moving_inner(&mut self) {
        self.run = self.run.min(0) - 1;
    }

    /// The step from `inner`.
    fn step(&self, inner: &Knot, critical: f64) -> f64 {
        // The Illinois rule: each repeated move halves the weight of the side that stays.
        let damping = 0.5_f64.powi(self.run.abs() - 1);
        let (mut below, mut above) = (critical - inner.tau, self.outer.tau - critical);
        *(if self.run > 0 { &mut below } else { &mut above }) *= damping;
        let share = if self.run.abs() > 3 {
            0.5
        } else {
            below / (below + above)
        };
        share * (self.outer.distance - inner.distance)
    }
}
