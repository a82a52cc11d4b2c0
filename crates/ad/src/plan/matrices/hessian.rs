//! The exact sparse Hessian, from each term's second derivatives by its own few inputs.
//!
//! Summed, those are a matrix W over variables and stage values. Without stage values W is the
//! Hessian. With them it is GᵀWG, where G stacks the identity on the stage values' gradients.

use super::assembly::Assembly;
use super::gradients::{Gradients, PatternBuilder, add_row, take_row};
use super::pattern::Pattern;
use crate::plan::cost;
use crate::plan::execution::{Engine, Sources};
use crate::plan::grouping::Layout;
use crate::timer::Timer;

/// Why a plan gives no Hessian.
#[derive(Clone, Copy, Debug)]
pub enum Obstacle {
    /// It has more entries than this.
    DenserThan(usize),
    /// A term, or what lies between the terms and the Hessian, is too large.
    TooLarge,
}

/// The lower triangle of a Hessian.
pub struct Hessian {
    local: Assembly,
    staged: Option<Box<Staged>>,
}

impl Hessian {
    /// Gives up if G would have more than `room` entries, or GᵀWG more than `limit`. If the time
    /// runs out, the obstacle means nothing.
    pub fn new(
        layout: &Layout,
        room: usize,
        limit: usize,
        timer: &Timer,
    ) -> Result<Self, Obstacle> {
        let local = Assembly::hessian(layout, timer).ok_or(Obstacle::TooLarge)?;
        let staged = match layout.stage_offsets.len() {
            0 => None,
            _ => Some(Box::new(Staged::new(
                layout,
                &local.pattern,
                room,
                limit,
                timer,
            )?)),
        };
        Ok(Self { local, staged })
    }

    pub fn pattern(&self) -> &Pattern {
        (self.staged.as_ref()).map_or(&self.local.pattern, |staged| &staged.pattern)
    }

    /// Overwrites `values`, which has one for each entry of the pattern.
    pub fn run(
        &mut self,
        layout: &Layout,
        engine: &mut Engine,
        sources: &Sources,
        values: &mut [f64],
    ) {
        let Some(staged) = &mut self.staged else {
            return self.local.run(layout, engine, sources, values);
        };
        self.local
            .run(layout, engine, sources, &mut staged.curvatures);
        staged.gradients.run(layout, engine, sources);
        staged.multiply(values);
    }
}

/// A matrix whose values are those of another, in other places.
struct Rearranged {
    pattern: Pattern,
    /// For each entry, its position in the other matrix.
    origins: Vec<u32>,
}

impl Rearranged {
    /// Puts each entry (i, j) of `original` at every one of `places(i, j)`.
    fn new<const N: usize>(
        original: &Pattern,
        rows: usize,
        places: impl Fn(usize, usize) -> [(usize, usize); N],
        timer: &Timer,
    ) -> Result<Self, Obstacle> {
        let nanoseconds = cost::PER_PATTERN_ENTRY * (N * original.entries()) as f64;
        timer.afford(nanoseconds).map_err(|_| Obstacle::TooLarge)?;
        let for_each = |visit: &mut dyn FnMut(usize, usize, usize)| {
            for i in 0..original.rows() {
                for (j, origin) in original.row_entries(i) {
                    places(i, j)
                        .into_iter()
                        .for_each(|(i, j)| visit(i, j, origin));
                }
            }
        };
        let pattern = Pattern::collect(rows, |add| for_each(&mut |i, j, _| add(i, j)));
        let mut origins = vec![0; pattern.entries()];
        for_each(&mut |i, j, origin| origins[pattern.position(i, j) as usize] = origin as u32);
        Ok(Self { pattern, origins })
    }

    fn row<'a>(&'a self, row: usize, values: &'a [f64]) -> impl Iterator<Item = (usize, f64)> {
        let entries = self.pattern.row_entries(row);
        entries.map(|(column, position)| (column, values[self.origins[position] as usize]))
    }
}

/// What GᵀWG needs.
struct Staged {
    pattern: Pattern,
    gradients: Gradients,
    transposed: Rearranged,
    /// W's lower triangle.
    curvatures: Vec<f64>,
    symmetric: Rearranged,
    /// One row of GᵀW, which is `None` except at `touched`.
    row: Vec<Option<f64>>,
    touched: Vec<usize>,
}

impl Staged {
    fn new(
        layout: &Layout,
        lower: &Pattern,
        room: usize,
        limit: usize,
        timer: &Timer,
    ) -> Result<Self, Obstacle> {
        let n = layout.variables;
        let symmetric = Rearranged::new(lower, lower.rows(), |i, j| [(i, j), (j, i)], timer)?;
        let curved = |stage: usize| !symmetric.pattern.row(n + stage).is_empty();
        let gradients = Assembly::jacobian(layout, false, timer)
            .and_then(|local| Gradients::new(n, local, curved, room, timer))
            .ok_or(Obstacle::TooLarge)?;
        if fewest_entries(n, &symmetric.pattern, &gradients.pattern) > limit {
            return Err(Obstacle::DenserThan(limit));
        }
        let mut staged = Self {
            pattern: Pattern::default(),
            transposed: Rearranged::new(&gradients.pattern, n, |stage, j| [(j, n + stage)], timer)?,
            gradients,
            curvatures: vec![0.0; lower.entries()],
            symmetric,
            row: vec![None; lower.rows()],
            touched: Vec::with_capacity(lower.rows()),
        };
        let mut builder = PatternBuilder::new(n);
        for i in 0..n {
            staged.form_row(i);
            for index in staged.touched.drain(..) {
                staged.row[index] = None;
                builder.include(index, Some(&staged.gradients.pattern), i + 1);
            }
            builder
                .finish_row(limit, timer)
                .ok_or(Obstacle::DenserThan(limit))?;
        }
        staged.pattern = builder.pattern;
        Ok(staged)
    }

    /// Row `i` of GᵀW.
    fn form_row(&mut self, i: usize) {
        let stages = self.transposed.row(i, &self.gradients.values);
        for (k, slope) in [(i, 1.0)].into_iter().chain(stages) {
            for (index, curvature) in self.symmetric.row(k, &self.curvatures) {
                *self.row[index].get_or_insert_with(|| {
                    self.touched.push(index);
                    0.0
                }) += slope * curvature;
            }
        }
    }

    fn multiply(&mut self, values: &mut [f64]) {
        let n = self.pattern.rows();
        for i in 0..n {
            self.form_row(i);
            let Gradients {
                pattern: stages,
                values: slopes,
                sums,
                ..
            } = &mut self.gradients;
            for index in self.touched.drain(..) {
                let scale = self.row[index].take().unwrap_or(0.0);
                if let Some(stage) = index.checked_sub(n) {
                    let columns = stages.row(stage);
                    let lower = &columns[..columns.partition_point(|&j| j as usize <= i)];
                    add_row(sums, scale, lower, &slopes[stages.span(stage)]);
                } else if index <= i {
                    sums[index] += scale;
                }
            }
            take_row(sums, &self.pattern, i, values);
        }
    }
}

/// A quick lower bound on the entries of GᵀWG. A stage value ties every variable of its gradient to
/// every variable that it meets in W, so one mean that many terms share settles the matter.
fn fewest_entries(variables: usize, curvatures: &Pattern, gradients: &Pattern) -> usize {
    let width = |stage: usize| gradients.row(stage).len();
    let block = |stage: usize| {
        let met = curvatures.row(variables + stage);
        let (direct, stages) = met.split_at(met.partition_point(|&j| (j as usize) < variables));
        let widths = stages
            .iter()
            .map(|&other| width(other as usize - variables));
        width(stage).saturating_mul(widths.fold(direct.len(), usize::max)) / 2
    };
    (0..curvatures.rows() - variables)
        .map(block)
        .max()
        .unwrap_or(0)
}
