//! Finding an interval that holds a minimum, by walking downhill in growing steps.

use talweg_ad::Error;

use super::Bracket;
use crate::rules::{Gallop, ROUNDING};

impl Bracket<'_> {
    /// Encloses a minimum on either side of the best point, within the present ends. Returns `false`
    /// if the function was never seen to rise.
    pub fn enclose_either_way(&mut self, mut stride: f64) -> Result<bool, Error> {
        let (origin, level) = (self.best, self.best_value);
        let limits = (self.lower, self.upper);
        let mut gallop = Gallop::default();
        loop {
            let mut has_risen = false;
            let ends = [
                (origin + stride).min(limits.1),
                (origin - stride).max(limits.0),
            ];
            for (end, opposite) in [(ends[0], origin), (ends[1], ends[0])] {
                let value = self.value(end)?;
                if value < level - ROUNDING * level.abs() {
                    self.close_in(opposite);
                    return self.enclose_ahead(origin, end + 2.0 * (end - origin), false);
                }
                has_risen |= value > level + ROUNDING * level.abs();
            }
            // Until the value changes, the stride may be too short to show which way is down.
            if has_risen || gallop.is_spent() {
                (self.lower, self.upper) = (ends[1], ends[0]);
                return Ok(has_risen);
            }
            stride *= gallop.next_factor().max(10.0);
        }
    }

    /// Encloses a minimum beyond `origin`, trying `t` first, as far as the present end on that side.
    /// Returns `false` if the function was never seen to rise.
    pub fn enclose_ahead(
        &mut self,
        origin: f64,
        mut t: f64,
        by_slope: bool,
    ) -> Result<bool, Error> {
        let sign = (t - origin).signum();
        let limit = if sign > 0.0 { self.upper } else { self.lower };
        let mut gallop = Gallop::default();
        loop {
            t = t.max(self.lower).min(self.upper);
            let (previous, level) = (self.best, self.best_value);
            let [value, slope, _] = self.evaluate(t, usize::from(by_slope))?;
            let rounding = ROUNDING * level.abs();
            let has_risen = value > level + rounding || sign * slope >= 0.0;
            if value < level || (by_slope && !has_risen) {
                (self.best, self.best_value) = (t, value);
                if value < level - rounding || by_slope {
                    self.close_in(previous);
                }
            }
            if has_risen || t == limit || gallop.is_spent() {
                *(if sign > 0.0 {
                    &mut self.upper
                } else {
                    &mut self.lower
                }) = t;
                return Ok(has_risen || t == limit);
            }
            t = origin + gallop.next_factor().max(3.0) * (t - origin);
        }
    }
}
