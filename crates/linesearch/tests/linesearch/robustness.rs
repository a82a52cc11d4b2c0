use talweg_linesearch::SearchOutcome::{Accepted, Failed, Improved};
use talweg_linesearch::*;

use crate::search;

type Phi = fn(f64) -> (f64, f64);

/// Convex lines, each with its minimum near 1.
const VALLEYS: [Phi; 7] = [
    |t| ((t - 1.0).powi(2), 2.0 * (t - 1.0)),
    |t| ((t - 1.0).powi(4), 4.0 * (t - 1.0).powi(3)),
    |t| ((t - 1.0).hypot(1.0), (t - 1.0) / (t - 1.0).hypot(1.0)),
    |t| (t.exp() - 3.0 * t, t.exp() - 3.0),
    |t| (-t - (2.0 - t).ln(), 1.0 / (2.0 - t) - 1.0),
    // The unit step lands on the first value.
    |t| {
        (
            t * (t - 1.0) * (1.0 + t * t),
            ((4.0 * t - 3.0) * t + 2.0) * t - 1.0,
        )
    },
    // Rounding hides the whole valley.
    |t| (1e18 + (t - 1.0).powi(2), 2.0 * (t - 1.0)),
];

const WOLFE: [&dyn LineSearch; 2] = [&MoreThuente::new(), &HagerZhang::new()];

const EXACT: [&dyn LineSearch; 7] = [
    &Exact::new(),
    &Exact::using(Bisection::new()),
    &Exact::using(Brent::new()),
    &Exact::using(GoldenSection::new()),
    &Exact::using(Fibonacci::new()),
    &Exact::using(Dichotomous::new()),
    &Exact::using(Grid::new()),
];

fn rules() -> impl Iterator<Item = &'static dyn LineSearch> {
    const ARMIJO: [&dyn LineSearch; 2] = [&Armijo::new(), &Armijo::new().two_sided()];
    WOLFE.into_iter().chain(ARMIJO)
}

/// Calls `check` with each valley, the step accepted and the number of trials, at many scales.
fn at_every_scale(rule: &dyn LineSearch, check: impl Fn(Phi, f64, usize) -> bool) {
    for (index, phi) in VALLEYS.into_iter().enumerate() {
        for size in [1e-150, 1.0, 1e150] {
            for first in (-30..=30).map(|power| 10f64.powi(power)) {
                let (outcome, mut trials) = search(
                    rule,
                    |t| (size * phi(t).0, size * phi(t).1),
                    |start| (start.suggested_step, start.curvature) = (first, 0.1),
                );
                // A value and then a slope at one step are one trial.
                trials.dedup();
                assert!(
                    matches!(outcome, Accepted(step) if check(phi, step, trials.len())),
                    "{} on {size:e} × valley {index}: {outcome:?} after {trials:?}",
                    rule.name()
                );
            }
        }
    }
}

#[test]
fn wolfe_searches_recover_from_any_first_trial() {
    for rule in WOLFE {
        at_every_scale(rule, |phi, step, trials| {
            phi(step).0 <= phi(0.0).0 && phi(step).1 >= 0.1 * phi(0.0).1 && trials <= 30
        });
    }
}

#[test]
fn armijo_recovers_from_any_first_trial() {
    at_every_scale(&Armijo::new(), |phi, step, trials| {
        phi(step).0 <= phi(0.0).0 && step > 0.02 && trials <= 30
    });
    at_every_scale(&Armijo::new().two_sided(), |_, step, _| {
        (0.4..2.5).contains(&step)
    });
}

#[test]
fn no_trial_passes_the_longest_step() {
    for rule in rules() {
        let (outcome, trials) = search(rule, VALLEYS[0], |start| start.max_step = 0.01);
        assert_eq!(
            (outcome, trials),
            (Accepted(0.01), vec![0.01]),
            "{}",
            rule.name()
        );
    }
}

#[test]
fn a_line_without_a_floor_is_followed_far_and_fast() {
    for rule in WOLFE {
        let (outcome, trials) = search(rule, |t| (-t, -1.0), |_| {});
        assert!(matches!(outcome, Improved(step) if step > 1e50) && trials.len() < 20);
        let (outcome, _) = search(rule, |t| (-t.exp(), -t.exp()), |_| {});
        assert!(matches!(outcome, Improved(step) if (300.0..710.0).contains(&step)));
    }
}

#[test]
fn hopeless_lines_fail() {
    let hopeless: [Phi; 4] = [
        |t| (t, 1.0),
        |t| (1.0 + t, -1.0),
        |t| (if t == 0.0 { 1.0 } else { f64::NAN }, -1.0),
        |_| (f64::NAN, f64::NAN),
    ];
    for rule in rules() {
        for phi in hopeless {
            let (outcome, trials) = search(rule, phi, |start| start.min_step = 1e-16);
            assert_eq!(outcome, Failed, "{} after {trials:?}", rule.name());
            assert!(trials.len() <= 60 && trials.iter().all(|&step| step >= 1e-16));
        }
    }
}

#[test]
fn exact_searches_find_the_minimum_from_any_first_trial() {
    for (index, rule) in EXACT.into_iter().enumerate() {
        let valleys = if rule.needs_slope() {
            &VALLEYS[..]
        } else {
            &VALLEYS[..6]
        };
        for (phi, first) in valleys
            .iter()
            .flat_map(|phi| [1e-30, 1e-5, 1.0, 7.0, 1e30].map(|t| (phi, t)))
        {
            let (outcome, trials) = search(rule, phi, |start| start.suggested_step = first);
            let is_level = matches!(outcome, Accepted(step) if phi(step).1.abs() < 1e-5);
            assert!(is_level, "rule {index}: {outcome:?} after {trials:?}");
        }
        assert_eq!(
            search(rule, VALLEYS[0], |start| start.max_step = 0.5).0,
            Accepted(0.5)
        );
        assert!(matches!(search(rule, |t| (-t, -1.0), |_| {}).0, Improved(step) if step > 1e50));
        assert_eq!(
            search(
                rule,
                |t| (if t == 0.0 { 1.0 } else { f64::NAN }, -1.0),
                |_| {}
            )
            .0,
            Failed
        );
    }
}

#[test]
fn searches_without_slopes_cover_either_sign() {
    for rule in EXACT.into_iter().filter(|rule| !rule.needs_slope()) {
        for minimum in [-1e6, -3.0, -0.01, 0.2, 50.0] {
            let phi = |t: f64| ((t - minimum).powi(2), f64::NAN);
            let step = search(rule, phi, |_| {}).0.step().unwrap();
            assert!((step / minimum - 1.0).abs() < 1e-7);
        }
        assert_eq!(search(rule, |t| (t * t, f64::NAN), |_| {}).0, Failed);
    }
}

#[test]
fn limited_minimisation_stays_within_its_limit() {
    let (outcome, trials) = search(&Exact::new().limit(0.25), VALLEYS[3], |_| {});
    assert!(outcome == Accepted(0.25) && trials.iter().all(|&step| step <= 0.25));
    let step = search(&Exact::new().limit(5.0), VALLEYS[3], |_| {})
        .0
        .step()
        .unwrap();
    assert!((step - 3f64.ln()).abs() < 1e-8);
}

#[test]
fn schedules_never_look_at_the_line() {
    assert_eq!(
        search(&ConstantStep::new(9.0), VALLEYS[0], |_| {}),
        (Accepted(9.0), vec![])
    );
    let rule = DiminishingStep::new(6.0).power(0.5);
    assert_eq!(
        search(&rule, VALLEYS[0], |start| start.iteration = 8),
        (Accepted(2.0), vec![])
    );
}
