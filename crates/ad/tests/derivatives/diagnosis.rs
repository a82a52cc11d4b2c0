//! What the trace can tell a solver about a point.

use talweg_ad::{Derivatives, Differentiable};

use crate::support::functions;
use Case::*;

functions!(Case, |x: &[S]| {
    Logarithm => {
        let _ = x[0].sqrt();
        3.0 * x[0].ln() + x[1]
    },
    Ratio => x[0].exp() / x[1].exp(),
    Harmless => (-x[0].exp()).exp() + 1.0 / x[1],
    BadData => x[0] * f64::NAN + x[1],
    Roots => 0.0 * x[0].cbrt() + x[1].sqrt(),
    Power => x[0].powf(1.5) + x[1],
    Kinks => x[0].abs() + x[1].max(1.0),
    Guarded => x[0].select(x[1].abs(), x[1]),
    SquaredRoot => x[0].sqrt().powi(2) * (x[1] - 2.0),
    LogSumExp => S::log_sum_exp(x),
});

fn explain(case: Case, x: [f64; 2]) -> Option<String> {
    Derivatives::new(case, &x)
        .unwrap()
        .inspect()
        .unwrap()
        .explain_non_finite(&x, 0)
}

fn is_smooth(case: Case, x: [f64; 2]) -> bool {
    Derivatives::new(case, &x)
        .unwrap()
        .inspect()
        .unwrap()
        .is_smooth_at(&x)
}

#[test]
fn names_the_operation_that_matters() {
    for (case, x, expected) in [
        (Logarithm, [-2.0, 0.0], "ln(-2.0) is NaN"),
        (
            Ratio,
            [800.0, 900.0],
            "exp(800.0) is inf, and then inf / inf is NaN",
        ),
        (Harmless, [800.0, 0.0], "1.0 / 0.0 is inf"),
        (
            BadData,
            [1.0, 0.0],
            "1.0 * NaN is NaN (the NaN is a constant or comes from the data)",
        ),
        (Roots, [0.0, 0.0], "the slope of sqrt(0.0) is inf"),
        (
            Power,
            [0.0, 0.0],
            "the second derivative of pow(0.0, 1.5) is inf",
        ),
    ] {
        assert_eq!(explain(case, x).as_deref(), Some(expected));
    }
    assert_eq!(explain(Logarithm, [2.0, 0.0]), None);
}

#[test]
fn knows_where_a_derivative_is_a_convention() {
    for (case, x) in [
        (Kinks, [0.0, 2.0]),
        (Kinks, [1.0, 1.0]),
        (Guarded, [0.0, 1.0]),
        (Guarded, [1.0, 0.0]),
        (SquaredRoot, [0.0, 0.0]),
    ] {
        assert!(!is_smooth(case, x), "{case:?} at {x:?}");
    }
    for (case, x) in [
        (Kinks, [1.0, 2.0]),
        (Guarded, [-1.0, 0.0]),
        (LogSumExp, [1.0, 1.0]),
        (Power, [0.0, 0.0]),
    ] {
        assert!(is_smooth(case, x), "{case:?} at {x:?}");
    }
}
