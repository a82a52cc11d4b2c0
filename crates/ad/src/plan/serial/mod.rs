//! The part of a plan that cannot be batched: a recurrence, replayed one operation at a time.

mod build;
mod step;

use step::Step;

/// Where the rest of the plan keeps a value that the recurrence reads.
#[derive(Clone, Copy, Debug)]
pub enum Port {
    Variable(u32),
    Stage(u32),
}

/// A straight-line program over slots: its inputs, its constants, then the result of each step.
#[derive(Default)]
pub struct Serial {
    inputs: Vec<Port>,
    steps: Vec<Step>,
    /// The slot and the number of each stage value that it writes.
    outputs: Vec<(u32, u32)>,
    /// Whether products with zero were left out, which is right only while every value is finite.
    pub drops_zeros: bool,
    values: Vec<f64>,
    adjoints: Vec<f64>,
    /// The rates of change of those two along a direction.
    tangents: Vec<f64>,
    adjoint_tangents: Vec<f64>,
}

impl Serial {
    pub fn steps(&self) -> usize {
        self.steps.len()
    }

    /// Each step, beside the slot of its result.
    fn numbered(steps: &[Step], slots: usize) -> impl DoubleEndedIterator<Item = (usize, &Step)> {
        (slots - steps.len()..slots).zip(steps)
    }

    /// Writes its stage values, from the variables `x` and the earlier ones. They are NaN if a value
    /// that was taken to be finite is not.
    pub fn run(&mut self, x: &[f64], stages: &mut [f64]) {
        let values = &mut self.values[..];
        gather(&self.inputs, x, stages, values);
        for (slot, step) in Self::numbered(&self.steps, values.len()) {
            values[slot] = step.value(values);
        }
        let is_valid = !self.drops_zeros || super::replay::all_finite(values);
        for &(slot, stage) in &self.outputs {
            stages[stage as usize] = if is_valid {
                values[slot as usize]
            } else {
                f64::NAN
            };
        }
    }

    /// Passes the adjoints of its stage values on to its inputs.
    pub fn pull_back(&mut self, by_variables: &mut [f64], by_stages: &mut [f64]) {
        let values = &self.values[..];
        let adjoints = seeded(&mut self.adjoints, values.len(), &self.outputs, by_stages);
        for (slot, step) in Self::numbered(&self.steps, values.len()).rev() {
            // A value that was not chosen may have any slope.
            let adjoint = adjoints[slot];
            if adjoint != 0.0 {
                step.slopes(values, slot, |a, slope| adjoints[a] += adjoint * slope);
            }
        }
        scatter(&self.inputs, adjoints, by_variables, by_stages);
    }

    /// Writes the rates of change of its stage values, as the variables move along `direction`.
    pub fn push_forward(&mut self, direction: &[f64], of_stages: &mut [f64]) {
        let values = &self.values[..];
        self.tangents.resize(values.len(), 0.0);
        let tangents = &mut self.tangents[..values.len()];
        gather(&self.inputs, direction, of_stages, tangents);
        for (slot, step) in Self::numbered(&self.steps, values.len()) {
            let mut tangent = -0.0;
            step.slopes(values, slot, |a, slope| tangent += slope * tangents[a]);
            tangents[slot] = tangent;
        }
        for &(slot, stage) in &self.outputs {
            of_stages[stage as usize] = tangents[slot as usize];
        }
    }

    /// Passes on the rates of change of the adjoints, after the two calls above.
    pub fn pull_back_tangents(&mut self, by_variables: &mut [f64], by_stages: &mut [f64]) {
        let (values, tangents) = (&self.values[..], &self.tangents[..]);
        let rates = seeded(
            &mut self.adjoint_tangents,
            values.len(),
            &self.outputs,
            by_stages,
        );
        for (slot, step) in Self::numbered(&self.steps, values.len()).rev() {
            let (adjoint, rate) = (self.adjoints[slot], rates[slot]);
            if adjoint != 0.0 || rate != 0.0 {
                step.slopes(values, slot, |a, slope| rates[a] += rate * slope);
                step.curvatures(values, slot, |a, b, curvature| {
                    rates[a] += adjoint * curvature * tangents[b];
                });
            }
        }
        scatter(&self.inputs, rates, by_variables, by_stages);
    }
}

fn gather(inputs: &[Port], variables: &[f64], stages: &[f64], slots: &mut [f64]) {
    for (slot, &port) in slots.iter_mut().zip(inputs) {
        *slot = match port {
            Port::Variable(index) => variables[index as usize],
            Port::Stage(index) => stages[index as usize],
        };
    }
}

fn scatter(inputs: &[Port], slots: &[f64], variables: &mut [f64], stages: &mut [f64]) {
    for (slot, &port) in slots.iter().zip(inputs) {
        match port {
            Port::Variable(index) => variables[index as usize] += slot,
            Port::Stage(index) => stages[index as usize] += slot,
        }
    }
}

/// Makes `buffer` zero for so many `slots`, apart from the entries of `stages` at the outputs.
fn seeded<'a>(
    buffer: &'a mut Vec<f64>,
    slots: usize,
    outputs: &[(u32, u32)],
    stages: &[f64],
) -> &'a mut [f64] {
    buffer.clear();
    buffer.resize(slots, 0.0);
    for &(slot, stage) in outputs {
        buffer[slot as usize] += stages[stage as usize];
    }
    &mut buffer[..slots]
}
