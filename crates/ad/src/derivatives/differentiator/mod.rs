//! Chooses among the engines, and owns their memory.
//!
//! For a function of one output or many it gives the outputs and their Jacobian ([`first_order`]),
//! the Hessian of a weighted sum of the outputs ([`second_order`]), and a view of the operations
//! ([`inspect`]).
//!
//! Only plain values and an objective's forward gradient are compiled for each function. The rest is
//! compiled once, on [`Erased`].

mod blocks;
mod branches;
mod choice;
mod confirm;
mod first_order;
mod inspect;
mod second_order;

use std::fmt;

use crate::check;
use crate::clock::Instant;
use crate::differences::Estimator;
use crate::differentiable::Differentiable;
use crate::error::Error;
use crate::forward::Passes;
use crate::function::{DynFunction, Function, Kind};
use crate::graph::Traced;
use crate::mode::{Mode, ModeChoice, Options};
use crate::plan::{Plan, Planner};
use crate::tape::Tape;
use crate::timer::Timer;
use blocks::{Blocks, IN_BLOCKS};
use branches::Branches;
use choice::{FEWEST_SPARSE_VARIABLES, GRADIENTS_PER_HESSIAN, choose_mode};

/// The derivatives of the function `F`.
pub struct Differentiator<F: ?Sized> {
    variables: usize,
    options: Options,
    choice: ModeChoice,
    planner: Planner,
    /// Whether a sparse Jacobian is worth having, once that is known.
    is_sparse: Option<bool>,
    /// Whether the function has so many operations that its trace is slow, once that is known.
    is_long: Option<bool>,
    deadline: Option<Instant>,
    engines: Engines,
    function: F,
}

/// A [`Differentiator`] of any function.
pub type Erased<'a> = Differentiator<dyn DynFunction + 'a>;

/// Each is made when first needed, so that a small problem allocates nothing.
#[derive(Default)]
struct Engines {
    passes: Passes,
    tape: Option<Box<Tape>>,
    traced: Option<Box<Traced>>,
    estimator: Option<Box<Estimator>>,
    branches: Option<Box<Branches>>,
    blocks: Blocks,
}

impl Engines {
    fn traced(&mut self) -> &mut Traced {
        self.traced.get_or_insert_default()
    }
}

impl<F: Function> Differentiator<F> {
    /// Neither evaluates nor allocates. A plan waits for enough calls.
    #[inline]
    pub fn new(function: F, variables: usize, options: Options) -> Result<Self, Error> {
        let choice = choose_mode(F::KIND, function.count(), variables, options.mode)?;
        Ok(Self {
            variables,
            options,
            choice,
            planner: Planner::new(choice.mode, options),
            is_sparse: (options.mode == Some(Mode::Forward)).then_some(false),
            is_long: None,
            deadline: None,
            engines: Engines::default(),
            function,
        })
    }

    #[inline(always)]
    pub fn erased(&mut self) -> &mut Erased<'_> {
        self
    }

    pub fn outputs(&self) -> usize {
        self.function.count()
    }
}

impl<F: ?Sized> Differentiator<F> {
    pub fn variables(&self) -> usize {
        self.variables
    }

    pub fn mode(&self) -> ModeChoice {
        match self.engines.blocks {
            Blocks::Planned(..) => IN_BLOCKS,
            _ => self.choice,
        }
    }

    /// 0 allows all of the current rayon pool.
    pub fn limit_threads(&mut self, limit: usize) {
        self.options.threads = Some(limit);
        self.planner.limit_threads(limit);
    }

    /// For a single call, which no plan can repay.
    pub fn decline_plan(&mut self) {
        self.planner.decline();
        self.engines.blocks = Blocks::Refused;
    }

    /// For a solver, which wants a sparse Jacobian only if its linear algebra gains by one.
    pub fn decline_small_sparse_jacobian(&mut self) {
        if self.variables < FEWEST_SPARSE_VARIABLES {
            self.is_sparse = Some(false);
        }
    }

    /// Takes over the memory and the deadline of another function's derivatives.
    pub fn inherit(&mut self, other: &mut Self) {
        self.deadline = other.deadline;
        self.engines = std::mem::take(&mut other.engines);
        if let Some(traced) = &mut self.engines.traced {
            traced.forget();
        }
        (self.engines.branches, self.engines.blocks) = Default::default();
    }

    /// Refuses a vector unless it has an entry for each variable.
    #[inline(always)]
    pub fn check_length(&self, what: &'static str, length: usize) -> Result<(), Error> {
        check::length(what, self.variables, length)
    }

    pub fn describe(&self, name: &str, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct(name)
            .field("variables", &self.variables)
            .field("mode", &self.mode())
            .finish_non_exhaustive()
    }
}

/// The copy starts with no buffers, and makes its own plan at its first call for derivatives.
impl<F: Clone> Clone for Differentiator<F> {
    fn clone(&self) -> Self {
        Self {
            planner: self.planner.without_plan(),
            engines: Engines::default(),
            function: self.function.clone(),
            ..*self
        }
    }
}

impl Erased<'_> {
    /// Refuses a point of the wrong length, or residuals whose count has changed.
    fn check_point(&self, x: &[f64]) -> Result<(), Error> {
        self.check_length("the point", x.len())?;
        self.function.verify()
    }

    fn timer(&self) -> Timer {
        Timer::new(self.deadline)
    }

    /// Counts work worth `calls` gradients, and plans at `x` once that is due.
    #[inline(always)]
    pub fn count_calls(&mut self, x: &[f64], calls: u32) {
        if self.planner.is_due(calls) {
            self.try_to_plan(x, false);
        }
    }

    /// The plan, if there is one. An objective of many variables needs a trace in any case, and its
    /// Hessian at every step, so its plan is made at once. A fit seldom asks for a Hessian.
    fn second_order_plan(&mut self, x: &[f64]) -> Option<&mut Plan> {
        let calls = match (self.function.kind(), self.choice.mode) {
            (_, Mode::Plan) | (Kind::Objective, Mode::Tape) => u32::MAX,
            (Kind::Objective, _) => GRADIENTS_PER_HESSIAN,
            (Kind::Residuals, _) => 0,
        };
        if self.planner.is_due(calls) {
            self.try_to_plan(x, true);
        }
        self.present_plan(x)
    }

    /// If there is no plan, the trace is kept only for a caller that `needs_trace`.
    #[cold]
    #[inline(never)]
    fn try_to_plan(&mut self, x: &[f64], needs_trace: bool) {
        let (f, timer, engines) = (&self.function, self.timer(), &mut self.engines);
        // A small problem must not start to allocate in the middle of a run.
        if self.choice.mode == Mode::Forward && Planner::is_too_small(f, x) {
            return;
        }
        let operations = engines.tape.as_ref().map_or(0, |tape| tape.operations());
        engines.branches = None;
        let traced = engines.traced.get_or_insert_default();
        if Planner::has_time(operations, &timer) {
            // The trace and the plan can use these pages.
            engines.tape = None;
            traced.release();
            let graph = traced.graph(f, x, &timer);
            self.choice = self
                .planner
                .decide(self.choice, f.kind(), graph, needs_trace, &timer);
            if self.choice.mode == Mode::Plan {
                engines.passes = Passes::default();
            }
            if self.choice.mode == Mode::Plan || !needs_trace {
                traced.release();
            }
        } else {
            self.choice = self.planner.postpone(self.choice);
        }
        if timer.has_expired() {
            traced.note_lateness();
        }
    }

    fn estimates(&self) -> bool {
        self.choice.mode == Mode::FiniteDifferences
    }

    /// Runs `estimate` on an objective's plain values.
    #[cold]
    fn estimate<T>(
        &mut self,
        estimate: impl FnOnce(&mut Estimator, &mut dyn Differentiable) -> T,
    ) -> T {
        let estimator = self.engines.estimator.get_or_insert_default();
        estimate(estimator, &mut PlainValues(&self.function))
    }

    /// Whether `error` says only that the trace is not available, to a mode that needs none. That is
    /// so for a function that does arithmetic on other threads.
    fn is_untraceable(&self, error: &Error) -> bool {
        matches!(error, Error::ForeignScalar) && self.choice.mode == Mode::Forward
    }
}

/// An objective without its derivatives.
struct PlainValues<'a>(&'a dyn DynFunction);

impl Differentiable for PlainValues<'_> {
    fn value(&mut self, x: &[f64]) -> Result<f64, Error> {
        let mut value = [0.0];
        self.0.plain(x, &mut value)?;
        Ok(value[0])
    }
}
