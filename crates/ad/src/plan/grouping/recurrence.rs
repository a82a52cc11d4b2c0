//! Finds the operations that must run one after another.
//!
//! An operation's *depth* is the longest path to it from the variables, and its *height* the longest
//! from it to an output. A sum counts as one step, since it can be taken apart. Work that can be batched
//! crowds the first few depths or the last few heights, and a recurrence is what lies between. Depths rise
//! and heights fall along every path, so no path leaves it and comes back.

use super::sums::{Linear, count_uses, for_each_operand};
use crate::graph::Graph;
use crate::memory::ensure_fits;
use crate::timer::Timer;

/// A level is crowded if it holds this many times the operations of the median one, and a chunk more.
const CROWDED: usize = 8;
/// Doubles for each operation that the search and the serial program need beside the grouping.
const DOUBLES_PER_OPERATION: usize = 16;

/// By position in the graph, whether an operation is serial. The default has none.
#[derive(Default)]
pub struct Recurrence(Vec<bool>);

impl Recurrence {
    /// `None` if there is no memory or no time.
    pub fn find(graph: &Graph, timer: &Timer) -> Option<Self> {
        let (first, size) = (graph.variables, graph.values.len());
        ensure_fits("a plan", size, DOUBLES_PER_OPERATION, "").ok()?;
        let uses = count_uses(graph, timer).ok()?;
        let linear = graph
            .nodes
            .iter()
            .map(|&node| Linear::of(graph, node).is_some());
        let is_linear: Vec<bool> = std::iter::repeat_n(false, first).chain(linear).collect();
        let step = |operand: usize, user: usize| {
            u32::from(!(is_linear[user] && is_linear[operand] && uses[operand] == 1))
        };
        let live = || (first..size).filter(|&at| uses[at] > 0);

        let mut lengths = vec![0; size];
        for at in live() {
            timer.tick(1).ok()?;
            for_each_operand(graph.nodes[at - first], |operand| {
                lengths[at] = lengths[at].max(lengths[operand] + step(operand, at));
            });
        }
        let shallow = last_crowded_level(live().map(|at| lengths[at]));
        let mut is_serial: Vec<bool> = lengths.iter().map(|&depth| depth > shallow).collect();

        lengths.fill(1);
        for at in live().rev().filter(|&at| is_serial[at]) {
            timer.tick(1).ok()?;
            for_each_operand(graph.nodes[at - first], |operand| {
                lengths[operand] = lengths[operand].max(lengths[at] + step(operand, at));
            });
        }
        let low = last_crowded_level(live().filter(|&at| is_serial[at]).map(|at| lengths[at]));
        for (is_serial, &height) in is_serial.iter_mut().zip(&lengths) {
            *is_serial &= height > low;
        }
        Some(Self(is_serial))
    }

    #[inline(always)]
    pub fn contains(&self, at: usize) -> bool {
        self.0.get(at) == Some(&true)
    }
}

/// Of operations at these levels, which count from 1. It is 0 if none is crowded.
fn last_crowded_level(levels: impl Iterator<Item = u32>) -> u32 {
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
    counts[..middle].iter().rposition(is_crowded).unwrap_or(0) as u32
}
