//! Sweeps through the groups of a function, on which all of its derivatives are built.

use std::borrow::Cow;
use std::ops::Range;

use super::branches::{MOST_GROWTH, Validity, straighten};
use super::cost;
use super::execution::{Engine, Kernel, Sinks, Sources, vectorized};
use super::grouping::{Group, Layout, Recurrence};
use super::kernels::{self, Pass, Sink, Source};
use super::matrices::within_memory;
use super::refusal::{
    IRREGULAR, OUT_OF_TIME, READS, RECURRENT, Refusal, TOO_LARGE, UNTRACEABLE, at_site,
};
use super::serial::Serial;
use super::supplied;
use crate::check;
use crate::function::Kind;
use crate::graph::Graph;
use crate::memory::ensure_fits;
use crate::timer::Timer;

/// Doubles for each operation that grouping needs beside the graph, and that two copies of it need.
const DOUBLES_PER_OPERATION: usize = 6;
const DOUBLES_PER_COPIED_OPERATION: usize = 2 * 4 * MOST_GROWTH;

/// Groups the terms of `graph`. A `forced` plan may repeat itself less than would pay.
pub fn group(
    graph: &Graph,
    kind: Kind,
    forced: bool,
    timer: &Timer,
) -> Result<(Layout, Validity), Refusal> {
    if graph.is_opaque {
        return Err(graph
            .first_read
            .map_or(UNTRACEABLE, |site| at_site(READS, site)));
    }
    let fits = |graph: &Graph, doubles: usize| {
        let size = graph.values.len()
            + graph.outputs.len()
            + 3 * graph.guards.len()
            + supplied::OPERATIONS_PER_PIECE * graph.pieces.len();
        let fits = size < 1 << 30 && ensure_fits("a plan", size, doubles, "").is_ok();
        fits.then_some(()).ok_or(TOO_LARGE)
    };
    let has_calls = !graph.pieces.is_empty();
    if graph.branches() || has_calls {
        fits(graph, DOUBLES_PER_COPIED_OPERATION)?;
    }
    let (mut graph, mut validity) = straighten(graph, timer).map_err(|_| OUT_OF_TIME)?;
    if has_calls {
        graph = Cow::Owned(supplied::expand(&graph, timer).map_err(|_| OUT_OF_TIME)?);
        // By rounding, the pass that supplies the numbers could take a branch that the guards do not.
        validity = match validity {
            Validity::Everywhere => Validity::Guarded,
            _ => Validity::Guessed,
        };
    }
    fits(&graph, DOUBLES_PER_OPERATION)?;
    let budget = cost::shape_budget(graph.nodes.len() + graph.outputs.len(), forced);
    // A Jacobian would take a serial sweep for each column, which wide duals do faster.
    let layout = match kind {
        Kind::Objective => Layout::with_recurrence(&graph, budget, timer),
        Kind::Residuals => Layout::new(&graph, budget, timer),
    };
    let layout = layout.ok_or_else(|| match kind {
        Kind::Residuals if Recurrence::is_evident(&graph) => RECURRENT,
        _ => IRREGULAR,
    })?;
    let drops_zeros = layout
        .serial
        .as_ref()
        .is_some_and(|serial| serial.drops_zeros);
    Ok(match validity {
        Validity::Everywhere if drops_zeros => (layout, Validity::Guarded),
        _ => (layout, validity),
    })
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

    /// The estimated nanoseconds for the stage values, with both sweeps of a recurrence, and for the outputs.
    pub fn nanoseconds(&self) -> (f64, f64) {
        let total = |kernels: &[Kernel]| kernels.iter().map(|kernel| kernel.nanoseconds).sum();
        let (stages, outputs) = self.kernels.split_at(self.layout.stage_groups);
        let serial = self.layout.serial.as_ref().map_or(0.0, Serial::nanoseconds);
        (total(stages) + serial, total(outputs))
    }

    /// The most entries that the stage values' gradients may have. Beyond it, sweeps over the trace
    /// are the better way to a matrix.
    pub fn room(&self) -> usize {
        within_memory((1 << 20) + 16 * self.operations)
    }

    /// Computes the stage values at `x`.
    pub fn run_stages(&mut self, x: &[f64]) {
        self.stages.copy_from_slice(&self.layout.stage_offsets);
        let sources = Sources::default().with(Source::Variables, x);
        let array = (Source::Stages, &mut self.stages[..]);
        let (layout, kernels) = (&mut self.layout, &mut self.kernels);
        forward(
            &mut self.engine,
            layout,
            kernels,
            sources,
            array,
            |serial, stages| serial.run(x, stages),
        );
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
/// lower levels as `source`. `serial_pass` does the same for a recurrence.
pub fn forward(
    engine: &mut Engine,
    layout: &mut Layout,
    kernels: &mut [Kernel],
    sources: Sources,
    (source, array): (Source, &mut [f64]),
    serial_pass: impl FnOnce(&mut Serial, &mut [f64]),
) {
    let mut run = |range: Range<usize>, array: &mut [f64]| {
        for (group, kernel) in layout.groups[range.clone()].iter().zip(&mut kernels[range]) {
            let (known, rest) = array.split_at_mut(group.boundary);
            let sinks = Sinks::default().with_from(Sink::Stages, rest, group.boundary);
            engine.run(group, kernel, &sources.with(source, known), sinks);
        }
    };
    run(0..layout.early_groups, array);
    if let Some(serial) = &mut layout.serial {
        serial_pass(serial, array);
    }
    run(layout.early_groups..layout.stage_groups, array);
}

/// Fills such an array from the outputs back, and ends in `by_variables`. Each group reads the
/// higher levels as `source`.
pub fn backward(
    engine: &mut Engine,
    layout: &mut Layout,
    kernels: &mut [Kernel],
    sources: Sources,
    (source, array): (Source, &mut [f64]),
    (by_variables, results): (&mut [f64], &mut [f64]),
    serial_pass: fn(&mut Serial, &mut [f64], &mut [f64]),
) {
    array.fill(0.0);
    by_variables.fill(0.0);
    let mut run = |range: Range<usize>, by_variables: &mut [f64], array: &mut [f64]| {
        for (group, kernel) in layout.groups[range.clone()]
            .iter()
            .zip(&mut kernels[range])
            .rev()
        {
            let (rest, known) = array.split_at_mut(group.boundary);
            let sinks = Sinks::default()
                .with(Sink::Variables, by_variables)
                .with(Sink::Stages, rest)
                .with(Sink::Results, results);
            let sources = sources.with_from(source, known, group.boundary);
            engine.run(group, kernel, &sources, sinks);
        }
    };
    run(
        layout.early_groups..layout.groups.len(),
        by_variables,
        array,
    );
    if let Some(serial) = &mut layout.serial {
        serial_pass(serial, by_variables, array);
    }
    run(0..layout.early_groups, by_variables, array);
}
