use std::any::TypeId;
use std::sync::atomic::{AtomicUsize, Ordering};

use fastrand::Rng;
use nalgebra::DMatrix;
use talweg_ad::internal::Trace;
use talweg_ad::{Derivatives, Differentiable, Error, Mode, Objective, Scalar, SparseMatrix};

/// The modes that give exact derivatives.
pub const EXACT_MODES: [Mode; 3] = [Mode::Forward, Mode::Tape, Mode::Plan];

#[track_caller]
pub fn assert_close(found: &[f64], expected: &[f64], tolerance: f64, what: impl std::fmt::Debug) {
    assert_eq!(found.len(), expected.len(), "{what:?}");
    let size = expected.iter().fold(0.0, |size: f64, v| size.max(v.abs()));
    let close =
        |(a, b): (&f64, &f64)| a == b || (size.is_finite() && (a - b).abs() <= tolerance * size);
    assert!(
        found.iter().zip(expected).all(close),
        "{what:?}: {found:?} is not {expected:?}"
    );
}

/// The whole of a symmetric matrix, from a lower triangle that must have every diagonal entry.
pub fn symmetric(lower: &SparseMatrix) -> DMatrix<f64> {
    let (n, _) = lower.shape();
    let mut dense = DMatrix::zeros(n, n);
    for (row, span) in lower.row_starts().windows(2).enumerate() {
        let columns = &lower.column_indices()[span[0]..span[1]];
        assert!(columns.is_sorted_by(|a, b| a < b));
        assert_eq!(columns.last(), Some(&row));
    }
    for (row, column, value) in lower.triplets() {
        (dense[(row, column)], dense[(column, row)]) = (value, value);
    }
    dense
}

/// What a function and its derivatives should be at a point.
pub struct Expected<'a> {
    pub value: f64,
    pub gradient: &'a [f64],
    /// Empty if it is not to be checked.
    pub hessian: &'a [f64],
    pub tolerance: f64,
}

/// Checks every way to call for a derivative, in every exact mode.
#[track_caller]
pub fn assert_derivatives(objective: impl Objective, x: &[f64], expected: &Expected<'_>) {
    for mode in EXACT_MODES {
        // Prepared elsewhere, so that nothing may be kept from the start.
        let mut derivatives =
            Derivatives::with_mode(&objective, &vec![0.5; x.len()], mode).unwrap();
        assert_all_calls(&mut derivatives, x, expected);
    }
}

#[track_caller]
pub fn assert_all_calls(f: &mut dyn Differentiable, x: &[f64], expected: &Expected<'_>) {
    let (n, mode) = (x.len(), f.mode().mode);
    let check = |found: &[f64], wanted: &[f64], what: &str| {
        assert_close(found, wanted, expected.tolerance, (what, mode, x));
    };
    let mut vector = vec![f64::NAN; n];
    let values = [f.value(x).unwrap(), f.gradient(x, &mut vector).unwrap()];
    check(&values, &[expected.value; 2], "value");
    check(&vector, expected.gradient, "gradient");
    let unit = |i| (0..n).map(|j| f64::from(i == j)).collect::<Vec<_>>();
    let (values, slopes): (Vec<_>, Vec<_>) = (0..n).map(|i| f.slope(x, &unit(i)).unwrap()).unzip();
    check(&values, &vec![expected.value; n], "value with a slope");
    check(&slopes, expected.gradient, "slopes");
    if expected.hessian.is_empty() {
        return;
    }

    let mut hessian = DMatrix::from_element(n, n, f64::NAN);
    f.hessian(x, &mut hessian).unwrap();
    check(hessian.as_slice(), expected.hessian, "Hessian");
    let mut sparse = SparseMatrix::default();
    if EXACT_MODES.contains(&mode) {
        assert!(f.sparse_hessian(x, &mut sparse).unwrap());
        check(
            symmetric(&sparse).as_slice(),
            expected.hessian,
            "sparse Hessian",
        );
    }
    for (i, column) in hessian.as_mut_slice().chunks_mut(n).enumerate() {
        f.hessian_vector(x, &unit(i), column).unwrap();
    }
    check(
        hessian.as_slice(),
        expected.hessian,
        "Hessian-vector products",
    );
    for i in 0..n {
        (_, vector[i], hessian[(i, i)]) = f.curvature(x, &unit(i)).unwrap();
    }
    check(&vector, expected.gradient, "slopes with a curvature");
    check(hessian.as_slice(), expected.hessian, "curvatures");
}

/// [`assert_derivatives`] to rounding error.
#[track_caller]
pub fn assert_exact(
    objective: impl Objective,
    x: &[f64],
    value: f64,
    gradient: &[f64],
    hessian: &[f64],
) {
    let tolerance = 1e-13;
    assert_derivatives(
        objective,
        x,
        &Expected {
            value,
            gradient,
            hessian,
            tolerance,
        },
    );
}

/// Declares an enum of small functions as one objective, so that the modes compile once for all.
macro_rules! functions {
    ($name:ident, |$x:ident: &[$s:ident]| { $($variant:ident => $body:expr,)* }) => {
        #[derive(Clone, Copy, Debug)]
        enum $name { $($variant),* }

        impl talweg_ad::Objective for $name {
            fn eval<$s: talweg_ad::Scalar>(&self, $x: &[$s]) -> $s {
                match self { $(Self::$variant => $body,)* }
            }
        }
    };
}
pub(crate) use functions;

/// Counts the calls of a function at the tracing scalar.
#[derive(Debug, Default)]
pub struct Spy(AtomicUsize);

impl Spy {
    pub fn note<S: 'static>(&self) {
        let is_trace = TypeId::of::<S>() == TypeId::of::<Trace>();
        self.0.fetch_add(usize::from(is_trace), Ordering::Relaxed);
    }

    pub fn traces(&self) -> usize {
        self.0.load(Ordering::Relaxed)
    }
}

/// Σ (xᵢxᵢ₊₁)² around a ring, taken `laps` times, at three operations a term.
#[derive(Debug, Default)]
pub struct Ring {
    pub laps: usize,
    pub spy: Spy,
}

impl Objective for Ring {
    fn eval<S: Scalar>(&self, x: &[S]) -> S {
        self.spy.note::<S>();
        let mut total = S::zero();
        for _ in 0..self.laps {
            for (a, b) in x.iter().zip(x.iter().cycle().skip(1)) {
                total += (*a * b).powi(2);
            }
        }
        total
    }
}

impl Ring {
    pub fn new(laps: usize) -> Self {
        let spy = Spy::default();
        Self { laps, spy }
    }

    /// Where all `n` variables are 1, each slope is 4 a lap.
    #[track_caller]
    pub fn assert_gradient(&self, f: &mut dyn Differentiable, n: usize) {
        let (laps, mut gradient) = (self.laps as f64, vec![0.0; n]);
        let value = f.gradient(&vec![1.0; n], &mut gradient).unwrap();
        assert_eq!((value, gradient), (laps * n as f64, vec![4.0 * laps; n]));
    }

    /// Asks there for the Hessian in each form, and checks those that are given. Each row has three
    /// entries of 4 a lap.
    pub fn hessians(&self, f: &mut dyn Differentiable, n: usize) -> [Result<(), Error>; 3] {
        let (x, entry) = (vec![1.0; n], 4.0 * self.laps as f64);
        let is_near = |i: usize, j: usize| [0, 1, n - 1].contains(&i.abs_diff(j));
        let expected = DMatrix::from_fn(n, n, |i, j| entry * f64::from(is_near(i, j)));
        let (mut dense, mut sparse) = (DMatrix::zeros(n, n), SparseMatrix::default());
        let mut product = vec![0.0; n];
        [
            (f.hessian(&x, &mut dense)).map(|()| assert_eq!(dense, expected)),
            (f.sparse_hessian(&x, &mut sparse)).map(|_| assert_eq!(symmetric(&sparse), expected)),
            (f.hessian_vector(&x, &x, &mut product))
                .map(|()| assert_eq!(product, vec![3.0 * entry; n])),
        ]
    }
}

/// A point of the cube [−1, 1]ⁿ.
pub fn point(rng: &mut Rng, n: usize) -> Vec<f64> {
    (0..n).map(|_| 2.0 * rng.f64() - 1.0).collect()
}

/// The value, gradient and product; then the dense Hessian and any sparse one, if `with_hessians`.
pub fn everything(f: &mut dyn Differentiable, x: &[f64], with_hessians: bool) -> Vec<Vec<f64>> {
    let n = x.len();
    let (mut gradient, mut product) = (vec![0.0; n], vec![0.0; n]);
    let values = vec![f.value(x).unwrap(), f.gradient(x, &mut gradient).unwrap()];
    let direction: Vec<f64> = (0..n).map(|i| (i as f64).cos()).collect();
    f.hessian_vector(x, &direction, &mut product).unwrap();
    let mut results = vec![values, gradient, product];
    if with_hessians {
        let (mut dense, mut sparse) = (DMatrix::zeros(n, n), SparseMatrix::default());
        f.hessian(x, &mut dense).unwrap();
        let from_sparse = if f.sparse_hessian(x, &mut sparse).unwrap() {
            symmetric(&sparse)
        } else {
            dense.clone()
        };
        results.extend([dense, from_sparse].map(|matrix| matrix.as_slice().to_vec()));
    }
    results
}

/// Checks the value, gradient, product and Hessians of `f` against those of the tape and the trace.
#[track_caller]
pub fn assert_as_on_tape(f: &mut dyn Differentiable, objective: impl Objective, x: &[f64]) {
    let mut tape = Derivatives::with_mode(objective, x, Mode::Tape).unwrap();
    let pairs = everything(f, x, true)
        .into_iter()
        .zip(everything(&mut tape, x, true));
    for (part, (mut found, mut expected)) in pairs.enumerate() {
        // Sets the scale for results that cancel to nothing.
        found.push(1.0);
        expected.push(1.0);
        assert_close(&found, &expected, 1e-11, (part, f.mode(), x));
    }
}
