//! Where else to start: the points that a run tries after its first local solve.
//!
//! | file | holds |
//! |---|---|
//! | `scan` | rounds of candidates, of which the most promising become starts |
//! | `prior` | where one variable's candidates lie |
//! | `projection` | the linear parameters of a fit, solved for given the others |
//! | `penalty` | what ranks candidates under constraints |
//! | `bracket` | the sign changes of one equation |
//! | `mirror` | the other end of a valley that runs to infinity |

mod bracket;
mod mirror;
mod penalty;
mod prior;
mod projection;
mod result;
mod scan;
#[cfg(test)]
mod tests;

use talweg_ad::internal::check;
use talweg_ad::{DifferentiableResiduals, Error};

use crate::problem::{Bounds, Monitor, Problem, ResidualProblem, ResidualState};
use crate::subproblem::Context;
pub(crate) use mirror::{has_run_off, mirror_image};
use penalty::Penalised;
pub use result::{GlobalSearch, LocalMinimum};
use scan::Scan;

/// The largest effort that is allowed, at which a search makes some 10⁷ calls.
const MOST_EFFORT: f64 = 1e4;

/// When a run looks beyond its first local solve.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Scope {
    #[default]
    Never,
    /// If that solve drifts, and then only from its mirror image.
    AfterDrift,
    /// If that solve ends without a confirmed answer, and only until one is found.
    OnFailure,
    Always,
}

/// The settings of a search.
pub(crate) struct Strategy<'a> {
    pub scope: Scope,
    /// Whether any root of the residuals will do, and nothing else.
    pub seeks_root: bool,
    pub effort: f64,
    pub seed: u64,
    /// Some rows of a large data set, which stand for all of them in a scan.
    pub sample: Option<Box<dyn DifferentiableResiduals + 'a>>,
    pub monitor: Monitor<'a>,
}

impl Default for Strategy<'_> {
    fn default() -> Self {
        Self {
            scope: Scope::Never,
            seeks_root: false,
            effort: 1.0,
            seed: 0,
            sample: None,
            monitor: Monitor::default(),
        }
    }
}

/// What a search has to offer.
#[derive(Default)]
pub(crate) struct Starts {
    /// The most promising comes last.
    pub points: Vec<Vec<f64>>,
    /// How many points they were chosen from: none if the problem is too large for a scan to help.
    pub candidates: usize,
    /// The median norm of the residuals over the first round's candidates.
    pub typical_norm: Option<f64>,
}

impl Strategy<'_> {
    pub fn validate(&self) -> Result<(), Error> {
        let allowed = self.effort > 0.0 && self.effort <= MOST_EFFORT;
        check::setting("effort", self.effort, allowed, "above 0 and at most 10,000")
    }

    /// Finds starts with at most half of what is left of each budget, so that the rest can polish them.
    pub fn find_starts(
        &mut self,
        context: &mut Context<'_>,
        origin: &[f64],
    ) -> Result<Starts, Error> {
        loop {
            if context.function.meter().is_spent() {
                return Err(Error::BudgetSpent);
            }
            let (limits, bounds) = (
                context.function.meter_mut().halve_what_is_left(),
                context.bounds,
            );
            let starts = match context.program() {
                Some((program, _)) => {
                    Scan::new(self, bounds, origin).run(&mut Penalised::new(program))
                }
                None => self.look(context.function, bounds, origin),
            };
            let was_cut_short = context.function.meter().is_spent();
            context.function.meter_mut().limits = limits;
            if !(was_cut_short && starts.as_ref().is_ok_and(|starts| starts.points.is_empty())) {
                return starts;
            }
        }
    }

    fn look(
        &mut self,
        problem: &mut dyn Problem,
        bounds: Option<&Bounds>,
        origin: &[f64],
    ) -> Result<Starts, Error> {
        if self.seeks_root {
            let starts = bracket::find_sign_changes(problem, bounds, origin);
            if !starts.points.is_empty() {
                return Ok(starts);
            }
        }
        let scan = Scan::new(self, bounds, origin);
        let (Some(sample), Some(whole)) = (&mut self.sample, problem.residuals()) else {
            return scan.run(problem);
        };
        let (loss, meter) = (whole.state.loss, whole.state.meter.clone());
        let state = &mut ResidualState::new(sample.count(), loss, meter, bounds.cloned(), None)?;
        let starts = scan.run(&mut ResidualProblem {
            function: &mut **sample,
            state,
        });
        whole.state.meter.evaluations = state.meter.evaluations;
        starts
    }
}

/// The methods of a builder whose run can be global, for one with a field `settings`.
macro_rules! search_methods {
    () => {
        /// Looks beyond the nearest minimum: solves from the start, scans the bounds, or plausible
        /// magnitudes where there are none, and solves again from the most promising points. The
        /// result is the best point found, and its `search` lists the distinct minima.
        ///
        /// No search proves a minimum global. Budgets cover the whole search, and observers see every
        /// local solve, with the iterations counted on.
        pub fn global(mut self) -> Self {
            self.settings.strategy.scope = $crate::search::Scope::Always;
            self
        }

        /// Multiplies the points that a search tries, and the local solves that it makes. The default
        /// is 1.
        pub fn effort(mut self, effort: f64) -> Self {
            self.settings.strategy.effort = effort;
            self
        }

        /// Seeds the points that a search tries. One seed always gives one result; the default is 0.
        pub fn seed(mut self, seed: u64) -> Self {
            self.settings.strategy.seed = seed;
            self
        }
    };
}

pub(crate) use search_methods;
