//! The constraints of a run that has ended: their expansion at the answer, and how far they let one
//! variable go.

use nalgebra::DMatrix;
use talweg_ad::internal::{Options, ensure_fits};
use talweg_ad::{Differentiable, Error, FiniteDifferences, SparseMatrix};
use talweg_linalg::Triplets;
use talweg_linalg::vector::{axpy, dot, norm2, scale};

use crate::problem::{Block, Bounds, ConstraintReport, Counted, Evaluation, KeptBlock, Limits};
use crate::problem::{Meter, Program, ProgramState};
use crate::run::Settings;

/// A gradient depends on others if less than this share of it is outside their span: for exact
/// gradients, which are taken where the constraints hold to 1e-9, and for differences.
const DEPENDENT: (f64, f64) = (1e-9, 1e-6);

#[derive(Default)]
pub(super) struct Constraints<'a> {
    blocks: Vec<KeptBlock<'a>>,
    options: Options,
    /// How the answer stands to them.
    pub report: ConstraintReport,
}

/// What the active constraints add to the Lagrangian f − λᵀc, for the reported multipliers λ and the
/// user's f.
#[derive(Default)]
pub(super) struct Expansion {
    pub rows: Vec<ActiveRow>,
    /// The lower triangle of −Σ λᵢ∇²cᵢ.
    pub hessian: Triplets,
    /// Whether a trace shows that a block with an active row is on a kink.
    pub is_on_kink: bool,
    is_estimated: bool,
}

pub(super) struct ActiveRow {
    pub index: usize,
    pub is_equality: bool,
    pub multiplier: f64,
    /// Its variables and slopes.
    pub gradient: Vec<(usize, f64)>,
}

impl<'a> Constraints<'a> {
    /// Takes the constraints out of `settings`.
    pub fn keep(settings: &mut Settings<'a>) -> Result<Self, Error> {
        let keep = |block: Block<'a>| block.keep(&settings.start, settings.options);
        Ok(Self {
            blocks: Result::from_iter(settings.constraints.drain(..).map(keep))?,
            options: settings.options,
            report: ConstraintReport::default(),
        })
    }

    pub fn lend(&mut self) -> Vec<Block<'_>> {
        self.blocks.iter_mut().map(KeptBlock::lend).collect()
    }

    /// Expands the active constraints at the answer `x`. Differences keep within `bounds`.
    pub fn expand(&mut self, x: &[f64], bounds: &Bounds) -> Result<Expansion, Error> {
        let mut expansion = Expansion::default();
        if self.report.active.is_empty() {
            return Ok(expansion);
        }
        let (options, report) = (self.options, self.report.clone());
        let mut first = 0;
        for block in &mut self.blocks {
            let rows = first..first + block.function.count();
            first = rows.end;
            expansion.is_on_kink |= report.active.iter().any(|row| rows.contains(row))
                && (block.function.inspect()).is_some_and(|inside| !inside.is_smooth_at(x));
        }
        let (mut state, mut functions) = ProgramState::new(self.lend(), x, Some(bounds), options)?;
        let function: &mut dyn Differentiable = &mut Coordinate(0);
        let meter = Meter::start(Limits::default(), 1.0);
        let mut program = Program {
            objective: &mut FiniteDifferences::new(Counted { function, meter }),
            functions: &mut functions,
            state: &mut state,
        };
        let mut at = Evaluation {
            x: x.to_vec(),
            ..Evaluation::default()
        };
        if !program.constraints(&mut at, true)? {
            let reason = "a constraint is no longer finite at the answer";
            return Err(Error::incompatible("the analysis", reason));
        }
        let mut weights = vec![0.0; report.values.len()];
        let mut gradients = vec![Vec::new(); weights.len()];
        for (i, j, slope) in at.jacobian.iter().filter(|entry| entry.2 != 0.0) {
            gradients[i].push((j, slope));
        }
        for &index in &report.active {
            weights[index] = -report.multipliers[index];
            expansion.rows.push(ActiveRow {
                index,
                is_equality: program.state.limits.fixes(index),
                multiplier: report.multipliers[index],
                gradient: std::mem::take(&mut gradients[index]),
            });
        }
        program.hessian(x, false, &weights, &mut expansion.hessian)?;
        expansion.is_estimated = program.is_estimated();
        Ok(expansion)
    }
}

impl Expansion {
    /// Turns the gradient of f into that of the Lagrangian.
    pub fn add_to_gradient(&self, gradient: &mut [f64]) {
        for row in &self.rows {
            (row.gradient.iter()).for_each(|&(j, slope)| gradient[j] -= row.multiplier * slope);
        }
    }

    /// An orthonormal basis of the gradients, by Gram and Schmidt, each vector with the place of the row
    /// that gave it. Variable j is measured in `units[j]`, and is left out if that is zero.
    pub fn basis(&self, units: &[f64]) -> Result<Vec<(usize, Vec<f64>)>, Error> {
        let (n, advice) = (units.len(), "remove the constraints that repeat others");
        ensure_fits("the constraints' basis", self.rows.len(), n, advice)?;
        let least = if self.is_estimated {
            DEPENDENT.1
        } else {
            DEPENDENT.0
        };
        let mut basis: Vec<(usize, Vec<f64>)> = Vec::new();
        for (k, row) in self.rows.iter().enumerate() {
            let mut v = vec![0.0; n];
            for &(j, slope) in row.gradient.iter().filter(|entry| units[entry.0] != 0.0) {
                v[j] += slope * units[j];
            }
            let length = norm2(&v);
            // The second pass removes the rounding of the first.
            for (_, q) in basis.iter().chain(&basis) {
                let along = dot(q, &v);
                axpy(&mut v, -along, q);
            }
            let left = norm2(&v);
            if left > least * length {
                scale(&mut v, left.recip());
                basis.push((k, v));
            }
        }
        Ok(basis)
    }
}

/// The function x\[j\].
pub(super) struct Coordinate(pub usize);

impl Differentiable for Coordinate {
    fn value(&mut self, x: &[f64]) -> Result<f64, Error> {
        Ok(x[self.0])
    }

    fn gradient(&mut self, x: &[f64], gradient: &mut [f64]) -> Result<f64, Error> {
        gradient.fill(0.0);
        gradient[self.0] = 1.0;
        Ok(x[self.0])
    }

    fn hessian(&mut self, _: &[f64], hessian: &mut DMatrix<f64>) -> Result<(), Error> {
        hessian.fill(0.0);
        Ok(())
    }

    fn sparse_hessian(&mut self, x: &[f64], hessian: &mut SparseMatrix) -> Result<bool, Error> {
        *hessian = SparseMatrix::from_triplets(x.len(), x.len(), Vec::new())?;
        Ok(true)
    }
}
