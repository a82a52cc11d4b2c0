//! What a study makes of an answer.

use talweg_ad::{Error, objective};
use talweg_compare::Verdict::*;
use talweg_compare::{Case, Measure, Outcome, Run, Study, Task};
use talweg_methods::{Auto, Bfgs, GradientDescent, Lbfgs, NelderMead};
use talweg_problems::Problem;

use crate::{assert_refused, each, order, visiting};

fn square(start: f64) -> Case<'static> {
    Case::new("square", objective!(|x| x[0] * x[0]), &[start])
}

#[test]
fn a_value_outside_the_bounds_does_not_reach_the_target() {
    let results = Study::new()
        .case(square(9.0).bounds(&[1.0], &[9.0]).minimum(1.0))
        .solver("strays", visiting(&[0.0, 5.0, 1.0]))
        .solver("ends outside", visiting(&[1.0, 0.0]))
        .solver("runs out", |task| {
            task.value(&[2.0])?;
            loop {
                task.value(&[0.0])?;
            }
        })
        .max_evaluations(9)
        .run()
        .unwrap();
    assert_eq!(
        each(&results, |run| (run.verdict, run.cost, run.value)),
        [
            (Solved, Some(3), Some(1.0)),
            (WrongClaim, None, None),
            (Failed, None, Some(4.0))
        ]
    );
}

#[test]
fn an_adapter_starts_within_the_bounds() {
    let stays = |task: &Task<'_>| Ok(Outcome::new(task.start().to_vec(), 0, false));
    let case = square(20.0).start(&[-3.0]).bounds(&[1.0], &[9.0]);
    let results = Study::new()
        .case(case)
        .solver("stays", stays)
        .run()
        .unwrap();
    assert_eq!(each(&results, |run| run.x[0]), [9.0, 1.0]);
    for (lower, words) in [(10.0, "at most the upper bound"), (f64::NAN, "is NaN")] {
        let study = Study::new().case(square(0.0).bounds(&[lower], &[9.0]));
        assert_refused(study.solver("stays", stays).run(), words);
    }
}

#[test]
fn nothing_solves_a_function_with_no_minimum() {
    let plane = || Case::new("plane", objective!(|x| x[0] + x[1]), &[0.0, 0.0]);
    let leaps = |to: f64| move |_: &Task<'_>| Ok(Outcome::new(vec![to; 2], 1, false));
    let studies = [
        Study::new()
            .method("default", Auto::new())
            .method("simplex", NelderMead::new()),
        Study::new()
            .method("cut short", GradientDescent::new())
            .max_iterations(1),
        Study::new().solver("near", leaps(-5.0)),
        Study::new().solver("far", leaps(-1e300)),
        Study::new().solver("furthest", leaps(-0.5 * f64::MAX)),
    ];
    for study in studies {
        let results = study.case(plane()).run().unwrap();
        assert!(
            results.runs().iter().all(|run| run.verdict == Failed),
            "{}",
            results.table()
        );
    }
}

#[test]
fn a_local_minimum_is_the_target_where_other_runs_fall_without_limit() {
    // x³ − 3x has its one local minimum at 1.
    let cubic = || Case::new("cubic", objective!(|x| x[0].powi(3) - 3.0 * x[0]), &[0.0]);
    for case in [cubic(), cubic().minimum(-2.0)] {
        let study = Study::new().case(case).solver("falls", visiting(&[-9.0]));
        let results = study.solver("stops", visiting(&[1.0])).run().unwrap();
        assert_eq!(each(&results, |run| run.verdict), [WrongClaim, Solved]);
    }
}

/// f′ = 12x(x + 2)(x − 1): minima of −32 at −2 and of −5 at 1, and a maximum at 0.
fn wells(scale: f64) -> Case<'static> {
    let f = objective!(move |x| scale * x[0] * x[0] * (3.0 * x[0] * x[0] + 4.0 * x[0] - 12.0));
    Case::new("wells", f, &[1.2])
}

#[test]
fn another_local_minimum_is_counted_apart_from_a_wrong_claim() {
    for (case, scale) in [(wells(1.0).minimum(-32.0), 1.0), (wells(1e-20), 1e-20)] {
        let mut study = Study::new().case(case).tolerance(1e-6, 1e-10 * scale);
        // At 1 + d, f is 18d² above −5, and the margin is 5·10⁻⁶.
        for x in [-2.0, 1.0, 1.0001, 1.01, 0.0] {
            study = study.solver(x.to_string(), visiting(&[x]));
        }
        let results = study.method("default", Auto::new()).run().unwrap();
        assert_eq!(
            each(&results, |run| run.verdict),
            [
                Solved,
                OtherMinimum,
                OtherMinimum,
                WrongClaim,
                WrongClaim,
                OtherMinimum
            ]
        );
        assert_eq!(
            each(&results, Run::is_wrong_claim),
            [false, false, false, true, true, false]
        );
        let standings = results.standings();
        let sums = standings.iter().fold((0, 0), |(a, b), row| {
            (a + row.other_minima, b + row.wrong_claims)
        });
        assert_eq!(sums, (3, 2));
    }
}

#[test]
fn a_minimum_on_a_bound_is_one_and_a_maximum_is_never_the_best_value() {
    let case = wells(1.0).bounds(&[-3.0], &[0.5]).minimum(-32.0);
    let results = Study::new()
        .case(case)
        .solver("bound", visiting(&[0.5]))
        .run()
        .unwrap();
    assert_eq!(results.runs()[0].verdict, OtherMinimum);
    let results = Study::new()
        .case(wells(1.0))
        .solver("top", visiting(&[0.0]))
        .run()
        .unwrap();
    assert_eq!(results.runs()[0].verdict, WrongClaim);
}

#[test]
fn a_singular_minimum_at_zero_is_confirmed() {
    // Powell's function has its one minimum, of 0, at the origin. The listed value is out of reach.
    let powell = Problem::named("Powell singular").unwrap();
    let study = Study::new().case(Case::new("Powell", powell, &powell.start()).minimum(-1.0));
    let results = study
        .method("default", Auto::new())
        .method("BFGS", Bfgs::new())
        .run()
        .unwrap();
    assert_eq!(each(&results, |run| run.verdict), [OtherMinimum; 2]);
}

#[test]
fn a_method_that_cannot_run_is_not_ranked_as_failing() {
    let boxed = Case::new("boxed", objective!(|x| x[0] * x[0]), &[5.0]).bounds(&[1.0], &[9.0]);
    let results = Study::new()
        .cases([square(3.0).minimum(0.0), boxed])
        .method("forgetful", Lbfgs::new().memory(0))
        .solver("fails", |_| Err(Error::evaluation("no licence")))
        .method("BFGS", Bfgs::new())
        .solver("picky", |_| {
            Err(Error::incompatible("it", "it takes two variables"))
        })
        .run()
        .unwrap();
    assert_eq!(
        each(&results, |run| run.verdict),
        [
            BadSetting,
            Failed,
            Solved,
            NotApplicable,
            BadSetting,
            Failed,
            NotApplicable,
            NotApplicable
        ]
    );
    let standings = results.standings();
    assert_eq!(order(&results), ["BFGS", "fails", "forgetful", "picky"]);
    let counts: Vec<_> = standings
        .iter()
        .map(|row| (row.solved, row.applicable))
        .collect();
    assert_eq!(counts, [(1, 1), (0, 2), (0, 0), (0, 0)]);
    assert_eq!(standings[2].rank_interval, None);
    assert_eq!(
        results
            .performance_profile(Measure::Cost)
            .share("BFGS", 1.0),
        Some(1.0)
    );
    for text in [results.to_string(), results.html()] {
        assert!(
            text.contains("forgetful: bad setting in 2 of 2 runs") && text.contains("memory is 0")
        );
        assert!(text.contains("BFGS: not applicable in 1 of 2 runs") && !text.contains("NaN"));
    }
}

#[test]
fn judging_again_agrees_with_running_again() {
    let study = || {
        Study::new()
            .cases([square(1.0).minimum(0.0), wells(1.0).minimum(-32.0)])
            .solver("tenths", visiting(&[1.01, 0.1, 0.01, 0.001]))
            .solver("near", visiting(&[1.01]))
            .method("BFGS", Bfgs::new())
    };
    let first = study().run().unwrap();
    let judged = |run: &Run| {
        (
            run.verdict,
            run.cost,
            run.error,
            run.convergence,
            run.x.clone(),
        )
    };
    let mut again = first.clone();
    for (absolute, cost) in [(2e-2, Some(2)), (0.0, None), (2e-4, Some(3))] {
        again = again.with_tolerance(0.0, absolute).unwrap();
        let fresh = study().tolerance(0.0, absolute).run().unwrap();
        assert_eq!(each(&again, judged), each(&fresh, judged));
        assert_eq!(again.runs()[0].cost, cost);
        assert_eq!(again.runs()[4].verdict == OtherMinimum, absolute > 2e-3);
    }
    assert_refused(first.with_tolerance(-1.0, 0.0), "tolerance is -1");
}
