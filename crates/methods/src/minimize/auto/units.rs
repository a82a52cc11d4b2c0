//! Whether the variables have unlike units, which Newton's method does not mind and L-BFGS does.

use crate::problem::Point;

/// The difference in spread that chance does not explain: a factor of e.
const CLEAR_SPREAD: f64 = 1.0;

/// A unit multiplies xᵢ and divides gᵢ. So unlike units spread the gᵢ wider than the products xᵢgᵢ,
/// which like ones do not. A spread is the standard deviation of the logarithms; zeros tell nothing.
pub(super) fn has_unlike_units(start: &Point) -> bool {
    let mut count = 0.0;
    let [mut slopes, mut products] = [(0.0, 0.0); 2];
    for (x, slope) in start.x.iter().zip(&start.gradient) {
        if x.is_normal() && slope.is_normal() {
            let slope = slope.abs().ln();
            for (sums, log) in [(&mut slopes, slope), (&mut products, slope + x.abs().ln())] {
                *sums = (sums.0 + log, sums.1 + log * log);
            }
            count += 1.0;
        }
    }
    let spread =
        |(sum, squares): (f64, f64)| (squares / count - (sum / count).powi(2)).max(0.0).sqrt();
    spread(slopes) > spread(products) + CLEAR_SPREAD
}
