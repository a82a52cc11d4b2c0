//! Every race, as ratios beside their targets.

mod peers;

fn main() {
    talweg_benches::race::run_selected(peers::races());
}
