//! Minimisers of polynomials through two trials. Degenerate data give NaN or infinity.

use super::trial::Trial;

/// Where the cubic with both values and both slopes has its local minimum, if it has one.
pub(super) fn cubic(a: Trial, b: Trial) -> Option<f64> {
    let width = b.step - a.step;
    let theta = 3.0 * (a.change - b.change) / width + a.slope + b.slope;
    // Scaled, so that the squares stay in range.
    let size = theta.abs().max(a.slope.abs()).max(b.slope.abs());
    let (size, discriminant) = match size {
        1e-100..1e100 => (1.0, theta * theta - a.slope * b.slope),
        _ => (
            size,
            (theta / size).powi(2) - (a.slope / size) * (b.slope / size),
        ),
    };
    (discriminant > 0.0).then(|| {
        let gamma = (size * discriminant.sqrt()).copysign(width);
        // Two forms of one root, each free of cancellation where it is used.
        let fraction = if (theta + a.slope) * width.signum() < 0.0 {
            a.slope / (a.slope + theta - gamma)
        } else {
            (gamma + theta + a.slope) / (2.0 * theta + a.slope + b.slope)
        };
        a.step + fraction * width
    })
}

/// The vertex of the parabola with both values and the slope at `a`.
pub(super) fn quadratic(a: Trial, b: Trial) -> f64 {
    let width = b.step - a.step;
    a.step + 0.5 * a.slope / ((a.change - b.change) / width + a.slope) * width
}

/// Where the straight line through both slopes is zero.
pub(super) fn secant(a: Trial, b: Trial) -> f64 {
    a.step + a.slope / (a.slope - b.slope) * (b.step - a.step)
}
