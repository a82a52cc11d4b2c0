//! Tells when a few variables of a large fit run to infinity while the rest have settled, as the far points of
//! a bundle do. The tests of `drift` would wait for over a hundred iterations.

use talweg_ad::Error;

use crate::problem::{Point, rounding_in};
use crate::subproblem::Context;

/// The iterations between two looks.
const INTERVAL: usize = 3;
/// The fit has settled once an interval gains under this share of f, and less than the one before.
const SETTLED: f64 = 2e-6;
/// A variable runs away if it has grown by this factor in each of two intervals, and by more since the start.
const GROWTH: f64 = 1.25;
/// Or else if it has grown by this factor, and its effect has shrunk by as much. Steps may no longer move it.
const GONE: f64 = 1e4;
/// The way ahead is tried at this many distances, each so many times the last: a million times as far in all.
const AHEAD: (i32, f64) = (10, 4.0);

#[derive(Debug, Default)]
pub(super) struct Runaways {
    /// The point and its value at the last two looks, the older first.
    notes: [(Vec<f64>, f64); 2],
    /// Each variable, and the norm of its column of the Jacobian, at the start.
    first: Vec<(f64, f64)>,
}

impl Runaways {
    pub fn forget(&mut self) {
        self.notes.iter_mut().for_each(|(x, _)| x.clear());
        self.first.clear();
    }

    /// The variables that run away, if f has settled, and falls ever less but never rises as they go further.
    pub fn find(
        &mut self,
        context: &mut Context<'_>,
        point: &Point,
    ) -> Result<Option<Vec<usize>>, Error> {
        // Before the first step, the model may be that of an earlier solve.
        if context.iteration == 0 {
            return Ok(None);
        }
        let model = &*context.gauss_newton;
        if self.first.is_empty() {
            (self.first).extend(model.x.iter().copied().zip(model.norms.iter().copied()));
        }
        if !context.iteration.is_multiple_of(INTERVAL) {
            return Ok(None);
        }
        let [(older, before), (newer, last)] = &self.notes;
        let fall = last - point.value;
        if !older.is_empty() && fall <= SETTLED * point.value && fall < before - last {
            let runs_away = |&i: &usize| {
                let (x, (start, norm)) = (point.x[i], self.first[i]);
                let grows = (x / newer[i]).min(newer[i] / older[i]) >= GROWTH
                    && x.abs() >= GROWTH.powi(3) * start.abs();
                let is_gone = x.abs() > GONE * start.abs() && GONE * model.norms[i] < norm;
                (grows || is_gone)
                    && (context.bounds).is_none_or(|bounds| bounds.ahead(i, x).is_infinite())
            };
            let variables = Vec::from_iter((0..point.x.len()).filter(runs_away));
            if !variables.is_empty() && never_rises(context, point, &variables)? {
                return Ok(Some(variables));
            }
        }
        self.notes.swap(0, 1);
        self.notes[1].0.clone_from(&point.x);
        self.notes[1].1 = point.value;
        Ok(None)
    }
}

/// Whether f falls, and never rises again, as these variables go on along the line from the start.
fn never_rises(
    context: &mut Context<'_>,
    point: &Point,
    variables: &[usize],
) -> Result<bool, Error> {
    let (mut x, mut lowest) = (point.x.clone(), point.value);
    for power in 1..=AHEAD.0 {
        for &i in variables {
            let start = context.scales.start[i];
            x[i] = start + AHEAD.1.powi(power) * (point.x[i] - start);
        }
        let value = context.function.value(&x)?;
        if !(value <= lowest + rounding_in(lowest)) {
            return Ok(false);
        }
        lowest = lowest.min(value);
    }
    Ok(lowest < point.value - rounding_in(point.value))
}
