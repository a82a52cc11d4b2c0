//! Keeps a function's trace and its sweeps between calls, and remembers what did not fit.

use std::cell::Cell;

use super::diagnosis::{Diagnosis, explain_non_finite};
use super::nodes::Graph;
use super::recorder::Recorder;
use super::sweeps::Sweeps;
use crate::error::Error;
use crate::evaluation::is_too_large;
use crate::function::DynFunction;
use crate::timer::Timer;

/// The most variables and values of a trace whose memory, about 2 MB, a thread keeps for its next one.
const SMALL: (usize, usize) = (32, 1 << 14);

thread_local! {
    /// Fresh pages for its one Hessian would cost a small fit a fifth of its time.
    static SPARE: Cell<Option<(Recorder, Sweeps)>> = const { Cell::new(None) };
}

/// The trace of one function at the last point that needed one.
#[derive(Default)]
pub struct Traced {
    recorder: Recorder,
    sweeps: Sweeps,
    diagnosis: Diagnosis,
    /// The weights that `sweeps` is loaded with. Empty if it is not loaded.
    weights: Vec<f64>,
    failures: Failures,
    has_kinks: Option<bool>,
}

/// Attempts that are too costly to repeat.
#[derive(Default)]
struct Failures {
    /// Why the trace does not fit in memory.
    trace: Option<Error>,
    /// By [`Purpose`]: why the sweeps do not.
    sweeps: [Option<Error>; 2],
    /// Whether a deadline cut the last attempt short. No trace is then begun after it.
    was_late: bool,
}

/// Sweeps for a Jacobian may fit where those for a Hessian do not.
#[derive(Clone, Copy)]
enum Purpose {
    Jacobian,
    WeightedSum,
}

impl Traced {
    /// The graph at `x`, which is traced again only if `x` has changed.
    pub fn graph(
        &mut self,
        f: &dyn DynFunction,
        x: &[f64],
        timer: &Timer,
    ) -> Result<&Graph, Error> {
        if let Some(error) = &self.failures.trace {
            return Err(error.clone());
        }
        if !self.recorder.is_at(x) {
            if self.failures.was_late {
                timer.check()?;
            }
            if !self.holds_memory()
                && let Ok(Some(spare)) = SPARE.try_with(Cell::take)
            {
                (self.recorder, self.sweeps) = spare;
            }
            self.weights.clear();
            let outcome = self.recorder.record(f, x, timer.deadline());
            self.failures.was_late = matches!(outcome, Err(Error::BudgetSpent));
            if let Err(error) = &outcome
                && is_too_large(error)
            {
                self.give_up(error);
            }
            outcome?;
            self.has_kinks
                .get_or_insert_with(|| self.recorder.graph().has_kinks());
        }
        Ok(self.recorder.graph())
    }

    /// Whether the first trace had an `abs`, a `min` or a `max`, if there has been one.
    pub fn has_kinks(&self) -> Option<bool> {
        self.has_kinks
    }

    /// Runs `body` on the sweeps of the weighted sum of the outputs at `x`.
    pub fn weighted_sum<T>(
        &mut self,
        f: &dyn DynFunction,
        x: &[f64],
        weights: &[f64],
        timer: &Timer,
        body: impl FnOnce(&mut Sweeps) -> Result<T, Error>,
    ) -> Result<T, Error> {
        self.sweep(Purpose::WeightedSum, f, x, timer, |traced| {
            if traced.weights != weights {
                traced.weights.clear();
                (traced.sweeps).load(traced.recorder.graph(), weights, timer)?;
                traced.weights.extend_from_slice(weights);
            }
            body(&mut traced.sweeps)
        })
    }

    /// Runs `body`, which finds a Jacobian, on the graph at `x`. That is no set-up but the call
    /// itself, so it has no deadline.
    pub fn outputs<T>(
        &mut self,
        f: &dyn DynFunction,
        x: &[f64],
        body: impl FnOnce(&mut Sweeps, &Graph) -> Result<T, Error>,
    ) -> Result<T, Error> {
        self.sweep(Purpose::Jacobian, f, x, &Timer::default(), |traced| {
            traced.weights.clear();
            body(&mut traced.sweeps, traced.recorder.graph())
        })
    }

    fn sweep<T>(
        &mut self,
        purpose: Purpose,
        f: &dyn DynFunction,
        x: &[f64],
        timer: &Timer,
        body: impl FnOnce(&mut Self) -> Result<T, Error>,
    ) -> Result<T, Error> {
        if let Some(error) = &self.failures.sweeps[purpose as usize] {
            return Err(error.clone());
        }
        self.graph(f, x, timer)?;
        body(self).inspect_err(|error| {
            if is_too_large(error) {
                self.release();
                self.failures.sweeps[purpose as usize] = Some(error.clone());
            }
        })
    }

    pub fn is_smooth_at(
        &mut self,
        f: &dyn DynFunction,
        x: &[f64],
        timer: &Timer,
    ) -> Result<bool, Error> {
        self.graph(f, x, timer)?;
        Ok(self.diagnosis.is_smooth(self.recorder.graph()))
    }

    pub fn explain_non_finite(
        &mut self,
        f: &dyn DynFunction,
        x: &[f64],
        output: usize,
        timer: &Timer,
    ) -> Option<String> {
        let graph = self.graph(f, x, timer).ok()?;
        explain_non_finite(graph, *graph.outputs.get(output)?)
    }

    /// Whether the Hessian has proved too dense to store as a sparse matrix.
    pub fn is_hessian_dense(&self) -> bool {
        self.sweeps.is_hessian_dense()
    }

    pub fn holds_memory(&self) -> bool {
        !self.recorder.graph().nodes.is_empty()
    }

    /// Notes that other work on the function had no time.
    pub fn note_lateness(&mut self) {
        self.failures.was_late = true;
    }

    /// Frees the memory.
    pub fn release(&mut self) {
        (self.recorder, self.sweeps, self.diagnosis, self.weights) = Default::default();
    }

    /// Frees the memory, and answers every later call with `error`.
    pub fn give_up(&mut self, error: &Error) {
        self.release();
        self.failures.trace = Some(error.clone());
    }

    /// Keeps only the memory, for another function.
    pub fn forget(&mut self) {
        self.recorder.forget();
        self.sweeps.forget();
        (self.failures, self.has_kinks) = Default::default();
    }
}

impl Drop for Traced {
    fn drop(&mut self) {
        let graph = self.recorder.graph();
        let size = graph.values.capacity().max(graph.outputs.capacity());
        if self.holds_memory() && graph.variables <= SMALL.0 && size <= SMALL.1 {
            self.recorder.forget();
            let sweeps = std::mem::take(&mut self.sweeps).into_scratch();
            let spare = (std::mem::take(&mut self.recorder), sweeps);
            // A thread that is ending keeps nothing.
            let _ = SPARE.try_with(|slot| slot.set(Some(spare)));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::function::ManyOutputs;
    use crate::memory::ensure_fits;

    #[test]
    fn sweeps_that_do_not_fit_for_a_hessian_still_serve_a_jacobian() {
        let pair = crate::residuals!(2, |x, r| r.fill(x[0] * x[0]));
        let (f, x, timer) = (&ManyOutputs::new(pair).unwrap(), &[3.0], &Timer::default());
        let mut traced = Traced::default();
        let too_large = |_: &mut Sweeps| ensure_fits("", usize::MAX, 8, "");
        assert!(
            traced
                .weighted_sum(f, x, &[1.0; 2], timer, too_large)
                .is_err()
        );
        assert!(!traced.holds_memory());
        assert!(
            traced
                .weighted_sum(f, x, &[1.0; 2], timer, |_| Ok(()))
                .is_err()
        );

        let mut jacobian = [0.0; 2];
        let outcome = traced.outputs(f, x, |sweeps, graph| sweeps.jacobian(graph, &mut jacobian));
        assert!(outcome.is_ok() && jacobian == [6.0; 2]);
    }
}
