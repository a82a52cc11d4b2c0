//! One value of a program, for every term of a block, wherever it happens to lie.
//!
//! A value may be in a register, among a group's constants, or in the caller's own array. Reading
//! all three through one pointer saves a copy, and a bounds check for each chunk.
#![allow(unsafe_code)]

use std::marker::PhantomData;

use super::simd::keep_chunks_apart;
use crate::plan::grouping::{Chunk, LANES};

/// Where a value's chunks are. It borrows nothing, so that a machine can keep a table of them.
#[derive(Clone, Copy)]
pub struct Stream {
    start: *const [f64; LANES],
    /// 1, or 0 for a value that is the same in every term and has a single chunk.
    step: usize,
}

// SAFETY: a stream is only read during the run that made it, on that run's thread.
unsafe impl Send for Stream {}

impl Stream {
    /// A placeholder, never to be read.
    pub const UNSET: Self = Self::new(std::ptr::null(), 0);

    #[inline(always)]
    const fn new(start: *const [f64; LANES], step: usize) -> Self {
        Self { start, step }
    }

    #[inline(always)]
    pub fn uniform(chunk: &Chunk) -> Self {
        Self::new(&chunk.0, 0)
    }

    #[inline(always)]
    pub fn of<T>(entries: &[T]) -> Self {
        Self::new(entries.as_ptr().cast(), 1)
    }

    /// # Safety
    /// The stream's memory must be alive, and hold more than `k` chunks unless it is uniform.
    #[inline(always)]
    pub unsafe fn chunk(self, k: usize) -> [f64; LANES] {
        // SAFETY: the caller's promise.
        unsafe { self.start.add(k * self.step).read() }
    }
}

/// Room for one value of a block.
pub struct Register<'a> {
    start: *mut Chunk,
    chunks: usize,
    memory: PhantomData<&'a mut [Chunk]>,
}

impl Register<'_> {
    /// # Safety
    /// `start` must point to `chunks` ≥ 1 initialised chunks, to which no reference is alive.
    #[inline(always)]
    pub unsafe fn new(start: *mut Chunk, chunks: usize) -> Self {
        let memory = PhantomData;
        Self {
            start,
            chunks,
            memory,
        }
    }

    /// Holds what `write` puts there.
    #[inline(always)]
    pub fn fill_with(self, write: impl FnOnce(&mut [Chunk])) -> Stream {
        // SAFETY: promised to `new`.
        write(unsafe { std::slice::from_raw_parts_mut(self.start, self.chunks) });
        Stream::new(self.start.cast(), 1)
    }

    /// Holds one number for all terms.
    #[inline(always)]
    pub fn broadcast(self, value: f64) -> Stream {
        // SAFETY: promised to `new`.
        unsafe { self.start.write(Chunk([value; LANES])) };
        Stream::new(self.start.cast(), 0)
    }

    /// Holds `f` of the operands, lane by lane. Uniform operands give a uniform result, at the cost
    /// of one chunk.
    ///
    /// # Safety
    /// Each operand must be readable for as many chunks as this register has.
    #[inline(always)]
    pub unsafe fn map<const N: usize>(
        self,
        operands: [Stream; N],
        f: impl Fn([f64; N]) -> f64,
    ) -> Stream {
        let step = operands.iter().fold(0, |step, operand| step | operand.step);
        let mut k = 0;
        loop {
            let mut arguments = [[0.0; LANES]; N];
            for (chunk, operand) in arguments.iter_mut().zip(&operands) {
                // SAFETY: k < self.chunks.
                *chunk = unsafe { operand.chunk(k) };
            }
            let mut results = [0.0; LANES];
            for (lane, result) in results.iter_mut().enumerate() {
                let mut scalars = [0.0; N];
                for (scalar, chunk) in scalars.iter_mut().zip(&arguments) {
                    *scalar = chunk[lane];
                }
                *result = f(scalars);
            }
            // SAFETY: k < self.chunks.
            unsafe { self.start.add(k).write(Chunk(results)) };
            keep_chunks_apart();
            k += 1;
            if k >= self.chunks * step {
                return Stream::new(self.start.cast(), step);
            }
        }
    }

    /// Like [`map`](Self::map) for a function with no SIMD form, called for `len` terms only.
    ///
    /// # Safety
    /// As for [`map`](Self::map).
    #[inline(never)]
    pub unsafe fn map_slowly(
        self,
        [a, b]: [Stream; 2],
        len: usize,
        f: &dyn Fn(f64, f64) -> f64,
    ) -> Stream {
        if a.step | b.step == 0 {
            // SAFETY: a register has at least one chunk.
            return self.broadcast(unsafe { f(a.chunk(0)[0], b.chunk(0)[0]) });
        }
        for k in 0..self.chunks {
            // SAFETY: k < self.chunks.
            let (mut results, b) = unsafe { (a.chunk(k), b.chunk(k)) };
            for (result, b) in results.iter_mut().zip(b).take(len - k * LANES) {
                *result = f(*result, b);
            }
            // SAFETY: k < self.chunks.
            unsafe { self.start.add(k).write(Chunk(results)) };
        }
        Stream::new(self.start.cast(), 1)
    }
}
