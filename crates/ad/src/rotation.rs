//! Rotations and angles inside a function, with right first and second derivatives at the identity.
//! Nothing here branches, so a plan is kept.
//!
//! Make the variables a *rotation vector*: the axis times the angle in radians. It needs no
//! constraint, and is regular for angles below 2π.
//!
//! ```
//! # use talweg_ad::{jacobian, residuals, rotation::Quaternion};
//! let turned = residuals!(3, |w, r| {
//!     let turn = Quaternion::from_rotation_vector([w[0], w[1], w[2]]);
//!     r.copy_from_slice(&turn.rotate([1.0, 0.0, 0.0]));
//! });
//! // A small turn about z moves the point along y.
//! assert_eq!(jacobian(turned, &[0.0; 3])?[(1, 2)], 1.0);
//! # Ok::<(), talweg_ad::Error>(())
//! ```

use std::f64::consts::TAU;
use std::ops::Mul;

use crate::scalar::Scalar;

/// Series serve where the square of half the angle, or of its tangent, is below this. A closed form's
/// second derivatives are wrong by about ε/angle, and those of the series here by about ε.
const SMALL: f64 = 2.5e-3;

/// cos h, sin(h)/h and atan(h)/h, in powers of −h²: the reciprocal of each coefficient.
const COS: [f64; 5] = [1.0, 2.0, 24.0, 720.0, 40_320.0];
const SINC: [f64; 5] = [1.0, 6.0, 120.0, 5040.0, 362_880.0];
const ATANC: [f64; 7] = [1.0, 3.0, 5.0, 7.0, 9.0, 11.0, 13.0];

fn series<S: Scalar>(divisors: &[f64], square: S) -> S {
    let terms = divisors.iter().rev().map(|d| S::from(d.recip()));
    (terms.reduce(|sum, term| term - square * sum)).unwrap_or_default()
}

fn cross<S: Scalar>(a: [S; 3], b: [S; 3]) -> [S; 3] {
    [(1, 2), (2, 0), (0, 1)].map(|(i, j)| a[i] * b[j] - a[j] * b[i])
}

/// The same angle between −π and π. Use it on a difference of angles. Its slope is 1.
#[inline]
pub fn wrap_angle<S: Scalar>(angle: S) -> S {
    angle - TAU * (angle / TAU).round()
}

/// Hamilton's quaternion w + xi + yj + zk. One of length 1 is a right-handed rotation, and `a * b`
/// rotates by `b` and then by `a`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Quaternion<S = f64> {
    /// The real part: the cosine of half the angle.
    pub w: S,
    /// With `y` and `z`, the axis times the sine of half the angle.
    pub x: S,
    /// See `x`.
    pub y: S,
    /// See `x`.
    pub z: S,
}

impl<S: Scalar> Quaternion<S> {
    #[inline]
    fn from_parts(w: S, [x, y, z]: [S; 3]) -> Self {
        Self { w, x, y, z }
    }

    #[inline]
    fn vector(self) -> [S; 3] {
        [self.x, self.y, self.z]
    }

    /// The rotation about `vector` by its length in radians: the exponential map.
    #[inline]
    pub fn from_rotation_vector(vector: [S; 3]) -> Self {
        let halves = vector.map(|v| 0.5 * v);
        let [x, y, z] = halves;
        let square = x * x + y * y + z * z;
        // The arm that is not chosen gets an argument at which its derivatives are finite.
        let room = SMALL - square;
        let (near, half) = (room.select(square, 0.0), room.select(1.0, square).sqrt());
        let sinc = room.select(series(&SINC, near), half.sin() / half);
        let cos = room.select(series(&COS, near), half.cos());
        Self::from_parts(cos, halves.map(|v| sinc * v))
    }

    /// The shortest rotation vector of this rotation, of length at most π: the logarithmic map. The
    /// quaternion need not have length 1. Zero gives NaN.
    #[inline]
    pub fn rotation_vector(self) -> [S; 3] {
        let Self { w, x, y, z } = self;
        let square = x * x + y * y + z * z;
        let room = SMALL * w * w - square;
        let (cos, sin) = (room.select(w, 1.0), room.select(1.0, square).sqrt());
        let near = series(&ATANC, room.select(square, 0.0) / (cos * cos)) / cos;
        // q and −q are one rotation. `abs` would have no slope at a half turn.
        let sign = (-w).select(-1.0, 1.0);
        let scale = 2.0 * room.select(near, sign * sin.atan2(sign * w) / sin);
        self.vector().map(|v| scale * v)
    }

    /// The quaternion of length 1 in the same direction. Zero gives NaN.
    #[inline]
    #[must_use]
    pub fn normalize(self) -> Self {
        let Self { w, x, y, z } = self;
        let length = (w * w + x * x + y * y + z * z).sqrt();
        Self::from_parts(w / length, self.vector().map(|v| v / length))
    }

    /// w − xi − yj − zk, which is the inverse rotation.
    #[inline]
    #[must_use]
    pub fn conjugate(self) -> Self {
        Self::from_parts(self.w, self.vector().map(|v| -v))
    }

    /// Rotates a point, which may be variable or data. The quaternion must have length 1.
    #[inline]
    pub fn rotate(self, point: [impl Into<S>; 3]) -> [S; 3] {
        let point = point.map(Into::into);
        let once = cross(self.vector(), point);
        let twice = cross(self.vector(), once);
        [0, 1, 2].map(|k| point[k] + 2.0 * (self.w * once[k] + twice[k]))
    }
}

impl Quaternion {
    /// A measured rotation as a constant of any scalar type.
    #[inline]
    pub fn cast<S: Scalar>(self) -> Quaternion<S> {
        Quaternion::from_parts(self.w.into(), self.vector().map(S::from))
    }
}

impl<S: Scalar> Mul for Quaternion<S> {
    type Output = Self;

    #[inline]
    fn mul(self, other: Self) -> Self {
        let (a, b) = (self.vector(), other.vector());
        let normal = cross(a, b);
        Self::from_parts(
            self.w * other.w - (a[0] * b[0] + a[1] * b[1] + a[2] * b[2]),
            [0, 1, 2].map(|k| self.w * b[k] + other.w * a[k] + normal[k]),
        )
    }
}
