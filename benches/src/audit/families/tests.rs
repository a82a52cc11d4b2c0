//! The stated minima of each block, against a search that uses nothing of Talweg's.

use talweg::nalgebra::DVector;

use super::*;
use crate::audit::formula::{Formula, sum};
use crate::audit::newton::Taylor;
use crate::audit::truth::{Goal, Place};

/// Newton steps with a shifted Hessian, for as long as they lower `function`.
fn descend(function: &Formula, start: Vec<f64>) -> DVector<f64> {
    let (mut point, mut shift) = (DVector::from_vec(start), 1.0);
    for _ in 0..100 {
        let mut taylor = Taylor::of(function, point.as_slice());
        taylor
            .hessian
            .set_diagonal(&taylor.hessian.diagonal().add_scalar(shift));
        let trial = taylor.newton_step().map(|step| &point + step);
        match trial.filter(|trial| function.eval(trial.as_slice()) <= taylor.value) {
            Some(trial) => (point, shift) = (trial, shift / 3.0),
            None => shift *= 10.0,
        }
    }
    point
}

#[test]
fn descent_finds_the_stated_minima_and_no_others() {
    let random = &mut Random::new(1);
    let draws = FAMILIES.iter().flat_map(|family| [family; 60]);
    let mut blocks: Vec<_> = draws.flat_map(|family| (family.draw)(random, 1)).collect();
    blocks.retain(|block| block.data.is_empty() && block.bounds.is_empty());
    blocks.sort_by_key(|block| block.name);
    for block in blocks
        .chunk_by(|a, b| a.name == b.name)
        .flat_map(|kind| kind.iter().take(2))
    {
        let squares = block.residuals.iter().map(|r| r.clone().powi(2));
        let function = sum(squares.chain(block.terms.clone())) / block.softness;
        let (n, mut is_found) = (block.start.len(), false);
        for reach in [0.5, 2.5].repeat(3) {
            let end = descend(&function, random.point(n, reach));
            let w = end.as_slice();
            if block.place(w, Goal::Minimum, 0.0) == Place::Away {
                let taylor = Taylor::of(&function, w);
                let is_minimum = taylor.gradient.amax() < 1e-9
                    && taylor.hessian.symmetric_eigenvalues().min() > 1e-3;
                assert!(!is_minimum, "an unstated minimum at {w:?} of {block}");
                continue;
            }
            is_found = true;
            let floor = function.eval(w) - 1e-9;
            for radius in [1e-2, 1e-1] {
                let nearby = &end + DVector::from_vec(random.point(n, radius));
                assert!(
                    function.eval(nearby.as_slice()) >= floor,
                    "no minimum at {w:?} of {block}"
                );
            }
            let is_root = block.is_sum_of_squares() && function.eval(w) < 1e-26;
            assert!(
                !is_root
                    || block.softness < 1e-11
                    || block.place(w, Goal::Root, 0.0) != Place::Away,
                "an unstated root of {block}"
            );
        }
        assert_eq!(is_found, !block.minima.is_empty(), "{block}");
    }
}
