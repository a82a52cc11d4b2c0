//! Sums of many like terms, each of them large.

use fastrand::Rng;
use talweg::{Objective, Scalar};

use super::{Workload, dot, features, normals};
use crate::random::normal;

/// A dose absorbed and then cleared by saturable kinetics, in 100 subjects. The variables are the
/// population's three means, ln K, and each subject's ln (k, V, M).
pub struct Pharmacokinetics {
    concentrations: Vec<Vec<f64>>,
}

/// The concentration at every fourth of 48 Runge–Kutta steps.
fn simulate<S: Scalar>(theta: &[S], half_saturation: S) -> Vec<S> {
    let (k, volume, most) = (theta[0].exp(), theta[1].exp(), theta[2].exp());
    let rates = |g: S, c: S| (-k * g, k * g / volume - most * c / (half_saturation + c));
    let (h, mut g, mut c, mut seen) = (0.25, S::from(10.0), S::zero(), Vec::new());
    for step in 1..=48 {
        let (g1, c1) = rates(g, c);
        let (g2, c2) = rates(g + 0.5 * h * g1, c + 0.5 * h * c1);
        let (g3, c3) = rates(g + 0.5 * h * g2, c + 0.5 * h * c2);
        let (g4, c4) = rates(g + h * g3, c + h * c3);
        g += h / 6.0 * (g1 + 2.0 * g2 + 2.0 * g3 + g4);
        c += h / 6.0 * (c1 + 2.0 * c2 + 2.0 * c3 + c4);
        if step % 4 == 0 {
            seen.push(c);
        }
    }
    seen
}

impl Workload for Pharmacokinetics {
    const NAME: &str = "ode";

    fn new(rng: &mut Rng) -> (Self, Vec<f64>) {
        let subject = |_| {
            let theta = [0.2, 0.5, -0.2].map(|mean| mean + 0.3 * normal(rng));
            let exact = simulate(&theta, 2.0).into_iter();
            exact.map(|c| c + 0.1 * normal(rng)).collect()
        };
        let concentrations = (0..100).map(subject).collect();
        (Self { concentrations }, vec![0.0; 304])
    }
}

impl Objective for Pharmacokinetics {
    fn eval<S: Scalar>(&self, p: &[S]) -> S {
        let (means, half_saturation) = (&p[..3], p[3].exp());
        let mut total = S::zero();
        for (theta, observed) in p[4..].chunks(3).zip(&self.concentrations) {
            for (c, &y) in simulate(theta, half_saturation).into_iter().zip(observed) {
                total += 0.5 * ((c - y) / 0.1).powi(2);
            }
            for (&own, &mean) in theta.iter().zip(means) {
                total += 0.5 * ((own - mean) / 0.3).powi(2);
            }
        }
        total
    }
}

/// The penalised mean squared error of a 10→32→1 tanh network on 1,000 rows.
pub struct Network {
    x: Vec<Vec<f64>>,
    y: Vec<f64>,
}

impl Workload for Network {
    const NAME: &str = "network";

    fn new(rng: &mut Rng) -> (Self, Vec<f64>) {
        let x = features(rng, 1000, 10);
        let observe = |x: &Vec<f64>| {
            x[0].sin() + 0.5 * x[1] * x[2] + (x[3] - x[4]).tanh() + 0.1 * normal(rng)
        };
        let y = x.iter().map(observe).collect();
        (Self { x, y }, normals(rng, 385, 0.3))
    }
}

impl Objective for Network {
    fn eval<S: Scalar>(&self, p: &[S]) -> S {
        let (hidden, output) = p.split_at(32 * 11);
        let mut total = S::zero();
        for (row, &y) in self.x.iter().zip(&self.y) {
            let mut prediction = output[32];
            for (unit, &weight) in hidden.chunks(11).zip(output) {
                prediction += weight * (dot(unit, row) + unit[10]).tanh();
            }
            total += (prediction - y).powi(2);
        }
        total / self.y.len() as f64 + 1e-3 * p.iter().map(|&p| p * p).sum::<S>()
    }
}

/// Multinomial regression of 2,000 rows of 20 features on 5 classes. Its Hessian is singular.
pub struct Softmax {
    x: Vec<Vec<f64>>,
    labels: Vec<usize>,
}

impl Workload for Softmax {
    const NAME: &str = "softmax";

    fn new(rng: &mut Rng) -> (Self, Vec<f64>) {
        let (truth, x) = (normals(rng, 100, 0.4), features(rng, 2000, 20));
        // The largest score plus Gumbel noise has the softmax's distribution.
        let label = |row: &Vec<f64>| {
            let scores = truth
                .chunks(20)
                .map(|w| dot(w, row) - (-rng.f64().ln()).ln());
            let best = scores.enumerate().max_by(|a, b| a.1.total_cmp(&b.1));
            best.map_or(0, |(class, _)| class)
        };
        let labels = x.iter().map(label).collect();
        (Self { x, labels }, vec![0.0; 105])
    }
}

impl Objective for Softmax {
    fn eval<S: Scalar>(&self, p: &[S]) -> S {
        let mut total = S::zero();
        for (row, &label) in self.x.iter().zip(&self.labels) {
            let z: Vec<S> = p.chunks(21).map(|w| dot(w, row) + w[20]).collect();
            total += S::log_sum_exp(&z) - z[label];
        }
        total
    }
}
