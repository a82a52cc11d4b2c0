//! The arrays that a program reads and adds to, and the traffic between them and registers.

use std::array::from_fn;

use super::simd::keep_chunks_apart;
use crate::plan::grouping::{Chunk, Indices, LANES};
use crate::plan::kernels::{Sink, Source};

/// The entries of an array from index `first` on.
#[derive(Clone, Copy, Default)]
pub struct View<'a> {
    pub entries: &'a [f64],
    pub first: usize,
}

/// Likewise, to be added to.
#[derive(Default)]
pub struct Window<'a> {
    pub entries: &'a mut [f64],
    pub first: usize,
}

/// A view for each [`Source`]; empty unless given.
#[derive(Clone, Copy, Default)]
pub struct Sources<'a>(pub [View<'a>; 7]);

impl<'a> Sources<'a> {
    /// The variables and the stage values at one point.
    pub fn at(x: &'a [f64], stages: &'a [f64]) -> Self {
        let sources = Self::default().with(Source::Variables, x);
        sources.with(Source::Stages, stages)
    }

    pub fn with(self, source: Source, entries: &'a [f64]) -> Self {
        self.with_from(source, entries, 0)
    }

    pub fn with_from(mut self, source: Source, entries: &'a [f64], first: usize) -> Self {
        self.0[source as usize] = View { entries, first };
        self
    }
}

/// A window for each [`Sink`]; empty unless given.
#[derive(Default)]
pub struct Sinks<'a>(pub [Window<'a>; 3]);

impl<'a> Sinks<'a> {
    pub fn with(self, sink: Sink, entries: &'a mut [f64]) -> Self {
        self.with_from(sink, entries, 0)
    }

    pub fn with_from(mut self, sink: Sink, entries: &'a mut [f64], first: usize) -> Self {
        self.0[sink as usize] = Window { entries, first };
        self
    }
}

impl<'a> View<'a> {
    /// The entries at `indices`, padded to whole chunks, if they can be read where they lie.
    #[inline(always)]
    pub fn in_place(self, indices: Indices, chunks: usize) -> Option<&'a [f64]> {
        match indices {
            Indices::Strided { first, step: 1 } => {
                self.entries[first - self.first..].get(..chunks * LANES)
            }
            _ => None,
        }
    }

    #[inline(always)]
    pub fn get(self, index: usize) -> f64 {
        self.entries[index - self.first]
    }

    /// Copies the entries at `len` indices to `register`. Spare lanes repeat the last.
    #[inline(always)]
    pub fn gather(self, indices: Indices, len: usize, register: &mut [Chunk]) {
        let whole = &mut register[..len / LANES];
        match indices {
            Indices::Strided { first, step: 2 } => self.gather_strided::<2>(first, whole),
            Indices::Strided { first, step: 3 } => self.gather_strided::<3>(first, whole),
            Indices::Strided { .. } => {
                for (k, chunk) in whole.iter_mut().enumerate() {
                    for (lane, value) in chunk.0.iter_mut().enumerate() {
                        *value = self.get(indices.at(k * LANES + lane));
                    }
                }
            }
            Indices::Listed(list) => {
                for (chunk, list) in whole.iter_mut().zip(list.as_chunks::<LANES>().0) {
                    for (value, &index) in chunk.0.iter_mut().zip(list) {
                        *value = self.get(index as usize);
                    }
                }
            }
        }
        if let Some(last) = register.get_mut(len / LANES) {
            last.0 = [self.get(indices.at(len - 1)); LANES];
            for (value, lane) in last.0.iter_mut().zip(len - len % LANES..len) {
                *value = self.get(indices.at(lane));
            }
        }
    }

    /// Pairs and triples of coordinates are common enough to deserve a fixed stride.
    #[inline(always)]
    fn gather_strided<const STEP: usize>(self, first: usize, register: &mut [Chunk]) {
        for (k, chunk) in register.iter_mut().enumerate() {
            let start = first - self.first + k * LANES * STEP;
            let entries = &self.entries[start..][..(LANES - 1) * STEP + 1];
            let mut values = [0.0; LANES];
            for (lane, value) in values.iter_mut().enumerate() {
                *value = entries[lane * STEP];
            }
            chunk.0 = values;
            keep_chunks_apart();
        }
    }
}

impl<'a> Window<'a> {
    /// The parts below `index`, and from it on.
    pub fn split_at(self, index: usize) -> (Self, Self) {
        let first = self.first;
        let (entries, rest) = self.entries.split_at_mut(index - first);
        let above = Self {
            entries: rest,
            first: index,
        };
        (Self { entries, first }, above)
    }

    /// Adds `factor` times each of `len` values, which come a chunk at a time, at `indices`.
    #[inline(always)]
    pub fn add(
        &mut self,
        indices: Indices,
        len: usize,
        factor: f64,
        values: impl Fn(usize) -> [f64; LANES],
    ) {
        let whole = len / LANES;
        match indices {
            Indices::Strided { first, step: 0 } => {
                self.entries[first - self.first] += factor * sum(len, values);
                return;
            }
            Indices::Strided { first, step: 1 } => {
                let entries = &mut self.entries[first - self.first..][..whole * LANES];
                for (k, entries) in entries.as_chunks_mut::<LANES>().0.iter_mut().enumerate() {
                    let mut sums = scaled(factor, values(k));
                    for (sum, entry) in sums.iter_mut().zip(&*entries) {
                        *sum += entry;
                    }
                    *entries = sums;
                    keep_chunks_apart();
                }
            }
            Indices::Strided {
                first,
                step: step @ 2..,
            } => {
                let step = step as usize;
                for k in 0..whole {
                    let start = first - self.first + k * LANES * step;
                    let entries = &mut self.entries[start..][..(LANES - 1) * step + 1];
                    let values = scaled(factor, values(k));
                    match step {
                        2 => add_strided(entries, 2, values),
                        3 => add_strided(entries, 3, values),
                        _ => add_strided(entries, step, values),
                    }
                    keep_chunks_apart();
                }
            }
            Indices::Strided { .. } => {
                for k in 0..whole {
                    self.scatter(indices, k * LANES, &scaled(factor, values(k)));
                }
            }
            Indices::Listed(list) => {
                for (k, list) in list.as_chunks::<LANES>().0.iter().enumerate() {
                    self.scatter(Indices::Listed(list), 0, &scaled(factor, values(k)));
                }
            }
        }
        if !len.is_multiple_of(LANES) {
            let values = scaled(factor, values(whole));
            self.scatter(indices, whole * LANES, &values[..len % LANES]);
        }
    }

    #[inline(always)]
    fn scatter(&mut self, indices: Indices, first_lane: usize, values: &[f64]) {
        let (entries, first) = (&mut *self.entries, self.first);
        for (lane, value) in values.iter().enumerate() {
            entries[indices.at(first_lane + lane) - first] += value;
        }
    }
}

#[inline(always)]
fn add_strided(entries: &mut [f64], step: usize, values: [f64; LANES]) {
    for (lane, value) in values.iter().enumerate() {
        entries[lane * step] += value;
    }
}

#[inline(always)]
fn scaled(factor: f64, mut values: [f64; LANES]) -> [f64; LANES] {
    for value in &mut values {
        *value *= factor;
    }
    values
}

/// The sum of `len` values, in an order that is the same on every processor.
#[inline(always)]
fn sum(len: usize, values: impl Fn(usize) -> [f64; LANES]) -> f64 {
    let mut sums = [-0.0; LANES];
    for k in 0..len / LANES {
        for (sum, value) in sums.iter_mut().zip(&values(k)) {
            *sum += value;
        }
        keep_chunks_apart();
    }
    if !len.is_multiple_of(LANES) {
        let last = values(len / LANES);
        for (lane, sum) in sums.iter_mut().enumerate() {
            *sum += if lane < len % LANES { last[lane] } else { -0.0 };
        }
    }
    // Without the barrier, the compiler narrows the loop above to the two lanes of the last step.
    let eight: [f64; 8] = std::hint::black_box(from_fn(|lane| sums[lane] + sums[lane + 8]));
    let [a, b, c, d] = from_fn(|lane| eight[lane] + eight[lane + 4]);
    (a + c) + (b + d)
}
