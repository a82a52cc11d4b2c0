//! Every entrant of every race, timed by criterion.

mod peers;

use std::time::{Duration, Instant};

use criterion::Criterion;

fn main() {
    let quick = Criterion::default()
        .sample_size(10)
        .warm_up_time(Duration::from_millis(300));
    let mut criterion = quick
        .measurement_time(Duration::from_secs(1))
        .configure_from_args();
    for race in peers::races() {
        let mut group = criterion.benchmark_group(race.name);
        for mut entrant in (race.entrants)() {
            group.bench_function(&entrant.name, |bencher| {
                bencher.iter_custom(|count| {
                    let started = Instant::now();
                    (entrant.repeat)(count);
                    started.elapsed()
                });
            });
        }
    }
    criterion.final_summary();
}
