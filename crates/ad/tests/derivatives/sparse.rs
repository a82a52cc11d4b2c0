//! Second derivatives of large functions that branch, and so come from the trace.

use nalgebra::DMatrix;
use talweg_ad::{Derivatives, Differentiable, SparseMatrix, hessian};

use crate::support::{assert_close, functions};
use Large::*;

functions!(Large, |x: &[S]| {
    OneSidedSprings => x.windows(2).filter(|p| p[1] > p[0]).map(|p| (p[1] - p[0]).powi(2)).sum(),
    Arrow => x[1..].iter().filter(|&&v| v < 10.0).map(|v| x[0].exp() * v * v).sum(),
    SquaredSum => x.iter().filter(|&&v| v < 10.0).sum::<S>().powi(2),
    OverlappingSums => (0..40).map(|k| x[k..].iter().filter(|&&v| v < 10.0).sum::<S>().powi(2)).sum(),
    Recurrence => (0..1_000_000).fold(x[0], |y, _| if y < 10.0 { y * x[1] } else { y }),
});

fn sparse_hessian(function: Large, x: &[f64]) -> Option<SparseMatrix> {
    let mut hessian = SparseMatrix::default();
    let mut derivatives = Derivatives::new(function, x).unwrap();
    derivatives
        .sparse_hessian(x, &mut hessian)
        .unwrap()
        .then_some(hessian)
}

#[test]
fn the_pattern_follows_the_branches() {
    let n = 50_000;
    let rising: Vec<f64> = (0..n).map(f64::from).collect();
    let sawtooth: Vec<f64> = (0..n).map(|i| f64::from(i % 2)).collect();
    let mut springs = Derivatives::new(OneSidedSprings, &rising).unwrap();
    let mut hessian = SparseMatrix::default();

    assert!(springs.sparse_hessian(&sawtooth, &mut hessian).unwrap());
    assert_eq!(hessian.values(), [2.0, -2.0, 2.0].repeat(25_000));

    assert!(springs.sparse_hessian(&rising, &mut hessian).unwrap());
    assert_eq!(hessian.values().len(), 99_999);
    let inner = hessian
        .triplets()
        .filter(|&(row, ..)| row > 0 && row < 49_999);
    assert!(
        inner
            .into_iter()
            .all(|(row, column, value)| value == [4.0, -2.0][row - column])
    );
}

#[test]
fn a_shared_variable_gives_an_arrow() {
    let mut x = vec![3.0; 20_000];
    x[0] = 0.0;
    let hessian = sparse_hessian(Arrow, &x).unwrap();
    assert_eq!(hessian.values()[0], 9.0 * 19_999.0);
    assert_eq!(hessian.values()[1..], [6.0, 2.0].repeat(19_999));
}

#[test]
fn a_dense_hessian_is_refused_but_its_products_are_not() {
    let x = vec![1.0; 100_000];
    assert_eq!(sparse_hessian(SquaredSum, &x), None);
    let mut product = vec![0.0; x.len()];
    let mut derivatives = Derivatives::new(SquaredSum, &x).unwrap();
    derivatives.hessian_vector(&x, &x, &mut product).unwrap();
    assert!(product.iter().all(|&entry| entry == 2e5));
}

#[test]
fn sweeps_take_over_when_edge_pushing_is_slow() {
    let expected = DMatrix::from_fn(60, 60, |i, j| 2.0 * (i.min(j) + 1).min(40) as f64);
    assert_eq!(hessian(OverlappingSums, &[1.0; 60]).unwrap(), expected);
}

#[test]
fn a_deep_recurrence_needs_no_stack() {
    let hessian = sparse_hessian(Recurrence, &[1.0, 1.0]).unwrap();
    assert_close(
        hessian.values(),
        &[0.0, 1e6, 1e6 * 999_999.0],
        1e-15,
        "x·yᵏ",
    );
}

#[test]
fn triplets_are_sorted_summed_and_checked() {
    let matrix =
        SparseMatrix::from_triplets(4, 3, [(2, 2, 1.0), (2, 0, 2.0), (0, 1, 0.0), (2, 2, 4.0)])
            .unwrap();
    assert_eq!(matrix.shape(), (4, 3));
    assert_eq!(matrix.row_starts(), [0, 1, 1, 3, 3]);
    assert!(
        matrix
            .triplets()
            .eq([(0, 1, 0.0), (2, 0, 2.0), (2, 2, 5.0)])
    );
    let outside = SparseMatrix::from_triplets(2, 2, [(0, 2, 1.0)]).unwrap_err();
    assert!(outside.to_string().contains("(0, 2)"), "{outside}");
    assert!(SparseMatrix::from_triplets(usize::MAX, 1, []).is_err());
}
