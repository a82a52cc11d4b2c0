//! Whatever ends the run on the last process must end it on all, in the same way.

use std::ops::ControlFlow;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Duration;

use talweg::Iterate;
use talweg::mpi::traits::Communicator;
use talweg::prelude::*;

use crate::data::{START, TRUTH, World, assert_shared, share, spectrum, table};

/// The message of the panic that a check causes.
pub const DELIBERATE: &str = "a deliberate panic";

/// Rosenbrock's function by values alone, which calls its hook with the count of calls.
struct Hooked<H>(usize, H);

impl<H: FnMut(usize) -> Result<(), Error>> Differentiable for Hooked<H> {
    fn value(&mut self, x: &[f64]) -> Result<f64, Error> {
        self.0 += 1;
        (self.1)(self.0)?;
        Ok(100.0 * (x[1] - x[0] * x[0]).powi(2) + (1.0 - x[0]).powi(2))
    }
}

pub fn check(world: &World) {
    let is_last = world.rank() + 1 == world.size();
    stops(world, is_last);
    failures(world, is_last);
    refusals(world, is_last);
}

fn stops(world: &World, is_last: bool) {
    let (t, y) = table(90, 0.3, |t| spectrum(t, &TRUTH));
    let stop = |iterate: &Iterate<'_>| match iterate.iteration() {
        2 => ControlFlow::Break(()),
        _ => ControlFlow::Continue(()),
    };
    let expected = [
        Status::Stopped,
        Status::OutOfIterations,
        Status::OutOfEvaluations,
        Status::OutOfTime,
    ];
    // One process sets each, on a builder of either kind.
    macro_rules! limited {
        ($builder:expr, $status:expr) => {
            match $status {
                _ if !is_last => $builder,
                Status::Stopped => $builder.observe(stop),
                Status::OutOfIterations => $builder.max_iterations(2),
                Status::OutOfEvaluations => $builder.max_evaluations(5),
                _ => $builder.max_time(Duration::ZERO),
            }
        };
    }
    for status in expected {
        let fit = curve_fit(model!(spectrum), share(world, &t), share(world, &y), &START);
        let fit = limited!(fit, status).run_across(world).unwrap();
        let report = minimize(Hooked(0, |_| Ok(())), &[-1.2, 1.0]);
        let report = limited!(report, status).run_across(world).unwrap();
        assert_eq!((fit.status, report.status), (status, status));
        assert_shared(world, &(fit.to_string(), report));
    }

    // The first process has the limit, and the last one passes it in the middle of the run.
    let limit = Duration::from_millis(300);
    let slow = Hooked(0, |calls| {
        if is_last && calls == 30 {
            std::thread::sleep(limit);
        }
        Ok(())
    });
    let limit = if world.rank() == 0 {
        limit
    } else {
        Duration::MAX
    };
    let report = minimize(slow, &[-1.2, 1.0]).max_time(limit);
    let report = report.run_across(world).unwrap();
    assert!(report.status == Status::OutOfTime && report.evaluations.total() <= 30);
    assert_shared(world, &report);
}

fn failures(world: &World, is_last: bool) {
    let failing = |at: usize| {
        let hook = move |calls| match is_last && calls >= at {
            true => Err(Error::evaluation("the disk is gone")),
            false => Ok(()),
        };
        minimize(Hooked(0, hook), &[-1.2, 1.0]).run_across(world)
    };
    assert_refused(world, failing(1), "the disk is gone");
    let report = failing(40).unwrap();
    assert!(report.status == Status::Failed && report.value < 24.2 * f64::from(world.size()));
    assert!(report.to_string().contains("the disk is gone"), "{report}");
    assert_shared(world, &report);

    let panicking = Hooked(0, |calls| {
        if is_last && calls == 40 {
            std::panic::panic_any(DELIBERATE);
        }
        Ok(())
    });
    let run = || minimize(panicking, &[-1.2, 1.0]).run_across(world);
    match catch_unwind(AssertUnwindSafe(run)) {
        Ok(outcome) => assert!(!is_last && outcome.unwrap_err().to_string().contains("panic")),
        Err(_) => assert!(is_last),
    }
}

#[track_caller]
fn assert_refused<T>(world: &World, outcome: Result<T, Error>, words: &str) {
    let error = outcome.err().expect("an error");
    assert!(error.to_string().contains(words), "{error}");
    assert_shared(world, &error);
}

fn refusals(world: &World, is_last: bool) {
    let (t, y) = table(30, 0.3, |t| spectrum(t, &TRUTH));
    let fit = |y| curve_fit(model!(spectrum), &t, y, &START);
    let robust = fit(&y).loss(Loss::Huber(1.0)).run_across(world);
    assert!(matches!(robust, Err(Error::Incompatible { .. })));
    let loss = if is_last {
        Loss::Cauchy(1.0)
    } else {
        Loss::Squared
    };
    assert_refused(world, fit(&y).loss(loss).run_across(world), "robust");
    assert_refused(
        world,
        fit(&y).sandwich_errors().run_across(world),
        "sandwich",
    );
    let differences = fit(&y).mode(Mode::FiniteDifferences).run_across(world);
    assert_refused(world, differences, "FiniteDifferences");
    let short = &y[usize::from(is_last)..];
    assert_refused(world, fit(short).run_across(world), "has length 29");
    let shift = if is_last { -2.0 } else { 0.0 };
    let root = residuals!(1, |x, r| r[0] = (x[0] + shift).sqrt());
    let outside = least_squares(root, &[1.0]).method(LevenbergMarquardt::new());
    assert_refused(
        world,
        outside.run_across(world),
        "a residual on some process",
    );
    if world.size() == 1 {
        return;
    }
    let bowl = objective!(|x| x.iter().map(|&x| (x - 3.0).cosh()).sum());
    let start = vec![0.0; 1 + usize::from(is_last)];
    assert_refused(
        world,
        minimize(bowl, &start).run_across(world),
        "out of step",
    );
    // Constraints cannot be compared beforehand, so this is found during the run.
    let limit = [f64::from(u8::from(is_last))];
    let first = residuals!(1, |x, c| c[0] = x[0] * x[1]);
    let unlike = minimize(bowl, &[2.0, 1.0]).constrain(first, &limit, &limit);
    assert_refused(world, unlike.run_across(world), "out of step");
}
