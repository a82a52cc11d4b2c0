//! Which candidates a scan keeps, and in what order.

use talweg_ad::Error;

use super::Scan;
use crate::problem::Problem;

/// Refined costs that differ by less than this share are the same.
const TIED: f64 = 1e-5;

impl Scan<'_> {
    /// Keeps the lowest of the round's candidates that lie apart. Distances are between ranks, which
    /// owe nothing to units, and `count` cubes of twice the least distance would fill the space.
    pub(super) fn keep_lowest(&mut self, count: usize) {
        let (mut drawn, scanned) = (std::mem::take(&mut self.drawn), self.scanned());
        drawn.sort_by(|a, b| a.cost.total_cmp(&b.cost));
        self.median = (self.median).or(drawn.get(drawn.len() / 2).map(|candidate| candidate.cost));
        let ranks_of = |&j: &usize| {
            let mut values: Vec<f64> = drawn.iter().map(|candidate| candidate.x[j]).collect();
            values.sort_by(f64::total_cmp);
            Vec::from_iter(
                drawn
                    .iter()
                    .map(|candidate| values.partition_point(|&x| x < candidate.x[j])),
            )
        };
        let ranks: Vec<Vec<usize>> = scanned.iter().map(ranks_of).collect();
        let least = 0.5 * drawn.len() as f64 * (count as f64).powf(-1.0 / scanned.len() as f64);
        let mut kept: Vec<usize> = Vec::new();
        for (k, candidate) in drawn.into_iter().enumerate() {
            let is_apart = |&other: &usize| {
                ranks
                    .iter()
                    .any(|ranks| ranks[k].abs_diff(ranks[other]) as f64 > least)
            };
            if kept.len() < count && kept.iter().all(is_apart) {
                kept.push(k);
                self.best.push(candidate);
            }
        }
    }

    /// Puts the kept candidates in order. Refined ones of one cost are one minimum or its images, such as
    /// the aliases of a frequency. The least sensitive stays, which is the lowest frequency.
    pub(super) fn rank(&mut self) {
        self.best.sort_by(|a, b| a.merit().total_cmp(&b.merit()));
        if self.projection.is_none() {
            return;
        }
        let rounding = (self.best.get(self.best.len() / 2))
            .map_or(0.0, |median| f64::EPSILON.sqrt() * median.cost);
        self.best.dedup_by(|later, earlier| {
            let is_tied = (later.cost - earlier.cost).abs() <= TIED * earlier.cost + rounding;
            if is_tied && later.sensitivity < earlier.sensitivity {
                std::mem::swap(later, earlier);
            }
            is_tied
        });
    }

    /// Gives the variables of the first `count` candidates the signs of the start, singly or all at once,
    /// wherever that costs nothing. A width that is squared then comes out positive.
    pub(super) fn restore_signs(
        &mut self,
        problem: &mut dyn Problem,
        count: usize,
    ) -> Result<(), Error> {
        let scanned = self.scanned();
        for k in 0..count.min(self.best.len()) * usize::from(self.projection.is_some()) {
            for group in scanned.chunks(1).chain([&scanned[..]]) {
                let mut x = self.best[k].x.clone();
                let is_flipped = group
                    .first()
                    .is_some_and(|&j| x[j] * self.priors[j].start < 0.0);
                group.iter().for_each(|&j| x[j] = -x[j]);
                let is_allowed = is_flipped && self.bounds.is_none_or(|bounds| bounds.contains(&x));
                if is_allowed && self.cost(problem, &mut x)? <= self.best[k].cost * (1.0 + TIED) {
                    self.best[k].x = x;
                }
            }
        }
        Ok(())
    }
}
