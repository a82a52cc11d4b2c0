use nalgebra::DMatrix;
use talweg_ad::Error;
use talweg_ad::internal::ensure_fits;
use talweg_linalg::symmetric::{multiply, rank_two_update};
use talweg_linalg::vector::{difference, dot, scale, scaled};
use talweg_linesearch::LineSearch;

use super::{DescentStepper, Direction, Length, Search};
use crate::{Context, Method, Point, Stepper};

const NAME: &str = "BFGS";

/// The quasi-Newton method of Broyden, Fletcher, Goldfarb and Shanno (1970): d = −H·∇f, where
///
/// H₊ = (I − s·yᵀ/sᵀy)·H·(I − y·sᵀ/sᵀy) + s·sᵀ/sᵀy
///
/// learns the inverse Hessian from each step s and change in gradient y. The first H is the
/// identity times sᵀy/yᵀy, and a step without positive curvature is skipped.
///
/// It costs O(n²) in time and memory an iteration and converges superlinearly. Choose it for up to
/// a few hundred variables when Hessians are dear.
#[derive(Clone, Debug, Default)]
pub struct Bfgs {
    search: Search,
}

impl Bfgs {
    /// The method with its usual settings.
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

impl Method for Bfgs {
    fn name(&self) -> &str {
        NAME
    }

    fn start(&self, _: &mut Context<'_>, start: &[f64]) -> Result<Box<dyn Stepper>, Error> {
        let n = start.len();
        ensure_fits(
            "the BFGS matrix",
            n,
            n,
            "use `Lbfgs`, which stores no matrix",
        )?;
        let estimate = Estimate {
            inverse: DMatrix::zeros(n, n),
            is_learnt: false,
            vectors: vec![0.0; 3 * n],
        };
        DescentStepper::boxed(estimate, &self.search, n)
    }
}

struct Estimate {
    inverse: DMatrix<f64>,
    /// Until a step has been learnt from, the estimate is the identity.
    is_learnt: bool,
    /// s, y and H·y.
    vectors: Vec<f64>,
}

impl Direction for Estimate {
    fn name(&self) -> &str {
        NAME
    }

    #[inline]
    fn direction(
        &mut self,
        _: &mut Context<'_>,
        point: &Point,
        direction: &mut [f64],
    ) -> Result<Length, Error> {
        if !self.is_learnt {
            scaled(direction, -1.0, &point.gradient);
            return Ok(Length::Arbitrary);
        }
        multiply(direction, &self.inverse, &point.gradient);
        scale(direction, -1.0);
        Ok(Length::Natural)
    }

    #[inline]
    fn update(&mut self, from: &Point, to: &Point) {
        let (s, rest) = self.vectors.split_at_mut(to.x.len());
        let (y, hy) = rest.split_at_mut(s.len());
        difference(s, &to.x, &from.x);
        difference(y, &to.gradient, &from.gradient);
        let sy = dot(s, y);
        if !(sy > 0.0 && sy.is_normal()) {
            return;
        }
        if !self.is_learnt {
            let size = talweg_linalg::vector::norm2(y);
            self.inverse.fill(0.0);
            self.inverse.fill_diagonal(sy / size / size);
            self.is_learnt = true;
        }
        multiply(hy, &self.inverse, y);
        let rho = 1.0 / sy;
        rank_two_update(
            &mut self.inverse,
            rho * (1.0 + rho * dot(y, hy)),
            s,
            -rho,
            hy,
            0.0,
        );
    }

    fn reset(&mut self) -> bool {
        std::mem::take(&mut self.is_learnt)
    }

    fn inverse_hessian(&self) -> Option<DMatrix<f64>> {
        self.is_learnt.then(|| self.inverse.clone())
    }
}
