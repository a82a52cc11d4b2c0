//! The check of a point under constraints, on the working set with which the method ended.
//!
//! | test | asks | file |
//! |---|---|---|
//! | feasible | does every constraint hold? | here |
//! | stationary | is Newton's step within the tolerance, with multipliers of the right sign? | here |
//! | curvature | does the Lagrangian curve up along every direction that the constraints allow? | `cone` |
//! | values | does f rise along the softest of them, on the constraints? | `probe` |

mod cone;
mod probe;

use talweg_ad::Error;
use talweg_linalg::vector::norm2;

use super::thresholds::{ESTIMATED_PROBE, LEAST, MEASURABLE, MODERATE, PROBE, SHORT};
use super::{Check, Findings, Obstacle, Outcome, Verdict};
use crate::problem::{Point, Program, Scales, Side, Stage};
use crate::subproblem::ActiveSet;

/// The check at work on one point of a program.
struct Examination<'a, 'p> {
    program: &'a mut Program<'p>,
    model: &'a mut ActiveSet,
    scales: &'a Scales,
    trial: &'a mut Point,
    findings: &'a mut Findings,
    units: Vec<f64>,
    /// How many more faces of the cone may be factorised.
    faces_left: usize,
}

impl Check {
    /// Whether `point` is a minimum of the `program`. The `model` must be linearised there.
    pub(super) fn examine_program(
        &mut self,
        (mut program, model): (Program<'_>, &mut ActiveSet),
        scales: &Scales,
        point: &Point,
    ) -> Result<Verdict, Error> {
        let (own, standing) = (program.state.own.0, point.standing.as_deref());
        let is_candidate =
            standing.is_some_and(|s| s.stage == Stage::OnActiveSet && s.violated.is_empty());
        if !is_candidate || model.at.x[..own] != point.x {
            return Ok(Verdict::NotStationary);
        }
        // An earlier examination, cut short by a budget, has used up the step.
        if model.step.is_empty() && !model.linearise(&mut program, scales)? {
            return Ok(Verdict::NotStationary);
        }
        self.step_mut().copy_from_slice(&model.step[..own]);
        self.findings.distance = Some(norm2(&model.step[..own]));
        let mut examination = Examination {
            units: model.units(own, scales),
            program: &mut program,
            model,
            scales,
            trial: &mut self.trial,
            findings: &mut self.findings,
            faces_left: cone::MOST_FACES,
        };
        let pressures = examination.model.pressures();
        let Some(to_precision) = examination.test_stationary(&pressures) else {
            return Ok(Verdict::NotStationary);
        };
        let (sides, has_springs) = (
            examination.model.sides.clone(),
            !examination.model.springs.is_empty(),
        );
        let outcome = match examination
            .model
            .multiplier_change(|y, change| (0.0..=MEASURABLE).contains(&(change / y)))
        {
            growth if growth > MODERATE => Ok(Outcome::Unconfirmed(Obstacle::NoMultipliers)),
            _ if has_springs => Ok(examination.test_springs()),
            _ => examination.test_curvature(&pressures),
        };
        examination.model.sides = sides;
        examination.model.step.clear();
        Ok(match outcome? {
            Outcome::Passed => Verdict::Minimum {
                to_precision: to_precision || has_springs,
            },
            Outcome::Refuted(refutation) => Verdict::Refuted(refutation),
            Outcome::Unconfirmed(obstacle) => Verdict::Unconfirmed(obstacle),
        })
    }
}

impl Examination<'_, '_> {
    /// The share of a variable within which the derivatives cannot place it.
    fn probe(&mut self) -> f64 {
        if self.program.is_estimated() {
            ESTIMATED_PROBE
        } else {
            PROBE
        }
    }

    /// Nothing unless the first-order conditions hold; then whether they hold only as rounding allows.
    fn test_stationary(&mut self, pressures: &[f64]) -> Option<bool> {
        let probe = self.probe();
        let (model, state) = (&*self.model, &*self.program.state);
        let n = model.variables();
        let holds = |row: usize| {
            let (value, side) = (model.at.constraints[row], model.sides[n + row]);
            let excess = match side {
                Side::Free => state.excess(row, value),
                _ => value - side.limit(state.range(n + row)),
            };
            excess.abs() <= model.allowances[row].max(LEAST * self.row_unit(row, excess))
        };
        if !(0..model.multipliers.len()).all(holds) || !pressures.iter().all(|&p| p >= -probe) {
            return None;
        }
        let own = state.own.0;
        if model.step_share(own, |j, x| self.scales.tolerance(j, x)) <= 1.0 && model.is_consistent {
            return Some(false);
        }
        let (length, step) = (
            model.step_share(own, |j, _| self.units[j]),
            &model.step[..n],
        );
        let is_lost = length <= SHORT && model.hessian.quadratic_form(step).abs() <= self.noise();
        (length <= probe || (is_lost && model.is_consistent)).then_some(true)
    }

    /// Limits that are neither held nor free leave f within the duality gap of its minimum, provided
    /// that the barrier problem is convex, and that no variable would run off without its spring.
    fn test_springs(&mut self) -> Outcome {
        let (model, state) = (&mut *self.model, &*self.program.state);
        let n = model.variables();
        let pull = |slot: usize| {
            model.spring(slot).map_or(0.0, |spring| {
                if slot < n {
                    spring.force
                } else {
                    -spring.force / spring.stiffness
                }
            })
        };
        let mut step = Vec::from_iter((0..model.sides.len()).map(pull));
        model.kkt.solve(&mut step, PROBE);
        let runs_off = |&j: &usize| {
            state.bounds.ahead(j, step[j]).is_infinite()
                && !(step[j].abs() <= MODERATE * self.units[j])
        };
        self.findings.variables = (0..state.own.0).filter(runs_off).collect();
        (self.findings.singular, self.findings.distance) =
            (true, Some(norm2(&step[..state.own.0])));
        let is_tight =
            model.duality_gap <= 2.0 * self.scales.step_share * ActiveSet::value_scale(&model.at);
        match self.findings.variables.is_empty() {
            true if is_tight && model.is_convex => Outcome::Passed,
            true => Outcome::NOT_EXAMINED,
            false => Outcome::Unconfirmed(Obstacle::OneSided),
        }
    }

    /// What a kink's row changes by when each variable moves by its unit. At a tie all its terms may
    /// vanish, so that they give no scale.
    fn row_unit(&self, row: usize, excess: f64) -> f64 {
        if row < self.program.state.own.1 || excess.abs() <= self.model.allowances[row] {
            return 0.0;
        }
        let entries = self.model.at.jacobian.iter().filter(|entry| entry.0 == row);
        entries
            .map(|(_, j, entry)| entry.abs() * self.units[j])
            .sum()
    }
}
