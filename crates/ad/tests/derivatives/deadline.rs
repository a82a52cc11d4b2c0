//! Set-up gives up at a deadline. Each deadline here has passed or is far off, so no test is timed.

use std::time::{Duration, Instant};

use talweg_ad::internal::Options;
use talweg_ad::{Derivatives, Differentiable, Error, IntoDifferentiable, Mode};

use crate::support::Ring;

const N: usize = 50;

fn set_deadline(f: &mut dyn Differentiable, seconds: u64) {
    let deadline = Instant::now() + Duration::from_secs(seconds);
    f.inspect().unwrap().set_deadline(Some(deadline));
}

fn all_late(outcomes: [Result<(), Error>; 3]) -> bool {
    (outcomes.iter()).all(|outcome| matches!(outcome, Err(Error::BudgetSpent)))
}

#[test]
fn gradients_carry_on_without_a_plan_until_the_deadline_moves() {
    for mode in [None, Some(Mode::Plan)] {
        let (ring, options) = (
            Ring::new(2000),
            Options {
                mode,
                ..Options::default()
            },
        );
        let f = &mut (&ring).into_differentiable(&[1.0; N], options).unwrap();
        set_deadline(f, 0);
        (0..20).for_each(|_| ring.assert_gradient(f, N));
        assert_eq!(f.mode().mode, Mode::Tape);
        assert!(f.mode().reason.contains("time"));
        assert!(all_late(ring.hessians(f, N)));
        assert!(ring.spy.traces() <= 1, "a late trace is not begun again");

        set_deadline(f, 100_000);
        ring.assert_gradient(f, N);
        assert_eq!(f.mode().mode, Mode::Plan);
        assert!(ring.hessians(f, N).iter().all(Result::is_ok));
    }
}

#[test]
fn a_hessian_cut_short_leaves_no_mark() {
    // The plan, or the trace, is at hand, but not the Hessian's structure.
    for (mode, n, laps) in [(Mode::Plan, 1000, 100), (Mode::Tape, N, 2000)] {
        let (ring, x) = (Ring::new(laps), vec![1.0; n]);
        let f = &mut Derivatives::with_mode(&ring, &x, mode).unwrap();
        assert!(mode == Mode::Plan || f.inspect().unwrap().graph(&x).is_some());
        set_deadline(f, 0);
        let [dense, sparse, _] = ring.hessians(f, n);
        assert!(matches!(dense, Err(Error::BudgetSpent)), "{mode}");
        assert!(matches!(sparse, Err(Error::BudgetSpent)), "{mode}");
        ring.assert_gradient(f, n);

        f.inspect().unwrap().set_deadline(None);
        assert!(ring.hessians(f, n).iter().all(Result::is_ok));
        assert_eq!(f.mode().mode, mode);
    }
}
