//! Adds the terms' own derivatives into one sparse matrix.
//!
//! Its columns are the variables, followed by the stage values.

use super::pattern::Pattern;
use crate::memory::ensure_fits;
use crate::plan::execution::{Engine, Kernel, Sinks, Sources};
use crate::plan::grouping::{Column, Group, Layout, Space};
use crate::plan::kernels::{self, MatrixProgram, Sink};

/// A pattern, and for each of the first groups a kernel that adds to its entries.
pub struct Assembly {
    pub pattern: Pattern,
    kernels: Vec<Kernel>,
}

impl Assembly {
    /// The first derivatives of the stage values, and then of the outputs if `with_outputs`.
    pub fn jacobian(layout: &Layout, with_outputs: bool) -> Option<Self> {
        let (mut groups, mut rows) = (layout.stage_groups, layout.stage_offsets.len());
        if with_outputs {
            groups = layout.groups.len();
            rows += layout.output_offsets.len();
        }
        let programs = layout.groups[..groups]
            .iter()
            .map(kernels::jacobian_program);
        Self::new(layout, programs.collect(), rows, false)
    }

    /// The lower triangle of the second derivatives, with every variable on the diagonal.
    pub fn hessian(layout: &Layout) -> Option<Self> {
        let programs = layout.groups.iter().map(kernels::hessian_program);
        let rows = layout.variables + layout.stage_offsets.len();
        Self::new(layout, programs.collect::<Option<_>>()?, rows, true)
    }

    /// `None` if the pattern would not fit in memory.
    fn new(
        layout: &Layout,
        programs: Vec<MatrixProgram>,
        rows: usize,
        symmetric: bool,
    ) -> Option<Self> {
        let places = |group, entry| places(layout, group, entry, symmetric);
        let all_places = || {
            let groups = layout.groups.iter().zip(&programs);
            let entries = groups.flat_map(|(group, p)| p.entries.iter().map(move |&e| (group, e)));
            entries.flat_map(|(group, entry)| places(group, entry))
        };
        let count = rows + all_places().map(|(len, _)| len).sum::<usize>();
        if count > i32::MAX as usize {
            return None;
        }
        ensure_fits("a sparse matrix", count, 3, "").ok()?;

        let pattern = Pattern::collect(rows, |add| {
            if symmetric {
                (0..layout.variables).for_each(|row| add(row, row));
            }
            for (len, place) in all_places() {
                (0..len)
                    .map(place)
                    .for_each(|(row, column)| add(row, column));
            }
        });

        let mut found = Vec::new();
        let mut positions = |group, entry| {
            let mut column = Column::default();
            for (len, place) in places(group, entry) {
                found.clear();
                found.extend((0..len).map(place).map(|(i, j)| pattern.position(i, j)));
                column.push(len, |lane| found[lane]);
            }
            column
        };
        let kernel = |(group, MatrixProgram { program, entries })| {
            let positions = entries.into_iter().map(|entry| positions(group, entry));
            Kernel::new(group, program, Some(positions.collect()))
        };
        let kernels = layout.groups.iter().zip(programs).map(kernel).collect();
        Some(Self { pattern, kernels })
    }

    /// Overwrites `values`, which has one for each entry of the pattern.
    pub fn run(
        &mut self,
        layout: &Layout,
        engine: &mut Engine,
        sources: &Sources,
        values: &mut [f64],
    ) {
        values.fill(0.0);
        for (group, kernel) in layout.groups.iter().zip(&mut self.kernels) {
            let sinks = Sinks::default().with(Sink::Results, values);
            engine.run(group, kernel, sources, sinks);
        }
    }
}

/// Block by block: how many places an entry of a program has, and the row and column of each. If
/// all of a block's terms have the same place, it counts once.
fn places(
    layout: &Layout,
    group: &Group,
    entry: [usize; 2],
    symmetric: bool,
) -> impl Iterator<Item = (usize, impl Fn(usize) -> (usize, usize))> {
    let [row_base, column_base] = entry.map(|column| match group.shape.inputs.get(column) {
        Some(Space::Stages) => layout.variables,
        None if group.is_output() => layout.stage_offsets.len(),
        Some(Space::Variables) | None => 0,
    });
    group.blocks.iter().enumerate().map(move |(index, block)| {
        let [rows, columns] = entry.map(|column| group.columns[column].block(index));
        let place = move |lane| {
            let (row, column) = (row_base + rows.at(lane), column_base + columns.at(lane));
            match symmetric {
                true => (row.max(column), row.min(column)),
                false => (row, column),
            }
        };
        let uniform = rows.is_uniform() && columns.is_uniform();
        (if uniform { 1 } else { block.len }, place)
    })
}
