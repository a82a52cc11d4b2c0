//! Loops over several vectors at once, so that each load serves more than one operation.

use pulp::{Arch, Simd, WithSimd};

use crate::vector::plain_dot;

/// Calls `$group::<_, K>(simd, first, ..)` on groups of up to five of `$count` vectors, which is
/// as many as sixteen registers have room for.
macro_rules! in_groups {
    ($count:expr, $kernel:ident.$group:ident($simd:ident)) => {
        for first in (0..$count).step_by(5) {
            match $count - first {
                1 => $kernel.$group::<_, 1>($simd, first),
                2 => $kernel.$group::<_, 2>($simd, first),
                3 => $kernel.$group::<_, 3>($simd, first),
                4 => $kernel.$group::<_, 4>($simd, first),
                _ => $kernel.$group::<_, 5>($simd, first),
            }
        }
    };
}

/// The first `len` whole SIMD registers of each vector.
#[inline(always)]
fn registers<S: Simd, const K: usize>(vectors: [&[f64]; K], len: usize) -> [&[S::f64s]; K] {
    let mut heads: [&[S::f64s]; K] = [&[]; K];
    for k in 0..K {
        heads[k] = &S::as_simd_f64s(vectors[k]).0[..len];
    }
    heads
}

/// `sums[k][r] += vector(k)ᵀ·against[r]`.
pub(super) fn add_dots<'a, const R: usize>(
    sums: &mut [[f64; R]],
    vector: impl Fn(usize) -> &'a [f64],
    against: [&[f64]; R],
) {
    Arch::new().dispatch(Dots {
        sums,
        vector,
        against,
    });
}

struct Dots<'b, V, const R: usize> {
    sums: &'b mut [[f64; R]],
    vector: V,
    against: [&'b [f64]; R],
}

impl<'a, V: Fn(usize) -> &'a [f64], const R: usize> WithSimd for Dots<'_, V, R> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        in_groups!(self.sums.len(), self.group(simd));
    }
}

impl<'a, V: Fn(usize) -> &'a [f64], const R: usize> Dots<'_, V, R> {
    #[inline(always)]
    fn group<S: Simd, const K: usize>(&mut self, simd: S, first: usize) {
        let vectors: [&[f64]; K] = std::array::from_fn(|k| (self.vector)(first + k));
        let len = self.against[0].len() / S::F64_LANES;
        let (left, right) = (
            registers::<S, K>(vectors, len),
            registers::<S, R>(self.against, len),
        );
        let mut sums = [[simd.splat_f64s(0.0); R]; K];
        for i in 0..len {
            for k in 0..K {
                for r in 0..R {
                    sums[k][r] = simd.mul_add_e_f64s(left[k][i], right[r][i], sums[k][r]);
                }
            }
        }
        let done = len * S::F64_LANES;
        for k in 0..K {
            for (r, against) in self.against.iter().enumerate() {
                let tail = plain_dot(&vectors[k][done..], &against[done..]);
                self.sums[first + k][r] += simd.reduce_sum_f64s(sums[k][r]) + tail;
            }
        }
    }
}

/// `out += Σ weights[k]·vector(k)`.
pub(super) fn add_combination<'a>(
    out: &mut [f64],
    weights: &[f64],
    vector: impl Fn(usize) -> &'a [f64],
) {
    Arch::new().dispatch(Combination {
        out,
        weights,
        vector,
    });
}

struct Combination<'b, V> {
    out: &'b mut [f64],
    weights: &'b [f64],
    vector: V,
}

impl<'a, V: Fn(usize) -> &'a [f64]> WithSimd for Combination<'_, V> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        in_groups!(self.weights.len(), self.group(simd));
    }
}

impl<'a, V: Fn(usize) -> &'a [f64]> Combination<'_, V> {
    #[inline(always)]
    fn group<S: Simd, const K: usize>(&mut self, simd: S, first: usize) {
        let vectors: [&[f64]; K] = std::array::from_fn(|k| (self.vector)(first + k));
        let weights: [f64; K] = std::array::from_fn(|k| self.weights[first + k]);
        let (head, tail) = S::as_mut_simd_f64s(self.out);
        let heads = registers::<S, K>(vectors, head.len());
        for i in 0..head.len() {
            let mut sum = head[i];
            for k in 0..K {
                sum = simd.mul_add_e_f64s(simd.splat_f64s(weights[k]), heads[k][i], sum);
            }
            head[i] = sum;
        }
        for (i, out) in (head.len() * S::F64_LANES..).zip(tail) {
            for k in 0..K {
                *out += weights[k] * vectors[k][i];
            }
        }
    }
}

/// Writes s = x₁ − x₀ and y = g₁ − g₀, and returns sᵀs, sᵀy and yᵀy.
#[inline(always)]
pub(super) fn plain_differences(
    s: &mut [f64],
    y: &mut [f64],
    x: [&[f64]; 2],
    g: [&[f64]; 2],
) -> [f64; 3] {
    let [mut ss, mut sy, mut yy] = [0.0; 3];
    for (i, (s, y)) in s.iter_mut().zip(y).enumerate() {
        (*s, *y) = (x[1][i] - x[0][i], g[1][i] - g[0][i]);
        ss += *s * *s;
        sy += *s * *y;
        yy += *y * *y;
    }
    [ss, sy, yy]
}

/// [`plain_differences`] for long vectors.
pub(super) fn differences(
    s: &mut [f64],
    y: &mut [f64],
    x: [&[f64]; 2],
    g: [&[f64]; 2],
) -> [f64; 3] {
    Arch::new().dispatch(Differences { s, y, x, g })
}

struct Differences<'a> {
    s: &'a mut [f64],
    y: &'a mut [f64],
    x: [&'a [f64]; 2],
    g: [&'a [f64]; 2],
}

impl WithSimd for Differences<'_> {
    type Output = [f64; 3];

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> [f64; 3] {
        let (s, s_tail) = S::as_mut_simd_f64s(self.s);
        let (y, y_tail) = S::as_mut_simd_f64s(self.y);
        let len = s.len();
        let (x, g) = (
            registers::<S, 2>(self.x, len),
            registers::<S, 2>(self.g, len),
        );
        let [mut ss, mut sy, mut yy] = [simd.splat_f64s(0.0); 3];
        for (i, (s, y)) in s.iter_mut().zip(y).enumerate() {
            let step = simd.sub_f64s(x[1][i], x[0][i]);
            let change = simd.sub_f64s(g[1][i], g[0][i]);
            (*s, *y) = (step, change);
            ss = simd.mul_add_e_f64s(step, step, ss);
            sy = simd.mul_add_e_f64s(step, change, sy);
            yy = simd.mul_add_e_f64s(change, change, yy);
        }
        let done = len * S::F64_LANES;
        let (x, g) = (self.x.map(|x| &x[done..]), self.g.map(|g| &g[done..]));
        let tails = plain_differences(s_tail, y_tail, x, g);
        [
            simd.reduce_sum_f64s(ss) + tails[0],
            simd.reduce_sum_f64s(sy) + tails[1],
            simd.reduce_sum_f64s(yy) + tails[2],
        ]
    }
}
