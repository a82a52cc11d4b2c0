use nalgebra::DMatrix;
use talweg_ad::Error;
use talweg_ad::internal::{check, ensure_fits};
use talweg_linalg::least_squares::PivotedQr;
use talweg_linalg::vector::{axpy, dot, norm2, scale, scaled};
use talweg_linesearch::Exact;

use super::{DescentStepper, Direction, Length, Search, line_search_method};
use crate::problem::Point;
use crate::run::{Method, Stepper};
use crate::subproblem::Context;

const NAME: &str = "conjugate directions";

/// Searches along a basis u₁, …, uₙ made conjugate by Gram–Schmidt:
/// dₖ = uₖ − Σⱼ (uₖᵀQdⱼ/dⱼᵀQdⱼ)·dⱼ over the earlier directions, for the Hessian Q.
///
/// On a strictly convex quadratic with exact searches it ends within n iterations. On other
/// functions it begins the basis again after every n. A direction with no slope is passed over.
///
/// An iteration costs O(n²) and a Hessian-vector product. Choose it to follow a textbook;
/// [`LinearCg`](crate::LinearCg) does the same work in O(n).
#[derive(Clone, Debug)]
pub struct ConjugateDirections {
    basis: Option<DMatrix<f64>>,
    search: Search,
}

impl Default for ConjugateDirections {
    fn default() -> Self {
        Self {
            basis: None,
            search: Search::new(Exact::new()),
        }
    }
}

impl ConjugateDirections {
    /// The method on the coordinate axes.
    pub fn new() -> Self {
        Self::default()
    }

    /// Uses the columns of this nonsingular matrix in place of the axes.
    #[must_use]
    pub fn basis(mut self, columns: DMatrix<f64>) -> Self {
        self.basis = Some(columns);
        self
    }

    line_search_method!("[`Exact`]");
}

impl Method for ConjugateDirections {
    fn name(&self) -> &str {
        NAME
    }

    fn start(&self, _: &mut Context<'_>, start: &[f64]) -> Result<Box<dyn Stepper>, Error> {
        let n = start.len();
        let advice = "use `LinearCg` or `ConjugateGradient`, which store no matrix";
        ensure_fits("the conjugate directions", n, n.saturating_mul(3), advice)?;
        if let Some(basis) = &self.basis {
            check_basis(basis, n)?;
        }
        let rule = GramSchmidt {
            basis: self
                .basis
                .clone()
                .unwrap_or_else(|| DMatrix::identity(n, n)),
            directions: vec![0.0; n * n],
            duals: vec![0.0; n * n],
            done: 0,
        };
        DescentStepper::boxed(rule, &self.search, n)
    }
}

fn check_basis(basis: &DMatrix<f64>, n: usize) -> Result<(), Error> {
    check::square("basis", n, basis)?;
    check::entries("basis", basis.as_slice(), "finite", f64::is_finite)?;
    let mut qr = PivotedQr::default();
    qr.factor(n, n, PivotedQr::rank_tolerance(n, n), |unit_columns| {
        for (unit, column) in unit_columns
            .chunks_exact_mut(n)
            .zip(basis.as_slice().chunks_exact(n))
        {
            scaled(unit, norm2(column).max(f64::MIN_POSITIVE).recip(), column);
        }
    });
    check::setting(
        "basis",
        format_args!("of rank {}", qr.rank()),
        qr.rank() == n,
        "of full rank",
    )
}

struct GramSchmidt {
    basis: DMatrix<f64>,
    directions: Vec<f64>,
    /// Qd/dᵀQd for each direction d, or zero where the curvature is not positive.
    duals: Vec<f64>,
    done: usize,
}

impl GramSchmidt {
    /// Writes the next conjugate direction, and stores it.
    fn conjugate(
        &mut self,
        context: &mut Context<'_>,
        x: &[f64],
        direction: &mut [f64],
    ) -> Result<(), Error> {
        let (n, k) = (x.len(), self.done);
        direction.copy_from_slice(&self.basis.as_slice()[k * n..][..n]);
        for (earlier, dual) in self
            .directions
            .chunks_exact(n)
            .zip(self.duals.chunks_exact(n))
            .take(k)
        {
            let share = dot(direction, dual);
            axpy(direction, -share, earlier);
        }
        self.directions[k * n..][..n].copy_from_slice(direction);
        let dual = &mut self.duals[k * n..][..n];
        context.function.hessian_vector(x, direction, dual)?;
        match dot(direction, dual) {
            curvature if curvature > 0.0 && curvature.is_normal() => scale(dual, curvature.recip()),
            _ => dual.fill(0.0),
        }
        Ok(())
    }
}

impl Direction for GramSchmidt {
    fn name(&self) -> &str {
        NAME
    }

    fn direction(
        &mut self,
        context: &mut Context<'_>,
        point: &Point,
        direction: &mut [f64],
    ) -> Result<Length, Error> {
        let n = direction.len();
        for _ in 0..n {
            self.conjugate(context, &point.x, direction)?;
            let slope = dot(direction, &point.gradient);
            let size = norm2(direction);
            // The gradient's projection onto the line, so that a step means what it does for −∇f.
            scale(direction, -slope / size / size);
            if slope.abs() > 1e-8 * size * norm2(&point.gradient) {
                break;
            }
            self.done = (self.done + 1) % n;
        }
        Ok(Length::Arbitrary)
    }

    fn update(&mut self, _: &Point, to: &Point) {
        self.done = (self.done + 1) % to.x.len();
    }

    fn reset(&mut self) -> bool {
        std::mem::take(&mut self.done) > 0
    }

    fn curvature(&self) -> f64 {
        0.1
    }
}
