//! A direction rule and a line search of your own, which mix with Talweg's.

use talweg::prelude::*;
use talweg::problems::worked::rosenbrock;
use talweg::{
    Context, Descent, Direction, Length, Line, LineSearch, Point, SearchOutcome, SearchStart,
};

/// Barzilai and Borwein's direction: the gradient, scaled by sᵀs/sᵀy for the last step.
#[derive(Clone, Default)]
struct BarzilaiBorwein {
    scale: Option<f64>,
}

impl Direction for BarzilaiBorwein {
    fn name(&self) -> &str {
        "Barzilai–Borwein"
    }

    fn direction(
        &mut self,
        _: &mut Context<'_>,
        point: &Point,
        direction: &mut [f64],
    ) -> Result<Length, Error> {
        for (entry, slope) in direction.iter_mut().zip(&point.gradient) {
            *entry = -self.scale.unwrap_or(1.0) * slope;
        }
        Ok(if self.scale.is_some() {
            Length::Natural
        } else {
            Length::Arbitrary
        })
    }

    fn update(&mut self, from: &Point, to: &Point) {
        let (mut ss, mut sy) = (0.0, 0.0);
        for i in 0..to.x.len() {
            let step = to.x[i] - from.x[i];
            ss += step * step;
            sy += step * (to.gradient[i] - from.gradient[i]);
        }
        self.scale = (sy > 0.0).then_some(ss / sy);
    }

    fn reset(&mut self) -> bool {
        self.scale.take().is_some()
    }
}

/// Goldstein's rule: the fall in f must be from a quarter to three quarters of what the slope promises.
#[derive(Clone, Copy)]
struct Goldstein;

impl LineSearch for Goldstein {
    fn name(&self) -> &str {
        "Goldstein"
    }

    fn search(&self, line: &mut dyn Line, start: &SearchStart) -> Result<SearchOutcome, Error> {
        let (mut short, mut long) = (0.0, f64::INFINITY);
        let mut step = start.suggested_step.min(start.max_step);
        for _ in 0..60 {
            match (line.value(step)? - start.value) / (step * start.slope) {
                0.25..=0.75 => return Ok(SearchOutcome::Accepted(step)),
                0.75.. => short = step,
                // NaN, from outside the domain, lands here too.
                _ => long = step,
            }
            step = f64::midpoint(short, long)
                .min(2.0 * step)
                .min(start.max_step);
        }
        Ok(if short > 0.0 {
            SearchOutcome::Improved(short)
        } else {
            SearchOutcome::Failed
        })
    }
}

fn main() -> Result<(), Error> {
    let own = Descent::new(BarzilaiBorwein::default());
    let methods: [&dyn Method; 3] = [
        &own,
        &own.clone().line_search(Goldstein),
        &Bfgs::new().line_search(Goldstein),
    ];
    for method in methods {
        let report = minimize(objective!(rosenbrock), &[-1.2, 1.0])
            .method(method)
            .run()?;
        println!(
            "{:<32} {:>5} iterations, {}",
            report.method, report.iterations, report.status
        );
        assert!(report.converged() && (report.x[0] - 1.0).abs() < 1e-6);
    }
    Ok(())
}
