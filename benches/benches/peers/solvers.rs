//! basin and argmin on pairwise Rosenbrock, with a hand-written gradient.

use std::convert::Infallible;
use std::hint::black_box;

use argmin::core::State;
use argmin::solver::linesearch::MoreThuenteLineSearch;
use argmin::solver::quasinewton::{BFGS, LBFGS};
use talweg::Objective;
use talweg::nalgebra::DVector;
use talweg::problems::workloads::Pairwise;
use talweg_benches::by_hand::ByHand;
use talweg_benches::race::Entrant;
use talweg_benches::solves::{Kind, TOLERANCE, checked};

/// Declares the problem for one of basin's vector types, and an entrant that solves it.
macro_rules! basin_entrant {
    ($name:literal, $vector:ty, $kind:expr, $start:expr) => {{
        struct Problem;

        impl basin::CostFunction for Problem {
            type Param = $vector;
            type Output = f64;
            type Error = Infallible;

            fn cost(&self, x: &$vector) -> Result<f64, Infallible> {
                Ok(Pairwise.eval(x.as_slice()))
            }
        }

        impl basin::Gradient for Problem {
            type Gradient = $vector;

            fn gradient(&self, x: &$vector) -> Result<$vector, Infallible> {
                Ok(self.cost_and_gradient(x)?.1)
            }

            fn gradient_into(&self, x: &$vector, gradient: &mut $vector) -> Result<(), Infallible> {
                self.cost_and_gradient_into(x, gradient).map(drop)
            }

            fn cost_and_gradient(&self, x: &$vector) -> Result<(f64, $vector), Infallible> {
                let mut gradient = <$vector>::from(vec![0.0; x.len()]);
                Ok((self.cost_and_gradient_into(x, &mut gradient)?, gradient))
            }

            fn cost_and_gradient_into(
                &self,
                x: &$vector,
                gradient: &mut $vector,
            ) -> Result<f64, Infallible> {
                Ok(Pairwise.by_hand(x.as_slice(), gradient.as_mut_slice()))
            }
        }

        let (kind, start) = ($kind, $start.to_vec());
        checked($name, move || {
            let state = basin::FirstOrderState::new(<$vector>::from(black_box(&start).clone()));
            let result = match kind {
                Kind::Bfgs => basin::Executor::new(
                    Problem,
                    basin::Bfgs::new().with_absolute_gradient_infinity_tolerance(TOLERANCE),
                    state,
                )
                .max_iter(1000)
                .run(),
                Kind::Lbfgs => basin::Executor::new(
                    Problem,
                    basin::Lbfgs::new().with_absolute_gradient_infinity_tolerance(TOLERANCE),
                    state,
                )
                .max_iter(1000)
                .run(),
            };
            let result = result.expect("a result");
            (result.param().as_slice().to_vec(), result.iter() as usize)
        })
    }};
}

struct ForArgmin;

impl argmin::core::CostFunction for ForArgmin {
    type Param = Vec<f64>;
    type Output = f64;

    fn cost(&self, x: &Vec<f64>) -> Result<f64, argmin::core::Error> {
        Ok(Pairwise.eval(x))
    }
}

impl argmin::core::Gradient for ForArgmin {
    type Param = Vec<f64>;
    type Gradient = Vec<f64>;

    fn gradient(&self, x: &Vec<f64>) -> Result<Vec<f64>, argmin::core::Error> {
        let mut gradient = vec![0.0; x.len()];
        Pairwise.by_hand(x, &mut gradient);
        Ok(gradient)
    }
}

fn by_argmin(kind: Kind, start: &[f64]) -> Result<(Vec<f64>, usize), argmin::core::Error> {
    // argmin tests the 2-norm. All pairs move alike, so this is the same test to within √2.
    let tolerance = TOLERANCE * (start.len() as f64).sqrt();
    let (search, start) = (MoreThuenteLineSearch::new(), start.to_vec());
    let answer = |x: Option<&Vec<f64>>, iterations: u64| {
        (x.cloned().unwrap_or_default(), iterations as usize)
    };
    Ok(if kind == Kind::Bfgs {
        let solver = BFGS::new(search).with_tolerance_grad(tolerance)?;
        let identity = vec![vec![1.0, 0.0], vec![0.0, 1.0]];
        let executor = argmin::core::Executor::new(ForArgmin, solver)
            .configure(|state| state.param(start).inv_hessian(identity).max_iters(1000));
        let state = executor.run()?.state;
        answer(state.get_best_param(), state.get_iter())
    } else {
        let solver = LBFGS::new(search, 10).with_tolerance_grad(tolerance)?;
        let state = argmin::core::Executor::new(ForArgmin, solver)
            .configure(|state| state.param(start).max_iters(1000))
            .run()?
            .state;
        answer(state.get_best_param(), state.get_iter())
    })
}

pub fn entrants(kind: Kind, start: &[f64]) -> Vec<Entrant<'static>> {
    let owned = start.to_vec();
    vec![
        basin_entrant!("basin, Vec", Vec<f64>, kind, start),
        basin_entrant!("basin, nalgebra", DVector<f64>, kind, start),
        checked("argmin, Vec", move || {
            by_argmin(kind, &owned).expect("a result")
        }),
    ]
}
