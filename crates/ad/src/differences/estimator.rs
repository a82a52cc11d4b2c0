//! Estimates each derivative from the best that a function supplies.

use std::mem::take;

use nalgebra::DMatrix;

use super::axes::Axes;
use super::stencil::{FIRST_ORDER_STEP, Line, SECOND_ORDER_STEP, Stencil};
use crate::check;
use crate::differentiable::Differentiable;
use crate::error::Error;
use crate::scalar::rules::strong_dot;

type Function<'a> = &'a mut dyn Differentiable;

/// Calls for a derivative, unless it is known to be `missing`. `None` if it is not supplied.
#[inline(always)]
fn ask<T>(missing: &mut bool, call: impl FnOnce() -> Result<T, Error>) -> Option<Result<T, Error>> {
    if !*missing {
        match call() {
            Err(Error::NotSupplied { .. }) => *missing = true,
            result => return Some(result),
        }
    }
    None
}

/// The derivatives that a function has declined to supply.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Missing {
    pub gradient: bool,
    pub hessian: bool,
    pub hessian_vector: bool,
    pub slope: bool,
    pub curvature: bool,
}

/// Each method asks the function first, and estimates only what it does not supply.
#[derive(Clone, Debug, Default)]
pub struct Estimator {
    pub(super) axes: Axes,
    pub(super) missing: Missing,
    spare: Vec<Vec<f64>>,
    stencils: Vec<Option<Stencil>>,
}

impl Estimator {
    /// Runs `body` with `K` vectors of `length` zeros.
    fn with_vectors<const K: usize, T>(
        &mut self,
        length: usize,
        body: impl FnOnce(&mut Self, &mut [Vec<f64>; K]) -> T,
    ) -> T {
        let mut vectors = std::array::from_fn(|_| {
            let mut vector = self.spare.pop().unwrap_or_default();
            vector.clear();
            vector.resize(length, 0.0);
            vector
        });
        let result = body(self, &mut vectors);
        self.spare.extend(vectors);
        result
    }

    pub fn gradient(
        &mut self,
        f: Function<'_>,
        x: &[f64],
        gradient: &mut [f64],
    ) -> Result<f64, Error> {
        if let Some(result) = ask(&mut self.missing.gradient, || f.gradient(x, gradient)) {
            return result;
        }
        check::length("the gradient", x.len(), gradient.len())?;
        self.axes.admit(x)?;
        let centre = f.value(x)?;
        if !centre.is_finite() {
            gradient.fill(f64::NAN);
            return Ok(centre);
        }
        self.with_vectors(x.len(), |this, [point]| {
            point.copy_from_slice(x);
            for (i, entry) in gradient.iter_mut().enumerate() {
                let mut probe = |offset, _| value_along(f, &this.axes, point, i, offset);
                let features;
                (*entry, features) = this.axes.slope(i, x[i], centre, &mut probe)?;
                this.axes.refine(i, features);
            }
            Ok(centre)
        })
    }

    pub fn hessian(
        &mut self,
        f: Function<'_>,
        x: &[f64],
        hessian: &mut DMatrix<f64>,
    ) -> Result<(), Error> {
        if let Some(result) = ask(&mut self.missing.hessian, || f.hessian(x, hessian)) {
            return result;
        }
        check::square("the Hessian", x.len(), hessian)?;
        check::not_empty("the point", x.len())?;
        self.axes.admit(x)?;
        if self.hessian_by_columns(f, x, hessian)? {
            return Ok(());
        }
        let mut stencils = take(&mut self.stencils);
        let result = self.with_vectors(x.len(), |this, [point]| {
            point.copy_from_slice(x);
            second_differences(f, &this.axes, point, &mut stencils, hessian)
        });
        self.stencils = stencils;
        result
    }

    /// Writes the Hessian from supplied products or gradients, if there are any.
    fn hessian_by_columns(
        &mut self,
        f: Function<'_>,
        x: &[f64],
        hessian: &mut DMatrix<f64>,
    ) -> Result<bool, Error> {
        let n = x.len();
        self.with_vectors(n, |this, [unit, centre]| {
            let mut have_centre = false;
            for (i, column) in hessian.as_mut_slice().chunks_mut(n).enumerate() {
                unit[i] = 1.0;
                match ask(&mut this.missing.hessian_vector, || {
                    f.hessian_vector(x, unit, column)
                }) {
                    Some(result) => result?,
                    None => {
                        if !have_centre {
                            match ask(&mut this.missing.gradient, || f.gradient(x, centre)) {
                                Some(result) => have_centre = result.map(|_| true)?,
                                None => return Ok(false),
                            }
                        }
                        column.fill(0.0);
                        this.add_gradient_difference(f, x, centre, unit, column)?;
                    }
                }
                unit[i] = 0.0;
            }
            for (i, j) in (0..n).flat_map(|i| (0..i).map(move |j| (i, j))) {
                let mean = 0.5 * (hessian[(i, j)] + hessian[(j, i)]);
                (hessian[(i, j)], hessian[(j, i)]) = (mean, mean);
            }
            Ok(true)
        })
    }

    pub fn hessian_vector(
        &mut self,
        f: Function<'_>,
        x: &[f64],
        v: &[f64],
        product: &mut [f64],
    ) -> Result<(), Error> {
        if let Some(result) = ask(&mut self.missing.hessian_vector, || {
            f.hessian_vector(x, v, product)
        }) {
            return result;
        }
        check::length("the vector", x.len(), v.len())?;
        check::length("the product", x.len(), product.len())?;
        self.axes.admit(x)?;
        product.fill(0.0);
        self.with_vectors(x.len(), |this, [centre, forward, backward]| {
            this.gradient(f, x, centre)?;
            // In a corner of the box, neither v nor −v may be open, but each part of v is.
            for (i, &component) in v.iter().enumerate() {
                let Line { room, scale, .. } = this.axes.line(i, x[i]);
                let (behind, ahead) = if component < 0.0 {
                    (room[1], room[0])
                } else {
                    (room[0], room[1])
                };
                if ahead >= behind.min(4.0 * SECOND_ORDER_STEP * scale) && ahead > 0.0 {
                    forward[i] = component;
                } else if behind > 0.0 {
                    backward[i] = component;
                }
            }
            this.add_gradient_difference(f, x, centre, forward, product)?;
            this.add_gradient_difference(f, x, centre, backward, product)
        })
    }

    /// Adds the derivative of the gradient along `v` to `sum`. `centre` is the gradient at `x`.
    fn add_gradient_difference(
        &mut self,
        f: Function<'_>,
        x: &[f64],
        centre: &[f64],
        v: &[f64],
        sum: &mut [f64],
    ) -> Result<(), Error> {
        if !check::all_finite(v) {
            sum.fill(f64::NAN);
            return Ok(());
        }
        let Some(line) = self.axes.line_along(x, v) else {
            return Ok(());
        };
        let fraction = if self.missing.gradient {
            SECOND_ORDER_STEP
        } else {
            FIRST_ORDER_STEP
        };
        self.with_vectors(x.len(), |this, [point, first, second]| {
            let mut probe = |offset: f64, which: usize| {
                for (i, entry) in point.iter_mut().enumerate() {
                    *entry = this.axes.confine(i, x[i] + offset * v[i]);
                }
                let gradient = if which == 0 {
                    &mut *first
                } else {
                    &mut *second
                };
                let inside = this.gradient(f, point, gradient)?.is_finite();
                Ok((
                    offset,
                    if inside {
                        strong_dot(gradient, v)
                    } else {
                        f64::NAN
                    },
                ))
            };
            if let Some(stencil) = line.stencil(strong_dot(centre, v), fraction, &mut probe)? {
                for (i, entry) in sum.iter_mut().enumerate() {
                    *entry += stencil.slope_of(centre[i], [first[i], second[i]]);
                }
            }
            Ok(())
        })
    }

    pub fn slope(
        &mut self,
        f: Function<'_>,
        x: &[f64],
        direction: &[f64],
    ) -> Result<(f64, f64), Error> {
        if let Some(result) = ask(&mut self.missing.slope, || f.slope(x, direction)) {
            return result;
        }
        check::length("the direction", x.len(), direction.len())?;
        self.with_vectors(x.len(), |this, [gradient]| {
            let value = this.gradient(f, x, gradient)?;
            Ok((value, strong_dot(gradient, direction)))
        })
    }

    pub fn curvature(
        &mut self,
        f: Function<'_>,
        x: &[f64],
        direction: &[f64],
    ) -> Result<(f64, f64, f64), Error> {
        if let Some(result) = ask(&mut self.missing.curvature, || f.curvature(x, direction)) {
            return result;
        }
        let (value, slope) = self.slope(f, x, direction)?;
        self.with_vectors(x.len(), |this, [product]| {
            this.hessian_vector(f, x, direction, product)?;
            Ok((value, slope, strong_dot(product, direction)))
        })
    }
}

/// The offset reached and the value, with variable `i` of `point` moved by about `offset`.
fn value_along(
    f: Function<'_>,
    axes: &Axes,
    point: &mut [f64],
    i: usize,
    offset: f64,
) -> Result<(f64, f64), Error> {
    let origin = point[i];
    let moved = axes.confine(i, origin + offset);
    point[i] = moved;
    let value = f.value(point);
    point[i] = origin;
    Ok((moved - origin, value?))
}

/// The Hessian from about n² values.
fn second_differences(
    f: Function<'_>,
    axes: &Axes,
    point: &mut [f64],
    stencils: &mut Vec<Option<Stencil>>,
    hessian: &mut DMatrix<f64>,
) -> Result<(), Error> {
    let centre = f.value(point)?;
    hessian.fill(0.0);
    stencils.clear();
    for i in 0..point.len() {
        let origin = point[i];
        let mut probe = |offset, _| value_along(f, axes, point, i, offset);
        stencils.push(
            axes.line(i, origin)
                .second_order_stencil(centre, &mut probe)?,
        );
        let Some(row) = stencils[i] else { continue };
        hessian[(i, i)] = row.curvature();
        for (j, column) in stencils[..i].iter().enumerate() {
            let Some(column) = column else { continue };
            // For central stencils the two corners are opposite, and their errors cancel.
            let mut corners = [0.0; 2];
            for (k, corner) in corners.iter_mut().enumerate() {
                point[i] = axes.confine(i, origin + row.offsets[k]);
                let (_, value) = value_along(f, axes, point, j, column.offsets[k])?;
                *corner = ((value - row.values[k]) - (column.values[k] - centre))
                    / (row.offsets[k] * column.offsets[k]);
            }
            point[i] = origin;
            let entry = match corners.map(f64::is_finite) {
                [true, true] => 0.5 * (corners[0] + corners[1]),
                [true, false] => corners[0],
                [false, _] => corners[1],
            };
            (hessian[(i, j)], hessian[(j, i)]) = (entry, entry);
        }
    }
    Ok(())
}
