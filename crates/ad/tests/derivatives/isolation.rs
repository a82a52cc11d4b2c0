//! Threads, nested evaluations, panics, and scalars that stray between evaluations.

use std::any::Any;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Mutex;
use std::thread;

use talweg_ad::{
    Derivatives, Differentiable, Error, Mode, Objective, Scalar, gradient, hessian, objective,
};

use crate::support::{EXACT_MODES, assert_exact};

/// `weight` × Σ x[i]·x[i+1]
struct Neighbours(f64);

impl Objective for Neighbours {
    fn eval<S: Scalar>(&self, x: &[S]) -> S {
        assert!(x[0] >= 0.0, "negative input");
        x.windows(2).map(|pair| self.0 * pair[0] * pair[1]).sum()
    }
}

fn gradient_in(mode: Mode, objective: impl Objective, x: &[f64]) -> Result<Vec<f64>, Error> {
    let mut gradient = vec![0.0; x.len()];
    Derivatives::with_mode(objective, x, mode)?.gradient(x, &mut gradient)?;
    Ok(gradient)
}

#[test]
fn threads_do_not_share_a_tape() {
    thread::scope(|scope| {
        for weight in [1.0, 2.0, 3.0, 4.0] {
            scope.spawn(move || {
                for mode in EXACT_MODES.into_iter().cycle().take(300) {
                    let found = gradient_in(mode, Neighbours(weight), &[1.0; 50]).unwrap();
                    assert_eq!(found[1..49], [2.0 * weight; 48]);
                }
            });
        }
    });
}

#[test]
fn warm_derivatives_can_move_to_another_thread() {
    let mut f = Derivatives::with_mode(Neighbours(1.0), &[1.0; 3], Mode::Tape).unwrap();
    let mut found = [0.0; 3];
    f.gradient(&[1.0; 3], &mut found).unwrap();
    thread::scope(|scope| drop(scope.spawn(|| f.gradient(&[1.0, 2.0, 3.0], &mut found).unwrap())));
    assert_eq!(found, [2.0, 4.0, 2.0]);
}

#[test]
fn an_inner_derivative_is_a_constant() {
    for inner in EXACT_MODES {
        let outer = objective!(|x| {
            let before = x[0] * x[1];
            let at = [x[0].value(), x[1].value()];
            let slope = gradient_in(inner, Neighbours(1.0), &at).unwrap()[0];
            let cross = hessian(Neighbours(2.0), &[1.0; 5]).unwrap()[(0, 1)];
            slope * before + cross * x[0] * x[0]
        });
        assert_exact(
            outer,
            &[2.0, 3.0],
            26.0,
            &[17.0, 6.0],
            &[4.0, 3.0, 3.0, 0.0],
        );
    }
}

#[test]
fn a_value_read_inside_an_inner_objective_is_never_stale() {
    fn outer<S: Scalar>(x: &[S]) -> S {
        let inner = objective!(|y| y[0] * y[1] * y[2] * y[3] * x[0].value());
        x[1] * hessian(inner, &[1.0; 4]).unwrap()[(0, 1)]
    }
    assert_exact(objective!(outer), &[2.0, 3.0], 6.0, &[0.0, 2.0], &[0.0; 4]);
}

#[test]
fn a_panic_leaves_everything_usable() {
    for mode in EXACT_MODES {
        let mut f = Derivatives::with_mode(Neighbours(1.0), &[1.0; 3], mode).unwrap();
        let (bad, good, mut out) = ([-1.0; 3], [1.0, 2.0, 3.0], [0.0; 3]);
        assert!(catch_unwind(AssertUnwindSafe(|| f.gradient(&bad, &mut out))).is_err());
        // The second call must not take the half-made trace for a whole one.
        for _ in 0..2 {
            assert!(
                catch_unwind(AssertUnwindSafe(|| f.hessian_vector(&bad, &good, &mut out))).is_err()
            );
        }
        f.gradient(&good, &mut out).unwrap();
        assert_eq!(out, [2.0, 4.0, 2.0]);

        let survivor = objective!(|x| {
            let before = x[0] * x[1];
            assert!(catch_unwind(|| gradient_in(mode, Neighbours(1.0), &bad)).is_err());
            before * x[0]
        });
        assert_eq!(
            gradient_in(mode, survivor, &[2.0, 3.0]).unwrap(),
            [12.0, 4.0]
        );
    }
}

/// Multiplies by a scalar kept from its first evaluation at the same type.
#[derive(Default)]
struct Hoarder(Mutex<Vec<Box<dyn Any + Send>>>);

impl Objective for Hoarder {
    fn eval<S: Scalar>(&self, x: &[S]) -> S {
        let mut kept = self.0.lock().unwrap();
        kept.push(Box::new(x[0] * x[1]));
        x[0] * kept.iter().find_map(|any| any.downcast_ref::<S>()).unwrap()
    }
}

#[test]
fn a_scalar_from_an_earlier_evaluation_is_an_error() {
    for mode in [Mode::Forward, Mode::Tape] {
        let hoarder = Hoarder::default();
        let on_new_thread = || {
            thread::scope(|scope| {
                scope
                    .spawn(|| gradient_in(mode, &hoarder, &[2.0, 3.0]))
                    .join()
            })
        };
        assert_eq!(on_new_thread().unwrap().unwrap(), [12.0, 4.0]);
        assert!(matches!(
            on_new_thread().unwrap(),
            Err(Error::ForeignScalar)
        ));
        assert!(matches!(
            gradient_in(mode, &hoarder, &[2.0, 3.0]),
            Err(Error::ForeignScalar)
        ));
    }
    let hoarder = Hoarder::default();
    assert!(hessian(&hoarder, &[1.0; 9]).is_ok());
    assert!(matches!(
        hessian(&hoarder, &[1.0; 9]),
        Err(Error::ForeignScalar)
    ));
}

fn product_on_another_thread<S: Scalar>(x: &[S]) -> S {
    thread::scope(|scope| scope.spawn(|| x.iter().product()).join().unwrap())
}

#[test]
fn arithmetic_on_another_thread_is_right_or_an_error() {
    let objective = objective!(product_on_another_thread);
    assert_eq!(
        gradient(objective, &[1.0, 2.0, 3.0, 4.0]).unwrap(),
        [24.0, 12.0, 8.0, 6.0]
    );
    assert_eq!(
        hessian(objective, &[1.0, 2.0, 3.0, 4.0]).unwrap()[(0, 1)],
        12.0
    );
    assert!(matches!(
        gradient_in(Mode::Tape, objective, &[1.0; 4]),
        Err(Error::ForeignScalar)
    ));
}

#[test]
fn a_branch_taken_on_another_thread_is_never_stale() {
    let objective = objective!(|x| {
        let large = thread::scope(|scope| scope.spawn(|| x[0] * x[1] > 1.0).join().unwrap());
        if large { x[0] } else { x[1] }
    });
    assert_exact(objective, &[2.0, 3.0], 2.0, &[1.0, 0.0], &[0.0; 4]);
}
