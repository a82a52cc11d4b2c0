use talweg_linesearch::{Armijo, SearchOutcome};

use crate::search;

/// With α = ¼, the steps up to 1.5 pass.
fn parabola(t: f64) -> (f64, f64) {
    ((t - 1.0).powi(2), 2.0 * (t - 1.0))
}

#[test]
fn the_textbook_rule_tries_powers_of_beta() {
    let rule = Armijo::new()
        .initial_step(10.0)
        .sufficient_decrease(0.25)
        .shrink(0.5);
    let (outcome, trials) = search(&rule, parabola, |_| {});
    assert_eq!(trials, [10.0, 5.0, 2.5, 1.25]);
    assert_eq!(outcome, SearchOutcome::Accepted(1.25));
}

#[test]
fn the_two_sided_rule_lengthens_a_short_step() {
    let rule = Armijo::new().initial_step(0.125).sufficient_decrease(0.25);
    assert_eq!(
        search(&rule, parabola, |_| {}).0,
        SearchOutcome::Accepted(0.125)
    );
    let (outcome, trials) = search(&rule.two_sided(), parabola, |_| {});
    assert_eq!(trials, [0.125, 0.25, 0.5, 1.0, 2.0]);
    assert_eq!(outcome, SearchOutcome::Accepted(1.0));
}

#[test]
fn interpolation_finds_the_vertex_of_a_parabola() {
    let (_, trials) = search(&Armijo::new(), parabola, |start| start.suggested_step = 4.0);
    assert_eq!(trials, [4.0, 1.0]);
}
