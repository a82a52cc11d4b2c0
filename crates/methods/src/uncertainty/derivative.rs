//! The derivative of the equations F that an answer satisfies: a Hessian, or the Jacobian for a root.

use nalgebra::DMatrix;
use talweg_ad::internal::ensure_fits;
use talweg_ad::{Differentiable, Error, FiniteDifferences, SparseMatrix};
use talweg_linalg::vector::dot;

use super::kept::{Conditions, Function};
use super::system::Entries;
use crate::diagnostics::dense_hessian;
use crate::problem::{Bounds, Jacobian, Limits, Loss, Meter, ResidualProblem, ResidualState, rows};

/// The value and the derivative of F. For a minimum it also writes F, the `gradient`.
pub(super) fn differentiate(
    function: &mut Function<'_>,
    conditions: &Conditions,
    bounds: &Bounds,
    x: &[f64],
    gradient: &mut [f64],
) -> Result<(f64, Entries), Error> {
    let (residuals, loss) = match function {
        Function::Objective(function, _) => return hessian(&mut **function, bounds, x, gradient),
        Function::Residuals(residuals, loss) => (residuals, Some(*loss)),
        Function::Equations(residuals) => (residuals, None),
    };
    let mut state = ResidualState::new(
        residuals.count(),
        loss.unwrap_or_default(),
        Meter::start(Limits::default(), 1.0),
        Some(bounds.clone()),
        conditions.mode,
    )?;
    let mut problem = ResidualProblem {
        function: &mut **residuals,
        state: &mut state,
    };
    let Some(loss) = loss else {
        return Ok((0.0, entries_of(problem.jacobian(x)?)?));
    };
    match cost_hessian(&mut problem, loss, x)? {
        Some(entries) => Ok((problem.gradient(x, gradient)?, entries)),
        None => hessian(&mut problem, bounds, x, gradient),
    }
}

fn make_room(count: usize) -> Result<(), Error> {
    ensure_fits("the second derivatives", count, 12, "use a sparser problem")
}

fn entries_of(matrix: &Jacobian) -> Result<Entries, Error> {
    let (mut count, mut entries) = (0, Entries::new());
    matrix.for_each(|_, _, entry| count += usize::from(entry != 0.0));
    make_room(count)?;
    matrix.for_each(|i, j, entry| entries.extend((entry != 0.0).then_some((i, j, entry))));
    Ok(entries)
}

fn both_triangles(lower: &SparseMatrix) -> Entries {
    let upper = lower.triplets().filter(|(i, j, _)| i != j);
    lower
        .triplets()
        .chain(upper.map(|(i, j, entry)| (j, i, entry)))
        .collect()
}

fn hessian(
    function: &mut dyn Differentiable,
    bounds: &Bounds,
    x: &[f64],
    gradient: &mut [f64],
) -> Result<(f64, Entries), Error> {
    let mut function = FiniteDifferences::new(function).bounds(&bounds.lower, &bounds.upper);
    let (value, mut lower) = (function.gradient(x, gradient)?, SparseMatrix::default());
    if function.sparse_hessian(x, &mut lower)? && lower.shape() == (x.len(), x.len()) {
        return Ok((value, both_triangles(&lower)));
    }
    Ok((
        value,
        entries_of(&Jacobian::Dense(dense_hessian(&mut function, x)?))?,
    ))
}

/// 2 Σ (ψ′ᵢjᵢjᵢᵀ + ψᵢ∇²rᵢ), if the residuals have exact second derivatives.
fn cost_hessian(
    problem: &mut ResidualProblem<'_>,
    loss: Loss,
    x: &[f64],
) -> Result<Option<Entries>, Error> {
    let doubled = |(pull, stiffness): (f64, f64)| (2.0 * pull, 2.0 * stiffness);
    let (pulls, stiffnesses): (Vec<f64>, Vec<f64>) = problem
        .at(x)?
        .iter()
        .map(|&r| doubled(loss.influence(r)))
        .unzip();
    let (n, mut lower) = (x.len(), SparseMatrix::default());
    let Some(inside) = problem.function.inspect() else {
        return Ok(None);
    };
    let mut entries = match inside.sparse_weighted_hessian(x, &pulls, &mut lower)? {
        true => both_triangles(&lower),
        false => {
            make_room(n.saturating_mul(n))?;
            let mut dense = DMatrix::zeros(n, n);
            inside.weighted_hessian(x, &pulls, &mut dense)?;
            entries_of(&Jacobian::Dense(dense))?
        }
    };
    match problem.jacobian(x)? {
        Jacobian::Dense(matrix) => {
            make_room(n * n)?;
            let columns = || matrix.as_slice().chunks_exact(matrix.nrows()).enumerate();
            for (j, column) in columns() {
                let weighted = Vec::from_iter(column.iter().zip(&stiffnesses).map(|(a, b)| a * b));
                entries.extend(columns().map(|(i, other)| (i, j, dot(other, &weighted))));
            }
        }
        Jacobian::Sparse(matrix) => {
            let matrix = rows(matrix);
            let spans = || matrix.row_starts.windows(2).map(|row| row[0]..row[1]);
            make_room(spans().map(|span| span.len().pow(2)).sum())?;
            for (span, stiffness) in spans().zip(stiffnesses) {
                let row = || {
                    span.clone()
                        .map(|k| (matrix.column_indices[k], matrix.values[k]))
                };
                for (i, a) in row() {
                    entries.extend(row().map(|(j, b)| (i, j, stiffness * a * b)));
                }
            }
        }
    }
    Ok(Some(entries))
}
