//! The order of the methods, and how sure it is.

use std::cmp::{Ordering, Reverse};
use std::time::Duration;

use super::{Measure, Results, geometric_mean};
use crate::run::{Run, Verdict};

/// Efron's bootstrap: a share from this many resamples has a standard error of at most 1.6%.
const RESAMPLES: usize = 1000;
/// The resamples left out at each end of a 95% interval.
const TAIL: usize = RESAMPLES / 40;

/// One method's totals.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Standing {
    /// The method's name.
    pub method: String,
    /// The runs that it solved.
    pub solved: usize,
    /// The runs that it took on: all but those that it does not apply to, or had a bad setting for.
    pub applicable: usize,
    /// The runs in which it converged to a local minimum that is no solution.
    pub other_minima: usize,
    /// The runs that it wrongly said had converged.
    pub wrong_claims: usize,
    /// The runs that it solved without the [`Task`](crate::Task), and which therefore have no cost.
    pub uncounted: usize,
    /// Over the runs that it solved, the geometric mean of its cost over the least of any method.
    pub cost_ratio: Option<f64>,
    /// The same for its time.
    pub time_ratio: Option<f64>,
    /// Its time over all runs.
    pub time: Duration,
    /// The best and the worst of its ranks, counted from 1, in the central 95% of 1,000 resamples of the
    /// problems. `None` if there is only one problem, or the method took on no run.
    pub rank_interval: Option<(usize, usize)>,
    /// The share of those resamples in which it ranks strictly above the next method.
    pub ahead_of_next: Option<f64>,
}

/// A method's record over some runs.
#[derive(Clone, Copy, Default)]
struct Tally {
    solved: f64,
    uncounted: f64,
    /// The sum of the logarithms of its cost ratios.
    logs: f64,
}

impl Tally {
    fn of(run: &Run, rivals: &[Run]) -> Self {
        Self {
            solved: run.solved.into(),
            uncounted: run.is_uncounted().into(),
            logs: Measure::Cost.ratio(run, rivals).map_or(0.0, f64::ln),
        }
    }

    fn add(&mut self, other: Self, times: f64) {
        self.solved += times * other.solved;
        self.uncounted += times * other.uncounted;
        self.logs += times * other.logs;
    }

    /// `Greater` if it is the better. With equal counts, sums of logarithms order as their means do.
    fn compare(self, other: Self) -> Ordering {
        (self.solved.total_cmp(&other.solved))
            .then(other.uncounted.total_cmp(&self.uncounted))
            .then(other.logs.total_cmp(&self.logs))
    }
}

/// Ranks methods by comparing each pair on the runs that both took on.
struct League {
    /// Methods that took on the same runs share a scope. `None` for one that took on none.
    scopes: Vec<Option<usize>>,
    /// For each problem, and for each method within each scope.
    tallies: Vec<Vec<Tally>>,
}

impl League {
    fn new(results: &Results) -> Self {
        let (width, mut patterns) = (results.methods.len(), Vec::<Vec<bool>>::new());
        let scope = |k: usize| {
            let pattern: Vec<bool> = results.runs_of(k).map(Run::is_ranked).collect();
            if pattern.contains(&true) && !patterns.contains(&pattern) {
                patterns.push(pattern.clone());
            }
            patterns.iter().position(|other| *other == pattern)
        };
        let scopes = (0..width).map(scope).collect();
        let mut tallies = vec![vec![Tally::default(); patterns.len() * width]; results.families()];
        for (h, (heat, rivals)) in results.heats.iter().zip(results.heats()).enumerate() {
            for (k, run) in rivals.iter().enumerate() {
                let tally = Tally::of(run, rivals);
                for scope in (0..patterns.len()).filter(|&scope| patterns[scope][h]) {
                    tallies[heat.family][scope * width + k].add(tally, 1.0);
                }
            }
        }
        Self { scopes, tallies }
    }

    /// Each method's rank, by the pairs that it wins less those that it loses (Copeland's rule), with each
    /// problem counted `times`. Equal methods share the better rank.
    fn ranks(&self, times: &[f64]) -> Vec<Option<usize>> {
        let (width, mut totals) = (
            self.scopes.len(),
            vec![Tally::default(); self.tallies[0].len()],
        );
        for (tallies, &times) in self.tallies.iter().zip(times) {
            (totals.iter_mut().zip(tallies)).for_each(|(total, tally)| total.add(*tally, times));
        }
        let duel = |a: usize, b: usize| {
            let (own, other) = (self.scopes[b]? * width + a, self.scopes[a]? * width + b);
            Some(totals[own].compare(totals[other]) as isize)
        };
        let score = |a: usize| self.scopes[a].map(|_| (0..width).filter_map(|b| duel(a, b)).sum());
        let scores: Vec<Option<isize>> = (0..width).map(score).collect();
        let rank = |own: &Option<isize>| {
            own.map(|_| 1 + scores.iter().filter(|other| *other > own).count())
        };
        scores.iter().map(rank).collect()
    }

    /// The ranks after drawing as many problems as there are, with replacement, again and again.
    fn resample(&self) -> Vec<Vec<Option<usize>>> {
        let (count, mut random) = (self.tallies.len(), fastrand::Rng::with_seed(0));
        let draw = |_| {
            let mut times = vec![0.0; count];
            (0..count).for_each(|_| times[random.u64(..count as u64) as usize] += 1.0);
            self.ranks(&times)
        };
        (0..if count > 1 { RESAMPLES } else { 0 })
            .map(draw)
            .collect()
    }
}

impl Results {
    /// The methods from best to worst: by runs solved, and then by cost.
    ///
    /// Where methods apply to different runs, each pair is compared on the runs that both took on, and the
    /// order is by pairs won less pairs lost. A method that took on no run comes last.
    pub fn standings(&self) -> Vec<Standing> {
        self.ranked()
            .into_iter()
            .map(|(_, standing)| standing)
            .collect()
    }

    /// The standings, each with its method's index.
    pub(super) fn ranked(&self) -> Vec<(usize, Standing)> {
        let league = League::new(self);
        let (ranks, resamples) = (league.ranks(&vec![1.0; self.families()]), league.resample());
        let mut order: Vec<usize> = (0..self.methods.len()).collect();
        order.sort_by_key(|&k| Reverse(ranks[k].map(Reverse)));
        let standing = |(place, &k): (usize, &usize)| {
            let mut own: Vec<usize> = resamples.iter().filter_map(|ranks| ranks[k]).collect();
            own.sort_unstable();
            let next = order
                .get(place + 1)
                .filter(|&&next| ranks[next].is_some() && !own.is_empty());
            let lead = |&next: &usize| {
                resamples
                    .iter()
                    .filter(|ranks| ranks[k] < ranks[next])
                    .count()
            };
            let standing = Standing {
                rank_interval: (!own.is_empty()).then(|| (own[TAIL], own[RESAMPLES - 1 - TAIL])),
                ahead_of_next: next.map(|next| lead(next) as f64 / RESAMPLES as f64),
                ..self.totals(k)
            };
            (k, standing)
        };
        order.iter().enumerate().map(standing).collect()
    }

    /// A method's standing, apart from its rank.
    pub(super) fn totals(&self, k: usize) -> Standing {
        let count = |test: fn(&Run) -> bool| self.runs_of(k).filter(|run| test(run)).count();
        let ratio = |measure: Measure| {
            geometric_mean(
                self.heats()
                    .filter_map(|rivals| measure.ratio(&rivals[k], rivals)),
            )
        };
        Standing {
            method: self.methods[k].clone(),
            solved: count(|run| run.solved),
            applicable: count(Run::is_ranked),
            other_minima: count(|run| run.verdict == Verdict::OtherMinimum),
            wrong_claims: count(Run::is_wrong_claim),
            uncounted: count(Run::is_uncounted),
            cost_ratio: ratio(Measure::Cost),
            time_ratio: ratio(Measure::Time),
            time: self.runs_of(k).map(|run| run.time).sum(),
            rank_interval: None,
            ahead_of_next: None,
        }
    }
}
