//! Runs whose data are spread over MPI processes.
//!
//! Every process runs the same loop on the same numbers, so only the function needs to know of the
//! others.
//!
//! | file | holds |
//! |---|---|
//! | `group` | the exchanges, each of which first checks that all processes are in step |
//! | `sum` | the sum of the processes' objectives |
//! | `factor`, `rows` | their residuals, rotated into one more than there are parameters |
//! | `builders` | `run_across`, and the settings that the processes share |

mod builders;
mod factor;
mod group;
mod rows;
mod sum;
