//! The ending of each builder that keeps its function.

use talweg_ad::{Differentiable, DifferentiableResiduals, Error};
use talweg_ad::{IntoDifferentiable, IntoResiduals, Model, Predictor};

use super::analysis::Analysis;
use super::constraints::Constraints;
use super::kept::{Conditions, Function};
use crate::fit::{CurveFit, Fit, Fitting, LeastSquares};
use crate::minimize::{Minimize, Report, minimize};
use crate::root::{FindRoot, NewtonRaphson, Root, find_root};
use crate::run::{Method, Settings};

impl<'a, F: IntoDifferentiable<Kind>, Kind> Minimize<'a, F, Kind> {
    /// Runs to the end, and keeps the function for errors, profile intervals and sensitivities.
    ///
    /// Errors and intervals take it for a log-likelihood under [`maximize`](crate::maximize), and for
    /// a negative one under [`minimize`]. Halve a χ² first.
    ///
    /// # Errors
    /// As for [`run`](Self::run).
    pub fn analysis(self) -> Result<Analysis<'a, Report>, Error>
    where
        F::Function: 'a,
    {
        let settings = self.settings;
        let function = (self.function).into_differentiable(&settings.start, settings.options)?;
        analyse_minimum(Box::new(function), self.sign, self.method, settings)
    }
}

fn analyse_minimum<'a>(
    mut function: Box<dyn Differentiable + 'a>,
    sign: f64,
    method: Option<Box<dyn Method + 'a>>,
    mut settings: Settings<'a>,
) -> Result<Analysis<'a, Report>, Error> {
    let conditions = Conditions::keep(&mut settings);
    let mut constraints = Constraints::keep(&mut settings)?;
    let mut builder = minimize(&mut *function, &[]);
    (builder.sign, builder.method, builder.settings) = (sign, method, settings);
    builder.settings.constraints = constraints.lend();
    let report = builder.run()?;
    constraints.report = report.constraints.clone();
    let answer = (report.x.clone(), report.status, report.singular);
    Ok(Analysis::new(
        report,
        answer,
        Function::Objective(function, sign),
        constraints,
        conditions,
    ))
}

impl<'a, R: IntoResiduals<Kind>, Kind> LeastSquares<'a, R, Kind> {
    /// Runs to the end, and keeps the residuals for profile intervals and sensitivities.
    ///
    /// # Errors
    /// As for [`run`](Self::run).
    pub fn analysis(self) -> Result<Analysis<'a, Fit>, Error>
    where
        R::Function: 'a,
    {
        let settings = self.settings;
        let function = (self.residuals).into_residuals(&settings.start, settings.options)?;
        analyse_fit(Box::new(function), self.fitting, settings)
    }
}

impl<'a, M: Model<T> + 'a, T: Predictor> CurveFit<'a, M, T> {
    /// Runs to the end, and keeps the model and the data for profile intervals and sensitivities.
    ///
    /// # Errors
    /// As for [`run`](Self::run).
    pub fn analysis(self) -> Result<Analysis<'a, Fit>, Error> {
        self.into_least_squares()?.analysis()
    }
}

fn analyse_fit<'a>(
    mut function: Box<dyn DifferentiableResiduals + 'a>,
    fitting: Fitting,
    mut settings: Settings<'a>,
) -> Result<Analysis<'a, Fit>, Error> {
    let (conditions, loss) = (Conditions::keep(&mut settings), fitting.loss);
    let mut constraints = Constraints::keep(&mut settings)?;
    let settings = Settings {
        constraints: constraints.lend(),
        ..settings
    };
    let mut solver = fitting.solver(Box::new(&mut *function), settings)?;
    solver.run();
    let (fit, is_singular) = (solver.report(), solver.driver.run.ending().singular);
    drop(solver);
    constraints.report = fit.constraints.clone();
    let answer = (fit.x.clone(), fit.status, is_singular);
    Ok(Analysis::new(
        fit,
        answer,
        Function::Residuals(function, loss),
        constraints,
        conditions,
    ))
}

impl<'a, R: IntoResiduals<Kind>, Kind> FindRoot<'a, R, Kind> {
    /// Runs to the end, and keeps the equations for [`sensitivities`](Analysis::sensitivities).
    ///
    /// # Errors
    /// As for [`run`](Self::run).
    pub fn analysis(self) -> Result<Analysis<'a, Root>, Error>
    where
        R::Function: 'a,
    {
        let settings = self.settings;
        let function = (self.residuals).into_residuals(&settings.start, settings.options)?;
        analyse_root(Box::new(function), self.method, settings)
    }
}

fn analyse_root<'a>(
    mut function: Box<dyn DifferentiableResiduals + 'a>,
    method: Option<NewtonRaphson>,
    mut settings: Settings<'a>,
) -> Result<Analysis<'a, Root>, Error> {
    let conditions = Conditions::keep(&mut settings);
    let mut builder = find_root(&mut *function, &[]);
    (builder.method, builder.settings) = (method, settings);
    let root = builder.run()?;
    let answer = (root.x.clone(), root.status, false);
    Ok(Analysis::new(
        root,
        answer,
        Function::Equations(function),
        Constraints::default(),
        conditions,
    ))
}
