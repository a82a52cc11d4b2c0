//! Saddle-point systems against nalgebra's eigenvalues and plain products.

use fastrand::Rng;
use nalgebra::{DMatrix, DVector};
use talweg_linalg::SaddlePoint;

/// [A Bᵀ; B 0] with a banded A that has this added to its diagonal, and a B of full rank.
fn matrix(rng: &mut Rng, (n, m): (usize, usize), lift: f64) -> DMatrix<f64> {
    let mut k = DMatrix::from_fn(n + m, n + m, |i, j| match () {
        () if i < n && j <= i && i - j < 3 => rng.f64() - 0.5 + f64::from(i == j) * lift,
        () if i >= n && j < n && j.abs_diff(i - n) < 3 => {
            rng.f64() - 0.5 + 3.0 * f64::from(j == i - n)
        }
        () => 0.0,
    });
    k.fill_upper_triangle_with_lower_triangle();
    k
}

fn factorised(k: &DMatrix<f64>, primal: usize) -> (SaddlePoint, bool) {
    let mut system = SaddlePoint::default();
    system.diagonal.extend(k.diagonal().iter());
    for i in 0..k.nrows() {
        (0..i)
            .filter(|&j| k[(i, j)] != 0.0)
            .for_each(|j| system.lower.push(i, j, k[(i, j)]));
    }
    system.analyze().unwrap();
    system.equilibrate(&vec![1.0; primal], 1.0);
    let is_convex = system.factor(primal, 0.0).unwrap();
    (system, is_convex)
}

#[test]
fn solutions_and_inertia_are_right_at_dense_and_sparse_sizes() {
    let (mut rng, mut verdicts) = (Rng::with_seed(1), [0; 2]);
    for round in 0..120 {
        let n = rng.usize(2..if round % 3 == 0 { 120 } else { 12 });
        let m = rng.usize(..n);
        let k = matrix(&mut rng, (n, m), [0.0, 0.6, 2.0, 0.3][round % 4]);
        let (mut system, is_convex) = factorised(&k, n);
        let negatives = k
            .symmetric_eigenvalues()
            .iter()
            .filter(|&&value| value < 0.0)
            .count();
        assert_eq!(is_convex, negatives == m, "round {round}");
        verdicts[usize::from(is_convex)] += 1;
        let answer = DVector::from_fn(n + m, |_, _| rng.f64());
        let mut x = &k * &answer;
        system.solve(n, x.as_mut_slice(), 1e-14);
        assert!((x - answer).amax() < 1e-9, "round {round}");
    }
    assert!(verdicts.iter().all(|&count| count > 20));
}

#[test]
fn a_repeated_row_is_solved_if_it_agrees_and_reported_if_not() {
    let k = DMatrix::from_row_slice(
        4,
        4,
        &[
            2., 0., 1., 1., 0., 2., 1., 1., 1., 1., 0., 0., 1., 1., 0., 0.,
        ],
    );
    let (mut system, is_convex) = factorised(&k, 2);
    let mut x = [0.0, 0.0, 2.0, 2.0];
    assert!(is_convex && system.solve(2, &mut x, 1e-14)[1] < 1e-14);
    assert!((x[0] - 1.0).abs() < 1e-13 && (x[2] + x[3] + 2.0).abs() < 1e-13);
    let mut x = [0.0, 0.0, 1.0, 3.0];
    assert!(system.solve(2, &mut x, 1e-14)[1] > 0.1);
    assert!((x[0] - 1.0).abs() < 1e-3, "the least-squares point");
}
