//! Problems with one local minimum, at the origin, where the Hessian is positive definite.

use super::{many, surround};
use crate::audit::block::Block;
use crate::audit::formula::w;
use crate::audit::random::Random;

pub fn block(random: &mut Random) -> Block {
    let start = [random.uniform(-2.0, 2.0)];
    let block = match random.below(12) {
        0..=4 => return equation(random),
        5 | 6 => {
            let c = random.uniform(0.1, 2.0);
            Block::squares("mean of two", &start, [w(0) - c, w(0) + c])
        }
        // f′ = 2w(1 + 2a + 2a²w²), and a > −½.
        7 => {
            let a = random.uniform(-0.4, 2.0);
            Block::squares("large residual", &start, [w(0), 1.0 + a * w(0).powi(2)])
        }
        8 => Block::objective("cosh", &start, w(0).cosh()),
        9 => Block::objective("exponential less a line", &start, w(0).exp() - w(0)),
        10 => Block::objective("Cauchy loss", &start, (1.0 + w(0).powi(2)).ln()),
        _ => Block::objective("barrier", &start, w(0) - 3.0 * (w(0) + 3.0).ln()),
    };
    block.minimum_at_origin(1)
}

/// A square system whose Jacobian is nowhere singular, so that only its root is stationary.
pub fn equation(random: &mut Random) -> Block {
    let start = random.point(2, 2.0);
    let one = &start[..1];
    match random.below(6) {
        0 => Block::squares("line", one, [w(0)]),
        1 => Block::squares("sinh", one, [w(0).sinh()]),
        2 => Block::squares("exponential", one, [w(0).exp() - 1.0]),
        3 => Block::squares("monotone cubic", one, [w(0) + w(0).powi(3)]),
        4 => Block::squares("wavy line", one, [w(0) + 0.5 * w(0).sin()]),
        _ => Block::squares(
            "Rosenbrock",
            &start,
            [10.0 * (w(1) + 1.0 - (w(0) + 1.0).powi(2)), w(0)],
        ),
    }
    .root_at_origin(1)
}

/// Condition numbers up to about 10¹⁰ with zero residuals, and 10⁸ otherwise.
pub fn ill_conditioned(random: &mut Random, n: usize) -> Vec<Block> {
    let (blocks, faintest) = if random.chance(0.5) {
        let first = equation(random);
        (surround(random, n.max(2), first, equation), 1e-5)
    } else {
        (many(random, n.max(2), block), 1e-4)
    };
    let faintest = random.log_uniform(faintest, 1e-2);
    let weigh = |(i, block): (usize, Block)| match i {
        0 => block,
        1 => block.weighted(faintest),
        _ => block.weighted(random.log_uniform(faintest, 1.0)),
    };
    blocks.into_iter().enumerate().map(weigh).collect()
}

/// Coupled variables with active, weakly active and inactive bounds, among free ones.
pub fn bounded(random: &mut Random, n: usize) -> Vec<Block> {
    let count = n.div_ceil(4);
    let mut blocks: Vec<_> = (1..count).map(|_| in_a_box(random, 3)).collect();
    let size = 1 + random.below(n.min(4));
    let last = if random.chance(0.7) {
        in_a_box(random, size)
    } else {
        leaning(random)
    };
    blocks.extend(surround(random, n - 3 * (count - 1), last, block));
    blocks
}

/// A strictly convex sum of squares, whose gradient at the origin pushes only against bounds.
fn in_a_box(random: &mut Random, n: usize) -> Block {
    let (mut residuals, mut start, mut bounds) = (Vec::new(), Vec::new(), Vec::new());
    for i in 0..n {
        if i > 0 {
            residuals
                .push(random.uniform(0.2, 3.0) * (w(i) + random.uniform(-2.0, 2.0) * w(i - 1)));
        }
        let (inward, far) = (random.sign(), random.pick(&[2.0, 50.0, f64::INFINITY]));
        let (near, multiplier) = match random.below(5) {
            0..=2 => (0.0, random.log_uniform(1e-3, 10.0)),
            3 => (0.0, 0.0),
            _ => (-random.log_uniform(1e-3, 10.0), 0.0),
        };
        residuals.push(inward * w(i) + multiplier);
        start.push(inward * random.uniform(-0.5, 2.5).clamp(0.0, 2.0));
        bounds.push(if inward > 0.0 {
            (near, far)
        } else {
            (-far, -near)
        });
    }
    Block {
        bounds,
        ..Block::squares("convex in a box", &start, residuals)
    }
    .minimum_at_origin(1)
}

/// An increasing function with no positive curvature, which only its bound stops.
fn leaning(random: &mut Random) -> Block {
    let term = if random.chance(0.5) {
        w(0)
    } else {
        (1.0 + w(0)).sqrt()
    };
    let block = Block::objective("leaning on a bound", &[random.uniform(0.0, 3.0)], term);
    Block {
        bounds: vec![(0.0, f64::INFINITY)],
        ..block
    }
    .minimum_at_origin(1)
}
