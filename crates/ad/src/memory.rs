//! Refuses sizes that cannot fit, before they are allocated.

use crate::Error;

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

fn fits(bytes: u128) -> bool {
    // Linux grants reservations that it cannot back, so its own figures come first.
    let reported = [system_free(), container_limit()]
        .into_iter()
        .flatten()
        .min();
    reported.is_none_or(|free| bytes <= free)
        && usize::try_from(bytes)
            .is_ok_and(|bytes| Vec::<u8>::new().try_reserve_exact(bytes).is_ok())
}

fn system_free() -> Option<u128> {
    let table = std::fs::read_to_string("/proc/meminfo").ok()?;
    let row = table
        .lines()
        .find_map(|row| row.strip_prefix("MemAvailable:"))?;
    let kibibytes: u128 = row.split_whitespace().next()?.parse().ok()?;
    Some(kibibytes * 1024)
}

fn container_limit() -> Option<u128> {
    [
        "/sys/fs/cgroup/memory.max",
        "/sys/fs/cgroup/memory/memory.limit_in_bytes",
    ]
    .into_iter()
    .find_map(|path| std::fs::read_to_string(path).ok()?.trim().parse().ok())
}
