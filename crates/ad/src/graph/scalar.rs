use std::panic::Location;

use super::recorder::{
    note_guard, note_read, record_binary, record_select, record_supplied, record_unary,
};
use crate::evaluation::Key;
use crate::scalar::numbers::Trace;
use crate::scalar::rules::{Binary, Real, Unary};
use crate::scalar::taylor::{Inputs, Taylor};
use crate::scalar::{Primitive, Scalar};

impl Real for Trace {
    #[inline(always)]
    fn constant(value: f64) -> Self {
        let key = Key::CONSTANT;
        Self { value, key }
    }

    #[inline(always)]
    fn unary(op: Unary, a: Self) -> Self {
        let value = op.value(a.value);
        let key = record_unary(op, a.key, value);
        Self { value, key }
    }

    #[inline(always)]
    fn binary(op: Binary, a: Self, b: Self) -> Self {
        let value = op.value(a.value, b.value);
        let key = record_binary(op, a, b, value);
        Self { value, key }
    }

    #[inline]
    fn choose(condition: Self, if_positive: Self, otherwise: Self) -> Self {
        let mut chosen = if condition.value > 0.0 {
            if_positive
        } else {
            otherwise
        };
        if condition.key != Key::CONSTANT {
            chosen.key = record_select([condition, if_positive, otherwise], chosen.value);
        }
        chosen
    }
}

impl Primitive for Trace {
    #[inline]
    fn read(a: Self) -> f64 {
        if a.key != Key::CONSTANT {
            note_read(a.key, Location::caller());
        }
        a.value
    }

    #[inline]
    fn peek(a: Self) -> f64 {
        a.value
    }

    #[inline]
    fn holds(relation: Binary, a: Self, b: Self) -> bool {
        let outcome = relation.value(a.value, b.value) != 0.0;
        if a.key != Key::CONSTANT || b.key != Key::CONSTANT {
            note_guard(relation, [a, b], outcome, Location::caller());
        }
        outcome
    }

    #[inline]
    fn fused(a: Self, b: Self, c: Self) -> Self {
        let value = a.value.mul_add(b.value, c.value);
        let key = record_binary(Binary::Add, a * b, c, value);
        Self { value, key }
    }

    fn from_taylor(arguments: &[Self], taylor: &Taylor) -> Self {
        let Some(witness) = arguments.iter().find(|&&a| Self::is_traced(a)) else {
            return Self::constant(taylor.value);
        };
        let (zero, mut so_far) = (Self::constant(0.0), None);
        taylor.for_each_piece(|inputs, piece| {
            let operands = match inputs {
                Inputs::Argument(i) => [arguments[i], zero],
                Inputs::Arguments(i, j) => [arguments[i], arguments[j]],
                Inputs::Sum => [so_far.take().unwrap_or(zero), zero],
            };
            // A NaN can then be followed back through the terms to its argument.
            let is_nan = !piece.is_supplied[0] && operands.iter().any(|a| a.value.is_nan());
            let value = if is_nan { f64::NAN } else { piece.value() };
            let key = record_supplied(piece, operands, value, witness.key);
            let term = Self { value, key };
            so_far = Some(so_far.map_or(term, |sum: Self| sum + term));
        });
        so_far.unwrap_or(zero)
    }

    #[inline]
    fn is_traced(a: Self) -> bool {
        a.key != Key::CONSTANT
    }
}

impl_standard_traits!([] Trace);

impl_scalar!(Trace, |value| Self {
    value,
    key: Key::CONSTANT
});
