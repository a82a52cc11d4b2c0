//! Householder's QR on the rows of a front, which skips the zeros that each begins with.

use crate::vector::{axpy, norm2};

#[derive(Clone)]
pub(super) struct Row {
    /// The entries before this one count as zero, whatever they hold.
    pub lead: usize,
    pub values: Vec<f64>,
}

/// Rows with the same Gram matrix and distinct leads, in order. Each of the first `judged` columns
/// gets no row if what remains of it is within `tolerance` of zero.
pub(super) fn triangularise(mut rows: Vec<Row>, judged: usize, tolerance: f64) -> Vec<Row> {
    let size = rows.first().map_or(0, |row| row.values.len());
    rows.sort_by_key(|row| row.lead);
    let mut waiting = rows.into_iter().peekable();
    let (mut active, mut done): (Vec<Vec<f64>>, _) = (Vec::new(), Vec::new());
    let (mut v, mut sum) = (Vec::new(), vec![0.0; size]);
    for j in 0..size {
        while let Some(row) = waiting.next_if(|row| row.lead == j) {
            active.push(row.values);
        }
        v.clear();
        v.extend(active.iter().map(|row| row[j]));
        let norm = norm2(&v);
        // The reciprocal of a smaller norm would overflow.
        let least = if j < judged { tolerance } else { 0.0 };
        if norm <= least.max(f64::MIN_POSITIVE) {
            continue;
        }
        let last = v.len() - 1;
        if last > 0 {
            // I − vvᵀ/|v_last| takes the column to a multiple of the last unit vector.
            v.iter_mut().for_each(|v| *v /= norm);
            let sign = v[last].signum();
            v[last] += sign;
            let (sum, weight) = (&mut sum[j + 1..], v[last].abs().recip());
            sum.fill(0.0);
            for (row, &v) in active.iter().zip(&v).filter(|(_, v)| **v != 0.0) {
                axpy(sum, v, &row[j + 1..]);
            }
            for (row, &v) in active.iter_mut().zip(&v).filter(|(_, v)| **v != 0.0) {
                axpy(&mut row[j + 1..], -weight * v, sum);
            }
            active[last][j] = -sign * norm;
        }
        done.extend(active.pop().map(|values| Row { lead: j, values }));
    }
    done
}
