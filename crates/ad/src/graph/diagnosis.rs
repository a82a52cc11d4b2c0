//! Finds the operations at which a function is not smooth, or not finite.

use super::{Graph, Node, Operand};
use crate::scalar::rules::{Binary, Shape};

/// One of an operation's arguments on which its derivatives depend.
#[derive(Clone, Copy)]
struct Argument {
    slot: usize,
    slope: f64,
    curvature: f64,
}

/// How the outputs depend on a slot near the point traced.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Influence {
    None,
    /// Only through a slope that happens to be zero.
    Masked,
    Direct,
}

fn chosen(graph: &Graph, condition: Operand, if_positive: Operand, otherwise: Operand) -> Operand {
    if graph.value(condition) > 0.0 {
        if_positive
    } else {
        otherwise
    }
}

/// The arguments of `node`, whose value is `y`, other than constants and sides not chosen.
fn arguments(graph: &Graph, node: Node, y: f64) -> impl Iterator<Item = Argument> {
    let argument = |operand: Operand, slope, curvature| {
        operand.slot().map(|slot| Argument {
            slot,
            slope,
            curvature,
        })
    };
    let pair = |a: Operand, b: Operand, [da, db]: [f64; 2], [daa, dab, dbb]: [f64; 3]| {
        let mixed = !a.is_constant() && !b.is_constant() && !dab.is_finite();
        [
            argument(a, da, if mixed { dab } else { daa }),
            argument(b, db, dbb),
        ]
    };
    let arguments = match node {
        Node::Unary(op, a) if op.shape() != Shape::Flat => {
            let x = graph.value(a);
            let slope = op.slope(x, y);
            [argument(a, slope, op.curvature(x, y, slope)), None]
        }
        Node::Binary(op, a, b) if op.shape() != Shape::Flat => {
            let (left, right) = (graph.value(a), graph.value(b));
            let [da, db] = op.slopes(left, right, y);
            let curvatures = op.curvatures(left, right, y, [da, db]);
            let picks_one = matches!(op, Binary::Min | Binary::Max);
            pair(a, b, [da, db], curvatures)
                .map(|side| side.filter(|side| !picks_one || side.slope != 0.0))
        }
        Node::Supplied(index, a, b) => {
            let piece = graph.piece(index);
            pair(a, b, piece.slopes(), piece.curvatures())
        }
        Node::Select(condition, a, b) => [argument(chosen(graph, condition, a, b), 1.0, 0.0), None],
        _ => [None; 2],
    };
    arguments.into_iter().flatten()
}

/// Finds operations of interest, in memory that it reuses.
#[derive(Default)]
pub struct Diagnosis {
    influences: Vec<Influence>,
}

impl Diagnosis {
    /// Visits the operations on which `outputs` depend, last first.
    fn visit(
        &mut self,
        graph: &Graph,
        outputs: &[Operand],
        mut visitor: impl FnMut(Node, Argument, Influence),
        mut kink: impl FnMut(),
    ) {
        self.influences.clear();
        self.influences.resize(graph.values.len(), Influence::None);
        for slot in outputs.iter().filter_map(|output| output.slot()) {
            self.influences[slot] = Influence::Direct;
        }
        for (index, &node) in graph.nodes.iter().enumerate().rev() {
            let slot = graph.variables + index;
            let influence = self.influences[slot];
            if influence == Influence::None {
                continue;
            }
            if is_kink(graph, node) {
                kink();
            }
            for argument in arguments(graph, node, graph.values[slot]) {
                visitor(node, argument, influence);
                let passed = if argument.slope == 0.0 {
                    Influence::Masked
                } else {
                    influence
                };
                let earlier = &mut self.influences[argument.slot];
                *earlier = passed.max(*earlier);
            }
        }
    }

    /// Whether no operation that matters is on a kink or has a slope that is not finite.
    pub fn is_smooth(&mut self, graph: &Graph) -> bool {
        let (mut finite, mut kinked) = (true, false);
        self.visit(
            graph,
            &graph.outputs,
            |_, argument, _| finite &= argument.slope.is_finite(),
            || kinked = true,
        );
        finite && !kinked
    }
}

fn is_kink(graph: &Graph, node: Node) -> bool {
    match node {
        Node::Unary(op, a) => op.is_kink(graph.value(a)),
        Node::Binary(op, a, b) => op.is_kink(graph.value(a), graph.value(b)),
        Node::Select(condition, ..) => graph.value(condition) == 0.0,
        Node::Supplied(..) => false,
    }
}

/// The operation and arguments that first make `output`, or failing that one of its first two
/// derivatives, NaN or infinite.
pub fn explain_non_finite(graph: &Graph, output: Operand) -> Option<String> {
    if !graph.value(output).is_finite() {
        return Some(explain_value(graph, output));
    }
    // A slope outranks a curvature, and direct influence outranks masked. The earliest wins a tie.
    let mut culprit = None;
    let visitor = |node, argument: Argument, influence| {
        let is_slope = !argument.slope.is_finite();
        let value = if is_slope {
            argument.slope
        } else {
            argument.curvature
        };
        let rank = (influence, is_slope);
        if !value.is_finite() && culprit.is_none_or(|(best, _, _)| rank >= best) {
            culprit = Some((rank, node, value));
        }
    };
    Diagnosis::default().visit(graph, &[output], visitor, || {});
    let ((_, is_slope), node, value) = culprit?;
    let what = if is_slope {
        "slope"
    } else {
        "second derivative"
    };
    Some(format!(
        "the {what} of {} is {value}",
        describe(graph, node)
    ))
}

/// Follows values that are not finite back from `output` to where they began.
fn explain_value(graph: &Graph, output: Operand) -> String {
    let mut at = output;
    // Where an infinity, which might have been harmless, became NaN.
    let mut sequel = String::new();
    loop {
        let value = graph.value(at);
        let Some(slot) = at.slot() else {
            return format!("the result is a constant {value}");
        };
        let Some(index) = slot.checked_sub(graph.variables) else {
            return format!("variable {slot} is {value}{sequel}");
        };
        let node = graph.nodes[index];
        let operands = match node {
            Node::Unary(_, a) => [a, a],
            Node::Binary(_, a, b) | Node::Supplied(_, a, b) => [a, b],
            Node::Select(condition, a, b) => [chosen(graph, condition, a, b); 2],
        };
        let find = |test: fn(f64) -> bool| {
            operands
                .into_iter()
                .find(|&operand| test(graph.value(operand)))
        };
        let step = || format!("{} is {value}", describe(graph, node));
        match find(f64::is_nan).or(find(f64::is_infinite)) {
            None => return step() + &sequel,
            Some(source) if source.is_constant() => {
                let constant = graph.value(source);
                return format!(
                    "{}{sequel} (the {constant} is a constant or comes from the data)",
                    step()
                );
            }
            Some(source) => {
                if value.is_nan() && !graph.value(source).is_nan() {
                    sequel = format!(", and then {}", step());
                }
                at = source;
            }
        }
    }
}

fn describe(graph: &Graph, node: Node) -> String {
    match node {
        Node::Unary(op, a) => op.describe(graph.value(a)),
        Node::Binary(op, a, b) => op.describe(graph.value(a), graph.value(b)),
        Node::Supplied(index, a, b) => graph.piece(index).describe(graph.value(a), graph.value(b)),
        Node::Select(condition, a, b) => {
            format!(
                "select{:?}",
                (graph.value(condition), graph.value(a), graph.value(b))
            )
        }
    }
}
