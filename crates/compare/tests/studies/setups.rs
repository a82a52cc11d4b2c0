//! Random starts, variants, sweeps and threads.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::atomic::{AtomicU32, Ordering};

use talweg_ad::{BlackBox, Objective, SparseMatrix, objective};
use talweg_compare::{Case, Measure, Outcome, Run, Study, Task, Variant, Verdict};
use talweg_linesearch::{Armijo, ConstantStep};
use talweg_methods::{
    Auto, Bfgs, GaussNewton, GradientDescent, Lbfgs, LevenbergMarquardt, Newton, minimize,
};
use talweg_problems::workloads::Chain;
use talweg_problems::{Multimodal, Problem};

use crate::{assert_refused, each, order, slope};

fn stays(task: &Task<'_>) -> Result<Outcome, talweg_ad::Error> {
    Ok(Outcome::new(task.start().to_vec(), 0, false))
}

#[test]
fn random_starts_are_uniform_and_follow_their_seed() {
    let study = |count: usize, upper: &[f64], seed: u64| {
        let case = slope("slope", &[1.0]).random_starts(count, &[2.0], upper, seed);
        Study::new().case(case).solver("stays", stays).run()
    };
    let starts =
        |count: usize, seed: u64| each(&study(count, &[4.0], seed).unwrap(), |run| run.x[0]);
    let many = starts(1000, 7);
    assert!(many.len() == 1001 && many[1..].iter().all(|x| (2.0..=4.0).contains(x)));
    // The mean has a standard error of 0.018.
    assert!((many[1..].iter().sum::<f64>() / 1000.0 - 3.0).abs() < 0.06);
    assert!(starts(5, 7) == many[..6] && starts(5, 8) != many[..6]);
    assert_refused(study(1, &[f64::INFINITY], 0), "must be finite");
    assert_refused(study(1, &[1.0], 0), "at most the upper");
    assert_refused(study(1, &[3.0, 3.0], 0), "has length 2");
    assert_refused(study(usize::MAX, &[3.0], 0), "memory");
    let none = Case::multimodal(Multimodal::Branin, 0, 0);
    assert_refused(
        Study::new().case(none).solver("stays", stays).run(),
        "starts is empty",
    );
}

#[test]
fn a_variant_changes_what_the_solver_sees_by_the_chain_rule() {
    let seen = RefCell::new(Vec::new());
    let case = Case::new("f", objective!(|x| x[0] * x[0] * x[1]), &[1.0, 8.0]);
    let results = Study::new()
        .case(case.bounds(&[1.0, 0.0], &[2.0, 8.0]))
        .variant(Variant::rescaled(4.0))
        .variant(Variant::offset(100.0))
        .variant(Variant::shifted(10.0))
        .solver("looks", |task| {
            let (y, (value, gradient)) = (task.start(), task.gradient(task.start())?);
            let (hessian, (_, upper)) = (task.hessian(y)?, task.bounds().unwrap());
            seen.borrow_mut()
                .push([y, upper, &[value], &gradient, hessian.as_slice()].concat());
            stays(task)
        })
        .run()
        .unwrap();
    seen.borrow_mut().dedup();
    assert_eq!(
        *seen.borrow(),
        [
            [1.0, 8.0, 2.0, 8.0, 8.0, 16.0, 1.0, 16.0, 2.0, 2.0, 0.0],
            [4.0, 2.0, 8.0, 2.0, 8.0, 4.0, 4.0, 1.0, 2.0, 2.0, 0.0],
            [1.0, 8.0, 2.0, 8.0, 108.0, 16.0, 1.0, 16.0, 2.0, 2.0, 0.0],
            [11.0, 18.0, 12.0, 18.0, 8.0, 16.0, 1.0, 16.0, 2.0, 2.0, 0.0],
        ]
    );
    assert!(
        results
            .runs()
            .iter()
            .all(|run| run.x == [1.0, 8.0] && run.value == Some(8.0))
    );
    assert_eq!(results.runs()[1].problem, "f (rescaled by 4e0)");
}

#[test]
fn sparse_matrices_are_rescaled_as_dense_ones_are() {
    let problem = Problem::named("Broyden tridiagonal")
        .unwrap()
        .with_dimension(300)
        .unwrap();
    let results = Study::new()
        .case(Case::least_squares("banded", problem, &problem.start()).minimum(0.0))
        .variant(Variant::rescaled(100.0))
        .solver("compares", |task| {
            let (y, mut sparse) = (task.start(), SparseMatrix::default());
            let (mut r, jacobian) = task.jacobian(y)?;
            assert!(task.with_residuals(|f| f.sparse_jacobian(y, &mut r, &mut sparse))?);
            assert!(
                sparse
                    .triplets()
                    .all(|(i, j, entry)| entry == jacobian[(i, j)])
            );
            let hessian = task.hessian(y)?;
            assert!(task.with_objective(|f| f.sparse_hessian(y, &mut sparse))?);
            assert!(
                sparse
                    .triplets()
                    .all(|(i, j, entry)| (entry - hessian[(i, j)]).abs() <= 1e-13 * entry.abs())
            );
            stays(task)
        })
        .repeats(1)
        .run()
        .unwrap();
    assert_eq!(
        each(&results, |run| run.ending.clone()),
        ["not converged"; 2]
    );
}

#[test]
fn noise_is_bounded_and_repeatable_and_never_reaches_the_target() {
    let errors = RefCell::new(Vec::new());
    let results = Study::new()
        .case(Case::new("bowl", objective!(|x| x[0] * x[0]), &[1.0]).minimum(0.0))
        .variant(Variant::noise(0.5, 2.0, 1))
        .solver("samples", |task| {
            for x in (1..=200).map(|k| f64::from(k) / 100.0) {
                let value = task.value(&[x])?;
                assert_eq!(value, task.gradient(&[x])?.0);
                errors
                    .borrow_mut()
                    .push((value - x * x) / (0.5 * x * x + 2.0));
            }
            task.value(&[0.0])?;
            Ok(Outcome::new(vec![0.0], 1, true))
        })
        .run()
        .unwrap();
    assert_eq!(
        each(&results, |run| (run.cost, run.value)),
        [(Some(401), Some(0.0)); 2]
    );
    let mut errors = errors.take();
    errors.sort_by(f64::total_cmp);
    assert!((-1.0..-0.9).contains(&errors[0]) && (0.9..1.0).contains(errors.last().unwrap()));
}

#[test]
fn sensitivity_shows_that_newton_ignores_units_and_gradient_descent_does_not() {
    let bowl = objective!(|x| (x[0] - 1.0).powi(2) + (x[1] - 1.0).powi(2));
    let results = Study::new()
        .case(Case::new("bowl", bowl, &[3.0, 5.0]).minimum(0.0))
        .variant(Variant::rescaled(4.0))
        .method("Newton", Newton::pure())
        .method(
            "gradient",
            GradientDescent::new().line_search(ConstantStep::new(0.5)),
        )
        .run()
        .unwrap();
    // The step 1/2 is exact for a curvature of 2, and diverges for one of 32.
    assert_eq!(each(&results, |run| run.solved), [true, true, true, false]);
    let table = results.sensitivity().csv();
    assert!(
        table.contains("Newton,rescaled by 4e0,1,1,0,0,1.0\n"),
        "{table}"
    );
    assert!(
        table.contains("gradient,rescaled by 4e0,0,1,0,0,\n"),
        "{table}"
    );
}

#[test]
fn talwegs_methods_solve_mild_variants_within_the_bounds() {
    let rosenbrock = Problem::named("Rosenbrock").unwrap();
    let case = |name: &str| Case::least_squares(name, rosenbrock, &[-1.2, 1.0]);
    let study = || {
        Study::new()
            .cases([
                case("free").minimum(0.0),
                case("held").bounds(&[-2.0; 2], &[0.1, 2.0]).minimum(0.81),
            ])
            .method("default", Auto::new())
            .fit_method("LM", LevenbergMarquardt::new())
            .fit_method("Gauss–Newton", GaussNewton::new())
    };
    let (offset, shifted) = (Variant::offset(1.0), Variant::shifted(1000.3));
    let variants = [
        Variant::rescaled(1e4),
        offset,
        shifted,
        Variant::noise(1e-12, 0.0, 3),
    ];
    for run in variants
        .into_iter()
        .fold(study(), Study::variant)
        .run()
        .unwrap()
        .runs()
    {
        let is_refused = run.variant == Some(offset) && run.method != "default";
        let expected = if is_refused {
            Verdict::NotApplicable
        } else {
            Verdict::Solved
        };
        assert_eq!(run.verdict, expected, "{} on {}", run.method, run.problem);
    }
    assert_refused(
        study().variant(Variant::rescaled(0.5)).run(),
        "spread of units is 0.5",
    );
    assert_refused(
        study().variant(Variant::noise(-1.0, 0.0, 0)).run(),
        "noise is -1",
    );
    assert_refused(
        study().variant(Variant::shifted(f64::NAN)).run(),
        "shift is NaN",
    );
    assert_refused(
        study().variant(offset).variant(offset).run(),
        "used only once",
    );
}

#[test]
fn a_sweep_finds_the_best_constant_step() {
    // A step t multiplies x by 1 − 2t, and x² ≤ 10⁻¹⁰ needs 17 halvings or 52 factors of 0.8.
    let results = Study::new()
        .case(Case::new("bowl", objective!(|x| x[0] * x[0]), &[1.0]).minimum(0.0))
        .sweep("step", [0.1, 0.5, 0.25], |t| {
            GradientDescent::new().line_search(ConstantStep::new(t))
        })
        .run()
        .unwrap();
    assert_eq!(order(&results), ["step = 0.5", "step = 0.25", "step = 0.1"]);
    assert_eq!(
        each(&results, |run| run.cost),
        [Some(53), Some(2), Some(18)]
    );
    assert!(results.html().contains(&results.sweep_svg("step").unwrap()));
    assert!(results.sweep_svg("memory").is_none());
}

#[test]
fn line_searches_race_under_one_direction() {
    let study = Study::new().case(Case::new("chain", Chain, &[-1.2, 1.0]).minimum(0.0));
    let results = study
        .line_searches("BFGS", |search| Bfgs::new().line_search(search))
        .run()
        .unwrap();
    assert_eq!(each(&results, |run| run.solved), [true; 4]);
    assert!(
        results
            .runs()
            .iter()
            .all(|run| run.algorithm.starts_with(&run.method))
    );
    let armijo = minimize(Chain, &[-1.2, 1.0])
        .method(Bfgs::new().line_search(Armijo::new()))
        .run()
        .unwrap();
    assert_eq!(
        (&results.runs()[0].x, results.runs()[0].iterations),
        (&armijo.x, armijo.iterations)
    );
}

#[test]
fn threads_change_nothing_but_the_times() {
    let study = || {
        // Neither `Send` nor `Sync`.
        let offset = Rc::new(1.0);
        let local = BlackBox(move |x: &[f64]| Chain.eval(x) + *offset);
        Study::new()
            .case(Case::multimodal(Multimodal::SixHumpCamel, 12, 5))
            .case(Case::new("local", local, &[0.0; 3]))
            .variant(Variant::noise(1e-9, 0.0, 1))
            .method("default", Auto::new())
            .method("L-BFGS", Lbfgs::new())
    };
    let (serial, parallel) = (
        study().run().unwrap(),
        Study::run_parallel(3, study).unwrap(),
    );
    let counts = |run: &Run| {
        (
            run.problem.clone(),
            run.start,
            run.verdict,
            run.cost,
            run.x.clone(),
        )
    };
    assert_eq!(each(&serial, counts), each(&parallel, counts));
    assert!(
        parallel
            .standings()
            .iter()
            .all(|row| row.time.is_zero() && row.time_ratio.is_none())
    );
    assert_eq!(
        parallel
            .performance_profile(Measure::Time)
            .share("default", 1e9),
        Some(0.0)
    );
    assert!(serial.html().contains("\ntime (ms)\n") && !parallel.html().contains("time (ms)"));

    assert_refused(Study::run_parallel(0, study), "threads is 0");
    let calls = AtomicU32::new(0);
    let fickle = || {
        study().case(slope(
            "slope",
            &[calls.fetch_add(1, Ordering::Relaxed).into()],
        ))
    };
    assert_refused(Study::run_parallel(2, fickle), "the same study");
}
