//! Asks a function to confirm a plan that has guessed its branches.
//!
//! One pass of dual numbers gives the true derivative of a random sum of the outputs along a random
//! direction, which any wrong entry would change. A second lane, along a multiple of that direction,
//! differs from the first by rounding alone, and so tells how close the plan must come.

use crate::error::Error;
use crate::evaluation::Tag;
use crate::forward::Passes;
use crate::function::DynFunction;
use crate::memory::reserve;
use crate::scalar::numbers::Wide;
use crate::scalar::rules::Real;

/// The second direction over the first. It has no short binary expansion, so it rounds differently.
const MULTIPLE: f64 = std::f64::consts::FRAC_1_SQRT_2;
/// One sample of the rounding is this many times smaller than another about once in as many calls.
/// That costs only a call on the tape.
const MARGIN: f64 = 1024.0;

/// A number of size 1 to 2 and of either sign, by Fibonacci hashing. Unlike a crate's generator it has
/// no state, so each index has its number in whatever order they are asked for.
fn random(index: usize) -> f64 {
    let hash = |bits: u64| (bits ^ bits >> 29).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    let uniform = hash(hash(index as u64 + 1)) as i64 as f64 / i64::MAX as f64;
    uniform + uniform.signum()
}

/// A sum, and the sum of its terms' magnitudes.
#[derive(Clone, Copy, Default)]
struct Sum(f64, f64);

impl Sum {
    fn plus(self, term: f64) -> Self {
        Self(self.0 + term, self.1 + term.abs())
    }

    fn agrees_with(self, [first, second]: [f64; 2]) -> bool {
        (self.0 - first).abs() <= MARGIN * ((first - second).abs() + f64::EPSILON * self.1)
    }
}

#[derive(Default)]
pub struct Confirmer {
    /// The largest slope by each variable so far. The direction gives each variable a like effect.
    sizes: Vec<f64>,
    direction: Vec<f64>,
    scalars: Vec<Wide<2>>,
    weights: Vec<f64>,
    product: Vec<f64>,
}

impl Confirmer {
    fn aim(&mut self, x: &[f64]) {
        self.sizes.resize(x.len(), 0.0);
        let entry =
            |(j, size): (usize, &f64)| random(j) / if size.is_normal() { *size } else { 1.0 };
        self.direction.clear();
        self.direction
            .extend(self.sizes.iter().enumerate().map(entry));
    }

    /// Whether a Jacobian with these `entries` is that of `f` at `x`. It writes the true `values`.
    pub fn confirms_jacobian<I: Iterator<Item = (usize, usize, f64)>>(
        &mut self,
        f: &dyn DynFunction,
        x: &[f64],
        values: &mut [f64],
        entries: impl Fn() -> I,
    ) -> Result<bool, Error> {
        self.sizes.resize(x.len(), 0.0);
        entries().for_each(|(_, j, entry)| self.sizes[j] = self.sizes[j].max(entry.abs()));
        self.aim(x);
        let (n, tag) = (x.len(), Tag::fresh());
        let term = |(i, j, entry): (usize, usize, f64)| random(n + i) * entry * self.direction[j];
        let planned = entries().map(term).fold(Sum::default(), Sum::plus);

        self.scalars.clear();
        reserve(
            &mut self.scalars,
            n + values.len(),
            "a pass of dual numbers",
            "use fewer residuals",
        )?;
        // Taking away +0 keeps every bit of a variable, and turns these slopes round.
        let lanes = Wide::variable(0.0, 0, tag) + MULTIPLE * Wide::variable(0.0, 1, tag);
        let seed = |(&x, &slope): (&f64, &f64)| x - (lanes * -slope + 0.0);
        self.scalars.extend(x.iter().zip(&self.direction).map(seed));
        self.scalars.resize(n + values.len(), Wide::constant(0.0));
        let (variables, outputs) = self.scalars.split_at_mut(n);
        f.two_lanes(variables, outputs)?;
        let mut exact = [0.0; 2];
        for (i, (output, value)) in outputs.iter().zip(values).enumerate() {
            let slopes;
            (*value, slopes) = output.parts(tag)?;
            exact = [0, 1].map(|lane| exact[lane] + random(n + i) * slopes[lane]);
        }
        Ok(planned.agrees_with([exact[0], exact[1] / MULTIPLE]))
    }

    /// Whether the second derivatives are those of `f` at `x`. `multiply` takes weights and a vector,
    /// and writes the plan's product if it has one.
    pub fn confirms_hessian(
        &mut self,
        f: &dyn DynFunction,
        passes: &mut Passes,
        x: &[f64],
        multiply: impl FnOnce(&[f64], &[f64], &mut [f64]) -> bool,
    ) -> Result<bool, Error> {
        self.aim(x);
        self.weights.clear();
        self.weights
            .extend((0..f.outputs()).map(|i| random(x.len() + i)));
        self.product.resize(x.len(), 0.0);
        if !multiply(&self.weights, &self.direction, &mut self.product) {
            return Ok(false);
        }
        let terms = self.product.iter().zip(&self.direction).map(|(a, b)| a * b);
        let (planned, mut exact) = (terms.fold(Sum::default(), Sum::plus), [0.0; 2]);
        for sum in &mut exact {
            passes.curvatures(f, x, &self.direction, |i, (.., curvature)| {
                *sum += self.weights[i] * curvature;
            })?;
            self.direction
                .iter_mut()
                .for_each(|entry| *entry *= MULTIPLE);
        }
        Ok(planned.agrees_with([exact[0], exact[1] / (MULTIPLE * MULTIPLE)]))
    }
}
