//! Matrix-level rules of the trace, which records them as scalar operations.

use super::elimination::multiply;
use crate::scalar::numbers::Trace;
use crate::scalar::parts::{Entries, Parts, Sizes};

impl Parts for Trace {
    const DERIVATIVE_ORDER: usize = 2;
    const BUILDS_GRAPH: bool = true;

    #[inline(always)]
    fn replace_value(a: Self, _: f64) -> Self {
        a
    }

    fn matrix_product(a: Entries<Self>, b: Entries<Self>, sizes: Sizes, out: &mut [Self]) {
        match (a, b) {
            (Entries::Scalars(a), Entries::Scalars(b)) => multiply(a, b, sizes, out),
            (Entries::Scalars(a), Entries::Data(b)) => multiply(a, b, sizes, out),
            (Entries::Data(a), Entries::Scalars(b)) => multiply(a, b, sizes, out),
            (Entries::Data(a), Entries::Data(b)) => {
                let mut values = vec![0.0; out.len()];
                sizes.add_product(&mut values, a, b);
                Entries::Data(&values).write(out);
            }
        }
    }
}
