//! The final check: is this point a minimum?
//!
//! The Newton step p = −H⁻¹g estimates the way to the nearest stationary point, in any units. The
//! point is stationary if each entry of p is within its variable's tolerance, or is no more than
//! the noise in the gradient. It is then a minimum if H is safely positive definite. Wherever the
//! derivatives cannot tell (a singular Hessian, a kink), values of f along the doubtful directions
//! decide.

mod curvature;
mod opaque;
mod probe;
mod stationary;

use fastrand::Rng;
use talweg_ad::{Error, Mode};
use talweg_linalg::vector::norm2;

use crate::hessian::{ConjugateGradients, Need, refill};
use crate::scales::{NEGLIGIBLE, rounding_in};
use crate::{Context, Point};
use curvature::Shape;
use opaque::{Kink, is_opaque};
use probe::Side;
use stationary::Nearness;

/// Above this many variables, kinks are looked for only where a slope is exactly zero.
const ALWAYS_LOOK_FOR_KINKS: usize = 10_000;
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

    /// Looks at f along directions of zero or negative curvature.
    fn probe_soft_directions(
        &mut self,
        context: &mut Context<'_>,
        point: &Point,
        shape: Shape,
        rng: &mut Rng,
    ) -> Result<Option<Verdict>, Error> {
        self.findings.singular = shape != Shape::Regular;
        let directions = match (self.findings.singular, context.hessian.is_matrix()) {
            (true, true) => 6,
            (true, false) => 1,
            // An estimate can make a singular matrix look regular.
            (false, true) => usize::from(is_opaque(context) && point.x.len() > 1),
            (false, false) => 0,
        };
        for _ in 0..directions {
            self.find_soft_direction(context, shape, rng)?;
            if matches!(
                self.probe_both_ways(context, point, 1.0)?,
                [Side::Lower { .. }, _]
            ) || (self.findings.singular && self.falls_in_valley(context, point)?)
            {
                return Ok(Some(Verdict::Lower { far: false }));
            }
        }
        if shape.is_convex() {
            return Ok(None);
        }
        // A bound may block every direction of negative curvature, as for x·y on x, y ≥ 0.
        let on_bound = |i: usize| {
            context
                .bounds
                .is_some_and(|bounds| bounds.touches(i, point.x[i]))
        };
        let before = self.suspects.len();
        let free = (0..point.x.len()).filter(|&i| !context.hessian.held[i]);
        self.suspects.extend(free.filter(|&i| on_bound(i)));
        // Second differences are not evidence enough against values.
        let verdict = match context.function.mode().mode {
            Mode::FiniteDifferences => Verdict::Plateau,
            _ => Verdict::Saddle,
        };
        Ok((self.suspects.len() == before).then_some(verdict))
    }

    /// Looks at f along each variable that the Hessian does not vouch for, and along mixtures.
    fn probe_suspects(
        &mut self,
        context: &mut Context<'_>,
        point: &Point,
        rng: &mut Rng,
    ) -> Result<Option<Verdict>, Error> {
        const MIXTURES: usize = 12;
        const VALLEYS: usize = 4;

        let mut curves_up = self.suspects.len() < point.x.len();
        let mut kink = Kink::None;
        if is_opaque(context) {
            self.suspect_unconfirmed(context, point)?;
            kink = self.find_kink(context, point, rng)?;
        }
        self.suspect_vanishing_curvature(context, point)?;
        self.suspects.sort_unstable();
        self.suspects.dedup();
        self.findings.singular |= !self.suspects.is_empty() && kink == Kink::None;
        self.suspect_kinks(context, point, kink != Kink::None);

        let mut plateau = false;
        for k in 0..self.suspects.len().min(ONE_BY_ONE) {
            let i = self.suspects[k];
            self.direction.fill(0.0);
            self.direction[i] = 1.0;
            match self.probe_both_ways(context, point, 1e3)? {
                [Side::Lower { far }, _] => return Ok(Some(Verdict::Lower { far })),
                [Side::Higher, Side::Flat] | [Side::Flat, Side::Higher] => plateau = true,
                _ if k < VALLEYS && self.falls_in_valley(context, point)? => {
                    return Ok(Some(Verdict::Lower { far: false }));
                }
                // A variable that f ignores spoils nothing.
                sides => curves_up |= sides.contains(&Side::Higher),
            }
        }
        for _ in 0..if self.suspects.len() > 1 { MIXTURES } else { 0 } {
            self.direction.fill(0.0);
            for &i in &self.suspects {
                self.direction[i] = context.scales.unit(i, point.x[i]) * (2.0 * rng.f64() - 1.0);
            }
            match self.probe_both_ways(context, point, 1e3)? {
                [Side::Lower { far }, _] => return Ok(Some(Verdict::Lower { far })),
                sides => curves_up |= sides.contains(&Side::Higher) && !sides.contains(&Side::Flat),
            }
        }
        if kink == Kink::Oblique {
            return Ok(Some(Verdict::Kink));
        }
        Ok((plateau || !curves_up).then_some(Verdict::Plateau))
    }

    /// A curvature that changes greatly within a few Newton steps is on its way to zero, as for x³
    /// or x⁴ near 0, and proves nothing by being positive.
    fn suspect_vanishing_curvature(
        &mut self,
        context: &mut Context<'_>,
        point: &Point,
    ) -> Result<(), Error> {
        context.displace(&mut self.trial.x, &point.x, 8.0, &self.step);
        if self.trial.x == point.x || !context.hessian.is_matrix() {
            return Ok(());
        }
        // A held variable's curvature has no say, and NaN never counts as changed.
        for (i, here) in self.scratch.iter_mut().enumerate() {
            *here = if context.hessian.held[i] {
                f64::NAN
            } else {
                context.hessian.diagonal[i]
            };
        }
        context
            .hessian
            .update(context.function, &self.trial.x, Need::Cheapest)?;
        let pairs = self.scratch.iter().zip(&context.hessian.diagonal);
        for (i, (here, there)) in pairs.enumerate() {
            if (there - here).abs() > 0.5 * here.abs() {
                self.suspects.push(i);
            }
        }
        Ok(())
    }

    /// At a kink the derivatives are conventions, so every variable is in doubt.
    fn suspect_kinks(&mut self, context: &mut Context<'_>, point: &Point, is_found: bool) {
        let n = point.x.len();
        let is_worth_a_look = n <= ALWAYS_LOOK_FOR_KINKS || point.gradient.contains(&0.0);
        if is_found || (is_worth_a_look && is_at_kink(context, point)) {
            self.suspects.clear();
            self.suspects.extend(0..n);
            // Those whose slope a convention has set to zero come first.
            self.suspects.sort_by_key(|&i| point.gradient[i] != 0.0);
        }
    }
}

pub(crate) fn is_at_kink(context: &mut Context<'_>, point: &Point) -> bool {
    (context.function.inspect()).is_some_and(|inside| !inside.is_smooth_at(&point.x))
}
