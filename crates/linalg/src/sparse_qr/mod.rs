//! The R of a sparse QR factorisation, and entries of (AᵀA)⁻¹ from it.
//!
//! R is the Cholesky factor of AᵀA, found without squaring the condition, so a dependent column can be
//! told from one that is merely ill-determined. The method is multifrontal (Matstoms, 1994), and leaves
//! out each column that depends on earlier ones (Heath, 1982).

mod fronts;
mod householder;
mod takahashi;

use crate::FactorError;
use crate::least_squares::SparseRows;
use fronts::{Analysis, Front};
use householder::{Row, triangularise};

/// Rows that are reflected together, which is few enough to stay in cache.
const BATCH: usize = 48;

/// R in A·P = Q·R. A column that is left out has no row, and counts as held at zero.
#[derive(Clone)]
pub struct SparseQr {
    /// The place of each column of A in R.
    places: Vec<usize>,
    fronts: Vec<Front>,
    /// The front in which each place is a pivot.
    owners: Vec<usize>,
    /// The row of R at each place, from its diagonal to the end of its front; empty if there is none.
    rows: Vec<Vec<f64>>,
}

impl SparseQr {
    /// Leaves out each column that is within `tolerance` of the span of those before it. `fits` says
    /// whether so many doubles may be allocated.
    pub fn new(
        a: SparseRows<'_>,
        tolerance: f64,
        fits: &dyn Fn(usize) -> bool,
    ) -> Result<Self, FactorError> {
        let Analysis {
            places,
            fronts,
            owners,
            leading,
        } = Analysis::new(a, fits)?;
        let mut rows = vec![Vec::new(); a.columns];
        // What each front has left over for its parent.
        let mut remainders: Vec<Vec<(usize, Row)>> = vec![Vec::new(); fronts.len()];
        let mut local = vec![0; a.columns];
        for (f, front) in fronts.iter().enumerate() {
            let size = front.places.len();
            (front.places.iter().enumerate()).for_each(|(k, &place)| local[place] = k);
            let widen = |lead: usize, entries: &mut dyn Iterator<Item = (usize, f64)>| {
                let mut values = vec![0.0; size];
                entries.for_each(|(place, value)| values[local[place]] = value);
                let lead = local[lead];
                Row { lead, values }
            };
            let own = front.pivots().flat_map(|lead| {
                let (widen, places) = (&widen, &places);
                leading[lead]
                    .iter()
                    .map(move |&i| widen(lead, &mut nonzeros(a, i).map(|(j, v)| (places[j], v))))
            });
            // Rows that begin late are cheap to reflect, unless they share a batch with others.
            let mut inherited = std::mem::take(&mut remainders[f]);
            inherited.sort_by_key(|(child, row)| fronts[*child].places[row.lead]);
            let inherited = inherited.into_iter().rev().map(|(child, row)| {
                let theirs = &fronts[child].places[row.lead..];
                let values = row.values[row.lead..].iter().copied();
                widen(theirs[0], &mut theirs.iter().copied().zip(values))
            });

            let (mut incoming, mut triangle) = (inherited.chain(own).peekable(), Vec::new());
            while incoming.peek().is_some() {
                triangle.extend(incoming.by_ref().take(BATCH));
                // A column can be judged only when all of its rows are in.
                let judged = incoming.peek().map_or(front.width, |_| 0);
                triangle = triangularise(triangle, judged, tolerance);
            }
            for row in triangle {
                match front.rest().first() {
                    Some(&next) if row.lead >= front.width => {
                        remainders[owners[next]].push((f, row));
                    }
                    _ => rows[front.places[row.lead]] = row.values[row.lead..].to_vec(),
                }
            }
        }
        Ok(Self {
            places,
            fronts,
            owners,
            rows,
        })
    }

    /// Whether column `j` was left out.
    pub fn is_dependent(&self, j: usize) -> bool {
        self.rows[self.places[j]].is_empty()
    }

    /// The diagonal entry of the row at `place`, and the others with their places.
    fn row(&self, place: usize) -> Option<(f64, impl Iterator<Item = (usize, f64)>)> {
        let (&diagonal, others) = self.rows[place].split_first()?;
        let places = &self.fronts[self.owners[place]].places;
        let places = &places[places.len() - others.len()..];
        Some((diagonal, places.iter().copied().zip(others.iter().copied())))
    }

    /// One step of solving Rᵀy = b in place.
    fn eliminate(&self, place: usize, y: &mut [f64]) {
        if y[place] == 0.0 {
            return;
        }
        let Some((diagonal, others)) = self.row(place) else {
            return y[place] = 0.0;
        };
        let solved = y[place] / diagonal;
        y[place] = solved;
        others.for_each(|(later, entry)| y[later] -= entry * solved);
    }

    /// R⁻ᵀPᵀb, whose squared norm is bᵀ(AᵀA)⁻¹b.
    pub fn solve_transpose(&self, b: &[f64]) -> Vec<f64> {
        let mut y = vec![0.0; b.len()];
        (self.places.iter().zip(b)).for_each(|(&place, &b)| y[place] = b);
        (0..y.len()).for_each(|place| self.eliminate(place, &mut y));
        y
    }

    /// P·R⁻¹y. An entry of `y` that has no row is kept, as the value of its column.
    pub fn solve(&self, mut y: Vec<f64>) -> Vec<f64> {
        for place in (0..y.len()).rev() {
            if let Some((diagonal, others)) = self.row(place) {
                let known: f64 = others.map(|(later, entry)| entry * y[later]).sum();
                y[place] = (y[place] - known) / diagonal;
            }
        }
        self.places.iter().map(|&place| y[place]).collect()
    }

    /// The x with Ax = 0 that has the `given` value in each column that was left out.
    pub fn null_vector(&self, given: &mut dyn FnMut(usize) -> f64) -> Vec<f64> {
        let mut y = vec![0.0; self.places.len()];
        for j in (0..y.len()).filter(|&j| self.is_dependent(j)) {
            y[self.places[j]] = given(j);
        }
        self.solve(y)
    }
}

/// The column and value of each entry of row `i` that is not zero.
fn nonzeros(a: SparseRows<'_>, i: usize) -> impl Iterator<Item = (usize, f64)> {
    let span = a.row_starts[i]..a.row_starts[i + 1];
    let entries = span.map(move |k| (a.column_indices[k], a.values[k]));
    entries.filter(|&(_, value)| value != 0.0)
}
