//! A function of two variables on a grid, and its contour lines.

use std::collections::BTreeMap;

use talweg_ad::{Differentiable, Error};

use super::Track;
use super::chart::FRAME;
use super::polyline::{Point, between};
use crate::problem::{Case, Domain};
use crate::run::{Run, guarded};

/// Grid points along each side.
const SIDE: usize = 120;
const LEVELS: usize = 14;

/// The low and high ends of each variable.
pub(super) type Region = [[f64; 2]; 2];

/// The side of a cell, by the grid points at its ends.
type Edge = (usize, usize);

#[derive(Clone, Debug)]
pub(crate) struct Relief {
    pub(super) region: Region,
    domain: Domain,
    /// Row by row, from the bottom; NaN outside the domain.
    values: Vec<f64>,
}

/// Where a grid point lies in the frame.
fn place(index: usize) -> Point {
    [index % SIDE, index / SIDE].map(|k| k as f64 / (SIDE - 1) as f64)
}

/// The variables at a grid point.
fn point_of(region: Region, index: usize) -> Point {
    [0, 1].map(|k| region[k][0] + place(index)[k] * (region[k][1] - region[k][0]))
}

/// Widens the `ends` of variable `k` to each bound that is no further off than they are apart.
fn with_near_bounds((low, high): (f64, f64), domain: &Domain, k: usize) -> (f64, f64) {
    let bounds = domain
        .bounds()
        .into_iter()
        .flat_map(|(lower, upper)| [lower[k], upper[k]]);
    let is_near = |bound: &f64| (2.0 * low - high..=2.0 * high - low).contains(bound);
    (bounds.filter(is_near)).fold((low, high), |(low, high), bound| {
        (low.min(bound), high.max(bound))
    })
}

/// A box around the paths. A run that failed may have gone anywhere, so only its beginning counts.
fn region_around(tracks: &[Track], domain: &Domain) -> Option<Region> {
    let shown = |track: &Track| match track.failure {
        Some(_) if tracks.iter().any(|track| track.failure.is_none()) => 2,
        Some(_)
            if track
                .marks
                .last()
                .zip(track.marks.first())
                .is_some_and(|(last, first)| last.value > first.value) =>
        {
            3
        }
        _ => usize::MAX,
    };
    let points: Vec<Point> = tracks
        .iter()
        .flat_map(|track| track.path().take(shown(track)))
        .collect();
    let ends = |k: usize| {
        let along = || points.iter().map(|point| point[k].clamp(-1e300, 1e300));
        let ends = (along().reduce(f64::min)?, along().reduce(f64::max)?);
        Some(with_near_bounds(ends, domain, k))
    };
    let ends = [ends(0)?, ends(1)?];
    let (centres, spans) = (
        ends.map(|(low, high)| f64::midpoint(low, high)),
        ends.map(|(low, high)| high - low),
    );
    let lengths = [FRAME.0, FRAME.1].map(f64::from);
    // Equal scales show true angles, unless the variables differ too much in size.
    let scales = [spans[0] / lengths[0], spans[1] / lengths[1]];
    let common = scales[0].max(scales[1]);
    Some([0, 1].map(|k| {
        let span = lengths[k]
            * if scales[k] == 0.0 || common < 5.0 * scales[k] {
                common
            } else {
                scales[k]
            };
        let half = if span > 0.0 {
            (0.6 * span).max(1e-12 * centres[k].abs())
        } else {
            centres[k].abs().max(1.0)
        };
        let (low, high) = (centres[k] - half, centres[k] + half);
        // Equal scales are not worth a frame that is mostly outside the bounds.
        match domain
            .bounds()
            .filter(|_| spans[k] > 1e-9 * half.max(centres[k].abs()))
        {
            Some((lower, upper)) => [
                low.max(lower[k].min(ends[k].0) - 0.1 * spans[k]),
                high.min(upper[k].max(ends[k].1) + 0.1 * spans[k]),
            ],
            None => [low, high],
        }
    }))
}

impl Relief {
    /// Around the paths of one heat, if it has two variables and the function can be evaluated.
    pub fn of_runs(case: &Case<'_>, runs: &[Run]) -> Option<Self> {
        let tracks = (runs[0].variables == 2).then(|| Track::of_runs(runs))?;
        guarded(|| Self::around(&tracks, None, &case.domain, |x| case.function(x))).ok()
    }

    /// Evaluates the function over `region`, or else around the paths.
    pub(super) fn around<'a>(
        tracks: &[Track],
        region: Option<Region>,
        domain: &Domain,
        source: impl FnOnce(&[f64]) -> Result<Box<dyn Differentiable + 'a>, Error>,
    ) -> Result<Self, Error> {
        let reason = "it needs a history of a function of two variables; set `keep_history`";
        let region = region
            .or_else(|| region_around(tracks, domain))
            .ok_or_else(|| Error::incompatible("a plot of paths", reason))?;
        let mut function = source(&point_of(region, 0))?;
        let value = |x: Point| match domain.admits(&x) {
            true => function.value(&x).unwrap_or(f64::NAN),
            false => f64::NAN,
        };
        let values = (0..SIDE * SIDE)
            .map(|index| point_of(region, index))
            .map(value)
            .collect();
        Ok(Self {
            region,
            domain: domain.clone(),
            values,
        })
    }

    /// The corners of the bounds, in shares of the frame, if any lies in it.
    pub(super) fn bounds(&self) -> Option<[Point; 2]> {
        let (lower, upper) = self.domain.bounds()?;
        let share =
            |k: usize, x: f64| (x - self.region[k][0]) / (self.region[k][1] - self.region[k][0]);
        let corners = [lower, upper].map(|x| [0, 1].map(|k| share(k, x[k]).clamp(0.0, 1.0)));
        (corners != [[0.0; 2], [1.0; 2]]).then_some(corners)
    }

    /// Boxes that cover the feasible points where f is not finite.
    pub(super) fn gaps(&self) -> Vec<[Point; 2]> {
        let (mut boxes, mut first) = (Vec::new(), 0);
        let margin = |point: Point, sign: f64| {
            point.map(|x| (x + sign * 0.55 / SIDE as f64).clamp(0.0, 1.0))
        };
        let is_gap = |index: usize| {
            !self.values[index].is_finite() && self.domain.admits(&point_of(self.region, index))
        };
        let gaps: Vec<bool> = (0..SIDE * SIDE).map(is_gap).collect();
        for stretch in gaps
            .chunks(SIDE)
            .flat_map(|row| row.chunk_by(|a, b| a == b))
        {
            if stretch[0] {
                boxes.push([
                    margin(place(first), -1.0),
                    margin(place(first + stretch.len() - 1), 1.0),
                ]);
            }
            first += stretch.len();
        }
        boxes
    }

    /// Lines at quantiles of the values, which suit any range. A bowl gets evenly spaced rings.
    pub(super) fn contours(&self) -> Vec<Vec<Point>> {
        let mut sorted: Vec<f64> = self
            .values
            .iter()
            .copied()
            .filter(|value| value.is_finite())
            .collect();
        sorted.sort_by(f64::total_cmp);
        let quantile = |k: usize| {
            sorted
                .get(sorted.len() * k * k / (LEVELS * LEVELS + LEVELS))
                .copied()
        };
        let mut levels: Vec<f64> = (1..=LEVELS).filter_map(quantile).collect();
        levels.dedup();
        levels
            .into_iter()
            .flat_map(|level| self.lines_at(level))
            .collect()
    }

    /// Marching squares.
    fn lines_at(&self, level: f64) -> Vec<Vec<Point>> {
        let is_above = |index: usize| self.values[index] > level;
        // Each cell is walked anticlockwise, and a line leads from where f rises to where it falls.
        let mut links: BTreeMap<Edge, Edge> = BTreeMap::new();
        for first in (0..SIDE * (SIDE - 1)).filter(|index| index % SIDE < SIDE - 1) {
            let corners = [first, first + 1, first + SIDE + 1, first + SIDE];
            let side = |k: usize| (corners[k % 4], corners[(k + 1) % 4]);
            let rises = |&k: &usize| !is_above(side(k).0) && is_above(side(k).1);
            for k in (0..4).filter(rises).filter(|_| {
                corners
                    .iter()
                    .all(|&corner| self.values[corner].is_finite())
            }) {
                let exit = (k + 1..k + 4)
                    .map(side)
                    .find(|&(from, to)| is_above(from) && !is_above(to));
                links.extend(exit.map(|(above, below)| (side(k), (below, above))));
            }
        }
        let crossing = |(below, above): Edge| {
            between(
                place(below),
                place(above),
                (level - self.values[below]) / (self.values[above] - self.values[below]),
            )
        };
        let entered: std::collections::BTreeSet<Edge> = links.values().copied().collect();
        let mut beginnings: Vec<Edge> = links.keys().copied().collect();
        // Open lines first, from their ends; what is left is loops.
        beginnings.sort_by_key(|edge| entered.contains(edge));
        let lines = beginnings.into_iter().map(|edge| {
            std::iter::successors(Some(edge), |edge| links.remove(edge))
                .map(crossing)
                .collect::<Vec<_>>()
        });
        lines.filter(|line| line.len() > 1).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cones_contours_are_closed_circles() {
        let radius = |[x, y]: Point| (x - 0.5).hypot(y - 0.5);
        let relief = Relief {
            region: [[0.0, 1.0]; 2],
            domain: Domain::default(),
            values: (0..SIDE * SIDE).map(|index| radius(place(index))).collect(),
        };
        let lines = relief.lines_at(0.3);
        assert!(lines.len() == 1 && lines[0].first() == lines[0].last());
        assert!(
            lines[0]
                .iter()
                .all(|&point| (radius(point) - 0.3).abs() < 1e-4)
        );
        assert_eq!(relief.lines_at(0.6).len(), 4);
    }
}
