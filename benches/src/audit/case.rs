//! One generated problem, as Talweg sees it.

use std::fmt;
use std::ops::Range;

use talweg::{Model, Objective, Residuals, Scalar};

use super::block::Block;
use super::disguise::Disguise;
use super::families::{FAMILIES, Family};
use super::mixing::Mixing;
use super::random::Random;
use super::truth::{Goal, Place};

/// The most blocks, and the most entries of a vector, that are printed.
const SHOWN: usize = 30;

/// A problem with its start and its truth, all determined by one seed.
#[derive(Clone, Debug)]
pub struct Case {
    /// The seed that makes this problem.
    pub seed: u64,
    /// Its kind.
    pub family: &'static Family,
    /// Where each run begins.
    pub start: Vec<f64>,
    /// Each block, with the variables that it takes.
    blocks: Vec<(Block, Range<usize>)>,
    mixing: Mixing,
    disguise: Disguise,
}

impl Case {
    /// The family of the problem that `seed` makes.
    pub fn family_of(seed: u64) -> &'static Family {
        &FAMILIES[(seed % FAMILIES.len() as u64) as usize]
    }

    /// Makes the problem of this seed.
    pub fn new(seed: u64) -> Self {
        let (family, random) = (Self::family_of(seed), &mut Random::new(seed));
        let size = draw_size(random);
        let blocks = (family.draw)(random, size);
        let start: Vec<_> = blocks
            .iter()
            .flat_map(|block| block.start.clone())
            .collect();
        let n = start.len();

        // A curve starts from all ones, so its units are in its data. Bounds must stay a box.
        let is_curve = !blocks[0].data.is_empty();
        let is_bounded = blocks.iter().any(|block| !block.bounds.is_empty());
        let mixing = if is_curve || is_bounded {
            Mixing::None
        } else {
            Mixing::draw(random, n)
        };
        let disguise = if is_curve {
            Disguise::none(n)
        } else {
            Disguise::draw(random, n, softness(&blocks))
        };

        let mut end = 0;
        let with_variables = |block: Block| {
            let first = end;
            end += block.start.len();
            (block, first..end)
        };
        Self {
            seed,
            family,
            start: disguise.to_x(&mixing.invert(start)),
            blocks: blocks.into_iter().map(with_variables).collect(),
            mixing,
            disguise,
        }
    }

    pub(super) fn blocks(&self) -> impl Iterator<Item = &Block> {
        self.blocks.iter().map(|(block, _)| block)
    }

    /// The lower and upper bounds of x, if it has any.
    pub(super) fn bounds(&self) -> Option<(Vec<f64>, Vec<f64>)> {
        self.blocks().find(|block| !block.bounds.is_empty())?;
        let free = (f64::NEG_INFINITY, f64::INFINITY);
        let (lower, upper): (Vec<_>, Vec<_>) = self
            .blocks()
            .flat_map(|block| {
                (0..block.start.len()).map(move |i| *block.bounds.get(i).unwrap_or(&free))
            })
            .unzip();
        Some((self.disguise.to_x(&lower), self.disguise.to_x(&upper)))
    }

    fn to_w<S: Scalar>(&self, x: &[S]) -> Vec<S> {
        self.mixing.apply(self.disguise.to_z(x))
    }

    /// Where `x` lies: the place of its worst block.
    pub(super) fn place(&self, x: &[f64], goal: Goal) -> Place {
        let (w, spacing) = (self.to_w(x), self.disguise.spacing());
        let places = self
            .blocks
            .iter()
            .map(|(block, variables)| block.place(&w[variables.clone()], goal, spacing));
        places.max().unwrap_or(Place::Away)
    }

    /// Says where `x` lies, and which of the blocks in that place is farthest from a minimum.
    pub(super) fn explain(&self, x: &[f64], goal: Goal) -> String {
        let (w, place, spacing) = (self.to_w(x), self.place(x, goal), self.disguise.spacing());
        let (index, block, w) = (self.blocks.iter().enumerate())
            .map(|(index, (block, variables))| (index, block, &w[variables.clone()]))
            .filter(|(_, block, w)| block.place(w, goal, spacing) == place)
            .max_by(|a, b| a.1.distance(a.2).total_cmp(&b.1.distance(b.2)))
            .expect("a problem has a block");
        format!(
            "{place:?}: block {index} ({}) is {:.1e} from a minimum, at w = {}",
            block.name,
            block.distance(w),
            list(w)
        )
    }

    /// The objective f, times `sign`.
    pub(super) fn objective(&self, sign: f64) -> impl Objective {
        Signed { case: self, sign }
    }

    /// The residuals. Those of a minimum end with a constant one, if the offset of f is positive.
    pub(super) fn residuals(&self, goal: Goal) -> impl Residuals {
        let offset = self.disguise.value_offset;
        Rows {
            case: self,
            constant: (goal == Goal::Minimum && offset > 0.0).then(|| offset.sqrt()),
        }
    }

    /// The residuals as a model, its predictors and its observations. Where the problem has no data,
    /// the predictor is the residual's number.
    pub(super) fn curve(&self) -> (impl Model, Vec<f64>, Vec<f64>) {
        let (mut rows, mut t, mut y) = (Vec::new(), Vec::new(), Vec::new());
        for (index, block) in self.blocks().enumerate() {
            for i in 0..block.residuals.len() {
                let (predictor, observed) = *block.data.get(i).unwrap_or(&(t.len() as f64, 0.0));
                rows.push((predictor, index, i));
                t.push(predictor);
                y.push((observed + self.disguise.baseline) * self.disguise.residual_unit);
            }
        }
        (Curve { case: self, rows }, t, y)
    }
}

/// The size of the faintest feature of f, beside that of the strongest.
pub fn softness<'a>(blocks: impl IntoIterator<Item = &'a Block>) -> f64 {
    blocks
        .into_iter()
        .map(|block| block.softness)
        .fold(1.0, f64::min)
}

/// A number of variables from 1 to 5,000, and mostly small.
fn draw_size(random: &mut Random) -> usize {
    let size = match random.below(100) {
        0..70 => random.uniform(1.0, 7.0),
        70..92 => random.log_uniform(7.0, 31.0),
        92..98 => random.log_uniform(31.0, 300.0),
        _ => random.log_uniform(300.0, 7000.0).min(5000.0),
    };
    size as usize
}

struct Signed<'a> {
    case: &'a Case,
    sign: f64,
}

impl Objective for Signed<'_> {
    fn eval<S: Scalar>(&self, x: &[S]) -> S {
        let Case {
            blocks, disguise, ..
        } = self.case;
        let w = self.case.to_w(x);
        let total: S = blocks
            .iter()
            .map(|(block, variables)| block.value(&w[variables.clone()]))
            .sum();
        (total + disguise.value_offset) * (self.sign * disguise.residual_unit.powi(2))
    }
}

struct Rows<'a> {
    case: &'a Case,
    constant: Option<f64>,
}

impl Residuals for Rows<'_> {
    fn count(&self) -> usize {
        let count: usize = self.case.blocks().map(|block| block.residuals.len()).sum();
        count + usize::from(self.constant.is_some())
    }

    fn residuals<S: Scalar>(&self, x: &[S], out: &mut [S]) {
        let w = &self.case.to_w(x);
        let rows = self.case.blocks.iter().flat_map(|(block, variables)| {
            (0..block.residuals.len()).map(move |i| block.residual(i, &w[variables.clone()]))
        });
        for (out, row) in out.iter_mut().zip(rows.chain(self.constant.map(S::from))) {
            *out = row * self.case.disguise.residual_unit;
        }
    }
}

struct Curve<'a> {
    case: &'a Case,
    /// The predictor, block and residual of each row, in order of the predictor.
    rows: Vec<(f64, usize, usize)>,
}

impl Model for Curve<'_> {
    fn predict<S: Scalar>(&self, t: f64, x: &[S]) -> S {
        let Case {
            blocks, disguise, ..
        } = self.case;
        let (_, index, i) = self.rows[self.rows.partition_point(|row| row.0 < t)];
        let (block, variables) = &blocks[index];
        let value = block.residuals[i].eval(&self.case.to_w(x)[variables.clone()]);
        (value + disguise.baseline) * disguise.residual_unit
    }
}

fn list(values: &[f64]) -> String {
    let more = if values.len() > SHOWN { " ..." } else { "" };
    format!("{:?}{more}", &values[..values.len().min(SHOWN)])
}

impl fmt::Display for Case {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Disguise {
            units,
            offsets,
            residual_unit,
            value_offset,
            baseline,
        } = &self.disguise;
        writeln!(
            f,
            "case {}: {}, {} variables",
            self.seed,
            self.family.name,
            self.start.len()
        )?;
        writeln!(
            f,
            "f = {residual_unit:e}^2 * (sum of the blocks + {value_offset:e})"
        )?;
        writeln!(f, "z = (x - offset) / unit, and {}", self.mixing.describe())?;
        writeln!(f, "units    {}", list(units))?;
        writeln!(f, "offsets  {}", list(offsets))?;
        writeln!(f, "start    {}", list(&self.start))?;
        writeln!(f, "baseline of curve_fit's model and data  {baseline:e}")?;
        // Of many blocks, the first of each kind is printed.
        let mut seen = std::collections::HashSet::new();
        for (index, (block, variables)) in self.blocks.iter().enumerate() {
            if seen.insert(block.name) || self.blocks.len() <= SHOWN {
                write!(f, "block {index}, on w[{variables:?}]: {block}")?;
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_form_of_a_problem_is_the_same_function() {
        for case in (0..300)
            .map(Case::new)
            .filter(|case| case.start.len() <= 30)
        {
            let w = case.to_w(&case.start);
            for (block, variables) in &case.blocks {
                let errors = w[variables.clone()]
                    .iter()
                    .zip(&block.start)
                    .map(|(a, b)| (a - b).abs());
                assert!(errors.fold(0.0, f64::max) < 1e-6, "{case}");
            }
            if !case.blocks().all(Block::is_sum_of_squares) {
                continue;
            }
            let residuals = talweg::SumOfSquares(case.residuals(Goal::Root)).eval(&case.start);
            let (model, t, y) = case.curve();
            let misfit = |(&t, y): (&f64, &f64)| (model.predict(t, &case.start) - y).powi(2);
            let curve: f64 = t.iter().zip(&y).map(misfit).sum();
            let unit = case.disguise.residual_unit.powi(2);
            let objective =
                case.objective(1.0).eval(&case.start) - unit * case.disguise.value_offset;
            for other in [curve, objective] {
                assert!(
                    (other - residuals).abs() <= 1e-9 * (unit + residuals),
                    "{case}"
                );
            }
        }
    }
}
