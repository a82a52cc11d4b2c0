use talweg::prelude::*;

use crate::support::{assert_at, assert_close};

const C: f64 = 1.5;
const LOSSES: [Loss; 4] = [
    Loss::Squared,
    Loss::Huber(C),
    Loss::SoftL1(C),
    Loss::Cauchy(C),
];

/// ρ, ρ′ and ρ″ as functions of the squared norm, from the definitions of [`Loss`].
fn closed_form(loss: Loss, s: f64) -> [f64; 3] {
    let (c2, u) = (C * C, 1.0 + s / (C * C));
    match loss {
        Loss::Huber(_) if s > c2 => [
            2.0 * C * s.sqrt() - c2,
            C / s.sqrt(),
            -0.5 * C * s.powf(-1.5),
        ],
        Loss::SoftL1(_) => [
            2.0 * s / (1.0 + u.sqrt()),
            u.powf(-0.5),
            -0.5 * u.powf(-1.5) / c2,
        ],
        Loss::Cauchy(_) => [c2 * (s / c2).ln_1p(), 1.0 / u, -1.0 / (c2 * u * u)],
        _ => [s, 1.0, 0.0],
    }
}

fn cost<S: Scalar>(loss: Loss, x: &[S]) -> S {
    let group = |pair: &[S]| {
        let mut r = [pair[0], pair[1]];
        loss.rescale(&mut r);
        r[0] * r[0] + r[1] * r[1]
    };
    x.chunks(2).map(group).sum()
}

#[test]
fn the_squared_norm_is_the_loss_in_every_mode() {
    const N: usize = 40;
    for loss in LOSSES {
        // Zero, both sides of the end of Cauchy's series, and both sides of the threshold.
        let cases = [0.0, 1e-100, 1e-7, 0.1499, 0.1501, 1.49, 1.51, 30.0, 1e4].map(|norm: f64| {
            let pair = |k: usize| [norm * (k as f64).cos(), norm * (k as f64).sin()];
            let x = Vec::from_iter((0..N / 2).flat_map(pair));
            let [value, slope, bend] = closed_form(loss, norm * norm);
            let entry = |k: usize| match (k / N, k % N) {
                (i, j) if i / 2 != j / 2 => 0.0,
                (i, j) => 4.0 * bend * x[i] * x[j] + 2.0 * slope * f64::from(i == j),
            };
            let slopes = x.iter().map(|x| 2.0 * slope * x).collect();
            let expected = (20.0 * value, slopes, (0..N * N).map(entry).collect());
            (x, expected)
        });
        assert!(assert_at(objective!(|x| cost(loss, x)), &cases), "{loss:?}");
    }
}

#[test]
fn groups_of_one_give_the_fit_of_the_plain_loss() {
    let y = [1.2, 1.9, 3.4, 14.0, 4.8, 6.3, 6.9, -3.0, 9.2];
    let line = |loss: Loss| {
        residuals!(y.len(), move |p, r| {
            for (t, (r, y)) in r.chunks_mut(1).zip(y).enumerate() {
                r[0] = p[0] + p[1] * t as f64 - y;
                loss.rescale(r);
            }
        })
    };
    for loss in LOSSES {
        let setup = |inside| least_squares(line(inside), &[1.0, 1.0]).standardised();
        let (plain, grouped) = (
            setup(Loss::Squared).loss(loss).run().unwrap(),
            setup(loss).run().unwrap(),
        );
        assert!(plain.converged() && grouped.converged(), "{grouped}");
        assert_close("x", &grouped.x, &plain.x, 1e-11);
        assert_close(
            "cost",
            &[grouped.sum_of_squares],
            &[plain.robust_cost],
            1e-13,
        );
        let errors = [grouped, plain].map(|fit| fit.standard_errors().unwrap());
        assert_close("errors", &errors[0], &errors[1], 1e-9);
    }
}

#[test]
fn the_answer_turns_with_the_data() {
    let seen = [
        [1.0, 0.2],
        [-1.0, 0.1],
        [0.3, 1.0],
        [0.0, -1.0],
        [9.0, 1.0],
        [-2.0, 30.0],
    ];
    let turn = |[x, y]: [f64; 2]| [0.6 * x - 0.8 * y, 0.8 * x + 0.6 * y];
    for loss in LOSSES {
        let centre = |seen: [[f64; 2]; 6]| {
            let misfits = residuals!(12, |x, r| {
                for (r, seen) in r.chunks_mut(2).zip(seen) {
                    r.copy_from_slice(&[x[0] - seen[0], x[1] - seen[1]]);
                    loss.rescale(r);
                }
            });
            // One group starts at exactly zero.
            let fit = least_squares(misfits, &seen[0]).run().unwrap();
            assert!(fit.converged(), "{fit}");
            [fit.x[0], fit.x[1]]
        };
        assert_close(
            "centre",
            &centre(seen.map(turn)),
            &turn(centre(seen)),
            1e-10,
        );
    }
}

#[test]
fn overflow_is_not_a_perfect_fit() {
    for loss in &LOSSES[1..] {
        assert!(cost(*loss, &[1e200, 0.0]).is_nan() && cost(*loss, &[f64::NAN, 0.0]).is_nan());
        assert_close(
            "cost",
            &[cost(*loss, &[1e150, 0.0])],
            &closed_form(*loss, 1e300)[..1],
            1e-14,
        );
    }
}

#[test]
fn a_bad_threshold_is_refused() {
    for c in [0.0, -1.0, f64::NAN, f64::INFINITY] {
        let misfits = residuals!(2, |x, r| {
            r.copy_from_slice(x);
            Loss::Cauchy(c).rescale(r);
        });
        let error = least_squares(misfits, &[1.0, 1.0]).run().unwrap_err();
        let text = error.to_string();
        assert!(
            text.contains("threshold") && text.contains(&c.to_string()),
            "{text}"
        );
    }
}
