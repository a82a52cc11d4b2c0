//! The test for a root.

use fastrand::Rng;
use talweg_ad::Error;

use crate::least_squares::search::{Ending, Search};
use crate::random::about_one;
use crate::{Reason, Status};

/// The share of each variable by which the point is moved to see that the residuals respond.
const NUDGE: f64 = 1e-11;

/// The ending, if every residual is within the tolerance or its own rounding error. A `thorough`
/// test asks the function about cancellation inside it.
pub(super) fn as_root(
    search: &mut Search<'_>,
    tolerance: f64,
    thorough: bool,
) -> Result<Option<Ending>, Error> {
    if search.point.residuals.iter().all(|r| r.abs() <= tolerance) {
        let evidence = if search.point.norm == 0.0 {
            "every residual is zero"
        } else {
            "every residual is within the tolerance"
        };
        return Ok(Some((Status::Converged, Reason::other(evidence))));
    }
    if thorough {
        search.learn_errors()?;
    }
    let unit = search.model.unit * if thorough { 8.0 } else { 1.0 };
    let mut rows = search.point.residuals.iter().zip(search.model.errors());
    if !rows.all(|(r, error)| r.abs() <= tolerance.max(error * unit)) {
        return Ok(None);
    }
    let (status, reason) = match responds(search, tolerance)? {
        true => (
            Status::ConvergedToPrecision,
            "the residuals are as small as rounding allows",
        ),
        false => (
            Status::Stalled,
            "the residuals change too fast here for doubles to place a root",
        ),
    };
    Ok(Some((status, Reason::other(reason))))
}

/// Whether each residual grows away from the point, where the Jacobian says that it must. At a pole,
/// or for a cosine of 10¹⁶, rounding x would excuse any residual.
fn responds(search: &mut Search<'_>, tolerance: f64) -> Result<bool, Error> {
    let Search {
        evaluator,
        point,
        trial,
        model,
        ..
    } = search;
    let mut rng = Rng::with_seed(1);
    let nudges: Vec<f64> = (point.x.iter())
        .map(|x| NUDGE * x.abs() * about_one(&mut rng))
        .collect();
    let mut foretold = vec![0.0; nudges.len()];
    (model.matrix).for_each(|i, j, entry| foretold[i] += entry * (nudges[j] / model.lengths[j]));
    let errors = model.errors();
    let mut doubtful: Vec<usize> = (0..nudges.len())
        .filter(|&i| point.residuals[i].abs() > tolerance && foretold[i].abs() > 1e3 * errors[i])
        .collect();
    for side in [1.0, -1.0] {
        if doubtful.is_empty() {
            break;
        }
        for (j, moved) in trial.x.iter_mut().enumerate() {
            *moved = evaluator.clamp(j, point.x[j] + side * nudges[j]);
        }
        evaluator.evaluate(trial)?;
        doubtful.retain(|&i| trial.residuals[i].abs() < 30.0 * point.residuals[i].abs());
    }
    Ok(doubtful.is_empty())
}
