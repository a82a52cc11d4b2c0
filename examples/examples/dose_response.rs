//! A dose–response curve, with the profile interval of its EC50 and a plot.
//!
//! `dose_response [FILE]` writes the plot to FILE, or else to the temporary folder.

use talweg::compare::FitPlot;
use talweg::prelude::*;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let dose = [0.0, 0.03, 0.1, 0.3, 1.0, 3.0, 10.0, 30.0].repeat(2);
    let lost = f64::NAN;
    let response = [
        [3.1, 8.4, 5.2, 16.9, 24.0, 55.8, 71.3, 93.5],
        [7.7, 2.5, 11.8, lost, 33.1, 47.2, 79.9, 85.4],
    ]
    .concat();
    let hill = model!(|dose, p| {
        let effect = (dose / p[2]).pow(p[3]);
        p[0] + (p[1] - p[0]) * effect / (1.0 + effect)
    });

    let fit = curve_fit(hill, &dose, &response, &[0.0, 100.0, 1.0, 1.0])
        .names(&["bottom", "top", "EC50", "slope"])
        .omit_nan()
        .analysis()?;
    println!("{fit}\n");

    // The doses stop short of the plateau, so the EC50 could be well above its estimate.
    let (lower, upper) = fit.profile_interval(2, 0.95)?;
    println!(
        "EC50 {:.2} µM, with the profile interval {lower:.2} to {upper:.2}",
        fit.x[2]
    );
    assert!(upper - fit.x[2] > 2.0 * (fit.x[2] - lower));

    let plot = FitPlot::new(&fit, hill, &dose, &response)
        .labels("dose (µM)", "response (%)")
        .logarithmic();
    let fallback = || std::env::temp_dir().join("dose-response.svg");
    let path = std::env::args_os().nth(1).map_or_else(fallback, Into::into);
    std::fs::write(&path, plot.svg()?)?;
    println!("the plot is in {}", path.display());
    Ok(())
}
