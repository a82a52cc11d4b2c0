//! Why there is no plan, for a person to read.

use std::sync::{Mutex, PoisonError};

use crate::graph::Site;

pub type Refusal = &'static str;

pub const READS: Refusal = "no plan: the function takes the plain value of a scalar; compare scalars \
    themselves, and keep them as `S`";
pub const CHANGES: Refusal = "no plan: the function compares values, and its branches keep changing; \
    write them with `select`, `min` or `max`";
pub const IRREGULAR: Refusal = "no plan: too few of the function's terms have the same shape; give \
    like terms the same operations, even where a datum is 0 or 1";
pub const RECURRENT: Refusal = "no plan: each residual needs the one before; with many variables, \
    minimise their `SumOfSquares`";
pub const FILLS_IN: Refusal = "no plan: too many of the function's values depend on most variables; \
    minimise the residuals' `SumOfSquares`, which needs no Jacobian";
pub const OUT_OF_TIME: Refusal = "no plan: there was no time left to make one; allow more";
pub const SLOWER: Refusal = "no plan: it would not be faster";
pub const TOO_LARGE: Refusal = "no plan: it would not fit in memory; split the function into parts";
pub const UNTRACEABLE: Refusal = "no plan: the function uses scalars on other threads, or in a nested \
    differentiation; a plan would use threads itself";

/// `refusal`, with the line that caused it. A reason is a `&'static str`, so each text is kept for good.
/// A program has only so many lines.
pub fn at_site(refusal: Refusal, site: Site) -> Refusal {
    static TEXTS: Mutex<Vec<Refusal>> = Mutex::new(Vec::new());
    let text = format!("{refusal}; see {}:{}", site.file(), site.line());
    let mut texts = TEXTS.lock().unwrap_or_else(PoisonError::into_inner);
    texts
        .iter()
        .copied()
        .find(|known| *known == text)
        .unwrap_or_else(|| {
            let kept: Refusal = text.leak();
            texts.push(kept);
            kept
        })
}
