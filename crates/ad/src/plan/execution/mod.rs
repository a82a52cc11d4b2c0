//! Runs programs over blocks of terms, in SIMD and on several threads.

mod arrays;
mod elementary;
mod helpers;
mod machine;
mod schedule;
mod simd;
mod stream;

pub use arrays::{Sinks, Sources};
pub use helpers::share_work;
pub use simd::vectorized;

use super::cost;
use super::grouping::{Column, Group};
use super::kernels::Program;
use machine::{Job, Machine};
use schedule::Schedule;

/// A program for one group, ready to run.
pub struct Kernel {
    program: Program,
    /// Where the stores go, if not to the group's own columns.
    positions: Option<Vec<Column>>,
    schedule: Option<Schedule>,
    /// The estimated time of a run on one thread.
    pub nanoseconds: f64,
}

impl Kernel {
    pub fn new(group: &Group, program: Program, positions: Option<Vec<Column>>) -> Self {
        let destinations = positions.as_ref().unwrap_or(&group.columns);
        let nanoseconds = cost::of_program(group, &program, destinations);
        Self {
            schedule: Schedule::new(group, &program, destinations, nanoseconds),
            program,
            positions,
            nanoseconds,
        }
    }
}

/// The machines, one for each thread in use.
pub struct Engine {
    machines: Vec<Machine>,
    /// At most this many threads; 0 for all of the current rayon pool.
    pub threads: usize,
}

impl Engine {
    pub fn new() -> Self {
        Self {
            machines: vec![Machine::default()],
            threads: 0,
        }
    }

    pub fn run(&mut self, group: &Group, kernel: &mut Kernel, sources: &Sources, mut sinks: Sinks) {
        let job = Job {
            group,
            program: &kernel.program,
            destinations: kernel.positions.as_ref().unwrap_or(&group.columns),
            sources,
        };
        let Some(schedule) = &mut kernel.schedule else {
            return self.machines[0].run(&job, 0..group.blocks.len(), &mut sinks);
        };
        // Asking for the pool's size starts it, so a limit of one must not ask.
        let threads = match self.threads {
            1 => 1,
            0 => schedule.width().min(rayon::current_num_threads()),
            limit => schedule
                .width()
                .min(rayon::current_num_threads())
                .min(limit),
        };
        if self.machines.len() < threads {
            self.machines.resize_with(threads, Machine::default);
        }
        schedule.run(&job, &mut self.machines[..threads], &mut sinks);
    }
}
