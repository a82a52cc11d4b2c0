//! What pose graphs and bundles need: rotations, a loss on a group, and errors from a sparse factor.

mod group_loss;
mod rotations;
mod scenes;
mod sparse_errors;
#[allow(dead_code)]
#[path = "../models/support.rs"]
mod support;
