//! The ways to pose a problem, and the judgement of one run.

use std::fmt::{self, Display};
use std::time::Duration;

use talweg::prelude::*;
use talweg::{IntoDifferentiable, Minimize};

use super::block::Block;
use super::case::{Case, softness};
use super::random::Random;
use super::truth::{Goal, Place};

/// Above this many variables `curve_fit` is left out, since each row would mix them all again.
const SMALL: usize = 30;
/// Budgets, so that a slow drift cannot take over the audit. Other small runs have the defaults.
const ITERATIONS_IF_LARGE: usize = 500;
const ITERATIONS_OF_VARIANTS: usize = 2000;
const TIME: Duration = Duration::from_secs(10);
/// The most variables for methods that keep a dense matrix, and for a black box.
const LARGEST_DENSE: usize = 100;
const LARGEST_BLACK_BOX: usize = 6;
/// The most variables for a global search, and its effort, which makes it some five local solves.
const LARGEST_SEARCHED: usize = 6;
const EFFORT: f64 = 0.1;
/// The faintest features that a Hessian resolves, and that values alone do.
const FAINTEST_FOR_HESSIANS: f64 = 1e-11;
const FAINTEST_FOR_VALUES: f64 = 1e-4;
/// The share of problems posed to each variant of `minimize`.
const SHARE: f64 = 0.2;

/// An entry point of Talweg.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Entry {
    /// `minimize`, with the default method.
    Minimize,
    /// `minimize`, with `Bfgs`.
    Bfgs,
    /// `minimize`, with `Lbfgs`.
    Lbfgs,
    /// `minimize`, with `Newton`.
    Newton,
    /// `maximize` of −f.
    Maximize,
    /// `minimize` of a `BlackBox`.
    BlackBox,
    /// `least_squares`.
    LeastSquares,
    /// `curve_fit`.
    CurveFit,
    /// `find_root`.
    FindRoot,
    /// `minimize`, under `global`.
    Global,
    /// `least_squares`, under `global`.
    GlobalFit,
}

/// A run's verdict, set against the truth.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    /// Converged, near a solution.
    Success,
    /// Converged, but not near any solution.
    FalseSuccess,
    /// Not converged, although at a solution.
    Unconfirmed,
    /// Not converged, and not at a solution. Where there is none, this is the right outcome.
    NotReached,
    /// The input was refused with an error.
    Refused,
}

/// One problem posed to one entry point.
#[derive(Clone, Debug)]
pub struct Run {
    /// How the verdict compares with the truth.
    pub outcome: Outcome,
    /// Talweg's verdict, unless it refused the input.
    pub status: Option<Status>,
    /// The iterations taken.
    pub iterations: usize,
    /// Talweg's report and the true place of its point, if they were asked for.
    pub details: String,
}

/// What the audit reads from a `Report`, a `Fit` or a `Root`.
struct Ending {
    x: Vec<f64>,
    status: Status,
    iterations: usize,
    report: Box<dyn Display>,
}

/// Gives a builder the case's bounds and budget, and runs it.
macro_rules! finish {
    ($builder:expr, $case:expr) => {{
        let mut builder = $builder.max_time(TIME);
        if let Some((lower, upper)) = $case.bounds() {
            builder = builder.bounds(&lower, &upper);
        }
        if $case.start.len() > SMALL {
            builder = builder.max_iterations(ITERATIONS_IF_LARGE);
        }
        builder.run().map(|report| Ending {
            x: report.x.clone(),
            status: report.status,
            iterations: report.iterations,
            report: Box::new(report),
        })
    }};
}

impl Entry {
    /// The entry points to which `case` is posed.
    pub fn all_for(case: &Case) -> Vec<Self> {
        let (n, softness) = (case.start.len(), softness(case.blocks()));
        let has_minimum_form = softness >= FAINTEST_FOR_HESSIANS;
        let is_fit = has_minimum_form && case.blocks().all(Block::is_sum_of_squares);
        let is_free = case.bounds().is_none();
        let mut random = Random::new(!case.seed);
        let mut is_drawn = || random.chance(SHARE) && has_minimum_form;
        let entries = [
            (Self::Minimize, has_minimum_form),
            (Self::Bfgs, is_drawn() && is_free && n <= LARGEST_DENSE),
            (Self::Lbfgs, is_drawn()),
            (Self::Newton, is_drawn() && is_free && n <= LARGEST_DENSE),
            (Self::Maximize, is_drawn()),
            (
                Self::BlackBox,
                is_drawn() && n <= LARGEST_BLACK_BOX && softness >= FAINTEST_FOR_VALUES,
            ),
            (Self::LeastSquares, is_fit),
            (Self::CurveFit, is_fit && n <= SMALL),
            (
                Self::FindRoot,
                is_free && case.blocks().all(Block::is_square),
            ),
            (Self::Global, is_drawn() && n <= LARGEST_SEARCHED),
            (
                Self::GlobalFit,
                is_drawn() && is_fit && n <= LARGEST_SEARCHED,
            ),
        ];
        entries
            .into_iter()
            .filter_map(|(entry, applies)| applies.then_some(entry))
            .collect()
    }

    /// Poses `case`, and judges the verdict.
    pub fn run(self, case: &Case, with_details: bool) -> Run {
        let ending = match self.solve(case) {
            Ok(ending) => ending,
            Err(error) => {
                return Run {
                    outcome: Outcome::Refused,
                    status: None,
                    iterations: 0,
                    details: error.to_string(),
                };
            }
        };
        let goal = if self == Self::FindRoot {
            Goal::Root
        } else {
            Goal::Minimum
        };
        let outcome = match (ending.status.converged(), case.place(&ending.x, goal)) {
            (true, Place::At | Place::Near) => Outcome::Success,
            (true, Place::Away) => Outcome::FalseSuccess,
            (false, Place::At) => Outcome::Unconfirmed,
            (false, Place::Near | Place::Away) => Outcome::NotReached,
        };
        let details =
            with_details.then(|| format!("{}\n{}", case.explain(&ending.x, goal), ending.report));
        Run {
            outcome,
            status: Some(ending.status),
            iterations: ending.iterations,
            details: details.unwrap_or_default(),
        }
    }

    fn solve(self, case: &Case) -> Result<Ending, Error> {
        let (f, start) = (case.objective(1.0), &case.start);
        match self {
            Self::Minimize => finish!(minimize(f, start), case),
            Self::Bfgs => variant(minimize(f, start).method(Bfgs::new()), case),
            Self::Lbfgs => variant(minimize(f, start).method(Lbfgs::new()), case),
            Self::Newton => variant(minimize(f, start).method(Newton::new()), case),
            Self::Maximize => variant(maximize(case.objective(-1.0), start), case),
            Self::BlackBox => variant(minimize(BlackBox(|x: &[f64]| f.eval(x)), start), case),
            Self::LeastSquares => {
                finish!(least_squares(case.residuals(Goal::Minimum), start), case)
            }
            Self::FindRoot => finish!(find_root(case.residuals(Goal::Root), start), case),
            Self::Global => finish!(minimize(f, start).global().effort(EFFORT), case),
            Self::GlobalFit => finish!(
                least_squares(case.residuals(Goal::Minimum), start)
                    .global()
                    .effort(EFFORT),
                case
            ),
            Self::CurveFit => {
                let (model, t, y) = case.curve();
                finish!(curve_fit(model, &t, &y, start), case)
            }
        }
    }
}

/// Runs a variant of `minimize`.
fn variant<F: IntoDifferentiable<Kind>, Kind>(
    builder: Minimize<'_, F, Kind>,
    case: &Case,
) -> Result<Ending, Error> {
    finish!(builder.max_iterations(ITERATIONS_OF_VARIANTS), case)
}

impl Display for Entry {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Minimize => "minimize",
            Self::Bfgs => "Bfgs",
            Self::Lbfgs => "Lbfgs",
            Self::Newton => "Newton",
            Self::Maximize => "maximize",
            Self::BlackBox => "BlackBox",
            Self::LeastSquares => "least_squares",
            Self::CurveFit => "curve_fit",
            Self::FindRoot => "find_root",
            Self::Global => "global",
            Self::GlobalFit => "global_fit",
        })
    }
}
