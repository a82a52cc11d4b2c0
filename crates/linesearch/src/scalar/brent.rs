use talweg_ad::Error;

use super::sections::GOLDEN;
use super::{Bracket, Narrow};

/// Brent's method (1973): the vertex of a parabola through the three best points, or a
/// golden-section step when that would not make enough progress.
///
/// It needs no derivative, converges with order 1.32 on smooth functions, and is never much slower
/// than [`GoldenSection`](crate::GoldenSection). It is the default.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Brent;

impl Brent {
    /// It has no settings.
    pub const fn new() -> Self {
        Self
    }
}

impl Narrow for Brent {
    fn name(&self) -> &'static str {
        "Brent"
    }

    fn narrow(&self, bracket: &mut Bracket) -> Result<(), Error> {
        bracket.anchor_at(1.0 - GOLDEN)?;
        let [mut second, mut third] = [(bracket.best, bracket.best_value); 2];
        let [mut last_move, mut move_before] = [0.0_f64; 2];
        while !bracket.is_narrow() {
            bracket.begin_iteration()?;
            let best = (bracket.best, bracket.best_value);
            let least = bracket.target() / 3.0;
            let far_end = if best.0 < bracket.at(0.5) {
                bracket.upper
            } else {
                bracket.lower
            };
            let to_vertex = vertex_offset(best, second, third);
            let vertex = best.0 + to_vertex;
            if to_vertex.abs() < 0.5 * move_before.abs()
                && move_before.abs() > least
                && bracket.contains(vertex)
            {
                let is_clear = (vertex - bracket.lower).min(bracket.upper - vertex) >= 2.0 * least;
                move_before = last_move;
                last_move = if is_clear {
                    to_vertex
                } else {
                    least.copysign(far_end - best.0)
                };
            } else {
                move_before = far_end - best.0;
                last_move = (1.0 - GOLDEN) * move_before;
            }

            let t = best.0 + last_move.abs().max(least).copysign(last_move);
            let trial = (t, bracket.value(t)?);
            // A tie goes to the trial: a step too short to change the value rules nothing out.
            let (winner, loser) = if trial.1 <= best.1 {
                (trial, best)
            } else {
                (best, trial)
            };
            bracket.best = winner.0;
            bracket.close_in(loser.0);
            if loser.1 <= second.1 || second.0 == best.0 {
                (second, third) = (loser, second);
            } else if loser.1 <= third.1 || third.0 == best.0 || third.0 == second.0 {
                third = loser;
            }
            bracket.end_iteration()?;
        }
        Ok(())
    }
}

/// How far from `a` the parabola through three points has its vertex. NaN if there is none.
fn vertex_offset(a: (f64, f64), b: (f64, f64), c: (f64, f64)) -> f64 {
    let (to_b, to_c) = (b.0 - a.0, c.0 - a.0);
    let (slope_b, slope_c) = ((b.1 - a.1) / to_b, (c.1 - a.1) / to_c);
    0.5 * (to_b - slope_b / (slope_c - slope_b) * (to_c - to_b))
}
