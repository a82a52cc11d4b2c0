//! The six tables of Moré and Thuente, ACM TOMS 20(3), 1994.

use std::f64::consts::PI;

use talweg_linesearch::{MoreThuente, SearchOutcome};

use crate::search;

pub fn function(table: usize, t: f64) -> (f64, f64) {
    match table {
        1 => (-t / (t * t + 2.0), (t * t - 2.0) / (t * t + 2.0).powi(2)),
        2 => {
            let u = t + 0.004;
            (
                u.powi(5) - 2.0 * u.powi(4),
                5.0 * u.powi(4) - 8.0 * u.powi(3),
            )
        }
        3 => {
            let (beta, frequency) = (0.01, 39.0 * PI / 2.0);
            let (value, slope) = if (t - 1.0).abs() >= beta {
                ((t - 1.0).abs(), (t - 1.0).signum())
            } else {
                (
                    (t - 1.0).powi(2) / (2.0 * beta) + beta / 2.0,
                    (t - 1.0) / beta,
                )
            };
            let (sin, cos) = (frequency * t).sin_cos();
            (
                value + (1.0 - beta) / frequency * sin,
                slope + (1.0 - beta) * cos,
            )
        }
        _ => {
            let (b1, b2) = [(0.001, 0.001), (0.01, 0.001), (0.001, 0.01)][table - 4];
            let gamma = |beta: f64| beta.hypot(1.0) - beta;
            let (right, left) = ((1.0 - t).hypot(b2), t.hypot(b1));
            (
                gamma(b1) * right + gamma(b2) * left,
                gamma(b1) * (t - 1.0) / right + gamma(b2) * t / left,
            )
        }
    }
}

/// μ, η, and the evaluations and step from each first trial.
#[rustfmt::skip]
#[allow(clippy::type_complexity)]
const TABLES: [(f64, f64, [(usize, f64); 4]); 6] = [
    (0.001, 0.1, [(6, 1.365), (3, 1.44137207909), (1, 10.0), (4, 36.887606964)]),
    (0.1, 0.1, [(12, 1.59600000019), (8, 1.596), (8, 1.59599999976), (11, 1.59599999887)]),
    (0.1, 0.1, [(12, 0.999999679797), (12, 0.999998803355), (10, 0.999999987618), (13, 0.999999901715)]),
    (0.001, 0.001, [(4, 0.085), (1, 0.1), (3, 0.349104616417), (4, 0.829401243169)]),
    (0.001, 0.001, [(6, 0.0750108706001), (3, 0.077510421978), (7, 0.0731420110689), (8, 0.0761592732014)]),
    (0.001, 0.001, [(13, 0.927903228639), (11, 0.926150013838), (8, 0.924781673432), (11, 0.924397906754)]),
];

#[test]
fn reproduces_all_24_published_rows() {
    for (table, (mu, eta, rows)) in (1..).zip(TABLES) {
        let rule = MoreThuente::new().sufficient_decrease(mu).curvature(eta);
        for (first, (evaluations, expected)) in [1e-3, 1e-1, 1e1, 1e3].into_iter().zip(rows) {
            let (outcome, trials) = search(
                &rule,
                |t| function(table, t),
                |start| start.suggested_step = first,
            );
            let row = format!("table {table} from {first}: {outcome:?} after {trials:?}");
            assert_eq!(trials.len(), evaluations, "{row}");
            let is_close = |step: f64| (step / expected - 1.0).abs() < 1e-10;
            assert!(
                matches!(outcome, SearchOutcome::Accepted(step) if is_close(step)),
                "{row}"
            );
        }
    }
}
