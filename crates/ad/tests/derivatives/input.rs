//! Bad input gets a typed error.

use std::cell::Cell;

use nalgebra::DMatrix;
use talweg_ad::internal::Options;
use talweg_ad::{
    BlackBox, Derivatives, Differentiable, DifferentiableResiduals, Error, IntoDifferentiable,
    Jacobians, Mode, Objective, Residuals, Scalar, SumOfSquares, gradient, hessian, objective,
};

use crate::support::EXACT_MODES;

struct Pair;

impl Objective for Pair {
    fn eval<S: Scalar>(&self, x: &[S]) -> S {
        x[0] * x[1]
    }

    fn dimension(&self) -> Option<usize> {
        Some(2)
    }
}

#[test]
fn a_bad_start_is_refused() {
    assert!(matches!(gradient(Pair, &[]), Err(Error::Empty { .. })));
    assert!(matches!(
        gradient(&Pair, &[1.0]),
        Err(Error::LengthMismatch {
            expected: 2,
            found: 1,
            ..
        })
    ));
    assert!(matches!(
        gradient(Pair, &[1.0, f64::NAN]),
        Err(Error::InvalidEntry { index: 1, .. })
    ));
}

#[test]
fn every_length_is_checked() {
    for mode in [
        Mode::Forward,
        Mode::Tape,
        Mode::Plan,
        Mode::FiniteDifferences,
    ] {
        let mut f = Derivatives::with_mode(Pair, &[1.0; 2], mode).unwrap();
        let (x, long) = ([1.0; 2], [1.0; 3]);
        for result in [
            f.value(&long).map(drop),
            f.gradient(&long, &mut [0.0; 2]).map(drop),
            f.gradient(&x, &mut [0.0; 1]).map(drop),
            f.hessian(&x, &mut DMatrix::zeros(2, 1)),
            f.hessian_vector(&x, &long, &mut [0.0; 2]),
            f.hessian_vector(&x, &x, &mut [0.0; 3]),
            f.sparse_hessian(&long, &mut Default::default()).map(drop),
            f.slope(&x, &long).map(drop),
            f.curvature(&x, &long).map(drop),
        ] {
            assert!(
                matches!(result, Err(Error::LengthMismatch { .. })),
                "{mode}: {result:?}"
            );
        }
    }
}

#[test]
fn a_hessian_that_cannot_fit_is_refused() {
    assert!(matches!(
        hessian(objective!(|x| x[0]), &vec![0.0; 1_000_000]),
        Err(Error::TooLarge { .. })
    ));
}

#[test]
fn a_forced_mode_is_honoured_or_refused() {
    fn force<M>(f: impl IntoDifferentiable<M>, mode: Mode) -> Result<Mode, Error> {
        let options = Options {
            mode: Some(mode),
            ..Options::default()
        };
        let mut prepared = f.into_differentiable(&[1.0; 2], options)?;
        // Estimates are left to the solver, which knows the bounds and the budget.
        assert_eq!(
            prepared.gradient(&[1.0; 2], &mut [0.0; 2]).is_err(),
            mode == Mode::FiniteDifferences
        );
        Ok(prepared.mode().mode)
    }
    for mode in [Mode::Forward, Mode::Tape, Mode::FiniteDifferences] {
        assert_eq!(force(Pair, mode).unwrap(), mode);
    }
    let exact = Derivatives::new(Pair, &[1.0; 2]).unwrap();
    assert_eq!(
        force(exact, Mode::FiniteDifferences).unwrap(),
        Mode::FiniteDifferences
    );
    assert!(matches!(
        force(Pair, Mode::Supplied),
        Err(Error::Incompatible { .. })
    ));
    assert!(matches!(
        force(BlackBox(|x| x[0]), Mode::Tape),
        Err(Error::Incompatible { .. })
    ));
}

#[test]
fn a_count_that_changes_is_an_error() {
    struct Changing(Cell<usize>);

    impl Residuals for Changing {
        fn count(&self) -> usize {
            self.0.get()
        }

        fn residuals<S: Scalar>(&self, x: &[S], out: &mut [S]) {
            out[..self.count()].fill(x[0] * x[1]);
        }
    }

    for (mode, count) in EXACT_MODES
        .into_iter()
        .flat_map(|mode| [(mode, 2), (mode, 4)])
    {
        let (changing, x) = (Changing(Cell::new(3)), [1.0; 2]);
        let (mut r, mut dense) = ([0.0; 3], DMatrix::zeros(3, 2));
        let mut many = Jacobians::with_mode(&changing, &x, mode).unwrap();
        let mut sum = Derivatives::with_mode(SumOfSquares(&changing), &x, mode).unwrap();
        many.jacobian(&x, &mut r, &mut dense).unwrap();
        sum.hessian_vector(&x, &x, &mut [0.0; 2]).unwrap();
        changing.0.set(count);
        for result in [
            many.residuals(&x, &mut r),
            many.jacobian(&x, &mut r, &mut dense),
            (many.sparse_jacobian(&x, &mut r, &mut Default::default())).map(drop),
            many.curvatures(&x, &x, &mut r),
            many.hessian_vector(&x, &r, &x, &mut [0.0; 2]),
            many.rounding_errors(&x, &mut r),
            sum.value(&x).map(drop),
            sum.gradient(&x, &mut [0.0; 2]).map(drop),
            sum.hessian(&x, &mut DMatrix::zeros(2, 2)),
            sum.hessian_vector(&x, &x, &mut [0.0; 2]),
            sum.slope(&x, &x).map(drop),
            sum.curvature(&x, &x).map(drop),
        ] {
            assert!(
                matches!(result, Err(Error::LengthMismatch { expected: 3, found, .. }) if found == count),
                "{mode}: {result:?}"
            );
        }
    }
}
