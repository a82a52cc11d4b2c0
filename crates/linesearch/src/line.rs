use talweg_ad::Error;

/// A function of one variable, φ(t), such as f(x + t·d) along a search direction.
///
/// Outside the function's domain the results are NaN or infinite, not errors. An error, such as a
/// spent budget, ends the search: pass it on with `?`.
pub trait Line {
    /// φ(t).
    fn value(&mut self, step: f64) -> Result<f64, Error>;

    /// φ(t) and φ′(t).
    fn slope(&mut self, step: f64) -> Result<(f64, f64), Error>;

    /// φ(t), φ′(t) and φ″(t).
    fn curvature(&mut self, step: f64) -> Result<(f64, f64, f64), Error>;
}
