//! Talweg, basin and argmin on the 105 Moré–Garbow–Hillstrom runs and on the scalable functions, all
//! with exact gradients. The peers have tight tolerances, and Talweg its defaults.
//!
//! `robustness FOLDER` also writes each study's page there.

use argmin::core::{State, TerminationReason, TerminationStatus};
use argmin::solver::linesearch::MoreThuenteLineSearch;
use argmin::solver::quasinewton::{BFGS, LBFGS};
use talweg::compare::{Case, Outcome, Results, Study, Task, Variant};
use talweg::prelude::*;
use talweg::problems::Scalable;

const TOLERANCE: f64 = 1e-10;
const ITERATIONS: u64 = 20_000;
/// The limit on calls in the two larger studies.
const CALLS: usize = 10_000;

struct Adapter<'a, 'b>(&'a Task<'b>);

impl basin::CostFunction for Adapter<'_, '_> {
    type Param = Vec<f64>;
    type Output = f64;
    type Error = Error;

    fn cost(&self, x: &Vec<f64>) -> Result<f64, Error> {
        self.0.value(x)
    }
}

impl basin::Gradient for Adapter<'_, '_> {
    type Gradient = Vec<f64>;

    fn gradient(&self, x: &Vec<f64>) -> Result<Vec<f64>, Error> {
        Ok(self.0.gradient(x)?.1)
    }

    fn cost_and_gradient(&self, x: &Vec<f64>) -> Result<(f64, Vec<f64>), Error> {
        self.0.gradient(x)
    }
}

impl argmin::core::CostFunction for Adapter<'_, '_> {
    type Param = Vec<f64>;
    type Output = f64;

    fn cost(&self, x: &Vec<f64>) -> Result<f64, argmin::core::Error> {
        Ok(self.0.value(x)?)
    }
}

impl argmin::core::Gradient for Adapter<'_, '_> {
    type Param = Vec<f64>;
    type Gradient = Vec<f64>;

    fn gradient(&self, x: &Vec<f64>) -> Result<Vec<f64>, argmin::core::Error> {
        Ok(self.0.gradient(x)?.1)
    }
}

macro_rules! by_basin {
    ($solver:expr) => {
        |task: &Task<'_>| {
            let (solver, state) = (
                $solver.with_absolute_gradient_infinity_tolerance(TOLERANCE),
                basin::FirstOrderState::new(task.start().to_vec()),
            );
            let result = basin::Executor::new(Adapter(task), solver, state)
                .max_iter(ITERATIONS)
                .run()?;
            Ok(Outcome::new(
                result.param().clone(),
                result.iter() as usize,
                result.report.termination.is_converged(),
            ))
        }
    };
}

macro_rules! by_argmin {
    ($task:ident, $solver:expr, $configure:expr) => {{
        let solver = $solver
            .with_tolerance_grad(TOLERANCE)
            .and_then(|solver| solver.with_tolerance_cost(0.0))
            .map_err(Error::evaluation)?;
        let executor = argmin::core::Executor::new(Adapter($task), solver)
            .configure(|state| state.param($task.start().to_vec()).max_iters(ITERATIONS));
        let state = executor
            .configure($configure)
            .run()
            .map_err(Error::evaluation)?
            .state;
        let claims_success = state.termination_status
            == TerminationStatus::Terminated(TerminationReason::SolverConverged);
        Ok(Outcome::new(
            state
                .get_best_param()
                .cloned()
                .unwrap_or($task.start().to_vec()),
            state.get_iter() as usize,
            claims_success,
        ))
    }};
}

fn entrants() -> Study<'static> {
    let identity = |n: usize| -> Vec<Vec<f64>> {
        (0..n)
            .map(|i| (0..n).map(|j| f64::from(i == j)).collect())
            .collect()
    };
    Study::new()
        .method("Talweg, default", Auto::new())
        .method("Talweg, BFGS", Bfgs::new())
        .method("Talweg, L-BFGS", Lbfgs::new())
        .solver("basin, BFGS", by_basin!(basin::Bfgs::new()))
        .solver("basin, L-BFGS", by_basin!(basin::Lbfgs::new()))
        .solver("argmin, BFGS", move |task| {
            by_argmin!(task, BFGS::new(MoreThuenteLineSearch::new()), |state| state
                .inv_hessian(identity(task.start().len())))
        })
        .solver("argmin, L-BFGS", |task| {
            by_argmin!(
                task,
                LBFGS::new(MoreThuenteLineSearch::new(), 10),
                |state| state
            )
        })
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let folder = std::env::args()
        .skip(1)
        .find(|word| !word.starts_with("--"));
    let show = |name: &str, results: Results| -> std::io::Result<Results> {
        println!("{name}\n{results}\n");
        if let Some(folder) = &folder {
            results.write(std::path::Path::new(folder).join(name))?;
        }
        Ok(results)
    };
    show("standard", entrants().standard_cases().run()?)?;

    let mut scalable = entrants().max_evaluations(CALLS).repeats(1);
    for function in Scalable::all() {
        // An iteration of argmin's BFGS takes O(n³), which limits the sizes.
        for n in [12, 24, 48] {
            scalable = scalable.case(Case::scalable(function.with_dimension(n)?));
        }
    }
    show("scalable", scalable.run()?)?;

    let varied = Study::run_parallel(2, || {
        (entrants().standard_cases().max_evaluations(CALLS))
            .variant(Variant::rescaled(1e3))
            .variant(Variant::offset(1e3))
            .variant(Variant::noise(1e-8, 0.0, 0))
    })?;
    println!("{}", show("variants", varied)?.sensitivity());
    Ok(())
}
