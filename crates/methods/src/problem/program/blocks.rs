//! The constraints as the user gives them: one block for each call of `constrain`.

use std::marker::PhantomData;

use talweg_ad::internal::{Options, check};
use talweg_ad::{DifferentiableResiduals, Error, IntoResiduals};

use super::ProgramState;
use crate::problem::{Bounds, Limits, Loss, Meter, ResidualState};

type SetUp<C, D> = fn(C, &[f64], Options) -> Result<D, Error>;
type Function<'a> = Box<dyn DifferentiableResiduals + 'a>;

/// A function whose derivatives are yet to be set up. A boxed closure would make the builders
/// invariant in their lifetime.
trait Pending {
    fn set_up<'a>(self: Box<Self>, start: &[f64], options: Options) -> Result<Function<'a>, Error>
    where
        Self: 'a;
}

impl<C, D: DifferentiableResiduals> Pending for (C, SetUp<C, D>, PhantomData<D>) {
    fn set_up<'a>(self: Box<Self>, start: &[f64], options: Options) -> Result<Function<'a>, Error>
    where
        Self: 'a,
    {
        Ok(Box::new((self.1)(self.0, start, options)?))
    }
}

/// The function of each block.
pub(crate) type Functions<'a> = Vec<Function<'a>>;

/// [`Functions`], whatever they borrow.
pub(crate) trait BlockFunctions {
    fn get(&mut self, k: usize) -> &mut dyn DifferentiableResiduals;
}

impl BlockFunctions for Functions<'_> {
    fn get(&mut self, k: usize) -> &mut dyn DifferentiableResiduals {
        &mut *self[k]
    }
}

/// The rows of one call.
pub(crate) struct Block<'a> {
    function: Box<dyn Pending + 'a>,
    limits: Bounds,
}

impl<'a> Block<'a> {
    pub fn new<C, Kind>(function: C, lower: &[f64], upper: &[f64]) -> Self
    where
        C: IntoResiduals<Kind, Function: 'a> + 'a,
    {
        let set_up: SetUp<C, C::Function> = C::into_residuals;
        Self {
            function: Box::new((function, set_up, PhantomData)),
            limits: Bounds::new(lower, upper),
        }
    }

    /// Sets up the function, so that it can serve many runs.
    pub fn keep(self, start: &[f64], options: Options) -> Result<KeptBlock<'a>, Error> {
        Ok(KeptBlock {
            function: self.function.set_up(start, for_constraints(options))?,
            limits: self.limits,
        })
    }
}

/// A block that outlives its run.
pub(crate) struct KeptBlock<'a> {
    pub function: Function<'a>,
    limits: Bounds,
}

impl KeptBlock<'_> {
    pub fn lend(&mut self) -> Block<'_> {
        Block::new(&mut *self.function, &self.limits.lower, &self.limits.upper)
    }
}

/// A forced mode is about the objective, unless it asks for differences.
fn for_constraints(options: Options) -> Options {
    Options {
        mode: options
            .mode
            .filter(|&mode| mode == talweg_ad::Mode::FiniteDifferences),
        ..options
    }
}

impl ProgramState {
    /// Sets up the `blocks`, and refuses limits that no value could meet.
    pub fn new<'a>(
        blocks: Vec<Block<'a>>,
        start: &[f64],
        bounds: Option<&Bounds>,
        options: Options,
    ) -> Result<(Self, Functions<'a>), Error> {
        let (mut functions, mut states, mut limits) =
            (Vec::new(), Vec::new(), Bounds::new(&[], &[]));
        let mode = for_constraints(options).mode;
        for block in blocks {
            let block = block.keep(start, options)?;
            let count = block.function.count();
            check::length(
                "the constraints' lower limit",
                count,
                block.limits.lower.len(),
            )?;
            check::length(
                "the constraints' upper limit",
                count,
                block.limits.upper.len(),
            )?;
            limits.lower.extend(block.limits.lower);
            limits.upper.extend(block.limits.upper);
            let meter = Meter::start(Limits::default(), 1.0);
            let mut state = ResidualState::new(count, Loss::Squared, meter, bounds.cloned(), mode)?;
            state.has_normal_equations = false;
            states.push(state);
            functions.push(block.function);
        }
        limits.check_entries([
            "the constraints' lower limit",
            "the constraints' upper limit",
            "the limits of a constraint",
        ])?;
        let state = Self {
            bounds: bounds
                .cloned()
                .unwrap_or_else(|| Bounds::unlimited(start.len())),
            own: (start.len(), limits.lower.len()),
            limits,
            lifts: Vec::from_iter((0..=states.len()).map(|_| None)),
            blocks: states,
            matrices: Default::default(),
        };
        Ok((state, functions))
    }
}
