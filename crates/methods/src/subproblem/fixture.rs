//! A context at one point, for the tests of the solvers and of the optimality check.

use talweg_ad::{Derivatives, FiniteDifferences, Jacobians, Objective, Residuals};

use super::{Context, Models};
use crate::problem::{Bounds, Counted, Limits, Loss, Meter, Point, Problem};
use crate::problem::{ResidualProblem, ResidualState, Scales, Tolerance};

/// A run that has come from `start` to `x`.
#[derive(Clone)]
pub(crate) struct Place {
    pub start: Vec<f64>,
    pub x: Vec<f64>,
    pub bounds: Option<Bounds>,
    pub tolerance: Tolerance,
}

impl Place {
    /// At `x`, having moved each variable up by 1.
    pub fn at(x: &[f64]) -> Self {
        Self {
            start: x.iter().map(|x| x - 1.0).collect(),
            x: x.to_vec(),
            bounds: None,
            tolerance: Tolerance::Step(Tolerance::STEP),
        }
    }

    pub fn on_objective<T>(
        &self,
        objective: impl Objective,
        test: impl FnOnce(&mut Context<'_>, &Point) -> T,
    ) -> T {
        let function = Derivatives::new(objective, &self.x).unwrap();
        let meter = Meter::start(Limits::default(), 1.0);
        self.on(
            &mut FiniteDifferences::new(Counted { function, meter }),
            test,
        )
    }

    pub fn on_residuals<T>(
        &self,
        residuals: impl Residuals,
        test: impl FnOnce(&mut Context<'_>, &Point) -> T,
    ) -> T {
        let (count, meter) = (residuals.count(), Meter::start(Limits::default(), 1.0));
        let function = &mut Jacobians::new(residuals, &self.x).unwrap();
        let state =
            &mut ResidualState::new(count, Loss::default(), meter, self.bounds.clone(), None)
                .unwrap();
        self.on(&mut ResidualProblem { function, state }, test)
    }

    fn on<T>(
        &self,
        function: &mut dyn Problem,
        test: impl FnOnce(&mut Context<'_>, &Point) -> T,
    ) -> T {
        let (mut scales, mut models) = (Scales::new(self.tolerance), Models::default());
        let mut point = Point::zeros(self.x.len());
        point.x.clone_from(&self.start);
        function.evaluate_value(&mut point).unwrap();
        scales.begin(&point);
        scales.record(&self.start, &self.x);
        let mut context = models.lend(function, self.bounds.as_ref(), &scales, 1);
        point.x.clone_from(&self.x);
        assert!(context.evaluate(&mut point).unwrap());
        test(&mut context, &point)
    }
}
