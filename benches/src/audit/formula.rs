//! Formulas as data, so that one type serves every problem and each can be printed.

use std::fmt;
use std::ops::{Add, Div, Mul, Neg, Sub};
use std::rc::Rc;

use talweg::Scalar;

/// A function of the variables w₀, w₁, …
#[derive(Clone, Debug)]
pub enum Formula {
    Constant(f64),
    Variable(usize),
    Unary(Function, Rc<Formula>),
    Binary(Operator, Rc<[Formula; 2]>),
}

#[derive(Clone, Copy, Debug)]
pub enum Function {
    Neg,
    Powi(i32),
    Sqrt,
    Exp,
    Ln,
    Sin,
    Cos,
    Sinh,
    Cosh,
    Tanh,
    Softplus,
}

#[derive(Clone, Copy, Debug)]
pub enum Operator {
    Add,
    Sub,
    Mul,
    Div,
}

/// The variable wᵢ.
pub fn w(i: usize) -> Formula {
    Formula::Variable(i)
}

pub fn sum(terms: impl IntoIterator<Item = Formula>) -> Formula {
    terms.into_iter().reduce(Add::add).unwrap_or(0.0.into())
}

/// Σ cᵢwᵢ.
pub fn linear(coefficients: &[f64]) -> Formula {
    sum(coefficients.iter().enumerate().map(|(i, &c)| c * w(i)))
}

macro_rules! functions {
    ($($method:ident $function:ident),*) => {$(
        pub fn $method(self) -> Self {
            Self::Unary(Function::$function, Rc::new(self))
        }
    )*};
}

impl Formula {
    functions!(sqrt Sqrt, exp Exp, ln Ln, sin Sin, cos Cos, sinh Sinh, cosh Cosh, tanh Tanh);
    functions!(softplus Softplus);

    pub fn powi(self, n: i32) -> Self {
        Self::Unary(Function::Powi(n), Rc::new(self))
    }

    pub fn eval<S: Scalar>(&self, w: &[S]) -> S {
        match self {
            Self::Constant(c) => S::from(*c),
            Self::Variable(i) => w[*i],
            Self::Unary(function, argument) => function.apply(argument.eval(w)),
            Self::Binary(operator, operands) => {
                let (a, b) = (operands[0].eval(w), operands[1].eval(w));
                match operator {
                    Operator::Add => a + b,
                    Operator::Sub => a - b,
                    Operator::Mul => a * b,
                    Operator::Div => a / b,
                }
            }
        }
    }
}

impl Function {
    pub fn apply<S: Scalar>(self, a: S) -> S {
        match self {
            Self::Neg => -a,
            Self::Powi(n) => a.powi(n),
            Self::Sqrt => a.sqrt(),
            Self::Exp => a.exp(),
            Self::Ln => a.ln(),
            Self::Sin => a.sin(),
            Self::Cos => a.cos(),
            Self::Sinh => a.sinh(),
            Self::Cosh => a.cosh(),
            Self::Tanh => a.tanh(),
            Self::Softplus => a.softplus(),
        }
    }
}

impl From<f64> for Formula {
    fn from(constant: f64) -> Self {
        Self::Constant(constant)
    }
}

impl Neg for Formula {
    type Output = Self;

    fn neg(self) -> Self {
        Self::Unary(Function::Neg, Rc::new(self))
    }
}

macro_rules! operators {
    ($($operator:ident $method:ident),*) => {$(
        impl<T: Into<Formula>> $operator<T> for Formula {
            type Output = Formula;

            fn $method(self, other: T) -> Formula {
                Formula::Binary(Operator::$operator, Rc::new([self, other.into()]))
            }
        }

        impl $operator<Formula> for f64 {
            type Output = Formula;

            fn $method(self, other: Formula) -> Formula {
                Formula::Constant(self).$method(other)
            }
        }
    )*};
}

operators!(Add add, Sub sub, Mul mul, Div div);

impl fmt::Display for Formula {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Constant(c) => write!(f, "{c:?}"),
            Self::Variable(i) => write!(f, "w{i}"),
            Self::Unary(Function::Neg, a) => write!(f, "(-{a})"),
            Self::Unary(Function::Powi(n), a) => write!(f, "{a}^{n}"),
            Self::Unary(function, a) => {
                write!(f, "{}({a})", format!("{function:?}").to_lowercase())
            }
            Self::Binary(operator, operands) => {
                let symbol = ['+', '-', '*', '/'][*operator as usize];
                write!(f, "({} {symbol} {})", operands[0], operands[1])
            }
        }
    }
}
