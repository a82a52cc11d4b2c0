//! Rankings, how sure they are, and exponents.

use talweg_ad::Error;
use talweg_compare::{Measure, Results, Study};

use crate::{assert_refused, costing, each, order, slope};

/// Methods a and b, with these costs on each problem.
fn duel(costs: &[[usize; 2]]) -> Results {
    let cases = (1..=costs.len()).map(|k| slope(&k.to_string(), &[k as f64]));
    let cost = |method: usize| costing(move |start| costs[start[0] as usize - 1][method]);
    Study::new()
        .cases(cases)
        .solver("a", cost(0))
        .solver("b", cost(1))
        .run()
        .unwrap()
}

#[test]
fn resampling_gives_the_binomial_chance_of_staying_ahead() {
    // a is ahead unless the third problem is drawn at least twice in three: 1 − 7/27.
    let standings = duel(&[[1, 2], [1, 2], [2, 1]]).standings();
    assert!((standings[0].ahead_of_next.unwrap() - 20.0 / 27.0).abs() < 0.04);
    assert_eq!(
        (standings[0].rank_interval, standings[1].ahead_of_next),
        (Some((1, 2)), None)
    );

    let standings = duel(&[[3, 1], [0, 9], [2, 1]]).standings();
    assert_eq!(
        (&standings[0].method[..], standings[0].ahead_of_next),
        ("b", Some(1.0))
    );
    assert_eq!(standings[1].rank_interval, Some((2, 2)));

    let standings = duel(&[[2, 2], [5, 5]]).standings();
    assert_eq!(
        (standings[0].ahead_of_next, standings[1].rank_interval),
        (Some(0.0), Some((1, 1)))
    );
}

#[test]
fn starts_and_sizes_of_one_problem_do_not_make_a_ranking_sure() {
    let study = Study::new().cases([slope("one", &[1.0]).start(&[2.0]), slope("one", &[1.0; 2])]);
    let results = study
        .solver("a", costing(|_| 1))
        .solver("b", costing(|_| 2))
        .run()
        .unwrap();
    let first = &results.standings()[0];
    assert_eq!((first.rank_interval, first.ahead_of_next), (None, None));
}

#[test]
fn methods_are_compared_on_the_runs_that_both_take_on() {
    // On the first problem the order is special, general, fussy. Only general takes the others, and it
    // fails on one of them.
    let only_first = |cost: usize| {
        move |task: &talweg_compare::Task<'_>| match task.start()[0] {
            1.0 => costing(|_| cost)(task),
            _ => Err(Error::incompatible("it", "it takes the first alone")),
        }
    };
    let results = Study::new()
        .cases([1.0, 2.0, 3.0].map(|start| slope(&start.to_string(), &[start])))
        .solver("fussy", only_first(9))
        .solver(
            "general",
            costing(|start| if start[0] == 3.0 { 0 } else { 5 }),
        )
        .solver("special", only_first(2))
        .run()
        .unwrap();
    assert_eq!(order(&results), ["special", "general", "fussy"]);
}

#[test]
fn one_problem_at_several_sizes_has_exponents() {
    let results = Study::new()
        .cases([2, 4].map(|n| slope("slope", &vec![1.0; n])))
        .case(slope("other", &[1.0]))
        .case(slope("slope", &[1.0; 8]))
        .solver("square", costing(|start| 3 * start.len().pow(2)))
        .solver("bent", costing(|start| if start.len() < 8 { 1 } else { 8 }))
        .solver("small", costing(|start| usize::from(start.len() < 4)))
        .run()
        .unwrap();
    let heats = each(&results, |run| (run.start, run.variables));
    assert_eq!(
        [0, 3, 6, 9].map(|k| heats[k]),
        [(0, 2), (1, 4), (2, 8), (0, 1)]
    );
    let scaling = results.scaling("slope", Measure::Cost).unwrap();
    assert!((scaling.exponent("square").unwrap() - 2.0).abs() < 1e-12);
    assert_eq!(
        (scaling.exponent("small"), scaling.points("small")),
        (None, Some(&[(2, 1.0)][..]))
    );
    // The line through (1, 0), (2, 0) and (3, 3) has a slope of 3/2, with a standard error of √3/2.
    assert!(
        scaling
            .table()
            .markdown()
            .replace(' ', "")
            .contains("|bent|1.50|0.87|3|3|")
    );
    assert!(scaling.svg().contains("square (slope 2.00)"));
    assert_eq!(
        results
            .scaling("slope", Measure::Time)
            .unwrap()
            .points("bent")
            .unwrap()
            .len(),
        3
    );
    assert!(results.scaling("other", Measure::Cost).is_none());
    assert!(results.html().contains("slope: time against n"));

    let twice = Study::new().cases([slope("slope", &[1.0]), slope("slope", &[2.0])]);
    assert_refused(
        twice.solver("a", costing(|_| 1)).run(),
        "once for each number of variables",
    );
}
