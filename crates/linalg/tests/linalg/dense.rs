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
