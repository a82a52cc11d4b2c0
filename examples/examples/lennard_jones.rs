//! The lowest energy of 13 Lennard-Jones atoms, from many random starts. It is the icosahedron's,
//! −44.326801.

use talweg::nalgebra::Vector3;
use talweg::prelude::*;

fn energy<S: Scalar>(x: &[S]) -> S {
    let atoms = || x.chunks(3).map(Vector3::from_column_slice);
    let mut total = S::zero();
    for (i, a) in atoms().enumerate() {
        for b in atoms().take(i) {
            let attraction = (a - b).dot(&(a - b)).powi(-3);
            total += 4.0 * attraction * (attraction - 1.0);
        }
    }
    total
}

fn main() -> Result<(), Error> {
    let mut random = fastrand::Rng::with_seed(1);
    let mut scatter = || -> Vec<f64> { (0..3 * 13).map(|_| 2.2 * random.f64()).collect() };

    // One solver serves every start, with its plan and its memory.
    let mut solver = minimize(objective!(energy), &scatter())
        .method(Lbfgs::new())
        .solver()?;
    solver.run();
    let mut best = solver.report();
    for _ in 0..300 {
        solver.restart(&scatter())?;
        if solver.run().converged() && solver.iterate().value() < best.value {
            best = solver.report();
        }
    }
    println!("{best}");
    assert!((best.value + 44.326801).abs() < 1e-6);
    Ok(())
}
