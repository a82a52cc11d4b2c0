//! Each problem's name, size, start and known minima.

pub struct Entry {
    pub name: &'static str,
    pub shape: Shape,
}

#[derive(Clone, Copy)]
pub enum Shape {
    Fixed {
        count: usize,
        start: &'static [f64],
        minima: &'static [f64],
    },
    Scalable {
        customary: usize,
        sizes: Sizes,
        count: fn(usize) -> usize,
        /// Variable j of n, counted from 1.
        start: fn(usize, f64) -> f64,
        minima: fn(usize) -> Vec<f64>,
    },
}

impl Shape {
    pub fn customary_dimension(&self) -> usize {
        match *self {
            Self::Fixed { start, .. } => start.len(),
            Self::Scalable { customary, .. } => customary,
        }
    }
}

/// The dimensions for which a problem is defined.
#[derive(Clone, Copy)]
pub enum Sizes {
    Any,
    From3,
    UpTo31,
    Even,
    Fours,
}

impl Sizes {
    /// Whether `n` is among them, and the rule in words.
    pub fn admits(self, n: usize) -> (bool, &'static str) {
        match self {
            Self::Any => (n >= 1, "at least 1"),
            Self::From3 => (n >= 3, "at least 3"),
            Self::UpTo31 => ((2..=31).contains(&n), "from 2 to 31"),
            Self::Even => (n > 0 && n.is_multiple_of(2), "a positive multiple of 2"),
            Self::Fours => (n > 0 && n.is_multiple_of(4), "a positive multiple of 4"),
        }
    }
}

const fn fixed(
    name: &'static str,
    count: usize,
    start: &'static [f64],
    minima: &'static [f64],
) -> Entry {
    Entry {
        name,
        shape: Shape::Fixed {
            count,
            start,
            minima,
        },
    }
}

const fn scalable(
    name: &'static str,
    (customary, sizes): (usize, Sizes),
    count: fn(usize) -> usize,
    start: fn(usize, f64) -> f64,
    minima: fn(usize) -> Vec<f64>,
) -> Entry {
    Entry {
        name,
        shape: Shape::Scalable {
            customary,
            sizes,
            count,
            start,
            minima,
        },
    }
}

fn zero(_: usize) -> Vec<f64> {
    vec![0.0]
}

/// A minimum that is known at one size alone.
fn only_at(size: usize, n: usize, minimum: f64) -> Vec<f64> {
    if n == size { vec![minimum] } else { Vec::new() }
}

fn parabola(j: usize, n: f64) -> f64 {
    let t = j as f64 / (n + 1.0);
    t * (t - 1.0)
}

#[rustfmt::skip]
pub static CATALOGUE: [Entry; 35] = [
    fixed("Rosenbrock", 2, &[-1.2, 1.0], &[0.0]),
    fixed("Freudenstein-Roth", 2, &[0.5, -2.0], &[0.0, 48.98425367924002]),
    fixed("Powell badly scaled", 2, &[0.0, 1.0], &[0.0]),
    fixed("Brown badly scaled", 3, &[1.0, 1.0], &[0.0]),
    fixed("Beale", 3, &[1.0, 1.0], &[0.0]),
    fixed("Jennrich-Sampson", 10, &[0.3, 0.4], &[124.3621823556149]),
    fixed("Helical valley", 3, &[-1.0, 0.0, 0.0], &[0.0]),
    fixed("Bard", 15, &[1.0; 3], &[0.008214877306578975, 17.42869333333333]),
    fixed("Gaussian", 15, &[0.4, 1.0, 0.0], &[1.127932769618648e-8]),
    fixed("Meyer", 16, &[0.02, 4000.0, 250.0], &[87.94585517085112]),
    fixed("Gulf", 99, &[5.0, 2.5, 0.15], &[0.0]),
    fixed("Box 3D", 10, &[0.0, 10.0, 20.0], &[0.0]),
    fixed("Powell singular", 4, &[3.0, -1.0, 0.0, 1.0], &[0.0]),
    fixed("Wood", 6, &[-3.0, -1.0, -3.0, -1.0], &[0.0]),
    fixed("Kowalik-Osborne", 11, &[0.25, 0.39, 0.415, 0.39],
        &[0.0003075056038492374, 0.001027343048695458]),
    fixed("Brown-Dennis", 20, &[25.0, 5.0, -5.0, -1.0], &[85822.20162635634]),
    fixed("Osborne 1", 33, &[0.5, 1.5, -1.0, 0.01, 0.02], &[5.464894697482906e-5]),
    fixed("Biggs EXP6", 13, &[1.0, 2.0, 1.0, 1.0, 1.0, 1.0], &[0.0, 0.005655649925499931]),
    fixed("Osborne 2", 65, &[1.3, 0.65, 0.65, 0.7, 0.6, 3.0, 5.0, 7.0, 2.0, 4.5, 5.5],
        &[0.04013773629354774]),
    scalable("Watson", (9, Sizes::UpTo31), |_| 31, |_, _| 0.0,
        |n| only_at(9, n, 1.39976013809902e-6)),
    scalable("Extended Rosenbrock", (10, Sizes::Even), |n| n, |j, _| [1.0, -1.2][j % 2], zero),
    scalable("Extended Powell singular", (12, Sizes::Fours), |n| n, |j, _| [1.0, 3.0, -1.0, 0.0][j % 4],
        zero),
    scalable("Penalty I", (10, Sizes::Any), |n| n + 1, |j, _| j as f64,
        |n| only_at(10, n, 7.087651467090369e-5)),
    scalable("Penalty II", (10, Sizes::Any), |n| 2 * n, |_, _| 0.5,
        |n| only_at(10, n, 0.0002936605374567459)),
    scalable("Variably dimensioned", (10, Sizes::Any), |n| n + 2, |j, n| 1.0 - j as f64 / n, zero),
    scalable("Trigonometric", (10, Sizes::Any), |n| n, |_, n| 1.0 / n,
        |n| [zero(n), only_at(10, n, 2.795056121879456e-5)].concat()),
    scalable("Brown almost-linear", (10, Sizes::Any), |n| n, |_, _| 0.5,
        |n| if n >= 3 { vec![0.0, 1.0] } else { zero(n) }),
    scalable("Discrete boundary value", (10, Sizes::Any), |n| n, parabola, zero),
    scalable("Discrete integral equation", (10, Sizes::Any), |n| n, parabola, zero),
    scalable("Broyden tridiagonal", (10, Sizes::Any), |n| n, |_, _| -1.0, zero),
    scalable("Broyden banded", (10, Sizes::Any), |n| n, |_, _| -1.0, zero),
    scalable("Linear full rank", (10, Sizes::Any), |n| 2 * n, |_, _| 1.0, |n| vec![n as f64]),
    scalable("Linear rank 1", (10, Sizes::Any), |n| 2 * n, |_, _| 1.0,
        |n| { let m = 2.0 * n as f64; vec![m * (m - 1.0) / (4.0 * m + 2.0)] }),
    scalable("Linear rank 1, zero rows/columns", (10, Sizes::From3), |n| 2 * n, |_, _| 1.0,
        |n| { let m = 2.0 * n as f64; vec![(m * m + 3.0 * m - 6.0) / (4.0 * m - 6.0)] }),
    scalable("Chebyquad", (8, Sizes::Any), |n| n, |j, n| j as f64 / (n + 1.0),
        |n| match n { 1..=7 | 9 => zero(n), _ => only_at(8, n, 0.003516873725677932) }),
];
