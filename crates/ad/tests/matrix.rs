//! The functions of `matrix`, against nalgebra's algorithms differentiated entry by entry.

use std::cell::Cell;

use fastrand::Rng;
use nalgebra::{DMatrix, DVector, Matrix2, Matrix2x3, Vector2, Vector3};
use talweg_ad::internal::{Var, Wide};
use talweg_ad::matrix::{cholesky, dot, ln_abs_determinant, product, solve};
use talweg_ad::{
    Compat, Derivatives, Differentiable, Error, Mode, Model, Objective, Scalar, gradient, hessian,
    jacobian, model, objective, residuals,
};

/// Rows on either side of the size at which faer takes over.
const SIZES: [usize; 2] = [5, 19];

#[derive(Clone, Copy, Debug, PartialEq)]
enum Operation {
    Dot,
    Product,
    /// A product of a product, with scalar operations between.
    Chain,
    Solve,
    LnAbsDeterminant,
    CholeskySolve,
    LnDeterminant,
    Factor,
}

/// Which arguments depend on the variables.
#[derive(Clone, Copy, Debug)]
enum Varying {
    Both,
    Left,
    Right,
}

/// Random weighted sines of the entries of `operation(A, B)`, for random matrix functions A and B.
#[derive(Clone)]
struct Case {
    operation: Operation,
    varying: Varying,
    n: usize,
    columns: usize,
    seed: u64,
    by_nalgebra: bool,
}

/// A third of its entries are constants.
fn random_matrix<S: Scalar>(rng: &mut Rng, x: &[S], rows: usize, columns: usize) -> DMatrix<S> {
    DMatrix::from_fn(rows, columns, |_, _| {
        let (a, b) = (x[rng.usize(..x.len())], x[rng.usize(..x.len())]);
        match rng.usize(..3) {
            0 => S::from(rng.f64() - 0.5),
            1 => a * (rng.f64() - 0.5),
            _ => (a * b + 6.0 * rng.f64()).sin() * 0.5,
        }
    })
}

impl Case {
    /// A is not symmetric. For Cholesky's method its diagonal dominates; otherwise it needs pivoting.
    fn arguments<S: Scalar>(&self, x: &[S]) -> (DMatrix<S>, DMatrix<S>) {
        use Operation::*;
        let (n, rng) = (self.n, &mut Rng::with_seed(self.seed));
        let mut a = random_matrix(rng, x, n, n);
        let is_general = matches!(self.operation, Solve | LnAbsDeterminant);
        for j in 0..n {
            match self.operation {
                Dot | Product | Chain => {}
                _ if is_general => a[((j + 2) % n, j)] += if j % 2 == 0 { 4.0 } else { -4.0 },
                _ => a[(j, j)] += 4.0,
            }
        }
        match self.operation {
            Dot => (a, random_matrix(rng, x, n, n)),
            Product => (a.remove_row(0), random_matrix(rng, x, n, self.columns)),
            _ => (a, random_matrix(rng, x, n, self.columns)),
        }
    }

    fn by_talweg<A, B, S: Scalar>(&self, a: DMatrix<A>, b: DMatrix<B>) -> Vec<S>
    where
        A: Scalar + std::ops::Mul<B, Output = S> + std::ops::Mul<S, Output = S>,
        B: Scalar,
    {
        let entries = |matrix: DMatrix<S>| matrix.as_slice().to_vec();
        let lift = |entry: A| entry * S::one();
        match self.operation {
            Operation::Dot => vec![dot::<A, B, S, _, _, _, _>(&a, &b)],
            Operation::Product => entries(product(&a, &b)),
            Operation::Chain => {
                let hidden: DMatrix<S> = product(&a, &b);
                entries(product(&a, &hidden.map(|entry| entry.tanh())) + hidden)
            }
            Operation::Solve => entries(solve(&a, &b)),
            Operation::LnAbsDeterminant => vec![lift(ln_abs_determinant(&a))],
            Operation::CholeskySolve => entries(cholesky(a).solve(&b)),
            Operation::LnDeterminant => vec![lift(cholesky(a).ln_determinant())],
            Operation::Factor => entries(cholesky(a).l().map(lift)),
        }
    }

    fn by_nalgebra<S: Scalar>(&self, a: DMatrix<S>, b: DMatrix<S>) -> Vec<S> {
        let (a, b) = (a.map(Compat), b.map(Compat));
        let entries = |matrix: DMatrix<Compat<S>>| matrix.iter().map(|entry| entry.0).collect();
        match self.operation {
            Operation::Dot => vec![a.dot(&b).0],
            Operation::Product => entries(a * b),
            Operation::Chain => {
                let hidden = &a * b;
                entries(a * hidden.map(|entry| Compat(entry.0.tanh())) + hidden)
            }
            Operation::Solve => entries(a.lu().solve(&b).unwrap()),
            Operation::LnAbsDeterminant => vec![a.lu().determinant().0.abs().ln()],
            Operation::CholeskySolve => entries(a.cholesky().unwrap().solve(&b)),
            Operation::LnDeterminant => vec![a.cholesky().unwrap().ln_determinant().0],
            Operation::Factor => entries(a.cholesky().unwrap().l()),
        }
    }
}

impl Objective for Case {
    fn eval<S: Scalar>(&self, x: &[S]) -> S {
        let ((a, b), (data_a, data_b)) = (self.arguments(x), self.arguments(&[0.3, -0.8]));
        let results: Vec<S> = match (self.by_nalgebra, self.varying) {
            (false, Varying::Both) => self.by_talweg::<S, S, S>(a, b),
            (false, Varying::Left) => self.by_talweg::<S, f64, S>(a, data_b),
            (false, Varying::Right) => self.by_talweg::<f64, S, S>(data_a, b),
            (true, Varying::Both) => self.by_nalgebra(a, b),
            (true, Varying::Left) => self.by_nalgebra(a, data_b.map(S::from)),
            (true, Varying::Right) => self.by_nalgebra(data_a.map(S::from), b),
        };
        let rng = &mut Rng::with_seed(self.seed + 1);
        let term = |entry: S| (entry + rng.f64()).sin() * rng.f64();
        results.into_iter().map(term).sum()
    }
}

/// The value and the gradient, the slope and curvature along one direction, and the Hessian.
fn derivatives(f: &mut dyn Differentiable, x: &[f64]) -> Vec<f64> {
    let direction: Vec<f64> = (0..x.len()).map(|i| (1.0 + i as f64).cos()).collect();
    let (mut gradient, mut hessian) = (x.to_vec(), DMatrix::zeros(x.len(), x.len()));
    let value = f.gradient(x, &mut gradient).unwrap();
    let (_, slope) = f.slope(x, &direction).unwrap();
    let (_, _, curvature) = f.curvature(x, &direction).unwrap();
    f.hessian(x, &mut hessian).unwrap();
    [
        &[value, slope, curvature],
        &gradient[..],
        hessian.as_slice(),
    ]
    .concat()
}

fn assert_modes_agree(case: &Case, x: &[f64]) {
    let by_nalgebra = Case {
        by_nalgebra: true,
        ..case.clone()
    };
    let reference = &mut Derivatives::with_mode(&by_nalgebra, x, Mode::Tape).unwrap();
    let expected = DVector::from_vec(derivatives(reference, x));
    let label = (case.operation, case.varying, case.n, case.columns, x.len());
    let needs_no_branch = case.n == SIZES[0]
        || matches!(case.varying, Varying::Right)
        || [Operation::Dot, Operation::Product, Operation::Chain].contains(&case.operation);
    for mode in [Mode::Forward, Mode::Tape, Mode::Plan] {
        if mode == Mode::Plan && !needs_no_branch {
            continue;
        }
        // A plan that is made at one point must hold at another.
        let elsewhere: Vec<f64> = x.iter().map(|x| 1.0 - 2.0 * x).collect();
        let f = &mut Derivatives::with_mode(case, &elsewhere, mode).unwrap();
        let found = DVector::from_vec(derivatives(f, x));
        let error = (&found - &expected).norm();
        assert!(
            error <= 1e-11 * expected.norm(),
            "{label:?} {mode}: {error}"
        );
        assert_eq!(f.mode().mode, mode, "{label:?}");
        assert!(
            mode == Mode::Plan || found[0] == case.eval(x),
            "{label:?} {mode}"
        );
    }
}

fn assert_right_to_second_order(operation: Operation, mixes: &[Varying], widths: &[usize]) {
    let mut rng = Rng::with_seed(operation as u64);
    for (n, &varying) in SIZES
        .into_iter()
        .flat_map(|n| mixes.iter().map(move |mix| (n, mix)))
    {
        // The numbers of variables reach each width of dual, and each way to a Hessian.
        for (&columns, variables) in widths.iter().flat_map(|m| [2, 3, 7].map(|p| (m, p))) {
            let case = Case {
                operation,
                varying,
                n,
                columns,
                seed: rng.u64(..1 << 32),
                by_nalgebra: false,
            };
            let x: Vec<f64> = (0..variables).map(|_| rng.f64() - 0.5).collect();
            assert_modes_agree(&case, &x);
        }
    }
}

const MIXES: [Varying; 3] = [Varying::Both, Varying::Left, Varying::Right];
const WIDTHS: [usize; 3] = [1, 3, 9];

#[test]
fn products_are_right_to_second_order() {
    assert_right_to_second_order(Operation::Dot, &MIXES, &[1]);
    assert_right_to_second_order(Operation::Product, &MIXES, &WIDTHS);
    assert_right_to_second_order(Operation::Chain, &MIXES, &WIDTHS);
}

#[test]
fn solves_are_right_to_second_order() {
    assert_right_to_second_order(Operation::Solve, &MIXES, &WIDTHS);
    assert_right_to_second_order(Operation::CholeskySolve, &MIXES, &WIDTHS);
}

#[test]
fn determinants_and_factors_are_right_to_second_order() {
    assert_right_to_second_order(Operation::LnAbsDeterminant, &[Varying::Left], &[1]);
    assert_right_to_second_order(Operation::LnDeterminant, &[Varying::Left], &[1]);
    assert_right_to_second_order(Operation::Factor, &[Varying::Left], &[1]);
}

#[test]
fn cholesky_reads_the_lower_triangle_only() {
    for n in SIZES {
        // ln det (xI + y·11ᵀ) = (n − 1) ln x + ln(x + ny).
        let f = objective!(for<S> |p| {
            let entry = |i: usize, j: usize| match i < j {
                true => p[2] * f64::NAN,
                false => p[0] * f64::from(i == j) + p[1],
            };
            cholesky(DMatrix::<S>::from_fn(n, n, entry)).ln_determinant()
        });
        let (x, n) = ([2.0, 0.5, 1.0], n as f64);
        let last = x[0] + n * x[1];
        let slopes = Vector3::new((n - 1.0) / x[0] + 1.0 / last, n / last, 0.0);
        let along = Vector3::new(1.0, n, 0.0) / last;
        let mut curvatures = -along * along.transpose();
        curvatures[0] -= (n - 1.0) / (x[0] * x[0]);
        for mode in [Mode::Forward, Mode::Tape] {
            let found = derivatives(&mut Derivatives::with_mode(f, &x, mode).unwrap(), &x);
            assert!((Vector3::from_row_slice(&found[3..6]) - slopes).norm() < 1e-13);
            assert!((nalgebra::Matrix3::from_row_slice(&found[6..]) - curvatures).norm() < 1e-12);
        }
    }
}

fn is_all_nan(matrix: &DMatrix<f64>) -> bool {
    !matrix.is_empty() && matrix.iter().all(|entry| entry.is_nan())
}

#[test]
fn a_matrix_without_a_factorisation_gives_nan() {
    for n in SIZES {
        let b = DMatrix::from_element(n, 2, 1.0);
        for (at, bad) in [0, 2, n - 1].into_iter().flat_map(|j| {
            let off_diagonal = [f64::NAN, f64::INFINITY].map(|bad| ((n - 1, j), bad));
            let pivots = [0.0, -1.0, f64::NAN, f64::INFINITY].map(|bad| ((j, j), bad));
            pivots.into_iter().chain(off_diagonal)
        }) {
            let mut a = DMatrix::identity(n, n);
            a[at] = bad;
            let factor = cholesky(a.clone());
            assert!(factor.ln_determinant().is_nan(), "{n} {at:?} {bad}");
            assert!(is_all_nan(&factor.solve(&b)) && is_all_nan(&factor.l()));
            assert_eq!(ln_abs_determinant(&a).is_nan(), bad != -1.0);
            assert_eq!(is_all_nan(&solve(&a, &b)), bad != -1.0);
        }
        let f =
            objective!(|x| cholesky(DMatrix::from_diagonal_element(n, n, x[0])).ln_determinant());
        for mode in [Mode::Forward, Mode::Tape] {
            let f = &mut Derivatives::with_mode(f, &[1.0], mode).unwrap();
            assert!(derivatives(f, &[-1.0])[0].is_nan());
        }
    }
}

#[test]
fn sizes_that_do_not_match_give_nan() {
    for n in SIZES {
        let (square, wide) = (DMatrix::<f64>::identity(n, n), DMatrix::identity(n, n + 1));
        let tall: DMatrix<f64> = wide.transpose();
        assert!(dot(&wide, &tall).is_nan() && ln_abs_determinant(&wide).is_nan());
        assert!(is_all_nan(&product(&wide, &wide)));
        assert!(is_all_nan(&solve(&square, &tall)) && is_all_nan(&solve(&wide, &square)));
        assert!(is_all_nan(&cholesky(square.clone()).solve(&tall)));
        let factor = cholesky(wide);
        assert!(factor.ln_determinant().is_nan());
        assert!(is_all_nan(&factor.l()) && is_all_nan(&factor.solve(&square)));
    }
}

#[test]
fn empty_matrices_are_valid() {
    let zeros = DMatrix::<f64>::zeros;
    assert_eq!(dot(&zeros(0, 3), &zeros(0, 3)), 0.0);
    assert_eq!(product(&zeros(30, 0), &zeros(0, 20)), zeros(30, 20));
    assert_eq!(solve(&zeros(0, 0), &zeros(0, 2)), zeros(0, 2));
    assert_eq!(
        solve(&DMatrix::<f64>::identity(20, 20), &zeros(20, 0)),
        zeros(20, 0)
    );
    assert_eq!(ln_abs_determinant(&zeros(0, 0)), 0.0);
    let factor = cholesky(zeros(0, 0));
    assert_eq!((factor.ln_determinant(), factor.l()), (0.0, zeros(0, 0)));
    assert_eq!(factor.solve(&zeros(0, 2)), zeros(0, 2));
}

#[test]
fn a_product_that_cannot_fit_is_one_nan() {
    let huge = product(
        &DMatrix::<f64>::zeros(1 << 30, 0),
        &DMatrix::<f64>::zeros(0, 1 << 30),
    );
    assert!(huge.shape() == (1, 1) && is_all_nan(&huge));
}

#[test]
fn views_give_what_their_copies_give() {
    let rng = &mut Rng::with_seed(1);
    let whole = DMatrix::from_fn(40, 40, |i, j| rng.f64() + 40.0 * f64::from(i == j));
    for n in SIZES {
        let (a, b) = (whole.view((2, 2), (n, n)), whole.view((1, 7), (n, 3)));
        let (own_a, own_b) = (a.into_owned(), b.into_owned());
        assert_eq!(product(&a, &b), product(&own_a, &own_b));
        assert_eq!(solve(&a, &b), solve(&own_a, &own_b));
        assert_eq!(cholesky(a).solve(&b), cholesky(own_a).solve(&own_b));
    }
    let (row, columns) = (whole.row(3), whole.columns(5, 2));
    assert!((product(&row, &columns) - row * columns).norm() < 1e-12);
}

#[test]
fn types_are_inferred_in_closures_and_generic_functions() {
    fn quadratic<S: Scalar>(x: &[S]) -> S {
        let (v, a) = (Vector2::new(x[0], x[1]), Matrix2::new(2.0, 0.0, 0.0, 4.0));
        dot(&v, &solve(&a, &v)).abs() + dot(&product(&a, &v), &Vector2::new(1.0, 0.0))
    }
    assert_eq!(
        gradient(objective!(quadratic), &[1.0, 2.0]).unwrap(),
        [3.0, 1.0]
    );
    let expected = Matrix2::new(1.0, 0.0, 0.0, 0.5);
    assert_eq!(
        hessian(objective!(quadratic), &[1.0, 2.0]).unwrap(),
        expected
    );

    let design = Matrix2x3::new(1.0, 2.0, 3.0, 4.0, 5.0, 6.0);
    let linear = residuals!(2, |x, r| {
        r.copy_from_slice(product(&design, &DVector::from_row_slice(x)).as_slice());
    });
    assert_eq!(jacobian(linear, &[0.0; 3]).unwrap(), design);

    let line = model!(|t: f64, p| dot(&Vector2::new(1.0, t), &Vector2::new(p[0], p[1])).exp());
    assert_eq!(line.predict(2.0, &[-2.0, 1.0]), 1.0);
}

#[test]
fn a_scalar_from_another_evaluation_is_noticed() {
    thread_local! {
        static KEPT: (Cell<Option<Var>>, Cell<Option<Wide<2>>>) = const { (Cell::new(None), Cell::new(None)) };
    }
    /// The first scalar of its type that it was given.
    fn first<S: Scalar>(now: S) -> S {
        KEPT.with(|(var, wide)| {
            let cells: [&dyn std::any::Any; 2] = [var, wide];
            let kept = cells
                .iter()
                .find_map(|cell| cell.downcast_ref::<Cell<Option<S>>>());
            kept.and_then(|kept| kept.replace(kept.get().or(Some(now))))
                .unwrap_or(now)
        })
    }
    let n = SIZES[1];
    for (operation, mode) in (0..4).flat_map(|k| [(k, Mode::Forward), (k, Mode::Tape)]) {
        KEPT.with(|(var, wide)| (var.take(), wide.take()));
        let f = objective!(|x| {
            let mut a = DMatrix::from_diagonal_element(n, n, x[0]);
            a[(3, 1)] = first(x[1]);
            match operation {
                0 => product(&a, &a).sum(),
                1 => solve(&a, &DVector::from_element(n, 1.0)).sum(),
                2 => cholesky(a).ln_determinant(),
                _ => cholesky(a).l().sum(),
            }
        });
        let (x, mut out) = ([2.0, 0.5], [0.0; 2]);
        let f = &mut Derivatives::with_mode(f, &x, mode).unwrap();
        f.gradient(&x, &mut out).unwrap();
        assert!(matches!(
            f.gradient(&x, &mut out),
            Err(Error::ForeignScalar)
        ));
    }
}

#[test]
fn sizes_that_do_not_match_are_an_error_that_names_them() {
    let data = DMatrix::from_element(2, 3, 1.0);
    let f = objective!(|x| product(&data, &DVector::from_row_slice(x)).sum());
    let r = residuals!(1, |x, r| r[0] =
        solve(&data, &DVector::from_row_slice(x))[0]);
    let errors = [
        (gradient(f, &[1.0; 4]).err(), "`product`", "4"),
        (jacobian(r, &[1.0; 2]).err(), "square", "3"),
    ];
    for (error, what, found) in errors {
        let text = error.unwrap().to_string();
        assert!(text.contains(what) && text.contains(found), "{text}");
    }
    assert_eq!(gradient(f, &[1.0; 3]).unwrap(), [2.0; 3]);
}
