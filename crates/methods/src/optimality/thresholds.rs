//! Every threshold of the check. Lengths are shares of each variable's unit, and curvatures are
//! eigenvalues of the Hessian scaled to a unit diagonal.

const EPSILON: f64 = f64::EPSILON;

// Lengths.

/// The least displacement that rounding the variables distorts by under 0.1%.
pub const LEAST: f64 = 1024.0 * EPSILON;
/// √ε. Over this length, the gradient's rounding and the third derivatives spoil a difference of
/// gradients equally.
pub const PROBE: f64 = 1.0 / (1 << 26) as f64;
/// The same for a gradient from central differences, whose error is ε^(2/3): about ∛ε.
pub const ESTIMATED_PROBE: f64 = 1.0 / (1 << 17) as f64;
/// ε^(1/4), within which values cannot place a quartic's minimum. No longer step is put down to
/// rounding.
pub const SHORT: f64 = 1.0 / (1 << 13) as f64;
/// Each displacement in a series is this many times the last.
pub const GROWTH: f64 = 32.0;
/// The same where the rate of growth is measured: a slope gives 4 times as much, and curvature 16.
pub const STRETCH: f64 = 4.0;
/// A valley is followed this far whatever its shape: the longest of a series short of a whole unit.
pub const MODERATE: f64 = 1.0 / GROWTH;
/// A straight valley is followed on to these. They close in on a whole unit, where a variable that
/// ran off is back at the size of its start.
pub const FAR: [f64; 3] = [1.0 - MODERATE, 1.0 - SHORT, 1.0 - PROBE];
/// A variable with no curvature and no magnitude is tried from ε² to 1/ε², in the user's units.
pub const WIDEST_RATIO: f64 = 1.0 / (EPSILON * EPSILON);

// The Newton–Kantorovich theorem: a minimum lies within 2‖p‖ if the Hessian changes by less than half
// of itself over that distance.

/// The share by which the model may be wrong, and to which a true Newton step shrinks the next one.
pub const KANTOROVICH: f64 = 0.5;
/// The model is tested at this many Newton steps, which is twice the theorem's radius.
pub const NEWTON_STEPS: f64 = 4.0;
/// The Hessian at the minimum differs from that at the point by the scaled gradient times the scaled
/// third derivative, which is taken to be at most this.
pub const THIRD_DERIVATIVE: f64 = 128.0;

// Curvatures.

/// About ∛ε, the error of a Hessian from differences. Where a step that is no use comes from softer
/// directions than this, values judge those instead.
pub const SOFT: f64 = ESTIMATED_PROBE;

// Rounding.

/// A change is measured if it is this many times the estimate of its rounding error.
pub const MEASURABLE: f64 = 8.0;
/// A quantity is clearly larger than another by this factor, three digits.
pub const CLEAR: f64 = 1024.0;

// Limits on work. Reaching one is never a pass.

/// Newton's method shrinks the distance to a minimum of x¹² by [`GROWTH`] in 36 steps.
pub const MOST_DESCENT_STEPS: usize = 48;
/// A kink that ties two variables escapes each random pattern of signs with probability ½.
pub const SIGN_PATTERNS: usize = 24;
