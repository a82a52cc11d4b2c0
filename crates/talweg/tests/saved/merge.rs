//! Parts of a study, saved and merged, against the study made at once.

use talweg::compare::{Case, Results, Study, Variant};
use talweg::prelude::*;

use crate::samples::Valley;
use crate::view::{View, assert_same};

/// From 2, Newton's method finds the higher of the two minima, and long steps find the lower.
fn wells(start: f64) -> Case<'static> {
    let tilted = objective!(|x| (x[0] * x[0] - 1.0).powi(2) + 0.3 * x[0]);
    Case::new("wells", tilted, &[start])
}

fn valley(n: usize) -> Case<'static> {
    Case::new("valley", Valley, &vec![0.0; n]).minimum(0.0)
}

fn newton(study: Study<'static>) -> Study<'static> {
    study.method("Newton", Newton::new())
}

fn steps(study: Study<'static>, lengths: &[f64]) -> Study<'static> {
    let method = |step| GradientDescent::new().line_search(ConstantStep::new(step));
    study.sweep("step", lengths.to_vec(), method)
}

fn on(cases: impl IntoIterator<Item = Case<'static>>) -> Study<'static> {
    let study = Study::new().cases(cases).max_iterations(60);
    study.variant(Variant::offset(1.0))
}

/// Runs the study with no times, and reads it back from JSON.
fn saved(build: impl Fn() -> Study<'static> + Sync) -> Results {
    let results = Study::run_parallel(1, build).unwrap();
    serde_json::from_str(&serde_json::to_string(&results).unwrap()).unwrap()
}

#[track_caller]
fn assert_merges(first: &Results, second: &Results, whole: &Results) {
    let merged = first.merge(second).unwrap();
    assert_same(&merged.view(), &whole.view());
    assert_same(&merged.merge(second).unwrap().view(), &whole.view());
}

#[test]
fn more_problems_sizes_starts_and_variants() {
    let first = saved(|| steps(newton(on([valley(3), wells(2.0)])), &[0.1]));
    let second = saved(|| newton(steps(on([wells(-2.0).start(&[2.0]), valley(4)]), &[0.1])));
    let all = || on([valley(3), valley(4), wells(2.0).start(&[-2.0])]);
    assert_merges(&first, &second, &saved(|| steps(newton(all()), &[0.1])));

    let [first, second] = [|| wells(2.0).start(&[2.0]), || valley(2)];
    let whole = saved(|| newton(on([first(), second()])));
    assert_merges(
        &saved(|| newton(on([first()]))),
        &saved(|| newton(on([second()]))),
        &whole,
    );

    let shifted = saved(|| newton(on([first()]).variant(Variant::shifted(1.0))));
    assert_merges(&saved(|| newton(on([first()]))), &shifted, &shifted);
}

#[test]
fn more_methods_change_the_verdicts() {
    let first = saved(|| steps(newton(on([wells(2.0)])), &[0.01]));
    let second = saved(|| steps(on([wells(2.0)]), &[0.11]));
    let whole = saved(|| steps(newton(on([wells(2.0)])), &[0.01, 0.11]));
    assert!(first.runs()[0].solved && !whole.runs()[0].solved);
    assert_merges(&first, &second, &whole);
}

#[test]
fn times_are_kept_only_if_both_have_them() {
    let timed = |case| newton(on([case])).repeats(1).run().unwrap();
    let count = |other: Results| {
        let merged = timed(wells(2.0)).merge(&other).unwrap();
        merged
            .runs()
            .iter()
            .filter(|run| !run.time.is_zero())
            .count()
    };
    assert_eq!(count(timed(valley(3))), 4);
    assert_eq!(count(saved(|| newton(on([valley(3)])))), 0);
}

#[test]
fn disagreements_are_named() {
    let first = saved(|| newton(on([wells(2.0)])));
    let clash = || Case::new("wells (f offset by 1e0)", Valley, &[0.0; 3]);
    for (second, words) in [
        (newton(on([valley(3)])).tolerance(0.1, 0.1), "tolerances"),
        (newton(on([valley(3)])).max_evaluations(99), "budgets"),
        (
            newton(on([wells(1.0).minimum(0.0)])),
            "the known minima of \"wells\"",
        ),
        (
            newton(on([wells(1.0).bounds(&[0.0], &[3.0])])),
            "the bounds of \"wells\"",
        ),
        (
            on([wells(2.0)]).method("Newton", Bfgs::new()),
            "differ in \"Newton\" on \"wells\"",
        ),
        (
            steps(on([wells(1.0)]), &[0.1]),
            "neither study has a run of \"step = 0.1\"",
        ),
        (newton(on([clash()])), "names two different problems"),
    ] {
        let error = first.merge(&second.run().unwrap()).unwrap_err();
        assert!(matches!(error, Error::Incompatible { .. }));
        assert!(error.to_string().contains(words), "{error}");
    }
}
