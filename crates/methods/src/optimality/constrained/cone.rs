//! The Lagrangian's curvature on the critical cone.
//!
//! A limit whose multiplier is zero may be left, so the cone is a union of faces, each with some such
//! limits held. If the Hessian is not positive on the cone, its softest direction on some face is
//! feasible (Kaplan, 2000). The faces are searched from the widest down.

use talweg_ad::Error;
use talweg_linalg::vector::{dot, norm_max, scale};

use super::Examination;
use super::probe::Course;
use crate::optimality::thresholds::{
    ESTIMATED_PROBE, GROWTH, LEAST, MEASURABLE, MOST_STEPS, SHORT, STRETCH,
};
use crate::optimality::{Obstacle, Outcome, Refutation};
use crate::problem::Side;
use crate::subproblem::{about_one, seeded};

pub(super) const MOST_FACES: usize = 64;
/// The steps of inverse iteration for the softest direction of a positive matrix.
const SWEEPS: usize = 3;
/// The random directions that are tried in a null space. Where f falls in half of it, all miss with
/// probability 1/256.
const NULL_DIRECTIONS: usize = 8;

/// A direction of least curvature.
///
/// The factor's shift δ holds the working set by the penalty ‖Jv‖²/δ only, so where J is ill-conditioned
/// the direction may leave the null space. No direction within it is then softer.
struct Softest {
    /// One unit long.
    direction: Vec<f64>,
    /// Equilibrated, with the penalty.
    curvature: f64,
    /// That of the `direction`.
    penalty: f64,
}

impl Examination<'_, '_> {
    pub(super) fn test_curvature(&mut self, pressures: &[f64]) -> Result<Outcome, Error> {
        let weak = if self.program.is_estimated() {
            ESTIMATED_PROBE
        } else {
            MEASURABLE * LEAST
        };
        let mut has_changed = false;
        for (side, _) in (self.model.sides.iter_mut().zip(pressures))
            .filter(|(side, pressure)| side.sign() != 0.0 && **pressure <= weak)
        {
            (*side, has_changed) = (Side::Free, true);
        }
        match has_changed {
            true => self.test_face(),
            false => self.test_factorised(self.model.is_convex),
        }
    }

    fn test_face(&mut self) -> Result<Outcome, Error> {
        self.program.objective.meter().check_time()?;
        let Some(left) = self.faces_left.checked_sub(1) else {
            return Ok(Outcome::NOT_EXAMINED);
        };
        self.faces_left = left;
        self.model.assemble()?;
        match self.model.kkt.factor(0.0)? {
            Some(is_convex) => self.test_factorised(is_convex),
            // A curvature is infinite at a limit that has no multiplier.
            None => Ok(Outcome::NOT_EXAMINED),
        }
    }

    fn test_factorised(&mut self, is_convex: bool) -> Result<Outcome, Error> {
        let shift = if is_convex { 0.0 } else { self.make_convex()? };
        if shift.is_nan() {
            return Ok(Outcome::NOT_EXAMINED);
        }
        let mut rng = seeded();
        let mut blocks: Vec<(usize, Side)> = Vec::new();
        let mut is_negative = false;
        for _ in 0..NULL_DIRECTIONS {
            let Some(Softest {
                direction,
                curvature,
                penalty,
            }) = self.softest(&mut rng, shift > 0.0)
            else {
                break;
            };
            let resolution = GROWTH * self.model.kkt.resolution();
            is_negative = curvature < -resolution.max(self.curvature_error());
            if curvature > 0.0 && self.model_holds(&direction, penalty)? {
                break;
            }
            self.findings.singular = true;
            let courses = [self.walk(&direction, 1.0)?, self.walk(&direction, -1.0)?];
            match &courses {
                [Course::Falls, _] | [_, Course::Falls] => {
                    return Ok(Outcome::Refuted(Refutation::Saddle));
                }
                [Course::Level, Course::Rises] | [Course::Rises, Course::Level] => {
                    return Ok(self.obstructed(Obstacle::OneSided, &direction));
                }
                [Course::Level | Course::Ends, Course::Level | Course::Ends]
                    if self.is_saturated(&direction) =>
                {
                    return Ok(self.obstructed(Obstacle::NoEffect, &direction));
                }
                _ => self.findings.is_redundant |= courses.contains(&Course::Level),
            }
            // A random direction of the null space is level only if all are.
            let is_level = courses
                .iter()
                .all(|course| matches!(course, Course::Level | Course::Ends));
            for course in courses {
                if let Course::Blocked(slots) = course {
                    blocks.extend(
                        slots
                            .into_iter()
                            .filter(|slot| !blocks.contains(slot))
                            .collect::<Vec<_>>(),
                    );
                }
            }
            if is_negative || is_level {
                break;
            }
        }
        match is_negative {
            true => self.test_narrower_faces(&blocks),
            false => Ok(Outcome::Passed),
        }
    }

    /// Negative curvature that leads to no lower point must be blocked by limits. Each is held in turn.
    fn test_narrower_faces(&mut self, blocks: &[(usize, Side)]) -> Result<Outcome, Error> {
        if blocks.is_empty() {
            return Ok(Outcome::NOT_EXAMINED);
        }
        for &(slot, side) in blocks {
            self.model.sides[slot] = side;
            let outcome = self.test_face()?;
            self.model.sides[slot] = Side::Free;
            if outcome != Outcome::Passed {
                return Ok(outcome);
            }
        }
        Ok(Outcome::Passed)
    }

    /// The error of an equilibrated curvature.
    fn curvature_error(&mut self) -> f64 {
        if self.program.is_estimated() {
            SHORT
        } else {
            self.probe()
        }
    }

    /// Factorises with the least shift, to within a factor of 4, that gives the inertia of a minimum.
    /// Returns it, or NaN if there is none.
    fn make_convex(&mut self) -> Result<f64, Error> {
        let mut shift = self.model.kkt.resolution();
        for _ in 0..MOST_STEPS {
            shift *= STRETCH;
            self.program.objective.meter().check_time()?;
            if self.model.kkt.factor(shift)? == Some(true) {
                return Ok(shift);
            }
        }
        Ok(f64::NAN)
    }

    /// By inverse iteration. Nothing if the working set leaves no direction.
    fn softest(&mut self, rng: &mut fastrand::Rng, seeks_negative: bool) -> Option<Softest> {
        let (model, n) = (&mut *self.model, self.units.len());
        let entry = |slot: usize| {
            if slot < n && model.is_unknown(slot) {
                about_one(rng)
            } else {
                0.0
            }
        };
        let mut v = Vec::from_iter((0..model.sides.len()).map(entry));
        let (mut direction, mut curvature, mut penalty) = (vec![0.0; n], 0.0, 0.0);
        for sweep in 1..=MOST_STEPS {
            v[n..].fill(0.0);
            model.kkt.solve_equilibrated(&mut v);
            let growth = norm_max(&v[..n]);
            // A direction of the null space grows by 1/curvature, and any other shrinks by the shift.
            if !growth.is_normal() || (sweep > 1 && growth < model.kkt.resolution().sqrt()) {
                return None;
            }
            scale(&mut v, growth.recip());
            (0..n).for_each(|j| direction[j] = v[j] * model.kkt.scales()[j]);
            penalty = model.kkt.resolution() * dot(&v[n..], &v[n..]);
            curvature =
                (model.hessian.quadratic_form(&direction) + penalty) / dot(&v[..n], &v[..n]);
            if sweep >= SWEEPS && !(seeks_negative && curvature >= 0.0 && sweep < MOST_STEPS / 4) {
                break;
            }
        }
        let length = (0..n)
            .map(|j| direction[j].abs() / self.units[j])
            .fold(0.0, f64::max);
        scale(&mut direction, length.recip());
        Some(Softest {
            direction,
            curvature,
            penalty: penalty / length / length,
        })
    }

    fn obstructed(&mut self, obstacle: Obstacle, direction: &[f64]) -> Outcome {
        self.findings.variables = self.leading_variables(direction);
        Outcome::Unconfirmed(obstacle)
    }
}
