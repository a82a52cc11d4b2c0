//! A method that goes straight to a given point, and on from there.

use talweg_ad::Error;
use talweg_methods::{Context, Method, Point, Step, Stepper, TrustRegion};

/// A trust-region method whose first step is to this point.
///
/// The optimality check takes its units from the way that a run has come. A variable whose answer is zero
/// has no other, so a run that begins there cannot tell how near it is.
pub(super) struct Leap<'a>(pub &'a [f64]);

struct Leaping {
    target: Option<Vec<f64>>,
    then: Box<dyn Stepper>,
}

impl Method for Leap<'_> {
    fn name(&self) -> &str {
        "leap"
    }

    fn start(&self, context: &mut Context<'_>, start: &[f64]) -> Result<Box<dyn Stepper>, Error> {
        Ok(Box::new(Leaping {
            target: Some(self.0.to_vec()),
            then: TrustRegion::new().start(context, start)?,
        }))
    }

    fn honours_bounds(&self) -> bool {
        true
    }
}

impl Stepper for Leaping {
    fn describe(&self) -> String {
        self.then.describe()
    }

    fn step(
        &mut self,
        context: &mut Context<'_>,
        current: &Point,
        next: &mut Point,
    ) -> Result<Step, Error> {
        let Some(target) = self.target.take() else {
            return self.then.step(context, current, next);
        };
        next.x = target;
        self.then.reset();
        Ok(match next.evaluate(context.function())? {
            true => Step::Moved,
            false => Step::LeftDomain,
        })
    }

    fn reset(&mut self) {
        self.then.reset();
    }

    fn leaves_saddles(&self) -> bool {
        true
    }
}
