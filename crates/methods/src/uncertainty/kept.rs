//! A problem that outlives its run, to be solved again with one variable held.

use talweg_ad::{Differentiable, DifferentiableResiduals, Error, Mode};

use crate::fit::least_squares;
use crate::minimize::{Auto, LevenbergMarquardt, minimize};
use crate::problem::{Bounds, Limits, Loss, Monitor};
use crate::run::display::Names;
use crate::run::{Settings, Status};

pub(super) enum Function<'a> {
    /// With −1 if it was maximised, else 1.
    Objective(Box<dyn Differentiable + 'a>, f64),
    Residuals(Box<dyn DifferentiableResiduals + 'a>, Loss),
    Equations(Box<dyn DifferentiableResiduals + 'a>),
}

/// What is kept of a run's settings.
pub(super) struct Conditions<'a> {
    /// The user's own, without the fixed variables.
    bounds: Option<Bounds>,
    fixed: Vec<usize>,
    pub start: Vec<f64>,
    pub names: Names,
    limits: Limits,
    /// Finite differences, if they were asked for. Any other mode is the function's own by now.
    pub mode: Option<Mode>,
    pub monitor: Monitor<'a>,
}

impl<'a> Conditions<'a> {
    /// Copies from the `settings` of a run whose function has been prepared.
    pub fn keep(settings: &mut Settings<'a>) -> Self {
        settings
            .options
            .mode
            .take_if(|mode| *mode != Mode::FiniteDifferences);
        Self {
            bounds: settings.bounds.clone(),
            fixed: settings.fixed.clone(),
            start: settings.start.clone(),
            names: Names(settings.names.clone()),
            limits: settings.limits,
            mode: settings.options.mode,
            monitor: settings.strategy.monitor.clone(),
        }
    }

    /// The bounds of the run that ended at `x`, equal for each fixed variable.
    pub fn bounds(&self, x: &[f64]) -> Result<Bounds, Error> {
        Bounds::fixing(self.bounds.clone(), &self.fixed, x)
    }

    /// The bounds within which differences may move every variable, the `constants` too.
    pub fn bounds_releasing(&self, constants: &[usize], x: &[f64]) -> Result<Bounds, Error> {
        let mut bounds = self.bounds(x)?;
        for &j in constants {
            let own = self.bounds.as_ref().filter(|own| !own.fixes(j));
            (bounds.lower[j], bounds.upper[j]) = own
                .map_or((f64::NEG_INFINITY, f64::INFINITY), |own| {
                    (own.lower[j], own.upper[j])
                });
        }
        Ok(bounds)
    }
}

/// The end of an inner solve.
pub(super) struct Conditional {
    pub x: Vec<f64>,
    /// The negative log-likelihood, or the cost of a fit.
    pub cost: f64,
    pub status: Status,
}

impl Function<'_> {
    /// The inner solve of a profile: minimises from `start`, with variable `j` held there. It is
    /// local, so that the profile follows one valley.
    pub fn solve_holding<'a>(
        &mut self,
        conditions: &Conditions<'a>,
        j: usize,
        start: &[f64],
    ) -> Result<Conditional, Error> {
        let set_up = |settings: &mut Settings<'a>| {
            settings.bounds.clone_from(&conditions.bounds);
            settings.fixed = [&conditions.fixed[..], &[j]].concat();
            (settings.limits, settings.options.mode) = (conditions.limits, conditions.mode);
            if conditions.monitor.is_on() {
                settings.observe_on(conditions.monitor.clone(), |_| false);
            }
        };
        let (function, loss) = match self {
            Self::Objective(function, sign) => {
                let mut builder = minimize(&mut **function, start).method(Auto);
                builder.sign = *sign;
                set_up(&mut builder.settings);
                return builder.run().map(|report| Conditional {
                    cost: *sign * report.value,
                    status: report.status,
                    x: report.x,
                });
            }
            Self::Residuals(function, loss) => (function, *loss),
            Self::Equations(function) => (function, Loss::Squared),
        };
        let mut builder = least_squares(&mut **function, start).loss(loss);
        set_up(&mut builder.settings);
        let fit = builder.method(LevenbergMarquardt::new()).run()?;
        Ok(Conditional {
            cost: fit.robust_cost,
            status: fit.status,
            x: fit.x,
        })
    }
}
