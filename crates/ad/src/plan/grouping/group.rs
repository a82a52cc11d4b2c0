//! Turns a table's rows into columns, cut into blocks.

use std::collections::HashMap;
use std::ops::Range;

use super::column::Column;
use super::shapes::{OUTPUT_LEVEL, Shape, Table};

/// The terms that one step of an instruction's loop handles: several SIMD registers' worth.
pub const LANES: usize = 16;
/// A column whose evenly spaced runs are this long on average has blocks cut to fit them.
const LONG_RUN: usize = 24;

/// One number for each of [`LANES`] terms, on a cache line's boundary.
#[derive(Clone, Copy, Debug)]
#[repr(C, align(64))]
pub struct Chunk(pub [f64; LANES]);

/// Terms that pass through each instruction together.
#[derive(Clone, Copy, Debug)]
pub struct Block {
    pub len: usize,
    /// Where the block's data begins in [`Group::data`].
    pub data: usize,
}

/// A constant of a shape.
#[derive(Clone, Copy, Debug)]
pub enum Constant {
    /// The same in every term.
    Literal(f64),
    /// A column of [`Group::data`].
    Data(u32),
}

/// All the terms of one shape.
pub struct Group {
    pub shape: Shape,
    pub terms: usize,
    pub blocks: Vec<Block>,
    /// The chunks in the longest block.
    pub chunks: usize,
    /// The inputs' indices, then the target's.
    pub columns: Vec<Column>,
    pub constants: Vec<Constant>,
    /// The constants that vary: block by block, and within a block column by column.
    pub data: Vec<Chunk>,
    /// The terms read stage values below this index, and are added to those from it on.
    pub boundary: usize,
    /// Whether the targets are residuals, whose adjoints are their weights.
    pub is_weighted: bool,
}

impl Group {
    pub fn new(table: Table, boundary: usize) -> Self {
        Self::with_targets(table, 1, boundary)
    }

    /// For a table in which each term has this many targets.
    pub fn with_targets(table: Table, targets: usize, boundary: usize) -> Self {
        let width = table.shape.inputs.len() + targets;
        let terms = table.indices.len() / width;
        let stride = table.constants.len() / terms;
        let (constants, varying) = classify_constants(&table.constants, stride);
        let cuts = cut(&table.indices, width, longest_block(&table.shape));
        let chunks = || cuts.iter().map(|rows| rows.len().div_ceil(LANES));

        let mut columns = vec![Column::default(); width];
        let mut data = Vec::with_capacity(varying.len() * chunks().sum::<usize>());
        let mut blocks = Vec::with_capacity(cuts.len());
        for rows in &cuts {
            let len = rows.len();
            blocks.push(Block {
                len,
                data: data.len(),
            });
            let indices = &table.indices[rows.start * width..];
            for (k, column) in columns.iter_mut().enumerate() {
                column.push(len, |lane| indices[lane * width + k]);
            }
            for &k in &varying {
                // Spare lanes repeat the last term.
                let value = |row: usize| table.constants[row.min(rows.end - 1) * stride + k];
                let chunk = |first: usize| Chunk(std::array::from_fn(|lane| value(first + lane)));
                data.extend(rows.clone().step_by(LANES).map(chunk));
            }
        }
        Self {
            shape: table.shape,
            terms,
            blocks,
            chunks: chunks().max().unwrap_or(1),
            columns,
            constants,
            data,
            boundary,
            is_weighted: false,
        }
    }

    /// Whether the terms are added to outputs, and not to stage values.
    pub fn is_output(&self) -> bool {
        self.shape.level == OUTPUT_LEVEL
    }

    /// The number of the column that holds the targets.
    pub fn target(&self) -> usize {
        self.shape.inputs.len()
    }
}

/// Long blocks spread the cost of dispatch; short ones keep a large shape's registers in cache.
fn longest_block(shape: &Shape) -> usize {
    match shape.nodes.len() {
        ..=32 => 256,
        33..=256 => 128,
        257..=2048 => 64,
        _ => LANES,
    }
}

/// What each column of `rows` is, and the columns that must be stored. A value that a term uses
/// several times is stored once.
fn classify_constants(rows: &[f64], width: usize) -> (Vec<Constant>, Vec<usize>) {
    let mut summaries = vec![(0u64, 0u64); width];
    for row in rows.chunks_exact(width) {
        for (((changes, hash), value), first) in summaries.iter_mut().zip(row).zip(rows) {
            *changes |= value.to_bits() ^ first.to_bits();
            *hash = hash.rotate_left(7).wrapping_add(value.to_bits());
        }
    }
    let same = |j: usize, k: usize| {
        rows.chunks_exact(width)
            .all(|row| row[j].to_bits() == row[k].to_bits())
    };
    let (mut varying, mut by_hash) = (Vec::new(), HashMap::new());
    let classify = |(k, (changes, hash)): (usize, (u64, u64))| {
        if changes == 0 {
            return Constant::Literal(rows[k]);
        }
        let twin = *by_hash.entry(hash).or_insert(varying.len());
        if varying.get(twin).is_some_and(|&j| same(j, k)) {
            return Constant::Data(twin as u32);
        }
        varying.push(k);
        Constant::Data(varying.len() as u32 - 1)
    };
    let constants = summaries.into_iter().enumerate().map(classify).collect();
    (constants, varying)
}

/// Cuts the rows into blocks, at the places where regular columns jump: the end of a grid's row,
/// or of an inner loop.
fn cut(indices: &[u32], width: usize, longest: usize) -> Vec<Range<usize>> {
    let terms = indices.len() / width;
    let bends = |row: usize, k: usize| {
        let [a, b, c] = [2, 1, 0].map(|back| indices[(row - back) * width + k]);
        c.wrapping_sub(b) != b.wrapping_sub(a)
    };
    let mut counts = vec![0usize; width];
    for row in 2..terms {
        for (k, count) in counts.iter_mut().enumerate() {
            *count += usize::from(bends(row, k));
        }
    }
    // A jump is two bends.
    let regular: Vec<usize> = (0..width)
        .filter(|&k| counts[k] > 0 && counts[k] * LONG_RUN <= 2 * terms)
        .collect();

    let mut ends = Vec::new();
    let mut row = 2;
    while row < terms && !regular.is_empty() {
        if regular.iter().any(|&k| bends(row, k)) {
            ends.push(row);
            row += 1;
        }
        row += 1;
    }
    if ends.len() * LANES > terms {
        ends.clear();
    }
    ends.push(terms);

    let (mut blocks, mut start) = (Vec::new(), 0);
    for end in ends {
        let pieces = (end - start).div_ceil(longest);
        let len = (end - start).div_ceil(pieces).next_multiple_of(LANES);
        blocks.extend((start..end).step_by(len).map(|at| at..end.min(at + len)));
        start = end;
    }
    blocks
}
