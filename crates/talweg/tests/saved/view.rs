//! Everything that a user can read from a result, as text.

use serde::Serialize;
use serde::de::DeserializeOwned;
use talweg::Record;
use talweg::compare::{FitPlot, Measure, Results};
use talweg::prelude::*;

use crate::samples::{Decay, TIMES, readings};

pub trait View: Serialize + DeserializeOwned {
    fn view(&self) -> String;
}

impl View for Record {
    fn view(&self) -> String {
        format!("{self:?}")
    }
}

impl View for Report {
    fn view(&self) -> String {
        let source =
            (self.error.as_ref()).and_then(|error| std::error::Error::source(error)?.source());
        let source = source.map(ToString::to_string);
        let (rule, total) = (self.reason.rule(), self.evaluations.total());
        let convergence = Convergence::from_history(&self.history);
        format!("{self}\n{self:?}\n{rule:?} {total} {source:?} {convergence:?}")
    }
}

impl View for Root {
    fn view(&self) -> String {
        format!("{self}\n{self:?}\n{}", self.evaluations.total())
    }
}

impl View for Fit {
    fn view(&self) -> String {
        let errors = (self.standard_errors(), self.confidence_intervals(0.9));
        let covariance = (
            self.covariance(),
            self.correlations(),
            self.covariance_of(&[1, 0]),
        );
        let ranks = (self.rank(), self.degrees_of_freedom(), self.undetermined());
        let goodness = (
            self.r_squared(),
            self.reduced_chi_squared(),
            self.aic(),
            self.bic(),
        );
        let mut text =
            format!("{self}\n{self:?}\n{errors:?}\n{covariance:?}\n{ranks:?} {goodness:?}");
        if self.x.len() >= 2 {
            let bands = [
                self.confidence_band(Decay, &[0.5, 9.0], 0.95),
                self.prediction_band(Decay, &[0.5, 9.0], 0.95),
            ];
            let plot =
                (self.x.len() < 9).then(|| FitPlot::new(self, Decay, &TIMES, &readings()).svg());
            text += &format!("\n{bands:?}\n{plot:?}");
        }
        text
    }
}

impl View for Results {
    fn view(&self) -> String {
        let loose = self.with_tolerance(0.5, 0.5).unwrap();
        let twice = self.merge(self).map(|merged| merged.runs().len());
        let profile = self.performance_profile(Measure::Iterations);
        let tables = [
            self.table(),
            self.summary(),
            self.sensitivity(),
            loose.table(),
        ];
        let tables = tables.map(|table| table.csv());
        format!(
            "{self}\n{self:?}\n{}\n{profile:?} {twice:?}\n{tables:?}",
            self.html()
        )
    }
}

/// Reads `value` back from JSON, from JSON with its keys sorted, and from a format that does not
/// describe itself. Equal bytes in the last show that every stored double has kept its bits.
#[track_caller]
pub fn assert_survives<T: View>(value: &T) {
    let (view, bytes) = (value.view(), postcard::to_stdvec(value).unwrap());
    let copies: [T; 3] = [
        serde_json::from_str(&serde_json::to_string(value).unwrap()).unwrap(),
        serde_json::from_value(serde_json::to_value(value).unwrap()).unwrap(),
        postcard::from_bytes(&bytes).unwrap(),
    ];
    for copy in copies {
        assert_same(&copy.view(), &view);
        assert!(postcard::to_stdvec(&copy).unwrap() == bytes);
    }
}

#[track_caller]
pub fn assert_same(found: &str, expected: &str) {
    for (found, expected) in found.split([',', '\n']).zip(expected.split([',', '\n'])) {
        assert_eq!(found, expected);
    }
    assert_eq!(found.len(), expected.len());
}
