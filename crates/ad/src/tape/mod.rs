//! Reverse mode on a tape of partial derivatives, recorded afresh at each call.

mod products;
mod var;

use std::cell::RefCell;
use std::mem::ManuallyDrop;

use crate::error::Error;
use crate::evaluation::{Active, Id, Key, reserve_in_record, room_to_grow, with_active, write_to};
use crate::function::DynFunction;
use crate::scalar::numbers::Var;
use crate::scalar::rules::Real;
use products::Products;

/// A place that depends on two earlier ones.
#[derive(Clone, Copy, Default)]
struct Join {
    places: [u32; 2],
    slopes: [f64; 2],
}

/// What one evaluation writes. The variables take the first places, and the joins the rest.
struct Record {
    id: Id,
    variables: usize,
    joins: Vec<Join>,
    products: Products,
    failure: Option<Error>,
}

impl Record {
    const IDLE: Self = Self {
        id: Id::IDLE,
        variables: 0,
        joins: Vec::new(),
        products: Products::NONE,
        failure: None,
    };

    #[cold]
    fn grow(&mut self) -> bool {
        if self.failure.is_none() {
            // Starting near the final size spares copies, and the fresh pages that they touch.
            match room_to_grow(self.joins.capacity().max(2 * self.variables), 4) {
                Ok(extra) => {
                    (self.joins).reserve_exact(self.joins.capacity() - self.joins.len() + extra)
                }
                Err(error) => self.failure = Some(error),
            }
        }
        self.failure.is_none()
    }
}

thread_local! {
    static ACTIVE: Active<Record> = const { RefCell::new(ManuallyDrop::new(Record::IDLE)) };
}

/// Records a place with the given slopes with respect to `a` and `b`. It is not inlined, so that the
/// user's own small functions can be.
#[inline(never)]
fn record(a: Key, slope_a: f64, b: Key, slope_b: f64) -> Key {
    let key = write_to(
        &ACTIVE,
        #[inline(always)]
        |record| {
            let length = record.joins.len();
            if a.id() != record.id || b.id() != record.id || length == record.joins.capacity() {
                return Key::LOST;
            }
            let key = Key::new(record.id, record.variables + length);
            record.joins.push(Join {
                places: [a.index(), b.index()],
                slopes: [slope_a, slope_b],
            });
            key
        },
    );
    if key == Key::LOST {
        record_with_more_room(a, slope_a, b, slope_b)
    } else {
        key
    }
}

#[cold]
#[inline(never)]
fn record_with_more_room(a: Key, slope_a: f64, b: Key, slope_b: f64) -> Key {
    let has_grown = ACTIVE
        .with_borrow_mut(|record| a.id() == record.id && b.id() == record.id && record.grow());
    if has_grown {
        record(a, slope_a, b, slope_b)
    } else {
        Key::LOST
    }
}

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
        with_active(&ACTIVE, &mut self.record, evaluate)?;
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
