//! On which side of each of its poles a function is.

use std::f64::consts::PI;

use super::{Graph, Node, Operand};
use crate::scalar::rules::{Binary, Unary};

impl Graph {
    /// Writes a number for each operation that has a pole, such as the sign of a divisor. A pole lies
    /// between two points at which these differ. Divisors that cannot be negative are left out.
    pub fn write_sides_of_poles(&self, sides: &mut Vec<f64>, scratch: &mut Vec<bool>) {
        sides.clear();
        let is_positive = scratch;
        is_positive.clear();
        is_positive.resize(self.variables, false);
        for &node in &self.nodes {
            let has_sign = |a: Operand| {
                a.slot()
                    .map_or_else(|| self.value(a) >= 0.0, |slot| is_positive[slot])
            };
            match node {
                Node::Unary(Unary::Recip | Unary::Powi(..0), a)
                | Node::Binary(Binary::Div, _, a)
                    if !a.is_constant() && !has_sign(a) =>
                {
                    sides.push(self.value(a).signum());
                }
                Node::Unary(Unary::Tan, a) => sides.push((self.value(a) / PI).round()),
                _ => {}
            }
            let result = match node {
                Node::Unary(Unary::Powi(n), a) => n % 2 == 0 || has_sign(a),
                Node::Unary(Unary::Recip, a) | Node::Binary(Binary::Pow, a, _) => has_sign(a),
                Node::Unary(op, _) => {
                    use Unary::{Abs, Cosh, Exp, Exp2, Sigmoid, Softplus, Sqrt};
                    matches!(op, Abs | Cosh | Exp | Exp2 | Sigmoid | Softplus | Sqrt)
                }
                Node::Binary(Binary::Add, a, b) => has_sign(a) && has_sign(b),
                Node::Binary(Binary::Mul | Binary::Div, a, b) => {
                    a == b || (has_sign(a) && has_sign(b))
                }
                _ => false,
            };
            is_positive.push(result);
        }
    }
}
