//! Each test of the check, at points whose nature is known in closed form.

use talweg_ad::{Objective, Residuals, Scalar, residuals};

use super::*;
use crate::problem::{Bounds, Tolerance};
use crate::subproblem::fixture::Place;

#[derive(Clone, Copy, Debug)]
enum Case {
    /// Least at (1, 2), as are the next three.
    Bowl,
    Quartic,
    Kinked,
    Dropped,
    /// Stationary at (1, 2), as are the next two.
    Saddle,
    FlatMaximum,
    Peano,
    Product,
    Tail,
    Dead,
}

impl Objective for Case {
    fn eval<S: Scalar>(&self, x: &[S]) -> S {
        let (u, v) = (x[0] - 1.0, x[1] - 2.0);
        match self {
            Self::Bowl => u.cosh() + (u + v).powi(2),
            Self::Quartic => (u - v).powi(4) + (u + v).powi(2),
            Self::Kinked => u.abs() + v * v,
            Self::Dropped => u * u + v * v + S::from(u.value()),
            Self::Saddle => u * u - v * v + v.powi(4),
            Self::FlatMaximum => u * u - v.powi(4) + v.powi(6),
            Self::Peano => (v - u * u) * (v - u * u * 2.0),
            Self::Product => (x[0] * x[1] - 2.0).powi(2),
            Self::Tail => u * u + x[1].exp().ln_1p() - x[1],
            Self::Dead => (x[0] + x[1]).powi(2) + ((x[0] - x[1]).exp() - 1.0).powi(2),
        }
    }
}

const HERE: [f64; 2] = [1.0, 2.0];
const MINIMUM: Verdict = Verdict::Minimum {
    to_precision: false,
};

fn judge(context: &mut Context<'_>, point: &Point) -> (Verdict, Check) {
    let mut check = Check::default();
    let verdict = check.examine(context, point, Occasion::Stalled).unwrap();
    if let Verdict::Refuted(_) = verdict {
        assert!(
            check.trial.value <= point.value,
            "{verdict:?} without a better point"
        );
    }
    (verdict, check)
}

fn examine(case: Case, x: &[f64]) -> (Verdict, Check) {
    Place::at(x).on_objective(case, judge)
}

#[test]
fn a_point_is_stationary_if_newtons_step_is_within_the_tolerance() {
    let (verdict, check) = examine(Case::Bowl, &[1.0, 2.0 + 5e-10]);
    assert_eq!(verdict, MINIMUM);
    assert!((check.findings.distance.unwrap() / 5e-10 - 1.0).abs() < 1e-5);

    let (verdict, check) = examine(Case::Bowl, &[1.0, 2.0 + 5e-9]);
    assert_eq!(verdict, Verdict::Refuted(Refutation::Refinement));
    assert!((check.trial.x[1] - 2.0).abs() < 1e-15);
    assert_eq!(
        examine(Case::Bowl, &[1.0, 3.0]).0,
        Verdict::Refuted(Refutation::Slope)
    );
}

#[test]
fn a_regular_minimum_costs_one_hessian_and_a_few_gradients() {
    Place::at(&[1.0, 2.0 + 1e-12]).on_objective(Case::Bowl, |context, point| {
        let count = |context: &Context<'_>| context.function.meter().evaluations;
        for _ in 0..2 {
            let before = count(context);
            let (verdict, check) = judge(context, point);
            let after = count(context);
            assert!(verdict == MINIMUM && !check.findings.singular);
            // The second time, the Hessian is at hand.
            assert_eq!((after.hessians, after.hessian_vectors), (1, 0));
            assert!(after.gradients - before.gradients <= 4 && after.values - before.values <= 1);
        }
    });
}

#[test]
fn saddles_of_any_order_are_refuted() {
    for case in [Case::Saddle, Case::FlatMaximum, Case::Peano] {
        assert_eq!(
            examine(case, &HERE).0,
            Verdict::Refuted(Refutation::Saddle),
            "{case:?}"
        );
    }
}

#[test]
fn a_singular_minimum_is_enclosed_or_redundant() {
    for case in [Case::Quartic, Case::Product] {
        let (verdict, check) = examine(case, &HERE);
        assert!(
            verdict == MINIMUM && check.findings.singular,
            "{case:?}: {verdict:?}"
        );
    }
}

#[test]
fn a_level_floor_that_is_no_redundancy_does_not_pass() {
    let (verdict, check) = examine(Case::Tail, &[1.0, 50.0]);
    assert!(
        matches!(verdict, Verdict::Unconfirmed(_) | Verdict::NotStationary),
        "{verdict:?}"
    );
    assert_eq!(check.findings.variables, [1]);
    assert_eq!(
        examine(Case::Dead, &[-1e3, 1e3]).0,
        Verdict::Refuted(Refutation::Plateau)
    );
}

#[test]
fn bounds_and_kinks_choose_the_variables() {
    assert_eq!(examine(Case::Kinked, &HERE).0, MINIMUM);

    // The saddle falls along the second variable, unless that is fixed.
    let within = |lower: f64, upper: f64| {
        let bounds = Some(Bounds::new(&[-9.0, lower], &[9.0, upper]));
        let start = vec![0.0, 2.0];
        Place {
            bounds,
            start,
            ..Place::at(&HERE)
        }
        .on_objective(Case::Saddle, judge)
        .0
    };
    assert_eq!(within(2.0, 2.0), MINIMUM);
    assert_eq!(within(2.0, 3.0), Verdict::Refuted(Refutation::Saddle));
}

#[test]
fn values_must_confirm_the_slope() {
    assert_eq!(
        examine(Case::Dropped, &HERE).0,
        Verdict::Unconfirmed(Obstacle::WrongSlope)
    );
}

#[test]
fn a_root_needs_residuals_that_vanish() {
    fn at_one(residuals: impl Residuals) -> Verdict {
        let tolerance = Tolerance::Residual(0.0);
        Place {
            tolerance,
            ..Place::at(&[1.0])
        }
        .on_residuals(residuals, judge)
        .0
    }
    let raised = |gap: f64| residuals!(1, move |x, r| r[0] = (x[0] - 1.0).powi(2) + gap);
    assert_eq!(at_one(raised(0.0)), MINIMUM);
    assert_eq!(
        at_one(raised(1e-20)),
        Verdict::Unconfirmed(Obstacle::NoRoot)
    );
}
