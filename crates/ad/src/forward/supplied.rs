//! Forward mode's rule for supplied derivatives, and the pass that collects them for a plan.
//!
//! A plan cannot call a user's closure, which may borrow what is gone by then. So at each point the
//! function runs once on dual numbers, and the plan reads what its calls supplied, in their order.

use std::cell::RefCell;
use std::mem::ManuallyDrop;

use super::jet::Jet;
use crate::error::Error;
use crate::evaluation::{Active, Tag, with_active};
use crate::function::DynFunction;
use crate::memory::reserve;
use crate::scalar::numbers::{Forward, HyperDual, Wide};
use crate::scalar::rules::Real;
use crate::scalar::taylor::Taylor;

/// What the calls of one evaluation have supplied.
struct Log {
    tag: Tag,
    numbers: Vec<f64>,
    expected: usize,
    /// Whether all numbers and arguments are finite, and no more have come than were expected.
    is_valid: bool,
}

impl Log {
    const IDLE: Self = Self {
        tag: Tag::CONSTANT,
        numbers: Vec::new(),
        expected: 0,
        is_valid: false,
    };

    fn push(&mut self, taylor: &Taylor, has_finite_arguments: bool) {
        self.is_valid &= has_finite_arguments;
        taylor.for_each_piece(
            #[inline(always)]
            |_, piece| {
                for number in piece.supplied() {
                    self.is_valid &= number.is_finite() && self.numbers.len() < self.expected;
                    if self.is_valid {
                        self.numbers.push(number);
                    }
                }
            },
        );
    }
}

thread_local! {
    static ACTIVE: Active<Log> = const { RefCell::new(ManuallyDrop::new(Log::IDLE)) };
}

/// The chain rule through `taylor`.
#[inline]
pub(super) fn chain<J: Jet>(arguments: &[Forward<J>], taylor: &Taylor) -> Forward<J> {
    let (value, mut result) = (taylor.value, Forward::<J>::constant(taylor.value));
    // A constant's rule may be infinite.
    let varying = || (arguments.iter().enumerate()).filter(|(_, a)| a.tag != Tag::CONSTANT);
    for (i, a) in varying() {
        let (slopes, curvatures) = ([1.0, taylor.slopes[i]], [0.0, 0.0, taylor.curvature(i, i)]);
        result.jet = result.jet.chain_pair(a.jet, value, slopes, curvatures);
        result.tag = result.tag.union(a.tag);
        for (j, b) in varying().take_while(|&(j, _)| J::SECOND_ORDER && j < i) {
            let curvatures = [0.0, taylor.curvature(i, j), 0.0];
            let cross = a.jet.chain_pair(b.jet, 0.0, [0.0; 2], curvatures);
            result.jet = result.jet.chain_pair(cross, value, [1.0; 2], [0.0; 3]);
        }
    }
    if result.tag != Tag::CONSTANT && ACTIVE.with_borrow(|log| log.tag == result.tag) {
        let is_finite = arguments.iter().all(|a| a.jet.value().is_finite());
        let curvatures = if J::SECOND_ORDER {
            taylor.curvatures
        } else {
            &[]
        };
        let taylor = Taylor {
            curvatures,
            ..*taylor
        };
        ACTIVE.with_borrow_mut(|log| log.push(&taylor, is_finite));
    }
    result
}

/// Collects supplied numbers, in memory that it reuses.
#[derive(Default)]
pub struct Collector {
    numbers: Vec<f64>,
    first_order: Vec<Wide<2>>,
    second_order: Vec<HyperDual>,
}

impl Collector {
    /// What the calls of `f` supply at `x`, with zeros for derivatives above `order`. `None` unless that is
    /// `expected` finite numbers.
    ///
    /// A call counts if an argument depends on the variables. Such a call is also in a trace that took the
    /// same branches, so if the counts agree, the numbers are those of the trace's calls.
    pub fn collect(
        &mut self,
        f: &dyn DynFunction,
        x: &[f64],
        order: usize,
        expected: usize,
    ) -> Result<Option<&[f64]>, Error> {
        self.numbers.clear();
        reserve(&mut self.numbers, expected, WHAT, ADVICE)?;
        let (tag, outputs) = (Tag::fresh(), f.outputs());
        let mut log = Log {
            tag,
            numbers: std::mem::take(&mut self.numbers),
            expected,
            is_valid: true,
        };
        let outcome = with_active(&ACTIVE, &mut log, || {
            if order < 2 {
                let variables = x.iter().map(|&x| Wide::variable(x, usize::MAX, tag));
                let (x, out) = seed(&mut self.first_order, variables, outputs)?;
                f.two_lanes(x, out)
            } else {
                let variables = x.iter().map(|&x| HyperDual::variable(x, [0.0; 2], tag));
                let (x, out) = seed(&mut self.second_order, variables, outputs)?;
                f.hyper_dual(x, out)
            }
        });
        self.numbers = log.numbers;
        outcome
            .map(|()| (log.is_valid && self.numbers.len() == expected).then_some(&self.numbers[..]))
    }
}

const WHAT: &str = "a pass of dual numbers";
const ADVICE: &str = "use `Mode::Tape`";

/// Fills `buffer` with the variables, then with zeros for the outputs.
fn seed<S: Real>(
    buffer: &mut Vec<S>,
    variables: impl ExactSizeIterator<Item = S>,
    outputs: usize,
) -> Result<(&mut [S], &mut [S]), Error> {
    let n = variables.len();
    buffer.clear();
    reserve(buffer, n + outputs, WHAT, ADVICE)?;
    buffer.extend(variables);
    buffer.resize(n + outputs, S::constant(0.0));
    Ok(buffer.split_at_mut(n))
}
