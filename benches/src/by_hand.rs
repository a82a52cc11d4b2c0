//! The baselines: the loops that a careful user would write. Value and gradient come from one
//! pass, with common terms shared, no allocation and no intrinsics.

use talweg::problems::workloads::{Atoms, Chain, Logistic, Pairwise, Rational};

/// A workload with a gradient written by hand.
pub trait ByHand {
    /// Writes ∇f(x) to `gradient` and returns f(x).
    fn by_hand(&self, x: &[f64], gradient: &mut [f64]) -> f64;
}

impl ByHand for Chain {
    #[inline]
    fn by_hand(&self, x: &[f64], gradient: &mut [f64]) -> f64 {
        let (mut value, mut from_previous) = (0.0, 0.0);
        for (pair, partial) in x.windows(2).zip(&mut *gradient) {
            let (gap, offset) = (pair[1] - pair[0] * pair[0], 1.0 - pair[0]);
            value += 100.0 * gap * gap + offset * offset;
            *partial = from_previous - 400.0 * pair[0] * gap - 2.0 * offset;
            from_previous = 200.0 * gap;
        }
        gradient[x.len() - 1] = from_previous;
        value
    }
}

impl ByHand for Pairwise {
    #[inline]
    fn by_hand(&self, x: &[f64], gradient: &mut [f64]) -> f64 {
        let mut value = 0.0;
        for (pair, partials) in x.chunks_exact(2).zip(gradient.chunks_exact_mut(2)) {
            let (gap, offset) = (pair[1] - pair[0] * pair[0], 1.0 - pair[0]);
            value += 100.0 * gap * gap + offset * offset;
            partials[0] = -400.0 * pair[0] * gap - 2.0 * offset;
            partials[1] = 200.0 * gap;
        }
        value
    }
}

impl ByHand for Logistic {
    fn by_hand(&self, x: &[f64], gradient: &mut [f64]) -> f64 {
        gradient.fill(0.0);
        let mut value = 0.0;
        for row in self.rows() {
            let odds = row.iter().zip(x).map(|(a, w)| a * w).sum::<f64>().exp();
            value += (1.0 + odds).ln();
            let probability = odds / (1.0 + odds);
            for (partial, a) in gradient.iter_mut().zip(row) {
                *partial += probability * a;
            }
        }
        value
    }
}

impl ByHand for Atoms {
    fn by_hand(&self, x: &[f64], gradient: &mut [f64]) -> f64 {
        gradient.fill(0.0);
        let (atoms, forces) = (x.as_chunks::<3>().0, gradient.as_chunks_mut::<3>().0);
        let mut energy = 0.0;
        for (i, a) in atoms.iter().enumerate() {
            let mut own = forces[i];
            for (b, other) in atoms[i + 1..].iter().zip(&mut forces[i + 1..]) {
                let d = [a[0] - b[0], a[1] - b[1], a[2] - b[2]];
                let inverse_square = 1.0 / (d[0] * d[0] + d[1] * d[1] + d[2] * d[2]);
                let inverse_sixth = inverse_square * inverse_square * inverse_square;
                energy += inverse_sixth * (inverse_sixth - 1.0);
                let scale = (24.0 - 48.0 * inverse_sixth) * inverse_sixth * inverse_square;
                for k in 0..3 {
                    own[k] += scale * d[k];
                    other[k] -= scale * d[k];
                }
            }
            forces[i] = own;
        }
        4.0 * energy
    }
}

impl ByHand for Rational {
    fn by_hand(&self, p: &[f64], gradient: &mut [f64]) -> f64 {
        let p: [f64; 8] = p.try_into().expect("eight parameters");
        let (mut value, mut sums) = (0.0, [0.0; 8]);
        for &(t, y) in self.points() {
            let inverse = 1.0 / (1.0 + t * (p[4] + t * (p[5] + t * p[6])));
            let ratio = (p[0] + t * (p[1] + t * (p[2] + t * p[3]))) * inverse;
            let error = ratio + p[7] - y;
            value += error * error;
            let mut weight = error * inverse;
            sums[0] += weight;
            for power in 1..4 {
                weight *= t;
                sums[power] += weight;
                sums[power + 3] -= weight * ratio;
            }
            sums[7] += error;
        }
        for (partial, sum) in gradient.iter_mut().zip(sums) {
            *partial = 2.0 * sum;
        }
        value
    }
}

/// Writes the lower triangle of [`Chain`]'s tridiagonal Hessian, row by row: 2n − 1 entries.
pub fn chain_hessian(x: &[f64], entries: &mut [f64]) {
    let mut from_previous = 0.0;
    for (pair, entries) in x.windows(2).zip(entries.chunks_exact_mut(2)) {
        entries[0] = from_previous + 1200.0 * pair[0] * pair[0] - 400.0 * pair[1] + 2.0;
        entries[1] = -400.0 * pair[0];
        from_previous = 200.0;
    }
    entries[2 * x.len() - 2] = from_previous;
}
