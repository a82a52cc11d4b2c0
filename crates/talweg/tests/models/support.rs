//! Puts a function through every mode and every kind of derivative.

use talweg::nalgebra::{DMatrix, DVector};
use talweg::prelude::*;
use talweg::{DifferentiableResiduals, Jacobians, SparseMatrix};

pub const EXACT_MODES: [Mode; 3] = [Mode::Forward, Mode::Tape, Mode::Plan];

/// The value, the gradient and the Hessian.
pub type Expected = (f64, Vec<f64>, Vec<f64>);

#[track_caller]
pub fn assert_close(what: &str, found: &[f64], expected: &[f64], tolerance: f64) {
    let size = expected.iter().fold(0.0, |size, x| x.abs().max(size));
    assert_eq!(found.len(), expected.len());
    for (i, (a, b)) in found.iter().zip(expected).enumerate() {
        assert!(
            (a - b).abs() <= tolerance * size,
            "{what}[{i}] is {a}, not {b}"
        );
    }
}

fn assert_all(f: &mut dyn Differentiable, x: &[f64], expected: &Expected, tolerance: f64) {
    let (n, mode) = (x.len(), f.mode());
    let close = |what: &str, found: &[f64], expected: &[f64]| {
        assert_close(&format!("{mode}: {what}"), found, expected, tolerance)
    };
    let (value, slopes, curvatures) = expected;
    let mut found = vec![0.0; n];
    close("value", &[f.value(x).unwrap()], &[*value]);
    close("value", &[f.gradient(x, &mut found).unwrap()], &[*value]);
    close("gradient", &found, slopes);
    let mut dense = DMatrix::zeros(n, n);
    f.hessian(x, &mut dense).unwrap();
    close("Hessian", dense.as_slice(), curvatures);
    let mut sparse = SparseMatrix::default();
    if f.sparse_hessian(x, &mut sparse).unwrap() {
        dense.fill(0.0);
        for (i, j, entry) in sparse.triplets() {
            (dense[(i, j)], dense[(j, i)]) = (entry, entry);
        }
        close("sparse Hessian", dense.as_slice(), curvatures);
    }
    let v = DVector::from_fn(n, |i, _| 1.0 + (0.618 * i as f64).fract());
    let product = DMatrix::from_row_slice(n, n, curvatures) * &v;
    f.hessian_vector(x, v.as_slice(), &mut found).unwrap();
    close("product", &found, product.as_slice());
    let line = [
        *value,
        v.dot(&DVector::from_row_slice(slopes)),
        v.dot(&product),
    ];
    close(
        "slope",
        &<[f64; 2]>::from(f.slope(x, v.as_slice()).unwrap()),
        &line[..2],
    );
    close(
        "curvature",
        &<[f64; 3]>::from(f.curvature(x, v.as_slice()).unwrap()),
        &line,
    );
}

/// Each mode starts at the first point, and must then be right at all of them. Says whether the plan lasted.
pub fn assert_at(f: impl Objective, cases: &[(Vec<f64>, Expected)]) -> bool {
    let mut is_planned = false;
    for mode in EXACT_MODES {
        let mut f = Derivatives::with_mode(&f, &cases[0].0, mode).unwrap();
        for (x, expected) in cases {
            assert_all(&mut f, x, expected, 1e-11);
        }
        is_planned = f.mode().mode == Mode::Plan;
    }
    let (x, (_, slopes, _)) = &cases[0];
    let mut estimated = Derivatives::with_mode(&f, x, Mode::FiniteDifferences).unwrap();
    let mut found = x.clone();
    estimated.gradient(x, &mut found).unwrap();
    assert_close("estimated gradient", &found, slopes, 1e-6);
    is_planned
}

/// Likewise against a closed form in elementary functions.
pub fn assert_like(f: impl Objective, closed_form: impl Objective, points: &[Vec<f64>]) -> bool {
    let case = |x: &Vec<f64>| {
        let (slopes, curvatures) = (gradient(&closed_form, x), hessian(&closed_form, x));
        let curvatures = curvatures.unwrap().as_slice().to_vec();
        (
            x.clone(),
            (closed_form.eval(x), slopes.unwrap(), curvatures),
        )
    };
    assert_at(f, &Vec::from_iter(points.iter().map(case)))
}

/// The residuals, their dense and sparse Jacobians, and a product with a weighted sum of their Hessians.
fn parts(f: &mut dyn DifferentiableResiduals, x: &[f64]) -> [Vec<f64>; 4] {
    let (m, n) = (f.count(), x.len());
    let (mut values, mut dense) = (vec![0.0; m], DMatrix::zeros(m, n));
    f.jacobian(x, &mut values, &mut dense).unwrap();
    let (mut sparse, mut from_sparse) = (SparseMatrix::default(), dense.clone());
    if f.sparse_jacobian(x, &mut values, &mut sparse).unwrap() {
        from_sparse.fill(0.0);
        sparse
            .triplets()
            .for_each(|(i, j, entry)| from_sparse[(i, j)] = entry);
    }
    let (weights, mut product) = (Vec::from_iter((0..m).map(|i| (i as f64).cos())), x.to_vec());
    f.hessian_vector(x, &weights, x, &mut product).unwrap();
    [
        values,
        dense.as_slice().to_vec(),
        from_sparse.as_slice().to_vec(),
        product,
    ]
}

/// [`assert_like`] for residuals, whose plan must last.
pub fn assert_residuals_like(f: impl Residuals, closed_form: impl Residuals, points: &[Vec<f64>]) {
    for mode in EXACT_MODES {
        let mut f = Jacobians::with_mode(&f, &points[0], mode).unwrap();
        for x in points {
            let expected = parts(&mut Jacobians::new(&closed_form, x).unwrap(), x);
            for (found, expected) in parts(&mut f, x).iter().zip(&expected) {
                assert_close(&mode.to_string(), found, expected, 1e-11);
            }
        }
        assert_eq!(f.mode().mode, mode, "{}", f.mode());
    }
}

/// Seeded points of `n` variables, each between 0.5 and 1.5.
pub fn points(n: usize) -> Vec<Vec<f64>> {
    let mut rng = fastrand::Rng::with_seed(15);
    let mut point = || Vec::from_iter((0..n).map(|_| 0.5 + rng.f64()));
    Vec::from_iter((0..6).map(|_| point()))
}

/// The cause that a solver gives for refusing to start at `x`.
pub fn refusal(f: impl Objective, x: &[f64]) -> String {
    match minimize(f, x).run() {
        Err(Error::NonFiniteAtStart { cause, .. }) => cause.unwrap(),
        other => panic!("{other:?}"),
    }
}
