//! Bundle adjustment: cameras and points that explain where each point was seen.

use talweg::prelude::*;

use crate::geometry::Style;

/// A camera's variables: a rotation vector, a translation, a focal length and two radial distortions.
pub const CAMERA: usize = 9;

#[derive(Debug, PartialEq)]
pub struct Observation {
    pub camera: usize,
    pub point: usize,
    pub pixel: [f64; 2],
}

#[derive(Debug, PartialEq)]
pub struct Bundle {
    pub cameras: usize,
    pub observations: Vec<Observation>,
    /// The cameras, and then the points.
    pub start: Vec<f64>,
    pub style: Style,
}

impl Residuals for Bundle {
    fn count(&self) -> usize {
        2 * self.observations.len()
    }

    fn residuals<S: Scalar>(&self, x: &[S], out: &mut [S]) {
        let (cameras, points) = x.split_at(CAMERA * self.cameras);
        for (seen, r) in self.observations.iter().zip(out.chunks_mut(2)) {
            let (c, p) = (&cameras[CAMERA * seen.camera..], &points[3 * seen.point..]);
            let p = self.style.rotation(c).rotate([p[0], p[1], p[2]]);
            let depth = p[2] + c[5];
            let (u, v) = (-(p[0] + c[3]) / depth, -(p[1] + c[4]) / depth);
            let radius2 = u * u + v * v;
            let scale = c[6] * (1.0 + radius2 * (c[7] + c[8] * radius2));
            r[0] = scale * u - seen.pixel[0];
            r[1] = scale * v - seen.pixel[1];
            self.style.loss.rescale(r);
        }
    }
}
