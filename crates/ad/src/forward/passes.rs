//! Derivatives from passes of dual numbers, in plain IEEE arithmetic.

use std::array::from_fn;

use nalgebra::DMatrix;

use crate::check::all_finite;
use crate::error::Error;
use crate::evaluation::Tag;
use crate::function::{At, DynFunction, Function, Kind, WideFunction};
use crate::memory::reserve;
use crate::scalar::Scalar;
use crate::scalar::numbers::{Dual, HyperDual, Wide};
use crate::scalar::rules::strong_product;
use crate::timer::Timer;

/// The most variables that one pass serves.
pub const WIDEST: usize = 8;

/// The most variables that a pass of hyper-duals keeps on the stack.
const HYPER_DUALS_ON_STACK: usize = 4;

/// The memory of the passes. It is made when first needed, which a small objective never does.
#[derive(Default)]
pub struct Passes(Option<Box<Buffers>>);

/// For each scalar type, the variables of a pass and then its outputs.
#[derive(Default)]
struct Buffers {
    dual: Vec<Dual>,
    hyper_dual: Vec<HyperDual>,
    wide2: Vec<Wide<2>>,
    wide4: Vec<Wide<4>>,
    wide8: Vec<Wide<8>>,
}

/// Picks the buffer of one scalar type.
type Pick<S> = fn(&mut Buffers) -> &mut Vec<S>;

impl Passes {
    /// Evaluates `function` on the scalars that `seed` makes of each variable's index and value, and
    /// hands its `rows` outputs to `read`. One output of up to `N` variables stays on the stack.
    #[inline(always)]
    fn run<S: Scalar, const N: usize, T>(
        &mut self,
        pick: Pick<S>,
        (x, rows): (&[f64], usize),
        seed: impl Fn(usize, f64) -> S,
        function: impl FnOnce(&[S], &mut [S]) -> Result<(), Error>,
        read: impl FnOnce(&[S]) -> Result<T, Error>,
    ) -> Result<T, Error> {
        let (few, mut one): ([S; N], _);
        let (variables, outputs) = if x.len() <= N && rows == 1 {
            // Seeding all `N` lets the compiler treat their slopes as constants.
            (few, one) = (from_fn(|j| seed(j, entry(x, j))), [S::zero()]);
            (&few[..x.len()], &mut one[..])
        } else {
            let length = x.len().saturating_add(rows);
            let (variables, outputs) = self.zeros(pick, length)?.split_at_mut(x.len());
            for (j, (variable, &value)) in variables.iter_mut().zip(x).enumerate() {
                *variable = seed(j, value);
            }
            (&*variables, outputs)
        };
        function(variables, outputs)?;
        read(outputs)
    }

    #[inline(never)]
    fn zeros<S: Scalar>(&mut self, pick: Pick<S>, length: usize) -> Result<&mut [S], Error> {
        let buffer = pick(self.0.get_or_insert_default());
        buffer.clear();
        reserve(
            buffer,
            length,
            "a pass of dual numbers",
            "use fewer residuals",
        )?;
        buffer.resize(length, S::zero());
        Ok(buffer)
    }

    /// Writes the outputs and the Jacobian, by columns, and says whether the Jacobian is finite. It
    /// takes one pass for every [`WIDEST`] variables.
    #[inline(always)]
    pub fn jacobian<F: Function>(
        &mut self,
        f: &F,
        x: &[f64],
        values: &mut [f64],
        jacobian: &mut [f64],
    ) -> Result<bool, Error> {
        // An objective's pass can be so short that a call would double its cost.
        if const { matches!(F::KIND, Kind::Objective) } {
            self.all_columns(f, Kind::Objective, x, values, jacobian)
        } else {
            self.jacobian_of_residuals(f, x, values, jacobian)
        }
    }

    #[inline(never)]
    fn jacobian_of_residuals(
        &mut self,
        f: &dyn WideFunction,
        x: &[f64],
        values: &mut [f64],
        jacobian: &mut [f64],
    ) -> Result<bool, Error> {
        self.all_columns(f, Kind::Residuals, x, values, jacobian)
    }

    #[inline(always)]
    fn all_columns(
        &mut self,
        f: &(impl WideFunction + ?Sized),
        kind: Kind,
        x: &[f64],
        values: &mut [f64],
        jacobian: &mut [f64],
    ) -> Result<bool, Error> {
        let (n, mut first, mut is_finite) = (x.len(), 0, true);
        // An objective takes a narrow pass only as its one pass, which then needs no buffer.
        while n > 4 && (kind == Kind::Objective || n - first > 4) {
            is_finite &= self.columns(|all| &mut all.wide8, f, x, first, values, jacobian)?;
            first += WIDEST;
            if first >= n {
                return Ok(is_finite);
            }
        }
        is_finite &= match n - first {
            ..=2 => self.columns(|all| &mut all.wide2, f, x, first, values, jacobian)?,
            _ => self.columns(|all| &mut all.wide4, f, x, first, values, jacobian)?,
        };
        Ok(is_finite)
    }

    /// Fills at most `N` columns, from `first` on.
    #[inline(always)]
    fn columns<const N: usize>(
        &mut self,
        pick: Pick<Wide<N>>,
        f: &(impl At<Wide<N>> + ?Sized),
        x: &[f64],
        first: usize,
        values: &mut [f64],
        jacobian: &mut [f64],
    ) -> Result<bool, Error>
    where
        Wide<N>: Scalar,
    {
        let (tag, rows, width) = (Tag::fresh(), values.len(), N.min(x.len() - first));
        let columns = &mut jacobian[first * rows..][..width * rows];
        self.run::<_, N, _>(
            pick,
            (x, rows),
            |j, value| Wide::variable(value, j.wrapping_sub(first), tag),
            #[inline(always)]
            |x, out| f.call(x, out),
            #[inline(always)]
            |outputs| unpack(outputs, tag, width, values, columns),
        )
    }

    /// The share of entries that are not zero, in four columns spread over the Jacobian. One pass
    /// can so spare the trace of a large dense function.
    pub fn sampled_density(f: &dyn WideFunction, x: &[f64], rows: usize) -> Result<f64, Error> {
        let tag = Tag::fresh();
        let sampled = [1, 3, 5, 7].map(|eighths| eighths * x.len() / 8);
        let lane = |j| sampled.iter().position(|&column| column == j).unwrap_or(4);
        Self::default().run::<_, 0, _>(
            |all| &mut all.wide4,
            (x, rows),
            |j, value| Wide::variable(value, lane(j), tag),
            |x, out| f.call(x, out),
            |outputs| density(outputs, tag),
        )
    }

    /// An objective's value, and its slope along `direction`.
    pub fn slope(
        &mut self,
        f: &dyn DynFunction,
        x: &[f64],
        direction: &[f64],
    ) -> Result<(f64, f64), Error> {
        let tag = Tag::fresh();
        self.run::<_, WIDEST, _>(
            |all| &mut all.dual,
            (x, 1),
            |j, value| Dual::variable(value, entry(direction, j), tag),
            |x, out| f.dual(x, out),
            |outputs| outputs[0].parts(tag),
        )
    }

    /// Hands `take` each output's index, with its value, slope and curvature along `direction`.
    pub fn curvatures(
        &mut self,
        f: &dyn DynFunction,
        x: &[f64],
        direction: &[f64],
        take: impl FnMut(usize, (f64, f64, f64)),
    ) -> Result<(), Error> {
        self.mixed_derivatives(f, x, |j| [entry(direction, j); 2], take)
    }

    /// Likewise with the slope along u and uᵀ∇²rᵢ·v. `directions` gives the components of u and v.
    fn mixed_derivatives(
        &mut self,
        f: &dyn DynFunction,
        x: &[f64],
        directions: impl Fn(usize) -> [f64; 2],
        mut take: impl FnMut(usize, (f64, f64, f64)),
    ) -> Result<(), Error> {
        let tag = Tag::fresh();
        self.run::<_, HYPER_DUALS_ON_STACK, _>(
            |all| &mut all.hyper_dual,
            (x, f.outputs()),
            |j, value| HyperDual::variable(value, directions(j), tag),
            |x, out| f.hyper_dual(x, out),
            |outputs| {
                for (i, output) in outputs.iter().enumerate() {
                    take(i, output.parts(tag)?);
                }
                Ok(())
            },
        )
    }

    /// Σ wᵢ uᵀ∇²rᵢ·v, and whether every output is finite.
    fn weighted_mixed_derivative(
        &mut self,
        f: &dyn DynFunction,
        x: &[f64],
        weights: &[f64],
        directions: impl Fn(usize) -> [f64; 2],
    ) -> Result<(f64, bool), Error> {
        let (mut sum, mut in_domain) = (0.0, true);
        self.mixed_derivatives(f, x, directions, |i, (value, _, mixed)| {
            sum += strong_product(weights[i], mixed);
            in_domain &= value.is_finite();
        })?;
        Ok((sum, in_domain))
    }

    /// Writes Σ wᵢ∇²rᵢ, at one pass for each entry of a triangle. Says whether the result is final:
    /// it is finite, or an output is not.
    pub fn hessian(
        &mut self,
        f: &dyn DynFunction,
        x: &[f64],
        weights: &[f64],
        hessian: &mut DMatrix<f64>,
        timer: &Timer,
    ) -> Result<bool, Error> {
        let mut in_domain = true;
        for i in 0..x.len() {
            for j in 0..=i {
                timer.check()?;
                let axes = |k| [f64::from(k == i), f64::from(k == j)];
                (hessian[(i, j)], in_domain) =
                    self.weighted_mixed_derivative(f, x, weights, axes)?;
                hessian[(j, i)] = hessian[(i, j)];
            }
        }
        Ok(!in_domain || all_finite(hessian.as_slice()))
    }

    /// Likewise for Σ wᵢ∇²rᵢ·v, at one pass for each entry.
    pub fn hessian_vector(
        &mut self,
        f: &dyn DynFunction,
        x: &[f64],
        weights: &[f64],
        v: &[f64],
        product: &mut [f64],
        timer: &Timer,
    ) -> Result<bool, Error> {
        let mut in_domain = true;
        for (i, out) in product.iter_mut().enumerate() {
            timer.check()?;
            let directions = |k| [f64::from(k == i), entry(v, k)];
            (*out, in_domain) = self.weighted_mixed_derivative(f, x, weights, directions)?;
        }
        Ok(!in_domain || all_finite(product))
    }
}

/// Writes the outputs' values and first `width` slopes, and says whether the slopes are finite.
#[inline]
fn unpack<const N: usize>(
    outputs: &[Wide<N>],
    tag: Tag,
    width: usize,
    values: &mut [f64],
    columns: &mut [f64],
) -> Result<bool, Error> {
    // Zero times a slope is NaN unless it is finite. A spare lane fails only where the others do.
    let (rows, mut zeros) = (values.len(), [-0.0; N]);
    for (i, (output, value)) in outputs.iter().zip(values).enumerate() {
        let slopes;
        (*value, slopes) = output.parts(tag)?;
        zeros = from_fn(|lane| zeros[lane] + 0.0 * slopes[lane]);
        for (lane, &slope) in slopes.iter().enumerate().take(width) {
            columns[lane * rows + i] = slope;
        }
    }
    Ok(zeros.iter().sum::<f64>() == 0.0)
}

/// Zero beyond the end.
#[inline(always)]
fn entry(vector: &[f64], index: usize) -> f64 {
    vector.get(index).copied().unwrap_or(0.0)
}

fn density(outputs: &[Wide<4>], tag: Tag) -> Result<f64, Error> {
    let mut entries = 0;
    for output in outputs {
        let (_, slopes) = output.parts(tag)?;
        entries += slopes.iter().filter(|slope| slope.abs() > 0.0).count();
    }
    Ok(entries as f64 / (4 * outputs.len()) as f64)
}
