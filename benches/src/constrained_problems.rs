//! Three large, sparse problems with equality constraints, at any size.
//!
//! `benches/ipopt.py` builds the same problems, with the variables in the same order.

use talweg::{Objective, Residuals, Scalar};

const INF: f64 = f64::INFINITY;

/// A problem whose [`Objective`] is minimised subject to its [`Residuals`] being zero.
pub trait Constrained: Objective + Residuals {
    /// What it is called in tables and filters.
    const NAME: &str;

    /// Sizes N with their minima, from Ipopt with `tol=1e-13` and `bound_relax_factor=0`.
    const MINIMA: [(usize, f64); 2];

    /// The problem of size N = `n`, which is at least 1.
    fn new(n: usize) -> Self;

    /// The standard start.
    fn start(&self) -> Vec<f64>;

    /// The lower and upper bounds of the variables. A fixed value is a pair of equal bounds.
    fn bounds(&self) -> (Vec<f64>, Vec<f64>);

    /// The lower and upper limits of the constraints.
    fn limits(&self) -> (Vec<f64>, Vec<f64>) {
        (vec![0.0; self.count()], vec![0.0; self.count()])
    }

    /// The minimum at size `n`, if it is among [`MINIMA`](Self::MINIMA).
    fn minimum(n: usize) -> Option<f64> {
        let known = Self::MINIMA.iter().find(|(size, _)| *size == n);
        known.map(|&(_, minimum)| minimum)
    }
}

/// The trapezoidal rule's defects for y' = `rate`, where `x` has four variables at each node and
/// the three states begin at `first`.
fn trapezoid<S: Scalar>(
    x: &[S],
    first: usize,
    step: S,
    rate: impl Fn(&[S]) -> [S; 3],
    out: &mut [S],
) {
    let rates: Vec<[S; 3]> = x.chunks(4).map(rate).collect();
    for k in 0..rates.len() - 1 {
        for i in 0..3 {
            let change = x[4 * (k + 1) + first + i] - x[4 * k + first + i];
            out[3 * k + i] = change - 0.5 * step * (rates[k][i] + rates[k + 1][i]);
        }
    }
}

/// The variables at the times t = k/N, node after node.
fn at_nodes(n: usize, node: impl Fn(f64) -> [f64; 4]) -> Vec<f64> {
    (0..=n).flat_map(|k| node(k as f64 / n as f64)).collect()
}

fn fix(mut lower: Vec<f64>, mut upper: Vec<f64>, values: &[(usize, f64)]) -> (Vec<f64>, Vec<f64>) {
    for &(j, value) in values {
        (lower[j], upper[j]) = (value, value);
    }
    (lower, upper)
}

/// The hanging chain of COPS 3.0 (Dolan, Moré and Munson, 2004). Each of the N + 1 nodes has a
/// slope, a height, an energy and a length.
pub struct Chain {
    n: usize,
}

impl Objective for Chain {
    fn eval<S: Scalar>(&self, x: &[S]) -> S {
        x[4 * self.n + 2]
    }
}

impl Residuals for Chain {
    fn count(&self) -> usize {
        3 * self.n
    }

    fn residuals<S: Scalar>(&self, x: &[S], out: &mut [S]) {
        let rate = |node: &[S]| {
            let (u, y) = (node[0], node[1]);
            let arc = (1.0 + u * u).sqrt();
            [u, y * arc, arc]
        };
        trapezoid(x, 1, S::from(1.0 / self.n as f64), rate, out);
    }
}

impl Constrained for Chain {
    const NAME: &str = "chain";
    const MINIMA: [(usize, f64); 2] = [(200, 5.068917342), (10_000, 5.068480545)];

    fn new(n: usize) -> Self {
        Self { n }
    }

    fn start(&self) -> Vec<f64> {
        at_nodes(self.n, |t| {
            let u = 8.0 * (t - 0.25);
            let y = 8.0 * t * (t / 2.0 - 0.25) + 1.0;
            [u, y, y * u, u]
        })
    }

    fn bounds(&self) -> (Vec<f64>, Vec<f64>) {
        let last = 4 * self.n;
        let ends = [
            (1, 1.0),
            (2, 0.0),
            (3, 0.0),
            (last + 1, 3.0),
            (last + 3, 4.0),
        ];
        fix(vec![-INF; last + 4], vec![INF; last + 4], &ends)
    }
}

/// Goddard's rocket, from COPS 3.0. Each of the N + 1 nodes has a height, a speed, a mass and a
/// thrust. The last variable is the time step, which enters every constraint.
pub struct Rocket {
    n: usize,
}

impl Objective for Rocket {
    fn eval<S: Scalar>(&self, x: &[S]) -> S {
        -x[4 * self.n]
    }
}

impl Residuals for Rocket {
    fn count(&self) -> usize {
        3 * self.n
    }

    fn residuals<S: Scalar>(&self, x: &[S], out: &mut [S]) {
        let rate = |node: &[S]| {
            let (h, v, m, thrust) = (node[0], node[1], node[2], node[3]);
            let drag = 310.0 * v * v * (-500.0 * (h - 1.0)).exp();
            [v, (thrust - drag) / m - 1.0 / (h * h), -2.0 * thrust]
        };
        let (nodes, step) = x.split_at(4 * (self.n + 1));
        trapezoid(nodes, 0, step[0], rate, out);
    }
}

impl Constrained for Rocket {
    const NAME: &str = "rocket";
    const MINIMA: [(usize, f64); 2] = [(400, -1.012836613), (5000, -1.012836916)];

    fn new(n: usize) -> Self {
        Self { n }
    }

    fn start(&self) -> Vec<f64> {
        let mut start = at_nodes(self.n, |t| [1.0, t * (1.0 - t), 1.0 - 0.4 * t, 1.75]);
        start.push(1.0 / self.n as f64);
        start
    }

    fn bounds(&self) -> (Vec<f64>, Vec<f64>) {
        let mut lower = [1.0, 0.0, 0.6, 0.0].repeat(self.n + 1);
        let mut upper = [INF, INF, 1.0, 3.5].repeat(self.n + 1);
        lower.push(0.0);
        upper.push(INF);
        let ends = [(0, 1.0), (1, 0.0), (2, 1.0), (4 * self.n + 2, 0.6)];
        fix(lower, upper, &ends)
    }
}

/// The first example of elliptic distributed control of Maurer and Mittelmann. The variables are
/// the states on an N × N grid, row after row, and then the controls.
pub struct Elliptic {
    n: usize,
}

impl Elliptic {
    fn spacing(&self) -> f64 {
        1.0 / (self.n + 1) as f64
    }

    fn everywhere(&self, state: f64, control: f64) -> Vec<f64> {
        let points = self.n * self.n;
        [vec![state; points], vec![control; points]].concat()
    }
}

impl Objective for Elliptic {
    fn eval<S: Scalar>(&self, x: &[S]) -> S {
        let (n, h) = (self.n, self.spacing());
        let (y, u) = x.split_at(n * n);
        let mut sum = S::zero();
        for i in 0..n {
            for j in 0..n {
                let (a, b) = ((i + 1) as f64 * h, (j + 1) as f64 * h);
                let target = 1.0 + 2.0 * (a * (a - 1.0) + b * (b - 1.0));
                sum += (y[i * n + j] - target).powi(2) + 0.001 * u[i * n + j].powi(2);
            }
        }
        0.5 * h * h * sum
    }
}

impl Residuals for Elliptic {
    fn count(&self) -> usize {
        self.n * self.n
    }

    fn residuals<S: Scalar>(&self, x: &[S], out: &mut [S]) {
        let (n, h) = (self.n, self.spacing());
        let (y, u) = x.split_at(n * n);
        // The state is zero on the edge, where an index is 0 or N + 1.
        let state = |i: usize, j: usize| {
            if (1..=n).contains(&i) && (1..=n).contains(&j) {
                y[(i - 1) * n + j - 1]
            } else {
                S::zero()
            }
        };
        for i in 1..=n {
            for j in 1..=n {
                let k = (i - 1) * n + j - 1;
                let around = state(i - 1, j) + state(i + 1, j) + state(i, j - 1) + state(i, j + 1);
                out[k] = 4.0 * y[k] - around + h * h * (y[k].powi(3) - y[k] - u[k]);
            }
        }
    }
}

impl Constrained for Elliptic {
    const NAME: &str = "elliptic";
    const MINIMA: [(usize, f64); 2] = [(99, 0.0621614704), (199, 0.0644259052)];

    fn new(n: usize) -> Self {
        Self { n }
    }

    fn start(&self) -> Vec<f64> {
        self.everywhere(0.0, 3.0)
    }

    fn bounds(&self) -> (Vec<f64>, Vec<f64>) {
        (self.everywhere(-INF, 1.5), self.everywhere(0.185, 4.5))
    }
}
