//! The objectives. The book's x₁ is `x[0]`.

use std::f64::consts::PI;

use talweg_ad::Scalar;

use super::models::{
    dot, objective_59, objective_99, objective_101, objective_104, objective_111, objective_112,
    objective_117, objective_118,
};

pub fn value<S: Scalar>(number: usize, x: &[S]) -> S {
    match number {
        7 => (1.0 + x[0].powi(2)).ln() - x[1],
        8 => S::from(-1.0),
        9 => (PI * x[0] / 12.0).sin() * (PI * x[1] / 16.0).cos(),
        10 => x[0] - x[1],
        11 => (x[0] - 5.0).powi(2) + x[1].powi(2) - 25.0,
        16 | 17 => 100.0 * (x[1] - x[0].powi(2)).powi(2) + (1.0 - x[0]).powi(2),
        18 => 0.01 * x[0].powi(2) + x[1].powi(2),
        21 => 0.01 * x[0].powi(2) + x[1].powi(2) - 100.0,
        22 => (x[0] - 2.0).powi(2) + (x[1] - 1.0).powi(2),
        27 => 0.01 * (x[0] - 1.0).powi(2) + (x[1] - x[0].powi(2)).powi(2),
        28 => (x[0] + x[1]).powi(2) + (x[1] + x[2]).powi(2),
        30 => x[0].powi(2) + x[1].powi(2) + x[2].powi(2),
        31 => 9.0 * x[0].powi(2) + x[1].powi(2) + 9.0 * x[2].powi(2),
        32 => (x[0] + 3.0 * x[1] + x[2]).powi(2) + 4.0 * (x[0] - x[1]).powi(2),
        34 => -x[0],
        36 | 37 | 56 => -x[0] * x[1] * x[2],
        43 => {
            x[0].powi(2) + x[1].powi(2) + 2.0 * x[2].powi(2) + x[3].powi(2)
                - 5.0 * x[0]
                - 5.0 * x[1]
                - 21.0 * x[2]
                + 7.0 * x[3]
        }
        44 => x[0] - x[1] - x[2] - x[0] * x[2] + x[0] * x[3] + x[1] * x[2] - x[1] * x[3],
        47 => {
            (x[0] - x[1]).powi(2)
                + (x[1] - x[2]).powi(3)
                + (x[2] - x[3]).powi(4)
                + (x[3] - x[4]).powi(4)
        }
        51 => {
            (x[0] - x[1]).powi(2)
                + (x[1] + x[2] - 2.0).powi(2)
                + (x[3] - 1.0).powi(2)
                + (x[4] - 1.0).powi(2)
        }
        55 => x[0] + 2.0 * x[1] + 4.0 * x[4] + (x[0] * x[3]).exp(),
        59 => objective_59(x),
        60 => (x[0] - 1.0).powi(2) + (x[0] - x[1]).powi(2) + (x[1] - x[2]).powi(4),
        63 => 1000.0 - x[0].powi(2) - 2.0 * x[1].powi(2) - x[2].powi(2) - x[0] * x[1] - x[0] * x[2],
        73 => dot(&[24.55, 26.75, 39.0, 40.5], x),
        74 => 3.0 * x[0] + 1e-6 * x[0].powi(3) + 2.0 * x[1] + 2e-6 / 3.0 * x[1].powi(3),
        76 => {
            x[0].powi(2) + 0.5 * x[1].powi(2) + x[2].powi(2) + 0.5 * x[3].powi(2) - x[0] * x[2]
                + x[2] * x[3]
                - x[0]
                - 3.0 * x[1]
                + x[2]
                - x[3]
        }
        78 => x.iter().product(),
        80 => x.iter().product::<S>().exp(),
        83 => 5.3578547 * x[2].powi(2) + 0.8356891 * x[0] * x[4] + 37.293239 * x[0] - 40_792.141,
        95..=98 => dot(&[4.3, 31.8, 63.3, 15.8, 68.5, 4.7], x),
        99 => objective_99(x),
        100 => {
            (x[0] - 10.0).powi(2)
                + 5.0 * (x[1] - 12.0).powi(2)
                + x[2].powi(4)
                + 3.0 * (x[3] - 11.0).powi(2)
                + 10.0 * x[4].powi(6)
                + 7.0 * x[5].powi(2)
                + x[6].powi(4)
                - 4.0 * x[5] * x[6]
                - 10.0 * x[5]
                - 8.0 * x[6]
        }
        101 => objective_101(x),
        104 => objective_104(x),
        107 => 3000.0 * x[0] + 1000.0 * x[0].powi(3) + 2000.0 * x[1] + 666.667 * x[1].powi(3),
        111 => objective_111(x),
        112 => objective_112(x),
        117 => objective_117(x),
        _ => objective_118(x),
    }
}
