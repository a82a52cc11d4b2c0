//! Splits a graph into terms, in one pass from the outputs back to the variables.
//!
//! An operation belongs to the one term that uses it. If two terms use it, or if it ends a
//! dissolved sum, it becomes a *stage value*: computed once, by terms of its own, and stored. So does
//! each value that enters a recurrence or, without any terms, leaves it. A supplied number is a stage
//! value without terms too.

use super::recurrence::Recurrence;
use super::sums::{Linear, Sums, for_each_operand};
use crate::graph::{Graph, Node};
use crate::timer::{Expired, Timer};

/// Ends a list, or marks an operation that no term uses.
pub const NONE: u32 = u32::MAX;
/// Marks an operation that several terms use.
const SHARED: u32 = u32::MAX - 1;
/// Set in a link that is the number of a stage value.
pub const STAGED: u32 = 1 << 31;

/// What a term is added to.
#[derive(Clone, Copy, Debug)]
pub enum Target {
    Output(u32),
    Stage(u32),
}

/// `target += weight × root`.
#[derive(Clone, Copy, Debug)]
pub struct Term {
    pub target: Target,
    pub weight: f64,
    /// A position in the graph.
    pub root: u32,
    /// The position of the term's first operation; [`NONE`] if the root is only read.
    pub first: u32,
}

/// A graph as terms.
pub struct Terms {
    /// Each term comes before the terms of the stage values that it reads.
    pub terms: Vec<Term>,
    /// By position: the next operation of the same term, or [`STAGED`] and a number. Until the
    /// pass reaches a position, its link is the term that uses it.
    pub links: Vec<u32>,
    /// The constant part of each stage value.
    pub stage_offsets: Vec<f64>,
    /// The numbers of the stage values that leave the recurrence, the last first.
    pub serial_stages: Vec<u32>,
    /// The number of each stage value that is supplied, and its index among the supplied numbers; the last first.
    pub supplied_stages: Vec<(u32, u32)>,
    /// The constant part of each output.
    pub output_offsets: Vec<f64>,
}

/// A part of a dissolved sum that has yet to be visited.
struct Pending {
    at: usize,
    weight: f64,
    /// How many addends the nearest term has inside it.
    neighbour: u32,
    is_sum: bool,
}

struct Splitter<'a> {
    graph: &'a Graph,
    timer: &'a Timer,
    sums: Sums<'a>,
    pending: Vec<Pending>,
    found: Terms,
}

impl Terms {
    /// The number of the stage value at a position, if it is one.
    pub fn stage_at(&self, at: usize) -> Option<usize> {
        let link = self.links[at];
        (link & STAGED != 0 && link < SHARED).then_some((link & !STAGED) as usize)
    }

    pub fn new(
        graph: &Graph,
        uses: &[u8],
        recurrence: &Recurrence,
        timer: &Timer,
    ) -> Result<Self, Expired> {
        let mut splitter = Splitter {
            graph,
            timer,
            sums: Sums::new(graph, uses, recurrence, timer)?,
            pending: Vec::new(),
            found: Self {
                terms: Vec::new(),
                links: vec![NONE; graph.values.len()],
                stage_offsets: Vec::new(),
                serial_stages: Vec::new(),
                supplied_stages: Vec::new(),
                output_offsets: vec![0.0; graph.outputs.len()],
            },
        };
        for index in (0..graph.outputs.len()).rev() {
            splitter.found.output_offsets[index] = splitter.split_output(index)?;
        }
        for at in (graph.variables..graph.values.len()).rev() {
            timer.tick(1)?;
            match recurrence.contains(at) {
                true => splitter.set_apart(at, recurrence),
                false => splitter.assign(at)?,
            }
        }
        Ok(splitter.found)
    }
}

impl Splitter<'_> {
    /// Returns the output's constant part.
    fn split_output(&mut self, index: usize) -> Result<f64, Expired> {
        let (output, target) = (self.graph.outputs[index], Target::Output(index as u32));
        match output.slot() {
            None => Ok(self.graph.value(output)),
            Some(at) if self.sums.inline(at) > 1 && self.sums.dissolves(at) => {
                self.dissolve(at, target)
            }
            Some(at) => {
                self.add_term(at, target, 1.0);
                // The one number whose addition changes nothing.
                Ok(-0.0)
            }
        }
    }

    /// Makes stage values of what an operation of the recurrence shares with the terms.
    fn set_apart(&mut self, at: usize, recurrence: &Recurrence) {
        let found = &mut self.found;
        if found.links[at] != NONE {
            let number = found.stage_offsets.len() as u32;
            found.stage_offsets.push(0.0);
            found.serial_stages.push(number);
            found.links[at] = STAGED | number;
        }
        for_each_operand(self.graph.nodes[at - self.graph.variables], |operand| {
            if !recurrence.contains(operand) {
                found.links[operand] = SHARED;
            }
        });
    }

    /// Gives the operation at `at` to its term, once all its users have been seen.
    #[inline(always)]
    fn assign(&mut self, at: usize) -> Result<(), Expired> {
        let mut owner = self.found.links[at];
        if owner == NONE {
            return Ok(());
        }
        let node = self.graph.nodes[at - self.graph.variables];
        if let Node::Supplied(index, ..) = node {
            let number = self.found.stage_offsets.len() as u32;
            self.found.stage_offsets.push(self.graph.values[at]);
            self.found.supplied_stages.push((number, index));
            self.found.links[at] = STAGED | number;
            return Ok(());
        }
        let dissolves = self.sums.dissolves(at);
        if owner == SHARED || dissolves {
            let number = self.found.stage_offsets.len() as u32;
            let target = Target::Stage(number);
            let offset = if dissolves {
                self.dissolve(at, target)?
            } else {
                owner = self.add_term(at, target, 1.0);
                -0.0
            };
            self.found.stage_offsets.push(offset);
            self.found.links[at] = STAGED | number;
            if dissolves {
                return Ok(());
            }
        } else {
            // A root's link is never followed, but must not look staged.
            self.found.links[at] = self.found.terms[owner as usize].first & !STAGED;
        }
        self.found.terms[owner as usize].first = at as u32;
        for_each_operand(node, |operand| self.claim(operand, owner));
        Ok(())
    }

    #[inline(always)]
    fn claim(&mut self, at: usize, term: u32) {
        let link = &mut self.found.links[at];
        *link = if *link == NONE || *link == term {
            term
        } else {
            SHARED
        };
    }

    #[inline(always)]
    fn add_term(&mut self, root: usize, target: Target, weight: f64) -> u32 {
        let term = self.found.terms.len() as u32;
        self.found.terms.push(Term {
            target,
            weight,
            root: root as u32,
            first: NONE,
        });
        self.claim(root, term);
        term
    }

    /// Makes a term of each addend of the sum at `head`, last first, and returns its constant part.
    fn dissolve(&mut self, head: usize, target: Target) -> Result<f64, Expired> {
        let mut constant = -0.0;
        let mut next = Some(Pending {
            at: head,
            weight: 1.0,
            neighbour: 1,
            is_sum: true,
        });
        while let Some(part) = next.take().or_else(|| self.pending.pop()) {
            self.timer.tick(1)?;
            let node = || self.graph.nodes[part.at - self.graph.variables];
            let operand = |at: usize, weight: f64, neighbour: u32| Pending {
                at,
                weight,
                neighbour,
                is_sum: self.sums.continues(at, neighbour),
            };
            match part.is_sum.then(|| Linear::of(self.graph, node())) {
                // In a recurrence such as s = 0.9·s + t, the weights would leave the range of f64.
                Some(Some(Linear::Single { a, scale, offset }))
                    if (part.weight * scale).is_normal() =>
                {
                    constant += part.weight * offset;
                    next = Some(operand(a, part.weight * scale, part.neighbour));
                }
                Some(Some(Linear::Pair { a, b, sign })) => {
                    let mut left = operand(a, part.weight, self.sums.inline(b));
                    let mut right = operand(b, sign * part.weight, self.sums.inline(a));
                    if right.is_sum && !left.is_sum {
                        (left, right) = (right, left);
                    }
                    self.pending.push(left);
                    next = Some(right);
                }
                _ => {
                    self.add_term(part.at, target, part.weight);
                }
            }
        }
        Ok(constant)
    }
}
