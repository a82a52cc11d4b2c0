//! Programs written as a user would write them. Run one with `cargo run --release --example NAME`.
