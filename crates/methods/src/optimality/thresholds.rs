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
/// Values at this spacing differ in their third differences by noise alone.
pub const NOISE_SPACING: f64 = PROBE / 128.0;
/// Each displacement in a search for a scale is this many times the last.
pub const GROWTH: f64 = 32.0;
/// The same in a search for a well. exp(−x²) underflows from 27 and can be seen within 6.
pub const FINE_GROWTH: f64 = 1.25;
/// The same along a valley. A sixth power goes from unmeasurable to order one within two such steps.
pub const WIDER: f64 = 8.0;
/// The same where the rate of growth is measured: a slope gives 4 times as much, and curvature 16.
pub const STRETCH: f64 = 4.0;
/// A move that is neither small nor as large as the variables.
pub const MODERATE: f64 = 1.0 / GROWTH;
/// A floor that is level this far is wider than that of any power up to the sixth.
pub const WIDE: f64 = MODERATE / STRETCH;
/// Zero and the start both lie within one unit, so a walk of this length has passed them.
pub const BEYOND: f64 = 1.0 + STRETCH * MODERATE;
/// A descent has come back if it leaves under this share of the way. From [`MEASURABLE`] times the
/// noise, that of a power up to the twelfth does.
pub const RETURN: f64 = 7.0 / 8.0;
/// A report names the variables that make up this share of a direction.
pub const LEADING: f64 = 0.1;
/// A variable with no curvature and no magnitude is tried from ε² to 1/ε², in the user's units.
pub const WIDEST_RATIO: f64 = 1.0 / (EPSILON * EPSILON);

// Angles along a valley's floor, in radians.

/// What each step aims to turn by.
pub const TURN: f64 = 0.25;
/// A floor that has turned by this much has gone further than its own radius.
pub const FULL_TURN: f64 = std::f64::consts::PI;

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

/// Columns of a Jacobian that are dependent to within √this cannot be told apart by the normal equations.
pub const DEPENDENT: f64 = 1e-12;

// Rounding.

/// A change is measured if it is this many times the estimate of its rounding error.
pub const MEASURABLE: f64 = 8.0;
/// A quantity is clearly larger than another by this factor, three digits.
pub const CLEAR: f64 = 1024.0;

/// Variables whose rounding changes f by this share resolve its features to under five digits.
pub const COARSE: f64 = CLEAR * LEAST;

/// The logarithm of a tail such as exp(−x)² changes by at most twice 745, the range of exponents,
/// over the way that a run has come. A term that changes faster is passing through zero.
pub const STEEPEST_TAIL: f64 = 2048.0;

// Limits on work. Reaching one is never a pass.

/// Steps along a valley, and Newton steps in one descent. Each of those cuts a power to under 1/e.
pub const MOST_STEPS: usize = 64;
/// How often a Newton step is halved.
pub const MOST_HALVINGS: i32 = 8;
/// A kink that ties two variables escapes each random pattern of signs with probability ½.
pub const SIGN_PATTERNS: usize = 24;
