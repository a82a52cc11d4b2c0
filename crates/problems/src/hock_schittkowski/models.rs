//! The formulas that have tables of data, or parts that objective and constraints share.

use talweg_ad::Scalar;

pub fn dot<S: Scalar>(weights: &[f64], x: &[S]) -> S {
    weights.iter().zip(x).map(|(&w, &x)| w * x).sum()
}

pub fn objective_59<S: Scalar>(x: &[S]) -> S {
    // Row j has the coefficients of x₁ⁱ·x₂ʲ.
    const ROWS: [&[f64]; 5] = [
        &[-75.196, 3.8112, -0.12694, 0.0020567, -1.0345e-5],
        &[6.8306, -0.030234, 0.00128134, -3.5256e-5, 2.266e-7],
        &[-0.25645, -0.0003405, 5.2375e-6, 6.3e-8],
        &[0.0034604, 1.6638e-6, 0.0, -7e-10],
        &[-1.3514e-5],
    ];
    let horner = |row: &[f64]| row.iter().rfold(S::zero(), |sum, &a| sum * x[0] + a);
    let polynomial = ROWS
        .iter()
        .rfold(S::zero(), |sum, row| sum * x[1] + horner(row));
    polynomial + 28.106 / (x[1] + 1.0) + 2.8673 * (0.0005 * x[0] * x[1]).exp()
}

/// Problems 95 to 98 differ only in their limits.
pub fn constraints_95<S: Scalar>(x: &[S], c: &mut [S]) {
    let products = [
        x[0] * x[2],
        x[2] * x[4],
        x[3] * x[4],
        x[3] * x[5],
        x[4] * x[5],
    ];
    c[0] = dot(&[17.1, 38.2, 204.2, 212.3, 623.4, 1495.5], x)
        - dot(&[169.0, 3580.0, 3810.0, 18_500.0, 24_300.0], &products);
    c[1] = dot(&[17.9, 36.8, 113.9, 169.7, 337.8, 1385.2], x)
        - dot(&[139.0, 0.0, 2450.0, 16_600.0, 17_200.0], &products);
    c[2] = -273.0 * x[1] - 70.0 * x[3] - 819.0 * x[4] + 26_000.0 * x[3] * x[4];
    c[3] = 159.9 * x[0] - 311.0 * x[1] + 587.0 * x[3] + 391.0 * x[4] + 2198.0 * x[5]
        - 14_000.0 * x[0] * x[5];
}

pub fn objective_99<S: Scalar>(x: &[S]) -> S {
    let weights = [1250.0, 1250.0, 3750.0, 3750.0, 3750.0, 9000.0, 9000.0];
    let cosines: [S; 7] = std::array::from_fn(|j| x[j].cos());
    -dot(&weights, &cosines).powi(2)
}

pub fn constraints_99<S: Scalar>(x: &[S], c: &mut [S]) {
    let a = [50.0, 50.0, 75.0, 75.0, 75.0, 100.0, 100.0];
    let p: [S; 7] = std::array::from_fn(|j| a[j] * x[j].sin() - 32.0);
    let weights = [
        9187.5, 8562.5, 15_250.0, 12_750.0, 10_250.0, 12_150.0, 4050.0,
    ];
    c[0] = dot(&weights, &p) - 1e5;
    c[1] = dot(&[25.0, 25.0, 50.0, 50.0, 50.0, 90.0, 90.0], &p) - 1000.0;
}

pub fn objective_101<S: Scalar>(x: &[S]) -> S {
    10.0 * x[0] * x[3].powi(2) * x[6].powf(-0.25) / (x[1] * x[5].powi(3))
        + 15.0 * x[2] * x[3] / (x[0] * x[1].powi(2) * x[4] * x[6].powf(0.5))
        + 20.0 * x[1] * x[5] / (x[0].powi(2) * x[3] * x[4].powi(2))
        + 25.0 * x[0].powi(2) * x[1].powi(2) * x[4].powf(0.5) * x[6] / (x[2] * x[5].powi(2))
}

pub fn constraints_101<S: Scalar>(x: &[S], c: &mut [S]) {
    c[0] = 1.0
        - 0.5 * x[0].powf(0.5) * x[6] / (x[2] * x[5].powi(2))
        - 0.7 * x[0].powi(3) * x[1] * x[5] * x[6].powf(0.5) / x[2].powi(2)
        - 0.2 * x[2] * x[5].powf(2.0 / 3.0) * x[6].powf(0.25) / (x[1] * x[3].powf(0.5));
    c[1] = 1.0
        - 1.3 * x[1] * x[5] / (x[0].powf(0.5) * x[2] * x[4])
        - 0.8 * x[2] * x[5].powi(2) / (x[3] * x[4])
        - 3.1 * x[1].powf(0.5) * x[5].powf(1.0 / 3.0) / (x[0] * x[3].powi(2) * x[4]);
    c[2] = 1.0
        - 2.0 * x[0] * x[4] * x[6].powf(1.0 / 3.0) / (x[2].powf(1.5) * x[5])
        - 0.1 * x[1] * x[4] / (x[2].powf(0.5) * x[5] * x[6].powf(0.5))
        - x[1] * x[2].powf(0.5) * x[4] / x[0]
        - 0.65 * x[2] * x[4] * x[6] / (x[1].powi(2) * x[5]);
    c[3] = 1.0
        - 0.2 * x[1] * x[4].powf(0.5) * x[6].powf(1.0 / 3.0) / (x[0].powi(2) * x[3])
        - 0.3 * x[0].powf(0.5) * x[1].powi(2) * x[2] * x[3].powf(1.0 / 3.0) * x[6].powf(0.25)
            / x[4].powf(2.0 / 3.0)
        - 0.4 * x[2] * x[4] * x[6].powf(0.75) / (x[0].powi(3) * x[1].powi(2))
        - 0.5 * x[3] * x[6].powf(0.5) / x[2].powi(2);
    c[4] = objective_101(x);
}

pub fn objective_104<S: Scalar>(x: &[S]) -> S {
    0.4 * (x[0] / x[6]).powf(0.67) + 0.4 * (x[1] / x[7]).powf(0.67) + 10.0 - x[0] - x[1]
}

pub fn constraints_104<S: Scalar>(x: &[S], c: &mut [S]) {
    c[0] = 1.0 - 0.0588 * x[4] * x[6] - 0.1 * x[0];
    c[1] = 1.0 - 0.0588 * x[5] * x[7] - 0.1 * x[0] - 0.1 * x[1];
    c[2] =
        1.0 - 4.0 * x[2] / x[4] - 2.0 / (x[2].powf(0.71) * x[4]) - 0.0588 * x[6] / x[2].powf(1.3);
    c[3] =
        1.0 - 4.0 * x[3] / x[5] - 2.0 / (x[3].powf(0.71) * x[5]) - 0.0588 * x[7] / x[3].powf(1.3);
    c[4] = objective_104(x);
}

pub fn constraints_107<S: Scalar>(x: &[S], c: &mut [S]) {
    let a = 48.4 / 50.176 * f64::sin(0.25);
    let b = 48.4 / 50.176 * f64::cos(0.25);
    let (y1, y2) = x[7].sin_cos();
    let (y3, y4) = x[8].sin_cos();
    let (y5, y6) = (x[7] - x[8]).sin_cos();
    c[0] = 0.4 - x[0] + 2.0 * a * x[4].powi(2)
        - x[4] * x[5] * (b * y1 + a * y2)
        - x[4] * x[6] * (b * y3 + a * y4);
    c[1] = 0.4 - x[1]
        + 2.0 * a * x[5].powi(2)
        + x[4] * x[5] * (b * y1 - a * y2)
        + x[5] * x[6] * (b * y5 - a * y6);
    c[2] = 0.8 + 2.0 * a * x[6].powi(2) + x[4] * x[6] * (b * y3 - a * y4)
        - x[5] * x[6] * (b * y5 + a * y6);
    c[3] = 0.2 - x[2]
        + 2.0 * b * x[4].powi(2)
        + x[4] * x[5] * (a * y1 - b * y2)
        + x[4] * x[6] * (a * y3 - b * y4);
    c[4] = 0.2 - x[3] + 2.0 * b * x[5].powi(2)
        - x[4] * x[5] * (a * y1 + b * y2)
        - x[5] * x[6] * (a * y5 + b * y6);
    c[5] = -0.337 + 2.0 * b * x[6].powi(2) - x[4] * x[6] * (a * y3 + b * y4)
        + x[5] * x[6] * (a * y5 - b * y6);
}

/// The free energies of the ten compounds of problems 111 and 112.
const ENERGIES: [f64; 10] = [
    -6.089, -17.164, -34.054, -5.914, -24.721, -14.986, -24.1, -10.708, -26.662, -22.179,
];

/// Problem 112 in the logarithms of its variables.
pub fn objective_111<S: Scalar>(x: &[S]) -> S {
    let ln_total = x.iter().map(|x| x.exp()).sum::<S>().ln();
    let terms = x.iter().zip(ENERGIES);
    terms.map(|(&x, e)| x.exp() * (x + e - ln_total)).sum()
}

pub fn objective_112<S: Scalar>(x: &[S]) -> S {
    let total: S = x.iter().sum();
    let terms = x.iter().zip(ENERGIES);
    terms.map(|(&x, e)| x * ((x / total).ln() + e)).sum()
}

pub fn constraints_112<S: Scalar>(x: &[S], c: &mut [S]) {
    c[0] = x[0] + 2.0 * x[1] + 2.0 * x[2] + x[5] + x[9] - 2.0;
    c[1] = x[3] + 2.0 * x[4] + x[5] + x[6] - 1.0;
    c[2] = x[2] + x[6] + x[7] + 2.0 * x[8] + x[9] - 1.0;
}

/// The quadratic form in the last five variables of problem 117.
const QUADRATIC: [[f64; 5]; 5] = [
    [30.0, -20.0, -10.0, 32.0, -10.0],
    [-20.0, 39.0, -6.0, -31.0, 32.0],
    [-10.0, -6.0, 10.0, -6.0, -10.0],
    [32.0, -31.0, -6.0, 39.0, -20.0],
    [-10.0, 32.0, -10.0, -20.0, 30.0],
];

/// The weights of their cubes.
const CUBIC: [f64; 5] = [4.0, 8.0, 10.0, 6.0, 2.0];

pub fn objective_117<S: Scalar>(x: &[S]) -> S {
    let costs = [40.0, 2.0, 0.25, 4.0, 4.0, 1.0, 40.0, 60.0, -5.0, -1.0];
    let (x, y) = x.split_at(10);
    let term = |j: usize| dot(&QUADRATIC[j], y) * y[j] + 2.0 * CUBIC[j] * y[j].powi(3);
    dot(&costs, x) + (0..5).map(term).sum::<S>()
}

pub fn constraints_117<S: Scalar>(x: &[S], c: &mut [S]) {
    const LINEAR: [[f64; 10]; 5] = [
        [16.0, 0.0, 3.5, 0.0, 0.0, -2.0, 1.0, 1.0, -1.0, -1.0],
        [-2.0, 2.0, 0.0, 2.0, 9.0, 0.0, 1.0, 2.0, -2.0, -1.0],
        [0.0, 0.0, -2.0, 0.0, 2.0, 4.0, 1.0, 3.0, -3.0, -1.0],
        [-1.0, -4.0, 0.0, 4.0, -1.0, 0.0, 1.0, 2.0, -4.0, -1.0],
        [0.0, -2.0, 0.0, 1.0, 2.8, 0.0, 1.0, 1.0, -5.0, -1.0],
    ];
    let (x, y) = x.split_at(10);
    for (j, c) in c.iter_mut().enumerate() {
        *c = 2.0 * dot(&QUADRATIC[j], y) + 3.0 * CUBIC[j] * y[j].powi(2) + dot(&LINEAR[j], x);
    }
}

/// The cost of three units' output over five periods.
pub fn objective_118<S: Scalar>(x: &[S]) -> S {
    let costs = [(2.3, 1e-4), (1.7, 1e-4), (2.2, 1.5e-4)];
    let terms = x.iter().zip(costs.iter().cycle());
    terms.map(|(&x, &(a, b))| a * x + b * x.powi(2)).sum()
}

pub fn constraints_118<S: Scalar>(x: &[S], c: &mut [S]) {
    let (changes, totals) = c.split_at_mut(12);
    for (j, change) in changes.iter_mut().enumerate() {
        *change = x[j + 3] - x[j];
    }
    for (total, period) in totals.iter_mut().zip(x.chunks(3)) {
        *total = period.iter().sum();
    }
}
