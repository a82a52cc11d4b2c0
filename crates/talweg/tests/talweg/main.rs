//! Tests through the public API, in one program so that it is linked once.

#[macro_use]
mod support;

mod allocation;
mod classical {
    mod combinations;
    mod diagnostics;
    mod quadratics;
    mod scalar;
    mod settings;
    mod stopping;
    mod worked;
}
mod counted_work;
mod fitting {
    mod conditioning;
    mod hard_cases;
    mod hard_roots;
    mod poor_starts;
    mod roots;
    mod solvers;
    mod statistics;
}
mod global;
mod guest;
mod large;
mod shared_settings;
mod verdicts {
    mod black_box;
    mod bounds;
    mod claims;
    mod degenerate;
    mod disguises;
    mod failures;
    mod hard_cases;
    mod properties;
    mod simplex;
    mod standard;
    mod stepping;
}
mod wide_terms;
