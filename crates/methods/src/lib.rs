//! Minimising, fitting and solving, in one loop and with one optimality check.
//!
//! Each module imports only from those above it.
//!
//! | module | holds |
//! |---|---|
//! | `problem` | what is solved: the counted function or residuals, bounds, budgets and scales |
//! | `subproblem` | the local quadratic models, and steps on them |
//! | `optimality` | the one check that may say "converged" |
//! | `search` | where else to start, after a first local solve |
//! | `run` | the one loop, its settings and its endings |
//! | `marquardt` | Levenberg–Marquardt on residuals, which fits, roots and constraints all use |
//! | `interior` | the interior-point method, for constraints and kinks |
//! | `minimize`, then `fit`, then `root` | a builder, its methods and its result |
//! | `diagnostics` | what the Hessian says of a point, and a history of a run |
//! | `uncertainty` | derived quantities, bands, profile intervals and sensitivities |
//! | `distributed` | runs whose data are spread over MPI processes |
//! | `saved` | the stored forms of the results |

// `!(a < b)` is how a test that NaN must fail is written.
#![allow(clippy::neg_cmp_op_on_partial_ord)]

mod diagnostics;
#[cfg(feature = "mpi")]
mod distributed;
mod fit;
mod interior;
mod marquardt;
mod minimize;
mod optimality;
mod problem;
mod root;
mod run;
#[cfg(feature = "serde")]
mod saved;
mod search;
mod subproblem;
mod uncertainty;

pub use diagnostics::{Convergence, Diagnosis, PointKind, covariance, diagnose};
pub use fit::{CurveFit, Fit, FitMethod, FitSolver, GaussNewton, LeastSquares};
pub use fit::{curve_fit, least_squares};
pub use minimize::descent::{Bfgs, Broyden, Dfp, Lbfgs, Newton, NewtonCg};
pub use minimize::descent::{
    BlockDescent, CoordinateDescent, GradientDescent, HeavyBall, Nesterov,
};
pub use minimize::descent::{ConjugateDirections, ConjugateGradient, LinearCg};
pub use minimize::descent::{Descent, Direction, Length};
pub use minimize::{Auto, LevenbergMarquardt, NelderMead, TrustRegion};
pub use minimize::{Minimize, Report, Solver, maximize, minimize};
#[cfg(feature = "mpi")]
pub use mpi;
pub use problem::{ActiveBound, ConstraintReport, Evaluations, Loss, Point, ResidualEvaluations};
pub use root::{FindRoot, NewtonRaphson, Root, RootSolver, find_root};
pub use run::{Iterate, Record, progress_table};
pub use run::{Method, Reason, Status, Step, Stepper, Stop};
pub use search::{GlobalSearch, LocalMinimum};
pub use subproblem::Context;
pub use uncertainty::{Analysis, Estimate};
