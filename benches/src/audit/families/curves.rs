//! Everyday models, fitted from all ones to data in arbitrary units.
//!
//! No model has parts that can merge, as two exponentials can. So for data in general position every
//! local minimum is regular, and Newton's method recognises it.

use crate::audit::block::Block;
use crate::audit::formula::{Formula, w};
use crate::audit::random::Random;
use crate::audit::truth::Minima;

/// A model's name, its value at t, and typical parameters for t up to T and values of size Y.
type Curve = (&'static str, fn(f64) -> Formula, fn(f64, f64) -> Vec<f64>);

const CURVES: [Curve; 16] = [
    (
        "decay rate",
        |t| w(0) * (-t * w(1)).exp(),
        |t, y| vec![y, 3.0 / t],
    ),
    (
        "decay time",
        |t| w(0) * (-t / w(1)).exp(),
        |t, y| vec![y, t / 3.0],
    ),
    (
        "growth",
        |t| w(0) * (t * w(1)).exp(),
        |t, y| vec![y, 2.0 / t],
    ),
    (
        "decay to a level",
        |t| w(0) * (-t * w(1)).exp() + w(2),
        |t, y| vec![y, 4.0 / t, y],
    ),
    (
        "rise to a level",
        |t| w(0) * (-t * w(1)).exp() + w(2),
        |t, y| vec![-y, 3.0 / t, 2.0 * y],
    ),
    (
        "saturation",
        |t| w(0) * (1.0 - (-t * w(1)).exp()),
        |t, y| vec![y, 3.0 / t],
    ),
    (
        "Michaelis-Menten",
        |t| w(0) * t / (w(1) + t),
        |t, y| vec![y, t / 4.0],
    ),
    (
        "power law",
        |t| w(0) * (t.ln() * w(1)).exp(),
        |t, y| vec![y / t, 1.2],
    ),
    ("Arrhenius", |t| w(0) * (-w(1) / t).exp(), |t, y| vec![y, t]),
    (
        "logistic",
        |t| 0.5 * w(0) * (1.0 + (w(1) * (t - w(2))).tanh()),
        |t, y| vec![y, 5.0 / t, t / 2.0],
    ),
    (
        "Gompertz",
        |t| w(0) * (-w(1) * (-t * w(2)).exp()).exp(),
        |t, y| vec![y, 3.0, 4.0 / t],
    ),
    (
        "Gaussian",
        |t| w(0) * (-0.5 * ((t - w(1)) / w(2)).powi(2)).exp(),
        |t, y| vec![y, t / 2.0, t / 6.0],
    ),
    (
        "Lorentzian",
        |t| w(0) / (1.0 + ((t - w(1)) / w(2)).powi(2)),
        |t, y| vec![y, t / 2.0, t / 6.0],
    ),
    (
        "sine",
        |t| w(0) * (t * w(1) + w(2)).sin(),
        |t, y| vec![y, 8.0 / t, 1.0],
    ),
    (
        "pulse",
        |t| w(0) * t * (-t * w(1)).exp(),
        |t, y| vec![y / t, 4.0 / t],
    ),
    (
        "parabola",
        |t| w(0) + t * w(1) + t * t * w(2),
        |t, y| vec![y, -y / t, y / (t * t)],
    ),
];

pub fn block(random: &mut Random) -> Block {
    let (name, model, typical) = random.pick(&CURVES);
    let (span, height) = (
        random.log_uniform(0.02, 150.0),
        random.log_uniform(1e-3, 1e4),
    );
    let truth: Vec<_> = typical(span, height)
        .iter()
        .map(|p| p * random.uniform(0.7, 1.4))
        .collect();
    let (count, noise) = (8 + random.below(20), random.pick(&[0.0, 1e-3, 0.02]));
    let observe = |i: usize| {
        // Uneven spacing keeps the sine free of aliases.
        let t = span * (i as f64 + random.uniform(0.2, 1.0)) / count as f64;
        (
            t,
            model(t).eval(&truth) * (1.0 + random.uniform(-noise, noise)),
        )
    };
    let data: Vec<_> = (0..count).map(observe).collect();
    let minima = Minima::Regular {
        residuals: data.iter().map(|&(t, y)| model(t) - y).collect(),
        data_norm: data.iter().fold(0.0, |norm, (_, y)| y.hypot(norm)),
    };
    let block = Block::squares(
        name,
        &vec![1.0; truth.len()],
        data.iter().map(|&(t, _)| model(t)),
    );
    Block {
        minima: vec![minima],
        data,
        ..block
    }
}
