//! The sparse Jacobian of a plan's outputs.

use super::assembly::Assembly;
use super::gradients::Gradients;
use super::pattern::Pattern;
use crate::plan::execution::{Engine, Sources};
use crate::plan::grouping::Layout;
use crate::timer::Timer;

pub enum Jacobian {
    /// The terms read only variables, so their derivatives are the entries.
    Direct(Assembly),
    /// The entries are the rows that follow the stage values'.
    Staged(Box<Gradients>),
}

impl Jacobian {
    /// Gives up if the gradients would have more than `room` entries, or the time runs out.
    pub fn new(layout: &Layout, room: usize, timer: &Timer) -> Option<Self> {
        let (local, stages) = (
            Assembly::jacobian(layout, true, timer)?,
            layout.stage_offsets.len(),
        );
        if stages == 0 {
            return Some(Self::Direct(local));
        }
        let gradients = Gradients::new(layout.variables, local, |row| row >= stages, room, timer)?;
        Some(Self::Staged(Box::new(gradients)))
    }

    /// Has a row for each stage value before those of the outputs.
    pub fn pattern(&self) -> &Pattern {
        match self {
            Self::Direct(assembly) => &assembly.pattern,
            Self::Staged(gradients) => &gradients.pattern,
        }
    }

    /// Overwrites `values`, which has one for each entry in the outputs' rows.
    pub fn run(
        &mut self,
        layout: &Layout,
        engine: &mut Engine,
        sources: &Sources,
        values: &mut [f64],
    ) {
        match self {
            Self::Direct(assembly) => assembly.run(layout, engine, sources, values),
            Self::Staged(gradients) => {
                gradients.run(layout, engine, sources);
                values.copy_from_slice(&gradients.values[gradients.values.len() - values.len()..]);
            }
        }
    }
}
