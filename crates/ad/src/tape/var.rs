use super::products::record_product;
use super::record;
use crate::evaluation::Key;
use crate::scalar::numbers::Var;
use crate::scalar::parts::{Entries, Parts, Sizes};
use crate::scalar::rules::{Binary, Real, Shape, Unary};
use crate::scalar::{Primitive, Scalar};

impl Var {
    #[inline(always)]
    fn is_constant(self) -> bool {
        self.key == Key::CONSTANT
    }

    #[inline(always)]
    fn chain(self, value: f64, slope: f64) -> Self {
        Self {
            value,
            scale: slope * self.scale,
            key: self.key,
        }
    }
}

impl Real for Var {
    #[inline(always)]
    fn constant(value: f64) -> Self {
        Self {
            value,
            scale: 0.0,
            key: Key::CONSTANT,
        }
    }

    #[inline(always)]
    fn unary(op: Unary, a: Self) -> Self {
        let value = op.value(a.value);
        if op.shape() == Shape::Flat {
            return Self::constant(value);
        }
        a.chain(value, op.slope(a.value, value))
    }

    #[inline(always)]
    fn binary(op: Binary, a: Self, b: Self) -> Self {
        let value = op.value(a.value, b.value);
        if op.shape() == Shape::Flat {
            return Self::constant(value);
        }
        let [da, db] = op.slopes(a.value, b.value, value);
        let picks_one = matches!(op, Binary::Min | Binary::Max);
        let (from_a, from_b) = (a.chain(value, da), b.chain(value, db));
        if b.is_constant() || (picks_one && db == 0.0) {
            from_a
        } else if a.is_constant() || (picks_one && da == 0.0) {
            from_b
        } else if a.key == b.key {
            let scale = from_a.scale + from_b.scale;
            Self { scale, ..from_a }
        } else {
            Self {
                value,
                scale: 1.0,
                key: record(a.key, from_a.scale, b.key, from_b.scale),
            }
        }
    }

    #[inline(always)]
    fn choose(condition: Self, if_positive: Self, otherwise: Self) -> Self {
        if condition.value > 0.0 {
            if_positive
        } else {
            otherwise
        }
    }
}

impl Primitive for Var {
    #[inline(always)]
    fn read(a: Self) -> f64 {
        a.value
    }

    #[inline]
    fn fused(a: Self, b: Self, c: Self) -> Self {
        let value = a.value.mul_add(b.value, c.value);
        Self { value, ..a * b + c }
    }

    #[inline(always)]
    fn constant_left(op: Binary, a: f64, b: Self) -> Self {
        let value = op.value(a, b.value);
        b.chain(value, op.slopes(a, b.value, value)[1])
    }
}

impl Parts for Var {
    const DERIVATIVE_ORDER: usize = 1;

    #[inline(always)]
    fn replace_value(a: Self, value: f64) -> Self {
        Self { value, ..a }
    }

    fn matrix_product(a: Entries<Self>, b: Entries<Self>, sizes: Sizes, out: &mut [Self]) {
        record_product(a, b, sizes, out);
    }
}

impl_standard_traits!([] Var);

impl Scalar for Var {}
