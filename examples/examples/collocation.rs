//! Optimal control by trapezoidal collocation: the quickest way to move a cart one metre, from rest to
//! rest, with its force and its speed limited. The sparsity is found from the code.

use talweg::prelude::*;

const STEPS: usize = 500;
const TOP_SPEED: f64 = 0.8;

/// `x` holds position, speed and force at each node, and last the duration.
fn defects<S: Scalar>(x: &[S], out: &mut [S]) {
    let half_step = x[x.len() - 1] * (0.5 / STEPS as f64);
    for (k, out) in out.chunks_mut(2).enumerate() {
        let (now, next) = (&x[3 * k..], &x[3 * k + 3..]);
        out[0] = next[0] - now[0] - half_step * (now[1] + next[1]);
        out[1] = next[1] - now[1] - half_step * (now[2] + next[2]);
    }
}

fn main() -> Result<(), Error> {
    let at_nodes = |node: &dyn Fn(f64) -> [f64; 3], duration: f64| {
        let nodes = (0..=STEPS).flat_map(|k| node(k as f64 / STEPS as f64));
        Vec::from_iter(nodes.chain([duration]))
    };
    let start = at_nodes(&|t| [t, 0.0, 0.0], 3.0);
    let lower = at_nodes(&|_| [-f64::INFINITY, -TOP_SPEED, -1.0], 0.0);
    let upper = at_nodes(&|_| [f64::INFINITY, TOP_SPEED, 1.0], f64::INFINITY);
    let zeros = [0.0; 2 * STEPS];

    let report = minimize(objective!(|x| x[x.len() - 1]), &start)
        .bounds(&lower, &upper)
        .fixed(&[0, 1, 3 * STEPS, 3 * STEPS + 1])
        .constrain(residuals!(2 * STEPS, defects), &zeros, &zeros)
        .run()?;

    println!(
        "{}, after {} iterations\n\n time  position  speed  force",
        report.status, report.iterations
    );
    for k in (0..=STEPS).step_by(STEPS / 10) {
        let (time, node) = (report.value * k as f64 / STEPS as f64, &report.x[3 * k..]);
        println!("{time:5.2} {:9.3} {:6.3} {:6.2}", node[0], node[1], node[2]);
    }
    // Full force, a coast at top speed, and full brake take v + 1/v.
    assert!(report.converged() && (report.value - (TOP_SPEED + 1.0 / TOP_SPEED)).abs() < 1e-4);
    Ok(())
}
