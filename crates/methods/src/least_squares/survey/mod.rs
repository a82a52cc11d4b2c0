//! Tells a minimum from a saddle or a plateau, and looks for a way off those.
//!
//! Derivatives suggest the directions, and values along them decide.

mod corner;
mod walk;

use fastrand::Rng;
use talweg_ad::Error;
use talweg_linalg::vector::{norm2, scale};

use super::endgame::{FLOOR, Settled};
use super::local::own_size;
use super::newton::Solved;
use super::search::{Ending, Search};
use crate::{Reason, Status};
use walk::Findings;

/// Distances to probe, as multiples of a variable's own size. On one side they pass through zero.
const DISTANCES: [f64; 14] = [
    1e-8, 1e-5, 1e-3, 0.03, 0.2, 0.5, 0.9, 0.99, 0.999, 1.0, 2.0, 10.0, 1e2, 1e4,
];

/// Those that stop short of zero, where a ratio of two variables would lose its meaning.
const SHORT_OF_ZERO: usize = 9;

/// Distances to probe along negative curvature, as shares of where the quadratic model reaches zero.
const SHARES_OF_REACH: [f64; 8] = [1e-6, 1e-4, 1e-3, 0.01, 0.05, 0.2, 0.5, 1.0];

/// At most this many variables are probed one by one.
const MAX_SUSPECTS: usize = 16;

const PLATEAU: Ending = (
    Status::Unconfirmed,
    Reason::other("the residuals have stopped responding to some parameters; try another start"),
);

impl Search<'_> {
    /// The verdict on a stationary point, or `None` after moving to a lower one.
    pub fn confirm(&mut self, settled: Settled) -> Result<Option<Ending>, Error> {
        if self.model.noise() >= 0.1 {
            let reason = Reason::minimum("the residuals are as small as rounding allows");
            return Ok(Some((Status::ConvergedToPrecision, reason)));
        }
        let x = &self.point.x;
        let on_bounds = self
            .evaluator
            .bounds
            .is_some_and(|b| b.active(x).next().is_some());
        let is_blank = !on_bounds && self.model.norms.iter().all(|&norm| norm == 0.0);
        let mut findings = Findings::default();
        self.probe_negative_curvature(&mut findings)?;
        if self.take_lower(&mut findings)? {
            return Ok(None);
        }
        self.probe_flat_directions(settled.singular, &mut findings)?;
        if is_blank && findings.enclosed < self.point.x.len() {
            let reason =
                "the Jacobian is zero here; start where the residuals respond to the variables";
            return Ok(Some((Status::Unconfirmed, Reason::other(reason))));
        }
        if self.take_lower(&mut findings)? {
            return Ok(None);
        }
        Ok(Some(if findings.lower.is_some() {
            (
                Status::NotAMinimum,
                Reason::other("there are lower points, where the Jacobian is not finite"),
            )
        } else if findings.plateau {
            PLATEAU
        } else if settled.within_tolerance {
            (
                Status::Converged,
                Reason::minimum("the step that remains is within the tolerance"),
            )
        } else {
            (
                Status::ConvergedToPrecision,
                Reason::minimum("the step that remains is lost in rounding"),
            )
        }))
    }

    /// The verdict on a stall, or `None` after moving to a lower point.
    pub fn diagnose(&mut self) -> Result<Option<Ending>, Error> {
        let left_domain = self.left_domain;
        let mut findings = Findings::default();
        self.probe_negative_curvature(&mut findings)?;
        self.probe_flat_directions(true, &mut findings)?;
        if self.take_lower(&mut findings)? {
            return Ok(None);
        }
        Ok(Some(if findings.plateau {
            PLATEAU
        } else if left_domain {
            (
                Status::LeftDomain,
                Reason::other("every step downhill meets NaN or infinity"),
            )
        } else {
            (
                Status::Stalled,
                Reason::other("no step gives the decrease that the Jacobian promises"),
            )
        }))
    }

    fn take_lower(&mut self, findings: &mut Findings) -> Result<bool, Error> {
        let Some((x, _)) = &findings.lower else {
            return Ok(false);
        };
        self.check_iterations()?;
        self.trial.x.copy_from_slice(x);
        self.evaluator.evaluate(&mut self.trial)?;
        Ok(self.trial.norm <= self.point.norm && self.accept()?)
    }

    /// Conjugate gradients cannot solve for a random right-hand side without meeting any negative
    /// curvature that there is.
    fn probe_negative_curvature(&mut self, findings: &mut Findings) -> Result<(), Error> {
        if let Some(direction) = self.way_out_of_corner()? {
            self.walk(&direction, 1.0, &SHARES_OF_REACH, findings)?;
        }

        let Self {
            model,
            step,
            newton,
            point,
            ..
        } = self;
        let bounds = self.evaluator.bounds;
        for (j, weight) in model.weights.iter_mut().enumerate() {
            // The curvature of a variable that is cleared on a bound may be infinite.
            let slope = if model.norms[j] == 0.0 {
                [1.0, -1.0]
            } else {
                [-model.descent[j]; 2]
            };
            let is_held = bounds.is_some_and(|b| slope.iter().any(|&s| b.binds(j, point.x[j], s)));
            *weight = if is_held { f64::INFINITY } else { 0.0 };
        }
        // Drawn with the preconditioner as its covariance, so that no direction is slighted.
        let mut rng = Rng::with_seed(1);
        step.image.fill_with(|| random_entry(&mut rng));
        newton.rhs.resize(point.x.len(), 0.0);
        model
            .matrix
            .multiply_transpose(&step.image, &mut newton.rhs);
        newton
            .rhs
            .iter_mut()
            .for_each(|entry| *entry += FLOOR.sqrt() * random_entry(&mut rng));
        self.prepare_newton()?;

        let Self {
            model,
            newton,
            point,
            ..
        } = self;
        let tolerance = 1e-3 / point.x.len() as f64;
        if let Solved::Concave(curvature) =
            newton.solve(model, &mut self.evaluator, &point.x, tolerance, None)?
        {
            // At this distance the quadratic model reaches zero.
            let reach = (-curvature).sqrt().recip();
            let entries = newton.direction.iter().zip(&model.lengths);
            let direction: Vec<f64> = entries.map(|(u, length)| reach * u * length).collect();
            for sign in [1.0, -1.0] {
                self.walk(&direction, sign, &SHARES_OF_REACH, findings)?;
            }
        }
        Ok(())
    }

    /// Needs the factorisation that `probe_negative_curvature` leaves.
    fn probe_flat_directions(
        &mut self,
        singular: bool,
        findings: &mut Findings,
    ) -> Result<(), Error> {
        if let Some(direction) = self.null_direction(singular) {
            self.probe(&direction, &DISTANCES[..SHORT_OF_ZERO], findings)?;
            self.rescale_leaders(&direction, findings)?;
        }
        let n = self.point.x.len();
        let is_fixed = |j: usize| {
            self.evaluator
                .bounds
                .is_some_and(|b| b.lower[j] == b.upper[j])
        };
        let is_inert = |j: usize| self.model.norms[j] == 0.0 && !is_fixed(j);
        let inert: Vec<usize> = (0..n).filter(|&j| is_inert(j)).collect();
        // A slope of exactly zero may be only the convention for a kink.
        let is_suspect = |j: usize| {
            self.model.norms[j] != 0.0
                && !is_fixed(j)
                && (self.model.descent[j] == 0.0 || (singular && self.model.is_faint(j)))
        };
        let others = (0..n).filter(|&j| is_suspect(j));
        let suspects: Vec<usize> = inert
            .iter()
            .copied()
            .chain(others)
            .take(MAX_SUSPECTS)
            .collect();
        if suspects.is_empty() {
            return Ok(());
        }
        let mut direction = vec![0.0; n];
        for j in suspects {
            direction[j] = own_size(self.point.x[j]);
            findings.enclosed += usize::from(self.probe(&direction, &DISTANCES, findings)?);
            direction[j] = 0.0;
        }
        // Variables that have no effect alone, such as factors that are all zero, may have together.
        if inert.len() > 1 {
            let mut rng = Rng::with_seed(2);
            for flips_first in [false, true] {
                inert
                    .iter()
                    .for_each(|&j| direction[j] = own_size(self.point.x[j]) * (0.5 + rng.f64()));
                direction[inert[0]] *= if flips_first { -1.0 } else { 1.0 };
                self.probe(&direction, &DISTANCES, findings)?;
            }
        }
        Ok(())
    }

    /// A null direction may be the floor of a bent valley across a plateau, as when a step is so steep
    /// that it meets one datum. Lines leave such a valley, but another magnitude leaves the plateau.
    fn rescale_leaders(&mut self, null: &[f64], findings: &mut Findings) -> Result<(), Error> {
        let share = |j: usize| (null[j] / self.model.lengths[j]).abs();
        let mut leaders: Vec<usize> = (0..null.len()).filter(|&j| null[j] != 0.0).collect();
        leaders.sort_by(|&a, &b| share(b).total_cmp(&share(a)));
        let mut axis = vec![0.0; null.len()];
        for j in leaders.into_iter().take(3) {
            axis[j] = self.point.x[j];
            for factor in [1e-3_f64, 1e-2, 0.1, 10.0, 1e2] {
                let change = factor - 1.0;
                self.walk(&axis, change.signum(), &[change.abs()], findings)?;
            }
            axis[j] = 0.0;
        }
        Ok(())
    }

    /// A combination of columns that nearly vanishes, by inverse iteration. It is scaled so that a
    /// distance of 1 takes its leading variable to zero.
    fn null_direction(&mut self, singular: bool) -> Option<Vec<f64>> {
        let Self {
            model, step, point, ..
        } = self;
        let mut rng = Rng::with_seed(3);
        for (u, &norm) in step.u.iter_mut().zip(&model.norms) {
            *u = if norm == 0.0 {
                0.0
            } else {
                random_entry(&mut rng)
            };
        }
        for _ in 0..4 {
            model.precondition(&mut step.u);
            scale(&mut step.u, FLOOR);
            if norm2(&step.u) < 1e-3 {
                return None;
            }
        }
        model.matrix.multiply(&step.u, &mut step.image);
        let vanishing = if singular {
            FLOOR.sqrt()
        } else {
            FLOOR + self.evaluator.jacobian_accuracy()
        };
        let leading =
            (0..step.u.len()).max_by(|&a, &b| step.u[a].abs().total_cmp(&step.u[b].abs()))?;
        let reach = own_size(point.x[leading]) / (step.u[leading] * model.lengths[leading]);
        let direction = step
            .u
            .iter()
            .zip(&model.lengths)
            .map(|(u, length)| reach * u * length);
        (norm2(&step.image) <= vanishing * norm2(&step.u)).then(|| direction.collect())
    }
}

/// A number of either sign that is never near zero.
fn random_entry(rng: &mut Rng) -> f64 {
    let uniform = rng.f64() - 0.5;
    uniform + 0.75_f64.copysign(uniform)
}
