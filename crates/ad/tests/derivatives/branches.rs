//! Functions that branch on their variables. A plan must never give what the function would not.

use fastrand::Rng;
use nalgebra::DMatrix;
use talweg_ad::{
    Derivatives, Differentiable, DifferentiableResiduals, Jacobians, Mode, Objective, Residuals,
    Scalar, SparseMatrix, objective,
};

use crate::support::{Spy, assert_as_on_tape, assert_close, everything, point};

/// The ways to write an `if` whose arms a plan can merge.
const MERGED: usize = 12;
/// Those, and the ways that a guess gets wrong.
const KINDS: usize = 18;

/// A sum over rows, each with two variables and two data.
struct Branching {
    kind: usize,
    rows: Vec<([usize; 2], [f64; 2])>,
    spy: Spy,
}

impl Branching {
    fn random(rng: &mut Rng, kind: usize, n: usize) -> Self {
        let count = rng.usize(150..400);
        let row = |_| {
            let first = rng.usize(..n);
            let indices = [first, (first + rng.usize(1..n)) % n];
            (indices, [rng.f64() - 0.5, 0.5 + rng.f64()])
        };
        let (rows, spy) = ((0..count).map(row).collect(), Spy::default());
        Self { kind, rows, spy }
    }
}

fn huber<S: Scalar>(r: S) -> S {
    if r.abs() <= 0.5 {
        0.5 * r * r
    } else {
        0.5 * (r.abs() - 0.25)
    }
}

impl Objective for Branching {
    fn eval<S: Scalar>(&self, x: &[S]) -> S {
        self.spy.note::<S>();
        let (mut total, mut weight, mut count) = (S::zero(), 1.0, 1.0);
        for &([i, j], [shift, own]) in &self.rows {
            let r = x[i] * x[j].cos() - shift;
            match self.kind {
                0 => total += huber(r),
                1 => total += own * huber(r).ln_1p(),
                2 => {
                    total += if r * r < 0.3 {
                        (1.0 - r * r / 0.3).powi(3)
                    } else {
                        S::from(0.1)
                    }
                }
                3 => total -= if r >= 0.0 { 0.9 * r } else { -0.1 * r },
                4 if r > 0.2 => total += (r - 0.2).sqrt() * x[j],
                5 => {
                    total += if r < -0.3 {
                        r.exp()
                    } else if r < 0.3 {
                        r * r
                    } else {
                        r.sin()
                    }
                }
                6 => total += (if r > 0.4 { r - 0.8 } else { r }).powi(2),
                7 => total += if x[i] > r { x[i] } else { r },
                8 if r < 0.1 => total = (0.1 - r).powi(3) + total,
                9 => total += (if r > 0.0 { r } else { S::zero() }) * x[(i + j) % x.len()],
                10 => {
                    let loss = huber(r);
                    total += if own > 1.0 { loss.ln_1p() - r } else { loss };
                }
                // A sum for each row.
                11 => {
                    let mut density = r * r;
                    for offset in [2.0, -0.2, 0.1, 0.3] {
                        let gap = r + offset;
                        if gap > 0.0 {
                            density += gap.powi(3);
                        }
                    }
                    total -= density.sqrt();
                }
                // A datum that only one arm shows.
                12 if r < 0.0 => total += own * r * r,
                // A branch changes a later constant.
                13 => {
                    weight *= if r > 0.5 { 0.99 } else { 1.0 };
                    total += weight * r * r;
                }
                14 if r > 0.0 => (total, count) = (total + r * r, count + 1.0),
                // A branch changes the length of a loop.
                15 => {
                    let mut r = r;
                    while r.abs() > 0.3 {
                        r *= 0.7;
                    }
                    total += r * x[j];
                }
                16 if r > 1.2 => break,
                16 => total += r.powi(4),
                // A branch inside a recurrence.
                17 => {
                    total = if r > 0.0 {
                        (total + r).tanh()
                    } else {
                        0.9 * total - r * r
                    }
                }
                _ => {}
            }
        }
        total / count
    }
}

impl Residuals for Branching {
    fn count(&self) -> usize {
        self.rows.len()
    }

    fn residuals<S: Scalar>(&self, x: &[S], out: &mut [S]) {
        for (out, &([i, j], [shift, own])) in out.iter_mut().zip(&self.rows) {
            let r = x[i] * x[j].cos() - shift;
            *out = match self.kind % 3 {
                0 => huber(r),
                1 if r < 0.0 => own * r,
                2 if r > 5.0 => S::zero(),
                _ => r.sin(),
            };
        }
    }
}

/// Points far apart and close together, with the origin, where many arms agree in value and slope.
fn walk(rng: &mut Rng, start: &[f64]) -> Vec<Vec<f64>> {
    let mut points = vec![start.to_vec()];
    for step in [1e-9, 1e-3, 0.1, 1.0, 1e-2, 1e-6, 1.0] {
        let moves = point(rng, start.len());
        let moved = points[points.len() - 1].iter().zip(moves);
        points.push(moved.map(|(x, by)| x + step * by).collect());
    }
    points.insert(4, vec![0.0; start.len()]);
    points
}

#[test]
fn all_modes_agree_where_guards_flip() {
    let mut rng = Rng::with_seed(1);
    for case in 0..6 * KINDS {
        let n = rng.usize(2..14);
        let (function, start) = (
            Branching::random(&mut rng, case % KINDS, n),
            point(&mut rng, n),
        );
        let mut modes = [
            Derivatives::new(&function, &start),
            Derivatives::with_mode(&function, &start, Mode::Plan),
            Derivatives::with_mode(&function, &start, Mode::Forward),
        ];
        for x in walk(&mut rng, &start) {
            for f in &mut modes {
                assert_as_on_tape(f.as_mut().unwrap(), &function, &x);
            }
        }
    }
}

#[test]
fn common_branches_keep_one_plan() {
    let mut rng = Rng::with_seed(2);
    for kind in 0..MERGED {
        let (mut function, start) = (Branching::random(&mut rng, kind, 12), point(&mut rng, 12));
        // A constant that is added to a sum of no variables leaves no operation to merge with.
        let ([i, j], data) = &mut function.rows[0];
        data[0] = start[*i] * start[*j].cos();
        let mut f = Derivatives::with_mode(&function, &start, Mode::Plan).unwrap();
        for _ in 0..20 {
            f.gradient(&point(&mut rng, 12), &mut [0.0; 12]).unwrap();
        }
        assert_eq!(
            (f.mode().mode, function.spy.traces()),
            (Mode::Plan, 1),
            "kind {kind}"
        );
    }
}

#[test]
fn branches_that_keep_changing_are_traced_ever_less_often_and_named() {
    let mut rng = Rng::with_seed(3);
    let (function, start) = (Branching::random(&mut rng, 13, 12), point(&mut rng, 12));
    let mut f = Derivatives::with_mode(&function, &start, Mode::Plan).unwrap();
    for _ in 0..200 {
        f.gradient(&point(&mut rng, 12), &mut [0.0; 12]).unwrap();
    }
    let (mode, traces) = (f.mode(), function.spy.traces());
    assert!(traces <= 6 && mode.mode == Mode::Tape, "{traces}, {mode}");
    assert!(
        mode.reason.contains("`select`") && mode.reason.contains(file!()),
        "{mode}"
    );
}

#[test]
fn jacobians_agree_where_guards_flip() {
    let mut rng = Rng::with_seed(4);
    for case in 0..18 {
        let n = rng.usize(2..70);
        let (function, start) = (Branching::random(&mut rng, case, n), point(&mut rng, n));
        let mut modes = [Mode::Plan, Mode::Forward]
            .map(|mode| Jacobians::with_mode(&function, &start, mode).unwrap());
        for x in walk(&mut rng, &start) {
            let [found, expected] = modes.each_mut().map(|f| {
                let (mut values, mut dense) = (vec![0.0; f.count()], DMatrix::zeros(f.count(), n));
                f.jacobian(&x, &mut values, &mut dense).unwrap();
                let (mut sparse, mut from_sparse) = (SparseMatrix::default(), dense.clone());
                if f.sparse_jacobian(&x, &mut values, &mut sparse).unwrap() {
                    from_sparse.fill(0.0);
                    (sparse.triplets()).for_each(|(i, j, entry)| from_sparse[(i, j)] = entry);
                }
                let mut product = x.clone();
                f.hessian_vector(&x, &values, &start, &mut product).unwrap();
                [&values, dense.as_slice(), from_sparse.as_slice(), &product].concat()
            });
            assert_close(&found, &expected, 1e-12, case);
        }
        assert!(
            case % 3 == 1 || modes[0].mode().mode == Mode::Plan,
            "case {case}"
        );
    }
}

#[test]
fn an_arm_that_no_term_took_is_found_when_one_does() {
    let ramps = objective!(for<S> |x| x
        .iter()
        .map(|&x| if x < 0.0 { S::zero() } else { x * x })
        .sum());
    let mut f = Derivatives::with_mode(ramps, &[-1.0; 500], Mode::Plan).unwrap();
    assert_eq!(f.mode().mode, Mode::Plan);
    for _ in 0..5 {
        assert_eq!(
            everything(&mut f, &[3.0; 500], false)[..2],
            [vec![4500.0; 2], vec![6.0; 500]]
        );
    }
    assert_eq!(f.mode().mode, Mode::Plan);
}

#[test]
fn a_curvature_that_hides_behind_a_zero_is_not_guessed() {
    // Only the last term has the factor 5, and it has not shown that at the start.
    let factor = |i: usize| if i == 99 { 5.0 } else { 1.0 };
    let walls = objective!(|x| (0..100)
        .map(|i| if x[i] >= 0.0 {
            factor(i) * x[i] * x[i]
        } else {
            x[i].powi(4)
        })
        .sum());
    let start: Vec<f64> = (0..100)
        .map(|i| if i % 2 == 0 { 1.0 } else { -1.0 })
        .collect();
    let (mut f, mut hessian) = (
        Derivatives::with_mode(walls, &start, Mode::Plan).unwrap(),
        DMatrix::zeros(100, 100),
    );
    f.hessian(&[0.0; 100], &mut hessian).unwrap();
    assert_eq!((hessian[(0, 0)], hessian[(99, 99)]), (2.0, 10.0));
}

#[test]
fn tests_for_nan_and_signs_keep_the_plan_and_a_plain_value_does_not() {
    let tested = objective!(
        |x| (x.iter().filter(|x| x.is_finite() && x.is_sign_positive()))
            .map(|x| x * x)
            .sum()
    );
    let mut f = Derivatives::with_mode(tested, &[1.0; 500], Mode::Plan).unwrap();
    assert_eq!(
        (f.mode().mode, f.value(&[2.0; 500]).unwrap()),
        (Mode::Plan, 2000.0)
    );
    for left_out in [f64::NAN, f64::INFINITY, -1.0] {
        let mut x = [2.0; 500];
        x[7] = left_out;
        assert_eq!(f.value(&x).unwrap(), 1996.0);
    }

    let line = line!() + 1;
    let by_value = objective!(|x| x.iter().map(|&x| x * x * f64::from(x.value() >= 0.0)).sum());
    let mut f = Derivatives::new(by_value, &[-1.0; 500]).unwrap();
    let mode = f.mode();
    assert!(
        mode.mode == Mode::Tape && mode.reason.ends_with(&format!("{}:{line}", file!())),
        "{mode}"
    );
    assert_eq!(
        everything(&mut f, &[3.0; 500], false)[..2],
        [vec![4500.0; 2], vec![6.0; 500]]
    );
}
