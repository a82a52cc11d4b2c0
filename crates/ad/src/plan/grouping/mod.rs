//! From a traced graph to groups of like terms.

mod column;
mod group;
mod shapes;
mod sums;
mod terms;

pub use column::{Column, Indices};
pub use group::{Chunk, Constant, Group, LANES};
pub use shapes::{Local, Space};

use super::cost;
use crate::graph::Graph;
use crate::timer::Timer;
use shapes::{OUTPUT_LEVEL, Table, Tables};
use terms::Terms;

/// A function as groups of terms. Each stage value and each output is its offset plus its terms.
pub struct Layout {
    pub variables: usize,
    /// In the order in which they run: those of stage values by level, then those of outputs.
    pub groups: Vec<Group>,
    /// How many groups compute stage values.
    pub stage_groups: usize,
    pub stage_offsets: Vec<f64>,
    pub output_offsets: Vec<f64>,
}

impl Layout {
    /// Gives up once the distinct shapes hold more than `budget` operations, or the time runs out.
    pub fn new(graph: &Graph, budget: usize, timer: &Timer) -> Option<Self> {
        let mut terms = Terms::new(graph, timer).ok()?;
        let Tables {
            mut tables,
            mut stage_levels,
        } = Tables::new(graph, &mut terms, budget, timer)?;
        drop((terms.terms, terms.links));

        tables.sort_by_key(|table| table.shape.level);
        let stage_groups = tables.partition_point(|table| table.shape.level < OUTPUT_LEVEL);
        let order = renumber_stages(&mut tables, &stage_levels);
        stage_levels.sort_unstable();
        let group = |table: Table| {
            let boundary = stage_levels.partition_point(|&level| level < table.shape.level);
            let entries = table.indices.len() + table.constants.len();
            timer.afford(cost::PER_TABLE_ENTRY * entries as f64).ok()?;
            Some(Group::new(table, boundary))
        };
        Some(Self {
            variables: graph.variables,
            groups: tables.into_iter().map(group).collect::<Option<_>>()?,
            stage_groups,
            stage_offsets: order.iter().map(|&old| terms.stage_offsets[old]).collect(),
            output_offsets: terms.output_offsets,
        })
    }

    /// Marks the outputs as residuals.
    pub fn weigh_outputs(&mut self) {
        for group in &mut self.groups[self.stage_groups..] {
            group.is_weighted = true;
        }
    }

    /// Gives each block of an objective's terms an output of its own, to be added up afterwards,
    /// and returns how many there are. The value then cannot depend on how blocks share threads.
    pub fn separate_partial_sums(&mut self) -> usize {
        let mut count = 0;
        for group in &mut self.groups[self.stage_groups..] {
            let mut targets = Column::default();
            for _ in &group.blocks {
                targets.push(1, |_| count);
                count += 1;
            }
            group.columns[group.shape.inputs.len()] = targets;
        }
        count as usize
    }
}

/// Numbers the stage values in the order in which they are completed, so that each level is one
/// range and a group's targets are consecutive. Returns their old numbers.
fn renumber_stages(tables: &mut [Table], levels: &[u32]) -> Vec<usize> {
    let mut order = Vec::with_capacity(levels.len());
    if levels.is_empty() {
        return order;
    }
    let mut numbers = vec![u32::MAX; levels.len()];
    for Table { shape, indices, .. } in tables.iter() {
        if shape.level == OUTPUT_LEVEL {
            break;
        }
        for row in indices.chunks_exact(shape.inputs.len() + 1) {
            let old = row[shape.inputs.len()] as usize;
            if levels[old] == shape.level && numbers[old] == u32::MAX {
                numbers[old] = order.len() as u32;
                order.push(old);
            }
        }
    }
    for Table { shape, indices, .. } in tables {
        let inputs = shape.inputs.iter().map(|&space| space == Space::Stages);
        let staged: Vec<bool> = inputs.chain([shape.level < OUTPUT_LEVEL]).collect();
        for row in indices.chunks_exact_mut(staged.len()) {
            for (index, _) in row.iter_mut().zip(&staged).filter(|(_, staged)| **staged) {
                *index = numbers[*index as usize];
            }
        }
    }
    order
}
