//! Looks for negative curvature at a corner of the box, among the directions that the bounds allow.
//!
//! The softest direction usually leaves the box there, and deciding whether any other will do is
//! NP-hard. So this tries the directions that move only a few variables.

use talweg_ad::Error;
use talweg_ad::internal::check::all_finite;
use talweg_linalg::vector::{axpy, dot};

use crate::bounds::Bounds;

/// The most variables that a search sets out from.
const MOST_SEEDS: usize = 300;
/// The most moves of one other variable that a search makes.
const MOST_MOVES: usize = 6;

/// Writes the Hessian times its first argument to its second, and says whether it could.
pub(crate) type Product<'a> = &'a mut dyn FnMut(&[f64], &mut [f64]) -> Result<bool, Error>;

/// Which way a variable may move.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Freedom {
    None,
    Both,
    /// Only in the direction of this sign.
    Inward(f64),
}

impl Freedom {
    /// Of variable `i`, which is at `x` and has no slope.
    pub fn within(bounds: &Bounds, i: usize, x: f64) -> Self {
        match (x <= bounds.lower[i], x >= bounds.upper[i]) {
            (true, true) => Self::None,
            (true, false) => Self::Inward(1.0),
            (false, true) => Self::Inward(-1.0),
            (false, false) => Self::Both,
        }
    }

    fn allows(self, change: f64) -> bool {
        match self {
            Self::None => false,
            Self::Both => true,
            Self::Inward(sign) => sign * change > 0.0,
        }
    }
}

/// An allowed direction d for which dᵀHd = −1. `weight` gives each variable's typical curvature.
pub(crate) fn concave_direction(
    freedoms: &[Freedom],
    weight: &dyn Fn(usize) -> f64,
    product: Product<'_>,
) -> Result<Option<Vec<f64>>, Error> {
    let n = freedoms.len();
    let seeds: Vec<(usize, f64)> = (0..n)
        .filter_map(|i| match freedoms[i] {
            Freedom::Inward(sign) => Some((i, sign)),
            _ => None,
        })
        .collect();
    if seeds.is_empty() {
        return Ok(None);
    }
    let [mut direction, mut image, mut axis, mut column] = [(); 4].map(|()| vec![0.0; n]);
    for &(seed, sign) in seeds.iter().step_by(seeds.len().div_ceil(MOST_SEEDS)) {
        direction.fill(0.0);
        image.fill(0.0);
        let (mut mover, mut curvature) = (Some(seed), 0.0_f64);
        for _ in 0..=MOST_MOVES {
            let Some(j) = mover else { break };
            axis[j] = 1.0;
            let is_known = product(&axis, &mut column)? && all_finite(&column);
            axis[j] = 0.0;
            if !is_known {
                break;
            }
            let length = if j == seed {
                sign / weight(j).sqrt()
            } else {
                // To the least curvature, or far enough to make it negative.
                let ample = (curvature + 1.0) / image[j].abs();
                -(image[j].abs() / column[j].max(0.0))
                    .min(ample)
                    .copysign(image[j])
            };
            direction[j] += length;
            axpy(&mut image, length, &column);
            curvature = dot(&direction, &image);
            if curvature < -1e-9 {
                let root = (-curvature).sqrt();
                return Ok(Some(direction.iter().map(|entry| entry / root).collect()));
            }
            let pull = |&j: &usize| image[j].abs() / weight(j).sqrt();
            mover = (0..n)
                .filter(|&j| j != seed && freedoms[j].allows(-image[j]) && pull(&j) > 1e-9)
                .max_by(|a, b| pull(a).total_cmp(&pull(b)));
        }
    }
    Ok(None)
}
