//! From a traced graph to groups of like terms.

mod column;
mod group;
mod recurrence;
mod shapes;
mod sums;
mod terms;

pub use column::{Column, Indices};
pub use group::{Chunk, Constant, Group, LANES};
pub use recurrence::Recurrence;
pub use shapes::{Local, Shape, Space, Table};

use super::cost;
use super::serial::{Port, Serial};
use crate::graph::Graph;
use crate::timer::Timer;
use shapes::{OUTPUT_LEVEL, SERIAL_LEVEL, Tables};
use sums::count_uses;
use terms::Terms;

/// A function as groups of terms. Each stage value and each output is its offset plus its terms.
pub struct Layout {
    pub variables: usize,
    /// In the order in which they run: those of stage values by level, then those of outputs.
    pub groups: Vec<Group>,
    /// How many groups compute stage values.
    pub stage_groups: usize,
    /// The recurrence, if there is one, and how many groups run before it.
    pub serial: Option<Serial>,
    pub early_groups: usize,
    pub stage_offsets: Vec<f64>,
    pub output_offsets: Vec<f64>,
    /// The first stage values have no terms. Their offsets are the supplied numbers with these indices.
    pub supplied: Vec<u32>,
}

impl Layout {
    /// Gives up once the distinct shapes hold more than `budget` operations, or the time runs out.
    pub fn new(graph: &Graph, budget: usize, timer: &Timer) -> Option<Self> {
        let (uses, limits) = (count_uses(graph, timer).ok()?, |_| (budget, usize::MAX));
        Self::around(graph, &uses, &Recurrence::default(), limits, timer)
    }

    /// The same, but where levels would hold too few terms each, it sets a recurrence apart.
    pub fn with_recurrence(graph: &Graph, budget: usize, timer: &Timer) -> Option<Self> {
        let uses = count_uses(graph, timer).ok()?;
        let limits = |terms: usize| (budget, cost::most_groups(terms));
        let by_levels = || Self::around(graph, &uses, &Recurrence::default(), limits, timer);
        let find = || Recurrence::find(graph, &uses, timer);
        let found = Recurrence::is_evident(graph).then(find).flatten();
        let is_narrow = found.as_ref().is_some_and(|found| found.is_narrow);
        (!is_narrow).then(by_levels).flatten().or_else(|| {
            Self::around(
                graph,
                &uses,
                &found.or_else(find)?,
                |_| (budget, usize::MAX),
                timer,
            )
        })
    }

    /// `limits` gives those of [`Tables::new`], from the number of terms.
    fn around(
        graph: &Graph,
        uses: &[u8],
        recurrence: &Recurrence,
        limits: impl Fn(usize) -> (usize, usize),
        timer: &Timer,
    ) -> Option<Self> {
        let mut terms = Terms::new(graph, uses, recurrence, timer).ok()?;
        let limits = limits(terms.terms.len());
        let Tables {
            mut tables,
            mut stage_levels,
        } = Tables::new(graph, &mut terms, limits, timer)?;
        terms.terms = Vec::new();

        tables.sort_by_key(|table| table.shape.level);
        let stage_groups = tables.partition_point(|table| table.shape.level < OUTPUT_LEVEL);
        let early_groups = tables.partition_point(|table| table.shape.level < SERIAL_LEVEL);
        let mut numbering = Numbering::new(&stage_levels);
        let supplied = terms.supplied_stages.iter().rev();
        (supplied.clone()).for_each(|&(old, _)| numbering.add(old as usize));
        let supplied = supplied.map(|&(_, index)| index).collect();
        numbering.complete(&tables[..early_groups]);
        (terms.serial_stages.iter().rev()).for_each(|&old| numbering.add(old as usize));
        numbering.complete(&tables[early_groups..stage_groups]);
        let Numbering { order, numbers, .. } = numbering;
        renumber(&mut tables, &numbers);
        let port = |at: usize| match at < graph.variables {
            true => Some(Port::Variable(at as u32)),
            false => terms.stage_at(at).map(|old| Port::Stage(numbers[old])),
        };
        let serial = match terms.serial_stages.is_empty() {
            true => None,
            false => Some(Serial::new(graph, recurrence.positions(), uses, &port, timer).ok()?),
        };
        drop((terms.links, numbers));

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
            serial,
            early_groups,
            stage_offsets: order.iter().map(|&old| terms.stage_offsets[old]).collect(),
            output_offsets: terms.output_offsets,
            supplied,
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
/// range and a group's targets are consecutive.
struct Numbering<'a> {
    levels: &'a [u32],
    /// The old numbers in their new order, and the new number of each old one.
    order: Vec<usize>,
    numbers: Vec<u32>,
}

impl<'a> Numbering<'a> {
    fn new(levels: &'a [u32]) -> Self {
        Self {
            levels,
            order: Vec::with_capacity(levels.len()),
            numbers: vec![u32::MAX; levels.len()],
        }
    }

    fn add(&mut self, old: usize) {
        self.numbers[old] = self.order.len() as u32;
        self.order.push(old);
    }

    /// Adds the stage values that these tables complete.
    fn complete(&mut self, tables: &[Table]) {
        for Table { shape, indices, .. } in tables {
            for row in indices.chunks_exact(shape.inputs.len() + 1) {
                let old = row[shape.inputs.len()] as usize;
                if self.levels[old] == shape.level && self.numbers[old] == u32::MAX {
                    self.add(old);
                }
            }
        }
    }
}

fn renumber(tables: &mut [Table], numbers: &[u32]) {
    if numbers.is_empty() {
        return;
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
}
