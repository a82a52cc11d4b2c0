//! A problem that outlives its run, to be solved again with one variable held.

use talweg_ad::{Differentiable, DifferentiableResiduals, Error, Mode};

use super::constraints::{Constraints, Coordinate};
use crate::fit::least_squares;
use crate::minimize::{Auto, minimize};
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
    pub is_feasible: bool,
}

/// The inner solves of the profile of variable `j`. They are local, so that it follows one valley.
pub(super) struct Solves<'s, 'a> {
    pub function: &'s mut Function<'a>,
    pub constraints: &'s mut Constraints<'a>,
    pub conditions: &'s Conditions<'a>,
    pub j: usize,
}

impl<'m> Conditions<'m> {
    fn impose<'a>(&self, constraints: &'a mut Constraints<'_>, settings: &mut Settings<'a>)
    where
        'm: 'a,
    {
        settings.bounds.clone_from(&self.bounds);
        settings.fixed.clone_from(&self.fixed);
        settings.constraints = constraints.lend();
        (settings.limits, settings.options.mode) = (self.limits, self.mode);
        if self.monitor.is_on() {
            settings.observe_on(self.monitor.clone(), |_| false);
        }
    }
}

impl Solves<'_, '_> {
    /// Minimises from `start`, with the variable held there.
    pub fn holding(&mut self, start: &[f64]) -> Result<Conditional, Error> {
        let (function, loss) = match self.function {
            Function::Objective(function, sign) => {
                let mut builder = minimize(&mut **function, start).method(Auto);
                builder.sign = *sign;
                self.conditions
                    .impose(self.constraints, &mut builder.settings);
                return builder.fixed(&[self.j]).run().map(|report| Conditional {
                    cost: *sign * report.value,
                    status: report.status,
                    is_feasible: report.constraints.violated.is_empty(),
                    x: report.x,
                });
            }
            Function::Residuals(function, loss) => (function, *loss),
            Function::Equations(function) => (function, Loss::Squared),
        };
        let mut builder = least_squares(&mut **function, start).loss(loss);
        builder.fitting.is_local = true;
        self.conditions
            .impose(self.constraints, &mut builder.settings);
        let fit = builder.fixed(&[self.j]).run()?;
        Ok(Conditional {
            cost: fit.robust_cost,
            status: fit.status,
            is_feasible: fit.constraints.violated.is_empty(),
            x: fit.x,
        })
    }

    /// The value nearest to `goal` that the constraints let the variable reach from the feasible `start`,
    /// if that can be confirmed.
    pub fn reach(&mut self, start: &[f64], goal: f64) -> Result<Option<f64>, Error> {
        let (j, mut bounds) = (self.j, self.conditions.bounds(start)?);
        let function: &mut dyn Differentiable = &mut Coordinate(j);
        let mut builder = minimize(function, start).method(Auto);
        builder.sign = (start[j] - goal).signum();
        *(if goal > start[j] {
            &mut bounds.upper[j]
        } else {
            &mut bounds.lower[j]
        }) = goal;
        self.conditions
            .impose(self.constraints, &mut builder.settings);
        builder.settings.bounds = Some(bounds);
        let report = builder.run()?;
        Ok(report.converged().then(|| report.x[j]))
    }
}
