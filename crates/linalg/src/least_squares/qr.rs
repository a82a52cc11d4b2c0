use crate::vector::{axpy, dot, norm2};

/// The Householder factorisation P₁AP₂ = QR, which stops at the numerical rank.
///
/// Column pivoting reveals the rank. Row pivoting keeps small rows accurate beside large ones
/// (Powell and Reid, 1969).
#[derive(Clone, Debug, Default)]
pub struct PivotedQr {
    rows: usize,
    columns: usize,
    /// Column by column: R on and above the diagonal, and the reflectors' tails below it.
    entries: Vec<f64>,
    /// The factor τ of each reflector I − τuuᵀ, and the row swapped in before it.
    reflectors: Vec<(f64, usize)>,
    order: Vec<usize>,
    /// Each column's remaining norm, and what that was when last summed in full.
    norms: Vec<(f64, f64)>,
}

impl PivotedQr {
    /// The length below which what is left of a unit column is rounding error.
    pub fn rank_tolerance(rows: usize, columns: usize) -> f64 {
        8.0 * f64::EPSILON * ((rows + columns) as f64).sqrt()
    }

    /// Factorises the matrix that `fill` writes, column by column, into a slice of zeros. Stops
    /// when no remaining column is longer than `tolerance`.
    pub fn factor(
        &mut self,
        rows: usize,
        columns: usize,
        tolerance: f64,
        fill: impl FnOnce(&mut [f64]),
    ) {
        (self.rows, self.columns) = (rows, columns);
        self.entries.clear();
        self.entries.resize(rows * columns, 0.0);
        fill(&mut self.entries);
        self.factor_in_place(tolerance);
    }

    fn factor_in_place(&mut self, tolerance: f64) {
        let (rows, columns) = (self.rows, self.columns);
        self.reflectors.clear();
        self.order.clear();
        self.order.extend(0..columns);
        self.norms.clear();
        let norms = (0..columns).map(|j| norm2(&self.entries[j * rows..][..rows]));
        self.norms.extend(norms.map(|norm| (norm, norm)));
        for k in 0..rows.min(columns) {
            self.bring_longest_column_to(k);
            let length = norm2(&self.column(k)[k..]);
            if length <= tolerance || length.is_nan() {
                break;
            }
            let row = self.bring_largest_row_to(k);
            let tau = self.eliminate(k, length);
            self.reflectors.push((tau, row));
        }
    }

    fn bring_longest_column_to(&mut self, k: usize) {
        let longest = position_of_largest(self.norms[k..].iter().map(|norms| norms.0)) + k;
        if longest != k {
            let (left, right) = self.entries.split_at_mut(longest * self.rows);
            left[k * self.rows..][..self.rows].swap_with_slice(&mut right[..self.rows]);
            self.order.swap(k, longest);
            self.norms.swap(k, longest);
        }
    }

    fn bring_largest_row_to(&mut self, k: usize) -> usize {
        let row = position_of_largest(self.column(k)[k..].iter().map(|entry| entry.abs())) + k;
        for column in self.entries.chunks_exact_mut(self.rows) {
            column.swap(k, row);
        }
        row
    }

    /// Reflects column `k`, whose remaining norm is `length`, onto the diagonal. Returns τ.
    fn eliminate(&mut self, k: usize, length: f64) -> f64 {
        let (done, rest) = self.entries.split_at_mut((k + 1) * self.rows);
        let pivot = &mut done[k * self.rows + k..];
        let diagonal = -length.copysign(pivot[0]);
        let tau = (diagonal - pivot[0]) / diagonal;
        let head = pivot[0] - diagonal;
        crate::vector::scale(&mut pivot[1..], head.recip());
        pivot[0] = diagonal;
        for (column, (norm, summed)) in rest
            .chunks_exact_mut(self.rows)
            .zip(&mut self.norms[k + 1..])
        {
            reflect(&mut column[k..], tau, &pivot[1..]);
            *norm = (*norm * *norm - column[k] * column[k]).max(0.0).sqrt();
            // Subtraction has cancelled half the digits.
            if *norm < 1e-4 * *summed {
                *norm = norm2(&column[k + 1..]);
                *summed = *norm;
            }
        }
        tau
    }

    fn column(&self, j: usize) -> &[f64] {
        &self.entries[j * self.rows..][..self.rows]
    }

    /// The number of independent columns.
    pub fn rank(&self) -> usize {
        self.reflectors.len()
    }

    /// The column of A that stands at each position of R. The independent ones come first.
    pub fn order(&self) -> &[usize] {
        &self.order
    }

    /// Column `j` of R, without the zeros below the diagonal.
    pub fn upper_column(&self, j: usize) -> &[f64] {
        &self.column(j)[..self.rank().min(j + 1)]
    }

    /// Overwrites `b` with QᵀP₁b.
    pub fn apply_transpose(&self, b: &mut [f64]) {
        for (k, &(_, row)) in self.reflectors.iter().enumerate() {
            b.swap(k, row);
        }
        for (k, &(tau, _)) in self.reflectors.iter().enumerate() {
            reflect(&mut b[k..], tau, &self.column(k)[k + 1..]);
        }
    }

    /// Overwrites `b` with P₁ᵀQb.
    pub fn apply(&self, b: &mut [f64]) {
        for (k, &(tau, _)) in self.reflectors.iter().enumerate().rev() {
            reflect(&mut b[k..], tau, &self.column(k)[k + 1..]);
        }
        for (k, &(_, row)) in self.reflectors.iter().enumerate().rev() {
            b.swap(k, row);
        }
    }

    /// Overwrites `b` with R⁻¹b, for the leading block of R of `b`'s size, at most the rank.
    pub fn solve_upper(&self, b: &mut [f64]) {
        for j in (0..b.len()).rev() {
            let column = self.column(j);
            b[j] /= column[j];
            let solved = b[j];
            axpy(&mut b[..j], -solved, &column[..j]);
        }
    }

    /// Overwrites `b` with R⁻ᵀb, for the same block.
    pub fn solve_upper_transpose(&self, b: &mut [f64]) {
        for j in 0..b.len() {
            let column = self.column(j);
            b[j] = (b[j] - dot(&column[..j], &b[..j])) / column[j];
        }
    }
}

/// Applies I − τuuᵀ, with u = (1, tail).
fn reflect(b: &mut [f64], tau: f64, tail: &[f64]) {
    let amount = tau * (b[0] + dot(tail, &b[1..]));
    b[0] -= amount;
    axpy(&mut b[1..], -amount, tail);
}

fn position_of_largest(values: impl Iterator<Item = f64>) -> usize {
    let mut best = (0, f64::NEG_INFINITY);
    for (position, value) in values.enumerate() {
        if value > best.1 {
            best = (position, value);
        }
    }
    best.0
}
