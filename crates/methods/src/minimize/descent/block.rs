use fastrand::Rng;
use talweg_ad::Error;
use talweg_ad::internal::check;

use super::{DescentStepper, Direction, Length, Search, line_search_method};
use crate::problem::Point;
use crate::run::{Method, Step, Stepper};
use crate::subproblem::Context;

const NAME: &str = "block coordinate descent";

/// Block coordinate descent: gradient steps in one block of variables at a time, with the others
/// held. One iteration is one sweep over the blocks.
///
/// A sweep costs a search for every step in every block, and convergence is linear. Choose it when
/// the blocks are weakly coupled but differ greatly in scale.
#[derive(Clone, Debug)]
pub struct BlockDescent {
    blocks: Blocks,
    steps: usize,
    search: Search,
}

#[derive(Clone, Debug)]
enum Blocks {
    Given(Vec<Vec<usize>>),
    Random { size: usize, seed: u64 },
}

impl BlockDescent {
    /// Takes these blocks of indices in order. They may overlap, and must cover every variable.
    pub fn new(blocks: impl IntoIterator<Item = impl IntoIterator<Item = usize>>) -> Self {
        let blocks = blocks.into_iter().map(|block| block.into_iter().collect());
        Self::with(Blocks::Given(blocks.collect()))
    }

    /// Deals the variables into blocks of `size` afresh for each sweep.
    pub fn random(size: usize, seed: u64) -> Self {
        Self::with(Blocks::Random { size, seed })
    }

    fn with(blocks: Blocks) -> Self {
        Self {
            blocks,
            steps: 1,
            search: Search::default(),
        }
    }

    /// Takes this many gradient steps in a block before the next. The default is 1.
    #[must_use]
    pub fn steps_per_block(mut self, steps: usize) -> Self {
        self.steps = steps;
        self
    }

    line_search_method!();
}

impl Method for BlockDescent {
    fn name(&self) -> &str {
        NAME
    }

    fn start(&self, _: &mut Context<'_>, start: &[f64]) -> Result<Box<dyn Stepper>, Error> {
        let n = start.len();
        check::setting(
            "steps_per_block",
            self.steps,
            (1..=1 << 20).contains(&self.steps),
            "from 1 to 2²⁰",
        )?;
        match &self.blocks {
            Blocks::Given(blocks) => check_cover(blocks, n)?,
            Blocks::Random { size, .. } => check::at_least_one("the block size", *size)?,
        }
        Ok(Box::new(Sweeper {
            settings: self.clone(),
            sweep: Sweep::new(&self.search, n)?,
            order: vec![0; n],
        }))
    }
}

fn check_cover(blocks: &[Vec<usize>], n: usize) -> Result<(), Error> {
    let mut is_covered = vec![false; n];
    for &index in blocks.iter().flatten() {
        let out_of_range = || {
            Error::invalid_setting(
                "a block index",
                index,
                format!("below {n}, the number of variables"),
            )
        };
        *is_covered.get_mut(index).ok_or_else(out_of_range)? = true;
    }
    match is_covered.iter().position(|covered| !covered) {
        None => Ok(()),
        Some(index) => Err(Error::invalid_setting(
            "the list of blocks",
            format_args!("missing index {index}"),
            "a cover of all the variables",
        )),
    }
}

/// The random numbers of one sweep. They depend on nothing else, so a sweep can be taken again.
pub(super) fn sweep_rng(seed: u64, iteration: usize) -> Rng {
    Rng::with_seed(Rng::with_seed(seed).u64(..) ^ iteration as u64)
}

/// −∇f within a block, and zero elsewhere.
struct Partial(Vec<usize>);

impl Direction for Partial {
    fn name(&self) -> &str {
        NAME
    }

    fn direction(
        &mut self,
        _: &mut Context<'_>,
        point: &Point,
        direction: &mut [f64],
    ) -> Result<Length, Error> {
        direction.fill(0.0);
        self.0
            .iter()
            .for_each(|&i| direction[i] = -point.gradient[i]);
        Ok(Length::Arbitrary)
    }

    fn curvature(&self) -> f64 {
        0.1
    }
}

/// Moves a point by gradient steps in blocks.
pub(super) struct Sweep {
    descent: DescentStepper<Partial>,
    trial: Point,
}

impl Sweep {
    pub fn new(search: &Search, n: usize) -> Result<Self, Error> {
        let descent = DescentStepper::new(Partial(Vec::with_capacity(n)), search, n)?;
        Ok(Self {
            descent,
            trial: Point::zeros(n),
        })
    }

    pub fn descend(
        &mut self,
        context: &mut Context<'_>,
        point: &mut Point,
        block: &[usize],
    ) -> Result<Step, Error> {
        block.clone_into(&mut self.descent.rule.0);
        let mut step = self.descent.attempt(context, point, &mut self.trial)?;
        if step == Step::Stalled && block.iter().any(|&i| point.gradient[i] != 0.0) {
            // The first trial was guessed from another block's step.
            self.descent.reset();
            step = self.descent.attempt(context, point, &mut self.trial)?;
        }
        if step == Step::Moved {
            std::mem::swap(point, &mut self.trial);
        }
        Ok(step)
    }

    pub fn reset(&mut self) {
        self.descent.reset();
    }
}

struct Sweeper {
    settings: BlockDescent,
    sweep: Sweep,
    order: Vec<usize>,
}

impl Stepper for Sweeper {
    fn describe(&self) -> String {
        [NAME, ", ", self.settings.search.get().name()].concat()
    }

    fn step(
        &mut self,
        context: &mut Context<'_>,
        current: &Point,
        next: &mut Point,
    ) -> Result<Step, Error> {
        let blocks: &mut dyn Iterator<Item = &[usize]> = match &self.settings.blocks {
            Blocks::Given(blocks) => &mut blocks.iter().map(Vec::as_slice),
            &Blocks::Random { size, seed } => {
                self.order
                    .iter_mut()
                    .enumerate()
                    .for_each(|(i, index)| *index = i);
                sweep_rng(seed, context.iteration).shuffle(&mut self.order);
                &mut self.order.chunks(size)
            }
        };
        next.clone_from(current);
        for block in blocks {
            for _ in 0..self.settings.steps {
                match self.sweep.descend(context, next, block)? {
                    Step::Moved => {}
                    Step::LeftDomain => return Ok(Step::LeftDomain),
                    _ => break,
                }
            }
        }
        Ok(Step::moved_if(next.x != current.x))
    }

    fn reset(&mut self) {
        self.sweep.reset();
    }
}
