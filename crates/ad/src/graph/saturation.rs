//! Tells a direction along which a function is symmetric from one along which it has levelled off.

use std::cmp::Ordering;
use std::ops::BitOr;

use super::{Graph, Node, Operand};
use crate::error::Error;
use crate::memory::ensure_fits;
use crate::scalar::rules::{Binary, Unary, strong_product};

/// √ε. A term this much smaller than another is lost beside it once it is squared.
const FAINT: f64 = 1.0 / (1 << 26) as f64;
/// A sigmoid is within ε^(1/4) of its limit from here on.
const TAIL: f64 = 9.0;

/// What a move changes that does not reach the outputs. A symmetry changes none of these.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Saturation {
    /// The argument of a function that has levelled off, or an exponential that is lost in a sum.
    pub tail: bool,
    /// Any other term that is lost in a sum.
    pub faint_term: bool,
    /// A base or factor that is zero, and so hides the change to first order.
    pub zero_power: bool,
}

impl BitOr for Saturation {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self {
            tail: self.tail | other.tail,
            faint_term: self.faint_term | other.faint_term,
            zero_power: self.zero_power | other.zero_power,
        }
    }
}

/// A term of a sum, and how fast its logarithm changes along the direction.
#[derive(Clone, Copy)]
struct Term {
    size: f64,
    rate: f64,
    error: f64,
    is_exponential: bool,
}

impl Term {
    /// Whether it is lost beside `other`, and their ratio changes.
    fn fades_beside(self, other: Self) -> bool {
        self.size < FAINT * other.size && self.error + other.error < (self.rate - other.rate).abs()
    }
}

/// What is known of one value of the trace.
#[derive(Clone, Copy, Default)]
struct Slot {
    tangent: f64,
    error: f64,
    found: Saturation,
    /// Whether it is other than affine in the variables. An affine term that changes never levels off:
    /// it is faint only by chance, or because its data are.
    is_curved: bool,
    /// If it is a sum, the least of its terms that change.
    faintest: Option<Term>,
}

impl Graph {
    /// What a move along `direction` hides from the outputs.
    ///
    /// Entry i of the direction is known to ± `margins[i]`. A value counts as zero, and not as faint,
    /// if moving each variable by its `reach` could take it there. Nor does a term of the first output
    /// that changes it by more than is `shown`.
    pub fn saturation_along(
        &self,
        direction: &[f64],
        margins: &[f64],
        reach: &[f64],
        shown: f64,
    ) -> Result<Saturation, Error> {
        let (what, doubles) = (
            "an analysis of the function's operations",
            size_of::<Slot>() / 8 + 2,
        );
        ensure_fits(
            what,
            self.values.len(),
            doubles,
            "remove the redundant variables",
        )?;
        let (changes, weights) = (self.changes(reach), self.weights_in_sum());
        let is_zero = |operand: Operand| {
            (operand.slot()).is_some_and(|slot| self.values[slot].abs() <= changes[slot])
        };
        let seed = |(&tangent, &error): (&f64, &f64)| Slot {
            tangent,
            error,
            ..Slot::default()
        };
        let mut slots = Vec::with_capacity(self.values.len());
        slots.extend(direction.iter().zip(margins).map(seed));
        for (index, &node) in self.nodes.iter().enumerate() {
            let mut result = Slot::default();
            for operand in self.partials(index) {
                let from = slots[operand.slot];
                result.is_curved |= from.is_curved;
                result.tangent += strong_product(operand.slope, from.tangent);
                result.error += strong_product(operand.slope.abs(), from.error);
                if operand.is_chosen {
                    result.found = result.found | from.found;
                }
            }
            result.is_curved |= !node.is_linear();
            let slot =
                |operand: Operand| operand.slot().map_or(Slot::default(), |slot| slots[slot]);
            let moves = |operand: Operand| slot(operand).tangent.abs() > slot(operand).error;
            let term = |operand: Operand| {
                let (value, known) = (self.value(operand), slot(operand));
                Term {
                    size: value.abs(),
                    rate: known.tangent / value,
                    error: known.error / value.abs(),
                    is_exponential: self.is_exponential(operand),
                }
            };
            match node {
                Node::Unary(Unary::Powi(2..), a) => {
                    result.found.zero_power |= is_zero(a) && moves(a)
                }
                Node::Unary(op, a) => {
                    result.found.tail |= has_levelled_off(op, self.value(a)) && moves(a)
                }
                Node::Supplied(index, a, b) => {
                    // Its form is unknown, so it counts as level where it is as flat as a sigmoid's tail.
                    let piece = self.piece(index);
                    let level = (-TAIL).exp() * piece.value().abs();
                    for (k, own) in [(1, a), (2, b)] {
                        let change = piece.numbers[k].abs() * self.value(own).abs().max(1.0);
                        result.found.tail |= piece.is_supplied[k] && change <= level && moves(own);
                    }
                }
                Node::Binary(Binary::Mul, a, b) => {
                    result.found.zero_power |= is_zero(a) && is_zero(b) && (moves(a) || moves(b));
                }
                Node::Binary(Binary::Add | Binary::Sub, a, b) => {
                    for (own, other) in [(a, b), (b, a)] {
                        let is_passing = is_zero(own) || (!slot(own).is_curved && moves(own));
                        let whole =
                            Some(term(own)).filter(|term| term.is_exponential || !is_passing);
                        for faint in slot(own).faintest.into_iter().chain(whole) {
                            let change = weights[slots.len()] * faint.size * faint.rate.abs();
                            if faint.is_exponential
                                || change.partial_cmp(&shown) != Some(Ordering::Greater)
                            {
                                result.add_term(faint, term(other));
                            }
                        }
                    }
                }
                _ => {}
            }
            slots.push(result);
        }
        let outputs = self.outputs.iter().filter_map(|output| output.slot());
        Ok(outputs.fold(Saturation::default(), |found, slot| {
            found | slots[slot].found
        }))
    }

    fn is_exponential(&self, operand: Operand) -> bool {
        let index = operand
            .slot()
            .and_then(|slot| slot.checked_sub(self.variables));
        index.is_some_and(|index| {
            matches!(self.nodes[index], Node::Unary(Unary::Exp | Unary::Exp2, _))
        })
    }
}

impl Slot {
    /// Takes note of one term of a sum, whose other operand is `rest`.
    fn add_term(&mut self, term: Term, rest: Term) {
        if term.fades_beside(rest) {
            self.found.tail |= term.is_exponential;
            self.found.faint_term |= !term.is_exponential;
        }
        if term.error < term.rate.abs() && self.faintest.is_none_or(|least| term.size < least.size)
        {
            self.faintest = Some(term);
        }
    }
}

/// Whether `op` is, at `a`, on a tail that approaches a constant or a line. An exponential has no
/// scale of its own, so only its underflow counts.
fn has_levelled_off(op: Unary, a: f64) -> bool {
    match op {
        Unary::Exp | Unary::Exp2 => a < f64::MIN_POSITIVE.ln() / 2.0,
        Unary::ExpM1 => a < -TAIL,
        Unary::Sigmoid | Unary::Softplus => a.abs() > TAIL,
        Unary::Tanh => 2.0 * a.abs() > TAIL,
        // These approach their limits as exp(−x²) and exp(−x²/2).
        Unary::Erf => a * a > TAIL,
        Unary::Erfc => a < -TAIL.sqrt() || a * a > -f64::MIN_POSITIVE.ln() / 2.0,
        Unary::NormalCdf => 0.5 * a * a > TAIL,
        Unary::LnNormalCdf => a > (2.0 * TAIL).sqrt(),
        Unary::Ln1p | Unary::Atan => a.abs() * FAINT > 1.0,
        _ => false,
    }
}
