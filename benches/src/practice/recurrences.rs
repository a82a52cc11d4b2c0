//! Objectives in which each step needs the last.

use fastrand::Rng;
use talweg::nalgebra::{Matrix2, Matrix2x4, Matrix4, Vector2, Vector4};
use talweg::{Compat, Objective, Scalar};

use super::{Workload, dot, features, normals};
use crate::random::normal;

/// The likelihood of a GARCH(1, 1) model of 5,000 returns.
pub struct Garch {
    returns: Vec<f64>,
}

impl Workload for Garch {
    const NAME: &str = "garch";

    fn new(rng: &mut Rng) -> (Self, Vec<f64>) {
        let mut h = 1.0_f64;
        let draw = |_| {
            let e = h.sqrt() * normal(rng);
            h = 0.05 + 0.1 * e * e + 0.85 * h;
            0.05 + e
        };
        let returns = (0..5000).map(draw).collect();
        (Self { returns }, vec![0.0, -2.0, 1.5, -1.0])
    }
}

impl Objective for Garch {
    fn eval<S: Scalar>(&self, p: &[S]) -> S {
        let (mu, omega, persistence) = (p[0], p[1].exp(), p[2].sigmoid());
        let alpha = persistence * p[3].sigmoid();
        let beta = persistence - alpha;
        let (mut h, mut total) = (S::one(), S::zero());
        for &r in &self.returns {
            let e = r - mu;
            total += h.ln() + e * e / h;
            h = omega + alpha * e * e + beta * h;
        }
        0.5 * total
    }
}

/// A hidden Markov model of 4 Gaussian states and 2,000 steps, by the scaled forward algorithm.
pub struct HiddenMarkov {
    y: Vec<f64>,
}

const STATES: usize = 4;

impl Workload for HiddenMarkov {
    const NAME: &str = "hmm";

    fn new(rng: &mut Rng) -> (Self, Vec<f64>) {
        let mut state = 0;
        let draw = |_| {
            if rng.f64() >= 0.85 {
                state = (state + rng.usize(1..STATES)) % STATES;
            }
            [-3.0, -1.0, 1.0, 3.0][state] + 0.7 * normal(rng)
        };
        let y = (0..2000).map(draw).collect();
        let start = [&[-2.0, -0.5, 0.5, 2.0][..], &[0.0; 4], &[-2.0; 12]].concat();
        (Self { y }, start)
    }
}

impl Objective for HiddenMarkov {
    fn eval<S: Scalar>(&self, p: &[S]) -> S {
        let means = &p[..STATES];
        let deviations: Vec<S> = p[STATES..2 * STATES].iter().map(|s| s.exp()).collect();
        let mut transition = Vec::new();
        for (i, logits) in p[2 * STATES..].chunks(STATES - 1).enumerate() {
            let mut row: Vec<S> = logits.iter().map(|logit| logit.exp()).collect();
            row.insert(i, S::one());
            let sum: S = row.iter().sum();
            transition.push(row.iter().map(|&t| t / sum).collect::<Vec<S>>());
        }
        let mut a = vec![S::from(1.0 / STATES as f64); STATES];
        let (mut next, mut total) = (a.clone(), S::zero());
        for &y in &self.y {
            for j in 0..STATES {
                let prior: S = (0..STATES).map(|i| a[i] * transition[i][j]).sum();
                let z = (y - means[j]) / deviations[j];
                next[j] = prior * (-0.5 * z * z).exp() / deviations[j];
            }
            let c: S = next.iter().sum();
            for j in 0..STATES {
                a[j] = next[j] / c;
            }
            total -= c.ln();
        }
        total
    }
}

/// The likelihood of 1,000 positions in the plane, by a Kalman filter in small nalgebra matrices. The
/// variables are the logarithms of four variances, and the logit of the velocity's persistence.
pub struct Kalman {
    positions: Vec<Vector2<f64>>,
}

impl Workload for Kalman {
    const NAME: &str = "kalman";

    fn new(rng: &mut Rng) -> (Self, Vec<f64>) {
        let (mut position, mut velocity) = (Vector2::zeros(), Vector2::zeros());
        let mut noise = |a: f64, b: f64| Vector2::new(a * normal(rng), b * normal(rng));
        let draw = |_| {
            position += velocity;
            velocity = 0.9 * velocity + noise(0.3, 0.2);
            position + noise(0.5, 0.8)
        };
        let positions = (0..1000).map(draw).collect();
        (Self { positions }, vec![0.0; 5])
    }
}

impl Objective for Kalman {
    fn eval<S: Scalar>(&self, p: &[S]) -> S {
        let (zero, variance) = (Compat::from(0.0), |k: usize| Compat(p[k].exp()));
        let q = Matrix4::from_diagonal(&Vector4::new(zero, zero, variance(0), variance(1)));
        let r = Matrix2::from_diagonal(&Vector2::new(variance(2), variance(3)));
        let (mut f, h) = (Matrix4::identity(), Matrix2x4::<Compat<S>>::identity());
        for k in 0..2 {
            (f[(k, k + 2)], f[(k + 2, k + 2)]) = (Compat::from(1.0), Compat(p[4].sigmoid()));
        }
        let (mut state, mut covariance) = (Vector4::zeros(), Matrix4::identity());
        let mut total = S::zero();
        for position in &self.positions {
            state = f * state;
            covariance = f * covariance * f.transpose() + q;
            let innovation = position.map(Compat::from) - h * state;
            let spread = h * covariance * h.transpose() + r;
            let Some(inverse) = spread.try_inverse() else {
                return S::from(f64::NAN);
            };
            total += spread.determinant().0.ln() + innovation.dot(&(inverse * innovation)).0;
            let gain = covariance * h.transpose() * inverse;
            state += gain * innovation;
            covariance = (Matrix4::identity() - gain * h) * covariance;
        }
        0.5 * total
    }
}

/// Cox's partial likelihood of 5,000 subjects with 20 covariates, in order of falling time.
pub struct Cox {
    x: Vec<Vec<f64>>,
    has_event: Vec<bool>,
}

impl Workload for Cox {
    const NAME: &str = "cox";

    fn new(rng: &mut Rng) -> (Self, Vec<f64>) {
        let (truth, rows) = (normals(rng, 20, 0.3), features(rng, 5000, 20));
        let survive = |row: Vec<f64>| (-(1.0 - rng.f64()).ln() / dot(&truth, &row).exp(), row);
        let mut subjects: Vec<_> = rows.into_iter().map(survive).collect();
        subjects.sort_by(|a, b| b.0.total_cmp(&a.0));
        let x = subjects.into_iter().map(|(_, row)| row).collect();
        let has_event = (0..5000).map(|_| rng.f64() < 0.7).collect();
        (Self { x, has_event }, vec![0.0; 20])
    }
}

impl Objective for Cox {
    fn eval<S: Scalar>(&self, beta: &[S]) -> S {
        let (mut at_risk, mut total) = (S::zero(), S::zero());
        for (row, &has_event) in self.x.iter().zip(&self.has_event) {
            let score = dot(beta, row);
            at_risk += score.exp();
            if has_event {
                total += at_risk.ln() - score;
            }
        }
        total
    }
}

/// Steers a Van der Pol oscillator to rest with 50 controls, each held for 20 midpoint steps.
pub struct Shooting;

impl Workload for Shooting {
    const NAME: &str = "shooting";

    fn new(_: &mut Rng) -> (Self, Vec<f64>) {
        (Self, vec![0.0; 50])
    }
}

impl Objective for Shooting {
    fn eval<S: Scalar>(&self, controls: &[S]) -> S {
        let step = 0.01;
        let (mut x, mut v, mut cost) = (S::one(), S::zero(), S::zero());
        for &u in controls {
            let force = |x: S, v: S| (1.0 - x * x) * v - x + u;
            for _ in 0..20 {
                let (half_x, half_v) = (x + 0.5 * step * v, v + 0.5 * step * force(x, v));
                (x, v) = (x + step * half_v, v + step * force(half_x, half_v));
                cost += step * (x * x + v * v + u * u);
            }
        }
        cost
    }
}
