//! A robot drives laps and recognises places that it has seen, now and then wrongly. Least squares
//! closes the loops that its odometry leaves open.
//!
//! `pose_graph [FILE]` draws the path before and after in FILE, or else in the temporary folder.

use std::f64::consts::TAU;

use talweg::prelude::*;
use talweg::rotation::wrap_angle;

const LAP: usize = 200;
const POSES: usize = 4 * LAP;
const SIGMA: [f64; 3] = [0.01, 0.01, 0.01];

/// Pose `b` as seen from pose `a`. Each is (x, y, heading).
fn between<S: Scalar>(a: &[S], b: &[S]) -> [S; 3] {
    let ((sin, cos), dx, dy) = (a[2].sin_cos(), b[0] - a[0], b[1] - a[1]);
    [cos * dx + sin * dy, cos * dy - sin * dx, b[2] - a[2]]
}

fn truth(i: usize) -> [f64; 3] {
    let (t, size) = (TAU * i as f64 / LAP as f64, 10.0 + i as f64 / 400.0);
    let heading = f64::atan2(1.2 * (2.0 * t).cos(), t.cos());
    [size * t.sin(), 0.6 * size * (2.0 * t).sin(), heading]
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut random = fastrand::Rng::with_seed(3);
    let mut measure = |i: usize, j: usize| {
        let (exact, noise) = (
            between(&truth(i), &truth(j)),
            [(); 3].map(|()| random.f64() - 0.5),
        );
        (
            i,
            j,
            [0, 1, 2].map(|k| exact[k] + 12_f64.sqrt() * SIGMA[k] * noise[k]),
        )
    };
    let mut edges = Vec::from_iter((1..POSES).map(|i| measure(i - 1, i)));
    let mut start = truth(0).to_vec();
    for &(i, _, [forward, left, turn]) in &edges {
        let ([x, y], heading) = ([start[3 * i], start[3 * i + 1]], start[3 * i + 2]);
        let (sin, cos) = heading.sin_cos();
        start.extend([
            x + cos * forward - sin * left,
            y + sin * forward + cos * left,
            heading + turn,
        ]);
    }
    edges.extend((LAP..POSES).step_by(5).map(|i| measure(i - LAP, i)));
    edges.extend([(50, 330), (420, 710)].map(|(i, j)| (i, j, [0.0; 3])));

    let misfits = residuals!(3 * edges.len(), |x, r| {
        for (&(i, j, measured), r) in edges.iter().zip(r.chunks_mut(3)) {
            let seen = between(&x[3 * i..], &x[3 * j..]);
            r[0] = (seen[0] - measured[0]) / SIGMA[0];
            r[1] = (seen[1] - measured[1]) / SIGMA[1];
            r[2] = wrap_angle(seen[2] - measured[2]) / SIGMA[2];
            // Odometry is trusted; a recognised place may be the wrong one.
            if j != i + 1 {
                Loss::Cauchy(3.0).rescale(r);
            }
        }
    });
    let fit = least_squares(misfits, &start)
        .fixed(&[0, 1, 2])
        .standardised()
        .run()?;
    let far = 3 * (POSES - LAP / 4);
    let covariance = fit.covariance_of(&[far, far + 1])?;
    println!("{fit}\nThe covariance of the far end's position is {covariance:.4}");
    let errors = fit.standard_errors().ok_or("no standard errors")?;
    let is_right = |j: usize| (fit.x[j] - truth(j / 3)[j % 3]).abs() <= 4.0 * errors[j];
    assert!(fit.converged() && (0..3 * POSES).all(|j| j % 3 == 2 || is_right(j)));

    let mut svg = String::from(
        r#"<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 800 350" font-family="sans-serif">"#,
    );
    svg += r#"<rect width="800" height="350" fill="white"/>"#;
    for (title, poses, centre) in [("odometry", &start, 200.0), ("solved", &fit.x, 600.0)] {
        let at = |i: usize| {
            format!(
                "{:.1},{:.1}",
                centre + 13.0 * poses[3 * i],
                180.0 - 13.0 * poses[3 * i + 1]
            )
        };
        let closures = String::from_iter(
            edges[POSES - 1..]
                .iter()
                .map(|edge| format!("M{} {}", at(edge.0), at(edge.1))),
        );
        let path = Vec::from_iter((0..POSES).map(at)).join(" ");
        svg += &format!(r#"<path d="{closures}" stroke="darkorange" stroke-width="0.7"/>"#);
        svg += &format!(r#"<polyline points="{path}" fill="none" stroke="steelblue"/>"#);
        svg += &format!(r#"<text x="{centre}" y="22" text-anchor="middle">{title}</text>"#);
    }
    let file = (std::env::args_os().nth(1))
        .map_or_else(|| std::env::temp_dir().join("pose-graph.svg"), Into::into);
    std::fs::write(&file, svg + "</svg>\n")?;
    println!("the picture is in {}", file.display());
    Ok(())
}
