//! What this process has used.
#![allow(unsafe_code)]

unsafe extern "C" {
    safe fn clock() -> std::ffi::c_long;
}

/// Of all threads. POSIX counts it in microseconds; elsewhere it is NaN.
pub fn cpu_seconds() -> f64 {
    match cfg!(unix) {
        true => clock() as f64 / 1e6,
        false => f64::NAN,
    }
}

/// The peak of the resident set, or NaN where there is no `/proc`.
pub fn peak_megabytes() -> f64 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"));
    let kilobytes = line.and_then(|line| line.split_whitespace().next()?.parse().ok());
    kilobytes.unwrap_or(f64::NAN) / 1024.0
}
