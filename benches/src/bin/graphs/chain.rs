//! A start for a graph that has only edges.

use std::collections::VecDeque;

use crate::geometry::{orientation, spatial_pose};
use crate::poses::Edge;

/// Poses that fit a spanning tree exactly, with the first of each component at the origin. The tree
/// prefers odometry: edges between one pose and the next.
pub fn chain(count: usize, edges: &[Edge]) -> Vec<Vec<f64>> {
    let mut incident = vec![Vec::new(); count];
    for edge in edges {
        incident[edge.from].push(edge);
        incident[edge.to].push(edge);
    }
    let mut origin = vec![0.0; edges[0].measured.len()];
    if let Some(w) = origin.get_mut(6) {
        *w = 1.0;
    }
    let mut poses = vec![Vec::new(); count];
    for first in 0..count {
        let mut queue = VecDeque::from([(first, origin.clone())]);
        while let Some((i, pose)) = queue.pop_front() {
            if !poses[i].is_empty() {
                continue;
            }
            for edge in incident[i].iter().rev() {
                let next = match edge.from == i {
                    true => (edge.to, compose(&pose, &edge.measured)),
                    false => (edge.from, compose(&pose, &invert(&edge.measured))),
                };
                match next.0.abs_diff(i) {
                    1 => queue.push_front(next),
                    _ => queue.push_back(next),
                }
            }
            poses[i] = pose;
        }
    }
    poses
}

fn compose(a: &[f64], b: &[f64]) -> Vec<f64> {
    if let [x, y, angle] = *a {
        let (sin, cos) = angle.sin_cos();
        let (dx, dy) = (cos * b[0] - sin * b[1], sin * b[0] + cos * b[1]);
        return vec![x + dx, y + dy, angle + b[2]];
    }
    let turn = orientation(a);
    let t = turn.rotate([b[0], b[1], b[2]]);
    let position = [0, 1, 2].map(|k| a[k] + t[k]);
    spatial_pose(position, turn * orientation(b))
}

fn invert(a: &[f64]) -> Vec<f64> {
    if let [x, y, angle] = *a {
        return compose(&[0.0, 0.0, -angle], &[-x, -y, 0.0]);
    }
    let back = orientation(a).conjugate();
    spatial_pose(back.rotate([-a[0], -a[1], -a[2]]), back)
}
