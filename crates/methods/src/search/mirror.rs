//! The other end of a valley that runs to infinity.
//!
//! a·exp(−bt) + c tends to a line as a → +∞ and b → 0⁻, and to the same line as a → −∞ and b → 0⁺. So
//! the valley goes on at the opposite signs, and its minimum may lie there.

use crate::problem::Bounds;

/// A variable has run off, or vanished, once it has grown or shrunk by this factor.
const FAR: f64 = 32.0;

/// `end`, with each variable that has run off or vanished since `start` at the opposite sign, and halfway
/// back in its logarithm. `None` if none has run off, or the bounds exclude that point.
pub(crate) fn mirror_image(
    start: &[f64],
    end: &[f64],
    bounds: Option<&Bounds>,
) -> Option<Vec<f64>> {
    let growth = |j: usize| end[j].abs() / if start[j] == 0.0 { 1.0 } else { start[j].abs() };
    let reflect = |j: usize| match growth(j) {
        growth if growth.is_normal() && !(FAR.recip()..FAR).contains(&growth) => {
            -end[j] / growth.sqrt()
        }
        _ => end[j],
    };
    let has_run_off = (0..end.len()).any(|j| growth(j) >= FAR);
    let image = has_run_off.then(|| (0..end.len()).map(reflect).collect::<Vec<f64>>());
    image.filter(|image| bounds.is_none_or(|bounds| bounds.contains(image)))
}
