//! Units and offsets of the variables and of the function.

use talweg::Scalar;

use super::random::Random;

/// The largest offset, in units. It leaves eleven digits for the problem's features.
const LARGEST_OFFSET: f64 = 1e5;

/// xᵢ = offsetᵢ + unitᵢ·zᵢ, and f = `residual_unit`² × (the blocks' sum + `value_offset`).
#[derive(Clone, Debug)]
pub struct Disguise {
    pub units: Vec<f64>,
    pub offsets: Vec<f64>,
    pub residual_unit: f64,
    pub value_offset: f64,
    /// Added to both the model and the data of `curve_fit`, in residual units.
    pub baseline: f64,
}

impl Disguise {
    pub fn none(n: usize) -> Self {
        Self {
            units: vec![1.0; n],
            offsets: vec![0.0; n],
            residual_unit: 1.0,
            value_offset: 0.0,
            baseline: 0.0,
        }
    }

    /// Draws offsets that doubles can bear where f has features as faint as `softness`.
    pub fn draw(random: &mut Random, n: usize, softness: f64) -> Self {
        let (common, spread) = random.pick(&[
            (0.0, 0.0),
            (0.0, 3.0),
            (0.0, 9.0),
            (12.0, 1.0),
            (20.0, 10.0),
        ]);
        let common = random.magnitude(common);
        let units: Vec<_> = (0..n).map(|_| common * random.magnitude(spread)).collect();

        // Rounding x moves a stiff block by (ε·offset)², which must stay below ε·softness.
        let largest = (softness / f64::EPSILON).sqrt().clamp(1.0, LARGEST_OFFSET);
        let reach = random.pick(&[0.0, 3.0, 3.0, largest]).min(largest);
        let offsets = units
            .iter()
            .map(|unit| unit * offset(random, reach))
            .collect();

        let decades = random.pick(&[0.0, 3.0, 15.0]);
        let reach = random.pick(&[0.0, 0.0, 10.0, LARGEST_OFFSET]) * softness;
        Self {
            units,
            offsets,
            residual_unit: random.magnitude(decades),
            value_offset: offset(random, reach),
            baseline: offset(random, reach.sqrt()),
        }
    }

    pub fn to_z<S: Scalar>(&self, x: &[S]) -> Vec<S> {
        (0..x.len())
            .map(|i| (x[i] - self.offsets[i]) / self.units[i])
            .collect()
    }

    pub fn to_x(&self, z: &[f64]) -> Vec<f64> {
        (0..z.len())
            .map(|i| self.offsets[i] + self.units[i] * z[i])
            .collect()
    }

    /// A few times the spacing of the values that z can take near the origin.
    pub fn spacing(&self) -> f64 {
        let offsets = self
            .offsets
            .iter()
            .zip(&self.units)
            .map(|(offset, unit)| (offset / unit).abs());
        4.0 * f64::EPSILON * offsets.fold(1.0, f64::max)
    }
}

/// A number of either sign, up to three orders of magnitude below `reach`.
fn offset(random: &mut Random, reach: f64) -> f64 {
    random.sign() * reach * random.log_uniform(1e-3, 1.0)
}
