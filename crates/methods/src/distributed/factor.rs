//! A = QS for a matrix A of k columns, where Q has orthonormal columns and S is k × k.

use nalgebra::DMatrix;
use talweg_linalg::least_squares::PivotedQr;
use talweg_linalg::vector::norm2;

#[derive(Default)]
pub(super) struct Factor {
    qr: PivotedQr,
    rows: usize,
    /// What makes each entry on the diagonal of R positive.
    signs: Vec<f64>,
    /// S. A column of A that is not finite is NaN here, and has no part in Q.
    pub small: DMatrix<f64>,
}

impl Factor {
    /// Factorises the matrix with these `columns`, which carry the rounding of sums over `terms` rows.
    ///
    /// A point's Jacobian may be computed twice, with other last bits, and must give the same S. So the
    /// signs are fixed, and the columns get unlike lengths, lest rounding choose the first pivot.
    pub fn set(&mut self, columns: &[&[f64]], terms: usize) {
        let (m, k) = (columns[0].len(), columns.len());
        let unit = |j: usize| norm2(columns[j]) * (1.0 + 0.25 * j as f64 / k as f64);
        let units: Vec<f64> = (0..k).map(unit).collect();
        let tolerance = PivotedQr::rank_tolerance(terms, k);
        self.qr.factor(m, k, tolerance, |entries| {
            for ((out, column), unit) in entries.chunks_exact_mut(m).zip(columns).zip(&units) {
                if unit.is_finite() && *unit > 0.0 {
                    (out.iter_mut().zip(*column)).for_each(|(out, entry)| *out = entry / unit);
                }
            }
        });
        let qr = &self.qr;
        self.rows = m;
        self.signs = Vec::from_iter((0..qr.rank()).map(|i| qr.upper_column(i)[i].signum()));
        self.small = DMatrix::zeros(k, k);
        for (position, &j) in qr.order().iter().enumerate() {
            for (i, entry) in qr.upper_column(position).iter().enumerate() {
                self.small[(i, j)] = self.signs[i] * entry * units[j];
            }
            if !units[j].is_finite() {
                self.small.column_mut(j).fill(f64::NAN);
            }
        }
    }

    /// Qᵀv.
    pub fn compress(&self, mut v: Vec<f64>) -> Vec<f64> {
        self.qr.apply_transpose(&mut v);
        self.signed(&v, self.small.nrows())
    }

    /// Qw.
    pub fn expand(&self, w: &[f64]) -> Vec<f64> {
        let mut v = self.signed(w, self.rows);
        self.qr.apply(&mut v);
        v
    }

    /// The entries of `v` up to the rank, with their signs, and then zeros up to `length`.
    fn signed(&self, v: &[f64], length: usize) -> Vec<f64> {
        let mut out = Vec::from_iter(v.iter().zip(&self.signs).map(|(v, sign)| v * sign));
        out.resize(length, 0.0);
        out
    }
}
