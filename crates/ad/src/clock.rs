//! The clock: the system's or, on `wasm32-unknown-unknown`, which has none, one that the user lends.

use std::sync::OnceLock;
use std::time::Duration;

use crate::error::Error;

#[cfg(all(target_family = "wasm", target_os = "unknown"))]
pub use lent::Instant;
#[cfg(not(all(target_family = "wasm", target_os = "unknown")))]
pub use std::time::Instant;

const IS_BUILT_IN: bool = cfg!(not(all(target_family = "wasm", target_os = "unknown")));

static LENT: OnceLock<fn() -> Duration> = OnceLock::new();

/// Lends a clock on `wasm32-unknown-unknown`, which has none of its own. `now` returns the time since
/// any fixed moment.
///
/// Without one, every elapsed time there is zero, and `max_time` is an error. Only the first call
/// counts, so make it before any run. Other targets always use the system's clock.
///
/// ```
/// # use std::time::Duration;
/// # use talweg_ad::set_clock;
/// # mod js_sys { pub struct Date; impl Date { pub fn now() -> f64 { 0.0 } } }
/// set_clock(|| Duration::from_secs_f64(js_sys::Date::now() / 1e3));
/// ```
pub fn set_clock(now: fn() -> Duration) {
    LENT.get_or_init(|| now);
}

/// Refuses a time limit that no clock can enforce.
#[inline]
pub fn ensure_clock(limit: Option<Duration>) -> Result<(), Error> {
    if IS_BUILT_IN || limit.is_none() || LENT.get().is_some() {
        return Ok(());
    }
    Err(Error::incompatible(
        "`max_time`",
        "this target has no clock; lend one with `set_clock`, or use `max_evaluations`",
    ))
}

#[cfg(all(target_family = "wasm", target_os = "unknown"))]
#[allow(missing_docs)]
mod lent {
    use std::time::Duration;

    /// What Talweg uses of `std::time::Instant`, whose `now` panics on this target.
    #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
    pub struct Instant(Duration);

    impl Instant {
        pub fn now() -> Self {
            Self(super::LENT.get().map_or(Duration::ZERO, |now| now()))
        }

        pub fn elapsed(&self) -> Duration {
            Self::now().saturating_duration_since(*self)
        }

        pub fn checked_add(&self, time: Duration) -> Option<Self> {
            self.0.checked_add(time).map(Self)
        }

        pub fn saturating_duration_since(&self, earlier: Self) -> Duration {
            self.0.saturating_sub(earlier.0)
        }
    }
}
