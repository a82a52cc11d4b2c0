//! The part of a plan that cannot be batched: a recurrence, replayed one operation at a time.
#![allow(unsafe_code)]

mod build;
mod slots;
mod step;

use super::cost;
use slots::{Slot, Slots};
use step::{Operands, Step};

/// Where the rest of the plan keeps a value that the recurrence reads.
#[derive(Clone, Copy, Debug)]
pub enum Port {
    Variable(u32),
    Stage(u32),
}

/// Straight-line code over slots: its constants, its inputs, then the result of each step.
#[derive(Default)]
struct Code {
    constants: usize,
    inputs: Vec<Port>,
    steps: Vec<Step>,
    pairs: Vec<[Slot; 2]>,
    /// How many steps read the result of the one before.
    waits: usize,
    /// The slot and the number of each stage value that it writes.
    outputs: Vec<(Slot, u32)>,
}

/// A recurrence, with its numbers at the last point.
#[derive(Default)]
pub struct Serial {
    code: Code,
    /// Whether products with zero were left out, which is right only while every value is finite.
    pub drops_zeros: bool,
    values: Vec<f64>,
    adjoints: Vec<f64>,
    /// The rates of change of those two along a direction.
    tangents: Vec<f64>,
    adjoint_tangents: Vec<f64>,
}

impl Serial {
    /// The estimated time of both sweeps.
    pub fn nanoseconds(&self) -> f64 {
        let code = &self.code;
        cost::of_recurrence(code.steps.len() + code.pairs.len() / 2, code.waits)
    }

    /// Writes its stage values, from the variables `x` and the earlier ones. They are NaN if a value
    /// that was taken to be finite is not.
    pub fn run(&mut self, x: &[f64], stages: &mut [f64]) {
        let code = &self.code;
        let mut operands = code.operands(&mut self.values);
        code.gather(x, stages, &mut operands.values);
        for (slot, step) in code.steps() {
            let value = step.value(&operands);
            operands.values.set(slot, value);
        }
        code.publish(&operands.values, stages);
        if self.drops_zeros && !super::replay::all_finite(&self.values) {
            (code.outputs.iter()).for_each(|&(_, stage)| stages[stage as usize] = f64::NAN);
        }
    }

    /// Passes the adjoints of its stage values on to its inputs.
    pub fn pull_back(&mut self, by_variables: &mut [f64], by_stages: &mut [f64]) {
        let code = &self.code;
        let operands = code.operands(&mut self.values);
        let mut adjoints = code.seeded(&mut self.adjoints, by_stages);
        for (slot, step) in code.steps().rev() {
            // A value that was not chosen may have any slope.
            let adjoint = adjoints.get(slot);
            if adjoint != 0.0 {
                step.slopes(&operands, slot, |a, slope| adjoints.add(a, adjoint * slope));
            }
        }
        code.scatter(&adjoints, by_variables, by_stages);
    }

    /// Writes the rates of change of its stage values, as the variables move along `direction`.
    pub fn push_forward(&mut self, direction: &[f64], of_stages: &mut [f64]) {
        let code = &self.code;
        let (operands, mut tangents) = (
            code.operands(&mut self.values),
            code.slots(&mut self.tangents),
        );
        code.gather(direction, of_stages, &mut tangents);
        for (slot, step) in code.steps() {
            let mut tangent = -0.0;
            step.slopes(&operands, slot, |a, slope| {
                tangent += slope * tangents.get(a)
            });
            tangents.set(slot, tangent);
        }
        code.publish(&tangents, of_stages);
    }

    /// Passes on the rates of change of the adjoints, after the two calls above.
    pub fn pull_back_tangents(&mut self, by_variables: &mut [f64], by_stages: &mut [f64]) {
        let code = &self.code;
        let (operands, tangents) = (
            code.operands(&mut self.values),
            code.slots(&mut self.tangents),
        );
        let adjoints = code.slots(&mut self.adjoints);
        let mut rates = code.seeded(&mut self.adjoint_tangents, by_stages);
        for (slot, step) in code.steps().rev() {
            let (adjoint, rate) = (adjoints.get(slot), rates.get(slot));
            if adjoint != 0.0 || rate != 0.0 {
                step.slopes(&operands, slot, |a, slope| rates.add(a, rate * slope));
                step.curvatures(&operands, slot, |a, b, curvature| {
                    rates.add(a, adjoint * curvature * tangents.get(b));
                });
            }
        }
        code.scatter(&rates, by_variables, by_stages);
    }
}

impl Code {
    fn length(&self) -> usize {
        self.constants + self.inputs.len() + self.steps.len()
    }

    /// `buffer`, with any numbers that it lacks as zeros.
    #[inline(always)]
    fn slots<'a>(&self, buffer: &'a mut Vec<f64>) -> Slots<'a> {
        buffer.resize(self.length(), 0.0);
        // SAFETY: this module uses only slots that it counts up to that length, and those of the steps,
        // pairs and outputs, which `build` has checked against it.
        unsafe { Slots::new(buffer) }
    }

    #[inline(always)]
    fn operands<'a>(&'a self, values: &'a mut Vec<f64>) -> Operands<'a> {
        Operands {
            values: self.slots(values),
            pairs: &self.pairs,
            first_varying: Slot(self.constants as u32),
        }
    }

    /// Zeros, apart from the entries of `stages` at the outputs.
    fn seeded<'a>(&self, buffer: &'a mut Vec<f64>, stages: &[f64]) -> Slots<'a> {
        buffer.clear();
        let mut slots = self.slots(buffer);
        for &(slot, stage) in &self.outputs {
            slots.add(slot, stages[stage as usize]);
        }
        slots
    }

    /// Each step, beside the slot of its result.
    #[inline(always)]
    fn steps(&self) -> impl DoubleEndedIterator<Item = (Slot, &Step)> {
        let results = (self.length() - self.steps.len()) as u32..self.length() as u32;
        results.map(Slot).zip(&self.steps)
    }

    fn inputs(&self) -> impl Iterator<Item = (Slot, Port)> {
        (self.constants as u32..)
            .map(Slot)
            .zip(self.inputs.iter().copied())
    }

    fn gather(&self, variables: &[f64], stages: &[f64], slots: &mut Slots) {
        for (slot, port) in self.inputs() {
            match port {
                Port::Variable(index) => slots.set(slot, variables[index as usize]),
                Port::Stage(index) => slots.set(slot, stages[index as usize]),
            }
        }
    }

    fn scatter(&self, slots: &Slots, variables: &mut [f64], stages: &mut [f64]) {
        for (slot, port) in self.inputs() {
            match port {
                Port::Variable(index) => variables[index as usize] += slots.get(slot),
                Port::Stage(index) => stages[index as usize] += slots.get(slot),
            }
        }
    }

    fn publish(&self, slots: &Slots, stages: &mut [f64]) {
        for &(slot, stage) in &self.outputs {
            stages[stage as usize] = slots.get(slot);
        }
    }
}
