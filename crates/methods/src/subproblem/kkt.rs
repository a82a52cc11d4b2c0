//! The KKT matrix [W + D, Jᵀ; J, −E] of a program, for diagonal D and E.

use talweg_ad::Error;
use talweg_ad::internal::ensure_fits;
use talweg_linalg::vector::norm_max;
use talweg_linalg::{FactorError, SaddlePoint, Triplets};

/// The doubles that a factorisation takes for each entry of its factor.
const DOUBLES_PER_ENTRY: usize = 2;

/// A row below this share of the largest is taken for rounding.
const NOISE: f64 = 1e-13;

#[derive(Default)]
pub(crate) struct Kkt {
    system: SaddlePoint,
    variables: usize,
    /// The entries of the largest factor that is known to fit.
    fits: usize,
}

impl Kkt {
    /// Takes the matrix for `n` variables. `diagonal` gives each slot's entry of D or −E, or nothing for
    /// a slot that is left out, whose part of a right-hand side must be zero. With variables
    /// measured by their `sizes`, `unit` stands for the size of the Hessian's entries if it has none.
    pub fn assemble(
        &mut self,
        (n, m): (usize, usize),
        (hessian, jacobian): (&Triplets, &Triplets),
        diagonal: &dyn Fn(usize) -> Option<f64>,
        sizes: &[f64],
        unit: f64,
    ) -> Result<(), Error> {
        let system = &mut self.system;
        system.lower.clear();
        system.diagonal.clear();
        system
            .diagonal
            .extend((0..n + m).map(|slot| diagonal(slot).unwrap_or(f64::NAN)));
        let is_in = Vec::from_iter(system.diagonal.iter().map(|entry| !entry.is_nan()));
        let typical = typical_size(hessian, sizes, &is_in).unwrap_or(if unit.is_normal() {
            unit
        } else {
            1.0
        });
        // What is left out stays in the pattern, so that one analysis serves every working set.
        let entries = hessian
            .iter()
            .chain(jacobian.iter().map(|(i, j, entry)| (n + i, j, entry)));
        entries.for_each(|(i, j, entry)| match i == j {
            true => system.diagonal[i] += entry,
            false => (system.lower).push(i, j, if is_in[i] && is_in[j] { entry } else { 0.0 }),
        });
        for (entry, _) in system
            .diagonal
            .iter_mut()
            .zip(is_in)
            .filter(|(_, is_in)| !is_in)
        {
            *entry = 0.0;
        }
        let entries = system.analyze().map_or(usize::MAX, |cost| cost.entries);
        if entries > self.fits {
            let advice = "let each constraint depend on fewer variables";
            ensure_fits(
                "the factor of the KKT matrix",
                entries,
                DOUBLES_PER_ENTRY,
                advice,
            )?;
            self.fits = entries;
        }
        system.equilibrate(sizes, typical);
        self.variables = n;
        Ok(())
    }

    /// Factorises with `extra` on the equilibrated D. Tells whether the matrix then has the inertia of
    /// a minimum, or returns nothing if it has no factor.
    pub fn factor(&mut self, extra: f64) -> Result<Option<bool>, Error> {
        match self.system.factor(self.variables, extra) {
            Err(FactorError::TooLarge) => ensure_fits(
                "the factor of the KKT matrix",
                usize::MAX,
                1,
                "use fewer variables",
            )
            .map(|()| None),
            outcome => Ok(outcome.ok()),
        }
    }

    /// Solves in place, and returns the residuals of the two blocks as shares of the right-hand side.
    pub fn solve(&mut self, rhs: &mut [f64], tolerance: f64) -> [f64; 2] {
        self.system.solve(self.variables, rhs, tolerance)
    }

    /// Solves with the last factor alone, in the equilibrated slots.
    pub fn solve_equilibrated(&mut self, rhs: &mut [f64]) {
        self.system.solve_shifted(rhs);
    }

    /// What one unit of each equilibrated slot is.
    pub fn scales(&self) -> &[f64] {
        self.system.scales()
    }

    /// The equilibrated curvature below which the factor cannot tell its sign.
    pub fn resolution(&self) -> f64 {
        self.system.shift()
    }
}

/// The geometric mean of the largest entry in each row that is in, apart from rows of rounding errors.
fn typical_size(hessian: &Triplets, lengths: &[f64], is_in: &[bool]) -> Option<f64> {
    let mut sizes = vec![0.0_f64; lengths.len()];
    for (i, j, entry) in hessian.iter().filter(|&(i, j, _)| is_in[i] && is_in[j]) {
        let size = entry.abs() * lengths[i] * lengths[j];
        (sizes[i], sizes[j]) = (sizes[i].max(size), sizes[j].max(size));
    }
    let least = NOISE * norm_max(&sizes);
    sizes.retain(|&size| size.is_normal() && size > least);
    let exponents: u64 = sizes.iter().map(|size| size.to_bits() >> 52).sum();
    exponents
        .checked_div(sizes.len() as u64)
        .map(|mean| f64::from_bits(mean << 52))
}
