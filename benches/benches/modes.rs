//! The races of `ratios` that need no other library, for a quick build while tuning.

use talweg_benches::{gradients, hessians, race};

fn main() {
    let races = gradients::races(|_| Vec::new());
    race::run_selected(races.into_iter().chain([hessians::race()]));
}
