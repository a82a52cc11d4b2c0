//! Minima that form a line, a curve or a surface.

use crate::audit::block::Block;
use crate::audit::formula::{linear, sum, w};
use crate::audit::random::Random;

pub fn block(random: &mut Random) -> Block {
    let start = random.point(2, 2.0);
    let c = random.uniform(0.1, 1.0);
    let (product, radius_squared) = (w(0) * w(1), w(0).powi(2) + w(1).powi(2));
    match random.below(10) {
        0 => Block::squares("sum", &start, [(w(0) + w(1)).sinh()]).simple_roots(),
        1 => Block::squares("unused variable", &start, [w(0)]).simple_roots(),
        // The only other stationary point of these four is the origin, a saddle or a maximum.
        2 => Block::squares("product", &start, [product - 1.0]).simple_roots(),
        3 => {
            let residuals = [product.clone() - (1.0 + c), product.clone() - (1.0 - c)];
            Block::squares("product with a misfit", &start, residuals).minima(1, [product - 1.0])
        }
        4 => Block::squares("ring", &start, [radius_squared - 1.0]).simple_roots(),
        5 => {
            let residuals = [radius_squared.clone() - 1.0, c * w(0), c * w(1)];
            Block::squares("ring with a penalty", &start, residuals)
                .minima(1, [radius_squared - (1.0 - 0.5 * c * c)])
        }
        // Adding a constant to every variable changes nothing.
        6 => {
            let term = (w(0).exp() + w(1).exp()).ln() - 0.5 * (w(0) + w(1));
            Block::objective("softmax gauge", &start, 8.0 * term).minima(1, [w(0) - w(1)])
        }
        7 => levelling_loop(random),
        8 => low_rank(random),
        _ => collinear(random),
    }
}

/// Heights from their differences round a loop. The best fit spreads the misclosure evenly.
fn levelling_loop(random: &mut Random) -> Block {
    let n = 3 + random.below(3);
    let rises = random.point(n, 1.0);
    let mean = rises.iter().sum::<f64>() / n as f64;
    let residuals = || (0..n).map(|i| w((i + 1) % n) - w(i) - rises[i]);
    Block::squares("levelling loop", &random.point(n, 2.0), residuals())
        .minima(1, residuals().map(|r| r + mean))
}

/// ‖UVᵀ − M‖². Every local minimum is the truncated singular value decomposition of M (Baldi and
/// Hornik, 1989), which is unique since the singular values differ.
fn low_rank(random: &mut Random) -> Block {
    let rank = 1 + random.below(2);
    let size = rank + 1 + random.below(2);
    let (left, right) = (random.orthogonal(size), random.orthogonal(size));
    let mut values = vec![random.pick(&[0.0, 0.4]); size];
    (0..rank).for_each(|k| values[k] = (k + 1) as f64 + random.uniform(0.0, 0.5));
    let misfits = |kept: usize| {
        let (left, right, values) = (&left, &right, &values);
        (0..size * size).map(move |entry| {
            let (i, j) = (entry / size, entry % size);
            let target: f64 = (0..kept)
                .map(|k| left[(i, k)] * values[k] * right[(j, k)])
                .sum();
            sum((0..rank).map(|k| w(i * rank + k) * w((size + j) * rank + k))) - target
        })
    };
    let start = random.point(2 * size * rank, 1.0);
    let block = Block::squares("low-rank factors", &start, misfits(size));
    if values[rank] == 0.0 {
        block.simple_roots()
    } else {
        block.minima(1, misfits(rank))
    }
}

/// A regression whose last column is a combination of the others, exactly, since all are small
/// integers. Each row is observed twice, at ±c, so the best fitted values are 0.
fn collinear(random: &mut Random) -> Block {
    let rank = 2 + random.below(2);
    let combination: Vec<_> = (0..rank).map(|_| random.pick(&[-1.0, 1.0, 2.0])).collect();
    let (mut residuals, mut fitted) = (Vec::new(), Vec::new());
    for i in 0..rank + 2 {
        // The first rows are those of the identity, which fixes the rank.
        let entry = |j| {
            if i < rank {
                f64::from(i == j)
            } else {
                random.below(5) as f64 - 2.0
            }
        };
        let mut row: Vec<_> = (0..rank).map(entry).collect();
        row.push(row.iter().zip(&combination).map(|(a, b)| a * b).sum());
        let c = random.uniform(0.0, 1.0);
        residuals.extend([linear(&row) - c, linear(&row) + c]);
        fitted.push(linear(&row));
    }
    Block::squares(
        "collinear regression",
        &random.point(rank + 1, 2.0),
        residuals,
    )
    .minima(1, fitted)
}
