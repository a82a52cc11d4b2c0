//! Finds the directions and variables that the derivatives do not vouch for, and has them probed.

use fastrand::Rng;
use talweg_ad::{Error, Mode};
use talweg_linalg::vector::scaled;

use super::opaque::{Kink, is_opaque};
use super::probe::Side;
use super::{Judge, ONE_BY_ONE, Shape, Verdict};
use crate::corner::{Freedom, concave_direction};
use crate::hessian::{ConjugateGradients, Need};
use crate::{Context, Point};

/// Above this many variables, kinks are looked for only where a slope is exactly zero.
const ALWAYS_LOOK_FOR_KINKS: usize = 10_000;

impl Judge {
    /// Looks at f along directions of zero or negative curvature.
    pub(super) fn probe_soft_directions(
        &mut self,
        context: &mut Context<'_>,
        point: &Point,
        shape: Shape,
        rng: &mut Rng,
    ) -> Result<Option<Verdict>, Error> {
        self.findings.singular = shape != Shape::Regular;
        let directions = match (self.findings.singular, context.hessian.is_matrix()) {
            (true, true) => 6,
            (true, false) => 1,
            // An estimate can make a singular matrix look regular.
            (false, true) => usize::from(is_opaque(context) && point.x.len() > 1),
            (false, false) => 0,
        };
        for _ in 0..directions {
            self.find_soft_direction(context, shape, rng)?;
            if self.falls_along_direction(context, point)?
                || (self.findings.singular && self.falls_in_valley(context, point)?)
            {
                return Ok(Some(Verdict::Lower { far: false }));
            }
        }
        let is_doubtful = matches!(shape, Shape::Faint | Shape::Indefinite);
        if (is_doubtful && self.falls_from_corner(context, point)?)
            || self.falls_in_own_units(context, point)?
        {
            return Ok(Some(Verdict::Lower { far: false }));
        }
        if shape.is_convex() {
            return Ok(None);
        }
        // A bound may block every direction of negative curvature, as for x·y on x, y ≥ 0.
        let before = self.suspects.len();
        let free = (0..point.x.len()).filter(|&i| !context.hessian.held[i]);
        self.suspects
            .extend(free.filter(|&i| context.is_on_bound(i, point.x[i])));
        // Second differences are not evidence enough against values.
        let verdict = match context.function.mode().mode {
            Mode::FiniteDifferences => Verdict::Plateau,
            _ => Verdict::Saddle,
        };
        Ok((self.suspects.len() == before).then_some(verdict))
    }

    /// Whether f falls into the box from the bounds that variables rest on with no slope.
    fn falls_from_corner(
        &mut self,
        context: &mut Context<'_>,
        point: &Point,
    ) -> Result<bool, Error> {
        let Some(bounds) = context.bounds else {
            return Ok(false);
        };
        let (hessian, function) = (&*context.hessian, &mut *context.function);
        let freedom = |i: usize| match hessian.held[i] {
            true => Freedom::None,
            false => Freedom::within(bounds, i, point.x[i]),
        };
        let freedoms: Vec<Freedom> = (0..point.x.len()).map(freedom).collect();
        let Some(direction) = concave_direction(&freedoms, &|i| self.weights[i], &mut |v, out| {
            hessian.multiply(function, v, out).map(|()| true)
        })?
        else {
            return Ok(false);
        };
        self.direction.copy_from_slice(&direction);
        self.falls_along_direction(context, point)
    }

    /// Products lose a variable whose units make it far softer than the rest. Where magnitudes differ
    /// so much, this tries the Newton step again with each variable measured in its own.
    fn falls_in_own_units(
        &mut self,
        context: &mut Context<'_>,
        point: &Point,
    ) -> Result<bool, Error> {
        if context.hessian.is_matrix() {
            return Ok(false);
        }
        let units = (0..point.x.len()).map(|i| context.scales.unit(i, point.x[i]));
        let (least, greatest) = (
            units.clone().fold(f64::INFINITY, f64::min),
            units.clone().fold(0.0, f64::max),
        );
        if greatest <= 1e4 * least {
            return Ok(false);
        }
        let mut products = ConjugateGradients::in_units(units.collect());
        scaled(&mut self.direction, -1.0, &point.gradient);
        let (hessian, function) = (&*context.hessian, &mut *context.function);
        products.solve(
            hessian,
            function,
            &mut self.direction,
            (1e-10, 40),
            f64::INFINITY,
        )?;
        self.falls_along_direction(context, point)
    }

    fn falls_along_direction(
        &mut self,
        context: &mut Context<'_>,
        point: &Point,
    ) -> Result<bool, Error> {
        let sides = self.probe_both_ways(context, point, 1.0)?;
        Ok(matches!(sides, [Side::Lower { .. }, _]))
    }

    /// Looks at f along each variable that the Hessian does not vouch for, and along mixtures.
    pub(super) fn probe_suspects(
        &mut self,
        context: &mut Context<'_>,
        point: &Point,
        rng: &mut Rng,
    ) -> Result<Option<Verdict>, Error> {
        const MIXTURES: usize = 12;
        const VALLEYS: usize = 4;

        let mut curves_up = self.suspects.len() < point.x.len();
        let mut kink = Kink::None;
        if is_opaque(context) {
            self.suspect_unconfirmed(context, point)?;
            kink = self.find_kink(context, point, rng)?;
        }
        self.suspect_vanishing_curvature(context, point)?;
        self.suspects.sort_unstable();
        self.suspects.dedup();
        self.findings.singular |= !self.suspects.is_empty() && kink == Kink::None;
        self.suspect_kinks(context, point, kink != Kink::None);

        let mut plateau = false;
        for k in 0..self.suspects.len().min(ONE_BY_ONE) {
            let i = self.suspects[k];
            self.direction.fill(0.0);
            self.direction[i] = 1.0;
            match self.probe_both_ways(context, point, 1e3)? {
                [Side::Lower { far }, _] => return Ok(Some(Verdict::Lower { far })),
                [Side::Higher, Side::Flat] | [Side::Flat, Side::Higher] => plateau = true,
                _ if k < VALLEYS && self.falls_in_valley(context, point)? => {
                    return Ok(Some(Verdict::Lower { far: false }));
                }
                // A variable that f ignores spoils nothing.
                sides => curves_up |= sides.contains(&Side::Higher),
            }
        }
        for _ in 0..if self.suspects.len() > 1 { MIXTURES } else { 0 } {
            self.direction.fill(0.0);
            for &i in &self.suspects {
                self.direction[i] = context.scales.unit(i, point.x[i]) * (2.0 * rng.f64() - 1.0);
            }
            match self.probe_both_ways(context, point, 1e3)? {
                [Side::Lower { far }, _] => return Ok(Some(Verdict::Lower { far })),
                sides => curves_up |= sides.contains(&Side::Higher) && !sides.contains(&Side::Flat),
            }
        }
        if kink == Kink::Oblique {
            return Ok(Some(Verdict::Kink));
        }
        Ok((plateau || !curves_up).then_some(Verdict::Plateau))
    }

    /// A curvature that changes greatly within a few Newton steps is on its way to zero, as for x³
    /// or x⁴ near 0, and proves nothing by being positive.
    fn suspect_vanishing_curvature(
        &mut self,
        context: &mut Context<'_>,
        point: &Point,
    ) -> Result<(), Error> {
        context.displace(&mut self.trial.x, &point.x, 8.0, &self.step);
        if self.trial.x == point.x || !context.hessian.is_matrix() {
            return Ok(());
        }
        // A held variable's curvature has no say, and NaN never counts as changed.
        for (i, here) in self.scratch.iter_mut().enumerate() {
            *here = if context.hessian.held[i] {
                f64::NAN
            } else {
                context.hessian.diagonal[i]
            };
        }
        context
            .hessian
            .update(context.function, &self.trial.x, Need::Cheapest)?;
        let pairs = self.scratch.iter().zip(&context.hessian.diagonal);
        for (i, (here, there)) in pairs.enumerate() {
            if (there - here).abs() > 0.5 * here.abs() {
                self.suspects.push(i);
            }
        }
        Ok(())
    }

    /// At a kink the derivatives are conventions, so every variable is in doubt.
    fn suspect_kinks(&mut self, context: &mut Context<'_>, point: &Point, is_found: bool) {
        let n = point.x.len();
        let is_worth_a_look = n <= ALWAYS_LOOK_FOR_KINKS || point.gradient.contains(&0.0);
        if is_found || (is_worth_a_look && is_at_kink(context, point)) {
            self.suspects.clear();
            self.suspects.extend(0..n);
            // Those whose slope a convention has set to zero come first.
            self.suspects.sort_by_key(|&i| point.gradient[i] != 0.0);
        }
    }
}

pub(crate) fn is_at_kink(context: &mut Context<'_>, point: &Point) -> bool {
    (context.function.inspect()).is_some_and(|inside| !inside.is_smooth_at(&point.x))
}
