//! Three decays with one rate between them and an amplitude each, and a test of whether they share it.

use talweg::prelude::*;

const HOURS: [f64; 6] = [0.0, 1.0, 2.0, 4.0, 6.0, 9.0];
const SAMPLES: [[f64; 6]; 3] = [
    [10.1, 7.3, 5.6, 2.9, 1.7, 0.6],
    [4.9, 3.8, 2.6, 1.6, 0.8, 0.4],
    [19.8, 15.0, 10.9, 6.1, 3.2, 1.4],
];

fn main() -> Result<(), Error> {
    // One table, in which each row's predictor says which sample it belongs to.
    let rows: Vec<(usize, f64)> = (0..3).flat_map(|k| HOURS.map(|t| (k, t))).collect();
    let y = SAMPLES.concat();

    let one_rate = model!(|(k, t): (usize, f64), p| p[k] * (-p[3] * t).exp());
    let shared = curve_fit(one_rate, &rows, &y, &[1.0; 4])
        .names(&["first", "second", "third", "rate"])
        .run()?;
    println!("{shared}\n");
    let half_life = shared.derived(objective!(|p| 2.0_f64.ln() / p[3]), 0.95)?;
    println!("half-life in hours: {half_life}");

    let three_rates = model!(|(k, t): (usize, f64), p| p[k] * (-p[3 + k] * t).exp());
    let separate = curve_fit(three_rates, &rows, &y, &[1.0; 6]).run()?;
    let (one, three) = shared
        .aic()
        .zip(separate.aic())
        .expect("both fits converge");
    println!("AIC: {one:.1} with one rate, {three:.1} with three");
    assert!(one < three);
    Ok(())
}
