//! Operations on vectors of equal length.
//!
//! Short vectors take an inlined scalar loop. Long ones take the widest instructions that the
//! processor has, chosen at run time. Entry-wise results are the same either way.

use pulp::{Arch, Simd, WithSimd};

/// Below this length, choosing an instruction set costs more than it saves.
const SHORT: usize = 8;

/// Sums of squares above this have lost nothing that matters to underflow.
pub(crate) const SAFE_SQUARE: f64 = f64::MIN_POSITIVE / f64::EPSILON;

#[inline(never)]
fn dispatch<Kernel: WithSimd>(kernel: Kernel) -> Kernel::Output {
    Arch::new().dispatch(kernel)
}

/// Applies `update` to each entry of `out` and the matching entries of `a` and `b`.
#[inline(always)]
fn each(out: &mut [f64], a: &[f64], b: &[f64], update: impl Fn(&mut f64, f64, f64)) {
    debug_assert!(out.len() == a.len() && out.len() == b.len());
    #[inline(always)]
    fn run(out: &mut [f64], a: &[f64], b: &[f64], update: impl Fn(&mut f64, f64, f64)) {
        for ((out, &a), &b) in out.iter_mut().zip(a).zip(b) {
            update(out, a, b);
        }
    }
    if out.len() < SHORT {
        run(out, a, b, update);
    } else {
        dispatch(
            #[inline(always)]
            move || run(out, a, b, update),
        );
    }
}

/// y += a·x.
#[inline(always)]
pub fn axpy(y: &mut [f64], a: f64, x: &[f64]) {
    each(y, x, x, move |y, x, _| *y += a * x);
}

/// out = x + a·d.
#[inline(always)]
pub fn add_scaled(out: &mut [f64], x: &[f64], a: f64, d: &[f64]) {
    each(out, x, d, move |out, x, d| *out = x + a * d);
}

/// y = a·x + b·y.
#[inline]
pub fn blend(y: &mut [f64], a: f64, x: &[f64], b: f64) {
    each(y, x, x, move |y, x, _| *y = a * x + b * *y);
}

/// out += a·u + b·v.
#[inline(always)]
pub(crate) fn add_two(out: &mut [f64], a: f64, u: &[f64], b: f64, v: &[f64]) {
    each(out, u, v, move |out, u, v| *out += a * u + b * v);
}

/// out = a·x.
#[inline(always)]
pub fn scaled(out: &mut [f64], a: f64, x: &[f64]) {
    each(out, x, x, move |out, x, _| *out = a * x);
}

/// out = a − b.
#[inline(always)]
pub fn difference(out: &mut [f64], a: &[f64], b: &[f64]) {
    each(out, a, b, |out, a, b| *out = a - b);
}

/// x *= a.
#[inline]
pub fn scale(x: &mut [f64], a: f64) {
    vectorized(
        x.len(),
        #[inline(always)]
        move |n| x[..n].iter_mut().for_each(|x| *x *= a),
    );
}

/// aᵀb.
#[inline(always)]
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    debug_assert_eq!(a.len(), b.len());
    if a.len() < SHORT {
        plain_dot(a, b)
    } else {
        dispatch(Dot(a, b))
    }
}

#[inline(always)]
pub(crate) fn plain_dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

struct Dot<'a>(&'a [f64], &'a [f64]);

impl WithSimd for Dot<'_> {
    type Output = f64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> f64 {
        let (a, a_tail) = S::as_simd_f64s(self.0);
        let (b, b_tail) = S::as_simd_f64s(self.1);
        let (a_fours, a_rest) = a.as_chunks::<4>();
        let (b_fours, b_rest) = b.as_chunks::<4>();
        // Separate sums hide the latency of the additions.
        let mut sums = [simd.splat_f64s(0.0); 4];
        for (a, b) in a_fours.iter().zip(b_fours) {
            for k in 0..4 {
                sums[k] = simd.mul_add_e_f64s(a[k], b[k], sums[k]);
            }
        }
        for (&a, &b) in a_rest.iter().zip(b_rest) {
            sums[0] = simd.mul_add_e_f64s(a, b, sums[0]);
        }
        let low = simd.add_f64s(sums[0], sums[1]);
        let high = simd.add_f64s(sums[2], sums[3]);
        simd.reduce_sum_f64s(simd.add_f64s(low, high)) + plain_dot(a_tail, b_tail)
    }
}

/// The 2-norm, right even where its square overflows or underflows.
#[inline]
pub fn norm2(x: &[f64]) -> f64 {
    let square = dot(x, x);
    if (SAFE_SQUARE..f64::INFINITY).contains(&square) {
        square.sqrt()
    } else {
        rescaled_norm2(x)
    }
}

#[cold]
fn rescaled_norm2(x: &[f64]) -> f64 {
    let largest = norm_max(x);
    if largest == 0.0 || !largest.is_finite() {
        return largest;
    }
    largest * x.iter().map(|x| (x / largest).powi(2)).sum::<f64>().sqrt()
}

/// The largest magnitude, or NaN if any entry is NaN.
#[inline]
pub fn norm_max(x: &[f64]) -> f64 {
    // Magnitudes order as their bits do, with NaN above infinity.
    let bits = vectorized(
        x.len(),
        #[inline(always)]
        |n| {
            let mut top = 0;
            for x in &x[..n] {
                top = top.max(x.abs().to_bits() as i64);
            }
            top
        },
    );
    f64::from_bits(bits as u64)
}

/// Runs `body`, which is marked `#[inline(always)]` and is handed `length`, in the form that suits a
/// loop of that length: plain, or with the widest instructions.
#[inline(always)]
pub fn vectorized<T>(length: usize, body: impl FnOnce(usize) -> T) -> T {
    if length < SHORT {
        body(length)
    } else {
        dispatch(
            #[inline(always)]
            move || body(length),
        )
    }
}

/// A step t, within 15% of the longest, for which every |t·dᵢ| is at most `share`·|xᵢ|.
#[inline]
pub fn step_within_share(x: &[f64], d: &[f64], share: f64) -> f64 {
    // The bits of a magnitude are close to its logarithm, so differences stand in for divisions.
    let logarithm = |value: f64| value.abs().to_bits() as i64;
    let fastest = vectorized(
        x.len(),
        #[inline(always)]
        |n| {
            let (x, d, mut top) = (&x[..n], &d[..n], i64::MIN);
            for i in 0..n {
                top = top.max(logarithm(d[i]) - logarithm(x[i]));
            }
            top
        },
    );
    f64::from_bits(
        logarithm(0.875 * share)
            .saturating_sub(fastest)
            .clamp(0, logarithm(f64::MAX)) as u64,
    )
}
