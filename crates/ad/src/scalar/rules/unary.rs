use std::f64::consts::{FRAC_2_SQRT_PI, LN_2, LN_10, LOG2_E, LOG10_E};

use super::formula::{Formula, number};
use super::special::{self, NORMAL_PEAK};
use super::{Binary, Real, Shape};

/// An elementary function of one argument. Most are `f64`'s method of the same name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[allow(missing_docs)]
pub enum Unary {
    Neg,
    Abs,
    Signum,
    Floor,
    Ceil,
    Round,
    Trunc,
    /// The argument if it is finite and zero if not, with no derivative: a shift that cancels.
    Detach,
    Recip,
    Powi(i32),
    Sqrt,
    Cbrt,
    Exp,
    Exp2,
    ExpM1,
    Ln,
    Log2,
    Log10,
    Ln1p,
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    Sinh,
    Cosh,
    Tanh,
    Asinh,
    Acosh,
    Atanh,
    Sigmoid,
    Softplus,
    Erf,
    Erfc,
    Lgamma,
    /// This derivative of the digamma function.
    Polygamma(u8),
    NormalCdf,
    LnNormalCdf,
    /// λ = φ/Φ and x + λ, in which the derivatives of ln Φ are written.
    InverseMills,
    MillsExcess,
    LambertW,
}

use Unary::*;

impl Unary {
    /// f(x).
    #[inline(always)]
    pub fn value(self, x: f64) -> f64 {
        match self {
            Neg => -x,
            Abs => x.abs(),
            Signum => x.signum(),
            Floor => x.floor(),
            Ceil => x.ceil(),
            Round => x.round(),
            Trunc => x.trunc(),
            Detach if x.is_finite() => x,
            Detach => 0.0,
            Recip => x.recip(),
            Powi(2) => x * x,
            Powi(n) => x.powi(n),
            Sqrt => x.sqrt(),
            Cbrt => x.cbrt(),
            Exp => x.exp(),
            Exp2 => x.exp2(),
            ExpM1 => x.exp_m1(),
            Ln => x.ln(),
            Log2 => x.log2(),
            Log10 => x.log10(),
            Ln1p => x.ln_1p(),
            Sin => x.sin(),
            Cos => x.cos(),
            Tan => x.tan(),
            Asin => x.asin(),
            Acos => x.acos(),
            Atan => x.atan(),
            Sinh => x.sinh(),
            Cosh => x.cosh(),
            Tanh => x.tanh(),
            Asinh => x.asinh(),
            Acosh => x.acosh(),
            Atanh => x.atanh(),
            Sigmoid => {
                let small = (-x.abs()).exp();
                (if x > 0.0 { 1.0 } else { small }) / (1.0 + small)
            }
            Softplus => x.max(0.0) + (-x.abs()).exp().ln_1p(),
            Erf => libm::erf(x),
            Erfc => libm::erfc(x),
            Lgamma => libm::lgamma(x),
            Polygamma(n) => special::polygamma(n, x),
            NormalCdf => special::normal_cdf(x),
            LnNormalCdf => special::ln_normal_cdf(x),
            InverseMills => special::inverse_mills(x),
            MillsExcess => special::mills_excess(x),
            LambertW => special::lambert_w(x),
        }
    }

    /// f′(x), given y = f(x).
    #[inline(always)]
    pub fn slope<T: Real>(self, x: T, y: T) -> T {
        let (x, y) = (Formula(x), Formula(y));
        let slope = match self {
            Signum | Floor | Ceil | Round | Trunc | Detach | Powi(0) => number(0.0),
            Neg => number(-1.0),
            Abs => x.apply(Signum).unless_zero(x),
            Recip => -(y * y),
            Powi(n @ ..0) => f64::from(n) * y / x,
            Powi(n) => f64::from(n) * x.power(n - 1),
            // The root of −0 is −0, and its slope is still +∞.
            Sqrt => 0.5 / y.apply(Abs),
            Cbrt => 1.0 / (3.0 * y * y),
            Exp => y,
            Exp2 => LN_2 * y,
            ExpM1 => x.apply(Exp),
            Ln => 1.0 / x,
            Log2 => LOG2_E / x,
            Log10 => LOG10_E / x,
            Ln1p => 1.0 / (1.0 + x),
            Sin => x.apply(Cos),
            Cos => -x.apply(Sin),
            Tan => 1.0 + y * y,
            Asin => 1.0 / ((1.0 - x) * (1.0 + x)).apply(Sqrt),
            Acos => -1.0 / ((1.0 - x) * (1.0 + x)).apply(Sqrt),
            Atan => 1.0 / (1.0 + x * x),
            Sinh => x.apply(Cosh),
            Cosh => x.apply(Sinh),
            // 1 − y² would lose every digit in the tails.
            Tanh => 1.0 / x.apply(Cosh).power(2),
            Asinh => 1.0 / x.with(Binary::Hypot, number(1.0)),
            Acosh => 1.0 / ((-1.0 + x).apply(Sqrt) * (1.0 + x).apply(Sqrt)),
            Atanh => 1.0 / ((1.0 - x) * (1.0 + x)),
            Sigmoid => y * (-x).apply(Sigmoid),
            Softplus => x.apply(Sigmoid),
            Erf => FRAC_2_SQRT_PI * (-(x * x)).apply(Exp),
            Erfc => -FRAC_2_SQRT_PI * (-(x * x)).apply(Exp),
            Lgamma => x.apply(Polygamma(0)),
            Polygamma(n) => x.apply(Polygamma(n + 1)),
            NormalCdf => NORMAL_PEAK * (-0.5 * (x * x)).apply(Exp),
            LnNormalCdf => x.apply(InverseMills),
            InverseMills => -y.guarded_times(x.apply(MillsExcess)),
            MillsExcess => 1.0 - x.apply(InverseMills).guarded_times(y),
            LambertW => (-y).apply(Exp) / (1.0 + y),
        };
        slope.0
    }

    /// f″(x), given y = f(x) and the slope f′(x).
    #[inline(always)]
    pub fn curvature<T: Real>(self, x: T, y: T, slope: T) -> T {
        let (x, y, d) = (Formula(x), Formula(y), Formula(slope));
        let curvature = match self {
            Neg | Abs | Signum | Floor | Ceil | Round | Trunc | Detach | Powi(0 | 1) => number(0.0),
            Recip => -2.0 * y * d,
            Powi(n @ ..0) => (f64::from(n) - 1.0) * d / x,
            Powi(n) => f64::from(n) * f64::from(n - 1) * x.power(n - 2),
            Sqrt => -2.0 * d * d * d,
            Cbrt => (-2.0 / 3.0) * d / x,
            Exp | ExpM1 => d,
            Exp2 => LN_2 * d,
            Ln | Ln1p => -(d * d),
            Log2 => -LN_2 * d * d,
            Log10 => -LN_10 * d * d,
            Sin | Cos => -y,
            Tan => 2.0 * y * d,
            Asin | Acos => x * d * d * d,
            Atan => -2.0 * d.guarded_times(x) * d,
            Sinh | Cosh => y,
            Tanh => -2.0 * y * d,
            Asinh | Acosh => -(d.guarded_times(x) * d * d),
            Atanh => 2.0 * x * d * d,
            Sigmoid => -(d * (0.5 * x).apply(Tanh)),
            Softplus => d * (-x).apply(Sigmoid),
            Erf | Erfc => -2.0 * d.guarded_times(x),
            Lgamma => x.apply(Polygamma(1)),
            Polygamma(n) => x.apply(Polygamma(n + 2)),
            NormalCdf => -d.guarded_times(x),
            LnNormalCdf => -d.guarded_times(x.apply(MillsExcess)),
            InverseMills | MillsExcess => {
                let (ratio, excess) = (x.apply(InverseMills), x.apply(MillsExcess));
                ratio.guarded_times(-1.0 + excess * (excess + ratio))
            }
            LambertW => -(d * d * (1.0 + 1.0 / (1.0 + y))),
        };
        curvature.0
    }

    /// Which derivatives are zero by structure.
    #[inline(always)]
    pub fn shape(self) -> Shape {
        match self {
            Signum | Floor | Ceil | Round | Trunc | Detach | Powi(0) => Shape::Flat,
            Neg | Abs | Powi(1) => Shape::Linear,
            _ => Shape::Curved,
        }
    }

    /// Whether `x` is on a kink or a jump, where the slope is a convention.
    pub fn is_kink(self, x: f64) -> bool {
        match self {
            Abs | Signum => x == 0.0,
            Floor | Ceil => x.fract() == 0.0,
            Trunc => x != 0.0 && x.fract() == 0.0,
            Round => x.fract().abs() == 0.5,
            _ => false,
        }
    }

    /// The call as a user would have written it.
    pub fn describe(self, x: f64) -> String {
        match self {
            Powi(n) => format!("powi({x:?}, {n})"),
            ExpM1 => format!("exp_m1({x:?})"),
            Polygamma(0) => format!("digamma({x:?})"),
            NormalCdf => format!("normal_cdf({x:?})"),
            LnNormalCdf => format!("ln_normal_cdf({x:?})"),
            LambertW => format!("lambert_w({x:?})"),
            Ln1p => format!("ln_1p({x:?})"),
            _ => format!("{}({x:?})", format!("{self:?}").to_lowercase()),
        }
    }
}
