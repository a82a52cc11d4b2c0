//! The constraints of a run that has ended, and their expansion at its answer.

use nalgebra::DMatrix;
use talweg_ad::internal::{Options, ensure_fits};
use talweg_ad::{Differentiable, Error, FiniteDifferences, SparseMatrix};
use talweg_linalg::Triplets;

use crate::fit::independent;
use crate::problem::{Block, Bounds, ConstraintReport, Counted, Evaluation, KeptBlock, Limits};
use crate::problem::{Meter, Program, ProgramState};
use crate::run::Settings;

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
    pub is_estimated: bool,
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

    /// A largest set of rows whose gradients are independent, over the variables that are not held.
    pub fn independent(&self, is_held: &[bool]) -> Result<Vec<&ActiveRow>, Error> {
        let (n, advice) = (is_held.len(), "remove the constraints that repeat others");
        ensure_fits("the constraints' basis", self.rows.len(), 2 * n, advice)?;
        let free = |row: &ActiveRow| {
            row.gradient
                .iter()
                .copied()
                .filter(|entry| !is_held[entry.0])
                .collect()
        };
        let places = independent(&mut self.rows.iter().map(free), n, self.is_estimated);
        Ok(places.into_iter().map(|k| &self.rows[k]).collect())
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
