//! Functions in which each step needs the last, which a plan replays between its batches.

use fastrand::Rng;
use talweg_ad::{Derivatives, Differentiable, Mode, Objective, Scalar, objective};

use crate::support::{assert_as_on_tape, assert_close, everything, point};

/// A few running values, each updated by a rule of its own from the others, the variables and a datum.
struct Filter {
    /// The rule's kind, and the running value and the variable that it reads.
    rules: Vec<(usize, usize, usize)>,
    data: Vec<f64>,
    /// Every so many steps add to the total.
    period: usize,
}

const KINDS: usize = 10;

impl Filter {
    fn random(rng: &mut Rng, n: usize) -> Self {
        let (states, steps) = (rng.usize(1..5), rng.usize(200..1200));
        let rule = |_| (rng.usize(..KINDS), rng.usize(..states), rng.usize(..n));
        Self {
            rules: (0..states).map(rule).collect(),
            data: point(rng, steps),
            period: [1, 1, 3, 10_000][rng.usize(..4)],
        }
    }
}

impl Objective for Filter {
    fn eval<S: Scalar>(&self, x: &[S]) -> S {
        let (mut state, mut total) = (vec![S::from(0.3); self.rules.len()], S::zero());
        let decay = 0.4 * x[0].sigmoid();
        for (t, &datum) in self.data.iter().enumerate() {
            let input = (x[t % x.len()] * datum).sin();
            for (k, &(kind, other, j)) in self.rules.iter().enumerate() {
                let (own, other) = (state[k], state[other]);
                state[k] = match kind {
                    0 => decay * own + input,
                    1 => own + 1e-3 * input.exp(),
                    2 => (0.3 * own + decay * other - input).tanh(),
                    3 => 0.1 * state.iter().zip(x).map(|(&s, &x)| s * x).sum::<S>() + datum,
                    4 => (own * other + 1.0) / (3.0 + own * own + other * other),
                    5 => 0.0 * other + 1.0 * own * decay - x[j] * datum,
                    6 => (0.5 * own).max(decay * other) + 0.1 * input,
                    7 => (own - input).select(0.4 * other, (0.3 * own).hypot(x[j])),
                    8 => 0.2 * (own + other) + (x[j] * input + 0.2 * own),
                    _ => -(own * decay).powi(2).atan() + input * input,
                };
            }
            if t % self.period == 0 {
                total += (1.0 + (state[0] - input).powi(2)).ln();
            }
        }
        total + state.iter().map(|&s| s * s).sum::<S>()
    }
}

#[test]
fn a_replayed_recurrence_agrees_with_the_tape() {
    let mut rng = Rng::with_seed(1);
    for case in 0..120 {
        let n = rng.usize(1..40);
        let function = Filter::random(&mut rng, n);
        let mut plan = Derivatives::with_mode(&function, &vec![0.0; n], Mode::Plan).unwrap();
        for x in [point(&mut rng, n), point(&mut rng, n)] {
            assert_as_on_tape(&mut plan, &function, &x);
        }
        assert_eq!(plan.mode().mode, Mode::Plan, "case {case}");
    }
}

#[test]
fn one_running_sum_does_not_cost_the_plan_of_many_dot_products() {
    // With every score s, this is Σ ln(k·eˢ) = ln m! + m·s, and s is the sum of the variables.
    const ROWS: u32 = 2000;
    let partial = objective!(for<S> |x| {
        let (mut running, mut total) = (S::zero(), S::zero());
        for _ in 0..ROWS {
            running += x.iter().sum::<S>().exp();
            total += running.ln();
        }
        total
    });
    let mut f = Derivatives::new(partial, &[0.0; 12]).unwrap();
    assert_eq!(f.mode().mode, Mode::Plan);
    let (results, rows) = (everything(&mut f, &[0.1; 12], false), f64::from(ROWS));
    let value = (1..=ROWS).map(|k| f64::from(k).ln()).sum::<f64>() + 1.2 * rows;
    assert_close(&results[0], &[value; 2], 1e-13, "value");
    assert_close(&results[1], &[rows; 12], 1e-12, "gradient");
}

#[test]
fn zero_times_an_overflow_is_still_nan() {
    let diverging = objective!(for<S> |x| {
        let (mut fast, mut slow) = (S::one(), S::one());
        for _ in 0..2000 {
            fast *= x[0];
            slow = (0.0 * fast + x[1] * slow).cos();
        }
        slow
    });
    let mut f = Derivatives::with_mode(diverging, &[1.0, 1.0], Mode::Plan).unwrap();
    assert_as_on_tape(&mut f, diverging, &[0.999, 0.5]);
    assert!(f.value(&[2.0, 1.0]).unwrap().is_nan());
    assert!(f.gradient(&[2.0, 1.0], &mut [0.0; 2]).unwrap().is_nan());
}
