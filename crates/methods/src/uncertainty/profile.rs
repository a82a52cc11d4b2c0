//! One end of a profile interval: where τ = √(rise of the least cost / its unit) reaches a critical
//! value (Bates and Watts, 1988, section 6.1). τ is linear in the parameter if the model is.

use talweg_ad::Error;

use super::kept::Solves;
use crate::problem::Bounds;
use crate::run::Status;
use crate::run::display::Number;

/// τ is matched to this share of its critical value, or the end to this share of its size.
const TOLERANCE: f64 = 1e-9;
/// The profile is level if doubling the distance changes τ by less than this share of itself and of what
/// it lacks. At that rate it would not reach the end within the 2¹⁰ doublings of a double.
const LEVEL: f64 = 1e-3;
/// A profile that is level this many first steps away is taken to stay so.
const FAR: f64 = 1e4;
/// A change in τ² below this changes a level by under 0.1%. A greater fall is a better minimum.
const NEGLIGIBLE: f64 = 1e-3;
/// Enough solves to cross the range of doubles, since a step at most doubles the distance.
const MOST_SOLVES: usize = 2500;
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
    /// The solve found no point that meets the constraints.
    Infeasible(Status),
    Unsolved(Status),
}

pub(super) struct Profile<'a, 'f> {
    pub solves: Solves<'a, 'f>,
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

impl Profile<'_, '_> {
    fn refusal(&self, reason: String) -> Error {
        Error::incompatible(format!("the profile of {}", self.name), reason)
    }

    /// Solves with the parameter at `value`, from the line through the knots `near` and `other`. A point
    /// that then seems beyond the end is tried from `near` too, lest the line have left the valley.
    fn knot(&mut self, value: f64, near: &Knot, other: &Knot) -> Result<Result<Knot, Gap>, Error> {
        let distance = (value - self.x[self.j]).abs();
        let share = (value - near.x[self.j]) / (other.x[self.j] - near.x[self.j]);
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
            let end = match self.solves.holding(&start) {
                Err(Error::NonFiniteAtStart { .. } | Error::InvalidEntry { .. }) => continue,
                other => other?,
            };
            if !end.is_feasible {
                best = best.or(Err(Gap::Infeasible(end.status)));
                continue;
            }
            let square = (end.cost - self.least_cost) / self.unit;
            let (name, goal) = (self.name, self.critical * self.critical);
            (self.solves.conditions.monitor).print(format_args!(
                "profile of {name}: at {value:.6e} the rise is {square:.4} of {goal:.4}\n"
            ));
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

    /// Whether the profile has stayed level between two knots, one at least twice as far as the other.
    fn is_level(&self, near: &Knot, far: &Knot) -> bool {
        let is_flat = self.may_be_flat && far.tau * far.tau <= NEGLIGIBLE;
        is_flat || (far.tau - near.tau).abs() < LEVEL * far.tau.min(self.critical - far.tau)
    }

    /// The end on this `side`, ±1. If the profile never rises enough, it is the bound, which may be
    /// infinite, or the edge of the feasible set or of the function's domain.
    pub fn end(&mut self, side: f64) -> Result<f64, Error> {
        let mut bound = self.bounds.ahead(self.j, side);
        let far = FAR * self.first_step;
        let mut is_open = (bound - self.x[self.j]).abs() > far;
        let mut inner = Knot {
            x: self.x.to_vec(),
            distance: 0.0,
            tau: 0.0,
        };
        let (mut previous, mut anchor, mut bracket) =
            (inner.clone(), inner.clone(), None::<Bracket>);
        let (mut step, mut longest) = (self.first_step, f64::INFINITY);
        let (mut is_level, mut failures) = (false, 0);
        for _ in 0..MOST_SOLVES {
            let reached = inner.x[self.j];
            // An end near zero is wanted to digits of its own, down to ε² of its distance.
            let size = (reached.abs().min(inner.distance) * TOLERANCE).max(inner.distance * 1e-32);
            let resolution = size.max(4.0 * f64::EPSILON * reached.abs());
            step = step.min(longest).max(resolution);
            let value = side * (side * reached + step).min(side * bound);
            if reached == bound || value.is_infinite() {
                return Ok(bound);
            }
            let is_last = step == resolution;
            let other = bracket.as_ref().map_or(&previous, |bracket| &bracket.outer);
            let mut knot = self.knot(value, &inner, other)?;
            if let Err(Gap::Infeasible(status)) = knot {
                knot = match self.solves.reach(&inner.x, value)? {
                    Some(edge)
                        if side * (edge - reached) <= TOLERANCE * step.max(reached.abs()) =>
                    {
                        return Ok(reached);
                    }
                    Some(edge) if side * (value - edge) > 0.0 => {
                        (bound, is_open) = (edge, false);
                        continue;
                    }
                    // The edge is then found by bisection.
                    None if status == Status::Infeasible => Err(Gap::OutsideDomain),
                    _ => Err(Gap::Unsolved(status)),
                };
            }
            let knot = match knot {
                Ok(knot) => knot,
                // The model has overflowed along a level profile.
                Err(_) if is_level && is_open => return Ok(bound),
                Err(Gap::OutsideDomain) if is_last => {
                    return Ok(if value == bound { bound } else { reached });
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
            let excess = knot.tau / self.critical - 1.0;
            if excess.abs() <= TOLERANCE || (excess > 0.0 && is_last) {
                return Ok(value);
            }
            longest *= 2.0;
            if excess > 0.0 {
                bracket = Some(Bracket::moving_outer(bracket, knot));
            } else {
                if knot.distance >= (2.0 - LEVEL) * anchor.distance {
                    is_level = self.is_level(&anchor, &knot);
                    anchor = knot.clone();
                }
                if is_level && knot.distance > far {
                    return Ok(bound);
                }
                previous = std::mem::replace(&mut inner, knot);
                // An outer knot that is passed was solved in another valley.
                bracket.take_if(|bracket| side * (bracket.outer.x[self.j] - value) <= 0.0);
                bracket.iter_mut().for_each(Bracket::moving_inner);
            }
            let gap = |knot: &Knot| (knot.x[self.j] - inner.x[self.j]).abs();
            step = match &bracket {
                Some(bracket) => bracket.share(&inner, self.critical) * gap(&bracket.outer),
                None => {
                    let rise = (inner.tau - previous.tau).max(0.0);
                    ((self.critical - inner.tau) / rise * gap(&previous)).min(inner.distance)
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

    /// The share of the way from `inner` at which to try next.
    fn share(&self, inner: &Knot, critical: f64) -> f64 {
        // The Illinois rule: each repeated move halves the weight of the side that stays.
        let damping = 0.5_f64.powi(self.run.abs() - 1);
        let (mut below, mut above) = (critical - inner.tau, self.outer.tau - critical);
        *(if self.run > 0 { &mut below } else { &mut above }) *= damping;
        if self.run.abs() > 3 {
            0.5
        } else {
            below / (below + above)
        }
    }
}
