//! Angles and rotations as a user first writes them, with `if`, or else by the library's helpers.

use std::f64::consts::{PI, TAU};

use talweg::prelude::*;
use talweg::rotation::{Quaternion, wrap_angle};

/// How the residuals are written.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Style {
    pub is_branch_free: bool,
    /// On each edge or observation.
    pub loss: Loss,
}

impl Style {
    pub fn wrap<S: Scalar>(self, angle: S) -> S {
        if self.is_branch_free {
            wrap_angle(angle)
        } else if angle.abs() > PI {
            angle - TAU * (angle / TAU).round()
        } else {
            angle
        }
    }

    /// The rotation whose vector begins `v`.
    pub fn rotation<S: Scalar>(self, v: &[S]) -> Quaternion<S> {
        let v = [v[0], v[1], v[2]];
        if self.is_branch_free {
            return Quaternion::from_rotation_vector(v);
        }
        let angle2 = v[0] * v[0] + v[1] * v[1] + v[2] * v[2];
        let (scale, w) = if angle2 < 1e-12 {
            (0.5 - angle2 / 48.0, 1.0 - angle2 / 8.0)
        } else {
            let angle = angle2.sqrt();
            ((0.5 * angle).sin() / angle, (0.5 * angle).cos())
        };
        let [x, y, z] = v.map(|v| scale * v);
        Quaternion { w, x, y, z }
    }
}

/// The rotation of a pose as g2o has it: a position, and then x, y, z and w.
pub fn orientation(pose: &[f64]) -> Quaternion {
    let [x, y, z, w] = [3, 4, 5, 6].map(|k| pose[k]);
    Quaternion { w, x, y, z }
}

/// A pose in that form.
pub fn spatial_pose([x, y, z]: [f64; 3], q: Quaternion) -> Vec<f64> {
    vec![x, y, z, q.x, q.y, q.z, q.w]
}
