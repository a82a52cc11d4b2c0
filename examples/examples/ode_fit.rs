//! Fits the rates of a predator–prey model by differentiating through its integrator.

use talweg::nalgebra::Vector2;
use talweg::prelude::*;

const OBSERVATIONS: usize = 40;

/// Writes the numbers of prey and of predators at each quarter unit of time, by Runge–Kutta steps.
fn simulate<S: Scalar>(p: &[S], out: &mut [S]) {
    let rates =
        |u: Vector2<S>| Vector2::new(u[0] * (p[0] - p[1] * u[1]), u[1] * (p[2] * u[0] - p[3]));
    let (step, two) = (S::from(0.025), S::from(2.0));
    let mut u = Vector2::new(10.0, 5.0).map(S::from);
    for observation in out.chunks_mut(2) {
        for _ in 0..10 {
            let k1 = rates(u);
            let k2 = rates(u + k1 * (step / 2.0));
            let k3 = rates(u + k2 * (step / 2.0));
            let k4 = rates(u + k3 * step);
            u += (k1 + (k2 + k3) * two + k4) * (step / 6.0);
        }
        observation.copy_from_slice(u.as_slice());
    }
}

fn main() -> Result<(), Error> {
    let (truth, mut random) = ([1.1, 0.4, 0.1, 0.4], fastrand::Rng::with_seed(1));
    let mut counts = [0.0; 2 * OBSERVATIONS];
    simulate(&truth, &mut counts);
    counts
        .iter_mut()
        .for_each(|count| *count += 0.4 * (random.f64() - 0.5));

    let misfits = residuals!(counts.len(), |p, r| {
        simulate(p, r);
        r.iter_mut().zip(counts).for_each(|(r, count)| *r -= count);
    });
    let setup = least_squares(misfits, &[1.0, 0.3, 0.15, 0.5]);
    let fit = setup
        .names(&["births", "predation", "conversion", "deaths"])
        .run()?;
    println!("{fit}");
    let errors = fit.standard_errors().unwrap_or_default();
    assert!(fit.converged() && (0..4).all(|k| (fit.x[k] - truth[k]).abs() < 3.0 * errors[k]));
    Ok(())
}
