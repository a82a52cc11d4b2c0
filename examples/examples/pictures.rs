//! `pictures [FOLDER]` draws the classic pictures of unconstrained optimisation, as SVG.

use std::path::PathBuf;

use talweg::compare::{ErrorPlot, PathPlot};
use talweg::prelude::*;
use talweg::problems::worked::{hyperbola, three_exponentials};

fn run(function: impl Objective, start: &[f64], method: impl Method) -> Result<Report, Error> {
    let setup = minimize(function, start).method(method).keep_history();
    setup.stop_when(Stop::gradient_norm(1e-9)).run()
}

fn steepest() -> GradientDescent {
    GradientDescent::new().line_search(Exact::new())
}

/// Steepest descent on ½(x² + κy²), from its worst start.
fn zigzag(condition: f64) -> Result<String, Error> {
    let bowl = objective!(|x| 0.5 * (x[0] * x[0] + condition * x[1] * x[1]));
    let report = run(bowl, &[10.0, 10.0 / condition], steepest())?;
    let plot = PathPlot::new(bowl).title(format!("Steepest descent, condition number {condition}"));
    plot.history(format!("{} iterations", report.iterations), &report)
        .region(-2.0..12.0, -5.25..5.25)
        .svg()
}

fn exact_against_armijo() -> Result<String, Error> {
    let (function, start) = (objective!(three_exponentials), [-4.0, -2.0]);
    let armijo = Armijo::new()
        .initial_step(10.0)
        .sufficient_decrease(0.1)
        .shrink(0.7);
    PathPlot::new(function)
        .title("Gradient descent: exact against Armijo steps")
        .history("exact", &run(function, &start, steepest())?)
        .history(
            "Armijo (10, 0.1, 0.7)",
            &run(function, &start, steepest().line_search(armijo))?,
        )
        .svg()
}

fn pure_against_damped() -> Result<String, Error> {
    let (function, start) = (objective!(hyperbola), [1.05, 0.9]);
    let halving = Armijo::new()
        .initial_step(1.0)
        .sufficient_decrease(0.5)
        .shrink(0.5);
    PathPlot::new(function)
        .title("Newton's method on √(1 + x²) + √(1 + y²)")
        .history(
            "damped",
            &run(function, &start, Newton::new().line_search(halving))?,
        )
        .history("pure", &run(function, &start, Newton::pure())?)
        .region(-4.4..2.4, -2.55..2.55)
        .svg()
}

fn convergence() -> Result<String, Error> {
    let methods: [(&str, &dyn Method); 4] = [
        ("gradient", &steepest()),
        (
            "conjugate gradients",
            &ConjugateGradient::fletcher_reeves()
                .restart_every(2)
                .line_search(Exact::new()),
        ),
        ("BFGS", &Bfgs::new().line_search(Exact::new())),
        ("Newton", &Newton::new().line_search(Exact::new())),
    ];
    let mut plot = ErrorPlot::new().title("Three exponentials, exact searches");
    for (name, method) in methods {
        plot = plot.history(
            name,
            &run(objective!(three_exponentials), &[-4.0, -2.0], method)?,
        );
    }
    Ok(plot.svg())
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let folder = PathBuf::from(
        std::env::args_os()
            .nth(1)
            .unwrap_or("target/pictures".into()),
    );
    std::fs::create_dir_all(&folder)?;
    let pictures = [
        ("zigzag-2", zigzag(2.0)?),
        ("zigzag-10", zigzag(10.0)?),
        ("zigzag-40", zigzag(40.0)?),
        ("exact-against-armijo", exact_against_armijo()?),
        ("pure-against-damped", pure_against_damped()?),
        ("convergence", convergence()?),
    ];
    for (name, svg) in pictures {
        let path = folder.join(name).with_extension("svg");
        std::fs::write(&path, svg)?;
        println!("Wrote {}", path.display());
    }
    Ok(())
}
