//! Times several ways of doing one job in interleaved rounds, and prints their ratios.
//!
//! A shared machine's speed drifts by the second, so each ratio is the median over the rounds of
//! two times taken side by side.

use std::hint::black_box;
use std::time::{Duration, Instant};

const SAMPLE: Duration = Duration::from_millis(2);
const RACE: Duration = Duration::from_millis(600);
const FEWEST_ROUNDS: usize = 5;

/// One way of doing the job.
pub struct Entrant<'a> {
    /// What it is called in the table.
    pub name: String,
    /// Does the job the given number of times. The loop is inside, so that no dynamic call is
    /// timed.
    pub repeat: Box<dyn FnMut(u64) + 'a>,
    peer: bool,
    target: Option<(Against, f64)>,
}

#[derive(Clone, Copy)]
enum Against {
    Baseline,
    BestPeer,
}

impl<'a> Entrant<'a> {
    /// An entrant that calls `job`.
    pub fn new<T>(name: impl Into<String>, mut job: impl FnMut() -> T + 'a) -> Self {
        Self {
            name: name.into(),
            repeat: Box::new(move |count| {
                for _ in 0..count {
                    black_box(job());
                }
            }),
            peer: false,
            target: None,
        }
    }

    /// Should take at most `ratio` times the baseline.
    pub fn target(mut self, ratio: f64) -> Self {
        self.target = Some((Against::Baseline, ratio));
        self
    }

    /// Should take at most `ratio` times the fastest entrant marked [`peer`](Self::peer).
    pub fn target_against_peers(mut self, ratio: f64) -> Self {
        self.target = Some((Against::BestPeer, ratio));
        self
    }

    /// Counts for [`target_against_peers`](Self::target_against_peers).
    pub fn peer(mut self) -> Self {
        self.peer = true;
        self
    }

    fn seconds(&mut self, count: u64) -> f64 {
        let start = Instant::now();
        (self.repeat)(count);
        start.elapsed().as_secs_f64() / count as f64
    }

    /// How many repeats fill a sample.
    fn calibrate(&mut self) -> u64 {
        let mut count = 1;
        self.seconds(1);
        while self.seconds(count) * (count as f64) < SAMPLE.as_secs_f64() {
            count *= 2;
        }
        count
    }
}

/// A job and its entrants, which are only prepared if the race is run.
pub struct Race {
    /// What the filter is matched against.
    pub name: String,
    /// Prepares the entrants. The first `baselines` of them are variants of the baseline, and the
    /// fastest of those counts.
    pub entrants: Box<dyn FnOnce() -> Vec<Entrant<'static>>>,
    baselines: usize,
}

impl Race {
    /// A race whose first entrant is the baseline.
    pub fn new(name: String, entrants: impl FnOnce() -> Vec<Entrant<'static>> + 'static) -> Self {
        Self {
            name,
            entrants: Box::new(entrants),
            baselines: 1,
        }
    }

    /// Takes the fastest of the first `count` entrants as the baseline.
    pub fn baselines(mut self, count: usize) -> Self {
        self.baselines = count;
        self
    }

    fn run(self) {
        let mut entrants = (self.entrants)();
        let times = interleave(&mut entrants);
        let fastest = |candidates: Vec<usize>| {
            let typical = |&i: &usize| median(times[i].clone());
            candidates
                .into_iter()
                .min_by(|a, b| typical(a).total_cmp(&typical(b)))
        };
        let baseline = fastest((0..self.baselines).collect()).expect("a baseline");
        let peer = fastest((0..entrants.len()).filter(|&i| entrants[i].peer).collect());
        let ratio = |i: usize, j: usize| median_ratio(&times[i], &times[j]);

        println!("\n{}", self.name);
        for (i, entrant) in entrants.iter().enumerate() {
            let verdict = |ratio: f64, target: f64| if ratio <= target { "met" } else { "MISSED" };
            let note = match (entrant.target, peer) {
                (Some((Against::Baseline, target)), _) => {
                    format!("target {target}: {}", verdict(ratio(i, baseline), target))
                }
                (Some((Against::BestPeer, target)), Some(peer)) => format!(
                    "{:.2}× {}, target {target}: {}",
                    ratio(i, peer),
                    entrants[peer].name,
                    verdict(ratio(i, peer), target)
                ),
                _ => String::new(),
            };
            let time = Duration::from_secs_f64(median(times[i].clone()) * 1e3).as_nanos();
            let (name, ratio) = (&entrant.name, ratio(i, baseline));
            println!("  {name:<44}{:>10}{ratio:>9.2}×  {note}", picoseconds(time));
        }
    }
}

/// Runs the races whose names contain any word on the command line, or all if there is none.
pub fn run_selected(races: impl IntoIterator<Item = Race>) {
    let filters: Vec<String> = std::env::args()
        .skip(1)
        .filter(|word| !word.starts_with("--"))
        .collect();
    for race in races {
        // The space lets "chain/2 " exclude longer names.
        let name = format!("{} ", race.name);
        if filters.is_empty() || filters.iter().any(|filter| name.contains(filter)) {
            race.run();
        }
    }
}

/// The seconds that the first entrant takes, and each one's time as a multiple of that.
pub fn ratios(mut entrants: Vec<Entrant>) -> (f64, Vec<f64>) {
    let times = interleave(&mut entrants);
    let ratios = times.iter().map(|own| median_ratio(own, &times[0]));
    (median(times[0].clone()), ratios.collect())
}

fn median_ratio(times: &[f64], baseline: &[f64]) -> f64 {
    median(times.iter().zip(baseline).map(|(a, b)| a / b).collect())
}

/// Seconds per job, by entrant and round.
fn interleave(entrants: &mut [Entrant]) -> Vec<Vec<f64>> {
    let counts: Vec<u64> = entrants.iter_mut().map(Entrant::calibrate).collect();
    let mut times = vec![Vec::new(); entrants.len()];
    let start = Instant::now();
    while times[0].len() < FEWEST_ROUNDS || start.elapsed() < RACE {
        for ((entrant, &count), times) in entrants.iter_mut().zip(&counts).zip(&mut times) {
            if count > 1 {
                // The previous entrant has emptied the caches.
                entrant.seconds(1);
            }
            times.push(entrant.seconds(count));
        }
    }
    times
}

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

fn picoseconds(time: u128) -> String {
    let (scale, unit) = match time {
        ..1_000_000 => (1e3, "ns"),
        1_000_000..1_000_000_000 => (1e6, "µs"),
        _ => (1e9, "ms"),
    };
    format!("{:.1} {unit}", time as f64 / scale)
}
