//! The limited-memory BFGS estimate of an inverse Hessian.

mod compact;
mod kernels;
mod pairs;
mod streamed;

use crate::vector::{SAFE_SQUARE, norm2, plain_dot, scaled};
pub use compact::CompactBfgs;
use pairs::Pairs;
use streamed::Streamed;

/// Up to this many variables, the two-loop recursion is the faster form.
const TWO_LOOP_LIMIT: usize = 16;

/// The latest steps s and gradient changes y, which stand for an inverse Hessian H (Nocedal, 1980).
///
/// It holds 2·(memory + 1) vectors and, for long vectors, a square matrix of order memory + 1.
#[derive(Debug)]
pub struct SecantHistory {
    pairs: Pairs,
    /// γ = sᵀy / yᵀy for the newest pair. The estimate is built on γI.
    gamma: f64,
    /// One coefficient for each pair.
    weights: Vec<f64>,
    streamed: Option<Streamed>,
}

impl SecantHistory {
    /// An empty history for `n` variables that keeps `memory` pairs.
    pub fn new(n: usize, memory: usize) -> Self {
        Self {
            pairs: Pairs::new(n, memory),
            gamma: 1.0,
            weights: vec![0.0; memory],
            streamed: (n > TWO_LOOP_LIMIT).then(|| Streamed::new(memory)),
        }
    }

    /// The number of pairs held.
    #[inline]
    pub fn len(&self) -> usize {
        self.pairs.len()
    }

    /// Whether no pair is held.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Forgets every pair.
    pub fn clear(&mut self) {
        self.pairs.clear();
    }

    /// Records a step, in place of the oldest if the memory is full.
    ///
    /// Returns `false` and changes nothing unless sᵀy > ε‖s‖‖y‖, which keeps H positive definite.
    pub fn push(&mut self, x_old: &[f64], x_new: &[f64], g_old: &[f64], g_new: &[f64]) -> bool {
        let (s, y) = self.pairs.spare();
        let [ss, sy, yy] = if self.streamed.is_some() {
            kernels::differences(s, y, [x_old, x_new], [g_old, g_new])
        } else {
            kernels::plain_differences(s, y, [x_old, x_new], [g_old, g_new])
        };
        let in_range = |square: f64| (SAFE_SQUARE..f64::INFINITY).contains(&square);
        let (gamma, is_curved) = if in_range(ss) && in_range(yy) {
            (sy / yy, (sy / yy) * (sy / ss) > f64::EPSILON * f64::EPSILON)
        } else {
            let (s_norm, y_norm) = (norm2(s), norm2(y));
            (sy / y_norm / y_norm, sy / y_norm / s_norm > f64::EPSILON)
        };
        if !(is_curved && sy > 0.0 && sy.is_normal() && gamma.is_normal()) {
            return false;
        }
        self.gamma = gamma;
        self.pairs.keep_spare(sy.recip());
        if let Some(streamed) = &mut self.streamed {
            streamed.note_new_pair();
        }
        true
    }

    /// out = −H·g, which is −g while the history is empty.
    pub fn direction(&mut self, g: &[f64], out: &mut [f64]) {
        if self.is_empty() {
            return scaled(out, -1.0, g);
        }
        if let Some(streamed) = &mut self.streamed {
            return streamed.direction(&self.pairs, self.gamma, &mut self.weights, g, out);
        }
        match g.len() {
            1 => self.two_loop_in_registers::<1>(g, out),
            2 => self.two_loop_in_registers::<2>(g, out),
            3 => self.two_loop_in_registers::<3>(g, out),
            4 => self.two_loop_in_registers::<4>(g, out),
            _ => {
                scaled(out, -1.0, g);
                self.two_loop(out);
            }
        }
    }

    /// out = −H·g, for the estimate that is built on H₀ in place of γI. `first` multiplies by H₀.
    pub fn direction_from(&mut self, first: impl FnOnce(&mut [f64]), g: &[f64], out: &mut [f64]) {
        scaled(out, -1.0, g);
        self.two_loop_from(first, out);
    }

    fn two_loop_in_registers<const N: usize>(&mut self, g: &[f64], out: &mut [f64]) {
        let mut q: [f64; N] = std::array::from_fn(|i| -g[i]);
        self.two_loop(&mut q);
        out.copy_from_slice(&q);
    }

    #[inline(always)]
    fn two_loop(&mut self, q: &mut [f64]) {
        let gamma = self.gamma;
        self.two_loop_from(|q| q.iter_mut().for_each(|q| *q *= gamma), q);
    }

    /// q ← H·q. Each ρ multiplies a vector, not a dot product, so that nothing waits for it.
    #[inline(always)]
    fn two_loop_from(&mut self, first: impl FnOnce(&mut [f64]), q: &mut [f64]) {
        let n = q.len();
        let weights = &mut self.weights[..self.pairs.len()];
        for (k, weight) in weights.iter_mut().enumerate().rev() {
            let (s, y, rho) = self.pairs.get(k, n);
            *weight = plain_dot(s, q);
            for (q, y) in q.iter_mut().zip(y) {
                *q -= *weight * (rho * y);
            }
        }
        first(q);
        for (k, weight) in weights.iter().enumerate() {
            let (s, y, rho) = self.pairs.get(k, n);
            let correction = weight - plain_dot(y, q);
            for (q, s) in q.iter_mut().zip(s) {
                *q += correction * (rho * s);
            }
        }
    }
}
