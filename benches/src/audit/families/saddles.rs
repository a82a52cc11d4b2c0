//! Stationary points, at the origin, that are not minima.

use super::{regular, singular, surround};
use crate::audit::block::Block;
use crate::audit::formula::w;
use crate::audit::random::Random;

/// One saddle among regular or singular minima. The start is the stationary point itself, or a
/// point whose steepest descent leads to it.
pub fn problem(random: &mut Random, n: usize) -> Vec<Block> {
    let saddle = block(random);
    let other = random.pick(&[regular::block, regular::block, singular::block]);
    let mut blocks = surround(random, n, saddle, other);
    if random.chance(0.4) {
        blocks.iter_mut().for_each(|block| block.start.fill(0.0));
    }
    blocks
}

fn block(random: &mut Random) -> Block {
    let uphill = random.uniform(0.2, 1.5);
    match random.below(12) {
        0 => Block::squares("double well", &[0.0], [w(0).powi(2) - 1.0]).simple_roots(),
        1 => Block::squares("quartic maximum", &[0.0], [w(0).powi(4) - 1.0]).simple_roots(),
        2 => Block::squares("sextic maximum", &[0.0], [w(0).powi(6) - 1.0]).simple_roots(),
        3 => Block::squares("inflection of a square", &[-uphill], [w(0).powi(3) - 1.0])
            .simple_roots(),
        4 => Block::squares("product", &[uphill, -uphill], [w(0) * w(1) - 1.0]).simple_roots(),
        // Where two factors vanish, the product takes both signs nearby.
        5 => Block::squares("triple product", &[0.0; 3], [w(0) * w(1) * w(2) - 1.0]).simple_roots(),
        6 => Block::objective("cosine", &[0.0], w(0).cos()).minima(1, [(0.5 * w(0)).cos()]),
        // f′ = 3w²(1 + w).
        7 => Block::objective("inflection", &[uphill], w(0).powi(3) + 0.75 * w(0).powi(4))
            .minima(1, [w(0) + 1.0]),
        8 => Block::objective("odd power", &[uphill], w(0).powi(random.pick(&[3, 5]))),
        // r³cos 3θ + ¾r⁴ is least at r = 1 and cos 3θ = −1.
        9 => {
            let cosine = w(0).powi(3) - 3.0 * w(0) * w(1).powi(2);
            let sine = 3.0 * w(0).powi(2) * w(1) - w(1).powi(3);
            let term = cosine.clone() + 0.75 * (w(0).powi(2) + w(1).powi(2)).powi(2);
            Block::objective("monkey saddle", &[uphill, 0.0], term).minima(1, [cosine + 1.0, sine])
        }
        // f = (y − 1.5x²)² − x⁴/4 + x⁶/6 rises along every straight line through the origin.
        10 => {
            let square = || w(0).powi(2);
            let term = (w(1) - square()) * (w(1) - 2.0 * square()) + w(0).powi(6) / 6.0;
            Block::objective("Peano surface", &[0.0, uphill], term)
                .minima(1, [square() - 1.0, w(1) - 1.5])
        }
        _ => {
            let residual = w(0).powi(random.pick(&[2, 3, 4])) - 2.0;
            let block = Block::squares("maximum on a bound", &[0.0], [residual]);
            Block {
                bounds: vec![(0.0, 1.0)],
                ..block
            }
            .minima(1, [w(0) - 1.0])
        }
    }
}
