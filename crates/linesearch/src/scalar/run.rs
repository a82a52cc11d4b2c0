//! A search in one variable: walk to an interval, narrow it, and say how that ended.

use std::sync::Arc;

use talweg_ad::Error;
use talweg_ad::internal::check;

use super::budget::{Budget, Limits};
use super::observe::Observers;
use super::{Bracket, IntoLine, ScalarMethod, ScalarReport, ScalarStatus, Tolerance};

/// The farthest that an end may be from 0, so that no width overflows.
const FARTHEST: f64 = f64::MAX / 4.0;

#[derive(Clone)]
pub struct Settings {
    pub method: Arc<dyn ScalarMethod>,
    pub interval: Option<(f64, f64)>,
    pub start: Option<f64>,
    pub initial_step: Option<f64>,
    pub tolerance: Option<f64>,
    pub limits: Limits,
}

impl Settings {
    pub fn search<Marker>(
        &self,
        function: impl IntoLine<Marker>,
        observers: &mut dyn Observers,
    ) -> Result<ScalarReport, Error> {
        talweg_ad::internal::ensure_clock(self.limits.time)?;
        let budget = Budget::start(self.limits);
        let (lower, upper) = self.interval.unwrap_or((f64::NEG_INFINITY, f64::INFINITY));
        self.validate(lower, upper)?;
        let must_walk = self.start.is_some() || lower.is_infinite() || upper.is_infinite();
        let ends = [lower, upper].map(|end| end.clamp(-FARTHEST, FARTHEST));
        let start = self.start.unwrap_or_else(|| default_start(ends));
        let stride =
            self.initial_step
                .unwrap_or(if start == 0.0 { 1.0 } else { 0.1 * start.abs() });

        let mut line = function.into_line(start)?;
        let mut bracket = Bracket::new(&mut line, ends[0], ends[1]);
        bracket.budget = budget;
        bracket.observers = Some(observers);
        let mut search = || {
            if must_walk && !walk(&mut bracket, start, stride)? {
                return Ok(ScalarStatus::NoMinimum);
            }
            narrow(&mut bracket, &*self.method, self.tolerance, ends)
        };
        let (status, error) = match search() {
            Ok(status) => (status, None),
            Err(error @ Error::Incompatible { .. }) => return Err(error),
            Err(error) if bracket.best.is_nan() => return Err(error),
            Err(Error::BudgetSpent) => (
                bracket
                    .interruption
                    .unwrap_or(ScalarStatus::OutOfEvaluations),
                None,
            ),
            Err(error) => (ScalarStatus::Failed, Some(error)),
        };
        Ok(ScalarReport {
            x: bracket.best,
            value: bracket.best_value,
            interval: (bracket.lower, bracket.upper),
            status,
            error,
            iterations: bracket.iterations,
            evaluations: bracket.evaluations,
            method: self.method.name(),
        })
    }

    fn validate(&self, lower: f64, upper: f64) -> Result<(), Error> {
        let is_ordered = lower < upper && lower < FARTHEST && upper > -FARTHEST;
        check::setting(
            "interval",
            (lower, upper),
            is_ordered,
            "a lower number and then a higher one",
        )?;
        if let Some(start) = self.start {
            let is_inside = start.abs() < FARTHEST && (lower..=upper).contains(&start);
            check::setting("start", start, is_inside, "finite and inside the interval")?;
        }
        self.initial_step
            .map_or(Ok(()), |step| check::positive("initial_step", step))?;
        if let Some(length) = self.tolerance {
            check::positive("tolerance", length)?;
            let attainable = length >= Tolerance::floor(0.0_f64.clamp(lower, upper));
            let requirement = "wider than the gaps between the interval's floating-point numbers";
            check::setting("tolerance", length, attainable, requirement)?;
        }
        check::setting(
            "max_evaluations",
            0,
            self.limits.evaluations != Some(0),
            "at least 1",
        )?;
        self.method.validate(self.tolerance)
    }
}

/// 0, or a point a little inside the nearer end, since functions are often undefined at their ends.
fn default_start([lower, upper]: [f64; 2]) -> f64 {
    let inset = |end: f64| end.abs().max(1.0).min(0.5 * (upper - lower));
    if lower >= 0.0 {
        lower + inset(lower)
    } else if upper <= 0.0 {
        upper - inset(upper)
    } else {
        0.0
    }
}

fn walk(bracket: &mut Bracket, start: f64, stride: f64) -> Result<bool, Error> {
    bracket.value(start)?;
    if bracket.best.is_nan() {
        return Err(check::non_finite_at_start(
            "the function",
            bracket.outside_value,
            None,
        ));
    }
    bracket.begin_iteration()?;
    bracket.enclose_either_way(stride.max(Tolerance::floor(start)))
}

fn narrow(
    bracket: &mut Bracket,
    method: &dyn ScalarMethod,
    length: Option<f64>,
    ends: [f64; 2],
) -> Result<ScalarStatus, Error> {
    let (width, whole) = (bracket.width(), (bracket.lower, bracket.upper));
    bracket.tolerance = match length {
        Some(absolute) => Tolerance {
            absolute,
            relative: 0.0,
            cap: 0.0,
        },
        // The absolute part ends a search whose answer is 0.
        None => Tolerance {
            absolute: 1e-12 * width.min(1.0),
            cap: width,
            ..Tolerance::DEFAULT
        },
    };
    method.narrow(bracket)?;
    bracket.anchor_at(0.5)?;
    if bracket.has_seen_only_ties() {
        if !bracket.leave_plateau(whole)? {
            return Ok(ScalarStatus::NoMinimum);
        }
        method.narrow(bracket)?;
    }
    ends.into_iter().try_for_each(|end| bracket.try_end(end))?;
    Ok(if bracket.best.abs() >= FARTHEST {
        ScalarStatus::NoMinimum
    } else if ends.contains(&bracket.best) {
        ScalarStatus::AtEnd
    } else if (bracket.outside - bracket.best).abs() <= 2.0 * bracket.width() {
        ScalarStatus::LeftDomain
    } else if length.is_some_and(|length| bracket.width() > length) {
        ScalarStatus::ConvergedToPrecision
    } else {
        ScalarStatus::Converged
    })
}
