use num_dual::{Dual64, HyperDual64};

use super::jet::Jet;
use crate::error::Error;
use crate::evaluation::Tag;
use crate::scalar::numbers::{Dual, Forward, HyperDual, Lanes, Wide};
use crate::scalar::rules::{Binary, Real, Shape, Unary};
use crate::scalar::taylor::Taylor;
use crate::scalar::{Primitive, Scalar};

impl<J: Jet> Forward<J> {
    #[inline(always)]
    fn is_constant(self) -> bool {
        self.tag == Tag::CONSTANT
    }

    /// The jet of a result of the evaluation `tag`.
    #[inline(always)]
    fn result(self, tag: Tag) -> Result<J, Error> {
        if self.tag.union(tag) == tag {
            Ok(self.jet)
        } else {
            Err(Error::ForeignScalar)
        }
    }

    #[inline(always)]
    fn chain(self, value: f64, slope: f64, curvature: f64) -> Self {
        Self {
            jet: self.jet.chain(value, slope, curvature),
            tag: self.tag,
        }
    }

    /// The value, slopes and, if the jet reads them, curvatures of `op`.
    #[inline(always)]
    fn rule(op: Binary, a: f64, b: f64) -> (f64, [f64; 2], [f64; 3]) {
        let value = op.value(a, b);
        let slopes = op.slopes(a, b, value);
        if J::SECOND_ORDER {
            (value, slopes, op.curvatures(a, b, value, slopes))
        } else {
            (value, slopes, [0.0; 3])
        }
    }
}

impl Dual {
    #[inline(always)]
    pub(crate) fn variable(value: f64, slope: f64, tag: Tag) -> Self {
        let jet = Dual64::new(value, slope);
        Self { jet, tag }
    }

    /// The value and slope of a result of the evaluation `tag`.
    #[inline(always)]
    pub(crate) fn parts(self, tag: Tag) -> Result<(f64, f64), Error> {
        self.result(tag).map(|jet| (jet.re, jet.eps))
    }
}

impl HyperDual {
    #[inline(always)]
    pub(crate) fn variable(value: f64, [first, second]: [f64; 2], tag: Tag) -> Self {
        let jet = HyperDual64::new(value, first, second, 0.0);
        Self { jet, tag }
    }

    /// The value, first slope and mixed derivative of a result of the evaluation `tag`.
    #[inline(always)]
    pub(crate) fn parts(self, tag: Tag) -> Result<(f64, f64, f64), Error> {
        self.result(tag).map(|jet| (jet.re, jet.eps1, jet.eps1eps2))
    }
}

impl<const N: usize> Wide<N> {
    /// A variable whose slope is 1 in `lane` and 0 in the others. `lane` may be out of range.
    #[inline(always)]
    pub(crate) fn variable(value: f64, lane: usize, tag: Tag) -> Self {
        let slopes = std::array::from_fn(|other| f64::from(other == lane));
        let jet = Lanes { value, slopes };
        Self { jet, tag }
    }

    /// The value and slopes of a result of the evaluation `tag`.
    #[inline(always)]
    pub(crate) fn parts(self, tag: Tag) -> Result<(f64, [f64; N]), Error> {
        self.result(tag).map(|jet| (jet.value, jet.slopes))
    }
}

impl<J: Jet> Real for Forward<J> {
    #[inline(always)]
    fn constant(value: f64) -> Self {
        Self {
            jet: J::constant(value),
            tag: Tag::CONSTANT,
        }
    }

    #[inline(always)]
    fn unary(op: Unary, a: Self) -> Self {
        let x = a.jet.value();
        let value = op.value(x);
        // A constant's rule may be infinite. For cheap operations the test would cost more than
        // the rare second evaluation that mends a NaN.
        let cheap = matches!(op, Unary::Neg | Unary::Powi(1..));
        if op.shape() == Shape::Flat || (!cheap && a.is_constant()) {
            return Self::constant(value);
        }
        let slope = op.slope(x, value);
        if J::SECOND_ORDER {
            a.chain(value, slope, op.curvature(x, value, slope))
        } else {
            a.chain(value, slope, 0.0)
        }
    }

    #[inline(always)]
    fn binary(op: Binary, a: Self, b: Self) -> Self {
        let tag = a.tag.union(b.tag);
        if let Some(jet) = a.jet.native(op, b.jet) {
            return Self { jet, tag };
        }
        if !matches!(op, Binary::Add | Binary::Sub | Binary::Mul | Binary::Div) {
            let value = || op.value(a.jet.value(), b.jet.value());
            match (a.is_constant(), b.is_constant()) {
                _ if op.shape() == Shape::Flat => return Self::constant(value()),
                (true, true) => return Self::constant(value()),
                (true, false) => return Self::constant_left(op, a.jet.value(), b),
                (false, true) => return Self::constant_right(op, a, b.jet.value()),
                (false, false) => {}
            }
        }
        let (value, slopes, curvatures) = Self::rule(op, a.jet.value(), b.jet.value());
        let jet = a.jet.chain_pair(b.jet, value, slopes, curvatures);
        Self { jet, tag }
    }

    #[inline(always)]
    fn choose(condition: Self, if_positive: Self, otherwise: Self) -> Self {
        if condition.jet.value() > 0.0 {
            if_positive
        } else {
            otherwise
        }
    }
}

impl<J: Jet> Primitive for Forward<J> {
    #[inline(always)]
    fn read(a: Self) -> f64 {
        a.jet.value()
    }

    #[inline]
    fn fused(a: Self, b: Self, c: Self) -> Self {
        let value = a.jet.value().mul_add(b.jet.value(), c.jet.value());
        let mut sum = a * b + c;
        sum.jet = sum.jet.with_value(value);
        sum
    }

    #[inline]
    fn from_taylor(arguments: &[Self], taylor: &Taylor) -> Self {
        super::supplied::chain(arguments, taylor)
    }

    #[inline(always)]
    fn constant_right(op: Binary, a: Self, b: f64) -> Self {
        let (value, slopes, curvatures) = Self::rule(op, a.jet.value(), b);
        a.chain(value, slopes[0], curvatures[0])
    }

    #[inline(always)]
    fn constant_left(op: Binary, a: f64, b: Self) -> Self {
        let (value, slopes, curvatures) = Self::rule(op, a, b.jet.value());
        b.chain(value, slopes[1], curvatures[2])
    }
}

impl_standard_traits!([J: Jet] Forward<J>);

impl<J> Forward<J> {
    const fn untagged(jet: J) -> Self {
        let tag = Tag::CONSTANT;
        Self { jet, tag }
    }
}

impl_scalar!(Dual, |re| Self::untagged(Dual64 { re, eps: 0.0 }));
impl_scalar!(HyperDual, |re| Self::untagged(HyperDual64 {
    re,
    eps1: 0.0,
    eps2: 0.0,
    eps1eps2: 0.0
}));
impl_scalar!(Wide<2>, |value| Self::untagged(Lanes {
    value,
    slopes: [0.0; _]
}));
impl_scalar!(Wide<4>, |value| Self::untagged(Lanes {
    value,
    slopes: [0.0; _]
}));
impl_scalar!(Wide<8>, |value| Self::untagged(Lanes {
    value,
    slopes: [0.0; _]
}));
