use talweg_ad::Error;
use talweg_linalg::vector::{norm_max, scaled};

use super::{DescentStepper, Direction, Length, Search, line_search_method};
use crate::problem::Point;
use crate::run::{Method, Stepper};
use crate::subproblem::{Context, Indefinite, Need};

/// Newton's method: d = −(∇²f)⁻¹∇f. The variants differ where the Hessian is not positive definite.
///
/// | variant | direction there | step |
/// |---|---|---|
/// | [`new`](Self::new) | modified: −(∇²f + μW)⁻¹∇f | line search |
/// | [`hybrid`](Self::hybrid) | −∇f | line search |
/// | [`pure`](Self::pure) | Newton's, uphill or not | 1, or a line search if one is set |
///
/// μ is the least power of four that makes the matrix positive definite, and the diagonal W holds
/// the Hessian's own magnitudes, so that units do not matter.
///
/// An iteration costs one Hessian and a factorisation, dense or sparse as the problem allows, and
/// convergence is quadratic. Choose it for convex problems; on others
/// [`TrustRegion`](crate::TrustRegion) is safer.
#[derive(Clone, Debug, Default)]
pub struct Newton {
    remedy: Remedy,
    search: Search,
}

/// What is done about a Hessian that is not positive definite.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) enum Remedy {
    #[default]
    Modify,
    Gradient,
    /// Nothing but to add this multiple of the identity, always.
    Shift(f64),
}

impl Newton {
    /// Damped Newton, with the Hessian modified where it must be.
    pub fn new() -> Self {
        Self::default()
    }

    /// Takes a gradient step wherever Cholesky's factorisation fails.
    pub fn hybrid() -> Self {
        Self {
            remedy: Remedy::Gradient,
            search: Search::default(),
        }
    }

    /// Takes the full step for any nonsingular Hessian. It has no safeguard: it may diverge, leave
    /// the domain or head for a saddle, and the status then says so.
    pub fn pure() -> Self {
        Self {
            remedy: Remedy::Shift(0.0),
            search: Search::full_step(),
        }
    }

    line_search_method!(
        "[`MoreThuente`](talweg_linesearch::MoreThuente), or of the pure method's full step"
    );
}

impl Method for Newton {
    fn name(&self) -> &str {
        match self.remedy {
            Remedy::Modify => "Newton",
            Remedy::Gradient => "hybrid Newton",
            Remedy::Shift(_) if self.search.get().is_monotone() => "unmodified Newton",
            Remedy::Shift(_) => "pure Newton",
        }
    }

    fn start(&self, context: &mut Context<'_>, start: &[f64]) -> Result<Box<dyn Stepper>, Error> {
        newton_stepper(self.remedy, self.name(), &self.search, context, start)
    }
}

pub(crate) fn newton_stepper(
    remedy: Remedy,
    name: &str,
    search: &Search,
    context: &mut Context<'_>,
    start: &[f64],
) -> Result<Box<dyn Stepper>, Error> {
    context
        .hessian
        .prepare(context.function, start, Need::Matrix)?;
    let rule = NewtonRule {
        name: [context.hessian.form(), name].concat(),
        remedy,
        weights: vec![0.0; start.len()],
        last_shift: 0.0,
        indefinite: Indefinite::default(),
    };
    DescentStepper::boxed(rule, search, start.len())
}

struct NewtonRule {
    name: String,
    remedy: Remedy,
    weights: Vec<f64>,
    last_shift: f64,
    indefinite: Indefinite,
}

impl NewtonRule {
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

impl Direction for NewtonRule {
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
        let is_factored = match self.remedy {
            Remedy::Modify => self.factor(context, point)?,
            Remedy::Gradient => context.hessian.factor(0.0, &[])?,
            Remedy::Shift(shift) => {
                if !self.indefinite.solve(context.hessian, shift, direction)? {
                    direction.fill(0.0);
                }
                return Ok(Length::Natural);
            }
        };
        if !is_factored {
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
