//! Random expressions, in which every mode must agree with num-dual's own rules.

use fastrand::Rng;
use num_dual::{DualNum, HyperDual64};
use talweg_ad::{Derivatives, Differentiable, Mode, Objective, Scalar};

use crate::support::{EXACT_MODES, Expected, assert_as_on_tape, assert_close, assert_derivatives};

/// Each step appends a value made from two earlier ones and a constant. The result is the product
/// of the last two values plus the sum of every third, so some values are shared and some unused.
struct Program(Vec<(usize, usize, usize, f64)>);

const KINDS: usize = 20;

macro_rules! run {
    ($program:expr, $x:expr, $scalar:ty) => {{
        let mut values = $x.to_vec();
        for &(kind, a, b, c) in &$program.0 {
            let (a, b) = (values[a], values[b]);
            values.push(match kind {
                0 => a + b,
                1 => a - b,
                2 | 3 => a * b,
                4 => a / (b * b + 1.0),
                5 => a * c + 0.5,
                6 => <$scalar>::from(c),
                7 => a.sin(),
                8 => a.cos() * b,
                9 => a.tanh(),
                10 => a.sin().exp(),
                11 => (a * a + 0.5).ln(),
                12 => (a * a + b * b + 0.1).sqrt(),
                13 => a.atan().powi(3),
                14 => (a.cos() + 1.5).powf(c),
                15 => a.atan2(b * b + 0.5),
                16 => a.asinh() - a,
                17 => (a.sin() + 2.0).recip(),
                18 => -a,
                _ if a > b + c => a,
                _ => b * c,
            });
        }
        let last = values.len() - 1;
        values[last] * values[last - 1] + values.into_iter().step_by(3).sum::<$scalar>()
    }};
}

impl Objective for Program {
    fn eval<S: Scalar>(&self, x: &[S]) -> S {
        run!(self, x, S)
    }
}

impl Program {
    /// Half of the programs have no branch, so that they can be planned.
    fn random(rng: &mut Rng, variables: usize, steps: usize) -> Self {
        let kinds = KINDS - rng.usize(..2);
        let step = |known: usize| {
            let recent = rng.usize(known.saturating_sub(4)..known);
            (
                rng.usize(..kinds),
                recent,
                rng.usize(..known),
                2.0 * rng.f64() - 1.0,
            )
        };
        Self((variables..variables + steps).map(step).collect())
    }

    fn reference(&self, x: &[f64], directions: impl Fn(usize) -> (f64, f64)) -> HyperDual64 {
        let seed = |(k, &value)| HyperDual64::new(value, directions(k).0, directions(k).1, 0.0);
        let x: Vec<_> = x.iter().enumerate().map(seed).collect();
        run!(self, x, HyperDual64)
    }
}

fn point(rng: &mut Rng, n: usize) -> Vec<f64> {
    (0..n).map(|_| 3.0 * rng.f64() - 1.5).collect()
}

#[test]
fn every_derivative_matches_num_dual() {
    let mut rng = Rng::with_seed(1);
    // The sizes cross each change of scalar width and of Hessian algorithm.
    for n in [1, 2, 3, 4, 5, 8, 9, 17, 33, 45] {
        for _ in 0..(300 / n).max(12) {
            let steps = rng.usize(2..30 + 3 * n);
            let (program, x) = (Program::random(&mut rng, n, steps), point(&mut rng, n));
            let entry = |at: usize| {
                program.reference(&x, |k| (f64::from(k == at % n), f64::from(k == at / n)))
            };
            let entries: Vec<_> = (0..n * n).map(entry).collect();
            let hessian: Vec<_> = entries.iter().map(|entry| entry.eps1eps2).collect();
            let gradient: Vec<_> = entries[..n].iter().map(|entry| entry.eps1).collect();
            // What cancels to rounding error has no digits to compare.
            let is_noise =
                |v: &[f64]| v.iter().all(|v| v.abs() < 1e-5) && v.iter().any(|&v| v != 0.0);
            if is_noise(&gradient) {
                continue;
            }
            let expected = Expected {
                value: entries[0].re,
                gradient: &gradient,
                hessian: if is_noise(&hessian) { &[] } else { &hessian },
                tolerance: 1e-10,
            };
            assert_derivatives(&program, &x, &expected);
        }
    }
}

#[test]
fn buffers_carry_nothing_from_one_point_to_the_next() {
    let mut rng = Rng::with_seed(2);
    for n in [2, 7, 40] {
        for mode in EXACT_MODES {
            let program = Program::random(&mut rng, n, 120);
            let mut f = Derivatives::with_mode(&program, &point(&mut rng, n), mode).unwrap();
            for _ in 0..20 {
                let (x, d) = (point(&mut rng, n), point(&mut rng, n));
                let expected = program.reference(&x, |k| (d[k], d[k]));
                let (mut gradient, mut product) = (vec![0.0; n], vec![0.0; n]);
                let value = f.gradient(&x, &mut gradient).unwrap();
                f.hessian_vector(&x, &d, &mut product).unwrap();
                let along = |v: &[f64]| v.iter().zip(&d).map(|(v, d)| v * d).sum::<f64>();
                let expected = [expected.re, expected.eps1, expected.eps1eps2];
                assert_close(
                    &[value, along(&gradient), along(&product)],
                    &expected,
                    1e-10,
                    mode,
                );
                let found: [f64; 3] = f.curvature(&x, &d).unwrap().into();
                assert_close(&found, &expected, 1e-10, mode);
            }
        }
    }
}

#[test]
fn a_plan_of_irregular_branches_gives_nothing_wrong() {
    let mut rng = Rng::with_seed(3);
    for _ in 0..300 {
        let (n, steps) = (rng.usize(2..12), rng.usize(60..200));
        let mut program = Program::random(&mut rng, n, steps);
        // Few kinds of step make sequences that look alike by chance.
        let kinds = [
            KINDS - 1,
            KINDS - 1,
            7,
            rng.usize(..2),
            [5, 9, 18][rng.usize(..3)],
        ];
        (program.0.iter_mut()).for_each(|step| step.0 = kinds[rng.usize(..kinds.len())]);
        let mut f = Derivatives::with_mode(&program, &point(&mut rng, n), Mode::Plan).unwrap();
        for _ in 0..4 {
            assert_as_on_tape(&mut f, &program, &point(&mut rng, n));
        }
    }
}
