//! The interpreter. It pays for dispatch once an instruction and block, not once a term.
//!
//! # Safety
//!
//! While a block of `chunks` chunks runs, every value before the current instruction is a stream
//! that is uniform or at least `chunks` long, over memory borrowed for the whole run. Each arm below
//! keeps this so, and a [`Program`] refers only to earlier values.
#![allow(unsafe_code)]

use std::ops::Range;

use super::arrays::{Sinks, Sources};
use super::elementary::{self, LARGEST_ANGLE};
use super::simd::{keep_chunks_apart, vectorized};
use super::stream::{Register, Stream};
use crate::plan::grouping::{Chunk, Column, Group, Indices, LANES};
use crate::plan::kernels::{Op, Program};
use crate::scalar::rules::{Binary, Unary, strong_product};

/// A program, with everything that it reads.
pub struct Job<'a> {
    pub group: &'a Group,
    pub program: &'a Program,
    /// The columns to which the program's stores refer.
    pub destinations: &'a [Column],
    pub sources: &'a Sources<'a>,
}

/// One thread's working memory.
#[derive(Default)]
pub struct Machine {
    registers: Vec<Chunk>,
    values: Vec<Stream>,
}

impl Machine {
    /// Runs the job on some of its group's blocks.
    pub fn run(&mut self, job: &Job, blocks: Range<usize>, sinks: &mut Sinks) {
        let (program, literals) = (job.program, job.program.literals());
        // An odd spacing keeps registers from competing for the same lines of the cache.
        let spacing = job.group.chunks | 1;
        let room = program.registers() * spacing;
        if self.registers.len() < room {
            self.registers.resize(room, Chunk([0.0; LANES]));
        }
        let count = literals.len() + program.instructions().len();
        if self.values.len() < count {
            self.values.resize(count, Stream::UNSET);
        }
        for (value, literal) in self.values.iter_mut().zip(literals) {
            *value = Stream::uniform(literal);
        }
        let (registers, values) = (self.registers.as_mut_ptr(), &mut self.values[..count]);
        vectorized(
            #[inline(always)]
            move || {
                for block in blocks {
                    // SAFETY: the registers were sized, and the literals set, just above.
                    unsafe { run_block(job, block, registers, spacing, values, sinks) };
                }
            },
        );
    }
}

/// # Safety
/// `registers` must hold `spacing` chunks for each of the program's registers, and `values` must
/// have an entry for each of its values and begin with its literals.
#[inline(always)]
unsafe fn run_block(
    job: &Job,
    block: usize,
    registers: *mut Chunk,
    spacing: usize,
    values: &mut [Stream],
    sinks: &mut Sinks,
) {
    let (group, program) = (job.group, job.program);
    let (len, data) = (group.blocks[block].len, group.blocks[block].data);
    let chunks = len.div_ceil(LANES);
    assert!((1..=spacing).contains(&chunks));

    for (at, instruction) in (program.literals().len()..).zip(program.instructions()) {
        // SAFETY: the module's invariant for every stream read, and the caller's promise for the
        // register and the table.
        unsafe {
            let start = registers.add(instruction.register as usize * spacing);
            let out = Register::new(start, chunks);
            let get = |k: usize| *values.get_unchecked(instruction.operands[k] as usize);
            macro_rules! map {
                ($($operand:ident = $k:literal),+ => $result:expr) => {
                    out.map([$(get($k)),+], #[inline(always)] |[$($operand),+]| $result)
                };
            }
            let result = match instruction.op {
                Op::Load(source, column) => {
                    let view = job.sources.0[source as usize];
                    let indices = group.columns[column as usize].block(block);
                    if let Indices::Strided { first, step: 0 } = indices {
                        out.broadcast(view.get(first))
                    } else if let Some(entries) = view.in_place(indices, chunks) {
                        Stream::of(entries)
                    } else {
                        out.fill_with(
                            #[inline(always)]
                            |register| view.gather(indices, len, register),
                        )
                    }
                }
                Op::Data(column) => {
                    Stream::of(&group.data[data + column as usize * chunks..][..chunks])
                }
                Op::Unary(op) => unary(op, get(0), out, len),
                Op::Binary(op) => binary(op, [get(0), get(1)], out, len),
                Op::StrongProduct => map!(a = 0, b = 1 => strong_product(a, b)),
                Op::Select => map!(a = 0, b = 1, c = 2 => if a > 0.0 { b } else { c }),
                Op::MulAdd => map!(a = 0, b = 1, c = 2 => a * b + c),
                Op::MulSub => map!(a = 0, b = 1, c = 2 => a * b - c),
                Op::SubMul => map!(a = 0, b = 1, c = 2 => c - a * b),
                Op::MulMul => map!(a = 0, b = 1, c = 2 => a * b * c),
                Op::TwoProducts => map!(a = 0, b = 1, c = 2, d = 3 => a * b + c * d),
                Op::Store(store) => {
                    let (a, indices) =
                        (get(0), job.destinations[store.column as usize].block(block));
                    sinks.0[store.sink as usize].add(
                        indices,
                        len,
                        store.factor,
                        #[inline(always)]
                        |k| a.chunk(k),
                    );
                    a
                }
                Op::StoreProduct(store) => {
                    let (a, b) = (get(0), get(1));
                    sinks.0[store.sink as usize].add(
                        job.destinations[store.column as usize].block(block),
                        len,
                        store.factor,
                        #[inline(always)]
                        |k| product(a.chunk(k), b.chunk(k)),
                    );
                    a
                }
            };
            *values.get_unchecked_mut(at) = result;
        }
    }
}

#[inline(always)]
fn product(mut a: [f64; LANES], b: [f64; LANES]) -> [f64; LANES] {
    for (a, b) in a.iter_mut().zip(&b) {
        *a *= b;
    }
    a
}

/// # Safety
/// As for [`Register::map`], where `len` terms fill the register.
#[inline(always)]
unsafe fn unary(op: Unary, a: Stream, out: Register, len: usize) -> Stream {
    macro_rules! arms {
        ($($exact:ident),*; $($name:ident $(if $guard:expr)? => $function:path),*) => {
            match op {
                $(Unary::$exact => out.map([a], #[inline(always)] |[x]| Unary::$exact.value(x)),)*
                $(Unary::$name $(if $guard)? => out.map([a], #[inline(always)] |[x]| $function(x)),)*
                _ => out.map_slowly([a, a], len, &|x, _| op.value(x)),
            }
        };
    }
    // SAFETY: the caller's promise.
    unsafe {
        arms! {
            Neg, Abs, Signum, Sqrt, Detach;
            Exp => elementary::exp,
            ExpM1 => elementary::exp_m1,
            Ln => elementary::ln,
            Ln1p => elementary::ln_1p,
            Sin if angles_are_small(a, len) => elementary::sin,
            Cos if angles_are_small(a, len) => elementary::cos,
            Cosh => elementary::cosh,
            Tanh => elementary::tanh,
            Sigmoid => elementary::sigmoid,
            Softplus => elementary::softplus
        }
    }
}

/// # Safety
/// `angles` must be readable for `len` terms, rounded up to whole chunks.
#[inline(always)]
unsafe fn angles_are_small(angles: Stream, len: usize) -> bool {
    let mut large = false;
    for k in 0..len.div_ceil(LANES) {
        // SAFETY: the caller's promise.
        for angle in &unsafe { angles.chunk(k) } {
            large |= angle.abs() > LARGEST_ANGLE;
        }
        keep_chunks_apart();
    }
    !large
}

/// # Safety
/// As for [`Register::map`], where `len` terms fill the register.
#[inline(always)]
unsafe fn binary(op: Binary, operands: [Stream; 2], out: Register, len: usize) -> Stream {
    macro_rules! arms {
        ($($name:ident),*) => {
            match op {
                $(Binary::$name => {
                    out.map(operands, #[inline(always)] |[a, b]| Binary::$name.value(a, b))
                })*
                _ => out.map_slowly(operands, len, &|a, b| op.value(a, b)),
            }
        };
    }
    // SAFETY: the caller's promise.
    unsafe { arms!(Add, Sub, Mul, Div, Min, Max, Equal, Less, LessOrEqual) }
}
