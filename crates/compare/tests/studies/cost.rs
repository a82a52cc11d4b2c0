//! The one measure of work.

use talweg_ad::{SparseMatrix, objective};
use talweg_compare::{Case, Measure, Outcome, Study, Task};
use talweg_methods::{Bfgs, Newton};
use talweg_problems::{Problem, Scalable};

use crate::{each, order};

fn tridia<'a>(n: usize) -> Case<'a> {
    Case::scalable(
        Scalable::named("TRIDIA")
            .unwrap()
            .with_dimension(n)
            .unwrap(),
    )
}

#[test]
fn a_hessian_costs_its_entries_in_a_row() {
    let answer: Vec<f64> = (0..500).map(|i| 0.5_f64.powi(i)).collect();
    let finish = |task: &Task<'_>| {
        task.value(&answer)?;
        Ok(Outcome::new(answer.clone(), 1, true))
    };
    let results = Study::new()
        .case(tridia(500))
        .solver("dense", |task| {
            task.hessian(task.start()).and_then(|_| finish(task))
        })
        .solver("sparse", |task| {
            task.with_objective(|f| f.sparse_hessian(task.start(), &mut SparseMatrix::default()))?;
            finish(task)
        })
        .repeats(1)
        .run()
        .unwrap();
    assert_eq!(each(&results, |run| run.cost), [Some(500 + 1), Some(3 + 1)]);
}

#[test]
fn newtons_step_on_a_sparse_quadratic_costs_the_same_at_any_size_and_in_the_plot() {
    let study = || {
        Study::new()
            .cases([1000, 10_000].map(tridia))
            .method("Newton", Newton::new())
    };
    let results = Study::run_parallel(1, study).unwrap();
    // A gradient, a tridiagonal Hessian, and a gradient at the answer.
    assert_eq!(each(&results, |run| run.cost), [Some(5); 2]);
    let svg = results
        .error_plot("TRIDIA", 1)
        .unwrap()
        .against_evaluations()
        .svg();
    assert!(svg.contains("\ncost\n") && !svg.contains("evaluations"));
}

#[test]
fn the_plot_of_work_charges_a_hessian_as_the_table_does() {
    let results = Study::new()
        .case(Case::new("bowl", objective!(|x| x[0] * x[0]), &[1.0; 99]).minimum(0.0))
        .solver("Newton", |task| {
            task.note_iterate(task.start(), task.value(task.start())?);
            task.hessian(task.start())?;
            task.note_iterate(&[0.0; 99], task.value(&[0.0; 99])?);
            Ok(Outcome::new(vec![0.0; 99], 1, true))
        })
        .run()
        .unwrap();
    assert_eq!(results.runs()[0].cost, Some(101));
    // Three calls would end the axis at 5.
    assert!(
        results
            .error_plot("bowl", 0)
            .unwrap()
            .against_evaluations()
            .svg()
            .contains("\n100\n")
    );
}

#[test]
fn a_jacobian_costs_its_entries_over_its_longer_side() {
    // 20 residuals of 10 variables, with the minimum at −1.
    let linear = Problem::named("Linear full rank").unwrap();
    let study = Study::new()
        .case(Case::standard(linear))
        .solver("one step", |task| {
            task.jacobian(task.start())?;
            task.residuals(&[-1.0; 10])?;
            Ok(Outcome::new(vec![-1.0; 10], 1, true))
        });
    assert_eq!(each(&study.run().unwrap(), |run| run.cost), [Some(11); 3]);

    let banded = Problem::named("Broyden tridiagonal")
        .unwrap()
        .with_dimension(2000)
        .unwrap();
    let case = Case::least_squares("banded", banded, &banded.start());
    let study = Study::new().case(case).solver("stays", |task| {
        let (mut r, mut sparse) = (vec![0.0; 2000], SparseMatrix::default());
        task.with_residuals(|f| f.sparse_jacobian(task.start(), &mut r, &mut sparse))?;
        Ok(Outcome::new(task.start().to_vec(), 0, false))
    });
    assert_eq!(study.repeats(1).run().unwrap().runs()[0].cost, Some(3));
}

#[test]
fn an_adapter_that_bypasses_the_task_has_no_cost() {
    let answer = |iterations: usize| Ok(Outcome::new(vec![0.0], iterations, true));
    let results = Study::new()
        .case(Case::new("bowl", objective!(|x| x[0] * x[0]), &[3.0]).minimum(0.0))
        .solver("no call", |_| answer(0))
        .solver("only the start", |task| {
            task.value(task.start()).and(answer(1))
        })
        .solver("only the answer", |task| task.value(&[0.0]).and(answer(20)))
        .solver("one step", |task| {
            task.gradient(&[3.0])
                .and(task.hessian(&[3.0]))
                .and(answer(1))
        })
        .method("BFGS", Bfgs::new())
        .run()
        .unwrap();
    assert_eq!(
        each(&results, |run| run.cost)[..4],
        [None, None, None, Some(2)]
    );
    assert_eq!(order(&results)[..2], ["one step", "BFGS"]);
    let standings = results.standings();
    assert_eq!(standings[0].cost_ratio, Some(1.0));
    assert!(
        standings[2..]
            .iter()
            .all(|row| row.uncounted == 1 && row.cost_ratio.is_none())
    );
    assert_eq!(
        results
            .performance_profile(Measure::Cost)
            .share("no call", 1e9),
        Some(0.0)
    );
    assert!(
        results
            .to_string()
            .contains("no call: no cost in 1 of 1 runs")
    );
}
