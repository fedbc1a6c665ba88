//! The memory of this process, which only Linux tells.

fn megabytes(field: &str) -> Option<f64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let kibibytes: f64 = status
        .split_once(field)?
        .1
        .split_whitespace()
        .next()?
        .parse()
        .ok()?;
    Some(kibibytes * 1024.0 / 1e6)
}

/// The megabytes that are resident now.
pub fn resident() -> Option<f64> {
    megabytes("VmRSS:")
}

/// The most megabytes that have been resident.
pub fn peak() -> Option<f64> {
    megabytes("VmHWM:")
}
