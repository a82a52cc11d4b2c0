//! The 54 NIST fits, if `NIST_FOLDER` names the folder of their files. Every library has its default
//! settings and the same exact Jacobians.

use std::cell::RefCell;
use std::convert::Infallible;

use levenberg_marquardt::LeastSquaresProblem;
use nalgebra_034::{self as old, Dyn, Owned};
use talweg::nalgebra::{DMatrix, DVector};
use talweg::{DifferentiableResiduals, Jacobians, Mode, Residuals};
use talweg_benches::nist::{Dataset, correct_digits, read_folder};
use talweg_benches::race::{Entrant, Race};

struct Problem<'a> {
    dataset: &'a Dataset,
    jacobians: RefCell<(Jacobians<&'a Dataset>, Vec<f64>)>,
    x: Vec<f64>,
}

impl<'a> Problem<'a> {
    fn new(dataset: &'a Dataset, start: &[f64]) -> Self {
        let jacobians = Jacobians::with_mode(dataset, start, Mode::Forward).expect("a valid start");
        Self {
            dataset,
            jacobians: RefCell::new((jacobians, vec![0.0; dataset.count()])),
            x: start.to_vec(),
        }
    }

    fn residuals_at(&self, x: &[f64]) -> Vec<f64> {
        let mut residuals = vec![0.0; self.dataset.count()];
        self.dataset.residuals(x, &mut residuals);
        residuals
    }

    fn jacobian_at(&self, x: &[f64]) -> DMatrix<f64> {
        let (jacobians, residuals) = &mut *self.jacobians.borrow_mut();
        let mut jacobian = DMatrix::zeros(residuals.len(), x.len());
        jacobians
            .jacobian(x, residuals, &mut jacobian)
            .expect("a Jacobian");
        jacobian
    }
}

impl LeastSquaresProblem<f64, Dyn, Dyn> for Problem<'_> {
    type ResidualStorage = Owned<f64, Dyn>;
    type JacobianStorage = Owned<f64, Dyn, Dyn>;
    type ParameterStorage = Owned<f64, Dyn>;

    fn set_params(&mut self, x: &old::DVector<f64>) {
        self.x.copy_from_slice(x.as_slice());
    }

    fn params(&self) -> old::DVector<f64> {
        self.x.clone().into()
    }

    fn residuals(&self) -> Option<old::DVector<f64>> {
        Some(self.residuals_at(&self.x).into())
    }

    fn jacobian(&self) -> Option<old::DMatrix<f64>> {
        Some(old::DMatrix::from_vec(
            self.dataset.count(),
            self.x.len(),
            self.jacobian_at(&self.x).data.into(),
        ))
    }
}

impl basin::Residual for Problem<'_> {
    type Param = DVector<f64>;
    type Output = DVector<f64>;
    type Error = Infallible;

    fn residual(&self, x: &DVector<f64>) -> Result<DVector<f64>, Infallible> {
        Ok(self.residuals_at(x.as_slice()).into())
    }
}

impl basin::Jacobian for Problem<'_> {
    type Jacobian = DMatrix<f64>;

    fn jacobian(&self, x: &DVector<f64>) -> Result<DMatrix<f64>, Infallible> {
        Ok(self.jacobian_at(x.as_slice()))
    }
}

fn entrant(
    name: &str,
    datasets: &[Dataset],
    fit: fn(&Dataset, &[f64]) -> Vec<f64>,
) -> Entrant<'static> {
    let datasets = datasets.to_vec();
    let all = move || -> Vec<f64> {
        let runs = datasets
            .iter()
            .flat_map(|dataset| dataset.starts.iter().map(move |start| (dataset, start)));
        runs.map(|(dataset, start)| correct_digits(&fit(dataset, start), &dataset.certified))
            .collect()
    };
    let digits = all();
    let good = digits.iter().filter(|&&digits| digits >= 6.0).count();
    Entrant::new(
        format!(
            "{name}: {:.2} digits, {good} ≥ 6",
            digits.iter().sum::<f64>() / digits.len() as f64
        ),
        all,
    )
}

pub fn race() -> Option<Race> {
    let folder = std::env::var_os("NIST_FOLDER")?;
    Some(Race::new("fit/nist".to_owned(), move || {
        let datasets = read_folder(folder.as_ref()).expect("NIST's files");
        vec![
            entrant("levenberg-marquardt", &datasets, |dataset, start| {
                levenberg_marquardt::LevenbergMarquardt::new()
                    .minimize(Problem::new(dataset, start))
                    .0
                    .x
            }),
            entrant("basin", &datasets, |dataset, start| {
                let state = basin::PointState::new(DVector::from_column_slice(start));
                let result = basin::Executor::new(
                    Problem::new(dataset, start),
                    basin::LevenbergMarquardt::new(),
                    state,
                )
                .run();
                result.map_or(start.to_vec(), |result| result.param().as_slice().to_vec())
            }),
            entrant("Talweg", &datasets, |dataset, start| {
                dataset.fit(start).expect("a valid problem").x
            })
            .target(1.0),
        ]
    }))
}
