//! The diagonal of Z = (RᵀR)⁻¹, by Takahashi's recurrence (Takahashi, Fagan and Chin, 1973).
//!
//! For a row (d, d·l) of R, the rest of that row of Z is z = −Z·l, and its diagonal is 1/d² − lᵀz. That
//! needs only entries of Z within the pattern of R, so it costs about as much as a factorisation.

use super::SparseQr;
use super::fronts::Front;
use crate::vector::dot;

/// The recurrence is trusted if its terms are within this factor of their sum, which leaves some seven
/// digits. They cancel where a well-determined column is coupled to ill-determined ones.
const MOST_CANCELLATION: f64 = 1e9;

impl SparseQr {
    /// The diagonal of (AᵀA)⁻¹, with zero for each column that was left out.
    pub fn inverse_diagonal(&self) -> Vec<f64> {
        let n = self.places.len();
        // Each row of Z, in the pattern that its row of R has or would have.
        let mut inverse: Vec<Vec<f64>> = vec![Vec::new(); n];
        // The root of each diagonal entry, and of the largest terms that went into it.
        let (mut roots, mut terms) = (vec![0.0; n], vec![0.0; n]);
        for front in self.fronts.iter().rev() {
            let size = front.places.len();
            let mut z = self.gather(front, &inverse);
            for (k, place) in front.pivots().enumerate().rev() {
                if let Some((d, others)) = self.row(place) {
                    let (l, mut own) = (&self.rows[place][1..], 1.0 / d);
                    for (i, entry) in (k + 1..size).zip(l) {
                        let product = -dot(&z[i * size..][k + 1..size], l) / d;
                        (z[k * size + i], z[i * size + k]) = (product, product);
                        own -= entry * product;
                    }
                    z[k * size + k] = own / d;
                    let (mut sum, mut inherited) = (0.0, 0.0_f64);
                    for (later, entry) in others {
                        let l = (entry / d).abs();
                        sum += l * roots[later];
                        inherited = inherited.max(l.min(1.0) * terms[later]);
                    }
                    (roots[place], terms[place]) = ((own / d).abs().sqrt(), inherited.max(sum));
                }
                inverse[place] = z[k * size..][k..size].to_vec();
            }
        }
        let mut zeros = vec![0.0; n];
        let entry = |&place: &usize| match inverse[place][0] {
            entry if terms[place].powi(2) <= MOST_CANCELLATION * entry => entry,
            _ => self.sum_of_squares(place, &mut zeros),
        };
        self.places.iter().map(entry).collect()
    }

    /// Z on the places of `front`, with zeros in its pivots' rows and columns.
    fn gather(&self, front: &Front, inverse: &[Vec<f64>]) -> Vec<f64> {
        let size = front.places.len();
        let mut z = vec![0.0; size * size];
        // Where each place stands in the front of the row being read.
        let (mut owner, mut positions) = (usize::MAX, vec![0; size]);
        for (i, &place) in front.places.iter().enumerate().skip(front.width) {
            if std::mem::replace(&mut owner, self.owners[place]) != owner {
                let theirs = &self.fronts[owner].places;
                for (position, place) in positions[i..].iter_mut().zip(&front.places[i..]) {
                    *position = theirs.partition_point(|other| other < place);
                }
            }
            for j in i..size {
                let entry = inverse[place][positions[j] - positions[i]];
                (z[i * size + j], z[j * size + i]) = (entry, entry);
            }
        }
        z
    }

    /// The diagonal entry at `place` as ‖R⁻ᵀe‖², in which nothing cancels. Only the fronts on the path to
    /// the root take part. `y` is all zero before and after.
    fn sum_of_squares(&self, place: usize, y: &mut [f64]) -> f64 {
        y[place] = 1.0;
        let (mut sum, mut next) = (0.0, Some(place));
        while let Some(front) = next.map(|place| &self.fronts[self.owners[place]]) {
            for place in front.pivots() {
                self.eliminate(place, y);
                sum += std::mem::take(&mut y[place]).powi(2);
            }
            next = front.rest().first().copied();
        }
        sum
    }
}
