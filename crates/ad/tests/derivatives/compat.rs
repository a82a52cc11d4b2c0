//! Functions written for nalgebra's and num-dual's traits, against closed forms.

use nalgebra::{ComplexField, DMatrix, DVector, Matrix2, Matrix3, RealField, Rotation3, Vector3};
use talweg_ad::{Compat, Scalar, check_derivatives, gradient, objective};

use crate::support::{assert_close, assert_exact, functions};

functions!(Case, |x: &[S]| {
    InverseTrace => {
        let inverse = Matrix2::new(x[0], S::one(), S::one(), x[1]).map(Compat).try_inverse();
        inverse.map_or(S::from(f64::NAN), |inverse| inverse.trace().0)
    },
    Turned => {
        let rotation = Rotation3::new(Vector3::new(S::zero(), S::zero(), x[0]).map(Compat));
        (rotation * Vector3::x()).y.0
    },
    Sinc => Compat(x[0]).sinc().0,
    Sinhc => Compat(x[0]).sinhc().0,
    Cosc => Compat(x[0]).cosc().0,
    Coshc => Compat(x[0]).coshc().0,
    Clamp => RealField::clamp(Compat(x[0]), Compat(x[1]), Compat(x[2])).0,
    Determinant => {
        let mut matrix = DMatrix::<S>::identity(4, 4);
        matrix.view_mut((0, 0), (2, 2)).copy_from_slice(&[S::zero(), x[0], S::one(), S::zero()]);
        matrix.map(Compat).determinant().0
    },
    Recomposed => {
        let mut matrix = Matrix3::new(2.0, 1.0, 0.0, 1.0, 3.0, 0.0, 0.0, 0.0, 5.0).map(S::from);
        (matrix[(1, 2)], matrix[(2, 1)]) = (x[0], x[0]);
        matrix.map(Compat).symmetric_eigen().recompose()[(2, 1)].0
    },
    Field => Compat::call(in_a_field, x),
});

fn in_a_field<T: RealField + Copy>(x: &[T]) -> T {
    let half: T = nalgebra::convert(0.5);
    x[0].powf(x[1]).scale(half) + x[0].max(T::pi()) + x[1].unscale(T::from_f64(0.25).unwrap())
}

#[test]
fn inverses_and_rotations() {
    // The trace of the inverse is (a + b)/(ab − 1).
    assert_exact(Case::InverseTrace, &[2.0, 3.0], 1.0, &[-0.4, -0.2], &[]);
    let (sin, cos) = 0.7f64.sin_cos();
    assert_exact(Case::Turned, &[0.7], sin, &[cos], &[-sin]);
    assert!(!check_derivatives(Case::Turned, &[0.0]).unwrap().passed());
}

#[test]
fn a_function_of_a_real_field_runs_unchanged() {
    let value = 12.5 + std::f64::consts::PI;
    assert_exact(
        Case::Field,
        &[1.0, 3.0],
        value,
        &[1.5, 4.0],
        &[3.0, 0.5, 0.5, 0.0],
    );
    assert_exact(Case::Sinc, &[0.0], 1.0, &[0.0], &[-1.0 / 3.0]);
}

#[test]
fn cardinal_functions_have_their_derivatives_at_and_near_zero() {
    // sinh(x)/x = 1 + x²/6 + x⁴/120 + …
    for x in [0.0, 1e-9, -1e-5] {
        let (value, slope) = (1.0 + x * x / 6.0, x / 3.0 + x * x * x / 30.0);
        let curvature = 1.0 / 3.0 + x * x / 10.0;
        assert_exact(Case::Sinhc, &[x], value, &[slope], &[curvature]);
    }
    // For f = g/x: f′ = (g′ − f)/x and f″ = (g″ − 2f′)/x.
    for x in [-0.6, 0.99, 1.0, 1.01, 7.0f64] {
        for (case, [g, dg, ddg]) in [
            (Case::Sinc, [x.sin(), x.cos(), -x.sin()]),
            (Case::Sinhc, [x.sinh(), x.cosh(), x.sinh()]),
            (Case::Cosc, [x.cos(), -x.sin(), -x.cos()]),
            (Case::Coshc, [x.cosh(), x.sinh(), x.cosh()]),
        ] {
            let slope = (dg - g / x) / x;
            assert_exact(case, &[x], g / x, &[slope], &[(ddg - 2.0 * slope) / x]);
        }
    }
}

#[test]
fn a_clamp_has_the_slope_of_the_argument_that_it_returns() {
    assert_exact(Case::Clamp, &[0.0, 2.0, 1.0], 2.0, &[0.0, 1.0, 0.0], &[]);
    assert_exact(Case::Clamp, &[3.0, 2.0, 1.0], 1.0, &[0.0, 0.0, 1.0], &[]);
    assert_exact(Case::Clamp, &[1.0, 1.0, 2.0], 1.0, &[0.5, 0.5, 0.0], &[]);
}

#[test]
fn the_checker_finds_the_derivatives_that_nalgebra_loses() {
    // The functions are −t and t.
    for (case, slope) in [(Case::Determinant, -1.0), (Case::Recomposed, 1.0)] {
        assert_close(&gradient(case, &[0.3]).unwrap(), &[slope], 1e-9, case);
        assert!(!check_derivatives(case, &[0.0]).unwrap().passed());
    }
}

#[test]
fn a_gaussian_likelihood_through_cholesky_has_the_textbook_gradient() {
    fn kernel<S: Scalar>(x: &[S]) -> DMatrix<S> {
        DMatrix::from_fn(7, 7, |i, j| {
            (-x[0] * (i as f64 - j as f64).powi(2)).exp() + x[1] * f64::from(i == j)
        })
    }
    fn deviance<S: Scalar>(x: &[S], y: &DVector<f64>) -> S {
        let factor = kernel(x).map(Compat).cholesky().unwrap();
        let y = y.map(Compat::from);
        (y.dot(&factor.solve(&y)) + factor.ln_determinant()).0
    }
    let (x, y) = ([0.3, 0.1], DVector::from_fn(7, |i, _| (i as f64).sin()));
    // Each partial derivative is tr((K⁻¹ − ααᵀ) ∂K), with α = K⁻¹y.
    let inverse = kernel(&x).try_inverse().unwrap();
    let weights = &inverse - (&inverse * &y) * (&inverse * &y).transpose();
    let by_length = kernel(&x).map_with_location(|i, j, k| -k * (i as f64 - j as f64).powi(2));
    let expected = [weights.dot(&by_length), weights.trace()];
    assert_close(
        &gradient(objective!(|x| deviance(x, &y)), &x).unwrap(),
        &expected,
        1e-12,
        "gradient",
    );
}

#[cfg(feature = "num-dual")]
mod dual_num {
    use num_dual::{DualNum, HyperDual64};
    use talweg_ad::{Compat, objective};

    use crate::support::{Expected, assert_derivatives, assert_exact};

    fn existing<D: DualNum<Primitive = f64> + Copy>(x: &[D]) -> D {
        let bessel = x[0].sph_j0() + x[0].sph_j1() * 2.0 + x[0].sph_j2() * 3.0;
        let sign = if x[0].re() > 1.0 {
            D::one()
        } else {
            D::from(-1.0)
        };
        bessel * sign + x[0].powd(x[0].tanh()) + x[0].log(3.0).powi(2)
    }

    #[test]
    fn a_function_of_dual_numbers_runs_unchanged() {
        let objective = objective!(|x| Compat::call(existing, x));
        for x in [0.4, 0.99, 1.01, 5.0] {
            let own = existing(&[HyperDual64::new(x, 1.0, 1.0, 0.0)]);
            let expected = Expected {
                value: own.re,
                gradient: &[own.eps1],
                hessian: &[own.eps1eps2],
                tolerance: 1e-11,
            };
            assert_derivatives(objective, &[x], &expected);
        }
        assert_exact(
            objective!(|x| Compat(x[0]).sph_j2().0),
            &[0.0],
            0.0,
            &[0.0],
            &[2.0 / 15.0],
        );
    }
}
