//! Objectives, methods and assertions that many tests share.

use fastrand::Rng;
use talweg::nalgebra::{DMatrix, DVector};
use talweg::prelude::*;

/// Declares small functions as one objective, so that the solvers' generic parts compile once.
macro_rules! functions {
    ($name:ident, |$x:ident: &[$s:ident]| { $($variant:ident $(($c:ident))? => $body:expr,)* }) => {
        #[derive(Clone, Copy, Debug)]
        enum $name { $($variant $((functions!(@f64 $c)))?),* }

        impl talweg::Objective for $name {
            fn eval<$s: talweg::Scalar>(&self, $x: &[$s]) -> $s {
                match *self { $(Self::$variant $(($c))? => $body,)* }
            }
        }
    };
    (@f64 $c:ident) => { f64 };
}

macro_rules! methods {
    ($($method:expr),* $(,)?) => { vec![$(Box::new($method) as Box<dyn talweg::Method>),*] };
}

pub type Methods = Vec<Box<dyn Method>>;

/// The methods that suit a badly conditioned problem.
pub fn strong_methods() -> Methods {
    methods![
        Auto::new(),
        TrustRegion::new(),
        TrustRegion::new().matrix_free(),
        Newton::new(),
        Newton::hybrid(),
        NewtonCg::new(),
        LevenbergMarquardt::new(),
        Bfgs::new(),
        Dfp::new(),
        Broyden::new(0.5),
        Lbfgs::new(),
        ConjugateGradient::new(),
        ConjugateGradient::polak_ribiere_plus(),
        NelderMead::new(),
    ]
}

/// Every method that has safeguards, with its default settings.
pub fn safeguarded_methods() -> Methods {
    let mut methods = strong_methods();
    methods.extend(methods![
        GradientDescent::new(),
        GradientDescent::new().scaled_by_hessian_diagonal(),
        HeavyBall::new(0.5),
        Nesterov::new(),
        ConjugateGradient::fletcher_reeves(),
        ConjugateDirections::new(),
        CoordinateDescent::cyclic(),
        CoordinateDescent::gauss_southwell(),
        BlockDescent::random(2, 1),
    ]);
    methods
}

pub fn all_methods() -> Methods {
    let mut methods = safeguarded_methods();
    methods.extend(methods![
        Newton::pure(),
        LevenbergMarquardt::fixed(0.1),
        LinearCg::new()
    ]);
    methods
}

pub fn bounded_methods() -> Methods {
    methods![
        Auto::new(),
        TrustRegion::new(),
        TrustRegion::new().matrix_free(),
        Lbfgs::new(),
        NelderMead::new()
    ]
}

/// Each entry must be within `tolerance`, relative to 1 or to the expected entry if that is larger.
pub fn is_near(found: &[f64], expected: &[f64], tolerance: f64) -> bool {
    let is_close =
        |(a, b): (&f64, &f64)| a == b || (a - b).abs() <= tolerance * b.abs().clamp(1.0, f64::MAX);
    found.len() == expected.len() && found.iter().zip(expected).all(is_close)
}

#[track_caller]
pub fn assert_near(found: &[f64], expected: &[f64], tolerance: f64) {
    assert!(
        is_near(found, expected, tolerance),
        "{found:?} is not {expected:?}"
    );
}

#[track_caller]
pub fn assert_converges_to(report: &Report, expected: &[f64], tolerance: f64) {
    assert!(
        report.converged() && is_near(&report.x, expected, tolerance),
        "expected {expected:?}, but {report}"
    );
}

#[track_caller]
pub fn assert_refused<T: std::fmt::Debug>(result: Result<T, Error>, words: &str) {
    let message = result.expect_err(words).to_string();
    assert!(
        message.contains(words),
        "\"{message}\" does not say \"{words}\""
    );
}

pub fn uniform(rng: &mut Rng, n: usize, radius: f64) -> Vec<f64> {
    (0..n).map(|_| radius * (2.0 * rng.f64() - 1.0)).collect()
}

/// ½(x − c)ᵀQ(x − c) + quartic·Σ(xᵢ − cᵢ)⁴, whose one minimum is 0 at c.
#[derive(Clone, Debug)]
pub struct Bowl {
    pub q: DMatrix<f64>,
    pub centre: Vec<f64>,
    pub quartic: f64,
}

impl Bowl {
    /// Q has random axes, and eigenvalues spread evenly from 1 to `condition`.
    pub fn random(rng: &mut Rng, n: usize, condition: f64, quartic: f64) -> Self {
        let axes = DMatrix::from_vec(n, n, uniform(rng, n * n, 1.0)).qr().q();
        let spectrum = DVector::from_fn(n, |i, _| {
            1.0 + (condition - 1.0) * i as f64 / (n - 1).max(1) as f64
        });
        let q = &axes * DMatrix::from_diagonal(&spectrum) * axes.transpose();
        Self {
            q: (&q + q.transpose()) / 2.0,
            centre: uniform(rng, n, 2.0),
            quartic,
        }
    }
}

impl Objective for Bowl {
    fn eval<S: Scalar>(&self, x: &[S]) -> S {
        let offset = |i: usize| x[i] - self.centre[i];
        let row = |i: usize| (0..x.len()).map(|j| self.q[(i, j)] * offset(j)).sum::<S>();
        (0..x.len())
            .map(|i| 0.5 * offset(i) * row(i) + self.quartic * offset(i).powi(4))
            .sum()
    }
}

/// Exact derivatives, with every call shown to `spy`. If that returns a number, it replaces the
/// call's results.
pub struct Spied<O, F> {
    derivatives: Derivatives<O>,
    spy: F,
}

/// The kinds of call, in the order of the fields of `Evaluations`.
#[derive(Clone, Copy)]
pub enum Call {
    Value,
    Gradient,
    Hessian,
    Product,
    Directional,
}

pub fn spied<'a, O: Objective>(
    objective: O,
    start: &[f64],
    spy: impl FnMut(Call, &[f64]) -> Option<f64> + 'a,
) -> Spied<O, Spy<'a>> {
    Spied {
        derivatives: Derivatives::new(objective, start).unwrap(),
        spy: Box::new(spy),
    }
}

pub type Spy<'a> = Box<dyn FnMut(Call, &[f64]) -> Option<f64> + 'a>;

impl<O: Objective, F: FnMut(Call, &[f64]) -> Option<f64>> Differentiable for Spied<O, F> {
    fn value(&mut self, x: &[f64]) -> Result<f64, Error> {
        (self.spy)(Call::Value, x).map_or_else(|| self.derivatives.value(x), Ok)
    }

    fn gradient(&mut self, x: &[f64], gradient: &mut [f64]) -> Result<f64, Error> {
        let value = self.derivatives.gradient(x, gradient)?;
        // Spoils the value or the gradient, by turns that depend on the point.
        match (self.spy)(Call::Gradient, x) {
            Some(fault) if x[0].to_bits().is_multiple_of(2) => return Ok(fault),
            Some(fault) => gradient[0] = fault,
            None => {}
        }
        Ok(value)
    }

    fn hessian(&mut self, x: &[f64], hessian: &mut DMatrix<f64>) -> Result<(), Error> {
        self.derivatives.hessian(x, hessian)?;
        hessian[0] = (self.spy)(Call::Hessian, x).unwrap_or(hessian[0]);
        Ok(())
    }

    fn hessian_vector(&mut self, x: &[f64], v: &[f64], product: &mut [f64]) -> Result<(), Error> {
        self.derivatives.hessian_vector(x, v, product)?;
        product[0] = (self.spy)(Call::Product, x).unwrap_or(product[0]);
        Ok(())
    }

    fn slope(&mut self, x: &[f64], direction: &[f64]) -> Result<(f64, f64), Error> {
        (self.spy)(Call::Directional, x).map_or_else(
            || self.derivatives.slope(x, direction),
            |fault| Ok((fault, fault)),
        )
    }

    fn curvature(&mut self, x: &[f64], direction: &[f64]) -> Result<(f64, f64, f64), Error> {
        (self.spy)(Call::Directional, x).map_or_else(
            || self.derivatives.curvature(x, direction),
            |fault| Ok((fault, fault, fault)),
        )
    }
}
