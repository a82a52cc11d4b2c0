//! Sorts terms into tables of one shape each.

use super::terms::{NONE, STAGED, Target, Term, Terms};
use crate::graph::{Graph, Node, Operand};
use crate::plan::hashing::QuickMap;
use crate::scalar::rules::Binary;
use crate::timer::Timer;

/// The level of the terms that are added to outputs, which run last.
pub const OUTPUT_LEVEL: u32 = u32::MAX;
/// The level of the values that leave a recurrence. Whatever enters it is lower.
pub const SERIAL_LEVEL: u32 = 1 << 31;
/// What a shape costs beside its operations, counted in operations.
const SHAPE_OVERHEAD: usize = 4;

/// Where an input of a term is stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Space {
    Variables,
    Stages,
}

/// An operand within a shape.
pub enum Local {
    Constant(usize),
    Input(usize),
    Result(usize),
}

impl Local {
    #[inline(always)]
    pub fn pack(self) -> Operand {
        match self {
            Self::Constant(index) => Operand::from_constant(index),
            Self::Input(index) => Operand::from_slot(2 * index + 1),
            Self::Result(index) => Operand::from_slot(2 * index),
        }
    }

    pub fn unpack(operand: Operand) -> Self {
        match operand.slot() {
            None => Self::Constant(operand.index()),
            Some(packed) if packed % 2 == 1 => Self::Input(packed / 2),
            Some(packed) => Self::Result(packed / 2),
        }
    }
}

/// A term without its constants and indices.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Shape {
    /// The term reads only stage values of lower levels.
    pub level: u32,
    /// No two inputs of one term are the same number.
    pub inputs: Vec<Space>,
    /// Operands are packed [`Local`]s. The last operation applies the weight.
    pub nodes: Vec<Node>,
}

/// The terms of one shape, a row to each.
pub struct Table {
    pub shape: Shape,
    /// The inputs' indices, then the target's.
    pub indices: Vec<u32>,
    pub constants: Vec<f64>,
    /// The table that took the next term last time, which is usually right again.
    successor: usize,
}

impl Table {
    /// A table with no terms yet.
    pub fn new(shape: Shape) -> Self {
        Self {
            shape,
            indices: Vec::new(),
            constants: Vec::new(),
            successor: 0,
        }
    }
}

/// All tables, and the level of each stage value.
pub struct Tables {
    pub tables: Vec<Table>,
    pub stage_levels: Vec<u32>,
}

impl Tables {
    /// Gives up once the distinct shapes hold more than `budget` operations or number more than `most`,
    /// or the time runs out.
    pub fn new(
        graph: &Graph,
        terms: &mut Terms,
        (mut budget, most): (usize, usize),
        timer: &Timer,
    ) -> Option<Self> {
        let mut reader = Reader {
            graph,
            most_operations: budget,
            links: &mut terms.links,
            stage_levels: vec![0; terms.stage_offsets.len()],
            input_numbers: vec![0; graph.variables + terms.stage_offsets.len()],
            shape: Shape::default(),
            indices: Vec::new(),
            constants: Vec::new(),
        };
        for &stage in &terms.serial_stages {
            reader.stage_levels[stage as usize] = SERIAL_LEVEL;
        }
        let mut tables: Vec<Table> = Vec::new();
        let mut known: QuickMap<Shape, usize> = QuickMap::default();
        let mut current = 0;
        for term in terms.terms.iter().rev() {
            reader.read(term)?;
            timer.tick(reader.shape.nodes.len()).ok()?;
            let (previous, shape) = (current, &reader.shape);
            let guess = tables.get(previous).map(|table| table.successor);
            current = match guess.filter(|&guess| tables[guess].shape == *shape) {
                Some(guess) => guess,
                None => known.get(shape).copied().unwrap_or(tables.len()),
            };
            if current == tables.len() {
                budget = (budget.checked_sub(shape.nodes.len() + SHAPE_OVERHEAD))
                    .filter(|_| current < most)?;
                known.insert(shape.clone(), current);
                tables.push(Table {
                    successor: current,
                    ..Table::new(shape.clone())
                });
            }
            tables[previous].successor = current;
            tables[current].indices.extend_from_slice(&reader.indices);
            tables[current].constants.extend(&reader.constants);
        }
        Some(Self {
            tables,
            stage_levels: reader.stage_levels,
        })
    }
}

/// Separates one term into a shape and a row.
struct Reader<'a> {
    graph: &'a Graph,
    /// A longer term is over the budget by itself.
    most_operations: usize,
    /// Once an operation has been read, its link holds its number within the term.
    links: &'a mut [u32],
    stage_levels: Vec<u32>,
    /// For each variable, then each stage value: its number among the inputs when last read.
    input_numbers: Vec<u32>,
    shape: Shape,
    indices: Vec<u32>,
    constants: Vec<f64>,
}

impl Reader<'_> {
    #[inline(always)]
    fn read(&mut self, term: &Term) -> Option<()> {
        self.shape.level = 1;
        self.shape.inputs.clear();
        self.shape.nodes.clear();
        self.indices.clear();
        self.constants.clear();

        let root = if term.first == NONE {
            self.operand(Operand::from_slot(term.root as usize))
        } else {
            self.read_operations(term.first as usize, term.root as usize)?
        };
        let weight = self.constant(term.weight);
        self.shape
            .nodes
            .push(Node::Binary(Binary::Mul, weight, root));

        match term.target {
            Target::Output(index) => {
                self.shape.level = OUTPUT_LEVEL;
                self.indices.push(index);
            }
            Target::Stage(index) => {
                let level = &mut self.stage_levels[index as usize];
                *level = self.shape.level.max(*level);
                self.indices.push(index);
            }
        }
        Some(())
    }

    #[inline(always)]
    fn read_operations(&mut self, mut at: usize, root: usize) -> Option<Operand> {
        while self.shape.nodes.len() < self.most_operations {
            let node = self.graph.nodes[at - self.graph.variables].map(
                #[inline(always)]
                |a| self.operand(a),
            );
            let number = self.shape.nodes.len();
            self.shape.nodes.push(node);
            if at == root {
                return Some(Local::Result(number).pack());
            }
            at = std::mem::replace(&mut self.links[at], number as u32) as usize;
        }
        None
    }

    #[inline(always)]
    fn operand(&mut self, operand: Operand) -> Operand {
        let Some(at) = operand.slot() else {
            return self.constant(self.graph.constants[operand.index()]);
        };
        if at < self.graph.variables {
            return self.input(Space::Variables, at, at);
        }
        let link = self.links[at];
        if link & STAGED == 0 {
            return Local::Result(link as usize).pack();
        }
        let index = (link & !STAGED) as usize;
        self.shape.level = self.shape.level.max(self.stage_levels[index] + 1);
        self.input(Space::Stages, index, self.graph.variables + index)
    }

    #[inline(always)]
    fn constant(&mut self, value: f64) -> Operand {
        self.constants.push(value);
        Local::Constant(self.constants.len() - 1).pack()
    }

    #[inline(always)]
    fn input(&mut self, space: Space, index: usize, key: usize) -> Operand {
        // A number left by an earlier term fails this check, so nothing needs clearing.
        let mut number = self.input_numbers[key] as usize;
        if self.indices.get(number) != Some(&(index as u32)) || self.shape.inputs[number] != space {
            number = self.indices.len();
            self.input_numbers[key] = number as u32;
            self.indices.push(index as u32);
            self.shape.inputs.push(space);
        }
        Local::Input(number).pack()
    }
}
