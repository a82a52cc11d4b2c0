//! Once warm, no call allocates.
#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

use fastrand::Rng;
use talweg::SparseMatrix;
use talweg::nalgebra::DMatrix;
use talweg::prelude::*;
use talweg_problems::workloads::Chain;

use crate::support::{Bowl, all_methods};

thread_local!(static ALLOCATIONS: Cell<usize> = const { Cell::new(0) });

struct Counting;

// SAFETY: every call is passed on to the system's allocator unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

fn allocations(run: impl FnOnce()) -> usize {
    let before = ALLOCATIONS.get();
    run();
    ALLOCATIONS.get() - before
}

#[test]
fn warm_calls_do_not_allocate() {
    for n in [2, 6, 40] {
        for mode in [
            Mode::Forward,
            Mode::Tape,
            Mode::Plan,
            Mode::FiniteDifferences,
        ] {
            let (mut x, mut out) = (vec![0.5; n], vec![0.0; n]);
            let (mut dense, mut sparse) = (DMatrix::zeros(n, n), SparseMatrix::default());
            let mut f = Derivatives::with_mode(Chain, &x, mode).unwrap();
            let mut round = || {
                x[0] += 0.1;
                f.gradient(&x, &mut out).unwrap();
                f.hessian(&x, &mut dense).unwrap();
                f.sparse_hessian(&x, &mut sparse).unwrap();
                f.hessian_vector(&x, &x, &mut out).unwrap();
                f.slope(&x, &x).unwrap();
                f.curvature(&x, &x).unwrap();
            };
            round();
            assert_eq!(allocations(round), 0, "{mode}, n = {n}");
        }
    }
}

#[test]
fn a_warm_run_allocates_nothing_in_an_iteration() {
    // Forward duals and a dense Hessian; a plan and a sparse one; the tape.
    for (n, mode) in [(8, Mode::Forward), (60, Mode::Plan), (60, Mode::Tape)] {
        for method in all_methods() {
            for is_bounded in [false, true]
                .into_iter()
                .filter(|&bounded| !bounded || method.honours_bounds())
            {
                let mut setup = minimize(Chain, &Chain::start(n)).method(&method).mode(mode);
                if is_bounded {
                    setup = setup.bounds(&vec![-2.0; n], &vec![1.5; n]);
                }
                let mut solver = setup.solver().unwrap();
                let mut iterate =
                    |count: usize| (0..count).take_while(|_| solver.step().is_none()).count();
                // Methods without safeguards may not last that long.
                if iterate(12) == 12 {
                    let count = allocations(|| assert_eq!(iterate(5), 5, "{}", method.name()));
                    assert_eq!(count, 0, "{}, {mode}", method.name());
                }
            }
        }
    }
}

#[test]
fn many_small_problems_are_solved_without_allocating() {
    let mut rng = Rng::with_seed(1);
    let bowls: Vec<Bowl> = (0..40)
        .map(|_| Bowl::random(&mut rng, 4, 10.0, 0.5))
        .collect();
    for method in methods![
        Auto::new(),
        Bfgs::new(),
        Lbfgs::new(),
        Newton::new(),
        NelderMead::new()
    ] {
        let mut solver = minimize(&bowls[0], &[0.0; 4])
            .method(&method)
            .solver()
            .unwrap();
        let mut solve = |bowls| {
            for bowl in bowls {
                solver.restart_with(bowl, &[0.0; 4]).unwrap();
                assert!(solver.run().converged() && solver.iterate().value() < 1e-12);
            }
        };
        solve(&bowls[..10]);
        assert_eq!(allocations(|| solve(&bowls[10..])), 0, "{}", method.name());
    }
}

#[test]
fn a_warm_fit_allocates_nothing_in_an_iteration() {
    let problem = talweg_problems::Problem::named("Meyer").unwrap();
    let mut counts = Vec::with_capacity(1000);
    let fit = least_squares(problem, &problem.start())
        .observe(|_| counts.push(ALLOCATIONS.get()))
        .run()
        .unwrap();
    assert!(fit.iterations > 12);
    assert_eq!(counts[5], counts[10]);
}
