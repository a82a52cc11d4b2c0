//! The formulas. The index i counts from 1.

use talweg_ad::Scalar;

#[derive(Clone, Copy)]
pub enum Formula {
    Arwhead,
    Cosine,
    DixmaanA,
    Dixon3dq,
    Dqrtic,
    Extrosnb,
    Genrose,
    Liarwhd,
    Nondia,
    Nondquar,
    Power,
    Tquartic,
    Tridia,
    Woods,
    WhiteHolst,
    Beale,
    Himmelblau,
    Exponentials,
    Tridiagonal1,
    Bd1,
    Raydan1,
    Hager,
    Diagonal2,
    Diagonal5,
}

/// Σ `term`(i, xᵢ).
fn each<S: Scalar>(x: &[S], term: impl Fn(f64, S) -> S) -> S {
    (x.iter().zip(1_usize..))
        .map(|(&x, i)| term(i as f64, x))
        .sum()
}

/// Σ `term`(xᵢ, xᵢ₊₁).
fn chained<S: Scalar>(x: &[S], term: impl Fn(S, S) -> S) -> S {
    x.windows(2).map(|pair| term(pair[0], pair[1])).sum()
}

/// Σ `term`(x₂ᵢ₋₁, x₂ᵢ).
fn paired<S: Scalar>(x: &[S], term: impl Fn(S, S) -> S) -> S {
    x.chunks_exact(2).map(|pair| term(pair[0], pair[1])).sum()
}

fn square<S: Scalar>(x: S) -> S {
    x.powi(2)
}

fn wood<S: Scalar>(x: &[S]) -> S {
    100.0 * square(x[1] - square(x[0]))
        + square(1.0 - x[0])
        + 90.0 * square(x[3] - square(x[2]))
        + square(1.0 - x[2])
        + 10.0 * square(x[1] + x[3] - 2.0)
        + 0.1 * square(x[1] - x[3])
}

fn dixon_maany<S: Scalar>(x: &[S]) -> S {
    let m = x.len() / 3;
    let near: S = (0..2 * m).map(|i| square(x[i]) * x[i + m].powi(4)).sum();
    let far: S = (0..m).map(|i| x[i] * x[i + 2 * m]).sum();
    1.0 + each(x, |_, x| square(x)) + 0.125 * (near + far)
}

impl Formula {
    pub fn eval<S: Scalar>(self, x: &[S]) -> S {
        let n = x.len();
        let (first, last, leading) = (x[0], x[n - 1], &x[..n - 1]);
        let anchor = || square(first - 1.0);
        match self {
            Self::Arwhead => each(leading, |_, x| {
                square(square(x) + square(last)) - 4.0 * x + 3.0
            }),
            Self::Cosine => chained(x, |a, b| (square(a) - 0.5 * b).cos()),
            Self::DixmaanA => dixon_maany(x),
            Self::Dixon3dq => {
                anchor() + chained(&x[1..], |a, b| square(a - b)) + square(last - 1.0)
            }
            Self::Dqrtic => each(x, |i, x| (x - i).powi(4)),
            Self::Extrosnb => anchor() + chained(x, |a, b| 100.0 * square(b - square(a))),
            Self::Genrose => {
                1.0 + chained(x, |a, b| 100.0 * square(b - square(a)) + square(b - 1.0))
            }
            Self::Liarwhd => each(x, |_, x| 4.0 * square(square(x) - first) + square(x - 1.0)),
            Self::Nondia => anchor() + each(leading, |_, x| 100.0 * square(first - square(x))),
            Self::Nondquar => {
                let quartics = chained(leading, |a, b| (a + b + last).powi(4));
                square(first - x[1]) + quartics + square(x[n - 2] - last)
            }
            Self::Power => square(each(x, |i, x| i * square(x))),
            Self::Tquartic => anchor() + each(&x[1..], |_, x| square(square(first) - square(x))),
            Self::Tridia => {
                let term = |j: usize| (j + 1) as f64 * square(2.0 * x[j] - x[j - 1]);
                anchor() + (1..n).map(term).sum::<S>()
            }
            Self::Woods => x.chunks_exact(4).map(wood).sum(),
            Self::WhiteHolst => paired(x, |a, b| 100.0 * square(b - a.powi(3)) + square(1.0 - a)),
            Self::Beale => paired(x, |a, b| {
                square(1.5 - a * (1.0 - b))
                    + square(2.25 - a * (1.0 - square(b)))
                    + square(2.625 - a * (1.0 - b.powi(3)))
            }),
            Self::Himmelblau => paired(x, |a, b| {
                square(square(a) + b - 11.0) + square(a + square(b) - 7.0)
            }),
            Self::Exponentials => paired(x, |a, b| {
                (a + 3.0 * b - 0.1).exp() + (a - 3.0 * b - 0.1).exp() + (-a - 0.1).exp()
            }),
            Self::Tridiagonal1 => paired(x, |a, b| square(a + b - 3.0) + (a - b + 1.0).powi(4)),
            Self::Bd1 => paired(x, |a, b| {
                square(square(a) + square(b) - 2.0) + square((a - 1.0).exp() - b)
            }),
            Self::Raydan1 => each(x, |i, x| i / 10.0 * (x.exp() - x)),
            Self::Hager => each(x, |i, x| x.exp() - i.sqrt() * x),
            Self::Diagonal2 => each(x, |i, x| x.exp() - x / i),
            Self::Diagonal5 => each(x, |_, x| (x.exp() + (-x).exp()).ln()),
        }
    }
}
