//! What is solved: a function or residuals whose calls are counted, with bounds and scales.

mod bounds;
mod budget;

mod evaluations;
mod fixed;
mod group_loss;
mod jacobian;
mod loss;
mod monitor;
mod objective;
mod point;
mod program;
mod residuals;
mod scales;

use talweg_ad::internal::{Inspect, check};
use talweg_ad::{Differentiable, Error};

pub use bounds::ActiveBound;
pub(crate) use bounds::{Bounds, lone_variable, push_inside};
pub(crate) use budget::{Limits, Meter};
pub use evaluations::{Evaluations, ResidualEvaluations};
pub(crate) use fixed::Restriction;
pub(crate) use jacobian::{Jacobian, SPARSE_ADVICE, rows};
pub use loss::Loss;
pub(crate) use monitor::{Monitor, Pace, is_round};
pub(crate) use objective::Counted;
#[cfg(feature = "mpi")]
pub(crate) use objective::if_it_fits;
pub use point::Point;
pub use program::ConstraintReport;
pub(crate) use program::{
    Block, BlockFunctions, Evaluation, Functions, KeptBlock, Program, ProgramState, Side, Stage,
    Standing,
};
pub(crate) use residuals::{ResidualProblem, ResidualState};
pub(crate) use scales::{NEGLIGIBLE, Scales, Stride, Tolerance, rounding_in};

/// The function that a run minimises: an objective, or the sum of squares of residuals.
pub(crate) trait Problem: Differentiable {
    fn meter(&self) -> &Meter;

    fn meter_mut(&mut self) -> &mut Meter;

    /// The same function with nothing estimated.
    fn as_supplied(&mut self) -> &mut dyn Differentiable;

    /// Starts the accounts afresh, with the same limits.
    fn restart(&mut self) {
        let meter = self.meter_mut();
        *meter = Meter::start(meter.limits, meter.sign);
    }

    /// The residuals, if the function is their sum of squares.
    fn residuals(&mut self) -> Option<ResidualProblem<'_>> {
        None
    }
}

impl dyn Problem + '_ {
    /// Sets the value of `point`, and any residuals, from its `x`. Tells whether they are finite.
    pub fn evaluate_value(&mut self, point: &mut Point) -> Result<bool, Error> {
        point.value = f64::NAN;
        if check::all_finite(&point.x) {
            point.value = self.value(&point.x)?;
            self.attach_residuals(point)?;
        }
        Ok(point.value.is_finite())
    }

    /// Runs `work` with the function told when its set-up, such as planning, must give up. The
    /// function may be only borrowed, so it is left with no deadline.
    #[inline]
    pub fn under_deadline<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let deadline = self.meter().deadline();
        let tell = |problem: &mut Self, time| {
            if let Some(inside) = deadline.and_then(|_| problem.inspect()) {
                inside.set_deadline(time);
            }
        };
        tell(self, deadline);
        let result = work(self);
        tell(self, None);
        result
    }

    /// The function's operations, if it has any to show. Tracing them is paid for as a value.
    pub fn trace(&mut self) -> Result<Option<&mut dyn Inspect>, Error> {
        if self.inspect().is_some() {
            self.meter_mut().spend(|calls| &mut calls.values)?;
        }
        Ok(self.inspect())
    }

    /// Gives `point` its residuals, if there are any. That is free just after it was evaluated.
    #[inline]
    pub fn attach_residuals(&mut self, point: &mut Point) -> Result<(), Error> {
        if let Some(mut problem) = self.residuals() {
            problem.at(&point.x)?.clone_into(&mut point.residuals);
        }
        Ok(())
    }
}

/// Makes `buffer` hold `length` copies of `value`, in the memory that it has.
pub(crate) fn refill<T: Clone>(buffer: &mut Vec<T>, length: usize, value: T) {
    buffer.clear();
    buffer.resize(length, value);
}
