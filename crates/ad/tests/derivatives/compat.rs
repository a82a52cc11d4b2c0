//! Functions written for nalgebra's and num-dual's traits, against closed forms.

use nalgebra::{ComplexField, DMatrix, DVector, Matrix2, RealField, Rotation3, Vector3};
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
