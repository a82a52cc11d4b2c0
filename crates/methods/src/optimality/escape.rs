//! Searches for a lower point that derivatives do not lead to. Each ends in a descent.

use talweg_ad::Error;

use super::floor::Floor;
use super::response::powers;
use super::thresholds::{GROWTH, LEAST, MODERATE, SHORT, WIDEST_RATIO};
use super::{Examination, Refutation};

impl Examination<'_, '_> {
    /// Looks for a lower point by shrinking the lost variables, since most plateaus come from variables
    /// that are too large; and then at random, at every magnitude.
    pub fn leave_plateau(&mut self, lost: &[usize]) -> Result<Option<Refutation>, Error> {
        if lost.is_empty() {
            return Ok(None);
        }
        let mut is_lost = vec![false; self.point.x.len()];
        lost.iter().for_each(|&i| is_lost[i] = true);

        let shrunk = [0.5, 0.25, 0.125]
            .into_iter()
            .chain(powers(GROWTH.recip(), GROWTH.recip()));
        for share in shrunk.take_while(|&share| share > LEAST) {
            self.direction.fill(0.0);
            lost.iter()
                .for_each(|&i| self.direction[i] = -self.point.x[i]);
            if let Some(refutation) = self.refutation_at(1.0 - share)? {
                return Ok(Some(refutation));
            }
        }
        for share in powers(GROWTH.recip(), GROWTH).take_while(|&share| share < WIDEST_RATIO) {
            for side in [1.0, -1.0] {
                self.aim_at_random(|e, i| side * f64::from(is_lost[i]) * e.units[i]);
                if let Some(refutation) = self.refutation_at(share)? {
                    return Ok(Some(refutation));
                }
            }
        }
        Ok(None)
    }

    /// The way downhill with its part along the softest directions, which Newton's step leaves out. It
    /// is one unit long, or zero.
    pub fn soft_slope(&mut self) -> Result<Vec<f64>, Error> {
        let mut way: Vec<f64> = self.point.gradient.iter().map(|slope| -slope).collect();
        let is_solved = self.newton.solve(self.context, &mut way, f64::INFINITY)?;
        let length = self.length(&way);
        way.iter_mut().for_each(|way| {
            *way = if is_solved && length.is_normal() {
                *way / length
            } else {
                0.0
            }
        });
        Ok(way)
    }

    /// Looks for a slope too faint for Newton's step, by descents from points that lie `downhill`.
    pub fn follow_slope(&mut self, downhill: &[f64]) -> Result<Option<Refutation>, Error> {
        for share in [SHORT, MODERATE] {
            self.direction.copy_from_slice(downhill);
            if let Some(refutation) = self.refutation_at(share)? {
                return Ok(Some(refutation));
            }
        }
        Ok(None)
    }

    /// Looks for a saddle of higher order. All variables are displaced at once: in a descent from there,
    /// the directions that rise come back, and any that falls runs on.
    pub fn leave_saddle(&mut self, is_free: &[bool]) -> Result<Option<Refutation>, Error> {
        for share in [SHORT, MODERATE] {
            for side in [1.0, -1.0] {
                self.aim_at_random(|e, i| side * f64::from(is_free[i]) * e.share_of(i, share));
                if let Some(refutation) = self.refutation_at(1.0)? {
                    return Ok(Some(refutation));
                }
                if let Some(refutation) = self.follow_outward_slopes()? {
                    return Ok(Some(refutation));
                }
            }
        }
        Ok(None)
    }

    /// Keeps only the part of the direction along which slopes point away from the point. That finds one
    /// falling variable among any number that rise.
    fn follow_outward_slopes(&mut self) -> Result<Option<Refutation>, Error> {
        if !self.try_along(1.0)? {
            return Ok(None);
        }
        for (change, slope) in self.direction.iter_mut().zip(&self.trial.gradient) {
            *change *= f64::from(*change * slope < 0.0);
        }
        let falls = self.try_along(1.0)? && self.rise().0 < 0.0;
        if falls {
            self.refutation_at(1.0)
        } else {
            Ok(None)
        }
    }

    fn refutation_at(&mut self, factor: f64) -> Result<Option<Refutation>, Error> {
        if !self.try_along(factor)? {
            return Ok(None);
        }
        Ok(match self.descend(&[])? {
            Floor::Lower(refutation) => Some(refutation),
            _ => None,
        })
    }
}
