//! The one loop that every method runs in, with its settings, stopping rules and endings.

mod begin;
mod constrained;
mod decide;
pub(crate) mod display;
mod drift;
mod driver;
mod ending;
mod finish;
mod iterate;
mod kinks;
mod method;
mod multistart;
mod observe;
mod progress;
mod ranking;
mod reason;
mod runaways;
#[cfg(feature = "serde")]
mod saved;
mod schedule;
mod settings;
mod start;
mod status;
mod stop;

pub(crate) use driver::Run;
pub(crate) use ending::Ending;
pub use iterate::{Iterate, Record};
pub(crate) use kinks::MakeStepper;
pub use method::{Method, Step, Stepper};
pub use observe::progress_table;
pub use reason::Reason;
pub(crate) use settings::{Settings, constraint_methods, settings_methods, solver_methods};
pub use status::Status;
pub use stop::Stop;
