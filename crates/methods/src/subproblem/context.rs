//! What a run lends to its method and to the optimality check.

use std::fmt;

use talweg_ad::internal::Graph;
use talweg_ad::{Differentiable, Error, Mode};

use super::{ActiveSet, GaussNewtonModel, Hessian, ResidualHessian, SquareSolver};
use crate::problem::{
    BlockFunctions, Bounds, Functions, Point, Problem, Program, ProgramState, ResidualProblem,
    Scales,
};

/// The local models. The method and the check share them, so that neither repeats the other's work.
#[derive(Default)]
pub(crate) struct Models {
    pub hessian: Hessian,
    pub gauss_newton: GaussNewtonModel,
    pub square: SquareSolver,
}

impl Models {
    #[inline]
    pub fn lend<'a>(
        &'a mut self,
        function: &'a mut dyn Problem,
        bounds: Option<&'a Bounds>,
        scales: &'a Scales,
        iteration: usize,
    ) -> Context<'a> {
        Context {
            function,
            bounds,
            scales,
            hessian: &mut self.hessian,
            gauss_newton: &mut self.gauss_newton,
            square: &mut self.square,
            constrained: None,
            traces: None,
            iteration,
        }
    }
}

/// The constraints of a run, and their local model.
pub(crate) struct Constrained<F: ?Sized> {
    state: ProgramState,
    model: ActiveSet,
    functions: F,
}

impl<'a> Constrained<Functions<'a>> {
    pub fn new(
        state: ProgramState,
        functions: Functions<'a>,
    ) -> Box<Constrained<dyn BlockFunctions + 'a>> {
        Box::new(Self {
            state,
            model: ActiveSet::default(),
            functions,
        })
    }
}

impl Constrained<dyn BlockFunctions + '_> {
    pub fn lend<'a>(
        &'a mut self,
        objective: &'a mut dyn Problem,
    ) -> (Program<'a>, &'a mut ActiveSet) {
        let program = Program {
            objective,
            functions: &mut self.functions,
            state: &mut self.state,
        };
        (program, &mut self.model)
    }
}

/// Which of some facts a trace shows.
pub(crate) type Question<'a> = dyn Fn(&Graph) -> Result<Vec<bool>, Error> + 'a;
/// Whether any part's trace at a point shows each fact, for a function that is spread over processes.
/// `None` if a part has no trace.
pub(crate) type Traces<'a> = dyn Fn(&[f64], &Question<'_>) -> Result<Option<Vec<bool>>, Error> + 'a;

/// What a method may use while it takes a step.
pub struct Context<'a> {
    pub(crate) function: &'a mut dyn Problem,
    pub(crate) bounds: Option<&'a Bounds>,
    pub(crate) scales: &'a Scales,
    pub(crate) hessian: &'a mut Hessian,
    pub(crate) gauss_newton: &'a mut GaussNewtonModel,
    pub(crate) square: &'a mut SquareSolver,
    pub(crate) constrained: Option<&'a mut Constrained<dyn BlockFunctions + 'a>>,
    pub(crate) traces: Option<&'a Traces<'a>>,
    pub(crate) iteration: usize,
}

impl fmt::Debug for Context<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Context")
            .field("iteration", &self.iteration)
            .finish_non_exhaustive()
    }
}

/// The residuals, which a method for them cannot do without.
pub(super) fn residuals_of(problem: &mut dyn Problem) -> Result<ResidualProblem<'_>, Error> {
    (problem.residuals())
        .ok_or_else(|| Error::incompatible("a method for residuals", "there are none"))
}

impl Context<'_> {
    /// The function to minimise. Calls are counted and budgeted, and derivatives that the user did
    /// not supply are estimated.
    pub fn function(&mut self) -> &mut dyn Differentiable {
        self.function
    }

    /// The lower and upper bounds, if any were set.
    pub fn bounds(&self) -> Option<(&[f64], &[f64])> {
        self.bounds
            .map(|bounds| (&bounds.lower[..], &bounds.upper[..]))
    }

    /// How many iterations are complete.
    pub fn iteration(&self) -> usize {
        self.iteration
    }

    /// The program and its model, if the run has constraints.
    pub(crate) fn program(&mut self) -> Option<(Program<'_>, &mut ActiveSet)> {
        Some(self.constrained.as_mut()?.lend(self.function))
    }

    /// Fills in `point` from its `x`, and tells whether it can be an iterate.
    pub(crate) fn evaluate(&mut self, point: &mut Point) -> Result<bool, Error> {
        if !talweg_ad::internal::check::all_finite(&point.x) {
            point.value = f64::NAN;
            return Ok(false);
        }
        let is_finite = point.evaluate(self.function)?;
        self.function.attach_residuals(point)?;
        Ok(is_finite || self.admits(point))
    }

    /// Moves the Gauss–Newton model to `point`.
    pub(crate) fn linearise(&mut self, point: &Point) -> Result<(), Error> {
        self.gauss_newton
            .move_to(&mut residuals_of(self.function)?, point)
    }

    /// Multiplies each residual by its factor from now on; with no factors, by 1.
    pub(crate) fn scale_rows(&mut self, factors: Vec<f64>) {
        if let Some(problem) = self.function.residuals() {
            problem.state.scale_rows(factors);
        }
        self.gauss_newton.x.clear();
        self.hessian.forget();
    }

    /// The Hessian at the Gauss–Newton model's point, with second derivatives weighted by `residuals`.
    pub(crate) fn residual_hessian<'a>(
        &'a mut self,
        residuals: &'a [f64],
        may_estimate: bool,
    ) -> Result<ResidualHessian<'a>, Error> {
        Ok(ResidualHessian {
            model: self.gauss_newton,
            problem: residuals_of(self.function)?,
            residuals,
            differences: may_estimate.then_some((self.scales, self.bounds)),
        })
    }

    /// Whether first derivatives are finite differences.
    pub(crate) fn is_estimated(&self) -> bool {
        self.function.mode().mode == Mode::FiniteDifferences
    }

    /// Whether a bound stops variable `i` of `point` from going downhill.
    pub(crate) fn binds(&self, i: usize, point: &Point) -> bool {
        (self.bounds).is_some_and(|bounds| bounds.binds(i, point.x[i], point.gradient[i]))
    }

    /// Whether the point's value and gradient are finite, apart from slopes that a bound stops.
    pub(crate) fn admits(&self, point: &mut Point) -> bool {
        if let Some(bounds) = self.bounds {
            bounds.limit_slopes(point);
        }
        point.is_finite()
    }

    /// Whether `x` is on a bound of variable `i`.
    pub(crate) fn is_on_bound(&self, i: usize, x: f64) -> bool {
        self.bounds.is_some_and(|bounds| bounds.touches(i, x))
    }

    /// `x`, held inside the bounds of variable `i`.
    #[inline]
    pub(crate) fn clamp(&self, i: usize, x: f64) -> f64 {
        self.bounds.map_or(x, |bounds| bounds.clamp(i, x))
    }

    /// The function's operations at `point`, if it has any to show.
    pub(crate) fn graph(&mut self, point: &Point) -> Result<Option<&Graph>, Error> {
        Ok(self
            .function
            .trace()?
            .and_then(|inside| inside.graph(&point.x)))
    }

    /// Puts a `question` to the function's trace at `point`, or to those of its parts, if there are any.
    pub(crate) fn ask_trace(
        &mut self,
        point: &Point,
        question: &Question<'_>,
    ) -> Result<Option<Vec<bool>>, Error> {
        match self.traces {
            Some(traces) => traces(&point.x, question),
            None => self.graph(point)?.map(question).transpose(),
        }
    }

    /// Sets `out` to the point of the box nearest to `x + step·direction`.
    #[inline(always)]
    pub(crate) fn displace(&self, out: &mut [f64], x: &[f64], step: f64, direction: &[f64]) {
        talweg_linalg::vector::add_scaled(out, x, step, direction);
        if let Some(bounds) = self.bounds {
            bounds.project(out);
        }
    }
}
