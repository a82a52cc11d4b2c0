//! Jacobian-vector and Hessian-vector products, for `L` directions at once.

use super::buffers::extend_to;
use super::expansion::Expansion;
use crate::check::all_finite;
use crate::error::Error;
use crate::scalar::rules::strong_product;
use crate::timer::{Expired, Timer};

#[derive(Default)]
pub(super) struct Products<const L: usize> {
    /// The slopes of each place along the directions.
    tangents: Vec<[f64; L]>,
    /// The slopes of each place's adjoint along the directions.
    adjoints: Vec<[f64; L]>,
}

/// `sum += factor * lanes`, where zero times anything is zero if `STRONG`.
#[inline(always)]
fn accumulate<const L: usize, const STRONG: bool>(
    sum: &mut [f64; L],
    factor: f64,
    lanes: [f64; L],
) {
    for (sum, lane) in sum.iter_mut().zip(lanes) {
        *sum += if STRONG {
            strong_product(factor, lane)
        } else {
            factor * lane
        };
    }
}

impl<const L: usize> Products<L> {
    fn seed(
        &mut self,
        expansion: &Expansion,
        seed: impl Fn(usize) -> [f64; L],
        timer: &Timer,
    ) -> Result<(), Error> {
        extend_to(&mut self.tangents, expansion.places(), [0.0; L], timer)?;
        for (variable, tangent) in self.tangents[..expansion.variables].iter_mut().enumerate() {
            *tangent = seed(variable);
        }
        Ok(())
    }

    /// The slopes of every place along the directions whose components `seed` gives.
    pub fn tangents(
        &mut self,
        expansion: &Expansion,
        seed: impl Fn(usize) -> [f64; L],
        timer: &Timer,
    ) -> Result<&[[f64; L]], Error> {
        self.seed(expansion, seed, timer)?;
        self.forward::<true>(expansion, timer)?;
        Ok(&self.tangents)
    }

    /// The Hessian of a weighed expansion times the directions whose components `seed` gives.
    pub fn hessian(
        &mut self,
        expansion: &Expansion,
        seed: impl Fn(usize) -> [f64; L],
        timer: &Timer,
    ) -> Result<&[[f64; L]], Error> {
        self.seed(expansion, seed, timer)?;
        self.forward::<false>(expansion, timer)?;
        self.backward::<false>(expansion, timer)?;
        if !all_finite(self.adjoints[..expansion.variables].as_flattened()) {
            self.forward::<true>(expansion, timer)?;
            self.backward::<true>(expansion, timer)?;
        }
        Ok(&self.adjoints[..expansion.variables])
    }

    fn forward<const STRONG: bool>(
        &mut self,
        expansion: &Expansion,
        timer: &Timer,
    ) -> Result<(), Expired> {
        let tangents = self.tangents.as_mut_slice();
        for (join, place) in expansion.joins.iter().zip(expansion.variables..) {
            timer.tick(1)?;
            let [a, b] = join.places();
            let mut tangent = [-0.0; L];
            accumulate::<L, STRONG>(&mut tangent, join.slopes[0], tangents[a]);
            accumulate::<L, STRONG>(&mut tangent, join.slopes[1], tangents[b]);
            tangents[place] = tangent;
        }
        Ok(())
    }

    fn backward<const STRONG: bool>(
        &mut self,
        expansion: &Expansion,
        timer: &Timer,
    ) -> Result<(), Error> {
        self.adjoints.clear();
        extend_to(&mut self.adjoints, expansion.places(), [0.0; L], timer)?;
        let (tangents, adjoints) = (self.tangents.as_slice(), self.adjoints.as_mut_slice());
        for (index, join) in expansion.joins.iter().enumerate().rev() {
            timer.tick(1)?;
            let [a, b] = join.places();
            let adjoint = adjoints[expansion.variables + index];
            let curved = join.pattern != [false; 3];
            for (side, place) in [a, b].into_iter().enumerate() {
                let mut sum = adjoints[place];
                accumulate::<L, STRONG>(&mut sum, join.slopes[side], adjoint);
                if curved {
                    accumulate::<L, STRONG>(&mut sum, join.curvatures[side], tangents[a]);
                    accumulate::<L, STRONG>(&mut sum, join.curvatures[side + 1], tangents[b]);
                }
                adjoints[place] = sum;
            }
        }
        Ok(())
    }
}
