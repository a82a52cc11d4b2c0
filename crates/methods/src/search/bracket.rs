//! Sign changes of one equation in one variable. Each holds a root, a pole or a jump.

use talweg_ad::Error;

use super::Starts;
use crate::problem::{Bounds, Problem, ResidualProblem, lone_variable};

/// The distances tried from the start and from zero grow by this factor up to 2⁶⁴ units, and then by
/// the second, to the end of the doubles. They begin at 2⁻³² units.
const GROWTH: (f64, f64) = (1.25, 65536.0);
const NEAR: std::ops::Range<f64> = 1.0 / 4294967296.0..4294967296.0 * 4294967296.0;
/// Finite bounds are cut into this many equal parts too.
const PARTS: u32 = 256;
/// At most this many sign changes are narrowed, the nearest to the start first, for this many starts.
const MOST_BRACKETS: usize = 64;
const MOST_STARTS: usize = 3;

/// A value of the variable, and the residual there.
type Sample = (f64, f64);

struct Equation<'a> {
    problem: ResidualProblem<'a>,
    x: Vec<f64>,
    variable: usize,
}

/// The points at which a lone residual changes sign and does not blow up.
pub(super) fn find_sign_changes(
    problem: &mut dyn Problem,
    bounds: Option<&Bounds>,
    origin: &[f64],
) -> Starts {
    let mut starts = Starts::default();
    if let (Some(problem), Some(variable)) =
        (problem.residuals(), lone_variable(bounds, origin.len()))
    {
        let limits = bounds.map_or((f64::MIN, f64::MAX), |b| {
            (b.lower[variable], b.upper[variable])
        });
        let grid = grid(origin[variable], limits);
        let mut equation = Equation {
            problem,
            x: origin.to_vec(),
            variable,
        };
        // A spent budget leaves the starts that have been found.
        let _ = equation.search(&grid, &mut starts);
        starts.points.reverse();
    }
    starts
}

/// Points within the bounds, in order of their distance from the start.
fn grid(start: f64, (lower, upper): (f64, f64)) -> Vec<f64> {
    let unit = if start.is_normal() { start.abs() } else { 1.0 };
    let grow = |&share: &f64| {
        Some(
            share
                * if NEAR.contains(&share) {
                    GROWTH.0
                } else {
                    GROWTH.1
                },
        )
    };
    let shares =
        std::iter::successors(Some(NEAR.start), grow).take_while(|share| share.is_finite());
    let around = shares
        .flat_map(|share| [share * unit, -share * unit])
        .flat_map(|d| [start + d, d]);
    let even = (0..=PARTS).map(|k| lower + (upper - lower) * (f64::from(k) / f64::from(PARTS)));
    let mut grid: Vec<f64> = around.chain(even).chain([lower, upper, 0.0]).collect();
    grid.retain(|x| x.is_finite() && (lower..=upper).contains(x));
    grid.sort_by(|a, b| (a - start).abs().total_cmp(&(b - start).abs()));
    grid.dedup();
    grid
}

/// The double halfway between two in their order, so that 64 halvings exhaust any interval.
fn midway(a: f64, b: f64) -> f64 {
    let rank = |x: f64| x.abs().to_bits() as i64 * x.signum() as i64;
    let middle = rank(a).midpoint(rank(b));
    f64::from_bits(middle.unsigned_abs()).copysign(middle as f64)
}

impl Equation<'_> {
    /// The residual is NaN where the function gives an error.
    fn sample(&mut self, x: f64) -> Result<Sample, Error> {
        self.x[self.variable] = x;
        match self.problem.at(&self.x) {
            Err(Error::BudgetSpent) => Err(Error::BudgetSpent),
            residuals => Ok((x, residuals.map_or(f64::NAN, |residuals| residuals[0]))),
        }
    }

    fn search(&mut self, grid: &[f64], starts: &mut Starts) -> Result<(), Error> {
        let start = self.sample(self.x[self.variable])?;
        let (mut last, mut brackets) = ([start; 2], 0);
        for &x in grid {
            let (sample, side) = (self.sample(x)?, &mut last[usize::from(x > start.0)]);
            starts.candidates += 1;
            // A zero may be an underflow, and a NaN lies outside the domain: neither has a sign.
            if !(sample.1.abs() > 0.0) {
                continue;
            }
            let before = std::mem::replace(side, sample);
            if before.1.signum() * sample.1 < 0.0 && before.1 != 0.0 {
                brackets += 1;
                if let Some(root) = self.bisect(before, sample)? {
                    self.x[self.variable] = root;
                    starts.points.push(self.x.clone());
                }
            }
            if brackets >= MOST_BRACKETS || starts.points.len() >= MOST_STARTS {
                break;
            }
        }
        Ok(())
    }

    /// Narrows a bracket to neighbouring doubles, and returns the better if the residual has shrunk.
    fn bisect(&mut self, mut a: Sample, mut b: Sample) -> Result<Option<f64>, Error> {
        let mut largest = a.1.abs().max(b.1.abs());
        loop {
            let middle = midway(a.0, b.0);
            if middle == a.0 || middle == b.0 {
                let best = if a.1.abs() < b.1.abs() { a } else { b };
                return Ok((a.1.abs().max(b.1.abs()) < largest).then_some(best.0));
            }
            let sample = self.sample(middle)?;
            if !(sample.1.abs() > 0.0) {
                return Ok((sample.1 == 0.0).then_some(middle));
            }
            largest = largest.max(sample.1.abs());
            *(if sample.1.signum() == a.1.signum() {
                &mut a
            } else {
                &mut b
            }) = sample;
        }
    }
}
