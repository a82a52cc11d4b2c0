//! The pattern of AᵀA between blocks of columns, and an order in which to eliminate them.

use faer::dyn_stack::MemStack;
use faer::sparse::SymbolicSparseColMatRef;
use faer::sparse::linalg::amd;

use super::lists::Lists;
use crate::least_squares::SparseRows;
use crate::sparse::scratch;
use crate::{FactorCost, FactorError};

/// The most columns in a block.
const WIDEST: usize = 32;
/// Blocks keep their order if no more than this many times their entries lie within the envelope.
const MAX_FILL: usize = 2;

/// Consecutive rows, which have entries only in the blocks that the first has.
#[derive(Clone, Copy, Default)]
pub struct Element {
    pub first: u32,
    pub rows: u32,
}

/// Adjacent columns that appear together, as a pose's do, are one node of this graph.
pub struct BlockGraph {
    /// The first column of each block, then the number of columns.
    pub starts: Vec<usize>,
    pub elements: Vec<Element>,
    /// By element: its blocks.
    pub members: Lists<u32>,
    /// By block: the earlier blocks that share a row with it.
    pub earlier: Lists<usize>,
    /// The blocks, in the order of their elimination.
    pub order: Vec<usize>,
    /// An estimate from the mean width of a block.
    pub cost: FactorCost,
}

impl BlockGraph {
    pub fn new(a: SparseRows<'_>) -> Result<Self, FactorError> {
        u32::try_from(a.row_starts.len().max(a.columns + 1)).map_err(|_| FactorError::TooLarge)?;
        let starts = find_blocks(a);
        let count = starts.len() - 1;
        let (elements, members) = find_elements(a, &starts);
        let touching = Lists::sorted(count, |put| {
            for element in 0..members.count() {
                for &block in members.get(element) {
                    put(block as usize, element as u32);
                }
            }
        });
        let (mut earlier, mut list) = (Lists::default(), Vec::new());
        let (mut seen_by, mut envelope, mut squares) = (vec![usize::MAX; count], 0, 0.0);
        for block in 0..count {
            list.clear();
            for &element in touching.get(block) {
                let others = members.get(element as usize).iter().map(|&k| k as usize);
                for other in others.take_while(|&other| other < block) {
                    if std::mem::replace(&mut seen_by[other], block) != block {
                        list.push(other);
                    }
                }
            }
            list.sort_unstable();
            let length = block - list.first().unwrap_or(&block);
            (envelope, squares) = (envelope + length, squares + (length as f64).powi(2));
            earlier.push(&list);
        }

        let (mut order, (list_starts, entries)) = (Vec::from_iter(0..count), earlier.parts());
        let (mut fill, mut flops) = (envelope, squares);
        if envelope > MAX_FILL * entries.len() {
            let counts = amd::order(
                &mut order,
                &mut seen_by,
                SymbolicSparseColMatRef::new_checked(count, count, list_starts, None, entries),
                Default::default(),
                MemStack::new(&mut scratch(amd::order_scratch::<usize>(
                    count,
                    entries.len(),
                ))?),
            )
            .map_err(|_| FactorError::TooLarge)?;
            // There is one division for each entry below the diagonal.
            (fill, flops) = (counts.n_div as usize, 2.0 * counts.n_mult_subs_ldl);
        }
        let width = a.columns as f64 / count.max(1) as f64;
        let cost = FactorCost {
            entries: ((count + fill) as f64 * width * width) as usize,
            flops: flops * width.powi(3),
        };
        Ok(Self {
            starts,
            elements,
            members,
            earlier,
            order,
            cost,
        })
    }

    pub fn width(&self, block: usize) -> usize {
        self.starts[block + 1] - self.starts[block]
    }
}

/// Splits the columns wherever some run of rows has one column and not its neighbour. A run is a set of
/// consecutive rows that together have at most a third more columns than the longest, as the residuals of one
/// observation do. Any split gives the right factor, so a poor one costs only time.
fn find_blocks(a: SparseRows<'_>) -> Vec<usize> {
    let n = a.columns;
    // By column, shifted by one: the last run that had it.
    let (mut run_of, mut run) = (vec![0_u32; n + 2], 1);
    let (mut begins, mut columns, mut longest) = (vec![false; n + 1], Vec::new(), 0);
    let mut close = |columns: &mut Vec<usize>, run_of: &[u32], run: u32| {
        for j in columns.drain(..) {
            begins[j] |= run_of[j] != run;
            begins[j + 1] |= run_of[j + 2] != run;
        }
    };
    for (_, span) in a.short_rows() {
        let row = &a.column_indices[span];
        let new = row.iter().filter(|&&j| run_of[j + 1] != run).count();
        longest = row.len().max(longest);
        if 3 * (columns.len() + new) > 4 * longest {
            close(&mut columns, &run_of, run);
            (run, longest) = (run + 1, row.len());
        } else if new == 0 {
            continue;
        }
        for &j in row {
            if std::mem::replace(&mut run_of[j + 1], run) != run {
                columns.push(j);
            }
        }
    }
    close(&mut columns, &run_of, run);
    let mut starts = vec![0];
    for j in 1..=n {
        if begins[j] || j == n || run_of[j] == 0 || j - starts[starts.len() - 1] == WIDEST {
            starts.push(j);
        }
    }
    starts
}

fn find_elements(a: SparseRows<'_>, starts: &[usize]) -> (Vec<Element>, Lists<u32>) {
    let mut block_of = Vec::with_capacity(a.columns);
    for (block, &end) in starts[1..].iter().enumerate() {
        block_of.resize(end, block as u32);
    }
    let (mut elements, mut members) = (Vec::<Element>::new(), Lists::default());
    // By block: one more than the last element that had it.
    let (mut element_of, mut list) = (vec![0; starts.len()], Vec::new());
    for (row, span) in a.short_rows().filter(|(_, span)| !span.is_empty()) {
        let (count, blocks) = (elements.len(), a.column_indices[span].iter());
        let blocks = blocks.map(|&j| block_of[j]);
        if let Some(last) = elements.last_mut()
            && (last.first + last.rows) as usize == row
            && blocks.clone().all(|k| element_of[k as usize] == count)
        {
            last.rows += 1;
            continue;
        }
        list.clear();
        list.extend(
            blocks.filter(|&k| std::mem::replace(&mut element_of[k as usize], count + 1) <= count),
        );
        members.push(&list);
        elements.push(Element {
            first: row as u32,
            rows: 1,
        });
    }
    (elements, members)
}
