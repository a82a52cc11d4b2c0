//! Decides whether and when a function gets a plan.

use super::branches::{Validity, least_settled_site};
use super::cost;
use super::first_order::Plan;
use super::refusal::{CHANGES, OUT_OF_TIME, Refusal, SLOWER, TOO_LARGE, UNTRACEABLE, at_site};
use crate::error::Error;
use crate::function::{DynFunction, Kind};
use crate::graph::{Graph, Site, has_operands};
use crate::mode::{Mode, ModeChoice, Options};
use crate::timer::Timer;

/// A plan for a function that branches gains a credit at each point where it holds, up to the second
/// number, and loses the third where it does not. It starts with the first, and is dropped in debt.
const CREDIT: (i32, i32, i32) = (2, 8, 2);
/// Each plan that is dropped multiplies the wait for the next by this, so planning takes a falling
/// share of the time.
const BACK_OFF: u32 = 4;
/// After that, no call counts for more gradients than this.
const MOST_COUNTED: u32 = 8;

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
    /// The mode that serves where there is no plan, and whether one is made even if that is faster.
    rival: Mode,
    is_forced: bool,
    credit: i32,
    /// How many plans have been dropped, and the comparison that is taken to be the cause.
    dropped: u32,
    site: Option<Site>,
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
            rival: if mode == Mode::Plan { Mode::Tape } else { mode },
            is_forced: mode == Mode::Plan,
            credit: 0,
            dropped: 0,
            site: None,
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
            let most = if self.dropped > 0 {
                MOST_COUNTED
            } else {
                u32::MAX
            };
            self.patience = self.patience.saturating_sub(calls.min(most));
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

    pub fn rival(&self) -> Mode {
        self.rival
    }

    /// Takes note of whether the plan held at a point. If it is dropped, returns the mode until the next.
    pub fn note_outcome(&mut self, has_held: bool) -> Option<ModeChoice> {
        self.credit = CREDIT
            .1
            .min(self.credit + if has_held { 1 } else { -CREDIT.2 });
        (self.credit < 0).then(|| {
            (self.plan, self.may_hurry) = (None, false);
            self.dropped += 1;
            self.patience = BACK_OFF.saturating_pow(self.dropped);
            self.unplanned(self.site.map_or(CHANGES, |site| at_site(CHANGES, site)))
        })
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
            && !has_operands(function, x, cost::FEWEST_OPERATIONS)
    }

    /// Whether a function of at least so many `operations` might be planned by the deadline.
    pub fn has_time(operations: usize, timer: &Timer) -> bool {
        (timer.afford(cost::LEAST_PER_PLANNED_OPERATION * operations as f64)).is_ok()
    }

    /// Does without a plan until [`resume`](Self::resume). Returns the mode meanwhile.
    pub fn postpone(&mut self, current: ModeChoice) -> ModeChoice {
        self.postponed = Some(current);
        self.unplanned(OUT_OF_TIME)
    }

    /// Makes a postponed plan due, and returns the mode from before.
    pub fn resume(&mut self) -> Option<ModeChoice> {
        self.postponed.take().inspect(|_| self.patience = 1)
    }

    /// Plans `graph` if that pays, or is forced. Returns the mode from now on.
    pub fn decide(
        &mut self,
        current: ModeChoice,
        kind: Kind,
        graph: Result<&Graph, Error>,
        is_for_hessian: bool,
        timer: &Timer,
    ) -> ModeChoice {
        match graph.map(|graph| {
            (
                self.attempt(kind, graph, is_for_hessian, timer),
                least_settled_site(graph),
            )
        }) {
            Ok((Ok(plan), site)) => {
                let reason = match (site, plan.validity) {
                    _ if self.is_forced => "as requested",
                    (None, _) => "many terms of the same shape",
                    (_, Validity::Guessed) => {
                        "the function compares values, so each call confirms its branches"
                    }
                    _ => "the function compares values, so each call checks the outcomes",
                };
                (self.plan, self.site, self.credit) = (Some(Box::new(plan)), site, CREDIT.0);
                self.limit_threads(self.threads);
                let mode = Mode::Plan;
                ModeChoice { mode, reason }
            }
            Ok(_) if timer.has_expired() => self.postpone(current),
            Ok((Err(reason), _)) => self.unplanned(reason),
            Err(Error::BudgetSpent) => self.postpone(current),
            Err(Error::ForeignScalar) => self.unplanned(UNTRACEABLE),
            Err(_) => self.unplanned(TOO_LARGE),
        }
    }

    fn unplanned(&self, reason: Refusal) -> ModeChoice {
        let mode = self.rival;
        ModeChoice { mode, reason }
    }

    fn attempt(
        &self,
        kind: Kind,
        graph: &Graph,
        is_for_hessian: bool,
        timer: &Timer,
    ) -> Result<Plan, Refusal> {
        if self.is_forced {
            return Plan::new(graph, kind, true, timer);
        }
        if graph.nodes.len() < cost::FEWEST_OPERATIONS {
            return Err(SLOWER);
        }
        let plan = Plan::new(graph, kind, false, timer)?;
        let passes = f64::from(plan.validity == Validity::Guessed) * cost::of_confirmation(graph)
            + cost::of_collection(graph);
        // Supplied numbers take most of a gradient's gain, but not that of a Hessian.
        let spares_traces = is_for_hessian && self.rival == Mode::Tape && plan.supplied > 0;
        let margin = if spares_traces {
            cost::HESSIAN_GAIN
        } else {
            1.0
        };
        let pays = plan.nanoseconds() + passes < margin * cost::of_mode(self.rival, graph);
        pays.then_some(plan).ok_or(SLOWER)
    }
}
