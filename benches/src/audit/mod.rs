//! An audit of verdicts, on generated problems whose truth does not come from Talweg.
//!
//! A problem is a sum of independent *blocks*, each a small formula whose local minima are all
//! known. A smooth invertible map then mixes the variables, and units and offsets disguise them.
//! Neither step makes or removes a local minimum, so a point is one exactly when every block is at
//! one of its own. Curve models are judged by Newton's method instead.
//!
//! | module | holds |
//! |---|---|
//! | `formula`, `block`, `families` | the problems, in units in which their features have size 1 |
//! | `mixing`, `disguise` | the changes of variables |
//! | `truth`, `newton` | what counts as near a solution, and as at one |
//! | `case`, `entry` | a seeded problem, and the ways to pose it |
//! | `tally` | the table and the pass mark |

mod block;
mod case;
mod disguise;
mod entry;
mod families;
mod formula;
mod mixing;
mod newton;
mod random;
mod tally;
mod truth;

pub use case::Case;
pub use entry::{Entry, Outcome, Run};
pub use families::{FAMILIES, Family};
pub use tally::Tally;
