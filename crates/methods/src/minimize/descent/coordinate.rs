use talweg_ad::{Differentiable, Error};
use talweg_linesearch::{Brent, Exact, Line, SearchStart};

use super::block::{Sweep, sweep_rng};
use super::{Search, line_search_method};
use crate::problem::Point;
use crate::run::{Method, Step, Stepper};
use crate::subproblem::Context;

/// Coordinate descent: a search along one axis at a time, in either direction. One iteration is one
/// sweep.
///
/// Iterations use no derivatives, unless the order is Gauss–Southwell or the step rule reads slopes;
/// the direction along axis i is then −∂f/∂xᵢ. The default stopping rule still uses derivatives in
/// its final check.
///
/// A sweep costs about n searches, and convergence is linear. Choose it when the variables are
/// weakly coupled. At a kink that lies across the axes it can stall short of the minimum.
#[derive(Clone, Debug)]
pub struct CoordinateDescent {
    order: Order,
    search: Search,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Order {
    Cyclic,
    DoubleSweep,
    GaussSouthwell,
    Random(u64),
}

impl CoordinateDescent {
    fn with(order: Order) -> Self {
        Self {
            order,
            search: Search::new(Exact::using(Brent::new())),
        }
    }

    /// Takes the axes 1, 2, …, n.
    pub fn cyclic() -> Self {
        Self::with(Order::Cyclic)
    }

    /// Takes the axes 1, 2, …, n, n − 1, …, 1, as Aitken does.
    pub fn double_sweep() -> Self {
        Self::with(Order::DoubleSweep)
    }

    /// Takes the axis with the steepest slope, n times.
    pub fn gauss_southwell() -> Self {
        Self::with(Order::GaussSouthwell)
    }

    /// Takes the axes in a new random order in each sweep.
    pub fn random(seed: u64) -> Self {
        Self::with(Order::Random(seed))
    }

    line_search_method!("an [`Exact`] search by [`Brent`]'s method");
}

impl Method for CoordinateDescent {
    fn name(&self) -> &str {
        match self.order {
            Order::Cyclic => "cyclic coordinate descent",
            Order::DoubleSweep => "double-sweep coordinate descent",
            Order::GaussSouthwell => "Gauss–Southwell coordinate descent",
            Order::Random(_) => "random coordinate descent",
        }
    }

    fn start(&self, _: &mut Context<'_>, start: &[f64]) -> Result<Box<dyn Stepper>, Error> {
        let n = start.len();
        Ok(Box::new(Sweeper {
            settings: self.clone(),
            sweep: Sweep::new(&self.search, n)?,
            axes: Vec::with_capacity(2 * n),
            last_moves: vec![0.0; n],
        }))
    }

    fn uses_gradient(&self) -> bool {
        self.order == Order::GaussSouthwell || self.search.get().needs_slope()
    }
}

struct Sweeper {
    settings: CoordinateDescent,
    sweep: Sweep,
    axes: Vec<usize>,
    /// How far each variable last moved, which is where its next search by values begins.
    last_moves: Vec<f64>,
}

impl Sweeper {
    fn list_axes(&mut self, n: usize, iteration: usize) {
        self.axes.clear();
        self.axes.extend(0..n);
        match self.settings.order {
            Order::DoubleSweep => self.axes.extend((0..n - 1).rev()),
            Order::Random(seed) => sweep_rng(seed, iteration).shuffle(&mut self.axes),
            Order::Cyclic | Order::GaussSouthwell => {}
        }
    }

    fn search_by_values(
        &mut self,
        context: &mut Context<'_>,
        point: &mut Point,
        i: usize,
    ) -> Result<(), Error> {
        let origin = point.x[i];
        let mut start = SearchStart::new(point.value, f64::NAN);
        start.iteration = context.iteration;
        start.min_step = 0.5 * f64::EPSILON * origin.abs();
        start.suggested_step = match self.last_moves[i] {
            0.0 => 0.1 * context.scales.unit(i, origin),
            last => last,
        };
        let mut axis = Axis {
            function: context.function,
            x: &mut point.x,
            index: i,
            origin,
        };
        let step = self
            .settings
            .search
            .get()
            .search(&mut axis, &start)?
            .step()
            .unwrap_or(0.0);
        let value = if step == 0.0 {
            f64::NAN
        } else {
            axis.value(step)?
        };
        if value.is_finite() && value < point.value {
            (point.value, self.last_moves[i]) = (value, step.abs());
        } else {
            (point.x[i], self.last_moves[i]) = (origin, 0.0);
        }
        Ok(())
    }
}

impl Stepper for Sweeper {
    fn describe(&self) -> String {
        [
            self.settings.name(),
            ", ",
            self.settings.search.get().name(),
        ]
        .concat()
    }

    fn step(
        &mut self,
        context: &mut Context<'_>,
        current: &Point,
        next: &mut Point,
    ) -> Result<Step, Error> {
        self.list_axes(current.x.len(), context.iteration);
        next.clone_from(current);
        for k in 0..self.axes.len() {
            let mut axis = self.axes[k];
            if !self.settings.uses_gradient() {
                self.search_by_values(context, next, axis)?;
                continue;
            }
            if self.settings.order == Order::GaussSouthwell {
                let slope = |i: usize| next.gradient[i].abs();
                axis = (0..next.x.len())
                    .fold(0, |best, i| if slope(i) > slope(best) { i } else { best });
            }
            if self.sweep.descend(context, next, &[axis])? == Step::LeftDomain {
                return Ok(Step::LeftDomain);
            }
        }
        Ok(Step::moved_if(next.x != current.x))
    }

    fn reset(&mut self) {
        self.sweep.reset();
        self.last_moves.fill(0.0);
    }
}

/// The values of the function along one axis.
struct Axis<'a> {
    function: &'a mut dyn Differentiable,
    x: &'a mut [f64],
    index: usize,
    origin: f64,
}

fn no_slopes() -> Error {
    Error::incompatible(
        "the line search",
        "it asked for a slope, although its `needs_slope` is false",
    )
}

impl Line for Axis<'_> {
    fn value(&mut self, step: f64) -> Result<f64, Error> {
        self.x[self.index] = self.origin + step;
        self.function.value(self.x)
    }

    fn slope(&mut self, _: f64) -> Result<(f64, f64), Error> {
        Err(no_slopes())
    }

    fn curvature(&mut self, _: f64) -> Result<(f64, f64, f64), Error> {
        Err(no_slopes())
    }
}
