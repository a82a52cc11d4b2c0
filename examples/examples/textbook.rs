//! The comparisons that textbooks make, with their iteration counts.

use talweg::prelude::*;
use talweg::problems::worked::{
    hyperbola, narrow_quadratic, rosenbrock, round_quadratic, three_exponentials,
};

fn compare(
    title: &str,
    function: impl Objective,
    start: &[f64],
    tolerance: f64,
    methods: &[&dyn Method],
) -> Result<(), Error> {
    println!("\n{title}, from {start:?}, to a gradient of {tolerance:e}");
    for method in methods {
        let setup = minimize(&function, start).method(method).keep_history();
        let report = setup.stop_when(Stop::gradient_norm(tolerance)).run()?;
        let speed = Convergence::from_history(&report.history)
            .map_or(String::new(), |speed| format!(", {speed}"));
        println!(
            "  {:<42} {:>5} iterations, {}{speed}",
            report.method, report.iterations, report.status
        );
    }
    Ok(())
}

fn main() -> Result<(), Error> {
    let gradient = GradientDescent::new;
    let exact = gradient().line_search(Exact::new());
    let bold = gradient().line_search(
        Armijo::new()
            .initial_step(2.0)
            .sufficient_decrease(0.25)
            .shrink(0.5),
    );
    let halving = Armijo::new()
        .initial_step(1.0)
        .sufficient_decrease(0.5)
        .shrink(0.5);

    let constant = gradient().line_search(ConstantStep::new(0.1));
    compare(
        "x² + 2y²",
        objective!(round_quadratic),
        &[2.0, 1.0],
        1e-5,
        &[&exact, &constant, &bold],
    )?;

    let scaled = exact.clone().scaled_by_diagonal(&[1e-3, 1.0]);
    compare(
        "1000x² + 40xy + y²",
        objective!(narrow_quadratic),
        &[1.0, 1000.0],
        1e-5,
        &[&exact, &scaled, &LinearCg::new()],
    )?;

    compare(
        "Rosenbrock",
        objective!(rosenbrock),
        &[2.0, 5.0],
        1e-5,
        &[&bold, &Newton::hybrid().line_search(halving)],
    )?;

    let newtons: [&dyn Method; 2] = [&Newton::pure(), &Newton::new().line_search(halving)];
    compare(
        "√(1 + x²) + √(1 + y²)",
        objective!(hyperbola),
        &[10.0, 10.0],
        1e-8,
        &newtons,
    )?;

    let exact_searches: [&dyn Method; 5] = [
        &CoordinateDescent::cyclic().line_search(Exact::new()),
        &exact,
        &ConjugateGradient::polak_ribiere().line_search(Exact::new()),
        &Bfgs::new().line_search(Exact::new()),
        &Newton::new().line_search(Exact::new()),
    ];
    compare(
        "Three exponentials",
        objective!(three_exponentials),
        &[-4.0, -2.0],
        1e-12,
        &exact_searches,
    )?;

    println!(
        "\nRosenbrock at (1, 1): {}",
        diagnose(objective!(rosenbrock), &[1.0, 1.0])?
    );
    Ok(())
}
