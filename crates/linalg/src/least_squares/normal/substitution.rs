//! Solves with the factor, a strip of columns at a time. The diagonal of L holds its reciprocals.

use std::array::from_fn;

use super::structure::Structure;
use crate::vector::vectorized;

/// The columns that are applied together. Most blocks are a multiple of this.
const STRIP: usize = 3;
/// Up to this width, a supernode is not worth gathering its part of the vector for.
const NARROW: usize = 6;
/// The sums that a dot product keeps apart, so that it can use SIMD.
const LANES: usize = 4;

/// Overwrites `x` with (LLᵀ)⁻¹x. `part` has room for any supernode's rows.
pub fn substitute(structure: &Structure, values: &[f64], x: &mut [f64], part: &mut [f64]) {
    let nodes = structure.supernodes.iter().enumerate().map(|(s, node)| {
        let panel = &values[node.start..][..node.width * node.height];
        (node, structure.rows.get(s), panel)
    });
    vectorized(
        x.len(),
        #[inline(always)]
        |_| {
            for (node, rows, panel) in nodes.clone() {
                let (whole, part) = (node.width - node.width % STRIP, &mut part[..rows.len()]);
                if node.width == STRIP {
                    Strip::<STRIP>::at(panel, rows.len(), 0).forward_at(rows, x);
                    continue;
                }
                if node.width <= NARROW {
                    for j in (0..whole).step_by(STRIP) {
                        Strip::<STRIP>::at(panel, rows.len(), j).forward_at(&rows[j..], x);
                    }
                    for j in whole..node.width {
                        Strip::<1>::at(panel, rows.len(), j).forward_at(&rows[j..], x);
                    }
                    continue;
                }
                (part.iter_mut().zip(rows)).for_each(|(part, &i)| *part = x[i as usize]);
                for j in (0..whole).step_by(STRIP) {
                    Strip::<STRIP>::at(panel, rows.len(), j).forward(&mut part[j..]);
                }
                for j in whole..node.width {
                    Strip::<1>::at(panel, rows.len(), j).forward(&mut part[j..]);
                }
                (part.iter().zip(rows)).for_each(|(&part, &i)| x[i as usize] = part);
            }
            for (node, rows, panel) in nodes.rev() {
                let (whole, part) = (node.width - node.width % STRIP, &mut part[..rows.len()]);
                if node.width == STRIP {
                    Strip::<STRIP>::at(panel, rows.len(), 0).backward_at(rows, x);
                    continue;
                }
                if node.width <= NARROW {
                    for j in (whole..node.width).rev() {
                        Strip::<1>::at(panel, rows.len(), j).backward_at(&rows[j..], x);
                    }
                    for j in (0..whole / STRIP).rev().map(|k| STRIP * k) {
                        Strip::<STRIP>::at(panel, rows.len(), j).backward_at(&rows[j..], x);
                    }
                    continue;
                }
                (part.iter_mut().zip(rows)).for_each(|(part, &i)| *part = x[i as usize]);
                for j in (whole..node.width).rev() {
                    Strip::<1>::at(panel, rows.len(), j).backward(&mut part[j..]);
                }
                for j in (0..whole / STRIP).rev().map(|k| STRIP * k) {
                    Strip::<STRIP>::at(panel, rows.len(), j).backward(&mut part[j..]);
                }
                x[node.first..][..node.width].copy_from_slice(&part[..node.width]);
            }
        },
    );
}

/// `N` adjacent columns of a supernode, from the first one's diagonal down.
struct Strip<'a, const N: usize> {
    triangle: [&'a [f64]; N],
    below: [&'a [f64]; N],
}

impl<'a, const N: usize> Strip<'a, N> {
    #[inline(always)]
    fn at(panel: &'a [f64], height: usize, j: usize) -> Self {
        let (mut triangle, mut below) = ([panel; N], [panel; N]);
        for k in 0..N {
            (triangle[k], below[k]) = panel[(j + k) * height + j..][..height - j].split_at(N);
        }
        Self { triangle, below }
    }

    #[inline(always)]
    fn solve_lower(&self, own: &mut [f64]) -> [f64; N] {
        let mut solved = [0.0; N];
        for k in 0..N {
            let rest = (0..k).fold(own[k], |rest, i| rest - self.triangle[i][k] * solved[i]);
            solved[k] = rest * self.triangle[k][k];
        }
        own[..N].copy_from_slice(&solved);
        solved
    }

    /// `sums` are the products of the columns with the rest of the solution.
    #[inline(always)]
    fn solve_upper(&self, own: &mut [f64], sums: [f64; N]) {
        for k in (0..N).rev() {
            let rest = (k + 1..N).fold(own[k] - sums[k], |rest, i| {
                rest - self.triangle[k][i] * own[i]
            });
            own[k] = rest * self.triangle[k][k];
        }
    }

    #[inline(always)]
    fn combination(&self, i: usize, factors: [f64; N]) -> f64 {
        (1..N).fold(self.below[0][i] * factors[0], |sum, k| {
            sum + self.below[k][i] * factors[k]
        })
    }

    #[inline(always)]
    fn forward(&self, part: &mut [f64]) {
        let solved = self.solve_lower(part);
        for (i, entry) in part[N..][..self.below[0].len()].iter_mut().enumerate() {
            *entry -= self.combination(i, solved);
        }
    }

    #[inline(always)]
    fn forward_at(&self, rows: &[u32], x: &mut [f64]) {
        let solved = self.solve_lower(&mut x[rows[0] as usize..]);
        for (i, &row) in rows[N..][..self.below[0].len()].iter().enumerate() {
            x[row as usize] -= self.combination(i, solved);
        }
    }

    #[inline(always)]
    fn backward(&self, part: &mut [f64]) {
        let (own, rest) = part.split_at_mut(N);
        let (chunks, tail) = rest[..self.below[0].len()].as_chunks::<LANES>();
        let mut lanes = [[0.0; LANES]; N];
        for (i, chunk) in chunks.iter().enumerate() {
            for (lanes, column) in lanes.iter_mut().zip(self.below) {
                let column = &column.as_chunks::<LANES>().0[i];
                *lanes = from_fn(|lane| lanes[lane] + column[lane] * chunk[lane]);
            }
        }
        // Without the barrier, the compiler vectorises across the columns.
        let mut sums = std::hint::black_box(lanes).map(|[a, b, c, d]| (a + c) + (b + d));
        for (i, solved) in (LANES * chunks.len()..).zip(tail) {
            sums = from_fn(|k| sums[k] + self.below[k][i] * solved);
        }
        self.solve_upper(own, sums);
    }

    #[inline(always)]
    fn backward_at(&self, rows: &[u32], x: &mut [f64]) {
        let mut sums = [0.0; N];
        // The nearest rows were solved last, so they come last.
        for (i, &row) in rows[N..][..self.below[0].len()].iter().enumerate().rev() {
            let solved = x[row as usize];
            sums = from_fn(|k| sums[k] + self.below[k][i] * solved);
        }
        self.solve_upper(&mut x[rows[0] as usize..][..N], sums);
    }
}
