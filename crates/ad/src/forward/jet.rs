//! The chain rule for each kind of forward derivative.

use num_dual::{Dual64, HyperDual64};

use crate::scalar::numbers::Lanes;
use crate::scalar::rules::Binary;

/// A value with some of its derivatives.
pub trait Jet: Copy + Send + Sync + 'static {
    /// Whether the chain rule reads second derivatives.
    const SECOND_ORDER: bool = false;

    /// The number of derivatives. A jet of second order has its two slopes, then the mixed one.
    const LANES: usize;

    /// A jet from its value and its derivative in each lane.
    fn from_lanes(value: f64, derivative: impl Fn(usize) -> f64) -> Self;

    /// The derivative in one of the lanes.
    fn lane(&self, lane: usize) -> f64;

    /// A jet whose derivatives are zero.
    fn constant(value: f64) -> Self;

    /// The value.
    fn value(&self) -> f64;

    /// Replaces the value and keeps the derivatives.
    fn with_value(self, value: f64) -> Self;

    /// f(`self`), from f's value, slope and curvature.
    fn chain(self, value: f64, slope: f64, curvature: f64) -> Self;

    /// f(`self`, `other`), from f's value, slopes and curvatures.
    fn chain_pair(self, other: Self, value: f64, slopes: [f64; 2], curvatures: [f64; 3]) -> Self;

    /// `op(self, other)`, if the type has an operator of its own for it.
    #[inline(always)]
    fn native(self, _op: Binary, _other: Self) -> Option<Self> {
        None
    }
}

/// The parts of [`Jet`] that num-dual supplies. Its elementary functions are not used, because they
/// give NaN at the edges of their domains.
macro_rules! from_num_dual {
    () => {
        #[inline(always)]
        fn constant(value: f64) -> Self {
            Self::from(value)
        }

        #[inline(always)]
        fn value(&self) -> f64 {
            self.re
        }

        #[inline(always)]
        fn with_value(mut self, value: f64) -> Self {
            self.re = value;
            self
        }

        #[inline(always)]
        fn native(self, op: Binary, other: Self) -> Option<Self> {
            match op {
                Binary::Add => Some(self + other),
                Binary::Sub => Some(self - other),
                Binary::Mul => Some(self * other),
                _ => None,
            }
        }
    };
}

impl Jet for Dual64 {
    const LANES: usize = 1;

    from_num_dual!();

    #[inline(always)]
    fn from_lanes(value: f64, derivative: impl Fn(usize) -> f64) -> Self {
        Self::new(value, derivative(0))
    }

    #[inline(always)]
    fn lane(&self, _: usize) -> f64 {
        self.eps
    }

    #[inline(always)]
    fn chain(self, value: f64, slope: f64, _: f64) -> Self {
        Self::new(value, slope * self.eps)
    }

    #[inline(always)]
    fn chain_pair(self, other: Self, value: f64, [da, db]: [f64; 2], _: [f64; 3]) -> Self {
        Self::new(value, da * self.eps + db * other.eps)
    }
}

impl Jet for HyperDual64 {
    const SECOND_ORDER: bool = true;
    const LANES: usize = 3;

    from_num_dual!();

    #[inline(always)]
    fn from_lanes(value: f64, derivative: impl Fn(usize) -> f64) -> Self {
        Self::new(value, derivative(0), derivative(1), derivative(2))
    }

    #[inline(always)]
    fn lane(&self, lane: usize) -> f64 {
        [self.eps1, self.eps2, self.eps1eps2][lane]
    }

    #[inline(always)]
    fn chain(self, value: f64, slope: f64, curvature: f64) -> Self {
        let mut cross = slope * self.eps1eps2;
        // Lets the compiler drop the term from linear operations.
        if curvature != 0.0 {
            cross += curvature * self.eps1 * self.eps2;
        }
        Self::new(value, slope * self.eps1, slope * self.eps2, cross)
    }

    #[inline(always)]
    fn chain_pair(
        self,
        b: Self,
        value: f64,
        [da, db]: [f64; 2],
        [daa, dab, dbb]: [f64; 3],
    ) -> Self {
        let mut sum = self.chain(value, da, daa) + b.chain(value, db, dbb);
        sum.eps1eps2 += dab * (self.eps1 * b.eps2 + self.eps2 * b.eps1);
        sum.with_value(value)
    }
}

impl<const N: usize> Jet for Lanes<N> {
    const LANES: usize = N;

    #[inline(always)]
    fn from_lanes(value: f64, derivative: impl Fn(usize) -> f64) -> Self {
        let slopes = std::array::from_fn(derivative);
        Self { value, slopes }
    }

    #[inline(always)]
    fn lane(&self, lane: usize) -> f64 {
        self.slopes[lane]
    }

    #[inline(always)]
    fn constant(value: f64) -> Self {
        Self {
            value,
            // Adding −0 changes nothing, so the compiler can drop it.
            slopes: [-0.0; N],
        }
    }

    #[inline(always)]
    fn value(&self) -> f64 {
        self.value
    }

    #[inline(always)]
    fn with_value(self, value: f64) -> Self {
        Self { value, ..self }
    }

    #[inline(always)]
    fn chain(mut self, value: f64, slope: f64, _: f64) -> Self {
        for lane in 0..N {
            self.slopes[lane] *= slope;
        }
        self.with_value(value)
    }

    #[inline(always)]
    fn chain_pair(mut self, other: Self, value: f64, [da, db]: [f64; 2], _: [f64; 3]) -> Self {
        for lane in 0..N {
            self.slopes[lane] = da * self.slopes[lane] + db * other.slopes[lane];
        }
        self.with_value(value)
    }
}
