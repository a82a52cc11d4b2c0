//! The g2o format, for poses in the plane (`SE2`) or in space (`SE3:QUAT`).

use std::collections::BTreeMap;

use crate::chain::chain;
use crate::geometry::orientation;
use crate::poses::{Edge, PoseGraph};
use crate::text::{ReadError, Word, lines, refuse};

const ID: &str = "the id of a vertex";

/// Reads a graph whose poses are in the order of their ids. The first is held unless there are `FIX`
/// lines. A file without vertices starts from its chained edges.
pub fn read(text: &str) -> Result<PoseGraph, ReadError> {
    let (mut vertices, mut fixed) = (BTreeMap::new(), Vec::new());
    let (mut edges, mut ends) = (Vec::new(), Vec::new());
    let (mut graph_width, mut last) = (None, 1);
    for words in lines(text) {
        let (tag, words) = (words[0], &words[1..]);
        last = tag.line;
        let (ids, width) = match tag.text {
            "VERTEX_SE2" => (1, 3),
            "EDGE_SE2" => (2, 3),
            "VERTEX_SE3:QUAT" => (1, 6),
            "EDGE_SE3:QUAT" => (2, 6),
            "FIX" if words.is_empty() => return refuse(last, "FIX names no vertex"),
            "FIX" => {
                fixed.extend(words);
                continue;
            }
            _ => return tag.unexpected("FIX, or a VERTEX or EDGE of SE2 or SE3:QUAT"),
        };
        if *graph_width.get_or_insert(width) != width {
            return refuse(last, "the graph mixes SE2 and SE3:QUAT");
        }
        let pose_length = if width == 3 { 3 } else { 7 };
        let expected = ids + pose_length + (ids - 1) * width * (width + 1) / 2;
        if words.len() != expected {
            let (tag, found) = (tag.text, words.len());
            return refuse(last, format!("{tag} has {expected} numbers, not {found}"));
        }
        let id: i64 = words[0].whole(ID)?;
        let pose = pose(&words[ids..ids + pose_length])?;
        if ids == 1 {
            if vertices.insert(id, pose).is_some() {
                return refuse(last, format!("vertex {id} is given twice"));
            }
        } else if id == words[1].whole(ID)? {
            return refuse(last, format!("the edge joins vertex {id} to itself"));
        } else {
            edges.push((pose, root(&words[ids + pose_length..], width)?));
            ends.push([words[0], words[1]]);
        }
    }
    let Some(width) = graph_width.filter(|_| !edges.is_empty()) else {
        return refuse(last, "the file ends without an edge");
    };

    let mut ids: Vec<i64> = vertices.keys().copied().collect();
    if vertices.is_empty() {
        ids = (ends.iter().flatten().map(|end| end.whole(ID))).collect::<Result<_, _>>()?;
        ids.sort_unstable();
        ids.dedup();
    }
    let place = |word: Word<'_>| {
        let id = word.whole(ID)?;
        (ids.binary_search(&id)).or_else(|_| refuse(word.line, format!("there is no vertex {id}")))
    };
    let edges = edges.into_iter().zip(ends).map(|((measured, root), ends)| {
        Ok(Edge {
            from: place(ends[0])?,
            to: place(ends[1])?,
            measured,
            root,
        })
    });
    let edges: Vec<Edge> = edges.collect::<Result<_, ReadError>>()?;
    let mut held: Vec<usize> = fixed.into_iter().map(place).collect::<Result<_, _>>()?;
    held.sort_unstable();
    held.dedup();
    if held.is_empty() {
        held.push(0);
    }
    let poses = match vertices.is_empty() {
        true => chain(ids.len(), &edges),
        false => vertices.into_values().collect(),
    };
    let mut start = Vec::with_capacity(width * poses.len());
    for pose in poses {
        start.extend(&pose[..3]);
        if width == 6 {
            start.extend(orientation(&pose).rotation_vector());
        }
    }
    Ok(PoseGraph {
        width,
        edges,
        start,
        held,
        style: Default::default(),
    })
}

fn numbers(words: &[Word<'_>]) -> Result<Vec<f64>, ReadError> {
    words.iter().map(|word| word.number()).collect()
}

/// A pose, with its quaternion normalised if it has one.
fn pose(words: &[Word<'_>]) -> Result<Vec<f64>, ReadError> {
    let mut pose = numbers(words)?;
    let quaternion = &mut pose[3..];
    let norm = quaternion.iter().fold(0.0, |norm, &v| f64::hypot(norm, v));
    if !quaternion.is_empty() && !norm.is_normal() {
        return refuse(words[0].line, format!("the quaternion has length {norm}"));
    }
    quaternion.iter_mut().for_each(|v| *v /= norm);
    Ok(pose)
}

/// The Cholesky factor of an information matrix; both are upper triangles, row by row. A row of
/// zeros, for a coordinate that was not measured, is allowed.
fn root(words: &[Word<'_>], n: usize) -> Result<Vec<f64>, ReadError> {
    let mut u = numbers(words)?;
    let mut rest = &mut u[..];
    for length in (1..=n).rev() {
        let row;
        (row, rest) = rest.split_at_mut(length);
        if row.iter().all(|&v| v == 0.0) {
            continue;
        }
        let pivot = row[0].sqrt();
        row.iter_mut().for_each(|v| *v /= pivot);
        if !row.iter().all(|v| v.is_finite()) {
            let cause = "the information matrix is not positive definite";
            return refuse(words[0].line, cause);
        }
        let pairs = (1..length).flat_map(|i| (i..length).map(move |j| (i, j)));
        for (entry, (i, j)) in rest.iter_mut().zip(pairs) {
            *entry -= row[i] * row[j];
        }
    }
    Ok(u)
}
