//! Matrix products on the tape. For C = A·B the adjoints are Ā = C̄·Bᵀ and B̄ = Aᵀ·C̄, so the tape
//! holds the operands, and nothing for the single multiplications.

use std::ops::Range;

use talweg_linalg::product::{View, add_product};

use super::record::{Join, Record, with_record};
use crate::error::Error;
use crate::evaluation::{Id, Key, reserve_in_record};
use crate::scalar::numbers::Var;
use crate::scalar::parts::{Entries, Sizes};
use crate::scalar::rules::strong_product;

/// One product. Its outputs take consecutive places.
#[derive(Clone, Copy)]
struct Product {
    sizes: Sizes,
    first_output: usize,
    /// Whether A, and whether B, depends on the variables.
    varies: [bool; 2],
}

/// The products of one evaluation. For each operand that varies, the stacks hold the places and
/// scales of its entries, and the values of the other operand.
pub struct Products {
    products: Vec<Product>,
    places: Vec<u32>,
    scales: Vec<f64>,
    values: Vec<f64>,
    /// Has room for the adjoint of any operand.
    adjoint: Vec<f64>,
}

impl Products {
    pub const NONE: Self = Self {
        products: Vec::new(),
        places: Vec::new(),
        scales: Vec::new(),
        values: Vec::new(),
        adjoint: Vec::new(),
    };

    pub fn clear(&mut self) {
        self.products.clear();
        self.places.clear();
        self.scales.clear();
        self.values.clear();
        self.adjoint.clear();
    }

    fn push_operand(&mut self, entries: &[Var], other: &[f64]) -> Result<(), Error> {
        make_room(&mut self.places, entries.len())?;
        make_room(&mut self.scales, entries.len())?;
        make_room(&mut self.values, other.len())?;
        make_room(&mut self.adjoint, entries.len())?;
        let scale = |entry: &Var| match entry.key {
            Key::CONSTANT => 0.0,
            _ => entry.scale,
        };
        (self.places).extend(entries.iter().map(|entry| entry.key.index()));
        self.scales.extend(entries.iter().map(scale));
        self.values.extend_from_slice(other);
        Ok(())
    }

    /// The places of the last product's outputs.
    pub fn last_outputs(&self) -> Option<Range<usize>> {
        let last = self.products.last()?;
        Some(last.first_output..last.first_output + last.sizes.rows * last.sizes.columns)
    }

    /// Removes the last product. Passes on the adjoints of its outputs, and zeroes them.
    pub fn sweep_last(&mut self, adjoints: &mut [f64]) {
        let (Some(outputs), Some(Product { sizes, varies, .. })) =
            (self.last_outputs(), self.products.pop())
        else {
            return;
        };
        let (earlier, outputs) = adjoints[..outputs.end].split_at_mut(outputs.start);
        let c = View::new(outputs, sizes.rows, sizes.columns);
        let (in_a, in_b) = (sizes.rows * sizes.inner, sizes.inner * sizes.columns);
        if varies[1] {
            self.pop_operand([in_b, in_a], earlier, &|out, a| {
                add_product(out, sizes.left(a).transpose(), c);
            });
        }
        if varies[0] {
            self.pop_operand([in_a, in_b], earlier, &|out, b| {
                add_product(out, c, sizes.right(b).transpose());
            });
        }
        outputs.fill(0.0);
    }

    /// `rule` adds the adjoint of the operand, of `own` entries, given the `other` operand's values.
    fn pop_operand(
        &mut self,
        [own, other]: [usize; 2],
        adjoints: &mut [f64],
        rule: &dyn Fn(&mut [f64], &[f64]),
    ) {
        let (first, first_value) = (self.places.len() - own, self.values.len() - other);
        self.adjoint.resize(own, 0.0);
        rule(&mut self.adjoint, &self.values[first_value..]);
        self.values.truncate(first_value);
        let entries = self.places.drain(first..).zip(self.scales.drain(first..));
        for ((place, scale), adjoint) in entries.zip(self.adjoint.drain(..)) {
            adjoints[place as usize] += strong_product(scale, adjoint);
        }
    }
}

/// Makes room for `extra` more entries, by doubling.
fn make_room<T>(stack: &mut Vec<T>, extra: usize) -> Result<(), Error> {
    match stack.capacity() - stack.len() < extra {
        true => reserve_in_record(stack, stack.len() + stack.len().max(extra)),
        false => Ok(()),
    }
}

/// The entries, unless all are constants.
fn varying(entries: Entries<'_, Var>) -> Option<&[Var]> {
    match entries {
        Entries::Scalars(all) if all.iter().any(|entry| entry.key != Key::CONSTANT) => Some(all),
        _ => None,
    }
}

impl Record {
    /// The id and the first place of the outputs, unless the product cannot be recorded here.
    fn push_product(
        &mut self,
        operands: [Option<&[Var]>; 2],
        [a, b]: [&[f64]; 2],
        sizes: Sizes,
    ) -> Option<(Id, usize)> {
        let is_own = |entry: &Var| entry.key == Key::CONSTANT || entry.key.id() == self.id;
        if !operands.iter().flatten().all(|all| all.iter().all(is_own)) {
            return None;
        }
        let (length, outputs) = (self.joins.len(), sizes.rows * sizes.columns);
        self.make_room(outputs).then_some(())?;
        // These only hold the places. The sweep skips them.
        self.joins.resize(length + outputs, Join::default());
        let (products, first_output) = (&mut self.products, self.variables + length);
        let mut push = || {
            for (entries, other) in operands.into_iter().zip([b, a]) {
                entries.map_or(Ok(()), |entries| products.push_operand(entries, other))?;
            }
            make_room(&mut products.products, 1)?;
            products.products.push(Product {
                sizes,
                first_output,
                varies: operands.map(|entries| entries.is_some()),
            });
            Ok(())
        };
        self.failure = push().err();
        self.failure.is_none().then_some((self.id, first_output))
    }
}

/// Writes A·B, and records it if it depends on the variables.
pub fn record_product(a: Entries<Var>, b: Entries<Var>, sizes: Sizes, out: &mut [Var]) {
    let (operands, a, b) = ([varying(a), varying(b)], a.values(), b.values());
    let mut values = vec![0.0; out.len()];
    sizes.add_product(&mut values, &a, &b);
    let recorded = operands
        .iter()
        .any(Option::is_some)
        .then(|| with_record(|record| record.push_product(operands, [&a, &b], sizes)));
    for (index, (out, value)) in out.iter_mut().zip(values).enumerate() {
        let key = match recorded {
            None => Key::CONSTANT,
            Some(None) => Key::LOST,
            Some(Some((id, first))) => Key::new(id, first + index),
        };
        let scale = 1.0;
        *out = Var { value, scale, key };
    }
}
