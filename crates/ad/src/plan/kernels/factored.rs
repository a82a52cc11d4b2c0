//! The Hessian of a wide term φ(z), where z is a few linear combinations of its inputs, as JᵀWJ.
//! W holds the second derivatives of φ, and J the coefficients of z.

use super::chain_rule::ChainRule;
use super::compile::compile;
use super::expression::Formulas;
use super::scaled::Scaled;
use super::{MOST_HESSIAN_STEPS, Program, Sink, Stores, adjoint};
use crate::plan::grouping::Group;
use crate::timer::Timer;

/// With fewer inputs than this for each combination, the factors are no smaller than the Hessian.
const INPUTS_PER_COMBINATION: usize = 4;

/// A program that writes the factors. Its stores refer to `slopes` by number, and then to `curvatures`.
pub struct FactoredProgram {
    pub program: Program,
    /// The entries of J, as a combination and an input, in that order.
    pub slopes: Vec<[usize; 2]>,
    /// The entries of one triangle of W, times the target's adjoint. Those on the diagonal are halved.
    pub curvatures: Vec<[usize; 2]>,
}

/// `None` if the shape is not of that form or is too large, or the time runs out.
pub fn factored_program(group: &Group, timer: &Timer) -> Option<FactoredProgram> {
    let formulas = Formulas::default();
    let whole = ChainRule::new(group, &formulas, 1);
    let mut outer = ChainRule::new(group, &formulas, 2);
    let combinations = outer.cut_linear_part(&group.shape.nodes);
    if INPUTS_PER_COMBINATION * combinations.len() > outer.inputs
        || combinations.len() * group.shape.nodes.len() > MOST_HESSIAN_STEPS
    {
        return None;
    }

    let (mut stores, mut slopes) = (Stores::new(&formulas, group), Vec::new());
    for (a, &value) in combinations.iter().enumerate() {
        timer.tick(group.shape.nodes.len()).ok()?;
        for (input, &slope) in whole.slopes_of(value)[..whole.inputs].iter().enumerate() {
            stores.add_entry(&mut slopes, [a, input], slope);
        }
    }
    let (adjoints, mut curvatures) = (outer.adjoints(adjoint(&formulas, group)), Vec::new());
    for (a, &value) in combinations.iter().enumerate() {
        timer.tick(group.shape.nodes.len()).ok()?;
        let column = outer.adjoint_tangents(Scaled::ZERO, &adjoints, &outer.tangents_by(value));
        for (b, &other) in combinations.iter().enumerate().skip(a) {
            let mut entry = column[other];
            entry.factor *= if a == b { 0.5 } else { 1.0 };
            if !entry.is_zero() {
                stores.add(Sink::Results, slopes.len() + curvatures.len(), entry);
                curvatures.push([a, b]);
            }
        }
    }
    let stores = stores.list;
    Some(FactoredProgram {
        program: compile(&formulas.into_list(), stores),
        slopes,
        curvatures,
    })
}
