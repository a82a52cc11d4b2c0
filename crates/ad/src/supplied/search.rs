//! The iterations that find an inner root. Each is bounded, and ends at rounding level.

use super::equation::{Equation, Failure, NOT_FOUND, moved, norm, units};

/// Enough to bisect the whole range of `f64`, with a Newton step before each halving.
const MOST_BRACKET_STEPS: usize = 2 * 2100;
const MOST_NEWTON_STEPS: usize = 200;
/// A step is halved, or a distance doubled, at most this often.
const MOST_SCALINGS: i32 = 64;
/// √ε. One Newton step from so small a relative error reaches rounding level.
const ROOT_EPSILON: f64 = 1.0 / (1 << 26) as f64;

const NO_SIGN_CHANGE: Failure =
    "`inner_root`, whose equation has the same sign at both ends of its bracket,";
const UNDEFINED: Failure = "`inner_root`, whose equation is NaN somewhere in its bracket,";
const UNBOUNDED: Failure = "`inner_root`, whose bracket is not finite,";

/// Where the equation changes sign between `a` and `b`. It takes Newton's step if that stays inside the
/// bracket and is under half the last step, and otherwise bisects.
pub fn in_bracket(equation: &mut Equation<1>, a: f64, b: f64) -> Result<f64, Failure> {
    if !(a.is_finite() && b.is_finite()) {
        return Err(UNBOUNDED);
    }
    let [(a, fa), (b, fb)] = [(a, b), (b, a)].map(|(end, other)| near_end(equation, end, other));
    let (mut negative, mut positive) = match [fa, fb] {
        [0.0, _] => return Ok(a),
        [_, 0.0] => return Ok(b),
        _ if fa.is_nan() || fb.is_nan() => return Err(UNDEFINED),
        _ if (fa < 0.0) == (fb < 0.0) => return Err(NO_SIGN_CHANGE),
        _ if fa < 0.0 => (a, b),
        _ => (b, a),
    };
    let (mut z, mut last_step) = (a.midpoint(b), f64::INFINITY);
    for _ in 0..MOST_BRACKET_STEPS {
        let sample = equation.along([z], [1.0]);
        let ([value], [slope], [curvature]) = (sample.value, sample.slope, sample.curvature);
        match value {
            0.0 => return Ok(z),
            _ if value < 0.0 => negative = z,
            _ if value > 0.0 => positive = z,
            _ => return Err(UNDEFINED),
        }
        let (newton, step) = (z - value / slope, (value / slope).abs());
        let is_inside = (negative.min(positive)..=negative.max(positive)).contains(&newton);
        let is_last = step <= ROOT_EPSILON * z.abs().min((slope / curvature).abs());
        if is_inside && slope.is_finite() && is_last {
            return Ok(newton);
        }
        let next = match is_inside && newton != z && step < 0.5 * last_step {
            true => newton,
            false => negative.midpoint(positive),
        };
        if next == z {
            break;
        }
        (z, last_step) = (next, (next - z).abs());
    }
    Ok(z)
}

/// An end of a bracket with the equation's value, or a point just inside if that is NaN, as 0/0 is.
fn near_end(equation: &mut Equation<1>, end: f64, other: f64) -> (f64, f64) {
    let shares = [0.0, f64::EPSILON, ROOT_EPSILON].into_iter();
    let points = shares.map(|share| end + (share * other - share * end));
    let mut samples = points.map(|z| (z, equation.value([z])[0]));
    (samples.find(|(_, value)| !value.is_nan())).unwrap_or((end, f64::NAN))
}

/// Where Newton's method ends. A step is halved until it shortens the Newton step that the same Jacobian
/// gives from its end (Deuflhard's natural monotonicity test), so the equations' units do not matter.
pub fn from_guess<const N: usize>(equation: &mut Equation<N>, guess: [f64; N]) -> [f64; N] {
    let mut z = guess;
    for _ in 0..MOST_NEWTON_STEPS {
        let (value, inverse) = equation.linearise(z);
        let (step, units) = (inverse.correction(value), units(z, guess));
        let length = norm(step, units);
        let trials = (0..MOST_SCALINGS).map(|k| moved(z, 0.5_f64.powi(k), step));
        let next = trials
            .take_while(|trial| length.is_finite() && *trial != z)
            .find(|&trial| norm(inverse.correction(equation.value(trial)), units) < length);
        match next {
            Some(next) => z = next,
            None => break,
        }
    }
    z
}

/// Where the equation changes sign, between points ever further from `guess` on either side.
pub fn outwards(equation: &mut Equation<1>, guess: f64) -> Result<f64, Failure> {
    let first = if guess == 0.0 { 1.0 } else { guess.abs() } / 16.0;
    let mut last = [(guess, equation.value([guess])[0]); 2];
    for k in 0..MOST_SCALINGS {
        for (last, side) in last.iter_mut().zip([1.0, -1.0]) {
            let z = guess + side * first * 2.0_f64.powi(k);
            let [value] = equation.value([z]);
            if value.signum() == -last.1.signum() {
                return in_bracket(equation, last.0, z);
            }
            *last = (z, value);
        }
    }
    Err(NOT_FOUND)
}
