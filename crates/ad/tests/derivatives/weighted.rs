//! The Hessian of a weighted sum of outputs, against closed forms.

use nalgebra::DMatrix;
use talweg_ad::{
    Derivatives, Differentiable, DifferentiableResiduals, Jacobians, Mode, Objective, Residuals,
    Scalar, SparseMatrix,
};

use crate::support::{EXACT_MODES, Spy, assert_close, symmetric};

/// rᵢ = exp(aᵢ·x), with ∇²rᵢ = rᵢaᵢaᵢᵀ.
struct Table {
    rows: usize,
    spy: Spy,
}

fn coefficient(i: usize, j: usize) -> f64 {
    ((i * (j + 2)) as f64 + 0.3).sin() / 4.0
}

impl Residuals for Table {
    fn count(&self) -> usize {
        self.rows
    }

    fn residuals<S: Scalar>(&self, x: &[S], out: &mut [S]) {
        self.spy.note::<S>();
        for (i, out) in out.iter_mut().enumerate() {
            let terms = x.iter().enumerate().map(|(j, x)| coefficient(i, j) * x);
            *out = terms.sum::<S>().exp();
        }
    }
}

fn table(rows: usize) -> Table {
    let spy = Spy::default();
    Table { rows, spy }
}

fn sample(length: usize) -> Vec<f64> {
    (0..length).map(|i| (i as f64 + 1.0).cos()).collect()
}

/// Checks the dense form and a product, and says whether there is a sparse form, which it checks too.
fn assert_hessian(table: &Table, f: &mut dyn DifferentiableResiduals, weights: &[f64]) -> bool {
    let (n, mode) = (f.dimension().unwrap(), f.mode().mode);
    let (x, mut expected) = (sample(n), DMatrix::zeros(n, n));
    for (i, weight) in weights.iter().enumerate() {
        let a = DMatrix::from_fn(n, 1, |j, _| coefficient(i, j));
        let r = a.iter().zip(&x).map(|(a, x)| a * x).sum::<f64>().exp();
        expected += weight * r * &a * a.transpose();
    }
    let what = (mode, table.rows, n);
    let (mut dense, mut sparse) = (DMatrix::zeros(n, n), SparseMatrix::default());
    let mut product = vec![f64::NAN; n];
    f.hessian_vector(&x, weights, &x, &mut product).unwrap();
    let expected_product = &expected * DMatrix::from_column_slice(n, 1, &x);
    assert_close(&product, expected_product.as_slice(), 1e-11, what);

    let f = f.inspect().unwrap();
    f.weighted_hessian(&x, weights, &mut dense).unwrap();
    assert_close(dense.as_slice(), expected.as_slice(), 1e-11, what);
    let is_sparse = f.sparse_weighted_hessian(&x, weights, &mut sparse).unwrap();
    if is_sparse {
        assert_close(
            symmetric(&sparse).as_slice(),
            expected.as_slice(),
            1e-11,
            what,
        );
    }
    is_sparse
}

#[test]
fn residuals_have_a_weighted_hessian_in_every_mode() {
    // With 70 variables the plan takes each sum apart, as a stage.
    for (rows, n) in [(1, 2), (5, 3), (1, 6), (300, 5), (40, 70)] {
        for mode in EXACT_MODES {
            let table = table(rows);
            let mut f = Jacobians::with_mode(&table, &vec![0.0; n], mode).unwrap();
            assert!(assert_hessian(&table, &mut f, &sample(rows)));
            assert!(assert_hessian(&table, &mut f, &vec![2.0; rows]));
            assert_eq!(f.mode().mode, mode);
            if mode == Mode::Plan {
                assert_eq!(table.spy.traces(), 1, "the plan serves every call");
            }
        }
    }
}

#[test]
fn a_long_table_is_not_traced() {
    let table = table(20_000);
    let mut f = Jacobians::new(&table, &[0.0; 8]).unwrap();
    assert!(!assert_hessian(&table, &mut f, &sample(table.rows)));
    assert_eq!(table.spy.traces(), 0);
}

#[test]
fn an_objective_is_one_output() {
    struct Cubic;

    impl Objective for Cubic {
        fn eval<S: Scalar>(&self, x: &[S]) -> S {
            x[0] * x[0] * x[1]
        }
    }

    let (x, expected) = ([3.0, 5.0], [-20.0, -12.0, -12.0, 0.0]);
    for mode in EXACT_MODES.into_iter().chain([Mode::FiniteDifferences]) {
        let mut f = Derivatives::with_mode(Cubic, &x, mode).unwrap();
        let (f, mut dense) = (f.inspect().unwrap(), DMatrix::zeros(2, 2));
        f.weighted_hessian(&x, &[-2.0], &mut dense).unwrap();
        assert_close(dense.as_slice(), &expected, 1e-6, mode);
        let mut sparse = SparseMatrix::default();
        if f.sparse_weighted_hessian(&x, &[-2.0], &mut sparse).unwrap() {
            assert_eq!(symmetric(&sparse).as_slice(), expected);
        }
        assert!(f.weighted_hessian(&x, &[], &mut dense).is_err());
    }
}

#[test]
fn a_weight_of_zero_hides_an_infinite_curvature() {
    let pair = talweg_ad::residuals!(2, |x, r| (r[0], r[1]) = (x[0].sqrt(), (x[0] + 1.0).powi(3)));
    for mode in EXACT_MODES {
        let mut f = Jacobians::with_mode(pair, &[1.0], mode).unwrap();
        let (f, mut hessian) = (f.inspect().unwrap(), DMatrix::zeros(1, 1));
        f.weighted_hessian(&[0.0], &[0.0, 2.0], &mut hessian)
            .unwrap();
        assert_eq!(hessian[(0, 0)], 12.0, "{mode}");
    }
}
