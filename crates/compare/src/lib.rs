//! Races minimisation methods on problems, and writes tables, profiles and plots.
//!
//! ```
//! # use talweg_ad::objective;
//! # use talweg_compare::{Case, Study};
//! # use talweg_methods::{Bfgs, Newton};
//! let valley = objective!(|x| 100.0 * (x[1] - x[0] * x[0]).powi(2) + (1.0 - x[0]).powi(2));
//! let results = Study::new()
//!     .case(Case::new("valley", valley, &[-1.2, 1.0]).minimum(0.0))
//!     .method("BFGS", Bfgs::new())
//!     .method("Newton", Newton::new())
//!     .run()?;
//! assert!(results.runs().iter().all(|run| run.solved));
//! println!("{}", results.ranking());
//! # Ok::<(), talweg_ad::Error>(())
//! ```

mod case;
mod judge;
mod page;
mod plot;
mod profile;
mod results;
mod run;
mod study;
mod table;
mod task;
mod text;

pub use case::Case;
pub use plot::{ErrorPlot, FitPlot, PathPlot};
pub use profile::{Measure, Profile};
pub use results::{Results, Standing};
pub use run::Run;
pub use study::Study;
pub use table::Table;
pub use task::{Outcome, Task};
