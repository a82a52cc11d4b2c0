//! Faults in the host program's input end in an error or a status, never in a panic or an abort.

use std::cell::Cell;

use talweg::prelude::*;

#[test]
fn a_sum_of_too_many_squares_is_refused() {
    let squares = SumOfSquares(residuals!(usize::MAX / 2, |x, r| r.fill(x[0])));
    let outcome = minimize(squares, &[1.0]).run();
    assert!(matches!(outcome, Err(Error::TooLarge { .. })));
}

/// eˣ − 2, in one more residual after each call.
struct Growing(Cell<usize>);

impl Residuals for Growing {
    fn count(&self) -> usize {
        self.0.get()
    }

    fn residuals<S: Scalar>(&self, x: &[S], out: &mut [S]) {
        out[..self.0.replace(self.count() + 1)].fill(x[0].exp() - 2.0);
    }
}

#[test]
fn a_count_that_changes_is_never_a_success() {
    let growing = || Growing(Cell::new(1));
    for outcome in [
        (minimize(SumOfSquares(growing()), &[3.0]).run()).map(|report| report.converged()),
        (least_squares(growing(), &[3.0]).run()).map(|fit| fit.converged()),
        (find_root(growing(), &[3.0]).run()).map(|root| root.converged()),
    ] {
        assert!(
            matches!(outcome, Ok(false) | Err(Error::LengthMismatch { .. })),
            "{outcome:?}"
        );
    }
}
