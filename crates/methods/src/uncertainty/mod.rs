//! What follows a run: the errors of other quantities, profile intervals and sensitivities.
//!
//! | file | holds |
//! |---|---|
//! | `estimate` | derived quantities and bands, by the delta method |
//! | `kept` | the problem, kept after its run, and the inner solve of a profile |
//! | `profile` | the search for one end of a profile interval |
//! | `sensitivity` | the implicit function theorem at the answer |
//! | `analysis` | a result together with its problem |
//! | `builders` | `analysis()` on each builder |
//! | `likelihood` | the covariance and the table of a likelihood |

mod analysis;
mod builders;
mod estimate;
mod kept;
mod likelihood;
mod profile;
mod sensitivity;

pub use analysis::Analysis;
pub use estimate::Estimate;
