//! Refuses sizes that cannot fit, before they are allocated.

use crate::error::Error;

/// Requests below this size are not worth a look at the system's files.
const ALWAYS_FITS: u128 = 64 << 20;

/// Refuses `rows × columns` doubles unless they fit in the memory that is free.
#[inline]
pub fn ensure_fits(
    what: &'static str,
    rows: usize,
    columns: usize,
    advice: &'static str,
) -> Result<(), Error> {
    let bytes = (rows as u128 * columns as u128).saturating_mul(size_of::<f64>() as u128);
    if bytes <= ALWAYS_FITS || fits(bytes) {
        return Ok(());
    }
    Err(Error::TooLarge {
        what,
        bytes,
        advice,
    })
}

/// Makes room in `buffer` for `capacity` entries in all, unless they do not fit in memory.
#[inline]
pub fn reserve<T>(
    buffer: &mut Vec<T>,
    capacity: usize,
    what: &'static str,
    advice: &'static str,
) -> Result<(), Error> {
    if capacity <= buffer.capacity() {
        return Ok(());
    }
    let bytes = |entries: usize| entries as u128 * size_of::<T>() as u128;
    let extra = capacity - buffer.len();
    if bytes(capacity) <= ALWAYS_FITS {
        buffer.reserve(extra);
    } else if !fits(bytes(extra)) || buffer.try_reserve_exact(extra).is_err() {
        return Err(Error::TooLarge {
            what,
            bytes: bytes(capacity),
            advice,
        });
    }
    Ok(())
}

fn fits(bytes: u128) -> bool {
    // Linux grants reservations that it cannot back, so its own figures come first.
    let reported = [system_free(), container_limit()]
        .into_iter()
        .flatten()
        .min();
    let is_granted = || {
        usize::try_from(bytes).is_ok_and(|bytes| Vec::<u8>::new().try_reserve_exact(bytes).is_ok())
    };
    reported.is_none_or(|free| bytes <= free)
        && ((reported.is_some() && !has_address_limit()) || is_granted())
}

fn system_free() -> Option<u128> {
    let table = std::fs::read_to_string("/proc/meminfo").ok()?;
    let row = table
        .lines()
        .find_map(|row| row.strip_prefix("MemAvailable:"))?;
    let kibibytes: u128 = row.split_whitespace().next()?.parse().ok()?;
    Some(kibibytes * 1024)
}

/// Whether `ulimit -v` is set, or may be.
fn has_address_limit() -> bool {
    let table = std::fs::read_to_string("/proc/self/limits").unwrap_or_default();
    let limit = table
        .lines()
        .find_map(|row| row.strip_prefix("Max address space"));
    cfg!(not(target_pointer_width = "64"))
        || limit.is_none_or(|limit| !limit.trim_start().starts_with("unlimited"))
}

fn container_limit() -> Option<u128> {
    [
        "/sys/fs/cgroup/memory.max",
        "/sys/fs/cgroup/memory/memory.limit_in_bytes",
    ]
    .into_iter()
    .find_map(|path| std::fs::read_to_string(path).ok()?.trim().parse().ok())
}
