//! Cuts a trace into blocks while it is being recorded, and keeps one copy of each shape.
//!
//! A block is a run of operations none of which uses a recent result from before the run. An older
//! result, such as a camera's rotation that is computed first, is computed again in each block that
//! uses it. So a block depends on the variables alone.

use std::hash::{Hash, Hasher};

use crate::graph::{Consumer, Graph, Node, Operand};
use crate::memory::ensure_fits;
use crate::plan::grouping::Local;
use crate::plan::hashing::{Multiplicative, QuickMap};
use crate::scalar::rules::Binary;

/// A result is recent for this many operations.
const RECENT: usize = 1 << 10;
/// The most operations in a block, and the most that it may compute again.
const LONGEST: (usize, usize) = (1 << 15, 1 << 10);
/// The shapes may hold one operation in this many, and the blocks may compute as many times more again.
pub const REPETITION: usize = 8;

/// The blocks that have the same operations, and the same outcomes of their comparisons.
#[derive(Default)]
pub struct Family {
    /// Operands are packed [`Local`]s.
    pub nodes: Vec<Node>,
    /// Each comparison among the nodes, and its outcome.
    pub guards: Vec<(u32, bool)>,
    /// The numbers of variables and of constants in a block.
    pub widths: [usize; 2],
    /// Those of all its blocks, one after another.
    pub variables: Vec<u32>,
    pub constants: Vec<f64>,
    blocks: u32,
}

impl Family {
    pub fn variables_of(&self, member: u32) -> &[u32] {
        &self.variables[member as usize * self.widths[0]..][..self.widths[0]]
    }

    pub fn constants_of(&self, member: u32) -> &[f64] {
        &self.constants[member as usize * self.widths[1]..][..self.widths[1]]
    }
}

/// A block's own operations are the last of its family's, and have the slots up to `end`.
#[derive(Clone, Copy)]
pub struct Block {
    pub end: u32,
    pub family: u32,
    pub member: u32,
}

#[derive(Default)]
pub struct Cutter {
    pub families: Vec<Family>,
    pub blocks: Vec<Block>,
    by_hash: QuickMap<u64, Vec<u32>>,
    /// The operations in the families' shapes, and those that blocks compute again.
    pub distinct: usize,
    repeated: usize,
    /// The operations for whose constants there is memory.
    known_to_fit: usize,
    /// The operations that are in no block yet, the first of which has the slot `first`.
    pending: Vec<Node>,
    first: usize,
    constants: Vec<f64>,
    guards: Vec<(u32, bool)>,
    /// The slots among them at which a block may begin.
    cuts: Vec<usize>,
    /// The slots of those that use a result that is not recent.
    importers: Vec<usize>,
    /// The block being read.
    block: Family,
    /// By variable: its number in the last block that used it.
    numbers: Vec<u32>,
    /// By block and node: the copy in this block of an older result. And the same by slot.
    copies: QuickMap<(u32, u32), Operand>,
    imports: QuickMap<usize, Operand>,
}

impl Consumer for Cutter {
    fn consume(&mut self, graph: &Graph) -> bool {
        let variables = graph.variables;
        for (slot, node) in (self.end()..).zip(&graph.nodes) {
            let (mut earliest, mut imports) = (slot, false);
            node.map(|operand| {
                if let Some(used) = operand.slot().filter(|&used| used >= variables) {
                    if used + RECENT >= slot {
                        earliest = earliest.min(used);
                    } else {
                        imports = true;
                    }
                }
                operand
            });
            if earliest == slot {
                self.cuts.push(slot);
            }
            while self.cuts.last().is_some_and(|&cut| cut > earliest) {
                self.cuts.pop();
            }
            if imports {
                self.importers.push(slot);
            }
        }
        self.pending.extend_from_slice(&graph.nodes);
        self.constants.extend_from_slice(&graph.constants);
        let guards = graph.guards.iter();
        (self.guards).extend(guards.map(|guard| (guard.position, guard.outcome)));
        // The blocks keep about a constant for each operation, and are copied once.
        let kept = self.end() + self.repeated;
        if kept > self.known_to_fit {
            self.known_to_fit = 2 * kept;
            if ensure_fits("", kept, 4, "").is_err() {
                return false;
            }
        }
        graph.pieces.is_empty()
            && self
                .close_up_to(self.end().saturating_sub(RECENT))
                .is_some()
    }
}

impl Cutter {
    pub fn new(variables: usize) -> Self {
        Self {
            first: variables,
            numbers: vec![0; variables],
            ..Self::default()
        }
    }

    /// The slot of the next operation.
    pub fn end(&self) -> usize {
        self.first + self.pending.len()
    }

    /// Closes the last blocks, and returns the slot of each of the graph's outputs. One that is a variable or
    /// a constant gets a block of its own.
    pub fn finish(&mut self, graph: &Graph) -> Option<Vec<u32>> {
        let mut slots = Vec::with_capacity(graph.outputs.len());
        for &output in &graph.outputs {
            let result = output.slot().filter(|&slot| slot >= graph.variables);
            slots.push(result.unwrap_or(self.end()) as u32);
            if result.is_none() {
                self.cuts.push(self.end());
                let one = Operand::from_constant(0);
                self.pending.push(Node::Binary(Binary::Mul, output, one));
                (self.constants).extend(output.is_constant().then(|| graph.value(output)));
                self.constants.push(1.0);
            }
        }
        self.cuts.push(self.end());
        self.close_up_to(self.end())?;
        Some(slots)
    }

    /// The number of the block that holds `slot`, and of the node in its family.
    pub fn locate(&self, slot: usize) -> (usize, usize) {
        let index = (self.blocks).partition_point(|block| block.end as usize <= slot);
        let Block { end, family, .. } = self.blocks[index];
        let nodes = self.families[family as usize].nodes.len();
        (index, nodes - (end as usize - slot))
    }

    /// Closes the blocks that end by the slot `limit`. `None` if the function does not fall into blocks.
    fn close_up_to(&mut self, limit: usize) -> Option<()> {
        let ends = self.cuts.partition_point(|&cut| cut <= limit);
        // How many constants, guards and importers those blocks have.
        let mut used = [0; 3];
        for k in 1..ends {
            self.read(self.cuts[k - 1], self.cuts[k], &mut used)?;
            self.file(self.cuts[k]);
        }
        self.cuts.drain(..ends.saturating_sub(1));
        let first = self.cuts.first().copied().unwrap_or(self.first);
        self.pending.drain(..first - self.first);
        self.first = first;
        self.constants.drain(..used[0]);
        self.guards.drain(..used[1]);
        self.importers.drain(..used[2]);
        let operations = first - self.numbers.len();
        (self.pending.len() <= LONGEST.0
            && self.distinct <= LONGEST.0 + operations / REPETITION
            && self.repeated <= REPETITION * (LONGEST.0 + operations))
            .then_some(())
    }

    /// Takes the operations in the slots `start..end` apart into a shape, variables and constants.
    fn read(&mut self, start: usize, end: usize, used: &mut [usize; 3]) -> Option<()> {
        let block = &mut self.block;
        block.nodes.clear();
        block.guards.clear();
        block.variables.clear();
        // A group cannot do without constants.
        block.constants.clear();
        block.constants.push(1.0);
        let variables = self.numbers.len();
        while let Some(&slot) = self.importers.get(used[2]).filter(|&&slot| slot < end) {
            used[2] += 1;
            let older = self.pending[slot - self.first].operands();
            for older in older.filter_map(Operand::slot) {
                if (variables..start).contains(&older) {
                    let (index, node) = self.locate(older);
                    let copy = self.copy(index, node, 0)?;
                    self.imports.insert(older, copy);
                }
            }
        }
        let (copied, block) = (self.block.nodes.len(), &mut self.block);
        self.repeated += copied;
        let mut constants = self.constants[used[0]..].iter();
        for node in &self.pending[start - self.first..end - self.first] {
            let node = node.map(
                #[inline(always)]
                |operand| match operand.slot() {
                    Some(slot) if slot >= start => Local::Result(slot - start + copied).pack(),
                    Some(slot) if slot < variables => input(block, &mut self.numbers, slot as u32),
                    Some(slot) => self.imports[&slot],
                    None => constant(block, constants.next().copied().unwrap_or(f64::NAN)),
                },
            );
            block.nodes.push(node);
        }
        self.copies.clear();
        self.imports.clear();
        used[0] = self.constants.len() - constants.len();
        while let Some(&(slot, outcome)) = self.guards.get(used[1])
            && (slot as usize) < end
        {
            used[1] += 1;
            block
                .guards
                .push((slot - start as u32 + copied as u32, outcome));
        }
        Some(())
    }

    /// Appends to the block being read whatever the `node` of the block `index` is computed from.
    fn copy(&mut self, index: usize, node: usize, depth: usize) -> Option<Operand> {
        let key = (index as u32, node as u32);
        if let Some(&copy) = self.copies.get(&key) {
            return Some(copy);
        }
        if self.block.nodes.len() + 4 * depth > LONGEST.1 {
            return None;
        }
        let Block { family, member, .. } = self.blocks[index];
        let mut fits = true;
        let copy = self.families[family as usize].nodes[node].map(|operand| {
            let family = &self.families[family as usize];
            match Local::unpack(operand) {
                Local::Constant(k) => constant(&mut self.block, family.constants_of(member)[k]),
                Local::Input(k) => {
                    let variable = family.variables_of(member)[k];
                    input(&mut self.block, &mut self.numbers, variable)
                }
                Local::Result(k) => {
                    let copy = fits.then(|| self.copy(index, k, depth + 1)).flatten();
                    fits = copy.is_some();
                    copy.unwrap_or(operand)
                }
            }
        });
        let result = Local::Result(self.block.nodes.len()).pack();
        self.block.nodes.push(copy);
        self.copies.insert(key, result);
        fits.then_some(result)
    }

    /// Adds the block that was read to its family.
    fn file(&mut self, end: usize) {
        let block = &self.block;
        let fits = |&index: &u32| {
            let family = &self.families[index as usize];
            family.guards == block.guards && family.nodes == block.nodes
        };
        let last = self.blocks.last().map(|last| last.family);
        let index = last.filter(fits).or_else(|| {
            let hash = hash(block);
            self.by_hash.get(&hash)?.iter().copied().find(fits)
        });
        let index = index.unwrap_or_else(|| {
            let index = self.families.len() as u32;
            self.by_hash.entry(hash(block)).or_default().push(index);
            // Each family also has a fixed cost.
            self.distinct += block.nodes.len() + REPETITION;
            self.families.push(Family {
                nodes: block.nodes.clone(),
                guards: block.guards.clone(),
                widths: [block.variables.len(), block.constants.len()],
                ..Family::default()
            });
            index
        });
        let family = &mut self.families[index as usize];
        family.variables.extend_from_slice(&block.variables);
        family.constants.extend_from_slice(&block.constants);
        self.blocks.push(Block {
            end: end as u32,
            family: index,
            member: family.blocks,
        });
        family.blocks += 1;
    }
}

#[inline(always)]
fn input(block: &mut Family, numbers: &mut [u32], variable: u32) -> Operand {
    let number = &mut numbers[variable as usize];
    if block.variables.get(*number as usize) != Some(&variable) {
        *number = block.variables.len() as u32;
        block.variables.push(variable);
    }
    Local::Input(*number as usize).pack()
}

#[inline(always)]
fn constant(block: &mut Family, value: f64) -> Operand {
    block.constants.push(value);
    Local::Constant(block.constants.len() - 1).pack()
}

/// Of the shape's size and outcomes, and of a sample of its operations.
fn hash(block: &Family) -> u64 {
    let sample = block.nodes.iter().step_by(1 + block.nodes.len() / 8);
    let mut hasher = Multiplicative::default();
    (block.nodes.len(), &block.guards).hash(&mut hasher);
    sample.for_each(|node| node.hash(&mut hasher));
    hasher.finish()
}
