//! Talweg, levenberg-marquardt and basin on the 105 Moré–Garbow–Hillstrom runs as least squares, and on
//! the 54 NIST fits if `NIST_FOLDER` names the folder of their files. Every library has its default
//! settings and the same exact Jacobians.

use levenberg_marquardt::LeastSquaresProblem;
use nalgebra_034::{self as old, Dyn, Owned};
use talweg::compare::{Case, Outcome, Study, Task};
use talweg::nalgebra::{DMatrix, DVector};
use talweg::{Error, least_squares};
use talweg_benches::nist::{Dataset, correct_digits, read_folder};

struct Adapter<'a, 'b> {
    task: &'a Task<'b>,
    x: Vec<f64>,
}

impl<'a, 'b> Adapter<'a, 'b> {
    fn new(task: &'a Task<'b>) -> Self {
        let x = task.start().to_vec();
        Self { task, x }
    }
}

impl LeastSquaresProblem<f64, Dyn, Dyn> for Adapter<'_, '_> {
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
        Some(self.task.residuals(&self.x).ok()?.into())
    }

    fn jacobian(&self) -> Option<old::DMatrix<f64>> {
        let (_, jacobian) = self.task.jacobian(&self.x).ok()?;
        let (rows, columns) = jacobian.shape();
        Some(old::DMatrix::from_vec(rows, columns, jacobian.data.into()))
    }
}

impl basin::Residual for Adapter<'_, '_> {
    type Param = DVector<f64>;
    type Output = DVector<f64>;
    type Error = Error;

    fn residual(&self, x: &DVector<f64>) -> Result<DVector<f64>, Error> {
        Ok(self.task.residuals(x.as_slice())?.into())
    }
}

impl basin::Jacobian for Adapter<'_, '_> {
    type Jacobian = DMatrix<f64>;

    fn jacobian(&self, x: &DVector<f64>) -> Result<DMatrix<f64>, Error> {
        Ok(self.task.jacobian(x.as_slice())?.1)
    }
}

fn entrants<'a>() -> Study<'a> {
    Study::new()
        .solver("Talweg", |task| {
            task.with_residuals(|residuals| {
                Ok(least_squares(residuals, task.start()).run()?.into())
            })
        })
        .solver("levenberg-marquardt", |task| {
            let solver = levenberg_marquardt::LevenbergMarquardt::new();
            let (problem, report) = solver.minimize(Adapter::new(task));
            let claims_success = report.termination.was_successful();
            // It counts its trials, and not its iterations.
            Ok(Outcome::new(
                problem.x,
                report.number_of_evaluations,
                claims_success,
            ))
        })
        .solver("basin", |task| {
            let state = basin::PointState::new(DVector::from_column_slice(task.start()));
            let solver = basin::LevenbergMarquardt::new();
            let result = basin::Executor::new(Adapter::new(task), solver, state).run()?;
            Ok(Outcome::new(
                result.param().as_slice().to_vec(),
                result.iter() as usize,
                result.report.termination.is_converged(),
            ))
        })
}

fn race_on(datasets: &[Dataset]) -> Result<(), Error> {
    let cases = datasets.iter().map(|dataset| {
        Case::least_squares(&dataset.name, dataset, &dataset.starts[0])
            .start(&dataset.starts[1])
            .minimum(dataset.least)
    });
    // The certified sums go down to 10⁻²⁵, which is the rounding of that data.
    let results = entrants()
        .cases(cases)
        .tolerance(1e-6, 1e-24)
        .repeats(15)
        .run()?;
    println!("\nNIST\n{results}\n");
    for standing in results.standings() {
        let own = results
            .runs()
            .iter()
            .filter(|run| run.method == standing.method);
        let certified = datasets.iter().flat_map(|dataset| [&dataset.certified; 2]);
        let digits: Vec<f64> = (own.zip(certified))
            .map(|(run, certified)| run.value.map_or(0.0, |_| correct_digits(&run.x, certified)))
            .collect();
        println!(
            "{}: {:.2} digits, {} ≥ 6",
            standing.method,
            digits.iter().sum::<f64>() / digits.len() as f64,
            digits.iter().filter(|&&digits| digits >= 6.0).count()
        );
    }
    Ok(())
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("standard\n{}", entrants().standard_cases().run()?);
    if let Some(folder) = std::env::var_os("NIST_FOLDER") {
        race_on(&read_folder(folder.as_ref())?)?;
    }
    Ok(())
}
