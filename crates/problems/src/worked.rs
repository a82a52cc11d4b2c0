//! Small functions from textbooks, whose runs can be followed by hand. Pass one to `objective!`.

use talweg_ad::Scalar;

/// 100(y − x²)² + (1 − x)². The minimum is 0 at (1, 1).
pub fn rosenbrock<S: Scalar>(x: &[S]) -> S {
    100.0 * (x[1] - x[0].powi(2)).powi(2) + (1.0 - x[0]).powi(2)
}

/// x² + 2y². The minimum is 0 at the origin.
pub fn round_quadratic<S: Scalar>(x: &[S]) -> S {
    x[0].powi(2) + 2.0 * x[1].powi(2)
}

/// 1000x² + 40xy + y². The minimum is 0 at the origin.
pub fn narrow_quadratic<S: Scalar>(x: &[S]) -> S {
    1000.0 * x[0].powi(2) + 40.0 * x[0] * x[1] + x[1].powi(2)
}

/// Σ ½qᵢxᵢ² − 3xᵢ, for the `diagonal` q. The minimum is at xᵢ = 3/qᵢ.
pub fn diagonal_quadratic<S: Scalar>(x: &[S], diagonal: &[f64]) -> S {
    let terms = x.iter().zip(diagonal);
    terms.map(|(&x, &q)| 0.5 * q * x.powi(2) - 3.0 * x).sum()
}

/// 100x⁴ + 0.01y⁴. The minimum is 0 at the origin, where the Hessian vanishes.
pub fn quartic<S: Scalar>(x: &[S]) -> S {
    100.0 * x[0].powi(4) + 0.01 * x[1].powi(4)
}

/// Σ √(1 + xᵢ²), in any dimension. The minimum is at the origin; pure Newton maps xᵢ to −xᵢ³.
pub fn hyperbola<S: Scalar>(x: &[S]) -> S {
    x.iter().map(|&x| (1.0 + x.powi(2)).sqrt()).sum()
}

/// 7x − ln x. The minimum is at 1/7.
pub fn linear_minus_log<S: Scalar>(x: &[S]) -> S {
    7.0 * x[0] - x[0].ln()
}

/// −ln(1 − x − y) − ln x − ln y. The minimum is 3 ln 3 at (⅓, ⅓).
pub fn triangle_barrier<S: Scalar>(x: &[S]) -> S {
    -(1.0 - x[0] - x[1]).ln() - x[0].ln() - x[1].ln()
}

/// x₁ − 0.6x₂ + 4x₃ + 0.25x₄ − Σ ln xᵢ − ln(5 − Σ xᵢ).
pub fn simplex_barrier<S: Scalar>(x: &[S]) -> S {
    let cost = x[0] - 0.6 * x[1] + 4.0 * x[2] + 0.25 * x[3];
    let slack = 5.0 - x.iter().copied().sum::<S>();
    cost - x.iter().map(|&x| x.ln()).sum::<S>() - slack.ln()
}

/// exp(−(x − 3)/2) + exp((x + 4y)/10) + exp((x − 4y)/10). The minimum is 3.5901136498284174 at
/// (4.027151219790259, 0).
pub fn three_exponentials<S: Scalar>(x: &[S]) -> S {
    (-(x[0] - 3.0) / 2.0).exp()
        + ((x[0] + 4.0 * x[1]) / 10.0).exp()
        + ((x[0] - 4.0 * x[1]) / 10.0).exp()
}
