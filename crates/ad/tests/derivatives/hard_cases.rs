//! Points at which other tools have given NaN or a wrong derivative.

use std::f64::consts::{FRAC_1_SQRT_2, LN_2, SQRT_2};

use talweg_ad::{Derivatives, Differentiable, Objective, SparseMatrix};

use crate::support::{EXACT_MODES, assert_exact, functions, symmetric};
use Case::*;

functions!(Case, |x: &[S]| {
    Power1875 => x[0].powf(1.875),
    Power25 => x[0].powf(2.5),
    Power15 => x[0].powf(1.5),
    LowPowers => x[0].powf(0.0) + x[0].powf(1.0) + x[0].powf(2.0) + x[0].powi(0) + x[0].powi(1),
    ExtremePowers => x[0].powi(i32::MIN) + x[0].powi(i32::MAX),
    VariablePower => x[0].pow(x[1]),
    ConstantScalarPower => x[0].pow(S::from(2.0)),
    ZeroBase => S::from(0.0).pow(x[0]),
    SingularConstants => x[0] + S::from(1.0).acos() + S::from(0.0).sqrt() + S::from(0.0).powf(0.5),
    Discarded => {
        let _ = (x[0] - 1.0).sqrt() * x[1] / (x[1] - 1.0);
        x[0]
    },
    NotChosen => x[0].select(x[0].sqrt(), x[0] * x[1]) + x[0].ln().max(x[1]),
    SquaredNorm => (x[0] * x[0] + x[1] * x[1]).sqrt().powi(2),
    RootTimesZero => x[0] + 0.0 * x[1].sqrt(),
    Angle => x[1].atan2(x[0]),
    Hypot => x[0].hypot(x[1]),
    Tanh => x[0].tanh(),
    Logistic => 1.0 / (1.0 + (-x[0]).exp()),
    SaturatedAtan => x[0].exp().atan(),
    Softplus => x[0].softplus(),
    Sigmoid => x[0].sigmoid(),
    LogSumExp => S::log_sum_exp(x),
    LogSumOfNothing => S::log_sum_exp(&[x[0], S::from(f64::NEG_INFINITY), S::log_sum_exp(&[])]),
    Abs => x[0].abs() + (-x[0]).abs(),
    Max => x[0].max(x[1]),
    MaxSwapped => x[1].max(x[0]),
    Min => x[0].min(x[1]),
    MinWithConstant => x[0].min(1.0) + S::one().min(x[1]),
    Clamp => x[0].clamp(-1.0, 1.0),
    Ramp => if x[0] < 0.0 { S::zero() } else { x[0] },
    First => x[0],
    Constant => S::from(7.0),
    Cubes => x.windows(2).map(|pair| (pair[1] - pair[0]).powi(3)).sum(),
});

#[test]
fn powers_at_the_edge() {
    assert_exact(Power1875, &[0.0], 0.0, &[0.0], &[f64::INFINITY]);
    assert_exact(Power25, &[0.0], 0.0, &[0.0], &[0.0]);
    assert_exact(Power15, &[1e-250], 0.0, &[1.5e-125], &[0.75e125]);
    assert_exact(LowPowers, &[0.0], 2.0, &[2.0], &[2.0]);
    assert_exact(ExtremePowers, &[1.0], 2.0, &[-1.0], &[]);
    assert_exact(
        VariablePower,
        &[0.0, 2.0],
        0.0,
        &[0.0; 2],
        &[2.0, 0.0, 0.0, 0.0],
    );
    assert_exact(ConstantScalarPower, &[-2.0], 4.0, &[-4.0], &[2.0]);
    assert_exact(ZeroBase, &[0.5], 0.0, &[0.0], &[0.0]);
}

#[test]
fn constants_and_unused_values_add_nothing() {
    assert_exact(SingularConstants, &[1.0], 1.0, &[1.0], &[0.0]);
    assert_exact(Discarded, &[1.0, 1.0], 1.0, &[1.0, 0.0], &[0.0; 4]);
    assert_exact(
        NotChosen,
        &[-2.0, 3.0],
        -3.0,
        &[3.0, -1.0],
        &[0.0, 1.0, 1.0, 0.0],
    );
}

#[test]
fn zero_times_an_infinite_derivative_is_zero() {
    assert_exact(SquaredNorm, &[0.0; 2], 0.0, &[0.0; 2], &[]);
    assert_exact(RootTimesZero, &[2.0, 0.0], 2.0, &[1.0, 0.0], &[0.0; 4]);
}

#[test]
fn two_arguments_on_an_axis_or_a_tie() {
    assert_exact(
        Angle,
        &[1.0, 0.0],
        0.0,
        &[0.0, 1.0],
        &[0.0, -1.0, -1.0, 0.0],
    );
    let bend = 0.5 * FRAC_1_SQRT_2;
    assert_exact(
        Hypot,
        &[1.0; 2],
        SQRT_2,
        &[FRAC_1_SQRT_2; 2],
        &[bend, -bend, -bend, bend],
    );
    assert_exact(Hypot, &[0.0; 2], 0.0, &[0.0; 2], &[0.0; 4]);
    assert_exact(Hypot, &[3e200, 4e200], 5e200, &[0.6, 0.8], &[]);
}

#[test]
fn overflow_inside_a_bounded_function() {
    for x in [400.0, 800.0] {
        assert_exact(Tanh, &[x], 1.0, &[0.0], &[0.0]);
    }
    assert_exact(Tanh, &[30.0], 1.0, &[4.0 * (-60.0f64).exp()], &[]);
    assert_exact(Logistic, &[-710.0], 0.0, &[0.0], &[0.0]);
    assert_exact(
        SaturatedAtan,
        &[800.0],
        std::f64::consts::FRAC_PI_2,
        &[0.0],
        &[0.0],
    );
}

#[test]
fn stable_functions_hold_in_the_tails() {
    let tiny = (-50.0f64).exp();
    assert_exact(Softplus, &[800.0], 800.0, &[1.0], &[0.0]);
    assert_exact(Softplus, &[-50.0], tiny, &[tiny], &[tiny]);
    assert_exact(Softplus, &[0.0], LN_2, &[0.5], &[0.25]);
    assert_exact(Sigmoid, &[50.0], 1.0, &[tiny], &[-tiny]);
    assert_exact(Sigmoid, &[-800.0], 0.0, &[0.0], &[0.0]);
    for x in [-1e3, 0.0, 1e3] {
        assert_exact(
            LogSumExp,
            &[x; 2],
            x + LN_2,
            &[0.5; 2],
            &[0.25, -0.25, -0.25, 0.25],
        );
    }
    assert_exact(LogSumOfNothing, &[2.0], 2.0, &[1.0], &[0.0]);
    assert_eq!(LogSumExp.eval(&[1.0, f64::INFINITY]), f64::INFINITY);
    assert!(LogSumExp.eval(&[1.0, f64::NAN]).is_nan());
}

#[test]
fn a_kink_has_the_mean_of_its_slopes() {
    assert_exact(Abs, &[0.0], 0.0, &[0.0], &[0.0]);
    for case in [Max, MaxSwapped, Min] {
        assert_exact(case, &[1.0; 2], 1.0, &[0.5; 2], &[0.0; 4]);
    }
    assert_exact(MinWithConstant, &[1.0; 2], 2.0, &[0.5; 2], &[0.0; 4]);
    for (x, slope) in [(-2.0, 0.0), (-1.0, 0.5), (0.0, 1.0), (1.0, 0.5)] {
        assert_exact(Clamp, &[x], f64::clamp(x, -1.0, 1.0), &[slope], &[0.0]);
    }
    assert!(Clamp.eval(&[f64::NAN]).is_nan());
}

#[test]
fn a_branch_may_change_between_calls() {
    for mode in EXACT_MODES {
        let mut ramp = Derivatives::with_mode(Ramp, &[-1.3], mode).unwrap();
        for (x, expected) in [(-1.3, 0.0), (1.34, 1.0), (-1.3, 0.0)] {
            let mut slope = [f64::NAN];
            ramp.gradient(&[x], &mut slope).unwrap();
            assert_eq!(slope, [expected], "{mode}");
        }
    }
}

#[test]
fn nothing_to_record() {
    assert_exact(First, &[2.0, 3.0], 2.0, &[1.0, 0.0], &[0.0; 4]);
    assert_exact(Constant, &[2.0, 3.0], 7.0, &[0.0; 2], &[0.0; 4]);
}

#[test]
fn zeros_at_the_start_hide_no_entries() {
    let expected = nalgebra::Matrix4::from([
        [6.0, -6.0, 0.0, 0.0],
        [-6.0, 18.0, -12.0, 0.0],
        [0.0, -12.0, 30.0, -18.0],
        [0.0, 0.0, -18.0, 18.0],
    ]);
    for mode in EXACT_MODES {
        let mut cubes = Derivatives::with_mode(Cubes, &[0.0; 4], mode).unwrap();
        let mut hessian = SparseMatrix::default();
        assert!(cubes.sparse_hessian(&[0.0; 4], &mut hessian).unwrap());
        assert_eq!(hessian.values(), [0.0; 7]);
        assert!(
            cubes
                .sparse_hessian(&[0.0, 1.0, 3.0, 6.0], &mut hessian)
                .unwrap()
        );
        assert_eq!(symmetric(&hessian), expected, "{mode}");
    }
}
