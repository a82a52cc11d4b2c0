//! Derivatives of an objective from forward passes, in plain IEEE arithmetic.

use nalgebra::DMatrix;

use super::{Dual, HyperDual, Tag, Wide};
use crate::evaluation::Id;
use crate::scratch::with_zeros;
use crate::{Error, Objective, Scalar};

/// The most variables that one pass serves.
pub const WIDEST: usize = 8;

/// The value and the gradient of a function of two variables.
#[inline(always)]
pub fn pair(
    objective: &impl Objective,
    [a, b]: [f64; 2],
    id: Id,
) -> Result<(f64, [f64; 2]), Error> {
    let tag = Tag::of(id);
    objective
        .eval(&[Wide::variable(a, 0, tag), Wide::variable(b, 1, tag)])
        .parts(tag)
}

/// Writes the gradient and returns the value.
pub fn gradient(objective: &impl Objective, x: &[f64], gradient: &mut [f64]) -> Result<f64, Error> {
    match x.len() {
        1 => {
            let tag = Tag::fresh();
            let (value, slope) = objective
                .eval(&[Dual::variable(x[0], 1.0, tag)])
                .parts(tag)?;
            gradient[0] = slope;
            Ok(value)
        }
        ..=4 => one_pass::<4>(objective, x, gradient),
        _ => with_zeros(x.len(), |variables| {
            let tag = Tag::fresh();
            let mut value = f64::NAN;
            for (pass, out) in gradient.chunks_mut(WIDEST).enumerate() {
                for (index, variable) in variables.iter_mut().enumerate() {
                    *variable =
                        Wide::<WIDEST>::variable(x[index], index.wrapping_sub(pass * WIDEST), tag);
                }
                let slopes;
                (value, slopes) = objective.eval(variables).parts(tag)?;
                out.copy_from_slice(&slopes[..out.len()]);
            }
            Ok(value)
        }),
    }
}

#[inline(always)]
fn one_pass<const N: usize>(
    objective: &impl Objective,
    x: &[f64],
    gradient: &mut [f64],
) -> Result<f64, Error>
where
    Wide<N>: Scalar,
{
    let tag = Tag::fresh();
    let variables: [Wide<N>; N] =
        std::array::from_fn(|lane| Wide::variable(x.get(lane).copied().unwrap_or(0.0), lane, tag));
    let (value, slopes) = objective.eval(&variables[..x.len()]).parts(tag)?;
    for (out, slope) in gradient.iter_mut().zip(slopes) {
        *out = slope;
    }
    Ok(value)
}

/// The value and the slope along `direction`.
pub fn slope(
    objective: &impl Objective,
    x: &[f64],
    direction: &[f64],
) -> Result<(f64, f64), Error> {
    with_zeros(x.len(), |variables| {
        let tag = Tag::fresh();
        for ((variable, &value), &slope) in variables.iter_mut().zip(x).zip(direction) {
            *variable = Dual::variable(value, slope, tag);
        }
        objective.eval(variables).parts(tag)
    })
}

/// The value, the slope along u and uᵀ∇²f·v, where `directions` gives the components of u and v.
#[inline]
pub fn mixed_derivative(
    objective: &impl Objective,
    x: &[f64],
    directions: impl Fn(usize) -> [f64; 2],
) -> Result<(f64, f64, f64), Error> {
    with_zeros(x.len(), |variables| {
        let tag = Tag::fresh();
        for (index, (variable, &value)) in variables.iter_mut().zip(x).enumerate() {
            *variable = HyperDual::variable(value, directions(index), tag);
        }
        objective.eval(variables).parts(tag)
    })
}

/// Writes the Hessian, at one pass for each entry of a triangle, and returns the value.
pub fn hessian(
    objective: &impl Objective,
    x: &[f64],
    hessian: &mut DMatrix<f64>,
) -> Result<f64, Error> {
    let mut value = f64::NAN;
    for i in 0..x.len() {
        for j in 0..=i {
            let entry;
            (value, _, entry) =
                mixed_derivative(objective, x, |k| [f64::from(k == i), f64::from(k == j)])?;
            hessian[(i, j)] = entry;
            hessian[(j, i)] = entry;
        }
    }
    Ok(value)
}

/// Writes the Hessian times `v`, at one pass for each entry.
pub fn hessian_vector(
    objective: &impl Objective,
    x: &[f64],
    v: &[f64],
    product: &mut [f64],
) -> Result<(), Error> {
    for (i, entry) in product.iter_mut().enumerate() {
        (_, _, *entry) = mixed_derivative(objective, x, |k| [f64::from(k == i), v[k]])?;
    }
    Ok(())
}
