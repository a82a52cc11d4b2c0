//! The gradient workloads in each of echidna's modes.

use std::hint::black_box;

use echidna::{DualVec, Scalar};
use talweg_benches::gradients::{Workload, assert_close};
use talweg_benches::race::Entrant;

#[inline(always)]
fn evaluate<T: Scalar<Float = f64>>(workload: &Workload, x: &[T]) -> T {
    let constant = T::from_f;
    let mut total = T::zero();
    match workload {
        Workload::Chain(_) => {
            for pair in x.windows(2) {
                let (gap, offset) = (pair[1] - pair[0] * pair[0], T::one() - pair[0]);
                total = total + constant(100.0) * gap * gap + offset * offset;
            }
        }
        Workload::Logistic(data) => {
            for row in data.rows() {
                let score = row
                    .iter()
                    .zip(x)
                    .fold(T::zero(), |sum, (&a, &w)| sum + constant(a) * w);
                total = total + (T::one() + score.exp()).ln();
            }
        }
        Workload::Atoms(_) => {
            for (i, a) in x.chunks_exact(3).enumerate() {
                for b in x.chunks_exact(3).skip(i + 1) {
                    let [dx, dy, dz] = [0, 1, 2].map(|k| a[k] - b[k]);
                    let sixth = (dx * dx + dy * dy + dz * dz).recip().powi(3);
                    total = total + constant(4.0) * (sixth * sixth - sixth);
                }
            }
        }
        Workload::Rational(data) => {
            for &(t, y) in data.points() {
                let t = constant(t);
                let ratio = (x[0] + t * (x[1] + t * (x[2] + t * x[3])))
                    / (T::one() + t * (x[4] + t * (x[5] + t * x[6])));
                let misfit = ratio + x[7] - constant(y);
                total = total + misfit * misfit;
            }
        }
    }
    total
}

fn checked<G: AsRef<[f64]>>(
    name: &str,
    workload: &Workload,
    mut gradient: impl FnMut(&Workload, &[f64]) -> G + 'static,
) -> Entrant<'static> {
    let (workload, x) = (workload.clone(), workload.start());
    assert_close(gradient(&workload, &x).as_ref(), &workload.gradient());
    Entrant::new(name, move || gradient(&workload, black_box(&x)))
}

#[inline(always)]
fn forward<const N: usize>(workload: &Workload, x: &[f64]) -> [f64; N] {
    let x: [DualVec<f64, N>; N] = std::array::from_fn(|lane| DualVec::with_tangent(x[lane], lane));
    evaluate(workload, &x).eps
}

pub fn entrants(workload: &Workload) -> Vec<Entrant<'static>> {
    let start = workload.start();
    let (mut tape, _) = echidna::record(|x| evaluate(workload, x), &start);
    tape.optimize();
    let mut adjoints = Vec::new();
    let mut entrants = vec![
        checked("echidna, reverse", workload, |workload, x| {
            echidna::grad(|x| evaluate(workload, x), x)
        })
        .peer(),
        checked("echidna, bytecode tape", workload, move |_, x| {
            tape.gradient_with_buf(x, &mut adjoints)
        })
        .peer(),
    ];
    match start.len() {
        // A constant workload compiles the choice among them away.
        2 => entrants.push(checked("echidna, forward", workload, |_, x| {
            forward::<2>(&Workload::Chain(2), x)
        })),
        8 => entrants.push(checked("echidna, forward", workload, forward::<8>)),
        _ => {}
    }
    entrants
}
