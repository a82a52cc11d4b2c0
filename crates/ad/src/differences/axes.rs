//! Each variable's scale and bounds.

use super::ladder::{RUNG, descend};
use super::stencil::{FIRST_ORDER_STEP, Line, Probe};
use crate::check;
use crate::error::Error;

#[derive(Clone, Copy, Debug)]
struct Axis {
    /// The variable's size at the first point seen, or 1 if it was zero.
    first_size: f64,
    /// The scale of the function's features when last measured; infinite if the size will do.
    features: Option<f64>,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Axes {
    axes: Vec<Axis>,
    pub bounds: Option<(Vec<f64>, Vec<f64>)>,
}

impl Axes {
    /// Refuses a point outside the bounds, and takes the scales from the first point.
    pub fn admit(&mut self, x: &[f64]) -> Result<(), Error> {
        if let Some((lower, upper)) = &self.bounds {
            check::length("the lower bound", x.len(), lower.len())?;
            check::length("the upper bound", x.len(), upper.len())?;
            check::entries("the lower bound", lower, "a number", |bound| {
                !bound.is_nan()
            })?;
            check::entries("the upper bound", upper, "a number", |bound| {
                !bound.is_nan()
            })?;
            if let Some(index) = (0..x.len()).find(|&i| x[i] < lower[i] || x[i] > upper[i]) {
                return Err(Error::InvalidEntry {
                    what: "the point",
                    index,
                    value: x[index],
                    requirement: "within the bounds",
                });
            }
        }
        if self.axes.len() != x.len() {
            self.axes.clear();
            self.axes.extend(x.iter().map(|&value| Axis {
                first_size: if value.is_normal() { value.abs() } else { 1.0 },
                features: None,
            }));
        }
        Ok(())
    }

    fn limits(&self, i: usize) -> (f64, f64) {
        match &self.bounds {
            Some((lower, upper)) => (lower[i], upper[i]),
            None => (f64::NEG_INFINITY, f64::INFINITY),
        }
    }

    /// The nearest value to `value` that variable `i` may take.
    pub fn confine(&self, i: usize, value: f64) -> f64 {
        let (lower, upper) = self.limits(i);
        value.max(lower).min(upper)
    }

    /// The line along variable `i`, whose value is `value`.
    pub fn line(&self, i: usize, value: f64) -> Line {
        self.line_within(i, value, self.axes[i].features.unwrap_or(f64::INFINITY))
    }

    fn line_within(&self, i: usize, value: f64, features: f64) -> Line {
        let first_size = self.axes[i].first_size;
        let (lower, upper) = self.limits(i);
        let size = value.abs();
        // A step is then some tens of units in the last place.
        let finest_scale = (1e-9 * size).max(1e-100);
        Line {
            scale: size
                .max(first_size.min(1.0))
                .min(features)
                .max(finest_scale),
            finest_scale,
            coarse_scale: size.max(first_size).max(1.0),
            to_zero: size,
            room: [value - lower, upper - value],
        }
    }

    /// The line from `x` along `v`, unless `v` is zero.
    pub fn line_along(&self, x: &[f64], v: &[f64]) -> Option<Line> {
        let moving = v
            .iter()
            .enumerate()
            .filter(|&(_, &component)| component != 0.0);
        let lines = moving.map(|(i, &component)| {
            let (line, speed) = (self.line(i, x[i]), component.abs());
            let [below, above] = line.room.map(|room| room / speed);
            Line {
                scale: line.scale / speed,
                finest_scale: line.finest_scale / speed,
                coarse_scale: line.coarse_scale / speed,
                to_zero: line.to_zero / speed,
                room: if component > 0.0 {
                    [below, above]
                } else {
                    [above, below]
                },
            }
        });
        lines.reduce(|a, b| Line {
            scale: a.scale.min(b.scale),
            finest_scale: a.finest_scale.min(b.finest_scale),
            coarse_scale: a.coarse_scale.min(b.coarse_scale),
            to_zero: a.to_zero.min(b.to_zero),
            room: [a.room[0].min(b.room[0]), a.room[1].min(b.room[1])],
        })
    }

    /// The slope along variable `i`, and the scale of the features found there, for [`Self::refine`].
    pub fn slope(
        &self,
        i: usize,
        value: f64,
        centre: f64,
        probe: Probe<'_>,
    ) -> Result<(f64, f64), Error> {
        let known = self.axes[i].features;
        // Starting a rung higher lets the step grow again once the point has left a sharp feature.
        let line = self.line_within(i, value, RUNG * known.unwrap_or(f64::INFINITY));
        let Some(first) = line.stencil(centre, FIRST_ORDER_STEP, probe)? else {
            return Ok((0.0, f64::INFINITY));
        };
        if known == Some(f64::INFINITY) && first.is_steep() {
            return Ok((first.slope(), f64::INFINITY));
        }
        let pair = descend(&line, first, probe)?;
        let features = pair.short.step() / FIRST_ORDER_STEP;
        let is_refined = features < 0.5 * self.line_within(i, value, f64::INFINITY).scale
            || pair.short.step() < first.step();
        Ok((
            pair.slope(),
            if is_refined { features } else { f64::INFINITY },
        ))
    }

    pub fn refine(&mut self, i: usize, features: f64) {
        self.axes[i].features = Some(features);
    }
}
