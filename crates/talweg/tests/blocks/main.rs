//! Large sparse fits: residuals in blocks, their steps, and how they end.

mod derivatives;
mod fits;
#[allow(dead_code)]
#[path = "../poses/scenes.rs"]
mod scenes;
