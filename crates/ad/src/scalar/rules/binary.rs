use super::formula::{Formula, number};
use super::{Real, Shape, Unary};

/// An elementary function of two arguments.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[allow(missing_docs)]
pub enum Binary {
    Add,
    Sub,
    Mul,
    Div,
    Rem,
    Pow,
    Atan2,
    Hypot,
    Min,
    Max,
    // The relations are one where they hold, and zero elsewhere.
    Equal,
    Less,
    LessOrEqual,
}

use Binary::*;

impl Binary {
    /// f(a, b).
    #[inline(always)]
    pub fn value(self, a: f64, b: f64) -> f64 {
        match self {
            Add => a + b,
            Sub => a - b,
            Mul => a * b,
            Div => a / b,
            Rem => a % b,
            Pow => a.powf(b),
            Atan2 => a.atan2(b),
            Hypot => a.hypot(b),
            Min => a.min(b),
            Max => a.max(b),
            Equal => f64::from(a == b),
            Less => f64::from(a < b),
            LessOrEqual => f64::from(a <= b),
        }
    }

    /// ∂f/∂a and ∂f/∂b, given y = f(a, b).
    #[inline(always)]
    pub fn slopes<T: Real>(self, a: T, b: T, y: T) -> [T; 2] {
        let (a, b, y) = (Formula(a), Formula(b), Formula(y));
        let (da, db) = match self {
            Add => (number(1.0), number(1.0)),
            Sub => (number(1.0), number(-1.0)),
            Mul => (b, a),
            Div => {
                let inverse = 1.0 / b;
                (inverse, -(y * inverse))
            }
            Rem => (number(1.0), ((y - a) / b).apply(Unary::Round)),
            Pow => (
                b.guarded_times(a.with(Pow, -1.0 + b)),
                y.guarded_times(a.apply(Unary::Ln)),
            ),
            Atan2 => {
                // Beside an infinite argument the angle is constant.
                let inverse = 1.0 / a.with(Hypot, b);
                (
                    inverse.guarded_times(b) * inverse,
                    -(inverse.guarded_times(a) * inverse),
                )
            }
            Hypot => ((a / y).unless_zero(y), (b / y).unless_zero(y)),
            Min | Max => {
                let share = 1.0 - 0.5 * a.with(Equal, b);
                (share * a.with(Equal, y), share * b.with(Equal, y))
            }
            Equal | Less | LessOrEqual => (number(0.0), number(0.0)),
        };
        [da.0, db.0]
    }

    /// ∂²f/∂a², ∂²f/∂a∂b and ∂²f/∂b², given y = f(a, b) and the two slopes.
    #[inline(always)]
    pub fn curvatures<T: Real>(self, a: T, b: T, y: T, slopes: [T; 2]) -> [T; 3] {
        let (a, b, y) = (Formula(a), Formula(b), Formula(y));
        let (da, db) = (Formula(slopes[0]), Formula(slopes[1]));
        let zero = number(0.0);
        let (daa, dab, dbb) = match self {
            Add | Sub | Rem | Min | Max | Equal | Less | LessOrEqual => (zero, zero, zero),
            Mul => (zero, number(1.0), zero),
            Div => (zero, -(da * da), -2.0 * db * da),
            Pow => {
                let ln = a.apply(Unary::Ln);
                (
                    (b * (-1.0 + b)).guarded_times(a.with(Pow, -2.0 + b)),
                    a.with(Pow, -1.0 + b).guarded_times(1.0 + b * ln),
                    db.guarded_times(ln),
                )
            }
            Atan2 => (2.0 * da * db, (db - da) * (db + da), -2.0 * da * db),
            Hypot => {
                let inverse = (1.0 / y).unless_zero(y);
                (db * db * inverse, -(da * db * inverse), da * da * inverse)
            }
        };
        [daa.0, dab.0, dbb.0]
    }

    /// Which of the three [`curvatures`](Self::curvatures) are not zero by structure.
    #[inline(always)]
    pub fn curvature_pattern(self) -> [bool; 3] {
        match self {
            Add | Sub | Rem | Min | Max | Equal | Less | LessOrEqual => [false; 3],
            Mul => [false, true, false],
            Div => [false, true, true],
            Pow | Atan2 | Hypot => [true; 3],
        }
    }

    /// Which derivatives are zero by structure.
    #[inline(always)]
    pub fn shape(self) -> Shape {
        match self {
            Equal | Less | LessOrEqual => Shape::Flat,
            Add | Sub | Rem | Min | Max => Shape::Linear,
            Mul | Div | Pow | Atan2 | Hypot => Shape::Curved,
        }
    }

    /// Whether (a, b) is on a kink or a jump, where the slopes are a convention.
    pub fn is_kink(self, a: f64, b: f64) -> bool {
        match self {
            Min | Max => a == b,
            Hypot => a == 0.0 && b == 0.0,
            Atan2 => a == 0.0 && b <= 0.0,
            Rem => a != 0.0 && a % b == 0.0,
            _ => false,
        }
    }

    /// The call as a user would have written it.
    pub fn describe(self, a: f64, b: f64) -> String {
        let symbol = match self {
            Add => "+",
            Sub => "-",
            Mul => "*",
            Div => "/",
            Rem => "%",
            Equal => "==",
            _ => return format!("{}({a:?}, {b:?})", format!("{self:?}").to_lowercase()),
        };
        format!("{a:?} {symbol} {b:?}")
    }
}
