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

// Each group of modules imports only from the groups above it.

mod latex;
mod table;
mod text;

mod problem;

mod run;

mod plot;

mod results;

mod study;

pub use plot::{ErrorPlot, FitPlot, PathPlot};
pub use problem::{Case, Variant};
pub use results::{Measure, Profile, Results, Scaling, Standing};
pub use run::{Outcome, Run, Task, Verdict};
pub use study::Study;
pub use table::Table;
