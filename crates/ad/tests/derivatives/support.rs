use nalgebra::DMatrix;
use talweg_ad::{Derivatives, Differentiable, Mode, Objective, SparseMatrix};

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
