use talweg_ad::{Objective, Residuals};
use talweg_problems::{Problem, runs};

/// Published minimisers, to seven digits.
#[rustfmt::skip]
const MINIMISERS: [(usize, &[f64]); 35] = [
    (1, &[1.0, 1.0]),
    (2, &[5.0, 4.0]),
    (3, &[1.098159e-05, 9.106147]),
    (4, &[1e6, 2e-6]),
    (5, &[3.0, 0.5]),
    (6, &[0.2578252, 0.2578252]),
    (7, &[1.0, 0.0, 0.0]),
    (8, &[0.08241056, 1.133036, 2.343695]),
    (9, &[0.3989561, 1.000019, 0.0]),
    (10, &[0.005609636, 6181.346, 345.2236]),
    (11, &[50.0, 25.0, 1.5]),
    (12, &[1.0, 10.0, 1.0]),
    (13, &[0.0; 4]),
    (14, &[1.0; 4]),
    (15, &[0.1928069, 0.1912823, 0.1230565, 0.1360623]),
    (16, &[-11.59444, 13.20363, -0.4034395, 0.2367788]),
    (17, &[0.3754101, 1.935847, -1.464687, 0.01286753, 0.0221227]),
    (18, &[1.0, 10.0, 1.0, 5.0, 4.0, 3.0]),
    (19, &[1.309977, 0.4315538, 0.6336617, 0.5994305, 0.7541832, 0.9042886, 1.365812, 4.823699,
        2.398685, 4.568875, 5.675341]),
    (20, &[-1.530704e-05, 0.9997897, 0.01476396, 0.1463423, 1.000821, -2.617731, 4.104403,
        -3.143612, 1.052626]),
    (21, &[1.0; 10]),
    (22, &[0.0; 12]),
    (23, &[0.1581223; 10]),
    (24, &[0.1999836, 0.01035065, 0.01960493, 0.03208907, 0.04993268, 0.076514, 0.1186241,
        0.1921449, 0.3473206, 0.3691644]),
    (25, &[1.0; 10]),
    (26, &[0.0; 10]),
    (27, &[1.0; 10]),
    (28, &[-0.04316498, -0.08157716, -0.1144857, -0.1409736, -0.1599087, -0.1698772, -0.16909,
        -0.1552495, -0.1253559, -0.07541653]),
    (29, &[-0.04316498, -0.08157716, -0.1144857, -0.1409736, -0.1599087, -0.1698772, -0.16909,
        -0.1552495, -0.1253559, -0.07541653]),
    (30, &[-0.5707221, -0.6818069, -0.7022101, -0.7055106, -0.7049062, -0.7014966, -0.6918893,
        -0.6657965, -0.5960351, -0.4164123]),
    (31, &[-0.4283029, -0.4765964, -0.5196525, -0.5580993, -0.5925062, -0.6245037, -0.6232395,
        -0.6213938, -0.6204536, -0.5864693]),
    (32, &[-1.0; 10]),
    (33, &[3.0 / 41.0 / 55.0; 10]),
    (34, &[3.0 / 37.0 / 44.0; 10]),
    (35, &[0.04315276, 0.1930908, 0.2663287, 0.5, 0.5, 0.7336713, 0.8069092, 0.9568472]),
];

#[test]
fn published_minimisers_give_the_lowest_known_values() {
    for (number, x) in MINIMISERS {
        let problem = Problem::numbered(number).unwrap();
        let (value, minimum) = (problem.eval(x), problem.minima()[0]);
        // Seven digits of x leave Meyer's narrow valley by this much.
        let tolerance = if number == 10 { 1e-4 } else { 1e-6 };
        assert!(
            (value - minimum).abs() <= tolerance * minimum + 1e-10,
            "{problem}: {value}"
        );
        assert!(
            !problem.is_solved(problem.eval(&problem.start())),
            "{problem}"
        );
    }
}

#[test]
fn there_are_105_runs_and_watson_leaves_the_origin() {
    assert_eq!(runs().count(), 105);
    let watson = Problem::named("watson").unwrap();
    assert_eq!(watson.scaled_start(1.0), [0.0; 9]);
    assert_eq!(watson.scaled_start(10.0), [10.0; 9]);
    assert_eq!(
        Problem::numbered(1).unwrap().scaled_start(10.0),
        [-12.0, 10.0]
    );
}

#[test]
fn every_allowed_size_sets_every_residual() {
    for problem in Problem::all().filter(Problem::is_scalable) {
        for sized in (0..=33).filter_map(|n| problem.with_dimension(n).ok()) {
            let mut residuals = vec![f64::NAN; sized.count()];
            sized.residuals(&sized.start(), &mut residuals);
            assert!(residuals.iter().all(|r| r.is_finite()), "{sized:?}");
        }
    }
}

#[test]
fn minima_follow_the_size() {
    let rank_1 = Problem::numbered(33).unwrap().with_dimension(3).unwrap();
    assert!(rank_1.is_solved(rank_1.eval(&[3.0 / 13.0, 0.0, 0.0])));
    let penalty = Problem::named("Penalty I").unwrap();
    assert!(penalty.with_dimension(11).unwrap().minima().is_empty());
}

#[test]
fn unknown_problems_and_sizes_are_refused() {
    assert!(Problem::numbered(0).is_err());
    assert!(Problem::numbered(36).is_err());
    assert!(Problem::named("Rosenbrok").is_err());
    for (number, n) in [
        (1, 4),
        (20, 32),
        (21, 3),
        (22, 6),
        (30, 0),
        (30, usize::MAX),
    ] {
        assert!(
            Problem::numbered(number)
                .unwrap()
                .with_dimension(n)
                .is_err()
        );
    }
}
