//! Shares a large group's blocks among threads, with the same result for any number of them.
//!
//! The blocks are cut into parts by the size of the work alone. Where each part adds to its own
//! stretch of an array, overlapping at most its neighbours', it adds there directly: all even parts
//! first, then all odd ones. Otherwise it adds to a private buffer, and the buffers are summed in
//! order. One thread follows exactly the same steps.

use std::ops::Range;

use super::arrays::{Sinks, Window};
use super::machine::{Job, Machine};
use crate::plan::grouping::{Column, Group};
use crate::plan::kernels::Program;

/// Waking the pool takes tens of microseconds, so less work than this stays on the caller's thread.
const LEAST_NANOSECONDS: f64 = 100_000.0;
const NANOSECONDS_PER_PART: f64 = 25_000.0;
const MOST_PARTS: usize = 128;
/// A private entry must be matched by this much work, which keeps its cost to a few per cent.
const NANOSECONDS_PER_PRIVATE_ENTRY: f64 = 4.0;

struct Part {
    blocks: Range<usize>,
    /// By sink: the range of indices added to.
    reach: [Range<usize>; 3],
    /// By sink: empty where the part adds directly.
    private: [Vec<f64>; 3],
}

/// A group's blocks in parts.
pub struct Schedule {
    /// The parts of one phase can run at once.
    phases: Vec<Vec<Part>>,
    /// By sink.
    direct: [bool; 3],
}

impl Schedule {
    /// `None` if the work, estimated at `nanoseconds`, is not worth sharing.
    pub fn new(
        group: &Group,
        program: &Program,
        destinations: &[Column],
        nanoseconds: f64,
    ) -> Option<Self> {
        if nanoseconds < LEAST_NANOSECONDS {
            return None;
        }
        let wanted = ((nanoseconds / NANOSECONDS_PER_PART) as usize).min(MOST_PARTS);
        let mut parts = cut(group, program, destinations, 1 << wanted.ilog2());
        while parts.len() > 1 {
            let apart = |sink: usize, distance: usize| {
                let reach = |k: usize| &parts[k].reach[sink];
                !reach(0).is_empty()
                    && (distance..parts.len()).all(|k| reach(k - distance).end <= reach(k).start)
            };
            let distances = [0, 1, 2].map(|sink| {
                // Two parts in two phases would have nothing to share.
                (1..=(parts.len() / 2).min(2)).find(|&distance| apart(sink, distance))
            });
            let direct = distances.map(|distance| distance.is_some());
            let private = |part: &Part, sink: usize| match direct[sink] {
                true => 0,
                false => part.reach[sink].len(),
            };
            let entries: usize = (parts.iter())
                .flat_map(|part| (0..3).map(|sink| private(part, sink)))
                .sum();
            if entries as f64 * NANOSECONDS_PER_PRIVATE_ENTRY > nanoseconds {
                parts = parts.chunks(2).map(Part::merged).collect();
                continue;
            }
            let count = distances.into_iter().flatten().max().unwrap_or(1);
            let mut phases: Vec<Vec<Part>> = (0..count).map(|_| Vec::new()).collect();
            for (k, mut part) in parts.into_iter().enumerate() {
                part.private = [0, 1, 2].map(|sink| vec![0.0; private(&part, sink)]);
                phases[k % count].push(part);
            }
            return Some(Self { phases, direct });
        }
        None
    }

    /// The most threads that can be kept busy.
    pub fn width(&self) -> usize {
        self.phases[0].len()
    }

    /// Runs the job, on as many threads as there are machines.
    pub fn run(&mut self, job: &Job, machines: &mut [Machine], sinks: &mut Sinks) {
        let threaded = machines.len() > 1;
        let mut run_phases = || {
            for parts in &mut self.phases {
                let windows = sinks.0.each_mut().map(|window| Window {
                    entries: window.entries,
                    first: window.first,
                });
                share(job, parts, machines, self.direct, windows);
            }
        };
        if threaded {
            // Entering the pool once keeps its threads awake between the phases.
            rayon::scope(|_| run_phases());
        } else {
            run_phases();
        }
        for part in self.phases.iter().flatten() {
            for ((private, reach), window) in part.private.iter().zip(&part.reach).zip(&mut sinks.0)
            {
                if !private.is_empty() {
                    let entries = &mut window.entries[reach.start - window.first..];
                    entries
                        .iter_mut()
                        .zip(private)
                        .for_each(|(sum, part)| *sum += part);
                }
            }
        }
    }
}

/// Halves the parts, the machines and the direct windows until one thread is left.
fn share(
    job: &Job,
    parts: &mut [Part],
    machines: &mut [Machine],
    direct: [bool; 3],
    mut windows: [Window; 3],
) {
    let threads = machines.len().min(parts.len());
    if threads == 1 {
        for part in parts {
            part.run(job, &mut machines[0], direct, &mut windows);
        }
        return;
    }
    let (early, late) = parts.split_at_mut(parts.len() * (threads / 2) / threads);
    let (ours, theirs) = machines.split_at_mut(threads / 2);
    let mut above: [Window; 3] = Default::default();
    for sink in (0..3).filter(|&sink| direct[sink]) {
        let window = std::mem::take(&mut windows[sink]);
        (windows[sink], above[sink]) = window.split_at(late[0].reach[sink].start);
    }
    rayon::join(
        || share(job, early, ours, direct, windows),
        || share(job, late, theirs, direct, above),
    );
}

impl Part {
    fn run(&mut self, job: &Job, machine: &mut Machine, direct: [bool; 3], windows: &mut [Window]) {
        let mut sinks = Sinks::default();
        for (sink, (private, shared)) in self.private.iter_mut().zip(windows).enumerate() {
            private.fill(-0.0);
            let (entries, first) = match direct[sink] {
                true => (&mut *shared.entries, shared.first),
                false => (&mut private[..], self.reach[sink].start),
            };
            sinks.0[sink] = Window { entries, first };
        }
        machine.run(job, self.blocks.clone(), &mut sinks);
    }

    fn merged(parts: &[Self]) -> Self {
        let (first, last) = (&parts[0], &parts[parts.len() - 1]);
        Self {
            blocks: first.blocks.start..last.blocks.end,
            reach: [0, 1, 2].map(|sink| union(&first.reach[sink], &last.reach[sink])),
            private: Default::default(),
        }
    }
}

/// At most `count` parts, with about as many terms in each.
fn cut(group: &Group, program: &Program, destinations: &[Column], count: usize) -> Vec<Part> {
    let (mut parts, mut start, mut terms) = (Vec::new(), 0, 0);
    let mut reach: [Range<usize>; 3] = Default::default();
    for (index, block) in group.blocks.iter().enumerate() {
        for store in program.stores() {
            let indices = destinations[store.column as usize].block(index);
            let (low, high) = indices.extremes(block.len);
            let reach = &mut reach[store.sink as usize];
            *reach = union(reach, &(low..high + 1));
        }
        terms += block.len;
        if terms as u64 * count as u64 >= group.terms as u64 * (parts.len() as u64 + 1) {
            parts.push(Part {
                blocks: start..index + 1,
                reach: std::mem::take(&mut reach),
                private: Default::default(),
            });
            start = index + 1;
        }
    }
    parts
}

fn union(a: &Range<usize>, b: &Range<usize>) -> Range<usize> {
    if a.is_empty() {
        return b.clone();
    }
    a.start.min(b.start)..a.end.max(b.end)
}
