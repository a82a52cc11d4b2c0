//! Makes a study's runs, on one thread or on several.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use talweg_ad::Error;
use talweg_ad::internal::check;

use super::Study;
use super::schedule::Slot;
use crate::plot::Relief;
use crate::results::{Heat, Results};
use crate::run::Entry;

/// A study that lasts longer than this shows its progress on a terminal.
const LONG: Duration = Duration::from_secs(1);
/// The stack of a main thread, which a function that runs there may need.
const STACK: usize = 8 << 20;

/// The threads beside the caller's, and how each gets a study of its own.
#[derive(Clone, Copy)]
struct Crew<'c, 'a> {
    helpers: usize,
    build: &'c (dyn Fn() -> Study<'a> + Sync),
}

impl<'a> Study<'a> {
    /// Runs the study, on the calling thread.
    ///
    /// # Errors
    /// If there is no problem or no method, a name is used twice, a start is not finite, bounds or limits
    /// leave no point or a setting of the study is out of range. A method's bad setting is a
    /// [verdict](crate::Verdict::BadSetting) on its runs.
    pub fn run(self) -> Result<Results, Error> {
        self.validate()?;
        let (helpers, build) = (0, &Self::new);
        self.conduct(Crew { helpers, build })
    }

    /// Runs the study that `build` makes on this many threads, for when only counts matter. No run is
    /// timed or repeated; all else is as from [`run`](Self::run).
    ///
    /// Each thread calls `build` for a study of its own, so functions and adapters need not be `Send`
    /// or `Sync`.
    ///
    /// ```
    /// # use talweg_compare::{Case, Study};
    /// # use talweg_methods::Lbfgs;
    /// # use talweg_problems::Multimodal;
    /// let results = Study::run_parallel(2, || {
    ///     Study::new().case(Case::multimodal(Multimodal::Branin, 20, 1)).method("L-BFGS", Lbfgs::new())
    /// })?;
    /// assert_eq!(results.runs().len(), 20);
    /// # Ok::<(), talweg_ad::Error>(())
    /// ```
    ///
    /// # Errors
    /// As for `run`; or if `threads` is not from 1 to 1,024, or `build` makes studies that differ in
    /// their names or starts.
    pub fn run_parallel(threads: usize, build: impl Fn() -> Self + Sync) -> Result<Results, Error> {
        let allowed = (1..=1024).contains(&threads);
        check::setting("threads", threads, allowed, "from 1 to 1,024")?;
        let untimed = || {
            let mut study = build();
            study.rules.repeats = 0;
            study
        };
        let study = build();
        study.validate()?;
        let (helpers, build) = (threads - 1, &untimed);
        study.repeats(0).conduct(Crew { helpers, build })
    }

    fn conduct(self, crew: Crew<'_, 'a>) -> Result<Results, Error> {
        let (slots, width) = (self.schedule()?, self.solvers.len());
        let bar = ProgressBar::hidden();
        bar.set_length((slots.len() * width) as u64);
        bar.set_style(
            ProgressStyle::with_template("{bar:40} {pos}/{len} runs, {eta} left")
                .unwrap_or_else(|_| ProgressStyle::default_bar()),
        );
        let runs = self.share(crew, slots.len() * width, &|study, k| {
            if !study.is_quiet && bar.is_hidden() && bar.elapsed() > LONG {
                bar.set_draw_target(ProgressDrawTarget::stderr());
            }
            let slot = &slots[k / width];
            let run = (study.entry(slot, k % width)).perform(slot.problem.clone(), slot.number);
            bar.inc(1);
            run
        });
        bar.finish_and_clear();
        let mut runs = runs?;
        for (slot, runs) in slots.iter().zip(runs.chunks_mut(width)) {
            self.judge.apply(&self.cases[slot.case].minima, runs);
        }
        let reliefs = self.share(crew, slots.len(), &|study, k| {
            Relief::of_runs(&study.cases[slots[k].case], &runs[k * width..][..width])
        })?;
        let heat = |(slot, relief): (&Slot, _)| Heat {
            family: slot.family,
            plain: slot.plain,
            minima: self.cases[slot.case].minima.clone(),
            relief,
        };
        Ok(Results {
            heats: slots.iter().zip(reliefs).map(heat).collect(),
            methods: self.solvers.into_iter().map(|solver| solver.name).collect(),
            runs,
            sweeps: self.sweeps,
            judge: self.judge,
            feasibility: (self.cases.iter().any(|case| case.constraints.is_some()))
                .then_some(self.rules.feasibility),
        })
    }

    fn entry(&self, slot: &Slot, solver: usize) -> Entry<'_, 'a> {
        let case = &self.cases[slot.case];
        Entry {
            case,
            variant: slot.variant,
            start: &case.starts[slot.start],
            solver: &self.solvers[solver],
            rules: &self.rules,
        }
    }

    /// The names and starts, in which the studies of all threads must agree.
    fn outline(&self) -> Vec<(&str, &[Vec<f64>])> {
        let cases = (self.cases.iter()).map(|case| (&case.name[..], &case.starts[..]));
        let solvers = self
            .solvers
            .iter()
            .map(|solver| (&solver.name[..], &[][..]));
        cases.chain(solvers).collect()
    }

    /// The results of jobs 0 to `count` − 1, in order, whichever thread did each.
    fn share<T: Send>(
        &self,
        crew: Crew<'_, 'a>,
        count: usize,
        job: &(dyn Fn(&Self, usize) -> T + Sync),
    ) -> Result<Vec<T>, Error> {
        let (next, outline) = (AtomicUsize::new(0), self.outline());
        let work = |study: &Self| -> Vec<(usize, T)> {
            let taken = std::iter::repeat_with(|| next.fetch_add(1, Relaxed));
            (taken.take_while(|&k| k < count).map(|k| (k, job(study, k)))).collect()
        };
        let help = || {
            let study = (crew.build)();
            let reason = "it must make the same study each time that it is called";
            match study.outline() == outline {
                true => Ok(work(&study)),
                false => Err(Error::incompatible("the builder of the study", reason)),
            }
        };
        let mut done = std::thread::scope(|scope| {
            // A thread that cannot be started leaves its share to the others.
            let spawn = |_| {
                std::thread::Builder::new()
                    .stack_size(STACK)
                    .spawn_scoped(scope, help)
            };
            let helpers: Vec<_> = (0..crew.helpers.min(count - 1)).flat_map(spawn).collect();
            let mut done = work(self);
            for helper in helpers {
                done.extend(
                    helper
                        .join()
                        .unwrap_or_else(|panic| std::panic::resume_unwind(panic))?,
                );
            }
            Ok::<_, Error>(done)
        })?;
        done.sort_unstable_by_key(|(k, _)| *k);
        Ok(done.into_iter().map(|(_, result)| result).collect())
    }
}
