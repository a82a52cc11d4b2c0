//! What the benchmarks share: the jobs, their hand-written baselines, and the timing of ratios.
//!
//! | command | prints |
//! |---|---|
//! | `cargo bench -p talweg-benches --bench ratios -- [FILTER]` | every ratio beside its target |
//! | `cargo bench -p talweg-benches --bench modes -- [FILTER]` | the same without peers; builds faster |
//! | `cargo bench -p talweg-benches --bench statistics -- [FILTER]` | criterion's times for every entrant |

pub mod by_hand;
pub mod gradients;
pub mod hessians;
pub mod race;
