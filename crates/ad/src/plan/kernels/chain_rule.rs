//! The chain rule through one shape, on symbols.

use super::expression::{Expression, Formulas, Symbol};
use super::program::Source;
use super::scaled::Scaled;
use crate::graph::{Node, Operand};
use crate::plan::grouping::{Constant, Group, Local, Space};
use crate::scalar::rules::{Binary, Real, Unary};

/// How one operation depends on two operands, which are indices of values. A unary operation has
/// zeros for the second.
struct Step<'a> {
    operands: [usize; 2],
    slopes: [Scaled<'a>; 2],
    /// By the sum of the two operands' numbers; zeros unless second derivatives were asked for.
    curvatures: [Scaled<'a>; 3],
}

/// A shape's values and local derivatives. Values are the inputs, the constants, then the results.
pub struct ChainRule<'a> {
    pub inputs: usize,
    /// The number of inputs and constants.
    leaves: usize,
    values: Vec<Symbol<'a>>,
    steps: Vec<Step<'a>>,
    /// Whether the shape discards values, which may then have any derivative without harm.
    strong: bool,
}

impl<'a> ChainRule<'a> {
    /// With local derivatives up to `order`.
    pub fn new(group: &Group, formulas: &'a Formulas, order: usize) -> Self {
        let shape = &group.shape;
        let inputs = (0..).zip(&shape.inputs).map(|(column, space)| {
            let source = match space {
                Space::Variables => Source::Variables,
                Space::Stages => Source::Stages,
            };
            formulas.symbol(Expression::Load(source, column))
        });
        let constants = group.constants.iter().map(|&constant| match constant {
            Constant::Literal(value) => Symbol::Number(value),
            Constant::Data(column) => formulas.symbol(Expression::Data(column)),
        });
        let discards = |node: &Node| {
            matches!(
                node,
                Node::Select(..) | Node::Binary(Binary::Min | Binary::Max, ..)
            )
        };
        let mut rule = Self {
            inputs: shape.inputs.len(),
            leaves: shape.inputs.len() + group.constants.len(),
            values: inputs.chain(constants).collect(),
            steps: Vec::new(),
            strong: shape.nodes.iter().any(discards),
        };

        let leaves = rule.leaves;
        let index = |operand: Operand| match Local::unpack(operand) {
            Local::Input(index) => index,
            Local::Constant(index) => shape.inputs.len() + index,
            Local::Result(index) => leaves + index,
        };
        for &node in &shape.nodes {
            let value = |operand| rule.values[index(operand)];
            rule.values.push(match node {
                Node::Unary(op, a) => Symbol::unary(op, value(a)),
                Node::Binary(op, a, b) => Symbol::binary(op, value(a), value(b)),
                Node::Select(condition, a, b) => {
                    Symbol::choose(value(condition), value(a), value(b))
                }
                Node::Supplied(..) => unreachable!("a supplied number is a stage value"),
            });
        }
        if order > 0 {
            let steps = shape.nodes.iter().zip(&rule.values[leaves..]);
            rule.steps = steps
                .map(|(&node, &result)| {
                    Step::new(node, result, order, |a| (index(a), rule.values[index(a)]))
                })
                .collect();
        }
        rule
    }

    /// The weighted term.
    pub fn value(&self) -> Symbol<'a> {
        self.values[self.values.len() - 1]
    }

    /// The index of the value of the shape's `node`.
    pub fn index_of(&self, node: usize) -> usize {
        self.leaves + node
    }

    /// The value of the shape's `node`.
    pub fn result(&self, node: usize) -> Symbol<'a> {
        self.values[self.index_of(node)]
    }

    /// Each step, beside the index of its result.
    fn steps(&self) -> impl DoubleEndedIterator<Item = (usize, &Step<'a>)> {
        (self.values.len() - self.steps.len()..self.values.len()).zip(&self.steps)
    }

    /// Along one input of a wide shape, most products are zero.
    #[inline(always)]
    fn add_product(&self, sum: Scaled<'a>, a: Scaled<'a>, b: Scaled<'a>) -> Scaled<'a> {
        if a.is_zero() || b.is_zero() {
            return sum;
        }
        sum.plus(a.times(b, self.strong))
    }

    /// The rate of change of every value, given that of each input.
    pub fn tangents(&self, input: impl Fn(usize) -> Scaled<'a>) -> Vec<Scaled<'a>> {
        let mut tangents: Vec<_> = (0..self.inputs).map(input).collect();
        tangents.resize(self.values.len(), Scaled::ZERO);
        self.forward(tangents)
    }

    /// The derivative of every value by the one at `index`.
    pub fn tangents_by(&self, index: usize) -> Vec<Scaled<'a>> {
        let mut tangents = vec![Scaled::ZERO; self.values.len()];
        tangents[index] = Scaled::ONE;
        self.forward(tangents)
    }

    fn forward(&self, mut tangents: Vec<Scaled<'a>>) -> Vec<Scaled<'a>> {
        for (at, step) in self.steps() {
            for (operand, slope) in step.operands.into_iter().zip(step.slopes) {
                tangents[at] = self.add_product(tangents[at], tangents[operand], slope);
            }
        }
        tangents
    }

    /// `seed` times the term's derivative by every value.
    pub fn adjoints(&self, seed: Scaled<'a>) -> Vec<Scaled<'a>> {
        self.adjoints_of_sum(&[(self.values.len() - 1, seed)])
    }

    /// The derivative by every value of a sum of values, each given by its index and its weight.
    pub fn adjoints_of_sum(&self, seeds: &[(usize, Scaled<'a>)]) -> Vec<Scaled<'a>> {
        self.backward(seeds, |_, _, _| Scaled::ZERO)
    }

    /// The derivative of the value at `index` by every value.
    pub fn slopes_of(&self, index: usize) -> Vec<Scaled<'a>> {
        self.adjoints_of_sum(&[(index, Scaled::ONE)])
    }

    /// Makes the values that are linear in the inputs independent of them, and returns the indices of
    /// those that the rest of the shape reads.
    pub fn cut_linear_part(&mut self, nodes: &[Node]) -> Vec<usize> {
        let constants = self.inputs..self.values.len() - self.steps.len();
        let mut is_linear = vec![true; constants.end];
        let mut is_read = vec![false; self.values.len()];
        for (step, node) in self.steps.iter_mut().zip(nodes) {
            let is_cut =
                node.is_linear() && step.operands.iter().all(|&operand| is_linear[operand]);
            is_linear.push(is_cut);
            match is_cut {
                true => (step.slopes, step.curvatures) = ([Scaled::ZERO; 2], [Scaled::ZERO; 3]),
                false => step.operands.iter().for_each(|&at| is_read[at] = true),
            }
        }
        let is_combination = |at: &usize| is_linear[*at] && is_read[*at] && !constants.contains(at);
        (0..self.values.len()).filter(is_combination).collect()
    }

    /// The rates of change of `adjoints` along `tangents`; `seed` is that of their seed.
    pub fn adjoint_tangents(
        &self,
        seed: Scaled<'a>,
        adjoints: &[Scaled<'a>],
        tangents: &[Scaled<'a>],
    ) -> Vec<Scaled<'a>> {
        self.backward(&[(self.values.len() - 1, seed)], |at, step, i| {
            (0..2).fold(Scaled::ZERO, |sum, j| {
                let tangent = tangents[step.operands[j]];
                if tangent.is_zero() || step.curvatures[i + j].is_zero() {
                    return sum;
                }
                // The part that every direction shares is multiplied first.
                let bend = adjoints[at].times(step.curvatures[i + j], self.strong);
                self.add_product(sum, bend, tangent)
            })
        })
    }

    /// A reverse sweep from the values that have `seeds`, in which operand `i` of each step also receives
    /// `extra(result, step, i)`.
    fn backward(
        &self,
        seeds: &[(usize, Scaled<'a>)],
        extra: impl Fn(usize, &Step<'a>, usize) -> Scaled<'a>,
    ) -> Vec<Scaled<'a>> {
        let constants = self.inputs..self.values.len() - self.steps.len();
        let mut sums = vec![Scaled::ZERO; self.values.len()];
        for &(root, seed) in seeds {
            sums[root] = sums[root].plus(seed);
        }
        for (at, step) in self.steps().rev() {
            for (i, operand) in step.operands.into_iter().enumerate() {
                if !constants.contains(&operand) {
                    let share = self.add_product(extra(at, step, i), sums[at], step.slopes[i]);
                    sums[operand] = sums[operand].plus(share);
                }
            }
        }
        sums
    }
}

impl<'a> Step<'a> {
    fn new(
        node: Node,
        result: Symbol<'a>,
        order: usize,
        find: impl Fn(Operand) -> (usize, Symbol<'a>),
    ) -> Self {
        let (zero, one) = (Symbol::Number(0.0), Symbol::Number(1.0));
        let mut curvatures = [zero; 3];
        let (operands, slopes) = match node {
            Node::Unary(op, a) => {
                let (at, a) = find(a);
                let slope = Unary::slope(op, a, result);
                if order > 1 {
                    curvatures[0] = op.curvature(a, result, slope);
                }
                ([at, at], [slope, zero])
            }
            Node::Binary(op, a, b) => {
                let ((left, a), (right, b)) = (find(a), find(b));
                let slopes = op.slopes(a, b, result);
                if order > 1 {
                    curvatures = op.curvatures(a, b, result, slopes);
                }
                ([left, right], slopes)
            }
            Node::Select(condition, a, b) => {
                let gate = |a, b| Symbol::choose(find(condition).1, a, b);
                ([find(a).0, find(b).0], [gate(one, zero), gate(zero, one)])
            }
            Node::Supplied(..) => unreachable!("a supplied number is a stage value"),
        };
        Self {
            operands,
            slopes: slopes.map(Scaled::factored),
            curvatures: curvatures.map(Scaled::factored),
        }
    }
}
