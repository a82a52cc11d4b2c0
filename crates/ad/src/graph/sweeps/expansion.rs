//! A graph reduced to its first and second derivatives at the point traced.

use super::buffers::{extend_to, reserve, reserve_more};
use crate::error::Error;
use crate::graph::{Graph, Node, Operand};
use crate::scalar::rules::{Shape, strong_product as times};
use crate::scalar::taylor::Piece;
use crate::timer::Timer;

/// A function of one place, to second order. A place is a variable or a [`Join`].
#[derive(Clone, Copy)]
pub(super) struct Link {
    place: u32,
    /// Whether the curvature can be other than zero, at any point.
    curved: bool,
    pub slope: f64,
    curvature: f64,
}

impl Link {
    const CONSTANT: Self = Self::to(u32::MAX as usize);

    const fn to(place: usize) -> Self {
        Self {
            place: place as u32,
            curved: false,
            slope: 1.0,
            curvature: 0.0,
        }
    }

    pub fn place(&self) -> Option<usize> {
        (self.place != u32::MAX).then_some(self.place as usize)
    }

    /// f(`self`), from f's slope and curvature.
    #[inline(always)]
    fn chain(self, slope: f64, curvature: f64, curved: bool) -> Self {
        let mut link = Self {
            slope: times(slope, self.slope),
            ..self
        };
        if self.curved {
            link.curvature = times(slope, self.curvature);
        }
        if curved {
            link.curved = true;
            link.curvature += times(times(curvature, self.slope), self.slope);
        }
        link
    }
}

/// A function of two earlier places, to second order.
#[derive(Clone, Copy)]
pub(super) struct Join {
    pub places: [u32; 2],
    pub slopes: [f64; 2],
    /// With respect to the first place twice, to both, and to the second twice.
    pub curvatures: [f64; 3],
    /// Which curvatures can be other than zero, at any point.
    pub pattern: [bool; 3],
    /// Whether the objective depends on this join, at any point. Set by [`Expansion::weigh`].
    pub live: bool,
}

impl Join {
    #[inline(always)]
    pub fn places(&self) -> [usize; 2] {
        self.places.map(|place| place as usize)
    }
}

/// The variables, which take the first places, and the joins between them. Runs of operations on
/// one place are folded into the join that ends them.
#[derive(Default)]
pub(super) struct Expansion {
    pub variables: usize,
    pub joins: Vec<Join>,
    pub outputs: Vec<Link>,
    /// The derivative of the objective with respect to each place. Set by [`Self::weigh`].
    pub adjoints: Vec<f64>,
    /// Each slot of the graph.
    links: Vec<Link>,
}

impl Expansion {
    pub fn places(&self) -> usize {
        self.variables + self.joins.len()
    }

    pub fn build(&mut self, graph: &Graph, timer: &Timer) -> Result<(), Error> {
        self.variables = graph.variables;
        self.joins.clear();
        self.links.clear();
        reserve(&mut self.links, graph.values.len())?;
        self.links.extend((0..graph.variables).map(Link::to));
        for (&node, &value) in graph.nodes.iter().zip(&graph.values[graph.variables..]) {
            timer.tick(1)?;
            reserve_more(&mut self.joins, 1)?;
            let link = self.expand(graph, node, value);
            self.links.push(link);
        }
        self.outputs.clear();
        reserve(&mut self.outputs, graph.outputs.len())?;
        for &output in &graph.outputs {
            self.outputs.push(self.link(output));
        }
        Ok(())
    }

    #[inline(always)]
    fn link(&self, operand: Operand) -> Link {
        operand
            .slot()
            .map_or(Link::CONSTANT, |slot| self.links[slot])
    }

    #[inline(always)]
    fn expand(&mut self, graph: &Graph, node: Node, y: f64) -> Link {
        match node {
            Node::Unary(op, _) if op.shape() == Shape::Flat => Link::CONSTANT,
            Node::Binary(op, ..) if op.shape() == Shape::Flat => Link::CONSTANT,
            Node::Unary(op, a) => {
                let x = graph.value(a);
                let slope = op.slope(x, y);
                let curved = op.shape() == Shape::Curved;
                self.link(a).chain(slope, op.curvature(x, y, slope), curved)
            }
            Node::Binary(op, a, b) => {
                let (left, right) = (graph.value(a), graph.value(b));
                let slopes = op.slopes(left, right, y);
                let curvatures = op.curvatures(left, right, y, slopes);
                self.combine([a, b], slopes, curvatures, op.curvature_pattern())
            }
            Node::Supplied(index, a, b) => self.combine_piece([a, b], graph.piece(index)),
            Node::Select(condition, a, b) => {
                let chosen = f64::from(graph.value(condition) > 0.0);
                self.combine([a, b], [chosen, 1.0 - chosen], [0.0; 3], [false; 3])
            }
        }
    }

    #[inline(never)]
    fn combine_piece(&mut self, operands: [Operand; 2], piece: &Piece) -> Link {
        self.combine(
            operands,
            piece.slopes(),
            piece.curvatures(),
            piece.curvature_pattern(),
        )
    }

    #[inline(always)]
    fn combine(
        &mut self,
        operands: [Operand; 2],
        [da, db]: [f64; 2],
        [daa, dab, dbb]: [f64; 3],
        pattern: [bool; 3],
    ) -> Link {
        let (a, b) = (self.link(operands[0]), self.link(operands[1]));
        if b.place().is_none() {
            return a.chain(da, daa, pattern[0]);
        }
        let from_b = b.chain(db, dbb, pattern[2]);
        if a.place().is_none() {
            return from_b;
        }
        let from_a = a.chain(da, daa, pattern[0]);
        let cross = times(times(dab, a.slope), b.slope);
        if a.place == b.place {
            return Link {
                place: a.place,
                curved: from_a.curved | pattern[1] | from_b.curved,
                slope: from_a.slope + from_b.slope,
                curvature: from_a.curvature + 2.0 * cross + from_b.curvature,
            };
        }
        self.joins.push(Join {
            places: [a.place, b.place],
            slopes: [from_a.slope, from_b.slope],
            curvatures: [from_a.curvature, cross, from_b.curvature],
            pattern: [from_a.curved, pattern[1], from_b.curved],
            live: false,
        });
        Link::to(self.places() - 1)
    }

    /// Takes a weighted sum of the outputs as the objective: finds the adjoints, and multiplies each
    /// join's curvatures by its own. The Hessian is then the sum of those curvatures, each carried
    /// to the variables by the slopes.
    pub fn weigh(&mut self, weights: &[f64], timer: &Timer) -> Result<(), Error> {
        let (places, joins) = (self.places(), self.joins.len());
        self.adjoints.clear();
        reserve(&mut self.joins, joins + weights.len())?;
        reserve(&mut self.adjoints, places + weights.len())?;
        extend_to(&mut self.adjoints, places, 0.0, timer)?;
        for (output, &weight) in self.outputs.iter().zip(weights) {
            if output.place().is_some() {
                self.adjoints.push(weight);
                self.joins.push(Join {
                    places: [output.place; 2],
                    slopes: [output.slope, 0.0],
                    curvatures: [output.curvature, 0.0, 0.0],
                    pattern: [output.curved, false, false],
                    live: true,
                });
            }
        }
        for index in (0..self.joins.len()).rev() {
            timer.tick(1)?;
            let adjoint = self.adjoints[self.variables + index];
            let join = &mut self.joins[index];
            join.curvatures = join.curvatures.map(|curvature| times(adjoint, curvature));
            if !join.live {
                join.slopes = [0.0; 2];
                join.pattern = [false; 3];
                continue;
            }
            for (place, slope) in join.places().into_iter().zip(join.slopes) {
                self.adjoints[place] += times(adjoint, slope);
                if let Some(earlier) = place.checked_sub(self.variables) {
                    self.joins[earlier].live = true;
                }
            }
        }
        Ok(())
    }
}
