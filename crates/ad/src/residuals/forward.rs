//! Derivatives of residuals by passes of dual numbers, which record nothing.

use nalgebra::DMatrix;

use crate::forward::{HyperDual, Tag, Wide};
use crate::memory::ensure_fits;
use crate::trace::Trace;
use crate::{Error, Residuals, Scalar};

/// [`Residuals`] behind a pointer, so that the code that differentiates them compiles once.
pub trait Erased {
    fn rows(&self) -> usize;
    fn hyper_dual(&self, x: &[HyperDual], out: &mut [HyperDual]);
    fn wide2(&self, x: &[Wide<2>], out: &mut [Wide<2>]);
    fn wide4(&self, x: &[Wide<4>], out: &mut [Wide<4>]);
    fn wide8(&self, x: &[Wide<8>], out: &mut [Wide<8>]);
    fn trace(&self, x: &[Trace], out: &mut [Trace]);
}

impl<R: Residuals> Erased for R {
    fn rows(&self) -> usize {
        self.count()
    }

    fn hyper_dual(&self, x: &[HyperDual], out: &mut [HyperDual]) {
        self.residuals(x, out);
    }

    fn wide2(&self, x: &[Wide<2>], out: &mut [Wide<2>]) {
        self.residuals(x, out);
    }

    fn wide4(&self, x: &[Wide<4>], out: &mut [Wide<4>]) {
        self.residuals(x, out);
    }

    fn wide8(&self, x: &[Wide<8>], out: &mut [Wide<8>]) {
        self.residuals(x, out);
    }

    fn trace(&self, x: &[Trace], out: &mut [Trace]) {
        self.residuals(x, out);
    }
}

/// The variables of one pass, followed by its results.
struct Pass<S>(Vec<S>);

impl<S> Default for Pass<S> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<S: Scalar> Pass<S> {
    fn run(
        &mut self,
        variables: impl Iterator<Item = S>,
        rows: usize,
        function: impl FnOnce(&[S], &mut [S]),
    ) -> Result<&[S], Error> {
        if self.0.capacity() < rows {
            let doubles = size_of::<S>() / size_of::<f64>();
            ensure_fits(
                "the residuals' derivatives",
                rows,
                doubles,
                "use fewer residuals",
            )?;
        }
        self.0.clear();
        self.0.extend(variables);
        let n = self.0.len();
        self.0.resize(n + rows, S::zero());
        let (x, out) = self.0.split_at_mut(n);
        function(x, out);
        Ok(out)
    }
}

impl<const N: usize> Pass<Wide<N>>
where
    Wide<N>: Scalar,
{
    /// Fills the columns from `first` on, at most `N` of them.
    fn columns(
        &mut self,
        function: impl FnOnce(&[Wide<N>], &mut [Wide<N>]),
        x: &[f64],
        first: usize,
        residuals: &mut [f64],
        jacobian: &mut DMatrix<f64>,
    ) -> Result<(), Error> {
        let (tag, rows) = (Tag::fresh(), residuals.len());
        let variables = x
            .iter()
            .enumerate()
            .map(|(j, &x)| Wide::variable(x, j.wrapping_sub(first), tag));
        let results = self.run(variables, rows, function)?;
        let width = N.min(x.len() - first);
        let columns = &mut jacobian.as_mut_slice()[first * rows..][..width * rows];
        for (i, (result, residual)) in results.iter().zip(residuals).enumerate() {
            let (value, slopes) = result.parts(tag)?;
            *residual = value;
            for (lane, &slope) in slopes.iter().enumerate().take(width) {
                columns[lane * rows + i] = slope;
            }
        }
        Ok(())
    }
}

#[derive(Default)]
pub struct Passes {
    hyper_dual: Pass<HyperDual>,
    wide2: Pass<Wide<2>>,
    wide4: Pass<Wide<4>>,
    wide8: Pass<Wide<8>>,
}

impl Passes {
    /// One pass for every eight variables.
    pub fn jacobian(
        &mut self,
        f: &dyn Erased,
        x: &[f64],
        residuals: &mut [f64],
        jacobian: &mut DMatrix<f64>,
    ) -> Result<(), Error> {
        (0..x.len())
            .step_by(8)
            .try_for_each(|first| match x.len() - first {
                ..=2 => self
                    .wide2
                    .columns(|x, out| f.wide2(x, out), x, first, residuals, jacobian),
                3..=4 => {
                    self.wide4
                        .columns(|x, out| f.wide4(x, out), x, first, residuals, jacobian)
                }
                _ => self
                    .wide8
                    .columns(|x, out| f.wide8(x, out), x, first, residuals, jacobian),
            })
    }

    /// The share of entries that are not zero, in four columns spread over the Jacobian. One pass
    /// can so spare the trace of a large dense function.
    pub fn sampled_density(f: &dyn Erased, x: &[f64]) -> Result<f64, Error> {
        let (tag, n) = (Tag::fresh(), x.len());
        let lane = |j: usize| {
            (0..4)
                .position(|lane| j == (2 * lane + 1) * n / 8)
                .unwrap_or(4)
        };
        let variables = x
            .iter()
            .enumerate()
            .map(|(j, &x)| Wide::<4>::variable(x, lane(j), tag));
        let mut entries = 0;
        for result in Pass::default().run(variables, f.rows(), |x, out| f.wide4(x, out))? {
            entries += result
                .parts(tag)?
                .1
                .iter()
                .filter(|slope| slope.abs() > 0.0)
                .count();
        }
        Ok(entries as f64 / (4 * f.rows()) as f64)
    }

    /// Hands `take` each residual's number and its second derivative along two directions.
    fn mixed(
        &mut self,
        f: &dyn Erased,
        x: &[f64],
        directions: impl Fn(usize) -> [f64; 2],
        mut take: impl FnMut(usize, f64),
    ) -> Result<(), Error> {
        let tag = Tag::fresh();
        let variables = x
            .iter()
            .enumerate()
            .map(|(j, &x)| HyperDual::variable(x, directions(j), tag));
        let results = self
            .hyper_dual
            .run(variables, f.rows(), |x, out| f.hyper_dual(x, out))?;
        for (i, result) in results.iter().enumerate() {
            take(i, result.parts(tag)?.2);
        }
        Ok(())
    }

    pub fn curvatures(
        &mut self,
        f: &dyn Erased,
        x: &[f64],
        v: &[f64],
        out: &mut [f64],
    ) -> Result<(), Error> {
        self.mixed(f, x, |j| [v[j]; 2], |i, curvature| out[i] = curvature)
    }

    /// One pass for each variable.
    pub fn hessian_vector(
        &mut self,
        f: &dyn Erased,
        x: &[f64],
        weights: &[f64],
        v: &[f64],
        product: &mut [f64],
    ) -> Result<(), Error> {
        for (k, entry) in product.iter_mut().enumerate() {
            *entry = 0.0;
            self.mixed(
                f,
                x,
                |j| [v[j], f64::from(j == k)],
                |i, mixed| *entry += weights[i] * mixed,
            )?;
        }
        Ok(())
    }
}
