//! `nist FOLDER` fits NIST's 27 certified regressions from both starts, with default settings, prints
//! the correct digits, and fails if they fall short.

use std::path::PathBuf;

use talweg_benches::nist::{correct_digits, read_folder};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let folder: PathBuf = std::env::args_os()
        .nth(1)
        .ok_or("name the folder that holds NIST's .dat files")?
        .into();
    let (mut digits, mut failures, mut worst_errors) = (Vec::new(), 0, 11.0_f64);
    println!("data set  start  parameters  standard errors  iterations  status");
    for dataset in read_folder(&folder)? {
        for (start, number) in dataset.starts.iter().zip(1..) {
            let fit = dataset.fit(start)?;
            let parameters = correct_digits(&fit.x, &dataset.certified);
            let errors = fit
                .standard_errors()
                .map_or(0.0, |errors| correct_digits(&errors, &dataset.deviations));
            println!(
                "{:<9} {number:>5} {parameters:>11.1} {errors:>16.1} {:>11}  {}",
                dataset.name, fit.iterations, fit.status
            );
            // Lanczos1's residuals are at rounding level, so doubles cannot reproduce their scatter.
            if dataset.name != "Lanczos1" {
                worst_errors = worst_errors.min(errors);
            }
            failures += usize::from(!fit.converged());
            digits.push(parameters);
        }
    }
    let (worst, mean) = (
        digits.iter().copied().fold(11.0, f64::min),
        digits.iter().sum::<f64>() / digits.len() as f64,
    );
    println!(
        "\nconverged: {} of {}",
        digits.len() - failures,
        digits.len()
    );
    println!(
        "parameters: at least {worst:.2} digits (target 9), {mean:.2} on average (target 10.5)"
    );
    println!("standard errors: at least {worst_errors:.2} digits, Lanczos1 aside (target 6)");
    if failures > 0 || worst < 9.0 || mean < 10.5 || worst_errors < 6.0 {
        return Err("the fits fall short of their targets".into());
    }
    Ok(())
}
