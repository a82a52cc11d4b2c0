use fastrand::Rng;
use talweg_linalg::vector::*;

use crate::random_vector;

#[test]
fn kernels_agree_with_plain_arithmetic_at_every_length() {
    let mut rng = Rng::with_seed(1);
    for n in 1..70 {
        let (u, v) = (random_vector(&mut rng, n), random_vector(&mut rng, n));
        let (a, b) = (u.as_slice(), v.as_slice());
        assert!((dot(a, b) - u.dot(&v)).abs() < 1e-14);
        assert!((norm2(a) - u.norm()).abs() < 1e-14);
        assert_eq!(norm_max(a), u.amax());
        let mut out = vec![0.0; n];
        add_scaled(&mut out, a, 0.3, b);
        assert_eq!(out, (&u + 0.3 * &v).as_slice());
        difference(&mut out, a, b);
        assert_eq!(out, (&u - &v).as_slice());
        scaled(&mut out, 0.7, a);
        axpy(&mut out, 0.2, b);
        scale(&mut out, 3.0);
        blend(&mut out, 0.1, a, 0.5);
        assert_eq!(
            out,
            (0.1 * &u + 0.5 * (3.0 * (0.7 * &u + 0.2 * &v))).as_slice()
        );
    }
}

#[test]
fn norms_survive_extreme_and_missing_values() {
    for size in [1e-300, 1e-160, 1e160, 1e300] {
        assert!((norm2(&[3.0 * size, -4.0 * size]) / size - 5.0).abs() < 1e-14);
    }
    assert_eq!(norm2(&[0.0; 3]), 0.0);
    assert_eq!(norm2(&[1.0, f64::NEG_INFINITY]), f64::INFINITY);
    for n in [3, 37] {
        for at in 0..n {
            let mut x = vec![f64::INFINITY; n];
            x[at] = -f64::NAN;
            assert!(norm_max(&x).is_nan() && norm2(&x).is_nan());
        }
    }
}
