//! N equations F(z, p) = 0: their derivatives, and the test of a root.

use std::array::from_fn;

use crate::evaluation::Tag;
use crate::matrix::elimination::{Pivoting, eliminate, solve_upper};
use crate::scalar::Primitive;
use crate::scalar::numbers::HyperDual;
use crate::scalar::rules::Real;

/// A root must be known to this share of the distance over which the equation's slope changes, which then
/// bounds the relative error of its derivatives.
const RESOLUTION: f64 = 1.0 / (1 << 20) as f64;
/// A probe that misses the linear model is repeated this much nearer, in case it crossed a kink.
const NEARER: f64 = 1.0 / 64.0;
const PROBES: i32 = 6;

/// Why there is no root, as it is named in a message.
pub type Failure = &'static str;

pub const NOT_FOUND: Failure = "`inner_root`, which found no root from its start,";
pub const SINGULAR: Failure =
    "`inner_root`, whose equation is singular, or has a pole or a jump, where the search ended,";

/// F, of the unknowns `Z` and the parameters.
pub type Function<'a, Z> = dyn Fn(Z, &[HyperDual]) -> Z + 'a;

pub struct Equation<'a, const N: usize> {
    pub function: &'a Function<'a, [HyperDual; N]>,
    /// Constants, except during a pass.
    pub parameters: &'a mut [HyperDual],
}

/// A move of the unknowns, and perhaps a unit move of one parameter.
pub type Direction<const N: usize> = ([f64; N], Option<usize>);

/// F, its slope along one direction, and its second derivative along that and another.
pub struct Sample<const N: usize> {
    pub value: [f64; N],
    pub slope: [f64; N],
    pub curvature: [f64; N],
}

/// The columns of the inverse of J = ∂F/∂z. They are NaN if J is singular or not finite.
pub struct Inverse<const N: usize>([[f64; N]; N]);

impl<const N: usize> Inverse<N> {
    /// −J⁻¹r.
    pub fn correction(&self, r: [f64; N]) -> [f64; N] {
        from_fn(|i| -(0..N).map(|j| self.0[j][i] * r[j]).sum::<f64>())
    }
}

/// max |vᵢ|/unitᵢ, or NaN if one of those is.
pub fn norm<const N: usize>(v: [f64; N], units: [f64; N]) -> f64 {
    let sizes = (0..N).map(|i| (v[i] / units[i]).abs());
    sizes.fold(0.0, |a, b| if a.is_nan() || a > b { a } else { b })
}

/// The size of each unknown. Near zero it is that of its start, where that is known to be small.
pub fn units<const N: usize>(z: [f64; N], start: [f64; N]) -> [f64; N] {
    let least = start.map(|z| if z == 0.0 { 1.0 } else { z.abs().min(1.0) });
    from_fn(|i| z[i].abs().max(least[i]))
}

pub fn moved<const N: usize>(z: [f64; N], length: f64, direction: [f64; N]) -> [f64; N] {
    from_fn(|i| z[i] + length * direction[i])
}

impl<const N: usize> Equation<'_, N> {
    pub fn sample(&mut self, z: [f64; N], u: Direction<N>, v: Direction<N>) -> Sample<N> {
        let tag = Tag::fresh();
        // What does not move stays a constant, whose infinite slopes then do no harm.
        let seed = |value: f64, slopes: [f64; 2]| match slopes {
            [0.0, 0.0] => HyperDual::constant(value),
            _ => HyperDual::variable(value, slopes, tag),
        };
        let moving = || u.1.into_iter().chain(v.1);
        for j in moving() {
            let slopes = [u.1, v.1].map(|own| f64::from(own == Some(j)));
            self.parameters[j] = seed(HyperDual::read(self.parameters[j]), slopes);
        }
        let results = (self.function)(from_fn(|i| seed(z[i], [u.0[i], v.0[i]])), self.parameters);
        for j in moving() {
            self.parameters[j] = HyperDual::constant(HyperDual::read(self.parameters[j]));
        }
        // A result that depends on a captured scalar has no derivatives that could be passed on.
        let parts = results.map(|result| {
            let parts = result.parts(tag).ok().filter(|parts| !parts.0.is_nan());
            parts.unwrap_or((f64::NAN, f64::NAN, f64::NAN))
        });
        Sample {
            value: parts.map(|parts| parts.0),
            slope: parts.map(|parts| parts.1),
            curvature: parts.map(|parts| parts.2),
        }
    }

    /// F and its derivatives along a move of the unknowns.
    pub fn along(&mut self, z: [f64; N], direction: [f64; N]) -> Sample<N> {
        self.sample(z, (direction, None), (direction, None))
    }

    pub fn value(&mut self, z: [f64; N]) -> [f64; N] {
        self.along(z, [0.0; N]).value
    }

    /// F and J⁻¹.
    pub fn linearise(&mut self, z: [f64; N]) -> ([f64; N], Inverse<N>) {
        let mut inverse: [[f64; N]; N] = from_fn(|j| from_fn(|i| f64::from(i == j)));
        let mut value = [0.0; N];
        let mut jacobian = inverse.map(|axis| {
            let sample = self.along(z, axis);
            value = sample.value;
            sample.slope
        });
        eliminate(
            jacobian.as_flattened_mut(),
            inverse.as_flattened_mut(),
            N,
            Pivoting::Partial,
        );
        for column in &mut inverse {
            solve_upper::<f64, f64>(|i, j| jacobian[j][i], column);
        }
        (value, Inverse(inverse))
    }

    /// J⁻¹ at `z`, if that is a simple root, to which the implicit function theorem applies.
    ///
    /// The Newton step must be short beside the unknowns, which rules out a jump, and beside the distance
    /// |F′/F″|, which rules out a pole and a multiple root (Kantorovich's condition). Rounding can make F
    /// zero near a multiple root, so F must also follow its linear model over a like distance.
    pub fn confirm(&mut self, z: [f64; N], start: [f64; N]) -> Result<Inverse<N>, Failure> {
        let (value, inverse) = self.linearise(z);
        let step = inverse.correction(value);
        let wide = units(z, [0.0; N]);
        let is_short = norm(step, units(z, start)) <= RESOLUTION;
        // Where J is nearly singular, the columns of its inverse lie along its null vector.
        let is_simple = is_short
            && inverse.0.iter().all(|&column| {
                let direction = moved([0.0; N], norm(column, wide).recip(), column);
                let bend = norm(inverse.correction(self.along(z, direction).curvature), wide);
                // Where the curvature does not exist, the probes decide.
                let radius = RESOLUTION / if bend.is_finite() { bend.max(1.0) } else { 1.0 };
                let mut lengths =
                    (0..PROBES).flat_map(|k| [radius, -radius].map(|r| r * NEARER.powi(k)));
                norm(step, wide) <= radius
                    && lengths.any(|length| {
                        let there = moved(z, length, direction);
                        let change = moved(self.value(there), -1.0, value);
                        let shift = moved(there, -1.0, z);
                        let error = moved(shift, 1.0, inverse.correction(change));
                        norm(error, wide) < 0.25 * norm(shift, wide)
                    })
            });
        is_simple.then_some(inverse).ok_or(SINGULAR)
    }
}
