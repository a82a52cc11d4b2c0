use super::products::record_product;
use super::record::{join_with_more_room, try_join};
use crate::evaluation::Key;
use crate::scalar::numbers::Var;
use crate::scalar::parts::{Entries, Parts, Sizes};
use crate::scalar::rules::{Binary, Real, Shape, Unary};
use crate::scalar::taylor::Taylor;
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

    /// The result of `op` with a constant operand. A product with zero is itself a constant, so the
    /// zeros of a sparse matrix put nothing on the tape.
    #[inline(always)]
    fn unless_annulled(self, op: Binary, constant: f64) -> Self {
        match op == Binary::Mul && constant == 0.0 {
            true => Self::constant(self.value),
            false => self,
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
        let joined = |key: Key| Self {
            value,
            scale: 1.0,
            key,
        };
        if picks_one && db == 0.0 {
            from_a
        } else if picks_one && da == 0.0 {
            from_b
        } else if let Some(key) = try_join(a.key, from_a.scale, b.key, from_b.scale) {
            joined(key)
        } else if b.is_constant() {
            from_a.unless_annulled(op, b.value)
        } else if a.is_constant() {
            from_b.unless_annulled(op, a.value)
        } else if a.key == b.key {
            let scale = from_a.scale + from_b.scale;
            Self { scale, ..from_a }
        } else {
            joined(join_with_more_room(
                a.key,
                from_a.scale,
                b.key,
                from_b.scale,
            ))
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

    #[inline]
    fn from_taylor(arguments: &[Self], taylor: &Taylor) -> Self {
        let terms = arguments
            .iter()
            .zip(taylor.slopes)
            .map(|(a, slope)| a * slope);
        let sum = terms.reduce(|a, b| a + b).unwrap_or_default();
        Self::replace_value(sum, taylor.value)
    }

    #[inline(always)]
    fn constant_right(op: Binary, a: Self, b: f64) -> Self {
        let value = op.value(a.value, b);
        if op.shape() == Shape::Flat {
            return Self::constant(value);
        }
        a.chain(value, op.slopes(a.value, b, value)[0])
            .unless_annulled(op, b)
    }

    #[inline(always)]
    fn constant_left(op: Binary, a: f64, b: Self) -> Self {
        let value = op.value(a, b.value);
        b.chain(value, op.slopes(a, b.value, value)[1])
            .unless_annulled(op, a)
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

impl_scalar!(Var, |value| Self {
    value,
    scale: 0.0,
    key: Key::CONSTANT
});
