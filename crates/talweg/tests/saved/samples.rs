//! Small results that fill every part of the format.

use talweg::compare::{Case, Results, Study, Variant};
use talweg::prelude::*;
use talweg::{CurveFit, Record};

pub const INF: f64 = f64::INFINITY;
pub const TIMES: [f64; 8] = [0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0];

pub fn readings() -> [f64; 8] {
    [5.1, 2.9, 1.9, 1.1, 0.9, 0.4, 0.3, 0.1]
}

#[derive(Clone, Copy)]
pub struct Decay;

impl Model for Decay {
    fn predict<S: Scalar>(&self, t: f64, p: &[S]) -> S {
        p[0] * (-p[1] * t).exp()
    }
}

/// Rosenbrock's function, in any number of variables.
#[derive(Clone, Copy)]
pub struct Valley;

impl Objective for Valley {
    fn eval<S: Scalar>(&self, x: &[S]) -> S {
        let term = |x: &[S]| 100.0 * (x[1] - x[0] * x[0]).powi(2) + (1.0 - x[0]).powi(2);
        x.windows(2).map(term).sum()
    }
}

pub fn decay(y: &[f64]) -> CurveFit<'_, Decay, f64> {
    curve_fit(Decay, &TIMES, y, &[1.0, 1.0]).names(&["height", "rate \"λ\""])
}

/// The least of x + y on the disc x² + y² ≤ 2 is −2, with a multiplier of −1/2; z stays on its bound.
pub fn constrained_report() -> Report {
    let disc = residuals!(1, |x, c| c[0] = x[0] * x[0] + x[1] * x[1]);
    minimize(objective!(|x| x[0] + x[1] + x[2]), &[0.5, 0.0, 1.0])
        .constrain(disc, &[-INF], &[2.0])
        .bounds(&[-INF, -INF, 0.0], &[INF; 3])
        .names(&["x", "y", "z"])
        .run()
        .unwrap()
}

pub fn bfgs_report() -> Report {
    minimize(
        objective!(|x| x[0].cosh() + (x[1] - 1.0).powi(2)),
        &[1.0, 0.0],
    )
    .method(Bfgs::new())
    .stop_when(Stop::gradient_norm(1e-2))
    .keep_history()
    .run()
    .unwrap()
}

pub fn record() -> Record {
    bfgs_report().history.remove(0)
}

/// Gives its first few values, and then this error.
pub struct Failing(pub usize, pub Error);

impl Differentiable for Failing {
    fn value(&mut self, x: &[f64]) -> Result<f64, Error> {
        self.0 = self.0.checked_sub(1).ok_or_else(|| self.1.clone())?;
        Ok(Valley.eval(x))
    }
}

pub fn failed_report() -> Report {
    let cause = Error::evaluation(std::io::Error::other("the disk is full"));
    let function = Failing(20, Error::evaluation(cause));
    minimize(function, &[-1.2, 1.0]).run().unwrap()
}

/// Weighted and robust, with a row left out.
pub fn sandwich_fit() -> Fit {
    decay(&readings())
        .relative_weights(&[1.0, 2.0, 0.0, 1.0, 1.0, 3.0, 1.0, 1.0])
        .loss(Loss::Huber(0.2))
        .sandwich_errors()
        .run()
        .unwrap()
}

pub fn constrained_fit() -> Fit {
    let product = residuals!(1, |p, c| c[0] = p[0] * p[1]);
    let y = readings();
    decay(&y).constrain(product, &[2.0], &[2.0]).run().unwrap()
}

/// Each parameter is read as i and as i + 1, and the last is tied to the first.
pub fn sparse_fit(n: usize) -> Fit {
    let pairs = residuals!(2 * n + 1, |x, r| {
        (0..2 * n).for_each(|k| r[k] = x[k / 2] - k.div_ceil(2) as f64);
        r[2 * n] = x[n - 1] - x[0] - (n - 1) as f64;
    });
    let fit = least_squares(pairs, &vec![0.0; n]).run().unwrap();
    assert!(fit.method.ends_with("sparse"));
    fit
}

/// The first solve ends in a local minimum of |r|, so there is a search.
pub fn root() -> Root {
    let cubic = residuals!(1, |x, r| r[0] = x[0].powi(3) - 2.0 * x[0] + 2.0);
    find_root(cubic, &[1.0]).run().unwrap()
}

/// With no problem of two variables, whose grids are large.
pub fn study() -> Results {
    let bowl = objective!(|x| x[0].cosh());
    let plane = residuals!(1, |x, c| c[0] = x[0] + x[1] + x[2]);
    let ball = objective!(|x| x[0] * x[0] + x[1] * x[1] + x[2] * x[2]);
    Study::new()
        .case(
            Case::new("bowl", bowl, &[0.5])
                .minimum(1.0)
                .bounds(&[-INF], &[2.0]),
        )
        .case(Case::new("plane", ball, &[1.0, 0.0, 2.0]).constrain(plane, &[3.0], &[3.0]))
        .variant(Variant::shifted(1.0))
        .method("default", Auto::new())
        .sweep("step", [0.9, 1.0], |step| {
            GradientDescent::new().line_search(ConstantStep::new(step))
        })
        .max_iterations(20)
        .repeats(1)
        .run()
        .unwrap()
}

/// The values are whole numbers, so that the grid is short in JSON.
pub fn planar_study() -> Results {
    let terraces = BlackBox(|x: &[f64]| (x[0].abs() + x[1].abs()).floor());
    Study::new()
        .case(Case::new("terraces", terraces, &[2.0, 1.0]).bounds(&[-1.0, -INF], &[INF; 2]))
        .method("Nelder–Mead", NelderMead::new())
        .max_iterations(5)
        .repeats(1)
        .run()
        .unwrap()
}
