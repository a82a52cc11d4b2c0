use fastrand::Rng;
use nalgebra::DMatrix;
use talweg_linalg::*;

use crate::{assert_close, random_vector};

fn compress(a: &DMatrix<f64>) -> (Vec<usize>, Vec<usize>, Vec<f64>) {
    let (mut starts, mut columns, mut values) = (vec![0], Vec::new(), Vec::new());
    for row in a.row_iter() {
        for (j, &value) in row.iter().enumerate().filter(|entry| *entry.1 != 0.0) {
            columns.push(j);
            values.push(value);
        }
        starts.push(columns.len());
    }
    (starts, columns, values)
}

/// Diagonally dominant matrices: diagonal, banded with holes, arrows both ways, and scattered.
fn matrices(rng: &mut Rng) -> Vec<DMatrix<f64>> {
    type Shape = fn(usize, usize, usize, f64) -> bool;
    let shapes: [Shape; 7] = [
        |_, _, _, _| false,
        |i, j, _, _| i.abs_diff(j) == 1,
        |i, j, _, chance| i.abs_diff(j) < 14 && chance < 0.7,
        |i, j, n, _| i.max(j) == n - 1,
        |i, j, _, _| i.min(j) == 0,
        |_, _, n, chance| chance < 1.5 / n as f64,
        |_, _, _, chance| chance < 0.2,
    ];
    let mut all = Vec::new();
    for n in [1, 2, 9, 250] {
        for shape in shapes {
            all.push(DMatrix::from_fn(n, n, |i, j| {
                match shape(i, j, n, rng.f64()) {
                    _ if i == j => n as f64,
                    true => rng.f64() - 0.5,
                    false => 0.0,
                }
            }));
        }
    }
    all
}

#[test]
fn one_cholesky_follows_changing_patterns_and_failures() {
    let mut rng = Rng::with_seed(8);
    let mut cholesky = SparseCholesky::new();
    for mut a in matrices(&mut rng) {
        let n = a.nrows();
        a.fill_upper_triangle_with_lower_triangle();
        let (starts, columns, values) = compress(&a.lower_triangle());
        assert!(cholesky.analyze(&starts, &columns).unwrap().entries >= values.len());
        for mu in [-2.0 * n as f64, f64::NAN, f64::INFINITY] {
            let outcome = cholesky.factor(&starts, &columns, &values, mu, &[]);
            assert_eq!(outcome, Err(FactorError::NotPositiveDefinite));
        }
        let (x, d) = (random_vector(&mut rng, n), random_vector(&mut rng, n));
        cholesky
            .factor(&starts, &columns, &values, 0.5, d.as_slice())
            .unwrap();
        let mut rhs = x.clone();
        symmetric::multiply_sparse(rhs.as_mut_slice(), &starts, &columns, &values, x.as_slice());
        assert_close(&rhs, &(&a * &x), 1e-14);
        rhs += 0.5 * d.component_mul(&x);
        cholesky.solve(rhs.as_mut_slice());
        assert_close(&rhs, &x, 1e-13);
    }
}

#[test]
fn an_arrow_is_reordered_so_that_it_does_not_fill() {
    let n = 300;
    let arrow = DMatrix::from_fn(n, n, |i, j| f64::from(i == j || j == 0));
    let (starts, columns, _) = compress(&arrow);
    assert!(
        SparseCholesky::new()
            .analyze(&starts, &columns)
            .unwrap()
            .entries
            <= 2 * n
    );
}

#[test]
fn lu_pivots_and_reports_singular_matrices() {
    let mut rng = Rng::with_seed(9);
    let mut lu = SparseLu::new();
    for mut a in matrices(&mut rng) {
        let n = a.nrows();
        a.swap_rows(0, n - 1);
        let (starts, columns, values) = compress(&a);
        for bad in [0.0, f64::NAN] {
            let mut spoiled = values.clone();
            spoiled[starts[n / 2]..starts[n / 2 + 1]].fill(bad);
            assert_eq!(
                lu.factor(&starts, &columns, &spoiled),
                Err(FactorError::Singular)
            );
        }
        lu.factor(&starts, &columns, &values).unwrap();
        let x = random_vector(&mut rng, n);
        let mut rhs = &a * &x;
        lu.solve(rhs.as_mut_slice());
        assert_close(&rhs, &x, 1e-13);

        a.column_mut(n / 2).fill(0.0);
        let (starts, columns, values) = compress(&a);
        assert_eq!(
            lu.factor(&starts, &columns, &values),
            Err(FactorError::Singular)
        );
    }
}

#[test]
fn lu_survives_patterns_that_are_singular_by_structure() {
    let mut rng = Rng::with_seed(10);
    for case in 0..400 {
        // The last few are large enough for supernodes.
        let sizes = if case < 380 { 2..80 } else { 250..300 };
        let (n, density) = (rng.usize(sizes), [0.02, 0.1, 0.6][case % 3]);
        let mut a = DMatrix::from_fn(n, n, |i, j| {
            f64::from(i == j || rng.f64() < density) * (0.5 + rng.f64())
        });
        // Two rows with their one entry in the same column.
        let (first, column) = (rng.usize(..n - 1), rng.usize(..n));
        a.rows_mut(first, 2).fill(0.0);
        (a[(first, column)], a[(first + 1, column)]) = (1.0, 1.0);
        let (starts, columns, values) = compress(&a);
        let mut lu = SparseLu::new();
        let mut rhs = vec![0.0; n];
        rhs[first] = 1.0;
        // Rounding may leave a tiny pivot in place of a zero.
        if lu.factor(&starts, &columns, &values).is_ok() {
            lu.solve(&mut rhs);
            assert!(rhs.iter().any(|x| x.abs() > 1e8), "case {case}");
        }
    }
}
