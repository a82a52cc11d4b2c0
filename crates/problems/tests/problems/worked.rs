use talweg_problems::worked;

#[test]
fn values_match_closed_forms() {
    let cases = [
        (worked::rosenbrock(&[-1.2, 1.0]), 24.2),
        (worked::round_quadratic(&[2.0, 1.0]), 6.0),
        (worked::narrow_quadratic(&[1.0, 1000.0]), 1_041_000.0),
        (worked::diagonal_quadratic(&[0.3, 3.0], &[10.0, 1.0]), -4.95),
        (worked::quartic(&[1.0, 2.0]), 100.16),
        (worked::hyperbola(&[0.75, 0.0]), 2.25),
        (worked::linear_minus_log(&[1.0 / 7.0]), 1.0 + 7_f64.ln()),
        (worked::triangle_barrier(&[1.0 / 3.0; 2]), 3.0 * 3_f64.ln()),
        (worked::simplex_barrier(&[1.0; 4]), 4.65),
        (
            worked::three_exponentials(&[4.027151219790259, 0.0]),
            3.5901136498284174,
        ),
    ];
    for (index, (found, expected)) in cases.into_iter().enumerate() {
        assert!(
            (found / expected - 1.0).abs() < 1e-14,
            "case {index}: {found}"
        );
    }
}
