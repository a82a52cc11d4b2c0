//! The stored form of one run of a study.

use std::time::Duration;

use talweg_ad::internal::saved::{Store, require, require_length};
use talweg_ad::{stored_enum, stored_struct};
use talweg_methods::{Convergence, Evaluations};

use crate::problem::{Change, Variant};
use crate::run::{Evidence, Finding, Low, Mark, Run, Verdict};

stored_struct! {
    StoredRun for Run {
        algorithm: String,
        verdict: Verdict,
        solved: bool,
        claims_success: bool,
        ending: String,
        x: Vec<f64>,
        value: Option<f64>,
        violation: Option<f64>,
        minimum: Option<f64>,
        error: Option<f64>,
        iterations: usize,
        evaluations: Evaluations,
        constraint_evaluations: Evaluations,
        cost: Option<usize>,
        time: Duration,
        time_spread: Duration,
        convergence: Option<Convergence>,
        evidence: Evidence,
    }
    // These follow from its place in the study.
    rest {
        problem: String::new(),
        variant: None,
        start: 0,
        method: String::new(),
        variables: 0,
    }
}

stored_struct! {
    StoredEvidence for Evidence {
        refusal: Option<Verdict>,
        finding: Finding,
        is_stationary: bool,
        uses_residuals: bool,
        cost: usize,
        convergence: Option<Convergence>,
        lows: Vec<Low>,
        #[serde(rename = "timed_lows")]
        timeline: Vec<Low>,
        #[serde(rename = "iterates")]
        marks: Vec<Mark>,
    }
}

stored_struct! {
    StoredLow for Low { cost: usize, time: Duration, value: f64, }
}

stored_struct! {
    StoredIterate for Mark { iteration: usize, cost: usize, value: f64, point: Option<[f64; 2]>, }
}

stored_enum! {
    StoredVerdict for Verdict {
        Solved, OtherMinimum, WrongClaim, Failed, NotApplicable, BadSetting,
    }
}

stored_enum! {
    StoredFinding for Finding { Minimum(value: f64), Unbounded, Unknown, }
}

stored_enum! {
    StoredVariant for Change {
        Noise { relative: f64, absolute: f64, seed: u64 },
        Rescaled(spread: f64),
        Offset(constant: f64),
        Shifted(distance: f64),
    }
}

#[doc(hidden)]
impl Store for Variant {
    type Stored = StoredVariant;

    fn store(&self) -> StoredVariant {
        self.0.store()
    }

    fn restore(stored: StoredVariant) -> Result<Self, String> {
        let variant = Self(Change::restore(stored)?);
        variant.validate().map_err(|error| error.to_string())?;
        Ok(variant)
    }
}

impl Run {
    pub(super) fn validate(&self) -> Result<(), String> {
        if !self.x.is_empty() {
            require_length("runs.x", self.variables, self.x.len())?;
        }
        let is_refused = matches!(self.verdict, Verdict::NotApplicable | Verdict::BadSetting);
        let agrees = self.solved == (self.verdict == Verdict::Solved)
            && self.evidence.refusal == is_refused.then_some(self.verdict);
        require(
            agrees,
            "a run's `solved` or `refusal` contradicts its `verdict`",
        )?;
        self.evaluations.validate()?;
        self.constraint_evaluations.validate()
    }
}
