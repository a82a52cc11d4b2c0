//! Standard test problems, each written once as a generic function.
//!
//! [`Problem`] is one of the 35 problems of Moré, Garbow and Hillstrom (ACM TOMS 7, 1981), and
//! [`runs`] lists their 105 customary runs. [`worked`] holds small functions from textbooks.
//! [`hock_schittkowski`] holds 46 problems with constraints.
//! [`Scalable`] has 24 more functions of any size, and [`Multimodal`] those with many minima.
//!
//! ```
//! use talweg_ad::Objective;
//! use talweg_problems::Problem;
//!
//! let wood = Problem::named("Wood")?;
//! assert!(!wood.is_solved(wood.eval(&wood.start())));
//! assert!(wood.is_solved(wood.eval(&[1.0; 4])));
//! # Ok::<(), talweg_ad::Error>(())
//! ```

pub mod hock_schittkowski;
mod mgh;
mod multimodal;
mod scalable;
pub mod worked;
pub mod workloads;

pub use mgh::{Problem, Run, runs};
pub use multimodal::Multimodal;
pub use scalable::Scalable;
