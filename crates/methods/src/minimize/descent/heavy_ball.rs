use talweg_ad::Error;
use talweg_ad::internal::check;
use talweg_linalg::vector::{add_scaled, dot, scaled};

use super::{DescentStepper, Direction, Length, Search, line_search_method};
use crate::problem::Point;
use crate::run::{Method, Stepper};
use crate::subproblem::Context;

const NAME: &str = "heavy ball";

/// Polyak's heavy-ball method (1964): d = −∇f + β·d₋, where d₋ is the last direction.
///
/// With a [`ConstantStep`](talweg_linesearch::ConstantStep) t this is
/// x₊ = x − t·∇f + β·(x − x₋). With a search, momentum that points uphill is dropped.
///
/// It costs O(n) an iteration. On a quadratic with eigenvalues from m to L, t = 4/(√L + √m)² and
/// β = ((√L − √m)/(√L + √m))² give the rate √β. Choose it when those are known.
#[derive(Clone, Debug)]
pub struct HeavyBall {
    momentum: f64,
    search: Search,
}

impl HeavyBall {
    /// The method with this β, in [0, 1).
    pub fn new(momentum: f64) -> Self {
        Self {
            momentum,
            search: Search::default(),
        }
    }

    line_search_method!();
}

impl Method for HeavyBall {
    fn name(&self) -> &str {
        NAME
    }

    fn start(&self, _: &mut Context<'_>, start: &[f64]) -> Result<Box<dyn Stepper>, Error> {
        check::below_one("momentum", self.momentum)?;
        let rule = Rolling {
            momentum: self.momentum,
            must_descend: self.search.get().is_monotone(),
            last: vec![0.0; start.len()],
            proposed: vec![0.0; start.len()],
        };
        DescentStepper::boxed(rule, &self.search, start.len())
    }
}

struct Rolling {
    momentum: f64,
    must_descend: bool,
    /// −d₋, and the −d that takes its place once a step is made.
    last: Vec<f64>,
    proposed: Vec<f64>,
}

impl Direction for Rolling {
    fn name(&self) -> &str {
        NAME
    }

    fn direction(
        &mut self,
        _: &mut Context<'_>,
        point: &Point,
        direction: &mut [f64],
    ) -> Result<Length, Error> {
        add_scaled(
            &mut self.proposed,
            &point.gradient,
            self.momentum,
            &self.last,
        );
        if self.must_descend && !(dot(&self.proposed, &point.gradient) > 0.0) {
            self.proposed.copy_from_slice(&point.gradient);
        }
        scaled(direction, -1.0, &self.proposed);
        Ok(Length::Arbitrary)
    }

    fn update(&mut self, _: &Point, _: &Point) {
        std::mem::swap(&mut self.last, &mut self.proposed);
    }

    fn reset(&mut self) -> bool {
        self.last.fill(0.0);
        true
    }

    fn curvature(&self) -> f64 {
        0.1
    }
}
