//! A root inside a function, differentiated by the implicit function theorem.

use std::array::from_fn;
use std::ops::{Range, RangeInclusive};

use super::equation::{Equation, Failure, Function, Inverse, NOT_FOUND};
use super::search::{from_guess, in_bracket, outwards};
use crate::matrix::storage::fits;
use crate::scalar::Scalar;
use crate::scalar::numbers::HyperDual;
use crate::scalar::taylor::Taylor;
use crate::scratch::with_zeros;

/// The z at which `equation(z, parameters)` is zero, with exact first and second derivatives by the
/// parameters, in every mode.
///
/// | `start` | z | method |
/// |---|---|---|
/// | a bracket `a..b`, over which the equation changes sign | a scalar | Newton's, kept inside by bisection |
/// | a guess | a scalar | damped Newton; if that fails, a search outwards for a bracket |
/// | an array of guesses | an array, as is the equation's result | damped Newton |
///
/// ```
/// # use talweg_ad::{Scalar, gradient, inner_root, objective};
/// /// The eccentric anomaly, from Kepler's equation.
/// fn anomaly<S: Scalar>(mean: S, eccentricity: S) -> S {
///     inner_root(|e, p| e - p[1] * e.sin() - p[0], &[mean, eccentricity], mean - 1.0..mean + 1.0)
/// }
/// assert_eq!(gradient(objective!(|x| anomaly(x[0], x[1])), &[0.0, 0.5])?, [2.0, 0.0]);
///
/// // Where a line of slope p₁ meets a circle of radius p₀.
/// let [x, y] = inner_root(|[x, y], p| [x.hypot(y) - p[0], y - p[1] * x], &[5.0, 0.75], [1.0, 1.0]);
/// assert!((x - 4.0_f64).abs() < 1e-14 && (y - 3.0_f64).abs() < 1e-14);
/// # Ok::<(), talweg_ad::Error>(())
/// ```
///
/// The equation is a closure or a generic function, and runs on a [`Scalar`] type of its own. It may borrow
/// `f64` data, but whatever depends on the variables must come through `parameters`. Pass only those that
/// it uses: second derivatives evaluate it once for each pair. `start` may hold `f64`s or scalars. Of
/// several roots it may find any, so bracket the one that you mean.
///
/// # Without a root
///
/// The result is NaN, which a solver takes for a point outside the domain, if:
///
/// - the bracket is not finite, has no change of sign, or the equation is NaN at a point tried inside it;
/// - no root is found from the guess;
/// - the sign changes at a pole or a jump;
/// - the root is multiple, or so nearly that its derivatives would have fewer than six digits.
///
/// At a solver's start that is [`Error::NonFiniteAtStart`](crate::Error::NonFiniteAtStart), with the reason.
#[inline]
#[track_caller]
pub fn inner_root<S: Scalar, Z: Start>(
    equation: impl Fn(Z::Unknowns<HyperDual>, &[HyperDual]) -> Z::Unknowns<HyperDual>,
    parameters: &[S],
    start: Z,
) -> Z::Unknowns<S> {
    start.solve(&equation, parameters)
}

/// A bracket, a guess, or an array of guesses.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be the start of `inner_root`",
    note = "give a bracket such as `0.0..1.0`, a guess such as `1.0`, or for a system an array of guesses"
)]
pub trait Start {
    type Unknowns<S>;

    #[track_caller]
    fn solve<S: Scalar>(
        self,
        equation: &Function<Self::Unknowns<HyperDual>>,
        parameters: &[S],
    ) -> Self::Unknowns<S>;
}

type One<'a> = Function<'a, HyperDual>;
type Found<const N: usize> = Result<([f64; N], Inverse<N>), Failure>;

impl<T: Scalar> Start for Range<T> {
    type Unknowns<S> = S;

    fn solve<S: Scalar>(self, equation: &One, parameters: &[S]) -> S {
        let [a, b] = values([self.start, self.end], parameters);
        let find = |equation: &mut Equation<1>| {
            let z = [in_bracket(equation, a, b)?];
            Ok((z, equation.confirm(z, [a.abs().max(b.abs())])?))
        };
        differentiated(&|[z], p| [equation(z, p)], parameters, &find)[0]
    }
}

impl<T: Scalar> Start for RangeInclusive<T> {
    type Unknowns<S> = S;

    fn solve<S: Scalar>(self, equation: &One, parameters: &[S]) -> S {
        (*self.start()..*self.end()).solve(equation, parameters)
    }
}

#[diagnostic::do_not_recommend]
impl<T: Scalar> Start for T {
    type Unknowns<S> = S;

    fn solve<S: Scalar>(self, equation: &One, parameters: &[S]) -> S {
        let guess = values([self], parameters);
        let find = |equation: &mut Equation<1>| {
            by_newton(equation, guess).or_else(|failure| {
                let z = [outwards(equation, guess[0]).map_err(|_| failure)?];
                Ok((z, equation.confirm(z, guess)?))
            })
        };
        differentiated(&|[z], p| [equation(z, p)], parameters, &find)[0]
    }
}

impl<T: Scalar, const N: usize> Start for [T; N] {
    type Unknowns<S> = [S; N];

    fn solve<S: Scalar>(self, equation: &Function<[HyperDual; N]>, parameters: &[S]) -> [S; N] {
        let guess = values(self, parameters);
        differentiated(equation, parameters, &|equation| by_newton(equation, guess))
    }
}

fn by_newton<const N: usize>(equation: &mut Equation<N>, guess: [f64; N]) -> Found<N> {
    let z = from_guess(equation, guess);
    Ok((z, equation.confirm(z, guess).map_err(|_| NOT_FOUND)?))
}

/// The values of a start. With constant parameters the root is a constant of the trace, although the start
/// may choose among roots. So the start then counts as read, and no plan replays that root.
#[track_caller]
fn values<T: Scalar, S: Scalar, const N: usize>(start: [T; N], parameters: &[S]) -> [f64; N] {
    let (is_traced, mut values) = (parameters.iter().any(|&p| S::is_traced(p)), [0.0; N]);
    for (value, z) in values.iter_mut().zip(start) {
        *value = if is_traced { T::peek(z) } else { T::read(z) };
    }
    values
}

/// The root that `find` gives, as a function of the parameters.
fn differentiated<S: Scalar, const N: usize>(
    function: &Function<[HyperDual; N]>,
    parameters: &[S],
    find: &dyn Fn(&mut Equation<N>) -> Found<N>,
) -> [S; N] {
    let k = parameters.len();
    let slopes = if S::DERIVATIVE_ORDER > 0 { k } else { 0 };
    let curvatures = if S::DERIVATIVE_ORDER > 1 {
        k.saturating_mul(k)
    } else {
        0
    };
    let each = curvatures.saturating_add(slopes);
    if !fits::<f64>(each, N) {
        return [S::NAN; N];
    }
    with_zeros(N * each, |derivatives: &mut [f64]| {
        let found = with_zeros(k, |constants: &mut [HyperDual]| {
            for (constant, &p) in constants.iter_mut().zip(parameters) {
                *constant = S::peek(p).into();
            }
            let mut equation = Equation {
                function,
                parameters: constants,
            };
            let (z, inverse) = find(&mut equation)?;
            differentiate(&mut equation, z, &inverse, S::DERIVATIVE_ORDER, derivatives);
            Ok(z)
        });
        if found.is_err() {
            derivatives.fill(f64::NAN);
        }
        from_fn(|i| {
            let (slopes, curvatures) = derivatives[i * each..][..each].split_at(slopes);
            let taylor = Taylor {
                value: found.map_or(f64::NAN, |z| z[i]),
                slopes,
                curvatures,
                origin: found.err().unwrap_or("`inner_root`"),
            };
            S::from_taylor(parameters, &taylor)
        })
    })
}

/// Writes, for one unknown after another, its gradient and then its Hessian by the parameters, up to `order`.
///
/// Differentiating F(z(p), p) = 0 gives zⱼ = −J⁻¹∂F/∂pⱼ, and then zᵢⱼ = −J⁻¹F″(uᵢ, uⱼ) for uⱼ = (zⱼ, eⱼ).
fn differentiate<const N: usize>(
    equation: &mut Equation<N>,
    z: [f64; N],
    inverse: &Inverse<N>,
    order: usize,
    out: &mut [f64],
) {
    let (k, each) = (equation.parameters.len(), out.len() / N.max(1));
    let write = |out: &mut [f64], at: usize, r: [f64; N]| {
        for (i, entry) in inverse.correction(r).into_iter().enumerate() {
            out[i * each + at] = entry;
        }
    };
    for j in (0..k).take_while(|_| order > 0) {
        let axis = ([0.0; N], Some(j));
        write(out, j, equation.sample(z, axis, axis).slope);
        for i in (0..=j).take_while(|_| order > 1) {
            let [u, v] = [i, j].map(|at| (from_fn(|row| out[row * each + at]), Some(at)));
            let curvature = equation.sample(z, u, v).curvature;
            write(out, k + i * k + j, curvature);
            write(out, k + j * k + i, curvature);
        }
    }
}
