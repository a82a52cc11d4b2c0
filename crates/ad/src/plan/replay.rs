//! Sweeps through the groups of a function, on which all of its derivatives are built.

use super::cost;
use super::execution::{Engine, Kernel, Sinks, Sources, vectorized};
use super::grouping::{Group, Layout};
use super::kernels::{self, Pass, Sink, Source};
use super::matrices::within_memory;
use crate::check;
use crate::graph::Graph;
use crate::memory::ensure_fits;
use crate::timer::Timer;

/// Doubles for each operation that grouping needs beside the graph.
const DOUBLES_PER_OPERATION: usize = 6;

/// Why there is no plan, for a person to read.
pub type Refusal = &'static str;

pub const BRANCHES: Refusal =
    "no plan: the function compares or reads a value that depends on the variables";
pub const IRREGULAR: Refusal = "no plan: too few of the function's terms have the same shape";
pub const FILLS_IN: Refusal = "no plan: too many of the function's values depend on most variables";
pub const OUT_OF_TIME: Refusal = "no plan: there was no time left to make one";
pub const SLOWER: Refusal = "no plan: it would not be faster";
pub const TOO_LARGE: Refusal = "no plan: it would not fit in memory";
pub const UNTRACEABLE: Refusal = "no plan: the function does arithmetic on other threads";

/// Groups the terms of `graph`. A `forced` plan may repeat itself less than would pay.
pub fn group(graph: &Graph, forced: bool, timer: &Timer) -> Result<Layout, Refusal> {
    if graph.branches {
        return Err(BRANCHES);
    }
    let size = graph.values.len() + graph.outputs.len();
    if size >= 1 << 30 || ensure_fits("a plan", size, DOUBLES_PER_OPERATION, "").is_err() {
        return Err(TOO_LARGE);
    }
    let operations = graph.nodes.len() + graph.outputs.len();
    Layout::new(graph, cost::shape_budget(operations, forced), timer).ok_or(IRREGULAR)
}

/// A kernel for each of `groups`.
pub fn compile(groups: &[Group], pass: Pass, timer: &Timer) -> Result<Vec<Kernel>, Refusal> {
    let kernel = |group: &Group| {
        let nanoseconds = cost::PER_COMPILED_OPERATION * group.shape.nodes.len() as f64;
        timer.afford(nanoseconds).map_err(|_| OUT_OF_TIME)?;
        Ok(Kernel::new(group, kernels::program(group, pass), None))
    };
    groups.iter().map(kernel).collect()
}

pub fn all_finite(values: &[f64]) -> bool {
    vectorized(
        #[inline(always)]
        || check::all_finite(values),
    )
}

/// A function's groups, and the means to compute its values.
pub struct Replay {
    pub layout: Layout,
    pub engine: Engine,
    /// The stage values at the last point.
    pub stages: Vec<f64>,
    /// The operations in the trace.
    pub operations: usize,
    kernels: Vec<Kernel>,
}

impl Replay {
    pub fn new(layout: Layout, operations: usize, timer: &Timer) -> Result<Self, Refusal> {
        Ok(Self {
            engine: Engine::new(),
            stages: layout.stage_offsets.clone(),
            operations,
            kernels: compile(&layout.groups, Pass::Value, timer)?,
            layout,
        })
    }

    /// The estimated nanoseconds for the stage values, and for the outputs.
    pub fn nanoseconds(&self) -> (f64, f64) {
        let total = |kernels: &[Kernel]| kernels.iter().map(|kernel| kernel.nanoseconds).sum();
        let (stages, outputs) = self.kernels.split_at(self.layout.stage_groups);
        (total(stages), total(outputs))
    }

    /// The most entries that the stage values' gradients may have. Beyond it, sweeps over the trace
    /// are the better way to a matrix.
    pub fn room(&self) -> usize {
        within_memory((1 << 20) + 16 * self.operations)
    }

    /// Computes the stage values at `x`.
    pub fn run_stages(&mut self, x: &[f64]) {
        let groups = &self.layout.groups[..self.layout.stage_groups];
        self.stages.copy_from_slice(&self.layout.stage_offsets);
        let sources = Sources::default().with(Source::Variables, x);
        let array = (Source::Stages, &mut self.stages[..]);
        forward(&mut self.engine, groups, &mut self.kernels, sources, array);
    }

    /// Computes the stage values at `x`, and adds the outputs' terms to `results`.
    pub fn run_outputs(&mut self, x: &[f64], results: &mut [f64]) {
        self.run_stages(x);
        let sources = Sources::at(x, &self.stages);
        let groups = self.layout.groups.iter().zip(&mut self.kernels);
        for (group, kernel) in groups.skip(self.layout.stage_groups) {
            let sinks = Sinks::default().with(Sink::Results, results);
            self.engine.run(group, kernel, &sources, sinks);
        }
    }
}

/// Fills an array that has an entry for each stage value, level by level. Each group reads the
/// lower levels as `source`.
pub fn forward(
    engine: &mut Engine,
    groups: &[Group],
    kernels: &mut [Kernel],
    sources: Sources,
    (source, array): (Source, &mut [f64]),
) {
    for (group, kernel) in groups.iter().zip(kernels) {
        let (known, rest) = array.split_at_mut(group.boundary);
        let sinks = Sinks::default().with_from(Sink::Stages, rest, group.boundary);
        engine.run(group, kernel, &sources.with(source, known), sinks);
    }
}

/// Fills such an array from the outputs back, and ends in `by_variables`. Each group reads the
/// higher levels as `source`.
pub fn backward(
    engine: &mut Engine,
    groups: &[Group],
    kernels: &mut [Kernel],
    sources: Sources,
    (source, array): (Source, &mut [f64]),
    by_variables: &mut [f64],
    results: &mut [f64],
) {
    array.fill(0.0);
    by_variables.fill(0.0);
    for (group, kernel) in groups.iter().zip(kernels).rev() {
        let (rest, known) = array.split_at_mut(group.boundary);
        let sinks = Sinks::default()
            .with(Sink::Variables, by_variables)
            .with(Sink::Stages, rest)
            .with(Sink::Results, results);
        let sources = sources.with_from(source, known, group.boundary);
        engine.run(group, kernel, &sources, sinks);
    }
}
