//! Finds the operations that must run one after another.
//!
//! An operation's *depth* is the longest path to it from the variables, and its *height* the longest
//! from it to an output. A sum counts as one step, since it can be taken apart. Work that can be batched
//! crowds the first few depths or the last few heights, and a recurrence is what lies between. Depths rise
//! and heights fall along every path, so no path leaves it and comes back.

use super::sums::for_each_operand;
use crate::graph::{Graph, Operand};
use crate::memory::ensure_fits;
use crate::timer::Timer;

/// A level is crowded if it holds this many times the operations of the median one, and a chunk more.
const CROWDED: usize = 8;
/// A path of so many operations is too long for a group at each of its levels.
const LONG: usize = 1024;
/// Doubles for each operation that the search and the serial program need beside the grouping.
const DOUBLES_PER_OPERATION: usize = 16;

/// With so many operations at its median depth, it may be many recurrences side by side.
const WIDE: usize = 64;

/// The default has no operations.
#[derive(Default)]
pub struct Recurrence {
    /// By position in the graph.
    is_serial: Vec<bool>,
    pub is_narrow: bool,
}

impl Recurrence {
    /// Whether the last operations lead back, each to its latest operand, for [`LONG`] steps that are
    /// not linear. That is quick to see, and spares an attempt to do without a serial part.
    pub fn is_evident(graph: &Graph) -> bool {
        let latest = |&slot: &usize| {
            graph
                .node_at(slot)?
                .operands()
                .filter_map(Operand::slot)
                .max()
        };
        let path = std::iter::successors(graph.outputs.last().and_then(|last| last.slot()), latest);
        let slots = path.filter(|&slot| graph.node_at(slot).is_some_and(|node| !node.is_linear()));
        slots.take(LONG).count() == LONG
    }

    /// `None` if there is no memory or no time.
    pub fn find(graph: &Graph, uses: &[u8], timer: &Timer) -> Option<Self> {
        let (first, size) = (graph.variables, graph.values.len());
        ensure_fits("a plan", size, DOUBLES_PER_OPERATION, "").ok()?;
        // By position: whether it is linear, and whether it also has just one user, whose sum it is part of.
        let (mut is_linear, mut is_partial) = (vec![false; size], vec![false; size]);
        let live = || (first..size).filter(|&at| uses[at] > 0);

        let mut lengths = vec![0; size];
        for at in live() {
            timer.tick(1).ok()?;
            let (node, mut depth) = (graph.nodes[at - first], 0);
            let adds = node.is_linear();
            for_each_operand(
                node,
                #[inline(always)]
                |operand| {
                    depth = depth.max(lengths[operand] + u32::from(!(adds & is_partial[operand])))
                },
            );
            (lengths[at], is_linear[at], is_partial[at]) = (depth, adds, adds && uses[at] == 1);
        }
        let (shallow, width) = last_crowded_level(live().map(|at| lengths[at]));
        let mut is_serial: Vec<bool> = lengths.iter().map(|&depth| depth > shallow).collect();

        lengths.fill(1);
        for at in live().rev().filter(|&at| is_serial[at]) {
            timer.tick(1).ok()?;
            let (height, adds) = (lengths[at], is_linear[at]);
            for_each_operand(
                graph.nodes[at - first],
                #[inline(always)]
                |operand| {
                    lengths[operand] =
                        lengths[operand].max(height + u32::from(!(adds & is_partial[operand])))
                },
            );
        }
        let (low, _) = last_crowded_level(live().filter(|&at| is_serial[at]).map(|at| lengths[at]));
        for (is_serial, &height) in is_serial.iter_mut().zip(&lengths) {
            *is_serial &= height > low;
        }
        Some(Self {
            is_serial,
            is_narrow: width < WIDE,
        })
    }

    pub fn positions(&self) -> impl Iterator<Item = usize> {
        (0..self.is_serial.len()).filter(|&at| self.is_serial[at])
    }

    #[inline(always)]
    pub fn contains(&self, at: usize) -> bool {
        self.is_serial.get(at) == Some(&true)
    }
}

/// Of operations at these levels, which count from 1. It is 0 if none is crowded. Beside it is
/// the median count of a level.
fn last_crowded_level(levels: impl Iterator<Item = u32>) -> (u32, usize) {
    let mut counts = vec![0];
    for level in levels {
        if counts.len() <= level as usize {
            counts.resize(level as usize + 1, 0);
        }
        counts[level as usize] += 1;
    }
    let middle = counts.len() / 2;
    let median = *counts.clone().select_nth_unstable(middle).1;
    let is_crowded = |&count: &usize| count >= CROWDED * median + super::LANES;
    (
        counts[..middle].iter().rposition(is_crowded).unwrap_or(0) as u32,
        median,
    )
}
