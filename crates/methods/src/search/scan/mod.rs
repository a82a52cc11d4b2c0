//! Rounds of candidates, of which the most promising become starts.
//!
//! A round reads the function's trace, draws candidates, and keeps the lowest that lie well apart. Those
//! of a fit have their linear parameters solved for, and are refined. Later rounds also vary the best
//! points so far, a few variables at a time, which finds a second peak once the first is in place.

mod selection;
mod size;

use fastrand::Rng;
use talweg_ad::Error;
use talweg_ad::internal::{Landmarks, Linearity, ensure_fits};

use super::prior::Prior;
use super::projection::{Candidate, Projection, Role, cost_of};
use super::{Scope, Starts, Strategy};
use crate::problem::{Bounds, Monitor, Pace, Problem, is_round};
use size::{AFTER_FAILURE, GLOBAL_BY_VALUES, GLOBAL_FIT, Size};

/// With more free variables than this, the trace is not read and no candidate is refined.
const MOST_VARIABLES: usize = 63;
/// A scan that was not asked for is skipped if there are more nonlinear variables than this, or if
/// the function has so many operations that it would take more than about a second.
const MOST_SCANNED: usize = 12;
const MOST_OPERATIONS: usize = 200_000;
/// The candidates of one round hold no more numbers than this, unless it keeps them all.
const MOST_ENTRIES: usize = 1 << 22;
/// Each round reads the trace at this many points, for this many landmarks of each variable at each.
const READINGS: (usize, usize) = (8, 24);
/// The trials that refine a candidate that is kept, and then one that is among the best.
const TRIALS: (usize, usize) = (15, 60);
/// The best points so far that a round varies, and the chance that it draws a variable of one afresh.
const PARENTS: usize = 4;
const MUTATION: f64 = 0.4;

pub(super) struct Scan<'a> {
    scope: Scope,
    effort: f64,
    bounds: Option<&'a Bounds>,
    rng: Rng,
    priors: Vec<Prior>,
    roles: Vec<Role>,
    linearity: Linearity,
    /// The last point of a Kronecker sequence in the unit cube, and its step: √p for each prime p.
    sequence: Vec<(f64, f64)>,
    projection: Option<Projection<'a>>,
    /// The candidates that were kept, best first.
    best: Vec<Candidate>,
    /// Those of the present round.
    drawn: Vec<Candidate>,
    count: usize,
    /// The median cost in the first round.
    median: Option<f64>,
    monitor: Monitor<'a>,
    pace: Pace,
}

impl<'a> Scan<'a> {
    pub fn new(strategy: &Strategy<'a>, bounds: Option<&'a Bounds>, origin: &[f64]) -> Self {
        let limits = |j: usize| {
            bounds.map_or((f64::NEG_INFINITY, f64::INFINITY), |b| {
                (b.lower[j], b.upper[j])
            })
        };
        let priors: Vec<Prior> = (0..origin.len())
            .map(|j| Prior::new(origin[j], limits(j)))
            .collect();
        let role = |prior: &Prior| match prior.lower == prior.upper {
            true => Role::Held,
            false => Role::Scanned(prior.typical()),
        };
        Self {
            scope: strategy.scope,
            effort: strategy.effort,
            bounds,
            rng: Rng::with_seed(strategy.seed),
            roles: priors.iter().map(role).collect(),
            priors,
            linearity: Linearity::default(),
            sequence: Vec::new(),
            projection: None,
            best: Vec::new(),
            drawn: Vec::new(),
            count: 0,
            median: None,
            monitor: strategy.monitor.clone(),
            pace: Pace::default(),
        }
    }

    pub fn run(mut self, problem: &mut dyn Problem) -> Result<Starts, Error> {
        let size = match self.prepare(problem) {
            Ok(Some(size)) => size,
            Ok(None) | Err(Error::BudgetSpent) => return Ok(Starts::default()),
            Err(error) => return Err(error),
        };
        // Only a spent budget ends the rounds early, and it leaves what has been found.
        let outcome = (0..size.rounds).try_for_each(|_| self.round(problem, size));
        let outcome = outcome.and_then(|()| self.refine(problem, 0..size.starts, TRIALS.1));
        if outcome
            .and_then(|()| self.restore_signs(problem, size.starts))
            .is_err()
        {
            self.keep_lowest(size.kept);
            self.rank();
        }
        let points = self.best.into_iter().take(size.starts).rev();
        Ok(Starts {
            points: points.map(|candidate| candidate.x).collect(),
            candidates: self.count,
            typical_norm: self.median.filter(|_| problem.residuals().is_some()),
        })
    }

    fn scanned(&self) -> Vec<usize> {
        (0..self.roles.len())
            .filter(|&j| matches!(self.roles[j], Role::Scanned(_)))
            .collect()
    }

    /// Reads the trace at the start, and returns the size of the scan unless it is to be skipped.
    fn prepare(&mut self, problem: &mut dyn Problem) -> Result<Option<Size>, Error> {
        let (n, is_small) = (self.roles.len(), self.scanned().len() <= MOST_VARIABLES);
        let is_asked_for = self.scope == Scope::Always;
        if !is_small && !is_asked_for {
            return Ok(None);
        }
        let mut operations = 0;
        if let Some(residuals) = problem.residuals().filter(|_| is_small) {
            let rows = residuals.function.count();
            operations = rows.saturating_mul(n);
            if operations <= MOST_ENTRIES {
                self.projection = Some(Projection::new(
                    (rows, n),
                    residuals.state.loss,
                    self.bounds,
                ));
            }
        }
        if is_asked_for || operations <= MOST_OPERATIONS {
            let start = self.priors.iter().map(|prior| prior.start).collect();
            operations = operations.max(self.read_traces(problem, vec![start])?);
        }
        let scanned = self.scanned().len();
        let size = match self.projection {
            _ if !is_asked_for
                && (operations > MOST_OPERATIONS || !(1..=MOST_SCANNED).contains(&scanned)) =>
            {
                return Ok(None);
            }
            _ if scanned == 0 => Size {
                rounds: 1,
                drawn: 1,
                kept: 1,
                starts: 1,
            },
            _ if !is_asked_for => AFTER_FAILURE,
            Some(_) => GLOBAL_FIT,
            None => GLOBAL_BY_VALUES,
        };
        let is_prime = |p: &usize| (2..=p.isqrt()).all(|factor| !p.is_multiple_of(factor));
        let steps = (2..).filter(is_prime).map(|p| (p as f64).sqrt());
        self.sequence = steps.take(n).map(|step| (self.rng.f64(), step)).collect();
        let size = self.fit_to_limits(size, problem);
        let points = size.drawn + size.rounds * size.kept;
        ensure_fits(
            "the candidates of the search",
            points,
            2 * n,
            "lower `effort`",
        )?;
        Ok(Some(size))
    }

    /// Learns the variables' roles and landmarks from the traces at these points, and returns the
    /// number of operations in the last.
    fn read_traces(
        &mut self,
        problem: &mut dyn Problem,
        points: Vec<Vec<f64>>,
    ) -> Result<usize, Error> {
        let is_fixed = |j: usize| self.priors[j].lower == self.priors[j].upper;
        let free: Vec<usize> = (0..self.roles.len()).filter(|&j| !is_fixed(j)).collect();
        let (mut landmarks, mut operations) = (vec![Vec::new(); free.len()], None);
        for x in points.iter().filter(|_| free.len() <= MOST_VARIABLES) {
            let Some(graph) = problem.trace()?.and_then(|inside| inside.graph(x)) else {
                continue;
            };
            operations = Some(graph.nodes.len());
            self.linearity.learn(graph, &is_fixed);
            for (&j, landmarks) in free.iter().zip(&mut landmarks) {
                let mut random = || self.rng.f64();
                let mut source = Landmarks::new(graph, j, &mut random);
                landmarks.extend((0..READINGS.1).filter_map(|_| source.draw()));
            }
        }
        let linear = self.linearity.linear_variables();
        for (&j, landmarks) in free.iter().zip(landmarks).filter(|_| operations.is_some()) {
            self.priors[j].set_landmarks(landmarks);
            self.roles[j] = match () {
                () if !self.linearity.uses(j) => Role::Held,
                () if self.projection.is_some() && linear.contains(&j) => Role::Linear,
                () => Role::Scanned(self.priors[j].typical()),
            };
        }
        Ok(operations.unwrap_or(0))
    }

    /// One of the best points so far, if there are any.
    fn parent(&mut self) -> Option<Vec<f64>> {
        let parents = self.best.len().min(PARENTS);
        (parents > 0).then(|| self.best[self.rng.usize(..parents)].x.clone())
    }

    fn round(&mut self, problem: &mut dyn Problem, size: Size) -> Result<(), Error> {
        // One variable's landmarks depend on the others, as a width's do on its peak's position.
        let mut points = Vec::new();
        for k in 0..READINGS.0 {
            let parent = if k % 2 == 0 { self.parent() } else { None };
            let at_landmark = |prior: &Prior| prior.landmark(self.rng.f64()).unwrap_or(prior.start);
            points.push(parent.unwrap_or_else(|| self.priors.iter().map(at_landmark).collect()));
        }
        self.read_traces(problem, points)?;
        let scanned = self.scanned();
        for k in 0..size.drawn {
            let mut x = self.draw(k, &scanned);
            let cost = self.cost(problem, &mut x)?;
            self.count += 1;
            let (count, all) = (self.count, size.rounds * size.drawn);
            if self.monitor.is_on() {
                let is_wanted = count == 1 || count == all || (count >= 1000 && is_round(count));
                if self.pace.shows(is_wanted, problem.meter().elapsed()) {
                    (self.monitor).print(format_args!("scan: point {count} of {all}\n"));
                }
            }
            self.drawn.extend(cost.is_finite().then_some(Candidate {
                x,
                cost,
                sensitivity: 0.0,
            }));
        }
        let first = self.best.len();
        self.keep_lowest(size.kept);
        self.refine(problem, first..first + size.kept, TRIALS.0)
    }

    /// Candidates take turns: two fill the box, one is plausible, and one varies a parent. A fit, whose
    /// refinements do the most, gives the second turn to a parent too.
    fn draw(&mut self, turn: usize, scanned: &[usize]) -> Vec<f64> {
        let varies = turn % 4 == 3 || (turn % 4 == 1 && self.projection.is_some());
        let parent = if varies && scanned.len() > 1 {
            self.parent()
        } else {
            None
        };
        let surely_drawn = parent
            .as_ref()
            .map(|_| scanned[self.rng.usize(..scanned.len())]);
        let mut x = parent.unwrap_or_else(|| self.priors.iter().map(|prior| prior.start).collect());
        let fills_box = if varies {
            self.rng.bool()
        } else {
            turn % 4 < 2
        };
        for &j in scanned {
            let ((share, step), prior) = (&mut self.sequence[j], &self.priors[j]);
            *share = (*share + *step).fract();
            if surely_drawn.is_none_or(|sure| sure == j || self.rng.f64() < MUTATION) {
                let in_box = prior.in_box(*share).filter(|_| fills_box);
                x[j] = in_box.unwrap_or_else(|| prior.draw(*share, &mut self.rng));
            }
        }
        x
    }

    /// Infinite where the function gives an error: it need not be defined at points that the user did not choose.
    fn cost(&mut self, problem: &mut dyn Problem, x: &mut [f64]) -> Result<f64, Error> {
        let cost = match (problem.residuals(), &mut self.projection) {
            (Some(mut residuals), Some(projection)) => {
                projection.project(&mut residuals, &self.roles, x)
            }
            (Some(mut residuals), None) => {
                let loss = residuals.state.loss;
                residuals.at(x).map(|residuals| cost_of(residuals, loss))
            }
            (None, _) => problem.value(x),
        };
        match cost {
            Err(Error::BudgetSpent) => cost,
            _ => cost.or(Ok(f64::INFINITY)),
        }
    }

    /// Refines the kept candidates in this `range`, and then ranks them all.
    fn refine(
        &mut self,
        problem: &mut dyn Problem,
        range: std::ops::Range<usize>,
        trials: usize,
    ) -> Result<(), Error> {
        if let (Some(mut residuals), Some(projection)) = (problem.residuals(), &mut self.projection)
        {
            for candidate in self.best.iter_mut().take(range.end).skip(range.start) {
                if self.monitor.is_on() && self.pace.shows(false, residuals.state.meter.elapsed()) {
                    (self.monitor).print(format_args!("scan: refining the best points\n"));
                }
                if let Err(Error::BudgetSpent) =
                    projection.refine(&mut residuals, &self.roles, candidate, trials)
                {
                    return Err(Error::BudgetSpent);
                }
            }
        }
        self.rank();
        Ok(())
    }
}
