//! Least-squares and root cases.

use nalgebra::DMatrix;
use talweg_ad::{DifferentiableResiduals, Error, SumOfSquares, objective, residuals};
use talweg_compare::Verdict::*;
use talweg_compare::{Case, ErrorPlot, Outcome, PathPlot, Study, Task};
use talweg_methods::{
    Bfgs, GaussNewton, LevenbergMarquardt, NewtonRaphson, find_root, least_squares,
};
use talweg_problems::Problem;

use crate::{each, visiting};

#[test]
fn the_table_says_which_form_of_levenberg_marquardt_ran() {
    let problem = Problem::named("Jennrich-Sampson").unwrap();
    let results = Study::new()
        .case(Case::least_squares("fit", problem, &problem.start()))
        .case(Case::new("bowl", objective!(|x| x[0] * x[0]), &[1.0]))
        .fit_method("LM", LevenbergMarquardt::new())
        .method("damped Newton", LevenbergMarquardt::new())
        .root_method("Newton–Raphson", NewtonRaphson::new())
        .run()
        .unwrap();
    assert_eq!(
        each(&results, |run| run.verdict),
        [
            Solved,
            Solved,
            NotApplicable,
            NotApplicable,
            Solved,
            NotApplicable
        ]
    );
    let (on_residuals, on_objective) = (&results.runs()[0], &results.runs()[1]);
    assert_eq!(
        on_residuals.algorithm,
        "Levenberg–Marquardt on the residuals"
    );
    assert_eq!(
        on_objective.algorithm,
        "Levenberg–Marquardt on the objective"
    );
    assert!(results.table().csv().contains(&on_objective.algorithm));
    let ranking = results.ranking().to_string();
    assert!(
        ranking
            .lines()
            .any(|row| row.starts_with("LM") && row.ends_with("residuals"))
    );
    assert!(
        ranking
            .lines()
            .any(|row| row.starts_with("damped") && row.ends_with("objective"))
    );

    let fit = least_squares(problem, &problem.start())
        .method(LevenbergMarquardt::new())
        .run()
        .unwrap();
    let calls = on_residuals.evaluations;
    assert_eq!(
        (&on_residuals.x, on_residuals.iterations),
        (&fit.x, fit.iterations)
    );
    assert_eq!(
        (calls.values, calls.gradients, calls.total()),
        (
            fit.evaluations.residuals,
            fit.evaluations.jacobians,
            fit.evaluations.total()
        )
    );
}

/// r = (x − 1, y − 2, x + y), least at (0, 1) with a sum of 3. It may supply its Jacobian.
#[derive(Clone)]
struct Linear(bool);

impl DifferentiableResiduals for Linear {
    fn count(&self) -> usize {
        3
    }

    fn residuals(&mut self, x: &[f64], r: &mut [f64]) -> Result<(), Error> {
        r.copy_from_slice(&[x[0] - 1.0, x[1] - 2.0, x[0] + x[1]]);
        Ok(())
    }

    fn jacobian(&mut self, x: &[f64], r: &mut [f64], out: &mut DMatrix<f64>) -> Result<(), Error> {
        if !self.0 {
            return Err(talweg_ad::internal::check::not_supplied("Jacobian"));
        }
        out.copy_from_slice(&[1.0, 0.0, 1.0, 0.0, 1.0, 1.0]);
        self.residuals(x, r)
    }
}

fn normal_equations(task: &Task<'_>) -> Result<Outcome, Error> {
    let (r, jacobian) = task.jacobian(task.start())?;
    let inverse = jacobian.tr_mul(&jacobian).try_inverse().unwrap();
    let step = inverse * jacobian.tr_mul(&nalgebra::DVector::from(r));
    let x: Vec<f64> = task
        .start()
        .iter()
        .zip(&step)
        .map(|(x, step)| x - step)
        .collect();
    task.residuals(&x)?;
    Ok(Outcome::new(x, 1, true))
}

#[test]
fn residuals_written_by_hand_serve_every_kind_of_method() {
    let case =
        |has: bool| Case::least_squares(has.to_string(), Linear(has), &[5.0, 5.0]).minimum(3.0);
    let results = Study::new()
        .cases([true, false].map(case))
        .solver("normal equations", normal_equations)
        .solver("a gradient", |task| {
            assert_eq!(task.gradient(&[0.0, 1.0])?.0, 3.0);
            let (_, gradient) = task.gradient(&[5.0, 5.0])?;
            assert!((gradient[0] - 28.0).abs() + (gradient[1] - 26.0).abs() < 1e-8);
            Ok(Outcome::new(vec![0.0, 1.0], 0, true))
        })
        .fit_method("Gauss–Newton", GaussNewton::new())
        .method("BFGS", Bfgs::new())
        .run()
        .unwrap();
    assert!(
        results.runs().iter().all(|run| run.solved),
        "{}",
        results.table()
    );
    // A Jacobian of two columns, then the residuals. The gradient needs that Jacobian too.
    assert_eq!(each(&results, |run| run.cost)[..2], [Some(3), Some(2)]);
}

#[test]
fn a_minimum_of_the_residuals_is_no_root() {
    // x³ − 3x + 3 has a local minimum of 1 at x = 1.
    let cubic = residuals!(1, |x, r| r[0] = x[0].powi(3) - 3.0 * x[0] + 3.0);
    let results = Study::new()
        .case(Case::root("cubic", cubic, &[1.0]).start(&[-3.0]))
        .solver("claims", visiting(&[1.0]))
        .root_method("Newton–Raphson", NewtonRaphson::new())
        .fit_method("LM", LevenbergMarquardt::new())
        .run()
        .unwrap();
    assert_eq!(
        each(&results, |run| run.verdict),
        [WrongClaim, Failed, OtherMinimum, WrongClaim, Solved, Solved]
    );
}

#[test]
fn a_lent_function_keeps_to_the_budget_and_is_not_lent_twice() {
    let results = Study::new()
        .case(Case::standard(Problem::named("Meyer").unwrap()))
        .solver("default", |task| {
            task.with_residuals(|r| Ok(least_squares(r, task.start()).run()?.into()))
        })
        .solver("nested", |task| {
            task.with_objective(|_| {
                task.value(task.start())
                    .map(|_| Outcome::new(vec![], 0, true))
            })
        })
        .max_evaluations(7)
        .run()
        .unwrap();
    let (spent, nested) = (&results.runs()[0], &results.runs()[1]);
    assert_eq!(
        (spent.evaluations.total(), &spent.ending[..], spent.x.len()),
        (7, "out of budget", 3)
    );
    assert!(nested.verdict == Failed && nested.ending.contains("the task is in use"));
}

#[test]
fn histories_of_fits_and_roots_are_plotted() {
    let problem = Problem::named("Rosenbrock").unwrap();
    let fit = least_squares(problem, &problem.start())
        .keep_history()
        .run()
        .unwrap();
    let root = find_root(problem, &problem.start())
        .keep_history()
        .run()
        .unwrap();
    let errors = ErrorPlot::new()
        .fit_history("fit", &fit)
        .root_history("root", &root);
    let paths = PathPlot::new(SumOfSquares(problem))
        .fit_history("fit", &fit)
        .root_history("root", &root);
    for svg in [errors.svg(), paths.svg().unwrap()] {
        // Each has a line in the legend and one in the frame, in its own colour.
        for colour in ["#0072B2", "#D55E00"] {
            assert!(svg.matches(&format!("stroke=\"{colour}\"")).count() >= 2);
        }
    }
    assert!(errors.against_time().svg().contains("fit (no times)"));
}
