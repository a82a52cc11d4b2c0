//! Whether the plan of a function that branches, or has supplied derivatives, holds at a point. Where it
//! does not, its rival serves.

use super::Erased;
use super::confirm::Confirmer;
use crate::check::all_finite;
use crate::error::Error;
use crate::forward::Collector;
use crate::plan::{Plan, Validity};

#[derive(Default)]
pub(super) struct Branches {
    confirmer: Confirmer,
    /// The last point at which second derivatives were asked for, and whether the plan's hold there.
    point: Vec<f64>,
    holds: bool,
    collector: Collector,
    /// The last point at which the plan was supplied, and up to which order of derivative; 0 if that failed.
    supplied_point: Vec<f64>,
    supplied_order: usize,
}

fn is_same(a: &[f64], b: &[f64]) -> bool {
    a.iter()
        .map(|a| a.to_bits())
        .eq(b.iter().map(|b| b.to_bits()))
}

impl Erased<'_> {
    /// Whether the `values` and Jacobian that the plan has just written stand. A guess has its values
    /// replaced by the function's own.
    pub(super) fn accepts<I: Iterator<Item = (usize, usize, f64)>>(
        &mut self,
        x: &[f64],
        values: &mut [f64],
        entries: impl Fn() -> I,
    ) -> Result<bool, Error> {
        let has_held = match self.planner.plan().map(|plan| plan.validity) {
            None | Some(Validity::Everywhere) => return Ok(true),
            Some(Validity::Guarded) => !values[0].is_nan(),
            Some(Validity::Guessed) => {
                let confirmer = &mut self.engines.branches.get_or_insert_default().confirmer;
                entries().all(|(.., entry)| entry.is_finite())
                    && confirmer.confirms_jacobian(&self.function, x, values, entries)?
            }
        };
        self.note_outcome(x, values, has_held);
        Ok(has_held)
    }

    fn note_outcome(&mut self, x: &[f64], values: &mut [f64], has_held: bool) {
        if has_held || self.is_in_domain(x, values) {
            self.choice = self.planner.note_outcome(has_held).unwrap_or(self.choice);
        }
    }

    /// The plan, if there is one that can be tried for a Jacobian at `x`. It may overwrite `values`.
    pub(super) fn first_order_plan(&mut self, x: &[f64], values: &mut [f64]) -> Option<&mut Plan> {
        if self.planner.plan()?.supplied > 0 && self.supply(x, 1).is_none() {
            self.note_outcome(x, values, false);
            return None;
        }
        self.planner.plan()
    }

    /// Gives the plan what the function's calls supply at `x`. `None` if they are other calls than were
    /// traced, or give numbers that are not finite. An error is met again by the rival.
    fn supply(&mut self, x: &[f64], order: usize) -> Option<()> {
        let plan = self.planner.plan()?;
        let branches = self.engines.branches.get_or_insert_default();
        if branches.supplied_order < order || !is_same(&branches.supplied_point, x) {
            branches.supplied_order = 0;
            let numbers = (branches.collector).collect(&self.function, x, order, plan.supplied);
            plan.supply(numbers.ok()??);
            x.clone_into(&mut branches.supplied_point);
            branches.supplied_order = order;
        }
        Some(())
    }

    /// A line search that leaves an objective's domain says nothing against the plan.
    fn is_in_domain(&self, x: &[f64], values: &mut [f64]) -> bool {
        self.function.plain(x, values).is_err() || all_finite(values)
    }

    /// The plan, if there is one whose second derivatives hold at `x`.
    pub(super) fn present_plan(&mut self, x: &[f64]) -> Option<&mut Plan> {
        if self.planner.plan()?.supplied > 0 {
            self.supply(x, 2)?;
        }
        let timer = self.timer();
        let plan = self.planner.plan()?;
        if plan.validity == Validity::Everywhere {
            return Some(plan);
        }
        let (f, passes) = (&self.function, &mut self.engines.passes);
        let branches = self.engines.branches.get_or_insert_default();
        if !is_same(&branches.point, x) {
            x.clone_into(&mut branches.point);
            branches.holds = match plan.validity {
                Validity::Guessed => {
                    let multiply = |weights: &[f64], v: &[f64], product: &mut [f64]| {
                        plan.hessian_vector(x, weights, v, product, &timer)
                    };
                    (branches.confirmer.confirms_hessian(f, passes, x, multiply)).unwrap_or(false)
                }
                _ => plan.holds_at(x),
            };
        }
        branches.holds.then_some(plan)
    }
}
