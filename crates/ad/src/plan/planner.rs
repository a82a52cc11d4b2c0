//! Decides whether and when a function gets a plan.

use super::replay::{Refusal, SLOWER, TOO_LARGE, UNTRACEABLE};
use super::{Plan, cost};
use crate::trace::{Recorder, Trace, count_operands};
use crate::{Error, Mode, ModeChoice, Options};

/// Counts calls until a plan is due, then holds it.
pub struct Planner<P> {
    /// The calls left before planning; 0 once that is decided.
    patience: u32,
    /// Whether the caller's budget allows a long run, and the size of its first gradient.
    may_hurry: bool,
    first_gradient: Option<f64>,
    threads: usize,
    plan: Option<Box<P>>,
}

impl<P: Plan> Planner<P> {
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
            plan: None,
        }
    }

    #[inline(always)]
    pub fn plan(&mut self) -> Option<&mut P> {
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

    /// Counts, as if they were made, all calls before the one at which a plan is due, and returns how
    /// many they are. Once that is decided they are unlimited.
    pub fn count_ahead(&mut self) -> u32 {
        match self.patience {
            0 => u32::MAX,
            _ => std::mem::replace(&mut self.patience, 1) - 1,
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
        self.patience = 0;
    }

    pub fn limit_threads(&mut self, threads: usize) {
        self.threads = threads;
        if let Some(plan) = &mut self.plan {
            plan.limit_threads(self.threads);
        }
    }

    /// Traces `function`, which has `outputs` results, and plans it if that pays or if the `current`
    /// mode is [`Mode::Plan`]. Returns the mode from now on.
    pub fn decide(
        &mut self,
        current: ModeChoice,
        x: &[f64],
        outputs: usize,
        function: &dyn Fn(&[Trace], &mut [Trace]),
    ) -> ModeChoice {
        let forced = current.mode == Mode::Plan;
        // A small problem must not start to allocate in the middle of a run.
        if current.mode == Mode::Forward
            && count_operands(x, outputs, function) < cost::FEWEST_OPERATIONS
        {
            return current;
        }
        let (mode, reason) = match Self::attempt(current.mode, x, outputs, function) {
            Ok(mut plan) => {
                plan.limit_threads(self.threads);
                self.plan = Some(Box::new(plan));
                let reason = "many terms of the same shape";
                (Mode::Plan, if forced { current.reason } else { reason })
            }
            Err(reason) => (if forced { Mode::Tape } else { current.mode }, reason),
        };
        ModeChoice { mode, reason }
    }

    fn attempt(
        rival: Mode,
        x: &[f64],
        outputs: usize,
        function: &dyn Fn(&[Trace], &mut [Trace]),
    ) -> Result<P, Refusal> {
        let mut recorder = Recorder::default();
        recorder
            .record(x, outputs, function)
            .map_err(|error| match error {
                Error::ForeignScalar => UNTRACEABLE,
                _ => TOO_LARGE,
            })?;
        let graph = &recorder.into_graph();
        if rival == Mode::Plan {
            return P::new(graph, true);
        }
        if graph.nodes.len() < cost::FEWEST_OPERATIONS {
            return Err(SLOWER);
        }
        let plan = P::new(graph, false)?;
        let pays = plan.nanoseconds() < cost::of_mode(rival, x.len(), graph.nodes.len());
        pays.then_some(plan).ok_or(SLOWER)
    }
}
