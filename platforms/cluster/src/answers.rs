//! Answers on several processes, against those of one process that has all the rows.

use talweg::mpi::traits::Communicator;
use talweg::prelude::*;
use talweg::{CurveFit, Minimize};

use crate::data::{START, TRUTH, World, labelled, logistic_loss, share, spectrum, table};
use crate::data::{assert_near, assert_shared};

pub fn check(world: &World) {
    minima(world);
    fits(world);
    weights_and_gaps(world);
    hard_fits(world);
    unlike_rows(world);
    verdicts_on_random_tables(world);
    plateaus(world);
    standard_problems(world);
}

#[track_caller]
fn same_minimum(world: &World, across: Result<Report, Error>, alone: Result<Report, Error>) {
    let (across, alone) = (across.unwrap(), alone.unwrap());
    assert!(across.converged() && alone.converged(), "{across}\n{alone}");
    assert_near(&across.x, &alone.x, 1e-5);
    assert_near(&[across.value], &[alone.value], 1e-11);
    assert_shared(world, &across);
}

fn minima(world: &World) {
    fn set_up<F: Objective>(way: usize, builder: Minimize<'_, F>) -> Minimize<'_, F> {
        let sum = residuals!(1, |x, c| c[0] = x[0] * x[0] + x[1] * x[1]);
        match way {
            0 => builder.keep_history(),
            1 => builder.method(Lbfgs::new()),
            2 => builder.method(NewtonCg::new()),
            3 => builder.bounds(&[0.0; 4], &[0.3, 9.0, 9.0, 9.0]).fixed(&[3]),
            4 => builder.constrain(sum, &[0.25], &[0.25]),
            _ => builder.bounds(&[-9.0; 4], &[9.0; 4]).global().effort(0.1),
        }
    }
    let all = labelled(300, 4);
    let loss = |rows| objective!(move |x| logistic_loss(x, rows));
    let (own, start) = (share(world, &all), [0.1; 4]);
    for way in 0..6 {
        let across = set_up(way, minimize(loss(own), &start)).run_across(world);
        same_minimum(
            world,
            across,
            set_up(way, minimize(loss(&all), &start)).run(),
        );
    }
    // Only the last process lacks derivatives, so all must take differences.
    let across = match world.rank() + 1 == world.size() {
        true => maximize(BlackBox(|x: &[f64]| -logistic_loss(x, own)), &start).run_across(world),
        false => maximize(objective!(|x| -logistic_loss(x, own)), &start).run_across(world),
    };
    let alone = maximize(objective!(|x| -logistic_loss(x, &all)), &start).run();
    same_minimum(world, across, alone);

    // Too many variables for a dense Hessian. Σₖ cosh(x − k) is least at the mean of the ranks k.
    let rank = f64::from(world.rank());
    let wide = objective!(|x| x.iter().map(|&x| (x - rank - 1.0).cosh()).sum());
    let report = minimize(wide, &[0.0; 5000]).run_across(world).unwrap();
    assert!(report.converged(), "{report}");
    assert_near(&report.x, &[f64::from(world.size() + 1) / 2.0; 5000], 1e-8);
}

#[track_caller]
fn same_fit(world: &World, across: Result<Fit, Error>, alone: Result<Fit, Error>, tolerance: f64) {
    let (across, alone) = (across.unwrap(), alone.unwrap());
    assert!(across.converged() && alone.converged(), "{across}\n{alone}");
    let figures = |fit: &Fit| {
        let determined = (0..fit.x.len()).filter(|j| !fit.undetermined().unwrap().contains(j));
        let goodness = [
            fit.r_squared(),
            fit.reduced_chi_squared(),
            fit.aic(),
            fit.bic(),
        ];
        let mut figures = Vec::from_iter(determined.map(|j| fit.x[j]));
        figures.extend(fit.standard_errors().unwrap());
        figures.extend(goodness.map(|figure| figure.unwrap_or(0.0)));
        figures.extend([fit.sum_of_squares, fit.rows_used() as f64]);
        figures.push(fit.degrees_of_freedom().unwrap() as f64);
        figures
    };
    assert_near(&figures(&across), &figures(&alone), tolerance);
    assert_shared(world, &(figures(&across), across.to_string()));
}

fn fits(world: &World) {
    fn set_up<M: Model>(way: usize, builder: CurveFit<'_, M, f64>) -> CurveFit<'_, M, f64> {
        let heights = residuals!(1, |p, c| c[0] = p[0] * p[2]);
        match way {
            0 => builder,
            1 => builder.method(GaussNewton::new()),
            2 => builder.bounds(&[-9.0; 6], &[4.0, 9.0, 9.0, 9.0, 9.0, 9.0]),
            3 => builder.fixed(&[5]),
            _ => builder.constrain(heights, &[9.0], &[9.0]),
        }
    }
    let (t, y) = table(3000, 0.3, |t| spectrum(t, &TRUTH));
    let fit = |t, y| curve_fit(model!(spectrum), t, y, &START);
    for way in 0..5 {
        let across = set_up(way, fit(share(world, &t), share(world, &y))).run_across(world);
        same_fit(world, across, set_up(way, fit(&t, &y)).run(), 1e-8);
    }

    let (own_t, own_y) = (share(world, &t), share(world, &y));
    let misfits = residuals!(own_t.len(), |p, r| for i in 0..r.len() {
        r[i] = spectrum(own_t[i], p) - own_y[i];
    });
    let across = least_squares(misfits, &START).run_across(world).unwrap();
    let alone = fit(&t, &y).run().unwrap();
    assert_near(&across.x, &alone.x, 1e-10);
    assert_near(&across.residuals, share(world, &alone.residuals), 1e-5);
    let [across, alone] = [across, alone].map(|fit| fit.covariance().unwrap());
    assert_near(across.as_slice(), alone.as_slice(), 1e-8);
}

fn weights_and_gaps(world: &World) {
    let (t, mut y) = table(200, 0.3, |t| spectrum(t, &TRUTH));
    (y[3], y[190]) = (f64::NAN, f64::NAN);
    let column = Vec::from_iter(t.iter().map(|t| 0.1 + 0.05 * t));
    for is_known in [true, false] {
        let fit = |t, y, column| {
            let builder = curve_fit(model!(spectrum), t, y, &START).omit_nan();
            match is_known {
                true => builder.known_sigma(column),
                false => builder.relative_weights(column),
            }
        };
        let across = fit(share(world, &t), share(world, &y), share(world, &column));
        same_fit(
            world,
            across.run_across(world),
            fit(&t, &y, &column).run(),
            1e-9,
        );
    }
}

#[track_caller]
fn compare(world: &World, model: impl Model, data: &[Vec<f64>; 2], start: &[f64], tolerance: f64) {
    let [t, y] = data;
    let across = curve_fit(&model, share(world, t), share(world, y), start).run_across(world);
    same_fit(
        world,
        across,
        curve_fit(&model, t, y, start).run(),
        tolerance,
    );
}

fn hard_fits(world: &World) {
    let line = table(3000, 0.5, |t| 2.0 * t + 1.0).into();
    // Only the product is determined.
    compare(
        world,
        model!(|t, p| p[0] * p[1] * t + p[2]),
        &line,
        &[1.0, 3.0, 0.0],
        1e-9,
    );
    // A condition number of about 10¹⁰, whose square no double could hold.
    let shifted = model!(|t, p| p[0] + p[1] * (t + 1e5) + p[2] * (t + 1e5).powi(2));
    compare(world, shifted, &line, &[0.0; 3], 1e-3);
    // Fewer rows on each process than there are parameters.
    let few = table(6, 0.5, |t| t * t).into();
    let cubic = model!(|t, p| p[0] + t * (p[1] + t * (p[2] + t * p[3])));
    compare(world, cubic, &few, &[0.0; 4], 1e-9);
    // Squares that would overflow.
    let (t, y) = table(30, 0.0, |t| 1e200 * (-0.5 * t).exp());
    let decay = model!(|t, p| p[0] * (-p[1] * t).exp());
    let fit = curve_fit(decay, share(world, &t), share(world, &y), &[3e200, 1.0]);
    let fit = fit.run_across(world).unwrap();
    assert!(fit.converged(), "{fit}");
    assert_near(&fit.x, &[1e200, 0.5], 1e-12);
    // A search, on enough rows that one process would scan a sample of them.
    let (t, y) = table(3300, 0.1, |t| 2.0 * (3.7 * t).sin());
    let wave = |t, y| {
        let builder = curve_fit(model!(|t, p| p[0] * (p[1] * t).sin()), t, y, &[1.0; 2]);
        builder.bounds(&[0.0; 2], &[9.0; 2]).global().effort(0.2)
    };
    let across = wave(share(world, &t), share(world, &y)).run_across(world);
    same_fit(world, across, wave(&t, &y).run(), 1e-9);
}

/// The rounding of a heavy row must not excuse a light one.
fn unlike_rows(world: &World) {
    let rows = residuals!(2, |x, r| {
        r[0] = 1e12 * (x[0] * x[0] - 2.0);
        r[1] = 1e-6 * (x[1].exp() - 5.0);
    });
    let fit = least_squares(rows, &[1.0, 0.0]).run_across(world).unwrap();
    assert!(fit.converged(), "{fit}");
    assert_near(&fit.x, &[2.0_f64.sqrt(), 5.0_f64.ln()], 1e-8);
}

/// From wild starts, one process must find nothing lower near any point that is called a minimum.
fn verdicts_on_random_tables(world: &World) {
    let (mut rng, mut successes) = (fastrand::Rng::with_seed(3), 0);
    for case in 0..120 {
        let (t, y) = table(30 + case, 2.0 * rng.f64(), |t| spectrum(t, &TRUTH));
        let start = TRUTH.map(|p| p * (3.0 * (rng.f64() - 0.5)).exp());
        let fit = |t, y, start: &[f64]| {
            curve_fit(model!(spectrum), t, y, start).method(LevenbergMarquardt::new())
        };
        let across = fit(share(world, &t), share(world, &y), &start).max_iterations(200);
        let across = across.run_across(world).unwrap();
        if across.converged() {
            successes += 1;
            let alone = fit(&t, &y, &across.x).run().unwrap();
            assert!(alone.converged(), "case {case}: {across}\n{alone}");
            assert_near(&[across.sum_of_squares], &[alone.sum_of_squares], 1e-10);
        }
    }
    assert!(successes >= 60, "only {successes} fits converged");
}

/// Only the last process uses x₁, and only where its effect has underflowed.
fn plateaus(world: &World) {
    let is_last = world.rank() + 1 == world.size();
    let dip = objective!(|x| match is_last {
        true => x[0].cosh() - (-1e4 * (x[1] - 3.0).powi(2)).exp(),
        false => x[0].cosh(),
    });
    let first = residuals!(1, |x, c| c[0] = x[0]);
    let held = minimize(dip, &[1.0, 20.0]).constrain(first, &[0.5], &[0.5]);
    for builder in [minimize(dip, &[1.0, 20.0]), held] {
        let report = builder.run_across(world).unwrap();
        assert!(
            !report.converged() || (report.x[1] - 3.0).abs() < 1e-6,
            "{report}"
        );
    }
}

/// The runs of Moré, Garbow and Hillstrom, each process with its share of the residuals and a zero.
fn standard_problems(world: &World) {
    let (mut across_solved, mut alone_solved) = (0, 0);
    for run in talweg::problems::runs() {
        let (problem, method) = (run.problem, LevenbergMarquardt::new);
        let rows = Vec::from_iter(0..Residuals::count(&problem));
        let rows = share(world, &rows);
        let own = residuals!(rows.len() + 1, for<S> |x, r| {
            let mut all = vec![S::from(0.0); Residuals::count(&problem)];
            problem.residuals(x, &mut all);
            r.fill(S::from(0.0));
            (r.iter_mut().zip(rows)).for_each(|(r, &i)| *r = all[i]);
        });
        let across = least_squares(own, &run.start).method(method());
        let alone = least_squares(problem, &run.start).method(method()).run();
        let (Ok(across), Ok(alone)) = (across.run_across(world), alone) else {
            continue;
        };
        let is_solved = |fit: &Fit| fit.converged() && problem.is_solved(fit.sum_of_squares);
        across_solved += usize::from(is_solved(&across));
        alone_solved += usize::from(is_solved(&alone));
        if across.converged() && !is_solved(&across) {
            // A local minimum that is not listed, which one process must confirm.
            let again = least_squares(problem, &across.x)
                .method(method())
                .run()
                .unwrap();
            assert!(again.converged(), "{run}: {across}\n{again}");
            assert_near(&[across.sum_of_squares], &[again.sum_of_squares], 1e-9);
        }
    }
    if world.rank() == 0 {
        println!("standard runs solved: {across_solved}, and {alone_solved} by a plain run");
    }
    assert!(across_solved + 3 >= alone_solved && alone_solved > 80);
}
