use nalgebra::DMatrix;

use crate::check::{self, all_finite};
use crate::differences::Estimator;
use crate::differentiable::Inspect;
use crate::forward::passes;
use crate::sweeps::Sweeps;
use crate::tape::Tape;
use crate::trace::explain_non_finite;
use crate::traced::{Traced, strong_dot};
use crate::{BlackBox, Differentiable, Error, Mode, ModeChoice, Objective, Options, SparseMatrix};

/// Up to this many variables, hyper-dual passes are the fastest way to a Hessian.
const HYPER_DUAL_VARIABLES: usize = 3;

/// The exact derivatives of an [`Objective`], through the methods of [`Differentiable`].
///
/// It picks the [`Mode`] and owns the buffers, so that calls allocate nothing once it is warm.
///
/// ```
/// # use talweg_ad::{Derivatives, Differentiable, objective};
/// let mut derivatives = Derivatives::new(objective!(|x| x[0] * x[1].exp()), &[2.0, 0.0])?;
/// let mut gradient = [0.0; 2];
/// let value = derivatives.gradient(&[3.0, 0.0], &mut gradient)?;
/// assert_eq!((value, gradient), (3.0, [1.0, 3.0]));
/// # Ok::<(), talweg_ad::Error>(())
/// ```
pub struct Derivatives<O> {
    objective: O,
    variables: usize,
    choice: ModeChoice,
    /// Made when first needed, so that a small problem allocates nothing.
    buffers: Option<Box<Buffers>>,
}

#[derive(Default)]
struct Buffers {
    tape: Tape,
    traced: Traced,
    estimator: Estimator,
}

fn choose_mode(variables: usize, forced: Option<Mode>) -> Result<ModeChoice, Error> {
    let (mode, reason) = match forced {
        Some(Mode::Supplied) => {
            return Err(Error::incompatible(
                "`Mode::Supplied`",
                "an `Objective` has no hand-written derivatives; implement `Differentiable`",
            ));
        }
        Some(mode) => (mode, "as requested"),
        None if variables <= passes::WIDEST => (Mode::Forward, "few variables"),
        None => (Mode::Tape, "many variables"),
    };
    Ok(ModeChoice { mode, reason })
}

impl<O: Objective> Derivatives<O> {
    /// Prepares to differentiate `objective` at points of the same length as `start`.
    pub fn new(objective: O, start: &[f64]) -> Result<Self, Error> {
        Self::deferred(objective, start, Options::default())
    }

    /// Like [`new`](Self::new), but with gradients computed in `mode`.
    pub fn with_mode(objective: O, start: &[f64], mode: Mode) -> Result<Self, Error> {
        let options = Options {
            mode: Some(mode),
            ..Options::default()
        };
        Self::deferred(objective, start, options)
    }

    /// Checks the input, but neither evaluates nor allocates.
    #[inline]
    pub(crate) fn deferred(objective: O, start: &[f64], options: Options) -> Result<Self, Error> {
        check::start(start, objective.dimension())?;
        Ok(Self {
            objective,
            variables: start.len(),
            choice: choose_mode(start.len(), options.mode)?,
            buffers: None,
        })
    }

    #[inline]
    fn check(&self, x: &[f64], others: &[(&'static str, usize)]) -> Result<(), Error> {
        check::length("the point", self.variables, x.len())?;
        others
            .iter()
            .try_for_each(|&(what, length)| check::length(what, self.variables, length))
    }

    /// The sweeps over the trace at `x`. In forward mode, `None` stands for an objective that
    /// cannot be traced because it does arithmetic on other threads.
    #[inline(never)]
    fn sweeps(&mut self, x: &[f64]) -> Result<Option<&mut Sweeps>, Error> {
        let traced = &mut self.buffers.get_or_insert_default().traced;
        match traced.sweeps(&|x| self.objective.eval(x), x) {
            Err(Error::ForeignScalar) if self.choice.mode == Mode::Forward => Ok(None),
            result => result.map(Some),
        }
    }

    /// Computes the gradient again, with zero times infinity taken as zero.
    #[cold]
    fn settle_gradient(&mut self, x: &[f64], gradient: &mut [f64]) -> Result<(), Error> {
        if let Some(sweeps) = self.sweeps(x)? {
            gradient.copy_from_slice(sweeps.gradient());
        }
        Ok(())
    }

    #[inline(never)]
    fn tape_gradient(&mut self, x: &[f64], gradient: &mut [f64]) -> Result<f64, Error> {
        let tape = &mut self.buffers.get_or_insert_default().tape;
        tape.gradient(&|x| self.objective.eval(x), x, gradient)
    }

    fn estimates(&self) -> bool {
        self.choice.mode == Mode::FiniteDifferences
    }

    /// Runs `estimate` on the objective's plain values.
    #[cold]
    fn estimate<T>(
        &mut self,
        estimate: impl FnOnce(&mut Estimator, &mut dyn Differentiable) -> T,
    ) -> T {
        let estimator = &mut self.buffers.get_or_insert_default().estimator;
        let values: &dyn Fn(&[f64]) -> f64 = &|x| self.objective.eval(x);
        estimate(estimator, &mut BlackBox(values))
    }
}

impl<O: Objective> Differentiable for Derivatives<O> {
    #[inline]
    fn value(&mut self, x: &[f64]) -> Result<f64, Error> {
        self.check(x, &[])?;
        Ok(self.objective.eval(x))
    }

    #[inline]
    fn gradient(&mut self, x: &[f64], gradient: &mut [f64]) -> Result<f64, Error> {
        self.check(x, &[("the gradient", gradient.len())])?;
        let value = match self.choice.mode {
            Mode::Forward => passes::gradient(&self.objective, x, gradient)?,
            Mode::FiniteDifferences => {
                return self.estimate(|estimator, f| estimator.gradient(f, x, gradient));
            }
            _ => self.tape_gradient(x, gradient)?,
        };
        if !all_finite(gradient) && value.is_finite() {
            self.settle_gradient(x, gradient)?;
        }
        Ok(value)
    }

    fn hessian(&mut self, x: &[f64], hessian: &mut DMatrix<f64>) -> Result<(), Error> {
        self.check(x, &[])?;
        check::square("the Hessian", self.variables, hessian)?;
        if self.estimates() {
            return self.estimate(|estimator, f| estimator.hessian(f, x, hessian));
        }
        if self.choice.mode == Mode::Forward && self.variables <= HYPER_DUAL_VARIABLES {
            let value = passes::hessian(&self.objective, x, hessian)?;
            if all_finite(hessian.as_slice()) || !value.is_finite() {
                return Ok(());
            }
        }
        match self.sweeps(x)? {
            Some(sweeps) => sweeps.hessian(hessian),
            None => passes::hessian(&self.objective, x, hessian).map(drop),
        }
    }

    fn hessian_vector(&mut self, x: &[f64], v: &[f64], product: &mut [f64]) -> Result<(), Error> {
        self.check(
            x,
            &[("the vector", v.len()), ("the product", product.len())],
        )?;
        if self.estimates() {
            return self.estimate(|estimator, f| estimator.hessian_vector(f, x, v, product));
        }
        match self.sweeps(x)? {
            Some(sweeps) => product.copy_from_slice(sweeps.hessian_vector(v)?),
            None => passes::hessian_vector(&self.objective, x, v, product)?,
        }
        Ok(())
    }

    fn sparse_hessian(&mut self, x: &[f64], hessian: &mut SparseMatrix) -> Result<bool, Error> {
        self.check(x, &[])?;
        if self.estimates() || self.buffers.get_or_insert_default().traced.is_too_dense() {
            return Ok(false);
        }
        Ok(self
            .sweeps(x)?
            .is_some_and(|sweeps| sweeps.sparse_hessian(hessian)))
    }

    fn slope(&mut self, x: &[f64], direction: &[f64]) -> Result<(f64, f64), Error> {
        self.check(x, &[("the direction", direction.len())])?;
        if self.estimates() {
            return self.estimate(|estimator, f| estimator.slope(f, x, direction));
        }
        let (value, mut slope) = passes::slope(&self.objective, x, direction)?;
        if value.is_finite()
            && !slope.is_finite()
            && let Some(sweeps) = self.sweeps(x)?
        {
            slope = strong_dot(sweeps.gradient(), direction);
        }
        Ok((value, slope))
    }

    fn curvature(&mut self, x: &[f64], direction: &[f64]) -> Result<(f64, f64, f64), Error> {
        self.check(x, &[("the direction", direction.len())])?;
        if self.estimates() {
            return self.estimate(|estimator, f| estimator.curvature(f, x, direction));
        }
        let (value, mut slope, mut curvature) =
            passes::mixed_derivative(&self.objective, x, |i| [direction[i]; 2])?;
        if value.is_finite()
            && !all_finite(&[slope, curvature])
            && let Some(sweeps) = self.sweeps(x)?
        {
            slope = strong_dot(sweeps.gradient(), direction);
            curvature = strong_dot(sweeps.hessian_vector(direction)?, direction);
        }
        Ok((value, slope, curvature))
    }

    fn dimension(&self) -> Option<usize> {
        Some(self.variables)
    }

    fn mode(&self) -> ModeChoice {
        self.choice
    }

    fn inspect(&mut self) -> Option<&mut dyn Inspect> {
        Some(self)
    }
}

impl<O: Objective> Inspect for Derivatives<O> {
    fn plain_value(&mut self, _: &[f64]) -> Option<f64> {
        None
    }

    fn is_smooth_at(&mut self, x: &[f64]) -> bool {
        let traced = &mut self.buffers.get_or_insert_default().traced;
        // Without a trace, as for a black box, no kink is known.
        traced
            .is_smooth_at(&|x| self.objective.eval(x), x)
            .unwrap_or(true)
    }

    fn explain_non_finite(&mut self, x: &[f64]) -> Option<String> {
        let traced = &mut self.buffers.get_or_insert_default().traced;
        explain_non_finite(traced.graph(&|x| self.objective.eval(x), x).ok()?)
    }
}

impl<O> std::fmt::Debug for Derivatives<O> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Derivatives")
            .field("variables", &self.variables)
            .field("mode", &self.choice)
            .finish_non_exhaustive()
    }
}
