use nalgebra::DMatrix;
use talweg_ad::Error;
use talweg_ad::internal::check;
use talweg_linalg::Cholesky;
use talweg_linalg::symmetric::multiply;
use talweg_linalg::vector::{norm_max, norm2, scale, scaled};

use super::{DescentStepper, Direction, Length, Search, line_search_method};
use crate::problem::Point;
use crate::run::{Method, Stepper};
use crate::subproblem::{Context, Need};

/// Steepest descent, d = −∇f, or the scaled gradient method, d = −D·∇f.
///
/// It costs O(n) an iteration and converges linearly, at a rate set by the condition number of
/// D·∇²f. Choose it for teaching and as a baseline; [`Lbfgs`](crate::Lbfgs) is nearly always faster.
#[derive(Clone, Debug, Default)]
pub struct GradientDescent {
    rule: Steepest,
    search: Search,
}

impl GradientDescent {
    /// The plain method.
    pub fn new() -> Self {
        Self::default()
    }

    /// Scales every direction to length 1, so that the step is the distance moved.
    #[must_use]
    pub fn normalised(mut self) -> Self {
        self.rule.is_normalised = true;
        self
    }

    /// Takes D to be the diagonal matrix with these positive entries.
    #[must_use]
    pub fn scaled_by_diagonal(mut self, diagonal: &[f64]) -> Self {
        self.rule.scaling = Scaling::Diagonal(diagonal.to_vec());
        self
    }

    /// Takes D to be this symmetric positive definite matrix, at O(n²) an iteration.
    #[must_use]
    pub fn scaled_by_matrix(mut self, matrix: DMatrix<f64>) -> Self {
        self.rule.scaling = Scaling::Matrix(matrix);
        self
    }

    /// Takes Dᵢᵢ = 1/|∂²f/∂xᵢ²| at each iterate, at the cost of a Hessian. An entry of zero is
    /// replaced by the largest.
    #[must_use]
    pub fn scaled_by_hessian_diagonal(mut self) -> Self {
        self.rule.scaling = Scaling::HessianDiagonal;
        self
    }

    line_search_method!();
}

impl Method for GradientDescent {
    fn name(&self) -> &str {
        self.rule.name()
    }

    fn start(&self, context: &mut Context<'_>, start: &[f64]) -> Result<Box<dyn Stepper>, Error> {
        match &self.rule.scaling {
            Scaling::Identity => {}
            Scaling::Diagonal(diagonal) => {
                check::length("scaled_by_diagonal", start.len(), diagonal.len())?;
                let allowed = |entry: f64| entry > 0.0 && entry.is_finite();
                check::entries(
                    "scaled_by_diagonal",
                    diagonal,
                    "positive and finite",
                    allowed,
                )?;
            }
            Scaling::Matrix(matrix) => {
                check_positive_definite("scaled_by_matrix", matrix, start.len())?
            }
            Scaling::HessianDiagonal => {
                context
                    .hessian
                    .prepare(context.function, start, Need::Matrix)?
            }
        }
        DescentStepper::boxed(self.rule.clone(), &self.search, start.len())
    }
}

/// Refuses a setting unless it is an n × n symmetric positive definite matrix.
pub(super) fn check_positive_definite(
    setting: &'static str,
    matrix: &DMatrix<f64>,
    n: usize,
) -> Result<(), Error> {
    let (rows, columns) = matrix.shape();
    if (rows, columns) != (n, n) {
        let (found, needed) = (format_args!("{rows} × {columns}"), format!("{n} × {n}"));
        return Err(Error::invalid_setting(setting, found, needed));
    }
    check::entries(setting, matrix.as_slice(), "finite", f64::is_finite)?;
    let refuse = |fault: std::fmt::Arguments<'_>| {
        Err(Error::invalid_setting(
            setting,
            fault,
            "symmetric and positive definite",
        ))
    };
    for (i, j) in (0..n).flat_map(|i| (0..i).map(move |j| (i, j))) {
        let size = matrix[(i, i)].abs().sqrt() * matrix[(j, j)].abs().sqrt();
        if (matrix[(i, j)] - matrix[(j, i)]).abs() > 1e-8 * size {
            return refuse(format_args!(
                "{} at ({i}, {j}) and {} at ({j}, {i})",
                matrix[(i, j)],
                matrix[(j, i)]
            ));
        }
    }
    Cholesky::new(n)
        .factor(matrix)
        .or_else(|_| refuse(format_args!("a matrix with an eigenvalue of zero or less")))
}

#[derive(Clone, Debug, Default)]
enum Scaling {
    #[default]
    Identity,
    Diagonal(Vec<f64>),
    Matrix(DMatrix<f64>),
    HessianDiagonal,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Steepest {
    scaling: Scaling,
    is_normalised: bool,
}

impl Direction for Steepest {
    fn name(&self) -> &str {
        match self.scaling {
            Scaling::Identity if self.is_normalised => "normalised gradient descent",
            Scaling::Identity => "gradient descent",
            _ => "scaled gradient descent",
        }
    }

    fn direction(
        &mut self,
        context: &mut Context<'_>,
        point: &Point,
        direction: &mut [f64],
    ) -> Result<Length, Error> {
        scaled(direction, -1.0, &point.gradient);
        match &self.scaling {
            Scaling::Identity => {}
            Scaling::Diagonal(diagonal) => direction
                .iter_mut()
                .zip(diagonal)
                .for_each(|(d, entry)| *d *= entry),
            Scaling::Matrix(matrix) => {
                multiply(direction, matrix, &point.gradient);
                scale(direction, -1.0);
            }
            Scaling::HessianDiagonal => {
                context
                    .hessian
                    .update(context.function, &point.x, Need::Matrix)?;
                let diagonal = &context.hessian.diagonal;
                let largest = norm_max(diagonal);
                for (d, entry) in direction.iter_mut().zip(diagonal) {
                    *d /= [entry.abs(), largest]
                        .into_iter()
                        .find(|c| c.is_normal())
                        .unwrap_or(1.0);
                }
            }
        }
        if self.is_normalised {
            let length = norm2(direction).max(f64::MIN_POSITIVE);
            direction.iter_mut().for_each(|d| *d /= length);
        }
        let is_newton_like =
            matches!(self.scaling, Scaling::HessianDiagonal) && !self.is_normalised;
        Ok(if is_newton_like {
            Length::Natural
        } else {
            Length::Arbitrary
        })
    }
}
