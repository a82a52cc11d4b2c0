//! The kinds of problem. Where it is not plain, a comment says why a block has no other minima.

mod curves;
mod equations;
mod likelihoods;
mod plateaus;
mod redundant;
mod regular;
mod saddles;
mod singular;
mod valleys;

use super::block::Block;
use super::random::Random;

/// A kind of problem.
#[derive(Clone, Copy, Debug)]
pub struct Family {
    /// Its name in the table and on the command line.
    pub name: &'static str,
    /// Draws a problem of about this many variables.
    pub(super) draw: fn(&mut Random, usize) -> Vec<Block>,
}

const fn family(name: &'static str, draw: fn(&mut Random, usize) -> Vec<Block>) -> Family {
    Family { name, draw }
}

/// Every family. Each is drawn equally often.
pub static FAMILIES: [Family; 14] = [
    family("regular", |random, n| many(random, n, regular::block)),
    family("ill-conditioned", regular::ill_conditioned),
    family("bounded", regular::bounded),
    family("singular", |random, n| many(random, n, singular::block)),
    family("redundant", |random, n| many(random, n, redundant::block)),
    family("saddle", saddles::problem),
    family("plateau", |random, n| hidden(random, n, plateaus::block)),
    family("valley", |random, n| hidden(random, n, valleys::block)),
    family("separated", |random, n| {
        hidden(random, n, likelihoods::separated)
    }),
    family("overlapping", |random, n| {
        hidden(random, n, likelihoods::overlapping)
    }),
    family("root", equations::with_root),
    family("unlike-rows", equations::of_unlike_scale),
    family("rootless", equations::rootless),
    family("curve", |random, _| vec![curves::block(random)]),
];

type Draw = fn(&mut Random) -> Block;

/// One block from `draw` among regular ones.
fn hidden(random: &mut Random, n: usize, draw: Draw) -> Vec<Block> {
    let block = draw(random);
    surround(random, n, block, regular::block)
}

/// Blocks from `draw`: one, some or all, with regular ones for the rest.
fn many(random: &mut Random, n: usize, draw: Draw) -> Vec<Block> {
    let (block, share) = (draw(random), random.pick(&[0.0, 0.3, 1.0]));
    surround(random, n, block, |random| {
        if random.chance(share) {
            draw(random)
        } else {
            regular::block(random)
        }
    })
}

/// Puts `block` at a random place among others, up to `n` variables in all. If it is a sum of
/// squares, so are they, and the problem can be posed as a fit.
fn surround(
    random: &mut Random,
    n: usize,
    block: Block,
    other: impl Fn(&mut Random) -> Block,
) -> Vec<Block> {
    let (mut blocks, mut size) = (Vec::new(), block.start.len());
    while size < n {
        let next = other(random);
        if next.is_sum_of_squares() || !block.is_sum_of_squares() {
            size += next.start.len();
            blocks.push(next.weighted(random.uniform(0.5, 2.0)));
        }
    }
    blocks.insert(random.below(blocks.len() + 1), block);
    blocks
}

#[cfg(test)]
mod tests;
