//! Public types can be cloned and printed.

use std::fmt::Debug;

use nalgebra::DMatrix;
use talweg_ad::{
    BlackBox, Derivatives, Differentiable, DifferentiableResiduals, FiniteDifferences, Jacobians,
    Mode, SumOfSquares, model, objective, residuals,
};

use crate::support::{EXACT_MODES, Ring};

fn printed(value: impl Clone + Debug) -> String {
    format!("{:?}", value.clone())
}

#[test]
fn what_holds_a_closure_is_debug_and_clone() {
    let (line, pair) = (objective!(|x| x[0]), residuals!(2, |x, r| r.fill(x[0])));
    assert_eq!(printed(line), "Objective { .. }");
    assert_eq!(printed(model!(|t, p| p[0] * t)), "Model { .. }");
    assert_eq!(
        printed(SumOfSquares(pair)),
        "SumOfSquares(Residuals { count: 2, .. })"
    );
    assert!(printed(FiniteDifferences::new(BlackBox(|x| x[0]))).contains("BlackBox { .. }"));
    assert!(printed(Derivatives::new(line, &[1.0]).unwrap()).contains("variables: 1"));
    assert!(printed(Jacobians::new(pair, &[1.0]).unwrap()).starts_with("Jacobians"));
}

#[test]
fn a_clone_keeps_the_mode_and_makes_its_own_plan() {
    let (ring, x) = (Ring::new(10), [1.0; 50]);
    let original = Derivatives::new(&ring, &x).unwrap();
    let mut copy = original.clone();
    ring.assert_gradient(&mut copy, 50);
    assert!(ring.hessians(&mut copy, 50).iter().all(Result::is_ok));
    assert_eq!(
        (copy.mode(), copy.mode().mode),
        (original.mode(), Mode::Plan)
    );
    assert_eq!(ring.spy.traces(), 2);

    for mode in EXACT_MODES {
        let product = residuals!(1, |x, r| r[0] = x[0] * x[1]);
        let mut f = Jacobians::with_mode(product, &[0.0; 2], mode).unwrap();
        let (mut r, mut jacobian) = ([0.0], DMatrix::zeros(1, 2));
        f.jacobian(&[1.0; 2], &mut r, &mut jacobian).unwrap();
        f.clone()
            .jacobian(&[2.0, 3.0], &mut r, &mut jacobian)
            .unwrap();
        assert_eq!((r, jacobian.as_slice()), ([6.0], &[3.0, 2.0][..]));
    }
}
