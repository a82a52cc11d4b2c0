//! The order of the columns, and the pattern of R.

use std::ops::Range;

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::SymbolicSparseColMatRef;
use faer::sparse::linalg::amd;

use super::nonzeros;
use crate::FactorError;
use crate::least_squares::SparseRows;

/// Consecutive rows of R that share a pattern. Its parent is the front of the first place after its pivots.
#[derive(Clone)]
pub(super) struct Front {
    /// The places of its columns, in order.
    pub places: Vec<usize>,
    /// How many of those are its pivots.
    pub width: usize,
}

impl Front {
    pub fn pivots(&self) -> Range<usize> {
        self.places[0]..self.places[0] + self.width
    }

    pub fn rest(&self) -> &[usize] {
        &self.places[self.width..]
    }
}

pub(super) struct Analysis {
    pub places: Vec<usize>,
    pub fronts: Vec<Front>,
    pub owners: Vec<usize>,
    /// The rows of A that begin at each place.
    pub leading: Vec<Vec<usize>>,
}

fn require(is_granted: bool) -> Result<(), FactorError> {
    is_granted.then_some(()).ok_or(FactorError::TooLarge)
}

impl Analysis {
    pub fn new(a: SparseRows<'_>, fits: &dyn Fn(usize) -> bool) -> Result<Self, FactorError> {
        let (n, places) = (a.columns, order(a, fits)?);
        let places_in = |i: usize| nonzeros(a, i).map(|(j, _)| places[j]);
        let mut leading = vec![Vec::new(); n];
        for i in 0..a.row_starts.len() - 1 {
            (places_in(i).min().into_iter()).for_each(|lead| leading[lead].push(i));
        }
        let (mut fronts, mut owners) = (Vec::<Front>::new(), Vec::with_capacity(n));
        // The fronts whose rest begins at each place, with the rows that each leaves over.
        let mut children = vec![Vec::<(usize, usize)>::new(); n];
        let mut last_seen_in = vec![usize::MAX; n];
        let (mut doubles, mut largest) = (0_usize, 0);
        while owners.len() < n {
            let (f, first) = (fronts.len(), owners.len());
            let reach = |place: usize| {
                let inherited = children[place].iter().flat_map(|c| fronts[c.0].rest());
                let own = leading[place].iter().flat_map(|&i| places_in(i));
                own.chain(inherited.copied()).chain([place])
            };
            let is_new = |&place: &usize| std::mem::replace(&mut last_seen_in[place], f) != f;
            let mut places: Vec<usize> = reach(first).filter(is_new).collect();
            places.sort_unstable();
            let joins = |&place: &usize| reach(place).all(|other| last_seen_in[other] == f);
            let width = 1 + (first + 1..n).take_while(joins).count();
            let front = Front { places, width };

            let rows_at = |place: usize| {
                leading[place].len() + children[place].iter().map(|c| c.1).sum::<usize>()
            };
            let (size, rows) = (front.places.len(), front.pivots().map(rows_at).sum());
            let left_over = front.rest().len().min(rows);
            // Its part of R and of the inverse, and what waits for its parent.
            doubles = doubles.saturating_add((2 * width + left_over).saturating_mul(size));
            largest = size.max(largest);
            (front.rest().first().into_iter()).for_each(|&p| children[p].push((f, left_over)));
            owners.resize(first + width, f);
            fronts.push(front);
        }
        require(fits(doubles.saturating_add(largest.saturating_pow(2))))?;
        Ok(Self {
            places,
            fronts,
            owners,
            leading,
        })
    }
}

/// The place of each column in an approximate minimum degree order of AᵀA.
fn order(a: SparseRows<'_>, fits: &dyn Fn(usize) -> bool) -> Result<Vec<usize>, FactorError> {
    let (m, n) = (a.row_starts.len() - 1, a.columns);
    let columns_in = |i: usize| nonzeros(a, i).map(|(j, _)| j);
    let (mut rows_of, mut pairs) = (vec![Vec::new(); n], 0_usize);
    // A row with the pattern of the last adds nothing to that of AᵀA.
    for i in (0..m).filter(|&i| i == 0 || !columns_in(i).eq(columns_in(i - 1))) {
        columns_in(i).for_each(|j| rows_of[j].push(i));
        pairs = pairs.saturating_add(columns_in(i).count().saturating_pow(2));
    }
    // One triangle here, and both in the ordering's work space.
    require(fits(pairs.min(n.saturating_pow(2)).saturating_mul(2)))?;
    let (mut starts, mut partners, mut last_seen_in) = (vec![0], Vec::new(), vec![usize::MAX; n]);
    for (j, rows) in rows_of.into_iter().enumerate() {
        let earlier = (rows.into_iter()).flat_map(|i| columns_in(i).take_while(|&k| k < j));
        partners.extend(earlier.filter(|&k| std::mem::replace(&mut last_seen_in[k], j) != j));
        partners[starts[j]..].sort_unstable();
        starts.push(partners.len());
    }
    let needs = amd::order_scratch::<usize>(n, partners.len());
    let mut scratch = MemBuffer::try_new(needs).or(Err(FactorError::TooLarge))?;
    let pattern = SymbolicSparseColMatRef::new_checked(n, n, &starts, None, &partners);
    let (mut order, mut places, stack) = (vec![0; n], vec![0; n], MemStack::new(&mut scratch));
    let counts = amd::order(&mut order, &mut places, pattern, Default::default(), stack);
    // There is one division for each entry of R off its diagonal.
    require(counts.is_ok_and(|counts| fits(counts.n_div as usize)))?;
    Ok(places)
}
