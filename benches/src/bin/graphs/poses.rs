//! Pose graphs: poses that agree with measurements of one from another.

use talweg::prelude::*;

use crate::geometry::{Style, orientation};

/// A measurement of pose `to` in the frame of pose `from`.
#[derive(Debug, PartialEq)]
pub struct Edge {
    pub from: usize,
    pub to: usize,
    /// (dx, dy, dθ), or a translation and a unit quaternion.
    pub measured: Vec<f64>,
    /// The upper triangle of U, row by row, where UᵀU is the information matrix.
    pub root: Vec<f64>,
}

#[derive(Debug, PartialEq)]
pub struct PoseGraph {
    /// The variables of a pose: 3 for (x, y, θ), or 6 for a position and a rotation vector.
    pub width: usize,
    pub edges: Vec<Edge>,
    pub start: Vec<f64>,
    /// The poses that stay at their start.
    pub held: Vec<usize>,
    pub style: Style,
}

impl Residuals for PoseGraph {
    fn count(&self) -> usize {
        self.width * self.edges.len()
    }

    fn residuals<S: Scalar>(&self, x: &[S], out: &mut [S]) {
        let style = self.style;
        for (edge, r) in self.edges.iter().zip(out.chunks_mut(self.width)) {
            let (a, b) = (&x[self.width * edge.from..], &x[self.width * edge.to..]);
            match self.width {
                3 => weigh(&edge.root, planar_error(a, b, &edge.measured, style), r),
                _ => weigh(&edge.root, spatial_error(a, b, &edge.measured, style), r),
            }
            style.loss.rescale(r);
        }
    }
}

fn planar_error<S: Scalar>(a: &[S], b: &[S], m: &[f64], style: Style) -> [S; 3] {
    let (sin, cos) = a[2].sin_cos();
    let (dx, dy) = (b[0] - a[0], b[1] - a[1]);
    [
        cos * dx + sin * dy - m[0],
        cos * dy - sin * dx - m[1],
        style.wrap(b[2] - a[2] - m[2]),
    ]
}

fn spatial_error<S: Scalar>(a: &[S], b: &[S], m: &[f64], style: Style) -> [S; 6] {
    let back = style.rotation(&a[3..]).conjugate();
    let t = back.rotate([0, 1, 2].map(|k| b[k] - a[k]));
    let turn = back * style.rotation(&b[3..]);
    let q = orientation(m).conjugate().cast() * turn;
    let [x, y, z] = [0, 1, 2].map(|k| t[k] - m[k]);
    [x, y, z, 2.0 * q.x, 2.0 * q.y, 2.0 * q.z]
}

/// r = U e.
fn weigh<S: Scalar, const N: usize>(root: &[f64], error: [S; N], r: &mut [S]) {
    let mut root = root.iter();
    for (i, r) in r.iter_mut().enumerate() {
        *r = error[i..].iter().zip(&mut root).map(|(&e, &u)| u * e).sum();
    }
}
