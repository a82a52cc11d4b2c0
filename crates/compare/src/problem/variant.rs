//! Other ways to pose the same case.

use std::fmt;

use fastrand::Rng;
use talweg_ad::Error;
use talweg_ad::internal::check;

use super::Domain;

/// A change in how every case is posed, to show what a method is sensitive to. See
/// [`Study::variant`](crate::Study::variant).
///
/// Methods see the changed function. Their runs are judged, and their points reported, on the
/// original. Talweg's methods get its derivatives but not its trace, as if they were written by hand.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Variant(Change);

#[derive(Clone, Copy, Debug, PartialEq)]
enum Change {
    Noise {
        relative: f64,
        absolute: f64,
        seed: u64,
    },
    Rescaled(f64),
    Offset(f64),
    Shifted(f64),
}

impl Variant {
    /// Adds an error, uniform within ±(`relative`·|v| + `absolute`), to each value, residual and first
    /// derivative v. The error depends only on the point and the seed, as a simulation's would. Second
    /// derivatives and constraints stay exact.
    pub fn noise(relative: f64, absolute: f64, seed: u64) -> Self {
        Self(Change::Noise {
            relative,
            absolute,
            seed,
        })
    }

    /// Gives the variables units from 1/`spread` for the first to `spread` for the last, evenly spaced
    /// in their logarithms. Each is rounded to a power of two, so that the change itself rounds nothing.
    pub fn rescaled(spread: f64) -> Self {
        Self(Change::Rescaled(spread))
    }

    /// Adds `constant` to f. It does not apply to methods for residuals.
    pub fn offset(constant: f64) -> Self {
        Self(Change::Offset(constant))
    }

    /// Adds `distance` to every variable.
    pub fn shifted(distance: f64) -> Self {
        Self(Change::Shifted(distance))
    }

    pub(crate) fn validate(self) -> Result<(), Error> {
        match self.0 {
            Change::Noise {
                relative, absolute, ..
            } => {
                check::non_negative("the relative noise", relative)?;
                check::non_negative("the absolute noise", absolute)
            }
            Change::Rescaled(spread) => {
                let allowed = (1.0..=1e100).contains(&spread);
                check::setting("the spread of units", spread, allowed, "from 1 to 1e100")
            }
            Change::Offset(by) => check::setting("the offset", by, by.is_finite(), "finite"),
            Change::Shifted(by) => check::setting("the shift", by, by.is_finite(), "finite"),
        }
    }
}

impl fmt::Display for Variant {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&match self.0 {
            Change::Noise {
                relative,
                absolute,
                seed,
            } => {
                let parts = [(relative, "relative"), (absolute, "absolute")];
                let parts = parts.iter().filter(|(size, _)| *size != 0.0);
                let sizes: String = parts
                    .map(|(size, kind)| format!(" {size:e} {kind},"))
                    .collect();
                format!("noise{sizes} seed {seed}")
            }
            Change::Rescaled(spread) => format!("rescaled by {spread:e}"),
            Change::Offset(constant) => format!("f offset by {constant:e}"),
            Change::Shifted(distance) => format!("x shifted by {distance:e}"),
        })
    }
}

/// A variant of one case. A method's variables are yᵢ = xᵢ/`units[i]` + `shift`.
#[derive(Clone)]
pub(crate) struct Disguise<'a> {
    pub units: Vec<f64>,
    shift: f64,
    pub offset: f64,
    noise: Option<(f64, f64, u64)>,
    original: &'a Domain,
    /// The bounds on y.
    pub domain: Domain,
}

impl<'a> Disguise<'a> {
    pub fn new(variant: Variant, n: usize, original: &'a Domain) -> Self {
        let mut new = Self {
            units: vec![1.0; n],
            shift: 0.0,
            offset: 0.0,
            noise: None,
            original,
            domain: Domain::default(),
        };
        match variant.0 {
            Change::Noise {
                relative,
                absolute,
                seed,
            } => new.noise = Some((relative, absolute, seed)),
            Change::Rescaled(spread) => {
                for (i, unit) in new.units.iter_mut().enumerate() {
                    let place = 2.0 * i as f64 / (n - 1).max(1) as f64 - 1.0;
                    *unit = 2.0_f64.powi((place * spread.log2()).round() as i32);
                }
            }
            Change::Offset(constant) => new.offset = constant,
            Change::Shifted(distance) => new.shift = distance,
        }
        if let Some((lower, upper)) = original.bounds() {
            new.domain = Domain::within(&new.posed(lower), &new.posed(upper));
        }
        new
    }

    /// The same change of variables, with no noise.
    pub fn exact(&self) -> Self {
        Self {
            noise: None,
            ..self.clone()
        }
    }

    /// y, from x.
    pub fn posed(&self, x: &[f64]) -> Vec<f64> {
        let entries = x.iter().zip(&self.units);
        entries.map(|(x, unit)| x / unit + self.shift).collect()
    }

    /// x, from y. Rounding never takes a feasible point out of the bounds.
    pub fn original(&self, y: &[f64]) -> Vec<f64> {
        let entries = y.iter().zip(&self.units);
        let mut x: Vec<f64> = entries.map(|(y, unit)| (y - self.shift) * unit).collect();
        if self.domain.admits(y) {
            self.original.project(&mut x);
        }
        x
    }

    /// Adds the noise at `y` to each number in turn, so that a value has one error whatever follows it.
    pub fn add_noise<'b>(&self, y: &[f64], numbers: impl IntoIterator<Item = &'b mut f64>) {
        if let Some((relative, absolute, seed)) = self.noise {
            let mix = |hash: u64, word: u64| Rng::with_seed(hash ^ word).u64(..);
            let words = y.iter().map(|y| (y + 0.0).to_bits());
            let mut random = Rng::with_seed(words.fold(mix(0, seed), mix));
            for number in numbers {
                *number += (relative * number.abs() + absolute) * (2.0 * random.f64() - 1.0);
            }
        }
    }
}
