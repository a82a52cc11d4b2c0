//! The final check: is this point a minimum?
//!
//! The Newton step p = −H⁻¹g estimates the way to the nearest stationary point, in any units. The
//! point is stationary if each entry of p is within its variable's tolerance, or is no more than
//! the noise in the gradient. It is then a minimum if H is safely positive definite. Wherever the
//! derivatives cannot tell (a singular Hessian, a kink), values of f along the doubtful directions
//! decide.

mod curvature;
mod doubts;
mod opaque;
mod probe;
mod stationary;

use fastrand::Rng;
use talweg_ad::Error;
use talweg_linalg::vector::norm2;

use crate::hessian::{ConjugateGradients, Need, refill};
use crate::scales::{NEGLIGIBLE, rounding_in};
use crate::{Context, Point};
use curvature::Shape;
pub(crate) use doubts::is_at_kink;
use stationary::Nearness;

/// The most variables that are probed singly.
const ONE_BY_ONE: usize = 200;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Verdict {
    Minimum {
        limited_by_precision: bool,
    },
    /// The point is stationary, but f is lower at [`Judge::trial`]: near by, or across a plateau.
    Lower {
        far: bool,
    },
    /// The point is stationary and the Hessian is indefinite, though no lower value was measured.
    Saddle,
    /// The function is too flat to tell.
    Plateau,
    /// Estimated derivatives vanish only because they straddle a kink.
    Kink,
    /// The point is not stationary.
    NotYet,
}

/// Why the check is made. When the run can go no further, the tolerance is wider.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Urgency {
    Routine,
    /// The last step did not change f measurably.
    Level,
    /// The budget of iterations is spent, or the steps have long been minute.
    Pressing,
    /// The method can do no more, or a rule of the user's has fired.
    DeadEnd,
}

/// What the check measured on its way to a verdict.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Findings {
    pub distance: Option<f64>,
    pub singular: bool,
    /// How many times longer than its tolerance the Newton step is, if that is why the check failed.
    pub shortfall: Option<f64>,
}

/// The workspace of the check. It allocates on first use.
#[derive(Default)]
pub(crate) struct Judge {
    pub trial: Point,
    pub findings: Findings,
    /// The Newton step.
    step: Vec<f64>,
    /// How far rounding in the gradient moves each entry of the step.
    noise: Vec<f64>,
    weights: Vec<f64>,
    direction: Vec<f64>,
    scratch: Vec<f64>,
    /// The variables of which the Hessian says nothing reliable.
    suspects: Vec<usize>,
    products: ConjugateGradients,
    /// Whether the products ran out before they showed the Hessian's shape.
    is_shape_open: bool,
    /// The least change in f that is not noise, once it has been measured.
    threshold: Option<f64>,
}

impl Judge {
    pub fn examine(
        &mut self,
        context: &mut Context<'_>,
        point: &Point,
        urgency: Urgency,
    ) -> Result<Verdict, Error> {
        // Seeded afresh, so that the verdict on a point does not depend on earlier ones.
        let mut rng = Rng::with_seed(0x7a1_3e9);
        self.begin(point);
        context
            .hessian
            .update(context.function, &point.x, Need::Cheapest)?;
        if !self.set_aside_variables(context, point, &mut rng)? {
            return Ok(Verdict::NotYet);
        }
        let Some(shape) = self.classify(context, point, urgency, &mut rng)? else {
            return Ok(Verdict::NotYet);
        };
        let nearness = self.nearness(context, point, shape, urgency)?;
        let distance = norm2(&self.step);
        self.findings.distance = (shape.is_convex() && distance.is_finite()).then_some(distance);
        match nearness {
            Nearness::Far => {
                let share = |i: usize| self.step[i].abs() / context.scales.tolerance(i, point.x[i]);
                self.findings.shortfall = Some((0..point.x.len()).map(share).fold(1.0, f64::max));
                return Ok(Verdict::NotYet);
            }
            Nearness::Drifting => return Ok(Verdict::Plateau),
            Nearness::Within | Nearness::AtNoise => {}
        }
        let shape = self.settle_shape(context, shape, &mut rng)?;
        let objection = match self.probe_soft_directions(context, point, shape, &mut rng)? {
            None => self.probe_suspects(context, point, &mut rng)?,
            objection => objection,
        };
        if objection.is_some() {
            self.findings.distance = None;
        }
        Ok(objection.unwrap_or(Verdict::Minimum {
            limited_by_precision: nearness == Nearness::AtNoise,
        }))
    }

    fn begin(&mut self, point: &Point) {
        self.trial.clone_from(point);
        for buffer in [&mut self.step, &mut self.direction, &mut self.scratch] {
            refill(buffer, point.x.len(), 0.0);
        }
        self.suspects.clear();
        self.findings = Findings::default();
        (self.threshold, self.is_shape_open) = (None, false);
    }

    /// Holds the variables that a bound stops, and those whose row of the Hessian is zero or not
    /// finite. Returns `false` if one of the latter has a slope that matters.
    fn set_aside_variables(
        &mut self,
        context: &mut Context<'_>,
        point: &Point,
        rng: &mut Rng,
    ) -> Result<bool, Error> {
        self.find_weights(context, rng)?;
        for (i, (&x, &slope)) in point.x.iter().zip(&point.gradient).enumerate() {
            let reach = context.scales.tolerance(i, x).max(f64::MIN_POSITIVE);
            let stopped = context.bounds.is_some_and(|bounds| {
                bounds.binds(i, x, slope)
                    || (slope != 0.0 && bounds.touches(i, x - reach.copysign(slope)))
            });
            let blind = self.weights[i] == 0.0;
            context.hessian.held[i] = stopped || blind;
            if blind && !stopped {
                let fall = slope.abs() * context.scales.unit(i, x);
                if fall > rounding_in(point.value).max(NEGLIGIBLE) {
                    return Ok(false);
                }
                self.suspects.push(i);
            }
        }
        Ok(true)
    }
}
