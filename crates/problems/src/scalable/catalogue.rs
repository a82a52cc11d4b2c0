//! Each function's name, sizes, start and least value.

use std::f64::consts::{LN_2, SQRT_2};

use super::formulas::Formula::{self, *};

pub struct Entry {
    pub name: &'static str,
    pub formula: Formula,
    /// The size is a multiple of this.
    pub block: usize,
    /// Variable j of n, counted from 1.
    pub start: fn(usize, f64) -> f64,
    pub minimum: fn(f64) -> f64,
}

const fn entry(
    (name, formula, block): (&'static str, Formula, usize),
    start: fn(usize, f64) -> f64,
    minimum: fn(f64) -> f64,
) -> Entry {
    Entry {
        name,
        formula,
        block,
        start,
        minimum,
    }
}

/// Σ c(1 − ln c) over c = `slope`(i): each term is the least value of eˣ − cx.
fn least_of_exponentials(n: f64, slope: fn(f64) -> f64) -> f64 {
    let slopes = (1..=n as usize).map(|i| slope(i as f64));
    slopes.map(|c| c * (1.0 - c.ln())).sum()
}

#[rustfmt::skip]
pub static CATALOGUE: [Entry; 24] = [
    entry(("ARWHEAD", Arwhead, 1), |_, _| 1.0, |_| 0.0),
    entry(("COSINE", Cosine, 1), |_, _| 1.0, |n| 1.0 - n),
    entry(("DIXMAANA", DixmaanA, 3), |_, _| 2.0, |_| 1.0),
    entry(("DIXON3DQ", Dixon3dq, 1), |_, _| -1.0, |_| 0.0),
    entry(("DQRTIC", Dqrtic, 1), |_, _| 2.0, |_| 0.0),
    entry(("EXTROSNB", Extrosnb, 1), |_, _| -1.0, |_| 0.0),
    entry(("GENROSE", Genrose, 1), |j, n| j as f64 / (n + 1.0), |_| 1.0),
    entry(("LIARWHD", Liarwhd, 1), |_, _| 4.0, |_| 0.0),
    entry(("NONDIA", Nondia, 1), |_, _| -1.0, |_| 0.0),
    entry(("NONDQUAR", Nondquar, 2), |j, _| [-1.0, 1.0][j % 2], |_| 0.0),
    entry(("POWER", Power, 1), |_, _| 1.0, |_| 0.0),
    entry(("TQUARTIC", Tquartic, 1), |_, _| 0.1, |_| 0.0),
    entry(("TRIDIA", Tridia, 1), |_, _| 1.0, |_| 0.0),
    entry(("WOODS", Woods, 4), |j, _| [-1.0, -3.0][j % 2], |_| 0.0),
    entry(("Extended White-Holst", WhiteHolst, 2), |j, _| [1.0, -1.2][j % 2], |_| 0.0),
    entry(("Extended Beale", Beale, 2), |j, _| [0.8, 1.0][j % 2], |_| 0.0),
    entry(("Extended Himmelblau", Himmelblau, 2), |_, _| 1.0, |_| 0.0),
    entry(("Extended three exponentials", Exponentials, 2), |_, _| 0.1, |n| n * SQRT_2 * (-0.1_f64).exp()),
    entry(("Extended tridiagonal 1", Tridiagonal1, 2), |_, _| 2.0, |_| 0.0),
    entry(("Extended BD1", Bd1, 2), |_, _| 0.1, |_| 0.0),
    entry(("Raydan 1", Raydan1, 1), |_, _| 1.0, |n| n * (n + 1.0) / 20.0),
    entry(("Hager", Hager, 1), |_, _| 1.0, |n| least_of_exponentials(n, f64::sqrt)),
    entry(("Diagonal 2", Diagonal2, 1), |j, _| 1.0 / j as f64, |n| least_of_exponentials(n, f64::recip)),
    entry(("Diagonal 5", Diagonal5, 1), |_, _| 1.1, |n| n * LN_2),
];
