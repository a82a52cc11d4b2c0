//! The gradients of constraints with kinks, in the user's own variables.

use std::collections::BTreeMap;

use talweg_linalg::Triplets;

type Row = BTreeMap<usize, f64>;

/// Eliminates the variable of each kink from the gradients of a working set. The user has the first
/// `variables` and the first `rows`; each later row is a branch of the last kink that it names.
///
/// One tight branch gives its kink's value. Each other is a tie, and so one more constraint. Kinks that
/// no constraint depends on are the residuals', and restrict nothing.
pub(super) fn without_kinks(gradients: &Triplets, variables: usize, rows: usize) -> Triplets {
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
    let (mut waiting, mut normals) = (Vec::from_iter(all.into_values()), Triplets::default());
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
        row.iter()
            .for_each(|(&j, &entry)| normals.push(next, j, entry));
        next += 1;
    }
    normals
}

fn add(row: &mut Row, amount: f64, other: &Row) {
    (other.iter()).for_each(|(&j, entry)| *row.entry(j).or_default() += amount * entry);
}
