//! Random convex quadratic programs, built backwards from their answers and multipliers.

use fastrand::Rng;
use talweg::{Objective, Report, Residuals, Scalar, minimize};

use crate::INF;

#[derive(Clone, Copy, Debug, Default)]
struct Kind {
    /// Some limits are reached with no multiplier.
    is_weak: bool,
    /// A row is given twice.
    is_dependent: bool,
    /// There is no quadratic term, and the answer is a vertex.
    is_linear: bool,
    /// Variables, rows and f are in units of up to 10 to plus or minus this power.
    decades: f64,
    most_variables: usize,
}

/// level·(½‖Fu‖² + qᵀu) subject to limits on weights·Au, where u = x/units.
struct Program {
    factor: Vec<Vec<f64>>,
    linear: Vec<f64>,
    rows: Vec<Vec<f64>>,
    level: f64,
    units: Vec<f64>,
    weights: Vec<f64>,
    /// Of the variables, and then of the rows.
    lower: Vec<f64>,
    upper: Vec<f64>,
    answer: Vec<f64>,
    multipliers: Vec<f64>,
    start: Vec<f64>,
}

impl Program {
    fn dot<S: Scalar>(&self, row: &[f64], x: &[S]) -> S {
        let terms = (0..x.len()).filter(|&j| row[j] != 0.0);
        terms.map(|j| x[j] * (row[j] / self.units[j])).sum()
    }

    fn new(rng: &mut Rng, kind: Kind) -> Self {
        let n = rng.usize(2..=kind.most_variables);
        let m = rng.usize(1..=n + 3) + if kind.is_linear { n } else { 0 };
        let mut vectors = |count: usize, length: usize| {
            Vec::from_iter(
                (0..count).map(|_| Vec::from_iter((0..length).map(|_| 2.0 * rng.f64() - 1.0))),
            )
        };
        let factor = vectors(if kind.is_linear { 0 } else { n + 2 }, n);
        let (mut rows, [u, start]) = (vectors(m, n), [(); 2].map(|()| vectors(1, n).remove(0)));
        let scales = Vec::from_iter(
            vectors(1, n + m + 1)[0]
                .iter()
                .map(|power| 10f64.powf(kind.decades * power)),
        );
        let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
        let mut slots = Vec::from_iter(0..n + m);
        rng.shuffle(&mut slots);
        let held = if kind.is_linear { n } else { rng.usize(..=n) };
        let (mut lower, mut upper, mut prices) =
            (vec![-INF; n + m], vec![INF; n + m], vec![0.0; n + m]);
        for (rank, &slot) in slots.iter().enumerate() {
            let value = if slot < n {
                u[slot]
            } else {
                dot(&rows[slot - n], &u)
            };
            let mut room = || if rng.bool() { INF } else { 0.1 + rng.f64() };
            (lower[slot], upper[slot]) = (value - room(), value + room());
            let is_weak = kind.is_weak && !kind.is_linear && rng.u8(..3) == 0;
            if rank < held || (kind.is_weak && kind.is_linear && rank < held + 2) {
                let price = if is_weak || rank >= held {
                    0.0
                } else {
                    0.1 + rng.f64()
                };
                match rng.u8(..3) {
                    0 => (lower[slot], prices[slot]) = (value, price),
                    1 => (upper[slot], prices[slot]) = (value, -price),
                    _ => (lower[slot], upper[slot], prices[slot]) = (value, value, price),
                }
            }
        }
        let gradient =
            |j: usize| prices[j] + (0..m).map(|i| prices[n + i] * rows[i][j]).sum::<f64>();
        let linear = (0..n)
            .map(|j| gradient(j) - factor.iter().map(|f| f[j] * dot(f, &u)).sum::<f64>())
            .collect();
        let (level, mut weights) = (scales[n + m], scales[n..n + m].to_vec());
        let scaled = |values: &[f64]| {
            Vec::from_iter(
                values
                    .iter()
                    .zip(&scales)
                    .map(|(value, scale)| value * scale),
            )
        };
        let (mut lower, mut upper) = (scaled(&lower), scaled(&upper));
        let multipliers = (0..m).map(|i| prices[n + i] * level / weights[i]).collect();
        if kind.is_dependent {
            rows.push(rows[0].clone());
            weights.push(weights[0]);
            lower.push(lower[n]);
            upper.push(upper[n]);
        }
        let (units, answer, start) = (
            scales[..n].to_vec(),
            scaled(&u),
            if rng.bool() {
                scaled(&start)
            } else {
                vec![0.0; n]
            },
        );
        Self {
            factor,
            linear,
            rows,
            level,
            units,
            weights,
            lower,
            upper,
            answer,
            multipliers,
            start,
        }
    }

    fn solve(&self) -> Report {
        let n = self.units.len();
        minimize(self, &self.start)
            .bounds(&self.lower[..n], &self.upper[..n])
            .constrain(self, &self.lower[n..], &self.upper[n..])
            .run()
            .unwrap()
    }
}

impl Objective for Program {
    fn eval<S: Scalar>(&self, x: &[S]) -> S {
        let squares: S = self.factor.iter().map(|row| self.dot(row, x).powi(2)).sum();
        (squares * 0.5 + self.dot(&self.linear, x)) * self.level
    }
}

impl Residuals for Program {
    fn count(&self) -> usize {
        self.rows.len()
    }

    fn residuals<S: Scalar>(&self, x: &[S], out: &mut [S]) {
        for ((out, row), &weight) in out.iter_mut().zip(&self.rows).zip(&self.weights) {
            *out = self.dot(row, x) * weight;
        }
    }
}

fn assert_planted_answers_are_found(kind: Kind, count: u64) {
    let mut failures = Vec::new();
    for seed in 0..count {
        let program = Program::new(&mut Rng::with_seed(seed), kind);
        let report = program.solve();
        let mut found = report.constraints.multipliers.clone();
        found[0] += if kind.is_dependent {
            found[found.len() - 1]
        } else {
            0.0
        };
        let of_x =
            (0..report.x.len()).map(|j| (report.x[j] - program.answer[j]) / program.units[j]);
        let planted = program.multipliers.iter().enumerate();
        let of_multipliers =
            planted.map(|(i, y)| (found[i] - y) * program.weights[i] / program.level);
        // More limits than variables meet at a degenerate vertex, so its multipliers are not unique.
        let errors = of_x.chain(of_multipliers.filter(|_| !(kind.is_linear && kind.is_weak)));
        let error = errors.map(f64::abs).fold(0.0, f64::max);
        if !(report.converged() && error <= 1e-8) {
            failures.push(format!(
                "seed {seed}: {} after {}, error {error:.0e}",
                report.status, report.iterations
            ));
        }
    }
    assert!(
        failures.is_empty(),
        "{} of {kind:?}: {:#?}",
        failures.len(),
        &failures[..failures.len().min(5)]
    );
}

const SMALL: Kind = Kind {
    is_weak: false,
    is_dependent: false,
    is_linear: false,
    decades: 0.0,
    most_variables: 8,
};

#[test]
fn plain_programs() {
    assert_planted_answers_are_found(SMALL, 200);
}

#[test]
fn degenerate_programs() {
    assert_planted_answers_are_found(
        Kind {
            is_weak: true,
            is_dependent: true,
            ..SMALL
        },
        200,
    );
}

#[test]
fn linear_programs() {
    assert_planted_answers_are_found(
        Kind {
            is_linear: true,
            ..SMALL
        },
        100,
    );
    assert_planted_answers_are_found(
        Kind {
            is_linear: true,
            is_weak: true,
            is_dependent: true,
            ..SMALL
        },
        100,
    );
}

#[test]
fn rescaled_programs() {
    assert_planted_answers_are_found(
        Kind {
            decades: 3.0,
            ..SMALL
        },
        200,
    );
}

#[test]
fn badly_rescaled_programs() {
    assert_planted_answers_are_found(
        Kind {
            decades: 8.0,
            is_weak: true,
            is_dependent: true,
            ..SMALL
        },
        200,
    );
}

#[test]
fn rescaled_linear_programs() {
    assert_planted_answers_are_found(
        Kind {
            decades: 6.0,
            is_linear: true,
            ..SMALL
        },
        100,
    );
}

#[test]
fn programs_for_the_sparse_factorisation() {
    assert_planted_answers_are_found(
        Kind {
            most_variables: 90,
            is_weak: true,
            is_dependent: true,
            decades: 3.0,
            ..SMALL
        },
        6,
    );
    assert_planted_answers_are_found(
        Kind {
            most_variables: 60,
            is_linear: true,
            ..SMALL
        },
        6,
    );
}

#[test]
fn a_multiplier_is_the_change_in_the_minimum_when_its_limit_moves() {
    const SHIFT: f64 = 1e-5;
    for seed in 0..40 {
        let mut program = Program::new(&mut Rng::with_seed(seed), SMALL);
        let (report, n) = (program.solve(), program.units.len());
        for (i, multiplier) in report.constraints.multipliers.iter().enumerate() {
            let limits = (program.lower[n + i], program.upper[n + i]);
            let [up, down, _] = [SHIFT, -SHIFT, 0.0].map(|shift| {
                (program.lower[n + i], program.upper[n + i]) = (limits.0 + shift, limits.1 + shift);
                program.solve().value
            });
            let rate = (up - down) / (2.0 * SHIFT);
            assert!(
                (rate - multiplier).abs() < 1e-7,
                "seed {seed}, row {i}: {rate} is not {multiplier}"
            );
            assert_eq!(report.constraints.active.contains(&i), *multiplier != 0.0);
        }
    }
}
