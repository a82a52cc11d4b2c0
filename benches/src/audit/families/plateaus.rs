//! Starts at which a variable has little or no effect, far from the minimum.

use std::f64::consts::LN_2;

use crate::audit::block::Block;
use crate::audit::formula::w;
use crate::audit::random::Random;

pub fn block(random: &mut Random) -> Block {
    // exp(−far) is lost beside 1 from 37, and underflows from 745.
    let far = random.log_uniform(15.0, 1500.0);
    let side = random.sign();
    match random.below(8) {
        0 => Block::objective(
            "Gaussian well",
            &[side * far.sqrt()],
            -(-w(0).powi(2)).exp(),
        )
        .minimum_at_origin(1),
        1 => Block::squares("underflow", &[-far], [w(0).exp() - 1.0]).simple_roots(),
        2 => Block::squares("saturated tanh", &[side * far / 2.0], [w(0).tanh() - 0.5])
            .simple_roots(),
        3 => {
            let residual = 4.0 / (1.0 + (-w(0)).exp()) - 3.0;
            Block::squares("saturated logistic", &[side * far.min(700.0)], [residual])
                .simple_roots()
        }
        4 => Block::squares("dead softplus", &[-far], [w(0).softplus() - 1.0]).simple_roots(),
        // The Jacobian is singular only at a = 0, where ∂f/∂a < 0.
        5 => Block::squares(
            "zero amplitude",
            &[0.0, -far],
            [w(0) - 1.0, w(0) * w(1).exp() - 2.0],
        )
        .simple_roots(),
        // With p = ab, f = 5 − 2p(1 + 2c) + O(p²), which falls somewhere near any point with p = 0.
        6 => {
            let residuals = [w(0) * w(1) - 1.0, w(0) * w(1) * w(2) - 2.0];
            Block::squares(
                "zeros that switch off",
                &[0.0, 0.0, random.pick(&[0.0, -0.5])],
                residuals,
            )
            .simple_roots()
        }
        // With the best a and q = eᵇ, f is stationary where 2 + 7q + 2q³ − 2q⁴ = 0. By Descartes'
        // rule of signs, q = 2 is the only positive root.
        _ => {
            let residuals = [0.0, 1.0, 2.0].map(|t: f64| w(0) * (t * w(1)).exp() - t.exp2());
            Block::squares(
                "exponential through one datum",
                &[1.0, side * random.uniform(15.0, 100.0)],
                residuals,
            )
            .roots(1, [w(0) - 1.0, w(1) - LN_2])
        }
    }
}
