//! Minimises a function of 1,000,000 variables by L-BFGS, then by Newton's method, which finds by
//! itself that the Hessian is sparse.

use talweg::prelude::*;

fn pairwise_rosenbrock<S: Scalar>(x: &[S]) -> S {
    let mut total = S::zero();
    for pair in x.chunks(2) {
        total += 100.0 * (pair[1] - pair[0].powi(2)).powi(2) + (1.0 - pair[0]).powi(2);
    }
    total
}

/// The most memory that the process has held, where the system tells.
fn peak_megabytes() -> Option<f64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let row = status.lines().find_map(|row| row.strip_prefix("VmHWM:"))?;
    Some(row.split_whitespace().next()?.parse::<f64>().ok()? * 1024.0 / 1e6)
}

fn main() -> Result<(), Error> {
    let start = [-1.2, 1.0].repeat(500_000);
    let methods: [&dyn Method; 2] = [&Lbfgs::new(), &Newton::new()];
    for method in methods {
        let report = minimize(objective!(pairwise_rosenbrock), &start)
            .method(method)
            .run()?;
        println!("{report}");
        if let Some(megabytes) = peak_megabytes() {
            println!("  memory       {megabytes:.0} MB at most, so far\n");
        }
        assert!(report.converged() && report.x.iter().all(|x| (x - 1.0).abs() < 1e-8));
    }
    Ok(())
}
