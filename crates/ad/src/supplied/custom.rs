//! A user's own function.

use crate::scalar::Primitive;
use crate::scalar::taylor::Taylor;

/// Applies a function of `f64`s to scalars, given its value and its first two derivatives.
///
/// | `arguments` | `rule` takes | and returns |
/// |---|---|---|
/// | a scalar | `f64` | `(f, f′, f″)` |
/// | an array of N scalars | `[f64; N]` | `(f, gradient, Hessian)`, as `(f64, [f64; N], [[f64; N]; N])` |
///
/// ```
/// # use talweg_ad::{Scalar, check_derivatives, custom_function, gradient, objective};
/// fn gudermannian<S: Scalar>(x: S) -> S {
///     custom_function(x, |x| (x.sinh().atan(), 1.0 / x.cosh(), -x.tanh() / x.cosh()))
/// }
///
/// fn area<S: Scalar>(width: S, height: S) -> S {
///     custom_function([width, height], |[w, h]| (w * h, [h, w], [[0.0, 1.0], [1.0, 0.0]]))
/// }
///
/// let f = objective!(|x| area(gudermannian(x[0]), x[1]));
/// assert_eq!(gradient(f, &[0.0, 3.0])?, [3.0, 0.0]);
/// assert!(check_derivatives(f, &[0.4, 3.0])?.passed());
/// # Ok::<(), talweg_ad::Error>(())
/// ```
///
/// It works in every mode, and on [`Compat`](crate::Compat) too. The rule must be pure, and may borrow data.
/// Outside its domain it should return NaN. If an argument is NaN, so is the result, and the rule is not
/// called. The derivatives are taken on trust: test them with [`check_derivatives`](crate::check_derivatives).
#[inline]
pub fn custom_function<A: Arguments>(
    arguments: A,
    rule: impl FnOnce(A::Values) -> A::Derivatives,
) -> A::Result {
    arguments.apply(rule)
}

/// A scalar, or an array of them.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be the arguments of `custom_function`",
    note = "pass one scalar, or an array of them by value, such as `[x[0], x[1]]`"
)]
pub trait Arguments {
    type Values;
    type Derivatives;
    type Result;

    fn apply(self, rule: impl FnOnce(Self::Values) -> Self::Derivatives) -> Self::Result;
}

#[diagnostic::do_not_recommend]
impl<S: Primitive> Arguments for S {
    type Values = f64;
    type Derivatives = (f64, f64, f64);
    type Result = S;

    #[inline]
    fn apply(self, rule: impl FnOnce(f64) -> (f64, f64, f64)) -> S {
        [self].apply(|[x]| {
            let (value, slope, curvature) = rule(x);
            (value, [slope], [[curvature]])
        })
    }
}

impl<S: Primitive, const N: usize> Arguments for [S; N] {
    type Values = [f64; N];
    type Derivatives = (f64, [f64; N], [[f64; N]; N]);
    type Result = S;

    #[inline]
    fn apply(self, rule: impl FnOnce([f64; N]) -> Self::Derivatives) -> S {
        let values = self.map(S::peek);
        let (value, slopes, curvatures) = match values.iter().any(|x| x.is_nan()) {
            true => (f64::NAN, [f64::NAN; N], [[f64::NAN; N]; N]),
            false => rule(values),
        };
        let taylor = Taylor {
            value,
            slopes: &slopes,
            curvatures: curvatures.as_flattened(),
            origin: "`custom_function`",
        };
        S::from_taylor(&self, &taylor)
    }
}
