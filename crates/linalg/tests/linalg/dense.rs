use fastrand::Rng;
use nalgebra::DMatrix;
use talweg_linalg::*;

use crate::{assert_close, random_matrix, random_vector};

const SIZES: [usize; 7] = [1, 2, 5, 8, 9, 33, 140];

#[test]
fn symmetric_update_and_product() {
    let mut rng = Rng::with_seed(2);
    for n in SIZES {
        let [u, v, x, mut out] = [(); 4].map(|()| random_vector(&mut rng, n));
        let mut h = DMatrix::identity(n, n);
        symmetric::rank_two_update(&mut h, 2.0, u.as_slice(), -3.0, v.as_slice(), 0.5);
        symmetric::multiply(out.as_mut_slice(), &h, x.as_slice());
        let (ux, vx) = (u.dot(&x), v.dot(&x));
        assert_close(
            &out,
            &(&x + (2.0 * ux - 3.0 * vx) * u + (0.5 * vx - 3.0 * ux) * v),
            1e-13,
        );
    }
}

#[test]
fn cholesky_solves_shifted_systems_from_the_lower_triangle() {
    let mut rng = Rng::with_seed(3);
    for n in SIZES {
        let root = random_matrix(&mut rng, n);
        let h = &root * root.transpose();
        let (x, d) = (
            random_vector(&mut rng, n),
            random_vector(&mut rng, n).add_scalar(2.0),
        );
        let mut lower = h.clone();
        lower.fill_upper_triangle(f64::NAN, 1);
        let mut cholesky = Cholesky::new(n);
        cholesky
            .factor_with_diagonal(&lower, 0.5, d.as_slice())
            .unwrap();
        let mut rhs = &h * &x + 0.5 * d.component_mul(&x);
        cholesky.solve(rhs.as_mut_slice());
        assert_close(&rhs, &x, 1e-11);
    }
}

#[test]
fn cholesky_refuses_bad_matrices_and_recovers() {
    for n in SIZES {
        let mut cholesky = Cholesky::new(n);
        for bad in [-2.0, f64::NAN, f64::INFINITY] {
            for column in [0, n - 1] {
                let mut h = DMatrix::identity(n, n);
                h[(n - 1, column)] = bad;
                assert_eq!(cholesky.factor(&h), Err(NotPositiveDefinite));
            }
        }
        assert_eq!(
            cholesky.factor(&DMatrix::zeros(n, n)),
            Err(NotPositiveDefinite)
        );
        cholesky
            .factor_shifted(&-DMatrix::identity(n, n), 5.0)
            .unwrap();
        let mut rhs = vec![4.0; n];
        cholesky.solve(&mut rhs);
        assert_eq!(rhs, vec![1.0; n]);
    }
}

#[test]
fn lu_solves_and_reports_singular_matrices() {
    let mut rng = Rng::with_seed(6);
    for n in SIZES {
        let (mut a, x) = (random_matrix(&mut rng, n), random_vector(&mut rng, n));
        let mut lu = Lu::new(n);
        lu.factor(&a).unwrap();
        let mut rhs = &a * &x;
        lu.solve(rhs.as_mut_slice());
        assert_close(&rhs, &x, 1e-10);
        for bad in [0.0, f64::NAN, f64::INFINITY] {
            a.column_mut(n / 2).fill(bad);
            assert_eq!(lu.factor(&a), Err(FactorError::Singular));
        }
    }
}

#[test]
fn eigenpairs_of_known_spectra_at_any_scale() {
    let mut rng = Rng::with_seed(7);
    for n in SIZES {
        let mut eigen = SymmetricEigen::new(n);
        let rotation = random_matrix(&mut rng, n).qr().q();
        // Each eigenvalue comes three times.
        let spectrum = nalgebra::DVector::from_fn(n, |k, _| (k / 3) as f64 - 1.5);
        let h = &rotation * DMatrix::from_diagonal(&spectrum) * rotation.transpose();
        for size in [1.0, 1e-200, 1e200] {
            let mut lower = size * &h;
            lower.fill_upper_triangle(f64::NAN, 1);
            eigen.decompose(&lower).unwrap();
            for k in 0..n {
                assert!((eigen.values()[k] / size - spectrum[k]).abs() < 1e-12);
                let vector = nalgebra::DVector::from_column_slice(eigen.vector(k));
                assert!((vector.norm() - 1.0).abs() < 1e-13);
                assert_close(&(&h * &vector), &(spectrum[k] * vector), 1e-11);
            }
        }
        eigen.decompose(&DMatrix::zeros(n, n)).unwrap();
        assert_eq!(eigen.values(), vec![0.0; n]);
        eigen
            .decompose(&DMatrix::from_diagonal(&-&spectrum))
            .unwrap();
        assert!(eigen.values().is_sorted(), "{:?}", eigen.values());
        assert!((eigen.values()[n - 1] - 1.5).abs() < 1e-13);
        assert_eq!(
            eigen.decompose(&(f64::NAN * h)),
            Err(FactorError::NoEigenvalues)
        );
    }
}
