//! Input checks shared by all of Talweg's crates.

use crate::error::Error;

/// Refuses a length other than `expected`.
#[inline]
pub fn length(what: &'static str, expected: usize, found: usize) -> Result<(), Error> {
    if expected == found {
        return Ok(());
    }
    Err(Error::LengthMismatch {
        what,
        expected,
        found,
    })
}

/// Refuses a count of zero.
pub fn not_empty(what: &'static str, count: usize) -> Result<(), Error> {
    if count == 0 {
        Err(Error::Empty { what })
    } else {
        Ok(())
    }
}

/// Refuses the first entry that `allowed` rejects.
pub fn entries(
    what: &'static str,
    values: &[f64],
    requirement: &'static str,
    allowed: impl Fn(f64) -> bool,
) -> Result<(), Error> {
    match values.iter().position(|&value| !allowed(value)) {
        None => Ok(()),
        Some(index) => Err(invalid_entry(what, index, values[index], requirement)),
    }
}

/// The error for one entry of a point, or one row of data.
pub fn invalid_entry(
    what: &'static str,
    index: usize,
    value: f64,
    requirement: &'static str,
) -> Error {
    Error::InvalidEntry {
        what,
        index,
        value,
        requirement,
    }
}

/// Refuses a point that is empty or not finite.
pub fn point(what: &'static str, x: &[f64]) -> Result<(), Error> {
    not_empty(what, x.len())?;
    entries(what, x, "finite", f64::is_finite)
}

/// Refuses a start that is empty, not finite, or not of the function's `dimension`.
#[inline]
pub fn start(x: &[f64], dimension: Option<usize>) -> Result<(), Error> {
    point("the start", x)?;
    length("the start", dimension.unwrap_or(x.len()), x.len())
}

/// Refuses a matrix that is not `n` × `n`.
pub fn square(what: &'static str, n: usize, matrix: &nalgebra::DMatrix<f64>) -> Result<(), Error> {
    length(what, n, matrix.nrows())?;
    length(what, n, matrix.ncols())
}

/// Refuses a setting unless it is `allowed`.
#[inline]
pub fn setting(
    name: &'static str,
    value: impl std::fmt::Debug,
    allowed: bool,
    requirement: &'static str,
) -> Result<(), Error> {
    if allowed {
        Ok(())
    } else {
        Err(Error::invalid_setting(name, value, requirement))
    }
}

/// Refuses a setting unless it is positive and finite.
#[inline]
pub fn positive(name: &'static str, value: f64) -> Result<(), Error> {
    setting(
        name,
        value,
        value > 0.0 && value.is_finite(),
        "positive and finite",
    )
}

/// Refuses a setting that is negative or not finite.
pub fn non_negative(name: &'static str, value: f64) -> Result<(), Error> {
    let allowed = value >= 0.0 && value.is_finite();
    setting(name, value, allowed, "zero or more, and finite")
}

/// Refuses a setting unless it lies in [0, 1).
pub fn below_one(name: &'static str, value: f64) -> Result<(), Error> {
    let allowed = (0.0..1.0).contains(&value);
    setting(name, value, allowed, "at least 0 and below 1")
}

/// Refuses a count of zero as a setting.
pub fn at_least_one(name: &'static str, count: usize) -> Result<(), Error> {
    setting(name, count, count > 0, "at least 1")
}

/// Refuses a setting unless it lies in the open interval (0, 1).
#[inline]
pub fn fraction(name: &'static str, value: f64) -> Result<(), Error> {
    setting(
        name,
        value,
        value > 0.0 && value < 1.0,
        "strictly between 0 and 1",
    )
}

/// The error for a quantity that is not finite where a run begins.
pub fn non_finite_at_start(what: impl Into<String>, value: f64, cause: Option<String>) -> Error {
    Error::NonFiniteAtStart {
        what: what.into(),
        value,
        cause,
    }
}

/// The error for a derivative that a function does not supply.
pub fn not_supplied(what: &'static str) -> Error {
    Error::NotSupplied { what }
}

/// Whether no entry is NaN or infinite. It never exits early, so that it vectorises.
#[inline]
pub fn all_finite(values: &[f64]) -> bool {
    values
        .iter()
        .fold(true, |all, value| all & (value.abs() < f64::INFINITY))
}
