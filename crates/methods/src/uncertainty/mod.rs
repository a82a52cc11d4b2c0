//! What follows a run: the errors of other quantities, profile intervals and sensitivities.
//!
//! | file | holds |
//! |---|---|
//! | `estimate` | derived quantities and bands, by the delta method |
//! | `constraints` | the constraints, kept after the run, and their expansion at the answer |
//! | `reduced` | the Hessian of the Lagrangian on their null space |
//! | `kept` | the problem, kept after its run, and the inner solve of a profile |
//! | `profile` | the search for one end of a profile interval |
//! | `system` | a scaled square system of equations |
//! | `derivative` | the Hessian or the Jacobian at the answer, as entries |
//! | `sensitivity` | the implicit function theorem at the answer |
//! | `analysis` | a result together with its problem |
//! | `builders` | `analysis()` on each builder |
//! | `likelihood` | the covariance and the table of a likelihood |

mod analysis;
mod builders;
mod constraints;
mod derivative;
mod estimate;
mod kept;
mod likelihood;
mod profile;
mod reduced;
mod sensitivity;
mod system;

pub use analysis::Analysis;
pub use estimate::Estimate;
