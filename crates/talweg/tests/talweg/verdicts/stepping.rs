//! Driving a run by hand, continuing it and reusing it.

use std::ops::ControlFlow;

use fastrand::Rng;
use talweg::prelude::*;

use crate::support::*;

const START: [f64; 3] = [2.0, -1.0, 0.5];

fn bowl(seed: u64) -> Bowl {
    Bowl::random(&mut Rng::with_seed(seed), 3, 10.0, 0.3)
}

#[test]
fn a_run_in_pieces_is_the_same_run() {
    let bowl = bowl(1);
    for method in all_methods() {
        let setup = || minimize(&bowl, &START).method(&method).keep_history();
        let whole = setup().run().unwrap();

        let mut stepped = setup().solver().unwrap();
        while stepped.step().is_none() {
            assert_eq!(
                stepped.iterate().x(),
                whole.history[stepped.iterate().iteration()].x
            );
        }
        assert_eq!(stepped.report().history, whole.history);

        let mut paused = setup()
            .observe(|_| ControlFlow::Break(()))
            .solver()
            .unwrap();
        while paused.run() == Status::Stopped {}
        assert_eq!(
            (paused.report().status, paused.report().history),
            (whole.status, whole.history.clone())
        );

        let mut extended = setup().max_iterations(1).solver().unwrap();
        assert_eq!(extended.run(), Status::OutOfIterations);
        extended.set_max_iterations(20_000);
        assert_eq!(
            (extended.run(), extended.report().x),
            (whole.status, whole.x)
        );
    }
}

#[test]
fn a_run_goes_on_after_any_budget_of_evaluations() {
    let bowl = bowl(2);
    for (method, limit) in all_methods()
        .iter()
        .flat_map(|method| (1..9).map(move |limit| (method, limit)))
    {
        let mut solver = minimize(&bowl, &START)
            .method(method)
            .max_evaluations(limit)
            .solver()
            .unwrap();
        assert_eq!(solver.run(), Status::OutOfEvaluations);
        solver.set_max_evaluations(usize::MAX);
        solver.run();
        assert_converges_to(&solver.report(), &bowl.centre, 1e-6);
    }
}

#[test]
fn a_reused_solver_remembers_nothing() {
    let bowls: Vec<Bowl> = (0..4).map(bowl).collect();
    for method in all_methods() {
        let mut solver = minimize(&bowls[0], &START)
            .method(&method)
            .solver()
            .unwrap();
        for bowl in &bowls {
            solver.restart_with(bowl, &START).unwrap();
            solver.run();
            let (reused, fresh) = (
                solver.report(),
                minimize(bowl, &START).method(&method).run().unwrap(),
            );
            assert_eq!(
                (reused.x, reused.evaluations),
                (fresh.x, fresh.evaluations),
                "{}",
                fresh.method
            );
        }
        assert_refused(solver.restart(&[0.0]), "the start has length 1");
    }
}
