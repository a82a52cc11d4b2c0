//! Where each term of a group finds one operand, or leaves one result.

/// The indices of one block, in the cheapest form that describes them.
#[derive(Clone, Copy, Debug)]
pub enum Indices<'a> {
    /// `first + lane × step`. A step of 0 is uniform, and a step of 1 is consecutive.
    Strided { first: usize, step: isize },
    /// One index for each term.
    Listed(&'a [u32]),
}

impl Indices<'_> {
    #[inline(always)]
    pub fn at(self, lane: usize) -> usize {
        match self {
            Self::Strided { first, step } => first.wrapping_add_signed(lane as isize * step),
            Self::Listed(indices) => indices[lane] as usize,
        }
    }

    pub fn is_uniform(self) -> bool {
        matches!(self, Self::Strided { step: 0, .. })
    }

    /// The lowest and the highest of the first `len` indices.
    pub fn extremes(self, len: usize) -> (usize, usize) {
        let include = |(low, high): (usize, usize), lane| {
            let index = self.at(lane);
            (low.min(index), high.max(index))
        };
        let first = (self.at(0), self.at(0));
        match self {
            Self::Strided { .. } => include(first, len - 1),
            Self::Listed(_) => (1..len).fold(first, include),
        }
    }
}

#[derive(Clone, Copy, Debug)]
enum Walk {
    Strided { first: u32, step: i32 },
    Listed { start: u32, end: u32 },
}

/// One index for each term of a group, block by block.
#[derive(Clone, Debug, Default)]
pub struct Column {
    walks: Vec<Walk>,
    listed: Vec<u32>,
}

impl Column {
    /// Appends a block of `len` indices, each below 2³¹.
    pub fn push(&mut self, len: usize, index: impl Fn(usize) -> u32) {
        let first = index(0);
        let step = index(1.min(len - 1)).wrapping_sub(first);
        let follows = |lane: usize| index(lane) == index(lane - 1).wrapping_add(step);
        if (2..len).all(follows) {
            let step = step as i32;
            self.walks.push(Walk::Strided { first, step });
        } else {
            let start = self.listed.len() as u32;
            self.listed.extend((0..len).map(index));
            let end = self.listed.len() as u32;
            self.walks.push(Walk::Listed { start, end });
        }
    }

    #[inline(always)]
    pub fn block(&self, block: usize) -> Indices<'_> {
        match self.walks[block] {
            Walk::Strided { first, step } => Indices::Strided {
                first: first as usize,
                step: step as isize,
            },
            Walk::Listed { start, end } => {
                Indices::Listed(&self.listed[start as usize..end as usize])
            }
        }
    }
}
