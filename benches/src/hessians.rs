//! The cost of an exact sparse Hessian, and of finding its pattern, as a multiple of a hand-written
//! one.

use std::hint::black_box;

use talweg::problems::workloads::Chain;
use talweg::{Derivatives, Differentiable, Mode, SparseMatrix};

use crate::by_hand::chain_hessian;
use crate::gradients::assert_close;
use crate::race::{Entrant, Race};

const VARIABLES: usize = 100_000;

/// The Hessian of the chain.
pub fn race() -> Race {
    Race::new(format!("hessian/chain/{VARIABLES}"), || {
        let (x, mut entries) = (Chain::start(VARIABLES), vec![0.0; 2 * VARIABLES - 1]);
        vec![
            Entrant::new("hand-written", move || {
                chain_hessian(black_box(&x), black_box(&mut entries));
            }),
            warm("default", None, 1).target(8.0),
            warm("default, two threads", None, 2),
            warm("tape", Some(Mode::Tape), 1),
            Entrant::new("set-up, with a first Hessian", || first(None, 1)).target(1000.0),
        ]
    })
}

fn first(mode: Option<Mode>, threads: usize) -> (Derivatives<Chain>, SparseMatrix) {
    let (x, mut hessian) = (Chain::start(VARIABLES), SparseMatrix::default());
    let derivatives = match mode {
        None => Derivatives::new(Chain, &x),
        Some(mode) => Derivatives::with_mode(Chain, &x, mode),
    };
    let mut derivatives = derivatives.expect("a valid start").threads(threads);
    assert!(
        derivatives
            .sparse_hessian(&x, &mut hessian)
            .expect("a Hessian")
    );
    (derivatives, hessian)
}

fn warm(name: &str, mode: Option<Mode>, threads: usize) -> Entrant<'static> {
    let (mut derivatives, mut hessian) = first(mode, threads);
    let (mut x, mut expected) = (Chain::start(VARIABLES), vec![0.0; 2 * VARIABLES - 1]);
    chain_hessian(&x, &mut expected);
    assert_close(hessian.values(), &expected);
    Entrant::new(name, move || {
        // At the same point, the last trace would be used again.
        x[0] = -x[0];
        derivatives
            .sparse_hessian(black_box(&x), &mut hessian)
            .expect("a Hessian")
    })
}
