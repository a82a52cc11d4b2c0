//! The other end of a valley that runs to infinity.
//!
//! a·exp(−bt) + c tends to a line as a → +∞ and b → 0⁻, and to the same line as a → −∞ and b → 0⁺. So
//! the valley goes on at the opposite signs, and its minimum may lie there.

use crate::problem::Bounds;

/// A variable has run off, or vanished, once it has grown or shrunk by this factor.
const FAR: f64 = 32.0;

fn growth(start: f64, end: f64) -> f64 {
    end.abs() / if start == 0.0 { 1.0 } else { start.abs() }
}

pub(crate) fn has_run_off(start: &[f64], end: &[f64]) -> bool {
    start
        .iter()
        .zip(end)
        .any(|(&start, &end)| growth(start, end) >= FAR)
}

/// `end`, with each variable that has run off or vanished since `start` at the opposite sign, and halfway
/// back in its logarithm. `None` if none has run off, or the bounds exclude that point.
pub(crate) fn mirror_image(
    start: &[f64],
    end: &[f64],
    bounds: Option<&Bounds>,
) -> Option<Vec<f64>> {
    let reflect = |j: usize| match growth(start[j], end[j]) {
        growth if growth.is_normal() && !(FAR.recip()..FAR).contains(&growth) => {
            -end[j] / growth.sqrt()
        }
        _ => end[j],
    };
    let image = has_run_off(start, end).then(|| (0..end.len()).map(reflect).collect::<Vec<f64>>());
    image.filter(|image| bounds.is_none_or(|bounds| bounds.contains(image)))
}
