//! Derivatives from passes of dual numbers, in plain IEEE arithmetic.

use nalgebra::DMatrix;

use crate::check::all_finite;
use crate::error::Error;
use crate::evaluation::Tag;
use crate::function::{DynFunction, Function};
use crate::memory::reserve;
use crate::scalar::Scalar;
use crate::scalar::numbers::{Dual, HyperDual, Wide};
use crate::scalar::rules::strong_product;
use crate::timer::Timer;

/// The most variables that one pass serves.
pub const WIDEST: usize = 8;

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
        let (mut few, mut one) = ([S::zero(); N], [S::zero()]);
        let (variables, outputs) = if x.len() <= N && rows == 1 {
            (&mut few[..x.len()], &mut one[..])
        } else {
            let length = x.len().saturating_add(rows);
            self.zeros(pick, length)?.split_at_mut(x.len())
        };
        for (j, (variable, &value)) in variables.iter_mut().zip(x).enumerate() {
            *variable = seed(j, value);
        }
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
    pub fn jacobian(
        &mut self,
        f: &impl Function,
        x: &[f64],
        values: &mut [f64],
        jacobian: &mut [f64],
    ) -> Result<bool, Error> {
        match x.len() {
            ..=2 => self.columns::<2>(|all| &mut all.wide2, f, x, 0, values, jacobian),
            3..=4 => self.columns::<4>(|all| &mut all.wide4, f, x, 0, values, jacobian),
            _ => {
                let mut is_finite = true;
                for first in (0..x.len()).step_by(WIDEST) {
                    let pick: Pick<_> = |all| &mut all.wide8;
                    is_finite &= self.columns::<WIDEST>(pick, f, x, first, values, jacobian)?;
                }
                Ok(is_finite)
            }
        }
    }

    /// Fills at most `N` columns, from `first` on.
    #[inline(always)]
    fn columns<const N: usize>(
        &mut self,
        pick: Pick<Wide<N>>,
        f: &impl Function,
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
            |x, out| f.eval(x, out),
            #[inline(always)]
            |outputs| unpack(outputs, tag, width, values, columns),
        )
    }

    /// The share of entries that are not zero, in four columns spread over the Jacobian. One pass
    /// can so spare the trace of a large dense function.
    pub fn sampled_density(f: &impl Function, x: &[f64]) -> Result<f64, Error> {
        let tag = Tag::fresh();
        let sampled = [1, 3, 5, 7].map(|eighths| eighths * x.len() / 8);
        let lane = |j| sampled.iter().position(|&column| column == j).unwrap_or(4);
        Self::default().run::<_, 0, _>(
            |all| &mut all.wide4,
            (x, f.count()),
            |j, value| Wide::variable(value, lane(j), tag),
            |x, out| f.eval(x, out),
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
            |j, value| Dual::variable(value, direction[j], tag),
            |x, out| f.dual(x, out),
            |outputs| outputs[0].parts(tag),
        )
    }

    /// Hands `take` each output's index, with its value, its slope along u and uᵀ∇²rᵢ·v.
    /// `directions` gives the components of u and v.
    pub fn mixed_derivatives(
        &mut self,
        f: &dyn DynFunction,
        x: &[f64],
        directions: impl Fn(usize) -> [f64; 2],
        mut take: impl FnMut(usize, (f64, f64, f64)),
    ) -> Result<(), Error> {
        let tag = Tag::fresh();
        self.run::<_, WIDEST, _>(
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
        for (i, entry) in product.iter_mut().enumerate() {
            timer.check()?;
            let directions = |k| [f64::from(k == i), v[k]];
            (*entry, in_domain) = self.weighted_mixed_derivative(f, x, weights, directions)?;
        }
        Ok(!in_domain || all_finite(product))
    }
}

/// Writes the outputs' values and their first `width` slopes, and says whether the slopes are finite.
#[inline]
fn unpack<const N: usize>(
    outputs: &[Wide<N>],
    tag: Tag,
    width: usize,
    values: &mut [f64],
    columns: &mut [f64],
) -> Result<bool, Error> {
    let (rows, mut is_finite) = (values.len(), true);
    for (i, (output, value)) in outputs.iter().zip(values).enumerate() {
        let slopes;
        (*value, slopes) = output.parts(tag)?;
        // A spare lane fails to be finite only where the others do.
        is_finite &= all_finite(&slopes);
        for lane in (0..N).filter(|&lane| lane < width) {
            columns[lane * rows + i] = slopes[lane];
        }
    }
    Ok(is_finite)
}

fn density(outputs: &[Wide<4>], tag: Tag) -> Result<f64, Error> {
    let mut entries = 0;
    for output in outputs {
        let (_, slopes) = output.parts(tag)?;
        entries += slopes.iter().filter(|slope| slope.abs() > 0.0).count();
    }
    Ok(entries as f64 / (4 * outputs.len()) as f64)
}
