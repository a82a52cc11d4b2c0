//! Newton's method on formulas, with derivatives that owe nothing to Talweg's.

use talweg::nalgebra::{DMatrix, DVector};

use super::formula::{Formula, Function, Operator};

/// A Cholesky pivot of a Hessian with unit diagonal is rounding error below this, about 100 ε.
const SMALLEST_PIVOT: f64 = 2e-14;

/// A value with its gradient and Hessian.
pub struct Taylor {
    pub value: f64,
    pub gradient: DVector<f64>,
    pub hessian: DMatrix<f64>,
}

impl Taylor {
    pub fn of(formula: &Formula, w: &[f64]) -> Self {
        let n = w.len();
        match formula {
            Formula::Constant(c) => Self::affine(*c, DVector::zeros(n)),
            Formula::Variable(i) => {
                Self::affine(w[*i], DVector::from_fn(n, |j, _| f64::from(j == *i)))
            }
            Formula::Unary(function, a) => Self::of(a, w).apply(*function),
            Formula::Binary(operator, operands) => {
                let (a, b) = (Self::of(&operands[0], w), Self::of(&operands[1], w));
                match operator {
                    Operator::Add => a.plus(b),
                    Operator::Sub => a.plus(b.apply(Function::Neg)),
                    Operator::Mul => a.times(b),
                    Operator::Div => a.times(b.apply(Function::Powi(-1))),
                }
            }
        }
    }

    fn affine(value: f64, gradient: DVector<f64>) -> Self {
        let hessian = DMatrix::zeros(gradient.len(), gradient.len());
        Self {
            value,
            gradient,
            hessian,
        }
    }

    fn plus(self, other: Self) -> Self {
        Self {
            value: self.value + other.value,
            gradient: self.gradient + other.gradient,
            hessian: self.hessian + other.hessian,
        }
    }

    fn times(self, other: Self) -> Self {
        let cross = &self.gradient * other.gradient.transpose();
        Self {
            value: self.value * other.value,
            gradient: self.gradient * other.value + other.gradient * self.value,
            hessian: self.hessian * other.value
                + other.hessian * self.value
                + cross.transpose()
                + cross,
        }
    }

    fn apply(self, function: Function) -> Self {
        let (a, value) = (self.value, function.apply(self.value));
        let (first, second) = match function {
            Function::Neg => (-1.0, 0.0),
            Function::Powi(n) => (
                f64::from(n) * a.powi(n - 1),
                f64::from(n * (n - 1)) * a.powi(n - 2),
            ),
            Function::Sqrt => (0.5 / value, -0.25 / (a * value)),
            Function::Exp => (value, value),
            Function::Ln => (1.0 / a, -1.0 / (a * a)),
            Function::Sin => (a.cos(), -value),
            Function::Cos => (-a.sin(), -value),
            Function::Sinh => (a.cosh(), value),
            Function::Cosh => (a.sinh(), value),
            Function::Tanh => (a.cosh().powi(-2), -2.0 * value * a.cosh().powi(-2)),
            Function::Softplus => (1.0 / (1.0 + (-a).exp()), 0.5 / (1.0 + a.cosh())),
        };
        Self {
            value,
            hessian: self.hessian * first + &self.gradient * second * self.gradient.transpose(),
            gradient: self.gradient * first,
        }
    }

    /// −H⁻¹g, if H is positive definite beyond its rounding.
    pub fn newton_step(&self) -> Option<DVector<f64>> {
        let scales = self.hessian.diagonal().map(|h| 1.0 / h.sqrt());
        let scaled = self
            .hessian
            .map_with_location(|i, j, h| scales[i] * h * scales[j]);
        let factor = scaled.cholesky()?;
        let is_definite = factor.l().diagonal().iter().all(|l| l * l > SMALLEST_PIVOT);
        let step = -factor
            .solve(&self.gradient.component_mul(&scales))
            .component_mul(&scales);
        (is_definite && step.iter().all(|s| s.is_finite())).then_some(step)
    }
}

/// The minimum of a strictly convex function of `n` variables that has one, by damped Newton steps
/// from the origin.
pub fn convex_minimum(function: &Formula, n: usize) -> Vec<f64> {
    let mut point = DVector::zeros(n);
    loop {
        let taylor = Taylor::of(function, point.as_slice());
        let step = taylor
            .newton_step()
            .expect("the function is strictly convex");
        let decrement = (-taylor.gradient.dot(&step)).max(0.0).sqrt();
        point += step / (1.0 + decrement);
        if decrement < 1e-10 {
            return point.data.into();
        }
    }
}

/// The distance from `point` to the regular minimum to which Newton's method converges from it, as
/// the largest change of a variable over its scale. It is infinite if there is no such minimum.
pub fn distance_to_minimum(function: &Formula, point: &[f64], scales: &[f64]) -> f64 {
    // On a tail exp(−u) a step adds about 1 to u, and u < 745 until it underflows. So the steps of a
    // drift stay far above this.
    const SETTLED: f64 = 1e-6;
    // Where a curve passes through too few data, what is left of their residuals can make H definite
    // for one step. A regular minimum stays so.
    const SETTLED_STEPS: usize = 3;
    const ITERATIONS: usize = 20;

    let scales = DVector::from_column_slice(scales);
    let length = |step: &DVector<f64>| step.component_div(&scales).amax();
    let start = DVector::from_column_slice(point);
    let (mut point, mut settled) = (start.clone(), 0);
    for _ in 0..ITERATIONS {
        let Some(step) = Taylor::of(function, point.as_slice()).newton_step() else {
            break;
        };
        point += &step;
        settled = if length(&step) <= SETTLED {
            settled + 1
        } else {
            0
        };
        if settled == SETTLED_STEPS {
            return length(&(point - start));
        }
    }
    f64::INFINITY
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::audit::formula::w;

    #[test]
    fn derivatives_agree_with_differences() {
        let f = (w(0) * w(1)).sin() / w(0).cosh() - (w(0).sqrt() + w(1).exp()).ln().powi(3)
            + (-w(1)).softplus() * w(0).tanh()
            + w(0).cos() * w(1).sinh();
        let (taylor, h) = (Taylor::of(&f, &[0.7, 0.4]), 1e-5);
        for (i, [a, b]) in [[h, 0.0], [0.0, h]].into_iter().enumerate() {
            let (up, down) = (
                Taylor::of(&f, &[0.7 + a, 0.4 + b]),
                Taylor::of(&f, &[0.7 - a, 0.4 - b]),
            );
            assert!(((up.value - down.value) / (2.0 * h) - taylor.gradient[i]).abs() < 1e-8);
            assert!(
                ((up.gradient - down.gradient) / (2.0 * h) - taylor.hessian.column(i)).amax()
                    < 1e-8
            );
        }
    }

    #[test]
    fn only_a_minimum_is_at_a_finite_distance() {
        let wells = (w(0).powi(2) - 1.0).powi(2);
        assert!((distance_to_minimum(&wells, &[1.01], &[1.0]) - 0.01).abs() < 1e-10);
        assert_eq!(distance_to_minimum(&wells, &[0.0], &[1.0]), f64::INFINITY);
        for far in [30.0, 600.0, 800.0] {
            assert_eq!(
                distance_to_minimum(&(-w(0)).exp(), &[far], &[far]),
                f64::INFINITY
            );
        }
    }
}
