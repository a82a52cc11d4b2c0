//! `compare_own [FOLDER]` races methods on a function of your own.

use talweg::compare::{Case, Study};
use talweg::prelude::*;

/// A curved valley with a wall at x = 0.
fn valley<S: Scalar>(x: &[S]) -> S {
    20.0 * (x[1] - x[0].ln()).powi(2) + (x[0] - 2.0).powi(2)
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let folder = std::env::args_os().nth(1);
    let case = Case::new("valley", objective!(valley), &[0.2, 1.0]);
    let results = Study::new()
        .case(case.start(&[6.0, -1.0]).minimum(0.0))
        .method("default", Auto::new())
        .method("BFGS", Bfgs::new())
        .method("gradient descent", GradientDescent::new())
        .method("pure Newton", Newton::pure())
        .run()?;
    let page = results.write(folder.unwrap_or("target/own-comparison".into()))?;
    println!("{results}\n\nWrote {}", page.display());
    Ok(())
}
