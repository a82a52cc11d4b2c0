//! The Broyden family of updates to a dense estimate of the inverse Hessian.

use nalgebra::DMatrix;
use talweg_ad::Error;
use talweg_ad::internal::{check, ensure_fits};
use talweg_linalg::symmetric::{multiply, rank_two_update};
use talweg_linalg::vector::{difference, dot, norm2, scaled, vectorized};

use super::gradient::check_positive_definite;
use super::{DescentStepper, Direction, Length, Search, line_search_method};
use crate::problem::Point;
use crate::run::{Method, Stepper};
use crate::subproblem::Context;

/// The quasi-Newton method of Broyden, Fletcher, Goldfarb and Shanno (1970): d = −H·∇f, where
///
/// H₊ = (I − s·yᵀ/sᵀy)·H·(I − y·sᵀ/sᵀy) + s·sᵀ/sᵀy
///
/// learns the inverse Hessian from each step s and change in gradient y. Unless it is given, the
/// first H is the identity times sᵀy/yᵀy. A step without positive curvature is skipped. The last H
/// is [`Report::inverse_hessian`](crate::Report::inverse_hessian).
///
/// It costs O(n²) in time and memory an iteration and converges superlinearly. Choose it for up to
/// a few hundred variables when Hessians are dear.
#[derive(Clone, Debug, Default)]
pub struct Bfgs {
    first: Option<DMatrix<f64>>,
    search: Search,
}

/// The quasi-Newton method of Davidon, Fletcher and Powell (1963): d = −H·∇f, with
///
/// H₊ = H + s·sᵀ/sᵀy − H·y·yᵀ·H/yᵀHy.
///
/// It costs as much as [`Bfgs`], and takes the same steps under exact searches. Otherwise it is
/// slow to mend a poor H, so it asks for more exact searches. Choose it to follow a textbook.
#[derive(Clone, Debug, Default)]
pub struct Dfp {
    first: Option<DMatrix<f64>>,
    search: Search,
}

/// The Broyden family: d = −H·∇f, where H₊ is 1 − φ times the [`Dfp`] update plus φ times the
/// [`Bfgs`] update.
///
/// It costs as much as either. Choose it to study how φ matters under inexact searches.
#[derive(Clone, Debug)]
pub struct Broyden {
    phi: f64,
    first: Option<DMatrix<f64>>,
    search: Search,
}

impl Bfgs {
    /// The method with its usual settings.
    pub fn new() -> Self {
        Self::default()
    }
}

impl Dfp {
    /// The method with its usual settings.
    pub fn new() -> Self {
        Self::default()
    }
}

impl Broyden {
    /// The member with this φ ≥ 0: 0 is DFP, and 1 is BFGS.
    pub fn new(phi: f64) -> Self {
        Self {
            phi,
            first: None,
            search: Search::default(),
        }
    }
}

macro_rules! family_member {
    ($member:ty, $name:literal, $phi:expr) => {
        impl $member {
            /// Begins with this estimate, which must be symmetric and positive definite, or negative
            /// definite when maximising.
            #[must_use]
            pub fn initial_inverse_hessian(mut self, estimate: DMatrix<f64>) -> Self {
                self.first = Some(estimate);
                self
            }

            line_search_method!();
        }

        impl Method for $member {
            fn name(&self) -> &str {
                $name
            }

            fn start(
                &self,
                context: &mut Context<'_>,
                start: &[f64],
            ) -> Result<Box<dyn Stepper>, Error> {
                let first = self
                    .first
                    .as_ref()
                    .map(|first| first * context.function.meter().sign);
                let estimate = Estimate::new($name, $phi(self), first, start.len())?;
                DescentStepper::boxed(estimate, &self.search, start.len())
            }
        }
    };
}

family_member!(Bfgs, "BFGS", |_| 1.0);
family_member!(Dfp, "DFP", |_| 0.0);
family_member!(Broyden, "Broyden family", |member: &Broyden| member.phi);

struct Estimate {
    name: &'static str,
    phi: f64,
    first: Option<DMatrix<f64>>,
    inverse: DMatrix<f64>,
    /// Until a step has been learnt from, the estimate is `first`, or else the identity.
    is_learnt: bool,
    /// s, y and H·y.
    vectors: Vec<f64>,
}

impl Estimate {
    fn new(
        name: &'static str,
        phi: f64,
        first: Option<DMatrix<f64>>,
        n: usize,
    ) -> Result<Self, Error> {
        check::non_negative("phi", phi)?;
        // The estimate, and the report's copy of it.
        ensure_fits(
            "the quasi-Newton matrix",
            n,
            n.saturating_mul(2),
            "use `Lbfgs`, which stores no matrix",
        )?;
        if let Some(first) = &first {
            check_positive_definite("initial_inverse_hessian", first, n)?;
        }
        Ok(Self {
            name,
            phi,
            first,
            inverse: DMatrix::zeros(n, n),
            is_learnt: false,
            vectors: Vec::new(),
        })
    }

    /// The a, b and c of H₊ = H + a·ssᵀ + b·(shᵀ + hsᵀ) + c·hhᵀ, where h = H·y.
    #[inline(always)]
    fn weights(&self, sy: f64, yhy: f64) -> [f64; 3] {
        let (phi, rho) = (self.phi, 1.0 / sy);
        [
            rho * (1.0 + phi * yhy * rho),
            -phi * rho,
            if phi == 1.0 { 0.0 } else { (phi - 1.0) / yhy },
        ]
    }

    /// Sets the estimate to the first one, or else to `scale` times the identity.
    #[cold]
    fn begin(&mut self, scale: f64) {
        self.is_learnt = true;
        if let Some(first) = &self.first {
            self.inverse.copy_from(first);
        } else {
            self.inverse.fill(0.0);
            self.inverse.fill_diagonal(scale);
        }
    }

    #[inline]
    fn current(&self) -> Option<&DMatrix<f64>> {
        if self.is_learnt {
            Some(&self.inverse)
        } else {
            self.first.as_ref()
        }
    }
}

impl Direction for Estimate {
    fn name(&self) -> &str {
        self.name
    }

    #[inline]
    fn direction(
        &mut self,
        _: &mut Context<'_>,
        point: &Point,
        direction: &mut [f64],
    ) -> Result<Length, Error> {
        let Some(inverse) = self.current() else {
            scaled(direction, -1.0, &point.gradient);
            return Ok(Length::Arbitrary);
        };
        vectorized(
            direction.len(),
            #[inline(always)]
            |n| {
                let (entries, gradient) = (inverse.as_slice(), &point.gradient[..n]);
                for (j, entry) in direction[..n].iter_mut().enumerate() {
                    *entry = -dot(&entries[j * n..][..n], gradient);
                }
            },
        );
        Ok(Length::Natural)
    }

    fn update(&mut self, from: &Point, to: &Point) {
        let mut vectors = std::mem::take(&mut self.vectors);
        vectors.resize(3 * to.x.len(), 0.0);
        let (s, rest) = vectors.split_at_mut(to.x.len());
        let (y, hy) = rest.split_at_mut(s.len());
        difference(s, &to.x, &from.x);
        difference(y, &to.gradient, &from.gradient);
        let sy = dot(s, y);
        if sy > 0.0 && sy.is_normal() {
            if !self.is_learnt {
                self.begin(sy / norm2(y) / norm2(y));
            }
            multiply(hy, &self.inverse, y);
            let [a, b, c] = self.weights(sy, dot(y, hy));
            rank_two_update(&mut self.inverse, a, s, b, hy, c);
        }
        self.vectors = vectors;
    }

    fn reset(&mut self) -> bool {
        std::mem::take(&mut self.is_learnt)
    }

    fn curvature(&self) -> f64 {
        if self.phi < 0.5 { 0.1 } else { 0.9 }
    }

    fn inverse_hessian(&self) -> Option<DMatrix<f64>> {
        self.current().cloned()
    }
}
