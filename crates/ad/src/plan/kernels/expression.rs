//! Symbolic numbers, on which the table of rules runs to give formulas in place of values.

use std::cell::RefCell;

use super::program::Source;
use crate::plan::hashing::QuickMap;
use crate::scalar::rules::{Binary, Real, Unary};

/// The number of an [`Expression`] in its [`Formulas`].
pub type Id = u32;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Expression {
    /// The bits of a number.
    Literal(u64),
    /// A column of constants.
    Data(u32),
    /// An array's entries at a column of indices.
    Load(Source, u32),
    Unary(Unary, Id),
    Binary(Binary, Id, Id),
    /// A product in which zero beats infinity and NaN.
    StrongProduct(Id, Id),
    Select(Id, Id, Id),
}

/// Expressions, each stored once and after its operands.
#[derive(Default)]
pub struct Formulas {
    list: RefCell<Vec<Expression>>,
    ids: RefCell<QuickMap<Expression, Id>>,
}

impl Formulas {
    pub fn symbol(&self, expression: Expression) -> Symbol<'_> {
        let id = *self.ids.borrow_mut().entry(expression).or_insert_with(|| {
            let mut list = self.list.borrow_mut();
            list.push(expression);
            list.len() as Id - 1
        });
        Symbol::Formula(self, id)
    }

    pub fn id(&self, symbol: Symbol) -> Id {
        match symbol {
            Symbol::Formula(_, id) => id,
            Symbol::Number(value) => self.id(self.symbol(Expression::Literal(value.to_bits()))),
        }
    }

    pub fn count(&self) -> usize {
        self.list.borrow().len()
    }

    pub fn into_list(self) -> Vec<Expression> {
        self.list.into_inner()
    }
}

/// A known number, or a formula. Only rewrites that keep every bit of the result are applied.
#[derive(Clone, Copy)]
pub enum Symbol<'a> {
    Number(f64),
    Formula(&'a Formulas, Id),
}

use Symbol::{Formula, Number};

impl Symbol<'_> {
    pub fn expression(self) -> Expression {
        match self {
            Number(value) => Expression::Literal(value.to_bits()),
            Formula(formulas, id) => formulas.list.borrow()[id as usize],
        }
    }

    /// Another expression of the same [`Formulas`].
    pub fn sibling(self, id: Id) -> Self {
        let Formula(formulas, _) = self else {
            return self;
        };
        match Formula(formulas, id).expression() {
            Expression::Literal(bits) => Number(f64::from_bits(bits)),
            _ => Formula(formulas, id),
        }
    }

    pub fn times(self, other: Self) -> Self {
        Self::binary(Binary::Mul, self, other)
    }

    /// `self × other`, or zero where either is zero. Data are seldom infinite, and a NaN from them only
    /// sends the call to the trace.
    pub fn strong_times(self, other: Self) -> Self {
        let is_data = |symbol: Self| matches!(symbol.expression(), Expression::Data(_));
        match (self, other) {
            (Formula(formulas, a), Formula(_, b)) if !is_data(self) && !is_data(other) => {
                formulas.symbol(Expression::StrongProduct(a.min(b), a.max(b)))
            }
            _ => self.times(other),
        }
    }

    /// Repeated squaring, in the order in which `f64::powi` multiplies.
    fn integer_power(self, exponent: i32) -> Self {
        let (mut product, mut square, mut bits) = (Number(1.0), self, exponent.unsigned_abs());
        while bits > 0 {
            if bits & 1 == 1 {
                product = product.times(square);
            }
            square = square.times(square);
            bits >>= 1;
        }
        if exponent < 0 {
            Self::unary(Unary::Recip, product)
        } else {
            product
        }
    }
}

impl Real for Symbol<'_> {
    fn constant(value: f64) -> Self {
        Number(value)
    }

    fn unary(op: Unary, a: Self) -> Self {
        match (op, a) {
            (_, Number(a)) => Number(op.value(a)),
            (Unary::Recip, _) => Self::binary(Binary::Div, Number(1.0), a),
            (Unary::Powi(exponent), _) => a.integer_power(exponent),
            (_, Formula(formulas, a)) => formulas.symbol(Expression::Unary(op, a)),
        }
    }

    fn binary(op: Binary, a: Self, b: Self) -> Self {
        use Binary::{Add, Div, Mul, Pow};
        let negative_zero = |value: f64| value.to_bits() == (-0f64).to_bits();
        match (op, a, b) {
            (_, Number(a), Number(b)) => Number(op.value(a, b)),
            (Mul, Number(1.0), other) | (Mul | Div, other, Number(1.0)) => other,
            (Add, Number(n), other) | (Add, other, Number(n)) if negative_zero(n) => other,
            (Pow, _, Number(n @ (0.0 | 1.0 | 2.0))) => a.integer_power(n as i32),
            (_, Formula(formulas, _), _) | (_, _, Formula(formulas, _)) => {
                let (a, b) = (formulas.id(a), formulas.id(b));
                formulas.symbol(match op {
                    Add | Mul => Expression::Binary(op, a.min(b), a.max(b)),
                    _ => Expression::Binary(op, a, b),
                })
            }
        }
    }

    fn choose(condition: Self, if_positive: Self, otherwise: Self) -> Self {
        match condition {
            Number(value) if value > 0.0 => if_positive,
            Number(_) => otherwise,
            Formula(formulas, condition) => {
                let (a, b) = (formulas.id(if_positive), formulas.id(otherwise));
                formulas.symbol(Expression::Select(condition, a, b))
            }
        }
    }
}
