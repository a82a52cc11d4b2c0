//! Solves on `wasm32-unknown-unknown`. `check.mjs` calls each export and judges what it returns.

// Exports and imports are unsafe items.
#![allow(unsafe_code)]

use std::time::Duration;

use talweg::prelude::*;

/// The figure of a run that converged, or else NaN.
fn given(converged: bool, figure: f64) -> f64 {
    if converged { figure } else { f64::NAN }
}

fn rosenbrock<S: Scalar>(x: &[S]) -> S {
    let term = |x: &[S]| 100.0 * (x[1] - x[0].powi(2)).powi(2) + (1.0 - x[0]).powi(2);
    x.chunks(2).map(term).sum()
}

/// Entry `j` of Rosenbrock's minimum.
#[unsafe(no_mangle)]
pub extern "C" fn minimum(j: usize) -> f64 {
    let report = minimize(objective!(rosenbrock), &[-1.2, 1.0]).run();
    report.map_or(f64::NAN, |report| given(report.converged(), report.x[j]))
}

/// The frequency of a wave, searched for from all ones.
#[unsafe(no_mangle)]
pub extern "C" fn fitted_frequency(frequency: f64) -> f64 {
    let t = Vec::from_iter((0..60).map(|i| 0.1 * f64::from(i)));
    let y = Vec::from_iter(t.iter().map(|t| 2.0 * (frequency * t).sin()));
    let fit = curve_fit(model!(|t, p| p[0] * (p[1] * t).sin()), &t, &y, &[1.0; 2]);
    (fit.global().run()).map_or(f64::NAN, |fit| given(fit.converged(), fit.x[1].abs()))
}

/// The standard error of the slope through four points.
#[unsafe(no_mangle)]
pub extern "C" fn slope_error() -> f64 {
    let (t, y) = (floats(0..4), floats([1, 3, 4, 7]));
    let fit = curve_fit(model!(|t, p| p[0] * t + p[1]), &t, &y, &[1.0, 0.0]).run();
    let errors = fit.ok().and_then(|fit| fit.standard_errors());
    errors.map_or(f64::NAN, |errors| errors[0])
}

/// The least x + y on a disc.
#[unsafe(no_mangle)]
pub extern "C" fn constrained(radius: f64) -> f64 {
    let square = residuals!(1, |x, c| c[0] = x[0] * x[0] + x[1] * x[1]);
    let report = minimize(objective!(|x| x[0] + x[1]), &[0.5, 0.0])
        .constrain(square, &[f64::NEG_INFINITY], &[radius * radius])
        .run();
    report.map_or(f64::NAN, |report| given(report.converged(), report.value))
}

/// The largest error in the minimum of `n` variables, on a plan that asks for four threads.
#[unsafe(no_mangle)]
pub extern "C" fn planned_error(n: usize) -> f64 {
    let builder = minimize(objective!(rosenbrock), &[-1.2, 1.0].repeat(n / 2));
    builder.threads(4).run().map_or(f64::NAN, |report| {
        let error = report.x.iter().map(|x| (x - 1.0).abs()).fold(0.0, f64::max);
        given(report.converged() && report.mode.mode == Mode::Plan, error)
    })
}

/// The milliseconds that a solve reports.
#[unsafe(no_mangle)]
pub extern "C" fn elapsed() -> f64 {
    let report = minimize(objective!(rosenbrock), &[-1.2, 1.0]).run();
    report.map_or(f64::NAN, |report| report.elapsed.as_secs_f64() * 1e3)
}

/// What a limit of 5 ms does to a builder (`way` 0), a solver (1) or a search in one variable (2):
/// 1 for `OutOfTime`, 2 for an error that names `max_time`, and otherwise 0.
#[unsafe(no_mangle)]
pub extern "C" fn time_limit(way: u32) -> u32 {
    let (limit, builder) = (
        Duration::from_millis(5),
        minimize(objective!(rosenbrock), &[-1.2, 1.0]),
    );
    let outcome = match way {
        0 => (builder.max_time(limit).run()).map(|report| report.status == Status::OutOfTime),
        1 => builder.solver().and_then(|mut solver| {
            solver.set_max_time(limit);
            let is_late = solver.run() == Status::OutOfTime;
            solver.report().error.map_or(Ok(is_late), Err)
        }),
        _ => minimize_scalar(objective!(|x| (x[0] - 30.0).cosh()))
            .max_time(limit)
            .run()
            .map(|report| report.status == talweg::ScalarStatus::OutOfTime),
    };
    match outcome {
        Ok(is_late) => u32::from(is_late),
        Err(Error::Incompatible { what, .. }) if what.contains("max_time") => 2,
        Err(_) => 0,
    }
}

/// Lends Talweg the host's clock.
#[cfg(all(feature = "clock", target_family = "wasm"))]
#[unsafe(no_mangle)]
pub extern "C" fn lend_clock() {
    #[link(wasm_import_module = "host")]
    unsafe extern "C" {
        safe fn milliseconds() -> f64;
    }
    talweg::set_clock(|| Duration::from_secs_f64(milliseconds() / 1e3));
}
