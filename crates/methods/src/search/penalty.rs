//! The function by which a scan ranks candidates under constraints.

use talweg_ad::internal::Inspect;
use talweg_ad::{Differentiable, Error};

use crate::problem::{Evaluation, Meter, Problem, Program};

/// The candidates whose spread sets the weights. They are not ranked.
const SAMPLES: usize = 16;

/// f plus each row's excess, weighted so that a typical change in the row costs as much as one in f.
pub(super) struct Penalised<'a> {
    program: Program<'a>,
    at: Evaluation,
    /// The first values of each row, and last of f; then the weights that they give.
    samples: Vec<Vec<f64>>,
    weights: Vec<f64>,
}

impl<'a> Penalised<'a> {
    pub fn new(program: Program<'a>) -> Self {
        program.state.drop_lifts();
        Self {
            samples: vec![Vec::new(); program.state.own.1 + 1],
            program,
            at: Evaluation::default(),
            weights: Vec::new(),
        }
    }

    fn learn(&mut self) {
        let values = self.at.constraints.iter().chain([&self.at.value]);
        (self.samples.iter_mut().zip(values)).for_each(|(samples, &value)| samples.push(value));
        if self.samples[0].len() == SAMPLES {
            let spreads = Vec::from_iter(self.samples.iter_mut().map(|samples| spread(samples)));
            self.weights = spreads
                .iter()
                .map(|spread| spreads[spreads.len() - 1] / spread)
                .collect();
        }
    }
}

/// The interquartile range, or 1 if there is none.
fn spread(samples: &mut [f64]) -> f64 {
    samples.sort_by(f64::total_cmp);
    Some(samples[3 * SAMPLES / 4] - samples[SAMPLES / 4])
        .filter(|range| range.is_normal())
        .unwrap_or(1.0)
}

impl Differentiable for Penalised<'_> {
    fn value(&mut self, x: &[f64]) -> Result<f64, Error> {
        x.clone_into(&mut self.at.x);
        if !self.program.values(&mut self.at)? {
            return Ok(f64::NAN);
        }
        if self.weights.is_empty() {
            self.learn();
            return Ok(f64::NAN);
        }
        let penalty = |(row, &value): (usize, &f64)| {
            self.weights[row] * self.program.state.excess(row, value).abs()
        };
        Ok(self.at.value
            + self
                .at
                .constraints
                .iter()
                .enumerate()
                .map(penalty)
                .sum::<f64>())
    }

    fn inspect(&mut self) -> Option<&mut dyn Inspect> {
        self.program.objective.inspect()
    }
}

impl Problem for Penalised<'_> {
    fn meter(&self) -> &Meter {
        self.program.objective.meter()
    }

    fn meter_mut(&mut self) -> &mut Meter {
        self.program.objective.meter_mut()
    }

    fn as_supplied(&mut self) -> &mut dyn Differentiable {
        self
    }
}
