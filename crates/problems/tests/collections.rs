//! The scalable and the multimodal functions against published values.

use std::f64::consts::{LN_2, PI};

use talweg_ad::{Objective, gradient};
use talweg_problems::{Multimodal, Scalable};

/// A name, f at the start and at xⱼ = sin j for n = 12, and entry j of a minimiser. The CUTE values are
/// from S2MPJ (Gratton and Toint, 2024), Andrei's from mpmath, and the minimisers are closed forms.
type Facts = (&'static str, f64, f64, fn(usize) -> f64);

#[rustfmt::skip]
const FACTS: [Facts; 23] = [
    ("ARWHEAD", 33.0, 40.34865771522563, |j| f64::from(j < 12)),
    ("DIXMAANA", 115.0, 7.516746602559214, |_| 0.0),
    ("DIXON3DQ", 8.0, 6.942526409105669, |_| 1.0),
    ("DQRTIC", 25334.0, 70666.76102019056, |j| j as f64),
    ("EXTROSNB", 4404.0, 1041.5171752529573, |_| 1.0),
    ("GENROSE", 85.37428661461435, 1061.0069834053222, |_| 1.0),
    ("LIARWHD", 7020.0, 29.024491860768528, |_| 1.0),
    ("NONDIA", 4404.0, 231.49273028563346, |_| 1.0),
    ("NONDQUAR", 18.0, 60.89915731182946, |_| 0.0),
    ("POWER", 6084.0, 1566.0627954890683, |_| 0.0),
    ("TQUARTIC", 0.81, 1.8437315981143845, |_| 1.0),
    ("TRIDIA", 77.0, 99.64771551024864, |j| 0.5_f64.powi(j as i32 - 1)),
    ("WOODS", 57576.0, 648.7164074961285, |_| 1.0),
    ("Extended White-Holst", 4494.2304, 221.86186543001529, |_| 1.0),
    ("Extended Beale", 58.973214, 110.26260874615082, |j| [0.5, 3.0][j % 2]),
    ("Extended Himmelblau", 636.0, 923.1538264313923, |j| [2.0, 3.0][j % 2]),
    ("Extended three exponentials", 17.456446688014218, 93.49920348980582, |j| [0.0, -0.5 * LN_2][j % 2]),
    ("Extended tridiagonal 1", 12.0, 93.4832171265251, |j| [2.0, 1.0][j % 2]),
    ("Extended BD1", 24.086309737640796, 9.722108021039036, |_| 1.0),
    ("Raydan 1", 13.402598261980552, 9.761796941207976, |_| 0.0),
    ("Hager", 3.370377349811286, 18.317332174476256, |j| 0.5 * (j as f64).ln()),
    ("Diagonal 2", 14.575904397713256, 14.235249567464582, |j| -(j as f64).ln()),
    ("Diagonal 5", 14.460999837224353, 11.139674637520216, |_| 0.0),
];

/// With xⱼ² − xⱼ/2 = π, every cosine is −1.
const COSINE: Facts = ("COSINE", 9.6534081807941, 8.186665048902247, |_| {
    0.25 + (0.0625 + PI).sqrt()
});

#[test]
fn scalable_functions_have_their_published_values_and_minima() {
    assert_eq!(Scalable::all().len(), FACTS.len() + 1);
    for (name, at_start, at_sines, minimiser) in FACTS.into_iter().chain([COSINE]) {
        let function = Scalable::named(name).unwrap().with_dimension(12).unwrap();
        let sines: Vec<f64> = (1..=12).map(|j| f64::from(j).sin()).collect();
        let best: Vec<f64> = (1..=12).map(minimiser).collect();
        for (x, expected) in [
            (&function.start(), at_start),
            (&sines, at_sines),
            (&best, function.minimum()),
        ] {
            let error = (function.eval(x) - expected).abs();
            assert!(error <= 1e-13 * expected.abs(), "{name}: {expected}");
        }
        let slopes = gradient(function, &best).unwrap();
        assert!(slopes.iter().all(|slope| slope.abs() < 1e-12), "{name}");
    }
}

#[test]
fn no_random_point_is_below_the_least_value_at_any_size() {
    let mut random = fastrand::Rng::with_seed(1);
    for (function, n) in Scalable::all().flat_map(|f| [2, 3, 4, 6, 60].map(|n| (f, n))) {
        let Ok(function) = function.with_dimension(n) else {
            assert!(n < 60);
            continue;
        };
        for _ in 0..200 {
            let x: Vec<f64> = (0..n).map(|_| 4.0 * random.f64() - 2.0).collect();
            assert!(function.eval(&x) >= function.minimum(), "{function}");
        }
    }
}

#[test]
fn bad_names_and_sizes_are_refused() {
    let sized = |name: &str, n: usize| Scalable::named(name)?.with_dimension(n);
    for (result, words) in [
        (
            sized("woods", 6),
            "is 6, but must be a positive multiple of 4",
        ),
        (sized("TRIDIA", 1), "at least 2"),
        (sized("TRIDIA", usize::MAX), "memory"),
        (sized("nothing", 12), "\"nothing\""),
    ] {
        assert!(result.unwrap_err().to_string().contains(words), "{words}");
    }
}

/// The published least values, with minimisers from SciPy's Nelder–Mead where there is no closed form.
#[rustfmt::skip]
const LEAST: [(f64, &[f64]); 10] = [
    (0.397887, &[PI, 2.275]),
    (-1.031628, &[0.08984201, -0.71265641]),
    (3.0, &[0.0, -1.0]),
    (-10.1532, &[4.00003715, 4.00013328, 4.00003715, 4.00013328]),
    (-10.4029, &[4.00057291, 4.00068937, 3.99948971, 3.99960616]),
    (-10.5364, &[4.00074653, 4.00059294, 3.9996634, 3.9995098]),
    (-3.86278, &[0.11458888, 0.5556489, 0.85254698]),
    (-3.32237, &[0.20168951, 0.1500107, 0.47687398, 0.27533243, 0.31165162, 0.65730053]),
    (-186.7309, &[-7.08350641, 4.85805688]),
    (0.0, &[0.0, 0.0]),
];

#[test]
fn multimodal_functions_have_their_published_minima() {
    let mut random = fastrand::Rng::with_seed(2);
    assert_eq!(Multimodal::all().len(), LEAST.len());
    for (function, (published, best)) in Multimodal::all().zip(LEAST) {
        let (least, (lower, upper)) = (function.minimum(), function.bounds());
        assert!((least - published).abs() < 5e-5, "{function}");
        assert!((function.eval(best) - least).abs() < 1e-12, "{function}");
        assert_eq!(
            (lower.len(), function.variables()),
            (best.len(), best.len())
        );
        for _ in 0..2000 {
            let draw = |(a, b): (&f64, &f64)| a + random.f64() * (b - a);
            let x: Vec<f64> = lower.iter().zip(&upper).map(draw).collect();
            assert!(function.eval(&x) >= least, "{function}");
        }
    }
    // 0.25 + 20, and 1 + 0.
    assert!((Multimodal::Rastrigin(2).eval(&[0.5, 1.0]) - 21.25).abs() < 1e-13);
}
