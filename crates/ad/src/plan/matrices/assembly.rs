//! Adds the terms' own derivatives into one sparse matrix.
//!
//! Its columns are the variables, followed by the stage values.

use super::factored::Factored;
use super::pattern::Pattern;
use crate::memory::ensure_fits;
use crate::plan::cost;
use crate::plan::execution::{Engine, Kernel, Sinks, Sources};
use crate::plan::grouping::{Column, Group, Layout, Space};
use crate::plan::kernels::{self, MatrixProgram, Sink};
use crate::timer::Timer;

/// A pattern, and for each of the first groups a kernel that adds to its entries.
pub struct Assembly {
    pub pattern: Pattern,
    parts: Vec<Part>,
}

/// How a group's derivatives are computed.
enum Recipe {
    Entries(MatrixProgram),
    Factors(Box<Factored>),
}

/// The same, once the positions of its entries are known.
enum Part {
    Entries(Kernel),
    Factors(Box<Factored>, Vec<u32>),
}

impl Recipe {
    /// Each entry, with the number of the group's blocks that can differ in its place.
    fn entries(&self, group: &Group) -> Box<dyn Iterator<Item = ([usize; 2], usize)> + '_> {
        let blocks = group.blocks.len();
        match self {
            Self::Entries(program) => Box::new(program.entries.iter().map(move |&e| (e, blocks))),
            Self::Factors(factored) => Box::new(factored.entries().map(|entry| (entry, 1))),
        }
    }
}

impl Assembly {
    /// The first derivatives of the stage values, and then of the outputs if `with_outputs`.
    pub fn jacobian(layout: &Layout, with_outputs: bool, timer: &Timer) -> Option<Self> {
        let (mut groups, mut rows) = (layout.stage_groups, layout.stage_offsets.len());
        if with_outputs {
            groups = layout.groups.len();
            rows += layout.output_offsets.len();
        }
        let program = |group: &Group| Some(Recipe::Entries(kernels::jacobian_program(group)));
        Self::new(layout, groups, &program, rows, false, timer)
    }

    /// The lower triangle of the second derivatives, with every variable on the diagonal.
    pub fn hessian(layout: &Layout, timer: &Timer) -> Option<Self> {
        let program = |group: &Group| match Factored::new(group, timer) {
            Some(factored) => Some(Recipe::Factors(Box::new(factored))),
            None => kernels::hessian_program(group, timer).map(Recipe::Entries),
        };
        let rows = layout.variables + layout.stage_offsets.len();
        Self::new(layout, layout.groups.len(), &program, rows, true, timer)
    }

    /// `None` if a group has no program, the pattern would not fit in memory, or the time runs out.
    fn new(
        layout: &Layout,
        groups: usize,
        program: &dyn Fn(&Group) -> Option<Recipe>,
        rows: usize,
        symmetric: bool,
        timer: &Timer,
    ) -> Option<Self> {
        let mut programs = Vec::with_capacity(groups);
        for group in &layout.groups[..groups] {
            let operations = group.shape.nodes.len() as f64;
            (timer.afford(cost::PER_COMPILED_OPERATION * operations)).ok()?;
            programs.push(program(group)?);
        }
        let places = |group, entry| places(layout, group, entry, symmetric);
        let all_places = || {
            let groups = layout.groups.iter().zip(&programs);
            let entries = groups.flat_map(|(group, p)| p.entries(group).map(move |e| (group, e)));
            entries.flat_map(|(group, (entry, blocks))| places(group, entry).take(blocks))
        };
        let count = rows + all_places().map(|(len, _)| len).sum::<usize>();
        if count > i32::MAX as usize {
            return None;
        }
        ensure_fits("a sparse matrix", count, 3, "").ok()?;
        timer.afford(cost::PER_PATTERN_ENTRY * count as f64).ok()?;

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
                timer.tick(len).ok()?;
                found.clear();
                found.extend((0..len).map(place).map(|(i, j)| pattern.position(i, j)));
                column.push(len, |lane| found[lane]);
            }
            Some(column)
        };
        let part = |(group, recipe)| match recipe {
            Recipe::Entries(MatrixProgram { program, entries }) => {
                let positions = entries.into_iter().map(|entry| positions(group, entry));
                let positions = positions.collect::<Option<_>>()?;
                Some(Part::Entries(Kernel::new(group, program, Some(positions))))
            }
            Recipe::Factors(factored) => {
                let first = |entry| places(group, entry).next().map(|(_, place)| place(0));
                let firsts = factored.entries().filter_map(first);
                let positions = firsts.map(|(i, j)| pattern.position(i, j)).collect();
                Some(Part::Factors(factored, positions))
            }
        };
        let parts = layout.groups.iter().zip(programs).map(part);
        let parts = parts.collect::<Option<_>>()?;
        Some(Self { pattern, parts })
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
        for (group, part) in layout.groups.iter().zip(&mut self.parts) {
            match part {
                Part::Entries(kernel) => {
                    let sinks = Sinks::default().with(Sink::Results, values);
                    engine.run(group, kernel, sources, sinks);
                }
                Part::Factors(factored, positions) => {
                    factored.run(group, engine, sources, positions, values);
                }
            }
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
