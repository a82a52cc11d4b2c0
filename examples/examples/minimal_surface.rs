//! The surface of least area over a 500 × 500 grid, by sparse Newton. Its rim is that of Scherk's
//! surface, z = ln(cos y / cos x), which is therefore the answer.

use talweg::prelude::*;

/// Points along each side, the rim included.
const SIDE: usize = 502;
const SPACING: f64 = 2.0 / (SIDE - 1) as f64;

fn scherk(i: usize, j: usize) -> f64 {
    let cosine = |k: usize| (k as f64 * SPACING - 1.0).cos();
    (cosine(j) / cosine(i)).ln()
}

/// The area of two triangles in each cell, for the heights of the inner points.
fn area<S: Scalar>(heights: &[S]) -> S {
    let inner = 1..SIDE - 1;
    let height = |i: usize, j: usize| match inner.contains(&i) && inner.contains(&j) {
        true => heights[(i - 1) * (SIDE - 2) + j - 1],
        false => S::from(scherk(i, j)),
    };
    let triangle = |a: S, b: S| 0.5 * SPACING * (SPACING * SPACING + a * a + b * b).sqrt();
    let mut total = S::zero();
    for i in 0..SIDE - 1 {
        for j in 0..SIDE - 1 {
            let (near, far) = (height(i, j), height(i + 1, j + 1));
            let (left, right) = (height(i + 1, j), height(i, j + 1));
            total += triangle(left - near, right - near) + triangle(left - far, right - far);
        }
    }
    total
}

fn main() -> Result<(), Error> {
    let points = || (1..SIDE - 1).flat_map(|i| (1..SIDE - 1).map(move |j| (i, j)));
    // A saddle that roughly meets the rim.
    let parabola = |k: usize| 0.6 * (k as f64 * SPACING - 1.0).powi(2);
    let start: Vec<f64> = points().map(|(i, j)| parabola(i) - parabola(j)).collect();
    let report = minimize(objective!(area), &start)
        .method(Newton::new())
        .run()?;
    let error = points()
        .zip(&report.x)
        .map(|((i, j), z)| (z - scherk(i, j)).abs())
        .fold(0.0, f64::max);
    println!("{report}\nAt most {error:.1e} from Scherk's surface.");
    assert!(report.converged() && report.method.starts_with("sparse") && error < 1e-5);
    Ok(())
}
