//! How a point stands to the constraints.

use talweg_ad::Error;
use talweg_ad::internal::check;
use talweg_linalg::vector::{norm_max, norm2};

use super::{Evaluation, Program, ProgramState};
use crate::problem::{Meter, Point, Scales, Tolerance, refill};

/// A constraint holds if its excess is within this share of its terms, which is rounding.
const ROUNDING: f64 = 64.0 * f64::EPSILON;

/// Which limit of a slot is in the working set.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Side {
    Free,
    Lower,
    Upper,
    /// The limits are equal.
    Both,
}

impl Side {
    /// The sign of the multiplier that holds a row on this side; zero if it may have either.
    pub fn sign(self) -> f64 {
        f64::from(self == Self::Upper) - f64::from(self == Self::Lower)
    }

    pub fn limit(self, (lower, upper): (f64, f64)) -> f64 {
        if self == Self::Upper { upper } else { lower }
    }
}

/// What the maker of a point says of it.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) enum Stage {
    #[default]
    UnderWay,
    /// Newton's method on a working set has ended here.
    OnActiveSet,
    /// The check found it, this much lower than a point that it refuted.
    Escape(f64),
    /// No point with less violation was found.
    LeastViolation,
    /// The iterates have left for infinity, and f with them if so.
    Runaway(bool),
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Standing {
    pub stage: Stage,
    /// The largest excess over a limit, and the rows whose excess is more than is allowed.
    pub violation: f64,
    pub violated: Vec<usize>,
    /// The 2-norm and the max-norm of the Lagrangian's gradient, once there are multipliers.
    pub stationarity: Option<(f64, f64)>,
    /// For each of the user's rows.
    pub values: Vec<f64>,
    pub multipliers: Vec<f64>,
    pub active: Vec<usize>,
    /// The gradients of the rows in the working set, as (row, variable, entry), for a fit's errors.
    pub normals: talweg_linalg::Triplets,
    pub are_normals_estimated: bool,
}

impl Standing {
    /// The violation, or zero if the point counts as feasible.
    pub fn infeasibility(&self) -> f64 {
        if self.violated.is_empty() {
            0.0
        } else {
            self.violation
        }
    }
}

impl ProgramState {
    /// Writes the excess that each row is allowed at a point whose Jacobian is known: its rounding, and
    /// what one variable could mend by the tolerance's share of itself or of 1, whichever is less.
    pub fn allowances(&self, at: &Evaluation, scales: &Scales, out: &mut Vec<f64>) {
        refill(out, at.constraints.len(), 0.0);
        let share = match scales.tolerance {
            Tolerance::Step(share) => share.max(Tolerance::STEP),
            _ => Tolerance::STEP,
        };
        let own = |j: usize| {
            if j < self.own.0 {
                scales.unit(j, at.x[j])
            } else {
                at.x[j].abs()
            }
        };
        let slopes = || at.jacobian.iter().filter(|entry| entry.2.is_finite());
        for (i, j, entry) in slopes() {
            out[i] = out[i].max(share * entry.abs() * own(j).min(1.0));
        }
        slopes().for_each(|(i, j, entry)| out[i] += ROUNDING * (entry * at.x[j]).abs());
        (out.iter_mut().zip(&at.constraints)).for_each(|(out, c)| *out += ROUNDING * c.abs());
    }
}

impl Program<'_> {
    /// Makes `point` that of the evaluation `at`, as the user's own functions have it. `lagrangian`
    /// is the gradient that remains after the multipliers `y` and those of the bounds.
    pub fn publish(
        &mut self,
        at: &Evaluation,
        (y, lagrangian): (&[f64], &[f64]),
        scales: &Scales,
        point: &mut Point,
    ) -> Result<(), Error> {
        let ((n, m), mut plain) = (self.state.own, Evaluation::default());
        let at = if self.state.is_lifted() {
            plain.x = at.x[..n].to_vec();
            self.unlifted(|program| program.derivatives(&mut plain))?;
            &plain
        } else {
            at
        };
        point.x.clone_from(&at.x);
        point.gradient.clone_from(&at.gradient);
        point.value = at.value;
        self.objective.attach_residuals(point)?;
        let standing = point.standing.get_or_insert_default();
        self.state.describe(at, scales, standing);
        standing.multipliers.copy_from_slice(&y[..m]);
        standing.stationarity = Some((norm2(lagrangian), norm_max(lagrangian)));
        Ok(())
    }

    /// Gives a start its standing, and refuses one at which a constraint is not finite.
    pub fn describe_start(&mut self, start: &mut Point, scales: &Scales) -> Result<(), Error> {
        self.state.drop_lifts();
        let mut at = Evaluation {
            x: start.x.clone(),
            ..Evaluation::default()
        };
        // A report needs the violation, however little time there is.
        let limits = std::mem::take(&mut self.objective.meter_mut().limits);
        let is_finite = self.constraints(&mut at, true);
        self.objective.meter_mut().limits = limits;
        let flaw = match is_finite? {
            false => (at.constraints.iter().enumerate())
                .find(|(_, value)| !value.is_finite())
                .map(|(row, &value)| (format!("constraint {row}"), row, value)),
            true => (at.jacobian.iter())
                .find(|&(_, j, entry)| !entry.is_finite() && !self.state.bounds.fixes(j))
                .map(|(row, j, entry)| {
                    (
                        format!("the derivative of constraint {row} by variable {j}"),
                        row,
                        entry,
                    )
                }),
        };
        if let Some((what, row, value)) = flaw {
            let mut blocks = (0..self.state.blocks.len()).map(|k| (k, self.state.rows(k)));
            let cause = blocks
                .find(|(_, rows)| rows.contains(&row))
                .and_then(|(k, rows)| {
                    self.functions
                        .get(k)
                        .inspect()?
                        .explain_non_finite(&at.x, row - rows.start)
                });
            return Err(check::non_finite_at_start(what, value, cause));
        }
        let standing = start.standing.get_or_insert_default();
        self.state.describe(&at, scales, standing);
        standing.stationarity = None;
        Ok(())
    }

    /// An estimate of the rounding error in f + yᵀc at `x`, from the functions that have a trace.
    pub fn rounding_error(&mut self, x: &[f64], y: &[f64]) -> f64 {
        let (x, mut sum) = (&x[..self.state.own.0], 0.0);
        let is_plain = self.objective.residuals().is_none();
        for part in usize::from(!is_plain)..self.state.lifts.len() {
            let weights = part
                .checked_sub(1)
                .map_or(&[1.0][..], |k| &y[self.state.rows(k)]);
            let mut errors = vec![0.0; weights.len()];
            self.graph(part, x)
                .inspect(|graph| graph.rounding_errors(&mut errors));
            let terms = errors
                .iter()
                .zip(weights)
                .filter(|(_, weight)| **weight != 0.0);
            sum += terms
                .map(|(error, weight)| error * weight.abs())
                .sum::<f64>();
        }
        sum
    }
}

impl ProgramState {
    /// Fills in what the values of the user's rows show, with no multipliers.
    fn describe(&self, at: &Evaluation, scales: &Scales, standing: &mut Standing) {
        self.allowances(at, scales, &mut standing.multipliers);
        (standing.stage, standing.violation) = (Stage::UnderWay, 0.0);
        standing.violated.clear();
        standing.active.clear();
        standing.normals.clear();
        for (i, (&value, &allowance)) in
            at.constraints.iter().zip(&standing.multipliers).enumerate()
        {
            let excess = self.excess(i, value).abs();
            standing.violation = standing.violation.max(excess);
            let room = (value - self.limits.lower[i]).min(self.limits.upper[i] - value);
            match () {
                () if !(excess <= allowance) => standing.violated.push(i),
                () if room <= allowance => standing.active.push(i),
                () => {}
            }
        }
        standing.values.clone_from(&at.constraints);
        standing.multipliers.fill(0.0);
    }
}

/// How a result stands to the constraints. Rows are numbered from 0, through the calls of
/// [`constrain`](crate::Minimize::constrain) in their order. With no constraints it is empty.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct ConstraintReport {
    /// c(x).
    pub values: Vec<f64>,
    /// The most by which any row is beyond a limit, in that row's units.
    pub violation: f64,
    /// The rate at which the best value changes as each row's active limit is raised; zero for a row
    /// that is not active. In a minimisation it is at least zero on a lower limit and at most zero on
    /// an upper one, and in a maximisation the reverse. Unless the run converged, these are estimates.
    pub multipliers: Vec<f64>,
    /// The rows that sit on a limit, equalities included.
    pub active: Vec<usize>,
    /// The rows that do not hold. Under [`Status::Infeasible`](crate::Status::Infeasible) these are
    /// in conflict, with each other or with the bounds that the result sits on.
    pub violated: Vec<usize>,
}

impl ConstraintReport {
    pub(crate) fn new(point: &Point, meter: &Meter) -> Self {
        point
            .standing
            .as_ref()
            .map_or_else(Self::default, |standing| Self {
                values: standing.values.clone(),
                violation: standing.violation,
                multipliers: standing
                    .multipliers
                    .iter()
                    .map(|&y| 0.0 - meter.to_user(y))
                    .collect(),
                active: standing.active.clone(),
                violated: standing.violated.clone(),
            })
    }
}
