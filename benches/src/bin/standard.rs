//! Scores each method, with default settings, on the 105 Moré–Garbow–Hillstrom runs, and times the
//! default against the methods that it is made of.
//!
//! `standard NAME` lists the runs of the methods whose names contain `NAME`.

use talweg::compare::Study;
use talweg::prelude::*;

fn scores(filter: &str) -> Study<'static> {
    let methods: [Box<dyn Method>; 7] = [
        Box::new(Auto::new()),
        Box::new(Bfgs::new()),
        Box::new(Lbfgs::new()),
        Box::new(ConjugateGradient::new()),
        Box::new(Newton::new()),
        Box::new(NewtonCg::new()),
        Box::new(LevenbergMarquardt::new()),
    ];
    let mut study = Study::new().standard_cases().max_evaluations(usize::MAX);
    for method in methods
        .into_iter()
        .filter(|method| method.name().contains(filter))
    {
        study = study.method(method.name().to_owned(), method);
    }
    match "least squares".contains(filter) {
        true => study.solver("least squares", |task| {
            task.with_residuals(|residuals| {
                Ok(least_squares(residuals, task.start()).run()?.into())
            })
        }),
        false => study,
    }
}

fn main() -> Result<(), Error> {
    let filter = std::env::args().nth(1);
    let results = Study::run_parallel(2, || scores(filter.as_deref().unwrap_or("")))?;
    println!("{results}\n");
    if filter.is_some() {
        println!("{}", results.table());
        return Ok(());
    }
    for run in results
        .runs()
        .iter()
        .filter(|run| run.solved && !run.claims_success)
    {
        let (method, problem) = (&run.method, &run.problem);
        println!(
            "solved but {}: {method} on {problem}, start {}",
            run.ending, run.start
        );
    }
    let study = Study::new()
        .standard_cases()
        .method("default", Auto::new())
        .method("BFGS", Bfgs::new())
        .method("L-BFGS", Lbfgs::new())
        .method("trust-region Newton", TrustRegion::new());
    println!("\n{}", study.run()?);
    Ok(())
}
