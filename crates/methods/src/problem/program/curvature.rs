//! The Hessians of a program's parts, each from the best source that the part has.

use nalgebra::DMatrix;
use talweg_ad::internal::ensure_fits;
use talweg_ad::{Error, SparseMatrix};
use talweg_linalg::Triplets;
use talweg_linalg::vector::dot;

use crate::problem::{Bounds, Jacobian, Problem, ResidualProblem};

/// With fewer variables than this, a dense Hessian is the cheaper whatever its pattern.
const FEWEST_SPARSE: usize = 48;
/// The steps of a forward difference of exact slopes, √ε, and of estimated ones, as shares of a variable.
const STEPS: (f64, f64) = (1.5e-8, 1e-4);

#[derive(Default)]
pub(super) struct Matrices {
    dense: DMatrix<f64>,
    sparse: SparseMatrix,
}

impl Matrices {
    fn make_dense(&mut self, n: usize) -> Result<(), Error> {
        if self.dense.nrows() != n {
            // Room for its entries, their copy in the KKT matrix, and the factor.
            let advice =
                "let each term of the objective and the constraints depend on few variables";
            ensure_fits("the dense Hessian of the Lagrangian", n, 6 * n, advice)?;
            self.dense = DMatrix::zeros(n, n);
        }
        Ok(())
    }

    fn add_dense(&self, out: &mut Triplets) {
        let n = self.dense.nrows();
        for (j, column) in self.dense.as_slice().chunks_exact(n).enumerate() {
            (j..n)
                .filter(|&i| column[i] != 0.0)
                .for_each(|i| out.push(i, j, column[i]));
        }
    }

    fn add_sparse(&self, out: &mut Triplets) {
        let lower = self.sparse.triplets().filter(|&(i, j, _)| j <= i);
        lower.for_each(|(i, j, entry)| out.push(i, j, entry));
    }

    pub fn add_objective(
        &mut self,
        objective: &mut dyn Problem,
        x: &[f64],
        bounds: &Bounds,
        out: &mut Triplets,
    ) -> Result<(), Error> {
        if let Some(mut residuals) = objective.residuals() {
            return self.add_cost(&mut residuals, x, bounds, out);
        }
        if x.len() >= FEWEST_SPARSE && objective.sparse_hessian(x, &mut self.sparse)? {
            self.add_sparse(out);
            return Ok(());
        }
        self.make_dense(x.len())?;
        objective.hessian(x, &mut self.dense)?;
        self.add_dense(out);
        Ok(())
    }

    /// 2·(Jᵀ·diag(ψ′)·J + Σ ψᵢ∇²rᵢ), for the loss's influence ψ.
    fn add_cost(
        &mut self,
        problem: &mut ResidualProblem<'_>,
        x: &[f64],
        bounds: &Bounds,
        out: &mut Triplets,
    ) -> Result<(), Error> {
        let (loss, unit) = (problem.state.loss, problem.state.meter.unit);
        let weigh = |&r: &f64| {
            let (pull, stiffness) = loss.influence(r);
            (2.0 * pull / unit / unit, 2.0 * stiffness / unit / unit)
        };
        let (pulls, stiffnesses): (Vec<f64>, Vec<f64>) = problem.at(x)?.iter().map(weigh).unzip();
        match problem.jacobian(x)? {
            Jacobian::Dense(matrix) => {
                let columns = Vec::from_iter(matrix.as_slice().chunks_exact(pulls.len()));
                for (i, column) in columns.iter().enumerate() {
                    let weighted =
                        Vec::from_iter(column.iter().zip(&stiffnesses).map(|(a, s)| a * s));
                    (0..=i).for_each(|j| out.push(i, j, dot(&weighted, columns[j])));
                }
            }
            Jacobian::Sparse(matrix) => {
                let (starts, columns, values) = (
                    matrix.row_starts(),
                    matrix.column_indices(),
                    matrix.values(),
                );
                let entries = starts.windows(2).map(|row| (row[1] - row[0]).pow(2)).sum();
                ensure_fits("JᵀJ", entries, 3, crate::problem::SPARSE_ADVICE)?;
                for (row, stiffness) in starts.windows(2).zip(&stiffnesses) {
                    for a in row[0]..row[1] {
                        let weighted = stiffness * values[a];
                        (row[0]..=a)
                            .for_each(|b| out.push(columns[a], columns[b], weighted * values[b]));
                    }
                }
            }
        }
        self.add_weighted(problem, x, &pulls, bounds, out)
    }

    /// Σ wᵢ∇²rᵢ.
    pub fn add_weighted(
        &mut self,
        problem: &mut ResidualProblem<'_>,
        x: &[f64],
        weights: &[f64],
        bounds: &Bounds,
        out: &mut Triplets,
    ) -> Result<(), Error> {
        let n = x.len();
        if n >= FEWEST_SPARSE && problem.sparse_weighted_hessian(x, weights, &mut self.sparse)? {
            self.add_sparse(out);
            return Ok(());
        }
        if problem.function.inspect().is_some() {
            self.make_dense(n)?;
            if problem.weighted_hessian(x, weights, &mut self.dense)? {
                self.add_dense(out);
                return Ok(());
            }
        }
        if problem.state.is_sparse() || !add_products(problem, x, weights, out)? {
            add_differences(problem, x, weights, bounds, out)?;
        }
        Ok(())
    }
}

/// A column from each product with a unit vector, if those are supplied.
fn add_products(
    problem: &mut ResidualProblem<'_>,
    x: &[f64],
    weights: &[f64],
    out: &mut Triplets,
) -> Result<bool, Error> {
    let (mut unit, mut column) = (vec![0.0; x.len()], vec![0.0; x.len()]);
    for j in 0..x.len() {
        unit[j] = 1.0;
        if !problem.weighted_product(x, weights, &unit, &mut column)? {
            return Ok(false);
        }
        unit[j] = 0.0;
        (j..x.len())
            .filter(|&i| column[i] != 0.0)
            .for_each(|i| out.push(i, j, column[i]));
    }
    Ok(true)
}

/// Forward differences of the Jacobian. Variables that share no row are moved together, since each row
/// then shows its own second derivatives (Curtis, Powell and Reid, 1974).
fn add_differences(
    problem: &mut ResidualProblem<'_>,
    x: &[f64],
    weights: &[f64],
    bounds: &Bounds,
    out: &mut Triplets,
) -> Result<(), Error> {
    let base = problem.jacobian(x)?.clone();
    let share = if problem.state.jacobian_accuracy() > 0.0 {
        STEPS.1
    } else {
        STEPS.0
    };
    let mut rows_of = vec![Vec::new(); x.len()];
    base.for_each(|i, j, _| rows_of[j].push(i));
    let mut waiting = Vec::from_iter((0..x.len()).filter(|&j| !bounds.fixes(j)));
    while !waiting.is_empty() {
        let (mut owners, mut moved) = (vec![None; weights.len()], x.to_vec());
        waiting.retain(|&j| {
            if rows_of[j].iter().any(|&i| owners[i].is_some()) {
                return true;
            }
            rows_of[j].iter().for_each(|&i| owners[i] = Some(j));
            let step = share
                * if x[j] == 0.0 {
                    1.0
                } else {
                    x[j].abs().max(STEPS.1)
                };
            let [up, down] = [step, -step].map(|step| bounds.clamp(j, x[j] + step));
            moved[j] = if up - x[j] >= x[j] - down { up } else { down };
            false
        });
        let mut changes = Vec::new();
        for (sign, jacobian) in [(1.0, problem.jacobian(&moved)?), (-1.0, &base)] {
            jacobian.for_each(|i, k, entry| {
                changes.extend(
                    owners[i]
                        .filter(|&j| k >= j)
                        .map(|j| (k, j, i, sign * entry)),
                );
            });
        }
        changes.sort_unstable_by_key(|&(k, j, i, _)| (k, j, i));
        for entry in changes.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)) {
            let change_in = |row: &[(usize, usize, usize, f64)]| {
                weights[row[0].2] * row.iter().map(|part| part.3).sum::<f64>()
            };
            let change: f64 = entry.chunk_by(|a, b| a.2 == b.2).map(change_in).sum();
            let (k, j, ..) = entry[0];
            if change != 0.0 {
                out.push(k, j, change / (moved[j] - x[j]));
            }
        }
    }
    Ok(())
}
