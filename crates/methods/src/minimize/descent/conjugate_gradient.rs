use talweg_ad::Error;
use talweg_ad::internal::check;
use talweg_linalg::vector::{blend, difference, dot, norm2, scaled};

use super::{DescentStepper, Direction, Length, Search, line_search_method};
use crate::problem::Point;
use crate::run::{Method, Stepper};
use crate::subproblem::Context;

/// Nonlinear conjugate gradients: d = −g + β·d₋, for the gradient g and its last change y = g − g₋.
///
/// | formula | β |
/// |---|---|
/// | [`fletcher_reeves`](Self::fletcher_reeves) | gᵀg / g₋ᵀg₋ |
/// | [`polak_ribiere`](Self::polak_ribiere) | gᵀy / g₋ᵀg₋ |
/// | [`polak_ribiere_plus`](Self::polak_ribiere_plus) | the same, but no less than 0 |
/// | [`hestenes_stiefel`](Self::hestenes_stiefel) | gᵀy / d₋ᵀy |
/// | [`hager_zhang`](Self::hager_zhang) | (y − 2d₋·yᵀy/d₋ᵀy)ᵀg / d₋ᵀy, held above a negative floor |
///
/// A direction that does not lead downhill is replaced by −g. On a quadratic with exact searches all
/// five agree, and end within n iterations.
///
/// It costs O(n) an iteration and stores four vectors. Choose it when memory is too short for
/// [`Lbfgs`](crate::Lbfgs).
#[derive(Clone, Debug, Default)]
pub struct ConjugateGradient {
    formula: Formula,
    period: Option<usize>,
    search: Search,
}

#[derive(Clone, Copy, Debug, Default)]
enum Formula {
    FletcherReeves,
    PolakRibiere,
    PolakRibierePlus,
    HestenesStiefel,
    #[default]
    HagerZhang,
}

impl Formula {
    fn name(self) -> &'static str {
        match self {
            Self::FletcherReeves => "CG (Fletcher–Reeves)",
            Self::PolakRibiere => "CG (Polak–Ribière)",
            Self::PolakRibierePlus => "CG (Polak–Ribière+)",
            Self::HestenesStiefel => "CG (Hestenes–Stiefel)",
            Self::HagerZhang => "CG (Hager–Zhang)",
        }
    }
}

impl ConjugateGradient {
    /// The most reliable formula, [`hager_zhang`](Self::hager_zhang).
    pub fn new() -> Self {
        Self::default()
    }

    fn with(formula: Formula) -> Self {
        Self {
            formula,
            ..Self::default()
        }
    }

    /// The formula of 1964. After a poor step it can crawl, unless it is restarted.
    pub fn fletcher_reeves() -> Self {
        Self::with(Formula::FletcherReeves)
    }

    /// The formula of 1969, which all but restarts by itself after a short step.
    pub fn polak_ribiere() -> Self {
        Self::with(Formula::PolakRibiere)
    }

    /// Polak and Ribière's formula, with a restart in place of a negative β.
    pub fn polak_ribiere_plus() -> Self {
        Self::with(Formula::PolakRibierePlus)
    }

    /// The formula of 1952, which keeps dᵀy = 0 whatever the search.
    pub fn hestenes_stiefel() -> Self {
        Self::with(Formula::HestenesStiefel)
    }

    /// The formula of 2005, which leads downhill whatever the search. Its floor is
    /// g₋ᵀd₋/d₋ᵀd₋, which does not depend on units.
    pub fn hager_zhang() -> Self {
        Self::with(Formula::HagerZhang)
    }

    /// Restarts from −g after this many iterations. The textbook choice is the number of variables.
    #[must_use]
    pub fn restart_every(mut self, iterations: usize) -> Self {
        self.period = Some(iterations);
        self
    }

    line_search_method!();
}

impl Method for ConjugateGradient {
    fn name(&self) -> &str {
        self.formula.name()
    }

    fn start(&self, _: &mut Context<'_>, start: &[f64]) -> Result<Box<dyn Stepper>, Error> {
        let period = self.period.unwrap_or(usize::MAX);
        check::at_least_one("restart_every", period)?;
        let zeros = || vec![0.0; start.len()];
        let rule = Conjugate {
            formula: self.formula,
            period,
            age: 0,
            direction: zeros(),
            change: zeros(),
        };
        DescentStepper::boxed(rule, &self.search, start.len())
    }
}

struct Conjugate {
    formula: Formula,
    period: usize,
    /// Steps since the last restart. Unless it is 0, `direction` holds the next direction.
    age: usize,
    direction: Vec<f64>,
    change: Vec<f64>,
}

impl Conjugate {
    fn beta(&self, before: &[f64], g: &[f64]) -> f64 {
        let (d, y) = (&self.direction[..], &self.change[..]);
        match self.formula {
            Formula::FletcherReeves => dot(g, g) / dot(before, before),
            Formula::PolakRibiere => dot(g, y) / dot(before, before),
            Formula::PolakRibierePlus => (dot(g, y) / dot(before, before)).max(0.0),
            Formula::HestenesStiefel => dot(g, y) / dot(d, y),
            Formula::HagerZhang => {
                let dy = dot(d, y);
                let beta = (dot(g, y) - 2.0 * dot(y, y) * (dot(d, g) / dy)) / dy;
                beta.max(dot(before, d) / norm2(d) / norm2(d))
            }
        }
    }
}

impl Direction for Conjugate {
    fn name(&self) -> &str {
        self.formula.name()
    }

    fn direction(
        &mut self,
        _: &mut Context<'_>,
        point: &Point,
        direction: &mut [f64],
    ) -> Result<Length, Error> {
        if self.age == 0 {
            scaled(&mut self.direction, -1.0, &point.gradient);
        }
        direction.copy_from_slice(&self.direction);
        Ok(Length::Arbitrary)
    }

    fn update(&mut self, from: &Point, to: &Point) {
        difference(&mut self.change, &to.gradient, &from.gradient);
        let beta = self.beta(&from.gradient, &to.gradient);
        blend(&mut self.direction, -1.0, &to.gradient, beta);
        let slope = dot(&self.direction, &to.gradient);
        self.age = if slope < 0.0 && slope.is_finite() {
            (self.age + 1) % self.period
        } else {
            0
        };
    }

    fn reset(&mut self) -> bool {
        std::mem::take(&mut self.age) > 0
    }

    fn curvature(&self) -> f64 {
        0.1
    }
}
