//! When the derivatives of residuals come from a plan of their blocks.

use super::Erased;
use crate::error::Error;
use crate::evaluation::is_too_large;
use crate::function::Kind;
use crate::mode::{Mode, ModeChoice};
use crate::plan::BlockPlan;

/// What is reported while such a plan serves.
pub const IN_BLOCKS: ModeChoice = ModeChoice {
    mode: Mode::Plan,
    reason: "many blocks of residuals of the same shape",
};

#[derive(Default)]
pub enum Blocks {
    #[default]
    Untried,
    /// The plan; and the last point of plain values, with those.
    Planned(Box<BlockPlan>, Box<[Vec<f64>; 2]>),
    Refused,
}

impl Blocks {
    /// Keeps the plain `values` at `x`, where a solver is likely to want the Jacobian next.
    #[inline]
    pub fn remember(&mut self, x: &[f64], values: &[f64]) {
        if let Self::Planned(_, last) = self {
            x.clone_into(&mut last[0]);
            values.clone_into(&mut last[1]);
        }
    }

    /// Writes those values if they are at `x`, and says whether they are.
    pub fn recall(&self, x: &[f64], values: &mut [f64]) -> bool {
        let same = |(a, b): (&f64, &f64)| a.to_bits() == b.to_bits();
        match self {
            Self::Planned(_, last) if !last[0].is_empty() && last[0].iter().zip(x).all(same) => {
                values.copy_from_slice(&last[1]);
                true
            }
            _ => false,
        }
    }
}

impl Erased<'_> {
    /// A plan that holds at `x`, if the function falls into blocks. Only a Jacobian `may_begin` one.
    pub(super) fn block_plan(
        &mut self,
        x: &[f64],
        may_begin: bool,
    ) -> Result<Option<&mut BlockPlan>, Error> {
        let is_due = match &mut self.engines.blocks {
            Blocks::Untried => {
                may_begin && self.function.kind() == Kind::Residuals && self.options.mode.is_none()
            }
            Blocks::Planned(plan, _) => !plan.holds_at(x),
            Blocks::Refused => false,
        };
        if is_due {
            // The old plan's memory is freed first.
            self.engines.blocks = Blocks::Untried;
            self.engines.blocks = match BlockPlan::new(&self.function, x) {
                Ok(Some(plan)) => Blocks::Planned(Box::new(plan), Box::default()),
                Ok(None) | Err(Error::ForeignScalar) => Blocks::Refused,
                Err(error) if is_too_large(&error) => Blocks::Refused,
                Err(error) => return Err(error),
            };
        }
        let Blocks::Planned(plan, _) = &mut self.engines.blocks else {
            return Ok(None);
        };
        plan.engine.threads = self.options.threads.unwrap_or(0);
        Ok(Some(plan))
    }
}
