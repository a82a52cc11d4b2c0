//! Joins the results of two studies.

use std::collections::HashMap;
use std::fmt::Debug;
use std::time::Duration;

use talweg_ad::Error;

use super::{Heat, Results, Sweep};
use crate::run::Run;

fn refusal(reason: String) -> Error {
    Error::incompatible("`merge`", reason)
}

fn agree<T: Debug + PartialEq>(what: &str, first: T, second: T) -> Result<(), Error> {
    match first == second {
        true => Ok(()),
        false => Err(refusal(format!(
            "the studies differ in {what}: {first:?} and {second:?}"
        ))),
    }
}

/// The place of the first item that `matches`, which is `new` at the end if none does.
fn place<T>(items: &mut Vec<T>, matches: impl Fn(&T) -> bool, new: T) -> usize {
    items.iter().position(matches).unwrap_or_else(|| {
        items.push(new);
        items.len() - 1
    })
}

fn bits(x: &[f64]) -> Vec<u64> {
    x.iter().map(|x| x.to_bits()).collect()
}

/// A heat of one of the studies, with its runs.
type Source<'a> = (&'a Heat, &'a [Run]);

/// What the studies have of one problem.
#[derive(Default)]
struct Family<'a> {
    /// A run on the problem as given, and one on each variant.
    variants: Vec<&'a Run>,
    /// The number of each start, by its point and by how often the study had that point before.
    starts: HashMap<(Vec<u64>, usize), usize>,
    /// A heat of each size.
    sizes: Vec<&'a Heat>,
    /// By variant and start.
    heats: HashMap<(usize, usize), Vec<Source<'a>>>,
}

impl<'a> Family<'a> {
    /// Adds the heats of one study on one variant.
    fn add(&mut self, heats: &[Source<'a>]) -> Result<(), Error> {
        let (run, mut seen) = (&heats[0].1[0], HashMap::new());
        let variant = place(&mut self.variants, |own| own.variant == run.variant, run);
        for &(heat, runs) in heats {
            let n = heat.start.len();
            let size = place(&mut self.sizes, |own| own.start.len() == n, heat);
            let (own, name) = (self.sizes[size], &run.problem);
            let what = |part: &str| format!("the {part} of \"{name}\"");
            agree(&what("known minima"), &own.minima, &heat.minima)?;
            agree(&what("bounds"), own.domain.bounds(), heat.domain.bounds())?;
            let repeat = seen.entry(bits(&heat.start)).or_insert(0);
            let (key, next) = ((bits(&heat.start), *repeat), self.starts.len());
            *repeat += 1;
            let start = *self.starts.entry(key).or_insert(next);
            let sources = self.heats.entry((variant, start)).or_default();
            sources.push((heat, runs));
        }
        Ok(())
    }

    /// The one run of `method`, or the first of two that are alike.
    fn run(&self, variant: usize, start: usize, method: &str) -> Result<Run, Error> {
        let sources = self.heats.get(&(variant, start)).into_iter().flatten();
        let mut runs = (sources.flat_map(|source| source.1)).filter(|run| run.method == method);
        let problem = &self.variants[variant].problem;
        let what = format!("\"{method}\" on \"{problem}\" from start {start}");
        let first = runs.next().ok_or_else(|| {
            refusal(format!(
                "neither study has a run of {what}; they need the same methods, or the same problems and starts"
            ))
        })?;
        if let Some(second) = runs.next() {
            let outcome = |run: &'a Run| (&run.ending, run.value, run.iterations, run.evaluations);
            agree(&what, outcome(first), outcome(second))?;
            if bits(&first.x) != bits(&second.x) {
                return Err(refusal(format!(
                    "the studies differ in the answer of {what}"
                )));
            }
        }
        Ok(Run {
            start,
            ..first.clone()
        })
    }

    fn append_to(&self, results: &mut Results) -> Result<(), Error> {
        let (family, first) = (results.families(), results.heats.len());
        for variant in 0..self.variants.len() {
            for start in 0..self.starts.len() {
                let runs = (results.methods.iter()).map(|method| self.run(variant, start, method));
                let mut runs = runs.collect::<Result<Vec<Run>, Error>>()?;
                let sources = &self.heats[&(variant, start)];
                let area = |heat: &Heat| heat.relief.as_ref().map_or(0.0, |relief| relief.area());
                let (heat, last) = (sources[0].0, sources[sources.len() - 1].0);
                let heat = if area(last) > area(heat) { last } else { heat };
                results.judge.apply(&heat.minima, &mut runs);
                results.runs.append(&mut runs);
                results.heats.push(Heat {
                    family,
                    plain: first + start,
                    ..heat.clone()
                });
            }
        }
        Ok(())
    }
}

impl Results {
    /// These results with those of `other`, as if from one study: more problems, starts, sizes or variants
    /// for the same methods, or more methods on the same problems. All runs are judged again, since a
    /// new method may have found a lower value.
    ///
    /// Problems and methods are matched by name, and starts by their points. A run that both studies made
    /// counts once. If only one of them was timed, the result has no times.
    ///
    /// ```
    /// # use talweg_compare::{Case, Study};
    /// # use talweg_methods::{Bfgs, Newton};
    /// # use talweg_problems::Multimodal;
    /// let study = || Study::new().case(Case::multimodal(Multimodal::Branin, 3, 1));
    /// let earlier = study().method("BFGS", Bfgs::new()).run()?;
    /// let both = earlier.merge(&study().method("Newton", Newton::new()).run()?)?;
    /// assert_eq!(both.standings().len(), 2);
    /// # Ok::<(), talweg_ad::Error>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::Incompatible`] if the studies differ in their tolerance, feasibility or budgets, in a
    /// problem's bounds or known minima, or in the outcome of a run that both made; or if some method would
    /// have no run from some start.
    pub fn merge(&self, other: &Self) -> Result<Self, Error> {
        let what = "their tolerances, which `with_tolerance` can change";
        let tolerance = |study: &Self| (study.judge.relative, study.judge.absolute);
        agree(what, tolerance(self), tolerance(other))?;
        agree("their budgets", self.budget, other.budget)?;
        if let Some((first, second)) = self.feasibility.zip(other.feasibility) {
            agree("their feasibility", first, second)?;
        }
        let mut merged = Self {
            methods: self.methods.clone(),
            runs: Vec::new(),
            heats: Vec::new(),
            sweeps: self.sweeps.clone(),
            feasibility: self.feasibility.or(other.feasibility),
            ..*self
        };
        merged.add_methods(other);
        for family in gather([self, other])? {
            family.append_to(&mut merged)?;
        }
        if self.is_untimed() || other.is_untimed() {
            for run in &mut merged.runs {
                (run.time, run.time_spread) = (Duration::ZERO, Duration::ZERO);
                run.evidence.timeline.clear();
            }
        }
        let mut times = merged.runs.iter().map(|run| run.time);
        match times.try_fold(Duration::ZERO, Duration::checked_add) {
            Some(_) => Ok(merged),
            None => Err(refusal("the times are too large to add up".to_owned())),
        }
    }

    /// Whether some run had an answer, and none has a time.
    fn is_untimed(&self) -> bool {
        !self.is_timed() && self.runs.iter().any(|run| !run.x.is_empty())
    }

    /// Adds the methods and the sweeps of `other` that are new.
    fn add_methods(&mut self, other: &Self) {
        let add = |name: &String| place(&mut self.methods, |own| own == name, name.clone());
        let places: Vec<usize> = other.methods.iter().map(add).collect();
        for Sweep { setting, points } in &other.sweeps {
            let new = Sweep {
                setting: setting.clone(),
                points: Vec::new(),
            };
            let k = place(&mut self.sweeps, |own| own.setting == *setting, new);
            for point in points.iter().map(|&(value, k)| (value, places[k])) {
                if !self.sweeps.iter().any(|own| own.points.contains(&point)) {
                    self.sweeps[k].points.push(point);
                }
            }
            self.sweeps[k].points.sort_by(|a, b| a.0.total_cmp(&b.0));
        }
    }
}

/// The problems of both studies, in the order in which they first appear.
fn gather(studies: [&Results; 2]) -> Result<Vec<Family<'_>>, Error> {
    let (mut families, mut owners) = (Vec::<Family<'_>>::new(), HashMap::new());
    for study in studies {
        let heats = Vec::from_iter(study.heats.iter().zip(study.heats()));
        for heats in heats.chunk_by(|a, b| a.1[0].problem == b.1[0].problem) {
            let (run, plain) = (&heats[0].1[0], heats[0].0.plain * study.methods.len());
            let known = owners.get(&study.runs[plain].problem);
            let family = known.map_or(families.len(), |&(family, _)| family);
            let owner = (family, run.variant);
            if *owners.entry(&run.problem).or_insert(owner) != owner {
                let reason = format!("\"{}\" names two different problems", run.problem);
                return Err(refusal(reason));
            }
            families.resize_with(families.len().max(family + 1), Family::default);
            families[family].add(heats)?;
        }
    }
    Ok(families)
}
