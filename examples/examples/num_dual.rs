//! Minimises a function that was written for num-dual, unchanged. It needs the `num-dual` feature.

use num_dual::DualNum;
use talweg::prelude::*;

/// The Morse potential of a bond, with its minimum of 0 at a length of 1.5.
fn morse<D: DualNum<Primitive = f64> + Copy>(x: &[D]) -> D {
    (D::one() - ((x[0] - 1.5) * -1.2).exp()).powi(2) * 4.0
}

fn main() -> Result<(), Error> {
    let report = minimize(objective!(|x| Compat::call(morse, x)), &[1.0]).run()?;
    println!("{report}");
    assert!(report.converged() && (report.x[0] - 1.5).abs() < 1e-9);
    Ok(())
}
