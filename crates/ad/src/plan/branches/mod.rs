//! Turns the graph of a function that branches into one that a plan can replay.
//!
//! Where many terms took each arm of one `if`, both arms go into every term, with a `select` between
//! them (`arms`, `merge`). That is a guess, which the function itself must confirm at each point.
//! Otherwise the graph tests its own guards, and gives NaN where one fails.

mod arms;
mod merge;
mod role;
mod sample;

use std::borrow::Cow;

use crate::graph::{Graph, Node, Operand, Site};
use crate::scalar::rules::Binary;
use crate::timer::{Expired, Timer};
use arms::Arms;

/// An `if` that is met less often is not worth a confirmation at every call.
const FEWEST_INSTANCES: usize = 16;
/// Each merge copies the graph.
const MOST_MERGES: usize = 6;
/// Arms that would make the graph this many times larger cost more than batches save.
pub const MOST_GROWTH: usize = 4;

/// Where a plan's results are those of its function.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Validity {
    Everywhere,
    /// Wherever its first output is not NaN.
    Guarded,
    /// Wherever the function confirms them.
    Guessed,
}

/// A graph without guards, and where it holds.
pub fn straighten<'a>(
    graph: &'a Graph,
    timer: &Timer,
) -> Result<(Cow<'a, Graph>, Validity), Expired> {
    let mut straight = Cow::Borrowed(graph);
    if graph.guards.is_empty() {
        return Ok((straight, Validity::Everywhere));
    }
    let mut merges = 0;
    for (site, _) in divided_sites(graph)
        .into_iter()
        .filter(|&(_, count)| count >= FEWEST_INSTANCES)
    {
        timer.tick(straight.guards.len())?;
        let is_affordable = |arms: &Arms| {
            merges < MOST_MERGES && arms.merged_size(&straight) <= MOST_GROWTH * graph.values.len()
        };
        if let Some(arms) = Arms::find(&straight, site).filter(is_affordable) {
            (straight, merges) = (
                Cow::Owned(merge::merge(&straight, &arms, timer)?),
                merges + 1,
            );
        }
    }
    Ok(match merges {
        0 => (Cow::Owned(with_tests(graph)), Validity::Guarded),
        _ => (straight, Validity::Guessed),
    })
}

/// The comparison that is likeliest to change its outcome: the commonest of those that had both.
pub fn least_settled_site(graph: &Graph) -> Option<Site> {
    let divided = divided_sites(graph).last().map(|&(site, _)| site);
    divided.or(graph.guards.first().map(|guard| guard.site))
}

/// The sites that had both outcomes, with their counts. An inner `if` is met less often, and comes first.
fn divided_sites(graph: &Graph) -> Vec<(Site, usize)> {
    let mut sites: Vec<(Site, [usize; 2])> = Vec::new();
    for guard in &graph.guards {
        let known = sites.iter().rposition(|&(site, _)| site == guard.site);
        let index = known.unwrap_or_else(|| {
            sites.push((guard.site, [0; 2]));
            sites.len() - 1
        });
        sites[index].1[usize::from(guard.outcome)] += 1;
    }
    sites.retain(|(_, counts)| !counts.contains(&0));
    sites.sort_by_key(|(_, [no, yes])| no + yes);
    sites
        .into_iter()
        .map(|(site, [no, yes])| (site, no + yes))
        .collect()
}

/// `graph`, with a term in its first output for each guard: zero where it holds, and NaN elsewhere.
fn with_tests(graph: &Graph) -> Graph {
    let mut tested = graph.clone();
    let [zero, nan] = [-0.0, f64::NAN].map(|value| tested.push_constant(value));
    let mut sum = graph.outputs[0];
    for guard in &graph.guards {
        let [a, b] = guard.operands;
        let condition = tested.push(Node::Binary(guard.relation, a, b));
        let [yes, no]: [Operand; 2] = if guard.outcome {
            [zero, nan]
        } else {
            [nan, zero]
        };
        let term = tested.push(Node::Select(condition, yes, no));
        sum = tested.push(Node::Binary(Binary::Add, sum, term));
    }
    tested.outputs[0] = sum;
    tested
}
