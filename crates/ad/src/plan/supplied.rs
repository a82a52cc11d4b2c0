//! Rewrites calls with supplied derivatives as arithmetic on numbers that the plan is given at each point.
//!
//! f(a) becomes f + d·(f′ + ½f″d), where d = a − detach(a). Since d is zero with the derivatives of a,
//! that has the value of f and its first two derivatives.

use crate::graph::{Graph, Node, Operand};
use crate::scalar::rules::{Binary, Unary};
use crate::scalar::taylor::Piece;
use crate::timer::{Expired, Timer};

/// The most operations that stand for one piece.
pub const OPERATIONS_PER_PIECE: usize = 28;

/// How many numbers the calls in `graph` supply.
pub fn count(graph: &Graph) -> usize {
    (graph.pieces.iter().map(|piece| piece.supplied().count())).sum()
}

/// `old`, where each [`Node::Supplied`] has constant operands, and its index is that of one supplied number.
pub fn expand(old: &Graph, timer: &Timer) -> Result<Graph, Expired> {
    let mut new = Graph {
        variables: old.variables,
        constants: old.constants.clone(),
        values: old.values[..old.variables].to_vec(),
        ..Graph::default()
    };
    let firsts = old.pieces.iter().scan(0, |next, piece| {
        Some(std::mem::replace(next, *next + piece.supplied().count()))
    });
    let firsts: Vec<usize> = firsts.collect();
    let mut slots: Vec<Operand> = (0..old.variables).map(Operand::from_slot).collect();
    let moved = |slots: &[Operand], a: Operand| a.slot().map_or(a, |slot| slots[slot]);
    for (&node, &value) in old.nodes.iter().zip(&old.values[old.variables..]) {
        timer.tick(1)?;
        let result = match node.map(|a| moved(&slots, a)) {
            Node::Supplied(index, a, b) => {
                let index = index as usize;
                polynomial(&mut new, &old.pieces[index], firsts[index], [a, b])
            }
            node => new.push_with_value(node, value),
        };
        slots.push(result);
    }
    new.outputs = old.outputs.iter().map(|&a| moved(&slots, a)).collect();
    Ok(new)
}

/// Appends the Taylor polynomial of `piece`, whose supplied numbers count from `first`.
fn polynomial(graph: &mut Graph, piece: &Piece, first: usize, operands: [Operand; 2]) -> Operand {
    let (half, mut indices) = (graph.push_constant(0.5), first as u32..);
    let [f, fa, fb, faa, fab, fbb] = std::array::from_fn(|k| {
        let number = piece.numbers[k];
        if !piece.is_supplied[k] {
            return (number != 0.0).then(|| graph.push_constant(number));
        }
        let given = graph.push_with_value(Node::Supplied(indices.next()?, half, half), number);
        Some(graph.push(Node::Unary(Unary::Detach, given)))
    });
    let [da, db] = operands.map(|a| {
        a.slot()?;
        let detached = graph.push(Node::Unary(Unary::Detach, a));
        Some(graph.push(Node::Binary(Binary::Sub, a, detached)))
    });
    // `None` is zero by structure.
    let mut add_product = |sum: Option<Operand>, factors: &[Option<Operand>]| {
        if factors.contains(&None) {
            return sum;
        }
        let times = |a, b| graph.push(Node::Binary(Binary::Mul, a, b));
        let product = factors.iter().flatten().copied().reduce(times)?;
        Some(sum.map_or(product, |sum| {
            graph.push(Node::Binary(Binary::Add, sum, product))
        }))
    };
    let by_a = add_product(fa, &[Some(half), faa, da]);
    let by_a = add_product(by_a, &[fab, db]);
    let by_b = add_product(fb, &[Some(half), fbb, db]);
    let total = add_product(f, &[by_a, da]);
    add_product(total, &[by_b, db]).unwrap_or_else(|| graph.push_constant(0.0))
}
