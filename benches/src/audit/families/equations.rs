//! Square systems, with and without roots.

use super::{regular, surround};
use crate::audit::block::Block;
use crate::audit::formula::w;
use crate::audit::random::Random;

pub fn with_root(random: &mut Random, n: usize) -> Vec<Block> {
    let start = random.point(2, 2.0);
    let one = &start[..1];
    let block = match random.below(9) {
        0 | 1 => regular::equation(random),
        2 => Block::squares("double root", one, [w(0).powi(2)]).root_at_origin(2),
        3 => Block::squares("triple root", one, [w(0).powi(3)]).root_at_origin(3),
        4 => Block::squares(
            "expanded double root",
            one,
            [w(0).powi(2) - 2.0 * w(0) + 1.0],
        )
        .roots(2, [w(0) - 1.0]),
        5 => Block::squares(
            "slow approach",
            &[random.uniform(10.0, 150.0)],
            [w(0).exp() - 1.0],
        )
        .simple_roots(),
        6 => Block::squares(
            "root beside a fading tail",
            one,
            [w(0) * (-w(0).powi(2)).exp()],
        )
        .root_at_origin(1),
        // With u and v the sum and difference, f = (u²/2 + v²/2 − 2)² + v². Its other stationary
        // points have u = 0, and fall along u.
        7 => Block::squares(
            "circle and line",
            &start,
            [w(0).powi(2) + w(1).powi(2) - 2.0, w(0) - w(1)],
        )
        .simple_roots(),
        // The residual has one real root, and a local minimum of 1 at w = 1.
        _ => Block::squares(
            "root beside a local minimum",
            one,
            [w(0).powi(3) - 3.0 * w(0) + 3.0],
        )
        .simple_roots()
        .minima(1, [w(0) - 1.0]),
    };
    surround(random, n, block, regular::equation)
}

/// Simple roots, of rows that differ in scale by up to 10²⁴.
pub fn of_unlike_scale(random: &mut Random, n: usize) -> Vec<Block> {
    let first = regular::equation(random);
    let mut blocks = surround(random, n.max(2), first, regular::equation);
    // The largest row may start almost solved.
    let nearness = random.pick(&[1.0, 1.0, 1e-8, 0.0]);
    blocks[0].start.iter_mut().for_each(|w| *w *= nearness);
    let faintest = random.log_uniform(1e-24, 1e-3);
    let largest = blocks.remove(0);
    let others = blocks
        .into_iter()
        .map(|block| block.weighted(random.log_uniform(faintest, 1.0)));
    std::iter::once(largest).chain(others).collect()
}

pub fn rootless(random: &mut Random, n: usize) -> Vec<Block> {
    let start = [(); 2].map(|()| random.uniform(0.3, 2.0));
    let one = &start[..1];
    let block = match random.below(9) {
        // For each x the least sum of squares is 1/(2x²).
        0 => Block::squares(
            "hyperbola and its asymptote",
            &start,
            [w(1) - w(0) - 1.0 / w(0), w(1) - w(0)],
        ),
        1 => Block::squares("hyperbola and an axis", &start, [w(0) * w(1) - 1.0, w(0)]),
        2 => Block::squares("fading exponential", one, [(-w(0)).exp()]),
        3 => Block::squares("fading reciprocal", one, [1.0 / (1.0 + w(0).powi(2))]),
        4 => Block::squares("tanh and its limit", one, [w(0).tanh() - 1.0]),
        5 => Block::squares("cosh", one, [w(0).cosh()]).minimum_at_origin(1),
        6 => {
            Block::squares("raised cosine", one, [2.0 + w(0).cos()]).minima(1, [(0.5 * w(0)).cos()])
        }
        7 => Block::squares(
            "parallel lines",
            &start,
            [w(0) + w(1) - 1.0, w(0) + w(1) + 1.0],
        )
        .minima(1, [w(0) + w(1)]),
        _ => {
            let gap = random.log_uniform(1e-12, 1.0);
            let block = Block::squares("raised parabola", one, [w(0).powi(2) + gap]);
            Block {
                softness: gap * gap,
                ..block
            }
            .minimum_at_origin(1)
        }
    };
    surround(random, n, block, regular::equation)
}
