use talweg_ad::Error;
use talweg_linalg::vector::{norm_max, scaled};
use talweg_linesearch::LineSearch;

use super::{DescentStepper, Direction, Length, Search};
use crate::hessian::Need;
use crate::{Context, Method, Point, Stepper};

/// Damped Newton: d = −(∇²f + μW)⁻¹∇f, followed by a line search.
///
/// μ is zero wherever the Hessian is positive definite, and otherwise the least power of four that
/// makes it so; W holds the Hessian's diagonal magnitudes, so that units do not matter.
///
/// An iteration costs one Hessian and a Cholesky factorisation, dense or sparse as the problem
/// allows, and convergence is quadratic. Choose it for convex problems; on others
/// [`TrustRegion`](crate::TrustRegion) is safer.
#[derive(Clone, Debug, Default)]
pub struct Newton {
    search: Search,
}

impl Newton {
    /// The safeguarded method.
    pub fn new() -> Self {
        Self::default()
    }

    /// Uses this step rule in place of [`MoreThuente`](talweg_linesearch::MoreThuente).
    #[must_use]
    pub fn line_search(mut self, search: impl LineSearch + 'static) -> Self {
        self.search = Search::new(search);
        self
    }
}

impl Method for Newton {
    fn name(&self) -> &str {
        "Newton"
    }

    fn start(&self, context: &mut Context<'_>, start: &[f64]) -> Result<Box<dyn Stepper>, Error> {
        context
            .hessian
            .prepare(context.function, start, Need::Matrix)?;
        let rule = Shifted {
            name: [context.hessian.form(), self.name()].concat(),
            weights: vec![0.0; start.len()],
            last_shift: 0.0,
        };
        DescentStepper::boxed(rule, &self.search, start.len())
    }
}

struct Shifted {
    name: String,
    weights: Vec<f64>,
    last_shift: f64,
}

impl Shifted {
    /// Factorises with the least shift that serves, and tells whether any did.
    fn factor(&mut self, context: &mut Context<'_>, point: &Point) -> Result<bool, Error> {
        let hessian = &mut *context.hessian;
        if hessian.factor(0.0, &[])? {
            return Ok(true);
        }
        let stiffest = norm_max(&hessian.scaling);
        for (i, weight) in self.weights.iter_mut().enumerate() {
            // A variable without curvature is given the one that would move it by its magnitude.
            let linear = point.gradient[i].abs() / context.scales.unit(i, point.x[i]);
            let choices = [hessian.scaling[i], linear, stiffest];
            *weight = choices
                .into_iter()
                .find(|weight| weight.is_normal())
                .unwrap_or(1.0);
        }
        let mut shift = (self.last_shift / 64.0).max(1e-8);
        while shift < 1e12 {
            if hessian.factor(shift, &self.weights)? {
                self.last_shift = shift;
                return Ok(true);
            }
            shift *= 4.0;
        }
        Ok(false)
    }
}

impl Direction for Shifted {
    fn name(&self) -> &str {
        &self.name
    }

    fn direction(
        &mut self,
        context: &mut Context<'_>,
        point: &Point,
        direction: &mut [f64],
    ) -> Result<Length, Error> {
        context
            .hessian
            .update(context.function, &point.x, Need::Matrix)?;
        scaled(direction, -1.0, &point.gradient);
        if !self.factor(context, point)? {
            return Ok(Length::Arbitrary);
        }
        context.hessian.solve(direction);
        Ok(Length::Natural)
    }

    fn reset(&mut self) -> bool {
        self.last_shift = 0.0;
        false
    }
}
