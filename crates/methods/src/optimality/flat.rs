//! The variables whose row of the Hessian is zero. Each is unused, or responds to a displacement as in
//! x⁴, or is lost: the function uses it, but it has no effect here.

use talweg_ad::Error;
use talweg_ad::internal::Dependence;

use super::Examination;
use super::thresholds::SHORT;

impl Examination<'_, '_> {
    /// Returns the lost variables, and leaves free only the variables that have an effect.
    pub fn find_lost_variables(&mut self, is_free: &mut [bool]) -> Result<Vec<usize>, Error> {
        let level = self.least_response()?;
        let is_flat: Vec<bool> = self
            .variables()
            .map(|i| is_free[i] && !self.is_curved(i))
            .collect();
        let is_weak =
            |i: usize| is_flat[i] || (is_free[i] && self.weight(i) * self.units[i].powi(2) < level);
        let is_weak: Vec<bool> = self.variables().map(is_weak).collect();
        let mut lost = Vec::new();
        for i in self.variables() {
            if self.is_from_values()
                && is_free[i]
                && !is_weak[i]
                && !self.values_show_curvature(i, level)?
            {
                lost.push(i);
                is_free[i] = false;
            }
        }
        if !is_weak.contains(&true) {
            return Ok(lost);
        }
        let uses = self.context.ask_trace(self.point, &|graph| {
            let dependence = graph.dependence(&|i| !is_free[i]);
            Ok(Vec::from_iter(
                dependence.iter().map(|on| *on != Dependence::Unused),
            ))
        })?;
        let ahead = self.find_responses(&is_weak, 1.0, level)?;
        let behind = self.find_responses(&is_weak, -1.0, level)?;
        let is_silent = |i: usize| is_flat[i] && ahead[i].is_none() && behind[i].is_none();
        let responds_far_off = uses.is_none()
            && self.variables().any(is_silent)
            && self.responds_far_off(is_silent)?;

        for i in self.variables().filter(|&i| is_weak[i]) {
            let is_used = match &uses {
                Some(uses) => uses[i],
                None => responds_far_off || self.travel(i).is_some(),
            };
            match (ahead[i], behind[i]) {
                (Some(ahead), Some(behind))
                    if self.has_no_scale(i) || ahead.min(behind) > self.units[i] =>
                {
                    self.units[i] = ahead.max(behind) / SHORT;
                }
                (Some(_), Some(_)) => {}
                _ if !is_flat[i] => {}
                (None, None) if !is_used => is_free[i] = false,
                _ => lost.push(i),
            }
        }
        lost.iter().for_each(|&i| is_free[i] = false);
        // A function that responds to nothing is on a plateau, whatever its trace says.
        if is_flat.iter().all(|&is_flat| is_flat) && !is_free.contains(&true) && lost.is_empty() {
            lost.extend(self.variables());
        }
        Ok(lost)
    }
}
