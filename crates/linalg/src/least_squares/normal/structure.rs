//! The structure of the Cholesky factor: its supernodes, and what each is computed from.
//!
//! Liu (1990) gives the elimination tree and the subtree of each row, and Ashcraft and Grimes (1989) the
//! merging of supernodes.

use std::ops::Range;

use super::blocks::{BlockGraph, Element};
use super::lists::Lists;

/// The most columns in a supernode. A wider one is cut into panels, which threads can share.
const WIDEST: usize = 96;
/// A factorisation of fewer operations than this, about half a millisecond, stays on one thread.
const LEAST_SHARED: f64 = 1e7;
/// No task holds more than this share of the work, unless it is a single supernode.
const LARGEST_TASK: f64 = 1.0 / 64.0;
/// What moving an entry costs, in operations of a product of matrices.
const PER_ENTRY: f64 = 16.0;

const NONE: usize = usize::MAX;

/// Adjacent columns of L with the same rows, stored as one dense matrix by columns.
#[derive(Clone, Copy)]
pub struct Supernode {
    pub first: usize,
    pub width: usize,
    /// The number of its rows, which begin with its own columns.
    pub height: usize,
    /// Where its entries begin among the factor's.
    pub start: usize,
}

/// The `rows` of `source` from the row `first` on lie in the columns of a later supernode.
#[derive(Clone, Copy, Default)]
pub struct Update {
    pub source: u32,
    pub first: u32,
    pub rows: u32,
}

pub struct Structure {
    /// By column of A: its place in the order of elimination.
    pub places: Vec<u32>,
    pub supernodes: Vec<Supernode>,
    /// By supernode: its rows, the earlier supernodes that change it, and the rows of A that add to it.
    pub rows: Lists<u32>,
    pub updates: Lists<Update>,
    pub elements: Lists<Element>,
    pub entries: usize,
    /// Runs of supernodes in order, each with whether it is independent of all others.
    pub tasks: Vec<(Range<usize>, bool)>,
}

impl Structure {
    pub fn new(graph: &BlockGraph) -> Self {
        let count = graph.order.len();
        let order = postorder(&elimination_tree(&permuted(graph, &graph.order)));
        let order: Vec<usize> = order.iter().map(|&k| graph.order[k]).collect();
        let earlier = permuted(graph, &order);
        let parents = elimination_tree(&earlier);
        // From here on, a block's number is its place in that order.
        let (mut places, mut firsts) = (vec![0; graph.starts[count]], vec![0]);
        for (k, &block) in order.iter().enumerate() {
            let columns = &mut places[graph.starts[block]..graph.starts[block + 1]];
            (columns.iter_mut().zip(firsts[k] as u32..)).for_each(|(place, j)| *place = j);
            firsts.push(firsts[k] + graph.width(block));
        }
        let mut below = vec![0; count];
        let own = Vec::from_iter(0..count);
        for_each_entry(&earlier, &own, &parents, |row, column| {
            below[column] += firsts[row + 1] - firsts[row];
        });

        let (supernodes, owners) = merge(&firsts, &parents, &below);
        let mut tree = vec![NONE; supernodes.len()];
        for (&owner, &parent) in owners.iter().zip(&parents) {
            tree[owner] = owners.get(parent).copied().unwrap_or(NONE);
        }
        let blocks_below = Lists::sorted(supernodes.len(), |put| {
            for_each_entry(&earlier, &owners, &tree, |row, node| put(node, row as u32));
        });
        let (mut rows, mut list) = (Lists::default(), Vec::new());
        for (s, node) in supernodes.iter().enumerate() {
            list.clear();
            list.extend(node.first as u32..(node.first + node.width) as u32);
            for &k in blocks_below.get(s) {
                list.extend(firsts[k as usize] as u32..firsts[k as usize + 1] as u32);
            }
            rows.push(&list);
        }
        let updates = Lists::sorted(supernodes.len(), |put| {
            for (s, node) in supernodes.iter().enumerate() {
                let (source, mut first) = (s as u32, node.width as u32);
                let owner = |k: &u32| owners[*k as usize];
                for run in blocks_below.get(s).chunk_by(|a, b| owner(a) == owner(b)) {
                    let widths = run
                        .iter()
                        .map(|&k| firsts[k as usize + 1] - firsts[k as usize]);
                    let rows = widths.sum::<usize>() as u32;
                    put(
                        owner(&run[0]),
                        Update {
                            source,
                            first,
                            rows,
                        },
                    );
                    first += rows;
                }
            }
        });

        let mut owner_of = vec![0; count];
        (order.iter().zip(&owners)).for_each(|(&block, &owner)| owner_of[block] = owner);
        let elements = Lists::sorted(supernodes.len(), |put| {
            let mut seen_by = vec![NONE; supernodes.len()];
            for (e, &element) in graph.elements.iter().enumerate() {
                for owner in graph.members.get(e).iter().map(|&k| owner_of[k as usize]) {
                    if std::mem::replace(&mut seen_by[owner], e) != e {
                        put(owner, element);
                    }
                }
            }
        });
        Self {
            places,
            entries: (supernodes.last()).map_or(0, |node| node.start + node.width * node.height),
            tasks: share_out(&supernodes, &tree, &updates),
            supernodes,
            rows,
            updates,
            elements,
        }
    }
}

/// Each block's earlier neighbours, with the blocks numbered by their places in `order`.
fn permuted(graph: &BlockGraph, order: &[usize]) -> Lists<u32> {
    let mut places = vec![0; order.len()];
    (order.iter().enumerate()).for_each(|(place, &block)| places[block] = place);
    Lists::sorted(order.len(), |put| {
        for (block, &i) in places.iter().enumerate() {
            for j in graph.earlier.get(block).iter().map(|&other| places[other]) {
                put(i.max(j), i.min(j) as u32);
            }
        }
    })
}

fn elimination_tree(earlier: &Lists<u32>) -> Vec<usize> {
    let [mut parents, mut ancestors] = [(); 2].map(|()| vec![NONE; earlier.count()]);
    for k in 0..earlier.count() {
        for &neighbour in earlier.get(k) {
            let mut node = neighbour as usize;
            while node < k {
                let next = std::mem::replace(&mut ancestors[node], k);
                if next == NONE {
                    parents[node] = k;
                }
                node = next;
            }
        }
    }
    parents
}

/// The nodes in an order in which each subtree is a run that ends with its root.
fn postorder(parents: &[usize]) -> Vec<usize> {
    let count = parents.len();
    let mut sizes = vec![1; count + 1];
    for (node, &parent) in parents.iter().enumerate() {
        sizes[parent.min(count)] += sizes[node];
    }
    // By node: the end of the room that is left for its children.
    let (mut ends, mut order) = (vec![count; count + 1], vec![0; count]);
    for (node, &parent) in parents.iter().enumerate().rev() {
        ends[node] = ends[parent.min(count)] - 1;
        ends[parent.min(count)] -= sizes[node];
        order[ends[node]] = node;
    }
    order
}

/// Calls `visit` with each block row, in order, and each node of `tree` that has entries there below its own.
/// `owners` gives each block's node.
fn for_each_entry(
    earlier: &Lists<u32>,
    owners: &[usize],
    tree: &[usize],
    mut visit: impl FnMut(usize, usize),
) {
    let mut seen_by = vec![NONE; tree.len()];
    for (row, &own) in owners.iter().enumerate() {
        seen_by[own] = row;
        for &neighbour in earlier.get(row) {
            let mut node = owners[neighbour as usize];
            while std::mem::replace(&mut seen_by[node], row) != row {
                visit(row, node);
                node = tree[node];
            }
        }
    }
}

/// Joins each block to the supernode of its last child, if that stores few zeros. Returns the supernodes, and
/// that of each block.
fn merge(firsts: &[usize], parents: &[usize], below: &[usize]) -> (Vec<Supernode>, Vec<usize>) {
    let (mut supernodes, mut owners) = (Vec::<Supernode>::new(), Vec::new());
    let mut zeros = 0;
    for (k, &below) in below.iter().enumerate() {
        let (own, mut start) = (firsts[k + 1] - firsts[k], 0);
        if let Some(last) = supernodes.last_mut() {
            let (width, height) = (last.width + own, last.width + own + below);
            zeros += last.width * height.saturating_sub(last.height);
            // Narrow supernodes gain most by a merge, but every solve pays for its zeros.
            let share = match width {
                ..=8 if own < 3 => 2,
                ..=24 => 8,
                _ => 12,
            };
            if parents[k - 1] == k && width <= WIDEST && share * zeros <= width * height {
                (last.width, last.height) = (width, height);
                owners.push(supernodes.len() - 1);
                continue;
            }
            start = last.start + last.width * last.height;
        }
        zeros = 0;
        owners.push(supernodes.len());
        supernodes.push(Supernode {
            first: firsts[k],
            width: own,
            height: own + below,
            start,
        });
    }
    (supernodes, owners)
}

/// Gathers the small subtrees into independent tasks. Each supernode above them is a task of its own.
fn share_out(
    supernodes: &[Supernode],
    tree: &[usize],
    updates: &Lists<Update>,
) -> Vec<(Range<usize>, bool)> {
    let work_of = |(s, node): (usize, &Supernode)| {
        let of_update = |update: &Update| {
            let source = supernodes[update.source as usize];
            let entries = (source.height - update.first as usize) * update.rows as usize;
            entries as f64 * (2.0 * source.width as f64 + PER_ENTRY)
        };
        let own = (node.width * node.height) as f64 * (node.width as f64 + PER_ENTRY);
        own + updates.get(s).iter().map(of_update).sum::<f64>()
    };
    let mut subtrees: Vec<f64> = supernodes.iter().enumerate().map(work_of).collect();
    let total: f64 = subtrees.iter().sum();
    if total < LEAST_SHARED {
        return vec![(0..supernodes.len(), true)];
    }
    for (s, &parent) in tree
        .iter()
        .enumerate()
        .filter(|&(_, &parent)| parent != NONE)
    {
        subtrees[parent] += subtrees[s];
    }
    let is_small = |s: usize| {
        subtrees
            .get(s)
            .is_some_and(|&work| work <= LARGEST_TASK * total)
    };
    let (mut tasks, mut start, mut work) = (Vec::new(), 0, 0.0);
    for s in (0..supernodes.len()).filter(|&s| !is_small(tree[s])) {
        work += subtrees[s];
        if work > LARGEST_TASK * total || !is_small(s + 1) {
            tasks.push((start..s + 1, is_small(s)));
            (start, work) = (s + 1, 0.0);
        }
    }
    tasks
}
