//! What does not fit in memory gets an error, or another engine.

use talweg_ad::{
    Derivatives, Differentiable, Error, Objective, SumOfSquares, gradient, hessian, objective,
    residuals,
};

fn is_too_large<T>(outcome: Result<T, Error>) -> bool {
    matches!(outcome, Err(Error::TooLarge { .. }))
}

fn squares(count: usize) -> impl Objective {
    SumOfSquares(residuals!(count, |x, r| r.fill(x[0])))
}

#[test]
fn a_sum_of_too_many_squares_is_refused() {
    for count in [usize::MAX / 16, usize::MAX / 2, usize::MAX] {
        assert!(is_too_large(Derivatives::new(squares(count), &[1.0])));
        assert!(is_too_large(gradient(squares(count), &[1.0])));
        assert!(is_too_large(hessian(squares(count), &[1.0])));
        assert!(squares(count).eval(&[1.0]).is_nan());
    }
    assert_eq!(gradient(squares(20), &[1.0]).unwrap(), [40.0]);
}

#[test]
fn so_is_one_inside_another_objective_at_every_scalar_type() {
    let inner = squares(usize::MAX / 2);
    // `max` hides the NaN.
    let outer = objective!(|x| inner.eval(x).max(x[0]));
    for n in [2, 4, 8, 20] {
        let (x, mut out) = (vec![1.0; n], vec![0.0; n]);
        let mut f = Derivatives::new(outer, &x).unwrap();
        assert!(is_too_large(f.value(&x)));
        assert!(is_too_large(f.gradient(&x, &mut out)));
        assert!(is_too_large(f.slope(&x, &x)));
        assert!(is_too_large(f.curvature(&x, &x)));
        assert!(is_too_large(f.hessian_vector(&x, &x, &mut out)));
    }
}

#[cfg(target_os = "linux")]
mod capped {
    use std::process::Command;

    use talweg_ad::Mode;

    use super::*;
    use crate::support::Ring;

    const MEGABYTES: usize = 800;
    const N: usize = 50;

    /// Runs `body` in a copy of this test, in a process with a limited address space.
    fn under_a_cap(name: &str, body: impl FnOnce()) {
        const MARK: &str = "TALWEG_TEST_IS_CAPPED";
        if std::env::var_os(MARK).is_some() {
            return body();
        }
        let script = format!(
            "ulimit -v {} && exec \"$0\" --exact \"$1\"",
            MEGABYTES << 10
        );
        let output = Command::new("sh")
            .args(["-c", &script])
            .arg(std::env::current_exe().unwrap())
            .arg(format!("memory::capped::{name}"))
            .env(MARK, "1")
            .output()
            .unwrap();
        let printed = String::from_utf8_lossy(&output.stdout);
        assert!(printed.contains("1 passed"), "{output:?}");
    }

    #[test]
    fn residuals_fit_at_one_scalar_type_only() {
        under_a_cap("residuals_fit_at_one_scalar_type_only", || {
            assert!(is_too_large(gradient(squares(1_000_000_000), &[1.0])));
            let (x, count) = ([1.0; 8], 20_000_000);
            let mut f = Derivatives::with_mode(squares(count), &x, Mode::Forward).unwrap();
            assert!(is_too_large(f.gradient(&x, &mut [0.0; 8])));
            assert_eq!(f.value(&x).unwrap(), count as f64);
        });
    }

    /// Gradients work before and after Hessians are refused, and the refusal is remembered.
    fn assert_refused_once(ring: &Ring, f: &mut dyn Differentiable, most_traces: usize) {
        for _ in 0..2 {
            ring.assert_gradient(f, N);
            assert!(ring.hessians(f, N).into_iter().all(is_too_large));
        }
        assert!(ring.spy.traces() <= most_traces);
        ring.assert_gradient(f, N);
    }

    #[test]
    fn the_sweeps_do_not_fit() {
        under_a_cap("the_sweeps_do_not_fit", || {
            let ring = Ring::new(40_000);
            let f = &mut Derivatives::with_mode(&ring, &[1.0; N], Mode::Tape).unwrap();
            assert_refused_once(&ring, f, 1);
            assert!(f.inspect().unwrap().graph(&[1.0; N]).is_some());
        });
    }

    #[test]
    fn the_trace_does_not_fit() {
        under_a_cap("the_trace_does_not_fit", || {
            let ring = Ring::new(120_000);
            let f = &mut Derivatives::new(&ring, &[1.0; N]).unwrap();
            assert_refused_once(&ring, f, 1);
            assert_eq!(f.mode().mode, Mode::Tape);
        });
    }

    #[test]
    fn a_plan_with_branches_or_a_recurrence_fits_or_gives_way() {
        under_a_cap(
            "a_plan_with_branches_or_a_recurrence_fits_or_gives_way",
            || {
                for (steps, is_serial) in [200_000, 800_000, 3_200_000]
                    .into_iter()
                    .flat_map(|k| [(k, false), (k, true)])
                {
                    let ramps = objective!(for<S> |x| {
                        let (mut running, mut total) = (S::zero(), S::zero());
                        for k in 0..steps {
                            let term = x[k % N] * if k % 2 == 0 { 1.0 } else { -1.0 };
                            if is_serial {
                                running = running.abs() + term * term;
                            } else {
                                total += if term > 0.0 { term * term } else { -2.0 * term };
                            }
                        }
                        total + running
                    });
                    let (mut f, mut slopes) =
                        (Derivatives::new(ramps, &[1.0; N]).unwrap(), [0.0; N]);
                    f.gradient(&[1.0; N], &mut slopes).unwrap();
                    assert_eq!(
                        slopes,
                        [2.0 * (steps / N) as f64; N],
                        "{steps}: {}",
                        f.mode()
                    );
                }
            },
        );
    }

    #[test]
    fn the_tape_does_not_fit() {
        under_a_cap("the_tape_does_not_fit", || {
            let ring = Ring::new(200_000);
            let f = &mut Derivatives::new(&ring, &[1.0; N]).unwrap();
            assert_refused_once(&ring, f, 1);
            assert_eq!(f.mode().mode, Mode::Forward);

            let mut forced = Derivatives::with_mode(&ring, &[1.0; N], Mode::Tape).unwrap();
            assert!(is_too_large(forced.gradient(&[1.0; N], &mut [0.0; N])));
        });
    }
}
