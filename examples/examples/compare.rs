//! `compare [FOLDER]` races the main methods on the 105 standard runs, prints the ranking and writes
//! a page of tables and plots.

use talweg::compare::Study;
use talweg::prelude::*;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let folder = std::env::args_os()
        .nth(1)
        .unwrap_or("target/comparison".into());
    let results = Study::new()
        .standard_cases()
        .method("trust region (default)", Auto::new())
        .method("Newton", Newton::new())
        .method("Levenberg–Marquardt", LevenbergMarquardt::new())
        .method("BFGS", Bfgs::new())
        .method("L-BFGS", Lbfgs::new())
        .method("conjugate gradients", ConjugateGradient::new())
        .method("Nelder–Mead", NelderMead::new())
        .run()?;
    println!("{results}\n\nWrote {}", results.write(folder)?.display());
    Ok(())
}
