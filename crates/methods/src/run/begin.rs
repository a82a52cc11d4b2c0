//! How a run is set up, and begun again.

use talweg_ad::Error;
use talweg_ad::internal::check;

use super::driver::{Phase, Shared, Traits};
use super::kinks::Kinks;
use super::multistart::Multistart;
use super::progress::Progress;
use super::{Ending, Method, Run, Settings};
use crate::problem::{Limits, Point, Problem, ProgramState, Scales};
use crate::subproblem::Constrained;

/// The default limits on iterations: for an objective, the second for each variable if that is more
/// than the first; for residuals; and under constraints.
const OBJECTIVE_ITERATIONS: (usize, usize) = (20_000, 10);
const RESIDUAL_ITERATIONS: usize = 2_000;
const CONSTRAINED_ITERATIONS: usize = 3_000;

impl<'a> Run<'a> {
    /// Evaluates the start, shows it and tests it. The settings must have been prepared.
    pub fn new(
        problem: &mut dyn Problem,
        method: &dyn Method,
        settings: Settings<'a>,
    ) -> Result<Self, Error> {
        let n = settings.start.len();
        let mut constrained = None;
        if !settings.constraints.is_empty() {
            let (start, bounds) = (&settings.start, settings.bounds.as_ref());
            let (state, functions) =
                ProgramState::new(settings.constraints, start, bounds, settings.options)?;
            constrained = Some(Constrained::new(state, functions));
        }
        let mut shared = Shared {
            constrained,
            traces: settings.traces,
            bounds: settings.bounds,
            scales: Scales::new(settings.tolerance),
            models: Default::default(),
            iteration: 0,
            scratch: Default::default(),
        };
        let mut current = Point {
            x: settings.start,
            gradient: vec![0.0; n],
            ..Point::default()
        };
        let (uses_gradient, honours_bounds) = (method.uses_gradient(), method.honours_bounds());
        let has_gradient = uses_gradient || settings.stop.reads_gradient();
        let mut multistart = Multistart::new(settings.strategy);
        let phase = problem.under_deadline(|problem| {
            shared.find_start(problem, &mut multistart, &mut current, has_gradient)
        })?;
        let make_stepper = method.under_constraints();
        let stepper = match make_stepper.filter(|_| shared.constrained.is_some()) {
            Some(make_stepper) => make_stepper(),
            None => shared.lend_to_method(problem, honours_bounds, |context| {
                method.start(context, &current.x)
            })?,
        };
        let traits = Traits {
            uses_gradient,
            has_gradient,
            honours_bounds,
            seeks_minimum: settings.stop.asks_for_minimum() && !stepper.has_own_test(),
            default_iterations: match problem.residuals() {
                _ if shared.constrained.is_some() => CONSTRAINED_ITERATIONS,
                Some(_) => RESIDUAL_ITERATIONS,
                None => n
                    .saturating_mul(OBJECTIVE_ITERATIONS.1)
                    .max(OBJECTIVE_ITERATIONS.0),
            },
        };
        let mut run = Self {
            phase,
            claim: "",
            ending: None,
            stepper,
            traits,
            stop: settings.stop,
            observers: settings.observers,
            shared,
            kinks: Kinks::new(make_stepper.filter(|_| traits.seeks_minimum)),
            check: Default::default(),
            schedule: Default::default(),
            progress: Default::default(),
            drift: Default::default(),
            multistart,
            earlier_iterations: 0,
            current,
            other: Point::zeros(n),
            best: Default::default(),
            last_move: None,
        };
        run.open(phase);
        run.advance_to(0, problem);
        Ok(run)
    }

    /// Begins again, in the same memory, on a problem whose accounts have been started afresh.
    pub fn restart(&mut self, problem: &mut dyn Problem, start: &[f64]) -> Result<(), Error> {
        (self.best.0, self.last_move, self.earlier_iterations) = (false, None, 0);
        self.multistart.forget();
        self.observers.history.clear();
        self.drop_kinks();
        self.stepper.reset();
        let phase = problem
            .under_deadline(|problem| self.move_to(problem, start))
            .inspect_err(|error| {
                self.ending = Some(Ending::from_error(error.clone(), problem.meter()));
            })?;
        self.open(phase);
        self.advance_to(0, problem);
        Ok(())
    }

    fn move_to(&mut self, problem: &mut dyn Problem, start: &[f64]) -> Result<Phase, Error> {
        check::length("the start", self.current.x.len(), start.len())?;
        check::point("the start", start)?;
        self.current.x.copy_from_slice(start);
        if let Some(bounds) = &self.shared.bounds {
            bounds.project(&mut self.current.x);
        }
        self.shared.find_start(
            problem,
            &mut self.multistart,
            &mut self.current,
            self.traits.has_gradient,
        )
    }

    /// Begins a local solve at the current point.
    pub(super) fn open(&mut self, phase: Phase) {
        (self.phase, self.ending, self.schedule) = (phase, None, Default::default());
        (self.best.0, self.last_move) = (false, None);
        self.progress = Progress::begin(&self.current);
        self.drift.begin(&self.current);
        self.multistart.solves += 1;
    }

    /// Changes the limits, which lets a run that a budget has ended go on.
    pub fn set_limits(&mut self, problem: &mut dyn Problem, change: impl FnOnce(&mut Limits)) {
        change(&mut problem.meter_mut().limits);
        self.ending.take_if(|ending| ending.status.out_of_budget());
    }
}
