//! From families of blocks to their kernels, and the pattern of the Jacobian.

use super::BlockGroup;
use super::cutter::{Cutter, REPETITION};
use crate::memory::ensure_fits;
use crate::plan::execution::Kernel;
use crate::plan::grouping::{Column, Group, Shape, Space, Table};
use crate::plan::hashing::QuickMap;
use crate::plan::kernels::{MatrixProgram, block_jacobian_program, guard_program};

/// The most steps of the chain rule, over all shapes, for each operation of the function.
const STEPS_PER_OPERATION: usize = 4;

/// The blocks of one group, before it is cut into columns.
struct Draft {
    family: usize,
    outputs: Vec<usize>,
    table: Table,
}

/// The groups, and the Jacobian's row starts and column indices, for residuals in these `slots`. `None` if
/// compiling would cost too much beside the function's `operations`, or the Jacobian would not fit.
pub fn compile(
    mut cutter: Cutter,
    slots: &[u32],
    operations: usize,
) -> Option<(Vec<BlockGroup>, Vec<usize>, Vec<u32>)> {
    let drafts = sort_blocks(&cutter, slots, operations)?;
    for family in &mut cutter.families {
        (family.variables, family.constants) = Default::default();
    }
    let (mut compiled, mut row_starts) = (Vec::new(), vec![0; slots.len() + 1]);
    for Draft {
        family,
        outputs,
        table,
    } in drafts
    {
        let group = Group::with_targets(table, outputs.len(), 0);
        let jacobian = block_jacobian_program(&group, &outputs);
        for_each_entry(&group, &jacobian, &mut |row, _| row_starts[row + 1] += 1);
        compiled.push((family, outputs, group, jacobian));
    }
    for row in 0..slots.len() {
        row_starts[row + 1] += row_starts[row];
    }
    let entries = row_starts[slots.len()];
    i32::try_from(entries).ok()?;
    ensure_fits("", entries, 3, "").ok()?;

    let mut column_indices = vec![0; entries];
    let groups = compiled
        .into_iter()
        .map(|(family, outputs, group, jacobian)| {
            let places = place_entries(&group, &jacobian, &row_starts, &mut column_indices);
            let guards = &cutter.families[family].guards;
            let guards = (!guards.is_empty()).then(|| {
                let mut count = Column::default();
                (group.blocks.iter()).for_each(|block| count.push(block.len, |_| 0));
                Kernel::new(&group, guard_program(&group, guards), Some(vec![count]))
            });
            BlockGroup {
                jacobian: Kernel::new(&group, jacobian.program, Some(places)),
                product: None,
                guards,
                outputs,
                group,
            }
        });
    Some((groups.collect(), row_starts, column_indices))
}

/// Puts each block that has residuals or comparisons in its group.
fn sort_blocks(cutter: &Cutter, slots: &[u32], operations: usize) -> Option<Vec<Draft>> {
    let mut rows: Vec<(u32, u32)> = slots.iter().copied().zip(0..).collect();
    rows.sort_unstable();
    let (mut drafts, mut known) = (Vec::<Draft>::new(), QuickMap::default());
    let (mut rest, mut key, mut index) = (&rows[..], Vec::new(), usize::MAX);
    let (mut distinct, mut steps) = (0, 0);
    for block in &cutter.blocks {
        let family = &cutter.families[block.family as usize];
        let own;
        (own, rest) = rest.split_at(rest.iter().take_while(|row| row.0 < block.end).count());
        if own.is_empty() && family.guards.is_empty() {
            continue;
        }
        key.clear();
        key.extend((own.iter()).map(|row| family.nodes.len() - (block.end - row.0) as usize));
        let fits = |last: &Draft| last.family == block.family as usize && last.outputs == key;
        if !drafts.get(index).is_some_and(fits) {
            key.push(block.family as usize);
            index = known.get(&key).copied().unwrap_or(drafts.len());
            if index == drafts.len() {
                known.insert(key.clone(), index);
                distinct += family.nodes.len() + REPETITION;
                steps += family.nodes.len() * own.len().min(family.widths[0]);
                if REPETITION * distinct > operations || steps > STEPS_PER_OPERATION * operations {
                    return None;
                }
                drafts.push(Draft {
                    family: block.family as usize,
                    outputs: key[..own.len()].to_vec(),
                    table: Table::new(Shape {
                        level: 0,
                        inputs: vec![Space::Variables; family.widths[0]],
                        nodes: family.nodes.clone(),
                    }),
                });
            }
        }
        let table = &mut drafts[index].table;
        (table.indices).extend_from_slice(family.variables_of(block.member));
        table.indices.extend(own.iter().map(|row| row.1));
        (table.constants).extend_from_slice(family.constants_of(block.member));
    }
    Some(drafts)
}

/// Calls `visit` with the row and the column of each entry that the group has.
fn for_each_entry(group: &Group, jacobian: &MatrixProgram, visit: &mut impl FnMut(usize, usize)) {
    for (index, block) in group.blocks.iter().enumerate() {
        for entry in &jacobian.entries {
            let [rows, columns] = entry.map(|column| group.columns[column].block(index));
            (0..block.len).for_each(|lane| visit(rows.at(lane), columns.at(lane)));
        }
    }
}

/// Writes the columns of the group's rows in order, and returns the place of each of its entries.
fn place_entries(
    group: &Group,
    jacobian: &MatrixProgram,
    row_starts: &[usize],
    column_indices: &mut [u32],
) -> Vec<Column> {
    let mut places = vec![Column::default(); jacobian.entries.len()];
    let (mut found, mut sorted) = (Vec::new(), Vec::new());
    for (index, block) in group.blocks.iter().enumerate() {
        let mut places = places.iter_mut();
        for entries in jacobian.entries.chunk_by(|a, b| a[0] == b[0]) {
            let rows = group.columns[entries[0][0]].block(index);
            found.resize(entries.len() * block.len, 0);
            // Each term's order is likely to be the last one's.
            sorted.clear();
            let inputs = entries
                .iter()
                .map(|entry| group.columns[entry[1]].block(index));
            sorted.extend(inputs.enumerate().map(|(k, input)| (0, k, input)));
            for lane in 0..block.len {
                (sorted.iter_mut()).for_each(|entry| entry.0 = entry.2.at(lane) as u32);
                if !sorted.is_sorted_by_key(|entry| entry.0) {
                    sorted.sort_unstable_by_key(|entry| entry.0);
                }
                for (place, &(column, k, _)) in (row_starts[rows.at(lane)]..).zip(&sorted) {
                    column_indices[place] = column;
                    found[k * block.len + lane] = place as u32;
                }
            }
            for (found, places) in found.chunks_exact(block.len).zip(&mut places) {
                places.push(block.len, |lane| found[lane]);
            }
        }
    }
    places
}
