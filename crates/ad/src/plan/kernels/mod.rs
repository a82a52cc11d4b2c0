//! From a group's shape to the programs that compute its values and derivatives.

mod blocks;
mod chain_rule;
mod compile;
mod expression;
mod factored;
mod program;
mod scaled;

pub use blocks::{block_jacobian_program, block_product_program, guard_program};
pub use factored::{FactoredProgram, factored_program};
pub use program::{Op, Program, Sink, Source, Store};

use super::grouping::{Group, Space};
use crate::timer::Timer;
use chain_rule::ChainRule;
use compile::compile;
use expression::{Expression, Formulas, Id};
use scaled::Scaled;

/// Bounds the time spent on a shape's second derivatives: its inputs times its operations.
const MOST_HESSIAN_STEPS: usize = 1 << 23;
/// Bounds their memory.
const MOST_HESSIAN_FORMULAS: usize = 1 << 19;

/// A sweep through all groups.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pass {
    /// Adds each term to its target.
    Value,
    /// Passes each target's adjoint to the inputs. An objective's own terms add their value too.
    Gradient,
    /// Adds each term's rate of change along a direction to its target's.
    Tangent,
    /// Passes on the rates of change of the adjoints, which end as a Hessian-vector product.
    Product,
}

/// A program that adds up the entries of a matrix.
pub struct MatrixProgram {
    /// Its stores refer to `entries` by number.
    pub program: Program,
    /// The two columns of the group whose indices are each entry's row and column.
    pub entries: Vec<[usize; 2]>,
}

/// The stores of a program under construction.
struct Stores<'a> {
    formulas: &'a Formulas,
    group: &'a Group,
    list: Vec<(Store, Id)>,
}

impl<'a> Stores<'a> {
    fn new(formulas: &'a Formulas, group: &'a Group) -> Self {
        let list = Vec::new();
        Self {
            formulas,
            group,
            list,
        }
    }

    fn add(&mut self, sink: Sink, column: usize, value: Scaled) {
        if !value.is_zero() {
            let store = Store {
                sink,
                column: column as u32,
                factor: value.factor,
            };
            self.list.push((store, self.formulas.id(value.symbol)));
        }
    }

    fn add_to_target(&mut self, value: Scaled) {
        let sink = if self.group.is_output() {
            Sink::Results
        } else {
            Sink::Stages
        };
        self.add(sink, self.group.target(), value);
    }

    fn add_to_inputs(&mut self, values: &[Scaled]) {
        for (column, space) in self.group.shape.inputs.iter().enumerate() {
            let sink = match space {
                Space::Variables => Sink::Variables,
                Space::Stages => Sink::Stages,
            };
            self.add(sink, column, values[column]);
        }
    }

    fn add_entry(&mut self, entries: &mut Vec<[usize; 2]>, entry: [usize; 2], value: Scaled) {
        if !value.is_zero() {
            self.add(Sink::Results, entries.len(), value);
            entries.push(entry);
        }
    }
}

fn load(formulas: &Formulas, source: Source, column: usize) -> Scaled<'_> {
    Scaled::plain(formulas.symbol(Expression::Load(source, column as u32)))
}

/// The adjoint of the target.
fn adjoint<'a>(formulas: &'a Formulas, group: &Group) -> Scaled<'a> {
    match (group.is_output(), group.is_weighted) {
        (false, _) => load(formulas, Source::Adjoints, group.target()),
        (true, true) => load(formulas, Source::Weights, group.target()),
        (true, false) => Scaled::ONE,
    }
}

/// The program for one pass through one group.
pub fn program(group: &Group, pass: Pass) -> Program {
    let formulas = Formulas::default();
    let order = match pass {
        Pass::Value => 0,
        Pass::Gradient | Pass::Tangent => 1,
        Pass::Product => 2,
    };
    let rule = ChainRule::new(group, &formulas, order);
    let adjoints = || rule.adjoints(adjoint(&formulas, group));
    let tangents = || {
        rule.tangents(|column| match group.shape.inputs[column] {
            Space::Variables => load(&formulas, Source::Direction, column),
            Space::Stages => load(&formulas, Source::Tangents, column),
        })
    };

    let mut stores = Stores::new(&formulas, group);
    if pass == Pass::Value || (pass == Pass::Gradient && group.is_output() && !group.is_weighted) {
        stores.add_to_target(Scaled::plain(rule.value()));
    }
    match pass {
        Pass::Value => {}
        Pass::Gradient => stores.add_to_inputs(&adjoints()),
        Pass::Tangent => stores.add_to_target(tangents().pop().unwrap_or(Scaled::ZERO)),
        Pass::Product => {
            let seed = match group.is_output() {
                true => Scaled::ZERO,
                false => load(&formulas, Source::AdjointTangents, group.target()),
            };
            stores.add_to_inputs(&rule.adjoint_tangents(seed, &adjoints(), &tangents()));
        }
    }
    let stores = stores.list;
    compile(&formulas.into_list(), stores)
}

/// Each term's derivatives by its inputs.
pub fn jacobian_program(group: &Group) -> MatrixProgram {
    let formulas = Formulas::default();
    let rule = ChainRule::new(group, &formulas, 1);
    let (mut stores, mut entries) = (Stores::new(&formulas, group), Vec::new());
    for (input, &slope) in rule.adjoints(Scaled::ONE)[..rule.inputs].iter().enumerate() {
        stores.add_entry(&mut entries, [group.target(), input], slope);
    }
    let stores = stores.list;
    let program = compile(&formulas.into_list(), stores);
    MatrixProgram { program, entries }
}

/// One triangle of each term's second derivatives, times its target's adjoint, without those that
/// are zero at every point. `None` if the shape is too large, or the time runs out.
pub fn hessian_program(group: &Group, timer: &Timer) -> Option<MatrixProgram> {
    if group.shape.inputs.len() * group.shape.nodes.len() > MOST_HESSIAN_STEPS {
        return None;
    }
    let formulas = Formulas::default();
    let rule = ChainRule::new(group, &formulas, 2);
    let adjoints = rule.adjoints(adjoint(&formulas, group));
    let (mut stores, mut entries) = (Stores::new(&formulas, group), Vec::new());
    for j in 0..rule.inputs {
        timer.tick(group.shape.nodes.len()).ok()?;
        let column = rule.adjoint_tangents(Scaled::ZERO, &adjoints, &rule.tangents_by(j));
        for (i, &entry) in column.iter().enumerate().take(rule.inputs).skip(j) {
            stores.add_entry(&mut entries, [i, j], entry);
        }
        if formulas.count() > MOST_HESSIAN_FORMULAS {
            return None;
        }
    }
    let stores = stores.list;
    let program = compile(&formulas.into_list(), stores);
    Some(MatrixProgram { program, entries })
}
