//! Saved results: what is read back is what was written, and a damaged file is refused.

mod damage;
mod fixtures;
mod merge;
mod samples;
mod view;
mod whole;
