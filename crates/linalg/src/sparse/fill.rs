//! A bound on the fill of a sparse LU factorisation that holds for any pivots.
//!
//! faer factorises B = Aᵀ, exchanging its rows. Then U lies within the Cholesky factor of BᵀB, and L
//! has no more entries than the Householder vectors of B (George and Ng, 1987).

use faer::dyn_stack::{MemStack, StackReq};
use faer::sparse::linalg::lu::{LuSymbolicParams, SymbolicLu, factorize_symbolic_lu};
use faer::sparse::linalg::{SupernodalThreshold, colamd, qr};

use super::{FactorCost, Pattern, scratch};
use crate::FactorError;

/// Dense blocks pay for themselves above this many multiplications for each entry, as in faer.
const SUPERNODAL_RATIO: f64 = 40.0;

/// The copies of the matrix and the index vectors that a factorisation holds, in entries for each
/// entry of the matrix and for each row.
const WORK_PER_ENTRY: f64 = 3.0;
const WORK_PER_ROW: f64 = 16.0;

/// The factors' vectors grow by doubling.
const GROWTH: f64 = 2.0;

/// What the pattern says of its factors, in column approximate minimum degree order.
pub(super) struct Fill {
    pub cost: FactorCost,
    /// The rows of A, in a postorder of the elimination tree.
    pub postorder: Vec<usize>,
    /// The analysis, unless it is by supernodes, whose memory is not taken until it is wanted.
    simplicial: Option<SymbolicLu<usize>>,
}

impl Fill {
    pub fn new(pattern: &Pattern) -> Result<Self, FactorError> {
        let symbolic = symbolic(pattern, SupernodalThreshold::FORCE_SIMPLICIAL)?;
        let (n, b, order) = (pattern.order(), pattern.transposed(), symbolic.col_perm());
        let a = b.to_row_major().map_err(|_| FactorError::TooLarge)?;
        let mut scratch = scratch(StackReq::any_of(&[
            qr::col_etree_scratch::<usize>(n, n),
            qr::postorder_scratch::<usize>(n),
            qr::column_counts_aat_scratch::<usize>(n, n),
            qr::supernodal::factorize_supernodal_symbolic_qr_scratch::<usize>(n, n),
        ]))?;
        let stack = MemStack::new(&mut scratch);
        let [mut parents, mut postorder, mut upper, mut first_columns] =
            [(); 4].map(|()| vec![0; n]);
        let tree = qr::col_etree(b, Some(order), &mut parents, stack);
        qr::postorder(&mut postorder, tree, stack);
        qr::column_counts_ata(
            &mut upper,
            &mut first_columns,
            a.as_ref().transpose(),
            Some(order),
            tree,
            &postorder,
            stack,
        );

        let lower = lower_counts(&first_columns, tree.into_inner());

        let counts = || {
            lower
                .iter()
                .zip(&upper)
                .map(|(&l, &u)| (l as f64, u as f64))
        };
        let entries: f64 = counts().map(|(l, u)| l + u).sum();
        let products: f64 = counts().map(|(l, u)| l * u).sum();
        let is_supernodal = products > SUPERNODAL_RATIO * entries;
        let factors = if is_supernodal {
            // QR and LU have the same supernodes, and only QR shows them.
            let qr = qr::supernodal::factorize_supernodal_symbolic_qr(
                b,
                Some(order),
                first_columns,
                tree,
                &upper,
                stack,
                Default::default(),
            )
            .map_err(|_| FactorError::TooLarge)?;
            let ends = qr
                .R_adjoint()
                .supernode_begin()
                .iter()
                .zip(qr.R_adjoint().supernode_end());
            ends.map(|(&begin, &end)| supernode_room(end - begin, lower[end - 1], upper[end - 1]))
                .sum()
        } else {
            GROWTH * entries
        };
        let room = factors
            + WORK_PER_ENTRY * pattern.column_indices.len() as f64
            + WORK_PER_ROW * n as f64;
        Ok(Self {
            cost: FactorCost {
                entries: room as usize,
                flops: 2.0 * products,
            },
            postorder: postorder.iter().map(|&j| order.arrays().0[j]).collect(),
            simplicial: (!is_supernodal).then_some(symbolic),
        })
    }

    /// The symbolic factorisation of the same pattern.
    pub fn symbolic(&mut self, pattern: &Pattern) -> Result<SymbolicLu<usize>, FactorError> {
        self.simplicial.take().map_or_else(
            || symbolic(pattern, SupernodalThreshold::FORCE_SUPERNODAL),
            Ok,
        )
    }
}

/// The entries in each column of L. A row of B joins L at its first column, and moves up the tree
/// until it is a pivot. An index that is out of range stands for none.
fn lower_counts(first_columns: &[usize], parents: &[isize]) -> Vec<usize> {
    let n = parents.len();
    let mut counts = vec![0_usize; n];
    for &j in first_columns.iter().filter(|&&j| j < n) {
        counts[j] += 1;
    }
    for j in (0..n).filter(|&j| parents[j] >= 0) {
        counts[parents[j] as usize] += counts[j].saturating_sub(1);
    }
    counts
}

/// The memory of a supernode whose last column has these counts, in entries of 16 bytes.
fn supernode_room(width: usize, lower: usize, upper: usize) -> f64 {
    let [width, lower, upper] = [width, lower, upper].map(|count| count as f64);
    let (values, indices) = (
        width * (width + lower + upper),
        2.0 * (width + lower + upper),
    );
    // faer keeps each supernode's update matrix to the end, at 9 bytes an element.
    (GROWTH * 8.0 * (values + indices) + 9.0 * lower * upper) / 16.0
}

fn symbolic(
    pattern: &Pattern,
    form: SupernodalThreshold,
) -> Result<SymbolicLu<usize>, FactorError> {
    // Rows of A with more than 10√n entries come last, and such columns do not affect the order.
    // This keeps the ordering's time linear. faer takes the limit as a share of n.
    let dense = (10.0 / (pattern.order() as f64).sqrt()).min(0.5);
    let parameters = LuSymbolicParams {
        colamd_params: colamd::Control {
            dense_row: dense,
            dense_col: dense,
            ..Default::default()
        },
        supernodal_flop_ratio_threshold: form,
        ..Default::default()
    };
    factorize_symbolic_lu(pattern.transposed(), parameters).map_err(|_| FactorError::TooLarge)
}
