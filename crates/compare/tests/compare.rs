//! Studies small enough to work out on paper.

use talweg_ad::{BlackBox, Error};
use talweg_compare::{Case, ErrorPlot, Measure, Outcome, PathPlot, Results, Study, Task};
use talweg_methods::{Bfgs, Newton, minimize};
use talweg_problems::workloads::Chain;

fn first_variable() -> BlackBox<impl FnMut(&[f64]) -> f64 + Clone> {
    BlackBox(|x: &[f64]| x[0])
}

/// A solver that reaches f = 0 at the cost listed for its start, which is 1, 2, 3 or 4. For a cost of
/// 0 it stays where it is, and claims success all the same.
fn scripted(costs: [usize; 4]) -> impl Fn(&Task<'_>) -> Result<Outcome, Error> {
    move |task| {
        let (cost, mut x) = (costs[task.start()[0] as usize - 1], task.start().to_vec());
        // Calls after the target is reached must not count.
        for call in 1..=cost + 5 {
            x[0] = if cost > 0 && call >= cost { 0.0 } else { x[0] };
            task.value(&x)?;
        }
        Ok(Outcome::new(x, cost, true))
    }
}

fn on_paper() -> Results {
    let study = Study::new()
        .case(
            Case::new("one", first_variable(), &[1.0])
                .start(&[2.0])
                .minimum(0.0),
        )
        .case(
            Case::new("three", first_variable(), &[3.0; 3])
                .start(&[4.0; 3])
                .minimum(0.0),
        );
    study
        .solver("a", scripted([2, 12, 0, 0]))
        .solver("b", scripted([8, 6, 20, 0]))
        .run()
        .unwrap()
}

#[test]
fn a_performance_profile_counts_ratios_to_the_best() {
    // The ratios are (1, 2, ∞, ∞) for a, and (4, 1, 1, ∞) for b.
    let profile = on_paper().performance_profile(Measure::Cost);
    let shares = |method: &str| {
        [0.99, 1.0, 1.99, 2.0, 3.99, 4.0, 1e9].map(|tau| profile.share(method, tau).unwrap())
    };
    assert_eq!(shares("a"), [0.0, 0.25, 0.25, 0.5, 0.5, 0.5, 0.5]);
    assert_eq!(shares("b"), [0.0, 0.5, 0.5, 0.5, 0.5, 0.75, 0.75]);
    assert_eq!(profile.share("c", 1.0), None);
}

#[test]
fn a_data_profile_counts_cost_per_variable() {
    // The costs over n + 1 are (1, 6, ∞, ∞) for a, and (4, 3, 5, ∞) for b.
    let profile = on_paper().data_profile();
    let shares = |method: &str| {
        [0.9, 1.0, 3.0, 4.0, 5.0, 6.0].map(|kappa| profile.share(method, kappa).unwrap())
    };
    assert_eq!(shares("a"), [0.0, 0.25, 0.25, 0.25, 0.25, 0.5]);
    assert_eq!(shares("b"), [0.0, 0.0, 0.25, 0.5, 0.75, 0.75]);
}

#[test]
fn the_ranking_ignores_claims_but_counts_the_wrong_ones() {
    let standings = on_paper().standings();
    let rows: Vec<_> = standings
        .iter()
        .map(|row| (row.method.as_str(), row.solved, row.wrong_claims))
        .collect();
    assert_eq!(rows, [("b", 3, 1), ("a", 2, 2)]);
    assert!((standings[0].cost_ratio.unwrap() - 4.0_f64.cbrt()).abs() < 1e-12);
}

fn returning(value: f64) -> impl Fn(&Task<'_>) -> Result<Outcome, Error> {
    move |_| Ok(Outcome::new(vec![value], 1, false))
}

#[test]
fn without_a_known_minimum_the_best_value_inside_the_bounds_is_the_target() {
    let mut study =
        Study::new().case(Case::new("line", first_variable(), &[9.0]).bounds(&[1.0], &[9.0]));
    for value in [2.0, 2.000001, 2.00001, 0.0, f64::NAN] {
        study = study.solver(value.to_string(), returning(value));
    }
    let solved: Vec<bool> = study
        .run()
        .unwrap()
        .runs()
        .iter()
        .map(|run| run.solved)
        .collect();
    assert_eq!(solved, [true, true, false, false, false]);
}

#[test]
fn errors_panics_and_endless_loops_are_rows() {
    let results = Study::new()
        .case(Case::new("chain", Chain, &[-1.2, 1.0]).minimum(0.0))
        .case(Case::new(
            "trap",
            BlackBox(|_: &[f64]| panic!("sprung")),
            &[0.0, 0.0],
        ))
        .solver("panics", |_| panic!("oh no"))
        .solver("fails", |_| Err(Error::evaluation("no licence")))
        .solver("short", returning(1.0))
        .solver("loops", |task| {
            loop {
                task.gradient(&[1.0, 1.0])?;
            }
        })
        .method("Newton", Newton::new())
        .max_evaluations(500)
        .run()
        .unwrap();
    let endings = [
        "panicked: oh no",
        "no licence",
        "has length 1",
        "out of budget",
        "converged",
    ];
    assert!(
        results
            .runs()
            .iter()
            .zip(endings)
            .all(|(run, ending)| run.ending.contains(ending))
    );
    assert_eq!(results.runs()[3].evaluations.gradients, 500);
    let solved: Vec<usize> = (0..10).filter(|&k| results.runs()[k].solved).collect();
    assert_eq!(
        (solved, &results.runs()[9].ending[..]),
        (vec![3, 4], "panicked: sprung")
    );
    assert!(!results.html().contains("NaN"));
}

#[test]
fn a_row_agrees_with_the_methods_own_report() {
    let report = minimize(Chain, &[-1.2, 1.0])
        .method(Newton::new())
        .run()
        .unwrap();
    let study = Study::new().case(Case::new("chain", Chain, &[-1.2, 1.0]).minimum(0.0));
    let results = study.method("Newton", Newton::new()).run().unwrap();
    let run = &results.runs()[0];
    assert_eq!(
        (run.iterations, run.value),
        (report.iterations, Some(report.value))
    );
    assert_eq!(
        (run.evaluations.gradients, run.evaluations.hessians),
        (report.evaluations.gradients, report.evaluations.hessians)
    );
    assert!(run.convergence.unwrap().order > 1.5);
}

#[test]
fn bad_studies_and_plots_are_refused() {
    let case = || Case::new("chain", Chain, &[0.0, 0.0]);
    let study = || Study::new().case(case()).method("BFGS", Bfgs::new());
    let without_history = minimize(Chain, &[0.0, 0.0]).run().unwrap();
    for (error, words) in [
        (
            Study::new().case(case()).run().err(),
            "the list of methods is empty",
        ),
        (
            study().case(case()).run().err(),
            "a problem's name is \"chain\"",
        ),
        (
            study().method("BFGS", Bfgs::new()).run().err(),
            "used only once",
        ),
        (study().repeats(0).run().err(), "repeats is 0"),
        (
            study().tolerance(f64::NAN, 0.0).run().err(),
            "tolerance is NaN",
        ),
        (
            PathPlot::new(Chain)
                .history("run", &without_history)
                .svg()
                .err(),
            "keep_history",
        ),
        (
            PathPlot::new(Chain).region(1.0..0.0, 0.0..1.0).svg().err(),
            "region is 1.0..0.0",
        ),
    ] {
        assert!(error.unwrap().to_string().contains(words), "{words}");
    }
}

const NAMES: [&str; 5] = [
    "<b>&\"",
    "a|b",
    "=1+1",
    "</svg><script>",
    "x,*y*\n\u{1b}[0m",
];

fn with_awkward_names() -> Results {
    let add = |study: Study<'static>, name: &str| {
        study
            .case(Case::new(name, Chain, &[0.0, 0.0]))
            .method(name, Bfgs::new())
    };
    NAMES
        .into_iter()
        .fold(Study::new().repeats(1), add)
        .run()
        .unwrap()
}

#[test]
fn names_stay_text_on_the_page_and_in_its_plots() {
    let page = with_awkward_names().html();
    let options = roxmltree::ParsingOptions {
        allow_dtd: true,
        ..Default::default()
    };
    let document = roxmltree::Document::parse_with_options(&page, options).unwrap();
    assert!(
        !document
            .descendants()
            .any(|node| matches!(node.tag_name().name(), "b" | "script"))
    );
    for (name, tag) in NAMES[..4]
        .iter()
        .flat_map(|name| [(name, "td"), (name, "text")])
    {
        let mut nodes = document
            .descendants()
            .filter(|node| node.tag_name().name() == tag);
        assert!(
            nodes.any(|node| node.text().map(str::trim) == Some(name)),
            "{name} in <{tag}>"
        );
    }
}

#[test]
fn names_stay_text_in_csv_markdown_and_the_terminal() {
    let table = with_awkward_names().table();
    let text = table.csv();
    let rows: Vec<csv::StringRecord> = csv::Reader::from_reader(text.as_bytes())
        .records()
        .map(Result::unwrap)
        .collect();
    let methods: Vec<&str> = rows[..5].iter().map(|row| &row[2]).collect();
    assert_eq!(methods, [NAMES[0], NAMES[1], "'=1+1", NAMES[3], NAMES[4]]);

    let markdown = table.markdown();
    assert!(
        markdown
            .lines()
            .all(|line| line.replace("\\|", "").matches('|').count() == 20)
    );
    assert!(markdown.contains(r#"\<b\>\&""#) && markdown.contains(r"x,\*y\*"));

    let terminal = table.to_string();
    assert!(terminal.lines().count() == 26 && !terminal.contains('\u{1b}'));
}

#[test]
fn plots_of_runs_with_no_error_or_no_history_are_well_formed() {
    let at_the_answer = minimize(Chain, &[1.0, 1.0]).keep_history().run().unwrap();
    let without_history = minimize(Chain, &[0.0, 0.0]).run().unwrap();
    for svg in [
        ErrorPlot::new().svg(),
        ErrorPlot::new()
            .history("still", &at_the_answer)
            .history("forgetful", &without_history)
            .svg(),
        PathPlot::new(Chain)
            .history("still", &at_the_answer)
            .svg()
            .unwrap(),
    ] {
        assert!(
            roxmltree::Document::parse(&svg).is_ok()
                && svg.trim_end().ends_with("</svg>")
                && !svg.contains("NaN")
        );
    }
}
