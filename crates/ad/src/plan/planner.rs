//! Decides whether and when a function gets a plan.

use super::cost;
use super::first_order::Plan;
use super::replay::{OUT_OF_TIME, Refusal, SLOWER, TOO_LARGE, UNTRACEABLE};
use crate::error::Error;
use crate::function::{DynFunction, Kind};
use crate::graph::{Graph, count_operands};
use crate::mode::{Mode, ModeChoice, Options};
use crate::timer::Timer;

/// Counts calls until a plan is due, then holds it.
pub struct Planner {
    /// The calls left before planning; 0 once that is decided.
    patience: u32,
    /// Whether the caller's budget allows a long run, and the size of its first gradient.
    may_hurry: bool,
    first_gradient: Option<f64>,
    threads: usize,
    /// The mode before an attempt that ran out of time.
    postponed: Option<ModeChoice>,
    plan: Option<Box<Plan>>,
}

impl Planner {
    /// For a function whose derivatives come from `mode` until it has a plan.
    #[inline]
    pub fn new(mode: Mode, options: Options) -> Self {
        Self {
            patience: match options.mode {
                None => cost::patience(mode),
                Some(Mode::Plan) => 1,
                Some(_) => 0,
            },
            may_hurry: options
                .most_calls
                .is_none_or(|calls| calls > 2 * cost::patience(mode) as usize),
            first_gradient: None,
            threads: options.threads.unwrap_or(0),
            postponed: None,
            plan: None,
        }
    }

    /// A copy, for which a plan that has been made is due again.
    pub fn without_plan(&self) -> Self {
        Self {
            patience: if self.plan.is_some() {
                1
            } else {
                self.patience
            },
            plan: None,
            ..*self
        }
    }

    #[inline(always)]
    pub fn plan(&mut self) -> Option<&mut Plan> {
        self.plan.as_deref_mut()
    }

    /// Counts work worth `calls` gradients, and says, at most once, that it is time to
    /// [`decide`](Self::decide).
    #[inline(always)]
    pub fn is_due(&mut self, calls: u32) -> bool {
        self.patience > 0 && {
            self.patience = self.patience.saturating_sub(calls);
            self.patience == 0
        }
    }

    /// Takes note of a gradient from the tape. If a solver's second is nearly as large as its first,
    /// many more will follow, and waiting gains nothing.
    pub fn note_gradient(&mut self, gradient: &[f64]) {
        if self.patience > 0 && self.may_hurry {
            let size = gradient.iter().map(|slope| slope.abs()).sum::<f64>();
            if let Some(first) = self.first_gradient.replace(size) {
                self.may_hurry = false;
                self.patience = if size > cost::SLOW_FALL * first {
                    1
                } else {
                    self.patience
                };
            }
        }
    }

    /// Decides against a plan, unseen.
    pub fn decline(&mut self) {
        (self.patience, self.postponed) = (0, None);
    }

    /// 0 allows all of the current rayon pool.
    pub fn limit_threads(&mut self, threads: usize) {
        self.threads = threads;
        if let Some(plan) = &mut self.plan {
            plan.replay.engine.threads = threads;
        }
    }

    /// Whether `function` has too few operations for a plan. This records nothing.
    pub fn is_too_small(function: &dyn DynFunction, x: &[f64]) -> bool {
        function.outputs() < cost::FEWEST_OPERATIONS
            && count_operands(function, x) < cost::FEWEST_OPERATIONS
    }

    /// Whether a function of at least so many `operations` might be planned by the deadline.
    pub fn has_time(operations: usize, timer: &Timer) -> bool {
        (timer.afford(cost::LEAST_PER_PLANNED_OPERATION * operations as f64)).is_ok()
    }

    /// Does without a plan until [`resume`](Self::resume). Returns the mode meanwhile.
    pub fn postpone(&mut self, current: ModeChoice) -> ModeChoice {
        self.postponed = Some(current);
        unplanned(current, OUT_OF_TIME)
    }

    /// Makes a postponed plan due, and returns the mode from before.
    pub fn resume(&mut self) -> Option<ModeChoice> {
        self.postponed.take().inspect(|_| self.patience = 1)
    }

    /// Plans `graph` if that pays, or if the `current` mode is [`Mode::Plan`]. Returns the mode from
    /// now on.
    pub fn decide(
        &mut self,
        current: ModeChoice,
        kind: Kind,
        graph: Result<&Graph, Error>,
        timer: &Timer,
    ) -> ModeChoice {
        match graph.map(|graph| attempt(current.mode, kind, graph, timer)) {
            Ok(Ok(plan)) => {
                self.plan = Some(Box::new(plan));
                self.limit_threads(self.threads);
                match current.mode {
                    Mode::Plan => current,
                    _ => ModeChoice {
                        mode: Mode::Plan,
                        reason: "many terms of the same shape",
                    },
                }
            }
            Ok(Err(_)) if timer.has_expired() => self.postpone(current),
            Ok(Err(reason)) => unplanned(current, reason),
            Err(Error::BudgetSpent) => self.postpone(current),
            Err(Error::ForeignScalar) => unplanned(current, UNTRACEABLE),
            Err(_) => unplanned(current, TOO_LARGE),
        }
    }
}

/// The mode that serves in place of a plan.
fn unplanned(current: ModeChoice, reason: Refusal) -> ModeChoice {
    let mode = match current.mode {
        Mode::Plan => Mode::Tape,
        mode => mode,
    };
    ModeChoice { mode, reason }
}

fn attempt(rival: Mode, kind: Kind, graph: &Graph, timer: &Timer) -> Result<Plan, Refusal> {
    if rival == Mode::Plan {
        return Plan::new(graph, kind, true, timer);
    }
    if graph.nodes.len() < cost::FEWEST_OPERATIONS {
        return Err(SLOWER);
    }
    let plan = Plan::new(graph, kind, false, timer)?;
    let pays = plan.nanoseconds() < cost::of_mode(rival, graph.variables, graph.nodes.len());
    pays.then_some(plan).ok_or(SLOWER)
}
