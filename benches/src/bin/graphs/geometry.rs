//! Angles and rotations as a user first writes them, with `if`. Quaternions are (x, y, z, w).

use std::f64::consts::{PI, TAU};

use talweg::Scalar;

pub fn wrap<S: Scalar>(angle: S) -> S {
    if angle > PI || angle < -PI {
        angle - TAU * (angle / TAU).round()
    } else {
        angle
    }
}

/// The unit quaternion of a rotation vector.
pub fn quaternion<S: Scalar>([x, y, z]: [S; 3]) -> [S; 4] {
    let angle2 = x * x + y * y + z * z;
    let (scale, w) = if angle2 < 1e-12 {
        (0.5 - angle2 / 48.0, 1.0 - angle2 / 8.0)
    } else {
        let angle = angle2.sqrt();
        ((0.5 * angle).sin() / angle, (0.5 * angle).cos())
    };
    [scale * x, scale * y, scale * z, w]
}

/// The rotation vector of a unit quaternion.
pub fn rotation_vector([x, y, z, w]: [f64; 4]) -> [f64; 3] {
    let sine = (x * x + y * y + z * z).sqrt();
    if sine == 0.0 {
        return [0.0; 3];
    }
    let angle = (2.0 * sine.atan2(w.abs())).copysign(w);
    [x, y, z].map(|v| v * angle / sine)
}

pub fn conjugate<S: Scalar>([x, y, z, w]: [S; 4]) -> [S; 4] {
    [-x, -y, -z, w]
}

pub fn product<S: Scalar>(a: [S; 4], b: [S; 4]) -> [S; 4] {
    let c = cross([a[0], a[1], a[2]], [b[0], b[1], b[2]]);
    let [x, y, z] = [0, 1, 2].map(|k| a[3] * b[k] + b[3] * a[k] + c[k]);
    [
        x,
        y,
        z,
        a[3] * b[3] - a[0] * b[0] - a[1] * b[1] - a[2] * b[2],
    ]
}

pub fn rotate<S: Scalar>([x, y, z, w]: [S; 4], p: [S; 3]) -> [S; 3] {
    let once = cross([x, y, z], p);
    let twice = cross([x, y, z], once);
    [0, 1, 2].map(|k| p[k] + 2.0 * (w * once[k] + twice[k]))
}

fn cross<S: Scalar>(a: [S; 3], b: [S; 3]) -> [S; 3] {
    [(1, 2), (2, 0), (0, 1)].map(|(i, j)| a[i] * b[j] - a[j] * b[i])
}
