//! The readers and the residuals, on files small enough to work by hand.

use std::f64::consts::FRAC_PI_2;

use talweg::prelude::*;

use crate::text::{ReadError, decode};
use crate::{bal, g2o};

const PLANAR: &str = "\
VERTEX_SE2 0 0 0 0
VERTEX_SE2 1 1 0 0.5
VERTEX_SE2 2 1 2 0
EDGE_SE2 0 1 0 -2 0.5 4 2 0 10 0 1
EDGE_SE2 0 2 1 2 6 1 0 0 1 0 1
";

const UNIT: &str = "1 0 0 0 0 0 1 0 0 0 0 1 0 0 0 1 0 0 1 0 1";

/// One camera, a quarter turn about z, and one point.
const BUNDLE: &str = "1 1 1\n0 0 1 2\n0 0 1.5707963267948966\n0 0 -3\n10 0.5 0.25\n2 0 1\n";

#[track_caller]
fn assert_close(found: &[f64], expected: &[f64]) {
    assert_eq!(found.len(), expected.len());
    let is_close = |(a, b): (&f64, &f64)| (a - b).abs() < 1e-14;
    assert!(found.iter().zip(expected).all(is_close), "{found:?}");
}

fn evaluate(residuals: &impl Residuals, x: &[f64]) -> Vec<f64> {
    let mut out = vec![0.0; residuals.count()];
    residuals.residuals(x, &mut out);
    out
}

#[track_caller]
fn assert_refused<T: std::fmt::Debug>(outcome: Result<T, ReadError>, line: usize, cause: &str) {
    let error = outcome.unwrap_err();
    assert!(error.line == line && error.cause.contains(cause), "{error}");
}

#[test]
fn residuals_follow_their_formulas() {
    // U = [2 1 0; 0 3 0; 0 0 1] and e = (1, 2, 0); the second edge is wrong by −6, wrapped.
    let graph = g2o::read(PLANAR).unwrap();
    let expected = [4.0, 6.0, 0.0, 0.0, 0.0, 4.0 * FRAC_PI_2 - 6.0];
    assert_close(&evaluate(&graph, &graph.start), &expected);
    assert_eq!(graph.held, [0]);

    // From a quarter turn about z, a step along y is one along x, and the identity is a quarter turn back.
    let vertices = "VERTEX_SE3:QUAT 0 0 0 0 0 0 3 3\nVERTEX_SE3:QUAT 1 0 1 0 0 0 0 1";
    let graph = g2o::read(&format!(
        "{vertices}\nEDGE_SE3:QUAT 0 1 0 0 0 0 0 0 2 {UNIT}"
    ))
    .unwrap();
    let expected = [1.0, 0.0, 0.0, 0.0, 0.0, -f64::sqrt(2.0)];
    assert_close(&evaluate(&graph, &graph.start), &expected);

    // P = (0, 2, −2), so p = (0, 1), and the scale is 17.5.
    let bundle = bal::read(BUNDLE).unwrap();
    assert_close(&evaluate(&bundle, &bundle.start), &[-1.0, 15.5]);
}

#[test]
fn files_are_read_as_they_come() {
    let wide = |text: &str, bytes: fn(u16) -> [u8; 2]| {
        Vec::from_iter(format!("\u{feff}{text}").encode_utf16().flat_map(bytes))
    };
    type Spelling<'a> = &'a dyn Fn(&str) -> Vec<u8>;
    let spellings: [Spelling<'_>; 9] = [
        &|text| text.replace('\n', "\r\n").into(),
        &|text| text.replace('\n', "\r").into(),
        &|text| text.replace(' ', "\t ").into(),
        &|text| text.replace('\n', " # a remark\n\n  # a line\n").into(),
        &|text| text.trim_end().into(),
        &|text| format!("\u{feff}{text}").into(),
        &|text| [b"# caf\xe9\n", text.as_bytes()].concat(),
        &|text| wide(text, u16::to_le_bytes),
        &|text| wide(text, u16::to_be_bytes),
    ];
    for spell in spellings {
        let (graph, bundle) = (decode(spell(PLANAR)), decode(spell(BUNDLE)));
        assert_eq!(g2o::read(&graph).unwrap(), g2o::read(PLANAR).unwrap());
        assert_eq!(bal::read(&bundle).unwrap(), bal::read(BUNDLE).unwrap());
    }
}

#[test]
fn ids_may_have_gaps_and_any_order() {
    let text = "\
EDGE_SE2 7 40 0 -2 0.5 4 2 0 10 0 1
VERTEX_SE2 6989586621679009792 1 2 0
VERTEX_SE2 7 0 0 0
EDGE_SE2 7 6989586621679009792 1 2 6 1 0 0 1 0 1
VERTEX_SE2 40 1 0 0.5
";
    assert_eq!(g2o::read(text).unwrap(), g2o::read(PLANAR).unwrap());
    let fixed = format!("FIX 6989586621679009792 40\n{text}FIX 40");
    assert_eq!(g2o::read(&fixed).unwrap().held, [1, 2]);
}

#[test]
fn edges_alone_are_chained_by_odometry() {
    // The loop closure comes first and disagrees, and one edge points backwards.
    let edges = ["0 2 9 9 0", "0 1 1 0 1.5707963267948966", "2 1 -2 0 0"];
    let text = edges.map(|edge| format!("EDGE_SE2 {edge} 1 0 0 1 0 1\n"));
    let expected = [0.0, 0.0, 0.0, 1.0, 0.0, FRAC_PI_2, 1.0, 2.0, FRAC_PI_2];
    assert_close(&g2o::read(&text.concat()).unwrap().start, &expected);

    let edges = [
        "0 1 1 2 3 1 2 3 4",
        "2 1 3 1 2 -1 0 2 1",
        "8 9 1 1 1 0 1 0 1",
    ];
    let text = edges.map(|edge| format!("EDGE_SE3:QUAT {edge} {UNIT}\n"));
    let tree = g2o::read(&text.concat()).unwrap();
    assert_close(&evaluate(&tree, &tree.start), &[0.0; 18]);
}

#[test]
fn a_bad_line_of_a_graph_is_named() {
    for (line, cause) in [
        ("VERTEX_XY 3 0 0", "\"VERTEX_XY\""),
        ("VERTEX_SE2 3 0 0", "4 numbers, not 3"),
        ("VERTEX_SE2 3 0 0 0 0", "4 numbers, not 5"),
        ("VERTEX_SE2 3 0,5 0 0", "\"0,5\""),
        ("VERTEX_SE2 3 nan 0 0", "finite"),
        ("VERTEX_SE2 3.5 0 0 0", "id"),
        ("VERTEX_SE2 1 0 0 0", "twice"),
        ("VERTEX_SE3:QUAT 3 0 0 0 0 0 0 1", "mixes"),
        ("EDGE_SE2 0 3 0 0 0 1 0 0 1 0 1", "no vertex 3"),
        ("EDGE_SE2 1 1 0 0 0 1 0 0 1 0 1", "itself"),
        ("EDGE_SE2 0 1 0 0 0 1 2 0 1 0 1", "positive definite"),
        ("FIX 9", "no vertex 9"),
        ("FIX", "names no vertex"),
    ] {
        assert_refused(g2o::read(&format!("{PLANAR}\n# so far\n{line}")), 8, cause);
    }
    assert_refused(g2o::read("VERTEX_SE3:QUAT 0 0 0 0 0 0 0 0"), 1, "length 0");
    assert_refused(g2o::read(""), 1, "without an edge");
}

#[test]
fn a_bad_line_of_a_bundle_is_named() {
    for (old, new, line, cause) in [
        ("1 1 1\n", "1 1\n", 1, "counts"),
        ("1 1 1\n", "1 -1 1\n", 1, "count of points"),
        ("1 1 1\n", "1 1 0\n", 1, "no observations"),
        ("1 1 1\n", "1 1 18446744073709551615\n", 1, "cannot fit"),
        ("1 1 1\n", "4000000000 1 1\n", 1, "cannot fit"),
        ("1 1 1\n", "1 1 2\n", 3, "4 numbers, not 3"),
        ("0 0 1 2", "0 1 1 2", 2, "point, below 1"),
        ("0.25", "1e999", 5, "finite"),
        ("2 0 1\n", "2 0\n", 6, "too soon"),
        ("2 0 1\n", "2 0 1\n7", 7, "end of the file"),
    ] {
        assert_refused(bal::read(&BUNDLE.replace(old, new)), line, cause);
    }
}
