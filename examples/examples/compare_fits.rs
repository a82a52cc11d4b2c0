//! `compare_fits [FOLDER]` races least-squares methods from random starts, with the variables as given
//! and rescaled, and writes a page of tables and plots.

use talweg::compare::{Case, Study, Variant};
use talweg::prelude::*;
use talweg::problems::Problem;

const COUNTS: [f64; 8] = [5.1, 3.6, 2.8, 1.9, 1.5, 1.0, 0.8, 0.5];

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let folder = std::env::args_os().nth(1);
    let decay = residuals!(COUNTS.len(), |p, r| {
        for (t, count) in COUNTS.iter().enumerate() {
            r[t] = p[0] * (-p[1] * t as f64).exp() - *count;
        }
    });
    let circle_meets_curve = residuals!(2, |x, r| {
        r[0] = x[0] * x[0] + x[1] * x[1] - 4.0;
        r[1] = x[0].exp() + x[1] - 1.0;
    });
    let (lower, upper) = ([0.0, 0.0], [4.5, 1.0]);
    let results = Study::new()
        .case(Case::least_squares("decay", decay, &[1.0, 1.0]).random_starts(20, &lower, &upper, 1))
        .case(Case::least_squares("bounded decay", decay, &[1.0, 0.9]).bounds(&lower, &upper))
        .case(Case::root(
            "circle meets curve",
            circle_meets_curve,
            &[2.0, -0.5],
        ))
        .case(Case::standard(Problem::named("Freudenstein-Roth")?))
        .case(Case::standard(Problem::named("Osborne 1")?))
        .variant(Variant::rescaled(1e3))
        .fit_method("Levenberg–Marquardt", LevenbergMarquardt::new())
        .fit_method("Gauss–Newton", GaussNewton::new())
        .root_method("Newton–Raphson", NewtonRaphson::new())
        .method("L-BFGS", Lbfgs::new())
        .run()?;
    let page = results.write(folder.unwrap_or("target/fit-comparison".into()))?;
    println!(
        "{results}\n\n{}\n\nWrote {}",
        results.sensitivity(),
        page.display()
    );
    Ok(())
}
