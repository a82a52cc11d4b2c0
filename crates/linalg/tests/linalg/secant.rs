use fastrand::Rng;
use nalgebra::DVector;
use talweg_linalg::SecantHistory;

use crate::{assert_close, random_vector};

type Pair = (DVector<f64>, DVector<f64>);

/// H·v by the definition H₊ = (I − ρsyᵀ)·H·(I − ρysᵀ) + ρssᵀ.
fn by_definition(pairs: &[Pair], gamma: f64, v: &DVector<f64>) -> DVector<f64> {
    let Some(((s, y), older)) = pairs.split_last() else {
        return gamma * v;
    };
    let alpha = s.dot(v) / s.dot(y);
    let inner = by_definition(older, gamma, &(v - alpha * y));
    &inner + (alpha - y.dot(&inner) / s.dot(y)) * s
}

fn expected_direction(pairs: &[Pair], memory: usize, g: &DVector<f64>) -> DVector<f64> {
    let (s, y) = pairs.last().unwrap();
    -by_definition(
        &pairs[pairs.len().saturating_sub(memory)..],
        s.dot(y) / y.dot(y),
        g,
    )
}

fn push(history: &mut SecantHistory, s: &DVector<f64>, y: &DVector<f64>) -> bool {
    let zero = vec![0.0; s.len()];
    history.push(&zero, s.as_slice(), &zero, y.as_slice())
}

fn direction(history: &mut SecantHistory, g: &DVector<f64>) -> DVector<f64> {
    let mut out = g.clone();
    history.direction(g.as_slice(), out.as_mut_slice());
    out
}

#[test]
fn any_order_of_calls_at_any_scale_matches_the_definition() {
    let mut rng = Rng::with_seed(4);
    for n in [1, 2, 3, 4, 7, 16, 17, 100, 8195] {
        for (memory, size) in [(1, 1.0), (4, 1e-200), (7, 1e200), (13, 1.0)] {
            let mut history = SecantHistory::new(n, memory);
            let mut pairs = Vec::new();
            for round in 0..40 {
                let g = random_vector(&mut rng, n);
                if round % 25 == 0 {
                    history.clear();
                    pairs.clear();
                    assert_eq!(direction(&mut history, &g), -&g);
                }
                let s = random_vector(&mut rng, n);
                let y = s.component_mul(&random_vector(&mut rng, n).add_scalar(2.0));
                assert!(push(&mut history, &s, &(size * &y)));
                for bad in [-size, 0.0, f64::NAN, f64::INFINITY] {
                    assert!(!push(&mut history, &s, &(bad * &y)));
                }
                pairs.push((s, y));
                assert_eq!(history.len(), pairs.len().min(memory));
                if rng.bool() {
                    let found = direction(&mut history, &(size * &g));
                    assert_close(&found, &expected_direction(&pairs, memory, &g), 1e-12);
                }
            }
        }
    }
}

#[test]
fn stays_accurate_along_a_run_on_an_ill_conditioned_quadratic() {
    let n = 40;
    let curvatures = DVector::from_fn(n, |i, _| 1e12_f64.powf(i as f64 / (n - 1) as f64));
    let mut g = random_vector(&mut Rng::with_seed(5), n);
    let mut history = SecantHistory::new(n, 10);
    let mut pairs = Vec::new();
    let mut d = -&g;
    for _ in 0..300 {
        let s = -g.dot(&d) / d.dot(&curvatures.component_mul(&d)) * &d;
        let y = curvatures.component_mul(&s);
        g += &y;
        assert!(push(&mut history, &s, &y));
        pairs.push((s, y));
        d = direction(&mut history, &g);
        // Against 50-digit arithmetic, the definition itself is off by up to 1e-10 here.
        assert_close(&d, &expected_direction(&pairs, 10, &g), 1e-9);
    }
}
