//! Shares a large group's blocks among threads, with the same result for any number of them.
//!
//! The blocks are cut into parts by the size of the work alone. Where each part adds to its own
//! stretch of an array, overlapping at most its neighbours', it adds there directly: all even parts
//! first, then all odd ones. Otherwise it adds to a private buffer, and the buffers are summed in
//! order. One thread follows exactly the same steps.

use std::ops::Range;
use std::sync::Mutex;

use super::arrays::{Sinks, Window};
use super::helpers::run_with_helpers;
use super::machine::{Job, Machine};
use crate::plan::grouping::{Column, Group};
use crate::plan::kernels::Program;

/// Waking the pool can take over 100 µs, so less work than this stays on the caller's thread.
const LEAST_NANOSECONDS: f64 = 300_000.0;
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

    /// Runs the job, on at most as many threads as there are machines.
    pub fn run(&mut self, job: &Job, machines: &mut [Machine], sinks: &mut Sinks) {
        for parts in &mut self.phases {
            let queue = Queue {
                parts,
                direct: self.direct,
                windows: sinks.0.each_mut().map(|window| Window {
                    entries: window.entries,
                    first: window.first,
                }),
            };
            queue.work_off(job, machines);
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

/// The parts of a phase that no thread has taken, with their stretches of the direct arrays.
struct Queue<'a> {
    parts: &'a mut [Part],
    direct: [bool; 3],
    windows: [Window<'a>; 3],
}

impl<'a> Queue<'a> {
    /// The caller starts at once from the front, and others join from the back as they wake. So a
    /// slow or busy core delays little, and parts tend to stay in the same core's cache.
    fn work_off(self, job: &Job, machines: &mut [Machine]) {
        let (direct, queue) = (self.direct, Mutex::new(self));
        let work = |machine: &mut Machine, from_back: bool| {
            let take = || queue.lock().ok()?.take(from_back);
            while let Some((part, mut windows)) = take() {
                part.run(job, machine, direct, &mut windows);
            }
        };
        match machines {
            [] => {}
            [own] => work(own, false),
            [own, others @ ..] => {
                let (count, idle) = (others.len(), Mutex::new(others.iter_mut()));
                let help = || {
                    let machine = idle.lock().ok().and_then(|mut idle| idle.next());
                    if let Some(machine) = machine {
                        work(machine, true);
                    }
                };
                run_with_helpers(count, &help, || work(own, false));
            }
        }
    }

    fn take(&mut self, from_back: bool) -> Option<(&'a mut Part, [Window<'a>; 3])> {
        let part = match from_back {
            true => self.parts.split_off_last_mut()?,
            false => self.parts.split_off_first_mut()?,
        };
        let mut taken: [Window; 3] = Default::default();
        for sink in (0..3).filter(|&sink| self.direct[sink]) {
            let (window, reach) = (std::mem::take(&mut self.windows[sink]), &part.reach[sink]);
            match from_back {
                true => (self.windows[sink], taken[sink]) = window.split_at(reach.start),
                false => (taken[sink], self.windows[sink]) = window.split_at(reach.end),
            }
        }
        Some((part, taken))
    }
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
