//! Finite differences, against exact derivatives.

use fastrand::Rng;
use nalgebra::DMatrix;
use talweg_ad::{
    BlackBox, Derivatives, Differentiable, Error, FiniteDifferences, Mode, Objective, Scalar,
    gradient, hessian,
};

use crate::support::{Expected, assert_all_calls, assert_close};

struct Smooth;

impl Objective for Smooth {
    fn eval<S: Scalar>(&self, x: &[S]) -> S {
        (x[0] * x[1]).sin() + (x[2] - x[0]).exp() + x[1].powi(4) * x[2]
    }
}

/// [`Smooth`] by hand, inside a box and a budget.
struct Partial {
    has_gradient: bool,
    lower: [f64; 3],
    upper: [f64; 3],
    calls_left: usize,
}

impl Partial {
    fn new(has_gradient: bool, lower: [f64; 3], upper: [f64; 3]) -> FiniteDifferences<Self> {
        let calls_left = usize::MAX;
        FiniteDifferences::new(Self {
            has_gradient,
            lower,
            upper,
            calls_left,
        })
        .bounds(&lower, &upper)
    }
}

impl Differentiable for Partial {
    fn value(&mut self, x: &[f64]) -> Result<f64, Error> {
        assert!(
            (0..3).all(|i| self.lower[i] <= x[i] && x[i] <= self.upper[i]),
            "{x:?}"
        );
        self.calls_left = self.calls_left.checked_sub(1).ok_or(Error::BudgetSpent)?;
        Ok(Smooth.eval(x))
    }

    fn gradient(&mut self, x: &[f64], out: &mut [f64]) -> Result<f64, Error> {
        if !self.has_gradient {
            return BlackBox(|_| 0.0).gradient(x, out);
        }
        out.copy_from_slice(&gradient(Smooth, x)?);
        self.value(x)
    }
}

fn assert_estimates(f: &mut dyn Differentiable, x: &[f64], tolerance: f64) {
    let hessian = hessian(Smooth, x).unwrap();
    let expected = Expected {
        value: Smooth.eval(x),
        gradient: &gradient(Smooth, x).unwrap(),
        hessian: hessian.as_slice(),
        tolerance,
    };
    assert_all_calls(f, x, &expected);
    let (v, mut product) = (nalgebra::Vector3::new(1.0, -2.0, 0.5), [0.0; 3]);
    f.hessian_vector(x, v.as_slice(), &mut product).unwrap();
    assert_close(&product, (hessian * v).as_slice(), tolerance, x);
}

#[test]
fn every_gap_is_filled() {
    let x = [0.3, -1.2, 0.0];
    for (has_gradient, tolerance, mode) in [
        (true, 1e-9, Mode::Supplied),
        (false, 1e-6, Mode::FiniteDifferences),
    ] {
        let mut f = Partial::new(has_gradient, [-9.0; 3], [9.0; 3]);
        f.gradient(&x, &mut [0.0; 3]).unwrap();
        assert_eq!(f.mode().mode, mode);
        if !has_gradient {
            assert_estimates(
                &mut Derivatives::with_mode(Smooth, &x, mode).unwrap(),
                &x,
                tolerance,
            );
        }
        assert_estimates(&mut f, &x, tolerance);
    }
}

#[test]
fn no_evaluation_leaves_the_box() {
    let mut rng = Rng::with_seed(3);
    for case in 0..200 {
        let x = [(); 3].map(|()| 0.3 + rng.f64());
        let gaps = [
            (0.0, 1.0),
            (1.0, 0.0),
            (1e-7, 1.0),
            (1.0, 1e-12),
            (1e-3, 1e-3),
            (f64::INFINITY, 0.0),
        ];
        let gaps = [(); 3].map(|()| rng.choice(gaps).unwrap());
        let (lower, upper) = (
            [0, 1, 2].map(|i| x[i] - gaps[i].0),
            [0, 1, 2].map(|i| x[i] + gaps[i].1),
        );
        let has_gradient = case % 2 == 0;
        assert_estimates(
            &mut Partial::new(has_gradient, lower, upper),
            &x,
            if has_gradient { 1e-7 } else { 2e-3 },
        );
    }
}

#[test]
fn a_fixed_variable_has_no_derivatives() {
    let x = [0.3, 0.7, 0.5];
    let mut f = Partial::new(false, [0.3, 0.0, 0.5], [0.3, 1.0, 0.5f64.next_up()]);
    let (mut found, mut second) = ([f64::NAN; 3], DMatrix::zeros(3, 3));
    f.gradient(&x, &mut found).unwrap();
    assert_close(
        &found,
        &[0.0, gradient(Smooth, &x).unwrap()[1], 0.0],
        1e-9,
        "gradient",
    );
    f.hessian(&x, &mut second).unwrap();
    assert_close(
        &[second.sum()],
        &[hessian(Smooth, &x).unwrap()[(1, 1)]],
        1e-6,
        "Hessian",
    );
    assert!(matches!(
        f.gradient(&[0.4, 0.7, 0.5], &mut found),
        Err(Error::InvalidEntry { index: 0, .. })
    ));
}

#[test]
fn errors_pass_through_and_a_warm_gradient_takes_two_calls_a_variable() {
    let (x, mut found) = ([0.3, 0.7, 0.5], [0.0; 3]);
    let mut f = Partial::new(false, [-9.0; 3], [9.0; 3]);
    f.gradient(&x, &mut found).unwrap();
    f.get_mut().calls_left = 7;
    f.gradient(&x, &mut found).unwrap();
    f.get_mut().calls_left = 6;
    assert!(matches!(
        f.gradient(&x, &mut found),
        Err(Error::BudgetSpent)
    ));
    assert!(matches!(
        f.hessian(&x, &mut DMatrix::zeros(3, 3)),
        Err(Error::BudgetSpent)
    ));
}

#[test]
fn steps_suit_the_scale_and_the_domain() {
    type Function = fn(f64) -> f64;
    let cases: [(&str, Function, f64, f64, f64); 10] = [
        (
            "tiny units",
            |x| (1e9 * x).exp(),
            1e-9,
            1e-9,
            1e9 * 1f64.exp(),
        ),
        (
            "huge units",
            |x| (1e-9 * x).exp(),
            1e9,
            1e9,
            1e-9 * 1f64.exp(),
        ),
        ("tiny start", |x| (x - 3.0).powi(2), 1e-12, 1e-12, -6.0),
        ("near zero later", |x| x.exp(), 1.0, 1e-14, 1.0),
        ("tiny units from zero", |x| (1e5 * x).exp(), 0.0, 0.0, 1e5),
        ("far from the origin", |x| (x - 1e5).sin(), 1e5, 1e5, 1.0),
        ("beside a singularity", |x| x.ln(), 1.0, 1e-8, 1e8),
        (
            "on the left edge",
            |x| if x < 0.0 { f64::NAN } else { x.exp() },
            0.0,
            0.0,
            1.0,
        ),
        (
            "on the right edge",
            |x| if x > 1.0 { f64::INFINITY } else { x * x },
            1.0,
            1.0,
            2.0,
        ),
        ("a large value", |x| 1e3 + x.sin(), 0.0, 0.0, 1.0),
    ];
    for (name, function, first, x, expected) in cases {
        let mut f = FiniteDifferences::new(BlackBox(|x| function(x[0])));
        let mut slope = [0.0];
        f.gradient(&[first], &mut slope).unwrap();
        f.gradient(&[x], &mut slope).unwrap();
        assert_close(&slope, &[expected], 1e-6, name);
    }
}

#[test]
fn noise_does_not_shorten_the_step() {
    let mut rng = Rng::with_seed(4);
    let mut f = FiniteDifferences::new(BlackBox(|x| x.iter().sum::<f64>() + 1e-9 * rng.f64()));
    let mut found = [0.0; 50];
    f.gradient(&[1.0; 50], &mut found).unwrap();
    assert_close(&found, &[1.0; 50], 1e-3, "noisy plane");
}
