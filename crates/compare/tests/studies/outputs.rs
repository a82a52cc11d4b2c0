//! The page, the tables and the plots.

use talweg_ad::BlackBox;
use talweg_compare::{Case, PathPlot, Study, Variant};
use talweg_methods::{
    Auto, Bfgs, ConjugateGradient, Lbfgs, NelderMead, Newton, NewtonCg, minimize,
};
use talweg_problems::workloads::Chain;

use crate::{assert_refused, costing, slope};

fn seven_methods() -> Study<'static> {
    Study::new()
        .method("default", Auto::new())
        .method("Newton", Newton::new())
        .method("Newton-CG", NewtonCg::new())
        .method("BFGS", Bfgs::new())
        .method("L-BFGS", Lbfgs::new())
        .method("conjugate gradients", ConjugateGradient::new())
        .method("Nelder–Mead", NelderMead::new())
        .repeats(1)
}

#[test]
fn a_page_of_500_starts_is_under_five_megabytes_however_they_are_shared() {
    for problems in [1, 50, 500] {
        let case = |k: usize| {
            let case = Case::new(format!("valley {k}"), Chain, &[-1.2, 1.0]).minimum(0.0);
            case.random_starts(500 / problems - 1, &[-2.0; 2], &[2.0; 2], k as u64)
        };
        let results = seven_methods()
            .cases((0..problems).map(case))
            .run()
            .unwrap();
        let page = results.html();
        assert!(
            page.len() < 5_000_000,
            "{} bytes for {problems}",
            page.len()
        );
        assert_eq!(page.matches("<h3>").count(), problems);
        assert!(
            page.contains("\nx[0]\n") && results.path_svg("valley 0", 500 / problems - 1).is_some()
        );
        assert_eq!(results.table().csv().lines().count(), 1 + 7 * 500);
    }
}

#[test]
fn the_summary_has_medians_for_each_problem_and_the_csv_has_n() {
    let results = Study::new()
        .case(
            slope("one", &[1.0])
                .start(&[9.0])
                .start(&[4.0])
                .start(&[5.0]),
        )
        .case(slope("one", &[2.0; 3]))
        .solver("a", costing(|start| start[0] as usize % 5))
        .run()
        .unwrap();
    let summary = results.summary().csv();
    assert!(
        summary.contains("\none,1,a,3,4,0,0,4,") && summary.contains("\none,3,a,1,1,0,0,2,"),
        "{summary}"
    );
    let table = results.table().csv();
    let mut reader = csv::Reader::from_reader(table.as_bytes());
    let column = reader
        .headers()
        .unwrap()
        .iter()
        .position(|name| name == "n")
        .unwrap();
    let sizes: Vec<String> = reader
        .records()
        .map(|row| row.unwrap()[column].to_owned())
        .collect();
    assert_eq!(sizes, ["1", "1", "1", "1", "3"]);
}

#[test]
fn bounds_are_drawn_and_the_function_is_not_called_beyond_them() {
    let inside = BlackBox(|x: &[f64]| {
        assert!(x[0] >= 1.0);
        x[0] * x[0] + x[1] * x[1]
    });
    let (lower, upper) = ([1.0, f64::NEG_INFINITY], [f64::INFINITY; 2]);
    let study = Study::new().case(Case::new("half", inside, &[3.0, 2.0]).bounds(&lower, &upper));
    let svg = study
        .method("default", Auto::new())
        .run()
        .unwrap()
        .path_svg("half", 0)
        .unwrap();
    assert!(svg.contains("outside the bounds") && !svg.contains("not finite"));

    let report = minimize(inside, &[3.0, 2.0])
        .bounds(&lower, &upper)
        .keep_history()
        .run()
        .unwrap();
    let plot = || PathPlot::new(inside).history("run", &report);
    // The frame spans 312 to 2072 across, and 136 to 1456 down, so x = 1 is a quarter of the way.
    let svg = plot()
        .bounds(&lower, &upper)
        .region(0.0..4.0, 0.0..4.0)
        .svg()
        .unwrap();
    assert!(svg.contains("points=\"752,136 752,1456"));
    let svg = plot()
        .bounds(&lower, &upper)
        .region(2.0..4.0, 0.0..4.0)
        .svg()
        .unwrap();
    assert!(!svg.contains("outside the bounds"));
    assert_refused(plot().bounds(&[0.0], &[1.0]).svg(), "has length 1");
}

#[test]
fn names_stay_text_in_latex() {
    let names = [
        (r"\input{x}", r"\textbackslash{}input\{x\}"),
        ("a&b_c%d#e$", r"a\&b\_c\%d\#e\$"),
        ("[1em]*", "{[}1em]{*}"),
        (
            "^^5c~",
            r"\textasciicircum{}\textasciicircum{}5c\textasciitilde{}",
        ),
        ("<a|b>", r"\textless{}a\textbar{}b\textgreater{}"),
        ("a--b\n\nc''", "a-{}-b  c'{}'"),
        ("μ₁ ≤ 10⁻³", r"$\mu$$_{1}$ $\leq$ 10$^{-}$$^{3}$"),
    ];
    for (name, escaped) in names {
        let study = Study::new().cases([1, 2].map(|n| slope(name, &vec![1500.0; n])));
        let results = study.solver(name, costing(|_| 0)).run().unwrap();
        let scaling = results
            .scaling(name, talweg_compare::Measure::Cost)
            .unwrap();
        for table in [
            results.ranking(),
            results.table(),
            results.summary(),
            results.sensitivity(),
            scaling.table(),
        ] {
            let latex = table.latex();
            assert!(latex.contains(&format!("\n{escaped} & ")), "{latex}");
            let columns = latex.lines().next().unwrap().len() - r"\begin{tabular}{}".len();
            let mut rows = latex.lines().filter(|line| line.ends_with(r"\\"));
            assert!(rows.all(|row| row.matches(" & ").count() + 1 == columns));
        }
        assert!(
            results
                .summary()
                .latex()
                .contains(r"$1.500000\times10^{3}$")
        );
    }
}

#[test]
fn names_stay_text_in_notes_sweeps_and_plots_of_scaling() {
    let name = "</svg><b>&\u{1b}";
    let results = Study::new()
        .cases([2, 3].map(|n| Case::new(name, Chain, &vec![0.0; n])))
        .variant(Variant::offset(1.0))
        .sweep(name, [0, 3, 5], |memory| Lbfgs::new().memory(memory))
        .solver("refuses", |_| {
            Err(talweg_ad::Error::incompatible(name, name))
        })
        .run()
        .unwrap();
    let (page, mut options) = (results.html(), roxmltree::ParsingOptions::default());
    options.allow_dtd = true;
    let document = roxmltree::Document::parse_with_options(&page, options).unwrap();
    assert!(
        document
            .descendants()
            .all(|node| node.tag_name().name() != "b")
    );
    assert!(
        page.contains("Sweeps") && page.contains("against n") && page.contains("bad setting in 4")
    );
    assert!(!results.to_string().contains('\u{1b}'));
}
