//! A problem as plain numbers for `benches/ceres/driver.cc`, so that both programs solve the same one.
//!
//! After its kind and the index of its first point come three lists, each behind its length: the
//! start, the poses that are held, and the edges or observations.

use std::fmt::Display;

use crate::bundle::{Bundle, CAMERA};
use crate::geometry::spatial_pose;
use crate::poses::PoseGraph;

fn joined(items: impl IntoIterator<Item = impl Display>, between: &str) -> String {
    let items: Vec<String> = items.into_iter().map(|item| item.to_string()).collect();
    items.join(between)
}

fn list(items: &[impl Display]) -> String {
    format!("{}\n{}\n", items.len(), joined(items, "\n"))
}

/// Rotation vectors become quaternions, which Ceres moves on their manifold.
pub fn graph(graph: &PoseGraph) -> String {
    let poses = graph.start.chunks(graph.width).map(|pose| match *pose {
        [x, y, z, a, b, c] => spatial_pose([x, y, z], graph.style.rotation(&[a, b, c])),
        _ => pose.to_vec(),
    });
    let start: Vec<f64> = poses.flatten().collect();
    let edges = graph.edges.iter().map(|edge| {
        let numbers = joined(edge.measured.iter().chain(&edge.root), " ");
        format!("{} {} {numbers}", edge.from, edge.to)
    });
    let edges: Vec<String> = edges.collect();
    let kind = if graph.width == 3 {
        "planar"
    } else {
        "spatial"
    };
    format!(
        "{kind} 0\n{}{}{}",
        list(&start),
        list(&graph.held),
        list(&edges)
    )
}

pub fn bundle(bundle: &Bundle) -> String {
    let seen: Vec<String> = (bundle.observations.iter())
        .map(|seen| format!("{} {} {}", seen.camera, seen.point, joined(seen.pixel, " ")))
        .collect();
    let first_point = CAMERA * bundle.cameras;
    format!(
        "bundle {first_point}\n{}0\n{}",
        list(&bundle.start),
        list(&seen)
    )
}
