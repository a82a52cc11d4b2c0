//! Fits Osborne's (1972) 33 measurements of a decaying concentration by four methods, all from one
//! generic function.

use talweg::prelude::*;

/// One every ten units of time.
const MEASUREMENTS: [f64; 33] = [
    0.844, 0.908, 0.932, 0.936, 0.925, 0.908, 0.881, 0.850, 0.818, 0.784, 0.751, 0.718, 0.685,
    0.658, 0.628, 0.603, 0.580, 0.558, 0.538, 0.522, 0.506, 0.490, 0.478, 0.467, 0.457, 0.448,
    0.438, 0.431, 0.424, 0.420, 0.414, 0.411, 0.406,
];

fn misfit<S: Scalar>(p: &[S]) -> S {
    let model = |t: f64| p[0] + p[1] * (-t * p[3]).exp() + p[2] * (-t * p[4]).exp();
    let times = (0..).map(|i| 10.0 * f64::from(i));
    times
        .zip(MEASUREMENTS)
        .map(|(t, y)| (model(t) - y).powi(2))
        .sum()
}

fn main() -> Result<(), Error> {
    let methods: [&dyn Method; 4] = [
        &Bfgs::new(),
        &Lbfgs::new(),
        &Newton::new(),
        &LevenbergMarquardt::new(),
    ];
    println!(
        "method                          f  iterations  evaluations       time  parameters; verdict"
    );
    for method in methods {
        let report = minimize(objective!(misfit), &[0.5, 1.5, -1.0, 0.01, 0.02])
            .method(method)
            .run()?;
        println!(
            "{:<19} {:>13.7e} {:>11} {:>12} {:>10.1?}  {:.6?}; {}",
            method.name(),
            report.value,
            report.iterations,
            report.evaluations.total(),
            report.elapsed,
            report.x,
            report.status
        );
        assert!(report.converged() && (report.value - 5.4648947e-5).abs() < 1e-12);
    }
    Ok(())
}
