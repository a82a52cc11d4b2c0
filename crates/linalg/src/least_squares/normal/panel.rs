//! Computes one supernode of the factor, from the rows of A and the supernodes before it.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt::factor::{cholesky_in_place, cholesky_in_place_scratch};
use faer::linalg::matmul::matmul;
use faer::linalg::triangular_solve::solve_lower_triangular_in_place;
use faer::{Accum, MatMut, MatRef, Par};

use super::structure::{Structure, Supernode, Update};
use crate::cholesky::check_pivot;
use crate::least_squares::SparseRows;
use crate::vector::vectorized;

/// Up to this width, plain loops are done before faer's blocked code has begun.
const NARROW: usize = 16;
/// The rows of A that are added at once.
const ROWS: usize = 3;

/// A place among a supernode's rows, and the entries that a few vectors have there.
type Entry = (usize, [f64; ROWS]);

/// What is factorised: AᵀA, with its diagonal times 1 + `shift`, plus the weights.
#[derive(Clone, Copy)]
pub struct Matrix<'a> {
    pub a: SparseRows<'a>,
    /// By column of A: one more than its place, or 0 if it is held.
    pub ranks: &'a [u32],
    /// By place.
    pub weights: &'a [f64],
    pub shift: f64,
}

/// One thread's working memory.
#[derive(Default)]
pub struct Workspace {
    /// By row of L: its place in the present supernode.
    local: Vec<u32>,
    /// The entries of a few rows of A, by their places in it; and where each place is among those.
    gathered: Vec<Entry>,
    slots: Vec<usize>,
    /// Runs of rows that are consecutive in both supernodes: the end in the source, and the start in the target.
    runs: Vec<(usize, usize)>,
    product: Vec<f64>,
    scratch: Option<MemBuffer>,
}

impl Workspace {
    /// Overwrites `panel` with the supernode `s`, and says whether its pivots are positive. `done` gives the
    /// entries of an earlier one.
    pub fn compute<'a>(
        &mut self,
        (structure, matrix): (&Structure, &Matrix<'_>),
        s: usize,
        panel: &mut [f64],
        done: &dyn Fn(usize) -> &'a [f64],
    ) -> bool {
        let node = structure.supernodes[s];
        self.local.resize(structure.places.len(), 0);
        for (&row, place) in structure.rows.get(s).iter().zip(0..) {
            self.local[row as usize] = place;
        }
        if self.slots.len() < node.height {
            self.slots.resize(node.height, 0);
            self.gathered.resize(node.height, Default::default());
        }
        panel.fill(0.0);
        for element in structure.elements.get(s) {
            let end = (element.first + element.rows) as usize;
            for row in (element.first as usize..end).step_by(ROWS) {
                match end - row {
                    1 => self.add_rows::<1>(matrix, row, node, panel),
                    2 => self.add_rows::<2>(matrix, row, node, panel),
                    _ => self.add_rows::<ROWS>(matrix, row, node, panel),
                }
            }
        }
        let diagonal = panel.iter_mut().step_by(node.height + 1);
        for (entry, weight) in diagonal.zip(&matrix.weights[node.first..]) {
            let sum = *entry * (1.0 + matrix.shift) + weight;
            *entry = if sum.is_normal() { sum } else { 1.0 };
        }
        for &update in structure.updates.get(s) {
            let source = done(update.source as usize);
            self.subtract(structure, update, source, node, panel);
        }
        let is_definite = match node.width {
            ..=NARROW => factor_narrow(node, panel),
            _ => self.factor_wide(node, panel),
        };
        (panel.iter_mut().step_by(node.height + 1)).for_each(|pivot| *pivot = pivot.recip());
        is_definite
    }

    /// Adds the products of `N` rows of A, from `first` on, that lie in the supernode.
    #[inline(never)]
    fn add_rows<const N: usize>(
        &mut self,
        matrix: &Matrix<'_>,
        first: usize,
        node: Supernode,
        panel: &mut [f64],
    ) {
        let (gathered, slots) = (&mut self.gathered[..], &mut self.slots[..]);
        let mut count = 0;
        for (k, row) in matrix.a.row_starts[first..=first + N]
            .windows(2)
            .enumerate()
        {
            for (j, value) in matrix.a.entries(row[0]..row[1]) {
                let rank = matrix.ranks[j] as usize;
                if rank <= node.first {
                    continue;
                }
                let i = self.local[rank - 1] as usize;
                if k == 0 || !(slots[i] < count && gathered[slots[i]].0 == i) {
                    (slots[i], gathered[count]) = (count, (i, [0.0; ROWS]));
                    count += 1;
                }
                gathered[slots[i]].1[k] = value;
            }
        }
        let gathered = &gathered[..count];
        let mut own = gathered.iter().filter(|entry| entry.0 < node.width);
        while let Some(a) = own.next() {
            match (own.next(), own.next()) {
                (Some(b), Some(c)) => add_products::<N, 3>(panel, node, 1.0, [a, b, c], gathered),
                (Some(b), None) => add_products::<N, 2>(panel, node, 1.0, [a, b], gathered),
                _ => add_products::<N, 1>(panel, node, 1.0, [a], gathered),
            }
        }
    }

    /// Subtracts B·Cᵀ, where B is the source from the update's first row down, and C the update's rows.
    #[inline(never)]
    fn subtract(
        &mut self,
        structure: &Structure,
        update: Update,
        entries: &[f64],
        node: Supernode,
        panel: &mut [f64],
    ) {
        let source = structure.supernodes[update.source as usize];
        let rows = &structure.rows.get(update.source as usize)[update.first as usize..];
        let (m, k) = (rows.len(), update.rows as usize);
        if source.width <= ROWS {
            let columns = entries.chunks_exact(source.height);
            let mut columns = columns.map(|column| &column[update.first as usize..]);
            return match [(); ROWS].map(|()| columns.next()) {
                [Some(a), Some(b), Some(c)] => self.subtract_thin([a, b, c], rows, k, node, panel),
                [Some(a), Some(b), None] => self.subtract_thin([a, b], rows, k, node, panel),
                [a, ..] => self.subtract_thin([a.unwrap_or(&[])], rows, k, node, panel),
            };
        }
        let b = MatRef::from_column_major_slice(entries, source.height, source.width);
        let b = b.subrows(update.first as usize, m);
        let c = b.subrows(0, k).transpose();
        self.runs.clear();
        let mut next = usize::MAX;
        for (i, &row) in rows.iter().enumerate() {
            let place = self.local[row as usize] as usize;
            match self.runs.last_mut() {
                Some(last) if place == next => last.0 = i + 1,
                _ => self.runs.push((i + 1, place)),
            }
            next = place + 1;
        }
        if let [(_, top)] = self.runs[..] {
            let target = MatMut::from_column_major_slice_mut(panel, node.height, node.width);
            return matmul(
                target.submatrix_mut(top, top, m, k),
                Accum::Add,
                b,
                c,
                -1.0,
                Par::Seq,
            );
        }
        if self.product.len() < m * k {
            self.product.resize(m * k, 0.0);
        }
        let product = &mut self.product[..m * k];
        let out = MatMut::from_column_major_slice_mut(product, m, k);
        matmul(out, Accum::Replace, b, c, 1.0, Par::Seq);
        let (mut runs, mut top) = (&self.runs[..], 0);
        for (j, (product, &row)) in product.chunks_exact(m).zip(rows).enumerate() {
            if runs[0].0 == j {
                (runs, top) = (&runs[1..], j);
            }
            let column = &mut panel[(row as usize - node.first) * node.height..];
            let mut start = top;
            for &(end, place) in runs {
                let entries = column[place..].iter_mut().zip(&product[start..end]);
                entries.for_each(|(entry, product)| *entry -= product);
                start = end;
            }
        }
    }

    /// The same for a source of few `columns`, whose first `count` rows are the update's. Nothing is worth
    /// storing on the way.
    #[inline(never)]
    fn subtract_thin<const N: usize>(
        &mut self,
        columns: [&[f64]; N],
        rows: &[u32],
        count: usize,
        node: Supernode,
        panel: &mut [f64],
    ) {
        let gathered = &mut self.gathered[..rows.len()];
        for (i, (entry, &row)) in gathered.iter_mut().zip(rows).enumerate() {
            entry.0 = self.local[row as usize] as usize;
            (0..N).for_each(|k| entry.1[k] = columns[k][i]);
        }
        let (triples, rest) = gathered[..count].as_chunks::<3>();
        for (k, own) in triples.iter().enumerate() {
            add_products::<N, 3>(panel, node, -1.0, own.each_ref(), &gathered[3 * k..]);
        }
        for own in rest {
            add_products::<N, 1>(panel, node, -1.0, [own], &gathered[count - rest.len()..]);
        }
    }

    fn factor_wide(&mut self, node: Supernode, panel: &mut [f64]) -> bool {
        let needs = cholesky_in_place_scratch::<f64>(node.width, Par::Seq, Default::default());
        let scratch = match &mut self.scratch {
            Some(scratch) if scratch.len() >= needs.size_bytes() => scratch,
            scratch => scratch.insert(MemBuffer::new(needs)),
        };
        let whole = MatMut::from_column_major_slice_mut(panel, node.height, node.width);
        let (mut top, rest) = whole.split_at_row_mut(node.width);
        let (stack, plain) = (MemStack::new(scratch), Default::default());
        if cholesky_in_place(top.as_mut(), plain, Par::Seq, stack, Default::default()).is_err() {
            return false;
        }
        solve_lower_triangular_in_place(top.as_ref(), rest.transpose_mut(), Par::Seq);
        // Any entry that is not finite reaches a diagonal.
        (panel.iter().step_by(node.height + 1)).all(|&pivot| check_pivot(pivot).is_ok())
    }
}

/// Adds `sign` times the sum of `N` outer products, in the `C` `columns` and these `rows`.
#[inline(always)]
fn add_products<const N: usize, const C: usize>(
    panel: &mut [f64],
    node: Supernode,
    sign: f64,
    columns: [&Entry; C],
    rows: &[Entry],
) {
    let mut own = [(0, [0.0; N]); C];
    for (own, (j, values)) in own.iter_mut().zip(columns) {
        own.0 = j * node.height;
        (0..N).for_each(|k| own.1[k] = sign * values[k]);
    }
    for &(i, values) in rows {
        for (start, own) in own {
            panel[start + i] += (1..N).fold(own[0] * values[0], |sum, k| sum + own[k] * values[k]);
        }
    }
}

fn factor_narrow(node: Supernode, panel: &mut [f64]) -> bool {
    vectorized(
        node.height,
        #[inline(always)]
        |height| {
            for j in 0..node.width {
                let (done, rest) = panel.split_at_mut(j * height);
                let column = &mut rest[j..height];
                for earlier in done.chunks_exact(height).map(|earlier| &earlier[j..]) {
                    let factor = earlier[0];
                    (column.iter_mut().zip(earlier)).for_each(|(entry, l)| *entry -= factor * l);
                }
                if check_pivot(column[0]).is_err() {
                    return false;
                }
                let per_root = column[0].sqrt().recip();
                column.iter_mut().for_each(|entry| *entry *= per_root);
            }
            true
        },
    )
}
