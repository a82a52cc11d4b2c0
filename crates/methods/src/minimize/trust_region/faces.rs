//! What becomes of a step that meets the faces of the box.

use talweg_ad::Error;

use super::TrustStepper;
use crate::problem::Point;
use crate::subproblem::Context;

impl TrustStepper {
    /// Moves `x` along the projected part to where the model is lowest, trying halved steps down to
    /// the first bound in the way. Returns the promise there, which is no less than `promise`.
    pub(super) fn search_projected(
        &mut self,
        context: &mut Context<'_>,
        current: &Point,
        x: &mut [f64],
        promise: f64,
    ) -> Result<f64, Error> {
        let first_bound = context
            .bounds
            .map_or(1.0, |bounds| bounds.longest_step(x, &self.part));
        let (mut best, mut step) = ((promise, 0.0), 1.0_f64);
        loop {
            context.displace(&mut self.trial, x, step, &self.part);
            let promised = self.model.promise(context, current, &self.trial)?;
            if promised > best.0 {
                best = (promised, step);
            } else if best.1 > 0.0 {
                break;
            }
            if step <= first_bound {
                break;
            }
            step = if step < 1e-6 {
                first_bound
            } else {
                first_bound.max(0.5 * step)
            };
        }
        context.displace(&mut self.trial, x, best.1, &self.part);
        x.copy_from_slice(&self.trial);
        self.model.promise(context, current, x)
    }

    /// Holds the variables that the last part pushed against a bound, and tells whether any remain.
    pub(super) fn hold_stopped(&self, context: &mut Context<'_>, x: &[f64]) -> bool {
        let mut changed = false;
        for (i, held) in context.hessian.held.iter_mut().enumerate() {
            if !*held
                && context
                    .bounds
                    .is_some_and(|bounds| bounds.binds(i, x[i], -self.part[i]))
            {
                (*held, changed) = (true, true);
            }
        }
        changed && context.hessian.held.contains(&false)
    }
}

/// Takes the variables that the step has brought to a bound a little way back, and tells whether
/// there were any. A bound is often the edge of the domain, as for a logarithm, and shrinking the whole
/// region would let only one variable at a time come near it.
pub(super) fn stop_short(context: &Context<'_>, from: &[f64], to: &mut [f64]) -> bool {
    let mut has_changed = false;
    for (i, (&from, to)) in from.iter().zip(to).enumerate() {
        if *to != from && context.is_on_bound(i, *to) {
            *to += 0.05 * (from - *to);
            has_changed = true;
        }
    }
    has_changed
}
