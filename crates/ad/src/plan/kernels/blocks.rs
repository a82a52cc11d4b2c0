//! The programs of a shape with several results, each of which is a residual. The group has a column of
//! rows for each, after those of the inputs.

use super::chain_rule::ChainRule;
use super::compile::compile;
use super::expression::{Formulas, Symbol};
use super::scaled::Scaled;
use super::{MatrixProgram, Program, Sink, Source, Stores, load};
use crate::plan::grouping::Group;
use crate::scalar::rules::{Binary, Real};

/// The derivatives of the nodes `outputs` by the inputs, row by row. It sweeps once for each output or for
/// each input, whichever are fewer.
pub fn block_jacobian_program(group: &Group, outputs: &[usize]) -> MatrixProgram {
    let formulas = Formulas::default();
    let rule = ChainRule::new(group, &formulas, 1);
    let (inputs, outputs) = (rule.inputs, outputs.iter().map(|&k| rule.index_of(k)));
    let mut slopes = vec![Scaled::ZERO; inputs * outputs.len()];
    if inputs < outputs.len() {
        for input in 0..inputs {
            let tangents = rule.tangents_by(input);
            for (row, output) in outputs.clone().enumerate() {
                slopes[row * inputs + input] = tangents[output];
            }
        }
    } else {
        for (row, output) in outputs.enumerate() {
            slopes[row * inputs..][..inputs].copy_from_slice(&rule.slopes_of(output)[..inputs]);
        }
    }
    let (mut stores, mut entries) = (Stores::new(&formulas, group), Vec::new());
    for (k, &slope) in slopes.iter().enumerate() {
        stores.add_entry(&mut entries, [inputs + k / inputs, k % inputs], slope);
    }
    let stores = stores.list;
    let program = compile(&formulas.into_list(), stores);
    MatrixProgram { program, entries }
}

/// Adds the Hessian of the outputs' weighted sum, times the direction.
pub fn block_product_program(group: &Group, outputs: &[usize]) -> Program {
    let formulas = Formulas::default();
    let rule = ChainRule::new(group, &formulas, 2);
    let weight = |row: usize| load(&formulas, Source::Weights, rule.inputs + row);
    let seeds = (outputs.iter().enumerate()).map(|(row, &k)| (rule.index_of(k), weight(row)));
    let adjoints = rule.adjoints_of_sum(&Vec::from_iter(seeds));
    let tangents = rule.tangents(|column| load(&formulas, Source::Direction, column));
    let mut stores = Stores::new(&formulas, group);
    stores.add_to_inputs(&rule.adjoint_tangents(Scaled::ZERO, &adjoints, &tangents));
    let stores = stores.list;
    compile(&formulas.into_list(), stores)
}

/// Adds 1 for each of these nodes, which are relations, that has another outcome.
pub fn guard_program(group: &Group, guards: &[(u32, bool)]) -> Program {
    let formulas = Formulas::default();
    let rule = ChainRule::new(group, &formulas, 0);
    let mut stores = Stores::new(&formulas, group);
    for &(node, outcome) in guards {
        let holds = rule.result(node as usize);
        let differs = match outcome {
            true => Symbol::binary(Binary::Sub, Symbol::Number(1.0), holds),
            false => holds,
        };
        stores.add(Sink::Results, 0, Scaled::plain(differs));
    }
    let stores = stores.list;
    compile(&formulas.into_list(), stores)
}
