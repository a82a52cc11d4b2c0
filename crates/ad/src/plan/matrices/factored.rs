//! Σ JᵀWJ over terms that all read the same inputs, as those of a regression or a network do.
//!
//! A kernel writes each term's J and W. Their products are then summed in tiles that stay in
//! registers, as in a product of matrices, and no formula is compiled for any entry of the result.

use std::array::from_fn;
use std::ops::Range;

use crate::memory::ensure_fits;
use crate::plan::execution::{Engine, Kernel, Sinks, Sources, vectorized};
use crate::plan::grouping::{Column, Group, LANES};
use crate::plan::kernels::{FactoredProgram, Sink, factored_program};
use crate::timer::Timer;

/// A tile is this many rows by as many columns, and takes this many terms in a step.
const TILE: usize = 4;
const STEP: usize = 8;
/// The terms whose factors stay in the cache together. A power of two would crowd its sets.
const PANEL: usize = 288;
/// With fewer inputs or terms than these, a formula for each entry is the faster.
const FEWEST_INPUTS: usize = 16;
const FEWEST_TERMS: usize = 64;
/// The factors may take this many doubles for each operation, which is about twice the trace.
const DOUBLES_PER_OPERATION: usize = 8;

type Row<'a> = &'a [[f64; STEP]];
type Tile = [[[f64; STEP]; TILE]; TILE];

/// The rows of JᵀWJ that come from one linear combination.
struct Band {
    /// The combination's entries of J.
    left: Range<usize>,
    /// For each column, an entry of W and one of J.
    right: Vec<[usize; 2]>,
}

pub struct Factored {
    kernel: Kernel,
    bands: Vec<Band>,
    /// The input of each entry of J.
    inputs: Vec<usize>,
    /// Panel by panel, a row of `width` terms for each of the `rows` entries of J and W.
    factors: Vec<f64>,
    rows: usize,
    width: usize,
    /// Those of the [`entries`](Self::entries).
    sums: Vec<f64>,
}

impl Factored {
    /// `None` if the group is not of that form, would not gain by it, or the time runs out.
    pub fn new(group: &Group, timer: &Timer) -> Option<Self> {
        let inputs = group.shape.inputs.len();
        let is_shared = |column: &Column| {
            let mut blocks = (0..group.blocks.len()).map(|block| column.block(block));
            blocks.all(|block| block.is_uniform() && block.at(0) == column.block(0).at(0))
        };
        if inputs < FEWEST_INPUTS
            || group.terms < FEWEST_TERMS
            || !group.columns[..inputs].iter().all(is_shared)
        {
            return None;
        }
        let factored = factored_program(group, timer)?;
        let rows = factored.slopes.len() + factored.curvatures.len();
        if rows == 0 || rows > DOUBLES_PER_OPERATION * group.shape.nodes.len() {
            return None;
        }
        // Combinations that share inputs can have more products than the Hessian has entries.
        let bands = bands(&factored);
        let products = bands.iter().map(|b| b.left.len() * b.right.len()).sum();
        let width = PANEL.max(group.chunks * LANES);
        let (starts, length) = pack(group, rows, width);
        if products > 2 * inputs * inputs || length > i32::MAX as usize {
            return None;
        }
        ensure_fits("a Hessian's factors", length + products, 2, "").ok()?;

        let positions = (0..rows).map(|row| {
            let mut column = Column::default();
            for (block, start) in group.blocks.iter().zip(&starts) {
                column.push(block.len, |lane| (start + row * width + lane) as u32);
            }
            timer.tick(group.blocks.len()).ok().map(|()| column)
        });
        let positions = positions.collect::<Option<_>>()?;
        Some(Self {
            kernel: Kernel::new(group, factored.program, Some(positions)),
            bands,
            inputs: factored.slopes.iter().map(|&[_, input]| input).collect(),
            factors: vec![0.0; length + STEP],
            rows,
            width,
            sums: vec![0.0; products],
        })
    }

    /// The pairs of inputs of a matrix M for which the Hessian is M + Mᵀ. A pair may repeat.
    pub fn entries(&self) -> impl Iterator<Item = [usize; 2]> {
        self.bands.iter().flat_map(move |band| {
            (band.right.iter()).flat_map(move |&[_, j]| {
                (band.left.clone()).map(move |i| [self.inputs[i], self.inputs[j]])
            })
        })
    }

    /// Adds the Hessian's lower triangle to `values`, given the position there of each entry of M.
    pub fn run(
        &mut self,
        group: &Group,
        engine: &mut Engine,
        sources: &Sources,
        positions: &[u32],
        values: &mut [f64],
    ) {
        // Each step then reads one cache line of a row.
        let offset = self.factors.as_ptr().align_offset(size_of::<[f64; STEP]>());
        let factors = &mut self.factors[offset.min(STEP)..];
        factors.fill(0.0);
        let sinks = Sinks::default().with(Sink::Results, factors);
        engine.run(group, &mut self.kernel, sources, sinks);
        self.sums.fill(0.0);
        for panel in factors.chunks_exact(self.rows * self.width) {
            let mut sums = &mut self.sums[..];
            for band in &self.bands {
                let own;
                (own, sums) = sums.split_at_mut(band.left.len() * band.right.len());
                band.multiply(panel, self.width, own);
            }
        }
        for (([i, j], sum), &position) in self.entries().zip(&self.sums).zip(positions) {
            values[position as usize] += if i == j { 2.0 * sum } else { *sum };
        }
    }
}

/// Gives each entry of W to the longer of its two combinations, which fills tiles best.
fn bands(factored: &FactoredProgram) -> Vec<Band> {
    let slopes = &factored.slopes;
    let first = |combination: usize| slopes.partition_point(|&[a, _]| a < combination);
    let count = factored.curvatures.iter().map(|&[_, b]| b + 1).max();
    let mut bands = Vec::from_iter((0..count.unwrap_or(0)).map(|a| Band {
        left: first(a)..first(a + 1),
        right: Vec::new(),
    }));
    for (&(mut pair), row) in factored.curvatures.iter().zip(slopes.len()..) {
        pair.sort_by_key(|&a| bands[a].left.len());
        let shorter = bands[pair[0]].left.clone();
        bands[pair[1]].right.extend(shorter.map(|j| [row, j]));
    }
    bands.retain(|band| !band.left.is_empty());
    bands
}

/// Where each block begins in the first row of its panel, and the length of all the panels.
fn pack(group: &Group, rows: usize, width: usize) -> (Vec<usize>, usize) {
    let (mut starts, mut panel, mut used) = (Vec::new(), 0, 0);
    for block in &group.blocks {
        if used + block.len > width {
            (panel, used) = (panel + rows * width, 0);
        }
        starts.push(panel + used);
        used += block.len;
    }
    (starts, panel + rows * width)
}

impl Band {
    /// Adds the products over one panel to `sums`, column by column.
    fn multiply(&self, panel: &[f64], width: usize, sums: &mut [f64]) {
        let row = |k: usize| panel[k * width..][..width].as_chunks().0;
        let (height, mut tile) = (self.left.len(), Tile::default());
        for (columns, sums) in self.right.chunks(TILE).zip(sums.chunks_mut(TILE * height)) {
            // A tile that overhangs repeats its last row or column.
            let right = from_fn(|j| columns[j.min(columns.len() - 1)].map(row));
            for top in (0..height).step_by(TILE) {
                let left = from_fn(|i| row(self.left.start + (top + i).min(height - 1)));
                vectorized(
                    #[inline(always)]
                    || tile = multiply_tile(&left, &right),
                );
                for (sums, column) in sums.chunks_mut(height).zip(&tile) {
                    for (sum, [a, b, c, d, e, f, g, h]) in sums[top..].iter_mut().zip(column) {
                        *sum += ((a + e) + (c + g)) + ((b + f) + (d + h));
                    }
                }
            }
        }
    }
}

/// The products of each of `left` with each pair of `right`, summed lane by lane.
#[inline(always)]
fn multiply_tile(left: &[Row; TILE], right: &[[Row; 2]; TILE]) -> Tile {
    let mut tile = Tile::default();
    for step in 0..left[0].len() {
        for (column, [curvatures, slopes]) in tile.iter_mut().zip(right) {
            let product: [f64; STEP] = from_fn(|k| curvatures[step][k] * slopes[step][k]);
            for (sums, left) in column.iter_mut().zip(left) {
                let slopes = left[step];
                *sums = from_fn(|k| sums[k] + product[k] * slopes[k]);
            }
        }
    }
    tile
}
