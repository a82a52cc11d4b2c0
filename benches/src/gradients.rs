//! The cost of a gradient, and of preparing for it, as a multiple of a hand-written one.

use std::hint::black_box;

use talweg::problems::workloads::{Atoms, Chain, Logistic, Rational};
use talweg::{Derivatives, Differentiable, Mode, Objective};

use crate::by_hand::ByHand;
use crate::race::{Entrant, Race};

/// Forward mode is left out above this many variables, where it takes seconds.
const MOST_FORWARD_VARIABLES: usize = 64;

/// An objective at one size.
#[derive(Clone)]
pub enum Workload {
    /// With this many variables.
    Chain(usize),
    /// With its data.
    Logistic(Logistic),
    /// With this many atoms.
    Atoms(usize),
    /// With its data.
    Rational(Rational),
}

/// Runs `$body` with `$objective` at the workload's own type.
macro_rules! with_objective {
    ($workload:expr, |$objective:ident| $body:expr) => {
        match $workload {
            Workload::Chain(_) => (|$objective: &Chain| $body)(&Chain),
            Workload::Logistic($objective) => $body,
            Workload::Atoms(_) => (|$objective: &Atoms| $body)(&Atoms),
            Workload::Rational($objective) => $body,
        }
    };
}

impl Workload {
    /// The point at which it is timed.
    pub fn start(&self) -> Vec<f64> {
        match self {
            Self::Chain(n) => Chain::start(*n),
            Self::Logistic(data) => data.start(),
            Self::Atoms(count) => Atoms::start(*count),
            Self::Rational(data) => data.start(),
        }
    }

    /// The hand-written gradient there.
    pub fn gradient(&self) -> Vec<f64> {
        let x = self.start();
        let mut gradient = vec![0.0; x.len()];
        with_objective!(self, |objective| objective.by_hand(&x, &mut gradient));
        gradient
    }
}

type Make = fn() -> Workload;

/// Other libraries' entrants for a workload.
pub type Peers = fn(&Workload) -> Vec<Entrant<'static>>;

/// For each workload, a race of gradients and a race of set-ups.
pub fn races(peers: Peers) -> Vec<Race> {
    let workloads: [(&str, Make, f64); 6] = [
        ("chain/2", || Workload::Chain(2), 3.0),
        ("chain/1000", || Workload::Chain(1000), 1.5),
        ("chain/100000", || Workload::Chain(100_000), 1.5),
        (
            "logistic",
            || Workload::Logistic(Logistic::new(10_000, 50)),
            0.8,
        ),
        ("atoms", || Workload::Atoms(300), 2.5),
        (
            "rational",
            || Workload::Rational(Rational::new(10_000)),
            1.5,
        ),
    ];
    let gradients = workloads.map(|(name, make, target)| {
        Race::new(format!("gradient/{name}"), move || {
            let (workload, x) = (make(), make().start());
            let mut entrants = with_objective!(&workload, |f| gradients(f, &x, target));
            entrants.extend(peers(&workload));
            entrants
        })
    });
    let set_ups = workloads.map(|(name, make, _)| {
        Race::new(format!("set-up/{name}"), move || {
            with_objective!(&make(), |f| set_ups(f, &make().start()))
        })
    });
    gradients
        .into_iter()
        .chain(set_ups)
        .chain(thread_races())
        .collect()
}

/// Workloads large enough to be shared among threads.
fn thread_races() -> [Race; 3] {
    let workloads: [(&str, Make); 3] = [
        ("chain/1000000", || Workload::Chain(1_000_000)),
        ("logistic/40000", || {
            Workload::Logistic(Logistic::new(40_000, 50))
        }),
        ("atoms/1000", || Workload::Atoms(1000)),
    ];
    workloads.map(|(name, make)| {
        Race::new(format!("threads/{name}"), move || {
            let (workload, x) = (make(), make().start());
            let on = |(name, threads)| {
                with_objective!(&workload, |f| automatic(f, &x, name, None, threads))
            };
            [("one", 1), ("two", 2)].map(on).into()
        })
    })
}

/// Panics unless two results agree to nine digits of the largest entry.
pub fn assert_close(found: &[f64], expected: &[f64]) {
    assert_eq!(found.len(), expected.len());
    let scale = expected.iter().fold(0.0, |most, v| v.abs().max(most));
    for (found, expected) in found.iter().zip(expected) {
        assert!(
            (found - expected).abs() <= 1e-9 * scale,
            "{found} is not {expected}"
        );
    }
}

trait Timed: Objective + ByHand + Clone + 'static {}
impl<T: Objective + ByHand + Clone + 'static> Timed for T {}

fn by_hand(objective: &impl Timed, x: &[f64]) -> Entrant<'static> {
    let (objective, x, mut gradient) = (objective.clone(), x.to_vec(), x.to_vec());
    Entrant::new("hand-written", move || {
        objective.by_hand(black_box(&x), black_box(&mut gradient))
    })
}

fn automatic(
    objective: &impl Timed,
    x: &[f64],
    name: &str,
    mode: Option<Mode>,
    threads: usize,
) -> Entrant<'static> {
    let mut derivatives = match mode {
        None => Derivatives::new(objective.clone(), x),
        Some(mode) => Derivatives::with_mode(objective.clone(), x, mode),
    }
    .expect("a valid start")
    .threads(threads);
    let (x, mut gradient, mut expected) = (x.to_vec(), x.to_vec(), x.to_vec());
    let value = derivatives.gradient(&x, &mut gradient).expect("a gradient");
    assert_close(&[value], &[objective.by_hand(&x, &mut expected)]);
    assert_close(&gradient, &expected);
    let name = format!("{name}: {}", derivatives.mode().mode);
    // Apart from the buffers, so that their addresses stay in registers as the baseline's do.
    let mut derivatives = Box::new(derivatives);
    Entrant::new(name, move || {
        let value = derivatives.gradient(black_box(&x), black_box(&mut gradient));
        value.expect("a gradient")
    })
}

fn gradients(objective: &impl Timed, x: &[f64], target: f64) -> Vec<Entrant<'static>> {
    let automatic = |name: &str, mode, threads| automatic(objective, x, name, mode, threads);
    let mut entrants = vec![
        by_hand(objective, x),
        automatic("default", None, 1).target(target),
        automatic("default, two threads", None, 2),
    ];
    let tape = automatic("forced", Some(Mode::Tape), 1);
    entrants.push(match x.len() {
        ..=2 => tape,
        _ => tape.target_against_peers(0.5),
    });
    if (3..=MOST_FORWARD_VARIABLES).contains(&x.len()) {
        entrants.push(automatic("forced", Some(Mode::Forward), 1));
    }
    entrants
}

fn set_ups(objective: &impl Timed, x: &[f64]) -> Vec<Entrant<'static>> {
    let first_gradient = |name: &str, mode: Option<Mode>| {
        let (objective, x, mut gradient) = (objective.clone(), x.to_vec(), x.to_vec());
        Entrant::new(name, move || {
            match mode {
                None => Derivatives::new(&objective, &x),
                Some(mode) => Derivatives::with_mode(&objective, &x, mode),
            }
            .and_then(|derivatives| derivatives.threads(1).gradient(&x, &mut gradient))
            .expect("a gradient")
        })
    };
    vec![
        by_hand(objective, x),
        first_gradient("default, with a first gradient", None),
        first_gradient("tape, with a first gradient", Some(Mode::Tape)),
    ]
}
