//! Derivatives as a number times a formula, so that constant factors cost nothing at run time.

use super::expression::{Expression, Symbol};
use crate::scalar::rules::{Binary, Real, Unary};

/// `factor × symbol`. A factor of zero is a derivative that is zero by structure.
#[derive(Clone, Copy)]
pub struct Scaled<'a> {
    pub factor: f64,
    pub symbol: Symbol<'a>,
}

impl<'a> Scaled<'a> {
    pub const ZERO: Self = Self::number(0.0);
    pub const ONE: Self = Self::number(1.0);

    const fn number(factor: f64) -> Self {
        let symbol = Symbol::Number(1.0);
        Self { factor, symbol }
    }

    /// `symbol`, to be computed exactly as it stands.
    pub fn plain(symbol: Symbol<'a>) -> Self {
        let factor = 1.0;
        Self { factor, symbol }
    }

    /// `symbol`, with a leading sign or constant taken out.
    pub fn factored(symbol: Symbol<'a>) -> Self {
        let (factor, rest) = match symbol.expression() {
            Expression::Literal(bits) => return Self::number(f64::from_bits(bits)),
            Expression::Unary(Unary::Neg, a) => (-1.0, symbol.sibling(a)),
            Expression::Binary(Binary::Mul, a, b) => match (symbol.sibling(a), symbol.sibling(b)) {
                (Symbol::Number(n), rest) | (rest, Symbol::Number(n)) if is_moderate(n) => {
                    (n, rest)
                }
                _ => return Self::plain(symbol),
            },
            _ => return Self::plain(symbol),
        };
        let symbol = rest;
        Self { factor, symbol }
    }

    pub fn is_zero(self) -> bool {
        self.factor == 0.0
    }

    fn expanded(self) -> Symbol<'a> {
        Symbol::Number(self.factor).times(self.symbol)
    }

    /// The product; if `strong`, zero wherever either formula is zero.
    pub fn times(self, other: Self, strong: bool) -> Self {
        if self.is_zero() || other.is_zero() {
            return Self::ZERO;
        }
        let multiply = if strong {
            Symbol::strong_times
        } else {
            Symbol::times
        };
        let factor = self.factor * other.factor;
        if is_moderate(factor) {
            let symbol = multiply(self.symbol, other.symbol);
            Self { factor, symbol }
        } else {
            Self::plain(multiply(self.expanded(), other.expanded()))
        }
    }

    pub fn plus(self, other: Self) -> Self {
        if self.is_zero() || other.is_zero() {
            return if self.is_zero() { other } else { self };
        }
        if self.symbol.expression() == other.symbol.expression() {
            let factor = self.factor + other.factor;
            return Self { factor, ..self };
        }
        for (outer, inner) in [(self, other), (other, self)] {
            // Only an exact ratio keeps a gradient that should cancel to zero at zero.
            let ratio = inner.factor / outer.factor;
            if is_moderate(ratio) && ratio.mul_add(outer.factor, -inner.factor) == 0.0 {
                let op = if ratio < 0.0 {
                    Binary::Sub
                } else {
                    Binary::Add
                };
                let addend = Symbol::Number(ratio.abs()).times(inner.symbol);
                let symbol = Symbol::binary(op, outer.symbol, addend);
                return Self { symbol, ..outer };
            }
        }
        let sum = Symbol::binary(Binary::Add, self.expanded(), other.expanded());
        Self::plain(sum)
    }
}

/// Whether applying a factor late is unlikely to move an overflow or an underflow.
fn is_moderate(factor: f64) -> bool {
    (1e-12..1e12).contains(&factor.abs())
}
