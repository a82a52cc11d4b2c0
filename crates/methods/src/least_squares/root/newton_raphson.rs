//! Newton's steps on a square system.

use fastrand::Rng;
use talweg_ad::Error;
use talweg_ad::internal::check::all_finite;
use talweg_linalg::vector::norm_max;
use talweg_linalg::{Lu, SparseLu};

use super::evidence::as_root;
use crate::hessian::refill;
use crate::least_squares::levenberg_marquardt::TrustRegion;
use crate::least_squares::matrix::Matrix;
use crate::least_squares::method::Stepper;
use crate::least_squares::search::{Ending, Search};
use crate::random::about_one;
use crate::{LevenbergMarquardt, Reason, Status};

/// The shares of Newton's step that are tried before a Levenberg–Marquardt step.
const SHARES: [f64; 4] = [1.0, 0.5, 0.25, 0.125];

/// A Jacobian with a larger condition number, its rows and columns scaled, counts as singular.
const WORST_CONDITION: f64 = 3e13;

/// The Newton–Raphson method for [`find_root`](crate::find_root): the step v solves Jv = −r.
///
/// An iteration costs a Jacobian and an LU factorisation, dense or sparse as the problem allows, and
/// convergence to a simple root is quadratic.
#[derive(Clone, Copy, Debug, Default)]
pub struct NewtonRaphson {
    pub(super) is_pure: bool,
}

impl NewtonRaphson {
    /// Halves a step that does not lower ‖r‖ enough. Where three halvings fail, J is singular or a
    /// bound is in the way, it takes a [`LevenbergMarquardt`] step.
    pub fn new() -> Self {
        Self::default()
    }

    /// Always takes the full step, as in the textbooks. It may diverge, and cannot honour bounds.
    pub fn pure() -> Self {
        Self { is_pure: true }
    }

    pub(super) fn name(self) -> &'static str {
        if self.is_pure {
            "pure Newton–Raphson"
        } else {
            "Newton–Raphson"
        }
    }
}

pub(super) struct RootStepper {
    settings: NewtonRaphson,
    tolerance: f64,
    dense: Option<Lu>,
    sparse: SparseLu,
    probe: Vec<f64>,
    fallback: TrustRegion,
    first_norm: f64,
    last_norm: f64,
    first_size: f64,
    /// The length of the last step, and how many steps in a row have not been shorter.
    last_length: f64,
    lengthenings: usize,
}

impl RootStepper {
    pub fn new(settings: NewtonRaphson, tolerance: f64, search: &Search<'_>) -> Self {
        Self {
            settings,
            tolerance,
            dense: None,
            sparse: SparseLu::new(),
            probe: Vec::new(),
            fallback: TrustRegion::new(LevenbergMarquardt::new()),
            first_norm: search.point.norm,
            last_norm: f64::INFINITY,
            first_size: norm_max(&search.point.x).max(1.0),
            last_length: f64::INFINITY,
            lengthenings: 0,
        }
    }

    /// Makes one move, or says why there is none to make.
    pub fn iterate(&mut self, search: &mut Search<'_>) -> Result<Option<Ending>, Error> {
        if self.is_running_away(search) {
            let reason = "the iterates move away, and no root comes nearer";
            return Ok(Some((Status::Diverged, Reason::other(reason))));
        }
        let is_slow =
            search.point.norm > 0.5 * std::mem::replace(&mut self.last_norm, search.point.norm);
        if let Some(root) = as_root(search, self.tolerance, is_slow && self.settings.is_pure)? {
            return Ok(Some(root));
        }
        if search.snap_to_zero()? {
            return Ok(None);
        }
        search.check_iterations()?;
        let is_solved = self.solve(search);
        let failure = if self.settings.is_pure {
            search.forget_known_errors();
            take_full_step(search, is_solved)?
        } else if is_solved && backtrack(search)? {
            search.forget_known_errors();
            search.endgame.stop_polishing();
            self.fallback.restart();
            None
        } else {
            search.iterate(&mut self.fallback)?.map(without_success)
        };
        match failure {
            None => Ok(None),
            Some(failure) => Ok(Some(
                as_root(search, self.tolerance, true)?.unwrap_or(failure),
            )),
        }
    }

    /// Whether the steps keep growing while the residuals get worse, or fade as e⁻ˣ does.
    fn is_running_away(&mut self, search: &Search<'_>) -> bool {
        let changes = search
            .point
            .x
            .iter()
            .zip(&search.trial.x)
            .map(|(to, from)| (to - from).abs());
        let length = changes.fold(0.0, f64::max);
        let is_longer = length > 0.99 * std::mem::replace(&mut self.last_length, length);
        self.lengthenings = if is_longer { self.lengthenings + 1 } else { 0 };
        let change = search.point.norm / self.first_norm;
        self.lengthenings >= 4
            && (change < 1e-150 || (change >= 1.0 && length > 1e8 * self.first_size))
    }

    /// Sets the search's step to Newton's, unless the Jacobian is singular.
    fn solve(&mut self, search: &mut Search<'_>) -> bool {
        let Search {
            model,
            step,
            point,
            evaluator,
            ..
        } = search;
        step.begin(model, evaluator.bounds, &point.x);
        step.u.copy_from_slice(&model.target);
        let is_factored = match &model.matrix {
            Matrix::Dense(matrix) => {
                let lu = self.dense.get_or_insert_with(|| Lu::new(point.x.len()));
                lu.factor(matrix).is_ok()
            }
            Matrix::Sparse(matrix) => {
                self.dense = None;
                let (starts, columns) = (matrix.row_starts(), matrix.column_indices());
                self.sparse.factor(starts, columns, matrix.values()).is_ok()
            }
        };
        if !is_factored {
            return false;
        }
        self.back_substitute(&mut step.u);
        all_finite(&step.u) && (norm_max(&step.u) < 1e3 || !self.is_singular(&model.matrix))
    }

    fn back_substitute(&mut self, rhs: &mut [f64]) {
        match &mut self.dense {
            Some(lu) => lu.solve(rhs),
            None => self.sparse.solve(rhs),
        }
    }

    /// Whether the factors owe a pivot to rounding, as those of two parallel lines do. A step through
    /// such a pivot goes so far that rounding would hide any residual.
    fn is_singular(&mut self, matrix: &Matrix) -> bool {
        let mut rng = Rng::with_seed(1);
        let mut probe = std::mem::take(&mut self.probe);
        refill(&mut probe, matrix.shape().0, 0.0);
        matrix.for_each(|i, _, entry| probe[i] += entry.abs());
        probe
            .iter_mut()
            .for_each(|size| *size *= about_one(&mut rng));
        self.back_substitute(&mut probe);
        let condition = norm_max(&probe);
        self.probe = probe;
        !(condition < WORST_CONDITION)
    }
}

fn take_full_step(search: &mut Search<'_>, is_solved: bool) -> Result<Option<Ending>, Error> {
    let (status, reason) = match if is_solved {
        search.try_step(1.0)?
    } else {
        None
    } {
        None if is_solved => (Status::Stalled, "Newton's step is lost in rounding"),
        None => (Status::Stalled, "the Jacobian is singular"),
        Some(_) if search.trial.norm.is_finite() && search.accept()? => return Ok(None),
        Some(_) => (
            Status::LeftDomain,
            "a residual or its derivative is not finite at the next iterate",
        ),
    };
    Ok(Some((status, Reason::other(reason))))
}

/// Takes the longest share of the step that gives a fair part of the fall that it promises.
fn backtrack(search: &mut Search<'_>) -> Result<bool, Error> {
    let longest = search.step.longest();
    // Off a turning point of a periodic residual, a vast step lands lower by chance.
    let is_vast = |j: usize| {
        (search.step.u[j] * search.model.lengths[j]).abs() > 1e9 * search.point.x[j].abs().max(1.0)
    };
    let least = if (0..search.point.x.len()).any(is_vast) {
        0.9999
    } else {
        0.2
    };
    for share in SHARES.into_iter().filter(|&share| share <= longest) {
        if search
            .try_step(share)?
            .is_some_and(|decrease| decrease >= least * share)
            && search.accept()?
        {
            return Ok(true);
        }
    }
    Ok(false)
}

/// A minimum of the sum of squares is not yet a root.
fn without_success((status, reason): Ending) -> Ending {
    match status.converged() {
        true => (
            Status::Stalled,
            Reason::other("the residuals have a local minimum here that is not zero"),
        ),
        false => (status, reason),
    }
}
