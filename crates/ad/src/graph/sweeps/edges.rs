//! A symmetric matrix over places, to which entries can be added in any order.

use super::buffers::extend_to;
use crate::error::Error;
use crate::timer::Timer;

const END: u32 = u32::MAX;

#[derive(Clone, Copy)]
struct Edge {
    column: u32,
    next: u32,
    weight: f64,
}

/// A row is a linked list, in which a column may repeat until the row is merged.
#[derive(Clone, Copy)]
struct Row {
    first: u32,
    /// How many more edges may be added before the row is merged, which bounds the repeats.
    slack: u32,
}

impl Row {
    const EMPTY: Self = Self {
        first: END,
        slack: 32,
    };
}

/// The lower triangle.
#[derive(Default)]
pub(super) struct Edges {
    rows: Vec<Row>,
    edges: Vec<Edge>,
    /// The head of the list of edges that can be reused.
    free: u32,
    /// For each column, its edge in the row being merged.
    seen: Vec<u32>,
}

impl Edges {
    pub fn reset(&mut self, places: usize, timer: &Timer) -> Result<(), Error> {
        self.rows.clear();
        self.edges.clear();
        self.free = END;
        extend_to(&mut self.rows, places, Row::EMPTY, timer)?;
        extend_to(&mut self.seen, places, END, timer)
    }

    /// The most edges held at once.
    pub fn peak(&self) -> usize {
        self.edges.len()
    }

    pub fn is_empty(&self, row: usize) -> bool {
        self.rows[row].first == END
    }

    /// Adds `weight` to the entries (i, j) and (j, i), which are one entry if i = j.
    #[inline]
    pub fn add(&mut self, i: u32, j: u32, weight: f64) {
        let row = &mut self.rows[i.max(j) as usize];
        let edge = Edge {
            column: i.min(j),
            next: row.first,
            weight,
        };
        if let Some(reused) = self.edges.get_mut(self.free as usize) {
            row.first = self.free;
            self.free = std::mem::replace(reused, edge).next;
        } else {
            row.first = self.edges.len() as u32;
            self.edges.push(edge);
        }
        row.slack -= 1;
        if row.slack == 0 {
            self.merge(i.max(j) as usize);
        }
    }

    /// Adds `weight` to (i, j) and then to (j, i).
    #[inline]
    pub fn add_both(&mut self, i: u32, j: u32, weight: f64) {
        self.add(i, j, if i == j { 2.0 * weight } else { weight });
    }

    /// Empties `row` into `entries`, in which no column repeats.
    #[inline]
    pub fn take(&mut self, row: usize, entries: &mut Vec<(u32, f64)>) {
        entries.clear();
        let mut at = std::mem::replace(&mut self.rows[row], Row::EMPTY).first;
        while let Some(edge) = self.edges.get_mut(at as usize) {
            let seen = &mut self.seen[edge.column as usize];
            match entries.get_mut(*seen as usize) {
                Some(entry) => entry.1 += edge.weight,
                None => {
                    *seen = entries.len() as u32;
                    entries.push((edge.column, edge.weight));
                }
            }
            let next = std::mem::replace(&mut edge.next, self.free);
            self.free = at;
            at = next;
        }
        for &(column, _) in entries.iter() {
            self.seen[column as usize] = END;
        }
    }

    fn merge(&mut self, row: usize) {
        let (mut at, mut kept, mut length) = (self.rows[row].first, END, 0);
        while let Some(&edge) = self.edges.get(at as usize) {
            let seen = &mut self.seen[edge.column as usize];
            let list = if *seen == END {
                *seen = at;
                length += 1;
                &mut kept
            } else {
                self.edges[*seen as usize].weight += edge.weight;
                &mut self.free
            };
            self.edges[at as usize].next = std::mem::replace(list, at);
            at = edge.next;
        }
        self.rows[row] = Row {
            first: kept,
            slack: Row::EMPTY.slack + length,
        };
        while let Some(edge) = self.edges.get(kept as usize) {
            self.seen[edge.column as usize] = END;
            kept = edge.next;
        }
    }
}
