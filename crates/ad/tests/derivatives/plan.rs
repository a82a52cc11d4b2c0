//! Random structured functions, on which the plan must agree with the tape.

use fastrand::Rng;
use nalgebra::DMatrix;
use talweg_ad::{
    Derivatives, Differentiable, DifferentiableResiduals, Jacobians, Mode, Objective, Residuals,
    Scalar, SparseMatrix, objective,
};

use crate::support::{assert_as_on_tape, assert_close, everything, point};

/// Terms of one kind, each with its variables and a constant.
struct Family {
    kind: usize,
    terms: Vec<([usize; 3], f64)>,
    /// How its sum joins the total.
    join: usize,
}

struct Structured(Vec<Family>);

const KINDS: usize = 14;

fn term<S: Scalar>(kind: usize, x: &[S], ([i, j, k], c): ([usize; 3], f64), shared: [S; 2]) -> S {
    let (a, b, d) = (x[i], x[j], x[k]);
    match kind {
        0 => c * (b - a * a).powi(2),
        1 => a * b * d,
        2 => (c * a - b).exp(),
        3 => (1.0 + a * a + b * b).ln(),
        4 => (a + c).sin() * d.cos(),
        5 => a / (1.5 + b * b),
        6 => (a - shared[0]).powi(2),
        7 => shared[1] * b + c,
        8 => (a - c).abs() + b.max(d * c).powi(2),
        9 => (a - c).select(b * b, d.tanh()),
        10 => x
            .iter()
            .take(20)
            .zip(1..)
            .map(|(x, step)| x * (c * f64::from(step)).sin())
            .sum::<S>()
            .softplus(),
        11 => c * a - b + 2.0,
        12 => a.hypot(b + 3.0) + (d * d + 0.1).powf(c),
        _ => S::from(c),
    }
}

fn shared<S: Scalar>(x: &[S]) -> [S; 2] {
    [x.iter().copied().sum::<S>() / x.len() as f64, x[0].exp()]
}

impl Objective for Structured {
    fn eval<S: Scalar>(&self, x: &[S]) -> S {
        let (mut total, shared) = (S::from(0.5), shared(x));
        for family in &self.0 {
            let terms = family
                .terms
                .iter()
                .map(|&at| term(family.kind, x, at, shared));
            match family.join {
                0 => terms.for_each(|term| total += term),
                1 => total -= 0.3 * terms.sum::<S>(),
                2 => total += (terms.sum::<S>() / family.terms.len() as f64).atan(),
                3 => total *= (1.0 + (terms.sum::<S>() * 1e-3).powi(2)).sqrt(),
                _ => total = terms.fold(total, |total, term| 0.99 * total + term),
            }
        }
        total
    }
}

impl Residuals for Structured {
    fn count(&self) -> usize {
        self.0.iter().map(|family| family.terms.len()).sum()
    }

    fn residuals<S: Scalar>(&self, x: &[S], out: &mut [S]) {
        let shared = shared(x);
        let terms = self.0.iter().flat_map(|family| {
            family
                .terms
                .iter()
                .map(|&at| term(family.kind, x, at, shared))
        });
        out.iter_mut()
            .zip(terms)
            .for_each(|(out, term)| *out = term);
    }
}

/// Counts of terms leave ragged last blocks, and indices are uniform, strided, repeated within a
/// term or read from a table.
fn random(rng: &mut Rng, n: usize, most_terms: usize) -> Structured {
    let family = |_| {
        let (patterns, is_uniform) = ([(); 3].map(|()| rng.usize(..6)), rng.bool());
        let (kind, join, count) = (
            rng.usize(..KINDS),
            rng.usize(..5),
            rng.usize(1..=most_terms),
        );
        let term = |t: usize| {
            let indices = patterns.map(|pattern| {
                [0, t, t + 1, 2 * t, n * most_terms - t, rng.usize(..n)][pattern] % n
            });
            (
                indices,
                if is_uniform {
                    0.7
                } else {
                    2.0 * rng.f64() - 1.0
                },
            )
        };
        Family {
            kind,
            join,
            terms: (0..count).map(term).collect(),
        }
    };
    Structured((0..1 + n % 4).map(family).collect())
}

#[test]
fn the_plan_agrees_with_the_tape() {
    let mut rng = Rng::with_seed(1);
    for case in 0..300 {
        let n = rng.usize(1..150);
        let function = random(&mut rng, n, 400);
        let mut plan = Derivatives::with_mode(&function, &vec![0.0; n], Mode::Plan).unwrap();
        assert_eq!(plan.mode().mode, Mode::Plan, "case {case}");
        for x in [point(&mut rng, n), point(&mut rng, n)] {
            assert_as_on_tape(&mut plan, &function, &x);
        }
    }
}

#[test]
fn planned_jacobians_agree_with_the_tape() {
    let mut rng = Rng::with_seed(2);
    for case in 0..150 {
        let n = rng.usize(1..150);
        let (function, x) = (random(&mut rng, n, 300), point(&mut rng, n));
        let [found, expected] = [Mode::Plan, Mode::Tape].map(|mode| {
            let mut f = Jacobians::with_mode(&function, &vec![0.0; n], mode).unwrap();
            let (mut residuals, mut dense) = (vec![0.0; f.count()], DMatrix::zeros(f.count(), n));
            f.jacobian(&x, &mut residuals, &mut dense).unwrap();
            let (mut sparse, mut from_sparse) = (SparseMatrix::default(), dense.clone());
            if f.sparse_jacobian(&x, &mut residuals, &mut sparse).unwrap() {
                from_sparse.fill(0.0);
                sparse
                    .triplets()
                    .for_each(|(i, j, entry)| from_sparse[(i, j)] = entry);
            }
            [&residuals, dense.as_slice(), from_sparse.as_slice()].concat()
        });
        assert_close(&found, &expected, 1e-13, case);
    }
}

#[test]
fn planned_weighted_hessians_agree_with_the_trace() {
    let mut rng = Rng::with_seed(6);
    for case in 0..100 {
        let n = rng.usize(1..100);
        let (function, x) = (random(&mut rng, n, 300), point(&mut rng, n));
        let weights = point(&mut rng, function.count());
        let [found, expected] = [Mode::Plan, Mode::Tape].map(|mode| {
            let mut f = Jacobians::with_mode(&function, &vec![0.0; n], mode).unwrap();
            let (mut product, mut dense) = (vec![0.0; n], DMatrix::zeros(n, n));
            f.hessian_vector(&x, &weights, &x, &mut product).unwrap();
            let f = f.inspect().unwrap();
            f.weighted_hessian(&x, &weights, &mut dense).unwrap();
            [&product, dense.as_slice()].concat()
        });
        assert_close(&found, &expected, 1e-12, case);
    }
}

#[test]
fn values_that_are_not_finite_come_out_as_on_the_tape() {
    let mut rng = Rng::with_seed(3);
    let class = |v: &f64| (v.is_nan(), v.is_finite());
    for case in 0..300 {
        let n = rng.usize(1..100);
        let (function, mut x) = (random(&mut rng, n, 200), point(&mut rng, n));
        x[rng.usize(..n)] = [
            f64::NAN,
            f64::INFINITY,
            -f64::INFINITY,
            1e200,
            -800.0,
            800.0,
        ][case % 6];
        let [found, expected] = [Mode::Plan, Mode::Tape].map(|mode| {
            everything(
                &mut Derivatives::with_mode(&function, &vec![0.0; n], mode).unwrap(),
                &x,
                false,
            )
        });
        assert_eq!(
            class(&found[0][1]).1,
            class(&expected[0][1]).1,
            "case {case}"
        );
        if expected[0][1].is_finite() {
            assert!(
                found[1].iter().map(class).eq(expected[1].iter().map(class)),
                "case {case}"
            );
        }
    }
}

fn assert_same_on_any_threads(function: &(impl Objective + Sync), x: &[f64]) {
    let on = |threads: usize| {
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .unwrap();
        let mut planned = Derivatives::with_mode(function, x, Mode::Plan).unwrap();
        pool.install(|| everything(&mut planned, x, x.len() < 10))
    };
    let single = on(1);
    assert!(single == on(2) && single == on(5), "n = {}", x.len());
}

#[test]
fn results_are_the_same_to_the_bit_on_any_number_of_threads() {
    let mut rng = Rng::with_seed(4);
    for n in [7, 3001, 50_002, 200_003] {
        assert_same_on_any_threads(&random(&mut rng, n, 150_000), &point(&mut rng, n));
    }
}

#[test]
fn threads_add_to_overlapping_stretches_of_a_band() {
    let band = objective!(|x| x.windows(3).map(|w| (w[0] * w[1]).sin() * w[2].exp()).sum());
    let x = point(&mut Rng::with_seed(5), 200_003);
    assert_same_on_any_threads(&band, &x);

    let [planned, taped] = [Mode::Plan, Mode::Tape].map(|mode| {
        let mut gradient = x.clone();
        let mut derivatives = Derivatives::with_mode(band, &x, mode).unwrap();
        derivatives.gradient(&x, &mut gradient).unwrap();
        gradient
    });
    assert_close(&planned, &taped, 1e-12, "gradient");
}

#[test]
fn a_recurrence_a_million_steps_deep_needs_no_stack() {
    // y ← y + h·sin(a − y) settles on a.
    let settled = objective!(|x| (0..1_000_000).fold(x[1], |y, _| y + 1e-3 * (x[0] - y).sin()));
    for mode in [Mode::Plan, Mode::Tape] {
        let results = everything(
            &mut Derivatives::with_mode(&settled, &[0.0; 2], mode).unwrap(),
            &[0.5, 1.0],
            false,
        );
        assert_close(&results[..2].concat(), &[0.5, 0.5, 1.0, 0.0], 1e-10, mode);
    }
}
