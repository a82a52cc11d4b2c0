//! The gradients of the active constraints, freed of kinks and of repetition.

use std::collections::BTreeMap;

use talweg_linalg::Triplets;

use crate::problem::{ResidualState, Standing};

type Row = BTreeMap<usize, f64>;
type Entries = Vec<(usize, f64)>;

/// An entry has cancelled if less than this share of its terms is left: for exact gradients, which are
/// taken where the constraints hold to 1e-9, and for differences.
const CANCELLED: (f64, f64) = (1e-9, 1e-6);

/// The gradients that restrict the `n` parameters of a fit.
pub(super) fn normals(standing: &Standing, state: &ResidualState, n: usize) -> Triplets {
    let rows = without_kinks(&standing.normals, n, standing.values.len());
    let entries = |k: usize| {
        rows[k]
            .iter()
            .map(|(&j, &entry)| (j, entry))
            .filter(|entry| !state.fixes(entry.0))
    };
    // The covariance copes with exact repetition, but would take the errors of differences for new planes.
    let kept = match standing.are_normals_estimated {
        true => independent(&mut (0..rows.len()).map(|k| entries(k).collect()), n, true),
        false => (0..rows.len()).collect(),
    };
    let mut normals = Triplets::default();
    for k in kept {
        entries(k).for_each(|(j, entry)| normals.push(k, j, entry));
    }
    normals
}

/// The places of the `rows`, of `n` columns, that do not depend on earlier ones. Gaussian elimination judges
/// each entry against its own terms, so the units of the rows and the columns do not matter.
pub(crate) fn independent(
    rows: &mut dyn Iterator<Item = Entries>,
    n: usize,
    are_estimated: bool,
) -> Vec<usize> {
    let least = if are_estimated {
        CANCELLED.1
    } else {
        CANCELLED.0
    };
    // Each is a row's place, its pivot's column, and its entries over the pivot.
    let mut pivots: Vec<(usize, usize, Entries)> = Vec::new();
    for (k, row) in rows.enumerate() {
        let (mut left, mut terms) = (vec![0.0; n], vec![0.0; n]);
        row.iter().for_each(|&(j, entry)| left[j] += entry);
        for (_, column, other) in &pivots {
            let amount = std::mem::take(&mut left[*column]);
            if amount.abs() > least * terms[*column] {
                for &(j, entry) in other {
                    left[j] -= amount * entry;
                    terms[j] += (amount * entry).abs();
                }
            }
        }
        let remaining = || (0..n).filter(|&j| left[j].abs() > least * terms[j]);
        if let Some(column) = remaining().max_by(|&a, &b| left[a].abs().total_cmp(&left[b].abs())) {
            let others = remaining().filter(|&j| j != column);
            pivots.push((
                k,
                column,
                others.map(|j| (j, left[j] / left[column])).collect(),
            ));
        }
    }
    pivots.into_iter().map(|(k, ..)| k).collect()
}

/// Eliminates the variable of each kink from the gradients of a working set. The user has the first
/// `variables` and the first `rows`; each later row is a branch of the last kink that it names.
///
/// One tight branch gives its kink's value. Each other is a tie, and so one more constraint. Kinks that
/// no constraint depends on are the residuals', and restrict nothing.
fn without_kinks(gradients: &Triplets, variables: usize, rows: usize) -> Vec<Row> {
    let mut all = BTreeMap::<usize, Row>::new();
    for (i, j, entry) in gradients.iter().filter(|entry| entry.2 != 0.0) {
        *all.entry(i).or_default().entry(j).or_default() += entry;
    }
    let mut branches = BTreeMap::<usize, Vec<Row>>::new();
    for mut branch in all.split_off(&rows).into_values() {
        if let Some((kink, slope)) = branch.pop_last() {
            // What the kink's variable changes by along this branch.
            branch.values_mut().for_each(|entry| *entry /= -slope);
            branches.entry(kink).or_default().push(branch);
        }
    }
    let mut waiting = Vec::from_iter(all.into_values());
    let mut next = 0;
    while let Some(row) = waiting.get_mut(next) {
        let mut row = std::mem::take(row);
        while let Some(last) = row.last_entry().filter(|last| *last.key() >= variables) {
            let (kink, slope) = last.remove_entry();
            let Some(tight) = branches.get_mut(&kink) else {
                // The kink's variable is slack, and takes up any change.
                row.clear();
                break;
            };
            for mut tie in tight.split_off(1) {
                add(&mut tie, -1.0, &tight[0]);
                waiting.push(tie);
            }
            add(&mut row, slope, &tight[0]);
        }
        waiting[next] = row;
        next += 1;
    }
    waiting
}

fn add(row: &mut Row, amount: f64, other: &Row) {
    (other.iter()).for_each(|(&j, entry)| *row.entry(j).or_default() += amount * entry);
}
