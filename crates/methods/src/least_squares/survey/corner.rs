//! Negative curvature among variables that rest on their bounds with no slope.

use talweg_ad::Error;

use crate::corner::{Freedom, concave_direction};
use crate::least_squares::search::Search;

/// A slope below this, in the model's units, holds no variable on its bound.
const NO_SLOPE: f64 = 1e-12;

impl Search<'_> {
    /// A direction into the box, in the user's units, at whose end the quadratic model reaches zero.
    pub(super) fn way_out_of_corner(&mut self) -> Result<Option<Vec<f64>>, Error> {
        let Self {
            model,
            step,
            newton,
            evaluator,
            point,
            ..
        } = self;
        let Some(bounds) = evaluator.bounds else {
            return Ok(None);
        };
        let freedom = |j: usize| match Freedom::within(bounds, j, point.x[j]) {
            Freedom::Inward(_) if model.descent[j].abs() > NO_SLOPE => Freedom::None,
            freedom => freedom,
        };
        let freedoms: Vec<Freedom> = (0..point.x.len()).map(freedom).collect();
        for (weight, &freedom) in model.weights.iter_mut().zip(&freedoms) {
            *weight = if freedom == Freedom::None {
                f64::INFINITY
            } else {
                0.0
            };
        }
        newton.use_current_residuals(model);
        let found = concave_direction(&freedoms, &|_| 1.0, &mut |u, out| {
            let outputs = (&mut step.image[..], out);
            model.hessian_vector(evaluator, &point.x, &newton.residuals, u, outputs)
        })?;
        Ok(found.map(|u| {
            u.iter()
                .zip(&model.lengths)
                .map(|(u, length)| u * length)
                .collect()
        }))
    }
}
