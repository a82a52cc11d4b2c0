//! The stored forms of an ending and of an iterate.

use talweg_ad::internal::saved::{Saved, Store, require};
use talweg_ad::{serde_for_saved, stored_enum, stored_struct};

use super::display::Names;
use super::reason::Kind;
use super::stop::Measure;
use super::{Reason, Record, Status};

stored_enum! {
    StoredStatus for Status {
        Converged, ConvergedToPrecision, NotAMinimum, Unconfirmed, Stalled, Unbounded, Diverged,
        LeftDomain, OutOfIterations, OutOfEvaluations, OutOfTime, Stopped, Failed, Infeasible,
    }
}

stored_enum! {
    StoredMeasure for Measure {
        GradientNorm, GradientMaxNorm, ValueChange, RelativeValueChange, PointChange,
        RelativePointChange, Target,
    }
}

stored_enum! {
    StoredKind for Kind {
        Minimum(text: &'static str),
        Measured(rule: Measure, found: f64, limit: f64),
        Custom(rule: &'static str),
        Limit(setting: &'static str, limit: usize),
        Other(text: &'static str),
    }
}

stored_struct! {
    StoredReason for Reason { kind: Kind, among_others: bool, advice: Option<&'static str>, }
}

stored_struct! {
    StoredRecord for Record {
        iteration: usize,
        x: Vec<f64>,
        value: f64,
        gradient_norm: Option<f64>,
        evaluations: usize,
        violation: f64,
    }
}

impl Saved for Record {
    const FORMAT: &str = "talweg record";

    fn validate(&self) -> Result<(), String> {
        require(!self.x.is_empty(), "`x` is empty")
    }
}

serde_for_saved!(Record);

impl Store for Names {
    type Stored = Option<Vec<String>>;

    fn store(&self) -> Self::Stored {
        self.0.clone()
    }

    fn restore(stored: Self::Stored) -> Result<Self, String> {
        Ok(Self(stored))
    }
}
