//! Further local solves after the first, from the starts that a search finds.

use talweg_ad::Error;

use super::driver::Phase;
use super::ranking::{Found, Solve};
use super::{Ending, Run, Status};
use crate::optimality::{Obstacle, SHORT};
use crate::problem::Problem;
use crate::search::{GlobalSearch, Scope, Strategy, has_run_off, mirror_image};
use crate::subproblem::Context;

/// The iterations after which a first solve on a large data set gives way to a scan.
const PATIENCE: usize = 64;
/// A solve that trails has this many times fewer iterations, and jumps, than another.
pub(super) const TRAILING: usize = 16;
/// With more variables than this, a second solve costs too much to be made unasked.
const MOST_MIRRORED: usize = 64;

/// What a run keeps between its local solves.
pub(super) struct Multistart<'a> {
    pub strategy: Strategy<'a>,
    /// The starts that are left, the next one last; `None` until they have been looked for.
    starts: Option<Vec<Vec<f64>>>,
    pub best: Option<Box<Solve>>,
    /// Whether a run that has ended returns `best`, and not a point of the solve under way.
    pub returns_best: bool,
    /// The size of the function's features: how much the first solve lowered an objective or, for
    /// residuals, their norm at its start or at a typical candidate, whichever is less.
    pub scale: f64,
    /// The first solve's start; the value there, and the meter's unit that it is in.
    pub first_start: Vec<f64>,
    first_value: (f64, f64),
    /// The points scanned, the solves begun, and the distinct minima in order.
    pub candidates: usize,
    pub solves: usize,
    pub found: Vec<Found>,
}

impl<'a> Multistart<'a> {
    pub fn new(strategy: Strategy<'a>) -> Self {
        Self {
            strategy,
            starts: None,
            best: None,
            returns_best: false,
            scale: f64::INFINITY,
            first_start: Vec::new(),
            first_value: (f64::NAN, 1.0),
            candidates: 0,
            solves: 0,
            found: Vec::new(),
        }
    }

    /// The account of the search, if there has been one.
    pub fn summary(&self) -> Option<GlobalSearch> {
        (self.candidates > 0 || self.strategy.scope == Scope::Always).then(|| GlobalSearch {
            minima: self
                .found
                .iter()
                .map(|found| found.minimum.clone())
                .collect(),
            candidates: self.candidates,
            local_solves: self.solves,
        })
    }

    pub fn forget(&mut self) {
        *self = Self::new(std::mem::take(&mut self.strategy));
    }

    /// Whether a failure of the present solve would bring on a scan.
    pub fn may_scan(&self) -> bool {
        self.strategy.scope == Scope::OnFailure && self.starts.is_none()
    }

    /// The next start, which the first call looks for around `origin`.
    pub fn next_start(
        &mut self,
        context: &mut Context<'_>,
        origin: &[f64],
    ) -> Result<Option<&[f64]>, Error> {
        if self.starts.is_none() {
            let starts = self.strategy.find_starts(context, origin)?;
            self.scale = starts
                .typical_norm
                .map_or(self.scale, |norm| norm.min(self.scale));
            (self.starts, self.candidates) = (Some(starts.points), starts.candidates);
        }
        Ok(self.starts.iter().flatten().last().map(Vec::as_slice))
    }

    /// Drops the start that [`next_start`](Self::next_start) gave.
    pub fn use_up_start(&mut self) {
        self.starts.as_mut().and_then(Vec::pop);
    }
}

impl Run<'_> {
    /// Takes note of a local solve that has just ended, and tells whether another is to follow.
    #[cold]
    pub(super) fn goes_on_searching(&mut self, problem: &mut dyn Problem, ending: &Ending) -> bool {
        self.multistart.returns_best = false;
        let (status, scope) = (ending.status, self.multistart.strategy.scope);
        let is_first = self.multistart.starts.is_none();
        let is_interrupted = match status {
            Status::OutOfIterations => problem.meter().limits.iterations.is_some(),
            Status::Failed => is_first,
            _ => status == Status::Stopped || status.out_of_budget(),
        };
        if self.phase == Phase::Relaunch || is_interrupted {
            let best = self.multistart.best.as_ref();
            self.multistart.returns_best = best.is_some_and(|best| {
                self.phase == Phase::Relaunch
                    || best.height.is_no_higher(self.height(problem, false))
            });
            return false;
        }
        let is_enough = match scope {
            Scope::Never => true,
            Scope::AfterDrift => !(is_first && self.starts_from_mirror_image(ending)),
            Scope::OnFailure => {
                status.converged() && !(is_first && self.may_be_accidental(problem, ending))
            }
            Scope::Always => status == Status::Unbounded || ending.reason.meets_goal(),
        };
        if is_first && is_enough {
            return false;
        }
        if self.multistart.best.is_none() {
            self.note_first_solve(problem);
        }
        let ending = match self.doubt(problem, ending).filter(|_| !is_first) {
            Some(obstacle) => Ending::obstructed(obstacle, self.circumstances(problem))
                .about(self.check.findings.variables.clone()),
            None => ending.clone(),
        };
        self.show_solve(problem, ending.status);
        let is_enough = is_enough && (ending.status.converged() || status == Status::Unbounded);
        if self.keep_if_best(problem, ending) && is_enough {
            self.multistart.starts = Some(Vec::new());
        }
        self.phase = Phase::Relaunch;
        true
    }

    /// Tells any display how a local solve has ended.
    fn show_solve(&self, problem: &dyn Problem, status: Status) {
        let Multistart { solves, starts, .. } = &self.multistart;
        let monitor = &self.multistart.strategy.monitor;
        if monitor.is_on() {
            let value = (problem.meter()).to_user(self.solve_result(status.converged()).value);
            let left = starts.as_ref().map(|all| format!("; {} left", all.len()));
            let left = left.unwrap_or_default();
            monitor.print(format_args!(
                "solve {solves}: {status} at {value:.10e}{left}\n"
            ));
        }
    }

    /// Takes the scale of the function from the first solve.
    fn note_first_solve(&mut self, problem: &dyn Problem) {
        let (value, unit) = (self.shared.scales.start_value, problem.meter().unit);
        let size = match self.current.residuals.is_empty() {
            true => (value - self.current.value).abs(),
            false => value.sqrt() * unit,
        };
        self.multistart.scale = self.multistart.scale.min(size);
        self.multistart.first_value = (value, unit);
        (self.multistart.first_start).clone_from(&self.shared.scales.start);
    }

    /// What the earlier solves say against a success. Far enough out, rounding excuses any residual, so a
    /// root must be small on the function's scale. And an objective has no Jacobian to show redundancy by,
    /// so a level floor at the height where another solve has failed may be the far end of that one's valley.
    fn doubt(&self, problem: &dyn Problem, ending: &Ending) -> Option<Obstacle> {
        let (new, scale) = (self.height(problem, true).value, self.multistart.scale);
        if self.multistart.strategy.seeks_root {
            let is_excused = ending.status == Status::ConvergedToPrecision && new > SHORT * scale;
            return is_excused.then_some(Obstacle::IllConditioned);
        }
        let failure =
            (self.multistart.best.as_ref()).filter(|best| !best.ending.status.converged());
        let is_beside = (failure?.height.value - new).abs() <= SHORT * scale;
        let is_level = ending.status.converged() && self.check.findings.is_redundant;
        (is_level && is_beside && self.current.residuals.is_empty())
            .then_some(Obstacle::NotExamined)
    }

    /// Makes the mirror image of a drift the one start that is left, and tells whether there is one.
    fn starts_from_mirror_image(&mut self, ending: &Ending) -> bool {
        let (shared, n) = (&self.shared, self.current.x.len());
        let has_drifted =
            matches!(ending.status, Status::Unconfirmed | Status::Stalled) && n <= MOST_MIRRORED;
        let image = has_drifted.then(|| {
            mirror_image(
                &shared.scales.start,
                &self.current.x,
                shared.bounds.as_ref(),
            )
        });
        self.multistart.starts = image.flatten().map(|image| vec![image]);
        self.multistart.candidates = usize::from(self.multistart.starts.is_some());
        self.multistart.starts.is_some()
    }

    /// Whether a singular minimum may be a plateau or the end of a drift: the function is in pieces, as
    /// when a breakpoint lies outside the data, or the floor is level and the run has come a long way.
    fn may_be_accidental(&self, problem: &mut dyn Problem, ending: &Ending) -> bool {
        let x = &self.current.x;
        if !ending.singular || self.multistart.strategy.seeks_root || self.current.value == 0.0 {
            return false;
        }
        (self.check.findings.is_redundant && has_run_off(&self.shared.scales.start, x))
            || (problem.inspect().and_then(|inside| inside.graph(x)))
                .is_some_and(|graph| graph.is_piecewise())
    }

    /// Whether a first solve that is going badly gives way to a scan, which is so if that finds any
    /// starts. The point that it has reached becomes the last of them.
    pub(super) fn gives_way_to_scan(&mut self, problem: &mut dyn Problem) -> Result<bool, Error> {
        let Self {
            multistart, shared, ..
        } = self;
        if !multistart.may_scan() {
            return Ok(false);
        }
        let origin = shared.scales.start.clone();
        multistart.next_start(&mut shared.lend(problem), &origin)?;
        let starts = multistart
            .starts
            .as_mut()
            .filter(|starts| !starts.is_empty());
        Ok(starts
            .map(|starts| starts.insert(0, self.current.x.clone()))
            .is_some())
    }

    /// Whether a later solve by a fast method is above a confirmed minimum. It then gets less time.
    #[inline]
    pub(super) fn is_trailing(&self, problem: &dyn Problem) -> bool {
        self.multistart.best.as_ref().is_some_and(|best| {
            self.stepper.leaves_saddles()
                && best.ending.status.converged()
                && best.height.is_below(self.height(problem, false))
        })
    }

    /// Whether the present solve has had its share of iterations, and another is more promising.
    #[inline]
    pub(super) fn is_abandoned(&mut self, problem: &mut dyn Problem) -> Result<bool, Error> {
        let iteration = self.shared.iteration;
        let is_dear = iteration == PATIENCE && self.multistart.strategy.sample.is_some();
        Ok(
            (iteration >= self.traits.default_iterations / TRAILING && self.is_trailing(problem))
                || (is_dear && self.gives_way_to_scan(problem)?),
        )
    }

    /// Whether a local solve is yet to begin, or starts are yet to be looked for.
    pub(super) fn has_more_starts(&self) -> bool {
        self.multistart
            .starts
            .as_ref()
            .is_none_or(|starts| !starts.is_empty())
    }

    /// Begins the next local solve, or else returns the ending of the best.
    pub(super) fn relaunch(&mut self, problem: &mut dyn Problem) -> Result<Option<Ending>, Error> {
        self.drop_kinks();
        let origin = self.shared.scales.start.clone();
        let Some(start) = (self.multistart).next_start(&mut self.shared.lend(problem), &origin)?
        else {
            return Ok(self
                .multistart
                .best
                .as_ref()
                .map(|best| best.ending.clone()));
        };
        self.current.x.copy_from_slice(start);
        self.earlier_iterations += std::mem::take(&mut self.shared.iteration);
        let has_gradient = self.traits.has_gradient;
        match (self.shared).evaluate_start(problem, &mut self.current, has_gradient) {
            Err(Error::BudgetSpent) => return Err(Error::BudgetSpent),
            // The function need not be defined at a start that the user did not choose.
            Err(_) => {}
            Ok(phase) => {
                // The fall in f is that of the whole run, so a solve that only creeps on is a drift.
                let (value, unit) = self.multistart.first_value;
                let first = (value * (unit / problem.meter().unit).powi(2)).min(f64::MAX);
                self.shared.scales.start_value = self.current.value.max(first);
                self.earlier_iterations += 1;
                self.stepper.reset();
                self.open(phase);
            }
        }
        self.multistart.use_up_start();
        Ok(None)
    }
}
