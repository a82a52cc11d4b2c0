//! The sparse gradient of each output.
//!
//! Gradients are carried forward while they are short, which suits a long recurrence in few
//! variables. The rest of each row comes from a backward pass over the places it depends on, which
//! suits a long sum of many.

use std::collections::BinaryHeap;

use super::buffers::{extend_to, reserve, reserve_more};
use super::expansion::Expansion;
use crate::error::Error;
use crate::memory::ensure_fits;
use crate::scalar::rules::strong_product as times;
use crate::sparse_matrix::SparseMatrix;
use crate::timer::Timer;

/// The longest gradient that is carried forward.
const SHORT: usize = 16;

#[derive(Default)]
pub(super) struct Rows {
    /// The short gradients, end to end.
    entries: Vec<(u32, f64)>,
    /// Where each place's gradient begins in `entries`. A long one is left empty.
    starts: Vec<usize>,
    /// The adjoints of the places in `pending`.
    adjoints: Vec<Option<f64>>,
    pending: BinaryHeap<u32>,
    row: Vec<(u32, f64)>,
}

/// Sorts by column, and sums the entries of each.
fn merge(row: &mut Vec<(u32, f64)>) {
    row.sort_unstable_by_key(|&(column, _)| column);
    row.dedup_by(|later, earlier| {
        let repeated = later.0 == earlier.0;
        if repeated {
            earlier.1 += later.1;
        }
        repeated
    });
}

impl Rows {
    /// Writes the Jacobian, unless that takes more than `most_work` steps or cannot fit.
    pub fn jacobian(
        &mut self,
        expansion: &Expansion,
        most_work: usize,
        out: &mut SparseMatrix,
    ) -> Result<bool, Error> {
        let mut known_to_fit = out.values.capacity().max(1 << 20);
        self.carry_forward(expansion)?;
        extend_to(
            &mut self.adjoints,
            expansion.places(),
            None,
            &Timer::default(),
        )?;
        out.reset(expansion.variables);
        let mut work = 0;
        for output in &expansion.outputs {
            self.row.clear();
            if let Some(place) = output.place() {
                work += self.gather(expansion, place, output.slope);
            }
            merge(&mut self.row);
            out.append_row(&self.row);
            if out.values.len() > known_to_fit {
                known_to_fit *= 2;
                if ensure_fits("", known_to_fit, 4, "").is_err() {
                    return Ok(false);
                }
            }
            if work > most_work {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn length(&self, place: usize) -> usize {
        self.starts[place + 1] - self.starts[place]
    }

    /// Appends `factor` times the short gradient of `place` to the row.
    fn append(&mut self, place: usize, factor: f64) {
        let gradient = &self.entries[self.starts[place]..self.starts[place + 1]];
        self.row.extend(
            gradient
                .iter()
                .map(|&(column, slope)| (column, times(factor, slope))),
        );
    }

    fn carry_forward(&mut self, expansion: &Expansion) -> Result<(), Error> {
        self.entries.clear();
        self.entries
            .extend((0..expansion.variables as u32).map(|variable| (variable, 1.0)));
        self.starts.clear();
        reserve(&mut self.starts, expansion.places() + 1)?;
        self.starts.extend(0..=expansion.variables);
        for join in &expansion.joins {
            let [a, b] = join.places();
            if self.length(a) > 0 && self.length(b) > 0 {
                self.row.clear();
                self.append(a, join.slopes[0]);
                self.append(b, join.slopes[1]);
                merge(&mut self.row);
                if self.row.len() <= SHORT {
                    reserve_more(&mut self.entries, self.row.len())?;
                    self.entries.extend_from_slice(&self.row);
                }
            }
            self.starts.push(self.entries.len());
        }
        Ok(())
    }

    /// Appends `factor` times the gradient of `place` to the row, and returns the steps taken.
    fn gather(&mut self, expansion: &Expansion, place: usize, factor: f64) -> usize {
        let mut steps = 0;
        self.reach(place, factor);
        // The latest place has had all that it will get.
        while let Some(place) = self.pending.pop() {
            let adjoint = self.adjoints[place as usize].take().unwrap_or_default();
            let join = &expansion.joins[place as usize - expansion.variables];
            for (earlier, slope) in join.places().into_iter().zip(join.slopes) {
                self.reach(earlier, times(adjoint, slope));
            }
            steps += 1;
        }
        steps
    }

    fn reach(&mut self, place: usize, adjoint: f64) {
        if self.length(place) > 0 {
            self.append(place, adjoint);
        } else if let Some(sum) = &mut self.adjoints[place] {
            *sum += adjoint;
        } else {
            self.adjoints[place] = Some(adjoint);
            self.pending.push(place as u32);
        }
    }
}
