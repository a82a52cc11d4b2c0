//! Each variable's scale and bounds.

use super::stencil::{FIRST_ORDER_STEP, Line, Probe, Stencil};
use crate::{Error, check};

#[derive(Clone, Copy, Debug)]
struct Axis {
    /// The variable's size at the first point seen, or 1 if it was zero.
    first_size: f64,
    /// How much finer than the variable's size the function's features are, once measured.
    refinement: Option<f64>,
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
                refinement: None,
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
        let Axis {
            first_size,
            refinement,
        } = self.axes[i];
        let (lower, upper) = self.limits(i);
        let size = value.abs();
        Line {
            scale: refinement.unwrap_or(1.0) * size.max(first_size.min(1.0)),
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
            coarse_scale: a.coarse_scale.min(b.coarse_scale),
            to_zero: a.to_zero.min(b.to_zero),
            room: [a.room[0].min(b.room[0]), a.room[1].min(b.room[1])],
        })
    }

    /// The slope along variable `i`, and the refinement to keep. The first time, it also tries shorter steps, and keeps them
    /// if the estimates then converge as they do when truncation, not noise, is the error.
    pub fn slope(
        &self,
        i: usize,
        value: f64,
        centre: f64,
        probe: Probe<'_>,
    ) -> Result<(f64, f64), Error> {
        const SHRINK: f64 = 0.1;
        let line = self.line(i, value);
        let known = self.axes[i].refinement;
        let Some(mut stencil) = line.stencil(centre, FIRST_ORDER_STEP, probe)? else {
            return Ok((0.0, 1.0));
        };
        if let Some(refinement) = known {
            return Ok((stencil.slope(), refinement));
        }
        let mut shorten = |stencil: &Stencil| -> Result<Stencil, Error> {
            let shorter = line.place(centre, SHRINK * stencil.step(), FIRST_ORDER_STEP, probe)?;
            Ok(shorter.unwrap_or(*stencil))
        };
        let mut refinement = 1.0;
        let mut shorter = shorten(&stencil)?;
        for _ in 0..6 {
            let gap = (stencil.slope() - shorter.slope()).abs();
            let rounding = 16.0 * f64::EPSILON * centre.abs() / shorter.step();
            if gap <= 1e-7 * shorter.slope().abs() + rounding {
                break;
            }
            let shortest = shorten(&shorter)?;
            // At a zero slope the estimates are all truncation, however short the step.
            let converges = (shorter.slope() - shortest.slope()).abs() < 0.05 * gap
                && shortest.slope().abs() > 0.05 * shorter.slope().abs();
            if !converges {
                break;
            }
            (stencil, shorter) = (shorter, shortest);
            refinement *= SHRINK;
        }
        Ok((stencil.slope(), refinement))
    }

    pub fn refine(&mut self, i: usize, refinement: f64) {
        self.axes[i].refinement = Some(refinement);
    }
}
