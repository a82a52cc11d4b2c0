//! Reverse mode on a tape of partial derivatives, recorded afresh at each call.

mod products;
mod record;
mod var;

use crate::error::Error;
use crate::evaluation::{Id, Key, reserve_in_record, room_to_grow};
use crate::function::DynFunction;
use crate::scalar::numbers::Var;
use crate::scalar::rules::Real;
use record::{Join, Record};

/// The buffers of reverse mode.
pub struct Tape {
    record: Record,
    variables: Vec<Var>,
    adjoints: Vec<f64>,
}

impl Default for Tape {
    fn default() -> Self {
        Self {
            record: Record::IDLE,
            variables: Vec::new(),
            adjoints: Vec::new(),
        }
    }
}

impl Tape {
    /// Writes the gradient of an objective at `x`, in plain IEEE arithmetic, and returns its value.
    pub fn gradient(
        &mut self,
        function: &dyn DynFunction,
        x: &[f64],
        gradient: &mut [f64],
    ) -> Result<f64, Error> {
        let id = Id::fresh();
        if self.variables.capacity() < x.len() {
            room_to_grow(x.len(), 4)?;
        }
        self.variables.clear();
        self.variables
            .extend(x.iter().enumerate().map(|(index, &value)| Var {
                value,
                scale: 1.0,
                key: Key::new(id, index),
            }));
        self.record.id = id;
        self.record.variables = x.len();
        self.record.joins.clear();
        self.record.products.clear();
        self.record.failure = None;

        let mut output = [Var::constant(0.0)];
        let evaluate = || function.var(&self.variables, &mut output);
        self.record.while_active(evaluate)?;
        let [result] = output;

        if let Some(error) = self.record.failure.take() {
            return Err(error);
        }
        if result.key == Key::CONSTANT {
            gradient.fill(0.0);
        } else if result.key.id() == id {
            reserve_in_record(&mut self.adjoints, x.len() + self.record.joins.len())?;
            self.sweep(result, gradient);
        } else {
            return Err(Error::ForeignScalar);
        }
        Ok(result.value)
    }

    /// A lower bound on the function's operations, from the last call.
    pub fn operations(&self) -> usize {
        self.record.joins.len()
    }

    fn sweep(&mut self, result: Var, gradient: &mut [f64]) {
        let Record {
            variables,
            joins,
            products,
            ..
        } = &mut self.record;
        // Every adjoint is zero between sweeps.
        let mut end = *variables + joins.len();
        if self.adjoints.len() < end {
            self.adjoints.resize(end, 0.0);
        }
        let adjoints = &mut self.adjoints[..end];
        adjoints[result.key.index() as usize] = result.scale;
        while let Some(outputs) = products.last_outputs() {
            let later = &joins[outputs.end - *variables..end - *variables];
            sweep_joins(later, &mut adjoints[..end]);
            products.sweep_last(adjoints);
            end = outputs.start;
        }
        sweep_joins(&joins[..end - *variables], &mut adjoints[..end]);
        gradient.copy_from_slice(&adjoints[..*variables]);
        adjoints[..*variables].fill(0.0);
    }
}

/// Passes on the adjoints of the last places, which are those of `joins`, and zeroes them.
fn sweep_joins(joins: &[Join], adjoints: &mut [f64]) {
    let first = adjoints.len() - joins.len();
    // The share of the place just below, which a running sum passes on without a trip to memory.
    let mut carried = -0.0;
    for (place, join) in (first..adjoints.len()).zip(joins).rev() {
        let adjoint = std::mem::take(&mut adjoints[place]) + std::mem::replace(&mut carried, -0.0);
        // An unused value may have an infinite slope.
        if adjoint != 0.0 {
            for (operand, slope) in join.places.into_iter().zip(join.slopes) {
                if operand as usize + 1 == place {
                    carried = adjoint * slope;
                } else {
                    adjoints[operand as usize] += adjoint * slope;
                }
            }
        }
    }
    adjoints[first - 1] += carried;
}

#[cfg(test)]
mod tests {
    use nalgebra::{DMatrix, DVector};

    use super::*;
    use crate::function::{Objective, OneOutput};
    use crate::matrix::product;

    /// The gradient, and the places that the tape took for it.
    fn taped(objective: impl Objective, x: &[f64]) -> (Vec<f64>, usize) {
        let (mut tape, mut gradient) = (Tape::default(), x.to_vec());
        let function = OneOutput::new(objective).unwrap();
        tape.gradient(&function, x, &mut gradient).unwrap();
        (gradient, tape.operations())
    }

    #[test]
    fn a_product_with_a_constant_zero_is_not_recorded() {
        let f = crate::objective!(for<S> |x| {
            let zeros = x[1] * 0.0 + 0.0 * x[2] + S::zero() * x[3] + x[3].sqrt() * S::zero();
            x[0] * (zeros + 3.0)
        });
        let expected = vec![3.0, 0.0, 0.0, 0.0];
        assert_eq!(taped(f, &[1.0, 2.0, 3.0, 0.0]), (expected, 0));
    }

    #[test]
    fn a_variable_that_is_zero_keeps_its_slope() {
        let f = crate::objective!(|x| x[0] * x[1]);
        assert_eq!(taped(f, &[0.0, 2.0]), (vec![2.0, 0.0], 1));
    }

    #[test]
    fn a_matrix_product_takes_one_place_for_each_output() {
        let data = DMatrix::from_fn(40, 30, |i, j| (i * j) as f64);
        let f = crate::objective!(|x| product(&data, &DVector::from_row_slice(x))[2]);
        let row = data.row(2).iter().copied().collect();
        assert_eq!(taped(f, &[1.0; 30]), (row, 40));
    }

    #[test]
    fn a_record_survives_growth_and_inner_evaluations() {
        let inner = crate::objective!(|y| y[0] * y[1]);
        let outer = crate::objective!(for<S> |x| {
            let term = |k: u32| x[0] * x[1] * taped(inner, &[f64::from(k), 1.0]).0[1];
            (1..=500).map(term).sum::<S>()
        });
        let sum = 500.0 * 501.0 / 2.0;
        assert_eq!(taped(outer, &[2.0, 3.0]), (vec![3.0 * sum, 2.0 * sum], 999));
    }
}
