use talweg_ad::Error;
use talweg_ad::internal::check;

use super::{Bracket, Narrow};

/// Uniform grid search: N equally spaced values, then a new grid over the two cells around the
/// lowest, which shrinks the interval by 2/(N − 1) each time.
///
/// It needs no derivative and is the dearest method, but the only one that looks at the whole
/// interval. Choose it when there may be several valleys.
#[derive(Clone, Copy, Debug)]
pub struct Grid {
    points: usize,
}

impl Default for Grid {
    fn default() -> Self {
        Self::new()
    }
}

impl Grid {
    /// Grids of 21 points, each of which gains one digit.
    pub const fn new() -> Self {
        Self { points: 21 }
    }

    /// Sets N, which counts both ends.
    #[must_use]
    pub const fn points(mut self, count: usize) -> Self {
        self.points = count;
        self
    }
}

impl Narrow for Grid {
    fn name(&self) -> &'static str {
        "grid"
    }

    fn validate(&self, _: Option<f64>) -> Result<(), Error> {
        let allowed = (4..=100_000_000).contains(&self.points);
        check::setting("points", self.points, allowed, "from 4 to 100,000,000")
    }

    fn narrow(&self, bracket: &mut Bracket) -> Result<(), Error> {
        let cells = self.points - 1;
        // After the first grid, the ends are known to be no better than the best point.
        let mut nodes = 0..=cells;
        while !bracket.is_narrow() {
            bracket.begin_iteration()?;
            for node in nodes {
                bracket.value(bracket.at(node as f64 / cells as f64))?;
            }
            nodes = 1..=cells - 1;
            bracket.anchor()?;
            let spacing = bracket.width() / cells as f64;
            bracket.lower = bracket.lower.max(bracket.best - spacing);
            bracket.upper = bracket.upper.min(bracket.best + spacing);
            bracket.end_iteration()?;
        }
        Ok(())
    }
}
