//! The order of a study's heats. A heat is one problem from one start.

use std::collections::{HashMap, HashSet};

use talweg_ad::Error;
use talweg_ad::internal::{check, ensure_fits};

use super::Study;
use crate::problem::Variant;
use crate::run::Run;

/// One heat, by its places in the study's lists.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Slot {
    pub problem: String,
    /// Which of the problem's starts, over all its sizes.
    pub number: usize,
    /// The same for all sizes and variants of a problem.
    pub family: usize,
    pub case: usize,
    pub start: usize,
    pub variant: Option<Variant>,
    /// The heat that this is a variant of, or itself.
    pub plain: usize,
}

impl Study<'_> {
    /// By problem, then by variant, then by start.
    pub(super) fn schedule(&self) -> Result<Vec<Slot>, Error> {
        let (mut slots, mut names) = (Vec::new(), HashSet::new());
        self.ensure_results_fit()?;
        for (family, starts) in self.families()?.into_iter().enumerate() {
            let (name, first) = (&self.cases[starts[0].0].name, slots.len());
            for variant in [None]
                .into_iter()
                .chain(self.variants.iter().copied().map(Some))
            {
                let problem = variant.map_or(name.clone(), |variant| format!("{name} ({variant})"));
                let is_new = names.insert(problem.clone());
                check::setting("a problem's name", &problem, is_new, "used only once")?;
                slots.extend(
                    starts
                        .iter()
                        .enumerate()
                        .map(|(number, &(case, start))| Slot {
                            problem: problem.clone(),
                            number,
                            family,
                            case,
                            start,
                            variant,
                            plain: first + number,
                        }),
                );
            }
        }
        Ok(slots)
    }

    /// For each name, the case and the index of each of its starts.
    fn families(&self) -> Result<Vec<Vec<(usize, usize)>>, Error> {
        let (mut families, mut places, mut owners) = (Vec::new(), HashMap::new(), HashMap::new());
        for (index, case) in self.cases.iter().enumerate() {
            let place = *places.entry(&case.name).or_insert_with(|| {
                families.push(Vec::new());
                families.len() - 1
            });
            for (k, start) in case.starts.iter().enumerate() {
                let is_own = *owners.entry((place, start.len())).or_insert(index) == index;
                let rule = "used only once for each number of variables";
                check::setting("a problem's name", &case.name, is_own, rule)?;
                families[place].push((index, k));
            }
        }
        Ok(families)
    }

    fn ensure_results_fit(&self) -> Result<(), Error> {
        let starts = self.cases.iter().flat_map(|case| &case.starts);
        let words = starts.map(|start| start.len() + size_of::<Run>() / 8).sum();
        let copies = self.solvers.len() * (1 + self.variants.len());
        ensure_fits("the results", words, copies, "use fewer starts or methods")
    }
}
