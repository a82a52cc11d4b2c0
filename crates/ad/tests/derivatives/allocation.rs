//! Once warm, no call allocates.
#![allow(unsafe_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

use nalgebra::DMatrix;
use talweg_ad::internal::Options;
use talweg_ad::{
    Derivatives, Differentiable, FiniteDifferences, IntoDifferentiable, Mode, Objective, Scalar,
    SparseMatrix,
};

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

struct Chain;

impl Objective for Chain {
    fn eval<S: Scalar>(&self, x: &[S]) -> S {
        x.windows(2)
            .map(|pair| (pair[1] - pair[0].powi(2)).powi(2))
            .sum()
    }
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
fn a_small_problem_never_allocates() {
    let count = allocations(|| {
        let f = Chain
            .into_differentiable(&[0.5; 8], Options::default())
            .unwrap();
        FiniteDifferences::new(f)
            .gradient(&[0.5; 8], &mut [0.0; 8])
            .unwrap();
    });
    assert_eq!(count, 0);
}
