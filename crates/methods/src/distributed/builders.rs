//! The ending of each builder that solves on several processes.

use std::cell::RefCell;
use std::ops::ControlFlow;
use std::time::Duration;

use mpi::traits::Communicator;
use talweg_ad::internal::check;
use talweg_ad::{Differentiable, DifferentiableResiduals, Error, IntoDifferentiable};
use talweg_ad::{IntoResiduals, Mode, Model, Predictor, Residuals};

use super::group::{Call, Group};
use super::rows::{Rows, ensure_room};
use super::sum::Sum;
use crate::fit::{CurveFit, Fit, Fitting, LeastSquares, Whole};
use crate::minimize::{Minimize, Report, minimize};
use crate::problem::Limits;
use crate::run::{Iterate, Method, Settings};
use crate::subproblem::Question;

impl<F: IntoDifferentiable<Kind>, Kind> Minimize<'_, F, Kind> {
    /// Runs to the end on the sum of the functions of all the `processes`, each of which must make
    /// this call. All return the same report, or the same error.
    ///
    /// Give each the same start, settings and constraints. Budgets, observers, names and threads may
    /// differ: the tightest budget holds for all, and so does any observer's stop.
    ///
    /// ```no_run
    /// # use talweg_ad::objective;
    /// # use talweg_methods::{minimize, mpi};
    /// # fn read_my_rows() -> Vec<f64> { vec![1.0] }
    /// let universe = mpi::initialize().unwrap();
    /// let y = read_my_rows();
    /// let misfit = objective!(|x| y.iter().map(|&y| (x[0] - y).cosh()).sum());
    /// let report = minimize(misfit, &[0.0]).run_across(&universe.world())?;
    /// # Ok::<(), talweg_ad::Error>(())
    /// ```
    ///
    /// # Errors
    /// As for [`run`](Self::run) on any process, or if the processes' starts or settings differ.
    pub fn run_across(self, processes: &impl Communicator) -> Result<Report, Error> {
        let (group, settings) = (Group::new(processes.duplicate()), self.settings);
        let term = (self.function).into_differentiable(&settings.start, settings.options);
        let term = RefCell::new(group.agree(Call::new("set up", &[]), term)?);
        minimize_sum(&group, &term, self.sign, self.method, settings)
    }
}

fn minimize_sum<'a>(
    group: &'a Group,
    term: &RefCell<dyn Differentiable + '_>,
    sign: f64,
    method: Option<Box<dyn Method + 'a>>,
    mut settings: Settings<'a>,
) -> Result<Report, Error> {
    let name = method.as_ref().map(|method| method.name());
    share(group, &mut settings, &format!("{sign} {name:?}"))?;
    let traces = |x: &[f64], question: &Question<'_>| {
        group.ask_traces(term.borrow_mut().inspect(), x, question)
    };
    let mut builder = minimize(Sum { term, group }, &[]);
    (builder.sign, builder.method, builder.settings) = (sign, method, settings);
    builder.settings.traces = Some(&traces);
    let report = builder.run();
    let end = report.as_ref().map_or(Call::new("end", &[]), |report| {
        Call::new(&report.status.to_string(), &[&report.x])
    });
    group.agree(end, report)
}

impl<R: Residuals> LeastSquares<'_, R> {
    /// Runs to the end on the residuals of all the `processes`, as [`Minimize::run_across`] does.
    ///
    /// The statistics are those of all the rows. Only [`Fit::residuals`] and [`Fit::omitted_rows`] are
    /// this process's own.
    ///
    /// # Errors
    /// As for [`Minimize::run_across`]; if a process has no rows; or under a robust loss, sandwich
    /// errors or finite differences.
    pub fn run_across(self, processes: &impl Communicator) -> Result<Fit, Error> {
        self.run_in(&Group::new(processes.duplicate()))
    }

    fn run_in(self, group: &Group) -> Result<Fit, Error> {
        let own = (self.residuals).into_residuals(&self.settings.start, self.settings.options);
        let own = RefCell::new(group.agree(Call::new("set up", &[]), own)?);
        fit_rows(group, &own, self.fitting, self.settings)
    }
}

impl<'a, M: Model<T> + 'a, T: Predictor> CurveFit<'a, M, T> {
    /// Runs to the end on the data of all the `processes`, as [`LeastSquares::run_across`] does.
    ///
    /// # Errors
    /// As for that and for [`run`](Self::run).
    pub fn run_across(self, processes: &impl Communicator) -> Result<Fit, Error> {
        let group = Group::new(processes.duplicate());
        let mut builder = group.agree(Call::new("read data", &[]), self.into_least_squares())?;
        let (weight, mean) = builder.residuals.weight_and_mean();
        pool_variation(&group, weight, mean, &mut builder.fitting);
        // A scan must try the same points everywhere, so it cannot rank them on this process's rows.
        builder.settings.strategy.sample = None;
        builder.run_in(&group)
    }
}

/// Makes Σ wᵢ(yᵢ − ȳ)² that of all rows: the sum within the processes, plus that between their means.
fn pool_variation(group: &Group, weight: f64, mean: f64, fitting: &mut Fitting) {
    let all = group.gather(&[weight, mean, fitting.data.total_squares.unwrap_or(0.0)]);
    let (parts, origin) = (all.as_chunks::<3>().0, all[1]);
    let weight: f64 = parts.iter().map(|[weight, ..]| weight).sum();
    let shift = parts.iter().map(|[w, mean, _]| w * (mean - origin));
    let mean = origin + shift.sum::<f64>() / weight;
    let squares = |[w, own, within]: &[f64; 3]| within + w * (own - mean).powi(2);
    let total: f64 = parts.iter().map(squares).sum();
    fitting.data.total_squares = Some(total);
    fitting.variation = Some(total.max(weight * f64::EPSILON * mean * mean));
}

fn fit_rows<'a>(
    group: &'a Group,
    own: &RefCell<dyn DifferentiableResiduals + '_>,
    mut fitting: Fitting,
    mut settings: Settings<'a>,
) -> Result<Fit, Error> {
    let (m, n) = (own.borrow().count(), settings.start.len());
    let allowed = refuse_unsupported(&fitting, &settings).and_then(|()| ensure_room(m, n, group));
    group.agree(Call::new("check", &[]), allowed)?;
    let name = fitting.method.as_ref().map(|method| method.name());
    let choices = format!("{} {name:?}", fitting.is_standardised);
    share(group, &mut settings, &choices)?;
    let whole = count_rows(group, m, &fitting);
    let rows = Rows::new(own, group, whole.rows, n);
    fitting.data.whole = Some(whole);
    let traces = |x: &[f64], question: &Question<'_>| {
        group.ask_traces(own.borrow_mut().inspect(), x, question)
    };
    let settings = Settings {
        traces: Some(&traces),
        ..settings
    };
    let mut residuals = vec![0.0; m];
    let fit = (fitting.solver(Box::new(rows), settings))
        .map(|solver| solver.finish())
        .map_err(|mut error| {
            if let Error::NonFiniteAtStart { what, .. } = &mut error {
                // The number is that of a rotated residual, which means nothing to the user.
                *what = what.replace("residual 0", "a residual on some process");
            }
            error
        })
        .and_then(|fit| {
            own.borrow_mut()
                .residuals(&fit.x, &mut residuals)
                .map(|()| fit)
        });
    let end = fit.as_ref().map_or(Call::new("end", &[]), |fit| {
        Call::new(&fit.status.to_string(), &[&fit.x])
    });
    let mut fit = group.agree(end, fit)?;
    fit.residuals = residuals;
    Ok(fit)
}

fn refuse_unsupported(fitting: &Fitting, settings: &Settings<'_>) -> Result<(), Error> {
    let (what, advice) = if fitting.loss.is_robust() {
        ("a robust `loss`", "write its sum for `minimize`")
    } else if fitting.data.has_sandwich_errors {
        ("`sandwich_errors`", "weight the rows instead")
    } else if settings.options.mode == Some(Mode::FiniteDifferences) {
        ("`Mode::FiniteDifferences`", "leave out `mode`")
    } else {
        return Ok(());
    };
    let reason = format!("it needs every row, and `run_across` never gathers them; {advice}");
    Err(Error::incompatible(what, reason))
}

fn count_rows(group: &Group, rows: usize, fitting: &Fitting) -> Whole {
    let (factors, omitted) = (&fitting.data.factors, fitting.data.omitted.len());
    let log_factors = factors.iter().map(|factor| factor.ln()).sum();
    let mut sums = [rows as f64, omitted as f64, log_factors];
    group.sum(&mut sums);
    // Positive numbers order as their bits do.
    let bits = || (factors.iter().chain(factors.is_empty().then_some(&1.0))).map(|f| f.to_bits());
    let ends = [bits().max(), bits().map(|bits| !bits).max()];
    let [largest, not_least] = group.largest(ends.map(Option::unwrap_or_default));
    Whole {
        rows: sums[0] as usize,
        omitted: sums[1] as usize,
        log_factors: sums[2],
        is_evenly_weighted: largest == !not_least,
    }
}

/// Refuses settings, or other `choices`, that differ between the processes. Then gives all the
/// tightest budgets, one clock, and each other's stops.
fn share<'a>(group: &'a Group, settings: &mut Settings<'a>, choices: &str) -> Result<(), Error> {
    // Any other mode is the function's own by now.
    (settings.options.mode).take_if(|mode| *mode != Mode::FiniteDifferences);
    let Settings { strategy, .. } = &*settings;
    let search = (strategy.scope, strategy.effort, strategy.seed);
    let rules = (&settings.stop, settings.tolerance, settings.options.mode);
    let domain = (
        &settings.bounds,
        &settings.fixed,
        settings.constraints.len(),
    );
    let text = format!("{choices} {search:?} {rules:?} {domain:?}");
    let names = settings.names.as_ref().map(Vec::len);
    let n = settings.start.len();
    let valid = check::length("the list of names", n, names.unwrap_or(n));
    group.agree(Call::new(&text, &[&settings.start]), valid)?;

    // The largest complement is the complement of the least, and no limit is the largest limit.
    let limits = settings.limits;
    let nanoseconds = |time: Duration| u64::try_from(time.as_nanos()).unwrap_or(u64::MAX);
    let [iterations, evaluations, time, is_watched] = group.largest([
        limits.iterations.map_or(0, |limit| !(limit as u64)),
        limits.evaluations.map_or(0, |limit| !(limit as u64)),
        limits.time.map_or(0, |limit| !nanoseconds(limit)),
        u64::from(!settings.observers.is_empty()),
    ]);
    let least = |complement: u64| (complement != 0).then_some(!complement);
    settings.limits = Limits {
        iterations: least(iterations).map(|limit| limit as usize),
        evaluations: least(evaluations).map(|limit| limit as usize),
        time: least(time).map(Duration::from_nanos),
    };
    settings.shared_clock = Some(group.clock.clone());
    if is_watched != 0 {
        let mut own = std::mem::take(&mut settings.observers);
        settings.observers.keeps_history = std::mem::take(&mut own.keeps_history);
        settings.observers.add(move |iterate: &Iterate<'_>| {
            let stops = group.agree(Call::new("observe", &[]), own.show(iterate));
            match stops.map(|stops| group.largest([u64::from(stops)])) {
                Ok([0]) => ControlFlow::Continue(()),
                _ => ControlFlow::Break(()),
            }
        });
    }
    Ok(())
}
