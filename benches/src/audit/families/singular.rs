//! Isolated minima, at the origin, where the Hessian vanishes.

use crate::audit::block::Block;
use crate::audit::formula::w;
use crate::audit::random::Random;

pub fn block(random: &mut Random) -> Block {
    let radius = random.pick(&[0.0, 2.0, 2.0, 2.0, 2.0]);
    let start = random.point(2, radius);
    let one = &start[..1];
    match random.below(8) {
        0 | 1 => Block::squares("quartic", one, [w(0).powi(2)]).root_at_origin(2),
        2 => Block::squares("sextic", one, [w(0).powi(3)]).root_at_origin(3),
        3 => {
            Block::squares("lopsided quartic", one, [(w(0).exp() - 1.0).powi(2)]).root_at_origin(2)
        }
        4 => {
            Block::squares("round quartic", &start, [w(0).powi(2) + w(1).powi(2)]).root_at_origin(2)
        }
        // f = 1 + w⁴/4, although the Jacobian has full rank.
        5 => Block::squares(
            "quartic by cancellation",
            one,
            [w(0), 1.0 - 0.5 * w(0).powi(2)],
        )
        .minimum_at_origin(2),
        6 => Block::objective(
            "cosh less a parabola",
            one,
            24.0 * w(0).cosh() - 12.0 * w(0).powi(2),
        )
        .minimum_at_origin(2),
        _ => Block::objective("sixth power", one, w(0).powi(6)).minimum_at_origin(3),
    }
}
