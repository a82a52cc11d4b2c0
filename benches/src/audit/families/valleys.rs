//! Functions with no local minimum, which fall all the way to infinity.

use crate::audit::block::Block;
use crate::audit::formula::w;
use crate::audit::random::Random;

pub fn block(random: &mut Random) -> Block {
    let start = [(); 3].map(|()| random.uniform(0.3, 2.0));
    let (one, two) = (&start[..1], &start[..2]);
    match random.below(11) {
        0 => Block::squares("decay to zero", one, [(-w(0)).exp()]),
        1 => Block::squares("decay to a level", one, [1.0 + (-w(0)).exp()]),
        2 => Block::squares(
            "slow decay to a level",
            one,
            [1.0 + 1.0 / (1.0 + w(0).powi(2))],
        ),
        // Only the origin is stationary, and it is a saddle.
        3 => Block::squares("hyperbolic valley", two, [w(0) * w(1) - 1.0, w(0)]),
        4 => Block::squares(
            "parabolic valley",
            two,
            [w(1) - w(0).powi(2), (-w(0)).exp()],
        ),
        5 => Block::squares(
            "winding valley",
            two,
            [w(1) - w(0).sin(), 1.0 / (1.0 + w(0).powi(2))],
        ),
        // No exponential is straight. The Jacobian is singular only where ab = 0, and there only the
        // saddle a = b = 0 is stationary.
        6 => {
            let residuals = [0.0, 1.0, 2.0].map(|t| w(0) * (-t * w(1)).exp() + w(2) - t);
            Block::squares("exponential through a line", &start, residuals)
        }
        7 => Block::objective("softplus less a line", one, w(0).softplus() - w(0)),
        8 => Block::objective(
            "hyperbola less its asymptote",
            one,
            (1.0 + w(0).powi(2)).sqrt() - w(0),
        ),
        9 => Block::objective("logarithmic fall", one, -(1.0 + w(0).powi(2)).ln()),
        // The likelihood of one normal observation, in μ and ln σ.
        _ => Block::objective(
            "vanishing variance",
            two,
            w(1) + 0.5 * w(0).powi(2) * (-2.0 * w(1)).exp(),
        ),
    }
}
