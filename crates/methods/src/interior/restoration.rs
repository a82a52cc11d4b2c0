//! The way back to feasibility: Levenberg–Marquardt on the rows' excesses, within the bounds.

use nalgebra::DMatrix;
use talweg_ad::{DifferentiableResiduals, Error, SparseMatrix};
use talweg_linalg::Triplets;
use talweg_linalg::vector::norm_max;

use super::barrier::Barrier;
use super::start::PUSH;
use super::{InteriorPoint, Work};
use crate::marquardt::Marquardt;
use crate::problem::{
    Evaluation, Limits, Loss, Meter, Point, Program, ResidualProblem, ResidualState, Stage,
    Tolerance,
};
use crate::run::{Method, Run, Settings, Step, Stepper};
use crate::search::Scope;
use crate::subproblem::Context;

/// Restoration ends once it has cut the largest excess to this share.
const ENOUGH: f64 = 1e-2;
/// One that ends short of that, and not at a minimum, is of use if it has reached this share.
const USEFUL: f64 = 0.9;
/// With up to this many variables, other starts are tried before no feasible point is reported.
const MOST_SEARCHED: usize = 12;
/// With fewer variables than this, a dense Jacobian is the faster.
const FEWEST_SPARSE: usize = 48;

/// Each row's excess over its limits, in its unit.
struct Excesses<'a, 'p> {
    program: &'a mut Program<'p>,
    units: &'a [f64],
    at: Evaluation,
    /// The last weighted Hessian, with its point and weights.
    hessian: (Vec<f64>, Triplets),
}

impl Excesses<'_, '_> {
    fn evaluate(&mut self, x: &[f64], with_slopes: bool, out: &mut [f64]) -> Result<(), Error> {
        x.clone_into(&mut self.at.x);
        if !self.program.constraints(&mut self.at, with_slopes)? {
            out.fill(f64::NAN);
            return Ok(());
        }
        for (row, out) in out.iter_mut().enumerate() {
            *out = self.program.state.excess(row, self.at.constraints[row]) / self.units[row];
        }
        Ok(())
    }

    /// The Jacobian's entries, which are zero for a row strictly within its limits.
    fn slopes(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        self.at.jacobian.iter().map(|(i, j, entry)| {
            let is_on = self.program.state.limits.touches(i, self.at.constraints[i]);
            (i, j, if is_on { entry / self.units[i] } else { 0.0 })
        })
    }
}

impl DifferentiableResiduals for Excesses<'_, '_> {
    fn count(&self) -> usize {
        self.units.len()
    }

    fn residuals(&mut self, x: &[f64], residuals: &mut [f64]) -> Result<(), Error> {
        self.evaluate(x, false, residuals)
    }

    fn jacobian(
        &mut self,
        x: &[f64],
        residuals: &mut [f64],
        jacobian: &mut DMatrix<f64>,
    ) -> Result<(), Error> {
        self.evaluate(x, true, residuals)?;
        jacobian.fill(0.0);
        self.slopes()
            .for_each(|(i, j, entry)| jacobian[(i, j)] += entry);
        Ok(())
    }

    fn sparse_jacobian(
        &mut self,
        x: &[f64],
        residuals: &mut [f64],
        jacobian: &mut SparseMatrix,
    ) -> Result<bool, Error> {
        if x.len() >= FEWEST_SPARSE {
            self.evaluate(x, true, residuals)?;
            *jacobian = SparseMatrix::from_triplets(residuals.len(), x.len(), self.slopes())?;
        }
        Ok(x.len() >= FEWEST_SPARSE)
    }

    fn hessian_vector(
        &mut self,
        x: &[f64],
        weights: &[f64],
        v: &[f64],
        product: &mut [f64],
    ) -> Result<(), Error> {
        let key = [x, weights].concat();
        if self.hessian.0 != key {
            let y = Vec::from_iter(
                weights
                    .iter()
                    .zip(self.units)
                    .map(|(weight, unit)| weight / unit),
            );
            self.program.hessian(x, false, &y, &mut self.hessian.1)?;
            self.hessian.0 = key;
        }
        product.fill(0.0);
        for (i, j, entry) in self.hessian.1.iter() {
            product[i] += entry * v[j];
            product[j] += if i == j { 0.0 } else { entry * v[i] };
        }
        Ok(())
    }
}

struct LeastSquares;

impl Method for LeastSquares {
    fn name(&self) -> &str {
        "restoration"
    }

    fn start(&self, _: &mut Context<'_>, _: &[f64]) -> Result<Box<dyn Stepper>, Error> {
        Ok(Box::new(Marquardt::new(false)))
    }

    fn honours_bounds(&self) -> bool {
        true
    }
}

/// Lowers the excesses from those at the iterate to this `share` of them, or as far as they go. Returns
/// the point, and whether it is one to go on from.
fn reduce(
    program: &mut Program<'_>,
    barrier: &Barrier,
    share: f64,
    scope: Scope,
) -> Result<(Vec<f64>, bool), Error> {
    let (x, bounds) = (&barrier.point.at.x, program.state.bounds.clone());
    let mut settings = Settings::new(x, Tolerance::Decrement(Tolerance::DECREMENT));
    (settings.bounds, settings.strategy.scope) = (Some(bounds), scope);
    settings.prepare(&LeastSquares)?;
    let (units, meter) = (
        &barrier.units[x.len()..],
        Meter::start(Limits::default(), 1.0),
    );
    let state = &mut ResidualState::new(
        units.len(),
        Loss::Squared,
        meter,
        settings.bounds.clone(),
        None,
    )?;
    let function = &mut Excesses {
        program,
        units,
        at: Evaluation::default(),
        hessian: Default::default(),
    };
    let mut problem = ResidualProblem { function, state };
    let mut run = Run::new(&mut problem, &LeastSquares, settings)?;
    let first = norm_max(&run.result_point().residuals);
    let goal = share * first;
    while norm_max(&run.result_point().residuals) > goal && run.step(&mut problem).is_none() {}
    let result = run.result_point();
    let (ending, last) = (run.ending(), norm_max(&result.residuals));
    match ending.error {
        Some(error) => Err(error),
        None => Ok((
            result.x.clone(),
            last <= goal || (last <= USEFUL * first && !ending.status.converged()),
        )),
    }
}

impl InteriorPoint {
    /// Goes on from a point of less violation. If there is none, returns the step that says so.
    pub(super) fn restore(
        &mut self,
        work: &mut Work<'_, '_>,
        next: &mut Point,
    ) -> Result<Option<Step>, Error> {
        let (barrier, mut at) = (&mut self.barrier, Evaluation::default());
        let scope = if barrier.variables() <= MOST_SEARCHED {
            Scope::Always
        } else {
            Scope::Never
        };
        let (violation, is_enough);
        (violation, (at.x, is_enough)) = (
            barrier.violation(&barrier.point),
            reduce(work.program, barrier, ENOUGH, scope)?,
        );
        if !is_enough && work.program.derivatives(&mut at)? {
            let y = vec![0.0; at.constraints.len()];
            work.program
                .publish(&at, (&y, &at.gradient), work.scales, next)?;
            if let Some(standing) = next
                .standing
                .as_mut()
                .filter(|standing| !standing.violated.is_empty())
            {
                standing.stage = Stage::LeastViolation;
                return Ok(Some(Step::Moved));
            }
        }
        // The push must not bring back the violation that was removed.
        let mut push = PUSH * barrier.mu.max(ENOUGH * violation).min(1.0);
        self.has_begun = false;
        loop {
            if !barrier.place(work, &at.x, push)? {
                return Ok(Some(Step::LeftDomain));
            }
            barrier.set_limits(work, push);
            push *= ENOUGH;
            if barrier.violation(&barrier.point) <= USEFUL * violation || push < f64::EPSILON {
                break;
            }
        }
        self.direction.estimate_multipliers(work, barrier)?;
        self.filter.clear();
        self.filter.tighten(violation);
        self.has_begun = true;
        Ok(None)
    }
}

/// Whether the iterate, which is very far out, is near a feasible point at which f is below `depth`. If so,
/// that becomes `point`.
pub(super) fn is_unbounded(
    work: &mut Work<'_, '_>,
    barrier: &Barrier,
    depth: f64,
    point: &mut Point,
) -> Result<bool, Error> {
    let mut at = Evaluation::default();
    at.x = match barrier.multipliers.is_empty() {
        true => barrier.point.at.x.clone(),
        false => reduce(work.program, barrier, 0.0, Scope::Never)?.0,
    };
    let mut feasible = point.clone();
    if work.program.derivatives(&mut at)? {
        (work.program).publish(
            &at,
            (&barrier.multipliers, &at.gradient),
            work.scales,
            &mut feasible,
        )?;
    }
    let has_plunged = feasible.infeasibility() == 0.0 && feasible.value < depth;
    if has_plunged {
        *point = feasible;
    }
    Ok(has_plunged)
}
