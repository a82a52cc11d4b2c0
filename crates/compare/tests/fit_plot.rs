//! The plot of a fit.

use talweg_ad::{Model, Scalar};
use talweg_compare::FitPlot;
use talweg_methods::curve_fit;

const T: [f64; 6] = [0.0, 1.0, 2.0, 3.0, 4.0, 5.0];
const Y: [f64; 6] = [1.0, 3.0, 4.0, 7.0, f64::NAN, 10.0];

struct Line;

impl Model for Line {
    fn predict<S: Scalar>(&self, t: f64, p: &[S]) -> S {
        p[0] + p[1] * t
    }
}

/// The picture's texts, and the heights of its markers.
fn read(svg: &str) -> (Vec<String>, Vec<f64>) {
    assert!(!svg.contains("NaN") && !svg.contains("inf"), "{svg}");
    let document = roxmltree::Document::parse(svg).unwrap();
    let named = |name| {
        document
            .descendants()
            .filter(move |node| node.has_tag_name(name))
    };
    let texts = named("text").filter_map(|node| Some(node.text()?.to_owned()));
    let heights =
        named("circle").map(|node| -node.attribute("cy").unwrap().parse::<f64>().unwrap());
    (texts.collect(), heights.collect())
}

#[test]
fn the_rows_that_were_used_are_drawn_with_their_residuals() {
    let fit = curve_fit(Line, &T, &Y, &[0.0; 2]).omit_nan().run().unwrap();
    let title = "<b>a & \"b\"</b>";
    let plot = FitPlot::new(&fit, Line, &T, &Y)
        .title(title)
        .labels("</text>", "y")
        .level(0.9);
    let (texts, heights) = read(&plot.svg().unwrap());
    for text in [
        title,
        "</text>",
        "90% confidence",
        "90% prediction",
        "data − fit",
    ] {
        assert!(texts.iter().any(|found| found == text), "{texts:?}");
    }
    let residuals = fit.residuals.iter().map(|r| -r).collect();
    assert_eq!(heights.len(), 10);
    for (drawn, values) in heights
        .chunks(5)
        .zip([vec![1.0, 3.0, 4.0, 7.0, 10.0], residuals])
    {
        let scale = (drawn[2] - drawn[0]) / (values[2] - values[0]);
        let is_true =
            |k: usize| (drawn[k] - drawn[0] - scale * (values[k] - values[0])).abs() < 0.05;
        assert!(scale > 0.0 && (0..5).all(is_true), "{drawn:?}");
    }
}

#[test]
fn awkward_fits_are_still_drawn() {
    let texts = |plot: FitPlot<'_, Line>| read(&plot.svg().unwrap()).0.join("|");
    let setup = || curve_fit(Line, &T, &Y, &[0.0; 2]).omit_nan();
    let failed = setup().max_iterations(0).run().unwrap();
    assert!(texts(FitPlot::new(&failed, Line, &T, &Y)).contains("out of iterations"));
    let weighted = setup()
        .known_sigma(&[1.0, 2.0, 1.0, 2.0, 1.0, 2.0])
        .run()
        .unwrap();
    let found = texts(FitPlot::new(&weighted, Line, &T, &Y).logarithmic());
    assert!(found.contains("/σ") && found.contains("confidence") && !found.contains("prediction"));
    let one = curve_fit(Line, &[0.0], &[0.0], &[0.0; 2]).run().unwrap();
    assert!(texts(FitPlot::new(&one, Line, &[0.0], &[0.0])).contains("no band"));

    let t: Vec<f64> = (0..100_000).map(f64::from).collect();
    let y: Vec<f64> = t.iter().map(|t| t + (t % 2.0)).collect();
    let many = curve_fit(Line, &t, &y, &[0.0; 2]).run().unwrap();
    assert!(FitPlot::new(&many, Line, &t, &y).svg().unwrap().len() < 300_000);
}

#[test]
fn data_that_cannot_be_drawn_are_refused() {
    let fit = curve_fit(Line, &T, &Y, &[0.0; 2]).omit_nan().run().unwrap();
    let (negative, plot) = (T.map(|t| t - 1.0), |t| FitPlot::new(&fit, Line, t, &Y));
    let cases = [
        (plot(&T[1..]), "t has length 5"),
        (plot(&T).level(1.0), "the level is 1.0"),
        (plot(&negative).logarithmic(), "t is -1 at index 0"),
        (
            plot(&[0.0; 6]).logarithmic(),
            "positive predictors is empty",
        ),
    ];
    for (plot, words) in cases {
        let message = plot.svg().unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
}
